//! From a path to bytes or text: unpacked, decoded, and no larger than its kind may be.

use std::io::{self, BufRead, BufReader, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use permeate_core::{Error, ErrorKind, Figure, Parallelism};

use crate::{Result, fault};

/// For each rank.
const MESH_BYTES: u64 = 2 << 30;
/// What a run of two phases needs for a cell of an imported mesh, rounded up.
const BYTES_AN_IMPORTED_CELL: f64 = 1300.0;

/// A way to open files.
pub trait Open {
    /// Opens the file at a path as a case gives it.
    ///
    /// # Errors
    /// If there is none.
    fn open(&self, path: &str) -> io::Result<Box<dyn Read>>;

    /// The bytes that reading one may take, if they are known.
    fn memory(&self) -> Option<u64> {
        None
    }

    /// The ranks that read a mesh together.
    fn ranks(&self) -> Parallelism {
        Parallelism::default()
    }
}

/// A file's content, unpacked if it is gzipped.
pub struct Source {
    pub(crate) name: String,
    pub(crate) reader: Box<dyn BufRead>,
    pub(crate) memory: u64,
}

impl Source {
    /// Opens a file, or its gzipped twin.
    ///
    /// # Errors
    /// If there is neither.
    pub fn open(files: &dyn Open, path: &str) -> Result<Self> {
        let unreadable = |cause: io::Error| {
            let help = match path.contains(char::is_control) {
                true => "in double quotes a backslash starts an escape, such as \\t or \\n; part folders with /",
                false => "paths start from the folder of the case file",
            };
            fault(format!("cannot read {}: {cause}", path.replace('\t', "\\t").replace('\n', "\\n")), help)
        };
        let open = |name: String| files.open(&name).map(|file| (name, file));
        let (name, file) = open(path.into())
            .or_else(|cause| open(format!("{path}.gz")).map_err(|_| cause))
            // As a case from Windows may have it.
            .or_else(|cause| open(path.replace('\\', "/")).map_err(|_| cause))
            .map_err(unreadable)?;
        let mut reader: Box<dyn BufRead> = Box::new(BufReader::new(file));
        if reader.fill_buf().map_err(unreadable)?.starts_with(&[0x1f, 0x8b]) {
            reader = Box::new(BufReader::new(flate2::bufread::MultiGzDecoder::new(reader)));
        }
        Ok(Self { name, reader, memory: files.memory().unwrap_or(u64::MAX) })
    }

    /// All of it.
    ///
    /// # Errors
    /// If it is damaged, longer than `limit`, or too large to be read as a table in the memory that there is.
    pub fn bytes(self, limit: u64) -> Result<Vec<u8>> {
        let (name, memory) = (self.name.clone(), self.memory);
        // It is held twice over as it is decoded, in buffers that grow by doubling.
        let bytes = self.read(limit, memory / 4)?.filter(|bytes| table_footprint(bytes) <= memory);
        bytes.ok_or_else(|| too_large(&name, memory, "save only the numbers that are needed, or a field as .npy"))
    }

    /// For a file of a mesh, of which each of so many ranks keeps a share.
    pub(crate) fn mesh_stream(self, ranks: usize) -> MeshStream {
        let [limit, memory] = [MESH_BYTES, self.memory].map(|bytes| bytes.saturating_mul(ranks as u64));
        MeshStream { name: self.name, reader: self.reader, bytes: 0, limit, memory }
    }

    /// As [`Self::bytes`], for a file of a deck that has only so much `room` left.
    pub(crate) fn deck_bytes(self, room: u64) -> Result<Vec<u8>> {
        let message = format!("{} takes the deck past 2 GiB, or a quarter of the memory that there is", self.name);
        self.read(u64::MAX, room)?.ok_or_else(|| fault(message, "write repeated values as count*value"))
    }

    /// Gives nothing if it is longer than `room`.
    fn read(self, limit: u64, room: u64) -> Result<Option<Vec<u8>>> {
        let mut bytes = Vec::new();
        self.reader.take(limit.min(room) + 1).read_to_end(&mut bytes).map_err(damaged(&self.name))?;
        if bytes.len() as u64 > limit {
            return Err(over_limit(&self.name, limit));
        }
        Ok((bytes.len() as u64 <= room).then_some(bytes))
    }
}

/// A file of a mesh, which fails once it is longer than it may be.
pub struct MeshStream {
    name: String,
    reader: Box<dyn BufRead>,
    bytes: u64,
    /// Of all ranks together.
    limit: u64,
    memory: u64,
}

impl Read for MeshStream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        self.bytes += count as u64;
        // Finding its faces takes many times its size.
        if self.bytes > self.limit.min(self.memory / 25) { Err(io::ErrorKind::FileTooLarge.into()) } else { Ok(count) }
    }
}

impl MeshStream {
    pub fn explain(&self, cause: io::Error) -> Error {
        let help = format!(
            "use at most about {:.2} cells, or more ranks",
            Figure(self.memory as f64 / BYTES_AN_IMPORTED_CELL)
        );
        match cause.kind() {
            io::ErrorKind::FileTooLarge if self.bytes > self.limit => over_limit(&self.name, self.limit),
            io::ErrorKind::FileTooLarge => too_large(&self.name, self.memory, &help),
            _ => damaged(&self.name)(cause),
        }
    }
}

fn over_limit(name: &str, limit: u64) -> Error {
    let message = format!("{name} is larger than the {} MiB that such a file may be", limit >> 20);
    fault(message, "check that it is the right file")
}

/// A little above the bytes that the rows and cells of a file take.
fn table_footprint(bytes: &[u8]) -> u64 {
    let length = bytes.len() as u64;
    if bytes.starts_with(b"PK") {
        return 2 * length;
    }
    let cost = |pair: &[u8]| match *pair {
        [_, b'\n'] => 200,
        [_, b',' | b';' | b'\t' | b'|'] | [b'!'..=255, b' '] => 64,
        _ => 0,
    };
    3 * length + bytes.windows(2).map(cost).sum::<u64>()
}

fn too_large(name: &str, memory: u64, help: &str) -> Error {
    let message =
        format!("{name} is too large to read in the {:.2} GB of memory that there is", Figure(memory as f64 / 1e9));
    fault(message, help).with_kind(ErrorKind::System)
}

pub fn damaged(name: &str) -> impl Fn(io::Error) -> Error + use<> {
    let name = name.to_owned();
    move |cause| {
        let detail =
            if cause.kind() == io::ErrorKind::UnexpectedEof { "it ends early".into() } else { cause.to_string() };
        fault(format!("{name} is damaged or cut short: {detail}"), "save or copy it again")
    }
}

/// Text in whatever encoding an editor saved it, with plain line ends.
///
/// # Errors
/// If it is not text.
pub fn decode(name: &str, bytes: &[u8]) -> Result<String> {
    // The detector is slow, and learns nothing from lines of plain ASCII.
    let telling = bytes.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii()).take(1000);
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    telling.for_each(|line| _ = detector.feed(line, false));
    // The signs in units, such as ³ and µ, are letters elsewhere. So a Western source is taken as the likeliest.
    let text = detector.guess(Some(b"fr"), Utf8Detection::Allow).decode(bytes).0;
    // Old editors end a file with Ctrl-Z.
    let text = text.trim_end_matches(['\0', '\u{1a}']).trim_start_matches('\u{feff}');
    if text.contains('\0') {
        let help = "save it as UTF-8 text, xlsx or .npy";
        return Err(fault(format!("{name} is not a text file, nor of another kind that is read"), help));
    }
    Ok(if text.contains('\r') {
        text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.into()
    })
}
