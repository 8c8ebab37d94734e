//! From a drop in potential across each crossing, to each row's gradient, and on to each crossing's correction.

use alloc::vec::Vec;
use itertools::izip;

use crate::lanes::Lanes;
use crate::parallel::{HaloBuffer, vectorised};
use crate::problem::{Ends, Problem, Skew};

#[derive(Default)]
pub(super) struct Gradients {
    /// For each row and ghost, Pa/m.
    values: Vec<[f64; 3]>,
    buffer: HaloBuffer,
}

impl Gradients {
    /// `drop_across` is given a crossing and its rows. All ranks call it together.
    #[inline(always)]
    pub fn fit(
        &mut self,
        problem: &Problem,
        skew: &Skew,
        drop_across: impl Fn(usize, [usize; 2]) -> f64 + Copy + Sync,
    ) {
        let graph = &problem.graph;
        self.values.resize(problem.rows_with_ghosts(), [0.0; 3]);
        problem.parallel.for_each(
            izip!(&graph.parts, &skew.parts, graph.split(&mut self.values)),
            |(part, crossings, values)| {
                vectorised!({
                    let (first, drop_across) = (part.rows.start, drop_across);
                    values.fill([0.0; 3]);
                    for (crossing, Ends { rows, vectors }) in crossings.all().zip(&skew.weights[crossings.all()]) {
                        let [i, j] = [rows[0] as usize, rows[1] as usize];
                        let drop = drop_across(crossing, [i, j]);
                        values[i - first] = (Lanes(values[i - first]) - Lanes::widened(&vectors[0]) * drop).0;
                        // The second end of a link is another part's.
                        if let Some(value) = values.get_mut(j.wrapping_sub(first)) {
                            *value = (Lanes(*value) + Lanes::widened(&vectors[1]) * drop).0;
                        }
                    }
                })
            },
        );
        graph.halo.update(&problem.parallel, 3, self.values.as_flattened_mut(), &mut self.buffer);
    }

    /// Gives what the drop across a crossing with these shifts gains, Pa.
    #[inline(always)]
    pub fn correction(&self) -> impl Fn(&Ends) -> f64 {
        let values = &self.values[..];
        #[inline(always)]
        move |Ends { rows, vectors }| {
            let at = |end: usize| Lanes(values[rows[end] as usize]) * Lanes::widened(&vectors[end]);
            (at(0) - at(1)).sum()
        }
    }
}
