//! What can go wrong, whose doing it is, and where in the user's input.

mod step;

use alloc::{format, string::String, sync::Arc, vec::Vec};
use core::{fmt, ops::Range};

pub use step::StepError;
pub(crate) use step::{Cause, Law, Reason};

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

    pub(crate) fn error(&self, message: impl Into<String>) -> Error {
        Error::new(message).at(self)
    }
}

/// Where the cause of an [`Error`] lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// In a case, its files or the arguments. Trying again as it is cannot help.
    Input,
    /// In the machine: its disk, memory, threads or MPI.
    System,
    /// In the numerics: a sound case has a step that does not converge.
    Solver,
    /// The run was asked to stop, and can be resumed.
    Interrupted,
}

impl ErrorKind {
    /// In the order of their numbers, which travel between ranks.
    const ALL: [Self; 4] = [Self::Input, Self::System, Self::Solver, Self::Interrupted];
}

/// What went wrong, with where it is and how to mend it. Warnings have the same form.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    help: Option<String>,
    place: Option<Place>,
}

impl Error {
    /// A mistake in the input that belongs to no line of the case.
    pub fn new(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Input, message: message.into(), help: None, place: None }
    }

    /// Puts the cause elsewhere than in the input.
    #[must_use]
    pub fn with_kind(self, kind: ErrorKind) -> Self {
        Self { kind, ..self }
    }

    /// Adds the way to mend it.
    #[must_use]
    pub fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Where the cause lies.
    pub fn kind(&self) -> ErrorKind {
        self.kind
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

    /// The message and the help as one sentence, as `summary.json` holds them.
    #[doc(hidden)]
    pub fn sentence(&self) -> String {
        self.help().map_or(self.message.clone(), |help| format!("{}; {help}", self.message))
    }

    pub(crate) fn at(self, place: &Place) -> Self {
        Self { place: Some(place.clone()), ..self }
    }

    /// The form in which it travels between ranks: the kind, the span, then four texts, each after its length.
    pub(crate) fn pack(&self) -> Vec<u64> {
        let place = self.place.as_ref();
        let span = place.map_or(0..0, Place::span);
        let mut words = alloc::vec![self.kind as u64, span.start as u64, span.end as u64];
        for text in [Some(self.message()), self.help(), place.map(Place::name), place.map(Place::text)] {
            words.push(text.map_or(0, str::len) as u64);
            words.extend(text.unwrap_or("").bytes().map(u64::from));
        }
        words
    }

    pub(crate) fn unpack_first(words: &[u64]) -> Self {
        let span = words[1] as usize..words[2] as usize;
        let mut rest = words[3..].iter();
        let [message, help, name, text] = [(); 4].map(|()| {
            let length = rest.next().map_or(0, |&length| length as usize);
            String::from_utf8(rest.by_ref().take(length).map(|&byte| byte as u8).collect()).unwrap_or_default()
        });
        let place = (!name.is_empty()).then(|| Place { source: Arc::new(Source { name, text }), span });
        Self { kind: ErrorKind::ALL[words[0] as usize], message, help: (!help.is_empty()).then_some(help), place }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = &self.place {
            write!(f, "{}, line {}: ", place.name(), place.line())?;
        }
        f.write_str(&self.message)?;
        self.help.iter().try_for_each(|help| write!(f, " ({help})"))
    }
}

impl core::error::Error for Error {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_crosses_between_ranks_whole() {
        let source = Arc::new(Source { name: "flood.toml".into(), text: "a = 1\nφ = 2".into() });
        for kind in ErrorKind::ALL {
            let sent = Place { source: source.clone(), span: 6..8 }.error("no φ").with_help("mend").with_kind(kind);
            let received = Error::unpack_first(&sent.pack());
            assert_eq!((received.kind(), format!("{received}")), (kind, "flood.toml, line 2: no φ (mend)".into()));
        }
    }
}
