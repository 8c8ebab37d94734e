//! Connections that share one pressure, as the faces behind a core holder's end plate do.
//!
//! That pressure is whatever makes them take the given rate. It is eliminated, so each one's share
//! depends on the cells of all: a Schur complement of rank one in the Jacobian.

use alloc::vec::Vec;

use super::Forcings;
use super::flow::ConnectionFlow;
use super::gauge::head_to_face;
use crate::lanes::Lanes;
use crate::linear::block::{Block, Vector};
use crate::mesh::dot;
use crate::problem::{Connection, InjectionRate, Problem, Rates, State};
use crate::solver::equations::{self, saturation_changes, weights};
use crate::solver::flux::{Cell, densities};

#[derive(Clone, Copy)]
pub(super) struct SharedPressure {
    /// At the height of the middle of the mesh, it is `level + rise`, Pa. The level is near the
    /// cells' pressures, so that the small drop to them is not lost to rounding.
    level: f64,
    rise: f64,
    /// Of the fluid that is injected, kg/m³.
    density: f64,
    /// The volume rate that the open connections take at this pressure, m³/s.
    intake: f64,
    pub total: InjectionRate,
}

/// A connection takes `conductance · drop`, m³/s, where that is positive.
#[derive(Clone, Copy)]
struct Drive {
    conductance: f64,
    drop: f64,
}

/// The sums of some connections' conductances and of their rates, over all ranks.
fn totals(problem: &Problem, drives: impl Iterator<Item = Drive>) -> [f64; 2] {
    let add = |[conductance, rate]: [f64; 2], each: Drive| {
        [conductance + each.conductance, rate + each.conductance * each.drop]
    };
    problem.parallel.sum(drives.fold([0.0; 2], add))
}

impl SharedPressure {
    /// There is none without a rate, or with nothing mobile behind the connections; they then share by area.
    pub fn find<const P: usize>(problem: &Problem, forcing: usize, rates: &Rates, state: &State) -> Option<Self> {
        let own = problem.connections.iter().filter(|connection| connection.forcing == forcing);
        let faces: Vec<(&Connection, Cell<P>)> =
            own.map(|connection| (connection, Cell::new(problem, state, connection.row))).collect();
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
        let mut shared = Self { level: 0.0, rise: 0.0, density: mass_rate / volume_rate, intake: 0.0, total };
        let shortfalls = faces.iter().map(|(connection, cell)| shared.drive(problem, connection, cell).drop);
        shared.level = -problem.parallel.max([shortfalls.fold(f64::MIN, f64::max)])[0];

        // Each round drops the connections that would flow back, until none does.
        let mut open = f64::INFINITY;
        for round in 0.. {
            let drives = faces.iter().map(|(connection, cell)| shared.drive(problem, connection, cell));
            let [conductance, intake] = totals(problem, drives.filter(|drive| round == 0 || drive.drop > 0.0));
            shared.intake = intake;
            if conductance >= open || !conductance.is_normal() {
                break;
            }
            open = conductance;
            shared.rise += (volume_rate - intake) / conductance;
        }
        (shared.intake > 0.0).then_some(shared)
    }

    /// The injected phase that needs the highest pressure to enter a cell. No other phase touches the plate's fluid.
    fn entering<const P: usize>(&self, cell: &Cell<P>) -> usize {
        let injected = (0..P).filter(|&a| self.total.volume[a] + self.total.mass[a] > 0.0);
        injected.min_by(|&a, &b| cell.capillary[a].total_cmp(&cell.capillary[b])).unwrap_or(P - 1)
    }

    fn drive<const P: usize>(&self, problem: &Problem, connection: &Connection, cell: &Cell<P>) -> Drive {
        let height = cell.height - dot(problem.case.gravity, connection.offset);
        let head = self.density * height + head_to_face(problem, connection, cell);
        let resting = cell.pressure - cell.capillary[self.entering(cell)] + head;
        Drive {
            conductance: connection.transmissibility * cell.mobility.sum(),
            drop: (self.level - resting) + (self.rise - cell.remainder),
        }
    }

    /// A connection's share of the rate. Nothing flows back.
    pub fn rate<const P: usize>(&self, problem: &Problem, connection: &Connection, cell: &Cell<P>) -> InjectionRate {
        let Drive { conductance, drop } = self.drive(problem, connection, cell);
        let share = conductance * drop.max(0.0) / self.intake;
        let [volume, mass] = [self.total.volume, self.total.mass].map(|total| total.map(|rate| share * rate));
        InjectionRate { volume, mass }
    }

    /// How a connection's rate at the drop `drive` changes with its cell's unknowns, if this pressure holds.
    fn slope<const P: usize, const N: usize>(
        &self,
        problem: &Problem,
        connection: &Connection,
        cell: &Cell<P>,
        Drive { conductance, drop }: Drive,
    ) -> Vector<N> {
        let sinking = dot(problem.case.gravity, connection.offset);
        let entering = self.entering(cell);
        // The head to the face follows the mobilities, through the density of what moves.
        let head = Lanes([sinking; P]) / cell.specific_volume - head_to_face(problem, connection, cell);
        let mut by_saturation = cell.mobility_slope * (Lanes([drop.max(0.0); P]) - head) * connection.transmissibility;
        by_saturation[entering] += conductance * cell.capillary_slope[entering];
        let swelling = connection.transmissibility * sinking * (cell.mobility * densities::<P>(problem).psi).sum();
        core::array::from_fn(|column| {
            let unit: Vector<N> = core::array::from_fn(|k| f64::from(k == column));
            (by_saturation * Lanes(saturation_changes(&unit))).sum() - (conductance + swelling) * unit[0]
        })
    }
}

/// One open connection's part in Newton's system.
struct SchurRow<const N: usize> {
    row: usize,
    connection: usize,
    forcing: usize,
    /// What the whole rate adds to this row's equations.
    load: Vector<N>,
    /// How its share changes with the row's unknowns, if the shared pressure holds.
    slope: Vector<N>,
    /// Its share in the linear model, less that in the residual. Zero once the open connections are known.
    excess: f64,
    /// Its part of what the others turn away.
    portion: f64,
}

impl<const N: usize> SchurRow<N> {
    fn response(&self, x: &[Vector<N>]) -> f64 {
        (Lanes(self.slope) * Lanes(x[self.row])).sum()
    }
}

/// What eliminating the shared pressures adds to Newton's system.
#[derive(Default)]
pub(in crate::solver) struct SchurRows<const N: usize>(Vec<SchurRow<N>>);

impl<const N: usize> SchurRows<N> {
    /// Linearises about the connections that would be fed at the pressure which the last system gave.
    /// This is the primal-dual active set method; taking those that are fed now would cycle.
    pub fn update<const P: usize>(
        &mut self,
        problem: &Problem,
        forcings: &Forcings,
        cells: &[Cell<P>],
        dt: f64,
        scale: f64,
    ) {
        let last = core::mem::take(&mut self.0);
        for (forcing, shared) in forcings.shared.iter().enumerate() {
            let Some(shared) = shared else { continue };
            let own = problem.connections.iter().filter(|connection| connection.forcing == forcing);
            let mut faces: Vec<(&Connection, Drive)> =
                own.map(|connection| (connection, shared.drive(problem, connection, &cells[connection.row]))).collect();
            let was_open = |connection: &Connection| {
                last.binary_search_by_key(&(forcing, connection.index), |row| (row.forcing, row.connection)).is_ok()
            };
            let [conductance, intake] =
                totals(problem, faces.iter().filter(|face| was_open(face.0)).map(|face| face.1));
            let rise = ((shared.intake - intake) / conductance).max(0.0);
            faces.retain(|(_, drive)| conductance == 0.0 || drive.drop + rise > 0.0);
            let [conductance, intake] = totals(problem, faces.iter().map(|face| face.1));
            let rise = (shared.intake - intake) / conductance;

            self.0.extend(faces.into_iter().map(|(connection, drive)| {
                let cell = &cells[connection.row];
                let portion = drive.conductance / conductance;
                let slope: Vector<N> =
                    shared.slope(problem, connection, cell, Drive { drop: drive.drop + rise, ..drive });
                let whole = ConnectionFlow::injection(&densities(problem), &shared.total, dt, cell);
                SchurRow {
                    row: connection.row,
                    connection: connection.index,
                    forcing,
                    load: equations::rows(&weights(scale, cell), &whole.mass),
                    // A connection on its own takes all, whatever its cell does.
                    slope: if portion < 1.0 { slope.map(|slope| slope / shared.intake) } else { [0.0; N] },
                    excess: drive.conductance * (drive.drop + rise - drive.drop.max(0.0)) / shared.intake,
                    portion,
                }
            }));
        }
    }

    /// For each open connection: its row, what it adds to that row's diagonal block, and what to its right side.
    pub fn local_terms(&self) -> impl Iterator<Item = (usize, Block<N>, Vector<N>)> {
        self.0.iter().map(|each| {
            let load = Lanes(each.load);
            (each.row, each.slope.map(|slope| (load * slope).0), (load * -each.excess).0)
        })
    }

    /// Adds the term of rank one, times `x`, to `y`.
    pub fn add_product(&self, problem: &Problem, x: &[Vector<N>], y: &mut [Vector<N>]) {
        self.each_turned_away(problem, x, |each, taken| {
            y[each.row] = (Lanes(y[each.row]) + Lanes(each.load) * taken).0
        });
    }

    /// Sets, for each open connection, what a solution of the system adds to its share of the rate.
    pub fn share_changes(&self, problem: &Problem, change: &[Vector<N>], shares: &mut [f64]) {
        self.each_turned_away(problem, change, |each, taken| {
            shares[each.connection] = each.excess + each.response(change) + taken
        });
    }

    /// Gives each open connection its part of the share that all turn away under a change `x`.
    fn each_turned_away(&self, problem: &Problem, x: &[Vector<N>], mut take: impl FnMut(&SchurRow<N>, f64)) {
        for forcing in (0..problem.case.forcings.len()).filter(|&index| problem.case.forcings[index].shares_pressure) {
            let rows = || self.0.iter().filter(|each| each.forcing == forcing);
            let [gained] = problem.parallel.sum([rows().map(|each| each.response(x)).sum()]);
            rows().for_each(|each| take(each, -each.portion * gained));
        }
    }
}
