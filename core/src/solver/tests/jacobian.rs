//! The Jacobian against finite differences, on random states, for every block size.

use alloc::{vec, vec::Vec};
use proptest::prelude::*;

use super::cases::*;
use crate::Case;
use crate::lanes::Lanes;
use crate::parallel::HaloBuffer;
use crate::problem::{Problem, State, saturation_changes};
use crate::solver::discrete::{Assembler, General, IncompressiblePair, Kernel};
use crate::solver::model::{Immiscible, Model, bounds};
use crate::solver::nonlinear::LinearSystem;
use crate::solver::{Attempt, equations};

/// A state, and a change of its variables. They are drawn in the order of the cells, whatever that of their rows.
pub fn random_iterate<const P: usize, const N: usize>(problem: &Problem, random: &[f64]) -> (State, Vec<[f64; N]>) {
    let mut random = random.iter().copied().cycle();
    let mut draw = || random.next().unwrap();
    let (mut state, mut direction) = (problem.initial.clone(), vec![[0.0; N]; problem.rows()]);
    let in_order = || problem.row_of.iter().map(|&row| row as usize).filter(|&row| row < problem.rows());
    in_order().for_each(|row| state.pressure[row] = 4000.0 * (draw() - 0.5));
    in_order().for_each(|row| {
        state.saturation.as_chunks_mut::<P>().0[row] = bounds::normalised(Lanes::of(|_| 0.2 + draw())).0
    });
    in_order()
        .for_each(|row| direction[row] = core::array::from_fn(|k| (draw() - 0.5) * if k == 0 { 1000.0 } else { 0.5 }));
    // Every iterate adds up to one.
    direction.iter_mut().filter(|_| N > P).for_each(|change| change[N - 1] = -change[1..N - 1].iter().sum::<f64>());
    (state, direction)
}

/// A state's residuals as the rows of Newton's system, a little ahead of it and behind it along a direction; and the
/// product of its Jacobian with that direction.
pub fn residuals_and_product<const P: usize, const N: usize, K: Kernel<P>>(
    attempt: &Attempt,
    state: &State,
    direction: &[[f64; N]],
) -> [Vec<[f64; N]>; 3] {
    let mut assembler = Assembler::<P, K>::new(attempt.domain);
    let mut system = LinearSystem::<N>::new(attempt.domain, attempt.tuning);
    assembler.begin(&Attempt { start: state, ..*attempt }, false);
    assembler.accumulation = Default::default();
    assembler.cells.update(attempt, attempt.start);
    assembler.accumulation.begin(attempt, &assembler.cells);
    let mut residual_at = |length: f64| {
        let mut moved = state.clone();
        for (row, change) in direction.iter().enumerate() {
            moved.pressure[row] += length * change[0];
            let changes = saturation_changes::<P>(change.first_chunk().unwrap());
            (0..P).for_each(|a| moved.saturation[row * P + a] += length * changes[a]);
        }
        assembler.evaluate(attempt, &mut moved);
        assembler.assemble(attempt, &moved, Some(&mut system.jacobian));
        system.add_distant_terms(attempt, &mut assembler);
        assembler.balances.iter().map(|balance| balance.residual).collect::<Vec<_>>()
    };
    let residuals = [residual_at(STEP), residual_at(-STEP)];
    // Each system comes nearer to the end plate's set of fed faces.
    (0..20).for_each(|_| drop(residual_at(0.0)));
    let mut product = vec![[0.0; N]; direction.len()];
    system.jacobian.multiply(&attempt.domain.parallel, direction, &mut product, &mut HaloBuffer::default());
    system.far_terms.add_product(attempt.domain, direction, &mut product);
    let weights =
        |row: usize| K::Model::weights(&assembler.cells.at(&K::laws(attempt.medium), row)) * attempt.row_scale();
    let [ahead, behind] =
        residuals.map(|all| all.iter().enumerate().map(|(row, &each)| equations::rows(weights(row), each)).collect());
    [ahead, behind, product]
}

const STEP: f64 = 1e-7;

/// The worst row's gap between the Jacobian times a random direction and the residual's slope along it.
pub fn error_of<const P: usize, const N: usize, K: Kernel<P>>(
    mesh: &str,
    change: fn(&mut Case),
    random: &[f64],
) -> f64 {
    let mut case = case(P, N > P, mesh);
    change(&mut case);
    let problem = problem(&case);
    assert_eq!(problem.domain.skew.is_some(), mesh == SKEWED);
    let (state, direction) = random_iterate::<P, N>(&problem, random);
    error_at::<P, N, K>(&problem, &state, &direction)
}

pub fn error_at<const P: usize, const N: usize, K: Kernel<P>>(
    problem: &Problem,
    state: &State,
    direction: &[[f64; N]],
) -> f64 {
    let [ahead, behind, product] =
        with_attempt(problem, |attempt| residuals_and_product::<P, N, K>(attempt, state, direction));
    let typical = product.as_flattened().iter().map(|value| value.abs()).sum::<f64>() / product.len() as f64;
    let gap = |row: usize| {
        let size = product[row].iter().fold(0.1 * typical, |size, value| size.max(value.abs()));
        let slope = |k: usize| (ahead[row][k] - behind[row][k]) / (2.0 * STEP);
        (0..N).map(|k| (slope(k) - product[row][k]).abs() / size).max_by(f64::total_cmp).unwrap()
    };
    (0..product.len()).map(gap).max_by(f64::total_cmp).unwrap()
}

fn error<const P: usize, const N: usize>(mesh: &str, change: fn(&mut Case), random: &[f64]) -> f64 {
    error_of::<P, N, General<Immiscible>>(mesh, change, random)
}

proptest! {
    #![proptest_config(crate::seeded(12))]

    #[test]
    fn the_jacobian_is_exact_for_every_block_size(random in prop::collection::vec(0.0..1.0, 211)) {
        let checks = [
            error::<1, 1>, error::<1, 2>, error::<2, 2>, error::<2, 3>, error::<3, 3>,
            error::<3, 4>, error::<4, 4>, error::<4, 5>, error::<5, 5>, error::<5, 6>,
        ];
        for (index, check) in checks.into_iter().enumerate() {
            // The density of the fluid behind an end plate is taken as fixed.
            for (mesh, limit) in [(BOX, 5e-4), (SKEWED, 1e-5)] {
                let gap = check(mesh, |_| (), &random);
                prop_assert!(gap < limit, "variant {index} with {mesh}: {gap}");
            }
        }
    }
}

#[test]
fn the_jacobian_is_exact_across_parts() {
    let random = scattered(1009);
    let gap = error::<2, 2>(&BOX.replace("[3, 2, 2]", "[20, 18, 18]"), |_| (), &random);
    assert!(gap < 1e-3, "{gap}");
}

#[test]
fn the_jacobian_is_exact_for_curves_that_read_other_saturations() {
    let random = scattered(1009);
    for check in [error::<3, 3>, error::<3, 4>, error::<4, 4>] {
        let gap = check(BOX, couple_curves, &random);
        assert!(gap < 1e-5, "{gap}");
    }
    let across_parts = error::<3, 3>(&BOX.replace("[3, 2, 2]", "[20, 18, 18]"), couple_curves, &random);
    assert!(across_parts < 1e-3, "{across_parts}");
}

#[test]
fn the_jacobian_is_exact_for_wells_and_fluid_tables() {
    for seed in [1009, 1013, 1019, 1021] {
        let random = scattered(seed);
        let checks = [error::<1, 1>, error::<2, 2>, error::<2, 3>, error::<3, 3>, error::<5, 6>];
        for (index, check) in checks.into_iter().enumerate() {
            for mesh in [BOX, SKEWED] {
                let gap = check(mesh, add_wells, &random);
                assert!(gap < 1e-5, "variant {index} with {mesh}: {gap}");
            }
        }
        let both = |case: &mut Case| [couple_curves, add_wells].iter().for_each(|change| change(case));
        let gap = error::<3, 3>(BOX, both, &random);
        assert!(gap < 1e-5, "{gap}");
    }
}

#[test]
fn the_jacobian_is_exact_where_nothing_is_compressible() {
    let random = scattered(1009);
    for (check, mesh) in itertools::iproduct!([error_of::<2, 2, IncompressiblePair>, error::<2, 3>], [BOX, SKEWED]) {
        let gap = check(mesh, make_incompressible, &random);
        assert!(gap < 1e-5, "{mesh}: {gap}");
    }
}
