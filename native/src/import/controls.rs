//! Gravity and time.

use super::foam_case::{FoamCase, sized};
use super::{Draft, Result, number, refusal};

/// A bound on the step is switched off by a huge number, such as 1e20.
const NO_BOUND_ABOVE: f64 = 1e12;

pub fn gravity(case: &FoamCase, draft: &mut Draft) -> Result<()> {
    if !case.has("constant/g") {
        return Ok(());
    }
    let gravity: Vec<f64> =
        sized(&case.dictionary("constant/g")?, "value", 1, &[3])?.at(0).iter().map(|g| g / case.factor).collect();
    draft.line(format!("gravity = [{}]", gravity.iter().copied().map(number).collect::<Vec<_>>().join(", ")));
    let decades = (gravity.iter().map(|g| g * g).sum::<f64>().sqrt() / 9.81).log10();
    if decades.is_finite() && decades < -0.5 && (decades - decades.round()).abs() < 0.01 {
        let factor = number(case.factor * 10_f64.powf(decades.round()));
        draft.notes.push(format!(
            "Gravity suggests that the case is scaled by {factor}. Its numbers are kept, so saturations are right and pressures are scaled \
             as before; --factor {factor} gives SI units"
        ));
    }
    Ok(())
}

pub fn time(case: &FoamCase, draft: &mut Draft) -> Result<()> {
    let controls = &case.controls;
    if let Ok(rule @ ("writeNow" | "noWriteNow" | "nextWrite")) = controls.word("stopAt") {
        return Err(refusal(format!("system/controlDict has stopAt {rule}")));
    }
    let end = controls.number("endTime")? - case.start.0;
    let step = controls.number("deltaT")?;
    draft.line(format!("\n[time]\nend = {}", number(end)));
    if case.start.0 != 0.0 {
        draft.notes.push(format!("Time is counted from the start, which was at {} s", number(case.start.0)));
    }
    let adaptive = matches!(controls.word("adjustTimeStep"), Ok("yes" | "on" | "true"));
    draft.line(format!("{} = {}", if adaptive { "initial_step" } else { "step" }, number(step)));
    if adaptive {
        draft.line("tolerance = 1");
    }
    for (theirs, ours) in [("maxDeltaT", "max_step"), ("maxCo", "max_courant")].into_iter().filter(|_| adaptive) {
        if let Some(bound) = controls.number(theirs).ok().filter(|&bound| bound <= NO_BOUND_ABOVE) {
            draft.line(format!("{ours} = {}", number(bound)));
        }
    }
    let interval = match controls.word("writeControl") {
        Ok("runTime" | "adjustableRunTime" | "adjustable") => controls.number("writeInterval").ok(),
        Ok("timeStep") if !adaptive => controls.number("writeInterval").ok().map(|steps| steps * step),
        _ => None,
    };
    match interval.filter(|interval| end / interval < 9999.0) {
        Some(interval) => draft.line(format!("report_every = {}", number(interval))),
        None => {
            draft.notes.push("The write interval: only the end is reported, until you set time.report_every".into())
        }
    }
    draft.notes.push("Function objects and the write format of system/controlDict".into());
    Ok(())
}
