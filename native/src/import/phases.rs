//! `constant/phaseProperties`: the fluids, the solid and their curves.

use permeate_formats::foam::{Dictionary, Value};

use super::foam_case::FoamCase;
use super::{Draft, Result, number, quantity, quoted, refusal};

const KNOWN_KEYS: [&str; 5] = ["type", "phases", "referencePhase", "momentum", "capillarity"];
const SAMPLES: u32 = 500;

pub struct Phases {
    properties: Dictionary,
    pub fluids: Vec<String>,
    pub solid: String,
    /// The phase whose pressure `p` is.
    pub reference: String,
    /// The `referencePhase`, which fills what the others leave. Its own `alpha` is never read.
    pub filler: Option<String>,
}

enum Relperm {
    Power { exponent: f64, max: f64 },
    Table(Vec<[f64; 2]>),
}

impl Phases {
    pub fn read(case: &FoamCase) -> Result<Self> {
        let properties = case.dictionary("constant/phaseProperties")?;
        let Some([.., Value::List(listed)]) = properties.get("phases") else {
            return Err(properties.lacks("phases", "a list"));
        };
        let mut fluids = Vec::new();
        let mut solids = Vec::new();
        for value in listed.iter() {
            let Value::Word(name) = value else { return Err(properties.lacks("phases", "a list of names")) };
            match properties.dictionary(name)?.word("type")? {
                "pureIsothermalPhaseModel" => fluids.push(name.clone()),
                "purePorousIsothermalPhaseModel"
                    if properties.dictionary(name)?.number("psi").unwrap_or(0.0) == 0.0 =>
                {
                    solids.push(name.clone())
                }
                other => return Err(refusal(format!("the phase {name} is a {other}, or a solid with a `psi`"))),
            }
        }
        let ([solid], [.., last]) = (&solids[..], &fluids[..]) else {
            return Err(refusal(format!(
                "the case has {} fluids and {} porous solids, where one solid is expected",
                fluids.len(),
                solids.len()
            )));
        };
        let is_used = |key: &String, values: &[Value]| {
            KNOWN_KEYS.contains(&key.as_str())
                || fluids.contains(key)
                || key == solid
                || matches!(values, [Value::Dictionary(inner)] if inner.entries.is_empty())
                || matches!(values, [Value::List(items)] if items.is_empty())
        };
        if let Some((key, _)) = properties.entries.iter().find(|(key, values)| !is_used(key, values)) {
            return Err(refusal(format!("{} has `{key}`", properties.path)));
        }
        let pairs = properties
            .dictionary("capillarity")
            .map(|models| models.entries.iter().map(|(key, _)| key.split_once("_relativeWith_")).collect::<Vec<_>>())
            .unwrap_or_default();
        let reference = pairs.first().copied().flatten().map_or(last.as_str(), |(_, other)| other).to_owned();
        if !pairs.iter().all(|pair| {
            pair.is_some_and(|(own, other)| {
                other == reference
                    && own != other
                    && [own, other].iter().all(|name| fluids.iter().any(|fluid| fluid == name))
            })
        }) {
            return Err(refusal(format!(
                "the capillary pressures in {} are not all relative to one fluid",
                properties.path
            )));
        }
        let filler = properties.word("referencePhase").ok().filter(|name| name != solid).map(str::to_owned);
        if filler.as_ref().is_some_and(|name| !fluids.contains(name)) {
            return Err(properties.lacks("referencePhase", "one of the phases"));
        }
        Ok(Self { solid: solid.clone(), fluids, reference, filler, properties })
    }

    /// A fluid's `alpha` at the start, unless it is the filler.
    pub fn fraction(&self, case: &FoamCase, name: &str) -> Result<Option<Dictionary>> {
        (self.filler.as_deref() != Some(name)).then(|| case.initial(&format!("alpha.{name}"))).transpose()
    }

    pub fn write(&self, case: &FoamCase, draft: &mut Draft) -> Result<()> {
        for name in &self.fluids {
            let fluid = self.properties.dictionary(name)?;
            let rho0 = quantity(fluid.number("rho0")?, "kg/m3");
            let psi = fluid.number("psi").unwrap_or(0.0) * case.factor;
            draft.line(format!(
                "\n[[phase]]\nname = {}{}",
                quoted(name),
                if *name == self.reference { "\nreference = true" } else { "" }
            ));
            draft.line(if psi == 0.0 {
                format!("density = {rho0}")
            } else {
                format!("density = {{ model = \"linear\", rho0 = {rho0}, psi = {} }}", quantity(psi, "kg/m3/Pa"))
            });
            draft.line(format!("viscosity = {}", quantity(fluid.number("mu")?, "Pa s")));
            let relperm = relperm(
                case,
                self.properties.dictionary("momentum")?.dictionary(&format!("{name}_relativeWith_{}", self.solid))?,
            )?;
            draft.line(match &relperm {
                Relperm::Power { exponent, max } => format!(
                    "relperm = {{ model = \"brooks-corey\", exponent = {}, max = {} }}",
                    number(*exponent),
                    number(*max)
                ),
                Relperm::Table(rows) => format!("relperm = {}", table(rows)),
            });
            if let Ok(model) = self
                .properties
                .dictionary("capillarity")
                .and_then(|models| models.dictionary(&format!("{name}_relativeWith_{}", self.reference)))
            {
                capillary(case, model, &relperm)?
                    .into_iter()
                    .for_each(|curve| draft.line(format!("capillary = {curve}")));
            }
        }
        draft
            .notes
            .push("residualAlpha: it only guards divisions, and permeate starts from a saturation of exactly 0".into());
        Ok(())
    }
}

fn table(rows: &[[f64; 2]]) -> String {
    let [saturation, values] = [0, 1].map(|k| rows.iter().map(|row| number(row[k])).collect::<Vec<_>>().join(", "));
    format!("{{ model = \"table\", saturation = [{saturation}], values = [{values}] }}")
}

fn rows(case: &FoamCase, model: &Dictionary) -> Result<Vec<[f64; 2]>> {
    let path = model.word("fileName").or_else(|_| model.word("file"))?.trim_start_matches("$FOAM_CASE/");
    Some(Dictionary::parse_pairs(path, &case.bytes(path)?)?)
        .filter(|rows| !rows.is_empty())
        .ok_or_else(|| model.lacks("fileName", "a table with rows"))
}

fn interpolate(rows: &[[f64; 2]], at: f64) -> f64 {
    let after = rows.partition_point(|[saturation, _]| *saturation < at);
    let [s0, v0] = rows[after.saturating_sub(1)];
    let [s1, v1] = rows[after.min(rows.len() - 1)];
    if s1 > s0 { v0 + (v1 - v0) * (at - s0) / (s1 - s0) } else { v0 }
}

fn relperm(case: &FoamCase, model: &Dictionary) -> Result<Relperm> {
    match (model.word("type")?, model.word("KrModel")?) {
        ("Darcy", "BrooksAndCorey") => {
            Ok(Relperm::Power { exponent: model.number("eta")?, max: model.number("Krmax").unwrap_or(1.0) })
        }
        ("Darcy", "tabulated") => rows(case, model).map(Relperm::Table),
        (law, curve) => Err(refusal(format!("{} is of type {law} with KrModel {curve}", model.path))),
    }
}

/// coupledMatrixFoam is given `kr·dpc/dS` as one function, so the curve is what gives that product.
fn capillary(case: &FoamCase, model: &Dictionary, relperm: &Relperm) -> Result<Option<String>> {
    let product: Box<dyn Fn(f64) -> f64> = match model.word("type")? {
        "BrooksAndCorey" => {
            let pc0 = model.number("pc0")? / case.factor;
            let zeta = model.number("zeta")?;
            let eta = model.number("eta")?;
            match relperm {
                _ if pc0 * zeta == 0.0 => return Ok(None),
                Relperm::Power { exponent, max } if zeta + exponent - eta > 0.0 => {
                    let power = zeta + exponent - eta;
                    return Ok(Some(format!(
                        "{{ model = \"brooks-corey\", entry_pressure = {}, exponent = {} }}",
                        number(pc0 * zeta / (power * max)),
                        number(power)
                    )));
                }
                _ => Box::new(move |s| -zeta * pc0 * s.powf(eta - zeta - 1.0)),
            }
        }
        "tabulated" => {
            let rows = rows(case, model)?;
            let scale = model.number("scale").unwrap_or(1.0) / case.factor;
            Box::new(move |s| scale * interpolate(&rows, s))
        }
        other => return Err(refusal(format!("{} is of type {other}", model.path))),
    };
    let mut curve = vec![[1.0, 0.0]];
    for k in (0..SAMPLES).rev() {
        let middle = (f64::from(k) + 0.5) / f64::from(SAMPLES);
        let kr = match relperm {
            Relperm::Power { exponent, max } => max * middle.powf(*exponent),
            Relperm::Table(rows) => interpolate(rows, middle),
        };
        let fall = if kr > 0.0 { product(middle) / kr / f64::from(SAMPLES) } else { 0.0 };
        curve.push([f64::from(k) / f64::from(SAMPLES), curve[curve.len() - 1][1] - fall]);
    }
    Ok(Some(table(&curve)))
}
