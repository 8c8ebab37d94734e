//! Typed access to a document, with errors that name the key, point at it and suggest a mend.

use alloc::{format, string::String, vec::Vec};

use super::document::{Entry, Node, Value};
use super::range::Range;
use super::units::{self, Kind};
use crate::{DataFiles, InputError, Place};

pub(super) type Result<T> = core::result::Result<T, InputError>;

/// A value, and the dotted key that leads to it.
#[derive(Clone)]
pub(super) struct Item<'a> {
    node: &'a Node,
    files: Option<&'a dyn DataFiles>,
    pub path: String,
}

/// A table whose keys are all known.
pub(super) struct Section<'a> {
    pub item: Item<'a>,
    entries: &'a [Entry],
}

impl<'a> Item<'a> {
    pub fn root(node: &'a Node, files: Option<&'a dyn DataFiles>) -> Self {
        Self { node, files, path: String::new() }
    }

    /// What opens the file that this names.
    pub fn files(&self) -> Result<&'a dyn DataFiles> {
        self.files.ok_or_else(|| {
            self.error("names a file, but files cannot be opened here").with_help("put the numbers in the case itself")
        })
    }

    pub fn place(&self) -> Place {
        self.node.place.clone()
    }

    /// `complaint` continues a sentence that starts with the key.
    pub fn error(&self, complaint: impl AsRef<str>) -> InputError {
        let subject = if self.path.is_empty() { "the case".into() } else { format!("`{}`", self.path) };
        self.node.place.error(format!("{subject} {}", complaint.as_ref()))
    }

    fn expected(&self, wanted: &str) -> InputError {
        let found = match self.node.value {
            Value::Integer(_) | Value::Float(_) => "a number",
            Value::Text(_) => "text",
            Value::Flag(_) => "true or false",
            Value::Date => "a date",
            Value::List(_) => "a list",
            Value::Table(_) => "a table",
        };
        self.error(format!("must be {wanted}, not {found}"))
    }

    pub fn is_table(&self) -> bool {
        matches!(self.node.value, Value::Table(_))
    }

    pub fn is_list(&self) -> bool {
        matches!(self.node.value, Value::List(_))
    }

    pub fn text(&self) -> Result<&'a str> {
        if let Value::Text(text) = &self.node.value { Ok(text) } else { Err(self.expected("text in quotes")) }
    }

    pub fn flag(&self) -> Result<bool> {
        if let Value::Flag(flag) = self.node.value { Ok(flag) } else { Err(self.expected("true or false")) }
    }

    pub fn integer(&self, low: i64, high: i64) -> Result<i64> {
        match self.node.value {
            Value::Integer(n) if (low..=high).contains(&n) => Ok(n),
            Value::Float(x) if x == x as i64 as f64 && (low..=high).contains(&(x as i64)) => Ok(x as i64),
            _ => Err(self.error(format!("must be a whole number from {low} to {high}"))),
        }
    }

    /// A number in SI units, or text with a unit.
    pub fn quantity(&self, kind: Kind, range: Range) -> Result<f64> {
        self.scaled_quantity(kind, range, None)
    }

    /// As [`Self::quantity`], with plain numbers in a unit of the given size.
    pub fn scaled_quantity(&self, kind: Kind, range: Range, unit: Option<f64>) -> Result<f64> {
        let (value, has_unit) = match &self.node.value {
            Value::Integer(n) => (*n as f64 * unit.unwrap_or(1.0), unit.is_some()),
            Value::Float(x) => (*x * unit.unwrap_or(1.0), unit.is_some()),
            Value::Text(text) => {
                (units::quantity(text, kind).map_err(|error| self.wrap(&error))?, text.trim().parse::<f64>().is_err())
            }
            _ => return Err(self.expected(kind.name)),
        };
        range.check(value, kind, has_unit).map_err(|fault| self.error(fault.complaint).with_help(fault.help))
    }

    /// The size in SI units of the unit that this names.
    pub fn unit(&self, kind: Kind) -> Result<f64> {
        units::factor(self.text()?, kind).map_err(|error| self.wrap(&error))
    }

    fn wrap(&self, error: &InputError) -> InputError {
        self.error(format!("cannot be read: {}", error.message())).with_help(error.help().unwrap_or_default())
    }

    pub fn list(&self) -> Result<Vec<Self>> {
        let Value::List(nodes) = &self.node.value else { return Err(self.expected("a list")) };
        Ok(nodes
            .iter()
            .zip(1..)
            .map(|(node, n)| Self { node, files: self.files, path: format!("{}.{n}", self.path) })
            .collect())
    }

    /// A list, or a lone value that stands for one.
    pub fn one_or_more(&self) -> Result<Vec<Self>> {
        if self.is_list() { self.list() } else { Ok(alloc::vec![self.clone()]) }
    }

    /// The tables of `[[key]]`.
    pub fn repeated(&self) -> Result<Vec<Self>> {
        self.list().map_err(|error| error.with_help(format!("start each with [[{}]], in double brackets", self.path)))
    }

    /// A value for each of x, y and z.
    pub fn triple<T>(&self, read: impl Fn(&Self) -> Result<T>) -> Result<[T; 3]> {
        match self.list().as_deref() {
            Ok([x, y, z]) => Ok([read(x)?, read(y)?, read(z)?]),
            _ => Err(self.error("must be a list of three values, for x, y and z")),
        }
    }

    pub fn point(&self) -> Result<[f64; 3]> {
        self.triple(|item| item.quantity(units::LENGTH, Range::Any))
    }

    /// The index of the option that this names.
    pub fn choice(&self, options: &[&str]) -> Result<usize> {
        let text = self.text()?;
        let known = options.iter().position(|option| *option == text);
        known.ok_or_else(|| self.error(format!("cannot be \"{text}\"")).with_help(suggest(text, options, "choices")))
    }

    /// A table with any keys.
    pub fn open_section(&self) -> Result<Section<'a>> {
        let Value::Table(entries) = &self.node.value else { return Err(self.expected("a table")) };
        Ok(Section { item: self.clone(), entries })
    }

    /// A table with no keys but these.
    pub fn section(&self, keys: &[&str]) -> Result<Section<'a>> {
        self.keyed_by("key", "keys", keys)
    }

    /// A table whose keys are names of something, such as phases.
    pub fn keyed_by(&self, noun: &str, plural: &str, keys: &[&str]) -> Result<Section<'a>> {
        let section = self.open_section()?;
        let Some(stranger) = section.entries.iter().find(|entry| !keys.contains(&entry.key.as_str())) else {
            return Ok(section);
        };
        let within = if self.path.is_empty() { String::new() } else { format!(" in `{}`", self.path) };
        let error = stranger.key_place.error(format!("unknown {noun} `{}`{within}", stranger.key));
        Err(error.with_help(suggest(&stranger.key, keys, plural)))
    }

    /// A table whose other keys depend on what its `tag` names. Gives the index of that variant.
    pub fn variant(&self, tag: &str, variants: &[(&str, &[&str])]) -> Result<(usize, Section<'a>)> {
        let names: Vec<&str> = variants.iter().map(|(name, _)| *name).collect();
        let section = self.open_section()?;
        let Some(chosen) = section.get(tag) else {
            // A misspelt tag is a better thing to report than a missing one.
            self.section(&variants.iter().flat_map(|(_, keys)| keys.iter().copied()).chain([tag]).collect::<Vec<_>>())?;
            return Err(self
                .error(format!("needs `{tag}`"))
                .with_help(format!("the choices are {}", names.join(", "))));
        };
        let index = chosen.choice(&names)?;
        Ok((index, self.section(&[&[tag], variants[index].1].concat())?))
    }
}

impl<'a> Section<'a> {
    pub fn get(&self, key: &str) -> Option<Item<'a>> {
        self.entries.iter().find(|entry| entry.key == key).map(|entry| self.child(entry))
    }

    fn child(&self, entry: &'a Entry) -> Item<'a> {
        let dot = if self.item.path.is_empty() { "" } else { "." };
        Item { node: &entry.node, files: self.item.files, path: format!("{}{dot}{}", self.item.path, entry.key) }
    }

    pub fn items(&self) -> impl Iterator<Item = Item<'a>> {
        self.entries.iter().map(|entry| self.child(entry))
    }

    pub fn require(&self, key: &str) -> Result<Item<'a>> {
        self.get(key).ok_or_else(|| self.item.error(format!("needs `{key}`")))
    }

    pub fn optional<T>(&self, key: &str, read: impl FnOnce(&Item<'a>) -> Result<T>) -> Result<Option<T>> {
        self.get(key).as_ref().map(read).transpose()
    }

    pub fn quantity(&self, key: &str, kind: Kind, range: Range) -> Result<f64> {
        self.require(key)?.quantity(kind, range)
    }

    pub fn optional_quantity(&self, key: &str, kind: Kind, range: Range) -> Result<Option<f64>> {
        self.optional(key, |item| item.quantity(kind, range))
    }

    /// The one of `keys` that is given, and its index among them.
    pub fn one_of(&self, keys: &[&str]) -> Result<(usize, Item<'a>)> {
        let mut given = keys.iter().enumerate().filter_map(|(index, key)| Some((index, self.get(key)?)));
        match (given.next(), given.next()) {
            (Some(only), None) => Ok(only),
            (Some((_, first)), Some((_, second))) => {
                Err(second.error(format!("cannot stand beside `{}`", first.path)).with_help("remove one of the two"))
            }
            _ => Err(self.item.error(format!("needs one of `{}`", keys.join("`, `")))),
        }
    }
}

fn suggest(word: &str, known: &[&str], plural: &str) -> String {
    let word = word.to_ascii_lowercase();
    let nearest = known.iter().map(|known| (edit_distance(&word, &known.to_ascii_lowercase()), known)).min();
    let all = format!("the {plural} here are {}", if known.is_empty() { "none".into() } else { known.join(", ") });
    match nearest {
        Some((distance, near)) if distance <= near.len().div_ceil(3) || near.starts_with(&word) => {
            format!("did you mean `{near}`? {}{}", all[..1].to_ascii_uppercase(), &all[1..])
        }
        _ => all,
    }
}

/// Levenshtein's distance. The crates that offer it need the standard library.
fn edit_distance(a: &str, b: &str) -> usize {
    let mut row: Vec<usize> = (0..=b.len()).collect();
    for (i, x) in a.bytes().take(100).enumerate() {
        let mut diagonal = core::mem::replace(&mut row[0], i + 1);
        for (j, y) in b.bytes().enumerate() {
            let best = (diagonal + usize::from(x != y)).min(row[j] + 1).min(row[j + 1] + 1);
            diagonal = core::mem::replace(&mut row[j + 1], best);
        }
    }
    row[b.len()]
}
