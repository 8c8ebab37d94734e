//! A well's linear model: how its own unknowns answer a change in what its connections carry.

use super::wellbore::{ByPhase, Mode, OperatingPoint, Wellbore};
use crate::MAX_PHASES;
use crate::ad::{Dual, Duals};
use crate::lanes::Lanes;
use crate::linear::dense;

/// A well's variables are the mass fractions of its mixture, then its pressure, then its rate.
pub(super) const PRESSURE: usize = MAX_PHASES;
const RATE: usize = MAX_PHASES + 1;
const VARIABLES: usize = MAX_PHASES + 2;

pub(super) struct Response {
    /// Each variable's change, for a unit more of each substance, kg/s.
    pub unknowns: [ByPhase; VARIABLES],
    /// What all connections together gain from a unit of each variable.
    sums: [ByPhase; VARIABLES],
}

fn mixture(point: &OperatingPoint) -> Duals<MAX_PHASES, VARIABLES> {
    Duals::of(|a| Dual::variable(point.mixture[a], a))
}

impl Response {
    pub const NONE: Self = Self { unknowns: [Lanes::ZERO; _], sums: [Lanes::ZERO; _] };

    /// What leaves the cell at a place along the well, kg/s, with its derivatives by the well's variables.
    #[inline(never)]
    pub fn flow(bore: &Wellbore, place: usize, point: &OperatingPoint) -> Duals<MAX_PHASES, VARIABLES> {
        let (perforation, rise) = (&bore.perforations[place], Dual::variable(point.rise, PRESSURE));
        bore.inflow_of(perforation, point, &perforation.cell(), rise, mixture(point)).mass()
    }

    /// Inverts the derivatives of the well's equations: each substance's balance, the sum of the fractions, and the control.
    pub fn new(bore: &Wellbore, point: &OperatingPoint) -> Self {
        let flows = (0..bore.perforations.len()).map(|place| Self::flow(bore, place, point));
        let inflow = flows.fold(Duals::constant(Lanes::ZERO), |sum, flow| sum + flow);
        let (mixture, rate) = (mixture(point), Dual::variable(point.rate, RATE));
        let at_head = if point.rate > 0.0 { mixture } else { Duals::constant(point.at_head) };
        // A well at rest has no mixture to speak of, and keeps the one it has.
        let inertia = 1e-12 * (point.rate.abs() + inflow.derivatives[PRESSURE].abs().sum()) + 1e-100;
        let balances = inflow - at_head * rate - mixture * inertia;
        let control = match point.mode {
            Mode::Pressure => Dual::variable(point.rise, PRESSURE),
            Mode::Stopped => rate,
            Mode::Rate(number) => (at_head * bore.control.limits[number].weights).sum() * rate,
        };
        let mut matrix = balances.derivatives.map(|column| column.resized::<VARIABLES>(0.0).0);
        for (k, column) in matrix.iter_mut().enumerate() {
            (column[PRESSURE], column[RATE]) = (mixture.sum().derivatives[k], control.derivatives[k]);
        }
        dense::invert(matrix.as_flattened_mut(), &mut [0; VARIABLES]);
        let is_sound = matrix.as_flattened().iter().all(|entry| entry.is_finite());
        let unknowns = core::array::from_fn(|k| Lanes::of(|a| if is_sound { -matrix[a][k] } else { 0.0 }));
        Self { unknowns, sums: inflow.derivatives }
    }

    /// What a change in one connection's flow does to the well's whole flow.
    pub fn in_total(&self, change: ByPhase) -> ByPhase {
        self.unknowns
            .iter()
            .zip(self.sums)
            .fold(change, |total, (unknown, sum)| total + sum * (*unknown * change).sum())
    }
}
