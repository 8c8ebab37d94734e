//! `[[phase]]`.

use alloc::{format, string::String, vec::Vec};

use super::curves::{read_capillary, read_relperm};
use super::range::Range;
use super::reader::{Item, Result, Section};
use super::units::{DENSITY, DENSITY_PER_PRESSURE, NUMBER, VISCOSITY};
use crate::laws::{Capillary, Curves, Density, MobileRange, Relperm, Table};
use crate::{Figure, MAX_PHASES, Place};

const KEYS: &[&str] = &["name", "reference", "density", "viscosity", "residual", "relperm", "capillary"];

#[derive(Clone)]
pub(crate) struct Phase {
    pub name: String,
    pub density: Density,
    pub density_place: Place,
    pub viscosity: f64,
    pub range: MobileRange,
    pub curves: Curves,
}

/// The phases in the solver's order, which moves the reference phase to the end.
#[derive(Clone)]
pub(crate) struct Phases {
    phases: Vec<Phase>,
    /// Where the reference phase stands in the case.
    listed_at: usize,
}

impl core::ops::Deref for Phases {
    type Target = [Phase];

    fn deref(&self) -> &[Phase] {
        &self.phases
    }
}

impl core::ops::DerefMut for Phases {
    fn deref_mut(&mut self) -> &mut [Phase] {
        &mut self.phases
    }
}

impl Phases {
    pub(super) fn read(item: &Item) -> Result<Self> {
        let items = item.repeated()?;
        if !(1..=MAX_PHASES).contains(&items.len()) {
            let culprit = items.get(MAX_PHASES).map_or(item.place(), Item::place);
            return Err(
                culprit.error(format!("a case has from 1 to {MAX_PHASES} phases, but this one has {}", items.len()))
            );
        }
        let mut sections = items.iter().map(|item| item.section(KEYS)).collect::<Result<Vec<_>>>()?;
        let mut phases: Vec<Phase> = Vec::new();
        for section in &mut sections {
            let name = read_name(&section.require("name")?, &phases)?;
            section.item.path = format!("phase.{name}");
            phases.push(read_fluid(section, name)?);
        }
        let residuals: f64 = phases.iter().map(|phase| phase.range.residual).sum();
        if let Some(last) =
            sections.iter().rev().find_map(|section| section.get("residual")).filter(|_| residuals > 0.999)
        {
            let error =
                last.error(format!("brings the residual saturations to {}, so nothing can move", Figure(residuals)));
            return Err(error.with_help("they must add up to less than 1"));
        }
        phases.iter_mut().for_each(|phase| phase.range.stretch = 1.0 / (1.0 - residuals));

        let listed_at = find_reference(&sections)?;
        phases[listed_at..].rotate_left(1);
        sections[listed_at..].rotate_left(1);
        let mut all = Self { phases, listed_at };
        for (phase, section) in sections.iter().enumerate() {
            if all.len() > 1 || section.get("relperm").is_some() {
                all.phases[phase].curves.relperm = read_relperm(&section.require("relperm")?, &all, phase)?;
            }
            if let Some(item) = section.get("capillary") {
                all.phases[phase].curves.capillary = read_capillary(&item, &all, phase)?;
            }
        }
        Ok(all)
    }

    pub fn reference(&self) -> usize {
        self.len() - 1
    }

    /// The solver's index of each phase, in the order of the case.
    pub fn as_listed(&self) -> impl Iterator<Item = usize> + Clone + use<> {
        (0..self.listed_at).chain([self.reference()]).chain(self.listed_at..self.reference())
    }

    pub(super) fn names(&self) -> Vec<&str> {
        self.iter().map(|phase| phase.name.as_str()).collect()
    }

    /// Reads a table that has a value for some of the phases.
    pub(super) fn each<T>(&self, item: &Item, read: impl Fn(usize, &Item) -> Result<T>) -> Result<Vec<Option<T>>> {
        if !item.is_table() {
            let error = item.error("must name the phase that each value is for");
            return Err(error.with_help(format!("write it as {{ {} = … }}", self[0].name)));
        }
        let section = item.keyed_by("phase", "phases", &self.names())?;
        (0..self.len()).map(|phase| section.optional(&self[phase].name, |item| read(phase, item))).collect()
    }
}

/// Names become parts of file names and column headers, on file systems that may ignore case.
fn read_name(item: &Item, earlier: &[Phase]) -> Result<String> {
    let name = item.text()?;
    if !(1..=40).contains(&name.chars().count()) || !name.chars().all(|c| c.is_alphanumeric() || c == '_' || c == '-') {
        let error = item.error("must be 1 to 40 letters, digits, `_` or `-`, since it goes into the names of files");
        return Err(error.with_help("for example, \"light_oil\""));
    }
    if earlier.iter().any(|phase| phase.name.to_lowercase() == name.to_lowercase()) {
        return Err(item
            .error(format!("repeats \"{name}\""))
            .with_help("give each phase its own name, by more than letter case"));
    }
    Ok(name.into())
}

fn read_fluid(section: &Section, name: String) -> Result<Phase> {
    let item = section.require("density")?;
    let density = if item.is_table() {
        let (_, law) = item.variant("model", &[("linear", &["rho0", "psi"])])?;
        let psi = law.quantity("psi", DENSITY_PER_PRESSURE, Range::NotNegative)?;
        Density { rho0: law.quantity("rho0", DENSITY, if psi > 0.0 { Range::Any } else { Range::Positive })?, psi }
    } else {
        Density { rho0: item.quantity(DENSITY, Range::Positive)?, psi: 0.0 }
    };
    let residual = section.optional_quantity("residual", NUMBER, Range::Fraction)?.unwrap_or(0.0);
    Ok(Phase {
        name,
        density,
        density_place: item.place(),
        viscosity: section.quantity("viscosity", VISCOSITY, Range::Positive)?,
        range: MobileRange { residual, stretch: 1.0 },
        curves: Curves {
            relperm: Relperm::Table(Table::new(&[(0.0, 1.0)], "a lone phase")),
            capillary: Capillary::NONE,
        },
    })
}

/// The phase that asks to be the reference, or else the last that does not decline.
fn find_reference(sections: &[Section]) -> Result<usize> {
    let wishes =
        sections.iter().map(|section| section.optional("reference", Item::flag)).collect::<Result<Vec<_>>>()?;
    let mut willing = (0..wishes.len()).filter(|&phase| wishes[phase] == Some(true));
    let first = willing.next();
    let second = willing.next();
    match first.or_else(|| wishes.iter().rposition(Option::is_none)) {
        Some(reference) if second.is_none() => Ok(reference),
        _ => {
            let culprit = sections[second.unwrap_or(0)].require("reference")?;
            Err(culprit
                .error("must be true for exactly one phase")
                .with_help("without it, the last phase is the reference"))
        }
    }
}
