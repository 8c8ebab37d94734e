//! What the readers of relative permeability and capillary pressure share.

use super::key::Key;
use super::phases::Phases;
use super::range::Range;
use super::reader::{Result, Section};
use crate::laws::MobileRange;
use crate::units::NUMBER;

/// A law's table in the case, and the phase that it is for.
pub(super) struct Law<'a> {
    pub section: Section<'a>,
    pub phases: &'a Phases,
    pub phase: usize,
}

pub(super) const VAN_GENUCHTEN_KEYS: &[Key] = &[
    Key::quantity("m", NUMBER, Range::Between(0.05, 0.99), "Van Genuchten's m."),
    Key::quantity("n", NUMBER, Range::Between(1.05, 100.0), "In place of m, which is 1 − 1/n."),
];

impl Law<'_> {
    /// The map from the phase's saturation to its effective saturation.
    pub fn range(&self) -> MobileRange {
        self.phases[self.phase].range
    }

    pub fn phase_name(&self) -> &str {
        &self.phases[self.phase].name
    }

    pub fn van_genuchten_m(&self) -> Result<f64> {
        match self.section.one_of(&["m", "n"])? {
            ("m", m) => m.quantity(),
            (_, n) => Ok(1.0 - 1.0 / n.quantity()?),
        }
    }
}
