//! A case laid onto one rank's cells: everything that stays fixed while a simulation runs.
//!
//! The solver sees only the active cells, which it calls rows. Ghost rows follow the owned ones.

mod connections;
mod fields;
mod identity;
mod initial;
mod lognormal;
mod pockets;
mod ports;
mod rock;
mod size;
mod stencil;

use alloc::{format, string::String, sync::Arc, vec::Vec};

pub(crate) use connections::{Conductances, transmissibility};
pub(crate) use identity::ASPECTS;
pub(crate) use ports::{Manifold, Port, Setting};
pub(crate) use rock::Rock;
pub(crate) use stencil::{Across, Arm, Stencil};

use crate::case::{Case, Condition};
use crate::laws::{Curves, Density, Sloped};
use crate::linear::Graph;
use crate::mesh::{Mesh, dot};
use crate::parallel::HaloBuffer;
use crate::{FULL, Figure, Host, InputError, Parallelism};
use fields::Sampler;

/// The row of an inactive cell.
pub(crate) const INACTIVE: u32 = u32::MAX;

/// The unknowns of each row and ghost.
#[derive(Clone, Default)]
pub(crate) struct State {
    /// Measured from [`Problem::datum`].
    pub pressure: Vec<f64>,
    /// Every phase's, row by row.
    pub saturation: Vec<f64>,
}

#[derive(Clone, Copy)]
pub(crate) struct Fluid {
    /// For pressures measured from [`Problem::datum`].
    pub density: Density,
    /// One over the viscosity.
    pub fluidity: f64,
}

pub(crate) struct Problem {
    pub case: Case,
    pub parallel: Parallelism,
    pub mesh: Mesh,
    pub rock: Rock,
    /// For each cell and ghost.
    pub row_of: Vec<u32>,
    /// For each owned row.
    pub cell_of: Vec<u32>,
    pub graph: Arc<Graph>,
    /// For each part of the graph.
    pub conductances: Vec<Conductances>,
    /// At the initial pressure.
    pub pore_volume: Vec<f64>,
    pub total_pore_volume: f64,
    pub total_rows: f64,
    /// Potential energy per mass, from the middle of the mesh.
    pub height: Vec<f64>,
    rock_type: Vec<u32>,
    /// Each phase's curves, rock type by rock type.
    curves: Vec<Curves>,
    /// Each row's and ghost's `√(φ/k)`, where Leverett's scaling needs it.
    tightness: Vec<f64>,
    /// On any rank.
    pub has_capillarity: bool,
    pub fluids: Vec<Fluid>,
    /// Pressures are offset by this, as neighbours may differ by pascals on top of 100 MPa.
    pub datum: f64,
    pub initial: State,
    /// Sorted by row.
    pub ports: Vec<Port>,
    /// Rows that hold the pressure level of a sealed, incompressible pocket.
    pub pins: Vec<u32>,
    /// Only where a scheme needs gradients.
    pub stencil: Option<Stencil>,
    is_skewed: bool,
}

impl Problem {
    pub fn new(case: &Case, host: &Host) -> Result<Self, InputError> {
        let parallel = &host.parallelism;
        parallel.agree(size::check(case, host))?;
        let mut mesh = Mesh::new(&case.mesh, host)?;
        let mut rock = Rock::new(case, &Sampler { mesh: &mesh, host })?;
        if case.mesh.split.is_none()
            && let Some(better) = mesh.rebalanced(parallel, &|cell| rock.is_active(cell))
        {
            mesh = better;
            rock = Rock::new(case, &Sampler { mesh: &mesh, host })?;
        }
        let sampler = Sampler { mesh: &mesh, host };

        let mut cell_of = mesh.solving_order();
        cell_of.retain(|&cell| rock.is_active(cell as usize));
        let mut row_of = alloc::vec![INACTIVE; mesh.cells()];
        cell_of.iter().zip(0..).for_each(|(&cell, row)| row_of[cell as usize] = row);
        let halo = mesh.halo.renumber(parallel, &mut row_of, cell_of.len());
        // Ghosts come in the solving order of their owners, which need not be the mesh's.
        let mut ghosts = alloc::vec![0; row_of.len() - mesh.cells()];
        let active_ghosts = (mesh.cells()..row_of.len()).filter(|&cell| row_of[cell] != INACTIVE);
        let count = active_ghosts.clone().count();
        active_ghosts.for_each(|cell| ghosts[row_of[cell] as usize - cell_of.len()] = cell);
        let active_with_ghosts = || cell_of.iter().map(|&cell| cell as usize).chain(ghosts[..count].iter().copied());

        let pore_volume: Vec<f64> = cell_of.iter().map(|&cell| rock.pore_volume(&mesh, cell as usize)).collect();
        let [total_pore_volume, total_rows] = parallel.sum([pore_volume.iter().sum(), cell_of.len() as f64]);
        if total_rows == 0.0 {
            let error = case.rock.place.error("no cell has both porosity and permeability, so nothing can flow");
            return Err(error.with_help("give the rock a porosity and a permeability above 0"));
        }
        let [low, high] = mesh.bounds();
        let height =
            |cell| -dot(case.gravity, core::array::from_fn(|k| mesh.centre(cell)[k] - low[k].midpoint(high[k])));
        let (rock_type, curves) = rock::classify(case, &mesh, active_with_ghosts());
        let is_scaled = curves.iter().any(|curves| curves.capillary.leverett.is_some());

        let mut initial = initial::state(case, &sampler, &row_of)?;
        // The outlet's pressure is the one that must be resolved best, for its flux to balance.
        let outlet = case.openings.iter().filter_map(|opening| match &opening.condition {
            Condition::Pressure { pressure, .. } => Some(pressure.after(0.0)),
            _ => None,
        });
        let [highest] = parallel.max([initial.pressure.iter().copied().fold(f64::MIN, f64::max)]);
        let datum = outlet.reduce(f64::min).unwrap_or(highest);
        initial.pressure.iter_mut().for_each(|pressure| *pressure -= datum);
        halo.extend(parallel, 1, &mut initial.pressure);
        halo.extend(parallel, case.phases.len(), &mut initial.saturation);

        let (parts, conductances) = connections::connect(&mesh, &rock, &row_of, &cell_of, parallel.threads());
        let fluid = |phase: &crate::case::Phase| Fluid {
            density: phase.density.measured_from(datum),
            fluidity: 1.0 / phase.viscosity,
        };
        let mut problem = Self {
            case: case.clone(),
            parallel: parallel.clone(),
            height: active_with_ghosts().map(height).collect(),
            graph: Arc::new(Graph { parts, halo }),
            fluids: case.phases.iter().map(fluid).collect(),
            tightness: active_with_ghosts().filter(|_| is_scaled).map(|cell| rock.tightness(cell)).collect(),
            has_capillarity: parallel.any(curves.iter().any(|curves| !curves.capillary.shape.is_constant())),
            stencil: None,
            is_skewed: false,
            ports: Vec::new(),
            pins: Vec::new(),
            mesh,
            rock,
            row_of,
            cell_of,
            conductances,
            pore_volume,
            total_pore_volume,
            total_rows,
            rock_type,
            curves,
            datum,
            initial,
        };
        problem.ports = ports::find(&problem)?;
        initial::check_densities(&problem)?;
        problem.pins = pockets::pin(&problem)?;
        problem.is_skewed = FULL && stencil::is_skewed(&problem);
        problem.stencil = (FULL && (problem.is_skewed || case.solver.van_leer)).then(|| Stencil::new(&problem));
        stencil::set_gains(&mut problem);
        Ok(problem)
    }

    pub fn rows(&self) -> usize {
        self.cell_of.len()
    }

    pub fn phases(&self) -> usize {
        self.fluids.len()
    }

    /// Each phase's curves in a row.
    #[inline(always)]
    pub fn curves<const P: usize>(&self, row: usize) -> &[Curves; P] {
        &self.curves.as_chunks().0[self.rock_type[row] as usize]
    }

    #[inline(always)]
    pub fn capillary(&self, curves: &Curves, row: usize, saturation: f64) -> Sloped {
        curves.capillary.at(saturation, || self.tightness[row])
    }

    /// The stencil, if two-point fluxes need correcting.
    #[inline(always)]
    pub fn skewed(&self) -> Option<&Stencil> {
        self.stencil.as_ref().filter(|_| FULL && self.is_skewed)
    }

    pub fn curves_of(&self, row: usize, phase: usize) -> &Curves {
        &self.curves[self.rock_type[row] as usize * self.phases() + phase]
    }

    /// A row's pore volume at a pressure.
    #[inline(always)]
    pub fn pores(&self, row: usize, pressure: f64) -> f64 {
        let compressibility = self.case.rock.compressibility;
        let swelling =
            if compressibility == 0.0 { 0.0 } else { compressibility * (pressure - self.initial.pressure[row]) };
        self.pore_volume[row] * (1.0 + swelling)
    }

    pub fn is_compressible(&self) -> bool {
        self.case.rock.compressibility > 0.0 || self.fluids.iter().any(|fluid| fluid.density.psi > 0.0)
    }

    pub fn ports_of(&self, rows: core::ops::Range<usize>) -> &[Port] {
        let from = &self.ports[self.ports.partition_point(|port| port.row < rows.start)..];
        &from[..from.iter().take_while(|port| port.row < rows.end).count()]
    }

    pub fn update_ghosts(&self, state: &mut State, buffer: &mut HaloBuffer) {
        self.graph.halo.update(&self.parallel, 1, &mut state.pressure, buffer);
        self.graph.halo.update(&self.parallel, self.phases(), &mut state.saturation, buffer);
    }
}

/// How messages refer to a cell.
fn name_cell(mesh: &Mesh, cell: usize) -> String {
    let [x, y, z] = mesh.centre(cell).map(Figure);
    format!("cell {} at ({x}, {y}, {z}) m", mesh.number(cell))
}
