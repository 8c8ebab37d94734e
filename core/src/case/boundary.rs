//! `[boundary.PATCH]` and `[[source]]`: where fluid enters and leaves.

use alloc::{format, string::String, vec, vec::Vec};

use super::curves::refuse_for_reference;
use super::field::Saturations;
use super::mesh::Selection;
use super::phase::Phases;
use super::range::Range;
use super::reader::{Item, Result, Section};
use super::schedule::Schedule;
use super::units::{DENSITY, Kind, MASS_RATE, NUMBER, PRESSURE, VELOCITY, VOLUME_RATE};
use crate::Place;
use crate::mesh::MeshSpec;
use crate::mesh::dot;

/// An open patch or a source.
#[derive(Clone)]
pub(crate) struct Forcing {
    pub name: String,
    pub key: String,
    pub place: Place,
    pub site: Site,
    pub condition: Condition,
    /// Whether an inlet's faces have one pressure, and not one flux.
    pub shares_pressure: bool,
}

impl Forcing {
    pub fn is_patch(&self) -> bool {
        matches!(self.site, Site::Patch(_))
    }

    /// The absolute pressure that it imposes, if it does, Pa.
    pub fn held_pressure(&self) -> Option<&Schedule> {
        if let Condition::Pressure { pressure, .. } = &self.condition { Some(pressure) } else { None }
    }
}

#[derive(Clone)]
pub(crate) enum Site {
    Patch(usize),
    Cells(Selection),
    Point([f64; 3]),
}

#[derive(Clone)]
pub(crate) enum Condition {
    /// For each phase, what enters.
    Injection(Vec<Option<(Measure, Schedule)>>),
    /// A volume rate of all phases together.
    Withdrawal(Schedule),
    Pressure {
        pressure: Schedule,
        hydrostatic: Hydrostatic,
        /// Whose pressure those two give, if the case says. Otherwise it is the reference phase's.
        phase: Option<usize>,
        /// For each phase, its capillary pressure outside, unless that follows the cell's.
        capillary: Vec<Option<f64>>,
        /// The saturations of what enters, unless they are the cell's initial ones.
        inflow: Option<Vec<f64>>,
    },
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Measure {
    DarcyVelocity,
    InterstitialVelocity,
    Rate,
    MassRate,
}

pub(super) const MEASURES: [(Measure, &str, Kind); 4] = [
    (Measure::DarcyVelocity, "darcy_velocity", VELOCITY),
    (Measure::InterstitialVelocity, "interstitial_velocity", VELOCITY),
    (Measure::Rate, "rate", VOLUME_RATE),
    (Measure::MassRate, "mass_rate", MASS_RATE),
];

/// The weight of a column of fluid, added to a pressure that is given at a datum.
#[derive(Clone, Copy, Default)]
pub(crate) struct Hydrostatic {
    pub density: f64,
    pub datum: [f64; 3],
}

impl Hydrostatic {
    pub(super) fn read(item: &Item) -> Result<Self> {
        let section = item.section(&["density", "datum"])?;
        let datum = section.optional("datum", Item::point)?.unwrap_or_default();
        Ok(Self { density: section.quantity("density", DENSITY, Range::NotNegative)?, datum })
    }

    pub fn at(&self, gravity: [f64; 3], point: [f64; 3]) -> f64 {
        self.density * dot(gravity, core::array::from_fn(|axis| point[axis] - self.datum[axis]))
    }
}

impl Condition {
    pub fn changes(&self) -> Vec<f64> {
        match self {
            Self::Injection(rates) => rates.iter().flatten().flat_map(|(_, schedule)| schedule.changes()).collect(),
            Self::Withdrawal(schedule) | Self::Pressure { pressure: schedule, .. } => schedule.changes().collect(),
        }
    }
}

pub(super) fn read_forcings(root: &Section, mesh: &MeshSpec, phases: &Phases) -> Result<Vec<Forcing>> {
    let mut forcings = Vec::new();
    let mut add = |name: String, item: &Item, (site, condition)| {
        if forcings.iter().any(|forcing: &Forcing| forcing.name == name) {
            return Err(item
                .error(format!("would share the history's columns `{name}_…` with another patch or source"))
                .with_help("rename the patch in the mesh"));
        }
        let shares_pressure =
            item.open_section()?.optional("distribution", |item| item.choice(&["area", "pressure"]))? == Some(1);
        forcings.push(Forcing { name, key: item.path.clone(), place: item.place(), site, condition, shares_pressure });
        Ok(())
    };
    if let Some(boundary) = root.optional("boundary", |item| item.keyed_by("patch", "patches", &mesh.patch_names()))? {
        for (patch, name) in mesh.patch_names().iter().enumerate() {
            if let Some(item) = boundary.get(name) {
                // The name starts columns of a CSV file, where a spreadsheet must not take it for a formula.
                let plain = |(index, c): (usize, char)| {
                    if c.is_alphanumeric() || (index > 0 && "-.".contains(c)) { c } else { '_' }
                };
                add(name.char_indices().map(plain).collect(), &item, (Site::Patch(patch), read_patch(&item, phases)?))?;
            }
        }
    }
    for (item, number) in root.optional("source", Item::repeated)?.unwrap_or_default().iter().zip(1..) {
        add(format!("source{number}"), item, read_source(item, mesh, phases)?)?;
    }
    Ok(forcings)
}

fn read_patch(item: &Item, phases: &Phases) -> Result<Condition> {
    let flux: &[&str] = &["darcy_velocity", "interstitial_velocity", "rate", "mass_rate", "distribution"];
    let pressure: &[&str] = &["pressure", "hydrostatic", "phase", "capillary_pressure", "inflow"];
    let (kind, section) = item.variant("type", &[("flux", flux), ("pressure", pressure)])?;
    if kind == 0 {
        return read_injection(&section, phases, &flux[..4]);
    }
    let capillary = section.optional("capillary_pressure", |item| {
        phases.each(item, |phase, item| {
            refuse_for_reference(item, phases, phase).and(item.quantity(PRESSURE, Range::Any))
        })
    })?;
    let inflow = section.optional("inflow", |item| {
        let named = Saturations::read(item, phases, |item| item.quantity(NUMBER, Range::Fraction))?;
        let mut saturations: Vec<f64> = named.given.iter().map(|given| given.unwrap_or(0.0)).collect();
        named.complete(&mut saturations, String::new).map(|()| saturations)
    })?;
    Ok(Condition::Pressure {
        pressure: Schedule::read(&section.require("pressure")?, PRESSURE, Range::Any)?,
        hydrostatic: section.optional("hydrostatic", Hydrostatic::read)?.unwrap_or_default(),
        phase: section.optional("phase", |item| item.choice(&phases.names()))?,
        capillary: capillary.unwrap_or_else(|| vec![None; phases.len()]),
        inflow,
    })
}

fn read_source(item: &Item, mesh: &MeshSpec, phases: &Phases) -> Result<(Site, Condition)> {
    let section = item.section(&["box", "zone", "point", "rate", "mass_rate", "withdraw"])?;
    let site = match section.one_of(&["box", "zone", "point"])? {
        (0, bounds) => Site::Cells(Selection::read_box(&bounds)?),
        (1, zone) => Site::Cells(Selection::read_zone(&zone, mesh)?),
        (_, point) => Site::Point(point.point()?),
    };
    let Some(withdraw) = section.get("withdraw") else {
        return Ok((site, read_injection(&section, phases, &["rate", "mass_rate", "withdraw"])?));
    };
    section.one_of(&["withdraw", "rate", "mass_rate"])?;
    Ok((site, Condition::Withdrawal(Schedule::read(&withdraw, VOLUME_RATE, Range::NotNegative)?)))
}

fn read_injection(section: &Section, phases: &Phases, keys: &[&str]) -> Result<Condition> {
    let mut rates = vec![None; phases.len()];
    for (measure, key, kind) in MEASURES {
        let Some(item) = section.get(key) else { continue };
        let given = phases.each(&item, |phase, item| {
            if rates[phase].is_some() {
                return Err(item.error("gives a second rate for this phase").with_help("remove one of the two"));
            }
            let schedule = Schedule::read(item, kind, Range::Any)?;
            if schedule.0.iter().any(|&(_, rate)| rate < 0.0) {
                let error = item.error("is negative, but it counts what enters, whichever way the patch faces");
                return Err(error.with_help("to take fluid out, use a pressure boundary or a source with `withdraw`"));
            }
            Ok((measure, schedule))
        })?;
        rates = given.into_iter().zip(rates).map(|(new, old)| new.or(old)).collect();
    }
    if rates.iter().all(Option::is_none) {
        let error = section.item.error(format!("needs one of `{}`", keys.join("`, `")));
        return Err(error.with_help(format!("for example, rate = {{ {} = \"1 cm3/h\" }}", phases[0].name)));
    }
    Ok(Condition::Injection(rates))
}
