//! A well's connections, from COMPDAT.

use super::grid::Grid;
use crate::Result;
use crate::draft::{list, number, quantity};
use crate::eclipse::{Items, MILLIDARCY};

#[derive(Clone)]
pub struct Connection {
    /// From 1.
    pub cell: [usize; 3],
    pub is_open: bool,
    /// In the deck's unit.
    factor: f64,
    /// Its diameter, skin and direction, if a case finds the same factor from those.
    bore: Option<(f64, f64, usize)>,
    /// From each day on, its factor, or 0 while it is shut.
    history: Vec<(f64, f64)>,
    has_changed: bool,
}

impl Connection {
    /// None in an inactive cell.
    pub fn read(items: &Items, cell: [usize; 3], grid: &Grid, facies: &[f64]) -> Result<Option<Self>> {
        let number = grid.number(cell);
        if !grid.is_active[number] {
            return Ok(None);
        }
        if items.number(7)?.is_some_and(|table| table > 0.0 && facies.get(number).is_some_and(|&own| own != table)) {
            let help = "leave it to its default, with 1*";
            return Err(items.fault(7, "but a connection's own curves are not supported", help));
        }
        items.refuse(12, "non-Darcy flow")?;
        let is_open = items.choice(6, &["OPEN", "SHUT"])? == "OPEN";
        let axis = "XYZ".find(items.choice(13, &["Z", "X", "Y"])?).unwrap_or(2);
        let positive = |item: usize| items.number(item).map(|value| value.filter(|&value| value > 0.0));
        let connection =
            |factor, bore| Ok(Some(Self { cell, is_open, factor, bore, history: Vec::new(), has_changed: false }));
        if let Some(factor) = positive(8)? {
            return connection(factor, None);
        }

        // Peaceman's formula, in which the net-to-gross ratio thins the cell.
        let length = grid.units.length.size;
        let (diameter, skin) = (items.number(9)?.unwrap_or(0.3048 / length), items.number(11)?.unwrap_or(0.0));
        let width =
            |axis: usize| grid.widths[axis][cell[axis] - 1] * if axis == 2 { grid.net_to_gross[number] } else { 1.0 };
        let [(k1, w1), (k2, w2)] =
            [1, 2].map(|turn| (axis + turn) % 3).map(|across| (grid.permeability[across][number], width(across)));
        let (given_kh, given_radius) = (positive(10)?, positive(14)?);
        let kh = given_kh.unwrap_or((k1 * k2).sqrt() * width(axis));
        if kh == 0.0 {
            return connection(0.0, None);
        }
        let radius = given_radius.unwrap_or(0.28 * (k2 * w1 * w1 + k1 * w2 * w2).sqrt() / (k1.sqrt() + k2.sqrt()));
        let logarithm = (2.0 * radius / diameter).ln();
        let factor =
            std::f64::consts::TAU * kh * MILLIDARCY * length / (logarithm.max(0.0) + skin) / grid.units.index.size;
        if !(diameter > 0.0 && factor > 0.0 && factor.is_finite()) {
            let complaint = format!("gives no positive connection factor in cell {cell:?}");
            return Err(items
                .record
                .fault(&complaint, "check the diameter and the skin, or give the factor as item 8"));
        }
        let is_plain =
            given_kh.or(given_radius).is_none() && logarithm > 0.0 && (axis == 2 || grid.net_to_gross[number] == 1.0);
        connection(factor, (is_plain && (-20.0..=1e6).contains(&skin)).then_some((diameter, skin, axis)))
    }

    /// Takes another record's values for the same cell.
    pub fn replace(&mut self, new: Self) {
        let has_changed = self.has_changed || (!self.history.is_empty() && new.bore != self.bore);
        *self = Self { history: std::mem::take(&mut self.history), has_changed, ..new };
    }

    /// Notes how it stands from a day on. Those of a new well stand so from the start, as it is shut until then.
    pub fn record(&mut self, day: f64, is_well_new: bool) {
        let factor = if self.is_open { self.factor } else { 0.0 };
        if self.history.last().is_none_or(|last| last.1 != factor) {
            self.history.push((if is_well_new { 0.0 } else { day }, factor));
        }
    }

    pub fn ever_flows(&self) -> bool {
        self.history.iter().any(|(_, factor)| *factor > 0.0)
    }

    pub fn text(&self, grid: &Grid) -> String {
        let index = |factor: f64| quantity(factor, grid.units.index.name);
        let bore = match (&self.history[..], self.bore.filter(|_| !self.has_changed)) {
            ([(0.0, _)], Some((diameter, skin, axis))) => {
                let skin = if skin == 0.0 { String::new() } else { format!(", skin = {}", number(skin)) };
                let direction = [", direction = \"x\"", ", direction = \"y\"", ""][axis];
                format!("diameter = {}{skin}{direction}", quantity(diameter, grid.units.length.name))
            }
            (&[(0.0, factor)], _) => format!("index = {}", index(factor)),
            (steps, _) => format!(
                "index = {{ steps = {} }}",
                list(steps.iter().map(|&(day, factor)| list([quantity(day, "d"), index(factor)])))
            ),
        };
        let [i, j, k] = self.cell;
        format!("{{ cell = {:?}, {bore} }},  # K = {k}", [i, j, grid.arrays.counts[2] + 1 - k])
    }
}

/// The order along a well, as COMPORD's default has it: from the cell nearest its head, always to the nearest.
pub fn along_track<'a>(connections: &'a [Connection], head: [usize; 2], grid: &Grid) -> Vec<&'a Connection> {
    let mut ordered: Vec<&Connection> = connections.iter().collect();
    let (mut from, mut depth) = (head, grid.top);
    for next in 0..ordered.len() {
        let distance = |connection: &Connection| {
            let [i, j, k] = connection.cell;
            (i.abs_diff(from[0]).pow(2) + j.abs_diff(from[1]).pow(2), (grid.depths[k - 1] - depth).abs().to_bits())
        };
        let nearest = (next..ordered.len()).min_by_key(|&index| distance(ordered[index])).unwrap_or(next);
        ordered.swap(next, nearest);
        let [i, j, k] = ordered[next].cell;
        (from, depth) = ([i, j], grid.depths[k - 1]);
    }
    ordered
}
