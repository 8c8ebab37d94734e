//! A keyword's record: the items up to a slash.

use std::fmt;
use std::ops::Range;
use std::rc::Rc;

use permeate_core::Error;

use crate::{Result, excerpt, fault};

/// Of a record that is not an array or a table.
pub const MOST_ITEMS: usize = 100;
const MOST_ROWS: usize = 10_000;

pub struct File {
    pub name: String,
    pub text: String,
}

/// A line of a file.
#[derive(Clone)]
pub struct Origin {
    pub file: Rc<File>,
    pub line: usize,
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, line {}", self.file.name, self.line)
    }
}

impl Origin {
    pub fn fault(&self, complaint: &str, help: &str) -> Error {
        fault(format!("{self}: {complaint}"), help)
    }
}

pub struct Record {
    pub keyword: Rc<str>,
    pub origin: Origin,
    /// In its file's text, without the slash.
    pub span: Range<usize>,
}

/// A line up to its comment or its slash, and whether it has a slash.
pub fn code(line: &str) -> (&str, bool) {
    let (bytes, mut quote) = (line.as_bytes(), None);
    for (at, &byte) in bytes.iter().enumerate() {
        match (byte, quote) {
            (b'\'' | b'"', None) => quote = Some(byte),
            (_, Some(open)) if byte == open => quote = None,
            (b'/', None) => return (&line[..at], true),
            (b'-', None) if bytes.get(at + 1) == Some(&b'-') => return (&line[..at], false),
            _ => {}
        }
    }
    (line, false)
}

pub fn words(code: &str) -> impl Iterator<Item = &str> {
    let mut quote = None;
    let parts = move |c: char| {
        quote = if quote == Some(c) { None } else { quote.or(['\'', '"'].contains(&c).then_some(c)) };
        quote.is_none() && (c.is_whitespace() || c == ',')
    };
    code.split(parts).filter(|word| !word.is_empty())
}

fn parse_number(word: &str) -> Option<f64> {
    word.parse().or_else(|_| word.replace(['d', 'D'], "e").parse()).ok().filter(|value: &f64| value.abs() < 1e30)
}

/// Between points in rising order, and level beyond them.
pub fn interpolate(points: &[[f64; 2]], at: f64) -> f64 {
    let above = points.partition_point(|point| point[0] <= at);
    let [[x0, y0], [x1, y1]] = [above.max(1) - 1, above.min(points.len() - 1)].map(|index| points[index]);
    if x1 > x0 { y0 + (y1 - y0) * (at - x0) / (x1 - x0) } else { y0 }
}

/// `count*value`.
pub struct Run<T = f64> {
    pub count: u64,
    pub value: T,
    pub line: usize,
}

/// Of a table.
#[derive(Clone)]
pub struct Row {
    pub values: Vec<f64>,
    pub line: usize,
}

impl Record {
    pub fn fault(&self, complaint: &str, help: &str) -> Error {
        self.origin.fault(&format!("{} {complaint}", self.keyword), help)
    }

    pub fn fault_at(&self, line: usize, complaint: &str, help: &str) -> Error {
        Origin { line, ..self.origin.clone() }.fault(&format!("{} {complaint}", self.keyword), help)
    }

    /// Items that are left to their defaults have no text.
    fn runs(&self) -> impl Iterator<Item = Run<Option<&str>>> {
        let lines = (self.origin.line..).zip(self.origin.file.text[self.span.clone()].lines());
        lines.flat_map(|(line, text)| {
            words(code(text).0).map(move |word| {
                let repeated = word.split_once('*').and_then(|(count, text)| Some((count.parse().ok()?, text)));
                let (count, text) = repeated.unwrap_or((1, word));
                Run { count, value: (!text.is_empty()).then(|| text.trim_matches(['\'', '"']).trim()), line }
            })
        })
    }

    pub fn is_empty(&self) -> bool {
        self.runs().next().is_none()
    }

    /// One that is left to its default is NaN.
    pub fn numbers(&self) -> impl Iterator<Item = Result<Run>> {
        self.runs().map(|Run { count, value, line }| {
            let Some(text) = value.filter(|&text| text != "*") else { return Ok(Run { count, value: f64::NAN, line }) };
            let help = "check that the record above it ends with a slash";
            let refusal = || self.fault_at(line, &format!("has `{}` where a number must be", excerpt(text)), help);
            Ok(Run { count, value: parse_number(text).ok_or_else(refusal)?, line })
        })
    }

    /// Gives each number and its line to `take`, and says how many there were.
    pub fn each_number(&self, most: usize, mut take: impl FnMut(f64, usize)) -> Result<usize> {
        let mut total = 0_u64;
        for run in self.numbers() {
            let Run { count, value, line } = run?;
            total = total.saturating_add(count);
            if total > most as u64 {
                let help = "check the counts before its stars; decimals take a point, not a comma";
                return Err(self.fault_at(line, &format!("has more than the {most} values that it may"), help));
            }
            (0..count).for_each(|_| take(value, line));
        }
        Ok(total as usize)
    }

    /// Rows of so many numbers. What is left to its default is interpolated along the first column.
    pub fn table(&self, width: usize) -> Result<Vec<Row>> {
        let mut rows: Vec<Row> = Vec::new();
        let count = self.each_number(width * MOST_ROWS, |value, line| match rows.last_mut() {
            Some(row) if row.values.len() < width => row.values.push(value),
            _ => rows.push(Row { values: vec![value], line }),
        })?;
        let help = format!("give two rows or more in order, of {width} numbers each, with points for decimals");
        if rows.len() < 2 || !count.is_multiple_of(width) {
            return Err(self.fault(&format!("has {count} numbers"), &help));
        }
        let rises = |pair: &[Row]| pair[1].values[0] > pair[0].values[0];
        if let Some(pair) = rows.windows(2).find(|pair| !rises(pair)) {
            return Err(self.fault_at(pair[1].line, "does not rise in its first column", &help));
        }
        for column in 1..width {
            let points = rows.iter().map(|row| [row.values[0], row.values[column]]);
            let given: Vec<[f64; 2]> = points.filter(|[_, value]| !value.is_nan()).collect();
            if let Some(end) = [&rows[0], &rows[rows.len() - 1]].iter().find(|row| row.values[column].is_nan()) {
                let help = "give it";
                return Err(self.fault_at(end.line, "leaves a value to its default in its first or last row", help));
            }
            rows.iter_mut().for_each(|row| row.values[column] = interpolate(&given, row.values[0]));
        }
        Ok(rows)
    }

    /// It may have no more than `known` of them, but for defaults.
    pub fn items(&self, known: usize) -> Result<Items<'_>> {
        let texts: Vec<_> = self
            .runs()
            .flat_map(|run| std::iter::repeat_n(run.value, run.count.min(999) as usize))
            .take(MOST_ITEMS)
            .collect();
        match texts.iter().skip(known).position(Option::is_some) {
            Some(extra) => Err(self.fault(
                &format!("has an item {}, but only {known} are supported", known + extra + 1),
                "remove it, and check that each record ends with a slash",
            )),
            None => Ok(Items { record: self, texts }),
        }
    }
}

/// They count from 1, as in the manuals.
pub struct Items<'a> {
    pub record: &'a Record,
    texts: Vec<Option<&'a str>>,
}

impl Items<'_> {
    pub fn text(&self, item: usize) -> Option<&str> {
        self.texts.get(item - 1).copied().flatten()
    }

    pub fn fault(&self, item: usize, complaint: &str, help: &str) -> Error {
        let shown = self.text(item).map_or("left to its default".into(), |text| format!("`{}`", excerpt(text)));
        self.record.fault(&format!("item {item} is {shown}, {complaint}"), help)
    }

    /// In upper case.
    pub fn word(&self, item: usize, default: &str) -> String {
        self.text(item).filter(|text| !["", "*"].contains(text)).unwrap_or(default).to_ascii_uppercase()
    }

    /// One of some choices, of which the first is the default.
    pub fn choice(&self, item: usize, choices: &[&'static str]) -> Result<&'static str> {
        let word = self.word(item, choices[0]);
        let found = choices.iter().copied().find(|choice| *choice == word);
        found.ok_or_else(|| {
            self.fault(item, "which is not supported", &format!("the choices are {}", choices.join(", ")))
        })
    }

    pub fn number(&self, item: usize) -> Result<Option<f64>> {
        let text = self.text(item).filter(|&text| text != "*");
        text.map(|text| parse_number(text).ok_or_else(|| self.fault(item, "but must be a number", "give one")))
            .transpose()
    }

    pub fn required(&self, item: usize) -> Result<f64> {
        self.number(item)?.ok_or_else(|| self.fault(item, "but has none", "give it a value"))
    }

    /// From 1 to `most`. As in Eclipse, 0 or less stands for the default.
    pub fn index(&self, item: usize, most: usize) -> Result<Option<usize>> {
        match self.number(item)? {
            Some(value) if value.fract() != 0.0 || value > most as f64 => {
                Err(self.fault(item, &format!("but must be a whole number from 1 to {most}"), "mend it"))
            }
            value => Ok(value.filter(|&value| value > 0.0).map(|value| value as usize)),
        }
    }

    pub fn required_index(&self, item: usize, most: usize) -> Result<usize> {
        self.index(item, most)?
            .ok_or_else(|| self.fault(item, &format!("but must be from 1 to {most}"), "give it a value"))
    }

    /// Refuses any value but 0, which means that a feature is off.
    pub fn refuse(&self, item: usize, feature: &str) -> Result<()> {
        match self.number(item)? {
            None | Some(0.0) => Ok(()),
            _ => Err(self.fault(item, &format!("but {feature} is not supported"), "leave it to its default, with 1*")),
        }
    }
}
