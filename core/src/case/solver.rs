//! `[solver]`.

use alloc::string::String;

use super::key::{Form, Key, Keys};
use super::phases::Phases;
use super::range::Range;
use super::reader::{Item, Result, Section};
use crate::linear::Method;
use crate::units::{NUMBER, PRESSURE};

pub(super) const KEYS: Keys = &[
    &[
        Key::new("scheme", Form::Choice(&["implicit", "impes"]), "Whether saturations are implicit too.")
            .or_choice("implicit"),
        Key::new("linearization", Form::Choice(&["newton", "taylor"]), "\"taylor\" holds kr/S fixed.")
            .or_choice("newton"),
        Key::new("eliminate_reference", Form::Flag, "Whether the reference saturation is left out of the unknowns.")
            .or_flag(true),
        Key::new("transport", Form::Choice(&["upwind", "van-leer"]), "\"van-leer\" sharpens fronts.")
            .or_choice("upwind"),
        Key::new("allow_unstable", Form::Flag, "Whether IMPES takes a fixed step whole, even beyond its limit.")
            .or_flag(false),
        Key::quantity("min_pressure", PRESSURE, Range::Any, "A run stops where every phase's pressure is under this.")
            .or(0.0),
    ],
    AUTOMATIC_KEYS,
];
/// Their defaults depend on the mesh, so `solver::Strategy` has them.
const AUTOMATIC_KEYS: &[Key] = &[
    Key::new("preconditioner", Form::Choice(&["cpr", "ilu0"]), "Of the linear solver."),
    Key::quantity(
        "tolerance",
        NUMBER,
        Range::Between(1e-12, 0.1),
        "The error in saturation that a converged step may leave in a cell.",
    ),
    Key::new("max_iterations", Form::Integer(1, 10_000), "Newton iterations before a step is shortened."),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Linearization {
    Newton,
    /// The paper's: relative permeability over saturation is frozen.
    Taylor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scheme {
    Implicit,
    Impes,
}

/// What is `None` the program picks, by the mesh.
#[derive(Clone, Copy)]
pub(crate) struct SolverSpec {
    pub scheme: Scheme,
    pub van_leer: bool,
    pub linearization: Linearization,
    pub keep_reference: bool,
    pub allows_unstable: bool,
    /// In Pa.
    pub min_pressure: f64,
    pub method: Option<Method>,
    pub tolerance: Option<f64>,
    pub max_iterations: Option<u32>,
}

impl SolverSpec {
    /// Refuses the variants of the scheme that are made only for phases that carry nothing. `section` is what gave it.
    pub(super) fn check_scheme(&self, section: &Section, phases: &Phases) -> Result<()> {
        let (mixes, carries) = (!phases.solutions.is_empty(), phases.carried().next().is_some() && phases.len() > 1);
        let refused = [
            ("scheme", carries && self.scheme == Scheme::Impes),
            ("transport", carries && self.van_leer),
            ("eliminate_reference", mixes && self.keep_reference),
        ];
        let Some((key, _)) = refused.into_iter().find(|&(_, is_refused)| is_refused) else { return Ok(()) };
        let other = if mixes { "a solution" } else { "a tracer, which has a sharp scheme of its own" };
        Err(section.require(key)?.error(["cannot go with ", other].concat()).with_help("remove it"))
    }

    pub(super) fn read(section: &Section) -> Result<Self> {
        let scheme = if section.choice("scheme")? == "impes" { Scheme::Impes } else { Scheme::Implicit };
        let mut linearization =
            if section.choice("linearization")? == "taylor" { Linearization::Taylor } else { Linearization::Newton };
        // IMPES needs the curves' true derivatives for its limit, and no others.
        if scheme == Scheme::Impes && linearization == Linearization::Taylor {
            section.require("linearization")?.warn("has no effect, since IMPES solves for pressure alone");
            linearization = Linearization::Newton;
        }
        AUTOMATIC_KEYS.iter().for_each(|key| section.describe(key.name, String::new));
        let preconditioner = section.optional("preconditioner", Item::choice)?;
        Ok(Self {
            scheme,
            van_leer: section.choice("transport")? == "van-leer",
            linearization,
            keep_reference: !section.flag("eliminate_reference")?,
            allows_unstable: section.flag("allow_unstable")?,
            min_pressure: section.quantity("min_pressure")?,
            method: preconditioner.map(|name| if name == "ilu0" { Method::Ilu0 } else { Method::Cpr }),
            tolerance: section.optional_quantity("tolerance")?,
            max_iterations: section.optional("max_iterations", Item::integer)?.map(|count| count as u32),
        })
    }
}
