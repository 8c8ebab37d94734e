//! Small dense matrices, as lists of rows.

use alloc::{vec, vec::Vec};

pub(super) type Matrix = Vec<Vec<f64>>;

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub(super) fn times(matrix: &[Vec<f64>], vector: &[f64]) -> Vec<f64> {
    matrix.iter().map(|row| dot(row, vector)).collect()
}

/// `A Bᵀ`.
pub(super) fn products(a: &[Vec<f64>], b: &[Vec<f64>]) -> Matrix {
    a.iter().map(|row| times(b, row)).collect()
}

pub(super) fn plus_diagonal(mut matrix: Matrix, value: f64) -> Matrix {
    matrix.iter_mut().enumerate().for_each(|(k, row)| row[k] += value);
    matrix
}

/// Solves a symmetric positive definite system, by Cholesky's factors.
pub(super) fn solve(matrix: &[Vec<f64>], right_side: &[f64]) -> Vec<f64> {
    let size = right_side.len();
    let mut lower = vec![vec![0.0; size]; size];
    let mut x = right_side.to_vec();
    for i in 0..size {
        for j in 0..=i {
            let rest = matrix[i][j] - dot(&lower[i][..j], &lower[j][..j]);
            lower[i][j] =
                if i == j { libm::sqrt(rest.max(1e-14 * matrix[i][i]).max(1e-300)) } else { rest / lower[j][j] };
        }
        x[i] = (x[i] - dot(&lower[i][..i], &x[..i])) / lower[i][i];
    }
    for i in (0..size).rev() {
        x[i] = (x[i] - (i + 1..size).map(|j| lower[j][i] * x[j]).sum::<f64>()) / lower[i][i];
    }
    x
}
