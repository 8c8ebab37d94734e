//! The processes and threads that the command runs on.

#[cfg(feature = "mpi")]
mod mpi;
#[cfg(feature = "mpi")]
mod partition;
pub mod traffic;

use std::sync::LazyLock;
use std::time::Instant;

use permeate_core::parallel::{Communicator, Rayon, Reduction};
use permeate_core::{Host, InputError, Parallelism};

pub struct World {
    parallelism: Parallelism,
    /// This process's place among those that a launcher started, if one did.
    launch: Option<Launch>,
    ranks_on_machine: u64,
    /// Dropping it leaves MPI, once every rank has got that far.
    #[cfg(feature = "mpi")]
    _session: Option<mpi::Session>,
}

#[derive(Clone, Copy)]
struct Launch {
    rank: usize,
    size: usize,
}

impl Launch {
    /// Open MPI's launcher, then MPICH's, then Slurm's.
    fn from_environment() -> Option<Self> {
        let number = |name: &str| std::env::var(name).ok()?.parse().ok();
        let names = [
            ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
            ["PMI_RANK", "PMI_SIZE"],
            ["PMIX_RANK", "SLURM_STEP_NUM_TASKS"],
        ];
        names.iter().find_map(|[rank, size]| Some(Self { rank: number(rank)?, size: number(size)? }))
    }
}

impl World {
    /// MPI is started only under a launcher: a lone run needs none of it to work.
    pub fn join() -> Self {
        let launch = Launch::from_environment();
        #[cfg(feature = "mpi")]
        let session = launch.filter(|launch| launch.size > 1).and_then(|_| mpi::Session::start());
        let parallelism = Parallelism::default();
        let ranks_on_machine = 1;
        #[cfg(feature = "mpi")]
        let (parallelism, ranks_on_machine) = match &session {
            Some(session) => (parallelism.with_communicator(mpi::Ranks), session.ranks_on_machine()),
            None => (parallelism, ranks_on_machine),
        };
        Self {
            parallelism,
            launch,
            ranks_on_machine,
            #[cfg(feature = "mpi")]
            _session: session,
        }
    }

    /// If a launcher started copies that cannot reach one another: what to say, for the one that speaks.
    pub fn isolation(&self) -> Option<Option<InputError>> {
        let Launch { rank, size } = self.launch.filter(|launch| launch.size > self.communicator().size())?;
        let (cause, help) = if cfg!(feature = "mpi") {
            ("its MPI library does not match the launcher", "use the mpirun of the library that it was built with")
        } else {
            (
                "it was built without MPI",
                "build it with `--features mpi`, or run it alone: it uses every core by itself",
            )
        };
        Some(
            (rank == 0)
                .then(|| InputError::new(format!("permeate was started as {size} ranks, but {cause}")).with_help(help)),
        )
    }

    pub fn communicator(&self) -> &dyn Communicator {
        self.parallelism.communicator()
    }

    /// Whether this is the rank that speaks, and writes the files that there is one of.
    pub fn is_root(&self) -> bool {
        self.communicator().rank() == 0
    }

    /// The root's value, on every rank.
    pub fn as_on_root(&self, value: bool) -> bool {
        let mut flag = [f64::from(value && self.is_root())];
        self.communicator().all_reduce(&mut flag, Reduction::Max);
        flag[0] > 0.0
    }

    /// Gives every rank the error of any.
    pub fn agree<T>(&self, result: Result<T, InputError>) -> Result<T, InputError> {
        self.parallelism.agree(result)
    }

    /// Does `work` on the root alone, and gives every rank its error.
    pub fn on_root<T>(&self, work: impl FnOnce() -> Result<T, InputError>) -> Result<Option<T>, InputError> {
        self.agree(self.is_root().then(work).transpose())
    }

    /// The surroundings for a simulation on one thread.
    pub fn host(&self) -> Host {
        static START: LazyLock<Instant> = LazyLock::new(Instant::now);
        let mut host = Host::default();
        host.parallelism = self.parallelism.clone();
        host.memory = memory().map(|bytes| bytes / self.ranks_on_machine);
        #[cfg(feature = "mpi")]
        {
            host.partitioner = Some(partition::by_graph);
        }
        host.clock = Some(|| START.elapsed().as_secs_f64());
        host
    }

    /// The same with a pool of threads, which a process can start only once.
    pub fn threaded_host(&self, threads: Option<u16>) -> Result<Host, InputError> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let threads = threads.map_or(if self.launch.is_some() { 1 } else { cores }, usize::from);
        if threads > cores && self.launch.is_some() && self.is_root() {
            let warning =
                InputError::new(format!("each rank has {threads} threads, but may use only {cores} of the cores"));
            crate::console::print_warning(&warning.with_help(format!("give mpirun `--map-by slot:PE={threads}`")));
        }
        let mut host = self.host();
        if threads > 1 {
            // With this thread in the pool, a loop starts without a hand-over.
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build_global();
            self.agree(pool.map_err(|cause| {
                InputError::new(format!("cannot start {threads} threads: {cause}")).with_help("lower --threads")
            }))?;
            host.parallelism = host.parallelism.with_executor(Rayon);
        }
        Ok(host)
    }
}

/// The machine's memory, or the container's where that is less.
fn memory() -> Option<u64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    Some(system.cgroup_limits().map_or(system.total_memory(), |limits| limits.total_memory)).filter(|&bytes| bytes > 0)
}
