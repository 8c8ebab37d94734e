//! Rain, seepage, heads and rings, against exact solutions.

use std::f64::consts::PI;

use crate::harness::{assert_near, largest_gap, latest, rates, refusal, simulate, start, water};

/// The manual's example.
pub fn loam() -> &'static str {
    include_str!("../docs/soils.md").split("```").nth(1).unwrap().trim_start_matches("toml")
}

const DAY: f64 = 86_400.0;

#[test]
fn soil_over_a_water_table_starts_on_its_curve_and_stays_there() {
    let dry = ["boundary.zmax.rain=0"];
    let on_curve = |cell: u32| {
        let height = (0.02 * f64::from(cell) + 0.01 - 1.0).max(0.0);
        0.18 + 0.82 * (1.0 + (3.6 * height).powf(1.56)).powf(1.0 / 1.56 - 1.0)
    };
    let at_first = water(&start(loam(), &dry));
    assert!(largest_gap(&at_first, &(0..150).map(on_curve).collect::<Vec<_>>()) < 2e-3);
    assert!(largest_gap(&water(&simulate(loam(), &dry)), &at_first) < 1e-6);
}

#[test]
fn steady_rain_wets_the_soil_until_gravity_alone_carries_it() {
    let run = simulate(loam(), &["time.end=60 d"]);
    let (effective, m) = ((water(&run)[149] - 0.18) / 0.82, 1.0 - 1.0 / 1.56);
    let relperm = effective.sqrt() * (1.0 - (1.0 - effective.powf(1.0 / m)).powf(m)).powi(2);
    assert_near(relperm, 0.05 / 0.25, 0.02);
    assert_eq!(latest(&run, "zmax_runoff"), 0.0);
}

#[test]
fn what_a_full_soil_cannot_take_runs_off() {
    let storm = ["boundary.zmax.rain=1 m/d", "initial.water_table=3", "boundary.zmin.head=1.5", "time.end=1 d"];
    let run = simulate(loam(), &storm);
    // Half the column's head drives it.
    assert_near(latest(&run, "zmax_water_mass"), 998.2 * 0.125, 0.005);
    assert_near(latest(&run, "zmax_water_mass") + latest(&run, "zmax_runoff"), 998.2, 1e-4);
}

#[test]
fn a_dam_with_a_seepage_face_passes_charnys_discharge() {
    let dam = [
        "mesh={type='box',size=[10,1,10],cells=[20,1,20]}",
        "rock.conductivity=1 m/d",
        "phase.water.relperm.n=4",
        "phase.water.capillary={model='van-genuchten',alpha='20 1/m',n=4}",
        "boundary={xmin={type='head',head=9},xmax.type='atmosphere',zmax.type='atmosphere'}",
        "time.end=100 d",
    ];
    let discharge = *rates(&mut start(loam(), &dam), "xmin_water_mass").last().unwrap();
    assert_near(discharge * DAY / 998.2, 81.0 / 20.0, 0.03);
}

const RINGS: &str = "
mesh = { type = 'radial', inner_radius = 0.1, outer_radius = 5000, height = 10, cells = [80, 1, 1] }
rock = { porosity = 0.2, conductivity = '10 m/d' }
phase = [{ name = 'water', density = 1000, viscosity = 1e-3 }]
initial.head = 50
well = [{ name = 'P', at = [0, 0], diameter = 0.2, surface_rate = '500 m3/d' }]
boundary.outer = { type = 'head', head = 50 }
time.end = '0.1 d'
";

#[test]
fn rings_give_the_drawdowns_of_thiem_and_of_theis() {
    let scale = 500.0 / (2.0 * PI * 100.0);
    let drawdowns = |overrides: &[&str]| {
        let run = simulate(RINGS, overrides);
        let heads = run.field("head").unwrap();
        [0, 15, 30].map(|cell| (run.mesh().centre(cell)[0], 50.0 - heads[cell]))
    };
    for (radius, drawdown) in drawdowns(&[]) {
        assert_near(drawdown, scale * (5000.0 / radius).ln(), 1e-6);
    }
    let storativity = 0.2 * 1e-8 * 1000.0 * 9.806_65 * 10.0;
    for (radius, drawdown) in drawdowns(&["rock.compressibility=1e-8"]) {
        let u = radius * radius * storativity / (4.0 * 100.0 * 0.1);
        assert_near(drawdown, 0.5 * scale * (-0.577_215_7 - u.ln() + u), 0.005);
    }
}

#[test]
fn what_has_no_meaning_in_soil_or_on_rings_is_refused() {
    assert!(refusal(RINGS, &["well.P.at=[30,0]"]).contains("along its axis"));
    assert!(refusal(RINGS, &["boundary.zmax.type=atmosphere"]).contains("add a phase of air"));
    assert!(refusal(loam(), &["boundary.xmin={type='atmosphere',rain='1 mm/d'}"]).contains("faces up"));
}

#[test]
fn a_full_clay_drains_though_its_water_is_under_suction() {
    let clay = [
        "initial.water_table=3",
        "phase.water.relperm.n=1.23",
        "phase.water.capillary={model='van-genuchten',alpha='1 1/m',n=1.23}",
        "boundary={zmax.type='atmosphere',zmin={type='head',head=0}}",
        "mesh.cells.3=30",
    ];
    let run = simulate(loam(), &clay);
    assert!(water(&run)[29] < 0.98 && run.field("pressure_water").unwrap()[29] < 0.99e5);
}
