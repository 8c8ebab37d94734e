//! A case laid onto one rank's cells.
//!
//! The solver sees only the active cells, which it calls rows; ghost rows follow the owned ones. It is given three
//! parts, and never the case or the mesh: the [`Domain`], the [`Medium`] and the [`Connections`].

mod anisotropy;
mod cell_hash;
mod compartments;
mod curves;
mod datums;
mod domain;
mod equilibrium;
mod fields;
mod flowing;
mod forcing;
mod identity;
mod initial;
mod lognormal;
mod medium;
mod nearest_rows;
mod passages;
mod rock;
mod rock_types;
mod sections;
mod size;
mod skew;
mod solutes;
mod spin;
mod state;
mod stencil;
mod transmissibility;
mod unsound;
mod wetting;
mod zones;

use alloc::{format, string::String, sync::Arc, vec::Vec};
use core::cell::RefCell;

pub(crate) use compartments::Compartments;
pub(crate) use domain::Domain;
pub(crate) use forcing::{
    Connection, Connections, Control, Controls, HeldPressure, InjectedRates, InjectionRate, Outside, WellControl,
    WellLayout,
};
pub(crate) use identity::CellIdentity;
pub(crate) use medium::Medium;
pub(crate) use passages::{Passage, Passages};
pub(crate) use rock::Rock;
pub(crate) use sections::interpolate;
pub(crate) use skew::{Crossings, Ends, Shift, Skew};
pub(crate) use state::{RowSaturations, State, Unknowns, add_to_pressure, saturation_changes};
pub(crate) use stencil::{HalfFace, Stencil};
pub(crate) use transmissibility::Transmissibilities;
pub(crate) use zones::zones;

use crate::case::{Case, Linearization, Selection};
use crate::laws::{Curves, Fluid};
use crate::linear::Graph;
use crate::loading::Account;
use crate::mesh::{Mesh, dot};
use crate::parallel::Halo;
use crate::{Error, Figure, Host, Parallelism};
use domain::FlowScales;
use equilibrium::Start;
use fields::Sampler;
use medium::Compression;

/// The row of an inactive cell.
pub(crate) const INACTIVE: u32 = u32::MAX;
/// The ratio of transmissibilities beyond which rounding drops the smaller from a sum.
const EXTREME_CONTRAST: f64 = 1e12;

pub(crate) struct Problem {
    pub case: Case,
    /// What was taken from each file of numbers.
    pub accounts: Vec<Account>,
    pub parallel: Parallelism,
    pub mesh: Mesh,
    pub rock: Rock,
    /// The row of each cell and ghost, or [`INACTIVE`].
    pub row_of: Vec<u32>,
    /// The cell of each owned row.
    pub cell_of: Vec<u32>,
    pub domain: Domain,
    pub medium: Medium,
    pub connections: Connections,
    pub initial: State,
    /// For each tracer, each row's mass fraction at time 0.
    pub initial_tracers: Vec<Vec<f64>>,
    start: Start,
    spin: Option<spin::Spin>,
}

/// The active cells, in the order of their rows.
struct Numbering {
    row_of: Vec<u32>,
    cell_of: Vec<u32>,
    /// The cell of each ghost row.
    ghosts: Vec<u32>,
    halo: Halo,
}

impl Numbering {
    /// All ranks call it together.
    fn new(mesh: &Mesh, rock: &Rock, parallel: &Parallelism) -> Self {
        let mut cell_of = mesh.solving_order();
        cell_of.retain(|&cell| rock.is_active(cell as usize));
        let mut row_of = alloc::vec![INACTIVE; mesh.cells()];
        cell_of.iter().zip(0..).for_each(|(&cell, row)| row_of[cell as usize] = row);
        let halo = mesh.halo.renumber(parallel, &mut row_of, cell_of.len());
        // Ghosts come in the solving order of their owners, which need not be the mesh's.
        let mut ghosts = alloc::vec![0; halo.ghosts()];
        let active_ghosts = (mesh.cells()..row_of.len()).filter(|&cell| row_of[cell] != INACTIVE);
        active_ghosts.for_each(|cell| ghosts[row_of[cell] as usize - cell_of.len()] = cell as u32);
        Self { row_of, cell_of, ghosts, halo }
    }

    /// The cell of each row and ghost.
    fn cells(&self) -> impl Iterator<Item = usize> + Clone {
        self.cell_of.iter().chain(&self.ghosts).map(|&cell| cell as usize)
    }
}

impl Problem {
    /// All ranks call it together.
    pub fn new(case: &Case, host: &Host) -> Result<Self, Error> {
        let parallel = &host.parallelism;
        parallel.agree(size::check(case, host))?;
        let accounts = &RefCell::new(case.accounts.clone());
        let mut mesh = Mesh::new(&case.mesh, parallel)?;
        let mut rock = Rock::new(case, &Sampler::new(case, &mesh, host, accounts))?;
        if parallel.ranks() > 1
            && case.mesh.split.is_none()
            && let Some(better) = mesh.rebalanced(parallel, &|cell| rock.is_active(cell))
        {
            mesh = better;
            rock = Rock::new(case, &Sampler::new(case, &mesh, host, accounts))?;
        }
        let numbering = Numbering::new(&mesh, &rock, parallel);
        let [total_rows] = parallel.sum([numbering.cell_of.len() as f64]);
        if total_rows == 0.0 {
            let error = case.rock.place.error("no cell has both porosity and permeability, so nothing can flow");
            return Err(error.with_help("give the rock a porosity and a permeability above 0"));
        }
        let sampler = &Sampler::new(case, &mesh, host, accounts);
        let (medium, initial, start) = fill(case, sampler, &rock, &numbering)?;
        let initial_tracers = solutes::tracers(case, sampler, &rock, &numbering)?;
        let spun_cells: Vec<usize> = numbering.cells().filter(|_| case.centrifuge.is_some()).collect();
        let Numbering { row_of, cell_of, halo, .. } = numbering;
        let (parts, transmissibilities) = transmissibility::connect(&mesh, &rock, &row_of, &cell_of, parallel);
        let domain = Domain {
            parallel: parallel.clone(),
            graph: Arc::new(Graph { parts, halo }),
            transmissibilities,
            total_rows,
            compartments: Compartments::default(),
            skew: None,
            stencil: None,
            passages: None,
            can_overturn: case.gravity != [0.0; 3] && mesh.line_axis().is_none(),
            scales: FlowScales::default(),
        };
        let mut problem = Self {
            case: case.clone(),
            accounts: accounts.take(),
            parallel: parallel.clone(),
            connections: Connections::default(),
            spin: None,
            mesh,
            rock,
            row_of,
            cell_of,
            domain,
            medium,
            initial,
            initial_tracers,
            start,
        };
        datums::check(&problem)?;
        unsound::check_mesh(&problem)?;
        forcing::connect(&mut problem)?;
        problem.spin = spin::Spin::new(&problem, &spun_cells);
        initial::check_densities(&problem)?;
        problem.check_measured_places()?;
        compartments::find(&mut problem)?;
        let largest_transmissibility = problem.find_flow_scales();
        problem.domain.skew = Skew::new(&mut problem);
        if problem.domain.scales.has_extreme_contrast {
            unsound::check_closed_axes(&problem)?;
            compartments::check_enclosed(&problem, largest_transmissibility)?;
        }
        problem.domain.stencil = case.solver.van_leer.then(|| Stencil::new(&problem));
        problem.domain.passages = case.phases.spreads().then(|| Passages::new(&problem));
        Ok(problem)
    }

    /// Gives the largest transmissibility, m³.
    fn find_flow_scales(&mut self) -> f64 {
        let within =
            self.domain.transmissibilities.iter().flat_map(|part| part.faces.iter().chain(&part.links).copied());
        let all = within.chain(self.connections.iter().map(|each| each.transmissibility)).filter(|&each| each > 0.0);
        let [inverse_least, largest] =
            self.parallel.max(all.fold([0.0_f64; 2], |[a, b], each| [a.max(1.0 / each), b.max(each)]));
        // A lone cell has no face, and any scale will do.
        let [least, largest] = if largest > 0.0 { [1.0 / inverse_least, largest] } else { [1e-20; 2] };
        let fluidities = || self.medium.fluids.iter().map(|fluid| fluid.fluidity);
        self.domain.scales = FlowScales {
            largest_conductance: largest * fluidities().fold(0.0, f64::max),
            least_rate: self.medium.last_digit_of_pressure() * least * fluidities().fold(f64::MAX, f64::min),
            has_extreme_contrast: largest > EXTREME_CONTRAST * least,
        };
        largest
    }

    /// Sets what follows from the schedules to its values during a step that starts at `time`.
    pub fn prepare_for(&mut self, time: f64) {
        self.spin_after(time);
        self.hold_heads_after(time);
        self.dissolve_after(time);
    }

    pub fn selects(&self, selection: &Selection, cell: usize) -> bool {
        selection.holds(&self.mesh, &self.rock.facies, cell)
    }

    pub fn rows(&self) -> usize {
        self.cell_of.len()
    }

    pub fn phases(&self) -> usize {
        self.medium.fluids.len()
    }

    /// A volume of fluid that may move in an equilibrium, and yet be no flow, m³.
    pub fn stirring(&self) -> f64 {
        if self.case.initial.equilibrium.is_some() { 1e-8 * self.medium.total_pore_volume } else { 0.0 }
    }
}

/// Gives the rows their laws, their pores and their initial state. All ranks call it together.
fn fill(case: &Case, sampler: &Sampler, rock: &Rock, numbering: &Numbering) -> Result<(Medium, State, Start), Error> {
    let (mesh, parallel, phases) = (sampler.mesh, &sampler.host.parallelism, case.phases.len());
    let rocks = curves::rock_types(case, sampler, rock, numbering.cells())?;
    let has_capillarity = parallel.any(rocks.curves.iter().any(Curves::has_capillarity));

    let (mut initial, start) = initial::state(case, sampler, rock, numbering, &rocks)?;
    let mut pore_volume: Vec<f64> =
        numbering.cell_of.iter().map(|&cell| rock.pore_volume(mesh, cell as usize)).collect();
    if let Some(reference) = case.rock.reference_pressure {
        parallel.agree(initial::compress_pores(case, reference, &initial, &mut pore_volume))?;
    }
    let pressure_offset = initial::pressure_offset(case, &rocks, &initial, parallel);
    initial.pressure.iter_mut().for_each(|pressure| *pressure -= pressure_offset);
    let compression = Compression {
        compressibility: case.rock.compressibility,
        reference_pressure: case.rock.reference_pressure.map(|reference| reference - pressure_offset),
        initial_pressures: if case.rock.compressibility > 0.0 { initial.pressure.clone() } else { Vec::new() },
    };

    let [low, high] = mesh.bounds();
    let geopotential =
        |cell| -dot(case.gravity, core::array::from_fn(|k| mesh.centre(cell)[k] - low[k].midpoint(high[k])));
    let mut medium = Medium {
        fluids: case.phases.iter().map(|phase| Fluid::new(&phase.density, &phase.viscosity, pressure_offset)).collect(),
        solutions: case.phases.solutions.iter().map(|solution| solution.measured_from(pressure_offset)).collect(),
        tracers: case.phases.tracers.iter().map(|&(_, tracer)| tracer).collect(),
        pressure_offset,
        geopotential: numbering.cells().map(geopotential).collect(),
        total_pore_volume: parallel.sum([pore_volume.iter().sum()])[0],
        pore_volume,
        compression,
        rocks,
        has_capillarity,
        is_taylor: case.solver.linearization == Linearization::Taylor,
    };
    solutes::dissolve(case, sampler, rock, numbering, &medium, &mut initial)?;
    numbering.halo.extend(parallel, 1, &mut initial.pressure);
    numbering.halo.extend(parallel, phases, &mut initial.saturation);
    initial.remainder = alloc::vec![0.0; initial.pressure.len()];
    medium.remember(&initial);
    Ok((medium, initial, start))
}

/// How messages refer to a cell.
fn name_cell(mesh: &Mesh, cell: usize) -> String {
    let [x, y, z] = mesh.centre(cell).map(Figure);
    format!("cell {} at ({x}, {y}, {z}) m", mesh.number(cell))
}
