//! End-point scaling.

use crate::ad::Real;

/// A map between two scales of a phase's saturation. It takes the ends of the mobile range to each other, and 1 to 1.
#[derive(Clone, Copy)]
pub(crate) struct Stretch {
    pub from: [f64; 2],
    pub to: [f64; 2],
}

impl Stretch {
    pub fn at<T: Real>(self, saturation: T) -> T {
        let Self { from: [low, high], to: [new_low, new_high] } = self;
        match saturation.value() {
            _ if self.from == self.to => saturation,
            beyond if beyond > high && high < 1.0 => (saturation - high) * ((1.0 - new_high) / (1.0 - high)) + new_high,
            _ => (saturation - low) * ((new_high - new_low) / (high - low)) + new_low,
        }
    }

    pub fn inverse(self) -> Self {
        Self { from: self.to, to: self.from }
    }
}
