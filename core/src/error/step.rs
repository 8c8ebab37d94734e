//! A step that could not be taken, and what is likely behind it.

use alloc::string::{String, ToString};
use core::fmt;

use super::{Error, ErrorKind};

/// A step that could not be taken. The simulation stays at its last good state.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StepError {
    /// The time reached, in seconds.
    pub time: f64,
    /// The last step tried, in seconds.
    pub dt: f64,
    /// The cell furthest from balance, in mesh order from 0.
    pub cell: u64,
    /// That cell's centre, in metres.
    pub centre: [f64; 3],
    /// That cell's pressure, in pascals.
    pub pressure: f64,
    /// The phase furthest from balance there.
    pub phase: String,
    pub(crate) cause: Cause,
    pub(crate) reason: Reason,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Cause {
    NoConvergence,
    /// Steps converge, but so few and so short that the end would take about this many.
    Stalled(f64),
    /// A fixed step of IMPES, so many times its limit.
    Unstable(f64),
    /// Rounding leaves this fraction of the flow out of place.
    Unresolved(f64),
    /// Every phase's pressure is under this, Pa.
    UnderLeastPressure(f64),
    /// With the pressures of the table's first and last rows, Pa.
    BeyondTable(Law, [f64; 2]),
    /// With the least and the greatest pressure at which a named fluid holds, Pa.
    BeyondCorrelation([f64; 2]),
    LeftOutOfBuild,
}

/// What a fluid's table gives.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Law {
    Density,
    Viscosity,
    Solubility,
}

/// What is likely behind a step that does not converge.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Reason {
    Emptied,
    Overfilled,
    NothingFlows,
    Settings,
    LinearSolver,
    SteepCurve,
    TinyPores,
    Unknown,
}

impl Reason {
    /// In the order of their numbers, which travel between ranks.
    pub const ALL: [Self; 8] = [
        Self::Emptied,
        Self::Overfilled,
        Self::NothingFlows,
        Self::Settings,
        Self::LinearSolver,
        Self::SteepCurve,
        Self::TinyPores,
        Self::Unknown,
    ];

    fn help(self) -> &'static str {
        match self {
            Self::Emptied => {
                "a source there withdraws more than the rock can give, so the pressure has run out; lower its rate, end \
                 it sooner, open a pressure boundary, or use a well"
            }
            Self::Overfilled => {
                "more is injected there than the rock can take; lower the rate, or give the fluid a way out"
            }
            Self::NothingFlows => {
                "no phase can flow at the saturations there; check that the relative permeabilities overlap"
            }
            Self::Settings => {
                "`solver.max_iterations` or `solver.tolerance` is likely too strict; remove them to get the defaults"
            }
            Self::LinearSolver => {
                "the linear solver is not converging, likely from a contrast of many decades in permeability there; \
                 give 0 for rock that passes nothing, and keep the default `solver.preconditioner`"
            }
            Self::SteepCurve => {
                "a curve is very steep at the saturations there; spread a table's jump over more saturation, or \
                 raise the capillary curve's `regularize_below`"
            }
            Self::TinyPores => "that cell has next to no pores; give it a porosity of 0, or a larger one",
            Self::Unknown => {
                "the cause is likely a sharp change in rock or curves at that cell; look at the last state around \
                 it, and try a fixed `time.step` or a smoother curve"
            }
        }
    }
}

impl fmt::Display for StepError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use crate::Figure;
        let [x, y, z] = self.centre.map(Figure);
        let time = Figure(self.time);
        let dt = Figure(self.dt);
        let Self { phase, cell, .. } = self;
        match self.cause {
            Cause::NoConvergence => write!(
                f,
                "no convergence at t = {time} s, even with a step of {dt} s: the worst balance is of {phase} in cell {cell}, \
                 at ({x}, {y}, {z}) m, where the pressure is {} Pa",
                Figure(self.pressure),
            ),
            Cause::Stalled(steps) => write!(
                f,
                "the run has stalled at t = {time} s: there is no convergence with steps longer than about {dt} s, and \
                 it would take {:.1} more. The worst balance is of {phase} in cell {cell}, at ({x}, {y}, {z}) m, where \
                 the pressure is {} Pa",
                Figure(steps),
                Figure(self.pressure),
            ),
            Cause::Unstable(excess) => {
                write!(f, "IMPES is unstable at t = {time} s: the step of {dt} s ")?;
                // A front that enters dry rock can overshoot within the limit.
                if excess > 1.0 {
                    write!(f, "is {:.2} times its limit, and ", Figure(excess))?;
                }
                write!(f, "takes the saturation of {phase} out of bounds in cell {cell}, at ({x}, {y}, {z}) m")
            }
            Cause::Unresolved(fraction) => write!(
                f,
                "at t = {time} s the rates may be wrong by {:.2} %, even with a step of {dt} s: the worst balance is of \
                 {phase} in cell {cell}, at ({x}, {y}, {z}) m",
                Figure(100.0 * fraction),
            ),
            Cause::UnderLeastPressure(least) => write!(
                f,
                "at t = {time} s the pressure falls under {} Pa, to {} Pa in cell {cell}, at ({x}, {y}, {z}) m",
                Figure(least),
                Figure(self.pressure),
            ),
            Cause::BeyondTable(law, span) => {
                let law = ["density", "viscosity", "solubility"][law as usize];
                let ([first, last], pressure) = (span.map(Figure), Figure(self.pressure));
                write!(
                    f,
                    "at t = {time} s {phase} is at {pressure} Pa in cell {cell}, at ({x}, {y}, {z}) m, but the table of \
                     its {law} goes from {first} to {last} Pa"
                )
            }
            Cause::BeyondCorrelation(span) => {
                let [least, most, pressure] = [span[0], span[1], self.pressure].map(|pressure| Figure(1e-5 * pressure));
                write!(
                    f,
                    "at t = {time} s {phase} is at {pressure} bar in cell {cell}, at ({x}, {y}, {z}) m, but its `fluid` \
                     holds from {least} to {most} bar"
                )
            }
            Cause::LeftOutOfBuild => f.write_str("this case needs a build with the feature `full`"),
        }
    }
}

impl StepError {
    /// This failure as an [`Error`] of the solver's kind.
    // Not a `From`, which would break the inference of types around `?` in existing programs.
    pub fn to_error(&self) -> Error {
        Error::new(self.to_string()).with_help(self.help()).with_kind(ErrorKind::Solver)
    }

    /// What to try.
    pub fn help(&self) -> &'static str {
        match self.cause {
            Cause::NoConvergence | Cause::Stalled(_) => self.reason.help(),
            Cause::Unstable(_) => {
                "shorten `time.step`, remove `solver.allow_unstable` so that steps keep to the limit, or use the implicit scheme"
            }
            Cause::Unresolved(_) => {
                "the flow is too slow for double precision to resolve; give a permeability of 0 to rock that passes nothing"
            }
            Cause::UnderLeastPressure(_) => {
                "a real fluid would boil or stop flowing; withdraw less, open a pressure boundary, give a tall start its \
                 `hydrostatic` or `equilibrium`, or raise the pressures. If yours are gauge pressures, give \
                 solver.min_pressure = \"-1 atm\""
            }
            Cause::BeyondTable(..) => {
                "add rows to the table, and check the unit of its pressures; or give it extrapolate = true"
            }
            Cause::BeyondCorrelation(_) => {
                "check the pressures, lower a rate or limit a well's `pressure`; or give the phase a `density` and a `viscosity` in place of `fluid`"
            }
            Cause::LeftOutOfBuild => "turn the default features of permeate-core on",
        }
    }
}

impl core::error::Error for StepError {}
