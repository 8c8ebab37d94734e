//! The arguments of the command.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

/// Simulates multiphase flow in porous rock, fully implicitly.
#[derive(Parser)]
#[command(
    name = "permeate",
    version,
    after_help = "Try: permeate run buckley-leverett\n\nExit status: 0 done, 1 the run failed, 2 bad input or usage."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a case
    Run(RunArguments),
    /// Validate a case and print what it resolves to, in SI units
    Check(CaseArguments),
    /// Fit numbers of a case, or of several that share them, to its measured series
    Fit(FitArguments),
    /// Write a built-in case as a starting point, or list them
    New {
        /// The built-in case
        name: Option<String>,
        /// Where to write it, or - to print it [default: NAME.toml]
        file: Option<PathBuf>,
        /// With the text, sliders and questions that its page shows
        #[arg(long, requires = "name")]
        lesson: bool,
    },
    /// Run the verification cases against their exact solutions
    Verify {
        /// Keep each run's output in a folder under this one
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
    },
    /// Repeat one of the paper's studies, as tables and plots
    Study(StudyArguments),
    /// Turn an Eclipse deck or a coupledMatrixFoam case into DIR/case.toml and its files
    Import {
        /// A deck's .DATA file, or the folder that holds 0, constant and system
        #[arg(value_name = "DECK_OR_FOAM_CASE")]
        case: PathBuf,
        /// A new or empty folder
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
        /// What a foam case's pressures, gravity and inverse permeability were multiplied by; it is undone
        #[arg(long, default_value_t = 1.0)]
        factor: f64,
    },
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
    /// Print the JSON Schema of a case file, for editors
    Schema,
    /// One measurement of `cargo xtask bench`
    #[command(hide = true)]
    BandwidthProbe { across: u32 },
    /// What `run --without` takes
    #[command(hide = true)]
    Heuristics,
    /// One measurement of `study scaling`
    #[command(hide = true)]
    ScalingProbe(ProbeArguments),
}

#[derive(Args)]
pub struct CaseArguments {
    /// A case file, or the name of a built-in case
    pub case: PathBuf,
    /// Override a key of the case, as in time.end=60 or phase.water.viscosity=2cP
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub overrides: Vec<String>,
}

#[derive(Args)]
pub struct RunArguments {
    #[command(flatten)]
    pub case: CaseArguments,
    /// The output folder; an earlier run in it is replaced [default: results/CASE]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Threads of each process [default: every core; 1 under mpirun]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Continue from the output folder's checkpoint, on any number of ranks or to a later end
    #[arg(long)]
    pub resume: bool,
    /// Switch off one of the solver's heuristics, for `cargo xtask bench heuristics`
    #[arg(long, hide = true, value_parser = clap::builder::PossibleValuesParser::new(permeate_core::Simulation::heuristics()))]
    pub without: Vec<String>,
}

#[derive(Args)]
pub struct FitArguments {
    /// Case files, or names of built-in cases
    #[arg(value_name = "CASE", required = true, num_args = 1..=20)]
    pub cases: Vec<PathBuf>,
    /// Override a key of every case, as in fit.starts=8
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub overrides: Vec<String>,
    /// The output folder; an earlier fit in it is replaced [default: results/CASE-fit]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Threads of each process, each of which makes whole runs [default: every core; 1 under mpirun]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
}

#[derive(Args)]
pub struct StudyArguments {
    #[command(subcommand)]
    pub study: Study,
    /// The output folder [default: results/study-NAME]
    #[arg(long, value_name = "DIR", global = true)]
    pub out: Option<PathBuf>,
}

#[derive(Subcommand)]
pub enum Study {
    /// The error against the step, implicit and IMPES
    TimeConvergence {
        /// The shortest step to try
        #[arg(long, value_name = "SECONDS", default_value_t = 0.01)]
        shortest: f64,
    },
    /// The steps and cost of both schemes on the core flood
    Impes(Resolutions),
    /// The time with and without the reference phase eliminated, and Taylor against Newton
    ReferencePhase(Resolutions),
    /// Time, iterations, traffic and memory against the number of MPI ranks
    Scaling {
        /// The rank counts to try
        #[arg(long, value_name = "N,…", value_delimiter = ',', default_value = "1,2,4", value_parser = clap::value_parser!(u32).range(1..))]
        ranks: Vec<u32>,
        /// Voxels across the core; 90 gives 1.17 million cells
        #[arg(long, value_name = "N", default_value_t = 30, value_parser = clap::value_parser!(u32).range(4..=2000))]
        across: u32,
        #[command(flatten)]
        protocol: Protocol,
    },
}

#[derive(Args)]
pub struct Resolutions {
    /// Voxels across the core; 90 gives 1.17 million cells
    #[arg(long, value_name = "N,…", value_delimiter = ',', default_value = "10,20,30", value_parser = clap::value_parser!(u32).range(4..=2000))]
    pub across: Vec<u32>,
}

#[derive(Args, Clone, Copy)]
pub struct Protocol {
    /// Seconds of flood before the timed steps
    #[arg(long, value_name = "SECONDS", default_value_t = 10_000, value_parser = clap::value_parser!(u32).range(1..))]
    pub develop: u32,
    /// Timed steps
    #[arg(long, value_name = "N", default_value_t = 20, value_parser = clap::value_parser!(u32).range(1..))]
    pub steps: u32,
}

#[derive(Args)]
pub struct ProbeArguments {
    pub across: u32,
    #[command(flatten)]
    pub protocol: Protocol,
}
