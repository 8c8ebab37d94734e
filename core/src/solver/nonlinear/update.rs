//! Moves every row of an iterate, as far as the model's limits allow.

use crate::MAX_PHASES;
use crate::parallel::vectorised;
use crate::problem::{State, Unknowns};
use crate::solver::attempt::Attempt;
use crate::solver::discrete::{Assembler, Kernel, is_common};
use crate::solver::equations::Correction;
use crate::solver::model::Model;

/// Moves the assembler's iterate by a correction. A substance that is not `present` anywhere stays so, whatever noise
/// the linear solver has made.
pub(super) fn apply<const P: usize, const N: usize, K: Kernel<P>>(
    attempt: &Attempt,
    assembler: &Assembler<P, K>,
    correction: &Correction,
    present: [bool; MAX_PHASES],
    state: &mut State,
) {
    let (change, lacks_any) =
        (correction.by_row::<P, N>(), attempt.tuning.masks_absent && present[..P].contains(&false));
    move_rows(
        attempt,
        assembler,
        state,
        #[inline(always)]
        move |row, x| (x, if lacks_any { without_absent(change(row), present) } else { change(row) }),
    );
}

/// Brings a first guess within the limits of one move from the start, whose cells the assembler must hold.
pub(super) fn limit_guess<const P: usize, K: Kernel<P>>(
    attempt: &Attempt,
    assembler: &Assembler<P, K>,
    guess: &mut State,
) {
    let start = attempt.start.rows(0..attempt.domain.rows());
    move_rows(
        attempt,
        assembler,
        guess,
        #[inline(always)]
        move |row, guess| (start.at(row), guess.change_since(start.at(row))),
    );
}

fn without_absent<const P: usize>(mut change: [f64; P], present: [bool; MAX_PHASES]) -> [f64; P] {
    (1..P).filter(|&k| !present[k - 1]).for_each(|k| change[k] = 0.0);
    // The reference phase takes what the others leave, so without it the last of them must.
    if let Some(last) = (1..P).rfind(|&k| present[k - 1]).filter(|_| !present[P - 1]) {
        change[last] = -change[1..last].iter().sum::<f64>();
    }
    change
}

/// `step` is given a row and its unknowns. It tells from which unknowns the row moves, and the change of its variables.
fn move_rows<const P: usize, K: Kernel<P>>(
    attempt: &Attempt,
    assembler: &Assembler<P, K>,
    state: &mut State,
    step: impl Fn(usize, Unknowns<P, 0>) -> (Unknowns<P, 0>, [f64; P]) + Sync + Copy,
) {
    let Attempt { domain, medium, tuning, start, .. } = *attempt;
    domain.parallel.for_each(domain.graph.parts.iter().zip(state.split(&domain.graph)), |(part, unknowns)| {
        vectorised!(if is_common(P, P), {
            let (laws, first, tuning, step) = (&K::laws(medium), part.rows.start, &{ *tuning }, step);
            unknowns.update(
                part.rows.len(),
                #[inline(always)]
                |i, x| {
                    let (row, cell) = (first + i, &assembler.cells.at(laws, first + i));
                    let (from, change) = step(row, x);
                    K::Model::update(laws, tuning, row, cell, from, change, || assembler.accumulation.kept::<K>(laws, start, row, cell))
                },
            );
        })
    });
}
