//! What one cell of a table holds.

use permeate_core::loading::is_unit;

/// How spreadsheets, pandas, R, MATLAB and loggers write a reading that was not taken. In lower case.
#[rustfmt::skip]
const MISSING: &[&str] = &[
    "nan", "-nan", "nan(ind)", "-nan(ind)", "1.#qnan", "-1.#ind", "na", "n/a", "n.a.", "n.a", "<na>", "#n/a", "#n/d", "#nv",
    "none", "null", "nil", "nd", "n.d.", "n/d", "n.m.", "missing", "<missing>", "-", "--", "---", "–", "—", "?", ".", "*",
];
pub const ONE_WAY: &str = "write decimals one way throughout, and nothing between thousands";

#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    Blank,
    Number(f64, Mark),
    Quantity(Box<Quantity>),
    Text(Box<str>),
}

/// A number that carries its unit, as `20%` does.
#[derive(Clone, Debug, PartialEq)]
pub struct Quantity {
    /// As it is shown: 20, for `20%`.
    pub value: f64,
    pub mark: Mark,
    pub unit: Box<str>,
    pub text: Box<str>,
}

/// What a number shows of its file's decimal mark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mark {
    Neither,
    Point,
    Comma,
    /// As `1.250`, which is read as a decimal.
    PointOrThousands,
    /// As `1,250`, likewise.
    CommaOrThousands,
}

/// Loggers and well logs write these for a reading that was not taken.
pub fn is_sentinel(value: f64) -> bool {
    [-999.0, -999.25, -9999.0, -99999.0].contains(&value)
}

/// Among other large negative numbers, −999 is a reading like the rest.
pub fn may_hold_sentinels(mut values: impl Iterator<Item = f64>) -> bool {
    values.all(|value| value > -100.0 || is_sentinel(value))
}

pub fn is_missing(text: &str) -> bool {
    let is_spreadsheet_error = text.starts_with('#') && text.ends_with(['!', '?']) && !text.contains(' ');
    is_spreadsheet_error || MISSING.iter().any(|marker| marker.eq_ignore_ascii_case(text))
}

/// Whether it could be the digits before a mark of thousands.
fn leads_thousands(digits: &str) -> bool {
    let digits = digits.trim_start_matches(['-', '+']);
    (1..=3).contains(&digits.len()) && !digits.starts_with('0') && digits.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_thousand(digits: &str) -> bool {
    digits.len() == 3 && digits.bytes().all(|byte| byte.is_ascii_digit())
}

/// A number with at most one mark, which is `mark`.
fn simple(text: &str, mark: char) -> Option<(f64, Mark)> {
    let value: f64 = if mark == '.' { text.parse() } else { text.replace(mark, ".").parse() }.ok()?;
    let [sure, doubtful] =
        if mark == '.' { [Mark::Point, Mark::PointOrThousands] } else { [Mark::Comma, Mark::CommaOrThousands] };
    match text.split_once(mark) {
        _ if value.is_nan() => None,
        None => Some((value, Mark::Neither)),
        Some((whole, part)) if mark == ',' && (whole.is_empty() || part.is_empty()) => None,
        Some((whole, part)) => Some((value, if is_thousand(part) && leads_thousands(whole) { doubtful } else { sure })),
    }
}

/// A number whose thousands are marked beyond doubt, as in `1 250`, `1,250.5` and `1.250.000`.
fn grouped(text: &str) -> Option<(f64, Mark)> {
    let between = text.chars().find(|c| ",.' ’\u{a0}\u{202f}\u{2009}".contains(*c))?;
    let (whole, decimal) = match text.char_indices().find(|&(_, c)| c != between && ",.".contains(c)) {
        Some((at, mark)) => (&text[..at], mark),
        None => (text, if between == '.' { ',' } else { '.' }),
    };
    let mut groups = whole.split(between);
    if !groups.next().is_some_and(leads_thousands) || !groups.all(is_thousand) {
        return None;
    }
    let (value, mark) = simple(&[&whole.replace(between, ""), &text[whole.len()..]].concat(), decimal)?;
    Some((
        value,
        [(',', Mark::Point), ('.', Mark::Comma)].iter().find(|(c, _)| *c == between).map_or(mark, |pair| pair.1),
    ))
}

pub fn number(text: &str) -> Option<(f64, Mark)> {
    simple(text, '.').or_else(|| {
        text.ends_with(|c: char| c.is_ascii_digit() || c == '.').then_some(())?;
        // A spreadsheet marks a number that is kept as text with an apostrophe. Fortran has a D for the E.
        let text = text.trim_start_matches('\'').replace(['−', '–'], "-").replace(['d', 'D'], "e");
        simple(&text, '.').or_else(|| simple(&text, ',')).or_else(|| grouped(&text))
    })
}

/// Whether they are 0, 1, 2… or 1, 2, 3…
pub fn counts_rows<'a>(cells: impl Iterator<Item = &'a Cell>) -> bool {
    let mut offsets = cells.enumerate().map(|(k, cell)| cell.number().map(|(value, _)| value - k as f64));
    offsets.next().is_some_and(|first| [Some(0.0), Some(1.0)].contains(&first) && offsets.all(|offset| offset == first))
}

impl Cell {
    pub fn of(text: &str) -> Self {
        let text = text.trim_matches(|c: char| c.is_whitespace() || "\u{feff}\u{200b}".contains(c));
        // This is how some exports keep a spreadsheet from changing a cell.
        let text = text.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"')).unwrap_or(text);
        let text = text.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\'')).unwrap_or(text);
        if text.is_empty() {
            return Self::Blank;
        }
        if let Some((value, mark)) = number(text) {
            return Self::Number(value, mark);
        }
        let starts_unit = |&(at, c): &(usize, char)| {
            let is_exponent = "eE".contains(c) && text[at + 1..].starts_with(|next: char| !next.is_alphabetic());
            c == '%' || (c.is_alphabetic() && !is_exponent)
        };
        let parts = text.char_indices().find(starts_unit).map(|(at, _)| text.split_at(at));
        match parts.and_then(|(digits, unit)| Some((number(digits.trim_end())?, unit))) {
            Some(((value, mark), unit)) if is_unit(unit) => {
                Self::Quantity(Box::new(Quantity { value, mark, unit: unit.into(), text: text.into() }))
            }
            _ => Self::Text(text.into()),
        }
    }

    pub fn number(&self) -> Option<(f64, Mark)> {
        match self {
            Self::Number(value, mark) => Some((*value, *mark)),
            Self::Quantity(quantity) => Some((quantity.value, quantity.mark)),
            Self::Blank | Self::Text(_) => None,
        }
    }

    pub fn is_number(&self) -> bool {
        self.number().is_some()
    }

    /// Text that does not stand for a missing reading.
    pub fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(&**text).filter(|text| !is_missing(text)) } else { None }
    }

    pub fn is_missing(&self) -> bool {
        matches!(self, Self::Text(text) if is_missing(text))
    }

    /// A number, or the mark of a missing one.
    pub fn is_reading(&self) -> bool {
        self.is_number() || self.is_missing()
    }

    /// Text that looks meant as a number, as `0.3x`, `<0.1` and `O.5` do.
    pub fn is_mistyped(&self) -> bool {
        self.text().is_some_and(|text| match text.chars().take(3).collect::<Vec<_>>()[..] {
            ['1'] | ['#', ..] | ['=', '=', ..] => false,
            ['=', _, ..] => true,
            [first, '.' | ',', digit] if first.is_alphabetic() => digit.is_numeric(),
            [first, ..] if first.is_alphabetic() => false,
            ref start => start.iter().any(|c| c.is_numeric()),
        })
    }

    pub fn is_word(&self) -> bool {
        self.text().is_some() && !self.is_mistyped()
    }

    /// For a cell that should be a number.
    pub fn mend(&self) -> &'static str {
        let text = self.text().unwrap_or_default();
        let starts_with_digit = text.starts_with(char::is_numeric);
        if text.starts_with('=') {
            "this formula was never calculated; open the file in a spreadsheet program, recalculate it and save it"
        } else if starts_with_digit && (text.contains(':') || text.matches(['-', '/']).count() == 2) {
            "dates and times of day are read only as the `time` of a measured series, and all written one way"
        } else if starts_with_digit && text.contains('*') && !text.ends_with('*') {
            "an Eclipse file needs its keyword above the numbers, and a slash after them"
        } else if text.chars().all(|c| c.is_ascii_digit() || " ,.-".contains(c)) {
            ONE_WAY
        } else {
            "write a plain number there; if the row is a remark, start it with #"
        }
    }

    pub fn shown(&self) -> String {
        match self {
            Self::Blank => String::new(),
            Self::Number(value, Mark::PointOrThousands) => format!("{value:.3}"),
            Self::Number(value, Mark::CommaOrThousands) => format!("{value:.3}").replace('.', ","),
            Self::Number(value, Mark::Comma) => value.to_string().replace('.', ","),
            Self::Number(value, _) => value.to_string(),
            Self::Quantity(quantity) => quantity.text.to_string(),
            Self::Text(text) => text.to_string(),
        }
    }
}
