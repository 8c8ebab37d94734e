use alloc::{sync::Arc, vec, vec::Vec};

use super::*;
use crate::parallel::{Halo, HaloBuffer};

/// Seven-point diffusion on a box with one side held, its conductivity spread over `decades`.
/// Unknowns after the first are carried along x and coupled to it.
fn system<const N: usize>(counts: [usize; 3], parts: usize, decades: f64) -> Matrix<N> {
    let (rows, strides) = (counts.iter().product::<usize>(), [1, counts[0], counts[0] * counts[1]]);
    let neighbours = |row: usize| {
        let along = move |axis: usize| {
            let position = row / strides[axis] % counts[axis];
            [(position > 0).then(|| row - strides[axis]), (position + 1 < counts[axis]).then(|| row + strides[axis])]
        };
        (0..3).flat_map(along).flatten()
    };
    let conductivity = |row: usize| libm::exp10(decades * (row.wrapping_mul(2_654_435_761) % 1009) as f64 / 1009.0);
    let coupling = |row: usize, column: usize| {
        let mut block = [[0.0; N]; N];
        block[0][0] = (-2.0 / (1.0 / conductivity(row) + 1.0 / conductivity(column))) as f32;
        (1..N).for_each(|k| {
            (block[k][k], block[0][k]) = (if column + 1 == row { -0.5 } else { 0.0 }, 0.25 * block[0][0]);
            block[k][0] = -block[k][k];
        });
        block
    };
    let part = |index: usize| {
        let range = rows * index / parts..rows * (index + 1) / parts;
        let pairs = || range.clone().flat_map(|row| neighbours(row).map(move |column| (row, column)));
        let local = |row: usize| (row - range.start) as u32;
        let faces = pairs().filter(|(row, column)| column > row && range.contains(column));
        let links = pairs()
            .filter(|(_, column)| !range.contains(column))
            .map(|(row, column)| Link { row: local(row), column: column as u32 });
        Part::new(range.clone(), faces.map(|(row, column)| (local(row), local(column))), links.collect())
    };
    let mut matrix =
        Matrix::<N>::zero(Arc::new(Graph { parts: (0..parts).map(part).collect(), halo: Halo::default() }));
    for (part, blocks) in matrix.graph.parts.iter().zip(&mut matrix.parts) {
        let first = part.rows.start;
        let face = |(i, j)| FaceBlocks { upper: coupling(first + i, first + j), lower: coupling(first + j, first + i) };
        blocks.faces = part.faces().map(face).collect();
        blocks.links =
            part.links.iter().map(|link| coupling(first + link.row as usize, link.column as usize)).collect();
        for (row, diagonal) in part.rows.clone().zip(&mut blocks.diagonal) {
            (1..N).for_each(|k| (diagonal[k][k], diagonal[k][0]) = (1.0, -1.0));
            diagonal[0][0] = if row % counts[0] == 0 { conductivity(row) } else { 0.0 };
            neighbours(row)
                .for_each(|column| block::subtract(&mut diagonal[0], &coupling(row, column)[0].map(f64::from)));
        }
    }
    matrix
}

/// Solves for a known answer; gives the iterations and the largest error.
fn solve<const N: usize>(matrix: &Matrix<N>, method: Method) -> (u32, f64) {
    let (parallel, rows) = (Parallelism::default(), matrix.graph.rows());
    let answer: Vec<[f64; N]> =
        (0..rows).map(|row| core::array::from_fn(|k| 1.0 + libm::sin((row + k) as f64 * 1e-3))).collect();
    let (mut right_side, mut solution) = (vec![[0.0; N]; rows], vec![[f64::NAN; N]; rows]);
    matrix.multiply(&parallel, &answer, &mut right_side, &mut HaloBuffer::default());
    let mut solver = LinearSolver::new(method, false);
    solver.prepare(&parallel, matrix);
    let iterations = solver.solve(
        &parallel,
        matrix,
        &mut right_side,
        &mut solution,
        StoppingRule { reduction: 1e-11, max_iterations: 1000, stop: &false.into() },
        &mut |_, _| (),
    );
    let errors = solution.as_flattened().iter().zip(answer.as_flattened()).map(|(a, b)| (a - b).abs());
    (iterations, errors.max_by(f64::total_cmp).unwrap())
}

#[test]
fn a_chain_is_solved_directly() {
    assert!(solve(&system::<1>([300, 1, 1], 1, 2.0), Method::Direct).1 < 1e-9);
    assert!(solve(&system::<2>([300, 1, 1], 1, 2.0), Method::Direct).1 < 1e-9);
    assert!(solve(&system::<6>([300, 1, 1], 1, 2.0), Method::Direct).1 < 1e-9);
}

#[test]
fn both_preconditioners_reach_the_answer_on_any_number_of_parts() {
    for parts in [1, 2, 7] {
        for method in [Method::Ilu0, Method::Cpr] {
            assert!(solve(&system::<3>([12, 11, 13], parts, 3.0), method).1 < 1e-6, "{method:?} on {parts}");
        }
    }
}

#[test]
fn multigrid_iterations_hardly_grow_with_the_mesh() {
    let [small, large] = [12, 48].map(|side| solve(&system::<1>([side; 3], 1, 1.0), Method::Cpr).0);
    assert!(large <= 14 && large <= small + 4, "{small} then {large}");
}

#[test]
fn a_dense_inverse_needs_no_friendly_pivots() {
    let matrix = [[0.0, 2.0, 1.0], [1.0, 0.0, 3.0], [4.0, 1.0, 0.0]];
    let inverse = block::inverse(&matrix);
    for (k, column) in matrix.iter().enumerate() {
        assert!(
            block::times(&inverse, column).iter().enumerate().all(|(row, x)| (x - f64::from(row == k)).abs() < 1e-14)
        );
    }
}

#[test]
fn the_fast_sweep_agrees_with_the_plain_one_and_with_the_product() {
    let (matrix, parallel) = (system::<2>([7, 6, 5], 1, 2.0), Parallelism::default());
    let wave =
        |pace: f64| (0..210).map(|row| [0.0, 1.0].map(|k| libm::sin(pace * f64::from(row) + k))).collect::<Vec<_>>();
    let mut ilu = Ilu::default();
    ilu.factor(&parallel, &matrix);
    let [mut x, mut ax, mut plain_x, mut plain_ax, mut product] = [0.3, 0.0, 0.3, 0.7, 0.0].map(wave);
    ilu.smooth(&parallel, &matrix, &wave(0.7), &mut x, &mut ax, true);
    let (part, blocks) = matrix.parts().next().unwrap();
    ilu::sweep(arithmetic::Plain, part, blocks, ilu.inverse_pivots(), &mut plain_x, &mut plain_ax, true);
    matrix.multiply(&parallel, &x, &mut product, &mut HaloBuffer::default());
    for (fast, plain) in [(&x, &plain_x), (&ax, &plain_ax), (&ax, &product)] {
        assert!(fast.as_flattened().iter().zip(plain.as_flattened()).all(|(a, b)| (a - b).abs() < 1e-11));
    }
    assert_ne!(x, wave(0.3));
}

#[test]
fn unrolling_rows_of_any_length_changes_no_product() {
    let rows = 300_u32;
    let faces = (0..rows).flat_map(|i| (1..=i * i % 7 % 4 + u32::from(i == 5) * 4).map(move |k| (i, i + 3 * k)));
    let part = Part::new(0..rows as usize, faces.filter(|&(_, j)| j < rows), Vec::new());
    let mut matrix = Matrix::<2>::zero(Arc::new(Graph { parts: vec![part], halo: Halo::default() }));
    matrix.parts[0].diagonal.fill([[9.0, 1.0], [-1.0, 8.0]]);
    for (face, k) in matrix.parts[0].faces.iter_mut().zip(1..) {
        let block =
            |pace: f32| [[0.0, 1.0], [2.0, 3.0]].map(|column| column.map(|at| libm::sinf(pace * k as f32 + at)));
        *face = FaceBlocks { upper: block(0.3), lower: block(0.7) };
    }
    let (parallel, mut ilu) = (Parallelism::default(), Ilu::default());
    ilu.factor(&parallel, &matrix);
    let [mut x, mut ax, mut product, right_side] = [0.0, 0.0, 0.0, 1.0].map(|value| vec![[value; 2]; rows as usize]);
    ilu.smooth(&parallel, &matrix, &right_side, &mut x, &mut ax, true);
    matrix.multiply(&parallel, &x, &mut product, &mut HaloBuffer::default());
    // These rows close few loops, so the factors are nearly complete.
    assert!(
        ax.as_flattened()
            .iter()
            .zip(product.as_flattened())
            .all(|(a, b)| (a - b).abs() < 1e-12 && (a - 1.0).abs() < 0.1)
    );
}

#[test]
fn the_fast_factors_agree_with_the_plain_ones() {
    let matrix = system::<2>([7, 6, 5], 1, 2.0);
    let mut ilu = Ilu::default();
    ilu.factor(&Parallelism::default(), &matrix);
    let (part, blocks) = matrix.parts().next().unwrap();
    let mut pivots = blocks.diagonal.clone();
    for ((i, j), FaceBlocks { upper, lower }) in part.faces().zip(&blocks.faces) {
        let inverse = block::inverse(&pivots[i]);
        arithmetic::Arithmetic::eliminate(arithmetic::Plain, &mut pivots[j], lower, &inverse, upper);
    }
    for (fast, plain) in ilu.inverse_pivots().iter().zip(pivots.iter().map(block::inverse)) {
        assert!(fast.as_flattened().iter().zip(plain.as_flattened()).all(|(a, b)| (a - b).abs() < 1e-12));
    }
}

#[test]
fn a_solve_goes_on_where_no_single_move_cuts_the_residual() {
    // With slopes of both signs, the residual is nearly at right angles to its product.
    let slope = |row: usize| [1.0, -1.1, 2.0, -2.3][row % 4];
    let (mut right_side, mut solution) = ([[1.0]; 40], [[f64::NAN]; 40]);
    let iterations = Krylov::default().solve(
        &Parallelism::default(),
        &system::<1>([40, 1, 1], 1, 0.0).graph,
        &mut |residual, z, ax| (0..40).for_each(|k| (z[k], ax[k]) = (residual[k], [slope(k) * residual[k][0]])),
        &mut right_side,
        &mut solution,
        StoppingRule { reduction: 1e-10, max_iterations: 6, stop: &false.into() },
    );
    assert!((0..40).all(|k| (slope(k) * solution[k][0] - 1.0).abs() < 1e-9), "{solution:?} after {iterations}");
}
