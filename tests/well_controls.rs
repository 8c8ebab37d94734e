//! A well's limits and stages, and wells that stand still.

use crate::harness::{assert_near, largest_gap, latest, refusal, simulate, start, water};
use crate::wells::{FIELD, TANK};

/// The rate at the end, in L/s, of an injector of 1 L/s whose control changes at 10 s.
fn after(stages: &str, more: &[&str]) -> f64 {
    let well = format!(
        "well=[{{name='W',at=[50,50],index=1e-12,inject='oil',surface_rate=1e-3,pressure=2.3e7,schedule=[{{time=10,{stages}}}]}}]"
    );
    1e3 * latest(&simulate(TANK, &[&[&well, "time={end=30}"], more].concat()), "W_oil_rate")
}

#[test]
fn a_stage_keeps_what_it_does_not_change() {
    for (stages, rate) in [
        ("surface_rate=2e-3", 2.0),
        ("mass_rate=1.6", 2.0),
        // The limit of 30 bar over the tank's pressure lets 3 L/s in.
        ("surface_rate=9e-3", 3.0),
        ("pressure=2.05e7", 0.5),
        ("surface_rate=0},{time=20,surface_rate=2e-3", 2.0),
        ("shut=true},{time=20,shut=false", 1.0),
        ("shut=true},{time=20,surface_rate=2e-3", 2.0),
        ("inject=false,surface_rate=2e-3", -2.0),
        ("replace=true,surface_rate=2e-3", -2.0),
    ] {
        assert_near(after(stages, &[]), rate, 1e-3);
    }
}

#[test]
fn a_stage_of_format_1_keeps_nothing() {
    assert_near(after("surface_rate=2e-3", &["format=1"]), -2.0, 1e-9);
    assert_near(after("inject='oil',surface_rate=9e-3", &["format=1"]), 9.0, 1e-9);
    assert!(refusal(TANK, &["well.W.schedule=[{time=5}]"]).contains("changes nothing"));
}

#[test]
fn a_producer_stops_at_one_atmosphere() {
    let drained = simulate(TANK, &["well=[{name='W',at=[50,50],index=1e-12,surface_rate=0.01}]", "time={end=1e8}"]);
    assert_near(latest(&drained, "W_oil_mass"), -800.0 * 2e-4 * (2e7 - 101_325.0), 1e-4);
}

#[test]
fn a_limit_of_0_binds_only_on_a_phase_that_flows() {
    let oil_rate = |limits: &str| {
        let limits = format!("well.Prod.surface_rate={{oil='100 m3/d',{limits}}}");
        -86_400.0 * latest(&simulate(FIELD, &[&limits, "time.end='10 d'"]), "Prod_oil_rate")
    };
    assert_near(oil_rate("gas=0"), 100.0, 1e-9);
    assert_eq!(oil_rate("'oil+water'=0"), 0.0);
}

#[test]
fn a_well_that_stands_still_in_rock_at_rest_moves_nothing() {
    let capped = "initial.equilibrium.contact={water=[0,0,6],gas=[0,0,22]}";
    for contacts in ["title=''", "phase.water.capillary.entry_pressure=0", capped] {
        for control in ["surface_rate=0", "pressure='300 bar'", "inject='water',pressure='100 bar'"] {
            let well = format!("well=[{{name='W',at=[150,100],diameter=0.2,{control}}}]");
            let overrides = [contacts, &well, "time={end='10 yr'}"];
            let moved = largest_gap(&water(&start(FIELD, &overrides)), &water(&simulate(FIELD, &overrides)));
            assert!(moved < 1e-5, "{overrides:?}: {moved}");
        }
    }
}

#[test]
fn rates_times_steps_add_up_to_what_was_produced() {
    let mut tank = start(TANK, &["time={end=2e6}"]);
    let mut volume = 0.0;
    while !tank.is_finished() {
        volume += tank.step().unwrap().dt * latest(&tank, "W_oil_rate");
    }
    assert_near(800.0 * volume, latest(&tank, "W_oil_mass"), 1e-12);
}
