//! Facies, tensors, parts of patches, fluid tables and equilibria, against exact answers.

use crate::harness::{assert_near, largest_gap, latest, refusal, simulate, start, water};
use crate::wells::FIELD;

/// One bar along a strip.
const STRIP: &str = "
    mesh = { type = 'box', size = [100, 1, 1], cells = [200, 6, 1] }
    rock = { porosity = 0.2, permeability = 1e-13 }
    phase = [{ name = 'water', density = 1000, viscosity = 1e-3 }]
    initial.pressure = 1e5
    time = { end = 1, step = 1 }
    boundary.xmin = { type = 'pressure', pressure = 2e5 }
    boundary.xmax = { type = 'pressure', pressure = 1e5 }";

const COLUMN: &str = "
    gravity = [0, 0, -10]
    mesh = { type = 'box', size = [40, 10, 50], cells = [2, 1, 50] }
    rock = { porosity = 0.2, permeability = 1e-13 }
    initial.equilibrium = { pressure = 1e7, datum = [0, 0, 50], contact.water = [0, 0, 10] }
    time.end = '1000 yr'
    [[phase]]
    name = 'water'
    density = 1000
    viscosity = 1e-3
    residual = 0.2
    relperm = { model = 'brooks-corey', exponent = 2 }
    capillary = { model = 'brooks-corey', entry_pressure = 1e4, exponent = 0.5 }
    [[phase]]
    name = 'oil'
    density = 800
    viscosity = 2e-3
    residual = 0.1
    relperm = { model = 'brooks-corey', exponent = 2 }";

/// The permeability that the strip acts with.
fn conducts(overrides: &[&str]) -> f64 {
    latest(&simulate(STRIP, overrides), "xmin_water_mass") * 1e-3 * 1e-3 * 100.0 / 1e5
}

#[test]
fn a_tensor_between_close_walls_conducts_its_schur_complement() {
    assert_near(conducts(&["rock.permeability={xx=3e-13,yy=2e-13,zz=1e-13,xy=-1.5e-13}"]), 3e-13 - 1.125e-13, 5e-3);
    let upright = ["mesh.cells=[200,1,6]", "rock.permeability={xx=3e-13,yy=1e-13,zz=2e-13,xz=1.5e-13}"];
    assert_near(conducts(&upright), 3e-13 - 1.125e-13, 5e-3);
    // A region's plain permeability takes the coupling away.
    let plain = "region=[{box={min=[0,0,0],max=[100,1,1]},permeability=1e-13}]";
    assert_near(conducts(&[upright[0], upright[1], plain]), 1e-13, 1e-4);
}

#[test]
fn a_tensor_turns_uniform_flow_exactly() {
    // With every side at one pressure, gravity alone drives the flow, K g ρ / μ.
    let sides = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"]
        .map(|side| format!("boundary.{side}={{type='pressure',pressure=1e5,hydrostatic.density=0}}"));
    let mut overrides = vec![
        "gravity=[1,2,-3]",
        "mesh={type='box',widths=[[1,2,3],[2,1,1,2],[1,3,1]]}",
        "rock.permeability={xx=4e-13,yy=3e-13,zz=2e-13,xy=1e-13,xz=-0.5e-13,yz=0.8e-13}",
        "initial.pressure=3e5",
        "solver.tolerance=1e-12",
    ];
    overrides.extend(sides.iter().map(String::as_str));
    for velocity in simulate(STRIP, &overrides).vector_field("velocity_water").unwrap() {
        assert!(largest_gap(&velocity, &[7.5e-7, 4.6e-7, -4.9e-7]) < 1e-12, "{velocity:?}");
    }
}

#[test]
fn a_strongly_tilted_tensor_keeps_the_pressure_between_those_of_its_ends() {
    let block = [
        "mesh={type='box',size=[100,1,40],cells=[10,1,5]}",
        "rock.permeability={xx=8e-14,yy=1e-13,zz=2e-14,xz=3.8e-14}",
    ];
    let pressures = simulate(STRIP, &block).field("pressure").unwrap();
    assert!(pressures.iter().all(|pressure| (0.998e5..2.002e5).contains(pressure)), "{pressures:?}");
}

#[test]
fn facies_lie_in_series() {
    let facies = [
        "mesh={type='box',widths=[[10,20,30,40],[1],[1]]}",
        "rock.facies={values=[1,2,3,1]}",
        "region=[{facies=[2,3],permeability=1e-14},{facies=3,permeability=1e-12}]",
    ];
    assert_near(conducts(&facies), 100.0 / (50.0 / 1e-13 + 20.0 / 1e-14 + 30.0 / 1e-12), 1e-6);
}

#[test]
fn a_part_of_a_patch_takes_only_its_faces() {
    // With no flow across the strip, each lane conducts by itself.
    let lanes = ["rock.permeability=[1e-13,0,0]", "boundary.xmin.box={min=[0,0,0],max=[0,0.5,1]}"];
    assert_near(conducts(&lanes), 0.5e-13, 1e-6);
    let port = "boundary.port={type='pressure',pressure=3e5,patch='xmin',box={min=[0,0,0],max=[0,0.34,1]}}";
    let both = simulate(STRIP, &[lanes[0], port]);
    assert_near(latest(&both, "port_water_mass"), 2.0 / 3.0 * 1e-4, 1e-6);
    assert_near(latest(&both, "xmin_water_mass"), 2.0 / 3.0 * 1e-4, 1e-6);
}

#[test]
fn a_regions_residuals_reach_every_law_in_it() {
    let laws =
        "relperm.water={model='let',l=2,e=3,t=1.5},capillary.water={model='van-genuchten',n=2,entry_pressure=300}";
    let everywhere = "box={min=[-1,-1,-1],max=[9,9,9]}";
    let flood = |more: &[&str]| {
        water(&simulate("buckley-leverett", &[&["mesh.cells=[40,1,1]", "initial.saturation.water=0.3"], more].concat()))
    };
    let expected =
        flood(&[&format!("region=[{{{everywhere},{laws}}}]"), "phase.water.residual=0.25", "phase.oil.residual=0.2"]);
    let [laws, residuals] = [laws, "residual={water=0.25,oil=0.2}"].map(|keys| format!("{{{everywhere},{keys}}}"));
    for regions in [format!("region=[{laws},{residuals}]"), format!("region=[{residuals},{laws}]")] {
        assert!(largest_gap(&flood(&[&regions]), &expected) < 1e-12);
    }
}

#[test]
fn pores_are_as_given_at_their_reference_pressure() {
    let rock = [
        "rock.compressibility=1e-9",
        "rock.reference_pressure=1e7",
        "region=[{box={min=[50,0,0],max=[100,1,1]},pressure=3e7}]",
    ];
    let porosity = start(STRIP, &rock).field("porosity").unwrap();
    for (cell, strain) in [(0, -9.9e-3), (199, 0.02)] {
        assert_near(porosity[cell], 0.2 * (1.0 + strain + strain * strain / 2.0), 1e-12);
    }
}

#[test]
fn a_gas_from_tables_flows_by_its_pseudo_pressure() {
    let gas = [
        "mesh.cells=[400,1,1]",
        "phase.water.density={model='table',pressure=[1,1.4,2],values=[1,2,2.3],pressure_unit='bar'}",
        "phase.water.viscosity={model='table',pressure=[1e5,2e5],values=[1,3],unit='cP'}",
        "time={end=1e9,step=1e8}",
    ];
    let density = |bar: f64| if bar < 1.4 { 1.0 + 2.5 * (bar - 1.0) } else { 2.0 + 0.5 * (bar - 1.4) };
    let middles = (0..1000).map(|k| 1.0005 + 1e-3 * f64::from(k));
    let pseudo_pressure: f64 = middles.map(|bar| 100.0 * density(bar) / (1e-3 * (2.0 * bar - 1.0))).sum();
    let mut simulation = start(STRIP, &gas);
    let rates = crate::harness::rates(&mut simulation, "xmin_water_mass");
    assert_near(rates[9], 1e-13 * pseudo_pressure / 100.0, 2e-3);
    assert!(simulation.summary().mass_error[0].1 < 1e-8 && simulation.warnings().is_empty());
}

#[test]
fn oil_between_water_and_gas_takes_the_weighted_mean_of_its_curves() {
    let mixed = [
        "mesh.cells=[1,1,1]",
        "initial={pressure=2e7,saturation={water=0.3,gas=0.3}}",
        "well=[{name='W',at=[1,1],index=1e-12,pressure=1.9e7}]",
        "time={end=1e-3,step=1e-3}",
    ];
    // At an oil saturation of 0.4 the two curves give 0.2 and 0.15.
    let relperm = (0.1 * 0.2 + 0.3 * 0.15) / 0.4;
    assert_near(latest(&simulate(FIELD, &mixed), "W_oil_mass"), -1e-3 * 1e-12 * 1e6 * 816.0 * relperm / 2e-3, 1e-5);
    let from_table = ["phase.water.residual=0", "phase.water.relperm={model='table',saturation=[0.2,1],values=[0,1]}"];
    assert_near(
        latest(&simulate(FIELD, &[&mixed[..], &from_table].concat()), "W_oil_mass"),
        -1e-3 * 1e-6 * 816.0 * relperm / 2e-3,
        1e-5,
    );
}

#[test]
fn an_equilibrium_is_the_capillary_curve_on_its_side() {
    let simulation = start(COLUMN, &[]);
    let exact = |z: f64| if z < 15.0 { 1.0 } else { 0.2 + 0.7 * (5.0 / (z - 10.0)).powi(2) };
    let heights = || (0..100).map(|cell| f64::from(cell / 2) + 0.5);
    assert!(largest_gap(&water(&simulation), &heights().map(exact).collect::<Vec<_>>()) < 1e-12);
    let pressure = |z: f64| 1e7 + 8000.0 * (50.0 - z) + 2000.0 * (15.0 - z).max(0.0);
    assert!(largest_gap(&simulation.field("pressure").unwrap(), &heights().map(pressure).collect::<Vec<_>>()) < 1e-6);
    // The same state, told from the water's side.
    let of_water = "initial.equilibrium={pressure=1.042e7,phase='water',datum=[0,0,0],contact.water=[0,0,20],capillary_pressure.water=2e4}";
    assert!(
        largest_gap(&start(COLUMN, &[of_water]).field("pressure").unwrap(), &simulation.field("pressure").unwrap())
            < 1e-6
    );
    // Slices see a sharp contact within a cell.
    let sharp = [
        "phase.water.capillary.entry_pressure=0",
        "initial.equilibrium.contact.water=[0,0,10.3]",
        "initial.equilibrium.slices=10",
    ];
    assert_near(water(&start(COLUMN, &sharp))[20], 0.3 + 0.7 * 0.2, 1e-12);
}

#[test]
fn every_equilibrium_stays_at_rest() {
    let compressible = [
        "phase.water.density={model='linear',rho0=1000,psi=5e-7}",
        "phase.oil.density={model='linear',rho0=0,psi=1e-5}",
    ];
    let second_rock = "region=[{box={min=[20,0,0],max=[40,10,50]},residual.water=0.35,capillary.water={model='brooks-corey',entry_pressure=6e4,exponent=0.7}}]";
    let leverett = [
        "phase.water.capillary.leverett={permeability=1e-13,porosity=0.2}",
        "rock.permeability={lognormal={geometric_mean=1e-13,sigma=1,correlation_length=5}}",
    ];
    let capped = ["well=[]", "time={end='1000 yr'}", "initial.equilibrium.contact.gas=[0,0,22]"];
    let gas_curve = "phase.gas.capillary={model='table',saturation=[0,0.8],values=[0,-3e4]}";
    let cases: [(&str, Vec<&str>); 9] = [
        (COLUMN, vec![second_rock]),
        (COLUMN, [&compressible[..], &[second_rock]].concat()),
        (COLUMN, [&compressible[..], &leverett].concat()),
        (COLUMN, [&compressible[..], &["gravity=[3,0,-9]", "mesh.cells=[6,1,12]"]].concat()),
        (
            COLUMN,
            vec![
                "phase.water.capillary.entry_pressure=0",
                "phase.water.relperm={model='table',saturation=[0.1,0.3,0.9],values=[0,0,1]}",
            ],
        ),
        (
            COLUMN,
            vec![
                "phase.water={name='water',density=1000,viscosity=1e-3,residual=0.2,reference=true,relperm={model='brooks-corey',exponent=2}}",
                "initial.equilibrium.contact={oil=[0,0,10]}",
            ],
        ),
        (FIELD, capped.into()),
        (FIELD, [&capped[..], &[gas_curve]].concat()),
        // The gas meets the water, with no oil between.
        (FIELD, [&capped[..], &[gas_curve, "initial.equilibrium.contact.gas=[0,0,6]"]].concat()),
    ];
    for (case, overrides) in cases {
        let [first, last] = [start(case, &overrides), simulate(case, &overrides)];
        assert!(
            largest_gap(&water(&first), &water(&last)) < 1e-6,
            "{overrides:?}: {}",
            largest_gap(&water(&first), &water(&last))
        );
        assert!(
            largest_gap(&first.field("pressure").unwrap(), &last.field("pressure").unwrap()) < 0.1,
            "{overrides:?}"
        );
        assert!(last.summary().steps < 60 && last.warnings().is_empty(), "{overrides:?}: {:?}", last.summary());
        assert!(water(&first).iter().any(|&s| s > 0.85) && water(&first).iter().any(|&s| s < 0.4));
    }
}

#[test]
fn rock_and_fluids_that_make_no_sense_are_refused() {
    for (case, change, words) in [
        (STRIP, "rock.permeability={xx=1e-13,yy=1e-13,zz=1e-13,xy=2e-13}", "not positive definite"),
        (STRIP, "rock.permeability={xx=1e-13,yy=1e-13}", "needs `zz`"),
        (STRIP, "rock.facies=1.5", "whole numbers"),
        (STRIP, "region=[{facies=2,porosity=0.1}]", "`rock.facies`"),
        (STRIP, "boundary.xmin.box={min=[1,0,0],max=[2,1,1]}", "centre of a face"),
        (STRIP, "boundary.port={type='pressure',pressure=1e5}", "unknown patch `port`"),
        (STRIP, "boundary.port={type='pressure',pressure=1e5,patch='xmin'}", "shares faces"),
        (STRIP, "phase.water.density={model='table',pressure=[1e5,2e5],values=[2,1]}", "must rise with the pressure"),
        (STRIP, "phase.water.viscosity={model='table',pressure=[1],values=[2e-3]}", "two rows or more"),
        (COLUMN, "gravity=[0,0,0]", "needs gravity"),
        (COLUMN, "initial.pressure=1e5", "cannot stand beside"),
        (COLUMN, "initial.equilibrium.contact.oil=[0,0,1]", "reference phase"),
        (COLUMN, "region=[{box={min=[0,0,0],max=[40,10,9]},residual.water=0.95}]", "nothing can move"),
        (
            COLUMN,
            "phase.oil.relperm={model='three-phase',against.water={model='brooks-corey',exponent=2}}",
            "three phases or more",
        ),
    ] {
        let said = refusal(case, &[change]);
        assert!(said.contains(words), "{change}: {said}");
    }
}
