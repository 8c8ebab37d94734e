//! Changes the text of a case, and keeps its comments and layout. It is no public API.
//!
//! Keys are those of `--set`: dotted, with a list's item named by its `name` or its number from 1.

use std::fmt;

use toml_edit::{Array, DocumentMut, Item, Table, Value};

pub use toml_edit;

/// An error is a message.
pub type Result<T> = std::result::Result<T, String>;

/// The text of a case, taken apart.
pub struct Document(DocumentMut);

/// The text with each `KEY=VALUE` written into it. A value that is not TOML counts as text.
///
/// # Errors
/// As [`Document::parse`] and [`Document::set`].
pub fn assigned(text: &str, assignments: &[impl AsRef<str>]) -> Result<String> {
    let mut document = Document::parse(text)?;
    for (key, value) in assignments.iter().filter_map(|assignment| assignment.as_ref().split_once('=')) {
        document.set(key, value.trim().parse().unwrap_or_else(|_| value.trim().into()))?;
    }
    Ok(document.to_string())
}

impl Document {
    /// # Errors
    /// If the text is not TOML.
    pub fn parse(text: &str) -> Result<Self> {
        let parsed = text.trim_start_matches('\u{feff}').parse::<DocumentMut>();
        parsed.map(Self).map_err(|error| format!("this is not valid TOML: {}", error.message()))
    }

    /// All that it holds.
    pub fn root(&self) -> &Item {
        self.0.as_item()
    }

    /// Makes any tables on the way. What had a header keeps it.
    ///
    /// # Errors
    /// If the key leads through a plain value, or to an item that a list lacks.
    pub fn set(&mut self, key: &str, value: Value) -> Result<()> {
        let (parent, last, is_root) = self.parent_of(key)?;
        put(parent, last, value, is_root).ok_or_else(|| no_place(key))
    }

    /// Adds an item to the end of a list, which is made if need be.
    ///
    /// # Errors
    /// If the key holds something else.
    pub fn push(&mut self, key: &str, value: Value) -> Result<()> {
        let (parent, last, is_root) = self.parent_of(key)?;
        match (parent.get_mut(last), value) {
            (Some(Item::ArrayOfTables(tables)), Value::InlineTable(table)) => tables.push(table.into_table()),
            (Some(Item::Value(Value::Array(items))), value) => items.push(value),
            (Some(Item::None), value) => {
                put(parent, last, Array::from_iter([value]).into(), is_root).ok_or_else(|| no_place(key))?;
            }
            _ => return Err(no_place(key)),
        }
        Ok(())
    }

    /// Does nothing if the key is not there.
    pub fn remove(&mut self, key: &str) {
        let (path, last) = split(key);
        let Some(parent) = path.into_iter().try_fold(self.0.as_item_mut(), existing) else { return };
        match (position(parent, last), parent) {
            (Some(index), Item::ArrayOfTables(tables)) => drop(tables.remove(index)),
            (Some(index), Item::Value(Value::Array(items))) => drop(items.remove(index)),
            (_, parent) => drop(parent.as_table_like_mut().and_then(|table| table.remove(last))),
        }
    }

    /// The table or list around a key, the key's last part, and whether that is all of it.
    fn parent_of<'a>(&mut self, key: &'a str) -> Result<(&mut Item, &'a str, bool)> {
        let (path, last) = split(key);
        let mut item = self.0.as_item_mut();
        for (depth, name) in path.iter().enumerate() {
            if let Some(table) = item.as_table_like_mut().filter(|table| !table.contains_key(name)) {
                let mut inner = Table::new();
                inner.set_dotted(depth > 0);
                inner.set_implicit(true);
                table.insert(name, Item::Table(inner));
            }
            item = existing(item, name).ok_or_else(|| no_place(key))?;
        }
        Ok((item, last, path.is_empty()))
    }
}

impl fmt::Display for Document {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

fn no_place(key: &str) -> String {
    format!("`{key}` has no place in this case")
}

fn split(key: &str) -> (Vec<&str>, &str) {
    let mut path: Vec<&str> = key.split('.').map(|name| name.trim().trim_matches('"')).collect();
    let last = path.pop().unwrap_or_default();
    (path, last)
}

/// The index of a list's item.
fn position(list: &Item, name: &str) -> Option<usize> {
    let named =
        (0..).map_while(|index| list.get(index)).position(|item| item.get("name").and_then(Item::as_str) == Some(name));
    named.or_else(|| name.parse::<usize>().ok()?.checked_sub(1).filter(|&index| list.get(index).is_some()))
}

fn existing<'a>(parent: &'a mut Item, name: &str) -> Option<&'a mut Item> {
    match position(parent, name) {
        Some(index) => parent.get_mut(index),
        None => parent.as_table_like_mut()?.get_mut(name),
    }
}

/// A new table gets a header at the top of the case or beside others, and a list of tables wherever it can.
fn put(parent: &mut Item, name: &str, mut value: Value, is_root: bool) -> Option<()> {
    let (can_have_headers, is_repeated) = (parent.is_table(), parent.is_array_of_tables());
    let has_only_headers = parent.as_table().is_some_and(|table| table.is_implicit() && !table.is_dotted());
    let item = match (existing(parent, name), value.is_inline_table()) {
        (Some(Item::Value(old)), _) => {
            *value.decor_mut() = old.decor().clone();
            *old = value;
            return Some(());
        }
        (Some(Item::Table(old)), true) if !old.is_dotted() => {
            old.clear();
            old.set_implicit(false);
            return fill(existing(parent, name)?, value);
        }
        _ if is_repeated => return None,
        (_, true) if is_root || has_only_headers => {
            let mut table = Item::Table(Table::new());
            fill(&mut table, value)?;
            table
        }
        _ if can_have_headers => {
            Item::Value(value).into_array_of_tables().map_or_else(|item| item, Item::ArrayOfTables)
        }
        _ => Item::Value(value),
    };
    parent.as_table_like_mut()?.insert(name, item);
    Some(())
}

fn fill(table: &mut Item, entries: Value) -> Option<()> {
    let Value::InlineTable(entries) = entries else { return None };
    entries.into_iter().try_for_each(|(name, mut value)| {
        value.decor_mut().clear();
        put(table, &name, value, false)
    })
}

#[cfg(test)]
mod tests;
