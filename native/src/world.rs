//! The processes and threads that the command runs on.

use std::sync::LazyLock;
use std::time::Instant;

use permeate_core::parallel::{Communicator, Rayon, Reduction};
use permeate_core::{Host, InputError, Parallelism};

pub struct World {
    parallelism: Parallelism,
}

impl World {
    pub fn join() -> Self {
        Self { parallelism: Parallelism::default() }
    }

    pub fn communicator(&self) -> &dyn Communicator {
        self.parallelism.communicator()
    }

    /// Whether this is the rank that speaks, and writes the files that there is one of.
    pub fn is_root(&self) -> bool {
        self.communicator().rank() == 0
    }

    pub fn any(&self, here: bool) -> bool {
        let mut flag = [f64::from(here)];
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
        host.memory = memory();
        host.clock = Some(|| START.elapsed().as_secs_f64());
        host
    }

    /// The same with a pool of threads, which a process can start only once.
    pub fn threaded_host(&self, threads: Option<u16>) -> Result<Host, InputError> {
        let threads = threads.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), usize::from);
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
