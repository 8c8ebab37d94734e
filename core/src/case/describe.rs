//! A case in words, in SI units, so that users can see what their input resolved to.

use alloc::{format, string::String, string::ToString, vec::Vec};

use super::boundary::MEASURES;
use super::schedule::Schedule;
use super::{
    Case, Condition, Field, FieldSource, Forcing, Hydrostatic, PoreSpace, Region, Rule, Saturations, Selection, Site,
    TimeSpec,
};
use crate::Figure;
use crate::laws::{Capillary, Relperm, Shape};

impl Case {
    /// Rows of a heading and its text.
    pub(crate) fn describe(&self) -> Vec<(String, String)> {
        let mut rows = Vec::new();
        let mut row = |heading: &str, parts: Vec<String>| rows.push((heading.to_string(), parts.join("; ")));
        row("gravity", [format!("{} m/s2", point(self.gravity))].into());
        let mut rock: Vec<String> = match &self.rock.pore_space {
            PoreSpace::Porosity(porosity) => [field(porosity)].into(),
            PoreSpace::Solids(solids, _) => solids.iter().map(field).collect(),
        };
        rock.extend(permeability(&self.rock.permeability));
        rock.push(format!("compressibility {} 1/Pa", Figure(self.rock.compressibility)));
        row("rock", rock);
        for (region, number) in self.regions.iter().zip(1..) {
            row(&format!("region {number}"), self.region(region));
        }
        for phase in self.phases.as_listed() {
            row(&format!("phase {}", self.phases[phase].name), self.phase(phase));
        }
        let initial = [field(&self.initial.pressure)]
            .into_iter()
            .chain(hydrostatic(&self.initial.hydrostatic))
            .chain(self.whose_pressure(self.initial.phase));
        row("initial", initial.chain(self.initial.saturation.iter().flat_map(saturations)).collect());
        self.forcings.iter().for_each(|forcing| row(&forcing.name, self.forcing(forcing)));
        row("time", time(&self.time));
        rows
    }

    fn phase(&self, index: usize) -> Vec<String> {
        let phase = &self.phases[index];
        let mut parts = Vec::new();
        parts.extend((index == self.phases.reference()).then(|| "reference".into()));
        let rise = if phase.density.psi > 0.0 { format!(" + {} p", Figure(phase.density.psi)) } else { String::new() };
        parts.push(format!("density {}{rise} kg/m3", Figure(phase.density.rho0)));
        parts.push(format!("viscosity {} Pa s", Figure(phase.viscosity)));
        if self.phases.len() > 1 {
            parts.extend([format!("residual {}", Figure(phase.range.residual)), relperm(&phase.curves.relperm)]);
        }
        parts.extend(capillary(&phase.curves.capillary));
        parts
    }

    fn region(&self, region: &Region) -> Vec<String> {
        let mut parts = Vec::from([selection(&region.cells)]);
        parts.extend(region.porosity.iter().map(field));
        parts.extend(region.permeability.iter().flat_map(|fields| permeability(fields)));
        parts.extend(region.saturation.iter().flat_map(saturations));
        parts.extend(self.by_phase(&region.relperm, relperm));
        parts.extend(self.by_phase(&region.capillary, |law| capillary(law).unwrap_or_default()));
        parts
    }

    fn forcing(&self, forcing: &Forcing) -> Vec<String> {
        let mut parts = Vec::from_iter(match &forcing.site {
            Site::Patch(_) => forcing.shares_pressure.then(|| "one pressure on all faces".into()),
            Site::Cells(cells) => Some(selection(cells)),
            Site::Point(at) => Some(format!("at {} m", point(*at))),
        });
        match &forcing.condition {
            Condition::Injection(rates) => parts.extend(self.by_phase(rates, |(measure, rate)| {
                let (_, key, kind) = MEASURES[*measure as usize];
                format!("{key} {}", schedule(rate, kind.units[0]))
            })),
            Condition::Withdrawal(rate) => parts.push(format!("withdraw {}", schedule(rate, "m3/s"))),
            Condition::Pressure { pressure, hydrostatic: column, phase, capillary, inflow } => {
                parts.push(format!("pressure {}", schedule(pressure, "Pa")));
                parts.extend(hydrostatic(column));
                parts.extend(self.whose_pressure(*phase));
                parts.extend(self.by_phase(capillary, |pc| format!("capillary pressure {} Pa", Figure(*pc))));
                let inflow: Vec<_> = inflow.iter().flatten().map(|&saturation| Some(saturation)).collect();
                parts.extend(self.by_phase(&inflow, |saturation| format!("inflow {}", Figure(*saturation))));
            }
        }
        parts
    }

    fn whose_pressure(&self, phase: Option<usize>) -> Option<String> {
        phase.map(|phase| format!("the pressure is that of {}", self.phases[phase].name))
    }

    fn by_phase<T>(&self, values: &[Option<T>], show: impl Fn(&T) -> String) -> Vec<String> {
        let named = self.phases.iter().zip(values);
        named.filter_map(|(phase, value)| Some(format!("{} {}", phase.name, show(value.as_ref()?)))).collect()
    }
}

fn point(point: [f64; 3]) -> String {
    let [x, y, z] = point.map(Figure);
    format!("({x}, {y}, {z})")
}

fn selection(cells: &Selection) -> String {
    match &cells.rule {
        Rule::Box([min, max]) => format!("from {} to {} m", point(*min), point(*max)),
        Rule::Zone(mesh, zone) => format!("zone {}", mesh.zones[*zone].0),
    }
}

fn field(field: &Field) -> String {
    format!("{} {}", field.key.rsplit('.').next().unwrap_or_default(), field_value(field))
}

fn field_value(field: &Field) -> String {
    let amount = |value: f64| format!("{} {}", Figure(value), field.unit()).trim_end().to_string();
    match &field.source {
        FieldSource::Uniform(value) => amount(*value),
        FieldSource::File(file, unit) => format!("from {}, in units of {}", file.path, amount(*unit)),
        FieldSource::Listed(values) => format!("from a list of {} values", values.len()),
        FieldSource::Lognormal(law) => format!(
            "log-normal about {}, sigma {}, correlation {} m, seed {}",
            amount(law.geometric_mean),
            Figure(law.sigma),
            point(law.correlation_length),
            law.seed
        ),
    }
}

fn permeability(fields: &[Field]) -> impl Iterator<Item = String> {
    let names: &[&str] = if fields.len() == 1 { &["permeability"] } else { &["kx", "ky", "kz"] };
    names.iter().zip(fields).map(|(name, field)| format!("{name} {}", field_value(field)))
}

fn saturations(saturations: &Saturations<Field>) -> impl Iterator<Item = String> {
    saturations.given.iter().flatten().map(|given| format!("saturation of {}", field(given)))
}

fn hydrostatic(column: &Hydrostatic) -> Option<String> {
    (column.density > 0.0)
        .then(|| format!("hydrostatic for {} kg/m3 from {} m", Figure(column.density), point(column.datum)))
}

fn relperm(law: &Relperm) -> String {
    match law {
        Relperm::BrooksCorey { lowered, max, .. } => {
            format!("kr = {} Se^{}", Figure(*max), Figure(lowered.exponent + 1.0))
        }
        #[cfg(test)]
        Relperm::Product => String::new(),
        Relperm::Table(table) => format!("kr from {}, up to {}", table.label, Figure(table.at(1.0).value)),
    }
}

fn capillary(law: &Capillary) -> Option<String> {
    let curve = match &law.shape {
        Shape::None => return None,
        Shape::BrooksCorey { entry_pressure, power, regularize_below, .. } => {
            format!(
                "pc = {} Se^{} Pa, straight below Se = {}",
                Figure(*entry_pressure),
                Figure(power.exponent),
                Figure(*regularize_below)
            )
        }
        Shape::Table(table) => {
            format!("pc from {}, {} to {} Pa", table.label, Figure(table.at(0.0).value), Figure(table.at(1.0).value))
        }
    };
    Some(curve + &law.leverett.map(|factor| format!(", times {} √(φ/k)", Figure(factor))).unwrap_or_default())
}

fn schedule(schedule: &Schedule, unit: &str) -> String {
    let step = |&(time, value): &(f64, f64)| match schedule.0.len() {
        1 => format!("{} {unit}", Figure(value)),
        _ => format!("{} {unit} from {} s", Figure(value), Figure(time)),
    };
    schedule.0.iter().map(step).collect::<Vec<_>>().join(", ")
}

fn time(time: &TimeSpec) -> Vec<String> {
    let settings = match time.step {
        Some(_) => [("fixed step", time.step, " s")].to_vec(),
        None => Vec::from([
            ("initial step", time.initial_step, " s"),
            ("steps of at most", time.max_step, " s"),
            ("growth at most", Some(time.max_growth), ""),
            ("Courant number at most", time.max_courant, ""),
            ("error tolerance", time.tolerance, ""),
        ]),
    };
    let settings =
        settings.into_iter().filter_map(|(name, value, unit)| Some(format!("{name} {}{unit}", Figure(value?))));
    let reports = format!("{} reports", time.reports.len() + 1);
    [format!("to {} s", Figure(time.end))].into_iter().chain(settings).chain([reports]).collect()
}
