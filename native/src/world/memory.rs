//! How much memory a run may take: the machine's, its control group's, and what `ulimit` leaves.

use std::fs;
use std::path::Path;

/// What the program, the report and the buffers of output take, whatever the mesh.
const FIXED_BYTES: u64 = 24 << 20;

#[derive(Debug, PartialEq)]
pub struct Limits {
    /// Which all ranks on the machine share.
    shared: Option<u64>,
    /// What this process may still map.
    own: Option<u64>,
}

impl Limits {
    pub fn of_this_process() -> Self {
        let mut system = sysinfo::System::new();
        system.refresh_memory();
        Self::under(Path::new("/"), Some(system.total_memory()).filter(|&bytes| bytes > 0))
    }

    /// Only Linux has the files that tell of the other limits.
    fn under(root: &Path, machine: Option<u64>) -> Self {
        Self { shared: machine.into_iter().chain(control_group(root)).min(), own: address_space(root) }
    }

    /// The bytes for one rank's cells.
    pub fn for_rank(&self, ranks_on_machine: u64) -> Option<u64> {
        let shared = self.shared.map(|bytes| bytes / ranks_on_machine);
        Some(shared.into_iter().chain(self.own).min()?.saturating_sub(FIXED_BYTES))
    }
}

/// It must be called before any thread has started.
pub fn tune_allocator() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        // SAFETY: it takes two integers, and only sets a limit within the allocator, under the allocator's lock.
        #[expect(unsafe_code, reason = "the gains are given below")]
        let set = |limit, value| unsafe { libc::mallopt(limit, value) };
        // Otherwise glibc keeps freed arrays of up to 32 MiB, which adds 25 to 50 bytes a cell to the peak.
        set(libc::M_MMAP_THRESHOLD, 256 << 10);
        // It also reserves 64 MiB of addresses for a thread at any time that it allocates, which `ulimit -v` counts and
        // no estimate can foresee. With one heap, six times as many cells fit into 600 MB on eight threads.
        if address_space(Path::new("/")).is_some() {
            set(libc::M_ARENA_MAX, 1);
        }
    }
}

fn read(path: &Path) -> String {
    fs::read_to_string(path).unwrap_or_default()
}

/// The number that follows a label at the start of a line. `unlimited` is none.
fn labelled(text: &str, label: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

fn address_space(root: &Path) -> Option<u64> {
    let [limits, status] = ["limits", "status"].map(|name| read(&root.join("proc/self").join(name)));
    let left = |(limit, usage): (&str, &str)| {
        Some(labelled(&limits, limit)?.saturating_sub(1024 * labelled(&status, usage).unwrap_or(0)))
    };
    [("Max address space", "VmSize:"), ("Max data size", "VmData:")].into_iter().filter_map(left).min()
}

/// The least limit of this process's group and of those above it. Slurm sets it on the job, above the task.
fn control_group(root: &Path) -> Option<u64> {
    let [groups, mounts] = ["cgroup", "mountinfo"].map(|name| read(&root.join("proc/self").join(name)));
    let limit_of_mount = |line: &str| {
        let (mount, system) = line.split_once(" - ")?;
        let has_memory = |list: &str| list.split(',').any(|controller| controller == "memory");
        let is_second_version = match system.split(' ').collect::<Vec<_>>()[..] {
            ["cgroup2", ..] => true,
            ["cgroup", _, options] if has_memory(options) => false,
            _ => return None,
        };
        let group = groups.lines().find_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            (if is_second_version { controllers.is_empty() } else { has_memory(controllers) }).then_some(group)
        })?;
        // A container may have only a branch of the tree mounted.
        let mut fields = mount.split(' ').skip(3);
        let (branch, top) = (fields.next()?, root.join(fields.next()?.trim_start_matches('/')));
        let own = top.join(Path::new(group).strip_prefix(branch).unwrap_or(Path::new("")));
        let file = if is_second_version { "memory.max" } else { "memory.limit_in_bytes" };
        let folders = own.ancestors().take_while(|folder| folder.starts_with(&top));
        let limits = folders.filter_map(|folder| read(&folder.join(file)).trim().parse().ok());
        limits.chain(labelled(&read(&own.join("memory.stat")), "hierarchical_memory_limit")).min()
    };
    mounts.lines().filter_map(limit_of_mount).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limits(files: &[(&str, &str)]) -> Limits {
        let root = tempfile::tempdir().unwrap();
        for (path, text) in files {
            fs::create_dir_all(root.path().join(path).parent().unwrap()).unwrap();
            fs::write(root.path().join(path), text).unwrap();
        }
        Limits::under(root.path(), Some(64 << 30))
    }

    #[test]
    fn a_job_has_the_limit_of_a_group_above_its_own() {
        let second = limits(&[
            ("proc/self/cgroup", "0::/slurm/job_7/step_0/task_0\n"),
            ("proc/self/mountinfo", "30 23 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n"),
            ("sys/fs/cgroup/slurm/job_7/step_0/task_0/memory.max", "max\n"),
            ("sys/fs/cgroup/slurm/job_7/memory.max", "2000000000\n"),
            ("sys/fs/cgroup/slurm/job_8/memory.max", "1000\n"),
        ]);
        let first = limits(&[
            ("proc/self/cgroup", "5:cpu,cpuacct:/other\n4:memory:/slurm/job_7/step_0\n0::/\n"),
            ("proc/self/mountinfo", "36 25 0:31 / /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n"),
            ("sys/fs/cgroup/memory/slurm/job_7/step_0/memory.limit_in_bytes", "9223372036854771712\n"),
            ("sys/fs/cgroup/memory/slurm/job_7/memory.limit_in_bytes", "2000000000\n"),
        ]);
        let container = limits(&[
            ("proc/self/cgroup", "4:memory:/docker/ab12\n"),
            ("proc/self/mountinfo", "36 25 0:31 /docker/ab12 /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "2000000000\n"),
        ]);
        for found in [second, first, container] {
            assert_eq!(found.for_rank(4), Some(500_000_000 - FIXED_BYTES));
        }
        assert_eq!(limits(&[]), Limits { shared: Some(64 << 30), own: None });
    }

    #[test]
    fn each_rank_has_what_its_own_ulimit_leaves() {
        let found = limits(&[
            (
                "proc/self/limits",
                "Max data size   unlimited  unlimited  bytes\nMax address space   1073741824  unlimited  bytes\n",
            ),
            ("proc/self/status", "VmPeak:  9 kB\nVmSize:\t  102400 kB\n"),
        ]);
        assert_eq!(found.for_rank(8), Some((924 << 20) - FIXED_BYTES));
    }
}
