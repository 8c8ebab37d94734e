//! Eclipse's files, by the rules of syntax of OPM Flow. One parser reads whole decks and single include files.
//!
//! `keywords` says what follows each keyword, `cursor` cuts that into records, and `deck` gathers the keywords of a
//! file and its includes. `array` and `saturation_functions` read a field or a table from an `include` file.

pub mod array;
mod cursor;
mod deck;
mod include;
mod keywords;
mod record;
pub mod saturation_functions;
mod units;

pub use deck::{Deck, Keyword};
pub use include::is_eclipse;
pub use keywords::{ARRAYS, SECTIONS, is_among, is_array};
pub use record::{Items, Origin, Record, interpolate};
pub use units::{MILLIDARCY, Units};
