//! `history.csv`.

use std::time::{Duration, Instant};
use std::{fs::File, io, path::Path};

use permeate_core::observations::History;
use permeate_core::{Error, Simulation};

/// How far the file may lag behind the run, for those who watch it.
const LAG: Duration = Duration::from_secs(1);

pub struct HistoryFile {
    writer: csv::Writer<File>,
    flushed: Instant,
    /// The run's column under each heading of the file. One that an earlier release began has fewer.
    kept: Vec<Option<usize>>,
}

impl HistoryFile {
    pub fn new(file: File, simulation: &Simulation) -> Self {
        let kept = (0..simulation.history_columns().len()).map(Some).collect();
        Self { writer: csv::Writer::from_writer(file), flushed: Instant::now(), kept }
    }

    /// Goes on under the headings that the file was begun with.
    pub fn keep(&mut self, columns: Vec<Option<usize>>) {
        self.kept = columns;
    }

    pub fn append(&mut self, simulation: &Simulation, flush: bool) -> io::Result<()> {
        if simulation.time() == 0.0 {
            self.writer.write_record(simulation.history_columns())?;
        }
        let row = simulation.history_row();
        self.writer
            .write_record(self.kept.iter().map(|column| column.map(|column| exact(row[column])).unwrap_or_default()))?;
        if flush || self.flushed.elapsed() > LAG { self.flush() } else { Ok(()) }
    }

    /// Puts every row on the disk, and gives their length in bytes.
    pub fn secure(&mut self) -> io::Result<u64> {
        self.flush()?;
        self.writer.get_ref().sync_data()?;
        Ok(self.writer.get_ref().metadata()?.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.flushed = Instant::now();
        self.writer.flush()
    }
}

/// The shortest text that reads back as the same number.
pub fn exact(value: f64) -> String {
    if value == 0.0 || (1e-4..1e15).contains(&value.abs()) { format!("{value}") } else { format!("{value:e}") }
}

/// Reads a history for plotting. A very long one is thinned evenly, keeping its last row.
pub fn read(path: &Path) -> io::Result<History> {
    const MAX_BYTES: u64 = 8 << 20;
    let stride = 1 + (std::fs::metadata(path)?.len() / MAX_BYTES) as usize;
    let mut reader = csv::Reader::from_path(path)?;
    let mut history = History::new(reader.headers()?.iter().map(String::from));
    let mut records = reader.records().enumerate().peekable();
    while let Some((index, record)) = records.next() {
        if index % stride == 0 || records.peek().is_none() {
            history.push(record?.iter().map(|text| text.parse().unwrap_or(f64::NAN)));
        }
    }
    Ok(history)
}

/// The place among the run's columns of each heading of a file. Rows cannot be added under other headings.
pub fn columns_of(path: &Path, simulation: &Simulation) -> Result<Vec<Option<usize>>, Error> {
    let is_of_taps = |name: &&str| name.ends_with("_pressure_drop");
    let mut reader = csv::Reader::from_path(path).ok();
    let written = reader.as_mut().and_then(|reader| reader.headers().ok().cloned()).unwrap_or_default();
    let columns = simulation.history_columns();
    if written.iter().filter(is_of_taps).eq(columns.iter().map(String::as_str).filter(is_of_taps)) {
        return Ok(written.iter().map(|heading| columns.iter().position(|name| name == heading)).collect());
    }
    let error = Error::new(format!("{} was begun with other pressure taps than the case has", path.display()));
    Err(error.with_help("put the measured series back as they were, or start again without --resume"))
}
