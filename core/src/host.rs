//! What the core borrows from the program around it, since it has no files or clock of its own.

use alloc::boxed::Box;

use crate::{DataFiles, Parallelism};

/// The surroundings of a simulation. The default is serial, with no files and no clock.
#[derive(Default)]
#[non_exhaustive]
pub struct Host {
    /// Threads and ranks.
    pub parallelism: Parallelism,
    /// Opens the data files that a case names.
    pub files: Option<Box<dyn DataFiles>>,
    /// The bytes that this rank may use. A case that needs more is refused before it allocates.
    pub memory: Option<u64>,
    /// Seconds from any fixed moment, for [`Timings`](crate::Timings).
    pub clock: Option<fn() -> f64>,
}
