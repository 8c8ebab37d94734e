//! A phase's `fluid`: a name that stands for its density and viscosity, at the case's `temperature`.

use alloc::{format, string::String, vec::Vec};

use super::key::{Form, Key};
use super::range::Range;
use super::reader::{Item, Result, Section};
use crate::Figure;
use crate::laws::correlations::{air, co2, co2_brine, water};
use crate::laws::{Density, MixingRule, PressureTable, Property};
use crate::units::{self, ATMOSPHERE, FREEZING, MASS_FRACTION};

pub(super) const TEMPERATURE: Key = Key::quantity(
    "temperature",
    units::TEMPERATURE,
    Range::Positive,
    "Of the whole case, for the fluids that it names.",
);

pub(super) const KEYS: &[Key] = &[
    Key::new("fluid", Form::Choice(&["water", "co2", "air"]), "In place of a density and a viscosity: published ones."),
    Key::quantity("salinity", MASS_FRACTION, Range::Between(0.0, 0.26), "The mass fraction of NaCl in that water."),
];

/// In °C.
const TEMPERATURES: [f64; 2] = [10.0, 100.0];
/// Tables go on to this, Pa, as iterates may stray beyond what a result can have.
const LAST_ROW: f64 = 600e5;
/// Volumes at the surface are at 15 °C.
const STANDARD_TEMPERATURE: f64 = FREEZING + 15.0;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Substance {
    /// With its salinity.
    Water(f64),
    Co2,
    Air,
}

#[derive(Clone, Copy)]
pub(crate) struct NamedFluid {
    pub substance: Substance,
    /// In K.
    temperature: f64,
}

/// What two named fluids give a solution by default.
pub(super) struct KnownSolution {
    /// Whether it is there though the case does not ask for it.
    pub is_by_default: bool,
    pub solubility: Property,
    pub density: MixingRule,
    /// In m²/s.
    pub diffusion: f64,
}

fn table(rows: impl Iterator<Item = [f64; 2]>) -> PressureTable {
    PressureTable::new(&rows.collect::<Vec<_>>()).extrapolating(true)
}

impl NamedFluid {
    /// `section` is a phase's.
    pub(super) fn read(root: &Section, section: &Section) -> Result<Option<Self>> {
        if let Some(brine) = section.get("fluid").filter(|item| item.text().is_ok_and(|name| name == "brine")) {
            return Err(brine.error("cannot be \"brine\"").with_help("give fluid = \"water\", and a `salinity`"));
        }
        let name = section.optional("fluid", Item::choice)?;
        if let Some(salinity) = section.get("salinity").filter(|_| name != Some("water")) {
            return Err(salinity.error("needs fluid = \"water\"").with_help("add that, or remove this"));
        }
        let Some(name) = name else { return Ok(None) };
        section.one_of(&["fluid", "density"]).and(section.one_of(&["fluid", "viscosity"]))?;
        let Some(item) = root.get("temperature") else {
            let error = section.require("fluid")?.error("needs the case's `temperature`");
            return Err(error.with_help("put a line such as temperature = \"20 C\" at the top of the case"));
        };
        item.require_unit_if(|kelvin| kelvin < FREEZING)?;
        let (temperature, [least, most]) = (item.quantity()?, TEMPERATURES);
        if !(least - 1e-6..=most + 1e-6).contains(&(temperature - FREEZING)) {
            let error = item.error(format!(
                "is {} °C, but `fluid` holds from {least} to {most} °C",
                Figure(temperature - FREEZING)
            ));
            return Err(error
                .with_help("keep within that, or give the phase a `density` and a `viscosity` in place of `fluid`"));
        }
        let substance = match name {
            "water" => Substance::Water(section.optional_quantity("salinity")?.unwrap_or(0.0)),
            "co2" => Substance::Co2,
            _ => Substance::Air,
        };
        let fluid = Self { substance, temperature };
        section.describe("fluid", || format!("{name}, {}", fluid.describe()));
        Ok(Some(fluid))
    }

    fn describe(self) -> String {
        let (density, viscosity) = self.laws();
        let at = |pressure: f64| {
            let [density, viscosity, bar] = [density.at(pressure), viscosity.at(pressure), 1e-5 * pressure].map(Figure);
            format!("{density:.4} kg/m3 and {viscosity:.3} Pa s at {bar} bar")
        };
        [1e5, 100e5]
            .into_iter()
            .filter(|&pressure| pressure <= self.pressures()[1])
            .map(at)
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// The least and the greatest at which it holds, Pa. Air is an ideal gas, within 2 %, only so far.
    pub fn pressures(self) -> [f64; 2] {
        if self.substance == Substance::Air { [0.0, 30e5] } else { [1e5, 500e5] }
    }

    pub(super) fn laws(self) -> (Density, Property) {
        let (density, viscosity) = match self.substance {
            Substance::Air => {
                let [by_pressure, viscosity] = air(self.temperature);
                return (Density::linear(0.0, by_pressure), Property::Constant(viscosity));
            }
            Substance::Water(salinity) => {
                let pressures = (0..=24).map(|k| f64::from(k) * LAST_ROW / 24.0);
                let of = |law: fn(f64, f64, f64) -> f64| {
                    table(pressures.clone().map(|p| [p, law(self.temperature, p, salinity)]))
                };
                (of(water::density), of(water::viscosity))
            }
            Substance::Co2 => {
                let density = table(co2::densities(self.temperature, LAST_ROW).into_iter());
                let viscosity =
                    table(density.rows().map(|[p, density]| [p, co2::viscosity(self.temperature, density)]));
                (density, viscosity)
            }
        };
        (Density::tabulated(density), Property::Table(viscosity))
    }

    pub(super) fn surface_density(self) -> f64 {
        Self { temperature: STANDARD_TEMPERATURE, ..self }.laws().0.at(ATMOSPHERE)
    }

    /// That of `solute` in this fluid, if they are CO₂ and water. Each comes with its density.
    pub(super) fn solution([solvent, solute]: [(Self, &Density); 2]) -> Option<KnownSolution> {
        let (salinity, gas, is_of_co2) = match (solvent.0.substance, solute.0.substance) {
            (Substance::Water(salinity), Substance::Co2) => (salinity, solute.1, true),
            (Substance::Co2, Substance::Water(salinity)) => (salinity, solvent.1, false),
            _ => return None,
        };
        let temperature = solvent.0.temperature;
        let row = |[p, density]: [f64; 2]| {
            [p, co2_brine::solubilities(temperature, p, density, salinity)[usize::from(!is_of_co2)]]
        };
        Some(KnownSolution {
            is_by_default: is_of_co2,
            solubility: Property::Table(table(gas.table.as_ref()?.rows().skip(1).map(row))),
            density: if is_of_co2 {
                MixingRule::Apparent(co2_brine::apparent_density(temperature))
            } else {
                MixingRule::Slope(0.0)
            },
            diffusion: if is_of_co2 { co2_brine::diffusion(temperature, salinity) } else { 0.0 },
        })
    }
}
