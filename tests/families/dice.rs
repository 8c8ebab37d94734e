//! Draws the parts of a case.

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

pub struct Dice(TestRng);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(TestRng::from_seed(RngAlgorithm::ChaCha, &seed.to_le_bytes().repeat(4)))
    }

    pub fn within(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * f64::from(self.0.next_u32()) / f64::from(u32::MAX)
    }

    /// Evenly in its logarithm.
    pub fn about(&mut self, low: f64, high: f64) -> f64 {
        self.within(low.ln(), high.ln()).exp()
    }

    pub fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.next_u32() as usize % choices.len()]
    }

    pub fn rock(&mut self, mean: f64, length: f64) -> String {
        let (porosity, sigma, seed) = (self.within(0.08, 0.35), self.within(0.0, 1.8), self.0.next_u32() % 1000);
        format!(
            "rock.porosity={porosity}
             rock.permeability.lognormal={{geometric_mean={mean:e},sigma={sigma},correlation_length={length},seed={seed}}}"
        )
    }

    /// A phase, to which more keys may be appended.
    pub fn phase(&mut self, name: &str, density: &str, viscosity: f64, residual: f64) -> String {
        let (power, max, e, t) =
            (self.within(1.3, 4.5), self.within(0.3, 1.0), self.about(0.7, 8.0), self.within(0.9, 2.5));
        let law = self
            .one_of(&[&format!("model='brooks-corey',exponent={power}"), &format!("model='let',l={power},e={e},t={t}")])
            .clone();
        format!(
            "[[phase]]\nname='{name}'\ndensity={density}\nviscosity={viscosity:e}\nresidual={residual}\nrelperm={{{law},max={max}}}"
        )
    }

    pub fn suction(&mut self, low: f64, high: f64) -> String {
        format!("{{model='brooks-corey',entry_pressure={},exponent={}}}", self.about(low, high), self.within(0.25, 1.2))
    }
}

pub fn compressible(rho0: f64, psi: f64) -> String {
    format!("{{model='linear',rho0={rho0},psi={psi:e}}}")
}
