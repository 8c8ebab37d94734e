//! Each exercise of the built-in lessons, done as a student would, against the answer that the lesson gives.

mod lines;
mod maps;

use permeate_core::observations::{History, Series};
use permeate_core::{Case, Simulation, builtin_case, builtin_lesson};
use serde_json::Value;

use crate::harness::start;

/// Dropping it checks that no question was left out.
struct Lesson {
    name: &'static str,
    read: Value,
    answered: usize,
}

struct Run {
    simulation: Simulation,
    history: History,
    has_failed: bool,
}

/// The words of an answer.
struct Answer(String);

impl Lesson {
    fn of(name: &'static str) -> Self {
        let text = [builtin_case(name).unwrap(), builtin_lesson(name).unwrap()].concat();
        let read = serde_json::to_value(Case::lesson(&text, "").unwrap()).unwrap();
        assert_eq!(read["notes"], serde_json::json!([]));
        Self { name, read, answered: 0 }
    }

    fn next_answer(&mut self) -> Answer {
        self.answered += 1;
        Answer(self.read["questions"][self.answered - 1][1][0].as_str().unwrap().replace('\n', " "))
    }

    /// The case with sliders moved, each named by the start of its label, to values that it can reach.
    fn with(&self, moves: &[(&str, &str)]) -> String {
        let mut text = builtin_case(self.name).unwrap().to_owned();
        for (label, value) in moves {
            let sliders = self.read["sliders"].as_array().unwrap();
            let place = sliders.iter().position(|slider| slider["label"].as_str().unwrap().starts_with(label)).unwrap();
            let slider = &sliders[place];
            let key = slider["key"].as_str().unwrap();
            text = permeate_edit::assigned(&text, &[format!("{key}={value}")]).unwrap();
            let moved = Case::lesson(&[&text, builtin_lesson(self.name).unwrap()].concat(), "").unwrap();
            let value = serde_json::to_value(moved).unwrap()["sliders"][place]["value"].as_f64().unwrap();
            let stops: Vec<f64> = serde_json::from_value(slider["stops"].clone()).unwrap();
            let is_between = !slider["scale"].is_null() && stops[0] < value && value < stops[1];
            assert!(is_between || stops.iter().any(|stop| (stop - value).abs() <= 1e-9 * value.abs()), "{key}");
        }
        text
    }

    fn run(&self, moves: &[(&str, &str)]) -> Run {
        Run::new(&self.with(moves), &[], f64::INFINITY)
    }

    /// The run that the lesson compares with.
    fn compared(&self, moves: &[(&str, &str)]) -> Run {
        let overrides = self.read["comparisons"][0]["overrides"].as_array().unwrap();
        let overrides: Vec<&str> = overrides.iter().map(|each| each.as_str().unwrap()).collect();
        Run::new(&self.with(moves), &overrides, f64::INFINITY)
    }
}

impl Drop for Lesson {
    fn drop(&mut self) {
        assert!(std::thread::panicking() || self.answered == self.read["questions"].as_array().unwrap().len());
    }
}

impl Run {
    fn new(text: &str, overrides: &[&str], until: f64) -> Self {
        let mut simulation = start(text, overrides);
        let mut history = History::new(simulation.history_columns());
        let mut has_failed = false;
        history.push(simulation.history_row());
        while !simulation.is_finished() && !has_failed && simulation.time() < until {
            has_failed = simulation.step().is_err();
            history.push(simulation.history_row());
        }
        Self { simulation, history, has_failed }
    }

    fn saturation(&self, phase: &str) -> Vec<f64> {
        self.simulation.field(&format!("saturation_{phase}")).unwrap()
    }

    /// Of the oil, in percent.
    fn recovery_at(&self, time: f64) -> f64 {
        100.0 * before(&self.history.recovery("oil"), time)
    }

    fn recovery(&self) -> f64 {
        self.recovery_at(f64::INFINITY)
    }

    /// The pore volumes injected when water passes 5 % of the outflow, as the page has it.
    fn breakthrough(&self) -> f64 {
        let [time, _] = self.history.cut(&self.simulation, "water").into_iter().find(|[_, cut]| *cut > 0.05).unwrap();
        before(&self.history.pore_volumes_injected(&self.simulation), time)
    }
}

/// The last value up to a time.
fn before(series: &Series, time: f64) -> f64 {
    series.iter().rfind(|point| point[0] <= time).unwrap()[1]
}

impl Answer {
    /// The answer holds this phrase, with numbers in place of each `#`. Each is the value given, to its last digit
    /// or to 4 %.
    #[track_caller]
    fn says(&self, phrase: &str, values: &[f64]) -> &Self {
        let mut parts = phrase.split('#');
        let opening = parts.next().unwrap();
        let mut rest = &self.0[self.0.find(opening).expect(phrase) + opening.len()..];
        for (part, value) in parts.zip(values) {
            let number = rest.split(|c: char| !c.is_ascii_digit() && c != '.').next().unwrap().trim_end_matches('.');
            let digit = 0.1_f64.powi(number.split_once('.').map_or(0, |(_, decimals)| decimals.len() as i32));
            let stated: f64 = number.parse().expect(phrase);
            assert!(
                (stated - value).abs() <= (0.5 * digit).max(0.04 * stated),
                "{phrase}: {stated}, but it is {value}"
            );
            rest = rest[number.len()..].strip_prefix(part).expect(phrase);
        }
        assert_eq!(phrase.matches('#').count(), values.len());
        self
    }

    #[track_caller]
    fn claims(&self, phrase: &str, holds: bool) -> &Self {
        assert!(holds, "{phrase}");
        self.says(phrase, &[])
    }
}
