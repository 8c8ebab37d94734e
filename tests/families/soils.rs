//! Families of soils, in their own terms.

use super::dice::Dice;

/// From sand to clay: the residual and the saturated water content, alpha in 1/cm, n, and the conductivity in cm/d
/// (Carsel and Parrish 1988).
const TEXTURES: [[f64; 5]; 7] = [
    [0.045, 0.43, 0.145, 2.68, 712.8],
    [0.057, 0.41, 0.124, 2.28, 350.2],
    [0.065, 0.41, 0.075, 1.89, 106.1],
    [0.078, 0.43, 0.036, 1.56, 24.96],
    [0.067, 0.45, 0.02, 1.41, 10.8],
    [0.095, 0.41, 0.019, 1.31, 6.24],
    [0.068, 0.38, 0.008, 1.09, 4.8],
];

/// The rock and the phases. `between` is any phase that wets between the water and the air.
fn soil(dice: &mut Dice, [residual, porosity, alpha, n, conductivity]: [f64; 5], between: &str) -> String {
    let (water, air) = dice
        .one_of(&[("fluid='water'", "fluid='air'"), ("density=1000\nviscosity=1e-3", "density=1.2\nviscosity=1.8e-5")]);
    format!(
        "gravity=[0,0,-9.81]\ntemperature='15 C'\nrock={{porosity={porosity},conductivity='{conductivity} cm/d'}}
         [[phase]]\nname='water'\n{water}\nresidual={}\nrelperm={{model='van-genuchten',n={n}}}
         capillary={{model='van-genuchten',alpha='{alpha} 1/cm',n={n}}}\n{between}
         [[phase]]\nname='air'\n{air}\nrelperm={{model='van-genuchten',n={n}}}",
        residual / porosity,
    )
}

/// Storms fall on two layers over a water table, and some pond. One brings a tracer.
pub fn storms(dice: &mut Dice) -> String {
    let (below, [residual, porosity, alpha, n, conductivity]) = (dice.one_of(&TEXTURES), dice.one_of(&TEXTURES));
    let (table, hours) = (dice.within(0.1, 1.7), 3600.0 * dice.about(1.0, 48.0));
    let rain =
        [0.0, 1.0, 5.0, 6.0].map(|k| [k * hours, dice.about(1e-7, 2e-5) * (1.0 - (k + f64::from(k > 2.0)) % 2.0)]);
    let law = format!("model='van-genuchten',n={n}");
    format!(
        "mesh={{type='box',size=[1,1,2],cells=[1,1,{}]}}\ninitial.water_table={table}\ntime.end={}\n{}
         boundary.zmax={{type='atmosphere',rain.steps={rain:?},concentration.salt.steps=[[0,1e-4],[{hours},0]]}}
         tracer=[{{name='salt',dispersivity=0.03,diffusion=1e-9}}]
         region=[{{box={{min=[0,0,1.4],max=[1,1,2]}},porosity={porosity},conductivity='{conductivity} cm/d',residual.water={},\
                   relperm={{water={{{law}}},air={{{law}}}}},capillary.water={{{law},alpha='{alpha} 1/cm'}}}}]\n{}",
        dice.one_of(&[40, 100]),
        20.0 * hours,
        dice.one_of(&["", &format!("boundary.zmin={{type='head',head={table}}}")]),
        residual / porosity,
        soil(dice, below, ""),
    )
}

/// A lake rises and falls beside a bank, which seeps on its far side.
pub fn hillslope(dice: &mut Dice) -> String {
    let texture = dice.one_of(&TEXTURES[..5]);
    let (stage, start) = (dice.about(0.5, 10.0) * 8.64e6 / texture[4], dice.within(0.3, 2.0));
    let heads = [[0.0, start], [stage, dice.within(2.0, 3.0)], [2.0 * stage, dice.within(0.2, 1.5)]];
    format!(
        "mesh={{type='box',size=[8,1,3],cells=[12,1,12]}}\ninitial.water_table={start}\ntime.end={}
         boundary={{xmin={{type='head',head.steps={heads:?}}},xmax.type='atmosphere',zmax={{type='atmosphere',rain='{} mm/d'}}}}\n{}",
        3.0 * stage,
        dice.one_of(&[0.0, 2.0, 40.0]),
        soil(dice, texture, ""),
    )
}

/// A light oil is spilt, and spreads on the water table.
pub fn floating_oil(dice: &mut Dice) -> String {
    let texture @ [_, _, alpha, n, conductivity] = dice.one_of(&TEXTURES[..4]);
    let spill = 8.64e6 / conductivity;
    let oil = format!(
        "[[phase]]\nname='oil'\ndensity={}\nviscosity={}\nrelperm={{model='brooks-corey',exponent=3}}
         capillary={{model='van-genuchten',alpha='{} 1/cm',n={n}}}",
        dice.within(720.0, 900.0),
        dice.about(5e-4, 5e-3),
        alpha * dice.within(1.6, 3.5),
    );
    format!(
        "mesh={{type='box',size=[3,1,2],cells={}}}\ninitial.water_table=0.7\ntime.end={}
         boundary={{zmax.type='atmosphere',zmin={{type='head',head=0.7}}}}
         source=[{{point=[0.1,0.5,1.7],rate.oil.steps=[[0,{:e}],[{spill},0]]}}]\n{}",
        dice.one_of(&["[1,1,50]", "[8,1,16]"]),
        spill * dice.about(3.0, 100.0),
        dice.about(0.02, 0.2) / spill,
        soil(dice, texture, &oil),
    )
}
