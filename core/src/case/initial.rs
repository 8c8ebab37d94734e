//! `[initial]`: the pressure and saturations at time 0, given or in equilibrium.

use alloc::{format, vec, vec::Vec};

use super::Case;
use super::concentration::{self, INITIAL_CONCENTRATION};
use super::field::{FIELD, Field, FieldSource};
use super::forcing::Forcing;
use super::hydrostatic::{DISTANT_DATUM, Datum, HYDROSTATIC, Hydrostatic, PRESSURE_PHASE, read_point};
use super::key::{Form, Key, Keys};
use super::phases::Phases;
use super::range::Range;
use super::reader::{Item, Result};
use super::saturations::Saturations;
use super::water::HeadScale;
use crate::Place;
use crate::units::{LENGTH, NUMBER, PRESSURE, PRESSURE_DIFFERENCE};

pub(super) const SATURATION: Key =
    Key::new("saturation", Form::ByName(&FIELD), "The initial saturation of each phase named.")
        .of(NUMBER, Range::Fraction)
        .resolved();

pub(super) const KEYS: Keys = &[&[
    Key::new("pressure", FIELD, "The pressure at time 0.").of(PRESSURE, Range::Any).resolved(),
    HYDROSTATIC,
    PRESSURE_PHASE,
    SATURATION,
    Key::new("equilibrium", Form::Table(EQUILIBRIUM_KEYS), "In place of all those: fluids at rest.").resolved(),
    Key::quantity(
        "water_table",
        LENGTH,
        Range::Any,
        "In place of all those: water at rest up to this height, under air.",
    )
    .resolved(),
    Key::quantity("head", LENGTH, Range::Any, "Another name for that, which needs no gravity.").resolved(),
    INITIAL_CONCENTRATION,
]];

pub(super) const EQUILIBRIUM_KEYS: Keys = &[&[
    Key::quantity("pressure", PRESSURE, Range::Any, "At the datum.").required(),
    Key::point("datum", "Any point at the height where that pressure holds.").required(),
    DISTANT_DATUM,
    PRESSURE_PHASE,
    Key::new(
        "contact",
        Form::ByName(&Form::Triple(&Form::Quantity)),
        "For each phase named, a point where its capillary pressure would be 0.",
    )
    .of(LENGTH, Range::Any),
    Key::new("capillary_pressure", Form::ByName(&Form::Quantity), "At a phase's contact, if it is not 0.")
        .of(PRESSURE_DIFFERENCE, Range::Any),
    Key::new("slices", Form::Integer(1, 100), "Each cell takes the mean of so many heights. Only 1 is quite at rest.")
        .or(1.0),
]];

#[derive(Clone)]
pub(crate) struct Initial {
    /// With an equilibrium, the one at its datum.
    pub pressure: Field,
    pub hydrostatic: Option<Hydrostatic>,
    /// Whose pressure those two give, if the case says.
    pub phase: Option<usize>,
    /// With none, the reference phase fills the rock.
    pub saturation: Option<Saturations<Field>>,
    pub equilibrium: Option<Equilibrium>,
    pub concentrations: Vec<Option<Field>>,
}

#[derive(Clone)]
pub(crate) struct Equilibrium {
    pub pressure: f64,
    pub datum: Datum,
    /// The phase that holds what the contacts leave of the rock. It is the reference phase, if there are any.
    pub resident: usize,
    /// For each phase that is there but the reference: a point, and its capillary pressure at that height.
    pub contacts: Vec<Option<([f64; 3], f64)>>,
    pub slices: u32,
    pub place: Place,
}

impl Initial {
    pub(super) fn read(
        item: &Item,
        phases: &Phases,
        gravity: [f64; 3],
        heads: &HeadScale,
        forcings: &[Forcing],
    ) -> Result<Self> {
        let section = item.section(KEYS)?;
        let concentrations = concentration::read(&section, phases, Field::read)?;
        let Some(key) = ["equilibrium", "water_table", "head"].into_iter().find(|key| section.get(key).is_some())
        else {
            return Ok(Self {
                pressure: Field::read(&section.require("pressure")?)?,
                hydrostatic: section.optional("hydrostatic", Hydrostatic::read)?,
                phase: section.optional("phase", |item| phases.named_by(item))?,
                saturation: section.optional("saturation", |item| Saturations::read(item, phases, Field::read))?,
                equilibrium: None,
                concentrations,
            });
        };
        for other in ["pressure", "hydrostatic", "phase", "saturation", "water_table", "head"] {
            section.one_of(&[key, other][..1 + usize::from(other != key)])?;
        }
        let item = section.require(key)?;
        if gravity == [0.0; 3] && key != "head" {
            return Err(item.error("needs gravity").with_help("put gravity = [0, 0, -9.81] at the top of the case"));
        }
        let initial = match key {
            "equilibrium" => Self::at_rest(&item, phases, forcings)?,
            _ => Self::at_head(&item, phases, gravity, heads)?,
        };
        Ok(Self { concentrations, ..initial })
    }

    fn at_head(item: &Item, phases: &Phases, gravity: [f64; 3], heads: &HeadScale) -> Result<Self> {
        heads.require_water(item, phases)?;
        let (height, water, reference) = (item.quantity()?, heads.water, phases.reference());
        let uniform = |value: f64| Field { source: FieldSource::Uniform(value), ..Field::zero(item) };
        let mut initial = Self {
            pressure: uniform(heads.atmosphere),
            hydrostatic: None,
            phase: Some(water),
            saturation: None,
            equilibrium: None,
            concentrations: Vec::new(),
        };
        if gravity == [0.0; 3] {
            initial.pressure = uniform(phases[water].density.pressure_below(heads.atmosphere, heads.gravity * height));
            initial.saturation = Some(Saturations::of(item, phases, |phase| uniform(f64::from(phase == water))));
            return Ok(initial);
        }
        if heads.air.is_some_and(|air| reference != air && reference != water) {
            let error = item.error(format!(
                "needs the water or the air as the reference phase, and not {}",
                phases[reference].name
            ));
            return Err(error.with_help("give one of those reference = true"));
        }
        let point = gravity.map(|component| -component * height / heads.gravity);
        let meets = |phase: usize| phase != reference && heads.air.is_some_and(|air| phase == air || phase == water);
        initial.equilibrium = Some(Equilibrium {
            pressure: heads.atmosphere,
            datum: Datum { point, may_be_distant: true, key: item.path.clone(), place: item.place() },
            resident: if heads.air.is_some() { reference } else { water },
            contacts: (0..phases.len()).map(|phase| meets(phase).then_some((point, 0.0))).collect(),
            slices: 1,
            place: item.place(),
        });
        Ok(initial)
    }

    fn at_rest(item: &Item, phases: &Phases, forcings: &[Forcing]) -> Result<Self> {
        let section = item.section(EQUILIBRIUM_KEYS)?;
        let points = section.optional("contact", |item| {
            phases.each(item, |phase, item| {
                if phase == phases.reference() {
                    let error = item.error("is given for the reference phase, which the others meet");
                    return Err(error.with_help("name the other phase at that contact"));
                }
                read_point(item)
            })
        })?;
        let points = points.unwrap_or_else(|| vec![None; phases.len()]);
        let with_contact = |phase: usize, item: &Item| match points[phase] {
            None => Err(item
                .error(format!("is of {}, which has no `contact`", phases[phase].name))
                .with_help("give it one")),
            Some(_) => Ok(phase),
        };
        let capillary = section.optional("capillary_pressure", |item| {
            phases.each(item, |phase, item| with_contact(phase, item).and(item.quantity()))
        })?;
        let at_contact = |phase: usize| capillary.as_ref().and_then(|given| given[phase]).unwrap_or(0.0);
        let is_alone = points.iter().all(Option::is_none);
        let phase = section.optional("phase", |item| match phases.named_by(item)? {
            phase if phase == phases.reference() || is_alone => Ok(phase),
            other => with_contact(other, item),
        })?;
        Ok(Self {
            pressure: Field::read(&section.require("pressure")?)?,
            hydrostatic: None,
            phase,
            saturation: None,
            concentrations: Vec::new(),
            equilibrium: Some(Equilibrium {
                pressure: section.quantity("pressure")?,
                datum: Datum::read(&section)?,
                resident: if is_alone { phase.unwrap_or(native_phase(phases, forcings)) } else { phases.reference() },
                contacts: (0..phases.len()).map(|phase| Some((points[phase]?, at_contact(phase)))).collect(),
                slices: section.integer("slices")? as u32,
                place: item.place(),
            }),
        })
    }
}

/// The reference phase, unless that is CO₂ or all that the case injects: the rock is then an aquifer.
fn native_phase(phases: &Phases, forcings: &[Forcing]) -> usize {
    let reference = phases.reference();
    let mut injected = (0..phases.len()).filter(|&phase| forcings.iter().any(|forcing| forcing.injects(phase)));
    let is_foreign = phases[reference].is_co2() || injected.next() == Some(reference);
    phases.water().filter(|_| is_foreign).unwrap_or(reference)
}

/// Without saturations the rock is full of the reference phase. If that is a gas and all that enters, no other phase
/// would ever be there.
pub(super) fn refuse_gas_into_gas(item: &Item, case: &Case) -> Result<()> {
    let Case { phases, initial, regions, forcings, .. } = case;
    let reference = phases.reference();
    let enters = |phase: usize| {
        forcings
            .iter()
            .any(|forcing| forcing.injects(phase) || forcing.inflow().is_some_and(|inflow| inflow[phase] > 0.0))
    };
    let is_unsaid = initial.equilibrium.is_none()
        && initial.saturation.is_none()
        && regions.iter().all(|region| region.saturation.is_none());
    let is_gas = phases[reference].is_gas() || phases[reference].is_co2();
    if !(is_unsaid && is_gas && reference > 0 && enters(reference)) || (0..reference).any(enters) {
        return Ok(());
    }
    let [gas, other] = [reference, 0].map(|phase| &phases[phase].name);
    let error = item.error(format!("has no `saturation`, so {gas} would enter rock that is already full of it"));
    Err(error.with_help(format!("give saturation = {{ {other} = 1 }}, or {{ {gas} = 1 }} if that is meant")))
}
