//! How the core asks for the files that a case names, since it cannot open any itself.

use alloc::{boxed::Box, string::String, vec::Vec};

use crate::provenance::Provenance;
use crate::{DealtMesh, Error, Polyhedra};

/// Opens the files that a case names. The core adds the case's line to any error.
pub trait DataFiles {
    /// Starts reading a file of one value a cell, for a mesh of so many `cells`.
    ///
    /// # Errors
    /// If the file is missing, damaged or of an unknown kind.
    fn field(&self, file: &DataFile, cells: u64) -> Result<FieldValues, Error>;

    /// Reads the two columns of a table.
    ///
    /// # Errors
    /// If the file is missing or damaged, or lacks a column.
    fn table(&self, file: &DataFile) -> Result<TableRows, Error>;

    /// Reads a mesh, in the units of its file.
    ///
    /// # Errors
    /// If the file is missing, damaged or holds what is not supported.
    fn mesh(&self, path: &str, format: MeshFormat) -> Result<Polyhedra, Error>;

    /// Gives `visit` a way to read the file with any choice of columns, for which it need be parsed only once.
    #[doc(hidden)]
    fn with_table(&self, _file: &DataFile, visit: &mut dyn FnMut(ReadTable)) -> Result<(), Error> {
        visit(&|file| self.table(file));
        Ok(())
    }

    /// Of each value in a field's file: 1, or 3 for a vector or a diagonal tensor, or 6 for any other tensor.
    #[doc(hidden)]
    fn components(&self, _file: &DataFile) -> usize {
        1
    }

    /// In place of [`Self::mesh`], where ranks read a mesh together. An error must be the same on all.
    #[doc(hidden)]
    fn dealt_mesh(&self, _path: &str, _format: MeshFormat) -> Option<Result<DealtMesh, Error>> {
        None
    }
}

pub(crate) type ReadTable<'a> = &'a dyn Fn(&DataFile) -> Result<TableRows, Error>;

/// A case's reference to a file of numbers.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DataFile {
    /// As the case gives it: relative to the case file, unless absolute.
    pub path: String,
    /// Up to one for a field, and two for a table. Each may be left to the file's format.
    pub columns: [Option<Choice>; 2],
    /// Of a workbook.
    pub sheet: Option<Choice>,
    /// Of an Eclipse file.
    pub keyword: Option<String>,
    /// Which of that keyword's tables, from 1.
    pub table: Option<usize>,
    /// The line or row of the headings, from 1; or 0 if there is none.
    pub header_row: Option<usize>,
    /// What parts the cells of a text.
    pub delimiter: Option<u8>,
    /// What a column of clock times reads when the run starts.
    pub time_zero: Option<String>,
    /// Keywords, units and columns in the file that do not apply.
    pub ignored: Vec<String>,
    /// The case's key for a table's first column, for messages.
    #[doc(hidden)]
    pub first_key: &'static str,
}

impl DataFile {
    /// Whether the case says that this does not apply.
    pub fn ignores(&self, word: &str) -> bool {
        self.ignored.iter().any(|ignored| ignored.eq_ignore_ascii_case(word.trim()))
    }
}

/// One of a file's columns or sheets.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Choice {
    /// By its heading.
    Name(String),
    /// From 1.
    Number(usize),
}

/// The format of a mesh.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum MeshFormat {
    /// A polyMesh folder.
    OpenFoam,
    /// A `.msh` file.
    Gmsh {
        /// What a plane mesh is extruded by, in the units of the file.
        thickness: f64,
    },
}

/// A file's values. They are streamed, so that a rank holds only its own.
#[non_exhaustive]
pub struct FieldValues {
    /// The slowest axis first; a plain list has one axis.
    pub shape: Vec<u64>,
    /// The last axis fastest.
    pub values: Box<dyn Iterator<Item = Result<f64, Error>>>,
    #[doc(hidden)]
    pub provenance: Provenance,
}

impl FieldValues {
    /// Values of that shape.
    pub fn new(shape: Vec<u64>, values: impl Iterator<Item = Result<f64, Error>> + 'static) -> Self {
        Self { shape, values: Box::new(values), provenance: Provenance::default() }
    }
}

/// Two columns of a file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TableRows {
    /// Each row's number in the file, and its values.
    pub rows: Vec<(usize, [f64; 2])>,
    /// Where a format fixes the sign of capillary pressure: what makes it the other phase's
    /// pressure less that of the phase in the first column.
    pub capillary_sign: Option<f64>,
    #[doc(hidden)]
    pub provenance: Provenance,
}
