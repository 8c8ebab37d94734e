//! Users' tables, Leverett's scaling, the end plate and the outlet.

use crate::harness::{Desk, assert_near, largest_gap, latest, simulate, water};

const FLOOD: &str = "buckley-leverett";

#[test]
fn a_table_file_gives_the_same_run_as_its_numbers() {
    let desk = Desk::new();
    let run = |relperm: &str, capillary: &str| {
        let curves = [
            format!("phase.oil.relperm={{model='table',of='water',{relperm}}}"),
            format!("phase.water.capillary={{model='table',{capillary}}}"),
        ];
        desk.permeate("run buckley-leverett --out o", &[&curves[0], &curves[1], "time.end=100"]).succeeded();
        desk.read("o/history.csv")
    };
    let inline = run("saturation=[0,0.5,1],values=[1,0.25,0]", "saturation=[0,0.5,1],values=[2,1,0],unit='kPa'");
    desk.write("kr.csv", "Plug 7\r\nSW [%];Kro;Pc (kPa)\r\n100;0;0\r\n50;0,25;1\r\n50;0,25;1\r\n0;1;2\r\n");
    let columns = "file='kr.csv',saturation='Sw',saturation_unit='%'";
    assert_eq!(run(&format!("{columns},values='kro'"), &format!("{columns},values=3,unit='kPa'")), inline);
    desk.write("scal.inc", "SWOF\n0 0 1 2\n0.5 0.3 0.25 1\n1 1 0 0 /\n");
    assert_eq!(run("file='scal.inc',values='krow'", "file='scal.inc',values='pcow',unit='kPa'"), inline);
}

#[test]
fn a_doubtful_curve_is_named_by_row_with_a_way_forward() {
    let desk = Desk::new();
    let check = |rows: &str, more: &str| {
        desk.write("kr.csv", rows);
        desk.permeate(
            "check buckley-leverett",
            &[&format!("phase.water.relperm={{model='table',file='kr.csv'{more}}}")],
        )
    };
    check("Sw,krw\n0,0\n50,0.2\n", "").failed(2, &["line 3 of kr.csv", "saturation_unit = \"%\""]);
    assert!(check("Sw,krw (%)\n0,0\n0.5,2\n", "").succeeded().contains("up to 0.02"));
    let scattered = "Sw,krw\n0.6,0.3\n0.3,0.1\n0.5,0.4\n0.9,0.8\n";
    check(scattered, "").failed(2, &["0.4 at 0.5 (line 4)", "0.3 at 0.6 (line 2)", "fit = true"]);
    assert!(check(scattered, ",fit=true").succeeded().contains("4 rows of kr.csv, fitted, up to 0.8"));
}

#[test]
fn leverett_scaling_equals_a_curve_for_each_rock() {
    let curve = |more: &str| format!("{{model='brooks-corey',exponent=0.5,{more}}}");
    let run = |everywhere: &str, right: &str| {
        let region =
            format!("region=[{{box={{min=[0.01,0,0],max=[1,1,1]}},permeability=1.25e-14,porosity=0.1{right}}}]");
        water(&simulate(
            FLOOD,
            &[
                "mesh.cells=[65,1,1]",
                "time={end=900,step=30}",
                &region,
                &format!("phase.water.capillary={}", curve(everywhere)),
            ],
        ))
    };
    let separate = run("entry_pressure=500", &format!(",capillary.water={}", curve("entry_pressure=1000")));
    assert!(largest_gap(&separate, &run("entry_pressure=500,leverett={permeability=1e-13,porosity=0.2}", "")) < 1e-6);
    let j = 500.0 / (0.03 * 2e12_f64.sqrt());
    assert!(largest_gap(&separate, &run(&format!("entry_pressure={j},leverett={{tension='30 mN/m'}}"), "")) < 1e-6);
}

#[test]
fn an_end_plate_feeds_layers_by_their_permeability() {
    let layers = [
        "mesh.cells=[20,4,1]",
        "region=[{box={min=[0,0.0175,0],max=[1,1,1]},permeability=9e-13}]",
        "boundary.xmin.distribution=pressure",
    ];
    let single = simulate(FLOOD, &[&layers[..], &["initial.saturation.water=1", "time={end=1,step=1}"]].concat());
    assert_near(latest(&single, "xmin_pressure") - 1e5, 2.7102e-6 * 1e-3 * 0.065 / 5e-13, 1e-3);
    let velocities = single.vector_field("velocity_water").unwrap();
    assert_near(velocities[60][0] / velocities[0][0], 9.0, 3e-3);

    let flood = simulate(
        FLOOD,
        &[&layers[..], &["gravity=[0,-9.8,0]", "boundary.xmin.darcy_velocity.oil=1e-6", "time={end=900,step=30}"]]
            .concat(),
    );
    assert_near(latest(&flood, "xmin_oil_mass"), 800.0 * 1e-6 * 0.035 * 0.035 * 900.0, 1e-10);
    assert!(flood.summary().rejected_steps == 0 && flood.summary().newton_iterations < 120);
}

#[test]
fn the_end_effect_has_its_exact_profile() {
    // Oil is at rest, so the water's pressure drop is all capillary: dS/dx = u·μ / (K·kr·dpc/dS), with S = 0.5 at the outlet.
    let curve = "phase.water.capillary={model='table',saturation=[0,1],values=[1e4,-1e4]}";
    let simulation = simulate(FLOOD, &[curve, "boundary.xmax.capillary_pressure.water=0", "time={end=1e7}"]);
    let gain = 3.0 * 2.7102e-6 * 1e-3 / (1e-13 * 2e4);
    let exact: Vec<f64> =
        (0..500).map(|cell| (0.125 + gain * 0.065 * (499.5 - f64::from(cell)) / 500.0).cbrt()).collect();
    assert!(largest_gap(&water(&simulation), &exact) < 1e-3);
}

#[test]
fn an_outlet_lets_nothing_be_sucked_back_but_lets_flow_reverse() {
    let plug = [
        "phase.water.capillary={model='brooks-corey',entry_pressure=5e3,exponent=0.5}",
        "initial.saturation.water=0.3",
        "time.end=300",
    ];
    let outlet = "boundary.xmax.capillary_pressure.water=0";
    let flooded = simulate(FLOOD, &[&plug[..], &[outlet]].concat());
    assert!(latest(&flooded, "xmax_water_mass") == 0.0 && latest(&flooded, "xmax_oil_mass") < 0.0);
    let drawn = simulate(
        FLOOD,
        &[&plug[..], &[outlet, "boundary.xmin.darcy_velocity.water=0", "source=[{point=[0,0,0],withdraw=1e-9}]"]]
            .concat(),
    );
    assert_near(latest(&drawn, "xmax_water_mass") / 1000.0 + latest(&drawn, "xmax_oil_mass") / 800.0, 3e-7, 1e-6);
}

#[test]
fn the_report_draws_measured_series() {
    let desk = Desk::new();
    desk.write("lab.csv", "t (min),dp (mbar),oil (mL)\n10,50,0.8\n20,55,1.6\n");
    let series = "file='lab.csv',time='t',time_unit='min'";
    let measured = format!(
        "measured=[{{quantity='pressure_drop',{series},values='dp',unit='mbar'}},{{quantity='production',phase='oil',{series},values='oil',unit='mL'}},\
         {{quantity='saturation_profile',phase='water',at='25 min',position=[1,2],position_unit='cm',values=[0.4,0.3]}}]"
    );
    desk.permeate("run plug-unsteady --out o", &[&measured, "time={end='30 min'}"]).succeeded();
    let page = desk.read("o/report.html");
    assert!(["Pressure drop", "measured oil", "measured at 1500 s"].iter().all(|words| page.contains(words)));
    assert_eq!(desk.summary("o")["report_times"], serde_json::json!([0.0, 1500.0, 1800.0]));
}
