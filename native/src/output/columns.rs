//! Fields in mesh order, as `.npy` and CSV. The layout is the same on any number of ranks.

use std::io;
use std::ops::Range;
use std::path::Path;

use npyz::WriterBuilder;
use permeate_core::{Error, FieldInfo, Mesh, Simulation};

use super::file::write_file;
use super::history::exact;
use super::names;
use crate::world::World;

/// The root holds this many cells at a time, never the whole mesh.
const BATCH: u64 = 1 << 14;

pub fn fill_npy(
    mut file: impl io::Write,
    shape: &[u64],
    mut batches: impl Iterator<Item = impl AsRef<[f64]>>,
) -> io::Result<()> {
    // The library writes the header at once. It would take each value on its own, at a hundred times the cost.
    drop(npyz::WriteOptions::<f64>::new().default_dtype().shape(shape).writer(&mut file).begin_nd()?);
    batches.try_for_each(|batch| file.write_all(bytemuck::cast_slice(batch.as_ref())))
}

pub fn write_npy(world: &World, simulation: &Simulation, folder: &Path, report: usize) -> Result<(), Error> {
    let mesh = simulation.mesh();
    let write = |name: &str, values: &[f64], shape: &[u64]| {
        let width = values.len() / mesh.cells();
        let of_cells = |cells: Range<usize>, to: &mut Vec<f64>| {
            to.extend_from_slice(&values[cells.start * width..cells.end * width])
        };
        write_in_mesh_order(world, mesh, &of_cells, &folder.join(name), |file, batches| fill_npy(file, shape, batches))
    };
    let field = |name: &str| simulation.field(name).unwrap_or_default();
    // A resumed run may be the first to ask for this format.
    let [centres, pore_volume] = names::MESH_FIELDS;
    if report == 0 || !world.as_on_root(folder.join(pore_volume).exists()) {
        write(
            centres,
            simulation.vector_field("centres").unwrap_or_default().as_flattened(),
            &[mesh.total_cells(), 3],
        )?;
        write(pore_volume, &field("pore_volume"), &[mesh.total_cells()])?;
    }
    simulation
        .fluid_fields()
        .iter()
        .try_for_each(|FieldInfo { name, .. }| write(&names::npy(report, name), &field(name), &[mesh.total_cells()]))
}

pub fn write_csv(world: &World, simulation: &Simulation, folder: &Path, report: usize) -> Result<(), Error> {
    let mesh = simulation.mesh();
    let names: Vec<String> = simulation.fluid_fields().into_iter().map(|field| field.name).collect();
    let fields: Vec<Vec<f64>> = names.iter().filter_map(|name| simulation.field(name)).collect();
    let rows = |cells: Range<usize>, to: &mut Vec<f64>| {
        cells.for_each(|cell| to.extend(mesh.centre(cell).into_iter().chain(fields.iter().map(|field| field[cell]))))
    };
    write_in_mesh_order(world, mesh, &rows, &folder.join(super::names::csv(report)), |file, batches| {
        let mut writer = csv::Writer::from_writer(file);
        writer.write_record(["x", "y", "z"].into_iter().chain(names.iter().map(String::as_str)))?;
        for batch in batches {
            batch.chunks(3 + names.len()).try_for_each(|row| writer.write_record(row.iter().copied().map(exact)))?;
        }
        writer.flush()
    })
}

/// Has the root `fill` a file from every rank's cells' values, which come in batches of whole cells.
pub fn write_in_mesh_order(
    world: &World,
    mesh: &Mesh,
    cell_values: &dyn Fn(Range<usize>, &mut Vec<f64>),
    path: &Path,
    fill: impl FnOnce(&mut io::BufWriter<std::fs::File>, &mut dyn Iterator<Item = Vec<f64>>) -> io::Result<()>,
) -> Result<(), Error> {
    let mut next_cell = 0;
    let mut batches = (0..mesh.total_cells()).step_by(BATCH as usize).map(|first| {
        let end = mesh.total_cells().min(first + BATCH);
        let mut values = Vec::new();
        if world.communicator().size() == 1 {
            cell_values(first as usize..end as usize, &mut values);
            return values;
        }
        let numbers: Vec<u64> =
            (next_cell..mesh.cells()).map(|cell| mesh.number(cell)).take_while(|&number| number < end).collect();
        cell_values(next_cell..next_cell + numbers.len(), &mut values);
        next_cell += numbers.len();
        let numbers = world.communicator().gather(&numbers);
        let values = world.communicator().gather(bytemuck::cast_slice(&values));
        let width = (values.len() / numbers.len().max(1)).max(1);
        let mut batch = vec![0.0; values.len()];
        for (number, values) in numbers.iter().zip(values.chunks(width)) {
            batch[(number - first) as usize * width..][..width].copy_from_slice(bytemuck::cast_slice(values));
        }
        batch
    });
    let written = if world.is_root() { write_file(path, |file| fill(file, &mut batches)) } else { Ok(()) };
    // Every rank takes part in every batch, even after the root has failed.
    batches.for_each(drop);
    world.agree(written)
}
