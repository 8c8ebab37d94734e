//! A case whose controls change while it runs.

use super::Case;
use super::document::Node;
use super::forcing::steer;
use super::reader::{Context, Result};
use crate::{DataFiles, Error};

/// The document of a case, with each change so far written into it.
#[derive(Clone)]
pub struct SteeredCase(Node);

impl SteeredCase {
    /// From a case that is sound, with the arguments of [`Case::parse_with`].
    ///
    /// # Errors
    /// If it is not.
    pub fn new(name: &str, text: &str, overrides: &[&str]) -> Result<Self> {
        Node::overridden(name, text, overrides).map(Self)
    }

    /// Applies `KEY=VALUE` from a time on, in place of what was planned for that key, or for that well.
    /// Gives the case as it then is, and any warning.
    ///
    /// # Errors
    /// If the key cannot change or the value is unsound. Nothing has then changed.
    pub fn set(&mut self, time: f64, assignment: &str, files: &dyn DataFiles) -> Result<(Case, Option<Error>)> {
        let mut document = self.0.clone();
        let warning = steer(&mut document, time, assignment)?;
        let context = Context { files: Some(files), is_steered: true, ..Context::default() };
        let case = Case::in_context(&document, context, None)?;
        if case.end_time() < time {
            return Err(Error::new("`time.end` would lie before the time that the run has reached")
                .with_help("set a later end"));
        }
        self.0 = document;
        Ok((case, warning))
    }
}
