//! The fitted curves with their bands. They are those of the first case's first kind of rock.

use alloc::{string::String, vec, vec::Vec};

use serde::Serialize;

use super::Means;
use super::study::Study;
use super::uncertainty::Optimum;
use crate::Simulation;
use crate::observations::curves;

/// Of the way between a parameter's bounds.
const DIFFERENCE: f64 = 1e-3;

/// One phase's curves, against its own saturation at even steps from 0 to 1.
#[derive(Serialize)]
pub struct PhaseCurves {
    /// The phase's name.
    pub phase: String,
    /// Each point is the best value, then the low and the high end of its 95 % band.
    pub relperm: Vec<[f64; 3]>,
    /// The band of the capillary pressure, in Pa, or empty if the phase has none.
    pub capillary: Vec<[f64; 3]>,
    /// Its least and greatest saturation in any run.
    pub reached: [f64; 2],
}

/// For each phase, its relative permeabilities and then its capillary pressures.
fn flattened(simulation: &Simulation) -> Vec<f64> {
    let phases = curves(simulation, 1).remove(0).phases;
    phases
        .iter()
        .flat_map(|points| [1, 2].into_iter().flat_map(|column| points.iter().map(move |point| point[column])))
        .collect()
}

/// A band is found from the curves' derivatives. Drawing parameters instead would leave the curved valleys in which
/// they trade off, and widen it where the data hold it tight.
pub(super) fn of(study: &Study, best: &Simulation, optima: &[Optimum], means: &Means) -> Vec<PhaseCurves> {
    let at = |point: &[f64]| study.simulation(0, point, 1, means).ok().map(|simulation| flattened(&simulation));
    let mut bands: Vec<[f64; 3]> = flattened(best).into_iter().map(|value| [value; 3]).collect();
    for optimum in optima {
        let Some(here) = at(&optimum.point) else { continue };
        let derivatives = |parameter: usize| {
            let mut point = optimum.point.clone();
            let by = if point[parameter] > 0.5 { -DIFFERENCE } else { DIFFERENCE };
            point[parameter] += by;
            at(&point).map_or(vec![0.0; here.len()], |there| {
                there.iter().zip(&here).map(|(there, here)| (there - here) / by).collect()
            })
        };
        let derivatives: Vec<Vec<f64>> = (0..optimum.point.len()).map(derivatives).collect();
        for (k, [_, low, high]) in bands.iter_mut().enumerate() {
            let [from, to] = optimum.interval(here[k], &derivatives.iter().map(|row| row[k]).collect::<Vec<_>>());
            (*low, *high) = (low.min(from), high.max(to));
        }
    }
    let length = bands.len() / (2 * best.case().phases().count());
    let of_phase = |(phase, both): (&str, &mut [[f64; 3]])| {
        let (relperm, capillary) = both.split_at_mut(length);
        let most = relperm[length - 1][0].max(1.0);
        relperm.iter_mut().for_each(|[_, low, high]| (*low, *high) = (low.max(0.0), high.min(most)));
        widen_to_monotone(relperm.iter_mut());
        narrow_to_falling(capillary);
        let capillary = if capillary.iter().all(|point| *point == [0.0; 3]) { Vec::new() } else { capillary.into() };
        PhaseCurves { phase: phase.into(), relperm: relperm.into(), capillary, reached: [0.0, 1.0] }
    };
    best.case().phases().zip(bands.chunks_mut(2 * length)).map(of_phase).collect()
}

/// A rising curve that may be this high here may be as high further on, and likewise below.
fn widen_to_monotone<'a>(rising: impl Iterator<Item = &'a mut [f64; 3]>) {
    let mut points: Vec<&mut [f64; 3]> = rising.collect();
    for k in 1..points.len() {
        points[k][2] = points[k][2].max(points[k - 1][2]);
    }
    for k in (1..points.len()).rev() {
        points[k - 1][1] = points[k - 1][1].min(points[k][1]);
    }
}

/// A falling curve is at least as high as it is further on. This cuts off the margins near a pole, which mean nothing.
fn narrow_to_falling(points: &mut [[f64; 3]]) {
    for k in 1..points.len() {
        points[k][2] = points[k][2].min(points[k - 1][2]);
    }
    for k in (1..points.len()).rev() {
        points[k - 1][1] = points[k - 1][1].max(points[k][1]);
    }
}
