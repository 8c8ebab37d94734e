//! Each cell's porosity and permeability.

use alloc::{format, vec, vec::Vec};
use core::iter::repeat;

use super::{fields::Sampler, name_cell};
use crate::case::{Case, Field, PoreSpace};
use crate::mesh::Mesh;
use crate::parallel::fetch_ahead;
use crate::{Error, Figure};

/// Tighter rock conducts as this does, m², which keeps its couplings within single precision.
pub(super) const LEAST_PERMEABILITY: f64 = 1e-40;

/// For each cell and ghost.
pub(crate) struct Rock {
    /// One value, if all are the same.
    porosity: Vec<f64>,
    /// One field; or xx, yy and zz; or those, xy, xz and yz.
    permeability: Vec<Vec<f64>>,
    /// These two are empty, unless the case gives them.
    pub capillary_scale: Vec<f64>,
    pub facies: Vec<f64>,
}

impl Rock {
    pub(super) fn new(case: &Case, sampler: &Sampler) -> Result<Self, Error> {
        let all: Vec<u32> = (0..sampler.mesh.cells() as u32).collect();
        let optional = |field: &Option<Field>| field.as_ref().map(|field| sampler.sample(field, &all)).transpose();
        let mut porosity = porosity(&case.rock.pore_space, sampler, &all)?;
        let mut permeability =
            case.rock.permeability.iter().map(|field| sampler.sample(field, &all)).collect::<Result<Vec<_>, _>>()?;
        let mut facies = optional(&case.rock.facies)?;
        for region in &case.regions {
            let cells = sampler.cells_in(&region.cells, facies.as_deref().unwrap_or_default())?;
            let overlay = |field: Option<&Field>, values: &mut Vec<f64>| {
                let new = field.map_or(Ok(Vec::new()), |field| sampler.sample(field, &cells))?;
                cells
                    .iter()
                    .zip(new.into_iter().chain(repeat(0.0)))
                    .for_each(|(&cell, new)| values[cell as usize] = new);
                Ok::<(), Error>(())
            };
            region.porosity.iter().try_for_each(|field| overlay(Some(field), &mut porosity))?;
            if let Some(fields) = &region.permeability {
                while permeability.len() < fields.len() {
                    permeability.push(if permeability.len() < 3 {
                        permeability[0].clone()
                    } else {
                        vec![0.0; all.len()]
                    });
                }
                for (component, values) in permeability.iter_mut().enumerate() {
                    overlay(fields.get(if component < 3 { component % fields.len() } else { component }), values)?;
                }
            }
        }
        let mut capillary_scale = optional(&case.rock.capillary_scale)?;
        for values in permeability.iter_mut().chain([&mut porosity]).chain(&mut capillary_scale).chain(&mut facies) {
            sampler.mesh.halo.extend(&sampler.host.parallelism, 1, values);
        }
        if porosity.iter().all(|&value| value == porosity[0]) {
            porosity = porosity[..1].into();
        }
        let [capillary_scale, facies] = [capillary_scale, facies].map(Option::unwrap_or_default);
        let rock = Self { porosity, permeability, capillary_scale, facies };
        sampler.host.parallelism.agree(rock.check(case, sampler.mesh))?;
        Ok(rock)
    }

    fn check(&self, case: &Case, mesh: &Mesh) -> Result<(), Error> {
        let broken = self.facies.iter().take(mesh.cells()).position(|&facies| facies != libm::round(facies));
        if let Some((cell, field)) = broken.zip(case.rock.facies.as_ref()) {
            let message = format!("`rock.facies` is {} in {}", Figure(self.facies[cell]), name_cell(mesh, cell));
            return Err(field.place.error(message).with_help("give whole numbers"));
        }
        let Some(cell) = (0..mesh.cells()).find(|&cell| !self.is_definite(cell)) else { return Ok(()) };
        let holding = case.regions.iter().rev().filter(|region| region.cells.holds(mesh, &self.facies, cell));
        let fields =
            holding.filter_map(|region| region.permeability.as_ref()).next().unwrap_or(&case.rock.permeability);
        let message = format!(
            "the permeability in {} is not positive definite, so fluid would flow up its own gradient",
            name_cell(mesh, cell)
        );
        Err(fields[0]
            .place
            .error(message)
            .with_help("xy² must be less than xx · yy, and likewise for xz and yz; the determinant must be positive"))
    }

    /// An axis may pass nothing, if it is not coupled to the others.
    fn is_definite(&self, cell: usize) -> bool {
        let Some([xy, xz, yz]) = self.off_diagonal(cell).filter(|_| self.porosity(cell) > 0.0) else { return true };
        let [x, y, z] = self.permeability(cell).map(libm::sqrt);
        let [a, b, c] = [(xy, x * y), (xz, x * z), (yz, y * z)].map(|(k, most)| if k == 0.0 { 0.0 } else { k / most });
        a.abs().max(b.abs()).max(c.abs()) < 1.0 && 1.0 + 2.0 * a * b * c - a * a - b * b - c * c > 0.0
    }

    pub fn porosity(&self, cell: usize) -> f64 {
        self.porosity[cell.min(self.porosity.len() - 1)]
    }

    /// A tensor's xy, xz and yz.
    #[inline]
    pub fn off_diagonal(&self, cell: usize) -> Option<[f64; 3]> {
        let [_, _, _, xy, xz, yz] = &self.permeability[..] else { return None };
        Some([xy[cell], xz[cell], yz[cell]])
    }

    /// Its diagonal.
    #[inline]
    pub fn permeability(&self, cell: usize) -> [f64; 3] {
        match &self.permeability[..] {
            [x, y, z, ..] => [x[cell], y[cell], z[cell]],
            alike => [alike[0][cell]; 3],
        }
    }

    /// Asks for it to be brought into the cache.
    #[inline]
    pub fn fetch_permeability(&self, cell: usize) {
        self.permeability.iter().for_each(|values| fetch_ahead(values.as_ptr(), cell as isize));
    }

    /// The permeability that flow sees.
    #[inline]
    pub fn effective_permeability(&self, cell: usize) -> [f64; 3] {
        self.permeability(cell).map(|k| {
            if k > LEAST_PERMEABILITY {
                k
            } else if k > 0.0 {
                LEAST_PERMEABILITY
            } else {
                0.0
            }
        })
    }

    /// Leverett's `√(φ/k)`, with the mean of the three permeabilities.
    pub(super) fn leverett_scale(&self, cell: usize) -> f64 {
        libm::sqrt(3.0 * self.porosity(cell) / self.effective_permeability(cell).iter().sum::<f64>())
    }

    pub fn is_active(&self, cell: usize) -> bool {
        self.porosity(cell) > 0.0 && self.permeability(cell) != [0.0; 3]
    }

    pub fn pore_volume(&self, mesh: &Mesh, cell: usize) -> f64 {
        self.porosity(cell) * mesh.volume(cell)
    }
}

fn porosity(pore_space: &PoreSpace, sampler: &Sampler, cells: &[u32]) -> Result<Vec<f64>, Error> {
    let (solids, place) = match pore_space {
        PoreSpace::Porosity(field) => return sampler.sample(field, cells),
        PoreSpace::Solids(solids, place) => (solids, place),
    };
    let mut porosity = vec![1.0; cells.len()];
    for solid in solids {
        porosity.iter_mut().zip(sampler.sample(solid, cells)?).for_each(|(left, fraction)| *left -= fraction);
    }
    // Fractions that were meant to fill a cell leave a rounding error, in single precision too.
    porosity.iter_mut().filter(|left| left.abs() < 2e-7).for_each(|left| *left = 0.0);
    let overfull = porosity.iter().position(|&left| left < 0.0).map(|cell| {
        let message =
            format!("`rock.solids` add up to {} in {}", Figure(1.0 - porosity[cell]), name_cell(sampler.mesh, cell));
        place.error(message).with_help("porosity is what they leave of 1")
    });
    sampler.host.parallelism.agree(overfull.map_or(Ok(porosity), Err))
}
