//! Families with hysteresis and with solutions.

use super::dice::{Dice, compressible};

/// The key of a phase that has no residual in drainage, and is at most `fullest`.
fn hysteresis(dice: &mut Dice, fullest: f64, capillary: &str) -> String {
    let (trapped, exponent) = (fullest * dice.within(0.15, 0.55), dice.within(2.0, 4.0));
    let curve = format!(",relperm={{model='brooks-corey',exponent={exponent}}}");
    let (model, curve) = dice.one_of(&[("land", ""), ("killough", &curve), ("carlson", &curve)]);
    format!("hysteresis={{model='{model}',max_residual={trapped}{curve}{capillary}}}")
}

/// Gas and brine take turns through a plug.
pub fn cycled_plug(dice: &mut Dice) -> String {
    let (rate, connate, mean, entry) =
        (dice.about(1e-9, 3e-8), dice.within(0.1, 0.3), dice.about(1e-14, 1e-12), dice.about(1e3, 3e4));
    let stage = dice.about(2e-6, 4e-5) / rate;
    let steps = |first: f64| format!("{:?}", [0.0, 1.0, 2.0, 3.0].map(|k| [stage * k, rate * ((k + first) % 2.0)]));
    let suction = |entry: f64| format!("capillary={{model='brooks-corey',entry_pressure={entry},exponent=0.5}}");
    let imbibition = dice.one_of(&["", &format!(",{}", suction(0.4 * entry))]).to_owned();
    format!(
        "gravity=[0,-9.81,0]\nmesh={{type='cylinder',diameter=0.025,length=0.07,cells={}}}\n{}
         initial={{pressure=1e7,saturation.brine=1}}\ntime.end={}
         boundary={{zmin={{type='flux',rate={{gas.steps={},brine.steps={}}}}},zmax={{type='pressure',pressure=1e7}}}}
         {}\n{}\n{}\n{}",
        dice.one_of(&["[1,1,50]", "[4,4,12]"]),
        dice.rock(mean, 0.01),
        4.0 * stage,
        steps(1.0),
        steps(0.0),
        dice.phase("brine", "1040", 1e-3, connate),
        suction(entry),
        {
            let density = dice.one_of(&["400", &compressible(0.0, 1.1e-5)]).to_owned();
            dice.phase("gas", &density, 3e-5, 0.0)
        },
        hysteresis(dice, 1.0 - connate, &imbibition),
    )
}

/// Water and gas take turns to push oil through a layered section.
pub fn alternating_flood(dice: &mut Dice) -> String {
    let (mean, rate, viscosity) = (dice.about(5e-14, 1e-12), dice.about(5e-5, 5e-4), dice.about(5e-4, 5e-3));
    let stage = dice.within(0.1, 0.3) * 1.2e4 / rate;
    let turn =
        |k: u32| format!("{{time={},inject='{}'}}", f64::from(k) * stage, if k % 2 == 1 { "gas" } else { "water" });
    let against = |dice: &mut Dice| format!("{{model='brooks-corey',exponent={}}}", dice.within(1.5, 3.5));
    format!(
        "gravity=[0,0,-9.81]\nmesh={{type='box',size=[300,10,20],cells=[15,1,5]}}\n{}\nrock.compressibility=5e-10\ntime.end={}
         initial.equilibrium={{pressure=2e7,datum=[0,0,20],contact.water=[0,0,-30]}}
         well=[{{name='I',at=[10,5],diameter=0.2,inject='water',reservoir_rate={rate},pressure=4e7,schedule=[{},{},{}]}},
               {{name='P',at=[290,5],diameter=0.2,pressure=1.95e7}}]
         {}\n{}\nhysteresis={{model='land',max_residual={}}}
         [[phase]]\nname='oil'\ndensity=800\nviscosity={viscosity}\nresidual=0.15\nrelperm={{model='{}',against={{water={},gas={}}}}}",
        dice.rock(mean, 30.0),
        4.0 * stage,
        turn(1),
        turn(2),
        turn(3),
        dice.phase("water", "1010", 6e-4, 0.2),
        dice.phase("gas", &compressible(0.0, 8e-6), 2e-5, 0.0),
        dice.within(0.1, 0.35),
        dice.one_of(&["three-phase", "stone-1", "stone-2"]),
        against(dice),
        against(dice),
    )
}

/// CO₂ by name is injected into brine, from a shallow depth to a great one, and then dissolves.
pub fn dissolving_plume(dice: &mut Dice) -> String {
    let (pressure, mean, years) = (dice.about(1e6, 4e7), dice.about(5e-14, 2e-12), 3.15e7 * dice.about(1.0, 10.0));
    let (mesh, side, place) = dice.one_of(&[
        ("type='box',size=[1000,100,40],cells=[20,1,8]", "xmax", "[25,50]"),
        ("type='radial',inner_radius=0.1,outer_radius=1000,height=40,cells=[16,1,8]", "outer", "[0,0]"),
    ]);
    let rate = dice.about(3e3, 6e4) * (pressure * 6e-5).min(700.0) / years;
    let relperm = |dice: &mut Dice| format!("relperm={{model='brooks-corey',exponent={}}}", dice.within(1.5, 4.0));
    let trapping = hysteresis(dice, 0.75, "");
    format!(
        "gravity=[0,0,-9.81]\ntemperature='{} C'\nmesh={{{mesh}}}\n{}\ntime.end={}
         initial.equilibrium={{pressure={pressure},datum=[0,0,40]}}\nboundary.{side}={{type='pressure',pressure={pressure}}}
         well=[{{name='I',at={place},diameter=0.2,inject='co2',mass_rate={rate},pressure={},schedule=[{{time={years},shut=true}}]}}]
         [[phase]]\nname='brine'\nfluid='water'\nsalinity={}\nresidual=0.25\n{}\ncapillary={}\nsolution.co2.dispersivity={}
         [[phase]]\nname='co2'\nfluid='co2'\n{}\n{}\n{}",
        dice.within(10.0, 100.0),
        dice.rock(mean, 40.0),
        years * dice.about(2.0, 100.0),
        1.2 * pressure,
        dice.one_of(&[0.0, 0.03, 0.2]),
        relperm(dice),
        dice.suction(2e3, 2e4),
        dice.one_of(&[0.0, 5.0]),
        relperm(dice),
        dice.one_of(&["", "residual=0.1", &trapping]),
        dice.one_of(&["", "", "solution.brine=true"]),
    )
}

/// Oil is produced until gas comes out of it, and water then presses some of that back in.
pub fn bubble_point(dice: &mut Dice) -> String {
    let (mean, most, end) = (dice.about(3e-14, 1e-12), dice.within(0.05, 0.3), dice.about(1e8, 6e8));
    let (water, connate, flood) = match dice.one_of(&[false, true]) {
        true => (dice.phase("water", &compressible(1000.0, 4e-7), 6e-4, 0.2), "water=0.2", "inject='water'"),
        false => (String::new(), "", "inject='gas'"),
    };
    let viscosity = dice.about(1e-3, 2e-2);
    format!(
        "gravity=[0,0,-9.81]\nmesh={{type='box',size=[400,200,30],cells=[8,4,3]}}\n{}\nrock.compressibility=4e-10\ntime.end={end}
         initial={{pressure=2e7,hydrostatic.density=750,saturation={{gas=0,{connate}}},concentration.gas={}}}
         well=[{{name='P',at=[25,25],diameter=0.2,surface_rate.oil={},pressure={}}},
               {{name='I',at=[375,175],diameter=0.2,shut=true,schedule=[{{time={},{flood},pressure=2.2e7}}]}}]
         {water}\n{}\n{}
         solution.gas={{solubility={{model='table',pressure=[0,1e7,3e7],values=[0,{},{most}]}},apparent_density=400,viscosity_exponent=-6}}",
        dice.rock(mean, 60.0),
        most * dice.within(0.3, 0.65),
        dice.about(3e4, 2e5) / end,
        dice.about(2e6, 8e6),
        0.6 * end,
        { let critical = dice.one_of(&[0.0, 0.05]); dice.phase("gas", &compressible(0.0, 8e-6), 2e-5, critical) },
        dice.phase("oil", &compressible(850.0, 8e-7), viscosity, 0.15),
        0.4 * most,
    )
}

/// Groundwater flows through what a spill has left, and dissolves it away.
pub fn flushed_spill(dice: &mut Dice) -> String {
    let (mean, solubility, left, speed) =
        (dice.about(1e-12, 5e-11), dice.about(1e-4, 3e-2), dice.about(0.01, 0.15), dice.about(1e-6, 1e-4));
    format!(
        "gravity=[0,0,-9.81]\nmesh={{type='box',size=[4,1,2],cells={}}}\n{}\ntime.end={}\ninitial.water_table=3
         region=[{{box={{min=[1,0,0.6],max=[2,1,1.6]}},saturation.water={}}}]
         boundary={{xmin={{type='flux',darcy_velocity.water={speed}}},xmax={{type='head',head=3}}}}
         {}\ncapillary={}\nsolution.solvent={{solubility={solubility},diffusion=5e-10,dispersivity={},density_slope={}}}\n{}",
        dice.one_of(&["[40,1,1]", "[16,1,8]"]),
        dice.rock(mean, 0.7),
        dice.about(0.1, 1.5) * left / (solubility * speed),
        1.0 - left,
        dice.phase("water", "1000", 1e-3, 0.1),
        dice.suction(500.0, 3000.0),
        dice.one_of(&[0.0, 0.1]),
        dice.one_of(&[0.0, 300.0]),
        dice.phase("solvent", "1460", 6e-4, 0.16),
    )
}
