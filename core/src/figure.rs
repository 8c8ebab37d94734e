//! Numbers for people to read.

use alloc::format;
use core::fmt;

/// Shows a number to six significant digits, or to the format's precision, with no needless zeros.
///
/// ```
/// use permeate_core::Figure;
/// assert_eq!(format!("{} {:.2} {}", Figure(0.1 + 0.2), Figure(9.869e-14), Figure(1800.0)), "0.3 9.9e-14 1800");
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Figure(pub f64);

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let decimals = f.precision().unwrap_or(6).max(1) - 1;
        let rounded = format!("{:.decimals$e}", self.0).parse().unwrap_or(self.0) + 0.0;
        if rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs()) {
            write!(f, "{rounded}")
        } else {
            write!(f, "{rounded:e}")
        }
    }
}
