//! Buckley and Leverett's displacement, by Welge's construction.

use alloc::vec::Vec;

use super::{NotApplicable, Profile, require, two_phase_line};
use crate::Simulation;
use crate::problem::Control;
use crate::solver::immiscible_mobilities;

const SAMPLES: u32 = 4000;

/// One phase displacing another along a line, with no capillarity or gravity.
///
/// Distance is measured in pore volume, so the solution also holds where porosity varies.
#[derive(Clone, Debug)]
pub struct Welge {
    injected: usize,
    from_high_end: bool,
    /// The volume injected each second.
    rate: f64,
    curve: Vec<[f64; 2]>,
    /// The corners of the curve's concave hull, from the initial saturation up.
    hull: Vec<[f64; 2]>,
}

impl Welge {
    /// Makes the construction for a simulation's case.
    ///
    /// # Errors
    /// If the case is not such a displacement.
    pub fn new(simulation: &Simulation) -> Result<Self, NotApplicable> {
        let problem = &simulation.problem;
        let (axis, curves) = two_phase_line(problem)?;
        require(curves[0].capillary.shape.is_constant(), "capillary pressure smooths the front")?;
        require(problem.case.gravity[axis] == 0.0, "gravity acts along the flow")?;
        require(problem.case.changes().is_empty(), "a rate or a pressure changes over time")?;
        let other_layout = NotApplicable("fluid does not simply enter at one end and leave at the other");
        let [first, second] = &problem.case.forcings[..] else { return Err(other_layout) };
        let [a, b] = &problem.connections[..] else { return Err(other_layout) };
        let at_ends = [first, second].iter().all(|forcing| forcing.is_patch()) && a.offset[axis] * b.offset[axis] < 0.0;
        let controls: Vec<Control> = problem.controls_after(0.0).collect();
        let flood = [(a, b), (b, a)].into_iter().find_map(|(inlet, outlet)| {
            Some((inlet, controls[inlet.forcing].injection()?, outlet)).filter(|_| outlet.holds_pressure)
        });
        let (inlet, rates, outlet) = flood.filter(|_| at_ends).ok_or(other_layout)?;
        require(
            outlet.outside.capillary[0].is_none_or(|pc| pc == curves[0].capillary.shape.at(1.0)),
            "the outlet has a capillary pressure of its own",
        )?;
        let volumes: Vec<f64> = inlet.injected_volumes(rates, &problem.medium.fluids).collect();
        require((volumes[0] > 0.0) != (volumes[1] > 0.0), "not exactly one phase is injected")?;
        let injected = usize::from(volumes[1] > 0.0);
        let saturations = problem.initial.saturation.as_chunks::<2>().0;
        require(saturations.iter().all(|cell| *cell == saturations[0]), "the initial saturation is not uniform")?;

        let point = |s: f64| {
            let saturations = if injected == 0 { [s, 1.0 - s] } else { [1.0 - s, s] };
            let mobilities = immiscible_mobilities(&problem.medium, saturations);
            [s, mobilities[injected] / mobilities.sum()]
        };
        let from =
            |start: f64| (0..=SAMPLES).map(move |k| point(start + (1.0 - start) * f64::from(k) / f64::from(SAMPLES)));
        let curve: Vec<[f64; 2]> = from(0.0).collect();
        require(curve.iter().all(|[_, flow]| flow.is_finite()), "at some saturation neither phase can move")?;
        let hull = concave_hull(from(saturations[0][injected]));
        Ok(Self { injected, from_high_end: inlet.offset[axis] > 0.0, rate: volumes[injected], curve, hull })
    }

    /// The injected phase's fractional flow, as points of `[saturation, fraction of the flow]`.
    pub fn fractional_flow(&self) -> &[[f64; 2]] {
        &self.curve
    }

    /// The ends of Welge's tangent on that curve: the initial state, and the state behind the front.
    pub fn tangent(&self) -> [[f64; 2]; 2] {
        [self.hull[0], self.hull[1.min(self.hull.len() - 1)]]
    }

    /// The injected phase's saturation at the simulation's time.
    pub fn profile(&self, simulation: &Simulation) -> Profile {
        let problem = &simulation.problem;
        let (mut before, mut corner) = (0.0, 0);
        let values = problem.medium.pore_volume.iter().map(|volume| {
            before += volume;
            let from_low_end = before - 0.5 * volume;
            let distance =
                if self.from_high_end { problem.medium.total_pore_volume - from_low_end } else { from_low_end };
            corner = self.corner_with_speed(distance / (self.rate * simulation.time()), corner);
            self.hull[corner][0]
        });
        Profile::new("Buckley-Leverett", problem, self.injected, values.collect())
    }

    /// Each saturation travels at the slope of the hull. The search starts from a corner that is likely `near`.
    fn corner_with_speed(&self, speed: f64, mut near: usize) -> usize {
        let is_faster = |pair: &[[f64; 2]]| pair[1][1] - pair[0][1] > speed * (pair[1][0] - pair[0][0]);
        while near + 1 < self.hull.len() && is_faster(&self.hull[near..]) {
            near += 1;
        }
        while near > 0 && !is_faster(&self.hull[near - 1..]) {
            near -= 1;
        }
        near
    }
}

fn concave_hull(points: impl Iterator<Item = [f64; 2]>) -> Vec<[f64; 2]> {
    let mut hull: Vec<[f64; 2]> = Vec::new();
    for [s, f] in points {
        while let [.., [s0, f0], [s1, f1]] = hull[..]
            && (f1 - f0) * (s - s0) <= (f - f0) * (s1 - s0)
        {
            hull.pop();
        }
        hull.push([s, f]);
    }
    hull
}
