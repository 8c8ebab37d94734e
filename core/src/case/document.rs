//! A TOML document in which every key and value remembers its place, and overrides to it.

use alloc::{borrow::ToOwned, format, string::String, sync::Arc, vec::Vec};
use core::ops::Range;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::Source;
use crate::{Error, Place};

/// Room for decades of monthly rates in a thousand wells.
const MAX_BYTES: usize = 32 << 20;

#[derive(Clone)]
pub(super) struct Node {
    pub place: Place,
    pub value: Value,
}

#[derive(Clone)]
pub(super) enum Value {
    Integer(i64),
    Float(f64),
    Text(String),
    Flag(bool),
    Date,
    List(Vec<Node>),
    Table(Vec<Entry>),
}

#[derive(Clone)]
pub(super) struct Entry {
    pub key: String,
    pub key_place: Place,
    pub node: Node,
}

/// Turns spans within a stretch of a source into places.
struct Locator {
    source: Arc<Source>,
    start: usize,
}

impl Locator {
    fn place(&self, span: Range<usize>) -> Place {
        Place { source: self.source.clone(), span: self.start + span.start..self.start + span.end }
    }

    fn table(&self, table: &DeTable) -> Value {
        let entry = |(key, value): (&Spanned<toml::de::DeString>, _)| Entry {
            key: (**key.get_ref()).to_owned(),
            key_place: self.place(key.span()),
            node: self.node(value),
        };
        let mut entries: Vec<Entry> = table.iter().map(entry).collect();
        entries.sort_unstable_by_key(|entry| entry.key_place.span.start);
        Value::Table(entries)
    }

    fn node(&self, value: &Spanned<DeValue>) -> Node {
        let float = |digits: &str| Value::Float(digits.parse().unwrap_or(f64::NAN));
        let converted = match value.get_ref() {
            DeValue::String(text) => Value::Text((**text).to_owned()),
            DeValue::Integer(n) => {
                i64::from_str_radix(n.as_str(), n.radix()).map_or_else(|_| float(n.as_str()), Value::Integer)
            }
            DeValue::Float(x) => float(x.as_str()),
            DeValue::Boolean(flag) => Value::Flag(*flag),
            DeValue::Datetime(_) => Value::Date,
            DeValue::Array(items) => Value::List(items.iter().map(|item| self.node(item)).collect()),
            DeValue::Table(table) => self.table(table),
        };
        Node { place: self.place(value.span()), value: converted }
    }

    fn syntax_error(&self, error: &toml::de::Error) -> Error {
        let place = self.place(error.span().unwrap_or(0..0));
        let error = place.error(format!("this is not valid TOML: {}", error.message()));
        let line = place.text().lines().nth(place.line() - 1).unwrap_or("");
        let value = line.split('#').next().and_then(|code| code.split_once('=')).map_or("", |(_, value)| value.trim());
        if line.contains(|c: char| (c.is_whitespace() && !c.is_ascii()) || "\u{200b}\u{feff}".contains(c)) {
            error.with_help("this line has a no-break or invisible space, as web pages do; type its spaces again")
        } else if line.trim_start().starts_with("```") {
            error.with_help("remove the ``` lines, which only frame the case on a page")
        } else if value.contains('\\') && value.contains('$') {
            error.with_help("put text with formulas in single quotes, where a backslash is only a backslash")
        } else if value.starts_with('\'') && value.matches('\'').count() > 2 {
            error.with_help("put text with an apostrophe between three single quotes at each end")
        } else if value.contains('\\') {
            error.with_help("part folders with /, or put the path in single quotes")
        } else if value.contains(['“', '”', '‘', '’']) {
            error.with_help("use straight quotes: \"")
        } else if value.starts_with(|c: char| c.is_ascii_digit()) && value.contains(',') {
            error.with_help("write decimals with a point, and lists in [brackets]")
        } else if value.starts_with(char::is_alphanumeric)
            && value.contains(|c: char| c.is_alphanumeric() && !c.is_ascii_digit())
        {
            error.with_help(format!("words and quantities with units go in quotes: \"{value}\""))
        } else {
            error
        }
    }
}

impl Node {
    pub fn parse(name: &str, text: &str) -> Result<Self, Error> {
        if text.len() > MAX_BYTES {
            let error = Error::new(format!("{name} is larger than the {} MiB that a case may be", MAX_BYTES >> 20));
            return Err(error.with_help("put long lists in a data file"));
        }
        let text = text.trim_start_matches('\u{feff}');
        let locator = Locator { source: Arc::new(Source { name: name.into(), text: text.into() }), start: 0 };
        let table = DeTable::parse(text).map_err(|error| locator.syntax_error(&error))?;
        Ok(Self { place: locator.place(0..0), value: locator.table(table.get_ref()) })
    }

    pub fn overridden(name: &str, text: &str, overrides: &[&str]) -> Result<Self, Error> {
        let mut document = Self::parse(name, text)?;
        overrides.iter().try_for_each(|assignment| document.set(assignment)).map(|()| document)
    }

    /// Applies `KEY=VALUE`.
    pub fn set(&mut self, assignment: &str) -> Result<(), Error> {
        let Assignment { path, value } = Assignment::parse(assignment)?;
        self.descendant(&path).map(|node| *node = value)
    }

    /// What a path of keys leads to. Entries that are missing are made, as empty tables.
    pub fn descendant(&mut self, path: &[(&str, Place)]) -> Result<&mut Self, Error> {
        path.iter().try_fold(self, |node, (key, place)| node.child(key, place.clone()))
    }

    /// A table's entry, made if need be; or a list's item, by its `name` or its number from 1.
    fn child(&mut self, key: &str, place: Place) -> Result<&mut Self, Error> {
        match &mut self.value {
            Value::Table(entries) => {
                let index = entries.iter().position(|entry| entry.key == key).unwrap_or_else(|| {
                    let node = Self { place: place.clone(), value: Value::Table(Vec::new()) };
                    entries.push(Entry { key: key.into(), key_place: place, node });
                    entries.len() - 1
                });
                Ok(&mut entries[index].node)
            }
            Value::List(items) => {
                let numbered = key.parse::<usize>().ok().filter(|n| (1..=items.len()).contains(n)).map(|n| n - 1);
                let Some(index) = items.iter().position(|item| item.name() == Some(key)).or(numbered) else {
                    let names: String = items.iter().filter_map(Self::name).map(|name| format!("{name}, ")).collect();
                    let error = place.error(format!("the list has no item `{key}`"));
                    return Err(error.with_help(format!("use {names}a number from 1 to {}", items.len())));
                };
                Ok(&mut items[index])
            }
            _ => Err(place
                .error(format!("`{key}` follows a key that holds a plain value"))
                .with_help("set that key as a whole")),
        }
    }

    /// A table's entry.
    pub fn get(&self, key: &str) -> Option<&Self> {
        let Value::Table(entries) = &self.value else { return None };
        Some(&entries.iter().find(|entry| entry.key == key)?.node)
    }

    pub fn name(&self) -> Option<&str> {
        if let Value::Text(name) = &self.get("name")?.value { Some(name) } else { None }
    }
}

impl Entry {
    pub fn new(key: &str, node: Node) -> Self {
        Self { key: key.into(), key_place: node.place.clone(), node }
    }
}

/// `KEY=VALUE`, taken apart.
pub(super) struct Assignment<'a> {
    /// Each part of the dotted key.
    pub path: Vec<(&'a str, Place)>,
    pub value: Node,
}

impl<'a> Assignment<'a> {
    /// Shells strip quotes, so a value that is not TOML counts as text.
    pub fn parse(assignment: &'a str) -> Result<Self, Error> {
        let source = Arc::new(Source { name: "--set".into(), text: assignment.into() });
        let whole = Locator { source: source.clone(), start: 0 };
        let Some((key, value)) = assignment.split_once('=').filter(|(key, _)| key.len() <= 200) else {
            let error = whole.place(0..assignment.len()).error("an override has the form KEY=VALUE");
            return Err(error.with_help("for example, time.end=60"));
        };
        let locator = Locator { source, start: assignment.len() - value.trim_start().len() };
        let value = value.trim();
        let value = match DeValue::parse(value) {
            Ok(parsed) => locator.node(&parsed),
            Err(error) if value.starts_with(['[', '{', '"', '\'']) => return Err(locator.syntax_error(&error)),
            Err(_) => Node { place: locator.place(0..value.len()), value: Value::Text(value.into()) },
        };
        let (mut path, mut start) = (Vec::new(), 0);
        for segment in key.split('.') {
            path.push((segment.trim().trim_matches('"'), whole.place(start..start + segment.len())));
            start += segment.len() + 1;
        }
        Ok(Self { path, value })
    }
}
