//! A case laid onto one rank's cells: everything that stays fixed while a simulation runs.
//!
//! The solver sees only the active cells, which it calls rows. Ghost rows follow the owned ones.

mod anisotropy;
mod cell_hash;
mod compartments;
mod datums;
mod equilibrium;
mod fields;
mod flowing;
mod forcing;
mod identity;
mod initial;
mod lognormal;
mod nearest_rows;
mod rock;
mod sections;
mod size;
mod skew;
mod spin;
mod state;
mod stencil;
mod transmissibility;
mod unsound;
mod zones;

use alloc::{format, string::String, sync::Arc, vec::Vec};
use core::cell::RefCell;

pub(crate) use forcing::{Connection, Control, HeldPressure, InjectionRate, Outside, Rates, WellControl, WellLayout};
pub(crate) use identity::CellIdentity;
pub(crate) use rock::Rock;
pub(crate) use sections::interpolate;
pub(crate) use skew::{Crossings, Ends, Shift, Skew};
pub(crate) use state::{State, add_to_pressure};
pub(crate) use stencil::{HalfFace, Stencil};
pub(crate) use transmissibility::Transmissibilities;
pub(crate) use zones::zones;

use crate::case::{Case, Selection};
use crate::laws::{CellLaws, Curves, Fluid, JointTable, RockLaws, ValueAndDerivative};
use crate::linear::Graph;
use crate::mesh::{Mesh, dot};
use crate::parallel::HaloBuffer;
use crate::reading::Account;
use crate::{Error, Figure, Host, MAX_PHASES, Parallelism};
use compartments::Compartments;
use equilibrium::{Rows, Start};
use fields::Sampler;

/// The row of an inactive cell.
pub(crate) const INACTIVE: u32 = u32::MAX;
/// The ratio of transmissibilities beyond which rounding drops the smaller from a sum.
const EXTREME_CONTRAST: f64 = 1e12;
/// More would crowd one another out of the cache.
const MOST_JOINT_TABLES: usize = 32;
const CELLS_AHEAD: usize = 16;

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
    pub graph: Arc<Graph>,
    /// Those of the faces and links of each part of the graph, m³.
    pub transmissibilities: Vec<Transmissibilities>,
    /// Each row's pore volume at the initial pressure, m³.
    pub pore_volume: Vec<f64>,
    pub total_pore_volume: f64,
    pub total_rows: f64,
    /// Each row's and ghost's `−g·x` from the middle of the mesh, and what a centrifuge adds, m²/s².
    pub geopotential: Arc<[f64]>,
    /// Each row's and ghost's; empty if there is only one.
    rock_types: Vec<u32>,
    /// Each phase's curves, rock type by rock type.
    curves: Vec<Curves>,
    /// The saturation up to which each of those cannot flow.
    critical_saturations: Vec<f64>,
    joint_tables: Vec<Option<JointTable>>,
    /// Each row's and ghost's `√(φ/k)`, where Leverett's scaling needs it, times the case's `capillary_scale`.
    leverett_scale: Vec<f64>,
    /// Whether capillary pressure can drive flow, on any rank.
    pub has_capillarity: bool,
    /// Whether a relative permeability on this rank reads the saturation of another phase.
    pub has_coupled_curves: bool,
    pub fluids: Vec<Fluid>,
    /// Whether a density or a viscosity is a table of the pressure.
    pub has_fluid_tables: bool,
    /// Pressures are stored less this, Pa, as neighbours may differ by pascals on top of 100 MPa.
    pub pressure_offset: f64,
    pub initial: State,
    /// Whether that is an equilibrium which has yet to settle.
    pub is_nearly_hydrostatic: bool,
    /// Each phase's pressure at its datum, Pa.
    datum_pressures: [f64; MAX_PHASES],
    /// Whether the initial pressure has been taken for another phase's than the reference, without the case saying so.
    has_inferred_phase: bool,
    /// Sorted by row.
    pub connections: Vec<Connection>,
    wells: Vec<WellLayout>,
    /// For each forcing, whether it is an end plate over several faces.
    pub shares_pressure: Vec<bool>,
    /// For each pressure boundary, its heading in the description and what lies outside it.
    pub outsides: Vec<(String, String)>,
    pub compartments: Compartments,
    /// The largest transmissibility times the largest fluidity, m³/(Pa s).
    pub largest_conductance: f64,
    /// What the last digit of a pressure drives through the tightest face, m³/s. Any slower flow is rest.
    pub least_rate: f64,
    /// Whether some faces are so much tighter than others that rounding drops them from a sum.
    pub has_extreme_contrast: bool,
    /// With van Leer's slopes.
    pub stencil: Option<Stencil>,
    skew: Option<Skew>,
    spin: Option<spin::Spin>,
}

impl Problem {
    pub fn new(case: &Case, host: &Host) -> Result<Self, Error> {
        let parallel = &host.parallelism;
        let phases = case.phases.len();
        parallel.agree(size::check(case, host))?;
        let mut mesh = Mesh::new(&case.mesh, parallel, host.partitioner)?;
        let accounts = &RefCell::new(case.accounts.clone());
        let gravity = case.gravity;
        let mut rock = Rock::new(case, &Sampler { mesh: &mesh, host, gravity, parts: case.mesh.parts, accounts })?;
        if parallel.ranks() > 1
            && case.mesh.split.is_none()
            && let Some(better) = mesh.rebalanced(parallel, &|cell| rock.is_active(cell))
        {
            mesh = better;
            rock = Rock::new(case, &Sampler { mesh: &mesh, host, gravity, parts: case.mesh.parts, accounts })?;
        }
        let sampler = Sampler { mesh: &mesh, host, gravity, parts: case.mesh.parts, accounts };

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

        let [total_rows] = parallel.sum([cell_of.len() as f64]);
        if total_rows == 0.0 {
            let error = case.rock.place.error("no cell has both porosity and permeability, so nothing can flow");
            return Err(error.with_help("give the rock a porosity and a permeability above 0"));
        }
        let [low, high] = mesh.bounds();
        let geopotential =
            |cell| -dot(case.gravity, core::array::from_fn(|k| mesh.centre(cell)[k] - low[k].midpoint(high[k])));
        let (rock_type, mut curves) = rock::classify(case, &mesh, &rock, active_with_ghosts());
        let typed = active_with_ghosts().zip(rock_type.iter().copied());
        let leverett_scale = parallel.agree(rock::capillary_scales(case, &rock, &mut curves, typed))?;

        let rows = Rows { cell_of: &cell_of, rock_type: &rock_type, curves: &curves, leverett_scale: &leverett_scale };
        let (mut initial, start) = initial::state(case, &sampler, &rock, &row_of, &rows)?;
        let Start { is_nearly_hydrostatic, datum_pressures, has_inferred_phase } = start;
        let mut pore_volume: Vec<f64> = cell_of.iter().map(|&cell| rock.pore_volume(&mesh, cell as usize)).collect();
        if let Some(reference) = case.rock.reference_pressure {
            parallel.agree(initial::compress_pores(case, reference, &initial, &mut pore_volume))?;
        }
        let [total_pore_volume] = parallel.sum([pore_volume.iter().sum()]);
        // The outlet's pressure is the one that must be resolved best, for its flux to balance.
        let outlet = case.forcings.iter().filter_map(|forcing| Some(forcing.held_pressure()?.after(0.0)));
        let [highest] = parallel.max([initial.pressure.iter().copied().fold(f64::MIN, f64::max)]);
        let pressure_offset = outlet.reduce(f64::min).unwrap_or(highest);
        initial.pressure.iter_mut().for_each(|pressure| *pressure -= pressure_offset);
        halo.extend(parallel, 1, &mut initial.pressure);
        halo.extend(parallel, phases, &mut initial.saturation);
        initial.remainder = alloc::vec![0.0; initial.pressure.len()];

        let (parts, transmissibilities) = transmissibility::connect(&mesh, &rock, &row_of, &cell_of, parallel);
        let fluids: Vec<Fluid> =
            case.phases.iter().map(|phase| Fluid::new(&phase.density, &phase.viscosity, pressure_offset)).collect();
        let spun_cells: Vec<usize> = active_with_ghosts().filter(|_| case.centrifuge.is_some()).collect();
        let mut problem = Self {
            case: case.clone(),
            accounts: accounts.take(),
            parallel: parallel.clone(),
            geopotential: active_with_ghosts().map(geopotential).collect(),
            graph: Arc::new(Graph { parts, halo }),
            has_fluid_tables: fluids.iter().any(Fluid::has_table),
            fluids,
            leverett_scale,
            has_capillarity: parallel.any(curves.iter().any(|curves| !curves.capillary.shape.is_constant())),
            has_coupled_curves: curves.iter().any(|curves| curves.relperm.is_coupled()),
            critical_saturations: curves.iter().map(|curves| curves.relperm.critical_saturation()).collect(),
            joint_tables: match JointTable::serves(phases) {
                true => curves.chunks(phases).take(MOST_JOINT_TABLES).map(JointTable::new).collect(),
                false => Vec::new(),
            },
            stencil: None,
            skew: None,
            spin: None,
            connections: Vec::new(),
            wells: Vec::new(),
            shares_pressure: Vec::new(),
            outsides: Vec::new(),
            compartments: Compartments::default(),
            largest_conductance: 0.0,
            has_extreme_contrast: false,
            least_rate: 0.0,
            mesh,
            rock,
            row_of,
            cell_of,
            transmissibilities,
            pore_volume,
            total_pore_volume,
            total_rows,
            rock_types: if curves.len() > phases { rock_type } else { Vec::new() },
            curves,
            pressure_offset,
            initial,
            is_nearly_hydrostatic,
            datum_pressures,
            has_inferred_phase,
        };
        datums::check(&problem)?;
        unsound::check_mesh(&problem)?;
        forcing::connect(&mut problem)?;
        problem.spin = spin::Spin::new(&problem, &spun_cells);
        initial::check_densities(&problem)?;
        problem.check_measured_places()?;
        compartments::find(&mut problem)?;
        let largest_transmissibility = problem.find_range_of_flow();
        problem.skew = Skew::new(&mut problem);
        if problem.has_extreme_contrast {
            unsound::check_closed_axes(&problem)?;
            compartments::check_enclosed(&problem, largest_transmissibility)?;
        }
        problem.stencil = case.solver.van_leer.then(|| Stencil::new(&problem));
        Ok(problem)
    }

    /// Gives the largest transmissibility, m³.
    fn find_range_of_flow(&mut self) -> f64 {
        let within = self.transmissibilities.iter().flat_map(|part| part.faces.iter().chain(&part.links).copied());
        let all = within.chain(self.connections.iter().map(|each| each.transmissibility)).filter(|&each| each > 0.0);
        let [inverse_least, largest] =
            self.parallel.max(all.fold([0.0_f64; 2], |[a, b], each| [a.max(1.0 / each), b.max(each)]));
        // A lone cell has no face, and any scale will do.
        let [least, largest] = if largest > 0.0 { [1.0 / inverse_least, largest] } else { [1e-20; 2] };
        let fluidities = || self.fluids.iter().map(|fluid| fluid.fluidity);
        self.least_rate = self.last_digit_of_pressure() * least * fluidities().fold(f64::MAX, f64::min);
        self.largest_conductance = largest * fluidities().fold(0.0, f64::max);
        self.has_extreme_contrast = largest > EXTREME_CONTRAST * least;
        largest
    }

    /// In Pa.
    pub fn last_digit_of_pressure(&self) -> f64 {
        f64::EPSILON * self.pressure_offset.abs().max(1.0)
    }

    /// The case's own, and those of its files.
    pub fn warnings(&self) -> Vec<Error> {
        self.case.warnings().to_vec()
    }

    pub fn selects(&self, selection: &Selection, cell: usize) -> bool {
        selection.holds(&self.mesh, &self.rock.facies, cell)
    }

    pub fn rows(&self) -> usize {
        self.cell_of.len()
    }

    /// For a loop over cells to fetch ahead, since an imported mesh's rows are in no like order.
    #[inline(always)]
    pub fn row_soon_after(&self, cell: usize) -> Option<isize> {
        self.row_of.get(cell + CELLS_AHEAD).filter(|&&row| row != INACTIVE).map(|&row| row as isize)
    }

    pub fn rows_with_ghosts(&self) -> usize {
        self.geopotential.len()
    }

    pub fn phases(&self) -> usize {
        self.fluids.len()
    }

    #[inline(always)]
    pub fn rock_laws<const P: usize>(&self) -> RockLaws<'_, P> {
        RockLaws {
            types: &self.rock_types,
            curves: self.curves.as_chunks().0,
            critical_saturations: self.critical_saturations.as_chunks().0,
            joint_tables: &self.joint_tables,
            leverett_scales: &self.leverett_scale,
        }
    }

    #[inline(always)]
    pub fn laws<const P: usize>(&self, row: usize) -> CellLaws<'_, P> {
        self.rock_laws().at(row)
    }

    pub fn rock_type(&self, row: usize) -> usize {
        self.rock_types.get(row).map_or(0, |&number| number as usize)
    }

    /// What [`Self::mobility`], which holds at the pressure offset, is multiplied by at another pressure.
    pub fn relative_fluidity(&self, phase: usize, pressure: f64) -> f64 {
        if self.has_fluid_tables { self.fluids[phase].fluidity_at(pressure) / self.fluids[phase].fluidity } else { 1.0 }
    }

    #[inline(always)]
    fn leverett_scale(&self, row: usize) -> f64 {
        self.leverett_scale.get(row).copied().unwrap_or(1.0)
    }

    /// For each of the first kinds of rock that rows have, the row whose `√(φ/k)` is nearest to their geometric mean.
    pub fn typical_rows(&self, most: usize) -> Vec<usize> {
        let logarithm = |row: usize| libm::log(self.leverett_scale(row));
        let typical = |kind: usize| {
            let rows = (0..self.rows()).filter(|&row| self.rock_type(row) == kind);
            let mean = rows.clone().map(logarithm).sum::<f64>() / rows.clone().count() as f64;
            rows.min_by(|&a, &b| (logarithm(a) - mean).abs().total_cmp(&(logarithm(b) - mean).abs()))
        };
        (0..self.curves.len() / self.phases()).filter_map(typical).take(most).collect()
    }

    // The next five serve code that is not generic in the number of phases.

    pub fn saturations<'a>(&self, state: &'a State, row: usize) -> &'a [f64] {
        &state.saturation[row * self.phases()..][..self.phases()]
    }

    pub fn relperm(&self, row: usize, phase: usize, saturations: &[f64]) -> ValueAndDerivative {
        self.curves_of(row, phase).relperm.at(saturations, phase)
    }

    pub fn mobility(&self, row: usize, phase: usize, saturations: &[f64]) -> f64 {
        self.relperm(row, phase, saturations).value * self.fluids[phase].fluidity
    }

    pub fn capillary(&self, row: usize, phase: usize, saturations: &[f64]) -> ValueAndDerivative {
        self.curves_of(row, phase).capillary.at(saturations, phase, self.leverett_scale(row))
    }

    pub fn can_flow(&self, state: &State, row: usize) -> bool {
        (0..self.phases()).any(|phase| self.relperm(row, phase, self.saturations(state, row)).value > 0.0)
    }

    /// The geometry of the correction, if two-point fluxes need correcting.
    #[inline(always)]
    pub fn skewed(&self) -> Option<&Skew> {
        self.skew.as_ref()
    }

    /// Each phase's, in a row.
    fn curves_in(&self, row: usize) -> &[Curves] {
        &self.curves[self.rock_type(row) * self.phases()..][..self.phases()]
    }

    pub fn curves_of(&self, row: usize, phase: usize) -> &Curves {
        &self.curves_in(row)[phase]
    }

    /// A row's pore volume, m³. It is linear in the pressure, or with a reference pressure of second order.
    #[inline(always)]
    pub fn pore_volume_at(&self, row: usize, pressure: f64) -> f64 {
        if self.case.rock.compressibility == 0.0 {
            return self.pore_volume[row];
        }
        let initial = self.initial.pressure[row];
        self.pore_volume[row] + self.pore_volume_derivative(row, pressure.midpoint(initial)) * (pressure - initial)
    }

    /// Its derivative by the pressure, m³/Pa. Midway between two pressures, that is also the chord's slope.
    #[inline(always)]
    pub fn pore_volume_derivative(&self, row: usize, pressure: f64) -> f64 {
        let rock = &self.case.rock;
        let growth = rock.reference_pressure.map_or(1.0, |reference| {
            let strain = |pressure: f64| rock.compressibility * (pressure + self.pressure_offset - reference);
            (1.0 + strain(pressure)) / initial::pore_growth(strain(self.initial.pressure[row]))
        });
        self.pore_volume[row] * rock.compressibility * growth
    }

    /// The highest pressure at which a density is zero.
    pub fn zero_density_pressure(&self) -> f64 {
        self.fluids.iter().map(|fluid| fluid.density.zero_pressure()).fold(f64::MIN, f64::max)
    }

    /// The pressure at which a row's pores close, or cease to shrink.
    #[inline(always)]
    pub fn zero_porosity_pressure(&self, row: usize) -> f64 {
        let rock = &self.case.rock;
        let from =
            rock.reference_pressure.map_or(self.initial.pressure[row], |reference| reference - self.pressure_offset);
        if rock.compressibility == 0.0 { f64::MIN } else { from - 1.0 / rock.compressibility }
    }

    /// Whether a rise of pressure makes room in a row.
    pub fn stores(&self, state: &State, row: usize) -> bool {
        let mut held = self.fluids.iter().zip(self.saturations(state, row));
        self.case.rock.compressibility > 0.0
            || held.any(|(fluid, &saturation)| saturation > 0.0 && fluid.density.is_compressible())
    }

    /// A volume of fluid that may move in an equilibrium, and yet be no flow, m³.
    pub fn stirring(&self) -> f64 {
        if self.case.initial.equilibrium.is_some() { 1e-8 * self.total_pore_volume } else { 0.0 }
    }

    pub fn is_compressible(&self) -> bool {
        self.case.rock.compressibility > 0.0 || self.fluids.iter().any(|fluid| fluid.density.is_compressible())
    }

    /// Whether no fluid and no rock depends on the pressure.
    pub fn is_rigid(&self) -> bool {
        !self.is_compressible() && !self.has_fluid_tables
    }

    pub fn update_ghosts(&self, state: &mut State, buffer: &mut HaloBuffer) {
        self.graph.halo.update(&self.parallel, 1, &mut state.pressure, buffer);
        self.graph.halo.update(&self.parallel, 1, &mut state.remainder, buffer);
        self.graph.halo.update(&self.parallel, self.phases(), &mut state.saturation, buffer);
    }
}

/// How messages refer to a cell.
fn name_cell(mesh: &Mesh, cell: usize) -> String {
    let [x, y, z] = mesh.centre(cell).map(Figure);
    format!("cell {} at ({x}, {y}, {z}) m", mesh.number(cell))
}
