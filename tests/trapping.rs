//! Hysteresis, the pairing of three capillary curves, and end points by cell.

use crate::harness::{assert_near, largest_gap, latest, refusal, simulate, start};

/// Gas is pushed in for a while, and then water for long.
pub const PLUG: &str = "
mesh = { type = 'box', size = [0.1, 0.01, 0.01], cells = [10, 1, 1] }
rock = { porosity = 0.2, permeability = 1e-12 }
initial = { pressure = 1e5, saturation.gas = 0.5 }
boundary.xmin = { type = 'flux', darcy_velocity.water = 1e-4 }
boundary.xmax = { type = 'pressure', pressure = 1e5 }
time.end = 4000
[[phase]]
name = 'water'
density = 1000
viscosity = 1e-3
residual = 0.2
relperm = { model = 'brooks-corey', exponent = 2 }
[[phase]]
name = 'gas'
density = 100
viscosity = 1e-4
relperm = { model = 'brooks-corey', exponent = 1 }
hysteresis = { model = 'land', max_residual = 0.3 }
";

fn land(greatest: f64) -> f64 {
    greatest / (1.0 + (1.0 / 0.3 - 1.0 / 0.8) * greatest)
}

#[test]
fn each_model_traps_what_its_author_says() {
    let imbibition = "max_residual = 0.3, relperm = { model = 'brooks-corey', exponent = 1 }";
    // Carlson's straight line from 0.3 to 0.8 reaches the drainage curve's 5/8 after 5/16.
    for (law, trapped) in [
        ("model = 'land', max_residual = 0.3".into(), land(0.5)),
        (format!("model = 'killough', {imbibition}"), land(0.5)),
        (format!("model = 'carlson', {imbibition}"), 0.5 - 0.3125),
    ] {
        let run = simulate(PLUG, &[&format!("phase.gas.hysteresis={{{law}}}")]);
        assert!(largest_gap(&run.field("saturation_gas").unwrap(), &[trapped; 10]) < 1e-4, "{law}");
        assert_near(latest(&run, "trapped_gas"), trapped * 100.0 * 2e-6, 1e-3);
        assert!(latest(&run, "mobile_gas") < 1e-3 * latest(&run, "trapped_gas"));
    }
}

#[test]
fn one_run_drains_and_then_traps_by_each_cells_own_past() {
    let rates = "boundary.xmin.darcy_velocity={gas.steps=[[0,1e-4],[600,0]],water.steps=[[600,1e-4]]}";
    let (mut flooded, mut expected) = (start(PLUG, &["initial.saturation.gas=0", rates]), [0.0; 10]);
    while !flooded.is_finished() {
        flooded.step().unwrap();
        expected
            .iter_mut()
            .zip(flooded.field("saturation_gas").unwrap())
            .for_each(|(most, now)| *most = land(now).max(*most));
    }
    assert!(expected[0] > expected[9] + 0.02);
    assert!(largest_gap(&flooded.field("saturation_gas").unwrap(), &expected) < 2e-3);
}

#[test]
fn each_cell_is_flooded_to_its_own_residual() {
    let plain = PLUG.replace("hysteresis", "# ");
    let run = simulate(&plain, &["phase.gas.residual={values='4*0.1 0.4 5*0.25'}"]);
    let expected = [&[0.1; 4][..], &[0.4], &[0.25; 5]].concat();
    assert!(largest_gap(&run.field("saturation_gas").unwrap(), &expected) < 1e-4);
}

#[test]
fn a_light_oil_floats_on_the_water_table() {
    let liquid = |name: &str, density: f64, entry: f64| {
        format!(
            "{{ name = '{name}', density = {density}, viscosity = 1e-3, relperm = {{ model = 'brooks-corey', exponent = 2 }}, \
             capillary = {{ model = 'van-genuchten', entry_pressure = {entry}, n = 3 }} }}"
        )
    };
    let text = format!(
        "gravity = [0, 0, -9.81]
         mesh = {{ type = 'box', size = [1, 1, 2], cells = [1, 1, 40] }}
         rock = {{ porosity = 0.3, permeability = 1e-11 }}
         phase = [{}, {}, {{ name = 'air', density = 1.2, viscosity = 2e-5, relperm = {{ model = 'brooks-corey', exponent = 2 }} }}]
         initial.water_table = 1
         source = [{{ point = [0.5, 0.5, 1.52], rate.oil.steps = [[0, 1e-6], [2e4, 0]] }}]
         boundary = {{ zmax.type = 'atmosphere', zmin = {{ type = 'head', head = 1 }} }}
         time.end = '100 d'",
        liquid("water", 1000.0, 1500.0),
        liquid("oil", 800.0, 600.0),
    );
    let run = simulate(&text, &[]);
    let [water, oil] = ["water", "oil"].map(|name| run.field(&format!("saturation_{name}")).unwrap());
    assert!(oil[..12].iter().all(|saturation| *saturation < 1e-6), "{oil:?}");
    assert_near(latest(&run, "mass_oil"), 16.0, 1e-6);
    // Where the oil is at rest, it and the water together follow its curve.
    let thickest = (0..40).max_by(|&a, &b| oil[a].total_cmp(&oil[b])).unwrap();
    let suction = run.field("capillary_pressure_oil").unwrap()[thickest];
    assert_near(water[thickest] + oil[thickest], (1.0 + (suction / 600.0).powi(3)).powf(-2.0 / 3.0), 1e-3);
}

#[test]
fn hysteresis_that_cannot_hold_is_refused_with_its_mend() {
    assert!(refusal(PLUG, &["phase.gas.residual=0.4"]).contains("usually 0"));
    assert!(refusal(PLUG, &["phase.gas.hysteresis.max_residual=0.85"]).contains("the most that gas can fill"));
}
