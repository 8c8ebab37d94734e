//! A phase's `solution`: what dissolves in it.

use alloc::{format, vec::Vec};

use super::concentration::MOST_DISSOLVED;
use super::fluid::{self, PROPERTY};
use super::key::{Form, Key, Keys};
use super::named_fluid::{KnownSolution, NamedFluid};
use super::phases::Phases;
use super::range::Range;
use super::reader::{Item, Result, Section};
use super::{Case, WellMeasure, spreading};
use crate::laws::{MixingRule, Property, Solution};
use crate::units::{DENSITY, MASS_FRACTION, NUMBER};

pub(super) const SOLUTION: Key = Key::new(
    "solution",
    Form::ByName(&Form::AnyOf(&[Form::Table(KEYS), Form::Flag])),
    "For the phase named, how its substance dissolves in this one; or false.",
);

const KEYS: Keys = &[
    &[
        Key::new("solubility", PROPERTY, "The mass fraction that saturates: a constant, or a table of the pressure.")
            .of(MASS_FRACTION, Range::Between(0.0, MOST_DISSOLVED)),
        Key::quantity("density_slope", DENSITY, Range::Any, "The density rises by this times the mass fraction."),
        Key::quantity(
            "apparent_density",
            DENSITY,
            Range::Positive,
            "In place of that: the solute's, if volumes add up.",
        ),
        Key::quantity(
            "viscosity_exponent",
            NUMBER,
            Range::Between(-1e3, 1e3),
            "The viscosity is multiplied by the exponential of this times the mass fraction.",
        )
        .or(0.0),
    ],
    spreading::KEYS,
];

/// `sections` are those of the phases, as the case lists them.
pub(super) fn read_all(phases: &Phases, sections: &[Section]) -> Result<Vec<Solution>> {
    let mut all: Vec<Solution> = Vec::new();
    for (solvent, section) in phases.as_listed().zip(sections) {
        let given = section.optional("solution", |item| phases.each(item, |_, item| Ok(item.clone())))?;
        for solute in 0..phases.len() {
            let item = given.as_ref().and_then(|given| given[solute].as_ref());
            let [first, second] = [solvent, solute].map(|a| phases[a].fluid.zip(Some(&phases[a].density)));
            let known = first.zip(second).and_then(|pair| NamedFluid::solution(pair.into()));
            let stand_in = section.child("solution", section.item.node);
            let law = match item.map(|item| (item, item.flag())) {
                Some((_, Ok(false))) => continue,
                None if known.as_ref().is_none_or(|known| !known.is_by_default) => continue,
                Some((item, Err(_))) => item.section(KEYS)?,
                _ => Section::empty(item.unwrap_or(&stand_in), KEYS),
            };
            let solution = read(&law, phases, [solvent, solute], known)?;
            check_place(&law.item, &solution, &all, phases)?;
            all.push(solution);
        }
    }
    Ok(all)
}

fn read(
    section: &Section,
    phases: &Phases,
    [solvent, solute]: [usize; 2],
    known: Option<KnownSolution>,
) -> Result<Solution> {
    let solubility = match (section.get("solubility"), &known) {
        (None, Some(known)) => known.solubility.clone(),
        _ => fluid::read_property(&section.require("solubility")?)?,
    };
    let density = match section.get("density_slope").or(section.get("apparent_density")) {
        None => known.as_ref().map_or(MixingRule::Slope(0.0), |known| known.density),
        Some(_) => match section.one_of(&["density_slope", "apparent_density"])? {
            ("density_slope", slope) => MixingRule::Slope(slope.quantity()?),
            (_, apparent) => MixingRule::Apparent(apparent.quantity()?),
        },
    };
    let lightness = |a: usize| (phases[a].is_gas() || phases[a].is_co2(), -phases[a].least_density());
    let solution = Solution {
        solvent,
        solute,
        gas: if lightness(solute) > lightness(solvent) { solute } else { solvent },
        solubility,
        density,
        viscosity_exponent: section.quantity("viscosity_exponent")?,
        spreading: spreading::read(section, &phases[solvent], known.map_or(0.0, |known| known.diffusion))?,
    };
    let (pure, most) = (phases[solvent].least_density(), greatest(&solution.solubility));
    if most == 0.0 {
        return Err(section
            .require("solubility")?
            .error("is 0, so nothing would dissolve")
            .with_help("remove the solution"));
    }
    if solution.density(pure, most) < 0.05 * pure {
        return Err(section
            .item
            .error("would leave the saturated solution next to no density")
            .with_help("check its unit"));
    }
    Ok(solution)
}

fn greatest(property: &Property) -> f64 {
    property.table().map_or(property.at(0.0), |table| table.rows().map(|[_, value]| value).fold(0.0, f64::max))
}

fn are_distinct(first: &Property, second: &Property) -> bool {
    let rows = [first, second].into_iter().filter_map(Property::table).flat_map(|table| table.rows());
    rows.map(|[pressure, _]| pressure)
        .chain([0.0])
        .all(|pressure| first.at(pressure) + second.at(pressure) <= MOST_DISSOLVED)
}

/// A solution may stand beside one `earlier` one, if that is its reverse.
fn check_place(item: &Item, solution: &Solution, earlier: &[Solution], phases: &Phases) -> Result<()> {
    let refusal = |complaint: &str, help: &str| Err(item.error(complaint).with_help(help));
    match earlier {
        _ if solution.solvent == solution.solute => {
            refusal("names its own phase", "name the phase that dissolves in it")
        }
        _ if phases.len() > 3 => refusal("needs a case of two or three phases", "remove a phase, or give it as false"),
        [] => Ok(()),
        [first] if (first.solvent, first.solute) != (solution.solute, solution.solvent) => {
            let [solvent, solute] = [first.solvent, first.solute].map(|a| &phases[a].name);
            let complaint = format!("would be a second pair of phases that mix, beside {solute} in {solvent}");
            refusal(&complaint, "only one pair can; follow any other substance as a [[tracer]]")
        }
        [first] if are_distinct(&first.solubility, &solution.solubility) => Ok(()),
        _ => refusal(
            "makes the two phases alike",
            "at any one pressure, the two solubilities must add up to at most 0.9",
        ),
    }
}

/// Refuses the controls that hold only for immiscible phases.
pub(super) fn check_wells(case: &Case) -> Result<()> {
    for forcing in case.forcings.iter().filter(|_| !case.phases.solutions.is_empty()) {
        let mut producing =
            forcing.stages().iter().filter(|stage| stage.injected.is_none()).flat_map(|stage| &stage.rates);
        if producing.any(|rate| rate.measure == WellMeasure::Reservoir) {
            let error =
                forcing.place.error(format!("`{}` produces at a `reservoir_rate`, but its phases mix", forcing.key));
            return Err(error.with_help("give it a `surface_rate` or a `mass_rate`"));
        }
    }
    Ok(())
}
