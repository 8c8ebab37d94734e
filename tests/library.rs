//! The command as a library, and what a run observes.

use permeate::ErrorKind;
use permeate_core::observations::{History, cross_sections, misfit, residuals};

use crate::harness::start;

#[test]
fn errors_tell_whose_doing_they_are() {
    let folder = tempfile::tempdir().unwrap();
    let kind = |case: &str, overrides: &[&str]| permeate::run(case, overrides, folder.path()).unwrap_err().kind();
    assert_eq!(kind("no-such-case.toml", &[]), ErrorKind::Input);
    assert_eq!(kind("buckley-leverett", &["rock.porosity=2"]), ErrorKind::Input);
    assert_eq!(kind("buckley-leverett", &["mesh.cells=[100000,100000,100000]"]), ErrorKind::System);
    assert_eq!(kind("buckley-leverett", &["solver.scheme=impes", "time.step=1000"]), ErrorKind::Solver);
    assert!(folder.path().join("report.html").exists());
}

#[test]
fn a_second_run_in_one_process_gives_what_the_first_gave() {
    let [first, second] = [(); 2].map(|()| {
        let folder = tempfile::tempdir().unwrap();
        permeate::run("five-spot", &["time.end=1 d", "time.report=[]"], folder.path()).unwrap();
        std::fs::read(folder.path().join("history.csv")).unwrap()
    });
    assert!(first == second && first.len() > 500);
}

/// Before breakthrough, with equal viscosities and straight curves, all is known exactly.
#[test]
fn observations_of_a_piston_flood_are_those_of_darcy_and_of_volume() {
    let case = "
        mesh = { type = 'box', size = [2, 1, 0.5], cells = [200, 2, 1] }
        rock = { porosity = 0.25, permeability = 1e-12 }
        initial = { pressure = 1e5, saturation.water = 0 }
        boundary.xmin = { type = 'flux', rate.water = 1e-5 }
        boundary.xmax = { type = 'pressure', pressure = 1e5 }
        time = { end = 5000, step = 50 }
        phase = [
            { name = 'water', density = 1000, viscosity = 1e-3, relperm = { model = 'brooks-corey', exponent = 1 } },
            { name = 'oil', density = 800, viscosity = 1e-3, relperm = { model = 'brooks-corey', exponent = 1 } },
        ]";
    let mut simulation = start(case, &[]);
    let mut history = History::new(simulation.history_columns());
    history.push(simulation.history_row());
    while !simulation.is_finished() {
        simulation.step().unwrap();
        history.push(simulation.history_row());
    }
    let case = simulation.case();
    let is_near = |series: Vec<[f64; 2]>, exact: &[[f64; 2]], scale: f64| {
        let residuals = residuals(&series, exact);
        residuals.len() == exact.len() && misfit(&residuals).unwrap() < 1e-5 * scale
    };
    assert_eq!(history.inlet_and_outlet(case), Some(["xmin", "xmax"]));
    // q μ L / (k A), q t, and q t over the pore volume.
    assert!(is_near(history.pressure_drop(case), &[[75.0, 4e4], [5000.0, 4e4]], 4e4));
    assert!(is_near(history.production(&simulation, "oil"), &[[0.0, 0.0], [1234.0, 0.01234]], 0.01));
    assert!(is_near(history.production(&simulation, "water"), &[[5000.0, 0.0]], 0.01));
    assert!(is_near(history.recovery("oil"), &[[5000.0, 0.2]], 1.0));
    assert!(history.recovery("water").is_empty());
    assert!(is_near(history.pore_volumes_injected(&simulation), &[[0.0, 0.0], [5000.0, 0.2]], 1.0));
    assert!(is_near(history.cut(&simulation, "oil"), &[[50.0, 1.0], [5000.0, 1.0]], 1.0));
    let halves = cross_sections(&simulation, &simulation.field("saturation_water").unwrap(), 0, 2);
    assert!(is_near(halves, &[[1.0, 0.2], [0.75, 0.3]], 1.0));
    assert_eq!(residuals(&[[0.0, 1.0], [2.0, 3.0]], &[[-1.0, 0.0], [1.0, 1.5], [3.0, 0.0]]), [0.5]);
}

#[test]
fn wells_count_in_production_and_the_water_cut() {
    // One cell is a stirred tank: with straight curves, the water cut is 1 − exp(−pore volumes).
    let line = "{model='brooks-corey',exponent=1}";
    let overrides = [
        "mesh.cells=[1,1,1]",
        &format!("phase.water.relperm={line}"),
        &format!("phase.oil.relperm={line}"),
        "phase.oil.viscosity=1e-3",
        "time={end='1000 d',step='1 d'}",
    ];
    let mut simulation = start("five-spot", &overrides);
    let mut history = History::new(simulation.history_columns());
    history.push(simulation.history_row());
    while !simulation.is_finished() {
        simulation.step().unwrap();
        history.push(simulation.history_row());
    }
    let swept = 1.0 - (-1.0_f64).exp();
    for _ in 0..2 {
        let series = [
            (history.pore_volumes_injected(&simulation), 1.0),
            (history.cut(&simulation, "water"), swept),
            (history.production(&simulation, "oil"), 2e4 * swept),
            (history.production(&simulation, "water"), 2e4 * (1.0 - swept)),
        ];
        for (series, exact) in series {
            assert!((series.last().unwrap()[1] / exact - 1.0).abs() < 2e-3, "{exact}");
        }
        history.thin();
    }
}

#[test]
fn a_map_marks_the_well_the_open_sides_and_the_seal() {
    let found = |overrides: &[&str]| -> Vec<(&str, usize, i32)> {
        let marks = permeate_core::observations::marks(&start("co2-seal", overrides));
        marks.iter().map(|mark| (mark.role, mark.cells.len(), mark.sides[0])).collect()
    };
    assert_eq!(found(&[]), [("open", 40, -1), ("open", 40, 1), ("injector", 4, 0), ("seal", 56 * 3, 0)]);
    assert_eq!(found(&["region.1.capillary.brine.entry_pressure=3 kPa"]).len(), 3);
    assert_eq!(found(&["region.1.capillary={}", "region.1.permeability=0"])[3].1, 56 * 3);
}
