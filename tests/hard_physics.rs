//! Cases that are hard for Newton's method end, with the right answer and little effort.

use permeate_core::{Simulation, exact};

use crate::harness::{assert_near, largest_gap, latest, simulate, start, warns, water};

const FLOOD: &str = "buckley-leverett";
const UPRIGHT: &str = "gravity=[0,-9.8,0]";

fn newton(simulation: &Simulation) -> u64 {
    simulation.summary().newton_iterations
}

#[test]
fn a_compressible_plume_takes_about_the_effort_of_an_incompressible_one() {
    let plume = |density: &str| {
        let overrides = [
            UPRIGHT,
            "mesh={type='box',size=[1000,60,10],cells=[30,12,1]}",
            "phase.water={name='water',density=1050,viscosity=6e-4,residual=0.2,relperm={model='brooks-corey',exponent=4}}",
            "phase.water.capillary={model='brooks-corey',entry_pressure=1e4,exponent=0.5}",
            &format!(
                "phase.oil={{name='oil',density={density},viscosity=5e-5,relperm={{model='brooks-corey',exponent=2}}}}"
            ),
            "initial={pressure=1.5e7,hydrostatic={density=1050},saturation={water=1}}",
            "boundary={xmax={type='pressure',pressure=1.5e7,hydrostatic={density=1050}}}",
            "source=[{point=[10,2,5],mass_rate={oil={steps=[[0,0.02],[1e8,0]]}}}]",
            "time={end=3e9}",
        ];
        newton(&simulate(FLOOD, &overrides))
    };
    let [constant, compressible] = ["650", "{model='linear',rho0=350,psi=2e-5}"].map(plume);
    assert!(compressible < 2 * constant && compressible < 3000, "{compressible} against {constant}");
}

#[test]
fn a_dry_core_takes_water_at_a_held_pressure_in_few_iterations() {
    // The inlet takes its cells' own capillary pressure, which is steepest where they are dry.
    let flood = ["boundary.zmin={type='pressure',pressure=101.36e6,inflow={water=1}}", "time={end=30,step=10}"];
    for rock in ["rock.compressibility=0", "rock.compressibility=1e-10"] {
        let summary = simulate("core-flood-small", &[&flood[..], &[rock]].concat()).summary();
        assert!(summary.newton_iterations <= 18 && summary.linear_iterations <= 35, "{rock}: {summary:?}");
    }
}

#[test]
fn a_dry_clay_wets_without_ripples() {
    let overrides = [
        "mesh.cells=[50,1,1]",
        "phase.water.residual=0.18",
        "initial.saturation.water=0.18",
        "phase.water.relperm={model='van-genuchten',n=1.09}",
        "phase.water.capillary={model='van-genuchten',n=1.09,entry_pressure=1.2e4}",
        "time={end=900}",
    ];
    let simulation = simulate(FLOOD, &overrides);
    let saturation = water(&simulation);
    assert!(saturation.windows(2).all(|pair| pair[1] <= pair[0] + 1e-6) && saturation[49] > 0.18 - 1e-9);
    assert!(newton(&simulation) < 5000, "{}", newton(&simulation));
}

#[test]
fn a_full_column_of_coarse_sand_starts_to_drain() {
    // Between water leaving the top and air entering it lies a range of pressures at which it is shut.
    let law = "model='van-genuchten',n=3";
    let overrides = [
        UPRIGHT,
        "mesh={type='box',size=[1,2,1],cells=[6,24,1]}",
        "rock.permeability={lognormal={geometric_mean=7e-12,sigma=1.6,correlation_length=0.4,seed=SEED}}",
        &format!(
            "phase.water={{name='water',density=1000,viscosity=1e-3,relperm={{{law}}},capillary={{{law},entry_pressure=750}}}}"
        ),
        &format!("phase.oil={{name='air',density=1.2,viscosity=1.8e-5,relperm={{{law}}}}}"),
        "initial={pressure=1e5,hydrostatic={density=1000,datum=[0,2,0]},saturation={water=1}}",
        "boundary={ymax={type='pressure',pressure=1e5,inflow={air=1}},ymin={type='pressure',pressure=1e5,phase='water'}}",
        "time={end=200}",
    ];
    for seed in 0..24 {
        let overrides = overrides.map(|text| text.replace("SEED", &seed.to_string()));
        assert!(latest(&simulate(FLOOD, &overrides.each_ref().map(String::as_str)), "mean_saturation_water") < 0.999);
    }
}

#[test]
fn gas_gathers_under_a_lid_until_the_water_is_residual() {
    // The capillary curve ends in a wall at the residual, as those of SPE11A do.
    let overrides = [
        UPRIGHT,
        "mesh={type='box',size=[1,0.5,0.01],cells=[20,12,1]}",
        "rock={porosity=0.44,permeability=4e-9}",
        "phase.water.residual=0.12",
        "phase.water.capillary={model='table',saturation=[0.12,0.12001,0.1201,0.121,0.13,0.2,1],values=[2500,2000,900,300,90,33,10]}",
        "phase.oil={name='oil',density={model='linear',rho0=0,psi=1.8e-5},viscosity=1.5e-5,residual=0.1,relperm={model='brooks-corey',exponent=2}}",
        "initial={pressure=1.1e5,phase='water',hydrostatic={density=1000},saturation={water=1}}",
        "boundary={ymin={type='pressure',pressure=1.1e5,phase='water',hydrostatic={density=1000}}}",
        "source=[{point=[0.3,0.1,0],mass_rate={oil=2e-7}}]",
        "time={end=8000}",
    ];
    let simulation = simulate(FLOOD, &overrides);
    assert!(water(&simulation)[220..].iter().all(|top| (0.12 - 1e-9..0.125).contains(top)));
    assert_near(latest(&simulation, "mass_oil"), 2e-7 * 8000.0, 1e-6);
    assert!(newton(&simulation) < 3000, "{}", newton(&simulation));
}

#[test]
fn a_gas_cap_that_starts_at_residual_water_settles() {
    for (cells, end) in [("mesh.cells=[40,20,1]", "time={end=3e11}"), ("mesh.cells=[1,50,1]", "time={end=3e13}")] {
        let overrides = [
            UPRIGHT,
            "mesh.size=[1000,100,100]",
            cells,
            "region=[{box={min=[0,60,0],max=[1000,100,100]},saturation={water=0.2}}]",
            "phase.water.residual=0.2",
            "phase.water.capillary={model='brooks-corey',entry_pressure=1e4,exponent=0.5}",
            "phase.oil.density={model='linear',rho0=0,psi=7e-6}",
            "phase.oil.viscosity=1.8e-5",
            "initial={pressure=1e7,phase='water',hydrostatic={density=1000},saturation={water=1}}",
            "boundary={}",
            end,
        ];
        let simulation = simulate(FLOOD, &overrides);
        assert!(newton(&simulation) < 1500, "{cells}: {}", newton(&simulation));
    }
}

#[test]
fn a_column_at_rest_takes_ever_longer_steps() {
    let [early, late] = ["time={end=1e7}", "time={end=1e10}"].map(|time| simulate("capillary-gravity", &[time]));
    assert!(exact::profile(&late).unwrap().mean_error(&late) < 1e-3);
    assert!(newton(&late) < newton(&early) + 1000, "{} after {}", newton(&late), newton(&early));
}

#[test]
fn cells_with_almost_no_pores_keep_their_residual() {
    let overrides = [
        "mesh.cells=[16,16,1]",
        "rock.permeability={lognormal={geometric_mean=1e-13,sigma=2,correlation_length=0.004}}",
        "region=[{box={min=[0.02,0.01,0],max=[0.04,0.03,1]},porosity=1e-7}]",
        "phase.water.residual=0.2",
        "initial.saturation.water=0.2",
        "boundary.xmin.distribution=pressure",
        "time={end=1500}",
    ];
    let mut simulation = start(FLOOD, &overrides);
    while !simulation.is_finished() {
        simulation.step().unwrap();
        assert!(water(&simulation).iter().all(|&saturation| saturation > 0.2 - 1e-9));
    }
    assert!(newton(&simulation) < 2000, "{}", newton(&simulation));
}

#[test]
fn a_given_volume_of_gas_enters_a_full_plug_at_a_real_pressure() {
    let overrides = [
        "mesh.cells=[12,6,1]",
        "rock.permeability={lognormal={geometric_mean=1e-13,sigma=1,correlation_length=0.01}}",
        "phase.water.capillary={model='brooks-corey',entry_pressure=1.5e4,exponent=0.5,leverett={permeability=1e-13,porosity=0.2}}",
        "phase.oil.density={model='linear',rho0=0,psi=1.2e-5}",
        "initial.saturation.water=1",
        "boundary.xmin.darcy_velocity={oil=1e-6}",
        "boundary.xmax.capillary_pressure.water=0",
        "time={end=300}",
    ];
    let simulation = simulate(FLOOD, &overrides);
    assert_near(-latest(&simulation, "xmax_water_mass"), 1000.0 * 300.0 * 1e-6 * 0.035 * 0.035, 0.05);
    assert!(simulation.summary().rejected_steps < 10, "{}", simulation.summary().rejected_steps);
}

#[test]
fn impes_has_no_use_for_taylors_linearisation_and_says_so() {
    let impes = ["solver.scheme=impes", "mesh.cells=[100,1,1]", "time={end=600}"];
    let taylor = simulate(FLOOD, &[&impes[..], &["solver.linearization=taylor"]].concat());
    assert!(largest_gap(&water(&taylor), &water(&simulate(FLOOD, &impes))) == 0.0 && warns(&taylor, "linearization"));
}

#[test]
fn a_run_that_cannot_go_on_soon_stops_with_its_cell_and_cause() {
    let dry = [
        "phase.water.residual=0.6",
        "phase.oil.residual=0.3",
        "initial.saturation.water=0.6",
        "boundary.xmin.darcy_velocity.water=0",
    ];
    let crawl = ["mesh.cells=[200,1,1]", "solver.max_iterations=1", "solver.tolerance=1e-12", "time={end=1e12}"];
    let drain =
        ["boundary={}", "source=[{point=[0.03,0,0],withdraw=1e-8}]", "rock.compressibility=1e-8", "time={end=1e5}"];
    for (overrides, cause) in [(crawl.to_vec(), "solver."), ([&dry[..], &drain].concat(), "withdraw")] {
        let mut simulation = start(FLOOD, &[&["mesh.cells=[40,1,1]"], &overrides[..]].concat());
        let error = (0..6000).find_map(|_| simulation.step().err()).expect("it stops");
        assert!(error.to_string().contains("in cell") && error.help().contains(cause), "{error}: {}", error.help());
    }
}
