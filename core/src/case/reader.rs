//! Reads a document as its keys are declared, with errors that name the key, point at it and suggest a mend.

use alloc::{format, string::String, vec::Vec};
use core::cell::RefCell;

use super::document::{Entry, Node, Value};
use super::key::{Absence, Form, Key, Keys, Variant, Variants, each_key, each_variant};
use super::range::{Fault, Range};
use super::suggest::suggest;
use crate::loading::Account;
use crate::units::{self, Kind};
use crate::{DataFiles, Error, Place};

pub(super) type Result<T> = core::result::Result<T, Error>;

/// What all the values of one document share.
#[derive(Default)]
pub(super) struct Context<'a> {
    pub files: Option<&'a dyn DataFiles>,
    /// Whether stages have been added to wells as the run went, which may then share a time with others.
    pub is_steered: bool,
    pub warnings: RefCell<Vec<Error>>,
    pub accounts: RefCell<Vec<Account>>,
    /// Dotted keys, and what their readers say that they resolved to.
    pub descriptions: RefCell<Vec<(String, String)>>,
}

/// A value, the dotted key that leads to it, and what is declared of it.
#[derive(Clone)]
pub(super) struct Item<'a> {
    pub node: &'a Node,
    pub context: &'a Context<'a>,
    pub path: String,
    pub form: Form,
    pub kind: Kind,
    pub range: Range,
}

/// A table whose keys are all known.
pub(super) struct Section<'a> {
    pub item: Item<'a>,
    /// None, if its keys are names.
    pub keys: Keys,
    entries: &'a [Entry],
}

impl<'a> Item<'a> {
    pub fn root(node: &'a Node, context: &'a Context<'a>, keys: Keys) -> Self {
        Self { node, context, path: String::new(), form: Form::Table(keys), kind: units::NUMBER, range: Range::Any }
    }

    /// Has `read` open the file that this names.
    #[inline(always)]
    pub fn read_file<T>(&self, read: impl FnOnce(&'a dyn DataFiles) -> Result<T>) -> Result<T> {
        match self.context.files {
            Some(opener) => read(opener),
            _ => Err(self
                .error("names a file, but files cannot be opened here")
                .with_help("put the numbers in the case itself")),
        }
    }

    pub fn place(&self) -> Place {
        self.node.place.clone()
    }

    /// `complaint` continues a sentence that starts with the key.
    pub fn error(&self, complaint: impl AsRef<str>) -> Error {
        let subject = if self.path.is_empty() { "the case".into() } else { format!("`{}`", self.path) };
        self.node.place.error(format!("{subject} {}", complaint.as_ref()))
    }

    /// As [`Self::error`], for what is valid but has no effect.
    pub fn warn(&self, complaint: &str) {
        self.context.warnings.borrow_mut().push(self.error(complaint));
    }

    /// Has `permeate check` show this, in place of the value as it is written.
    #[inline(always)]
    pub fn describe_as(&self, text: impl FnOnce() -> String) {
        self.context.descriptions.borrow_mut().push((self.path.clone(), text()));
    }

    fn expected(&self, wanted: &str) -> Error {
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

    /// Refuses a number that has no unit, and whose value in SI units cannot be meant.
    pub fn require_unit_if(&self, is_absurd: impl Fn(f64) -> bool) -> Result<()> {
        let has_unit = self.text().is_ok_and(|text| units::unit_of(text).is_some());
        match self.quantity() {
            Ok(value) if !has_unit && is_absurd(value) => {
                let Fault { complaint, help } = Fault::of_missing_unit(value, self.kind);
                Err(self.error(complaint).with_help(help))
            }
            _ => Ok(()),
        }
    }

    pub fn is_list(&self) -> bool {
        matches!(self.node.value, Value::List(_))
    }

    /// The declared form; or of several, the first that suits what is written.
    pub fn written_form(&self) -> Form {
        fn find(form: Form, value: &Value) -> Option<Form> {
            let suits = match (form, value) {
                (Form::AnyOf(forms), _) => return forms.iter().find_map(|&form| find(form, value)),
                (Form::Table(keys), Value::Table(entries)) => {
                    entries.iter().all(|entry| each_key(keys).any(|key| key.name == entry.key))
                }
                (Form::ByName(_) | Form::Variants(..), Value::Table(_))
                | (Form::List(_) | Form::Triple(_), Value::List(_))
                | (Form::Text | Form::Choice(_) | Form::Quantity, Value::Text(_))
                | (Form::Integer(..) | Form::Quantity, Value::Integer(_) | Value::Float(_))
                | (Form::Flag, Value::Flag(_)) => true,
                _ => false,
            };
            suits.then_some(form)
        }
        find(self.form, &self.node.value).unwrap_or(self.form)
    }

    pub fn text(&self) -> Result<&'a str> {
        if let Value::Text(text) = &self.node.value { Ok(text) } else { Err(self.expected("text in quotes")) }
    }

    pub fn flag(&self) -> Result<bool> {
        if let Value::Flag(flag) = self.node.value { Ok(flag) } else { Err(self.expected("true or false")) }
    }

    pub fn integer(&self) -> Result<i64> {
        let Form::Integer(low, high) = self.written_form() else { return Err(self.expected("a whole number")) };
        match self.node.value {
            Value::Integer(n) if (low..=high).contains(&n) => Ok(n),
            Value::Float(x) if x == x as i64 as f64 && (low..=high).contains(&(x as i64)) => Ok(x as i64),
            _ => Err(self.error(format!("must be a whole number from {low} to {high}"))),
        }
    }

    /// In SI units, of the declared kind and within the declared range.
    pub fn quantity(&self) -> Result<f64> {
        self.quantity_in(None)
    }

    /// As [`Self::quantity`], with plain numbers in a unit of the given size.
    pub fn quantity_in(&self, unit: Option<f64>) -> Result<f64> {
        let (value, has_unit) = match &self.node.value {
            Value::Integer(n) => (*n as f64 * unit.unwrap_or(1.0), unit.is_some()),
            Value::Float(x) => (*x * unit.unwrap_or(1.0), unit.is_some()),
            Value::Text(text) => (
                units::quantity(text, self.kind).map_err(|error| self.wrap(&error))?,
                text.trim().parse::<f64>().is_err(),
            ),
            _ => return Err(self.expected(self.kind.name)),
        };
        self.range.check(value, self.kind, has_unit).map_err(|fault| self.error(fault.complaint).with_help(fault.help))
    }

    /// This value as another quantity, where that depends on more than its key.
    pub fn of(&self, kind: Kind, range: Range) -> Self {
        Self { kind, range, ..self.clone() }
    }

    /// The size in SI units of the unit that this names.
    pub fn unit(&self) -> Result<f64> {
        units::factor(self.text()?, self.kind).map_err(|error| self.wrap(&error))
    }

    fn wrap(&self, error: &Error) -> Error {
        self.error(format!("cannot be read: {}", error.message())).with_help(error.help().unwrap_or_default())
    }

    /// Items go by their `name`, or else their number from 1, as in an override.
    pub fn list(&self) -> Result<Vec<Self>> {
        let Value::List(nodes) = &self.node.value else { return Err(self.expected("a list")) };
        let form = if let Form::List(&form) | Form::Triple(&form) = self.written_form() { form } else { self.form };
        let item = |(node, number): (&'a Node, usize)| {
            let path = match node.name().filter(|name| is_plain_name(name)) {
                Some(name) => format!("{}.{name}", self.path),
                None => format!("{}.{number}", self.path),
            };
            Self { node, path, form, ..*self }
        };
        Ok(nodes.iter().zip(1..).map(item).collect())
    }

    /// A list, or a lone value that stands for one.
    pub fn one_or_more(&self) -> Result<Vec<Self>> {
        if self.is_list() { self.list() } else { Ok(alloc::vec![self.clone()]) }
    }

    /// A value for each of x, y and z.
    pub fn triple<T>(&self, read: fn(&Self) -> Result<T>) -> Result<[T; 3]> {
        match self.list().as_deref() {
            Ok([x, y, z]) => Ok([read(x)?, read(y)?, read(z)?]),
            _ => Err(self.error("must be a list of three values, for x, y and z")),
        }
    }

    pub fn vector(&self) -> Result<[f64; 3]> {
        self.triple(Self::quantity)
    }

    /// One of the declared choices.
    pub fn choice(&self) -> Result<&'a str> {
        let choices = match self.form {
            Form::Choice(choices) | Form::AnyOf(&[Form::Choice(choices), ..]) => choices,
            _ => &[],
        };
        Ok(choices[self.index_among(choices)?])
    }

    /// Which of these it names.
    pub fn index_among(&self, names: &[&str]) -> Result<usize> {
        let text = self.text()?;
        let known = names.iter().position(|name| *name == text);
        known.ok_or_else(|| self.error(format!("cannot be \"{text}\"")).with_help(suggest(text, names, "choices")))
    }

    /// A table with any keys.
    pub fn open_section(&self) -> Result<Section<'a>> {
        let Value::Table(entries) = &self.node.value else { return Err(self.expected("a table")) };
        Ok(Section { item: self.clone(), keys: &[], entries })
    }

    /// A table whose keys are names of something, such as phases.
    pub fn keyed_by(&self, noun: &str, plural: &str, names: &[&str]) -> Result<Section<'a>> {
        let section = self.open_section()?;
        let Some(unknown) = section.entries.iter().find(|entry| !names.contains(&entry.key.as_str())) else {
            return Ok(section);
        };
        let within = if self.path.is_empty() { String::new() } else { format!(" in `{}`", self.path) };
        let error = unknown.key_place.error(format!("unknown {noun} `{}`{within}", unknown.key));
        Err(error.with_help(suggest(&unknown.key, names, plural)))
    }

    /// A table with no keys but these, and all that are required.
    pub fn section(&self, keys: Keys) -> Result<Section<'a>> {
        self.tagged_section(None, keys)
    }

    fn tagged_section(&self, tag: Option<&str>, keys: Keys) -> Result<Section<'a>> {
        let names: Vec<&str> = tag.into_iter().chain(each_key(keys).map(|key| key.name)).collect();
        let section = Section { keys, ..self.keyed_by("key", "keys", &names)? };
        for key in each_key(keys).filter(|key| key.absence == Absence::Refused) {
            section.require(key.name)?;
        }
        Ok(section)
    }

    /// A table whose other keys depend on what its `tag` names, and what reads that variant.
    pub fn variant<Reader: Copy>(&self, tag: &str, variants: &[Variant<Reader>]) -> Result<(Reader, Section<'a>)> {
        let (index, section) = self.variant_index(tag, &variants)?;
        Ok((variants[index].read, section))
    }

    pub fn variant_index(&self, tag: &str, variants: &dyn Variants) -> Result<(usize, Section<'a>)> {
        let variants: Vec<Variant<()>> = each_variant(variants).collect();
        let names: Vec<&str> = variants.iter().map(|variant| variant.name).collect();
        let Some(chosen) = self.open_section()?.get(tag) else {
            // A misspelt tag is a better thing to report than a missing one.
            let all: Vec<&str> =
                variants.iter().flat_map(|variant| each_key(variant.keys)).map(|key| key.name).chain([tag]).collect();
            self.keyed_by("key", "keys", &all)?;
            return Err(self
                .error(format!("needs `{tag}`"))
                .with_help(format!("the choices are {}", names.join(", "))));
        };
        let index = chosen.index_among(&names)?;
        Ok((index, self.tagged_section(Some(tag), variants[index].keys)?))
    }
}

/// Whether it can go into a dotted key, and the name of a file or a column.
pub(super) fn is_plain_name(name: &str) -> bool {
    (1..=40).contains(&name.chars().count()) && name.chars().all(|c| c.is_alphanumeric() || c == '_' || c == '-')
}

impl<'a> Section<'a> {
    pub fn key(&self, name: &str) -> Option<&'static Key> {
        let key = each_key(self.keys).find(|key| key.name == name);
        debug_assert!(key.is_some() || self.keys.is_empty(), "`{name}` is not declared in `{}`", self.item.path);
        key
    }

    /// The item of a key, or a stand-in at the place of this table.
    pub fn child(&self, name: &str, node: &'a Node) -> Item<'a> {
        let parent = &self.item;
        let path = if parent.path.is_empty() { name.into() } else { format!("{}.{name}", parent.path) };
        let Some(key) = self.key(name) else {
            let form = if let Form::ByName(&form) = parent.written_form() { form } else { Form::Text };
            return Item { node, path, form, ..*parent };
        };
        let kind = key.kind.unwrap_or(parent.kind);
        Item { node, path, form: key.form, kind, range: key.range.unwrap_or(parent.range), ..*parent }
    }

    pub fn get(&self, name: &str) -> Option<Item<'a>> {
        self.key(name);
        self.entries.iter().find(|entry| entry.key == name).map(|entry| self.child(name, &entry.node))
    }

    /// The items of a table whose keys are names.
    pub fn items(&self) -> impl Iterator<Item = (&'a str, Item<'a>)> {
        self.entries.iter().map(|entry| (entry.key.as_str(), self.child(&entry.key, &entry.node)))
    }

    pub fn require(&self, name: &str) -> Result<Item<'a>> {
        self.get(name).ok_or_else(|| self.item.error(format!("needs `{name}`")))
    }

    pub fn optional<T>(&self, name: &str, read: impl FnOnce(&Item<'a>) -> Result<T>) -> Result<Option<T>> {
        self.get(name).as_ref().map(read).transpose()
    }

    fn default(&self, name: &str) -> Option<Absence> {
        self.key(name).filter(|_| self.get(name).is_none()).map(|key| key.absence)
    }

    /// The value of a key that is required or has a default, as are those of the next three.
    pub fn quantity(&self, name: &str) -> Result<f64> {
        if let Some(Absence::Number(default)) = self.default(name) {
            Ok(default)
        } else {
            self.require(name)?.quantity()
        }
    }

    pub fn integer(&self, name: &str) -> Result<i64> {
        if let Some(Absence::Number(default)) = self.default(name) {
            Ok(default as i64)
        } else {
            self.require(name)?.integer()
        }
    }

    pub fn flag(&self, name: &str) -> Result<bool> {
        if let Some(Absence::Flag(default)) = self.default(name) { Ok(default) } else { self.require(name)?.flag() }
    }

    pub fn choice(&self, name: &str) -> Result<&'a str> {
        if let Some(Absence::Choice(default)) = self.default(name) { Ok(default) } else { self.require(name)?.choice() }
    }

    pub fn optional_quantity(&self, name: &str) -> Result<Option<f64>> {
        self.optional(name, Item::quantity)
    }

    /// A table within this one, which is empty if the case leaves it out.
    pub fn table(&self, name: &str, keys: Keys) -> Result<Self> {
        self.get(name)
            .map_or_else(|| Ok(Self::empty(&self.child(name, self.item.node), keys)), |item| item.section(keys))
    }

    pub fn empty(stand_in: &Item<'a>, keys: Keys) -> Self {
        Self { item: stand_in.clone(), keys, entries: &[] }
    }

    /// The tables of `[[name]]`.
    pub fn repeated(&self, name: &str) -> Result<Vec<Item<'a>>> {
        let list = |item: &Item<'a>| {
            item.list()
                .map_err(|error| error.with_help(format!("start each with [[{}]], in double brackets", item.path)))
        };
        Ok(self.optional(name, list)?.unwrap_or_default())
    }

    /// The one of these keys that is given, and its item.
    pub fn one_of(&self, names: &[&'static str]) -> Result<(&'static str, Item<'a>)> {
        let mut given = names.iter().filter_map(|&name| Some((name, self.get(name)?)));
        match (given.next(), given.next()) {
            (Some(only), None) => Ok(only),
            (Some((_, first)), Some((_, second))) => {
                Err(second.error(format!("cannot stand beside `{}`", first.path)).with_help("remove one of the two"))
            }
            _ => Err(self.item.error(format!("needs one of `{}`", names.join("`, `")))),
        }
    }

    /// As [`Item::describe_as`], for a key that may be absent. Empty text leaves it out.
    #[inline(always)]
    pub fn describe(&self, name: &str, text: impl FnOnce() -> String) {
        self.child(name, self.item.node).describe_as(text);
    }
}
