//! From a drop in potential across each crossing, to each row's gradient, and on to each crossing's correction.

use alloc::vec::Vec;
use core::ops::Range;
use itertools::izip;
use wide::f32x4;

use crate::lanes::{Lanes, padded};
use crate::parallel::{HaloBuffer, fetch_ahead};
use crate::problem::{Crossings, Domain, Ends, Shift, Skew};
use crate::solver::discrete::cell_table::ROWS_AHEAD;

/// How far ahead a loop asks for its crossings.
pub(super) const CROSSINGS_AHEAD: isize = 96;

/// In Pa/m, times the row's spread. The residual's is in double precision, and the Jacobian's in single, as its other
/// couplings are.
pub(super) trait Gradient: Copy + Default + Send + Sync {
    /// Adds what the `drop` across a crossing tells the row at one `end` of it.
    fn plus(self, ends: &Ends, end: usize, drop: f64) -> Self;

    fn components(self) -> [f64; 3];

    fn of(components: [f64; 3]) -> Self;
}

impl Gradient for [f64; 3] {
    #[inline(always)]
    fn plus(self, ends: &Ends, end: usize, drop: f64) -> Self {
        let term = Lanes::widened(&ends.vectors[end]) * drop;
        if end == 0 { Lanes(self) - term } else { Lanes(self) + term }.0
    }

    fn components(self) -> [f64; 3] {
        self
    }

    fn of(components: [f64; 3]) -> Self {
        components
    }
}

impl Gradient for f32x4 {
    #[inline(always)]
    fn plus(self, &Ends { vectors: [[a, b, c], [d, e, f]], .. }: &Ends, end: usize, drop: f64) -> Self {
        // The fourth lane means nothing. It takes the number beside the vector, so that one instruction reads all four.
        if end == 0 {
            self - f32x4::from_array([a, b, c, d]) * drop as f32
        } else {
            self + f32x4::from_array([d, e, f, c]) * drop as f32
        }
    }

    fn components(self) -> [f64; 3] {
        core::array::from_fn(|k| self.as_array()[k].into())
    }

    fn of(components: [f64; 3]) -> Self {
        padded(&Lanes(components).narrowed())
    }
}

#[derive(Default)]
pub(super) struct Gradients<G> {
    /// For each row and ghost.
    values: Vec<G>,
    buffer: HaloBuffer,
}

/// The gradients of one part's rows, as they are summed.
pub(super) struct PartFit<'a, G> {
    pub crossings: &'a Crossings,
    pub rows: Range<usize>,
    weights: &'a [Ends],
    values: &'a mut [G],
}

impl<G: Gradient> PartFit<'_, G> {
    /// `drop_across` is given a face's `data` and its rows, counted from the start of the part.
    #[inline(always)]
    pub fn start_with_faces<T>(&mut self, data: &[T], drop_across: impl Fn(&T, [usize; 2]) -> f64) {
        let (first, values) = (self.rows.start, &mut self.values[..self.rows.len()]);
        values.fill(G::default());
        for (ends, data) in self.weights[self.crossings.faces.clone()].iter().zip(data) {
            fetch_ahead(ends, CROSSINGS_AHEAD);
            fetch_ahead(data, CROSSINGS_AHEAD);
            let [i, j] = [ends.rows[0] as usize - first, ends.rows[1] as usize - first];
            let drop = drop_across(data, [i, j]);
            fetch_ahead(&values[j], ROWS_AHEAD);
            (values[i], values[j]) = (values[i].plus(ends, 0, drop), values[j].plus(ends, 1, drop));
        }
    }

    /// For links and connections, whose first end alone is the part's. `drop_across` is given a crossing and its rows.
    pub fn add_outer(&mut self, crossings: Range<usize>, drop_across: impl Fn(usize, [usize; 2]) -> f64) {
        for (crossing, ends @ Ends { rows, .. }) in crossings.clone().zip(&self.weights[crossings]) {
            let value = &mut self.values[rows[0] as usize - self.rows.start];
            *value = value.plus(ends, 0, drop_across(crossing, rows.map(|row| row as usize)));
        }
    }
}

impl<G: Gradient> Gradients<G> {
    /// All ranks call it together.
    pub fn fit(&mut self, domain: &Domain, skew: &Skew, fit_part: impl Fn(PartFit<G>) + Sync) {
        let graph = &domain.graph;
        self.values.resize(domain.rows_with_ghosts(), G::default());
        let parts = izip!(&graph.parts, &skew.parts, graph.split(&mut self.values));
        domain.parallel.for_each(parts, |(part, crossings, values)| {
            fit_part(PartFit { crossings, rows: part.rows.clone(), weights: &skew.weights, values })
        });
        graph.halo.update_as(&domain.parallel, &mut self.values, G::components, G::of, &mut self.buffer);
    }

    /// Gives the gradients at the two ends of a crossing with this shift.
    #[inline(always)]
    pub fn of_ends(&self) -> impl Fn(&Shift) -> [G; 2] {
        let values = &self.values[..];
        #[inline(always)]
        move |shift @ Shift { rows, .. }| {
            fetch_ahead(shift, CROSSINGS_AHEAD);
            fetch_ahead(&values[rows[1] as usize], ROWS_AHEAD);
            [values[rows[0] as usize], values[rows[1] as usize]]
        }
    }
}

impl Gradients<f32x4> {
    /// Gives what these changes of the gradients add to the correction of a crossing with this shift and these slopes, Pa.
    #[inline(always)]
    pub fn change_of_correction(&self) -> impl Fn(&Shift, &[f32; 2]) -> f64 {
        let of_ends = self.of_ends();
        #[inline(always)]
        move |shift, slopes| {
            let [first, second] = of_ends(shift);
            let [x, y, z, _] = ((first * slopes[0] + second * slopes[1]) * padded(&shift.vector)).to_array();
            (x + y + z).into()
        }
    }
}
