//! The syntax of an Eclipse file: keywords, each followed by records that end in a slash.

use permeate_core::Error;
use permeate_core::provenance::{Provenance, Standing, StatedUnit};

use crate::{Result, excerpt, fault};

/// These change the array that a record names first; COPY and COPYREG, the one that it names second.
const EDITS: &str =
    "EQUALS MULTIPLY ADD MINVALUE MAXVALUE OPERATE OPERATER EQUALREG MULTIREG ADDREG COPYBOX COPY COPYREG";
/// After these, what the file seems to say of an array may not hold.
const REDIRECTIONS: &str = "INCLUDE IMPORT SKIP SKIP100 SKIP300 CARFIN RADFIN REFINE";
/// These have no record.
const SWITCHES: &str = "ECHO NOECHO ENDBOX ENDFIN ENDSKIP RUNSPEC GRID EDIT PROPS REGIONS SOLUTION SUMMARY SCHEDULE METRIC \
                        FIELD LAB PVT-M OIL WATER GAS INIT NONNC NEWTRAN OLDTRAN UNIFIN UNIFOUT FILLEPS END";
const PRESSURE_UNITS: [(&str, &str); 4] = [("METRIC", "bar"), ("FIELD", "psi"), ("LAB", "atm"), ("PVT-M", "atm")];

pub fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|known| known.eq_ignore_ascii_case(word))
}

/// `count*value`. A value left to its default is `None`.
pub struct Run {
    pub count: u64,
    pub value: Option<f64>,
    pub line: usize,
}

impl Run {
    fn parse(word: &str, line: usize) -> Option<Self> {
        let (count, value) = word.split_once('*').map_or((Ok(1), word), |(count, value)| (count.parse(), value));
        let number = || value.parse().or_else(|_| value.replace(['d', 'D'], "e").parse()).ok();
        Some(Self { count: count.ok()?, value: if value.is_empty() { None } else { Some(number()?) }, line })
    }

    pub fn total(runs: &[Self]) -> u64 {
        runs.iter().fold(0, |count, run| count.saturating_add(run.count))
    }
}

/// A line's words before its comment or its slash, and whether it has a slash.
fn code(line: &str) -> (std::str::SplitWhitespace<'_>, bool) {
    let code = line.split("--").next().unwrap_or("");
    let mut is_quoted = false;
    let slash = code.find(|c| {
        is_quoted ^= c == '\'';
        c == '/' && !is_quoted
    });
    (code[..slash.unwrap_or(code.len())].split_whitespace(), slash.is_some())
}

fn is_keyword(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_alphabetic())
        && word.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte))
        && word.parse::<f64>().is_err()
}

/// Whether a keyword is followed by nothing but numbers and then a slash, or a well-known one stands alone on a line.
pub fn is_eclipse(text: &str) -> bool {
    let mut numbers_since_keyword = None;
    text.lines().any(|line| {
        let (mut words, has_slash) = code(line);
        let keyword = words.clone().next().filter(|word| is_keyword(word));
        if let Some(keyword) = keyword {
            words.next();
            numbers_since_keyword = Some(0);
            let is_known = is_among(keyword, "SWOF SGOF SPECGRID INCLUDE NOECHO") || is_among(keyword, EDITS);
            if is_known
                && words.clone().next().is_none()
                && (keyword.eq_ignore_ascii_case("SWOF") || !keyword.contains(char::is_lowercase))
            {
                return true;
            }
        }
        // Decimal commas count, so that such a file is told of them.
        let is_figures = |word: &str| {
            word.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c)) && !word.contains([';', '|', ':'])
        };
        numbers_since_keyword = numbers_since_keyword
            .and_then(|count| words.try_fold(count, |count, word| is_figures(word).then_some(count + 1)));
        let ends_record = line
            .split_once('/')
            .is_some_and(|(_, after)| !after.starts_with(|c: char| c.is_ascii_digit() || ",;".contains(c)));
        let is_record = has_slash && ends_record && numbers_since_keyword > Some(0);
        numbers_since_keyword = numbers_since_keyword.filter(|_| !has_slash);
        is_record
    })
}

/// A keyword, and the text up to the next one.
struct Entry<'a> {
    keyword: &'a str,
    line: usize,
    /// From just after the keyword.
    text: &'a str,
}

impl Entry<'_> {
    fn is(&self, list: &str) -> bool {
        is_among(self.keyword, list)
    }

    /// Each word and its line. A slash is a word.
    fn words(&self) -> impl Iterator<Item = (usize, &str)> {
        (self.line..).zip(self.text.lines()).flat_map(|(number, line)| {
            let (words, has_slash) = code(line);
            words.chain(has_slash.then_some("/")).map(move |word| (number, word))
        })
    }

    /// The line of a record that changes this array.
    fn edits(&self, array: &str) -> Option<usize> {
        if !self.is(EDITS) {
            return None;
        }
        let target = usize::from(self.is("COPY COPYREG"));
        let mut position = 0;
        let edit = self.words().find(|(_, word)| {
            let is_target = position == target && word.trim_matches(['\'', '"']).trim().eq_ignore_ascii_case(array);
            position = if *word == "/" { 0 } else { position + usize::from(*word != "'") };
            is_target
        });
        edit.map(|(line, _)| line)
    }
}

pub struct Deck<'a> {
    name: &'a str,
    entries: Vec<Entry<'a>>,
}

impl<'a> Deck<'a> {
    pub fn parse(name: &'a str, text: &'a str) -> Self {
        let mut entries: Vec<Entry> = Vec::new();
        let mut start = 0;
        let mut is_in_record = false;
        let offset = |word: &str| word.as_ptr() as usize - text.as_ptr() as usize;
        for (line, content) in (1..).zip(text.lines()) {
            let (mut words, has_slash) = code(content);
            // The records of an edit start with an array's name, and an empty one ends them.
            let is_in_edit = entries.last().is_some_and(|entry| entry.is(EDITS) && entry.text.is_empty());
            let is_alone = words.clone().count() == 1 && !has_slash;
            let first = words.next();
            match first.filter(|word| is_keyword(word) && (is_alone || !(is_in_record || is_in_edit))) {
                Some(keyword) => {
                    entries.last_mut().into_iter().for_each(|entry| entry.text = &text[start..offset(keyword)]);
                    if is_among(keyword, "END") {
                        return Self { name, entries };
                    }
                    start = offset(keyword) + keyword.len();
                    entries.push(Entry { keyword, line, text: "" });
                    is_in_record = !has_slash && !is_among(keyword, SWITCHES);
                }
                None if is_in_edit && first.is_none() && has_slash && !is_in_record => {
                    entries.last_mut().into_iter().for_each(|entry| entry.text = &text[start..offset(content)]);
                }
                None => is_in_record = !has_slash && (is_in_record || first.is_some()),
            }
        }
        entries.last_mut().into_iter().for_each(|entry| entry.text = &text[start..]);
        Self { name, entries }
    }

    fn entry(&self, keyword: &str) -> Option<&Entry<'a>> {
        self.entries.iter().find(|entry| entry.keyword.eq_ignore_ascii_case(keyword))
    }

    pub fn has(&self, keyword: &str) -> bool {
        self.entry(keyword).is_some()
    }

    /// Those that have records, in upper case.
    pub fn keywords(&self) -> Vec<String> {
        let mut found: Vec<String> = Vec::new();
        for keyword in self
            .entries
            .iter()
            .filter(|entry| !entry.is(SWITCHES))
            .take(1000)
            .map(|entry| excerpt(entry.keyword).to_ascii_uppercase())
        {
            found.extend((!found.contains(&keyword)).then_some(keyword));
        }
        found
    }

    pub fn listing(&self) -> String {
        format!("its keywords are: {}", self.keywords().join(", "))
    }

    pub fn fault(&self, line: usize, complaint: &str, help: &str) -> Error {
        fault(format!("{}, line {line}: {complaint}", self.name), help)
    }

    /// Refuses whatever would make a keyword's numbers other than they stand.
    pub fn refuse_edits(&self, keyword: &str) -> Result<()> {
        let help = "export the finished array by itself";
        let mut open_box = None;
        for entry in &self.entries {
            let edit = entry.keyword.to_ascii_uppercase();
            if let Some(line) = entry.edits(keyword) {
                return Err(self.fault(line, &format!("{edit} changes {keyword}, and is not supported"), help));
            }
            if entry.is(REDIRECTIONS) {
                return Err(self.fault(entry.line, &format!("the keyword {edit} is not supported"), help));
            }
            open_box = if entry.is("BOX") { Some(entry.line) } else { open_box.filter(|_| !entry.is("ENDBOX")) };
            if let Some(line) = open_box.filter(|_| entry.keyword.eq_ignore_ascii_case(keyword)) {
                return Err(self.fault(
                    line,
                    &format!("BOX limits {keyword} to some cells, and is not supported"),
                    help,
                ));
            }
        }
        Ok(())
    }

    /// A keyword's records, which hold only numbers.
    pub fn numbers(&self, keyword: &str) -> Result<Vec<Vec<Run>>> {
        self.refuse_edits(keyword)?;
        let mut entries = self.entries.iter().filter(|entry| entry.keyword.eq_ignore_ascii_case(keyword));
        let entry =
            entries.next().ok_or_else(|| fault(format!("{} has no keyword {keyword}", self.name), &self.listing()))?;
        if let Some(second) = entries.next() {
            return Err(self.fault(second.line, &format!("{keyword} comes a second time"), "keep one of the two"));
        }
        let mut records = Vec::new();
        let mut open = Vec::new();
        for (line, word) in entry.words() {
            let help = "write decimals with a point, and end each record with a slash";
            match Run::parse(word, line) {
                Some(run) => open.push(run),
                None if word == "/" => records.push(std::mem::take(&mut open)),
                None => return Err(self.fault(line, &format!("`{}` is not a number", excerpt(word)), help)),
            }
        }
        if !open.is_empty() || records.is_empty() {
            let line = open.last().map_or(entry.line, |run| run.line);
            return Err(self.fault(
                line,
                &format!("{keyword} has no closing slash"),
                "check that the file is not cut short",
            ));
        }
        Ok(records)
    }

    /// The cells along z, y and x, if the file says.
    pub fn shape(&self) -> Option<Vec<u64>> {
        let entry = self.entry("SPECGRID").or(self.entry("DIMENS"))?;
        let runs = entry.words().map_while(|(line, word)| Run::parse(word, line));
        let counts = runs.flat_map(|run| (0..run.count.min(3)).map(move |_| run.value.unwrap_or(1.0) as u64));
        let mut shape: Vec<u64> = counts.take(3).collect();
        shape.reverse();
        (shape.len() == 3).then_some(shape)
    }

    /// Eclipse has no pressures in pascals, so a file that names no system of units makes a case give one.
    pub fn pressure_unit(&self) -> StatedUnit {
        let system = PRESSURE_UNITS.iter().find_map(|(keyword, unit)| Some((self.entry(keyword)?, *unit)));
        let (text, standing, place) = match system {
            Some((entry, unit)) => (unit, Standing::Declared, format!("{} on line {}", entry.keyword, entry.line)),
            None => ("bar", Standing::Guess, "Eclipse's default".into()),
        };
        StatedUnit { text: text.into(), standing, place, is_in_cells: false }
    }

    /// For `runs` of a keyword. It warns of any keyword in `unapplied`, which would change the flow in Eclipse.
    pub fn provenance(&self, part: &str, keyword: &str, runs: &[Run], unapplied: &str) -> Provenance {
        let others: Vec<String> =
            self.keywords().into_iter().filter(|other| !other.eq_ignore_ascii_case(keyword)).collect();
        let is_neutral = |entry: &Entry| {
            entry
                .words()
                .all(|(line, word)| word == "/" || Run::parse(word, line).is_some_and(|run| run.value == Some(1.0)))
        };
        let warning = |entry: &Entry| {
            let arrays = unapplied.split(' ');
            let own = Some((entry.keyword, entry.line))
                .filter(|_| entry.is(unapplied) && (!is_neutral(entry) || entry.is("ENDSCALE")));
            let (array, line) =
                own.or_else(|| arrays.into_iter().find_map(|array| Some((array, entry.edits(array)?))))?;
            let complaint = format!("{array} would change the flow in Eclipse, and is not applied");
            Some(self.fault(
                line,
                &complaint,
                "work it into the numbers that the case reads, and remove it from the file",
            ))
        };
        Provenance {
            part: Some(part.into()),
            has_lines: true,
            extent: runs.first().zip(runs.last()).map(|(first, last)| match first.line == last.line {
                true => format!("line {}", first.line),
                false => format!("lines {} to {}", first.line, last.line),
            }),
            passed_over: (!others.is_empty())
                .then(|| format!("its other keywords: {}", others.join(", ")))
                .into_iter()
                .collect(),
            warnings: self.entries.iter().filter(|entry| !entry.is(keyword)).filter_map(warning).take(5).collect(),
            ..Provenance::default()
        }
    }
}
