//! `permeate new`.

use std::io::{ErrorKind, Write};
use std::{fs, fs::File, path::Path};

use permeate_core::{BUILTIN_CASES, Error, builtin_case, builtin_lesson};

use crate::console::{say, table};
use crate::failure::{Failure, cannot};
use crate::input::builtin_names;

pub fn new(name: Option<&str>, file: Option<&Path>, with_lesson: bool) -> Result<(), Failure> {
    let Some(name) = name else {
        // A case opens with a comment that says what it shows.
        let purpose = |text: &str| text.lines().next().unwrap_or("").trim_start_matches("# ").to_owned();
        say(&table(BUILTIN_CASES.iter().map(|(name, text)| [(*name).to_owned(), purpose(text)])));
        say("\nWrite one with: permeate new NAME [FILE]");
        return Ok(());
    };
    let unknown = || {
        Error::new(format!("there is no built-in case `{name}`"))
            .with_help(format!("the cases are {}", builtin_names()))
    };
    let stem = name.trim_end_matches(".toml");
    let lesson = builtin_lesson(stem).filter(|_| with_lesson).unwrap_or_default();
    let text = [builtin_case(stem).ok_or_else(unknown)?, lesson].concat();
    let path = file.map_or_else(|| Path::new(name).with_extension("toml"), Path::to_owned);
    if path == Path::new("-") {
        say(text.trim_end());
        return Ok(());
    }
    let fill = |mut file: File| file.write_all(text.as_bytes()).inspect_err(|_| _ = fs::remove_file(&path));
    File::create_new(&path).and_then(fill).map_err(|cause| match cause.kind() {
        ErrorKind::AlreadyExists => {
            Error::new(format!("{} exists already", path.display())).with_help("name another file, or remove it first")
        }
        _ => cannot("write", &path)(cause),
    })?;
    say(&format!("Wrote {0}. Edit it, then: permeate run {0}", path.display()));
    Ok(())
}
