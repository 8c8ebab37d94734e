//! Gives cells their values from a case's fields.

use alloc::{format, string::ToString, vec::Vec};

use super::{lognormal::RandomField, name_cell};
use crate::case::{Field, FieldSource, Selection};
use crate::mesh::Mesh;
use crate::{DataFile, Error, FieldValues, Figure, Host};

pub(super) struct Sampler<'a> {
    pub mesh: &'a Mesh,
    pub host: &'a Host,
}

impl Sampler<'_> {
    /// The field's checked value in each of `cells`, which must rise. All ranks call it together.
    pub fn sample(&self, field: &Field, cells: &[u32]) -> Result<Vec<f64>, Error> {
        let mut values = alloc::vec![0.0; cells.len()];
        let filled = match &field.source {
            FieldSource::Uniform(value) => return Ok(alloc::vec![*value; cells.len()]),
            FieldSource::File(file, unit) => {
                self.open(field, file).and_then(|all| self.pick(field, &file.path, all, *unit, cells, &mut values))
            }
            FieldSource::Listed(list) => {
                let list = list.clone();
                let all =
                    FieldValues::new([list.len() as u64].into(), (0..list.len()).map(move |index| Ok(list[index])));
                self.pick(field, "a list", all, 1.0, cells, &mut values)
            }
            FieldSource::Lognormal(law) => {
                let random = RandomField::new(law);
                let mesh = self.mesh;
                let parallel = &self.host.parallelism;
                let share = cells.len().div_ceil(parallel.threads()).max(1);
                parallel.for_each(cells.chunks(share).zip(values.chunks_mut(share)), |(cells, values)| {
                    cells.iter().zip(values).for_each(|(&cell, value)| *value = random.at(mesh.centre(cell as usize)));
                });
                Ok(())
            }
        };
        let check =
            |(&cell, &value): (&u32, &f64)| field.check(value, || name_cell(self.mesh, cell as usize)).map(drop);
        self.host.parallelism.agree(filled.and_then(|()| cells.iter().zip(&values).try_for_each(check)))?;
        Ok(values)
    }

    /// The owned cells of a selection, which must hold one on some rank.
    pub fn cells_in(&self, selection: &Selection) -> Result<Vec<u32>, Error> {
        let cells: Vec<u32> =
            (0..self.mesh.cells() as u32).filter(|&cell| selection.holds(self.mesh, cell as usize)).collect();
        if self.host.parallelism.any(!cells.is_empty()) {
            return Ok(cells);
        }
        Err(selection.place.error("this holds no cell's centre").with_help(extent(self.mesh)))
    }

    fn open(&self, field: &Field, file: &DataFile) -> Result<FieldValues, Error> {
        let Some(files) = &self.host.files else {
            let error = field.place.error(format!("`{}` names a file, but files cannot be opened here", field.key));
            return Err(error.with_help("put the numbers in the case itself, as { values = […] }"));
        };
        files.field(file, self.mesh.total_cells()).map_err(|error| error.at(&field.place))
    }

    fn pick(
        &self,
        field: &Field,
        origin: &str,
        all: FieldValues,
        unit: f64,
        cells: &[u32],
        values: &mut [f64],
    ) -> Result<(), Error> {
        let fault = |complaint: &str| field.place.error(format!("`{}` is read from {origin}, {complaint}", field.key));
        let FieldValues { shape, values: mut stream } = all;
        let count = shape.iter().fold(1_u64, |count, &length| count.saturating_mul(length));
        let mut wanted: Vec<u64> =
            self.mesh.voxels().iter().flat_map(|(voxels, _)| voxels.counts).rev().map(u64::from).collect();
        let total = self.mesh.total_cells();
        let whole_box = wanted.iter().product::<u64>().max(total);
        if count != total && count != whole_box {
            let or_box = if whole_box == total { "".into() } else { format!(" ({whole_box} with its bounding box)") };
            let error = fault(&format!("which has {count} values, but the mesh has {total} cells{or_box}"));
            return Err(
                error.with_help("give one value a cell in mesh order, which on a grid is x fastest, then y, then z")
            );
        }
        let axes: Vec<u64> = shape.iter().copied().filter(|&length| length > 1).collect();
        wanted.retain(|&length| length > 1);
        if axes.len() == wanted.len() && count == whole_box && axes != wanted {
            let show = |shape: &[u64]| shape.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ");
            let error = fault(&format!("whose shape is ({}), but the mesh needs ({})", show(&axes), show(&wanted)));
            return Err(error.with_help("arrays are indexed [z, y, x]; transpose one that is indexed [x, y, z]"));
        }
        let mut position = 0;
        for (&cell, value) in cells.iter().zip(values) {
            let index =
                if count == total { self.mesh.number(cell as usize) } else { self.mesh.box_number(cell as usize) };
            while position <= index {
                *value = unit
                    * stream
                        .next()
                        .ok_or_else(|| fault("which ends early"))?
                        .map_err(|error| error.at(&field.place))?;
                position += 1;
            }
        }
        // A compressed file's checksum is at its end.
        stream.try_for_each(|value| value.map(drop)).map_err(|error| error.at(&field.place))
    }
}

pub(super) fn extent(mesh: &Mesh) -> alloc::string::String {
    let [[x0, y0, z0], [x1, y1, z1]] = mesh.bounds().map(|corner| corner.map(Figure));
    format!("the mesh reaches from ({x0}, {y0}, {z0}) to ({x1}, {y1}, {z1}) m")
}
