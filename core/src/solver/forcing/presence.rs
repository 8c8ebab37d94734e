//! Which phases count at a boundary. An immobile phase's pressure is ignored.

use crate::lanes::Lanes;
use crate::laws::TRACE_OF_MOBILITY;

/// How far each phase counts, from 0 to 1.
#[derive(Clone, Copy)]
pub(super) struct Presence<const P: usize>(pub Lanes<P>);

impl<const P: usize> Presence<P> {
    /// A phase counts in proportion to its mobility up to a trace, and in full above it. Where nothing can flow, all count.
    pub fn of(mobility: Lanes<P>) -> Self {
        let trace = TRACE_OF_MOBILITY * mobility.sum();
        Self(Lanes::of(|a| if mobility[a] >= trace { 1.0 } else { mobility[a] / trace }))
    }

    /// The weights that pick the highest of the present phases' pressures. A trace whose pressure
    /// is higher still raises the result by the difference times its presence, so the choice is continuous.
    pub fn highest(self, pressures: Lanes<P>) -> Lanes<P> {
        let best =
            |score: &dyn Fn(usize) -> f64| (0..P).fold(P - 1, |best, a| if score(a) > score(best) { a } else { best });
        let full = best(&|a| if self.0[a] >= 1.0 { pressures[a] } else { f64::MIN });
        let trace = best(&|a| self.0[a] * (pressures[a] - pressures[full]));
        let part = if pressures[trace] > pressures[full] { self.0[trace] } else { 0.0 };
        Lanes::of(|a| f64::from(a == full) * (1.0 - part) + f64::from(a == trace) * part)
    }
}
