//! A well as a deck's schedule changes it.

use super::connections::{Connection, along_track};
use super::fluids::Fluids;
use super::grid::Grid;
use crate::draft::{Draft, quantity};
use crate::eclipse::{Items, Origin, Units};
use crate::{Result, excerpt};

const STATUSES: &[&str] = &["OPEN", "STOP", "SHUT"];
const MOST_CONNECTIONS: usize = 10_000;
/// The limits of a producer's and an injector's pressure, where a deck gives none, Pa.
const LEAST_PRESSURE: f64 = 101_325.0;
const MOST_PRESSURE: f64 = 6.895e8;

/// As a case's keys.
#[derive(Clone, Default)]
pub struct Control {
    pub injected: Option<&'static str>,
    rates: Vec<String>,
    /// In the deck's unit.
    pub pressure: f64,
}

pub struct Well {
    pub name: String,
    head: [usize; 2],
    has_moved: bool,
    datum: Option<f64>,
    allows_crossflow: bool,
    /// In the order in which they were given.
    pub connections: Vec<Connection>,
    status: &'static str,
    /// Where it was told to open in this report step, if it had no connection then.
    opened_early: Option<Origin>,
    control: Option<Control>,
    /// From each day on, the lines of its control, and its datum.
    stages: Vec<(f64, String, f64)>,
    /// Every control that it has been open under.
    pub used: Vec<Control>,
    pub has_changed: bool,
    pub inactive_cells: usize,
}

impl Well {
    /// From a record of WELSPECS.
    pub fn new(items: &Items, grid: &Grid) -> Result<Self> {
        let [nx, ny, _] = grid.arrays.counts;
        items.choice(8, &["STD", "NO"])?;
        items.index(11, 1)?;
        items.choice(12, &["SEG"])?;
        items.refuse(13, "a region for its reservoir rates")?;
        let name = items.text(1).filter(|name| !name.is_empty());
        Ok(Self {
            name: name.ok_or_else(|| items.fault(1, "but must name the well", "give it a name"))?.into(),
            head: [items.required_index(3, nx)?, items.required_index(4, ny)?],
            has_moved: false,
            datum: items.number(5)?.filter(|&depth| depth >= 0.0),
            allows_crossflow: items.choice(10, &["YES", "NO"])? == "YES",
            connections: Vec::new(),
            status: "SHUT",
            opened_early: None,
            control: None,
            stages: Vec::new(),
            used: Vec::new(),
            has_changed: false,
            inactive_cells: 0,
        })
    }

    /// Takes a second WELSPECS, whose default depth is that of the connections so far.
    pub fn respecify(&mut self, new: &Self, items: &Items, grid: &Grid) -> Result<()> {
        if !self.stages.is_empty() && new.allows_crossflow != self.allows_crossflow {
            let help = "give the well a new name from then on";
            return Err(items.fault(10, "but crossflow cannot change in mid-run", help));
        }
        self.has_moved |= new.head != self.head;
        (self.head, self.datum, self.allows_crossflow, self.has_changed) =
            (new.head, new.datum, new.allows_crossflow, true);
        self.settle_datum(grid);
        Ok(())
    }

    /// One that has no connection yet cannot be opened.
    fn set_status(&mut self, status: &'static str, items: &Items) {
        let is_early = status == "OPEN" && self.connections.is_empty();
        self.opened_early = is_early.then(|| items.record.origin.clone());
        self.status = if is_early { self.status } else { status };
    }

    /// COMPDAT.
    pub fn connect(&mut self, items: &Items, grid: &Grid, facies: &[f64]) -> Result<()> {
        let [nx, ny, nz] = grid.arrays.counts;
        // Flow then takes the well's old head, and its manual the new one.
        if self.has_moved && items.index(2, nx)?.and(items.index(3, ny)?).is_none() {
            return Err(items.fault(2, "but the well's head has been moved", "give I and J"));
        }
        let [i, j] = [items.index(2, nx)?.unwrap_or(self.head[0]), items.index(3, ny)?.unwrap_or(self.head[1])];
        let layers = items.required_index(4, nz)?..=items.required_index(5, nz)?;
        if layers.is_empty() {
            return Err(items.fault(4, "which is below the layer of item 5", "give the upper layer first"));
        }
        for k in layers {
            let Some(new) = Connection::read(items, [i, j, k], grid, facies)? else {
                self.inactive_cells += 1;
                continue;
            };
            match self.connections.iter().position(|known| known.cell == new.cell) {
                Some(known) => self.connections[known].replace(new),
                None if self.connections.len() < MOST_CONNECTIONS => self.connections.push(new),
                None => {
                    let help = "use a coarser grid";
                    let complaint = format!("gives a well more than {MOST_CONNECTIONS} connections");
                    return Err(items.record.fault(&complaint, help));
                }
            }
        }
        Ok(())
    }

    /// By default the pressure is that at the first connection, of those of the first COMPDAT.
    pub fn settle_datum(&mut self, grid: &Grid) {
        self.datum = self
            .datum
            .or_else(|| Some(grid.depths[along_track(&self.connections, self.head, grid).first()?.cell[2] - 1]));
    }

    /// WCONPROD.
    pub fn produce(&mut self, items: &Items, fluids: &Fluids, grid: &Grid) -> Result<()> {
        self.set_status(items.choice(2, STATUSES)?, items);
        let units = grid.units;
        let liquids: Vec<&str> = ["oil", "water"].into_iter().filter(|phase| fluids.has(phase)).collect();
        let key = |phase: &str| fluids.has(phase).then(|| format!("surface_rate.{phase}"));
        // With one liquid, a space keeps its key apart from that liquid's own.
        let of_liquids = format!("surface_rate.\"{}{}\"", liquids.join("+"), if liquids.len() == 1 { " " } else { "" });
        let limits = [
            ("ORAT", key("oil"), units.liquid_rate),
            ("WRAT", key("water"), units.liquid_rate),
            ("GRAT", key("gas"), units.gas_rate),
            ("LRAT", (!liquids.is_empty()).then_some(of_liquids), units.liquid_rate),
            ("RESV", Some("reservoir_rate".into()), units.liquid_rate),
        ];
        self.control = Some(self.read_control(items, 3, &limits, LEAST_PRESSURE / units.pressure.size)?);
        Ok(())
    }

    /// WCONINJE.
    pub fn inject(&mut self, items: &Items, fluids: &Fluids, grid: &Grid) -> Result<()> {
        let word = items.word(2, "");
        let phase =
            fluids.phases.iter().copied().find(|phase| word.len() >= 3 && phase.to_uppercase().starts_with(&word));
        let phase = phase.ok_or_else(|| {
            items.fault(2, "which is none of the deck's phases", "give WATER, OIL or GAS, and name it in RUNSPEC")
        })?;
        self.set_status(items.choice(3, STATUSES)?, items);
        let units = grid.units;
        let limits = [
            ("RATE", Some("surface_rate".into()), if phase == "gas" { units.gas_rate } else { units.liquid_rate }),
            ("RESV", Some("reservoir_rate".into()), units.liquid_rate),
        ];
        self.control = Some(Control {
            injected: Some(phase),
            ..self.read_control(items, 4, &limits, MOST_PRESSURE / units.pressure.size)?
        });
        Ok(())
    }

    /// The item `mode` is followed by the `limits`, each with its key and unit, and then by the pressure.
    fn read_control(
        &self,
        items: &Items,
        mode: usize,
        limits: &[(&'static str, Option<String>, &str)],
        default_pressure: f64,
    ) -> Result<Control> {
        let modes: Vec<&str> = ["BHP"].into_iter().chain(limits.iter().map(|limit| limit.0)).collect();
        if self.status == "OPEN" && items.word(mode, "").is_empty() {
            return Err(items.fault(
                mode,
                "but an open well needs a control",
                &format!("the choices are {}", modes.join(", ")),
            ));
        }
        let chosen = items.choice(mode, &modes)?;
        let mut rates = Vec::new();
        for (item, (name, key, unit)) in (mode + 1..).zip(limits) {
            match (if *name == chosen { Some(items.required(item)?) } else { items.number(item)? }, key) {
                (Some(..0.0), _) => return Err(items.fault(item, "but must not be negative", "mend it")),
                (Some(rate), Some(key)) => rates.push(format!("{key} = {}", quantity(rate, unit))),
                _ => {}
            }
        }
        let pressure = mode + limits.len() + 1;
        items.refuse(pressure + 1, "a pressure at the tubing head")?;
        items.refuse(pressure + 2, "a lift table")?;
        items.refuse(pressure + 3, "artificial lift, or anything dissolved in what is injected,")?;
        Ok(Control { injected: None, rates, pressure: items.number(pressure)?.unwrap_or(default_pressure) })
    }

    /// WELOPEN.
    pub fn open(&mut self, items: &Items) -> Result<()> {
        let status = items.choice(2, STATUSES)?;
        let picks = (3..=7).map(|item| items.number(item)).collect::<Result<Vec<_>>>()?;
        if picks.iter().all(|value| value.is_none_or(|value| value < 0.0)) {
            self.set_status(status, items);
            return Ok(());
        }
        let [i, j, k, first, last] = [3, 4, 5, 6, 7].map(|item| items.index(item, usize::MAX >> 12));
        let (cell, numbers) = ([i?, j?, k?], first?.unwrap_or(1)..=last?.unwrap_or(usize::MAX));
        for (connection, number) in self.connections.iter_mut().zip(1..) {
            if numbers.contains(&number)
                && cell.iter().zip(connection.cell).all(|(wanted, own)| wanted.is_none_or(|wanted| wanted == own))
            {
                connection.is_open = status == "OPEN";
            }
        }
        Ok(())
    }

    /// Notes how it stands from a day on.
    pub fn record(&mut self, day: f64, units: &Units) -> Result<()> {
        if let Some(origin) = self.opened_early.take().filter(|_| !self.connections.is_empty()) {
            let complaint =
                format!("{} is opened before its COMPDAT, which in OPM Flow leaves it shut", excerpt(&self.name));
            return Err(origin.fault(&complaint, "put COMPDAT first; or if it is to stay shut, say SHUT here"));
        }
        // With its last connection, the well itself is shut.
        if !self.connections.iter().any(|connection| connection.is_open) {
            self.status = "SHUT";
        }
        // A stopped well needs no control to carry crossflow.
        let idle = Control { pressure: LEAST_PRESSURE / units.pressure.size, ..Control::default() };
        let control =
            self.control.as_ref().or((self.status == "STOP").then_some(&idle)).filter(|_| self.status != "SHUT");
        if control.is_none() && self.stages.is_empty() {
            return Ok(());
        }
        self.connections.iter_mut().for_each(|connection| connection.record(day, self.stages.is_empty()));
        let lines = control.map_or("shut = true".into(), |Control { injected, rates, pressure }| {
            let rates = if self.status == "STOP" { &["surface_rate = 0".into()][..] } else { rates };
            let inject = injected.map(|phase| format!("inject = \"{phase}\""));
            let pressure = format!("pressure = {}", quantity(*pressure, units.pressure.name));
            [inject.as_slice(), rates, &[pressure]].concat().join("\n")
        });
        let datum = self.datum.unwrap_or_default();
        if self.stages.last().is_none_or(|last| last.1 != lines || last.2 != datum) {
            self.stages.push((day, lines, datum));
            self.used.extend(control.cloned());
        }
        Ok(())
    }

    pub fn ever_flows(&self) -> bool {
        self.connections.iter().any(Connection::ever_flows)
    }

    pub fn write(&self, name: &str, fluids: &Fluids, grid: &Grid, draft: &mut Draft) {
        let mut datum = self.stages[0].2;
        draft.line(format!("\n[[well]]\nname = \"{name}\"\ndatum = {}", grid.point_at(datum)));
        grid.vouch_for([datum], draft);
        draft.line(format!("phase = \"{}\"", fluids.reference()));
        if !self.allows_crossflow {
            draft.line("crossflow = false");
        }
        draft.line("connection = [");
        for connection in along_track(&self.connections, self.head, grid).into_iter().filter(|each| each.ever_flows()) {
            draft.line(format!("    {}", connection.text(grid)));
        }
        draft.line("]");
        for (day, lines, depth) in &self.stages {
            // A phase that is nowhere is no limit.
            let is_kept = |line: &&str| fluids.has("gas") || !line.starts_with("surface_rate.gas");
            if *day > 0.0 {
                draft.line(format!("\n[[well.schedule]]\ntime = {}\nreplace = true", quantity(*day, "d")));
            }
            if std::mem::replace(&mut datum, *depth) != *depth {
                draft.line(format!("datum = {}", grid.point_at(datum)));
                grid.vouch_for([datum], draft);
            }
            lines.lines().filter(is_kept).for_each(|line| draft.line(line));
        }
    }
}
