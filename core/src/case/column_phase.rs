//! Refuses a measured column whose heading names another phase than its series does.

use alloc::{format, string::String};

use super::columns::heading;
use super::phases::Phases;
use super::reader::{Result, Section};

/// By its name, or as `Sw` and `So` do.
fn names(label: &str, phase: &str) -> bool {
    let phase = phase.to_lowercase();
    let initial = if phase == "brine" { "w".into() } else { phase.chars().take(1).collect::<String>() };
    let heading = heading(label).to_lowercase();
    let mut words = heading.split(|c: char| !c.is_alphanumeric());
    words.any(|word| word == phase || word.strip_prefix('s') == Some(&initial))
}

/// Looks at the files that were read from the account numbered `first` on.
pub(super) fn check(section: &Section, phases: &Phases, phase: usize, first: usize) -> Result<()> {
    if section.get("values").is_some_and(|values| values.integer().is_ok()) {
        return Ok(());
    }
    for account in &section.item.context.accounts.borrow()[first..] {
        let (label, own) = (&account.label, &phases[phase].name);
        if let Some(other) = phases.iter().find(|other| names(label, &other.name) && !names(label, own)) {
            let error = section.item.error(format!("is of {own}, but reads {label}"));
            let help = format!(
                "give phase = \"{}\", or the right column in `values`; by its number, any is taken",
                other.name
            );
            return Err(error.with_help(help));
        }
    }
    Ok(())
}
