//! Changes a control from some time on, by writing that into the case as a schedule would. The past stays as it was.

use alloc::{format, vec, vec::Vec};

use super::MEASURES;
use super::stage::CONTROL_KEYS;
use crate::case::document::{Assignment, Entry, Node, Value};
use crate::case::reader::Result;
use crate::units::{self, TIME, TIME_ROUNDING};
use crate::{Error, Place};

/// Gives a warning if that drops stages of a well's schedule. Only the reading of the case checks the value.
pub(in crate::case) fn steer(document: &mut Node, time: f64, assignment: &str) -> Result<Option<Error>> {
    let Assignment { path, value } = Assignment::parse(assignment)?;
    let names: Vec<&str> = path.iter().map(|(name, _)| *name).collect();
    let is_measure = |key: &str| MEASURES.iter().any(|(_, name)| *name == key);
    let is_of_stage = |key: &str| CONTROL_KEYS.iter().any(|each| each.name == key);
    match names[..] {
        ["well", _] if matches!(value.value, Value::Table(_)) => return add_stage(document, &path, time, value),
        ["well", _, key, ..] if is_of_stage(key) => return add_stage(document, &path, time, value),
        ["boundary", _, "pressure" | "rain" | "head"] | ["source", _, "withdraw"] => {
            add_step(opening(document, &path)?.descendant(&path[2..])?, time, value)?;
        }
        ["boundary" | "source" | "well", _, "concentration", _] => {
            add_step(opening(document, &path)?.descendant(&path[2..])?, time, value)?;
        }
        ["centrifuge", "speed"] => add_step(document.descendant(&path)?, time, value)?,
        ["boundary" | "source", _, key, _] if is_measure(key) => {
            add_step(opening(document, &path)?.descendant(&path[2..])?, time, value)?;
        }
        ["boundary" | "source", _, key] if is_measure(key) => {
            add_rates(opening(document, &path)?.descendant(&path[2..])?, time, value)?;
        }
        ["time" | "solver", ..] => *document.descendant(&path)? = value,
        _ if time == 0.0 => *document.descendant(&path)? = value,
        _ => {
            let error = path[0].1.error(format!("`{}` cannot change in the course of a run", names.join(".")));
            return Err(error.with_help(
                "the rates, pressures and concentrations of wells, boundaries and sources can, and so can `centrifuge.speed`, `time` and `solver`",
            ));
        }
    }
    Ok(None)
}

/// The boundary, source or well that a path starts with.
fn opening<'a>(document: &'a mut Node, path: &[(&str, Place)]) -> Result<&'a mut Node> {
    let node = document.descendant(&path[..2])?;
    if !matches!(&node.value, Value::Table(entries) if entries.is_empty()) {
        return Ok(node);
    }
    let error = path[1].1.error(format!("the case has no `{}.{}`", path[0].0, path[1].0));
    Err(error.with_help("to open one later, give it from the start with a rate of 0"))
}

/// Whether a time that has been read once lies before another, by more than rounding.
fn is_before(node: &Node, time: f64) -> bool {
    let seconds = match &node.value {
        Value::Integer(seconds) => *seconds as f64,
        Value::Float(seconds) => *seconds,
        Value::Text(text) => units::quantity(text, TIME).unwrap_or(f64::MAX),
        _ => f64::MAX,
    };
    seconds < time * (1.0 - TIME_ROUNDING)
}

/// Makes a value or a schedule, or an empty table in place of either, into a schedule that ends with a step at `time`.
fn add_step(schedule: &mut Node, time: f64, value: Node) -> Result<()> {
    if matches!(value.value, Value::Table(_) | Value::List(_)) {
        return Err(value
            .place
            .error("a control takes one value at a time")
            .with_help("set the next when its time comes"));
    }
    let place = value.place.clone();
    let node = |value: Value| Node { place: place.clone(), value };
    let step = |time: f64, value: Node| node(Value::List(vec![node(Value::Float(time)), value]));
    let mut steps = match (&schedule.value, schedule.get("steps")) {
        (_, Some(Node { value: Value::List(steps), .. })) => steps.clone(),
        (Value::Table(_), _) => Vec::new(),
        _ => vec![step(0.0, schedule.clone())],
    };
    steps.retain(|step| matches!(&step.value, Value::List(pair) if is_before(&pair[0], time)));
    steps.push(step(time, value));
    *schedule = node(Value::Table(vec![Entry::new("steps", node(Value::List(steps)))]));
    Ok(())
}

/// Gives each phase that is named its rate, and stops the others.
fn add_rates(rates: &mut Node, time: f64, value: Node) -> Result<()> {
    let Value::Table(named) = value.value else {
        return Err(value.place.error("a rate must name its phase").with_help("end the key with the phase's name"));
    };
    if let Value::Table(entries) = &mut rates.value {
        let zero = Node { place: value.place, value: Value::Integer(0) };
        entries.iter_mut().try_for_each(|entry| add_step(&mut entry.node, time, zero.clone()))?;
    }
    named
        .into_iter()
        .try_for_each(|Entry { key, key_place, node }| add_step(rates.descendant(&[(&key, key_place)])?, time, node))
}

/// Ends a well's schedule with a stage at `time`.
fn add_stage(document: &mut Node, path: &[(&str, Place)], time: f64, value: Node) -> Result<Option<Error>> {
    let place = value.place.clone();
    let node = |value: Value| Node { place: place.clone(), value };
    let mut stage = node(Value::Table(Vec::new()));
    *stage.descendant(&path[2..])? = value;
    if let Value::Table(entries) = &mut stage.value {
        entries.retain(|entry| entry.key != "time");
        entries.push(Entry::new("time", node(Value::Float(time))));
        // In a case of format 1, a stage would otherwise keep nothing.
        if entries.iter().all(|entry| entry.key != "replace") {
            entries.push(Entry::new("replace", node(Value::Flag(false))));
        }
    }
    let schedule = opening(document, path)?.descendant(&[("schedule", place.clone())])?;
    let mut stages = if let Value::List(stages) = &mut schedule.value { core::mem::take(stages) } else { Vec::new() };
    let planned = stages.len();
    let until = time * (1.0 + 3e-12) + f64::MIN_POSITIVE;
    stages.retain(|stage| stage.get("time").is_some_and(|start| is_before(start, until)));
    let has_dropped = stages.len() < planned;
    stages.push(stage);
    schedule.value = Value::List(stages);
    let warning = || format!("`well.{}` now follows `set`, in place of the later stages of its schedule", path[1].0);
    Ok(has_dropped.then(|| Error::new(warning()).with_help("set their changes too, when their time comes")))
}
