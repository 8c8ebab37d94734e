//! The parameters of all cases together. The search sees each as a fraction from 0 to 1 of the way between its bounds.

use alloc::{format, string::String, vec::Vec};

use crate::Error;
use crate::case::{MOST_PARAMETERS, Parameter, Template};
use crate::units::amount;

/// A parameter, and the one case that it is for, unless all share it.
pub(super) struct Unknown {
    pub parameter: Parameter,
    pub case: Option<usize>,
}

pub(super) struct Space(pub Vec<Unknown>);

impl Unknown {
    pub fn value(&self, fraction: f64) -> f64 {
        let Parameter { min, max, log, .. } = self.parameter;
        (if log { min * libm::pow(max / min, fraction) } else { min + fraction * (max - min) }).clamp(min, max)
    }

    fn fraction(&self, value: f64) -> f64 {
        let Parameter { min, max, log, .. } = self.parameter;
        if log { libm::log(value / min) / libm::log(max / min) } else { (value - min) / (max - min) }
    }

    /// Its key; or among several cases, after the number of its own.
    pub fn name(&self) -> String {
        self.case.map_or(self.parameter.key.clone(), |case| format!("{}:{}", case + 1, self.parameter.key))
    }

    fn check_start(&self) -> Result<(), Error> {
        let Parameter { key, start, min, max, kind, place, .. } = &self.parameter;
        // A fitted case holds its values to eight digits.
        let rounding = 1e-7 * start.abs();
        if (min - rounding..=max + rounding).contains(start) {
            return Ok(());
        }
        let [start, min, max] = [start, min, max].map(|&value| amount(value, *kind));
        let error = place.error(format!("`{key}` starts at {start}, outside its bounds of {min} to {max}"));
        Err(error.with_help("change its value in the case, or `min` and `max`"))
    }
}

impl Space {
    pub fn new(templates: &[Template]) -> Result<Self, Error> {
        let mut unknowns: Vec<Unknown> = Vec::new();
        for (case, template) in templates.iter().enumerate() {
            for parameter in &template.fit.parameters {
                let Parameter { key, place, .. } = parameter;
                let is_shared = parameter.shared || templates.len() == 1;
                let terms = |each: &Parameter| (each.min as f32, each.max as f32, each.log, each.shared);
                match unknowns.iter().find(|known| known.parameter.key == *key && (is_shared || known.case.is_none())) {
                    Some(known) if terms(&known.parameter) == terms(parameter) => continue,
                    Some(known) => {
                        let error = place.error(format!(
                            "`{key}` has other bounds, scale or sharing in {}",
                            known.parameter.place.name()
                        ));
                        return Err(error.with_help("list it in one case only, or give shared = false in each"));
                    }
                    None => {}
                }
                if let Some(other) = templates.iter().find(|other| is_shared && other.check_has(parameter).is_err()) {
                    let error =
                        place.error(format!("`{key}` is shared, but {} has no such number", other.place().name()));
                    return Err(error.with_help("give that case the same law, or give shared = false here"));
                }
                let unknown = Unknown { parameter: parameter.clone(), case: (!is_shared).then_some(case) };
                unknown.check_start()?;
                if unknowns.len() == MOST_PARAMETERS {
                    return Err(
                        place.error(format!("`{key}` is more than the {MOST_PARAMETERS} numbers that a fit may have"))
                    );
                }
                unknowns.push(unknown);
            }
        }
        if unknowns.is_empty() {
            let help = "add [[fit.parameter]] with a `key`, its `min` and its `max`";
            return Err(templates[0].place().error("the case has nothing to fit").with_help(help));
        }
        Ok(Self(unknowns))
    }

    /// The first is the case's own. The others are spread evenly over the middle of the bounds.
    pub fn start(&self, index: usize) -> Vec<f64> {
        if index == 0 {
            return self.0.iter().map(|unknown| unknown.fraction(unknown.parameter.start).clamp(0.0, 1.0)).collect();
        }
        // Kronecker's sequence, of the square roots of the primes.
        let primes = (2..).filter(|&number: &u32| (2..number).all(|factor| number % factor != 0));
        let spread = |prime: u32| 0.1 + 0.8 * libm::modf(index as f64 * libm::sqrt(prime.into())).0;
        self.ordered(primes.map(spread).take(self.0.len()).collect())
    }

    /// With the values of each curve in order, so that it is monotone.
    pub fn ordered(&self, mut point: Vec<f64>) -> Vec<f64> {
        let mut first = 0;
        for group in self.0.chunk_by(|a, b| a.parameter.curve == b.parameter.curve && a.case == b.case) {
            if let Some((_, rises)) = group[0].parameter.curve {
                point[first..][..group.len()]
                    .sort_unstable_by(|a, b| if rises { a.total_cmp(b) } else { b.total_cmp(a) });
            }
            first += group.len();
        }
        point
    }

    /// Each key of a case, and its value at a point as TOML.
    pub fn values(&self, case: usize, point: &[f64]) -> impl Iterator<Item = (&str, String)> {
        let own = self
            .0
            .iter()
            .zip(self.ordered(point.into()))
            .filter(move |(unknown, _)| unknown.case.is_none_or(|own| own == case));
        own.map(|(unknown, fraction)| {
            (unknown.parameter.key.as_str(), unknown.parameter.written(unknown.value(fraction)))
        })
    }
}
