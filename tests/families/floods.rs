//! Families of immiscible fluids, on curves without memory.

use std::fmt::Write;

use super::dice::{Dice, compressible};

/// Brine and oil are injected together, in four ratios, into a mixed-wet plug.
pub fn steady_state_plug(dice: &mut Dice) -> String {
    let (rate, connate, scale, mean) =
        (dice.about(1e-9, 2e-8), dice.within(0.08, 0.25), dice.about(2e3, 5e4), dice.about(3e-15, 1e-12));
    let stage = 4e-5 / rate;
    let steps = |shares: [f64; 4]| format!("{:?}", [0, 1, 2, 3].map(|k| [stage * k as f64, rate * shares[k]]));
    let viscosity = dice.about(7e-4, 0.03);
    format!(
        "gravity=[0,-9.81,0]\nmesh={{type='cylinder',diameter=0.025,length=0.07,cells={}}}\n{}
         initial={{pressure=2e6,saturation.brine={connate}}}\ntime.end={}
         boundary.zmin={{type='flux',distribution='pressure',rate={{brine.steps={},oil.steps={}}}}}
         boundary.zmax={{type='pressure',pressure=2e6,capillary_pressure.brine=0}}
         {}\ncapillary={{model='table',saturation=[{connate},0.3,0.5,0.7,0.8],values={:?}}}\n{}",
        dice.one_of(&["[1,1,60]", "[4,4,14]"]),
        dice.rock(mean, 0.01),
        4.0 * stage,
        steps([0.05, 0.5, 0.95, 1.0]),
        steps([0.95, 0.5, 0.05, 0.0]),
        dice.phase("brine", "1040", 1e-3, connate),
        [4.0, 0.4, 0.0, -0.5, -5.0].map(|value| scale * value),
        dice.phase("oil", "780", viscosity, 0.2),
    )
}

/// A block of rock, bathed on one face, sucks water in and lets oil or air out against it.
pub fn imbibition(dice: &mut Dice) -> String {
    let (mean, connate) = (dice.about(1e-16, 1e-12), dice.within(0.05, 0.3));
    let (density, viscosity) = dice.one_of(&[("820", 5e-3), ("{model='linear',rho0=0,psi=1.2e-5}", 1.8e-5)]);
    format!(
        "mesh={{type='box',size=[0.05,0.03,0.03],cells={}}}\n{}\ninitial={{pressure=1e5,saturation.water={}}}\ntime.end={}
         boundary.xmin={{type='pressure',pressure=1e5,inflow.water=1,capillary_pressure.water=0}}\n{}\ncapillary={}\n{}",
        dice.one_of(&["[60,1,1]", "[16,8,1]"]),
        dice.rock(mean, 0.01),
        connate + dice.one_of(&[0.0, 0.1]),
        dice.about(1e-11, 1e-8) / mean,
        dice.phase("water", "1000", 1e-3, connate),
        dice.suction(1e3, 4e4),
        dice.phase("other", density, viscosity, 0.15),
    )
}

/// A full column of soil, from sand to clay, drains to a water table at its foot.
pub fn draining_soil(dice: &mut Dice) -> String {
    let fineness = dice.within(0.0, 1.0);
    let (n, entry, mean) =
        (1.1 + 2.0 * (1.0 - fineness).powi(2), 700.0 * 15_f64.powf(fineness), 8e-12 * 0.006_f64.powf(fineness));
    let law = format!("model='van-genuchten',n={n}");
    format!(
        "gravity=[0,0,-9.81]\nmesh={{type='box',size=[1,1,2],cells={}}}\n{}\ntime.end={}
         initial={{pressure=1e5,hydrostatic={{density=1000,datum=[0,0,2]}},saturation.water=1}}
         boundary.zmax={{type='pressure',pressure=1e5,inflow.air=1}}
         boundary.zmin={{type='pressure',pressure=1.0002e5,phase='water',inflow.water=1}}
         [[phase]]\nname='water'\ndensity=1000\nviscosity=1e-3\nresidual=0.15\nrelperm={{{law}}}\ncapillary={{{law},entry_pressure={entry}}}
         [[phase]]\nname='air'\ndensity={}\nviscosity=1.8e-5\nrelperm={{{law}}}",
        dice.one_of(&["[1,1,80]", "[6,1,24]"]),
        dice.rock(mean, 0.4),
        dice.about(1e-7, 1e-4) / mean,
        dice.one_of(&["1.2", &compressible(0.0, 1.2e-5)]),
    )
}

/// CO₂ is injected into a dipping aquifer under a caprock, and then migrates.
pub fn carbon_storage(dice: &mut Dice) -> String {
    let (dip, years, mean) = (dice.within(0.0, 0.1), 3.15e7 * dice.about(2.0, 30.0), dice.about(3e-14, 3e-12));
    let (column, trapped) = ("pressure=1.2e7,phase='brine',hydrostatic.density=1080", dice.one_of(&[0.0, 0.2]));
    format!(
        "gravity=[{},0,-9.8]\nmesh={{type='box',size=[2000,100,60],cells=[24,1,12]}}\n{}\nrock.compressibility=4e-10
         region=[{{box={{min=[0,0,50],max=[2000,100,60]}},permeability={:e},capillary.brine={}}}]\ntime.end={}
         initial={{{column},saturation.brine=1}}\nboundary.xmin={{type='pressure',{column}}}
         source=[{{point=[700,50,8],mass_rate.co2.steps=[[0,{}],[{years},0]]}}]\n{}\ncapillary={}\n{}",
        -9.8 * dip,
        dice.rock(mean, 40.0),
        dice.about(1e-21, 1e-17),
        dice.suction(2e5, 5e6),
        years * dice.about(1.0, 100.0),
        dice.about(1e7, 1e8) / years,
        dice.phase("brine", "1080", 7e-4, 0.25),
        dice.suction(2e3, 4e4),
        dice.phase("co2", &compressible(300.0, 3e-5), 5e-5, trapped),
    )
}

/// Water pushes viscous oil from one corner to the other.
pub fn five_spot(dice: &mut Dice) -> String {
    let (mean, viscosity) = (dice.about(1e-13, 3e-12), dice.about(1e-3, 0.2));
    format!(
        "gravity=[0,0,-9.81]\nmesh={{type='box',size=[200,200,12],cells={}}}\n{}\nrock.compressibility={:e}\ntime.end=3e8
         initial={{pressure=4e7,hydrostatic.density=870,saturation.water=0.2}}
         source=[{{box={{min=[0,0,0],max=[20,20,12]}},rate.water=2e-4}},{{box={{min=[180,180,0],max=[200,200,12]}},withdraw=2e-4}}]\n{}\n{}",
        dice.one_of(&["[14,14,1]", "[8,8,3]"]),
        dice.rock(mean, 40.0),
        dice.one_of(&[0.0, 1e-9]),
        dice.phase("water", "1010", 6e-4, 0.2),
        dice.phase("oil", "870", viscosity, 0.25),
    )
}

/// Gas is produced and shut in, while an aquifer rises from below.
pub fn gas_field(dice: &mut Dice) -> String {
    let (mean, column) = (dice.about(1e-15, 3e-13), "pressure=2.5e7,hydrostatic={density=1000,datum=[0,0,20]}");
    format!(
        "gravity=[0,0,-9.81]\nmesh={{type='box',size=[800,200,60],cells=[16,1,9]}}\n{}\ntime.end=6e8
         region=[{{box={{min=[0,0,20],max=[800,200,60]}},saturation.water=0.2}}]\ninitial={{{column},saturation.water=1}}
         boundary.xmax={{type='pressure',{column},inflow.water=1}}
         source=[{{point=[20,100,57],withdraw.steps=[[0,{}],[3e8,0]]}}]\n{}\n{}",
        dice.rock(mean, 30.0),
        dice.about(1e-4, 2e-3),
        dice.phase("water", &compressible(990.0, 4e-7), 4e-4, 0.2),
        dice.phase("gas", &compressible(0.0, 7e-6), 2e-5, 0.25),
    )
}

/// A dense solvent sinks through moist sand and ponds on a lens of silt.
pub fn solvent_spill(dice: &mut Dice) -> String {
    let mean = dice.about(3e-12, 1e-10);
    format!(
        "gravity=[0,0,-9.81]\nmesh={{type='box',size=[4,1,3],cells=[12,1,12]}}\n{}\ntime.end={}
         region=[{{box={{min=[1,0,1],max=[3,1,1.5]}},permeability={:e},capillary.water={}}}]
         initial={{pressure=1e5,saturation.water={}}}\nboundary.zmax={{type='pressure',pressure=1e5,inflow.air=1}}
         source=[{{point=[1.9,0.5,2.7],rate.solvent.steps=[[0,{:e}],[{},0]]}}]\n{}\ncapillary={}\n{}\n{}",
        dice.rock(mean, 0.7),
        dice.about(3e-6, 1e-4) / mean,
        mean * dice.about(1e-5, 1e-2),
        dice.suction(3e3, 2e4),
        dice.within(0.15, 0.6),
        2e5 * mean,
        1e-6 / mean,
        dice.phase("water", "1000", 1e-3, 0.1),
        dice.suction(300.0, 2000.0),
        dice.phase("solvent", "1460", 6e-4, 0.05),
        dice.phase("air", "1.2", 1.8e-5, 0.0),
    )
}

/// A drop in pressure drives water through a block that a tight fault cuts, wholly or nearly.
pub fn faulted_block(dice: &mut Dice) -> String {
    let (length, mean, contrast) = (dice.about(0.1, 3000.0), dice.about(1e-14, 1e-12), dice.about(1e-9, 1e-2));
    let reach = dice.one_of(&[0.8, 1.0]);
    let resistance = if reach < 1.0 { 1.0 } else { 1.0 + 0.1 / contrast };
    format!(
        "mesh={{type='box',size=[{length},{length},1],cells=[20,10,1]}}\n{}\ntime.end={:e}\ninitial.pressure=1e7
         region=[{{box={{min=[{},0,0],max=[{},{},1]}},permeability={:e}}}]
         boundary={{xmin={{type='pressure',pressure=1.1e7,inflow.water=1}},xmax={{type='pressure',pressure=1e7}}}}\n{}\n{}",
        dice.rock(mean, 0.2 * length),
        4e-10 * length * length * resistance / mean,
        0.4 * length,
        0.5 * length,
        reach * length,
        mean * contrast,
        dice.phase("water", "1000", 1e-3, 0.0),
        dice.phase("oil", "850", 3e-3, 0.2),
    )
}

/// A layered field starts at rest. Its wells cross the layers, meet their limits, and are shut and opened.
pub fn oil_field(dice: &mut Dice) -> String {
    let (mean, viscosity, rate) = (dice.about(2e-14, 2e-12), dice.about(5e-4, 0.03), dice.about(3e-4, 3e-3));
    let (end, softness) = (dice.within(0.3, 1.5) * 3e5 / rate, dice.one_of(&[0.0, 1.0, 1.0]));
    let has_gas = softness > 0.0 && dice.one_of(&[false, true]);
    let mut wells = String::new();
    for (number, [x, y]) in
        [[15, 15], [285, 185], [285, 15], [15, 185]].into_iter().take(dice.one_of(&[2, 3, 4])).enumerate()
    {
        let control = |dice: &mut Dice| {
            let (rate, reach) = (rate * dice.about(0.4, 2.0), dice.about(1e6, 1e7));
            let phase = dice.one_of(&["water", if has_gas { "gas" } else { "water" }]);
            let measure = dice.one_of(&["reservoir_rate", "surface_rate.oil", "surface_rate.'oil+water'", ""]);
            match (number % 3, measure) {
                (0, "") => format!("inject='water',pressure={}", 2e7 + 0.1 * reach),
                (0, _) => format!("inject='{phase}',reservoir_rate={rate},pressure={}", 2e7 + reach),
                (_, "") => format!("pressure={}", 2e7 - 0.1 * reach),
                _ => format!("{measure}={rate},pressure={}", 2e7 - reach),
            }
        };
        let path = dice
            .one_of(&[format!("at=[{x},{y}]").as_str(), &format!("path=[[{x},{y},30],[{x},{y},17],[150,{y},11]]")])
            .to_owned();
        let (first, second, pause) = (control(dice), control(dice), dice.one_of(&["shut=true", "surface_rate=0"]));
        let (stops, starts, skin) =
            (end * dice.within(0.1, 0.5), end * dice.within(0.55, 0.9), dice.within(-2.0, 10.0));
        let schedule = dice.one_of(&["", &format!("{{time={stops},{pause}}},{{time={starts},{second}}}")]).to_owned();
        let crossflow = dice.one_of(&[true, true, false]);
        write!(
            wells,
            "{{name='W{number}',{path},diameter=0.2,skin={skin},crossflow={crossflow},{first},schedule=[{schedule}]}},"
        )
        .unwrap();
    }
    let (mut oil, mut gas, mut cap) =
        (dice.phase("oil", &compressible(820.0, 9e-7 * softness), viscosity, 0.2), String::new(), "");
    if has_gas {
        let against = |dice: &mut Dice| format!("{{model='brooks-corey',exponent={}}}", dice.within(1.5, 3.5));
        oil.truncate(oil.find("relperm").unwrap());
        write!(oil, "relperm={{model='three-phase',against={{water={},gas={}}}}}", against(dice), against(dice))
            .unwrap();
        gas = dice.phase("gas", "{model='table',pressure=[5e6,2e7,4e7],values=[40,170,290]}", 2e-5, 0.03)
            + "\nsurface_density=0.9";
        cap = dice.one_of(&["", ",contact.gas=[0,0,25]"]);
    }
    let suction = dice.suction(1e3, 2e4);
    let layers = dice.rock(mean, 1.0).replace("length=1,", "length=[150,150,5],");
    format!(
        "gravity=[0,0,-9.81]\nmesh={{type='box',size=[300,200,30],cells=[8,5,5]}}\n{layers}\nrock.compressibility={:e}\ntime.end={end}
         initial.equilibrium={{pressure=2e7,datum=[0,0,20],contact.water=[0,0,{}]{cap}}}\nwell=[{wells}]\n{}\n{}\n{gas}\n{oil}",
        5e-10 * softness,
        dice.within(-30.0, 10.0),
        dice.phase("water", &compressible(1010.0, 4e-7 * softness), 6e-4, 0.2),
        dice.one_of(&["", &format!("capillary={suction}")]),
    )
}
