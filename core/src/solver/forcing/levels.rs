//! Rock that stores nothing and has no pressure boundary takes its level of pressure from its wells.
//!
//! If none of them is at its pressure, either the rates balance and the level stays where it was, or they do not,
//! and it moves at once until the first well meets its pressure.

use alloc::{vec, vec::Vec};

use super::open_well::OpenWell;
use super::wellbore::Mode;
use crate::problem::{Control, Problem};

/// Of a level, Pa.
const SLACK: f64 = 1.0;

/// A connection whose cell holds a level.
pub(super) struct Pin {
    /// Its well's number, and its place along that.
    pub well: usize,
    pub place: usize,
    /// How far the level has yet to move, Pa; or none, if it is to be that of the step's start.
    pub rise: Option<f64>,
}

/// Holds a well at its pressure, or else gives a connection to pin, in each part of the rock that has no level.
/// All ranks call it together.
pub(super) fn find(problem: &Problem, controls: &[Control], wells: &mut [OpenWell]) -> Vec<Pin> {
    let perforations = problem.wells().iter().flat_map(|layout| &layout.perforations);
    let mut compartments: Vec<u64> = perforations.filter_map(|perforation| perforation.compartment).collect();
    if compartments.is_empty() {
        return Vec::new();
    }
    compartments.sort_unstable();
    compartments.dedup();
    // The compartments, and after them all rock that has a level. Open wells join them in groups.
    let anchored = compartments.len();
    let number = |compartment: Option<u64>| {
        compartment.map_or(anchored, |own| compartments.partition_point(|&other| other < own))
    };
    let mut groups: Vec<usize> = (0..=anchored).collect();
    let mut members = vec![None; wells.len()];
    for ((well, layout), member) in wells.iter().zip(problem.wells()).zip(&mut members) {
        let open = layout.perforations.iter().enumerate().filter(|&(k, _)| well.flows_through(k));
        let joined = open.map(|(_, perforation)| number(perforation.compartment));
        for other in joined.chain((well.point.mode == Mode::Pressure).then_some(anchored)) {
            let [first, second] = [*member.get_or_insert(other), other].map(|compartment| groups[compartment]);
            if first != second {
                groups
                    .iter_mut()
                    .filter(|group| **group == first.min(second))
                    .for_each(|group| *group = first.max(second));
            }
        }
    }

    let mut pins = Vec::new();
    for group in (0..anchored).filter(|&compartment| groups[compartment] == compartment) {
        let is_inside = |compartment: Option<u64>| {
            compartment.is_some_and(|own| {
                compartments.get(number(compartment)) == Some(&own) && groups[number(compartment)] == group
            })
        };
        let sources = problem.connections.iter().filter(|connection| is_inside(connection.compartment));
        let [given] =
            problem.parallel.sum([sources.map(|each| problem.given_inflow(each, &controls[each.forcing])).sum()]);
        let flowing =
            wells.iter().zip(&members).filter(|(_, member)| member.is_some_and(|member| groups[member] == group));
        let [net, gross] =
            flowing.fold([given, 0.0], |[net, gross], (well, _)| [net + well.inflow(), gross + well.inflow().abs()]);
        let entry =
            |well: usize| problem.wells()[well].perforations.iter().position(|each| is_inside(each.compartment));
        let reaching = || (0..wells.len()).filter(|&well| entry(well).is_some());
        let nearest = |distance: &dyn Fn(&OpenWell) -> Option<f64>| {
            reaching()
                .filter_map(|well| Some((distance(&wells[well])?, well)))
                .min_by(|a, b| a.0.abs().total_cmp(&b.0.abs()))
        };
        if let Some((_, well)) = nearest(&|well| well.distance_to_pressure(net)).filter(|_| net.abs() > 1e-10 * gross) {
            wells[well].hold_pressure();
            continue;
        }
        // A level that has moved in this step ends where that well just meets its pressure, and not beyond.
        let moved = nearest(&OpenWell::overshoot);
        let first = reaching().next();
        moved.iter().for_each(|&(rise, well)| wells[well].is_settled &= rise.abs() <= SLACK);
        let pin = |well: usize| Some(Pin { well, place: entry(well)?, rise: moved.map(|(rise, _)| rise) });
        pins.extend(first.and_then(pin));
    }
    pins
}
