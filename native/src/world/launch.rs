//! What the environment says of the launcher that started this process.

use permeate_core::{Error, ErrorKind};

#[derive(Clone, Copy)]
pub struct Launch {
    pub rank: usize,
    pub size: usize,
    /// Whether it offers a process management interface, through which MPI finds the other ranks.
    pub has_pmi: bool,
}

impl Launch {
    /// Open MPI's launcher, MPICH's, then Slurm's with PMIx and without. A batch script itself is
    /// in no step, so it has no `SLURM_STEP_NUM_TASKS`.
    pub fn from_environment() -> Option<Self> {
        let number = |name: &str| std::env::var(name).ok()?.parse().ok();
        let launchers = [
            ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", true),
            ("PMI_RANK", "PMI_SIZE", true),
            ("PMIX_RANK", "SLURM_STEP_NUM_TASKS", true),
            ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS", false),
        ];
        let launch = |(rank, size, has_pmi)| Some(Self { rank: number(rank)?, size: number(size)?, has_pmi });
        // A lone task of `srun` is no rank, and keeps all the cores that it was given.
        launchers.into_iter().find_map(launch).filter(|launch| launch.has_pmi || launch.size > 1)
    }

    /// What this copy says when it cannot reach the others. `mpirun` ends them all when one fails, so
    /// under it only the first speaks and fails.
    pub fn complaint(self) -> Option<Error> {
        let (cause, help) = if !cfg!(feature = "mpi") {
            (
                "it was built without MPI",
                "build it with `--features mpi`, or run it alone: it uses every core by itself",
            )
        } else if self.has_pmi {
            ("its MPI library does not match the launcher", "use the mpirun of the library that it was built with")
        } else {
            (
                "srun gave them no PMI, so each would run the whole case into the same folder",
                "use `srun --mpi=pmix`, or mpirun",
            )
        };
        let separate = if self.has_pmi { "" } else { "; for a separate run in each task, unset SLURM_STEP_NUM_TASKS" };
        let error = Error::new(format!("permeate was started as {} ranks, but {cause}", self.size));
        (self.rank == 0 || !self.has_pmi)
            .then(|| error.with_help(format!("{help}{separate}")).with_kind(ErrorKind::System))
    }
}
