//! Eclipse's systems of units.

/// A unit as a case writes it, and its size in SI units.
#[derive(Clone, Copy)]
pub struct Unit {
    pub name: &'static str,
    pub size: f64,
}

pub struct Units {
    /// As FILEUNIT and GRIDUNIT name them.
    pub names: &'static str,
    pub length: Unit,
    pub pressure: Unit,
    pub density: Unit,
    /// Of a liquid at the surface, and of any fluid in the reservoir.
    pub liquid_rate: &'static str,
    pub gas_rate: &'static str,
    /// Of the gas's formation volume factor.
    pub gas_factor: f64,
    /// Of a connection factor.
    pub index: Unit,
}

/// In m², Pa s and s.
pub const MILLIDARCY: f64 = 9.869_233e-16;
const CENTIPOISE: f64 = 1e-3;
const DAY: f64 = 86_400.0;
const FOOT: f64 = 0.3048;
const BARREL: f64 = 0.158_987_294_928;
const PSI: f64 = 6_894.757_293_168;

pub const METRIC: Units = Units {
    names: "METRIC METRES",
    length: Unit { name: "m", size: 1.0 },
    pressure: Unit { name: "bar", size: 1e5 },
    density: Unit { name: "kg/m3", size: 1.0 },
    liquid_rate: "m3/d",
    gas_rate: "m3/d",
    gas_factor: 1.0,
    index: Unit { name: "cP m3/d/bar", size: CENTIPOISE / DAY / 1e5 },
};

pub const FIELD: Units = Units {
    names: "FIELD FEET",
    length: Unit { name: "ft", size: FOOT },
    pressure: Unit { name: "psi", size: PSI },
    density: Unit { name: "lb/ft3", size: 0.453_592_37 / (FOOT * FOOT * FOOT) },
    liquid_rate: "bbl/d",
    gas_rate: "Mscf/d",
    gas_factor: BARREL / (1e3 * FOOT * FOOT * FOOT),
    index: Unit { name: "cP bbl/d/psi", size: CENTIPOISE * BARREL / DAY / PSI },
};
