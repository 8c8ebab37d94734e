//! Each patch's conditions on `p`, `U.*` and `alpha.*`, as one boundary.

use permeate_core::Polyhedra;
use permeate_formats::foam::{Dictionary, Value};
use regex_lite::Regex;

use super::foam_case::{FoamCase, scalars, sized};
use super::phases::Phases;
use super::{Draft, Result, key, number, refusal};

/// With these, the flux is whatever the velocities say.
const FREE_PRESSURES: [&str; 4] = ["zeroGradient", "fixedFluxPressure", "darcyGradPressure", "calculated"];
const FREE_VELOCITIES: [&str; 5] =
    ["zeroGradient", "calculated", "pressureInletOutletVelocity", "pressureInletVelocity", "fluxCorrectedVelocity"];

/// One fluid's conditions on a patch.
struct Fluid<'a> {
    name: &'a str,
    velocity: &'a Dictionary,
    fraction: &'a Dictionary,
}

pub fn write(case: &FoamCase, phases: &Phases, porosity: &[f64], draft: &mut Draft) -> Result<()> {
    let pressure = case.initial("p")?;
    let files = phases
        .fluids
        .iter()
        .map(|name| Ok((name, case.initial(&format!("U.{name}"))?, case.initial(&format!("alpha.{name}"))?)))
        .collect::<Result<Vec<_>>>()?;
    for (patch, faces) in case.mesh.patches.iter().filter(|(_, faces)| !faces.is_empty()) {
        let fluids = files
            .iter()
            .map(|(name, velocity, fraction)| {
                Ok(Fluid { name, velocity: on(velocity, patch)?, fraction: on(fraction, patch)? })
            })
            .collect::<Result<Vec<_>>>()?;
        let pressure = on(&pressure, patch)?;
        let lines = match pressure.word("type")? {
            "fixedValue" => held(case, pressure, &fluids, faces.len())?,
            kind if FREE_PRESSURES.contains(&kind) => fed(&case.mesh, faces, &fluids, porosity)?,
            other => return Err(refusal(format!("{} is of type {other}", pressure.path))),
        };
        if !lines.is_empty() {
            draft.line(format!("\n[boundary.{}]\n{}", key(patch), lines.join("\n")));
        }
    }
    Ok(())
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

fn held(case: &FoamCase, pressure: &Dictionary, fluids: &[Fluid], faces: usize) -> Result<Vec<String>> {
    let varying = |entry: &Dictionary| refusal(format!("{} varies from face to face", entry.path));
    let values = scalars(pressure, "value", faces)?;
    let value =
        Some(values[0]).filter(|first| values.iter().all(|value| value == first)).ok_or_else(|| varying(pressure))?;
    let mut lines = vec!["type = \"pressure\"".into(), format!("pressure = {}", number(value / case.factor))];
    let mut entering = Vec::new();
    for Fluid { name, velocity, fraction } in fluids {
        if !FREE_VELOCITIES.contains(&velocity.word("type")?) {
            return Err(refusal(format!(
                "{} is of type {}, on a patch with a fixed pressure",
                velocity.path,
                velocity.word("type")?
            )));
        }
        let entry = match fraction.word("type")? {
            "fixedValue" => "value",
            "inletOutlet" => "inletValue",
            "zeroGradient" | "calculated" => continue,
            other => return Err(refusal(format!("{} is of type {other}", fraction.path))),
        };
        entering.push((name, uniform(&scalars(fraction, entry, faces)?).ok_or_else(|| varying(fraction))?));
    }
    let total: f64 = entering.iter().map(|(_, fraction)| fraction).sum();
    if entering.len() == fluids.len() && total > 0.0 {
        let shares: Vec<String> =
            entering.iter().map(|(name, fraction)| format!("{} = {}", key(name), number(fraction / total))).collect();
        lines.push(format!("inflow = {{ {} }}", shares.join(", ")));
    } else if !entering.is_empty() {
        return Err(refusal(format!("at {}, the fractions of only some fluids are fixed", pressure.path)));
    }
    Ok(lines)
}

/// `U` is the speed within the pores, so a phase's flux is its fraction on the face times that.
fn fed(mesh: &Polyhedra, faces: &[u32], fluids: &[Fluid], porosity: &[f64]) -> Result<Vec<String>> {
    let mut rates = [("darcy_velocity", Vec::new()), ("interstitial_velocity", Vec::new())];
    for Fluid { name, velocity, fraction } in fluids {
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
        if fraction.word("type")? != "fixedValue" || speeds.iter().any(|speed| *speed < 0.0) {
            return Err(refusal(format!(
                "{} takes {name} out, or brings it in with a fraction that is not fixed",
                velocity.path
            )));
        }
        let darcy: Vec<f64> = speeds
            .iter()
            .zip(scalars(fraction, "value", faces.len())?)
            .map(|(speed, fraction)| speed * fraction)
            .collect();
        let interstitial: Vec<f64> =
            darcy.iter().zip(faces).map(|(flux, &face)| flux / porosity[mesh.owners[face as usize] as usize]).collect();
        let found = [darcy, interstitial].iter().zip(0..).find_map(|(values, form)| Some((form, uniform(values)?)));
        let (form, rate): (usize, f64) =
            found.ok_or_else(|| refusal(format!("the flux of {} varies from face to face", velocity.path)))?;
        rates[form].1.extend((rate > 0.0).then(|| format!("{} = {}", key(name), number(rate))));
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
