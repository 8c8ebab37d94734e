//! A column of dates or times of day, as the seconds since the run began.

use chrono::{DateTime, NaiveDate};
use permeate_core::provenance::{ColumnSource, Standing, StatedUnit};

use super::layout::Layout;

const DATES: &str = "%Y-%m-%d|%Y/%m/%d|%d.%m.%Y|%d/%m/%Y|%m/%d/%Y|%d-%m-%Y|%m-%d-%Y|%d-%b-%Y|%d %B %Y|%B %d, %Y";
const HOUR: f64 = 3600.0;
const DAY: f64 = 24.0 * HOUR;

/// From `h:m` or `h:m:s`, with any number of hours, and perhaps AM or PM.
fn of_day(text: &str) -> Option<f64> {
    let text = text.to_ascii_lowercase().replace(',', ".");
    let half = [("am", 0.0), ("pm", 12.0)].into_iter().find_map(|(end, hours)| Some((text.strip_suffix(end)?, hours)));
    let part = |part: &str| part.trim().parse().ok().filter(|part| (0.0..1e6).contains(part));
    let parts: Vec<f64> = half.map_or(&*text, |(text, _)| text).split(':').map(part).collect::<Option<_>>()?;
    let hours = half.map_or(parts[0], |(_, hours)| parts[0] % 12.0 + hours);
    let is_sound = matches!(parts.len(), 2 | 3) && parts[1..].iter().all(|&part| part < 60.0);
    is_sound.then(|| hours * HOUR + parts[1] * 60.0 + parts.get(2).unwrap_or(&0.0))
}

fn dated(text: &str, format: &str) -> Option<f64> {
    let with_zone = DateTime::parse_from_rfc3339(text).map(|stamp| stamp.timestamp_millis() as f64 / 1e3);
    with_zone.ok().or_else(|| {
        let (date, rest) = NaiveDate::parse_and_remainder(text, format).ok()?;
        let time = if rest.is_empty() { 0.0 } else { of_day(rest.trim_start_matches(['T', ',', ' ']))? };
        Some(f64::from(date.to_epoch_days()) * DAY + time)
    })
}

pub fn is_clock(text: &str) -> bool {
    of_day(text).is_some() || DATES.split('|').any(|format| dated(text, format).is_some())
}

/// A complaint about times that could be read in two ways, and its mend.
type Doubt = [&'static str; 2];

fn from_first(times: Vec<f64>) -> Vec<f64> {
    times.iter().map(|time| time - times[0]).collect()
}

fn read_dates(texts: &[String]) -> Result<Vec<f64>, Doubt> {
    let read = |format| texts.iter().map(|text| dated(text, format)).collect::<Option<Vec<f64>>>();
    let ways: Vec<Vec<f64>> = DATES.split('|').filter_map(read).map(from_first).collect();
    let span = |times: &&Vec<f64>| (!times.is_sorted(), times[times.len() - 1].abs() as u64);
    let help = "write them all as 2025-03-04 09:15:00, and `time_zero` too";
    let shortest = ways.iter().min_by_key(span).ok_or(["are not all written one way", help])?;
    // A log that is kept by the hour does not leap by months.
    let is_daily = shortest.iter().all(|time| time % DAY == 0.0);
    let has_rival = is_daily && ways.iter().any(|way| way != shortest && way[1..].is_sorted());
    if has_rival { Err(["may have the day or the month first", help]) } else { Ok(shortest.clone()) }
}

/// Times of day count from the first, which with `has_zero` is the start. Times since the start stay as they are.
fn read(texts: &[String], heading: &str, has_zero: bool) -> Result<Vec<f64>, Doubt> {
    let Some(mut times) = texts.iter().map(|text| of_day(text)).collect::<Option<Vec<f64>>>() else {
        return read_dates(texts);
    };
    let is_short = texts[0].matches(':').count() == 1 && !heading.contains("h:m");
    let [first, second] = [times[0], times[times.len().min(2) - 1]];
    let is_elapsed = first < HOUR
        || 3.0 * first <= 2.0 * second
        || heading.contains("elapsed")
        || times.iter().any(|&time| time >= DAY);
    if is_short && heading.contains("m:s") {
        times.iter_mut().for_each(|time| *time /= 60.0);
        return Ok(if has_zero { from_first(times) } else { times });
    } else if is_short && (is_elapsed || first < 6.0 * HOUR) {
        return Err(["may be hours and minutes, or minutes and seconds", "put (hh:mm) or (mm:ss) in their heading"]);
    } else if !has_zero && !is_elapsed && first < 6.0 * HOUR {
        return Err(["may be times of day, or since the start", "give the start, as in time_zero = \"0:00:00\""]);
    }
    // A clock goes back at midnight.
    (1..times.len()).for_each(|k| times[k] += DAY * ((times[k - 1] - times[k]) / DAY).round().max(0.0));
    // A log may begin just before the midnight at which the run does.
    times[0] += if has_zero && second - first > DAY - HOUR { DAY } else { 0.0 };
    Ok(if is_elapsed && !has_zero { times } else { from_first(times) })
}

impl Layout<'_> {
    pub fn is_clock(&self, column: usize) -> bool {
        self.sheet.cell(self.shape.model, column).text().is_some_and(is_clock)
    }

    /// The times of some rows, with their date if that stands beside them.
    pub fn clock_times(&mut self, rows: &[usize], x: usize, source: &mut ColumnSource) -> crate::Result<Vec<f64>> {
        let (sheet, zero) = (self.sheet, &self.sheet.file.time_zero);
        let is_day =
            |column: usize| self.is_clock(column) && !sheet.cell(self.shape.model, column).shown().contains(':');
        let start = x - usize::from(x > 0 && is_day(x - 1) && !is_day(x));
        let end = start + usize::from(is_day(start) && self.is_clock(start + 1) && !is_day(start + 1));
        let text =
            |&row: &usize| (start..=end).map(|column| sheet.cell(row, column).shown()).collect::<Vec<_>>().join(" ");
        let texts: Vec<String> = zero.iter().cloned().chain(rows.iter().map(text)).collect();
        let refusal =
            |[doubt, help]: Doubt| sheet.fault(rows[0], &format!("the times from `{}` {doubt}", texts[0]), help);
        let mut times = read(&texts, &self.name(x).to_lowercase(), zero.is_some()).map_err(refusal)?;
        let own = texts.len() - rows.len();
        if let Some(k) = times[own..].windows(2).position(|pair| pair[1] < pair[0] - 60.0) {
            let help = "give the rows in their order, with AM and PM or 24 hours, and no change of summer time";
            return Err(sheet.fault(rows[k + 1], "the clock goes back here", help));
        }
        self.provenance.clock_zero = (times[0] == 0.0).then(|| texts[0].clone());
        self.provenance.notes.extend(self.provenance.clock_zero.iter().map(|zero| format!("times count from {zero}")));
        source.units = vec![StatedUnit::new("s", Standing::Declared, "its clock".into())];
        Ok(times.split_off(own))
    }
}
