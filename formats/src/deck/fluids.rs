//! A deck's phases, with their densities and viscosities.

use crate::Result;
use crate::draft::{Draft, list, number, quantity};
use crate::eclipse::{Deck, Record, Units};

/// A table has enough rows for this relative error between them.
const TOLERANCE: f64 = 1e-6;
const VISCOSITY_TOLERANCE: f64 = 2e-4;
const MOST_ROWS: f64 = 200.0;
/// A liquid whose density changes by less than this share is given a straight line.
const STRAIGHT_WITHIN: f64 = 1e-3;

pub struct Fluids {
    /// Of water, oil and gas, in that order.
    pub phases: Vec<&'static str>,
    units: &'static Units,
}

/// Pairs of a pressure and a value, in the deck's units.
type Rows = Vec<[f64; 2]>;

impl Fluids {
    pub fn declared(deck: &Deck) -> Result<Self> {
        let phases: Vec<_> =
            ["water", "oil", "gas"].into_iter().filter(|name| deck.first(&name.to_uppercase()).is_some()).collect();
        if phases.is_empty() {
            return Err(deck.lacks("phase", "name them in RUNSPEC, with WATER, OIL and GAS"));
        }
        Ok(Self { phases, units: deck.units })
    }

    /// The phase whose pressure a deck gives.
    pub fn reference(&self) -> &'static str {
        ["oil", "gas"].into_iter().find(|phase| self.has(phase)).unwrap_or("water")
    }

    /// Whether a phase is there, and has a contact with the reference phase.
    pub fn has_other(&self, phase: &str) -> bool {
        self.has(phase) && phase != self.reference()
    }

    pub fn has(&self, phase: &str) -> bool {
        self.phases.contains(&phase)
    }

    /// All but a phase's curves. Its laws must hold over a `range` of pressures.
    pub fn write(&self, deck: &Deck, phase: &str, range: [f64; 2], draft: &mut Draft) -> Result<()> {
        let Units { density: unit, pressure, .. } = *self.units;
        let items = deck.required("DENSITY", "give the densities at the surface")?.records[0].items(3)?;
        let (item, default) = match phase {
            "oil" => (1, 600.0),
            "water" => (2, 999.014),
            _ => (3, 1.0),
        };
        let surface = items.number(item)?.unwrap_or(default / unit.size);
        if surface <= 0.0 {
            return Err(items.fault(item, "but must be positive", "mend it"));
        }
        let record =
            |name: &str| deck.required(name, "give that phase's properties").map(|keyword| &keyword.records[0]);
        let (mut density, viscosity) = match (phase, deck.only("PVCDO")?) {
            ("water", _) => slightly_compressible(record("PVTW")?, self.units, range)?,
            ("oil", Some(both)) if deck.first("PVDO").is_some() => {
                return Err(both.origin.fault("PVCDO stands beside PVDO", "remove one of the two"));
            }
            ("oil", Some(constant)) => slightly_compressible(&constant.records[0], self.units, range)?,
            ("oil", None) => dead(record("PVDO")?, 1.0, range)?,
            _ => dead(record("PVDG")?, self.units.gas_factor, range)?,
        };
        density.iter_mut().for_each(|row| row[1] *= surface);
        let table = |rows: &[[f64; 2]], unit: &str| {
            let [pressures, values] = [0, 1].map(|k| list(rows.iter().map(|row| number(row[k]))));
            format!(
                "{{ model = \"table\", extrapolate = true, pressure_unit = \"{}\", unit = \"{unit}\", pressure = {pressures}, values = {values} }}",
                pressure.name
            )
        };
        let is_constant = |rows: &Rows| rows.iter().all(|row| (row[1] / rows[0][1] - 1.0).abs() < 1e-9);
        let density = match density[..] {
            _ if is_constant(&density) => quantity(density[0][1], unit.name),
            [[p0, low], [p1, high]] if high < (1.0 + STRAIGHT_WITHIN) * low => {
                let psi = (high - low) / (p1 - p0);
                let [rho0, psi] =
                    [quantity(low - psi * p0, unit.name), quantity(psi, &format!("{}/{}", unit.name, pressure.name))];
                format!("{{ model = \"linear\", rho0 = {rho0}, psi = {psi} }}")
            }
            _ => table(&density, unit.name),
        };
        let viscosity = if is_constant(&viscosity) { quantity(viscosity[0][1], "cP") } else { table(&viscosity, "cP") };
        let reference = if phase == self.reference() { "\nreference = true" } else { "" };
        let surface = quantity(surface, unit.name);
        draft.line(format!("\n[[phase]]\nname = \"{phase}\"{reference}\nsurface_density = {surface}"));
        draft.line(format!("density = {density}\nviscosity = {viscosity}"));
        Ok(())
    }
}

/// `1 / B` and the viscosity, from PVTW or PVCDO. Both take `1 + x + x² / 2` for an exponential.
fn slightly_compressible(record: &Record, units: &Units, [low, high]: [f64; 2]) -> Result<(Rows, Rows)> {
    let items = record.items(5)?;
    let or = |item: usize, default: f64| match &*record.keyword {
        "PVTW" => Ok(items.number(item)?.unwrap_or(default)),
        _ => items.required(item),
    };
    let (reference, factor, compressibility, viscosity) =
        (items.required(1)?, or(2, 1.0)?, or(3, 4e-10 * units.pressure.size)?, or(4, 0.5)?);
    let viscosibility = items.number(5)?.unwrap_or(0.0);
    if let Some((item, _)) = [(2, factor), (4, viscosity)].into_iter().find(|(_, value)| *value <= 0.0) {
        return Err(items.fault(item, "but must be positive", "mend it"));
    }
    if compressibility < 0.0 || compressibility * (reference - low) >= 1.0 {
        return Err(items.fault(3, "so the density would fall as the pressure rises", "check its unit"));
    }
    let growth = |rate: f64, pressure: f64| {
        let x = rate * (pressure - reference);
        1.0 + x * (1.0 + 0.5 * x)
    };
    let sampled = |rate: f64, value: &dyn Fn(f64) -> f64| -> Rows {
        let intervals = (rate.abs() * (high - low) / (8.0 * TOLERANCE).sqrt()).ceil().clamp(1.0, MOST_ROWS);
        let pressures = (0..=intervals as u32).map(|k| low + (high - low) * f64::from(k) / intervals);
        pressures.map(|at| [at, value(at)]).collect()
    };
    Ok((
        sampled(compressibility, &|at| growth(compressibility, at) / factor),
        sampled(viscosibility, &|at| {
            viscosity * growth(compressibility, at) / growth(compressibility - viscosibility, at)
        }),
    ))
}

/// The rows of density and viscosity from PVDO or PVDG, between whose rows `1 / B` and `1 / (B μ)` are linear.
fn dead(record: &Record, unit: f64, [low, high]: [f64; 2]) -> Result<(Rows, Rows)> {
    let rows: Vec<([f64; 3], usize)> =
        record.table(3)?.into_iter().map(|row| ([0, 1, 2].map(|k| row.values[k]), row.line)).collect();
    if let Some((_, line)) = rows.iter().find(|(row, _)| row[1] <= 0.0 || row[2] <= 0.0) {
        return Err(record.fault_at(*line, "has a volume factor or a viscosity that is not positive", "mend that row"));
    }
    let is_constant = rows.iter().all(|(row, _)| (row[1] / rows[0].0[1] - 1.0).abs() < 1e-9);
    if let Some(pair) = rows.windows(2).find(|pair| !is_constant && pair[1].0[1] >= (1.0 - 1e-12) * pair[0].0[1]) {
        let help = "mend that row";
        return Err(record.fault_at(pair[1].1, "has a volume factor that does not fall as the pressure rises", help));
    }
    let mut viscosity: Rows = Vec::new();
    for (k, pair) in rows.windows(2).enumerate() {
        let ([p0, b0, mu0], [p1, b1, mu1]) = (pair[0].0, pair[1].0);
        let lines = |at: f64| [(1.0, 1.0), (mu0, mu1)].map(|(x0, x1)| (p1 - at) / (b0 * x0) + (at - p0) / (b1 * x1));
        let exact = |at: f64| lines(at)[0] / lines(at)[1];
        // The first and last lines go on, as far as they keep a tenth of their value.
        let reach = |from: f64, to: f64| {
            let is_sound = |&at: &f64| (0..2).all(|k| lines(at)[k] > 0.1 * lines(from)[k]);
            (0..20).map(|k| from + (to - from) * 0.7_f64.powi(k)).find(is_sound).unwrap_or(from)
        };
        let start = if k == 0 { reach(p0, low.min(p0)) } else { p0 };
        let end = if k + 2 == rows.len() { reach(p1, high.max(p1)) } else { p1 };
        viscosity.extend((k == 0).then(|| [start, exact(start)]));
        for [from, to] in [[start, p0], [p0, p1], [p1, end]] {
            if to - from > 1e-6 * (p1 - p0) {
                subdivide(&exact, [from, to], if rows.len() > 200 { 0 } else { 6 }, &mut viscosity);
            }
        }
    }
    Ok((rows.iter().map(|(row, _)| [row[0], 1.0 / (unit * row[1])]).collect(), viscosity))
}

/// Adds rows after `from`, up to `to`.
fn subdivide(exact: &dyn Fn(f64) -> f64, [from, to]: [f64; 2], depth: u32, rows: &mut Rows) {
    let middle = from.midpoint(to);
    if depth == 0 || (exact(from).midpoint(exact(to)) / exact(middle) - 1.0).abs() < VISCOSITY_TOLERANCE {
        return rows.push([to, exact(to)]);
    }
    [[from, middle], [middle, to]].into_iter().for_each(|half| subdivide(exact, half, depth - 1, rows));
}
