//! `checkpoint.bin`: one file, the same whatever the number of ranks.
//!
//! It holds the magic line, the version (`u32`), the header's length (`u32`), the header in
//! postcard's format, each cell's values in mesh order (`f64`), and a CRC-32 of all that. Numbers
//! are little-endian.

mod header;

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::path::Path;

use permeate_core::{Error, Mesh, Simulation};

use super::columns::write_in_mesh_order;
use super::vtk::Report;
use crate::failure::cannot;
use crate::report::Frame;
use crate::world::World;
use header::{Header, StoredFrame, StoredReport};

const MAGIC: &[u8; 20] = b"permeate checkpoint\n";
/// The formats differ only in the layout of the snapshot, which the simulation tells apart itself.
const VERSION: u32 = 2;

/// How far the outputs had got.
pub struct Written {
    pub history_bytes: u64,
    pub reports: Vec<Report>,
    pub wall_seconds: f64,
    pub frames: Vec<Frame>,
}

fn to_header(common: Vec<u64>, Written { history_bytes, reports, wall_seconds, frames }: Written) -> Header {
    let report = |Report { time, pieces }| StoredReport { time, vtk_pieces: pieces as u64 };
    let frame = |Frame { time, fields, profiles, exact }| StoredFrame { time, pictures: fields, profiles, exact };
    Header {
        common,
        history_bytes,
        reports: reports.into_iter().map(report).collect(),
        wall_seconds,
        frames: frames.into_iter().map(frame).collect(),
    }
}

fn from_header(Header { history_bytes, reports, wall_seconds, frames, .. }: Header) -> Written {
    let report = |StoredReport { time, vtk_pieces }| Report { time, pieces: vtk_pieces as usize };
    let frame = |StoredFrame { time, pictures, profiles, exact }| Frame { time, fields: pictures, profiles, exact };
    Written {
        history_bytes,
        reports: reports.into_iter().map(report).collect(),
        wall_seconds,
        frames: frames.into_iter().map(frame).collect(),
    }
}

pub fn write(world: &World, path: &Path, simulation: &Simulation, written: Written) -> Result<(), Error> {
    let snapshot = simulation.snapshot();
    write_in_mesh_order(
        world,
        simulation.mesh(),
        &|cells, values| cells.for_each(|cell| snapshot.cell(cell, values)),
        path,
        |file, batches| {
            let header = postcard::to_stdvec(&to_header(snapshot.common.clone(), written)).map_err(io::Error::other)?;
            let start = [&MAGIC[..], &VERSION.to_le_bytes(), &(header.len() as u32).to_le_bytes(), &header].concat();
            let mut checksum = crc32fast::Hasher::new();
            let mut write = |bytes: &[u8]| {
                checksum.update(bytes);
                file.write_all(bytes)
            };
            write(&start)?;
            for mut batch in batches {
                bytemuck::cast_slice_mut(&mut batch).iter_mut().for_each(|bits: &mut u64| *bits = bits.to_le());
                write(bytemuck::cast_slice(&batch))?;
            }
            file.write_all(&checksum.finalize().to_le_bytes())?;
            // It must be on the disk before it takes the place of the last one.
            file.flush().and_then(|()| file.get_ref().sync_all())
        },
    )
}

/// Restores the simulation. Only the root reads the whole file; the others read their own cells.
pub fn read(world: &World, path: &Path, simulation: &mut Simulation) -> Result<Written, Error> {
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

fn read_header(file: &mut impl Read) -> io::Result<Header> {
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
