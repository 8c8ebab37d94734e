//! A case in words and SI units, so that users can see what their input resolved to.
//!
//! It follows the declarations of the keys. A reader that knows better says so with `describe_as`.

use alloc::{format, string::String, string::ToString, vec::Vec};

use super::document::Value;
use super::key::{Absence, Form, Key, each_key};
use super::reader::{Item, Section};
use crate::Figure;
use crate::units::amount;

/// A longer list is only counted.
const LONGEST_LIST: usize = 8;

/// Rows of a heading and its text, for a document that has been read without error.
pub(super) fn rows(root: &Section) -> Vec<(String, String)> {
    let mut rows = Vec::new();
    for key in each_key(root.keys) {
        let tables = match (key.form, root.get(key.name)) {
            (Form::List(_), Some(item)) => item.list().unwrap_or_default(),
            (Form::ByName(_), Some(item)) => named(&item).into_iter().map(|(_, item)| item).collect(),
            (Form::Variants(..), Some(item)) => [item].into(),
            (Form::Table(keys), None) if each_key(keys).any(|key| key.absence == Absence::Refused) => continue,
            (Form::Table(keys), _) => {
                rows.extend(root.table(key.name, keys).map(|table| (key.name.into(), parts(&table).join("; "))));
                continue;
            }
            _ => {
                rows.extend(of_key(root, key).map(|text| (key.name.into(), text)));
                continue;
            }
        };
        rows.extend(tables.iter().map(|item| (item.path.replacen('.', " ", 1), table_parts(item).join("; "))));
    }
    rows.retain(|(_, text)| !text.is_empty());
    rows
}

fn named<'a>(item: &Item<'a>) -> Vec<(&'a str, Item<'a>)> {
    item.open_section().map(|section| section.items().collect()).unwrap_or_default()
}

fn parts(section: &Section) -> Vec<String> {
    each_key(section.keys).filter_map(|key| Some(format!("{} {}", key.name, of_key(section, key)?))).collect()
}

fn table_parts(item: &Item) -> Vec<String> {
    match item.written_form() {
        Form::Table(keys) => item.section(keys).map(|section| parts(&section)).unwrap_or_default(),
        Form::Variants(tag, variants) => {
            let chosen = named(item).into_iter().filter(|(name, _)| *name == tag).map(|(_, item)| value(&item));
            chosen.chain(item.variant_index(tag, variants).iter().flat_map(|(_, section)| parts(section))).collect()
        }
        _ => named(item).iter().map(|(name, item)| format!("{name} {}", value(item))).collect(),
    }
}

fn as_its_reader_says(item: &Item) -> Option<String> {
    item.context.descriptions.borrow().iter().rfind(|(path, _)| *path == item.path).map(|(_, text)| text.clone())
}

fn of_key(section: &Section, key: &Key) -> Option<String> {
    let absent = || {
        let item = section.child(key.name, section.item.node);
        as_its_reader_says(&item).or(match key.absence {
            Absence::Number(default) => Some(amount(default, item.kind)),
            Absence::Flag(default) => Some(default.to_string()),
            Absence::Choice(default) => Some(default.into()),
            Absence::Allowed | Absence::Refused => None,
        })
    };
    section.get(key.name).map(|item| value(&item)).or_else(absent).filter(|text| !text.is_empty())
}

fn value(item: &Item) -> String {
    if let Some(text) = as_its_reader_says(item) {
        return text;
    }
    if let Form::Quantity = item.written_form()
        && let Ok(value) = item.quantity()
    {
        return amount(value, item.kind);
    }
    match &item.node.value {
        Value::Table(_) => format!("({})", table_parts(item).join(", ")),
        Value::List(nodes) if nodes.len() > LONGEST_LIST => format!("{} values", nodes.len()),
        Value::List(_) => format!("[{}]", item.list().iter().flatten().map(value).collect::<Vec<_>>().join(", ")),
        Value::Text(text) => text.clone(),
        Value::Integer(number) => number.to_string(),
        Value::Float(number) => Figure(*number).to_string(),
        Value::Flag(flag) => flag.to_string(),
        Value::Date => String::new(),
    }
}
