//! Closes each substance's total mass balance without another linear solve.
//!
//! A loose linear solve leaves a small imbalance. Interior fluxes cancel in the total, so one Newton step on `P` numbers
//! removes it: a uniform shift of the pressure, and for each other phase an *exchange* of saturation with the reference
//! phase wherever both can move. Convergence is checked afterwards, by sums in which nothing cancels.

use itertools::izip;

use crate::ad::{Dual, Duals};
use crate::lanes::Lanes;
use crate::laws::Laws;
use crate::linear::block::{self, Block};
use crate::linear::{Matrix, MatrixPart, Part};
use crate::parallel::{HaloBuffer, inlined, vectorised};
use crate::problem::{State, Unknowns, saturation_changes};
use crate::solver::attempt::Attempt;
use crate::solver::discrete::{Assembler, Conditions, Kernel, is_common};
use crate::solver::equations::{Correction, saturation_stiffness};
use crate::solver::model::Model;
use crate::solver::nonlinear::convergence::Convergence;

/// At rest Newton's change of pressure is noise, and a shift of this fraction of the pressure is allowed besides.
const HARMLESS_SHIFT: f64 = 1e-9;

#[derive(Default)]
pub(in crate::solver::nonlinear) struct TotalMass {
    /// Whether it was due for the last iterate, and whether that has ever raised this attempt's residual.
    was_due: bool,
    has_backfired: bool,
    buffer: HaloBuffer,
}

impl TotalMass {
    /// Whether the iterate after the `last` one is to be corrected. It must be asked once in each iteration.
    pub fn is_due(&mut self, &Attempt { tuning, .. }: &Attempt, last: &Convergence) -> bool {
        let backfires = self.was_due && last.growth > tuning.total_mass_growth;
        self.has_backfired = last.iterations > 0 && (self.has_backfired || backfires);
        self.was_due = !self.has_backfired && last.excess() * last.contraction < tuning.total_mass_within;
        self.was_due
    }

    /// Does nothing if the pressure would move by more than the root mean square of Newton's `correction` to it, or if
    /// the exchanges would cause more of a residual than `last` allows. All ranks call it together.
    pub fn correct<const P: usize, const N: usize, K: Kernel<P>>(
        &mut self,
        attempt: &Attempt,
        assembler: &mut Assembler<P, K>,
        jacobian: &Matrix<N>,
        correction: &Correction,
        last: &Convergence,
        state: &mut State,
    ) {
        let Attempt { domain, medium, .. } = *attempt;
        let Conditions { forcings, non_orthogonal, .. } = &mut assembler.conditions;
        if domain.skew.is_some() {
            domain.update_ghosts(state, &mut self.buffer);
        }
        forcings.solve(attempt, state);
        non_orthogonal.update_at_connections(attempt, forcings, state);
        let parts =
            domain.parallel.map(jacobian.parts(), |part| Totals::of_part(attempt, assembler, correction, state, part));
        let mut totals = parts.into_iter().fold(Totals::ZERO, Totals::plus);
        domain.parallel.sum_in_place(&mut totals.sums());

        let shifts = totals.solve(Lanes::of(|a| 1.0 / medium.fluids[a].density.rho0));
        let residual: f64 =
            izip!(&shifts[1..], totals.residual_by_exchange.0).map(|(shift, by)| shift.abs() * by).sum();
        let largest_shift =
            libm::sqrt(totals.squared_correction / domain.total_rows) + HARMLESS_SHIFT * medium.pressure_offset.abs();
        if !(shifts[0].abs() <= largest_shift && residual <= last.allowed) {
            return;
        }
        domain.parallel.for_each(jacobian.parts().zip(state.split(&domain.graph)), |((part, blocks), unknowns)| {
            vectorised!(if is_common(P, N), {
                let (laws, unscale, shifts) = (&K::laws(medium), 1.0 / attempt.row_scale(), Lanes(shifts));
                let (first, diagonals) = (part.rows.start, &blocks.diagonal[..part.rows.len()]);
                unknowns.update(
                    diagonals.len(),
                    #[inline(always)]
                    |i, x| {
                        let change = (shifts * Exchange::new::<N, K::Model>(laws, first + i, &x, &diagonals[i], unscale).change).0;
                        // Sealed, incompressible rock has its level from elsewhere.
                        let rise = if domain.compartments.of_row(first + i).is_some() { 0.0 } else { change[0] };
                        x.moved(rise, K::Model::bounded(laws, x.saturation.value + saturation_changes(&change)))
                    },
                );
            })
        });
    }
}

/// One row's part in the shift and the exchanges.
struct Exchange<const P: usize> {
    /// What a unit of each does to the row's variable of the same number.
    change: Lanes<P>,
    /// The size of the residual that a unit of each exchange would cause there, m³.
    residual: Lanes<P>,
}

impl<const P: usize> Exchange<P> {
    /// A row takes no part if the phase or the reference phase is immobile, and little where capillarity is stiff.
    #[inline(always)]
    fn new<const N: usize, M: Model<P>>(
        laws: &Laws<P>,
        row: usize,
        x: &Unknowns<P, 0>,
        diagonal: &Block<N>,
        unscale: f64,
    ) -> Self {
        let mobile = M::freedom(laws, row, x);
        let (pores, by_saturation) = (laws.pores.volumes[row], 0.5 * unscale * saturation_stiffness(diagonal));
        let residual = mobile * (mobile[P - 1] * pores);
        let stiffness = if by_saturation > pores { by_saturation } else { pores };
        Self { change: Lanes::of(|k| if k == 0 { 1.0 } else { residual[k - 1] / stiffness }), residual }
    }
}

/// Sums over cells.
struct Totals<const P: usize> {
    /// Each substance's residual, kg, with its derivatives by the shift of pressure and then by each exchange.
    imbalance: Duals<P, P>,
    residual_by_exchange: Lanes<P>,
    /// The sum of the squares of Newton's correction to the pressures, Pa².
    squared_correction: f64,
}

impl<const P: usize> Totals<P> {
    const ZERO: Self = Self {
        imbalance: Dual { value: Lanes::ZERO, derivatives: [Lanes::ZERO; P] },
        residual_by_exchange: Lanes::ZERO,
        squared_correction: 0.0,
    };

    fn sums(&mut self) -> impl Iterator<Item = &mut f64> {
        let Dual { value, derivatives } = &mut self.imbalance;
        let lanes = derivatives.iter_mut().chain([value, &mut self.residual_by_exchange]);
        lanes.flat_map(|lanes| &mut lanes.0).chain([&mut self.squared_correction])
    }

    fn plus(mut self, mut other: Self) -> Self {
        self.sums().zip(other.sums()).for_each(|(sum, more)| *sum += *more);
        self
    }

    /// Adds a term of a row's residual, which has its derivatives by that row's variables.
    #[inline(always)]
    fn add(&mut self, mass: Duals<P, P>, exchange: &Exchange<P>) {
        self.imbalance = self.imbalance + Duals::new(mass.value, |k| mass.derivatives[k] * exchange.change[k]);
    }

    fn of_part<const N: usize, K: Kernel<P>>(
        attempt: &Attempt,
        Assembler { accumulation, conditions, .. }: &Assembler<P, K>,
        correction: &Correction,
        state: &State,
        (part, blocks): (&Part, &MatrixPart<N>),
    ) -> Self {
        let (Attempt { medium, connections, start, dt, .. }, unscale) = (*attempt, 1.0 / attempt.row_scale());
        let mut totals = vectorised!(if is_common(P, N), {
            let (laws, count, unscale, mut totals) = (&K::laws(medium), part.rows.len(), unscale, Self::ZERO);
            let (start, iterate) = (start.rows(part.rows.clone()), state.rows(part.rows.clone()));
            let (diagonals, changes) = (&blocks.diagonal[..count], part.of(correction.values.as_chunks::<N>().0));
            for i in 0..count {
                let (row, x) = (part.rows.start + i, iterate.at(i));
                let exchange = Exchange::new::<N, K::Model>(laws, row, &x, &diagonals[i], unscale);
                let cell = inlined(
                    #[inline(always)]
                    || K::Model::evaluate(laws, row, &x.variables()),
                );
                totals.add(accumulation.gain::<K>(laws, row, [start.at(i), x], cell), &exchange);
                totals.residual_by_exchange += exchange.residual;
                totals.squared_correction += changes[i][0] * changes[i][0];
            }
            totals
        });
        let explicit = accumulation.explicit_outflows.get(part.rows.clone()).unwrap_or_default();
        totals.imbalance.value = explicit.iter().fold(totals.imbalance.value, |sum, &mass| sum + mass);
        let (laws, Conditions { forcings, non_orthogonal, .. }) = (&medium.laws(), conditions);
        for connection in connections.of_rows(part.rows.clone()) {
            let (row, cell) = (connection.row, &forcings.cells[connection.index]);
            // A uniform shift of the pressure changes the non-orthogonal correction too.
            let correction =
                Dual::variable(0.0, 0) * connection.non_orthogonal_gain + non_orthogonal.at_connection(connection);
            let flow =
                forcings.in_total(attempt, connection, forcings.flow(attempt, laws, connection, cell, correction));
            totals.add(
                flow * dt,
                &Exchange::new::<N, K::Model>(
                    laws,
                    row,
                    &state.at(row),
                    &blocks.diagonal[row - part.rows.start],
                    unscale,
                ),
            );
        }
        totals
    }

    /// The shift of pressure, then the size of each exchange, that would close every balance.
    fn solve(&self, weights: Lanes<P>) -> [f64; P] {
        // Equation 0 is the pressure equation, and equation k the balance of the phase that exchange k moves.
        // An unknown with no effect can then be dropped together with the equation of its own number.
        let rows = |masses: Lanes<P>| {
            let volumes = weights * masses;
            Lanes::<P>::of(|k| if k == 0 { volumes.sum() } else { volumes[k - 1] }).0
        };
        let (mut matrix, mut right_side) = (self.imbalance.derivatives.map(rows), rows(-self.imbalance.value));
        for k in 0..P {
            if matrix[k][k] <= 0.0 {
                matrix.iter_mut().for_each(|column| column[k] = 0.0);
                (matrix[k][k], right_side[k]) = (1.0, 0.0);
            }
        }
        block::times(&block::inverse(&matrix), &right_side)
    }
}
