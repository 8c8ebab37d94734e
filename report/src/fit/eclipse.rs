//! The curves of two phases as Eclipse tables: `SWOF` or `SGOF` with oil, and `SWFN` and `SGFN` for water and gas.

use permeate_core::observations::curves_at;
use permeate_core::{Figure, Simulation};

const ROWS: u32 = 50;
/// A phase that is lighter than this is a gas, kg/m³; and so is one with such a name.
const GAS_DENSITY: f64 = 300.0;
const GASES: [&str; 9] = ["gas", "air", "co2", "n2", "nitrogen", "h2", "hydrogen", "ch4", "methane"];
const WATERS: [&str; 3] = ["water", "brine", "h2o"];

/// Each file's name and text.
pub fn tables(simulation: &Simulation) -> Option<Vec<(String, String)>> {
    let case = simulation.case();
    let names: [&str; 2] = case.phases().collect::<Vec<_>>().try_into().ok()?;
    let pressure = simulation.field("pressure")?.into_iter().find(|pressure| pressure.is_finite())?;
    let densities = names.map(|name| case.density(name, pressure).unwrap_or(0.0));
    let named = |words: &[&str]| names.iter().position(|name| words.contains(&name.to_lowercase().as_str()));
    let lighter = usize::from(densities[1] < densities[0]);
    let gas = named(&GASES).or((densities[lighter] < GAS_DENSITY).then_some(lighter));
    let own = gas.or(named(&WATERS)).unwrap_or(1 - lighter);

    let at = |phase: usize, saturation: f64| curves_at(simulation, 1, &[saturation])[0].phases[phase][0];
    // The last saturation at which a phase cannot flow.
    let critical = |phase: usize| {
        let halve = |[low, high]: [f64; 2], _| {
            if at(phase, low.midpoint(high))[1] > 0.0 { [low, low.midpoint(high)] } else { [low.midpoint(high), high] }
        };
        ((0..24).fold([0.0, 1.0], halve)[1] * 1e6).floor() / 1e6
    };
    let (first, last) = (critical(own), 1.0 - critical(1 - own));
    let mut saturations: Vec<f64> =
        (0..=ROWS).map(|k| first + (last - first) * f64::from(k) / f64::from(ROWS)).collect();
    // Gas starts from none, and water goes on to fill the rock.
    match gas {
        Some(_) if first > 1e-5 => saturations.insert(0, 0.0),
        None if last < 1.0 - 1e-5 => saturations.push(1.0),
        _ => {}
    }
    let row = |saturation: &f64| {
        let [own_relperm, other_relperm] = [at(own, *saturation)[1], at(1 - own, 1.0 - saturation)[1]];
        // Where a phase cannot flow, a formula's pressure is only the straight line that ends it.
        let within = saturation.clamp(first, last.max(first));
        let [own_capillary, other_capillary] = [at(own, within)[2], at(1 - own, 1.0 - within)[2]];
        let capillary = (own_capillary - other_capillary) * if gas.is_some() { -1e-5 } else { 1e-5 };
        let ends = [
            if *saturation <= first { 0.0 } else { own_relperm },
            if *saturation >= last - 1e-12 { 0.0 } else { other_relperm },
        ];
        [*saturation, ends[0], ends[1], capillary]
    };
    let rows: Vec<[f64; 4]> = saturations.iter().map(row).collect();
    let is_gas_in_water = gas.is_some() && named(&WATERS).is_some();
    let (own, other) = (names[own], names[1 - own]);
    let [upper, lower] = if gas.is_some() { [own, other] } else { [other, own] };
    let capillary = format!("the pressure of {upper} less that of {lower}");
    let whole = format!("Saturation of {own}, its relative permeability, that of {other}, and {capillary}");
    let mut files = vec![file(if gas.is_some() { "SGOF" } else { "SWOF" }, &whole, rows.iter().copied())];
    if is_gas_in_water {
        let of_water = rows.iter().rev().map(|&[gas, _, relperm, capillary]| [1.0 - gas, relperm, capillary]);
        let of_gas = rows.iter().map(|&[gas, relperm, ..]| [gas, relperm, 0.0]);
        files[0].1.insert_str(
            0,
            &format!("-- For a deck that declares {other} as its OIL. With WATER, use SWFN.inc and SGFN.inc.\n"),
        );
        files.push(file(
            "SWFN",
            &format!("Saturation of {other}, its relative permeability, and {capillary}"),
            of_water,
        ));
        files.push(file("SGFN", &format!("Saturation of {own}, its relative permeability, and 0"), of_gas));
    }
    Some(files)
}

fn file<const WIDTH: usize>(
    keyword: &str,
    columns: &str,
    rows: impl Iterator<Item = [f64; WIDTH]>,
) -> (String, String) {
    let line = |row: [f64; WIDTH]| row.map(|value| format!("{:>13}", Figure(value).to_string())).join(" ") + "\n";
    let rows: String = rows.map(line).collect();
    (format!("{keyword}.inc"), format!("-- {columns}.\n-- METRIC units: the pressure is in bar.\n{keyword}\n{rows}/\n"))
}
