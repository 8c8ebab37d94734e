//! A curve given as a table: put in order, checked, and fitted if it is measured.

use alloc::{format, string::String, vec::Vec};

use super::columns::{COLUMN, Column, Columns, PART_KEYS, Row, TABLE_KEYS, VALUES};
use super::key::{Form, Key, Keys};
use super::law::Law;
use super::range::Range;
use super::reader::Result;
use crate::Figure;
use crate::laws::Table;
use crate::units::NUMBER;

pub(super) const KEYS: Keys = &[CURVE_KEYS, TABLE_KEYS, PART_KEYS];
pub(super) const CURVE_KEYS: &[Key] = &[
    Key::new("saturation", COLUMN, "A list, or a column of the file.").of(NUMBER, Range::Fraction),
    Key::new("values", COLUMN, "A list, or a column of the file."),
    Key::new("unit", Form::Text, "Of the values, if it is not SI's and no heading gives it."),
    Key::new("saturation_unit", Form::Text, "\"%\", if they are percentages."),
    Key::new("of", Form::Text, "The phase whose saturation is listed, if it is the other of two."),
    Key::new("fit", Form::Flag, "Use the nearest monotone curve to scattered points.").or_flag(false),
];

/// The way that a curve must run as its phase's saturation rises.
#[derive(PartialEq)]
pub(super) enum Direction {
    Rising,
    Falling,
}

/// In rising order of the curve's own phase's saturation, which is `x`.
pub(super) struct Curve {
    pub rows: Vec<Row>,
    pub origin: String,
    pub fitted: bool,
}

/// Makes a capillary curve of rows that repeat a saturation. `groups` has those of each, in rising order.
fn settle_repeats(groups: &mut [Vec<Row>], fitted: bool) {
    /// The half width of a step, which is about the rounding of a measured saturation.
    const STEP: f64 = 5e-4;
    let Some(last) = groups.len().checked_sub(1).filter(|&last| last > 0) else { return };
    let saturations: Vec<f64> = groups.iter().map(|rows| rows[0].x).collect();
    for (k, rows) in groups.iter_mut().enumerate() {
        rows.sort_by(|a, b| b.y.total_cmp(&a.y));
        let (high, low) = (rows[0].clone(), rows[rows.len() - 1].clone());
        // Pressure is raised for a while before anything enters, and after all has. The curve ends where that began.
        if k == 0 || k == last {
            *rows = [if k == 0 { low } else { high }].into();
        } else if high.y > low.y && !fitted {
            let half = STEP.min(0.25 * (high.x - saturations[k - 1]).min(saturations[k + 1] - high.x));
            *rows = [Row { x: high.x - half, ..high }, Row { x: low.x + half, ..low }].into();
        }
    }
}

impl Curve {
    /// `rule` says why it must run in that direction.
    pub fn read(Law { section, phases, phase, .. }: &Law, direction: Direction, rule: &str) -> Result<Self> {
        let phase = *phase;
        let rises = direction == Direction::Rising;
        let of_other = section.optional("of", |item| match phases.named_by(item)? {
            other if other != phase && phases.len() != 2 => Err(item
                .error("may name another phase only in a two-phase case")
                .with_help("list this phase's own saturation")),
            named => Ok(named != phase),
        })? == Some(true);
        let columns = [Column { key: "saturation", unit_key: "saturation_unit" }, VALUES];
        let Columns { mut rows, origin, row_noun, capillary_sign, .. } = Columns::read(section, columns)?;
        let sign = capillary_sign.filter(|_| !rises).map_or(1.0, |sign| if of_other { -sign } else { sign });
        rows.iter_mut()
            .for_each(|row| (row.x, row.y) = (if of_other { 1.0 - row.x } else { row.x }, sign * row.y + 0.0));

        // Saturations are not negative, so their bits sort as they do.
        let mut order: Vec<u64> = rows.iter().map(|row| (row.x + 0.0).to_bits()).collect();
        order.sort_unstable();
        order.dedup();
        let mut groups: Vec<Vec<Row>> = alloc::vec![Vec::new(); order.len()];
        rows.into_iter()
            .for_each(|row| groups[order.partition_point(|&bits| bits < (row.x + 0.0).to_bits())].push(row));
        let fitted = section.flag("fit")?;
        if !rises {
            settle_repeats(&mut groups, fitted);
        }
        let mut curve = Self { rows: groups.concat(), origin, fitted };
        curve.rows.dedup_by(|row, kept| (row.x, row.y) == (kept.x, kept.y));

        let direction = if rises { 1.0 } else { -1.0 };
        if curve.fitted {
            let spread = |rows: &[Row]| {
                rows.iter().map(|row| row.y).fold(f64::MIN, f64::max)
                    - rows.iter().map(|row| row.y).fold(f64::MAX, f64::min)
            };
            let measured = spread(&curve.rows);
            curve.fit(direction);
            if spread(&curve.rows) < 0.25 * measured {
                let error =
                    section.item.error(format!("runs the wrong way, so `fit` would leave it nearly flat: {rule}"));
                return Err(error.with_help("check its sign, its column and `of`"));
            }
        }
        let offends = |pair: &&[Row]| direction * (pair[1].y - pair[0].y) < 0.0 || pair[1].x - pair[0].x < 1e-12;
        let Some([before, after]) = curve.rows.windows(2).find(offends) else { return Ok(curve) };
        let shown = |row: &Row| {
            format!(
                "{} at {} ({row_noun} {})",
                Figure(row.y),
                Figure(if of_other { 1.0 - row.x } else { row.x }),
                row.number
            )
        };
        let rule = if after.x - before.x < 1e-12 { "a saturation can have only one value" } else { rule };
        let message = format!(
            "`{}` goes from {} to {} in {}, but {rule}",
            section.item.path,
            shown(before),
            shown(after),
            curve.origin
        );
        let backwards = direction * (curve.rows[curve.rows.len() - 1].y - curve.rows[0].y) < 0.0;
        Err(after.place.error(message).with_help(match backwards {
            true => "check the sign of the values; if the saturations are another phase's, name it with `of`",
            false => "mend that row; or, for scattered measurements, give fit = true to use the nearest monotone curve",
        }))
    }

    /// Isotonic regression: neighbours that run the wrong way are pooled into their mean.
    fn fit(&mut self, direction: f64) {
        let mut pools: Vec<(Row, f64, f64)> = Vec::new();
        for mut row in self.rows.drain(..) {
            let mut weight = 1.0;
            let mut start = row.x;
            let clashes = |(last, _, end): &(Row, f64, f64), row: &Row, start: f64| {
                direction * (row.y - last.y) < 0.0 || start - end < 1e-9
            };
            let end = row.x;
            while let Some((last, count, _)) = pools.pop_if(|pool| clashes(pool, &row, start)) {
                let mean = |a: f64, b: f64| (a * count + b * weight) / (count + weight);
                (row.x, row.y, start) = (mean(last.x, row.x), mean(last.y, row.y), last.x);
                weight += count;
            }
            pools.push((row, weight, end));
        }
        self.rows = pools.into_iter().map(|(row, ..)| row).collect();
    }

    pub fn table(&self) -> Table {
        let label = format!("{} rows of {}{}", self.rows.len(), self.origin, if self.fitted { ", fitted" } else { "" });
        let mut table = Table::new(&self.rows.iter().map(|row| (row.x, row.y)).collect::<Vec<_>>(), &label);
        table.span = [self.rows[0].x, self.rows[self.rows.len() - 1].x];
        table
    }
}
