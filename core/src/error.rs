//! What can go wrong: bad input, and a step that does not converge.

use alloc::{string::String, sync::Arc, vec::Vec};
use core::{fmt, ops::Range};

/// Text that a user wrote: a case file, or one override.
#[derive(Debug)]
pub(crate) struct Source {
    pub name: String,
    pub text: String,
}

/// A stretch of the user's input.
#[derive(Clone, Debug)]
pub struct Place {
    pub(crate) source: Arc<Source>,
    pub(crate) span: Range<usize>,
}

impl Place {
    /// The name of the file, or `--set` for an override.
    pub fn name(&self) -> &str {
        &self.source.name
    }

    /// The whole text of that input.
    pub fn text(&self) -> &str {
        &self.source.text
    }

    /// The bytes of [`Self::text`] that are meant.
    pub fn span(&self) -> Range<usize> {
        self.span.clone()
    }

    /// The line where the stretch starts, from 1.
    pub fn line(&self) -> usize {
        1 + self.text().bytes().take(self.span.start).filter(|&byte| byte == b'\n').count()
    }

    pub(crate) fn error(&self, message: impl Into<String>) -> InputError {
        InputError { message: message.into(), help: None, place: Some(self.clone()) }
    }
}

/// A mistake in a case, with where it is and how to mend it. Warnings have the same form.
#[derive(Clone, Debug)]
pub struct InputError {
    message: String,
    help: Option<String>,
    place: Option<Place>,
}

impl InputError {
    /// An error that belongs to no line of the case.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), help: None, place: None }
    }

    /// Adds the way to mend it.
    #[must_use]
    pub fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// How to mend it.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }

    /// Where it is.
    pub fn place(&self) -> Option<&Place> {
        self.place.as_ref()
    }

    pub(crate) fn at(self, place: &Place) -> Self {
        Self { place: Some(place.clone()), ..self }
    }

    /// The form in which it travels between ranks: the span, then four texts, each after its length.
    pub(crate) fn pack(&self) -> Vec<u64> {
        let place = self.place.as_ref();
        let span = place.map_or(0..0, Place::span);
        let mut words = alloc::vec![span.start as u64, span.end as u64];
        for text in [Some(self.message()), self.help(), place.map(Place::name), place.map(Place::text)] {
            words.push(text.map_or(0, str::len) as u64);
            words.extend(text.unwrap_or("").bytes().map(u64::from));
        }
        words
    }

    pub(crate) fn unpack_first(words: &[u64]) -> Self {
        let span = words[0] as usize..words[1] as usize;
        let mut rest = words[2..].iter();
        let [message, help, name, text] = [(); 4].map(|()| {
            let length = rest.next().map_or(0, |&length| length as usize);
            String::from_utf8(rest.by_ref().take(length).map(|&byte| byte as u8).collect()).unwrap_or_default()
        });
        let place = (!name.is_empty()).then(|| Place { source: Arc::new(Source { name, text }), span });
        Self { message, help: (!help.is_empty()).then_some(help), place }
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = &self.place {
            write!(f, "{}, line {}: ", place.name(), place.line())?;
        }
        f.write_str(&self.message)?;
        self.help.iter().try_for_each(|help| write!(f, " ({help})"))
    }
}

impl core::error::Error for InputError {}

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
    /// That cell's pressure at `time`, in pascals.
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
    LeftOutOfBuild,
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
                "a source there withdraws more than the rock can give, so the pressure has run out; lower `withdraw`, \
                 end it sooner, or open a pressure boundary"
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
            Cause::Unstable(excess) => write!(
                f,
                "IMPES is unstable at t = {time} s: the step of {dt} s is {:.2} times its limit, and takes the saturation of \
                 {phase} out of bounds in cell {cell}, at ({x}, {y}, {z}) m",
                Figure(excess),
            ),
            Cause::LeftOutOfBuild => f.write_str("this case needs a build with the feature `full`"),
        }
    }
}

impl StepError {
    /// What to try.
    pub fn help(&self) -> &'static str {
        match self.cause {
            Cause::NoConvergence | Cause::Stalled(_) => self.reason.help(),
            Cause::Unstable(_) => {
                "shorten `time.step`, remove it so that steps follow the limit, or use the implicit scheme"
            }
            Cause::LeftOutOfBuild => "turn the default features of permeate-core on",
        }
    }
}

impl core::error::Error for StepError {}
