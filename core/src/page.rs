//! What the engines of a web page leave out, to be smaller. Every other build has it all.

use core::sync::atomic::{AtomicBool, Ordering};

use crate::Error;

/// The page's engines have no files, ranks, checkpoints or `permeate check`.
pub(crate) const IN_PAGE: bool = cfg!(in_page);

/// The engine that a page downloads first has only what most of the built-in lessons use.
pub(crate) const FOR_LESSONS: bool = cfg!(for_lessons);

static IS_OUTGROWN: AtomicBool = AtomicBool::new(false);

/// Begins the reader of something that few lessons use, and so keeps the rest of it out of the first download.
/// A function would not do that unless it were inlined.
macro_rules! beyond_lessons {
    () => {
        if $crate::FOR_LESSONS {
            return Err($crate::page::outgrown());
        }
    };
}
pub(crate) use beyond_lessons;

pub(crate) fn outgrown() -> Error {
    IS_OUTGROWN.store(true, Ordering::Relaxed);
    Error::new("this case needs the full engine")
}

/// As [`char::is_alphanumeric`]. Unicode's tables are large, so a name outside ASCII is beyond the lessons.
pub(crate) fn is_alphanumeric(character: char) -> bool {
    if !FOR_LESSONS {
        return character.is_alphanumeric();
    }
    IS_OUTGROWN.fetch_or(!character.is_ascii(), Ordering::Relaxed);
    character.is_ascii_alphanumeric()
}

/// Whether a case has needed more than this engine has, since it was last asked. The error alone would not do, as a
/// reader may pass over it or word it anew.
pub fn was_outgrown() -> bool {
    IS_OUTGROWN.swap(false, Ordering::Relaxed)
}
