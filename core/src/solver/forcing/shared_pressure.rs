//! Connections that share one pressure, as the faces behind a core holder's end plate do.
//!
//! That pressure is whatever makes them take the given rate. It is eliminated, so each one's share
//! depends on the cells of all: a Schur complement of rank one in the Jacobian.

use alloc::vec::Vec;

use super::flow::ConnectionFlow;
use super::schur::{Elimination, ShareChange};
use crate::lanes::Lanes;
use crate::linear::SchurRow;
use crate::linear::block::Vector;
use crate::problem::{Connection, InjectionRate, Problem, Rates, State};
use crate::solver::attempt::Attempt;
use crate::solver::cell_table::CellTable;
use crate::solver::equations::{self, by_unknowns, weights};
use crate::solver::fluids::Fluids;
use crate::solver::properties::CellProperties;

#[derive(Clone, Copy)]
pub(super) struct SharedPressure {
    /// At the height of the middle of the mesh, it is `level + rise`, Pa. The level is near the
    /// cells' pressures, so that the small drop to them is not lost to rounding.
    level: f64,
    rise: f64,
    /// Of the fluid that is injected, kg/m³.
    density: f64,
    /// The volume rate that the open connections take at this pressure, m³/s.
    total_inflow: f64,
    pub total: InjectionRate,
}

/// A connection takes `conductance · drop`, m³/s, where that is positive.
#[derive(Clone, Copy)]
struct Inflow {
    conductance: f64,
    drop: f64,
}

/// What the weight of the moving fluid adds to a pressure between a cell's centre and its face, Pa.
pub(super) fn head_to_face<const P: usize>(connection: &Connection, cell: &CellProperties<P>) -> f64 {
    let density = (cell.mobility / cell.specific_volume).sum() / cell.mobility.sum().max(f64::MIN_POSITIVE);
    density * connection.fall
}

/// The sums of some connections' conductances and of their rates, over all ranks.
fn totals(problem: &Problem, inflows: impl Iterator<Item = Inflow>) -> [f64; 2] {
    let add = |[conductance, rate]: [f64; 2], each: Inflow| {
        [conductance + each.conductance, rate + each.conductance * each.drop]
    };
    problem.parallel.sum(inflows.fold([0.0; 2], add))
}

impl SharedPressure {
    /// There is none without a rate, or with nothing mobile behind the connections; they then share by area.
    pub fn find<const P: usize>(problem: &Problem, forcing: usize, rates: &Rates, state: &State) -> Option<Self> {
        let own = problem.connections.iter().filter(|connection| connection.forcing == forcing);
        let faces: Vec<(&Connection, CellProperties<P>)> =
            own.map(|connection| (connection, CellProperties::new(problem, state, connection.row))).collect();
        let mut total = InjectionRate::default();
        let mut volume_rate = 0.0;
        let mut mass_rate = 0.0;
        for (connection, cell) in &faces {
            let InjectionRate { volume, mass } = problem.injection(connection, rates);
            for a in 0..P {
                total.volume[a] += volume[a];
                total.mass[a] += mass[a];
                volume_rate += volume[a] + mass[a] * cell.specific_volume[a];
                mass_rate += mass[a] + volume[a] / cell.specific_volume[a];
            }
        }
        let [volume_rate, mass_rate] = problem.parallel.sum([volume_rate, mass_rate]);
        if volume_rate == 0.0 {
            return None;
        }
        let total =
            InjectionRate { volume: problem.parallel.sum(total.volume), mass: problem.parallel.sum(total.mass) };
        let mut shared = Self { level: 0.0, rise: 0.0, density: mass_rate / volume_rate, total_inflow: 0.0, total };
        let drops = faces.iter().map(|(connection, cell)| shared.inflow(connection, cell).drop);
        shared.level = -problem.parallel.max([drops.fold(f64::MIN, f64::max)])[0];

        // Each round drops the connections that would flow back, until none does.
        let mut open = f64::INFINITY;
        for round in 0.. {
            let inflows = faces.iter().map(|(connection, cell)| shared.inflow(connection, cell));
            let [conductance, total_inflow] = totals(problem, inflows.filter(|inflow| round == 0 || inflow.drop > 0.0));
            shared.total_inflow = total_inflow;
            if conductance >= open || !conductance.is_normal() {
                break;
            }
            open = conductance;
            shared.rise += (volume_rate - total_inflow) / conductance;
        }
        (shared.total_inflow > 0.0).then_some(shared)
    }

    /// The injected phase that needs the highest pressure to enter a cell. No other phase touches the plate's fluid.
    fn entering<const P: usize>(&self, cell: &CellProperties<P>) -> usize {
        let injected = (0..P).filter(|&a| self.total.volume[a] + self.total.mass[a] > 0.0);
        injected.min_by(|&a, &b| cell.capillary[a].total_cmp(&cell.capillary[b])).unwrap_or(P - 1)
    }

    fn inflow<const P: usize>(&self, connection: &Connection, cell: &CellProperties<P>) -> Inflow {
        let geopotential = cell.geopotential - connection.fall;
        let head = self.density * geopotential + head_to_face(connection, cell);
        let at_rest = cell.pressure - cell.capillary[self.entering(cell)] + head;
        Inflow {
            conductance: connection.transmissibility * cell.mobility.sum(),
            drop: (self.level - at_rest) + (self.rise - cell.remainder),
        }
    }

    /// A connection's share of the rate. Nothing flows back.
    pub fn rate<const P: usize>(&self, connection: &Connection, cell: &CellProperties<P>) -> InjectionRate {
        let Inflow { conductance, drop } = self.inflow(connection, cell);
        let share = conductance * drop.max(0.0) / self.total_inflow;
        let [volume, mass] = [self.total.volume, self.total.mass].map(|total| total.map(|rate| share * rate));
        InjectionRate { volume, mass }
    }

    /// How a connection's rate at the drop of `inflow` changes with its cell's unknowns, if this pressure holds.
    fn derivative<const P: usize, const N: usize>(
        &self,
        problem: &Problem,
        connection: &Connection,
        cell: &CellProperties<P>,
        Inflow { conductance, drop }: Inflow,
    ) -> Vector<N> {
        let gravity_work = connection.fall;
        let entering = self.entering(cell);
        // The head to the face follows the mobilities, through the density of what moves.
        let head = Lanes([gravity_work; P]) / cell.specific_volume - head_to_face(connection, cell);
        let mut by_saturation =
            cell.mobility_derivative * (Lanes([drop.max(0.0); P]) - head) * connection.transmissibility;
        by_saturation[entering] += conductance * cell.capillary_derivative[entering];
        let fluids = Fluids::<P>::of(problem);
        let through_fluids = fluids.mobility_growth(cell.pressure) * (Lanes([drop.max(0.0); P]) - head)
            - fluids.density_derivative(cell.pressure) * gravity_work;
        by_unknowns(connection.transmissibility * (cell.mobility * through_fluids).sum() - conductance, by_saturation)
    }

    /// Linearises about the connections that would be fed at the pressure which the last system gave.
    /// This is the primal-dual active set method; taking those that are fed now would cycle.
    pub fn eliminate<const P: usize, const N: usize>(
        &self,
        attempt: &Attempt,
        forcing: usize,
        cells: &CellTable<P>,
        was_open: &[bool],
        system: &mut Elimination<N>,
    ) {
        let problem = attempt.problem;
        let own = problem.connections.iter().filter(|connection| connection.forcing == forcing);
        let mut faces: Vec<(&Connection, Inflow)> =
            own.map(|connection| (connection, self.inflow(connection, &cells.at(connection.row)))).collect();
        let [conductance, total_inflow] =
            totals(problem, faces.iter().filter(|face| was_open[face.0.index]).map(|face| face.1));
        let rise = ((self.total_inflow - total_inflow) / conductance).max(0.0);
        faces.retain(|(_, inflow)| conductance == 0.0 || inflow.drop + rise > 0.0);
        let [conductance, total_inflow] = totals(problem, faces.iter().map(|face| face.1));
        let rise = (self.total_inflow - total_inflow) / conductance;

        // The unknown is the share of the rate that all would gain. Each gives that back by its conductance.
        let (unknown, group) = system.new_unknown(1);
        for (connection, inflow) in faces {
            let (row, cell) = (connection.row, &cells.at(connection.row));
            let weight = inflow.conductance / conductance;
            let derivative: Vector<N> =
                self.derivative(problem, connection, cell, Inflow { drop: inflow.drop + rise, ..inflow });
            // A connection on its own takes all, whatever its cell does.
            let derivative =
                derivative.map(|derivative| if weight < 1.0 { derivative / self.total_inflow } else { 0.0 });
            let whole = ConnectionFlow::injection(&Fluids::of(problem), &self.total, attempt.dt, cell);
            let whole_rate = Lanes::<N>(equations::rows(weights(attempt.row_scale(), cell), whole.mass));
            // Its share in the linear model, less that in the residual. Zero once the open connections are known.
            let excess = inflow.conductance * (inflow.drop + rise - inflow.drop.max(0.0)) / self.total_inflow;
            system.add_to_row(
                row,
                &derivative.map(|derivative| (whole_rate * derivative).0),
                &(whole_rate * -excess).0,
            );
            system.add_term(
                SchurRow { row, unknown, group, effect: (whole_rate * -weight).0, derivative },
                ShareChange { connection: connection.index, constant: excess, by_own: 1.0, by_all: -weight },
            );
        }
    }
}
