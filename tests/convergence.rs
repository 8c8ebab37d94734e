//! At the default settings, a converged step has the right flow.

use crate::harness::{assert_near, largest_gap, latest, rates, simulate, start, water};

const FLOOD: &str = "buckley-leverett";

/// Water is pushed by 1 bar along a slab of 1e-13 m², a fifth of whose length is taken by walls.
pub fn barrier(length: f64, permeability: f64, walls: &[[f64; 2]]) -> Vec<String> {
    let wall = |&[from, to]: &[f64; 2]| {
        format!(
            "{{box={{min=[{},-1e9,-1e9],max=[{},1e9,1e9]}},permeability={permeability:e}}}",
            from * length,
            to * length
        )
    };
    vec![
        format!("mesh={{type='box',size=[{length},{length},1],cells=[50,16,1]}}"),
        format!("region=[{}]", walls.iter().map(wall).collect::<Vec<_>>().join(",")),
        "initial={pressure=2e7,saturation={water=1}}".into(),
        "boundary={xmin={type='pressure',pressure=2.01e7},xmax={type='pressure',pressure=2e7}}".into(),
        "time={end=4,step=1}".into(),
    ]
}

/// In kg/s.
pub fn rate_through(permeability: f64) -> f64 {
    1000.0 * 1e5 / 1e-3 / (0.8 / 1e-13 + 0.2 / permeability)
}

#[test]
fn every_step_has_darcys_rate_through_a_barrier() {
    for (length, permeability) in
        [0.05, 5000.0].into_iter().flat_map(|length| [1e-16, 1e-20, 1e-24].map(|k| (length, k)))
    {
        for walls in [&[[0.4, 0.6]][..], &[[0.2, 0.3], [0.7, 0.8]]] {
            let overrides = barrier(length, permeability, walls);
            for (column, sign) in [("xmin_water_mass", 1.0), ("xmax_water_mass", -1.0)] {
                let mut simulation = start(FLOOD, &overrides.iter().map(String::as_str).collect::<Vec<_>>());
                rates(&mut simulation, column)
                    .iter()
                    .for_each(|rate| assert_near(sign * rate, rate_through(permeability), 0.005));
            }
        }
    }
}

#[test]
fn a_tight_lens_takes_the_pressure_of_the_rock_around_it() {
    let pressure = |permeability: &str| {
        let lens = format!("region=[{{box={{min=[0.02,-1,-1],max=[0.045,0.02,1]}},permeability={permeability}}}]");
        simulate(FLOOD, &["mesh.cells=[24,12,1]", &lens, "time={end=1200}"]).field("pressure").unwrap()
    };
    let moderate = pressure("1e-19");
    for permeability in ["1e-28", "1e-50", "1e-200"] {
        assert!(largest_gap(&moderate, &pressure(permeability)) < 30.0, "{permeability}");
    }
}

/// Works backward Euler out again from the fields alone, with nothing that cancels.
#[test]
fn each_cell_balances_by_an_independent_count() {
    const COLUMNS: usize = 20;
    let rock = "rock.permeability={lognormal={geometric_mean=1e-13,sigma=2,correlation_length=0.005}}";
    let overrides = ["mesh={type='box',size=[0.06,0.03,0.003],cells=[20,10,1]}", rock, "time={end=600,step=20}"];
    let (mut simulation, side, dt) = (start(FLOOD, &overrides), 0.003_f64, 20.0);
    let (permeability, mut worst) = (simulation.field("permeability").unwrap(), 0.0_f64);
    while !simulation.is_finished() {
        let before = water(&simulation);
        simulation.step().unwrap();
        let (now, pressure) = (water(&simulation), simulation.field("pressure").unwrap());
        let mobilities = |cell: usize| [now[cell].powi(2) / 1e-3, (1.0 - now[cell]).powi(2) / 2e-3];
        let mut residuals: Vec<[f64; 2]> = now
            .iter()
            .zip(&before)
            .map(|(now, before)| [1.0, -1.0].map(|sign| sign * 0.2 * side.powi(3) * (now - before)))
            .collect();
        for cell in 0..now.len() {
            for other in
                [cell + 1, cell + COLUMNS].into_iter().filter(|&k| k < now.len() && (k != cell + 1 || k % COLUMNS > 0))
            {
                let drive = dt * 2.0 * side / (1.0 / permeability[cell] + 1.0 / permeability[other])
                    * (pressure[cell] - pressure[other]);
                for (phase, mobility) in mobilities(if drive > 0.0 { cell } else { other }).into_iter().enumerate() {
                    residuals[cell][phase] += drive * mobility;
                    residuals[other][phase] -= drive * mobility;
                }
            }
            if cell % COLUMNS == 0 {
                residuals[cell][0] -= dt * 2.7102e-6 * side * side;
            } else if cell % COLUMNS == COLUMNS - 1 {
                let drive = dt * 2.0 * side * permeability[cell] * (pressure[cell] - 1e5);
                (0..2).for_each(|phase| residuals[cell][phase] += drive * mobilities(cell)[phase]);
            }
        }
        let injected = dt * 2.7102e-6 * 0.03 * side;
        worst = (0..2)
            .map(|phase| residuals.iter().map(|each| each[phase].abs()).sum::<f64>() / injected)
            .fold(worst, f64::max);
    }
    assert!(worst < 0.01, "{worst}");
    // What moves is at least what is injected, and at most three times that.
    let reported = simulation.summary().solver_error;
    assert!((worst / 3.0..=2.0 * worst).contains(&reported), "{reported} against {worst}");
}

#[test]
fn no_tolerance_lets_a_step_leave_over_a_hundredth_of_its_flow_out_of_place() {
    let loose = ["mesh.cells=[8,8,14]", "time={end=3600,step=600}", "solver.tolerance=0.1"];
    assert!((1e-3..=0.01).contains(&simulate("core-flood-small", &loose).summary().solver_error));
}

#[test]
fn rates_and_drops_are_those_of_fully_converged_steps() {
    let size = ["mesh.cells=[8,8,14]", "time={end='2 h',step=300}", "boundary.zmin.distribution=pressure"];
    let [mut default, mut tight] =
        [&[][..], &["solver.tolerance=1e-10"]].map(|more| start("core-flood-small", &[&size, more].concat()));
    let mut produced = [0.0; 2];
    while !default.is_finished() {
        assert_eq!(default.step().unwrap().time, tight.step().unwrap().time);
        let [drop, right] =
            [&default, &tight].map(|each| latest(each, "zmin_pressure") - latest(each, "zmax_pressure"));
        assert_near(drop, right, 0.002);
        let now = [&default, &tight].map(|each| latest(each, "zmax_oil_mass"));
        assert_near(now[0] - produced[0], now[1] - produced[1], 0.002);
        produced = now;
    }
}
