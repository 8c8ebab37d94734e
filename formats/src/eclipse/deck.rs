//! The keywords of a deck and its includes, or of one include file.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::rc::Rc;

use permeate_core::Error;

use super::cursor::Cursor;
use super::keywords::{Role, SECTIONS, Shape, is_among, is_keyword, look_up};
use super::record::{File, Origin, Record};
use super::units::{FIELD, METRIC, Units};
use crate::{Open, Result, Source, decode, excerpt, fault};

const MOST_BYTES: u64 = 2 << 30;
const MOST_FILES: usize = 2000;
const MOST_DEPTH: usize = 16;
const MOST_RECORDS: usize = 2_000_000;
/// Of the keywords or notes in one message.
const MOST_LISTED: usize = 100;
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

    /// From 1. An empty table repeats the one before it.
    pub fn table(&self, number: usize) -> Option<&Record> {
        self.records.get(..number)?.iter().rfind(|record| !record.is_empty())
    }
}

pub struct Deck {
    pub name: String,
    pub title: String,
    /// In order, with the sections' names but without those that are left out.
    pub keywords: Vec<Keyword>,
    pub units: &'static Units,
    pub left_out: Vec<Rc<str>>,
    /// Of numbers that were passed over.
    pub notes: Vec<String>,
    work: Cell<u64>,
}

impl Deck {
    /// Refuses every keyword that a case has nothing for, in one message.
    pub fn read(files: &dyn Open, path: &str) -> Result<Self> {
        let mut reader = Reader::new(Some(files), path);
        let outcome = reader.open(files, path, 0);
        // What follows an unknown keyword may be misread, so that comes first.
        if !reader.refused.is_empty() {
            let list: String = reader.refused.iter().map(|(name, why)| format!("\n  {name}{why}")).collect();
            let help = "permeate reads immiscible decks on Cartesian grids; remove whatever has no effect in yours";
            return Err(fault(format!("{path} has keywords that are not supported:{list}"), help));
        }
        outcome.and_then(|()| reader.deck.with_units())
    }

    /// One file by itself. It needs no sections, and any keyword may stand in it.
    pub fn of_include(name: &str, text: String) -> Result<Self> {
        let mut reader = Reader::new(None, name);
        reader.read(File { name: name.into(), text }, 0).map(|()| reader.deck)
    }

    fn with_units(mut self) -> Result<Self> {
        if let Some(field) = self.first("FIELD") {
            if self.first("METRIC").is_some() {
                return Err(field.origin.fault("FIELD stands beside METRIC", "remove one of the two"));
            }
            self.units = &FIELD;
        }
        for keyword in self.keywords.iter().filter(|keyword| keyword.is("GRIDUNIT FILEUNIT")) {
            let items = keyword.records[0].items(2)?;
            if items.text(1).is_some_and(|unit| !is_among(unit, self.units.names)) {
                let help = "convert the values to those, and remove it";
                return Err(items.fault(1, "but the deck is in other units", help));
            }
        }
        Ok(self)
    }

    pub fn all(&self, name: &str) -> impl Iterator<Item = &Keyword> {
        self.keywords.iter().filter(move |keyword| *keyword.name == *name)
    }

    pub fn first(&self, name: &str) -> Option<&Keyword> {
        self.all(name).next()
    }

    /// One that may stand only once, with at least one record.
    pub fn only(&self, name: &str) -> Result<Option<&Keyword>> {
        match (self.first(name), self.all(name).nth(1)) {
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

    pub fn lacks(&self, what: &str, help: &str) -> Error {
        fault(format!("{} has no {what}", self.name), help)
    }

    /// Counts some work that a record asks for.
    pub fn spend(&self, record: &Record, work: usize) -> Result<()> {
        self.work.set(self.work.get().saturating_add(work as u64));
        if self.work.get() <= MOST_WORK {
            return Ok(());
        }
        let help = "give whole arrays, and name wells one by one";
        Err(record.fault(&format!("takes the deck past {MOST_WORK} operations"), help))
    }
}

struct Reader<'a> {
    /// Of a whole deck.
    files: Option<&'a dyn Open>,
    deck: Deck,
    /// Each keyword once, with the reason and its first place.
    refused: Vec<(Rc<str>, String)>,
    section: Rc<str>,
    /// From PATHS.
    aliases: BTreeMap<String, String>,
    bytes: u64,
    opened: usize,
    records: usize,
    has_ended: bool,
}

impl<'a> Reader<'a> {
    fn new(files: Option<&'a dyn Open>, name: &str) -> Self {
        let (title, keywords, left_out, notes, work) = Default::default();
        let deck = Deck { name: name.into(), title, keywords, units: &METRIC, left_out, notes, work };
        let (refused, section, aliases) = Default::default();
        Self { files, deck, refused, section, aliases, bytes: 0, opened: 0, records: 0, has_ended: false }
    }

    fn open(&mut self, files: &dyn Open, path: &str, depth: usize) -> Result<()> {
        let room = files.memory().map_or(MOST_BYTES, |memory| MOST_BYTES.min(memory / 4));
        let text = decode(path, &Source::open(files, path)?.deck_bytes(room.saturating_sub(self.bytes))?)?;
        self.bytes += text.len() as u64;
        self.opened += 1;
        self.read(File { name: path.into(), text }, depth)
    }

    fn read(&mut self, file: File, depth: usize) -> Result<()> {
        let mut cursor = Cursor { origin: Origin { file: Rc::new(file), line: 1 }, at: 0 };
        while !self.has_ended
            && let Some(word) = cursor.first_word()
        {
            let is_structure = |word: &&str| is_among(word, SECTIONS) || is_among(word, "INCLUDE END ENDINC");
            let Some(word) = word.filter(|word| &*self.section != "SUMMARY" || is_structure(word)).map(String::from)
            else {
                cursor.next_line();
                continue;
            };
            if !is_keyword(&word) {
                let help = "check that the record above it has no slash too many; comments start with --";
                return Err(cursor.origin.fault(&format!("`{}` stands where a keyword must", excerpt(&word)), help));
            }
            let keyword = self.keyword(&word, &mut cursor)?;
            match (&*keyword.name, self.files) {
                ("END", _) => self.has_ended = true,
                ("ENDINC", _) => break,
                ("INCLUDE", Some(files)) => self.include(files, cursor.path(), &keyword.origin, depth)?,
                ("INCLUDE", None) => drop(cursor.path()),
                ("PATHS", _) => keyword.records.iter().try_for_each(|record| self.add_alias(record))?,
                _ if keyword.is(SECTIONS) => self.section = keyword.name.clone(),
                _ => {}
            }
            if !self.deck.left_out.contains(&keyword.name) {
                self.deck.keywords.push(keyword);
            }
        }
        Ok(())
    }

    /// Reads the one at the cursor, with its records.
    fn keyword(&mut self, word: &str, cursor: &mut Cursor) -> Result<Keyword> {
        let unknown = if self.files.is_some() { Shape::Any } else { Shape::Tables };
        let (name, role, shape) =
            look_up(word).unwrap_or_else(|| (excerpt(word).to_ascii_uppercase(), Role::Refused(""), unknown));
        let mut keyword = Keyword { name: name.into(), origin: cursor.origin.clone(), records: Vec::new() };
        let Keyword { name, origin, records } = &mut keyword;
        self.count(origin)?;
        match role {
            Role::Read(sections) if sections.is_empty() || is_among(&self.section, sections) => {}
            Role::Read(sections) => {
                self.refuse(name, &format!("supported only in the section {}", sections.replace(' ', " or ")), origin)
            }
            Role::Refused(feature) => self.refuse(name, feature, origin),
            Role::LeftOut if self.deck.left_out.contains(name) => {}
            Role::LeftOut => self.deck.left_out.push(name.clone()),
        }
        let has_record = !matches!(shape, Shape::Records(0) | Shape::Line) || &**name == "INCLUDE";
        if cursor.pass_keyword(word, has_record) && self.deck.notes.len() < MOST_LISTED {
            self.deck.notes.push(format!("{origin}: what follows {name} on its line is ignored, as in OPM Flow"));
        }
        while cursor.has_record(shape, records) {
            match cursor.record(name, matches!(role, Role::Read(_))) {
                // The search for refused keywords goes on.
                Err(_) if matches!(role, Role::Refused(_)) && self.files.is_some() => break,
                record => records.push(record?),
            }
            self.count(origin)?;
        }
        records.pop_if(|_| shape == Shape::List);
        if shape == Shape::Line {
            let line = cursor.line().unwrap_or_default().split("--").next().unwrap_or_default();
            self.deck.title = line.trim().trim_end_matches('/').trim().chars().take(200).collect();
            cursor.next_line();
        }
        Ok(keyword)
    }

    fn refuse(&mut self, name: &Rc<str>, reason: &str, origin: &Origin) {
        if self.refused.len() < MOST_LISTED && self.refused.iter().all(|(known, _)| known != name) {
            let reason = if reason.is_empty() { String::new() } else { format!(" ({reason})") };
            self.refused.push((name.clone(), format!("{reason}: {origin}")));
        }
    }

    fn add_alias(&mut self, record: &Record) -> Result<()> {
        let items = record.items(2)?;
        let (alias, folder) = items
            .text(1)
            .zip(items.text(2))
            .ok_or_else(|| record.fault("needs an alias and a folder", "put the folder in quotes if it has a slash"))?;
        self.aliases.entry(alias.into()).or_insert_with(|| folder.replace('\\', "/"));
        Ok(())
    }

    fn include(&mut self, files: &dyn Open, path: Option<String>, origin: &Origin, depth: usize) -> Result<()> {
        let mut path = path.ok_or_else(|| origin.fault("INCLUDE names no file", "give its path on the next line"))?;
        if let Some((before, after)) = path.split_once('$') {
            let alias = after.split(|c: char| !c.is_ascii_alphanumeric() && !"-_".contains(c)).next().unwrap_or("");
            let unknown = || origin.fault(&format!("${} is no alias", excerpt(alias)), "declare it above, with PATHS");
            path = [before, self.aliases.get(alias).ok_or_else(unknown)?, &after[alias.len()..]].concat();
        }
        if depth == MOST_DEPTH || self.opened == MOST_FILES {
            let complaint = format!("INCLUDE goes past the limit of {MOST_FILES} files, {MOST_DEPTH} deep");
            return Err(origin.fault(&complaint, "check that no file includes itself"));
        }
        let help = "paths start from the folder of the deck, and their letter case counts";
        Source::open(files, &path).map_err(|error| origin.fault(error.message(), help))?;
        self.open(files, &path, depth + 1)
    }

    fn count(&mut self, origin: &Origin) -> Result<()> {
        self.records += 1;
        let refusal =
            || origin.fault(&format!("the deck has more than {MOST_RECORDS} keywords and records"), "shorten it");
        if self.records > MOST_RECORDS { Err(refusal()) } else { Ok(()) }
    }
}
