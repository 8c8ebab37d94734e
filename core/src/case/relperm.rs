//! `relperm`: the models of relative permeability that a case can name.

use alloc::{format, sync::Arc, vec::Vec};

use super::curve_table::{self, Curve, Direction};
use super::key::{Form, Key, Keys, Variant};
use super::law::{Law, OTHER_RESIDUAL, SPLINE_KEYS, VAN_GENUCHTEN_KEYS, own_range};
use super::phases::Phases;
use super::range::Range;
use super::reader::{Item, Result};
use crate::Figure;
use crate::laws::{Interpolation, MobileRange, Pairing, Relperm, ThreePhase, formulas};
use crate::units::NUMBER;

/// End points a little over 1 are measured in the laboratory; percentages are a slip.
pub(super) const RELPERM: Key =
    Key::new("relperm", FORM, "Relative permeability.").of(NUMBER, Range::Between(0.0, 5.0)).resolved();
pub(super) const FORM: Form = Form::Variants("model", &MODELS);
pub(super) const TWO_PHASE_FORM: Form = Form::Variants("model", &TWO_PHASE_MODELS);

const MAX: Key = Key::new("max", Form::Quantity, "The end point, by which the formula is multiplied.").or(1.0);
pub(super) const EXPONENT: Range = Range::Between(0.1, 20.0);

type ReadModel = fn(&Law) -> Result<Relperm>;

const TWO_PHASE_MODELS: &[Variant<ReadModel>] = &[
    Variant {
        name: "brooks-corey",
        about: "max · Se^exponent",
        keys: &[&[Key::quantity("exponent", NUMBER, EXPONENT, "Corey's exponent.").required(), MAX, OTHER_RESIDUAL]],
        read: brooks_corey,
    },
    Variant {
        name: "van-genuchten",
        about: "Van Genuchten's curve with Mualem's pore model.",
        keys: &[
            VAN_GENUCHTEN_KEYS,
            &[
                Key::quantity("connectivity", NUMBER, Range::Between(0.0, 10.0), "Mualem's exponent L.").or(0.5),
                Key::new("wetting", Form::Flag, "By default true, but for the reference phase."),
                MAX,
                OTHER_RESIDUAL,
            ],
        ],
        read: van_genuchten,
    },
    Variant {
        name: "let",
        about: "max · Se^l / (Se^l + e (1 − Se)^t)",
        keys: &[&[
            Key::quantity("l", NUMBER, EXPONENT, "Shapes the low end."),
            Key::quantity("e", NUMBER, Range::Positive, "Shifts the middle."),
            Key::quantity("t", NUMBER, EXPONENT, "Shapes the top."),
            Key::quantity("L", NUMBER, EXPONENT, "In place of l."),
            Key::quantity("E", NUMBER, Range::Positive, "In place of e."),
            Key::quantity("T", NUMBER, EXPONENT, "In place of t."),
            MAX,
            OTHER_RESIDUAL,
        ]],
        read: lomeland,
    },
    Variant {
        name: "spline",
        about: "A monotone cubic from 0 through the values.",
        keys: &[SPLINE_KEYS],
        read: |law| law.spline(true).map(Relperm::Table),
    },
    Variant { name: "table", about: "Linear between rows.", keys: curve_table::KEYS, read: table },
];

const MODELS: &[Variant<ReadModel>] = &{
    let mut models = [THREE_PHASE_MODELS[0]; TWO_PHASE_MODELS.len() + THREE_PHASE_MODELS.len()];
    let (first, last) = models.split_at_mut(TWO_PHASE_MODELS.len());
    first.copy_from_slice(TWO_PHASE_MODELS);
    last.copy_from_slice(THREE_PHASE_MODELS);
    models
};

const THREE_PHASE_MODELS: &[Variant<ReadModel>] = &[
    Variant {
        name: "three-phase",
        about: "The mean of two-phase curves, weighted by the other phases' saturations.",
        keys: THREE_PHASE_KEYS,
        read: |law| three_phase(law, Interpolation::Baker),
    },
    Variant {
        name: "stone-1",
        about: "Stone's first model, of two-phase curves.",
        keys: THREE_PHASE_KEYS,
        read: |law| three_phase(law, Interpolation::StoneOne),
    },
    Variant {
        name: "stone-2",
        about: "Stone's second model, of those and the other phases' own curves.",
        keys: THREE_PHASE_KEYS,
        read: |law| three_phase(law, Interpolation::StoneTwo(Vec::new())),
    },
];

const THREE_PHASE_KEYS: Keys = &[&[
    Key::new(
        "against",
        Form::ByName(&TWO_PHASE_FORM),
        "For each other phase, the curve where only that one moves, by this phase's own saturation.",
    )
    .required(),
    Key::new(
        "connate",
        Form::ByName(&Form::Quantity),
        "Where each has no weight; by default its residual, or its table's first row.",
    )
    .of(NUMBER, Range::Fraction),
]];

pub(super) fn read(item: &Item, phases: &Phases, phase: usize) -> Result<Relperm> {
    read_among(MODELS, item, phases, phase, phases[phase].range)
}

/// A curve of the phase's own saturation. A formula spans this range.
pub(super) fn read_two_phase(item: &Item, phases: &Phases, phase: usize, range: MobileRange) -> Result<Relperm> {
    read_among(TWO_PHASE_MODELS, item, phases, phase, range)
}

fn read_among(
    models: &[Variant<ReadModel>],
    item: &Item,
    phases: &Phases,
    phase: usize,
    range: MobileRange,
) -> Result<Relperm> {
    let (read, section) = item.variant("model", models)?;
    let relperm = read(&Law { range: own_range(&section, range)?, section, phases, phase })?;
    item.describe_as(|| format!("{relperm}"));
    Ok(relperm)
}

fn three_phase(law: &Law, interpolation: Interpolation) -> Result<Relperm> {
    let Law { section, phases, phase, range } = law;
    let against = section.require("against")?;
    let curves = phases.each(&against, |other, item| {
        if other == *phase {
            return Err(item.error("names the curve's own phase").with_help("give a curve against each other phase"));
        }
        read_two_phase(item, phases, *phase, *range)
    })?;
    if phases.len() < 3 || curves.iter().flatten().count() + 1 < phases.len() {
        let error = against.error("needs a curve against each other phase, in a case with three phases or more");
        return Err(error.with_help("with two phases, give the one curve by itself"));
    }
    if interpolation != Interpolation::Baker {
        check_stone(&against, &curves.iter().flatten().map(|curve| curve.at(&[1.0], 0)).collect::<Vec<_>>())?;
    }
    let connate = section.optional("connate", |item| phases.each(item, |_, item| item.quantity()))?;
    let pairing = |(other, curve): (usize, Option<Relperm>)| {
        let given = connate.as_ref().and_then(|given| given[other]);
        Some(Pairing {
            other,
            connate: given.unwrap_or(phases[other].range.residual),
            is_default: given.is_none(),
            curve: curve?,
        })
    };
    let pairings = curves.into_iter().enumerate().filter_map(pairing).collect();
    Ok(Relperm::ThreePhase(Arc::new(ThreePhase { pairings, interpolation })))
}

/// Stone's models give back each two-phase curve only if both have one end point.
fn check_stone(against: &Item, end_points: &[f64]) -> Result<()> {
    let &[first, second] = end_points else {
        return Err(against
            .error("is of Stone's model, which has three phases")
            .with_help("give model = \"three-phase\""));
    };
    if (first - second).abs() >= 0.01 * first {
        let error = against.error(format!("has curves that end at {} and at {}", Figure(first), Figure(second)));
        return Err(error.with_help("both end where only this phase moves, so give them one end point above 0"));
    }
    Ok(())
}

fn brooks_corey(law: &Law) -> Result<Relperm> {
    Ok(Relperm::brooks_corey(law.section.quantity("exponent")?, law.section.quantity("max")?, law.range))
}

fn van_genuchten(law: &Law) -> Result<Relperm> {
    let connectivity = law.section.quantity("connectivity")?;
    // Capillary pressure is measured from the phase that wets least.
    let wetting = law.section.optional("wetting", Item::flag)?.unwrap_or(law.phase != law.phases.reference());
    let max = law.section.quantity("max")?;
    Ok(Relperm::Table(formulas::mualem(law.van_genuchten_m()?, connectivity, wetting, max, law.range)))
}

fn lomeland(law: &Law) -> Result<Relperm> {
    let either = |names: [&'static str; 2]| law.section.one_of(&names)?.1.quantity();
    let shape = [either(["l", "L"])?, either(["e", "E"])?, either(["t", "T"])?];
    Ok(Relperm::Table(formulas::lomeland(shape, law.section.quantity("max")?, law.range)))
}

fn table(law: &Law) -> Result<Relperm> {
    let name = law.phase_name();
    let residual = law.range.residual;
    let rule = format!("relative permeability must never fall as the saturation of {name} rises");
    let mut curve = Curve::read(law, Direction::Rising, &rule)?;
    let mut first = curve.rows[0].clone();
    if first.y > 0.0 && law.phases.len() > 1 {
        if !curve.fitted || residual > first.x - 1e-9 {
            let key = &law.section.item.path;
            let value = Figure(first.y);
            let origin = &curve.origin;
            let message = format!(
                "`{key}` is {value} where {name} is scarcest (row {} of {origin}), so {name} could leave a cell that holds none",
                first.number
            );
            let help = "add a row with a relative permeability of 0; or give fit = true, which adds one at the phase's `residual`";
            return Err(first.place.error(message).with_help(help));
        }
        first.x = residual;
        first.y = 0.0;
        curve.rows.insert(0, first);
    }
    Ok(Relperm::Table(curve.table()))
}
