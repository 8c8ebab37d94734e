//! Entries of the form `key values;` and `key { entries }`.

use std::rc::Rc;

use permeate_core::Error;

use super::lists::{PUNCTUATION, Reader};
use crate::cursor::Cursor;
use crate::{Result, fault};

const MAX_DEPTH: usize = 32;
const MAX_VALUES: usize = 100_000;

/// One item of an entry.
#[derive(Clone, Debug)]
pub enum Value {
    /// Or a quoted text.
    Word(String),
    /// Or a whole number.
    Number(f64),
    /// In square brackets, unless those list the powers of the base units.
    Unit(String),
    /// In round or square brackets.
    List(Rc<[Value]>),
    /// In braces.
    Dictionary(Rc<Dictionary>),
    /// What follows `List<type>`.
    Field(Field),
}

/// A value of `width` numbers for each cell or face.
#[derive(Clone, Debug)]
pub struct Field {
    /// Numbers in each value.
    pub width: usize,
    /// Unless one value stands for any number of them.
    pub count: Option<u64>,
    values: Rc<[f64]>,
}

impl Field {
    /// Every number as the file has it, which may be one value for all.
    pub(super) fn stored(&self) -> &[f64] {
        &self.values
    }

    /// The value at an index below the count.
    pub fn at(&self, index: usize) -> &[f64] {
        if self.values.len() == self.width { &self.values } else { &self.values[index * self.width..][..self.width] }
    }
}

/// Keys and their values, in the order of the file.
#[derive(Clone, Debug)]
pub struct Dictionary {
    /// The file and the keys that lead here.
    pub path: String,
    /// A directive such as `#include` is a key with no values.
    pub entries: Vec<(String, Vec<Value>)>,
}

impl Dictionary {
    /// Reads a whole file.
    ///
    /// # Errors
    /// If it is damaged.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self> {
        Self::read(&mut open(name, bytes)?, name, 0)
    }

    /// Reads a file that is one list of pairs, as OpenFOAM's tables are.
    ///
    /// # Errors
    /// If it is anything else.
    pub fn parse_pairs(name: &str, bytes: &[u8]) -> Result<Vec<[f64; 2]>> {
        let mut values = Vec::new();
        open(name, bytes)?.scalars(2, |value| values.push(value))?;
        Ok(values.as_chunks().0.to_vec())
    }

    /// Reads up to the closing brace, or at depth 0 to the end.
    pub(super) fn read(reader: &mut Reader, path: &str, depth: usize) -> Result<Self> {
        let mut entries = Vec::new();
        while !if depth == 0 { reader.cursor.peek().is_none() } else { reader.cursor.eat(b'}') } {
            let key = reader.cursor.text()?;
            let mut values = Vec::new();
            match key.as_str() {
                ";" => continue,
                _ if key.starts_with('#') => reader.cursor.until(b"\n"),
                _ if reader.cursor.peek() == Some(b'{') => {
                    values.push(value(reader, &format!("{path}: {}", crate::excerpt(&key)), depth)?)
                }
                _ => {
                    while !reader.cursor.eat(b';') {
                        values.push(value(reader, path, depth)?);
                    }
                }
            }
            entries.push((key, values));
        }
        Ok(Self { path: path.into(), entries })
    }

    /// Replaces each `$key` by that entry of an enclosing dictionary.
    ///
    /// # Errors
    /// At a directive or a reference that cannot be followed, since it may stand for anything.
    pub fn expanded(&self, outer: &[&Self]) -> Result<Self> {
        let mut done = Self { path: self.path.clone(), entries: Vec::new() };
        for (key, values) in self.entries.iter().filter(|(key, _)| key != "#inputMode" && key != "functions") {
            let unknown = |word: &str| {
                fault(
                    format!("{} uses `{word}`, which is not followed", self.path),
                    "write it out, as foamDictionary -expand does",
                )
            };
            let scopes: Vec<&Self> = [&done].into_iter().chain(outer.iter().copied()).collect();
            let follow = |word: &str| {
                scopes.iter().find_map(|scope| scope.get(word.strip_prefix('$')?)).ok_or_else(|| unknown(word))
            };
            let mut expanded = Vec::new();
            for value in values {
                match value {
                    Value::Word(word) if word.starts_with(['$', '#']) => expanded.extend_from_slice(follow(word)?),
                    Value::Dictionary(inner) => expanded.push(Value::Dictionary(inner.expanded(&scopes)?.into())),
                    plain => expanded.push(plain.clone()),
                }
                if expanded.len() > MAX_VALUES {
                    return Err(unknown(key));
                }
            }
            let more = match key.starts_with(['$', '#']).then(|| follow(key)).transpose()? {
                Some([Value::Dictionary(inner)]) if done.entries.len() < MAX_VALUES => inner.entries.clone(),
                Some(_) => return Err(unknown(key)),
                None => vec![(key.clone(), expanded)],
            };
            done.entries.extend(more);
        }
        Ok(done)
    }

    /// The last entry of that key.
    pub fn get(&self, key: &str) -> Option<&[Value]> {
        self.entries.iter().rev().find(|(known, _)| known == key).map(|(_, values)| &values[..])
    }

    /// The error for a key that is missing or of another kind.
    pub fn lacks(&self, key: &str, kind: &str) -> Error {
        Error::new(format!("{} needs `{key}`, as {kind}", self.path))
    }

    /// An entry's one word.
    ///
    /// # Errors
    /// If it is missing or of another kind; likewise for the methods below.
    pub fn word(&self, key: &str) -> Result<&str> {
        if let Some([Value::Word(word)]) = self.get(key) { Ok(word) } else { Err(self.lacks(key, "a word")) }
    }

    /// An entry's number, after any name and dimensions.
    pub fn number(&self, key: &str) -> Result<f64> {
        if let Some([.., Value::Number(number)]) = self.get(key).filter(|values| split_unit(values).1.is_none()) {
            Ok(*number)
        } else {
            Err(self.lacks(key, "a number in SI units"))
        }
    }

    /// An entry's own entries.
    pub fn dictionary(&self, key: &str) -> Result<&Self> {
        if let Some([Value::Dictionary(inner)]) = self.get(key) {
            Ok(inner)
        } else {
            Err(self.lacks(key, "a dictionary"))
        }
    }

    /// An entry's uniform or nonuniform values, in SI units.
    pub fn field(&self, key: &str) -> Result<Field> {
        let (field, unit) = self.field_and_unit(key)?;
        unit.map_or(Ok(field), |_| Err(self.lacks(key, "values in SI units, with no unit beside them")))
    }

    pub(super) fn field_and_unit(&self, key: &str) -> Result<(Field, Option<String>)> {
        let (values, unit) = split_unit(self.get(key).unwrap_or_default());
        let number = |value: &Value| if let Value::Number(number) = value { Some(*number) } else { None };
        let uniform = |values: &[Value]| {
            Some(Field { width: values.len(), count: None, values: values.iter().map(number).collect::<Option<_>>()? })
        };
        let field = match values {
            [.., Value::Field(field)] => Some(field.clone()),
            [Value::Word(kind), ..] if kind == "nonuniform" => None,
            [.., Value::List(values)] => uniform(values),
            [.., single] => uniform(std::slice::from_ref(single)),
            [] => None,
        };
        let field = field.filter(|field| field.width > 0);
        Ok((field.ok_or_else(|| self.lacks(key, "a uniform value or a nonuniform List"))?, unit))
    }
}

/// An entry without any unit that ends it, and that unit or one before its value.
fn split_unit(values: &[Value]) -> (&[Value], Option<String>) {
    let unit = values.iter().find_map(|value| if let Value::Unit(unit) = value { Some(unit.clone()) } else { None });
    (if let [rest @ .., Value::Unit(_)] = values { rest } else { values }, unit)
}

fn open<'a>(name: &'a str, bytes: &'a [u8]) -> Result<Reader<'a>> {
    after_header(Cursor::new(name, bytes, PUNCTUATION))
}

/// Reads a file's header, if it has one.
pub(super) fn after_header(cursor: Cursor) -> Result<Reader> {
    let mut reader = Reader { cursor, class: String::new(), sizes: None };
    if reader.cursor.eat_word(b"FoamFile") {
        reader.cursor.expect(b'{')?;
        let header = Dictionary::read(&mut reader, "FoamFile", 1)?;
        let architecture = header.word("arch").unwrap_or("");
        let size = |wide: bool| if wide { 8 } else { 4 };
        let sizes = [size(architecture.contains("label=64")), size(!architecture.contains("scalar=32"))];
        reader.sizes = header.word("format").is_ok_and(|format| format == "binary").then_some(sizes);
        reader.cursor.big_endian = architecture.contains("MSB");
        reader.class = header.word("class").unwrap_or("").into();
    }
    Ok(reader)
}

pub(super) fn value(reader: &mut Reader, path: &str, depth: usize) -> Result<Value> {
    if depth > MAX_DEPTH {
        return Err(reader.cursor.error("brackets are nested too deeply"));
    }
    let quoted = reader.cursor.peek() == Some(b'"');
    let word = reader.cursor.text()?;
    let width = match word.as_str() {
        _ if quoted => return Ok(Value::Word(word)),
        "{" => return Ok(Value::Dictionary(Dictionary::read(reader, path, depth + 1)?.into())),
        "(" | "[" => {
            let mut items = Vec::new();
            while !reader.cursor.eat(if word == "(" { b')' } else { b']' }) {
                items.push(value(reader, path, depth + 1)?);
            }
            let shown = |item: &Value| match item {
                Value::Word(word) => word.clone(),
                Value::Number(number) => format!("{number:e}"),
                _ => "?".into(),
            };
            let is_unit = word == "[" && (1..5).contains(&items.len());
            let unit = || items.iter().map(shown).collect::<Vec<_>>().join(" ");
            return Ok(if is_unit { Value::Unit(unit()) } else { Value::List(items.into()) });
        }
        "#" if reader.cursor.eat(b'{') => {
            reader.cursor.until(b"#}");
            return Ok(Value::Word("#{".into()));
        }
        "List<label>" => {
            let mut labels = Vec::new();
            reader.labels(|label| labels.push(label))?;
            return Ok(Value::Field(Field {
                width: 1,
                count: Some(labels.len() as u64),
                values: labels.into_iter().map(f64::from).collect(),
            }));
        }
        "List<scalar>" => 1,
        "List<vector>" | "List<diagTensor>" => 3,
        "List<symmTensor>" => 6,
        "List<tensor>" => 9,
        _ => return Ok(word.parse().map_or(Value::Word(word), Value::Number)),
    };
    let mut values = Vec::new();
    let count = reader.scalars(width, |value| values.push(value))?.unwrap_or((values.len() / width) as u64);
    Ok(Value::Field(Field { width, count: Some(count), values: values.into() }))
}
