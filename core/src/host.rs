//! What the core borrows from the program around it, since it has no files or clock of its own.

use alloc::{boxed::Box, string::String, vec::Vec};

use crate::{InputError, Parallelism};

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

/// Opens the data files that a case names.
pub trait DataFiles {
    /// Starts reading a file of one value a cell.
    ///
    /// # Errors
    /// If the file is missing, damaged or of an unknown kind. The core adds the line of the case.
    fn field(&self, file: &FieldFile) -> Result<FieldValues, InputError>;
}

/// A case's reference to a file of one value a cell.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FieldFile {
    /// As the case gives it: relative to the case file, unless absolute.
    pub path: String,
}

/// A file's values. They are streamed, so that a rank holds only its own.
pub struct FieldValues {
    pub(crate) shape: Vec<u64>,
    pub(crate) values: Box<dyn Iterator<Item = Result<f64, InputError>>>,
}

impl FieldValues {
    /// `shape` has the slowest axis first; a plain list has one axis.
    pub fn new(shape: Vec<u64>, values: impl Iterator<Item = Result<f64, InputError>> + 'static) -> Self {
        Self { shape, values: Box::new(values) }
    }
}
