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

/// Orthomin goes on while each move leaves less than this fraction of the residual.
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

/// Given a residual, it finds `z ≈ A⁻¹ residual`, and then `A z`.
pub(super) type Preconditioner<'a, const N: usize> = dyn FnMut(&[Vector<N>], &mut [Vector<N>], &mut [Vector<N>]) + 'a;

#[derive(Default)]
pub(super) struct Krylov<const N: usize> {
    /// The preconditioned residual `z`, and the direction of the last move.
    directions: [Vec<Vector<N>>; 2],
    /// The matrix times each of those.
    products: [Vec<Vector<N>>; 2],
    /// BiCGStab's shadow residual, which is made only once a solve needs that method.
    shadow: Vec<Vector<N>>,
}

impl<const N: usize> Krylov<N> {
    /// Two vectors that no solve is using.
    pub fn scratch(&mut self, rows: usize) -> [&mut [Vector<N>]; 2] {
        self.products.iter_mut().for_each(|product| product.resize(rows, [0.0; N]));
        self.products.each_mut().map(Vec::as_mut_slice)
    }

    /// Starts from zero, so `residual` comes as the right side. An iteration is two moves, each with one use of the preconditioner; the last may be only one.
    pub fn solve(
        &mut self,
        parallel: &Parallelism,
        graph: &Graph,
        precondition: &mut Preconditioner<N>,
        residual: &mut [Vector<N>],
        solution: &mut [Vector<N>],
        rule: StoppingRule,
    ) -> u32 {
        let Self { directions: [z, direction], products: [v, t], shadow } = self;
        [&mut *z, direction, v, t].into_iter().for_each(|vector| vector.resize(graph.rows(), [0.0; N]));
        let [square] = parallel.sum_over(graph.parts.iter().zip(graph.split(solution)), |(part, x)| {
            x.fill([0.0; N]);
            [dot(part.of(residual), part.of(residual))]
        });
        let target = rule.reduction * rule.reduction * square;
        let mut solve = Solve { parallel, graph, precondition, rule, residual, solution, square, target, moves: 0 };
        if solve.orthomin([z, direction], [t, v]).is_continue() {
            shadow.resize(graph.rows(), [0.0; N]);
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
    /// Moves along each preconditioned residual, less as much of the last direction as makes their products orthogonal.
    fn orthomin<'v>(
        &mut self,
        [mut z, mut last_z]: [&'v mut [Vector<N>]; 2],
        [mut product, mut last_product]: [&'v mut [Vector<N>]; 2],
    ) -> ControlFlow<()> {
        let mut last_size = None;
        loop {
            (self.precondition)(self.residual, z, product);
            let earlier = if last_size.is_some() { &*last_product } else { &*product };
            let [along, mut size, overlap] = self.products([self.residual, product, earlier], product)?;
            if let Some(last_size) = last_size {
                let fraction: f64 = overlap / last_size;
                size -= fraction * overlap;
                self.add_scaled(z, -fraction, last_z);
                self.add_scaled(product, -fraction, last_product);
            }
            let before = self.square;
            if !(size > 0.0 && (along / size).is_normal()) {
                return ControlFlow::Continue(());
            }
            self.advance(along / size, z, product)?;
            if self.square > STALLED * STALLED * before {
                return ControlFlow::Continue(());
            }
            (z, last_z, product, last_product, last_size) = (last_z, z, last_product, product, Some(size));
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

    /// The inner products of up to three vectors with another.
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
    fn advance(&mut self, length: f64, z: &[Vector<N>], product: &[Vector<N>]) -> ControlFlow<()> {
        self.moves += 1;
        if !length.is_normal() {
            return ControlFlow::Break(());
        }
        let parts = izip!(&self.graph.parts, self.graph.split(self.solution), self.graph.split(self.residual));
        [self.square] = self.parallel.sum_over(parts, |(part, x, r)| {
            add_scaled(x, length, part.of(z));
            add_scaled(r, -length, part.of(product));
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
