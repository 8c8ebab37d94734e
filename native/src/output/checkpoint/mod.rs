//! `checkpoint.bin`: one file, the same whatever the number of ranks.
//!
//! It holds the magic line, the version (`u32`), the header's length (`u32`), the header in
//! postcard's format, each cell's values in mesh order (`f64`), and a CRC-32 of all that. Numbers
//! are little-endian.

mod header;

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};
use std::path::Path;

use permeate_core::{Error, Mesh, Simulation};
use postcard::ser_flavors::Size;

use super::columns::write_in_mesh_order;
use super::vtk::Report;
use crate::failure::cannot;
use crate::report::Frame;
use crate::world::World;
use header::{Header, StoredFrame, StoredReport};

const MAGIC: &[u8; 20] = b"permeate checkpoint\n";
/// The formats differ only in the layout of the snapshot, which the simulation tells apart itself.
const VERSION: u32 = 4;

/// How far the outputs had got.
pub struct Written<'a> {
    pub history_bytes: u64,
    pub reports: Vec<Report>,
    pub wall_seconds: f64,
    pub frames: Cow<'a, [Frame]>,
}

fn to_header<'a>(common: Vec<u64>, written: &'a Written) -> Header<'a> {
    let report = |&Report { time, pieces }| StoredReport { time, vtk_pieces: pieces as u64 };
    let frame = |Frame { time, fields, profiles, exact }: &'a Frame| StoredFrame {
        time: *time,
        pictures: fields.into(),
        profiles: profiles.clone(),
        exact: exact.clone(),
    };
    Header {
        common,
        history_bytes: written.history_bytes,
        reports: written.reports.iter().map(report).collect(),
        wall_seconds: written.wall_seconds,
        frames: written.frames.iter().map(frame).collect(),
    }
}

fn from_header(Header { history_bytes, reports, wall_seconds, frames, .. }: Header) -> Written<'static> {
    let report = |StoredReport { time, vtk_pieces }| Report { time, pieces: vtk_pieces as usize };
    let frame =
        |StoredFrame { time, pictures, profiles, exact }| Frame { time, fields: pictures.into(), profiles, exact };
    Written {
        history_bytes,
        reports: reports.into_iter().map(report).collect(),
        wall_seconds,
        frames: frames.into_iter().map(frame).collect(),
    }
}

/// Passes bytes on to a file, and keeps their checksum.
struct Checksummed<W>(W, crc32fast::Hasher);

impl<W: Write> Write for Checksummed<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).inspect(|&count| self.1.update(&bytes[..count]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// It goes straight to the file, as its pictures can take more memory than a rank's fields.
fn write_header(file: impl Write, header: &Header) -> io::Result<()> {
    let length = postcard::serialize_with_flavor(header, Size::default()).map_err(io::Error::other)?;
    let mut file = BufWriter::new(file);
    file.write_all(&[&MAGIC[..], &VERSION.to_le_bytes(), &(length as u32).to_le_bytes()].concat())?;
    // Postcard drops the cause of a failure, but what could not be written stays buffered, and fails again.
    let written = postcard::to_io(header, &mut file).map(drop);
    file.flush().and(written.map_err(io::Error::other))
}

pub fn write(world: &World, path: &Path, simulation: &Simulation, written: &Written) -> Result<(), Error> {
    let snapshot = simulation.snapshot();
    write_in_mesh_order(
        world,
        simulation.mesh(),
        &|cells, values| cells.for_each(|cell| snapshot.cell(cell, values)),
        path,
        |file, batches| {
            let mut summed = Checksummed(file, crc32fast::Hasher::new());
            write_header(&mut summed, &to_header(snapshot.common.clone(), written))?;
            for mut batch in batches {
                bytemuck::cast_slice_mut(&mut batch).iter_mut().for_each(|bits: &mut u64| *bits = bits.to_le());
                summed.write_all(bytemuck::cast_slice(&batch))?;
            }
            let Checksummed(file, checksum) = summed;
            file.write_all(&checksum.finalize().to_le_bytes())?;
            // It must be on the disk before it takes the place of the last one.
            file.flush().and_then(|()| file.get_ref().sync_all())
        },
    )
}

/// Restores the simulation. Only the root reads the whole file; the others read their own cells.
pub fn read(world: &World, path: &Path, simulation: &mut Simulation) -> Result<Written<'static>, Error> {
    world.on_root(|| verify(path))?;
    let (mut file, header) = world.agree(open(path).and_then(|mut file| {
        let header = read_header(&mut file).map_err(|_| damaged(path, "its header cannot be read"))?;
        Ok((file, header))
    }))?;
    simulation
        .restore(&header.common, |mesh, width| read_cells(&mut file, mesh, width).map_err(cannot("read", path)))?;
    Ok(from_header(header))
}

fn damaged(path: &Path, detail: &str) -> Error {
    Error::new(format!("the checkpoint {} is damaged: {detail}", path.display()))
        .with_help("put a good copy back, or start again without --resume")
}

fn next<const BYTES: usize>(file: &mut impl Read) -> io::Result<[u8; BYTES]> {
    let mut bytes = [0; BYTES];
    file.read_exact(&mut bytes).map(|()| bytes)
}

/// Leaves the file after its version.
fn open(path: &Path) -> Result<BufReader<File>, Error> {
    let mut file = BufReader::with_capacity(1 << 16, File::open(path).map_err(cannot("read", path))?);
    match (next(&mut file), next(&mut file).map(u32::from_le_bytes)) {
        (Ok(magic), Ok(1..=VERSION)) if magic == *MAGIC => Ok(file),
        (Ok(magic), Ok(version)) if magic == *MAGIC => {
            let message = format!(
                "the checkpoint {} has format {version}, and this permeate reads formats up to {VERSION}",
                path.display()
            );
            Err(Error::new(message).with_help("use the newer permeate that wrote it"))
        }
        _ => Err(damaged(path, "it does not start as one")),
    }
}

fn verify(path: &Path) -> Result<(), Error> {
    /// The CRC-32 of any bytes followed by their own.
    const RESIDUE: u32 = 0x2144_df1c;
    let mut file = open(path)?;
    let mut checksum = crc32fast::Hasher::new();
    file.rewind().map_err(cannot("read", path))?;
    while let bytes @ [_, ..] = file.fill_buf().map_err(cannot("read", path))? {
        let length = bytes.len();
        checksum.update(bytes);
        file.consume(length);
    }
    if checksum.finalize() == RESIDUE { Ok(()) } else { Err(damaged(path, "its checksum does not match")) }
}

fn read_header(file: &mut impl Read) -> io::Result<Header<'static>> {
    let length = u32::from_le_bytes(next(file)?);
    let mut bytes = Vec::new();
    file.take(length.into()).read_to_end(&mut bytes)?;
    postcard::from_bytes(&bytes).map_err(io::Error::other)
}

fn read_cells(file: &mut BufReader<File>, mesh: &Mesh, width: usize) -> io::Result<Vec<f64>> {
    let mut values = Vec::with_capacity(width * mesh.cells());
    let mut position = 0;
    for number in (0..mesh.cells()).map(|cell| mesh.number(cell)) {
        file.seek_relative((number - position) as i64 * 8 * width as i64)?;
        (0..width).try_for_each(|_| next(file).map(|bytes| values.push(f64::from_le_bytes(bytes))))?;
        position = number + 1;
    }
    Ok(values)
}
