//! Each patch's conditions on `p`, `U.*` and `alpha.*`, as one boundary.

use permeate_core::Polyhedra;
use permeate_formats::foam::{Dictionary, Value};
use regex_lite::Regex;

use super::foam_case::{FoamCase, scalars, sized};
use super::phases::Phases;
use super::{Draft, Result, key, number, quantity, quoted, refusal, without_trace};

/// With these, the flux is whatever the velocities say.
const FREE_PRESSURES: [&str; 5] =
    ["zeroGradient", "fixedFluxPressure", "fluxPressure", "darcyGradPressure", "calculated"];
const FREE_VELOCITIES: [&str; 5] =
    ["zeroGradient", "calculated", "pressureInletOutletVelocity", "pressureInletVelocity", "fluxCorrectedVelocity"];

/// One fluid's conditions on a patch.
struct Fluid<'a> {
    name: &'a str,
    velocity: &'a Dictionary,
    /// The filler has none of its own.
    fraction: Option<&'a Dictionary>,
}

/// A patch, and the conditions of all its phases.
struct Patch<'a> {
    faces: &'a [u32],
    /// Of the cell behind each face.
    porosity: Vec<f64>,
    solid: Option<&'a Dictionary>,
    fluids: Vec<Fluid<'a>>,
}

impl Patch<'_> {
    /// A fluid's fraction on each face while fluid enters, unless that follows the cell's.
    fn entering(&self, fluid: &Fluid) -> Result<Option<Vec<f64>>> {
        let given = |fraction: &Dictionary| match fraction.word("type")? {
            "fixedValue" => scalars(fraction, "value", self.faces.len()).map(Some),
            "inletOutlet" => scalars(fraction, "inletValue", self.faces.len()).map(Some),
            "zeroGradient" | "calculated" => Ok(None),
            other => Err(refusal(format!("{} is of type {other}", fraction.path))),
        };
        if let Some(fraction) = fluid.fraction {
            return given(fraction);
        }
        let solid = self.solid.map(given).transpose()?.flatten();
        let mut left = solid.map_or(self.porosity.clone(), |solid| solid.iter().map(|solid| 1.0 - solid).collect());
        for other in self.fluids.iter().filter_map(|other| other.fraction) {
            let Some(taken) = given(other)? else { return Ok(None) };
            left.iter_mut().zip(taken).for_each(|(left, taken)| *left -= taken);
        }
        if left.iter().any(|&left| left < -1e-4) {
            return Err(refusal(format!(
                "at {}, the fractions alpha.* of the other phases add up to more than 1",
                fluid.velocity.path
            )));
        }
        Ok(Some(left.into_iter().map(without_trace).collect()))
    }
}

/// Gives the lowest pressure that a patch is held at, Pa.
pub fn write(case: &FoamCase, phases: &Phases, porosity: &[f64], draft: &mut Draft) -> Result<f64> {
    let mut lowest = f64::MAX;
    let pressure = case.initial("p")?;
    let solid = case.initial(&format!("alpha.{}", phases.solid))?;
    let files = phases
        .fluids
        .iter()
        .map(|name| Ok((name, case.initial(&format!("U.{name}"))?, phases.fraction(case, name)?)))
        .collect::<Result<Vec<_>>>()?;
    for (patch, faces) in case.mesh.patches.iter().filter(|(_, faces)| !faces.is_empty()) {
        let fluids = files
            .iter()
            .map(|(name, velocity, fraction)| {
                let fraction = fraction.as_ref().map(|fraction| on(fraction, patch)).transpose()?;
                Ok(Fluid { name, velocity: on(velocity, patch)?, fraction })
            })
            .collect::<Result<Vec<_>>>()?;
        let porosity = faces.iter().map(|&face| porosity[case.mesh.owners[face as usize] as usize]).collect();
        let conditions = Patch { faces, porosity, solid: on(&solid, patch).ok(), fluids };
        let pressure = on(&pressure, patch)?;
        let lines = match pressure.word("type")? {
            "fixedValue" => {
                lowest = scalars(pressure, "value", faces.len())?.into_iter().fold(lowest, f64::min);
                held(case, phases, pressure, &conditions)?
            }
            kind if FREE_PRESSURES.contains(&kind) => fed(&case.mesh, &conditions)?,
            other => return Err(refusal(format!("{} is of type {other}", pressure.path))),
        };
        if !lines.is_empty() {
            draft.line(format!("\n[boundary.{}]\n{}", key(patch), lines.join("\n")));
        }
    }
    Ok(lowest / case.factor)
}

/// A patch's own entry, or else the last pattern that matches it.
fn on<'a>(field: &'a Dictionary, patch: &str) -> Result<&'a Dictionary> {
    let all = field.dictionary("boundaryField")?;
    let matching = all.entries.iter().rev().find_map(|(pattern, values)| match &values[..] {
        [Value::Dictionary(entry)]
            if Regex::new(&format!("^(?:{pattern})$")).is_ok_and(|pattern| pattern.is_match(patch)) =>
        {
            Some(&**entry)
        }
        _ => None,
    });
    all.dictionary(patch).or_else(|missing| matching.ok_or(missing))
}

/// The one value that all faces have, within what an ascii file rounds to.
fn uniform(values: &[f64]) -> Option<f64> {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.iter().all(|value| (value - mean).abs() <= 1e-5 * mean.abs()).then_some(mean)
}

/// One value on the whole patch, of the reference phase, with the cells' own capillary pressures.
fn held(case: &FoamCase, phases: &Phases, pressure: &Dictionary, patch: &Patch) -> Result<Vec<String>> {
    let varying = |entry: &Dictionary| refusal(format!("{} varies from face to face", entry.path));
    let values = scalars(pressure, "value", patch.faces.len())?;
    let value =
        Some(values[0]).filter(|first| values.iter().all(|value| value == first)).ok_or_else(|| varying(pressure))?;
    let mut lines = vec!["type = \"pressure\"".into(), format!("pressure = {}", quantity(value / case.factor, "Pa"))];
    lines.extend([format!("phase = {}", quoted(&phases.reference)), "capillary_pressure = \"inside\"".into()]);
    lines.extend(case.has("constant/g").then(|| "hydrostatic = { density = 0 }".into()));
    let mut entering = Vec::new();
    for fluid @ Fluid { name, velocity, fraction } in &patch.fluids {
        if !FREE_VELOCITIES.contains(&velocity.word("type")?) {
            return Err(refusal(format!(
                "{} is of type {}, on a patch with a fixed pressure",
                velocity.path,
                velocity.word("type")?
            )));
        }
        if let Some(values) = patch.entering(fluid)? {
            entering.push((name, uniform(&values).ok_or_else(|| varying(fraction.unwrap_or(velocity)))?));
        }
    }
    let total: f64 = entering.iter().map(|(_, fraction)| fraction).sum();
    if entering.len() == patch.fluids.len() && total > 0.0 {
        let shares: Vec<String> =
            entering.iter().map(|(name, fraction)| format!("{} = {}", key(name), number(fraction / total))).collect();
        lines.push(format!("inflow = {{ {} }}", shares.join(", ")));
    } else if !entering.is_empty() {
        return Err(refusal(format!("at {}, the fractions of only some fluids are fixed", pressure.path)));
    } else {
        lines.push("inflow = \"initial\"".into());
    }
    Ok(lines)
}

/// `U` is the speed within the pores, so a phase's flux is its fraction on the face times that.
fn fed(mesh: &Polyhedra, patch @ Patch { faces, porosity, fluids, .. }: &Patch) -> Result<Vec<String>> {
    let mut rates = [("darcy_velocity", Vec::new()), ("interstitial_velocity", Vec::new())];
    for fluid @ Fluid { name, velocity, .. } in fluids {
        let speeds: Vec<f64> = match velocity.word("type")? {
            "slip" | "noSlip" => continue,
            "fixedValue" => {
                let values = sized(velocity, "value", faces.len(), &[3])?;
                faces.iter().enumerate().map(|(index, &face)| inward(mesh, face, values.at(index))).collect()
            }
            "surfaceNormalFixedValue" => {
                scalars(velocity, "refValue", faces.len())?.iter().map(|outward| -outward).collect()
            }
            other => {
                return Err(refusal(format!(
                    "{} is of type {other}, on a patch with no fixed pressure",
                    velocity.path
                )));
            }
        };
        if speeds.iter().all(|speed| *speed == 0.0) {
            continue;
        }
        let Some(fractions) = patch.entering(fluid)?.filter(|_| speeds.iter().all(|speed| *speed >= 0.0)) else {
            return Err(refusal(format!(
                "{} takes {name} out, or brings it in with a fraction that is not fixed (that of the referencePhase is fixed only if all others are)",
                velocity.path
            )));
        };
        let darcy: Vec<f64> = speeds.iter().zip(fractions).map(|(speed, fraction)| speed * fraction).collect();
        let interstitial: Vec<f64> = darcy.iter().zip(porosity).map(|(flux, porosity)| flux / porosity).collect();
        let found = [darcy, interstitial].iter().zip(0..).find_map(|(values, form)| Some((form, uniform(values)?)));
        let (form, rate): (usize, f64) =
            found.ok_or_else(|| refusal(format!("the flux of {} varies from face to face", velocity.path)))?;
        rates[form].1.extend((rate > 0.0).then(|| format!("{} = {}", key(name), quantity(rate, "m/s"))));
    }
    let lines: Vec<String> = rates
        .iter()
        .filter(|(_, each)| !each.is_empty())
        .map(|(form, each)| format!("{form} = {{ {} }}", each.join(", ")))
        .collect();
    Ok(if lines.is_empty() { lines } else { [vec!["type = \"flux\"".into()], lines].concat() })
}

/// A velocity's component into the mesh through a face.
fn inward(mesh: &Polyhedra, face: u32, velocity: &[f64]) -> f64 {
    let corners = mesh.face(face as usize);
    let spoke =
        |k: usize, axis: usize| mesh.points[corners[k] as usize][axis % 3] - mesh.points[corners[0] as usize][axis % 3];
    let normal = [0, 1, 2].map(|a| {
        (2..corners.len())
            .map(|k| spoke(k - 1, a + 1) * spoke(k, a + 2) - spoke(k - 1, a + 2) * spoke(k, a + 1))
            .sum::<f64>()
    });
    let length = |vector: &[f64]| vector.iter().map(|component| component * component).sum::<f64>().sqrt();
    let speed = -(0..3).map(|axis| normal[axis] * velocity[axis]).sum::<f64>() / length(&normal);
    if speed.abs() > 1e-6 * length(velocity) { speed } else { 0.0 }
}
