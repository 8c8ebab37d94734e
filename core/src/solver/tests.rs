//! The Jacobian against finite differences, on random states, for every block size.

use alloc::{format, string::String, vec, vec::Vec};
use proptest::prelude::*;

use super::{Strategy, *};
use crate::parallel::Executor;
use crate::{Case, Host};

/// Every term at once: gravity, capillarity, compressibility, two rock types, and each kind of port.
fn case(phases: usize, keep_reference: bool, cells: &str) -> Case {
    let phase = |k: usize| {
        let capillary = format!(
            "capillary = {{ model = 'brooks-corey', entry_pressure = {}, exponent = 0.{} }}",
            300 * (k + 1),
            3 + k
        );
        format!(
            "[[phase]]\nname = 'p{k}'\nviscosity = {}e-3\nresidual = 0.01\ndensity = {{ model = 'linear', rho0 = {}, psi = {}e-3 }}
             relperm = {{ model = 'brooks-corey', exponent = 2.{k} }}\n{}\n",
            k + 1,
            1000 - 200 * k,
            k + 1,
            if k + 1 < phases { &capillary } else { "" },
        )
    };
    let text = format!(
        "gravity = [1, -9.8, 2]
         mesh = {{ type = 'box', size = [0.3, 0.2, 0.2], cells = {cells} }}
         initial.pressure = 1e5
         time.end = 1
         solver.eliminate_reference = {}
         boundary.xmin = {{ type = 'flux', darcy_velocity = {{ p0 = 1e-6 }} }}
         boundary.ymax = {{ type = 'pressure', pressure = 1e5, {} }}
         boundary.xmax = {{ type = 'pressure', pressure = 1e5, inflow = {{ p0 = 1 }} }}
         source = [{{ point = [0, 0, 0], withdraw = 1e-7 }}, {{ point = [0.15, 0, 0], mass_rate = {{ p0 = 1e-4 }} }}]
         [rock]
         porosity = 0.2
         compressibility = 1e-6
         permeability = [1e-12, 3e-13, {{ lognormal = {{ geometric_mean = 1e-12, sigma = 1, correlation_length = 0.1 }} }}]
         [[region]]
         box = {{ min = [0.2, 0, 0], max = [1, 1, 1] }}
         relperm.p0 = {{ model = 'table', saturation = [0, 1], values = [0, 0.7] }}
         {}",
        !keep_reference,
        if phases > 1 { "capillary_pressure = { p0 = 500 }" } else { "" },
        (0..phases).map(phase).collect::<String>(),
    );
    Case::parse(&text).unwrap()
}

/// Claims several threads, so that the rows are cut into parts, and runs them in turn.
struct InTurn;

impl Executor for InTurn {
    fn threads(&self) -> usize {
        3
    }

    fn run(&self, jobs: &mut [&mut (dyn FnMut() + Send)]) {
        jobs.iter_mut().for_each(|job| job());
    }
}

/// The worst row's gap between the Jacobian times a random direction and the residual's slope along it.
fn jacobian_error<const P: usize, const N: usize>(cells: &str, random: &[f64]) -> f64 {
    let mut host = Host::default();
    host.parallelism = host.parallelism.with_executor(InTurn);
    let problem = Problem::new(&case(P, N > P, cells), &host).unwrap();
    let rows = problem.rows();
    let mut random = random.iter().copied().cycle();
    let mut draw = || random.next().unwrap();
    let mut state = problem.initial.clone();
    state.pressure.iter_mut().for_each(|pressure| *pressure = 4000.0 * (draw() - 0.5));
    state
        .saturation
        .as_chunks_mut::<P>()
        .0
        .iter_mut()
        .for_each(|cell| *cell = update::normalised([(); P].map(|()| 0.2 + draw())));
    let direction: Vec<[f64; N]> =
        (0..rows).map(|_| core::array::from_fn(|k| (draw() - 0.5) * if k == 0 { 1000.0 } else { 0.5 })).collect();
    if P == 1 {
        // A full cell's curves have a kink, which a central difference would straddle.
        state.saturation.fill(if N > P { 0.8 } else { 1.0 });
    }

    let attempt = Attempt {
        problem: &problem,
        time: 0.0,
        is_under_way: false,
        dt: 500.0,
        start: &problem.initial,
        trend: None,
        debts: &[],
        repayment: 1.0,
        mass_scale: [0.0; _],
        stop: &false.into(),
        fixed_effort: None,
    };
    let mut solver = Solver::<P, N>::new(&problem, Strategy::new(&problem));
    solver.conditions.begin::<P>(&problem, 0.0, &state);
    let mut residual_at = |length: f64, with_jacobian: bool| {
        let mut moved = state.clone();
        for (row, change) in direction.iter().enumerate() {
            moved.pressure[row] += length * change[0];
            let changes: [f64; P] = equations::saturation_changes(change);
            (0..P).for_each(|a| moved.saturation[row * P + a] += length * changes[a]);
        }
        solver.evaluate(&problem, &moved);
        solver.assemble(&attempt, &moved, with_jacobian);
        (solver.accounts.iter().map(|account| account.residual).collect::<Vec<_>>(), moved)
    };
    let ((ahead, state_ahead), (behind, state_behind)) = (residual_at(1e-7, false), residual_at(-1e-7, false));
    residual_at(0.0, true);
    let mut product = vec![[0.0; N]; rows];
    solver.matrix.multiply(&problem.parallel, &direction, &mut product, &mut HaloBuffer::default());

    let scale = assembly::row_scale(&problem);
    let gap = |row: usize| {
        let [ahead, behind] = [(&ahead, &state_ahead), (&behind, &state_behind)].map(|(residuals, moved)| {
            let mut rows = equations::rows::<P, N>(&assembly::weights(scale, &solver.cells[row]), &residuals[row]);
            equations::close_rows::<P, N>(
                &mut rows,
                scale * problem.pores(row, state.pressure[row]),
                &moved.saturation.as_chunks().0[row],
            );
            rows
        });
        let size = product[row].iter().fold(0.1_f64, |size, value| size.max(value.abs()));
        (0..N).map(|k| ((ahead[k] - behind[k]) / 2e-7 - product[row][k]).abs() / size).max_by(f64::total_cmp).unwrap()
    };
    (0..rows).map(gap).max_by(f64::total_cmp).unwrap()
}

proptest! {
    #![proptest_config(crate::seeded(12))]

    #[test]
    fn the_jacobian_is_exact_for_every_block_size(random in prop::collection::vec(0.0..1.0, 211)) {
        let checks = [
            jacobian_error::<1, 1>, jacobian_error::<1, 2>, jacobian_error::<2, 2>, jacobian_error::<2, 3>, jacobian_error::<3, 3>,
            jacobian_error::<3, 4>, jacobian_error::<4, 4>, jacobian_error::<4, 5>, jacobian_error::<5, 5>, jacobian_error::<5, 6>,
        ];
        for (index, check) in checks.into_iter().enumerate() {
            let error = check("[3, 2, 2]", &random);
            prop_assert!(error < 1e-5, "variant {index}: {error}");
        }
    }
}

#[test]
fn the_jacobian_is_exact_across_parts() {
    let random: Vec<f64> =
        (1..1009).map(|k| f64::from(k * k % 1009) / 1009.0 + 1e-4 * libm::sin(f64::from(k))).collect();
    let error = jacobian_error::<2, 2>("[20, 18, 18]", &random);
    assert!(error < 1e-3, "{error}");
}
