//! `[[phase]]`.

use alloc::{format, string::String, vec::Vec};

use super::capillary::{self, CAPILLARY};
use super::key::{Form, Key, Keys, Variant};
use super::phases::{Phase, Phases};
use super::range::Range;
use super::reader::{Item, Result, Section, is_plain_name};
use super::relperm::{self, RELPERM};
use crate::laws::{Capillary, Curves, Density, MobileRange, Relperm, Shape, Table};
use crate::units::{DENSITY, DENSITY_PER_PRESSURE, NUMBER, VISCOSITY};
use crate::{Figure, MAX_PHASES};

pub(super) const KEYS: Keys = &[&[
    Key::new("name", Form::Text, "Up to 40 letters, digits, `_` or `-`.").required().resolved(),
    Key::new(
        "reference",
        Form::Flag,
        "Whether this phase's pressure is the one solved for. By default the last phase's is.",
    )
    .resolved(),
    Key::new(
        "density",
        Form::AnyOf(&[Form::Quantity, Form::Variants("model", &DENSITY_MODELS)]),
        "A constant, or a law of the pressure.",
    )
    .of(DENSITY, Range::Positive)
    .required()
    .resolved(),
    Key::quantity("viscosity", VISCOSITY, Range::Positive, "A constant.").required().resolved(),
    Key::quantity("residual", NUMBER, Range::Fraction, "The residual saturation.").or(0.0).resolved(),
    RELPERM,
    CAPILLARY,
]];

type ReadDensity = fn(&Section) -> Result<Density>;

const DENSITY_MODELS: &[Variant<ReadDensity>] = &[Variant {
    name: "linear",
    about: "rho0 + psi·p",
    keys: &[&[
        Key::quantity("rho0", DENSITY, Range::Any, "At zero pressure.").required(),
        Key::quantity("psi", DENSITY_PER_PRESSURE, Range::NotNegative, "Its rise with pressure.").required(),
    ]],
    read: |law| {
        let psi = law.quantity("psi")?;
        let rho0 = law.require("rho0")?;
        Ok(Density { rho0: if psi > 0.0 { rho0 } else { rho0.of(DENSITY, Range::Positive) }.quantity()?, psi })
    },
}];

pub(super) fn read_phases(root: &Section) -> Result<Phases> {
    let items = root.repeated("phase")?;
    if !(1..=MAX_PHASES).contains(&items.len()) {
        let culprit = items.get(MAX_PHASES).map_or(root.require("phase")?.place(), Item::place);
        return Err(
            culprit.error(format!("a case has from 1 to {MAX_PHASES} phases, but this one has {}", items.len()))
        );
    }
    let sections = items.iter().map(|item| item.section(KEYS)).collect::<Result<Vec<_>>>()?;
    let mut fluids: Vec<Phase> = Vec::new();
    for section in &sections {
        fluids.push(read_fluid(section, read_name(&section.require("name")?, &fluids)?)?);
    }
    let residuals: f64 = fluids.iter().map(|phase| phase.range.residual).sum();
    if let Some(last) = sections.iter().rev().find_map(|section| section.get("residual")).filter(|_| residuals > 0.999)
    {
        let error =
            last.error(format!("brings the residual saturations to {}, so nothing can move", Figure(residuals)));
        return Err(error.with_help("they must add up to less than 1"));
    }
    fluids.iter_mut().for_each(|phase| phase.range.stretch = 1.0 / (1.0 - residuals));

    let reference = find_reference(&sections)?;
    sections[reference].describe("reference", || "true".into());
    let mut phases = Phases::new(fluids, reference);
    for (phase, section) in phases.as_listed().zip(&sections) {
        section.describe("name", String::new);
        if phases.len() > 1 || section.get("relperm").is_some() {
            phases[phase].curves.relperm = relperm::read(&section.require("relperm")?, &phases, phase)?;
        }
        if let Some(item) = section.get("capillary") {
            phases[phase].curves.capillary = capillary::read(&item, &phases, phase)?;
        }
    }
    Ok(phases)
}

/// Names become parts of file names and column headers, on file systems that may ignore case.
fn read_name(item: &Item, earlier: &[Phase]) -> Result<String> {
    let name = item.text()?;
    if !is_plain_name(name) {
        let error = item.error("must be 1 to 40 letters, digits, `_` or `-`, since it goes into the names of files");
        return Err(error.with_help("for example, \"light_oil\""));
    }
    let lower = |name: &str| if crate::FOR_LESSONS { name.to_ascii_lowercase() } else { name.to_lowercase() };
    if earlier.iter().any(|phase| lower(&phase.name) == lower(name)) {
        return Err(item
            .error(format!("repeats \"{name}\""))
            .with_help("give each phase its own name, by more than letter case"));
    }
    Ok(name.into())
}

fn read_fluid(section: &Section, name: String) -> Result<Phase> {
    let item = section.require("density")?;
    let density = if item.is_table() {
        let (read, law) = item.variant("model", DENSITY_MODELS)?;
        read(&law)?
    } else {
        Density { rho0: item.quantity()?, psi: 0.0 }
    };
    let residual = section.quantity("residual")?;
    Ok(Phase {
        name,
        density,
        density_place: item.place(),
        viscosity: section.quantity("viscosity")?,
        range: MobileRange { residual, stretch: 1.0 },
        curves: Curves {
            relperm: Relperm::Table(Table::new(&[(0.0, 1.0)], "a lone phase")),
            capillary: Capillary::new(Shape::None),
        },
    })
}

/// The phase with `reference = true`, or else the last without `reference = false`.
fn find_reference(sections: &[Section]) -> Result<usize> {
    let flags = sections.iter().map(|section| section.optional("reference", Item::flag)).collect::<Result<Vec<_>>>()?;
    let mut chosen = (0..flags.len()).filter(|&phase| flags[phase] == Some(true));
    let first = chosen.next();
    let second = chosen.next();
    match first.or_else(|| flags.iter().rposition(Option::is_none)) {
        Some(reference) if second.is_none() => Ok(reference),
        _ => {
            let culprit = sections[second.unwrap_or(0)].require("reference")?;
            Err(culprit
                .error("must be true for exactly one phase")
                .with_help("without it, the last phase is the reference"))
        }
    }
}
