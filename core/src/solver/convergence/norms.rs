//! The sums and extremes over cells from which convergence is measured.

use crate::lanes::Lanes;
use crate::linear::{MatrixPart, Part, rows_of};
use crate::parallel::rarely;
use crate::problem::State;
use crate::solver::accumulation::Accumulation;
use crate::solver::assembly::Assembler;
use crate::solver::attempt::{Attempt, WorstCell};
use crate::solver::equations::saturation_stiffness;
use crate::solver::fluids::with_fluids;
use crate::solver::properties::CellProperties;

/// The share of a term that rounding may leave in a sum of a few.
pub(super) const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// Flow through a cell dilutes an error in it. Another phase's flow counts up to so many pore volumes,
/// or a cell with almost no pores could hold any saturation.
const MOST_DILUTION: f64 = 4.0;

/// `r` is a cell's residual of one phase as a volume. Volumes are in m³, masses in kg and pressures in Pa.
#[derive(Clone, Copy)]
pub(super) struct Norms<const P: usize> {
    /// Where CNV is largest.
    pub worst_cell: WorstCell,
    /// The largest of any cell.
    pub courant: f64,
    pub pressure_error: f64,
    pub highest_pressure: f64,
    pub lowest_pressure: f64,
    /// `Σ |r|` of each phase, and the same less each cell's `rounding`.
    pub residual: Lanes<P>,
    pub beyond_rounding: Lanes<P>,
    /// The pressure equation's: the sum over cells of `|r₁ + … + r_P|`.
    pub total_residual: f64,
    /// The most that rounding could leave in that, and what rounding the saturations does leave.
    pub rounding: f64,
    pub saturation_rounding: f64,
    /// What cells gained or lost, plus what passed through connections. Each parcel counts at both its ends.
    pub moved_volume: Lanes<P>,
    pub moved_mass: Lanes<P>,
    /// `Σ r` as a mass, and what rounding could leave in it.
    pub imbalance: Lanes<P>,
    pub mass_rounding: Lanes<P>,
}

impl<const P: usize> Norms<P> {
    pub const ZERO: Self = Self {
        worst_cell: WorstCell { error: 0.0, row: 0, phase: 0 },
        courant: 0.0,
        pressure_error: 0.0,
        highest_pressure: f64::MIN,
        lowest_pressure: f64::MAX,
        residual: Lanes::ZERO,
        beyond_rounding: Lanes::ZERO,
        total_residual: 0.0,
        rounding: 0.0,
        saturation_rounding: 0.0,
        moved_volume: Lanes::ZERO,
        moved_mass: Lanes::ZERO,
        imbalance: Lanes::ZERO,
        mass_rounding: Lanes::ZERO,
    };

    /// The fields that add up over parts and ranks.
    pub fn sums(&mut self) -> impl Iterator<Item = &mut f64> {
        let Self { residual, beyond_rounding, moved_volume, moved_mass, imbalance, mass_rounding, .. } = self;
        let by_phase = [residual, beyond_rounding, moved_volume, moved_mass, imbalance, mass_rounding];
        let totals = [&mut self.total_residual, &mut self.rounding, &mut self.saturation_rounding];
        by_phase.into_iter().flat_map(|lanes| &mut lanes.0).chain(totals)
    }

    pub fn merge(mut self, mut other: Self) -> Self {
        self.sums().zip(other.sums()).for_each(|(sum, more)| *sum += *more);
        Self {
            worst_cell: if other.worst_cell.error > self.worst_cell.error { other.worst_cell } else { self.worst_cell },
            courant: self.courant.max(other.courant),
            pressure_error: self.pressure_error.max(other.pressure_error),
            highest_pressure: self.highest_pressure.max(other.highest_pressure),
            lowest_pressure: self.lowest_pressure.min(other.lowest_pressure),
            ..self
        }
    }

    pub fn of_part<const N: usize>(
        attempt: &Attempt,
        state: &State,
        assembler: &Assembler<P>,
        part: &Part,
        blocks: &MatrixPart<N>,
    ) -> Self {
        let problem = attempt.problem;
        let heaviest = problem.fluids.iter().map(|fluid| fluid.density.rho0).fold(0.0, f64::max);
        let unscale = 1.0 / attempt.row_scale();
        let mut norms = Self::ZERO;
        with_fluids!(problem, |fluids| {
            rows_of!(rows = part);
            let cells = assembler.cells.of_part(fluids, part, rows);
            let (balances, diagonals) = (rows.by_row(part.of(&assembler.balances)), rows.by_row(&blocks.diagonal));
            let accumulation = Accumulation::new(attempt, state, part);
            // Apart from the rest, these stay in registers.
            let mut sums = Self::ZERO;
            let mut throughput = Lanes::ZERO;
            for i in rows.iter() {
                let (row, cell, balance, diagonal) =
                    (part.rows.start + i.index(), &cells.at(i), &balances[i], &diagonals[i]);
                let pore_volume = accumulation.pore_volume(fluids, i.index(), cell.pressure);
                let residual = balance.residual * cell.specific_volume;
                let passing = balance.throughput * (cell.specific_volume * 0.5);
                let gained = accumulation.at(fluids, i.index()).abs();
                // The volume that leaves for each pascal, m³/Pa.
                let conductance = unscale * Lanes(diagonal[0]).sum().abs();
                let pressure_rounding = ROUNDING * potential_size(cell, heaviest);
                let saturation_rounding =
                    ROUNDING * (pore_volume + passing.sum() + unscale * saturation_stiffness(diagonal));
                let rounding = saturation_rounding + pressure_rounding * conductance;
                let excess = residual.abs() - rounding;
                let total_residual = residual.sum().abs();

                let diluted = passing + (pore_volume + least_of(passing.sum(), MOST_DILUTION * pore_volume));
                let may_be_worst = excess.exceeds(diluted * norms.worst_cell.error).any() || total_residual.is_nan();
                if may_be_worst || passing.exceeds(Lanes([norms.courant * pore_volume; P])).any() {
                    norms.add_extremes(row, passing / pore_volume, excess / diluted);
                }
                if total_residual > norms.pressure_error * conductance {
                    rarely();
                    // Rounding a saturation moves no volume in all, so it excuses nothing here.
                    let coupling = diagonal[1..].iter().map(|column| Lanes(*column).sum().abs()).sum::<f64>();
                    let noise = ROUNDING * ((gained * cell.specific_volume + passing).sum() + unscale * coupling);
                    let error = (total_residual - noise) / conductance - pressure_rounding;
                    norms.pressure_error = norms.pressure_error.max(error);
                }
                sums.residual += residual.abs();
                sums.beyond_rounding += excess.max(Lanes::ZERO);
                sums.total_residual += total_residual;
                sums.rounding += rounding;
                sums.saturation_rounding += saturation_rounding;
                sums.moved_volume += gained * cell.specific_volume;
                sums.moved_mass += gained;
                sums.imbalance += balance.residual;
                throughput += balance.throughput;
            }
            [sums.lowest_pressure, sums.highest_pressure] = range(part.of(&state.pressure));
            norms = norms.merge(Self { mass_rounding: throughput * ROUNDING, ..sums });
        });
        norms.add_connections(attempt, assembler, part, heaviest);
        // Rounding a saturation changes a mass by a share of what the pores would hold.
        let pore_volume = problem.total_pore_volume * part.rows.len() as f64 / problem.total_rows;
        norms.mass_rounding += Lanes::of(|a| ROUNDING * pore_volume * problem.fluids[a].density.rho0.abs());
        norms
    }

    #[cold]
    #[inline(never)]
    fn add_extremes(&mut self, row: usize, courant: Lanes<P>, errors: Lanes<P>) {
        for a in 0..P {
            let error = if errors[a].is_nan() { f64::INFINITY } else { errors[a] };
            if error > self.worst_cell.error {
                self.worst_cell = WorstCell { error, row, phase: a };
            }
            self.courant = self.courant.max(courant[a]);
        }
    }

    fn add_connections(&mut self, attempt: &Attempt, assembler: &Assembler<P>, part: &Part, heaviest: f64) {
        for connection in attempt.problem.connections_of(part.rows.clone()) {
            let cell = &assembler.cells.at(connection.row);
            let flow = assembler.conditions.flow(attempt.problem, connection, attempt.dt, cell);
            let by_pressure = flow.by_pressure.abs() * potential_size(cell, heaviest);
            self.moved_volume += flow.mass.abs() * cell.specific_volume;
            self.moved_mass += flow.mass.abs();
            self.mass_rounding += flow.by_saturation.iter().fold(by_pressure, |sum, by| sum + by.abs()) * ROUNDING;
        }
    }
}

/// The size of the terms whose difference drives a flux, Pa, where no density is above `heaviest`.
#[inline(always)]
fn potential_size<const P: usize>(cell: &CellProperties<P>, heaviest: f64) -> f64 {
    cell.pressure.abs()
        + heaviest * cell.geopotential.abs()
        + cell.capillary[..P - 1].iter().fold(-0.0, |sum, capillary| sum + capillary.abs())
}

/// One instruction, where `f64::min` takes three to care for NaN.
#[inline(always)]
fn least_of(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// The least and the greatest.
#[inline(always)]
fn range(values: &[f64]) -> [f64; 2] {
    let (pairs, last) = values.as_chunks::<2>();
    let all = pairs.iter().copied().chain(last.iter().map(|&value| [value; 2])).map(Lanes);
    let [low, high] =
        all.fold([Lanes([f64::MAX; 2]), Lanes([f64::MIN; 2])], |[low, high], pair| [pair.min(low), pair.max(high)]);
    [low[0].min(low[1]), high[0].max(high[1])]
}
