//! What a laboratory has beside a flood: graded cells, a centrifuge, a porous plate, taps, meters and scanners.

use permeate_core::observations::{History, curves_at};
use permeate_core::{Case, Quantity, Simulation};

use crate::harness::{Desk, assert_near, largest_gap, latest, simulate, start, water};

const FLOOD: &str = "buckley-leverett";
/// Of that flood: its Darcy velocity and its area.
const VELOCITY: f64 = 2.7102e-6;
const AREA: f64 = 0.035 * 0.035;

/// The capillary curve of `centrifuge` and `porous-plate`, inverted.
fn saturation_at(capillary: f64) -> f64 {
    0.15 + 0.85 * (1e4 / capillary.max(1e4)).powi(2)
}

fn at_reports(mut simulation: Simulation, column: &str) -> Vec<f64> {
    let mut values = Vec::new();
    while !simulation.is_finished() {
        if simulation.step().unwrap().is_report {
            values.push(latest(&simulation, column));
        }
    }
    values
}

/// What a run gives for its first measured series.
fn counterpart(overrides: &[&str]) -> Vec<[f64; 2]> {
    let mut simulation = start(FLOOD, overrides);
    let mut history = History::new(simulation.history_columns());
    history.push(simulation.history_row());
    while !simulation.is_finished() {
        simulation.step().unwrap();
        history.push(simulation.history_row());
    }
    history.counterpart(&simulation, &simulation.case().measured()[0])
}

#[test]
fn graded_cells_in_series_have_the_exact_resistance_along_any_axis() {
    for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
        let mut widths = ["[0.01,0.03]"; 3];
        widths[axis] = "[0.001,0.004,0.02,0.04]";
        let mut corner = [0.0; 3];
        corner[axis] = 0.005;
        let simulation = simulate(
            FLOOD,
            &[
                &format!("mesh={{type='box',widths=[{}]}}", widths.join(",")),
                &format!("region=[{{box={{min={corner:?},max=[1,1,1]}},permeability=4e-13}}]"),
                &format!(
                    "boundary={{{name}min={{type='flux',rate.water=1e-9}},{name}max={{type='pressure',pressure=1e5}}}}"
                ),
                "initial.saturation.water=1",
                "time={end=1,step=1}",
                "solver.tolerance=1e-9",
            ],
        );
        let exact = 1e-9 / 0.0016 * 1e-3 * (0.005 / 1e-13 + 0.06 / 4e-13);
        assert_near(latest(&simulation, &format!("{name}min_pressure")) - 1e5, exact, 1e-6);
        assert_near(simulation.field("pore_volume").unwrap().iter().sum(), 0.2 * 0.065 * 0.0016, 1e-12);
    }
}

#[test]
fn refined_ends_follow_a_thin_end_effect_better_than_equal_cells() {
    let drop = |mesh: &[&str]| {
        let effect = [
            "phase.water.capillary={model='table',saturation=[0,1],values=[50,-450]}",
            "boundary.xmax.capillary_pressure.water=0",
            "time={end=1e7}",
        ];
        latest(&simulate(FLOOD, &[&effect[..], mesh].concat()), "mean_saturation_oil")
    };
    let fine = drop(&["mesh.cells.1=4000"]);
    let [equal, refined] = [drop(&["mesh.cells.1=30"]), drop(&["mesh.cells.1=30", "mesh.refine_ends=4"])];
    assert!((refined - fine).abs() < 0.6 * (equal - fine).abs(), "{equal} {refined} {fine}");
    let edges = start(FLOOD, &["mesh.cells.1=7", "mesh.refine_ends=2"]).mesh().edges(0).unwrap();
    assert!(largest_gap(&edges, &[0.0, 1.0, 3.0, 7.0, 11.0, 15.0, 17.0, 18.0].map(|at| at * 0.065 / 18.0)) < 1e-15);
}

#[test]
fn a_centrifuge_comes_to_the_equilibrium_of_hassler_and_brunner() {
    let speeds = "centrifuge.speed.steps=[[0,'1500 rpm'],['1000 h','2000 rpm'],['2000 h','3000 rpm']]";
    let means = at_reports(
        start("centrifuge", &[speeds, "time={end='3000 h',report_every='1000 h'}"]),
        "mean_saturation_water",
    );
    let exact = [1500.0, 2000.0, 3000.0].map(|rpm: f64| {
        let pressure =
            |radius: f64| 0.5 * 250.0 * (rpm * std::f64::consts::TAU / 60.0).powi(2) * (0.14 * 0.14 - radius * radius);
        (0..10_000).map(|k| saturation_at(pressure(0.09 + 5e-6 * (f64::from(k) + 0.5)))).sum::<f64>() / 1e4
    });
    assert!(largest_gap(&means, &exact) < 1e-3, "{means:?} {exact:?}");
}

#[test]
fn a_centrifuge_resumes_at_its_speed_and_refuses_another_past() {
    let desk = Desk::new();
    desk.permeate("run centrifuge --out whole", &["time.end='72 h'"]).succeeded();
    desk.permeate("run centrifuge --out o", &["time.end='48 h'"]).succeeded();
    desk.permeate("run centrifuge --out o --resume", &["centrifuge.speed='1500 rpm'"]).failed(2, &["gravity"]);
    desk.permeate("run centrifuge --out o --resume", &["time.end='72 h'"]).succeeded();
    let [resumed, whole] =
        ["o", "whole"].map(|folder| desk.column(&format!("{folder}/history.csv"), "mass_water").pop().unwrap());
    assert_near(resumed, whole, 1e-5);
}

#[test]
fn a_porous_plate_holds_oil_back_and_gives_the_capillary_curve() {
    let means =
        at_reports(start("porous-plate", &["time={end='400 d',report=['10 d','20 d']}"]), "mean_saturation_water");
    assert!(largest_gap(&means, &[15e3, 25e3, 50e3].map(saturation_at)) < 1e-4, "{means:?}");
    assert_eq!(latest(&simulate("porous-plate", &[]), "xmax_oil_mass"), 0.0);

    let brine =
        simulate("porous-plate", &["boundary.xmin={type='pressure',pressure='2 bar',phase='water'}", "time={end=100}"]);
    let resistance = 1e-3 * (0.05 / 100.0 + 0.005 / 0.05) / 9.869_233e-16 / (0.034 * 0.034);
    assert_near(-latest(&brine, "xmax_water_mass"), 1000.0 * 100.0 * 1e5 / resistance, 1e-5);
}

#[test]
fn capillary_laws_follow_their_formulas() {
    let curve = |law: &str, saturation: f64| {
        let law = format!("phase.water.capillary={{{law}}}");
        let simulation = start(FLOOD, &[&law, "phase.water.residual=0.1", "phase.oil.residual=0.2"]);
        curves_at(&simulation, 1, &[saturation])[0].phases[0][0][2]
    };
    let skjaeveland = "model='skjaeveland',cw=900,aw=0.4,ao=0.7";
    for s in [0.12_f64, 0.3, 0.55, 0.79] {
        let exact = 900.0 * ((s - 0.1) / 0.9).powf(-0.4) - 300.0 * ((0.8 - s) / 0.8).powf(-0.7);
        assert_near(curve(&format!("{skjaeveland},co=-300"), s), exact, 1e-3);
        let se = (s - 0.1) / 0.7;
        let branch = |x: f64, [l, e, t]: [f64; 3]| x.powf(l) / (x.powf(l) + e * (1.0 - x).powf(t));
        let exact = 50.0 + 950.0 * branch(1.0 - se, [2.0, 3.0, 1.5]) - 750.0 * branch(se, [4.0, 2.0, 1.0]);
        assert_near(
            curve("model='let',max=1000,threshold=50,l=2,e=3,t=1.5,forced={min=-700,l=4,e=2,t=1}", s),
            exact,
            1e-3,
        );
        let own = "model='brooks-corey',entry_pressure=100,exponent=0.5,residual=0.05,other_residual=0";
        assert_near(curve(own, s), 100.0 * ((s - 0.05) / 0.95).powf(-0.5), 1e-9);
    }
    assert!(curve(&format!("{skjaeveland},zero_at=0.43"), 0.43).abs() < 0.1);
    let spline = "model='spline',values=[5,1,1,-3],unit='kPa',knots=[0,0.2,0.6,1]";
    assert!(largest_gap(&[0.1, 0.24, 0.4, 0.52, 0.8].map(|s| curve(spline, s)), &[5e3, 1e3, 1e3, 1e3, -3e3]) < 1.0);
}

#[test]
fn a_scale_for_each_cell_equals_a_curve_for_each_rock() {
    let curve = |entry: u32| format!("{{model='brooks-corey',exponent=0.5,entry_pressure={entry}}}");
    let run = |more: &str| {
        water(&simulate(
            FLOOD,
            &["mesh.cells.1=4", "time={end=3000,step=100}", &format!("phase.water.capillary={}", curve(500)), more],
        ))
    };
    let separate = run(&format!("region=[{{box={{min=[0.03,0,0],max=[1,1,1]}},capillary.water={}}}]", curve(1500)));
    assert!(largest_gap(&separate, &run("rock.capillary_scale={values=[1,1,3,3]}")) < 1e-7);
}

#[test]
fn taps_read_darcys_law_between_them_and_the_phase_that_is_named() {
    let series = |more: &str| format!("measured=[{{quantity='pressure_drop',time=[1],values=[1],{more}}}]");
    let full = ["initial.saturation.water=1", "mesh.cells.1=13", "mesh.refine_ends=2", "time={end=1}"];
    let drop = counterpart(&[&full[..], &[&series("taps=['1 cm','4.2 cm']")]].concat());
    assert_near(drop.last().unwrap()[1], VELOCITY * 1e-3 * 0.032 / 1e-13, 1e-6);

    // In the end, the oil that an end effect holds is at rest.
    let effect = [
        "phase.water.capillary={model='table',saturation=[0,1],values=[1e4,-1e4]}",
        "boundary.xmax.capillary_pressure.water=0",
        "time={end=1e8}",
    ];
    let [oil, water] = ["oil", "water"].map(|phase| {
        counterpart(&[&effect[..], &[&series(&format!("taps=[0.01,0.05],phase='{phase}'"))]].concat()).last().unwrap()
            [1]
    });
    let saturation = |x: f64| (0.125 + 3.0 * VELOCITY * 1e-3 / (1e-13 * 2e4) * (0.065 - x)).cbrt();
    assert_near(water, 2e4 * (saturation(0.01) - saturation(0.05)), 2e-3);
    assert!(oil.abs() < 1e-3 * water);
}

#[test]
fn a_dead_volume_delays_the_water_and_adds_to_the_oil() {
    let last = |phase: &str, dead: f64| {
        let series =
            format!("measured=[{{quantity='production',phase='{phase}',time=[1],values=[1],dead_volume={dead}}}]");
        let end = if dead > 0.0 { 9000.0 } else { 9000.0 - 2e-6 / (VELOCITY * AREA) };
        counterpart(&[&series, "mesh.cells.1=50", &format!("time={{end={end},step=20}}")]).last().unwrap()[1]
    };
    assert_near(last("water", 2e-6), last("water", 0.0), 1e-4);
    assert_near(last("oil", 2e-6), last("oil", 0.0) + 2e-6, 1e-4);
}

#[test]
fn a_table_of_scans_is_read_in_each_layout() {
    let desk = Desk::new();
    let scans = |table: &str, keys: &str| {
        desk.write("scans.csv", table);
        let series = format!("measured=[{{quantity='saturation_profile',phase='water',file='scans.csv',{keys}}}]");
        let printed = desk.permeate("check buckley-leverett", &[&series]).succeeded();
        printed.lines().find(|line| line.contains("scans")).unwrap().split("scans.csv").next().unwrap().to_owned()
    };
    let wide = scans("x (cm),Sw 5 min,Sw 10 min\n1,0.4,0.6\n3,0.1,0.3\n", "");
    assert!(wide.contains("2 scans") && wide.contains("600"), "{wide}");
    assert_eq!(scans("x (cm),a,b\n1,0.4,0.6\n3,0.1,0.3\n", "at=[360,660],time_offset='-1 min'"), wide);
    let long = "t (min),x (cm),Sw\n5,1,0.4\n5,3,0.1\n10,1,0.6\n10,3,0.3\n";
    assert_eq!(scans(long, "time='t',position='x',values='Sw'"), wide);

    let listed = "measured=[{quantity='saturation_profile',phase='water',at=[300,600],position=[0.01,0.03],values=[[0.4,0.1],[0.6,0.3]]}]";
    let case = Case::parse_with("case", permeate_core::builtin_case(FLOOD).unwrap(), &[listed]).unwrap();
    let second = &case.measured()[1];
    assert!(second.quantity == Quantity::SaturationProfile(600.0) && second.points == [[0.01, 0.6], [0.03, 0.3]]);
}

#[test]
fn subdivided_cells_are_those_written_out_and_keep_their_fields() {
    let whole =
        ["mesh={type='box',widths=[[0.01,0.03],[0.02,0.04],[0.1]]}", "rock.porosity={values=[0.1,0.2,0.3,0.4]}"];
    let written = [
        "mesh={type='box',widths=[[0.005,0.005,0.015,0.015],[0.01,0.01,0.02,0.02],[0.1]]}",
        "rock.porosity={values=[0.1,0.1,0.2,0.2,0.1,0.1,0.2,0.2,0.3,0.3,0.4,0.4,0.3,0.3,0.4,0.4]}",
    ];
    let cut = simulate(FLOOD, &[whole[0], whole[1], "mesh.subdivide=[2,2,1]"]);
    assert!(largest_gap(&water(&cut), &water(&simulate(FLOOD, &written))) < 1e-9);

    let plug =
        ["mesh={type='cylinder',diameter=0.04,length=0.1,cells=[4,4,2]}", "boundary={}", "mesh.subdivide=[1,1,3]"];
    let values: Vec<f64> = (1..=24).map(|k| f64::from(k) / 100.0).collect();
    let porosity = format!("rock.porosity={{values={values:?}}}");
    let expected: Vec<f64> = values.chunks(12).flat_map(|layer| layer.repeat(3)).collect();
    assert!(
        largest_gap(&start(FLOOD, &[&plug[..], &[&porosity]].concat()).field("porosity").unwrap(), &expected) < 1e-7
    );
}

#[test]
fn production_is_net_of_what_flows_back() {
    let to_and_fro = ["boundary={xmax={type='pressure',pressure=1e6}}", "time={end=400}", "initial.pressure=1e6"];
    let source = "source=[{point=[0.001,0.01,0.01],rate.oil.steps=[[0,1e-9],[300,0]]},{point=[0.002,0.01,0.01],withdraw.steps=[[0,0],[300,1e-9]]}]";
    let mut run = start(FLOOD, &[&to_and_fro[..], &[source]].concat());
    let mut history = History::new(run.history_columns());
    history.push(run.history_row());
    while !run.is_finished() {
        run.step().unwrap();
        history.push(run.history_row());
    }
    // 300 µL leave by the face and 100 come back, which leave by the second source.
    assert_near(history.production(&run, "oil").last().unwrap()[1], 3e-7, 1e-4);
}
