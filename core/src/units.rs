//! Units: products and quotients of known symbols, checked by their dimensions.

use alloc::{format, string::String};

use crate::{Error, Figure};

/// Powers of mass, length and time.
type Dimension = [i32; 3];

/// A kind of quantity.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Kind {
    pub name: &'static str,
    dimension: Dimension,
    /// The SI unit, then others that users reach for.
    pub units: &'static [&'static str],
}

const fn kind(name: &'static str, dimension: Dimension, units: &'static [&'static str]) -> Kind {
    Kind { name, dimension, units }
}

pub(crate) const NUMBER: Kind = kind("a plain number", [0, 0, 0], &["", "%"]);
pub(crate) const LENGTH: Kind = kind("a length", [0, 1, 0], &["m", "cm", "mm", "ft", "in"]);
pub(crate) const TIME: Kind = kind("a time", [0, 0, 1], &["s", "min", "h", "d", "yr"]);
pub(crate) const PRESSURE: Kind = kind("a pressure", [1, -1, -2], &["Pa", "kPa", "MPa", "bar", "psi", "atm"]);
pub(crate) const PRESSURE_DIFFERENCE: Kind = Kind { name: "a pressure difference", ..PRESSURE };
pub(crate) const PERMEABILITY: Kind = kind("a permeability", [0, 2, 0], &["m2", "mD", "D"]);
pub(crate) const VISCOSITY: Kind = kind("a viscosity", [1, -1, -1], &["Pa s", "mPa s", "cP"]);
pub(crate) const DENSITY: Kind = kind("a density", [1, -3, 0], &["kg/m3", "g/cm3", "lb/ft3"]);
pub(crate) const VELOCITY: Kind = kind("a velocity", [0, 1, -1], &["m/s", "cm/h", "ft/d"]);
pub(crate) const ACCELERATION: Kind = kind("an acceleration", [0, 1, -2], &["m/s2", "ft/s2"]);
pub(crate) const VOLUME_RATE: Kind = kind("a volume rate", [0, 3, -1], &["m3/s", "cm3/h", "mL/min", "bbl/d"]);
pub(crate) const MASS_RATE: Kind = kind("a mass rate", [1, 0, -1], &["kg/s", "g/min", "t/d"]);
pub(crate) const COMPRESSIBILITY: Kind = kind("a compressibility", [-1, 1, 2], &["1/Pa", "1/bar", "1/psi"]);
pub(crate) const DENSITY_PER_PRESSURE: Kind = kind("a density per pressure", [0, -2, 2], &["kg/m3/Pa", "kg/m3/bar"]);

pub(crate) const VOLUME: Kind = kind("a volume", [0, 3, 0], &["m3", "cm3", "mL", "bbl"]);
pub(crate) const WELL_INDEX: Kind = kind("a well index", [0, 3, 0], &["m3", "mD m", "mD ft", "cP m3/d/bar"]);
pub(crate) const TRANSMISSIBILITY: Kind = Kind { name: "a transmissibility", ..WELL_INDEX };
pub(crate) const TENSION: Kind = kind("an interfacial tension", [1, 0, -2], &["N/m", "mN/m", "dyn/cm"]);

pub(crate) const MASS_FRACTION: Kind = kind("a mass fraction", [0, 0, 0], &["", "%", "ppm", "mg/kg"]);
pub(crate) const DIFFUSIVITY: Kind = kind("a diffusion coefficient", [0, 2, -1], &["m2/s", "cm2/s", "m2/d"]);
/// Its scales have different zeros, so [`quantity`] alone reads it.
pub(crate) const TEMPERATURE: Kind = kind("a temperature", [0, 0, 0], &["K", "C", "F"]);
pub(crate) const INVERSE_LENGTH: Kind = kind("one over a length", [0, -1, 0], &["1/m", "1/cm"]);
pub(crate) const CONDUCTIVITY: Kind =
    Kind { name: "a hydraulic conductivity", units: &["m/s", "m/d", "cm/d", "cm/s"], ..VELOCITY };
pub(crate) const RAINFALL: Kind = Kind { name: "a rainfall", units: &["m/s", "mm/d", "mm/h", "mm/yr"], ..VELOCITY };
pub(crate) const SPECIFIC_VOLUME: Kind = kind("a volume for each mass", [-1, 3, 0], &["m3/kg", "L/kg", "mL/g"]);
pub(crate) const SPIN: Kind = kind("a speed of rotation", [0, 0, -1], &["rad/s", "rpm"]);

const KINDS: [Kind; 19] = [
    SPECIFIC_VOLUME,
    INVERSE_LENGTH,
    DIFFUSIVITY,
    SPIN,
    VOLUME,
    TENSION,
    NUMBER,
    LENGTH,
    TIME,
    PRESSURE,
    PERMEABILITY,
    VISCOSITY,
    DENSITY,
    VELOCITY,
    ACCELERATION,
    VOLUME_RATE,
    MASS_RATE,
    COMPRESSIBILITY,
    DENSITY_PER_PRESSURE,
];
const MASS: Dimension = [1, 0, 0];
const FORCE: Dimension = [1, 1, -2];
/// Times that differ by this fraction are one, as "0.1 h" and "6 min" are.
pub(crate) const TIME_ROUNDING: f64 = 1e-12;
/// In Pa.
pub(crate) const ATMOSPHERE: f64 = 101_325.0;
/// Heads are measured under this gravity where a case has none, m/s².
pub(crate) const STANDARD_GRAVITY: f64 = 9.806_65;
/// 0 °C, in K.
pub(crate) const FREEZING: f64 = 273.15;
const DARCY: f64 = 9.869_233e-13;

const CUBIC_FOOT: f64 = 0.3048 * 0.3048 * 0.3048;
const POUND_FORCE: f64 = 4.448_221_615_260_5;
/// These count from the atmosphere's pressure, so they serve only for a difference.
const GAUGES: &str = "barg mbarg psig kPag MPag";

/// Under four letters, their case counts: `mPa` and `MPa` differ by a billion.
#[rustfmt::skip]
const SYMBOLS: &[(&str, f64, Dimension)] = &[
    ("1", 1.0, NUMBER.dimension), ("% percent wt%", 0.01, NUMBER.dimension),
    ("ppm", 1e-6, NUMBER.dimension), ("ppb", 1e-9, NUMBER.dimension), ("mg", 1e-6, MASS), ("ug µg μg", 1e-9, MASS),
    ("m metre meter", 1.0, LENGTH.dimension), ("km", 1e3, LENGTH.dimension), ("dm", 0.1, LENGTH.dimension),
    ("cm centimetre centimeter", 1e-2, LENGTH.dimension), ("mm millimetre millimeter", 1e-3, LENGTH.dimension),
    ("um µm μm micron", 1e-6, LENGTH.dimension), ("nm", 1e-9, LENGTH.dimension),
    ("ft foot feet", 0.3048, LENGTH.dimension), ("in inch inches", 0.0254, LENGTH.dimension),
    ("s sec secs second", 1.0, TIME.dimension), ("ms msec millis millisecond", 1e-3, TIME.dimension),
    ("us µs μs", 1e-6, TIME.dimension),
    ("min mins minute", 60.0, TIME.dimension), ("h hr hrs hour", 3600.0, TIME.dimension),
    ("d day days", 86_400.0, TIME.dimension), ("week", 7.0 * 86_400.0, TIME.dimension),
    ("y yr yrs year", 365.25 * 86_400.0, TIME.dimension),
    ("rad", 1.0, NUMBER.dimension), ("rpm RPM", core::f64::consts::TAU / 60.0, SPIN.dimension),
    ("kg", 1.0, MASS), ("g gram", 1e-3, MASS), ("t tonne", 1e3, MASS), ("kt", 1e6, MASS), ("Mt", 1e9, MASS),
    ("lb lbm lbs", 0.453_592_37, MASS),
    ("Pa pa pascal", 1.0, PRESSURE.dimension), ("mPa", 1e-3, PRESSURE.dimension), ("uPa µPa μPa", 1e-6, PRESSURE.dimension),
    ("hPa hpa mbar mbara mbarg millibar", 100.0, PRESSURE.dimension), ("kPa kpa KPa kPaa kPag kilopascal", 1e3, PRESSURE.dimension),
    ("MPa Mpa MPA MPag megapascal", 1e6, PRESSURE.dimension), ("GPa", 1e9, PRESSURE.dimension),
    ("bar Bar BAR bars bara barsa barg", 1e5, PRESSURE.dimension), ("atm atma", ATMOSPHERE, PRESSURE.dimension),
    ("psi Psi PSI psia psid psig", 6_894.757_293_168, PRESSURE.dimension), ("ksi kpsi", 6_894_757.293_168, PRESSURE.dimension),
    ("mmHg", 133.322_387, PRESSURE.dimension), ("torr", ATMOSPHERE / 760.0, PRESSURE.dimension), ("inHg", 3_386.389, PRESSURE.dimension),
    ("mmH2O", 9.806_65, PRESSURE.dimension), ("cmH2O cmWC", 98.066_5, PRESSURE.dimension), ("mH2O", 9_806.65, PRESSURE.dimension),
    ("inH2O", 249.088_91, PRESSURE.dimension),
    ("D darcy darcies", DARCY, PERMEABILITY.dimension),
    ("mD md MD Md mDarcy mDarcies millidarcy millidarcies", 1e-3 * DARCY, PERMEABILITY.dimension),
    ("uD µD μD microdarcy", 1e-6 * DARCY, PERMEABILITY.dimension), ("nD nanodarcy", 1e-9 * DARCY, PERMEABILITY.dimension),
    ("P poise", 0.1, VISCOSITY.dimension), ("cP cp Cp CP cps centipoise mPas mPa-s", 1e-3, VISCOSITY.dimension),
    ("Pas Pa-s", 1.0, VISCOSITY.dimension),
    ("N", 1.0, FORCE), ("kN", 1e3, FORCE), ("mN", 1e-3, FORCE), ("dyn dyne", 1e-5, FORCE), ("kgf", 9.806_65, FORCE), ("lbf", POUND_FORCE, FORCE),
    ("L l litre liter", 1e-3, VOLUME.dimension), ("mL ml cc CC ccm millilitre milliliter", 1e-6, VOLUME.dimension),
    ("uL ul µL μL", 1e-9, VOLUME.dimension), ("bbl stb STB rb RB", 0.158_987_294_928, VOLUME.dimension),
    ("scf SCF", CUBIC_FOOT, VOLUME.dimension), ("Mscf MSCF", 1e3 * CUBIC_FOOT, VOLUME.dimension),
    ("MMscf", 1e6 * CUBIC_FOOT, VOLUME.dimension),
];

/// The value in SI units of a number with a unit, such as `100 mD`.
pub(crate) fn quantity(text: &str, kind: Kind) -> Result<f64, Error> {
    let text = text.trim().replace('−', "-");
    let digits = text.find(|c: char| !c.is_ascii_digit() && !"+-.eE".contains(c)).unwrap_or(text.len());
    let Some((value, unit)) =
        (1..=digits.min(64)).rev().find_map(|end| Some((text[..end].parse::<f64>().ok()?, &text[end..])))
    else {
        return Err(Error::new(format!("\"{text}\" does not start with a number")).with_help(example(kind)));
    };
    if unit.starts_with(',') {
        let error = Error::new(format!("the comma in \"{text}\" could mark decimals or thousands"));
        return Err(error.with_help("write decimals with a point, and nothing between thousands"));
    }
    if kind == TEMPERATURE { kelvin(value, unit) } else { Ok(value * plain_factor(unit, kind)?) }
}

fn kelvin(value: f64, unit: &str) -> Result<f64, Error> {
    match unit
        .to_lowercase()
        .replace(['°', 'º', ' ', '\u{a0}'], "")
        .trim_start_matches("degrees")
        .trim_start_matches("deg")
    {
        "" | "k" | "kelvin" if !unit.trim().ends_with(['°', 'º', 'g', 's']) => Ok(value),
        "c" | "℃" | "celsius" => Ok(value + FREEZING),
        "f" | "℉" | "fahrenheit" => Ok((value - 32.0) / 1.8 + FREEZING),
        _ => Err(Error::new(format!("`{}` is no scale of temperature", unit.trim())).with_help(example(TEMPERATURE))),
    }
}

/// The unit of a quantity such as `100 mD`, if it has one.
pub(crate) fn unit_of(text: &str) -> Option<&str> {
    let unit = text.trim().trim_start_matches(|c: char| c.is_ascii_digit() || "+-−.eE".contains(c)).trim_start();
    (!unit.is_empty()).then_some(unit)
}

pub(crate) fn quantity_of_any_kind(text: &str) -> Option<f64> {
    KINDS.iter().chain([&TEMPERATURE]).find_map(|&kind| quantity(text, kind).ok())
}

/// What one of `unit` is in SI units. No unit at all means SI. It may start with a power of ten, as `1e-15 m2` does.
pub(crate) fn factor(unit: &str, kind: Kind) -> Result<f64, Error> {
    let (scale, unit) = without_scale(unit);
    Ok(scale * plain_factor(unit, kind)?)
}

/// The zero of a unit and its size, in SI units.
pub(crate) fn scale(unit: &str, kind: Kind) -> Result<(f64, f64), Error> {
    if kind != TEMPERATURE {
        return Ok((0.0, factor(unit, kind)?));
    }
    let zero = kelvin(0.0, unit)?;
    Ok((zero, kelvin(1.0, unit)? - zero))
}

fn without_scale(unit: &str) -> (f64, &str) {
    let scaled = unit.trim().split_once(' ').filter(|(scale, _)| scale.starts_with("1e"));
    scaled.and_then(|(scale, unit)| Some((scale.parse().ok()?, unit))).unwrap_or((1.0, unit))
}

fn plain_factor(unit: &str, kind: Kind) -> Result<f64, Error> {
    let unit = unit.trim();
    if unit.is_empty() {
        return Ok(1.0);
    }
    // In a rate, D is a day and not a darcy, and the oil field writes its cubic metres and barrels in several ways.
    let spellings =
        [("/D", "/d"), ("/dAY", "/d"), ("sm3", "m3"), ("Sm3", "m3"), ("SM3", "m3"), ("rm3", "m3"), ("bpd", "bbl/d")];
    let spellings = spellings.iter().filter(|_| kind == VOLUME_RATE);
    let Some((factor, dimension)) =
        measure(&spellings.fold(unit.into(), |unit: String, (old, new)| unit.replace(old, new)))
    else {
        return Err(Error::new(format!("`{unit}` is not a known unit")).with_help(example(kind)));
    };
    if dimension != kind.dimension {
        let found =
            KINDS.iter().find(|other| other.dimension == dimension).map_or("something else", |other| other.name);
        let help = match kind == MASS_FRACTION && dimension == DENSITY.dimension {
            true => "divide by the density of the phase: in fresh water, 1 mg/L is 1 ppm and 10 g/L is 1 %".into(),
            false => example(kind),
        };
        return Err(Error::new(format!("`{unit}` measures {found}, not {}", kind.name)).with_help(help));
    }
    if kind == PRESSURE && GAUGES.split(' ').any(|gauge| gauge.eq_ignore_ascii_case(unit)) {
        let error =
            Error::new(format!("`{unit}` counts from the atmosphere's pressure, and this pressure is absolute"));
        return Err(error.with_help("add the atmosphere's 1.013 bar or 14.7 psi, and leave the `g` off the unit"));
    }
    Ok(factor)
}

/// Whether it is a unit of a mass, or of any kind that a case has.
pub(crate) fn is_known(unit: &str) -> bool {
    let is_of_kind = |dimension| dimension == MASS || KINDS.iter().any(|kind| kind.dimension == dimension);
    !unit.trim().is_empty() && measure(without_scale(unit).1).is_some_and(|(_, dimension)| is_of_kind(dimension))
}

pub(crate) fn is_well_formed(unit: &str) -> bool {
    measure(unit).is_some()
}

/// A word may have capitals, and be plural.
fn is_spelling(known: &str, symbol: &str) -> bool {
    let is_word = |word: &str| known.len() > 3 && known.eq_ignore_ascii_case(word);
    known == symbol || is_word(symbol) || symbol.strip_suffix(['s', 'S']).is_some_and(is_word)
}

/// A value in SI units, with their symbol.
pub(crate) fn amount(value: f64, kind: Kind) -> String {
    format!("{} {}", Figure(value), kind.units[0]).trim_end().into()
}

pub(crate) fn example(kind: Kind) -> String {
    if kind == NUMBER {
        "write a plain number".into()
    } else {
        format!("{} may be in {}", kind.name, kind.units.join(", ").trim_start_matches(", "))
    }
}

/// Everything after the first `/` divides.
fn measure(unit: &str) -> Option<(f64, Dimension)> {
    let unit = unit
        .replace(['²', '₂'], "2")
        .replace("**", "")
        .replace('³', "3")
        .replace('¹', "1")
        .replace(['⁻', '−'], "-")
        .replace(['^', '(', ')'], "");
    let mut factor = 1.0;
    let mut dimension = [0; 3];
    for (position, group) in unit.split('/').enumerate() {
        if position > 0 && group.trim().is_empty() {
            return None;
        }
        for term in group.split(|c: char| c.is_whitespace() || "*·⋅.".contains(c)).filter(|term| !term.is_empty()) {
            let symbol =
                if term == "1" { term } else { term.trim_end_matches(|c: char| c.is_ascii_digit() || c == '-') };
            let power: i8 = if symbol.len() == term.len() { 1 } else { term[symbol.len()..].parse().ok()? };
            let power = i32::from(power) * if position == 0 { 1 } else { -1 };
            let (_, size, base) =
                SYMBOLS.iter().find(|(spellings, ..)| spellings.split(' ').any(|known| is_spelling(known, symbol)))?;
            factor *= libm::pow(*size, f64::from(power));
            dimension = core::array::from_fn(|k| dimension[k] + power * base[k]);
        }
    }
    Some((factor, dimension))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantities_convert_to_si() {
        for (text, kind, si) in [
            ("100 mD", PERMEABILITY, 9.869233e-14),
            ("100md", PERMEABILITY, 9.869233e-14),
            ("1e-12 m²", PERMEABILITY, 1e-12),
            ("1.5 mPa·s", VISCOSITY, 1.5e-3),
            ("14.7 psi", PRESSURE, 101_352.932_2),
            ("0.5 mL/min", VOLUME_RATE, 0.5e-6 / 60.0),
            ("86400 Sm3/day", VOLUME_RATE, 1.0),
            ("86400 STB/D", VOLUME_RATE, 0.158_987_294_9),
            ("1 cm3/h", VOLUME_RATE, 1e-6 / 3600.0),
            ("0.8 g/cm^3", DENSITY, 800.0),
            ("1000 kg m-3", DENSITY, 1000.0),
            ("1e-5 1/bar", COMPRESSIBILITY, 1e-10),
            ("1e-5 /bar", COMPRESSIBILITY, 1e-10),
            ("2 kg/(m3 bar)", DENSITY_PER_PRESSURE, 2e-5),
            ("20 %", NUMBER, 0.2),
            ("−9.8 m/s2", ACCELERATION, -9.8),
            ("60", TIME, 60.0),
            ("2 mDarcy", PERMEABILITY, 2e-3 * DARCY),
            ("2 Millidarcies", PERMEABILITY, 2e-3 * DARCY),
            ("3 centipoise", VISCOSITY, 3e-3),
            ("3 mPa-s", VISCOSITY, 3e-3),
            ("5 mins", TIME, 300.0),
            ("2 Hours", TIME, 7200.0),
            ("6 cm³/hr", VOLUME_RATE, 6e-6 / 3600.0),
            ("2 barg", PRESSURE_DIFFERENCE, 2e5),
            ("1 lbf/in2", PRESSURE, 6_894.757_293),
            ("760 mmHg", PRESSURE, 101_325.014_1),
            ("100 cmH₂O", PRESSURE, 9_806.65),
        ] {
            assert!((quantity(text, kind).unwrap() / si - 1.0).abs() < 1e-9, "{text}");
        }
    }

    #[test]
    fn doubtful_quantities_are_refused() {
        for text in
            ["1,5 bar", "1 000 Pa", "3 mD", "bar", "", "1 mpa", "1 bar/", "1 Pa999", "1.2.3 Pa", "1 2 Pa", "1 psig"]
        {
            assert!(quantity(text, PRESSURE).is_err(), "{text}");
        }
    }

    #[test]
    fn every_suggested_unit_is_of_its_kind() {
        for kind in KINDS {
            assert_eq!(factor(kind.units[0], kind).unwrap(), 1.0);
            assert!(kind.units.iter().all(|unit| factor(unit, kind).is_ok()), "{}", kind.name);
        }
    }
}
