//! The rock, and what it holds at the start.

use permeate_core::Error;
use permeate_formats::foam::Dictionary;

use super::foam_case::{FoamCase, scalars, sized};
use super::phases::Phases;
use super::{Draft, Result, key, number, quoted, refusal, without_trace};

/// Gives each cell's porosity.
pub fn rock(case: &FoamCase, phases: &Phases, draft: &mut Draft) -> Result<Vec<f64>> {
    let cells = case.mesh.cells();
    let file = case.initial(&format!("invK.{}", phases.solid))?;
    let solid = scalars(&case.initial(&format!("alpha.{}", phases.solid))?, "internalField", cells)?;
    let porosity: Vec<f64> = solid.iter().map(|solid| 1.0 - solid).collect();
    let inverse = sized(&file, "internalField", cells, &[1, 3, 6, 9])?;
    let diagonal = match inverse.width {
        1 => [0, 0, 0],
        3 => [0, 1, 2],
        6 => [0, 3, 5],
        _ => [0, 4, 8],
    };
    let is_plain = |cell: &usize| {
        inverse
            .at(*cell)
            .iter()
            .enumerate()
            .all(|(k, &value)| if diagonal.contains(&k) { value > 0.0 } else { value == 0.0 })
    };
    if let Some(cell) = (0..cells).find(|cell| !is_plain(cell)) {
        return Err(refusal(format!("{} is not diagonal and positive in cell {cell}", file.path)));
    }
    let [x, y, z] = diagonal.map(|k| (0..cells).map(|cell| case.factor / inverse.at(cell)[k]).collect::<Vec<_>>());
    let permeability = match x == y && x == z {
        true => draft.field("permeability", x, "m2"),
        false => format!(
            "[{}]",
            [("kx", x), ("ky", y), ("kz", z)].map(|(name, values)| draft.field(name, values, "m2")).join(", ")
        ),
    };
    let field = draft.field("porosity", porosity.clone(), "");
    draft.line(format!("\n[rock]\nporosity = {field}\npermeability = {permeability}"));
    if phases.fluids.len() > 2 {
        draft.line("capillary_pairing = \"own-saturation\"");
    }
    Ok(porosity)
}

/// Gives the lowest pressure, Pa.
pub fn initial(case: &FoamCase, phases: &Phases, porosity: &[f64], draft: &mut Draft) -> Result<f64> {
    let read = |name: &str| scalars(&case.initial(name)?, "internalField", porosity.len());
    let in_cells = |field: Dictionary| scalars(&field, "internalField", porosity.len());
    let given = phases
        .fluids
        .iter()
        .map(|name| phases.fraction(case, name)?.map(in_cells).transpose())
        .collect::<Result<Vec<_>>>()?;
    let left = |cell: usize| {
        without_trace(porosity[cell] - given.iter().flatten().map(|fraction| fraction[cell]).sum::<f64>())
    };
    let fractions: Vec<Vec<f64>> = given
        .iter()
        .map(|fraction| fraction.clone().unwrap_or_else(|| (0..porosity.len()).map(left).collect()))
        .collect();
    let fluid = |cell: usize| fractions.iter().map(|fraction| fraction[cell]).sum::<f64>();
    if let Some(cell) = (0..porosity.len()).find(|&cell| (fluid(cell) - porosity[cell]).abs() > 1e-4) {
        let message =
            format!("the fractions alpha.* add up to {} in cell {cell}", number(fluid(cell) + 1.0 - porosity[cell]));
        return Err(
            Error::new(message).with_help("they must add up to 1; if the case relies on setFields, run that first")
        );
    }
    let mut saturations = Vec::new();
    for (index, (name, fraction)) in
        phases.fluids.iter().zip(&fractions).enumerate().filter(|(_, (name, _))| **name != phases.reference)
    {
        let values = (0..porosity.len())
            .map(|cell| if fluid(cell) > 0.0 { (fraction[cell] / fluid(cell)).clamp(0.0, 1.0) } else { 0.0 })
            .collect();
        let file = if key(name) == *name { format!("saturation_{name}") } else { format!("saturation_{index}") };
        saturations.push(format!("{} = {}", key(name), draft.field(&file, values, "")));
    }
    let pressures: Vec<f64> = read("p")?.iter().map(|pressure| pressure / case.factor).collect();
    let lowest = pressures.iter().copied().fold(f64::MAX, f64::min);
    let (pressure, phase) = (draft.field("pressure", pressures, "Pa"), quoted(&phases.reference));
    draft.line(format!(
        "\n[initial]\npressure = {pressure}\nphase = {phase}\nsaturation = {{ {} }}",
        saturations.join(", ")
    ));
    Ok(lowest)
}
