//! Each cell's porosity, permeability and saturation curves.

use alloc::{format, vec::Vec};

use super::{fields::Sampler, name_cell};
use crate::case::{Case, PoreSpace};
use crate::laws::{Curves, Shape};
use crate::mesh::Mesh;
use crate::{Error, Figure};

/// Tighter rock conducts as this does, m², which keeps its couplings within single precision.
pub(super) const LEAST_PERMEABILITY: f64 = 1e-40;

/// For each cell and ghost.
pub(crate) struct Rock {
    pub porosity: Vec<f64>,
    /// One field, or one for each axis.
    permeability: Vec<Vec<f64>>,
    /// Empty, unless the case gives it.
    pub capillary_scale: Vec<f64>,
}

impl Rock {
    pub(super) fn new(case: &Case, sampler: &Sampler) -> Result<Self, Error> {
        let all: Vec<u32> = (0..sampler.mesh.cells() as u32).collect();
        let mut porosity = porosity(&case.rock.pore_space, sampler, &all)?;
        let mut permeability =
            case.rock.permeability.iter().map(|field| sampler.sample(field, &all)).collect::<Result<Vec<_>, _>>()?;
        for region in &case.regions {
            let cells = sampler.cells_in(&region.cells)?;
            let overlay = |field, values: &mut Vec<f64>| {
                cells
                    .iter()
                    .zip(sampler.sample(field, &cells)?)
                    .for_each(|(&cell, value)| values[cell as usize] = value);
                Ok(())
            };
            region.porosity.iter().try_for_each(|field| overlay(field, &mut porosity))?;
            if let Some(fields) = &region.permeability {
                while permeability.len() < fields.len() {
                    permeability.push(permeability[0].clone());
                }
                fields.iter().cycle().zip(&mut permeability).try_for_each(|(field, values)| overlay(field, values))?;
            }
        }
        let mut capillary_scale =
            case.rock.capillary_scale.as_ref().map(|field| sampler.sample(field, &all)).transpose()?;
        for values in permeability.iter_mut().chain([&mut porosity]).chain(&mut capillary_scale) {
            sampler.mesh.halo.extend(&sampler.host.parallelism, 1, values);
        }
        Ok(Self { porosity, permeability, capillary_scale: capillary_scale.unwrap_or_default() })
    }

    pub fn permeability(&self, cell: usize) -> [f64; 3] {
        core::array::from_fn(|axis| self.permeability[axis % self.permeability.len()][cell])
    }

    /// The permeability that flow sees.
    pub fn effective_permeability(&self, cell: usize) -> [f64; 3] {
        self.permeability(cell).map(|k| if k > 0.0 { k.max(LEAST_PERMEABILITY) } else { 0.0 })
    }

    /// Leverett's `√(φ/k)`, with the mean of the three permeabilities.
    fn leverett_scale(&self, cell: usize) -> f64 {
        libm::sqrt(3.0 * self.porosity[cell] / self.effective_permeability(cell).iter().sum::<f64>())
    }

    pub fn is_active(&self, cell: usize) -> bool {
        self.porosity[cell] > 0.0 && self.permeability(cell) != [0.0; 3]
    }

    pub fn pore_volume(&self, mesh: &Mesh, cell: usize) -> f64 {
        self.porosity[cell] * mesh.volume(cell)
    }
}

fn porosity(pore_space: &PoreSpace, sampler: &Sampler, cells: &[u32]) -> Result<Vec<f64>, Error> {
    let (solids, place) = match pore_space {
        PoreSpace::Porosity(field) => return sampler.sample(field, cells),
        PoreSpace::Solids(solids, place) => (solids, place),
    };
    let mut porosity = alloc::vec![1.0; cells.len()];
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

/// The rock type of each cell, and each type's curves, phase by phase.
pub(super) fn classify(case: &Case, mesh: &Mesh, cells: impl Iterator<Item = usize>) -> (Vec<u32>, Vec<Curves>) {
    let phases = case.phases.len();
    let regions: Vec<_> = case.regions.iter().filter(|region| region.gives_curves()).collect();
    let mut curves: Vec<Curves> = case.phases.iter().map(|phase| phase.curves.clone()).collect();
    // For each region, the type that it makes of each type beneath it.
    let mut overlays: Vec<Vec<(usize, usize)>> = alloc::vec![Vec::new(); regions.len()];
    let types = cells.map(|cell| {
        let holding = regions.iter().zip(&mut overlays).filter(|(region, _)| region.cells.holds(mesh, cell));
        holding.fold(0, |beneath, (region, known)| {
            if let Some(&(_, made)) = known.iter().find(|(from, _)| *from == beneath) {
                return made;
            }
            for phase in 0..phases {
                let Curves { relperm, capillary } = curves[beneath * phases + phase].clone();
                curves.push(Curves {
                    relperm: region.relperm.get(phase).cloned().flatten().unwrap_or(relperm),
                    capillary: region.capillary.get(phase).cloned().flatten().unwrap_or(capillary),
                });
            }
            known.push((beneath, curves.len() / phases - 1));
            curves.len() / phases - 1
        }) as u32
    });
    (types.collect(), curves)
}

/// For each cell of a rock type, what its scaled capillary curves are multiplied by; or none, if no curve is scaled.
/// With a `capillary_scale`, every curve becomes a scaled one.
pub(super) fn capillary_scales(
    case: &Case,
    rock: &Rock,
    curves: &mut [Curves],
    cells: impl Iterator<Item = (usize, u32)>,
) -> Result<Vec<f64>, Error> {
    let is_scaled = |curves: &Curves| curves.capillary.leverett.is_some();
    let Some(field) = case.rock.capillary_scale.as_ref().filter(|_| !crate::FOR_LESSONS) else {
        return Ok(if curves.iter().any(is_scaled) {
            cells.map(|(cell, _)| rock.leverett_scale(cell)).collect()
        } else {
            Vec::new()
        });
    };
    let mut by_leverett = Vec::new();
    for of_type in curves.chunks_mut(case.phases.len()) {
        let has_leverett = of_type.iter().any(is_scaled);
        for curves in of_type.iter_mut().filter(|curves| !is_scaled(curves) && curves.capillary.shape != Shape::None) {
            if has_leverett {
                let error = field
                    .place
                    .error("`rock.capillary_scale` needs `leverett` on all the capillary curves of a rock, or on none");
                return Err(error.with_help("scale them alike"));
            }
            curves.capillary.leverett = Some(1.0);
        }
        by_leverett.push(has_leverett);
    }
    let scale = |(cell, kind): (usize, u32)| {
        rock.capillary_scale[cell] * if by_leverett[kind as usize] { rock.leverett_scale(cell) } else { 1.0 }
    };
    Ok(cells.map(scale).collect())
}
