//! What is valid in the cases of a fit, but will likely mislead it.

use alloc::{format, vec::Vec};

use crate::case::Template;
use crate::units::{TIME, amount};
use crate::{Case, Error, Measured, Quantity};

pub(super) fn of_case(case: &Case) -> Vec<Error> {
    let against_time = case.measured().iter().filter(|series| series.quantity.scanned_at().is_none());
    against_time.filter_map(clock).chain(end_effect(case)).collect()
}

fn clock(series: &Measured) -> Option<Error> {
    let back = series.points.windows(2).position(|pair| pair[1][0] < pair[0][0])?;
    let [from, to] = [back, back + 1].map(|k| amount(series.points[k][0], TIME));
    let message =
        format!("the time of `measured.{}` goes back from {from} to {to}, at its reading {}", series.number, back + 2);
    Some(series.place.error(message).with_help("if the clock was started again, add the earlier time to what follows"))
}

fn end_effect(case: &Case) -> Option<Error> {
    let phase = case.phases.iter().find(|phase| !phase.curves.capillary.shape.is_constant())?;
    let is_flood = case.forcings.iter().any(|forcing| forcing.is_patch() && forcing.held_pressure().is_none());
    let outlet = case.forcings.iter().find(|forcing| is_flood && forcing.lacks_end_effect())?;
    let error = outlet.place.error(format!(
        "`{}` has no end effect, so the curves would be bent to imitate any that the plug had",
        outlet.key
    ));
    Some(error.with_help(format!("give it capillary_pressure = {{ {} = 0 }}, unless the scans show none", phase.name)))
}

pub(super) fn of_data(templates: &[Template]) -> Option<Error> {
    let mut all = templates.iter().flat_map(|template| template.case.measured());
    let first = &templates[0].case;
    (first.phases.len() > 1 && all.all(|series| series.quantity == Quantity::PressureDrop)).then(|| {
        let error =
            first.measured()[0].place.error("there are only pressure drops, which tell little of the saturations");
        error.with_help("add the production, a mean saturation or scans")
    })
}
