//! A phase's `hysteresis`.

use alloc::{format, sync::Arc};

use super::capillary::{self, CAPILLARY};
use super::key::{Effect, Form, Key, Variant};
use super::phases::Phases;
use super::range::Range;
use super::reader::{Item, Result, Section};
use super::relperm::{self, RELPERM};
use crate::Figure;
use crate::laws::{Hysteresis, ImbibitionCapillary, MobileRange, Relperm, Scanning};
use crate::units::NUMBER;

pub(super) const HYSTERESIS: Key = Key::new("hysteresis", FORM, "Traps a part of the phase where it recedes.");
pub(super) const FORM: Form = Form::Variants("model", &MODELS);

const MAX_RESIDUAL: Key = Key::quantity(
    "max_residual",
    NUMBER,
    Range::Fraction,
    "The saturation that is trapped after the fullest drainage.",
);
const IMBIBITION_KEYS: &[Key] = &[
    Key {
        form: relperm::TWO_PHASE_FORM,
        about: "The relative permeability in imbibition from the fullest drainage.",
        effect: Effect::Inherited,
        ..RELPERM.required()
    },
    MAX_RESIDUAL,
];
const CAPILLARY_KEYS: &[Key] = &[
    Key {
        about: "The capillary pressure in imbibition, by the same saturation as in drainage.",
        effect: Effect::Inherited,
        ..CAPILLARY
    },
    Key::quantity(
        "curvature",
        NUMBER,
        Range::Between(0.01, 10.0),
        "Killough's, of the way between the capillary curves.",
    )
    .or(0.1),
];

/// Makes the law of an imbibition curve, if it has one.
type Model = Option<fn(Relperm) -> Scanning>;

const MODELS: &[Variant<Model>] = &[
    Variant {
        name: "land",
        about: "Land's trapping. What is still connected follows the drainage curves.",
        keys: &[&[MAX_RESIDUAL.required()], CAPILLARY_KEYS],
        read: None,
    },
    Variant {
        name: "killough",
        about: "An imbibition curve, squeezed to end where Land's law traps.",
        keys: &[IMBIBITION_KEYS, CAPILLARY_KEYS],
        read: Some(Scanning::Killough),
    },
    Variant {
        name: "carlson",
        about: "An imbibition curve, shifted to meet the drainage curve.",
        keys: &[IMBIBITION_KEYS, CAPILLARY_KEYS],
        read: Some(Scanning::Carlson),
    },
];

/// The phases must have their drainage curves.
pub(super) fn read(item: &Item, phases: &Phases, phase: usize) -> Result<Arc<Hysteresis>> {
    if phases.len() == 1 {
        return Err(item.error("needs a second phase, which traps this one").with_help("remove it"));
    }
    let (model, section) = item.variant("model", MODELS)?;
    let drainage = phases[phase].range;
    let given = section.optional("max_residual", |item| read_max_residual(item, phases, phase))?;
    let (scanning, max_residual) = match model {
        None => (Scanning::Land(given.unwrap_or_default()), given.unwrap_or_default()),
        Some(model) => {
            let curve = read_imbibition(&section, phases, phase, given)?;
            let max_residual = curve.critical_saturation();
            (model(curve), max_residual)
        }
    };
    let capillary = section.optional("capillary", |item| {
        let (owner, fullest) = (owner_of_curve(phases, phase), drainage.fullest());
        let range = match phases[owner].range {
            _ if owner == phase => MobileRange::between(max_residual, fullest),
            own => MobileRange::between(own.residual, own.fullest() - (max_residual - drainage.residual)),
        };
        let curve = capillary::read_in(item, phases, owner, range)?;
        Ok(ImbibitionCapillary { phase: owner, curve, curvature: section.quantity("curvature")? })
    })?;
    match section.get("curvature") {
        Some(unused) if capillary.is_none() => unused.warn("has no effect without `capillary`"),
        _ if capillary.is_none() => section.describe("curvature", Default::default),
        _ => {}
    }
    Ok(Arc::new(Hysteresis { scanning, capillary, trapped_in: phase }))
}

fn read_max_residual(item: &Item, phases: &Phases, phase: usize) -> Result<f64> {
    let (value, range, name) = (item.quantity()?, phases[phase].range, &phases[phase].name);
    let least = phases[phase].curves.relperm.critical_saturation();
    if value < least {
        let error = item.error(format!("is under {}, up to which {name} cannot flow even in drainage", Figure(least)));
        return Err(error.with_help("that is its `residual`, which with hysteresis is usually 0"));
    }
    if value > range.fullest() - 1e-3 {
        let error = item.error(format!("must be under {}, the most that {name} can fill", Figure(range.fullest())));
        return Err(error.with_help("lower it, or the other phases' `residual`"));
    }
    Ok(value)
}

fn read_imbibition(section: &Section, phases: &Phases, phase: usize, max_residual: Option<f64>) -> Result<Relperm> {
    let (item, drainage) = (section.require("relperm")?, phases[phase].range);
    let is_table =
        item.open_section()?.get("model").is_some_and(|model| model.text().is_ok_and(|name| name == "table"));
    let range = MobileRange::between(max_residual.unwrap_or(drainage.residual), drainage.fullest());
    let curve = relperm::read_two_phase(&item, phases, phase, range)?;
    let [ends, starts] = [&curve, &phases[phase].curves.relperm].map(Relperm::critical_saturation);
    match max_residual {
        None if !is_table => Err(section.item.error("needs `max_residual`, at which its formula reaches 0")),
        Some(given) if (given - ends).abs() > 1e-6 => {
            let error = item.error(format!("reaches 0 at {}, and not at `max_residual`", Figure(ends)));
            Err(error.with_help("a table has its own, so remove that key"))
        }
        _ if ends < starts => {
            let error =
                item.error(format!("reaches 0 at {}, under the drainage curve's {}", Figure(ends), Figure(starts)));
            Err(error.with_help("imbibition leaves more trapped; check that the two are not swapped"))
        }
        _ => Ok(curve),
    }
}

/// The phase whose capillary curve is that of this one's receding: its own, or for the reference phase the one that
/// wets next more.
fn owner_of_curve(phases: &Phases, phase: usize) -> usize {
    let level =
        |a: usize| phases[a].curves.capillary.at(phases[a].range.residual.midpoint(phases[a].range.fullest()), 1.0);
    let wetter = (0..phases.reference()).filter(|&a| level(a) > 0.0).min_by(|&a, &b| level(a).total_cmp(&level(b)));
    if phase == phases.reference() { wetter.unwrap_or(0) } else { phase }
}

impl super::Case {
    /// The phases that have hysteresis in any rock.
    pub(crate) fn receding_phases(&self) -> impl Iterator<Item = usize> {
        let in_region =
            |a: usize| self.regions.iter().any(|each| each.laws.hysteresis.get(a).is_some_and(Option::is_some));
        (0..self.phases.len()).filter(move |&a| self.phases[a].curves.hysteresis.is_some() || in_region(a))
    }
}
