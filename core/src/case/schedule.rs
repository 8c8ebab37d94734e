//! A value that changes in steps over time.

use alloc::{format, string::String, vec, vec::Vec};

use super::key::{Form, Key, Keys};
use super::range::Range;
use super::reader::{Item, Result};
use crate::units::amount;
use crate::units::{LENGTH, PRESSURE, TIME};

/// The form of a key that holds a [`Schedule`].
pub(super) const SCHEDULE: Form = Form::AnyOf(&[Form::Quantity, Form::Table(KEYS)]);

const KEYS: Keys =
    &[&[Key::new("steps", Form::List(&Form::List(&Form::Quantity)), "Pairs of a time and the value from then on.")
        .required()]];

/// `(time, value from then on)`, with times rising from 0.
#[derive(Clone)]
pub(crate) struct Schedule(pub Vec<(f64, f64)>);

impl Schedule {
    pub fn constant(value: f64) -> Self {
        Self(vec![(0.0, value)])
    }

    pub(super) fn read(item: &Item) -> Result<Self> {
        if !item.is_table() {
            return item.quantity().map(Self::constant);
        }
        let list = item.section(KEYS)?.require("steps")?;
        let mut steps: Vec<(f64, f64)> = Vec::new();
        for step in list.list()? {
            let pair = step.list().unwrap_or_default();
            let [time, value] = &pair[..] else { return Err(step.error("must be a pair, [time, value]")) };
            let start = time.of(TIME, Range::NotNegative).quantity()?;
            if steps.last().is_some_and(|&(earlier, _)| start <= earlier) {
                return Err(time.error("is not after the time before it").with_help("list the steps in order of time"));
            }
            steps.push((start, value.quantity()?));
        }
        match steps.first() {
            Some((0.0, _)) => {}
            // A rate is nil until it starts; a pressure or a head has no such default.
            Some(_) if item.kind != PRESSURE && item.kind != LENGTH => steps.insert(0, (0.0, 0.0)),
            _ => return Err(list.error("must start at time 0").with_help("begin with [0, value]")),
        }
        let step = |&(time, value): &(f64, f64)| format!("{} from {}", amount(value, item.kind), amount(time, TIME));
        item.describe_as(|| steps.iter().map(step).collect::<Vec<String>>().join(", "));
        Ok(Self(steps))
    }

    /// The items of the values, of one that has been read.
    pub(super) fn written_values<'a>(item: &Item<'a>) -> Vec<Item<'a>> {
        let steps = item.section(KEYS).and_then(|section| section.require("steps")?.list());
        steps.map_or_else(
            |_| vec![item.clone()],
            |steps| steps.iter().filter_map(|step| step.list().ok()?.pop()).collect(),
        )
    }

    /// The value during a step that starts at `time`.
    pub fn after(&self, time: f64) -> f64 {
        self.0[self.0.partition_point(|&(start, _)| start <= time).max(1) - 1].1
    }

    /// The steps that have begun before a time, and the first in any case.
    pub fn until(&self, time: f64) -> impl Iterator<Item = (f64, f64)> {
        self.0.iter().copied().filter(move |&(start, _)| start < time || start == 0.0)
    }

    pub fn changes(&self) -> impl Iterator<Item = f64> {
        self.0[1..].iter().map(|&(time, _)| time)
    }
}
