//! What a dotted key in a lesson or a fit names in its case.

use alloc::{format, string::String, vec::Vec};

use crate::case::document::Value;
use crate::case::key::{Absence, Form, Keys, each_key, each_variant};
use crate::case::reader::{Item, Section};
use crate::case::suggest::suggest;
use crate::{Error, units};

/// Why what a key names cannot be had.
pub(super) enum Fault {
    Mistake(Error),
    /// It would suit the case with another law, or with a number where a field stands. A student's edit does that.
    Unsuited(Error),
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Mistake(error)
    }
}

impl Fault {
    pub fn into_error(self) -> Error {
        let (Self::Mistake(error) | Self::Unsuited(error)) = self;
        error
    }
}

/// One number or choice of the case.
pub(super) struct Target<'a> {
    /// With all that is declared of it.
    pub item: Item<'a>,
    pub form: Form,
    /// In SI units, or the index of the choice.
    pub value: f64,
    /// The unit that it is written in, if any.
    pub unit: Option<&'a str>,
}

/// Whether some case could have a value at a path within this form, and that value suits.
fn is_declared(form: Form, path: &[&str], suits: fn(Form) -> bool) -> bool {
    let among = |keys: Keys| each_key(keys).any(|key| key.name == path[0] && is_declared(key.form, &path[1..], suits));
    match (form, path) {
        (Form::AnyOf(forms), _) => forms.iter().any(|&form| is_declared(form, path, suits)),
        (_, []) => suits(form),
        (Form::Table(keys), _) => among(keys),
        (Form::Variants(tag, variants), _) => {
            (path == [tag] && suits(Form::Text)) || each_variant(variants).any(|variant| among(variant.keys))
        }
        (Form::List(&form) | Form::Triple(&form) | Form::ByName(&form), [_, rest @ ..]) => {
            is_declared(form, rest, suits)
        }
        _ => false,
    }
}

fn is_one_value(form: Form) -> bool {
    matches!(form, Form::Quantity | Form::Integer(..) | Form::Choice(_))
}

/// The item at a path, or a stand-in with its key's default. Errors point at `key`.
pub(super) fn find<'a>(root: &Section<'a>, path: &str, key: &Item) -> Result<(Item<'a>, Option<Absence>), Fault> {
    let path: Vec<&str> = path.split('.').map(str::trim).collect();
    let mut item = root.item.clone();
    let mut absence = None;
    for (depth, &name) in path.iter().enumerate() {
        let section = match (item.written_form(), absence) {
            (Form::Table(keys), Some(_)) => Some(Section::empty(&item, keys)),
            (Form::Table(keys), None) if item.is_table() => Some(item.section(keys)?),
            (Form::Variants(tag, variants), None) => Some(item.variant_index(tag, variants)?.1),
            _ => None,
        };
        let mut names: Vec<String> = Vec::new();
        let mut child = None;
        if let Some(section) = &section {
            names.extend(each_key(section.keys).map(|key| key.name.into()));
            if let Some(declared) = each_key(section.keys).find(|key| key.name == name) {
                absence = section.get(name).is_none().then_some(declared.absence);
                child = Some(section.get(name).unwrap_or_else(|| section.child(name, item.node)));
            }
        } else if absence.is_none() {
            let by_name = item.open_section().into_iter().flat_map(|section| section.items().collect::<Vec<_>>());
            let listed = item.list().unwrap_or_default().into_iter().map(|each| (each.node.name().unwrap_or(""), each));
            for ((known, each), number) in by_name.chain(listed).zip(1..) {
                names.push(if known.is_empty() { format!("{number}") } else { known.into() });
                if known == name || (item.is_list() && name.parse() == Ok(number)) {
                    child = Some(each);
                }
            }
        }
        let Some(child) = child else {
            let within = if item.path.is_empty() { "the case".into() } else { format!("`{}`", item.path) };
            let error = key.error(format!("names `{name}`, which {within} does not have"));
            let is_a_name = section.is_none() && !names.is_empty();
            if !is_a_name && is_declared(item.form, &path[depth..], |_| true) {
                return Err(Fault::Unsuited(error.with_help("give it in the case")));
            }
            let names: Vec<&str> = names.iter().take(20).map(String::as_str).collect();
            return Err(error.with_help(suggest(name, &names, "keys")).into());
        };
        item = child;
    }
    Ok((item, absence))
}

impl<'a> Target<'a> {
    pub fn find(root: &Section<'a>, path: &str, key: &Item) -> Result<Self, Fault> {
        let (item, absence) = find(root, path, key)?;
        if !is_declared(item.form, &[], is_one_value) || ["lesson", "fit"].iter().any(|own| item.path.starts_with(own))
        {
            let error = key.error("must name one number or choice of the case");
            return Err(error.with_help("lead on to it, as in mesh.cells.1").into());
        }
        let form = match (absence, item.form) {
            (None, _) => item.written_form(),
            // A field that is left out is one number.
            (Some(Absence::Number(_)), Form::AnyOf(_)) => Form::Quantity,
            (Some(_), form) => form,
        };
        // The plain numbers of a list of `values` are in the `unit` beside it.
        let beside =
            item.path.rsplit_once(".values.").and_then(|(table, _)| find(root, &format!("{table}.unit"), key).ok());
        let list_unit = beside.filter(|(_, absence)| absence.is_none()).map(|(unit, _)| unit.of(item.kind, item.range));
        let unit = item.text().ok().and_then(units::unit_of).or(list_unit.as_ref().and_then(|unit| unit.text().ok()));
        let is_plain = !matches!(item.node.value, Value::List(_) | Value::Table(_));
        let value = match (form, absence) {
            (Form::Quantity | Form::Integer(..), Some(Absence::Number(default))) => default,
            (Form::Choice(choices), Some(Absence::Choice(default))) => {
                choices.iter().position(|&choice| choice == default).unwrap_or(0) as f64
            }
            (Form::Choice(choices), None) => item.index_among(choices)? as f64,
            (Form::Integer(..), None) => item.integer()? as f64,
            (Form::Quantity, None) if is_plain => item.quantity_in(list_unit.as_ref().map(Item::unit).transpose()?)?,
            _ => {
                let error = key.error(format!("names `{}`, for which the case gives no single value", item.path));
                return Err(Fault::Unsuited(error.with_help("give it one")));
            }
        };
        Ok(Self { item, form, value, unit })
    }
}

/// Among values with a unit, a plain number other than 0 has lost its own.
pub(super) fn refuse_mixed_units(values: &[Item]) -> Result<(), Error> {
    let unit =
        values.iter().filter(|item| item.kind != units::NUMBER).find_map(|item| units::unit_of(item.text().ok()?));
    let is_bare = |item: &&Item| {
        item.text().ok().and_then(units::unit_of).is_none()
            && item.quantity_in(Some(1.0)).is_ok_and(|value| value != 0.0)
    };
    match unit.zip(values.iter().find(is_bare)) {
        Some((unit, bare)) => {
            Err(bare.error("has no unit, though the value beside it has").with_help(format!("add it, such as {unit}")))
        }
        None => Ok(()),
    }
}
