//! Rock that stores nothing and has no pressure boundary takes its level of pressure from its wells.
//!
//! If none of them is at its pressure, either the rates balance and the level stays where it was, or they do not,
//! and it moves at once until the first well meets its pressure.

use alloc::{vec, vec::Vec};

use super::open_well::OpenWell;
use super::wellbore::Mode;
use crate::problem::{Control, Problem};

/// A connection, by its well's number and its place along that.
pub(super) type Pin = (usize, usize);

/// Holds a well at its pressure, or else gives a connection to pin, in each part of the rock that has no level.
/// All ranks call it together.
pub(super) fn find(problem: &Problem, controls: &[Control], wells: &mut [OpenWell]) -> Vec<Pin> {
    let perforations = problem.wells.iter().flat_map(|layout| &layout.perforations);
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
    for ((well, layout), member) in wells.iter().zip(&problem.wells).zip(&mut members) {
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
        let reaching = wells
            .iter_mut()
            .zip(&problem.wells)
            .filter(|(_, layout)| layout.perforations.iter().any(|each| is_inside(each.compartment)));
        let nearest = reaching
            .filter_map(|(well, _)| Some((well.distance_to_pressure(net)?, well)))
            .min_by(|a, b| a.0.total_cmp(&b.0));
        match nearest.filter(|_| net.abs() > 1e-10 * gross) {
            Some((_, well)) => well.hold_pressure(),
            None => pins.extend(problem.wells.iter().enumerate().find_map(|(well, layout)| {
                Some((well, layout.perforations.iter().position(|each| is_inside(each.compartment))?))
            })),
        }
    }
    pins
}
