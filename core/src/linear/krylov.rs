//! Krylov iterations, preconditioned on the right.
//!
//! Most solves need only a few, and for those no method beats one that minimises the residual: Orthomin(1) (Vinsome
//! 1976). It can stall, and then BiCGStab (van der Vorst 1992) carries on.

use alloc::vec::Vec;
use core::ops::ControlFlow;
use core::sync::atomic::{AtomicBool, Ordering};
use itertools::izip;

use super::Graph;
use super::block::Vector;
use crate::Parallelism;
use crate::parallel::vectorised;

/// Orthomin goes on while each move leaves less than this share of the residual.
const STALLED: f64 = 0.8;

/// When a solve ends.
#[derive(Clone, Copy)]
pub(crate) struct StoppingRule<'a> {
    /// By how much the residual's 2-norm is to fall.
    pub reduction: f64,
    pub max_iterations: u32,
    /// Raised on any rank, it ends the solve on all.
    pub stop: &'a AtomicBool,
}

pub(crate) struct Vectors<'a, const N: usize> {
    /// A solve overwrites it.
    pub right_side: &'a mut [Vector<N>],
    pub solution: &'a mut [Vector<N>],
    /// Memory that a solve may use, if there is enough.
    pub spare: &'a mut [f64],
}

/// Given a residual, it finds `z ≈ A⁻¹ residual`, and then `A z`.
pub(super) type Preconditioner<'a, const N: usize> = dyn FnMut(&[Vector<N>], &mut [Vector<N>], &mut [Vector<N>]) + 'a;

#[derive(Default)]
pub(super) struct Krylov<const N: usize> {
    /// The shadow and the direction, unless the caller has room for them.
    own_room: Vec<Vector<N>>,
    preconditioned: Vec<Vector<N>>,
    /// The matrix times the preconditioned direction, and times the preconditioned residual.
    images: [Vec<Vector<N>>; 2],
}

impl<const N: usize> Krylov<N> {
    /// Two vectors that no solve is using.
    pub fn scratch(&mut self, rows: usize) -> [&mut [Vector<N>]; 2] {
        self.images.iter_mut().for_each(|image| image.resize(rows, [0.0; N]));
        self.images.each_mut().map(Vec::as_mut_slice)
    }

    /// Starts from zero. An iteration is two moves, each with one use of the preconditioner; the last may be only one.
    pub fn solve(
        &mut self,
        parallel: &Parallelism,
        graph: &Graph,
        precondition: &mut Preconditioner<N>,
        Vectors { right_side: residual, solution, spare }: Vectors<N>,
        rule: StoppingRule,
    ) -> u32 {
        let Self { own_room, preconditioned: z, images: [v, t] } = self;
        let (rows, spare) = (graph.rows(), spare.as_chunks_mut().0);
        let missing = if spare.len() < 2 * rows { 2 * rows } else { 0 };
        for (vector, length) in [(&mut *z, rows), (v, rows), (t, rows), (own_room, missing)] {
            vector.resize(length, [0.0; N]);
        }
        let (shadow, direction) = if missing > 0 { own_room } else { &mut spare[..2 * rows] }.split_at_mut(rows);
        let [square] = parallel.sum_over(graph.parts.iter().zip(graph.split(solution)), |(part, x)| {
            x.fill([0.0; N]);
            [dot(part.of(residual), part.of(residual))]
        });
        let target = rule.reduction * rule.reduction * square;
        let mut solve = Solve { parallel, graph, precondition, rule, residual, solution, square, target, moves: 0 };
        if solve.orthomin([z, direction], [t, v]).is_continue() {
            let _ = solve.bicgstab([z, direction, shadow], [t, v]);
        }
        solve.moves.div_ceil(2)
    }
}

/// One solve under way. Its methods break when it is over.
struct Solve<'a, 'p, const N: usize> {
    parallel: &'a Parallelism,
    graph: &'a Graph,
    precondition: &'a mut Preconditioner<'p, N>,
    rule: StoppingRule<'a>,
    residual: &'a mut [Vector<N>],
    solution: &'a mut [Vector<N>],
    /// The residual's square, now and at the end.
    square: f64,
    target: f64,
    moves: u32,
}

impl<const N: usize> Solve<'_, '_, N> {
    /// Moves along each preconditioned residual, less as much of the last direction as makes their images orthogonal.
    fn orthomin<'v>(
        &mut self,
        [mut z, mut last_z]: [&'v mut [Vector<N>]; 2],
        [mut image, mut last_image]: [&'v mut [Vector<N>]; 2],
    ) -> ControlFlow<()> {
        let mut last_size = None;
        loop {
            (self.precondition)(self.residual, z, image);
            let earlier = if last_size.is_some() { &*last_image } else { &*image };
            let [along, mut size, overlap] = self.products([self.residual, image, earlier], image)?;
            if let Some(last_size) = last_size {
                let share: f64 = overlap / last_size;
                size -= share * overlap;
                self.add_scaled(z, -share, last_z);
                self.add_scaled(image, -share, last_image);
            }
            let before = self.square;
            if !(size > 0.0 && (along / size).is_normal()) {
                return ControlFlow::Continue(());
            }
            self.advance(along / size, z, image)?;
            if self.square > STALLED * STALLED * before {
                return ControlFlow::Continue(());
            }
            (z, last_z, image, last_image, last_size) = (last_z, z, last_image, image, Some(size));
        }
    }

    fn bicgstab(
        &mut self,
        [z, direction, shadow]: [&mut [Vector<N>]; 3],
        [t, v]: [&mut [Vector<N>]; 2],
    ) -> ControlFlow<()> {
        direction.copy_from_slice(self.residual);
        shadow.copy_from_slice(self.residual);
        let mut rho = self.square;
        loop {
            (self.precondition)(direction, z, v);
            let [along] = self.products([v], shadow)?;
            let alpha = rho / along;
            self.advance(alpha, z, v)?;
            (self.precondition)(self.residual, z, t);
            let [along, size] = self.products([self.residual, t], t)?;
            let omega = along / size;
            self.advance(omega, z, t)?;
            let [next_rho] = self.products([self.residual], shadow)?;
            let beta = next_rho / rho * alpha / omega;
            rho = next_rho;
            let residual = &*self.residual;
            self.parallel.for_each(self.graph.parts.iter().zip(self.graph.split(direction)), |(part, p)| {
                for (p, r, v) in
                    izip!(p.as_flattened_mut(), part.of(residual).as_flattened(), part.of(v).as_flattened())
                {
                    *p = r + beta * (*p - omega * v);
                }
            });
        }
    }

    /// Those of up to three vectors with another.
    fn products<const K: usize>(&self, vectors: [&[Vector<N>]; K], with: &[Vector<N>]) -> ControlFlow<(), [f64; K]> {
        let sums = self.padded_products(&vectors, with);
        if sums[3] > 0.0 { ControlFlow::Break(()) } else { ControlFlow::Continue(core::array::from_fn(|k| sums[k])) }
    }

    /// The last number is how many ranks are to stop.
    fn padded_products(&self, vectors: &[&[Vector<N>]], with: &[Vector<N>]) -> [f64; 4] {
        let stop = self.rule.stop;
        self.parallel.sum_over(self.graph.parts.iter(), |part| {
            let mut sums = [0.0, 0.0, 0.0, f64::from(stop.load(Ordering::Relaxed))];
            sums.iter_mut().zip(vectors).for_each(|(sum, vector)| *sum = dot(part.of(vector), part.of(with)));
            sums
        })
    }

    fn add_scaled(&self, y: &mut [Vector<N>], scale: f64, x: &[Vector<N>]) {
        self.parallel
            .for_each(self.graph.parts.iter().zip(self.graph.split(y)), |(part, y)| add_scaled(y, scale, part.of(x)));
    }

    /// Moves the solution along `z`.
    fn advance(&mut self, length: f64, z: &[Vector<N>], image: &[Vector<N>]) -> ControlFlow<()> {
        self.moves += 1;
        if !length.is_normal() {
            return ControlFlow::Break(());
        }
        let parts = izip!(&self.graph.parts, self.graph.split(self.solution), self.graph.split(self.residual));
        [self.square] = self.parallel.sum_over(parts, |(part, x, r)| {
            add_scaled(x, length, part.of(z));
            add_scaled(r, -length, part.of(image));
            [dot(r, r)]
        });
        let is_over = self.square <= self.target || self.moves / 2 >= self.rule.max_iterations;
        if is_over { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

#[inline(never)]
pub(super) fn dot<const N: usize>(a: &[Vector<N>], b: &[Vector<N>]) -> f64 {
    vectorised!({
        // Eight running sums let the compiler use vector instructions.
        let (a, a_rest) = a.as_flattened().as_chunks::<8>();
        let (b, b_rest) = b.as_flattened().as_chunks::<8>();
        let mut sums = [0.0; 8];
        for (a, b) in a.iter().zip(b) {
            sums = core::array::from_fn(|k| sums[k] + a[k] * b[k]);
        }
        a_rest.iter().zip(b_rest).map(|(a, b)| a * b).chain(sums).sum()
    })
}

#[inline(never)]
pub(super) fn add_scaled<const N: usize>(y: &mut [Vector<N>], scale: f64, x: &[Vector<N>]) {
    vectorised!({
        for (y, x) in y.as_flattened_mut().iter_mut().zip(x.as_flattened()) {
            *y += scale * x;
        }
    })
}
