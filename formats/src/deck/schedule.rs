//! A deck's report steps, and its wells through them.

use chrono::{NaiveDate, NaiveTime};
use wildmatch::WildMatch;

use super::fluids::Fluids;
use super::grid::Grid;
use super::wells::Well;
use crate::draft::{Draft, list, quantity};
use crate::eclipse::{Deck, Items, Record};
use crate::{Result, excerpt};

const MOST_WELLS: usize = 5000;
/// A run numbers its reports with four digits.
const MOST_STEPS: usize = 9998;
const DEFAULT_START: NaiveDate = NaiveDate::from_ymd_opt(1983, 1, 1).unwrap();
/// Flow also takes these.
const OTHER_MONTHS: [(&str, &str); 4] = [("JLY", "JUL"), ("MAI", "MAY"), ("OKT", "OCT"), ("DES", "DEC")];
const MONTHS: &str = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC";

pub struct Schedule {
    /// Those that ever flow, each with its name in the case.
    wells: Vec<(String, Well)>,
    /// When each step ends, in days.
    reports: Vec<f64>,
}

impl Schedule {
    pub fn read(deck: &Deck, fluids: &Fluids, grid: &Grid, facies: &[f64], notes: &mut Vec<String>) -> Result<Self> {
        let start = deck.all("START").last().map(|keyword| &keyword.records[0]);
        let start = start.filter(|record| !record.is_empty()).map_or(Ok(0.0), days)?;
        let (mut wells, mut reports): (Vec<Well>, Vec<f64>) = (Vec::new(), Vec::new());
        for keyword in &deck.keywords {
            for record in &keyword.records {
                match &*keyword.name {
                    "WELSPECS" => specify(&mut wells, &record.items(13)?, grid)?,
                    "COMPDAT" => each_named(deck, &mut wells, &record.items(14)?, |well, items| {
                        well.connect(items, grid, facies)
                    })?,
                    "WCONPROD" => each_named(deck, &mut wells, &record.items(12)?, |well, items| {
                        well.produce(items, fluids, grid)
                    })?,
                    "WCONINJE" => each_named(deck, &mut wells, &record.items(10)?, |well, items| {
                        well.inject(items, fluids, grid)
                    })?,
                    "WELOPEN" => each_named(deck, &mut wells, &record.items(7)?, Well::open)?,
                    "DATES" => advance(deck, record, days(record)? - start, &mut wells, &mut reports)?,
                    "TSTEP" => {
                        let mut steps = Vec::new();
                        record.each_number(MOST_STEPS, |step, _| steps.push(step))?;
                        for step in steps {
                            advance(deck, record, reports.last().unwrap_or(&0.0) + step, &mut wells, &mut reports)?;
                        }
                    }
                    _ => {}
                }
            }
            wells
                .iter_mut()
                .filter(|well| well.has_changed && keyword.is("COMPDAT"))
                .for_each(|well| well.settle_datum(grid));
        }
        if reports.is_empty() {
            return Err(deck.lacks("TSTEP or DATES", "give the report steps, in SCHEDULE"));
        }
        Ok(Self { wells: named(wells, notes), reports })
    }

    /// Those that a well is ever open to.
    pub fn open_cells(&self) -> impl Iterator<Item = [usize; 3]> {
        let connections = self.wells.iter().flat_map(|(_, well)| &well.connections);
        connections.filter(|connection| connection.ever_flows()).map(|connection| connection.cell)
    }

    pub fn injects(&self, phase: &str) -> bool {
        self.wells.iter().flat_map(|(_, well)| &well.used).any(|control| control.injected == Some(phase))
    }

    /// The pressures that the run may reach, from those at its start and the most that a well's head may add.
    pub fn pressure_range(&self, ([low, high], head): ([f64; 2], f64)) -> [f64; 2] {
        let limits = self.wells.iter().flat_map(|(_, well)| &well.used).map(|control| control.pressure);
        let [least, most] = limits.fold([low, high], |[least, most], limit| [least.min(limit), most.max(limit)]);
        // An injector's default limit is far beyond what any run reaches.
        let least = (least - head).max(0.0);
        [least, (most.min(4.0 * high.abs() + 100.0 * head) + head).max(1.001 * least + 1e-3)]
    }

    pub fn write(&self, fluids: &Fluids, grid: &Grid, draft: &mut Draft) {
        self.wells.iter().for_each(|(name, well)| well.write(name, fluids, grid, draft));
        let days = |day: f64| quantity(day, "d");
        let [first, end] = [self.reports[0], self.reports[self.reports.len() - 1]];
        draft.line(format!("\n[time]\nend = {}\ninitial_step = {}", days(end), days(0.1 * first.min(1.0))));
        if self.reports.iter().zip(1..).all(|(day, count)| (day / (f64::from(count) * first) - 1.0).abs() < 1e-13) {
            draft.line(format!("report_every = {}", days(first)));
        } else {
            draft.line(format!("report = {}", list(self.reports.iter().copied().map(days))));
        }
    }
}

fn specify(wells: &mut Vec<Well>, items: &Items, grid: &Grid) -> Result<()> {
    let new = Well::new(items, grid)?;
    match wells.iter().position(|known| known.name == new.name) {
        Some(known) => return wells[known].respecify(&new, items, grid),
        None if wells.len() < MOST_WELLS => wells.push(new),
        None => return Err(items.record.fault(&format!("takes the deck past {MOST_WELLS} wells"), "use fewer")),
    }
    Ok(())
}

/// Changes each well that a record's first item names.
fn each_named(
    deck: &Deck,
    wells: &mut [Well],
    items: &Items,
    change: impl Fn(&mut Well, &Items) -> Result<()>,
) -> Result<()> {
    let pattern = WildMatch::new(items.text(1).unwrap_or_default());
    deck.spend(items.record, 20 * wells.len())?;
    let mut named = wells.iter_mut().filter(|well| pattern.matches(&well.name)).peekable();
    if named.peek().is_none() {
        let help = "declare it with WELSPECS, in the same letter case; or end the keyword above it with a lone slash";
        return Err(items.fault(1, "which names no well", help));
    }
    named.try_for_each(|well| {
        let before = well.connections.len() + well.inactive_cells;
        well.has_changed = true;
        change(well, items)?;
        let added = well.connections.len() + well.inactive_cells - before;
        deck.spend(items.record, 1000 + 10_000 * added + well.connections.len().pow(2))
    })
}

/// Adds a step that ends on `day`.
fn advance(deck: &Deck, record: &Record, day: f64, wells: &mut [Well], reports: &mut Vec<f64>) -> Result<()> {
    let now = reports.last().copied().unwrap_or(0.0);
    // A schedule may open with the date of its start.
    if day == 0.0 && &*record.keyword == "DATES" && reports.is_empty() {
        return Ok(());
    }
    if !(day > now * (1.0 + 1e-10) && day < 1e12) {
        let help = "give steps above 0, and dates in order after START";
        return Err(record.fault(&format!("does not go forward from day {now}"), help));
    }
    if reports.len() == MOST_STEPS {
        return Err(record.fault(&format!("takes the deck past {MOST_STEPS} report steps"), "merge some"));
    }
    for well in wells {
        if std::mem::take(&mut well.has_changed) {
            well.record(now, deck.units)?;
        }
    }
    reports.push(day);
    Ok(())
}

/// Those from the default start, to a day, a month, a year and perhaps a time of day.
fn days(record: &Record) -> Result<f64> {
    let items = record.items(4)?;
    let name = OTHER_MONTHS.iter().fold(items.word(2, ""), |name, (other, usual)| name.replace(other, usual));
    let month = MONTHS.split(' ').zip(1..).find(|(known, number)| *known == name || name.parse() == Ok(*number));
    let (_, month) = month.ok_or_else(|| items.fault(2, "which is no month", &format!("the months are {MONTHS}")))?;
    let date =
        NaiveDate::from_ymd_opt(items.required_index(3, 9999)? as i32, month, items.required_index(1, 31)? as u32);
    let date = date.ok_or_else(|| items.fault(1, "which that month does not have", "mend the date"))?;
    let time = NaiveTime::parse_from_str(&items.word(4, "0:0:0"), "%H:%M:%S%.f");
    let time = time.map_err(|_| items.fault(4, "which is no time of day", "write it as 13:30:00"))?;
    Ok((date - DEFAULT_START).num_days() as f64 + (time - NaiveTime::MIN).as_seconds_f64() / 86_400.0)
}

/// Gives each well that flows a name that a case allows.
fn named(wells: Vec<Well>, notes: &mut Vec<String>) -> Vec<(String, Well)> {
    let mut named: Vec<(String, Well)> = Vec::new();
    for well in wells {
        let shown = excerpt(&well.name);
        if !well.ever_flows() {
            notes.push(format!("The well {shown}, which is never open to an active cell"));
            continue;
        }
        if well.inactive_cells > 0 {
            notes.push(format!("Connections of {shown} to inactive cells: {}", well.inactive_cells));
        }
        let plain = |(at, c): (usize, char)| if c.is_alphanumeric() || (at > 0 && c == '-') { c } else { '_' };
        let stem: String = well.name.char_indices().map(plain).take(32).collect();
        let mut names = std::iter::once(stem.clone()).chain((2..).map(|count| format!("{stem}_{count}")));
        let name = names.find(|name| named.iter().all(|(taken, _)| taken != name)).unwrap_or_default();
        if name != well.name {
            notes.push(format!("The well {shown} is called {name}"));
        }
        named.push((name, well));
    }
    named
}
