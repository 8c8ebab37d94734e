//! The saturation functions of one cell: its rock type's curves, with its own end points and its own past.

use alloc::vec::Vec;

use super::hysteresis::{LEAST_CAPILLARY_SPAN, Reversal};
use super::{Curves, Hysteresis, Scanning, Stretch};
use crate::MAX_PHASES;
use crate::ad::Real;

/// What rows have of their own. Each array has every phase's value, row by row, or is empty if no row needs it.
#[derive(Clone, Default)]
pub(crate) struct RowParameters {
    /// The saturation up to which a phase cannot flow in drainage.
    pub residuals: Vec<f64>,
    /// What its relative permeability is multiplied by.
    pub relperm_scales: Vec<f64>,
    /// Its greatest saturation so far.
    pub greatest: Vec<f64>,
    /// The saturation down to which it can flow now: its residual, or what is trapped.
    pub critical: Vec<f64>,
}

#[derive(Clone, Copy)]
pub(crate) struct CellCurves<'a> {
    /// Each phase's.
    pub curves: &'a [Curves],
    /// The rock's `√(φ/k)`, 1/m, for the capillary curves that Leverett's scaling applies to.
    pub leverett_scale: f64,
    /// None where each curve is simply a function of the saturations.
    pub parameters: Option<&'a RowParameters>,
    pub row: usize,
    /// False for the drainage curves, whatever the cell has been through.
    pub remembers: bool,
}

impl<'a> CellCurves<'a> {
    #[inline(always)]
    pub fn relperm<T: Real>(&self, phase: usize, saturations: &[T]) -> T {
        match self.parameters {
            None => self.curves[phase].relperm.at(saturations, phase),
            Some(_) => self.own_relperm(phase, saturations),
        }
    }

    /// In Pa.
    #[inline(always)]
    pub fn capillary<T: Real>(&self, phase: usize, saturations: &[T]) -> T {
        match self.parameters {
            None => self.curves[phase].capillary.at(saturations[phase], self.leverett_scale),
            Some(_) => self.own_capillary(phase, saturations),
        }
    }

    /// From the cell's saturations of a phase to those of its curves.
    pub fn stretch(&self, phase: usize) -> Stretch {
        let of_curve = |a: usize| self.curves[a].relperm.critical_saturation();
        let ends = |residual: &dyn Fn(usize) -> f64| {
            [residual(phase), 1.0 - (0..self.curves.len()).filter(|&a| a != phase).map(residual).sum::<f64>()]
        };
        let to = ends(&of_curve);
        let is_moved = self.own(|all| &all.residuals, phase).is_some();
        Stretch { from: if is_moved { ends(&|a| self.own(|all| &all.residuals, a).unwrap_or(0.0)) } else { to }, to }
    }

    /// The saturation down to which a phase can flow, once it has reached the `greatest`.
    pub fn critical_saturation(&self, phase: usize, greatest: f64) -> f64 {
        let (Curves { relperm, hysteresis, .. }, stretch) = (&self.curves[phase], self.stretch(phase));
        hysteresis.as_ref().map_or(stretch.from[0], |law| law.scanning.trapped(relperm, stretch, greatest))
    }

    fn own(&self, array: fn(&RowParameters) -> &[f64], phase: usize) -> Option<f64> {
        array(self.parameters?).get(self.row * self.curves.len() + phase).copied()
    }

    /// A phase's law and scanning curve, if it is on one at this saturation.
    fn reversal(&self, phase: usize, saturation: f64) -> Option<(&'a Hysteresis, Reversal)> {
        let law = self.curves[phase].hysteresis.as_deref().filter(|_| self.remembers)?;
        let (greatest, trapped) = (self.own(|all| &all.greatest, phase)?, self.own(|all| &all.critical, phase)?);
        (saturation.max(trapped) < greatest).then_some((law, Reversal { greatest, trapped }))
    }

    /// The saturations at which the drainage curves are read. What Land's law has trapped of each phase that `counts`
    /// acts as part of the phase around it. Each scanning curve has at least this `span`.
    fn apparent<T: Real>(
        &self,
        saturations: &[T],
        span: f64,
        counts: &dyn Fn(usize, &Hysteresis) -> bool,
    ) -> [T; MAX_PHASES] {
        let mut apparent = core::array::from_fn(|a| saturations.get(a).copied().unwrap_or(0.0.into()));
        for a in 0..self.curves.len() {
            if let Some((law @ Hysteresis { scanning: Scanning::Land(_), .. }, ends)) =
                self.reversal(a, saturations[a].value())
                && counts(a, law)
            {
                let critical = self.stretch(a).from[0];
                let trapped = saturations[a] - ends.widened(span, critical).free_saturation(saturations[a], critical);
                (apparent[a], apparent[law.trapped_in]) = (apparent[a] - trapped, apparent[law.trapped_in] + trapped);
            }
        }
        if self.own(|all| &all.residuals, 0).is_some() {
            (0..self.curves.len()).for_each(|a| apparent[a] = self.stretch(a).at(apparent[a]));
        }
        apparent
    }

    #[inline(never)]
    fn own_relperm<T: Real>(&self, phase: usize, saturations: &[T]) -> T {
        let (drainage, own) = (&self.curves[phase].relperm, saturations[phase]);
        let scanned = self.reversal(phase, own.value());
        let scanned = scanned.and_then(|(law, ends)| law.scanning.relperm(drainage, self.stretch(phase), ends, own));
        let drained =
            || drainage.at(&self.apparent(saturations, 0.0, &|a, _| a == phase).map(|each| each.at_least(0.0)), phase);
        scanned.unwrap_or_else(drained) * self.own(|all| &all.relperm_scales, phase).unwrap_or(1.0)
    }

    /// A phase's own curve, and what each phase that lies between it and the reference phase changes of that by being
    /// there (Parker, Lenhard and Kuppusamy 1987). With water, oil and air, and the air as the reference:
    ///
    /// ```text
    /// p_air − p_oil   = f_oil(S_water + S_oil)
    /// p_air − p_water = f_water(S_water) + f_oil(S_water + S_oil) − f_oil(S_water)
    /// ```
    #[inline(never)]
    fn own_capillary<T: Real>(&self, phase: usize, saturations: &[T]) -> T {
        let apparent = self.apparent(saturations, LEAST_CAPILLARY_SPAN, &|_, law| law.capillary.is_none());
        let mobile = |a: usize| match self.curves[a].nesting.outer {
            Some(_) => (apparent[a] - self.curves[a].residual).at_least(0.0),
            None => apparent[a] - self.curves[a].residual,
        };
        let total = |a: usize| {
            let outwards = core::iter::successors(Some(a), |&a| self.curves[a].nesting.outer);
            outwards.fold(T::from(self.curves[a].residual), |sum, a| sum + mobile(a))
        };
        let drainage = |a: usize, saturation: T| self.curves[a].capillary.at(saturation, self.leverett_scale);
        let mut sum = T::from(0.0);
        for a in core::iter::successors(Some(phase), |&a| self.curves[a].nesting.inner) {
            let pressure = drainage(a, total(a));
            sum = sum + if a == phase { pressure } else { pressure - drainage(a, total(a) - mobile(a)) };
            for (receding, &saturation) in saturations[..self.curves.len()].iter().enumerate() {
                if let Some((Hysteresis { capillary: Some(imbibition), .. }, ends)) =
                    self.reversal(receding, saturation.value())
                    && imbibition.phase == a
                {
                    let gap = imbibition.curve.at(total(a), self.leverett_scale) - pressure;
                    sum = sum + gap * ends.imbibed_fraction(saturation, imbibition.curvature);
                }
            }
        }
        sum
    }
}
