//! Trapping: a phase that recedes leaves behind a part of the most that it has been.
//!
//! Below its greatest saturation so far, a phase follows a *scanning curve* from there to its trapped saturation.

use super::{Capillary, Relperm, Stretch, bracket};
use crate::ad::Real;

/// At most this fraction of what was mobile is trapped. Land's law traps all of a trace, which no curve could span.
const MOST_TRAPPED: f64 = 0.95;
/// A scanning curve of capillary pressure spans at least this range of saturation, or a trace would make it jump.
pub(super) const LEAST_CAPILLARY_SPAN: f64 = 0.05;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Hysteresis {
    pub scanning: Scanning,
    pub capillary: Option<ImbibitionCapillary>,
    /// The phase that surrounds what is trapped.
    pub trapped_in: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Scanning {
    /// Land (1968), with the saturation that the fullest drainage leaves trapped. The rest follows the drainage curves.
    Land(f64),
    /// Killough (1976): this imbibition curve, squeezed to end at the saturation that Land's law traps.
    Killough(Relperm),
    /// Carlson (1981): this imbibition curve, shifted to meet the drainage curve.
    Carlson(Relperm),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ImbibitionCapillary {
    /// Whose drainage curve it goes with.
    pub phase: usize,
    pub curve: Capillary,
    /// Killough's: the less it is, the sooner a scanning curve leaves the drainage curve.
    pub curvature: f64,
}

/// The ends of a scanning curve.
#[derive(Clone, Copy)]
pub(super) struct Reversal {
    pub greatest: f64,
    pub trapped: f64,
}

impl Scanning {
    /// The saturation that is trapped after the `greatest`. `stretch` leads from the cell's saturations to the curves'.
    pub(super) fn trapped(&self, drainage: &Relperm, stretch: Stretch, greatest: f64) -> f64 {
        let [critical, fullest] = stretch.from;
        let mobile = (greatest - critical).max(0.0);
        let land = |max_residual: f64| {
            let coefficient = 1.0 / (max_residual - critical).max(1e-12) - 1.0 / (fullest - critical);
            mobile / (1.0 + coefficient.max(0.0) * mobile)
        };
        let trapped = match self {
            &Self::Land(max_residual) => land(max_residual),
            Self::Killough(imbibition) => land(stretch.inverse().at(imbibition.critical_saturation())),
            Self::Carlson(imbibition) => {
                let (start, end) = (stretch.at(greatest), imbibition.critical_saturation());
                let reached = drainage.at(&[start], 0);
                let [_, meeting] = bracket(end, 1.0, |saturation| imbibition.at(&[saturation], 0) < reached);
                stretch.inverse().at(start - (meeting - end)) - critical
            }
        };
        critical + trapped.clamp(0.0, MOST_TRAPPED * mobile)
    }

    /// The relative permeability on a scanning curve, if that comes from an imbibition curve.
    pub(super) fn relperm<T: Real>(
        &self,
        drainage: &Relperm,
        stretch: Stretch,
        ends: Reversal,
        saturation: T,
    ) -> Option<T> {
        let (Self::Killough(imbibition) | Self::Carlson(imbibition)) = self else { return None };
        let (greatest, low) = (stretch.at(ends.greatest), imbibition.critical_saturation());
        let high = if let Self::Killough(_) = self { stretch.to[1] } else { low + greatest - stretch.at(ends.trapped) };
        let scale = drainage.at(&[greatest], 0) / imbibition.at(&[high], 0).max(f64::MIN_POSITIVE);
        Some(imbibition.at(&[ends.mapped(saturation, [low, high]).at_least(0.0)], 0) * scale)
    }
}

impl Reversal {
    /// Maps the scanning curve's saturations onto another range.
    fn mapped<T: Real>(self, saturation: T, [low, high]: [f64; 2]) -> T {
        (saturation - self.trapped) * ((high - low) / (self.greatest - self.trapped)) + low
    }

    /// With at least this span, as far as there is room above the `critical` saturation.
    pub fn widened(self, span: f64, critical: f64) -> Self {
        Self { trapped: self.trapped.min((self.greatest - span).max(critical)), ..self }
    }

    /// The saturation of what is still connected. It falls in proportion, to the `critical` one where all is trapped
    /// (Kaluarachchi and Parker 1992).
    pub fn free_saturation<T: Real>(self, saturation: T, critical: f64) -> T {
        match saturation.value() < self.trapped {
            true => saturation * (critical / self.trapped),
            false => self.mapped(saturation, [critical, self.greatest]),
        }
    }

    /// How far capillary pressure has gone from its drainage curve to its imbibition curve (Killough 1976).
    pub fn imbibed_fraction<T: Real>(self, saturation: T, curvature: f64) -> T {
        let span = (self.greatest - self.trapped).max(LEAST_CAPILLARY_SPAN);
        let fall = (T::from(self.greatest) - saturation).at_most(span);
        fall / (fall + curvature) * ((span + curvature) / span)
    }
}
