//! Gives cells their values from a case's fields.

use alloc::{format, vec::Vec};
use core::{array::from_fn, cell::RefCell};

use super::{lognormal::RandomField, name_cell, nearest_rows};
use crate::case::{Case, Field, FieldFile, FieldSource, Selection};
use crate::loading::{Account, CellLayout, FieldRequest, LoadedField, Wanted};
use crate::mesh::Mesh;
use crate::{Error, Figure, Host};

pub(super) struct Sampler<'a> {
    pub mesh: &'a Mesh,
    pub host: &'a Host,
    pub gravity: [f64; 3],
    /// Of `mesh.subdivide`. Fields are given on the cells before they are cut.
    pub parts: [u32; 3],
    /// Of the files that have been read, one for each key.
    pub accounts: &'a RefCell<Vec<Account>>,
}

impl<'a> Sampler<'a> {
    pub fn new(case: &Case, mesh: &'a Mesh, host: &'a Host, accounts: &'a RefCell<Vec<Account>>) -> Self {
        Self { mesh, host, gravity: case.gravity, parts: case.mesh.parts, accounts }
    }

    /// The field's checked value in each of `cells`, which must rise. All ranks call it together.
    pub fn sample(&self, field: &Field, cells: &[u32]) -> Result<Vec<f64>, Error> {
        let mut values = alloc::vec![0.0; cells.len()];
        match &field.source {
            FieldSource::Uniform(value) => values.fill(*value),
            FieldSource::File(source) => self.read(field, source, cells, &mut values)?,
            FieldSource::Listed(list) => {
                let count = list.len() as u64;
                self.layout().check_count(count).map_err(|clause| {
                    let error = field.place.error(format!("`{}` is read from a list, {}", field.key, clause.message()));
                    error.with_help(clause.help().unwrap_or_default())
                })?;
                cells
                    .iter()
                    .zip(&mut values)
                    .for_each(|(&cell, value)| *value = list[self.index(cell, count) as usize]);
            }
            FieldSource::Lognormal(law) => {
                let random = RandomField::new(law);
                let mesh = self.mesh;
                let parallel = &self.host.parallelism;
                let fraction = cells.len().div_ceil(parallel.threads()).max(1);
                parallel.for_each(cells.chunks(fraction).zip(values.chunks_mut(fraction)), |(cells, values)| {
                    cells.iter().zip(values).for_each(|(&cell, value)| *value = random.at(mesh.centre(cell as usize)));
                });
                parallel.agree(self.check(field, true, cells, &values))?;
            }
        }
        if field.scale != 1.0 {
            values.iter_mut().for_each(|value| *value *= field.scale);
        }
        Ok(values)
    }

    /// The field's value in every cell and ghost. All ranks call it together.
    pub fn sample_with_ghosts(&self, field: &Field) -> Result<Vec<f64>, Error> {
        let mut values = self.sample(field, &(0..self.mesh.cells() as u32).collect::<Vec<_>>())?;
        self.mesh.halo.extend(&self.host.parallelism, 1, &mut values);
        Ok(values)
    }

    /// The owned cells of a selection, which must hold one on some rank.
    pub fn cells_in(&self, selection: &Selection, facies: &[f64]) -> Result<Vec<u32>, Error> {
        let cells: Vec<u32> =
            (0..self.mesh.cells() as u32).filter(|&cell| selection.holds(self.mesh, facies, cell as usize)).collect();
        for number in selection.facies() {
            if !self.host.parallelism.any(facies.contains(number)) {
                let error = selection.place.error(format!("no cell is of facies {}", Figure(*number)));
                return Err(error.with_help("give each cell's number in `rock.facies`"));
            }
        }
        if self.host.parallelism.any(!cells.is_empty()) {
            return Ok(cells);
        }
        Err(selection.place.error("this holds no cell's centre").with_help(extent(self.mesh)))
    }

    fn layout(&self) -> CellLayout {
        let counts = self.mesh.voxels().map(|(voxels, _)| from_fn(|axis| voxels.counts[axis] / self.parts[axis]));
        let parts: u64 = self.parts.into_iter().map(u64::from).product();
        CellLayout { cells: self.mesh.total_cells() / parts, counts, gravity: self.gravity }
    }

    /// Where a cell's value stands among so many: one for each cell of the mesh, or of its bounding box.
    fn index(&self, cell: u32, count: u64) -> u64 {
        let (mesh, layout) = (self.mesh, self.layout());
        let mut number =
            if count == layout.cells { mesh.number(cell as usize) } else { mesh.box_number(cell as usize) };
        let Some(counts) = layout.counts else { return number };
        for axis in (0..3).filter(|&axis| self.parts[axis] > 1) {
            let stride = count / counts[axis..].iter().map(|&count| u64::from(count)).product::<u64>();
            number = number % stride + stride * (number / stride / u64::from(self.parts[axis]));
        }
        number
    }

    fn check(&self, field: &Field, has_unit: bool, cells: &[u32], values: &[f64]) -> Result<(), Error> {
        let check = |(&cell, &value)| field.check(value, has_unit, || name_cell(self.mesh, cell as usize)).map(drop);
        cells.iter().zip(values).try_for_each(check)
    }

    fn read(&self, field: &Field, source: &FieldFile, cells: &[u32], values: &mut [f64]) -> Result<(), Error> {
        let Some(files) = self.host.files.as_deref() else {
            let error = field.place.error(format!("`{}` names a file, but files cannot be opened here", field.key));
            return Err(error.with_help("put the numbers in the case itself, as { values = […] }"));
        };
        let wanted = Wanted { key: &field.key, unit_key: "unit", kind: field.kind, unit: source.unit.as_deref() };
        let request =
            FieldRequest { file: &source.file, key: &field.key, wanted, layers: source.layers, layout: self.layout() };
        let parallel = &self.host.parallelism;
        let centres = |axis: usize| (0..self.mesh.cells()).map(move |cell| self.mesh.centre(cell)[axis]);
        let ranges = [0, 1, 2]
            .map(|axis| if request.layout.counts.is_none() { parallel.range(centres(axis)) } else { [0.0; 2] });
        let loaded = LoadedField::open(files, request).and_then(|mut loaded| {
            let found = loaded.find_rows(|coordinates| nearest_rows::find(self.mesh, ranges, coordinates, cells))?;
            let places = found.unwrap_or_else(|| cells.iter().map(|&cell| self.index(cell, loaded.count)).collect());
            let mut wanted: Vec<(u64, usize)> = places.into_iter().zip(0..).collect();
            wanted.sort_unstable();
            let size = loaded.unit.size;
            // Places mostly rise, so the next to be wanted is searched for only when they jump.
            let (mut next, mut expected) = (0, 0);
            loaded.read(&mut |place, value| {
                if place != expected {
                    next = wanted.partition_point(|wanted| wanted.0 < place);
                }
                expected = place + 1;
                while let Some(&(_, slot)) = wanted.get(next).filter(|wanted| wanted.0 == place) {
                    values[slot] = size * value;
                    next += 1;
                }
            })?;
            self.check(field, loaded.unit.is_deliberate(), cells, values)?;
            Ok(loaded)
        });
        let loaded = parallel.agree(loaded.map_err(|error| error.at(&field.place)))?;
        let extremes = |[a, b]: [f64; 2], &value: &f64| [a.max(-value), b.max(value)];
        let [negated_least, most] = parallel.max(values.iter().fold([f64::MIN; 2], extremes));
        let account = loaded.account([-negated_least, most]).map_err(|error| error.at(&field.place))?;
        let mut accounts = self.accounts.borrow_mut();
        accounts.retain(|earlier| earlier.key != account.key);
        accounts.push(account);
        Ok(())
    }
}

pub(super) fn extent(mesh: &Mesh) -> alloc::string::String {
    if mesh.is_network() {
        return "each cell is a cube of its volume, so give a point at or near one of `mesh.centres`".into();
    }
    let [[x0, y0, z0], [x1, y1, z1]] = mesh.bounds().map(|corner| corner.map(Figure));
    format!("the mesh reaches from ({x0}, {y0}, {z0}) to ({x1}, {y1}, {z1}) m")
}
