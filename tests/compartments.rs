//! Incompressible rock that only wells join has the pressures that a vanishing compressibility gives.

use crate::harness::{assert_near, largest_gap, latest, simulate};

/// Two sands, with a shale between them.
const SANDS: &str = "
    gravity = [0, 0, -10]
    mesh = { type = 'box', size = [400, 100, 15], cells = [8, 1, 3] }
    rock = { porosity = 0.2, permeability = 1e-13 }
    region = [{ box = { min = [0, 0, 5], max = [400, 100, 10] }, permeability = 0 }]
    initial = { pressure = '200 bar', hydrostatic.density = 800 }
    time = { end = '100 d' }
    phase = [
        { name = 'water', density = 1000, viscosity = 1e-3, relperm = { model = 'brooks-corey', exponent = 2 } },
        { name = 'oil', density = 800, viscosity = 2e-3, relperm = { model = 'brooks-corey', exponent = 2 } },
    ]";

const BOTH: &str = "at=[25,50],diameter=0.2";
const FAR_BOTH: &str = "at=[375,50],diameter=0.2";
const FAR_UPPER: &str = "path=[[375,50,15],[375,50,11]],diameter=0.2";
const FLOOD: &str = "inject='water',surface_rate='10 m3/d'";

#[test]
fn levels_are_those_of_rock_that_stores_next_to_nothing() {
    for (injector, producer) in [
        (format!("{BOTH},{FLOOD},crossflow=false"), format!("{FAR_BOTH},pressure='190 bar',crossflow=false")),
        (format!("{BOTH},{FLOOD}"), format!("{FAR_UPPER},pressure='190 bar'")),
        (format!("{BOTH},{FLOOD},crossflow=false"), format!("{FAR_UPPER},pressure='190 bar'")),
        (format!("{BOTH},{FLOOD},pressure='260 bar'"), format!("{FAR_UPPER},surface_rate='4 m3/d'")),
        (format!("{BOTH},{FLOOD},pressure='205 bar'"), format!("{FAR_BOTH},surface_rate='30 m3/d',pressure='150 bar'")),
        (format!("{BOTH},shut=true"), format!("{FAR_UPPER},surface_rate='4 m3/d',pressure='150 bar'")),
        (
            format!("{BOTH},{FLOOD},pressure='260 bar',crossflow=false"),
            format!("{FAR_BOTH},pressure='190 bar',schedule=[{{time='50 d',surface_rate=0}}]"),
        ),
    ] {
        let wells = format!("well=[{{name='I',{injector}}},{{name='P',{producer}}}]");
        let [incompressible, nearly] =
            ["0", "1e-13"].map(|value| simulate(SANDS, &[&wells, &format!("rock.compressibility={value}")]));
        let [first, second] = [&incompressible, &nearly].map(|each| {
            each.field("pressure").unwrap().into_iter().filter(|pressure| pressure.is_finite()).collect::<Vec<_>>()
        });
        assert!(largest_gap(&first, &second) < 2e4, "{wells}: {} Pa", largest_gap(&first, &second));
        assert_near(latest(&incompressible, "mass_water") + 1e3, latest(&nearly, "mass_water") + 1e3, 0.05);
    }
}

/// The well's index is so large that its pressure holds it over only a hundredth of a bar.
#[test]
fn a_well_that_cannot_meet_its_rate_finds_its_pressure() {
    let wells = "well=[{name='I',at=[25,50],index=1e-9,inject='water',surface_rate='500 m3/d',pressure='230 bar'},\
                 {name='P',at=[375,50],index=1e-9,pressure='190 bar'}]";
    for scheme in ["solver.scheme=implicit", "solver.scheme=impes"] {
        let flood = simulate(SANDS, &[wells, scheme, "gravity=[0,0,0]", "time={end=100,step=100}"]);
        assert_near(latest(&flood, "I_water_rate"), 1e-13 * 1000.0 * 40e5 / (2e-3 * 350.0), 3e-3);
    }
}

/// Four wells in three sands that are parted by faults too, with controls drawn by the seed.
#[test]
fn any_wells_converge_in_sands_and_fault_blocks() {
    for seed in 1..=24_u64 {
        let mut state = seed;
        let mut draw = |count: u64| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
            (state >> 33) % count
        };
        let wells = (0..4).map(|k| {
            let (role, pressure) = if k % 2 == 0 { ("inject='water',", 210 + draw(80)) } else { ("", 110 + draw(80)) };
            let (x, rate, crossflow, pause) = (25 + 50 * draw(8), 5 + draw(40), draw(2) == 0, 10 + draw(120));
            format!(
                "{{name='W{k}',at=[{x},{}],diameter=0.2,{role}pressure='{pressure} bar',surface_rate='{rate} m3/d',\
                 crossflow={crossflow},schedule=[{{time='{pause} d',shut=true}}]}}",
                12 + 25 * k
            )
        });
        let sands = [
            "mesh={type='box',size=[400,100,25],cells=[8,4,5]}",
            "rock.permeability={lognormal={geometric_mean=1e-13,sigma=1.5,correlation_length=[100,100,2]}}",
            "region=[{box={min=[0,0,5],max=[400,100,10]},permeability=0},{box={min=[0,0,15],max=[400,100,20]},permeability=0},\
             {box={min=[200,0,0],max=[250,100,15]},permeability=0}]",
            &format!("well=[{}]", wells.collect::<Vec<_>>().join(",")),
        ];
        assert!(simulate(SANDS, &sands).summary().rejected_steps < 10, "seed {seed}");
    }
}
