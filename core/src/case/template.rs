//! A case that is read again and again with other numbers, as a fit needs.

use alloc::{format, string::String, vec::Vec};

use super::document::{Node, Value};
use super::fit::FitSpec;
use super::reader::{Context, Item, Result};
use super::target::{Fault, Target};
use super::{Case, KEYS, Parameter};
use crate::{DataFiles, Place};

pub(crate) struct Template {
    pub text: String,
    pub overrides: Vec<String>,
    pub case: Case,
    pub fit: FitSpec,
    whole: Node,
    /// Without what takes long to read and has no part in a run.
    lean: Node,
}

impl Template {
    pub fn read(name: &str, text: &str, overrides: &[&str], files: Option<&dyn DataFiles>) -> Result<Self> {
        let whole = Node::overridden(name, text, overrides)?;
        let case = Case::of_document(&whole, files, None)?;
        let fit = FitSpec::read(&Item::root(&whole, &Context::default(), KEYS).section(KEYS)?)?;
        let mut lean = whole.clone();
        if let Value::Table(entries) = &mut lean.value {
            entries.retain(|entry| !["measured", "lesson", "fit"].contains(&entry.key.as_str()));
        }
        let overrides = overrides.iter().map(|&assignment| assignment.into()).collect();
        Ok(Self { text: text.into(), overrides, case, fit, whole, lean })
    }

    /// The start of the case, for an error about all of it.
    pub fn place(&self) -> &Place {
        &self.whole.place
    }

    /// Whether it has the number that another case's parameter names.
    pub fn check_has(&self, parameter: &Parameter) -> Result<()> {
        let context = Context::default();
        let root = Item::root(&self.whole, &context, KEYS);
        Target::find(&root.section(KEYS)?, &parameter.key, &root).map(drop).map_err(Fault::into_error)
    }

    pub fn with(&self, assignments: &[String], files: Option<&dyn DataFiles>) -> Result<Case> {
        let changes_data = assignments.iter().any(|assignment| assignment.starts_with("measured"));
        let mut document = if changes_data { &self.whole } else { &self.lean }.clone();
        assignments.iter().try_for_each(|assignment| document.set(assignment))?;
        Case::of_document(&document, files, (!changes_data).then(|| self.case.measured.clone()))
    }

    /// Each key that names a file or a folder, and that name.
    pub fn paths(&self) -> Vec<(String, String)> {
        fn collect(node: &Node, key: &str, found: &mut Vec<(String, String)>) {
            let mut within =
                |name: &str, node: &Node| collect(node, format!("{key}.{name}").trim_start_matches('.'), found);
            match &node.value {
                Value::Table(entries) => entries.iter().for_each(|entry| within(&entry.key, &entry.node)),
                Value::List(items) => {
                    items.iter().zip(1..).for_each(|(item, number)| within(&format!("{number}"), item))
                }
                Value::Text(path) if key.ends_with(".file") || key == "mesh.path" => {
                    found.push((key.into(), path.clone()))
                }
                _ => {}
            }
        }
        let mut found = Vec::new();
        collect(&self.whole, "", &mut found);
        found
    }
}
