//! A deck's relative permeabilities and capillary pressures, for each SATNUM.

use std::collections::{BTreeMap, BTreeSet};

use super::fluids::Fluids;
use super::grid::Grid;
use crate::Result;
use crate::draft::{Draft, list, number};
use crate::eclipse::{Deck, Keyword, Record, interpolate};

const MOST_TABLES: usize = 1000;

/// Rows of a saturation, that phase's relative permeability, the reference phase's, and their capillary pressure.
type Table = Vec<[f64; 4]>;

/// Each is empty without its phase.
#[derive(Default)]
struct Tables {
    water: Table,
    gas: Table,
}

impl Tables {
    fn of(&self, phase: &str) -> &Table {
        if phase == "water" { &self.water } else { &self.gas }
    }
}

pub struct Curves {
    pub facies: Vec<f64>,
    /// Those that active cells have.
    tables: BTreeMap<usize, Tables>,
    pressure_unit: &'static str,
}

impl Curves {
    pub fn read(deck: &Deck, fluids: &Fluids, grid: &Grid) -> Result<Self> {
        let arrays = grid.arrays;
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
        let of_other_family = if fluids.has("oil") { "SWFN SGFN SGWFN" } else { "SWOF SGOF" };
        if let Some(Keyword { name, origin, .. }) = deck.keywords.iter().find(|keyword| keyword.is(of_other_family)) {
            let help = "with oil give SWOF and SGOF; for gas and water alone, SWFN and SGFN, or SGWFN";
            return Err(origin.fault(&format!("{name} is not supported with this deck's phases"), help));
        }
        for number in curves.facies.iter().map(|&number| number as usize).collect::<BTreeSet<_>>() {
            let table = |name: &str| {
                let keyword = deck.required(name, "give the curves of each phase")?;
                let complaint = format!("{name} has no table {number}, which SATNUM names");
                read_table(
                    keyword
                        .table(number)
                        .ok_or_else(|| keyword.origin.fault(&complaint, "give one for each region"))?,
                )
            };
            let water = match (fluids.reference(), deck.first("SGWFN")) {
                _ if !fluids.has("water") => Table::new(),
                ("oil", _) => table("SWOF")?,
                (_, Some(_)) => {
                    table("SGWFN")?.iter().rev().map(|&[sg, krg, krw, pc]| [1.0 - sg, krw, krg, pc]).collect()
                }
                (_, None) => against_gas(&table("SWFN")?, &table("SGFN")?),
            };
            let gas = if fluids.has_other("gas") { table("SGOF")? } else { Table::new() };
            curves.tables.insert(number, Tables { water, gas });
        }
        Ok(curves)
    }

    /// The capillary pressure that puts a phase's contact where Flow has it, if one does in every rock. A flat curve
    /// changes the saturation at the contact itself, whatever pressure is `given` there.
    pub fn at_contact(&self, phase: &str, given: f64) -> Option<f64> {
        let mut needed = self.tables.values().map(|tables| match &tables.of(phase)[..] {
            [first, .., last] if first[3] == last[3] => first[3],
            _ => given,
        });
        let first = needed.next().unwrap_or(given);
        needed.all(|other| other == first).then_some(first)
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
        if phase == fluids.reference() {
            let against = |table: &Table, rest: f64| {
                let mut rows: Vec<[f64; 2]> = table.iter().rev().map(|row| [1.0 - rest - row[0], row[2]]).collect();
                // A table of gas may go on where there is no oil left to displace.
                if let Some(last) = rows.iter().rposition(|row| row[0] < 1e-9) {
                    rows.splice(..=last, [[0.0; 2]]);
                }
                law(&rows, "")
            };
            let key = format!("relperm{suffix}");
            return match (fluids.has_other("water"), fluids.has_other("gas")) {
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
        // A case's capillary pressure is the reference phase's pressure less the phase's own.
        let sign = if phase == "water" { 1.0 } else { -1.0 };
        let column =
            |k: usize, sign: f64| tables.of(phase).iter().map(|row| [row[0], sign * row[k] + 0.0]).collect::<Vec<_>>();
        let mut lines = vec![format!("relperm{suffix} = {}", law(&column(1, 1.0), ""))];
        if self.tables.values().flat_map(|tables| tables.of(phase)).any(|row| row[3] != 0.0) {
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

/// One table from that of water and that of gas, whose capillary pressure Flow does not read.
fn against_gas(water: &Table, gas: &Table) -> Table {
    let column = |table: &Table, k: usize| table.iter().map(|row| [row[0], row[k]]).collect::<Vec<_>>();
    let [krw, krg, pc] = [column(water, 1), column(gas, 1), column(water, 3)];
    let of_gas = gas.iter().map(|row| 1.0 - row[0]).filter(|sw| (water[0][0]..water[water.len() - 1][0]).contains(sw));
    let mut saturations: Vec<f64> = water.iter().map(|row| row[0]).chain(of_gas).collect();
    saturations.sort_by(f64::total_cmp);
    saturations.dedup_by(|next, kept| *next - *kept < 1e-9);
    // Rounding must not leave a trace of flow at the critical saturation.
    let sg = |sw: f64| ((1.0 - sw) * 1e12).round() / 1e12;
    saturations.iter().map(|&sw| [sw, interpolate(&krw, sw), interpolate(&krg, sg(sw)), interpolate(&pc, sw)]).collect()
}

/// SWFN and SGFN lack the reference phase's column, which is 0 here.
fn read_table(record: &Record) -> Result<Table> {
    let width = if matches!(&*record.keyword, "SWFN" | "SGFN") { 3 } else { 4 };
    let rows = record.table(width)?;
    let widened = |row: &[f64]| [row[0], row[1], if width == 4 { row[2] } else { 0.0 }, row[width - 1]];
    let table: Table = rows.iter().map(|row| widened(&row.values)).collect();
    let refuse = |row: usize, complaint: &str| Err(record.fault_at(rows[row].line, complaint, "mend that row"));
    if let Some(row) = table.iter().position(|row| !(0.0..=1.0).contains(&row[0]) || row[1].min(row[2]) < 0.0) {
        return refuse(row, "has a saturation that is not from 0 to 1, or a negative relative permeability");
    }
    let capillary_sign = if record.keyword.starts_with("SW") { -1.0 } else { 1.0 };
    for (column, sign) in [(1, 1.0), (2, -1.0), (3, capillary_sign)] {
        if let Some(row) = table.windows(2).position(|pair| sign * (pair[1][column] - pair[0][column]) < 0.0) {
            let way = if sign > 0.0 { "falls" } else { "rises" };
            return refuse(row + 1, &format!("{way} in its column {}, which it must not", width.min(column + 1)));
        }
    }
    match table.len() - 1 {
        _ if table[0][1] > 0.0 => refuse(0, "must start with 0 in its second column"),
        last if table[last][2] > 0.0 => refuse(last, "must end with 0 in its third column"),
        _ => Ok(table),
    }
}
