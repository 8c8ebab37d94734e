//! Cuts a deck and its includes into keywords and their records.

use std::cell::Cell;
use std::rc::Rc;

use super::keywords::{Meaning, SECTIONS, Shape, feature, meaning};
use super::record::{File, Origin, Record, code, words};
use super::units::{FIELD, METRIC, Units};
use crate::eclipse::is_among;
use crate::{Open, Result, Source, decode, excerpt, fault};

const MOST_BYTES: u64 = 2 << 30;
const MOST_FILES: usize = 2000;
const MOST_DEPTH: usize = 16;
const MOST_RECORDS: usize = 2_000_000;
/// Of values set, wells matched and the like. A short deck could otherwise ask for hours of them.
const MOST_WORK: u64 = 5_000_000_000;

pub struct Keyword {
    pub name: Rc<str>,
    pub origin: Origin,
    pub records: Vec<Record>,
}

impl Keyword {
    pub fn is(&self, names: &str) -> bool {
        is_among(&self.name, names)
    }
}

/// The keywords that are read, and the sections' names among them, in order.
pub struct Deck {
    pub name: String,
    pub title: String,
    pub keywords: Vec<Keyword>,
    pub units: &'static Units,
    left_out: Vec<Rc<str>>,
    work: Cell<u64>,
}

impl Deck {
    pub fn read(files: &dyn Open, path: &str) -> Result<Self> {
        let deck = Self {
            name: path.into(),
            title: String::new(),
            keywords: Vec::new(),
            units: &METRIC,
            left_out: Vec::new(),
            work: Cell::new(0),
        };
        let room = files.memory().map_or(MOST_BYTES, |memory| MOST_BYTES.min(memory / 4));
        let mut reader = Reader {
            files,
            deck,
            refused: Vec::new(),
            section: "".into(),
            room,
            opened: 0,
            records: 0,
            has_ended: false,
        };
        let outcome = reader.read_file(path, 0);
        // What follows an unknown keyword may be misread, so that comes first.
        if !reader.refused.is_empty() {
            let each = |(name, origin): &(Rc<str>, Origin)| {
                format!(
                    "\n  {name}{}: {origin}",
                    feature(name).map(|feature| format!(" ({feature})")).unwrap_or_default()
                )
            };
            let list: String = reader.refused.iter().map(each).collect();
            let help = "permeate reads immiscible decks on Cartesian grids; remove whatever has no effect in yours";
            return Err(fault(format!("{path} has keywords that are not supported:{list}"), help));
        }
        outcome?;
        let mut deck = reader.deck;
        if let Some(field) = deck.first("FIELD") {
            if deck.first("METRIC").is_some() {
                return Err(field.origin.fault("FIELD stands beside METRIC", "remove one of the two"));
            }
            deck.units = &FIELD;
        }
        Ok(deck)
    }

    pub fn first(&self, name: &str) -> Option<&Keyword> {
        self.keywords.iter().find(|keyword| *keyword.name == *name)
    }

    /// One that may stand only once, with at least one record.
    pub fn only(&self, name: &str) -> Result<Option<&Keyword>> {
        let mut all = self.keywords.iter().filter(|keyword| *keyword.name == *name);
        match (all.next(), all.next()) {
            (_, Some(second)) => {
                Err(second.origin.fault(&format!("{name} comes a second time"), "keep one of the two"))
            }
            (Some(first), _) if first.records.is_empty() => {
                Err(first.origin.fault(&format!("{name} has no record"), "give it one, ended by a slash"))
            }
            (first, _) => Ok(first),
        }
    }

    pub fn required(&self, name: &str, help: &str) -> Result<&Keyword> {
        self.only(name)?.ok_or_else(|| self.lacks(name, help))
    }

    pub fn lacks(&self, what: &str, help: &str) -> permeate_core::Error {
        fault(format!("{} has no {what}", self.name), help)
    }

    /// Counts some work that a record asks for.
    pub fn spend(&self, record: &Record, work: usize) -> Result<()> {
        self.work.set(self.work.get().saturating_add(work as u64));
        let refusal = || {
            record.fault(
                &format!("takes the deck past {MOST_WORK} operations"),
                "give whole arrays, and name wells one by one",
            )
        };
        if self.work.get() > MOST_WORK { Err(refusal()) } else { Ok(()) }
    }

    pub fn left_out(&self) -> Option<String> {
        let note =
            || format!("What only sizes tables, tunes a solver or asks for output: {}", self.left_out.join(", "));
        (!self.left_out.is_empty()).then(note)
    }
}

struct Reader<'a> {
    files: &'a dyn Open,
    deck: Deck,
    /// The first place of each unknown keyword.
    refused: Vec<(Rc<str>, Origin)>,
    section: Rc<str>,
    /// The bytes that may yet be read.
    room: u64,
    opened: usize,
    records: usize,
    has_ended: bool,
}

/// A place in a file.
struct Cursor {
    origin: Origin,
    at: usize,
}

impl Cursor {
    /// The rest of this line, unless the file has ended.
    fn line(&self) -> Option<&str> {
        self.origin.file.text.get(self.at..)?.split('\n').next()
    }

    fn next_line(&mut self) {
        self.at += self.line().map_or(0, str::len) + 1;
        self.origin.line += 1;
    }

    /// Goes to the next line that has more than a comment, and gives its first word, which a lone slash lacks.
    fn first_word(&mut self) -> Option<Option<&str>> {
        while let (code, false) = code(self.line()?)
            && words(code).next().is_none()
        {
            self.next_line();
        }
        Some(words(code(self.line()?).0).next())
    }

    fn record(&mut self, keyword: &Rc<str>) -> Result<Record> {
        self.first_word();
        let (origin, start) = (self.origin.clone(), self.at);
        loop {
            let unended =
                || origin.fault(&format!("{keyword} has no closing slash"), "check that the file is not cut short");
            let (code, has_slash) = code(self.line().ok_or_else(unended)?);
            let end = self.at + code.len();
            self.next_line();
            if has_slash {
                return Ok(Record { keyword: keyword.clone(), origin, span: start..end });
            }
        }
    }

    /// An include's path may have slashes of its own, even without quotes.
    fn path(&mut self, keyword: &Rc<str>) -> Result<String> {
        let bare = self.first_word().flatten().filter(|word| !word.starts_with(['\'', '"'])).is_some();
        let word = self
            .line()
            .and_then(|line| line.split_whitespace().next())
            .filter(|_| bare)
            .map(|word| word.trim_end_matches('/').to_owned());
        if let Some(path) = word {
            self.at += self.line().and_then(|line| line.find(&path)).unwrap_or(0) + path.len();
            return self.record(keyword)?.items(0).map(|_| path);
        }
        let record = self.record(keyword)?;
        let items = record.items(1)?;
        items.text(1).map(String::from).ok_or_else(|| record.fault("names no file", "give its path, in quotes"))
    }
}

fn is_keyword(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_alphabetic())
        && word.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-+".contains(&byte))
}

impl Reader<'_> {
    fn read_file(&mut self, path: &str, depth: usize) -> Result<()> {
        let bytes = Source::open(self.files, path)?.deck_bytes(self.room)?;
        self.room -= bytes.len() as u64;
        self.opened += 1;
        let file = Rc::new(File { name: path.into(), text: decode(path, &bytes)? });
        drop(bytes);
        let mut cursor = Cursor { origin: Origin { file: file.clone(), line: 1 }, at: 0 };
        // After an unknown keyword, or among those of the summary, anything may stand.
        let mut is_lost = false;
        while !self.has_ended
            && let Some(word) = cursor.first_word()
        {
            let Some(word) = word.map(String::from) else {
                cursor.next_line();
                continue;
            };
            let name: Rc<str> = excerpt(&word).to_ascii_uppercase().into();
            let (code, has_slash) = code(cursor.line().unwrap_or_default());
            let is_alone = words(code).count() == 1 && !has_slash;
            let is_structure = is_among(&name, SECTIONS) || is_among(&name, "INCLUDE END ENDINC");
            let is_skipped = &*self.section == "SUMMARY" || (is_lost && !(is_alone && is_keyword(&word)));
            if is_skipped && !is_structure {
                cursor.next_line();
                continue;
            }
            let origin = cursor.origin.clone();
            if !is_keyword(&word) {
                let help = "check that the record above it has no slash too many; comments start with --";
                return Err(origin.fault(&format!("`{}` stands where a keyword must", excerpt(&word)), help));
            }
            cursor.at += code.find(&word).unwrap_or(0) + word.len();
            is_lost = false;
            self.count_record(&origin)?;
            match &*name {
                "END" => self.has_ended = true,
                "ENDINC" => break,
                "INCLUDE" => self.include(&cursor.path(&name)?, &origin, depth)?,
                _ if is_structure => {
                    cursor.next_line();
                    self.section = name.clone();
                    self.leave_out(&name, &*name == "SUMMARY");
                    self.deck.keywords.push(Keyword { name, origin, records: Vec::new() });
                }
                _ => is_lost = !self.keyword(name, origin, &mut cursor)?,
            }
        }
        Ok(())
    }

    fn include(&mut self, path: &str, origin: &Origin, depth: usize) -> Result<()> {
        if depth == MOST_DEPTH || self.opened == MOST_FILES {
            let complaint = format!("INCLUDE goes past the limit of {MOST_FILES} files, {MOST_DEPTH} deep");
            return Err(origin.fault(&complaint, "check that no file includes itself"));
        }
        if let Err(error) = Source::open(self.files, path) {
            return Err(
                origin.fault(error.message(), "paths start from the folder of the deck, and their letter case counts")
            );
        }
        self.read_file(path, depth + 1)
    }

    fn count_record(&mut self, origin: &Origin) -> Result<()> {
        self.records += 1;
        let refusal =
            || origin.fault(&format!("the deck has more than {MOST_RECORDS} keywords and records"), "shorten it");
        if self.records > MOST_RECORDS { Err(refusal()) } else { Ok(()) }
    }

    fn leave_out(&mut self, name: &Rc<str>, is_left_out: bool) {
        if is_left_out && !self.deck.left_out.contains(name) {
            self.deck.left_out.push(name.clone());
        }
    }

    /// Reads its records, and tells whether it is known.
    fn keyword(&mut self, name: Rc<str>, origin: Origin, cursor: &mut Cursor) -> Result<bool> {
        let (shape, is_read) = match meaning(&name) {
            Meaning::Read(sections, shape) if is_among(&self.section, sections) => (shape, true),
            Meaning::Read(sections, _) => {
                let complaint = format!("{name} is supported only in the section {}", sections.replace(' ', " or "));
                return Err(
                    origin.fault(&complaint, "move it there, and check that the section's name stands above it")
                );
            }
            Meaning::LeftOut(shape) => (shape, false),
            Meaning::Unknown => {
                if self.refused.len() < 100 && self.refused.iter().all(|(known, _)| *known != name) {
                    self.refused.push((name, origin));
                }
                cursor.next_line();
                return Ok(false);
            }
        };
        let mut records: Vec<Record> = Vec::new();
        let has_more = |records: &[Record], cursor: &mut Cursor| match shape {
            Shape::Records(count) => records.len() < count,
            Shape::List => records.last().is_none_or(|last| !last.is_empty()),
            Shape::Tables => cursor.first_word().is_some_and(|word| !word.is_some_and(is_keyword)),
            Shape::Line => false,
        };
        while has_more(&records, cursor) {
            records.push(cursor.record(&name)?);
            self.count_record(&origin)?;
        }
        match shape {
            Shape::List => drop(records.pop()),
            Shape::Line => {
                cursor.first_word();
                self.deck.title =
                    cursor.line().unwrap_or_default().trim().trim_end_matches('/').trim().chars().take(200).collect();
                cursor.next_line();
            }
            _ => {}
        }
        self.leave_out(&name, !is_read);
        if is_read {
            self.deck.keywords.push(Keyword { name, origin, records });
        }
        Ok(true)
    }
}
