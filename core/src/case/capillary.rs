//! `capillary`: the models of capillary pressure that a case can name.

use alloc::{format, sync::Arc};

use super::columns::{PART_KEYS, TABLE_KEYS};
use super::curve_table::{self, Curve, Direction};
use super::key::{Absence, Form, Key, Keys, Variant};
use super::law::{Law, OTHER_RESIDUAL, SPLINE_KEYS, VAN_GENUCHTEN_KEYS, own_range};
use super::phases::Phases;
use super::range::Range;
use super::reader::{Item, Result, Section};
use super::relperm::EXPONENT;
use crate::laws::{Capillary, MobileRange, Shape, formulas};
use crate::units::{INVERSE_LENGTH, NUMBER, PERMEABILITY, PRESSURE_DIFFERENCE, STANDARD_GRAVITY, TENSION};

/// By default a formula is followed down to this effective saturation, or until it is so many
/// entry pressures. For a clay that is about 1 GPa, the suction of oven-dry soil.
const LEAST_SATURATION: f64 = 1e-3;
const MOST_ENTRY_PRESSURES: f64 = 1e5;

pub(super) const CAPILLARY: Key = Key::new(
    "capillary",
    FORM,
    "The reference phase's pressure less this phase's. It never rises with this phase's saturation.",
)
.of(PRESSURE_DIFFERENCE, Range::Any)
.resolved();
pub(super) const FORM: Form = Form::Variants("model", &MODELS);

/// It has no kind of its own: it is a pressure, or a plain number if the curve is Leverett's J.
const ENTRY_PRESSURE: Key =
    Key::new("entry_pressure", Form::Quantity, "The scale of the curve.").within(Range::NotNegative).required();
const ALPHA: Key =
    Key::quantity("alpha", INVERSE_LENGTH, Range::Positive, "In place of that: one over the head of water that it is.");
const REGULARIZE_BELOW: Key = Key::quantity(
    "regularize_below",
    NUMBER,
    Range::Between(1e-9, 1.0),
    "The effective saturation below which the curve goes on as a straight line.",
);
/// Every formula lists them.
const RESIDUAL_KEYS: &[Key] = &[
    Key::quantity(
        "residual",
        NUMBER,
        Range::Fraction,
        "The residual saturation of this curve, if it is not the phase's.",
    ),
    OTHER_RESIDUAL,
];
const BRANCH_EXPONENT: Range = Range::Between(0.0, 5.0);
const LET_KEYS: &[Key] = &[
    Key::quantity("l", NUMBER, EXPONENT, "Shapes the branch where it leaves the threshold.").required(),
    Key::quantity("e", NUMBER, Range::Positive, "Shifts its middle.").required(),
    Key::quantity("t", NUMBER, EXPONENT, "Shapes its far end.").required(),
];
const FORCED_KEYS: Keys = &[&[Key::new("min", Form::Quantity, "The pressure at Se = 1.").required()], LET_KEYS];
/// Every model lists it among its keys, and [`read`] applies it.
const LEVERETT: Key = Key::new("leverett", Form::Table(LEVERETT_KEYS), "Scales the curve by each cell's √(φ/k).");
const LEVERETT_KEYS: Keys = &[&[
    Key::quantity("permeability", PERMEABILITY, Range::Positive, "Of the rock on which the curve holds as given."),
    Key::quantity("porosity", NUMBER, Range::Fraction, "Of that rock."),
    Key::quantity(
        "tension",
        TENSION,
        Range::Between(0.0, 1.0),
        "In place of those two, if the curve is the dimensionless J.",
    ),
]];

type ReadModel = fn(&Law) -> Result<Capillary>;

const MODELS: &[Variant<ReadModel>] = &[
    Variant {
        name: "brooks-corey",
        about: "entry_pressure · Se^−exponent",
        keys: &[
            &[
                ENTRY_PRESSURE,
                Key::quantity("exponent", NUMBER, Range::Between(0.0, 5.0), "One over the pore-size index.").required(),
                REGULARIZE_BELOW,
                LEVERETT,
            ],
            RESIDUAL_KEYS,
        ],
        read: brooks_corey,
    },
    Variant {
        name: "van-genuchten",
        about: "entry_pressure · (Se^(−1/m) − 1)^(1 − m)",
        keys: &[
            &[Key { absence: Absence::Allowed, ..ENTRY_PRESSURE }, ALPHA],
            VAN_GENUCHTEN_KEYS,
            &[REGULARIZE_BELOW, LEVERETT],
            RESIDUAL_KEYS,
        ],
        read: van_genuchten,
    },
    Variant {
        name: "skjaeveland",
        about: "cw · Sw^−aw + co · So^−ao, with each saturation scaled from its own residual to 1",
        keys: &[
            &[
                Key::new("cw", Form::Quantity, "The scale of the branch that rises as the phase drains.")
                    .within(Range::NotNegative)
                    .required(),
                Key::quantity("aw", NUMBER, BRANCH_EXPONENT, "Its exponent.").required(),
                Key::new(
                    "co",
                    Form::Quantity,
                    "The scale of the branch that falls as the phase fills the rock. It is negative.",
                ),
                Key::quantity(
                    "zero_at",
                    NUMBER,
                    Range::Fraction,
                    "In place of co: the saturation at which the curve is 0.",
                ),
                Key::quantity("ao", NUMBER, BRANCH_EXPONENT, "That branch's exponent.").required(),
                REGULARIZE_BELOW,
                LEVERETT,
            ],
            RESIDUAL_KEYS,
        ],
        read: skjaeveland,
    },
    Variant {
        name: "let",
        about: "threshold + (max − threshold) (1 − Se)^l / ((1 − Se)^l + e Se^t)",
        keys: &[
            &[
                Key::new("max", Form::Quantity, "The pressure at Se = 0.").required(),
                Key::new("threshold", Form::Quantity, "The pressure at Se = 1, or between the two branches.").or(0.0),
            ],
            LET_KEYS,
            &[Key::new("forced", Form::Table(FORCED_KEYS), "A second branch, for forced imbibition."), LEVERETT],
            RESIDUAL_KEYS,
        ],
        read: lomeland,
    },
    Variant {
        name: "spline",
        about: "A monotone cubic through the values.",
        keys: &[SPLINE_KEYS, &[LEVERETT], RESIDUAL_KEYS],
        read: |law| Ok(Capillary::new(Shape::Table(law.spline(false)?))),
    },
    Variant {
        name: "table",
        about: "Linear between rows.",
        keys: &[curve_table::CURVE_KEYS, TABLE_KEYS, PART_KEYS, &[LEVERETT]],
        read: table,
    },
];

pub(super) fn read(item: &Item, phases: &Phases, phase: usize) -> Result<Capillary> {
    read_in(item, phases, phase, phases[phase].range)
}

/// A formula spans this range.
pub(super) fn read_in(item: &Item, phases: &Phases, phase: usize, range: MobileRange) -> Result<Capillary> {
    phases.refuse_capillary_of_reference(item, phase)?;
    let (read, mut section) = item.variant("model", MODELS)?;
    let leverett = section.optional("leverett", Leverett::read)?;
    if leverett.as_ref().is_some_and(|leverett| leverett.is_j_function) {
        section.item.kind = NUMBER;
    }
    let range = own_range(&section, range)?;
    let capillary = Capillary {
        leverett: leverett.map(|leverett| leverett.factor),
        ..read(&Law { section, phases, phase, range })?
    };
    item.describe_as(|| format!("{capillary}"));
    Ok(capillary)
}

fn skjaeveland(law: &Law) -> Result<Capillary> {
    let [cw, aw, ao] = [law.section.quantity("cw")?, law.section.quantity("aw")?, law.section.quantity("ao")?];
    let co = match law.section.one_of(&["co", "zero_at"])? {
        ("co", co) if co.quantity()? > 0.0 => {
            return Err(co.error("must not be positive").with_help("give it a minus sign"));
        }
        ("co", co) => co.quantity()?,
        (_, zero_at) => {
            let effective = (zero_at.quantity()? - law.range.residual) * law.range.stretch;
            if !(1e-3..=1.0 - 1e-3).contains(&effective) {
                return Err(zero_at.error("must lie between the residual saturations"));
            }
            let [own, other] = formulas::branch_fractions(law.range);
            -cw * libm::pow(own * effective, -aw) * libm::pow(other * (1.0 - effective), ao)
        }
    };
    let steep_from = libm::pow(MOST_ENTRY_PRESSURES, -1.0 / aw.max(ao)).max(LEAST_SATURATION);
    let straight_within = law.section.optional_quantity("regularize_below")?.unwrap_or(steep_from);
    Ok(Capillary::new(Shape::Table(formulas::skjaeveland([cw, aw], [co, ao], straight_within, law.range))))
}

fn lomeland(law: &Law) -> Result<Capillary> {
    let threshold = law.section.quantity("threshold")?;
    let branch = |section: &Section, end: &str, sign: f64| {
        let item = section.require(end)?;
        if sign * (item.quantity()? - threshold) < 0.0 {
            let side = if sign > 0.0 { "below" } else { "above" };
            return Err(item.error(format!("is {side} `threshold`, so the curve would rise with saturation")));
        }
        Ok([item.quantity()?, section.quantity("l")?, section.quantity("e")?, section.quantity("t")?])
    };
    let forced = law.section.optional("forced", |item| branch(&item.section(FORCED_KEYS)?, "min", -1.0))?;
    Ok(Capillary::new(Shape::Table(formulas::lomeland_capillary(
        threshold,
        branch(&law.section, "max", 1.0)?,
        forced,
        law.range,
    ))))
}

fn brooks_corey(law: &Law) -> Result<Capillary> {
    let entry_pressure = law.section.quantity("entry_pressure")?;
    let exponent = law.section.quantity("exponent")?;
    let steep_from = libm::pow(MOST_ENTRY_PRESSURES, -1.0 / exponent);
    regularized(law, steep_from, &|below| Shape::brooks_corey(entry_pressure, exponent, below, law.range))
}

fn van_genuchten(law: &Law) -> Result<Capillary> {
    let entry_pressure = match law.section.one_of(&["entry_pressure", "alpha"])? {
        ("entry_pressure", given) => given.quantity()?,
        (_, alpha) if law.section.item.kind == NUMBER => {
            return Err(alpha
                .error("gives a pressure, but `leverett.tension` needs a J")
                .with_help("give `entry_pressure`"));
        }
        (_, alpha) => 1000.0 * STANDARD_GRAVITY / alpha.quantity()?,
    };
    let m = law.van_genuchten_m()?;
    let steep_from = libm::pow(1.0 + libm::pow(MOST_ENTRY_PRESSURES, 1.0 / (1.0 - m)), -m);
    regularized(law, steep_from, &|below| Shape::Table(formulas::van_genuchten(entry_pressure, m, below, law.range)))
}

fn table(law: &Law) -> Result<Capillary> {
    let name = law.phase_name();
    let reference = &law.phases[law.phases.reference()].name;
    let rule =
        format!("capillary pressure is p_{reference} − p_{name}, which must never rise with the saturation of {name}");
    Ok(Capillary::new(Shape::Table(Curve::read(law, Direction::Falling, &rule)?.table())))
}

/// For a formula that is infinite at `Se = 0`. `shape` makes it straight below an effective saturation,
/// and `steep_from` is where it reaches [`MOST_ENTRY_PRESSURES`]; 0 will do if that is below [`LEAST_SATURATION`].
fn regularized(law: &Law, steep_from: f64, shape: &dyn Fn(f64) -> Shape) -> Result<Capillary> {
    Ok(match law.section.optional_quantity("regularize_below")? {
        None if steep_from > LEAST_SATURATION => {
            Capillary { first_shape: Some(Arc::new(shape(LEAST_SATURATION))), ..Capillary::new(shape(steep_from)) }
        }
        given => Capillary::new(shape(given.unwrap_or(LEAST_SATURATION))),
    })
}

struct Leverett {
    /// On `√(φ/k)`.
    factor: f64,
    is_j_function: bool,
}

impl Leverett {
    fn read(item: &Item) -> Result<Self> {
        let section = item.section(LEVERETT_KEYS)?;
        if let ("tension", tension) = section.one_of(&["permeability", "tension"])? {
            section.one_of(&["tension", "porosity"])?;
            return Ok(Self { factor: tension.quantity()?, is_j_function: true });
        }
        let porosity = section.require("porosity")?;
        porosity.of(NUMBER, Range::Positive).quantity()?;
        Ok(Self { factor: libm::sqrt(section.quantity("permeability")? / porosity.quantity()?), is_j_function: false })
    }
}
