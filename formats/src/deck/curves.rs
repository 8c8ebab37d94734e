//! A deck's relative permeabilities and capillary pressures, for each SATNUM.

use std::collections::{BTreeMap, BTreeSet};

use super::arrays::Arrays;
use super::fluids::Fluids;
use super::grid::Grid;
use super::record::Record;
use super::syntax::Deck;
use crate::Result;
use crate::draft::{Draft, list, number};

const MOST_TABLES: usize = 1000;

/// Rows of a saturation, that phase's relative permeability, the oil's, and their capillary pressure.
type Table = Vec<[f64; 4]>;

/// Each is empty without its phase.
#[derive(Default)]
struct Tables {
    water: Table,
    gas: Table,
}

pub struct Curves {
    pub facies: Vec<f64>,
    /// Those that active cells have.
    tables: BTreeMap<usize, Tables>,
    pressure_unit: &'static str,
}

impl Curves {
    pub fn read(deck: &Deck, fluids: &Fluids, arrays: &Arrays, grid: &Grid) -> Result<Self> {
        let mut curves = Self { facies: Vec::new(), tables: BTreeMap::new(), pressure_unit: deck.units.pressure.name };
        if fluids.phases.len() == 1 {
            return Ok(curves);
        }
        curves.facies = grid.filled(grid.optional("SATNUM", 1.0..=MOST_TABLES as f64)?);
        if let Some((cell, array)) =
            curves.facies.iter().position(|number| number.fract() != 0.0).zip(arrays.get("SATNUM"))
        {
            return Err(arrays.fault(array, cell, "but must be a whole number", "mend it"));
        }
        for number in curves.facies.iter().map(|&number| number as usize).collect::<BTreeSet<_>>() {
            let table = |phase: &str, name: &str| {
                let keyword = fluids
                    .has(phase)
                    .then(|| deck.required(name, "give the curves of each phase against the oil"))
                    .transpose()?;
                let Some(keyword) = keyword else { return Ok(Table::new()) };
                // An empty table repeats the one before it.
                let record =
                    keyword.records.get(..number).and_then(|records| records.iter().rfind(|record| !record.is_empty()));
                let absent = || {
                    keyword
                        .origin
                        .fault(&format!("{name} has no table {number}, which SATNUM names"), "give one for each region")
                };
                read_table(record.ok_or_else(absent)?)
            };
            curves.tables.insert(number, Tables { water: table("water", "SWOF")?, gas: table("gas", "SGOF")? });
        }
        Ok(curves)
    }

    /// Whether gas stays out of every rock where the capillary pressure is no higher than this.
    pub fn keeps_gas_out(&self, capillary: f64) -> bool {
        self.tables.values().all(|tables| tables.gas.first().is_some_and(|row| row[0] == 0.0 && row[3] >= capillary))
    }

    pub fn write_phase(&self, fluids: &Fluids, phase: &str, draft: &mut Draft) {
        if let Some(first) = self.tables.values().next() {
            self.laws(first, fluids, phase, "").into_iter().for_each(|line| draft.line(line));
        }
    }

    pub fn write_regions(&self, fluids: &Fluids, draft: &mut Draft) {
        for (number, tables) in self.tables.iter().skip(1) {
            draft.line(format!("\n[[region]]\nfacies = {number}"));
            for phase in &fluids.phases {
                self.laws(tables, fluids, phase, &format!(".{phase}")).into_iter().for_each(|line| draft.line(line));
            }
        }
    }

    /// The lines of a phase's `relperm` and `capillary`, with `suffix` on those keys.
    fn laws(&self, tables: &Tables, fluids: &Fluids, phase: &str, suffix: &str) -> Vec<String> {
        let connate = tables.water.first().map_or(0.0, |row| row[0]);
        if phase == "oil" {
            let against = |table: &Table, rest: f64| {
                let mut rows: Vec<[f64; 2]> = table.iter().rev().map(|row| [1.0 - rest - row[0], row[2]]).collect();
                // A table of gas may go on where there is no oil left to displace.
                if let Some(last) = rows.iter().rposition(|row| row[0] < 1e-9) {
                    rows.splice(..=last, [[0.0; 2]]);
                }
                law(&rows, "")
            };
            let key = format!("relperm{suffix}");
            return match (fluids.has("water"), fluids.has("gas")) {
                (true, true) => vec![
                    format!(
                        "{key}.model = \"three-phase\"\n{key}.connate = {{ water = {}, gas = 0 }}",
                        number(connate)
                    ),
                    format!("{key}.against.water = {}", against(&tables.water, 0.0)),
                    format!("{key}.against.gas = {}", against(&tables.gas, connate)),
                ],
                (true, _) => vec![format!("{key} = {}", against(&tables.water, 0.0))],
                _ => vec![format!("{key} = {}", against(&tables.gas, 0.0))],
            };
        }
        // A case's capillary pressure is the oil's less the phase's own.
        let (own, sign): (fn(&Tables) -> &Table, f64) =
            if phase == "water" { (|all| &all.water, 1.0) } else { (|all| &all.gas, -1.0) };
        let column =
            |k: usize, sign: f64| own(tables).iter().map(|row| [row[0], sign * row[k] + 0.0]).collect::<Vec<_>>();
        let mut lines = vec![format!("relperm{suffix} = {}", law(&column(1, 1.0), ""))];
        if self.tables.values().flat_map(own).any(|row| row[3] != 0.0) {
            lines.push(format!(
                "capillary{suffix} = {}",
                law(&column(3, sign), &format!(", unit = \"{}\"", self.pressure_unit))
            ));
        }
        lines
    }
}

fn law(rows: &[[f64; 2]], more: &str) -> String {
    let [saturation, values] = [0, 1].map(|k| list(rows.iter().map(|row| number(row[k]))));
    format!("{{ model = \"table\"{more}, saturation = {saturation}, values = {values} }}")
}

fn read_table(record: &Record) -> Result<Table> {
    let rows = record.table::<4>()?;
    let refuse = |line: usize, complaint: &str| Err(record.fault_at(line, complaint, "mend that row"));
    if let Some((_, line)) = rows.iter().find(|(row, _)| row[..3].iter().any(|value| !(0.0..=1.0).contains(value))) {
        return refuse(*line, "has a saturation or a relative permeability that is not from 0 to 1");
    }
    let capillary_sign = if &*record.keyword == "SWOF" { -1.0 } else { 1.0 };
    for (column, sign) in [(1, 1.0), (2, -1.0), (3, capillary_sign)] {
        if let Some(pair) = rows.windows(2).find(|pair| sign * (pair[1].0[column] - pair[0].0[column]) < 0.0) {
            let way = if sign > 0.0 { "falls" } else { "rises" };
            return refuse(pair[1].1, &format!("{way} in its column {}, which it must not", column + 1));
        }
    }
    match (rows[0], rows[rows.len() - 1]) {
        ((first, line), _) if first[1] > 0.0 => refuse(line, "must start with 0 in its second column"),
        (_, (last, line)) if last[2] > 0.0 => refuse(line, "must end with 0 in its third column"),
        _ => Ok(rows.into_iter().map(|(row, _)| row).collect()),
    }
}
