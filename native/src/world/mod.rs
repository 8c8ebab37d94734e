//! The processes and threads that the command runs on.

mod launch;
pub mod memory;
#[cfg(feature = "mpi")]
mod mpi;
pub mod traffic;

use std::sync::LazyLock;
use std::time::Instant;

use permeate_core::parallel::{Communicator, Rayon, Reduction};
use permeate_core::{Error, ErrorKind, Host, Parallelism};

use launch::Launch;
use memory::Limits;

pub struct World {
    parallelism: Parallelism,
    /// This process's place among those that a launcher started, if one did.
    launch: Option<Launch>,
    ranks_on_machine: u64,
    /// Dropping it leaves MPI, once every rank has got that far.
    #[cfg(feature = "mpi")]
    _session: Option<mpi::Session>,
}

impl World {
    /// This process by itself, whatever started it.
    pub fn alone() -> Self {
        Self {
            parallelism: Parallelism::default(),
            launch: None,
            ranks_on_machine: 1,
            #[cfg(feature = "mpi")]
            _session: None,
        }
    }

    /// MPI is started only under a launcher: a lone run needs none of it to work.
    pub fn join() -> Self {
        memory::tune_allocator();
        let launch = Launch::from_environment();
        #[cfg(feature = "mpi")]
        if let Some(session) =
            launch.filter(|launch| launch.size > 1 && launch.has_pmi).and_then(|_| mpi::Session::start())
        {
            let ranks_on_machine = session.ranks_on_machine();
            return Self {
                parallelism: Parallelism::default().with_communicator(session.ranks(ranks_on_machine)),
                launch,
                ranks_on_machine,
                _session: Some(session),
            };
        }
        Self { launch, ..Self::alone() }
    }

    /// The launch, if it started copies that cannot reach one another.
    pub fn isolation(&self) -> Option<Launch> {
        self.launch.filter(|launch| launch.size > self.communicator().size())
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
    pub fn agree<T>(&self, result: Result<T, Error>) -> Result<T, Error> {
        self.parallelism.agree(result)
    }

    /// Does `work` on the root alone, and gives every rank its error.
    pub fn on_root<T>(&self, work: impl FnOnce() -> Result<T, Error>) -> Result<Option<T>, Error> {
        self.agree(self.is_root().then(work).transpose())
    }

    /// The surroundings for a simulation on one thread.
    pub fn host(&self) -> Host {
        static START: LazyLock<Instant> = LazyLock::new(Instant::now);
        let mut host = Host::default();
        host.parallelism = self.parallelism.clone();
        host.memory = Limits::of_this_process().for_rank(self.ranks_on_machine);
        host.clock = Some(|| START.elapsed().as_secs_f64());
        host
    }

    /// A host on the threads of rayon's current pool.
    pub fn pooled_host(&self) -> Host {
        let mut host = self.host();
        host.parallelism = host.parallelism.with_executor(Rayon);
        host
    }

    /// A host with a new pool of threads, which a process can start only once.
    pub fn threaded_host(&self, threads: Option<u16>) -> Result<Host, Error> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let threads = threads.map_or(if self.launch.is_some() { 1 } else { cores }, usize::from);
        if threads > cores && self.launch.is_some() && self.is_root() {
            let warning = Error::new(format!("each rank has {threads} threads, but may use only {cores} of the cores"));
            crate::console::print_warning(
                &warning.with_help(format!("give mpirun `--bind-to none`, or Open MPI's `--map-by slot:PE={threads}`")),
            );
        }
        if threads == 1 {
            return Ok(self.host());
        }
        // With this thread in the pool, a loop starts without a hand-over.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build_global();
        self.agree(pool.map_err(|cause| {
            let error = Error::new(format!("cannot start {threads} threads: {cause}"));
            error.with_help("lower --threads").with_kind(ErrorKind::System)
        }))?;
        Ok(self.pooled_host())
    }
}
