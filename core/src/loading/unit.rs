//! The unit of a column, from what the case and the file each say of it.

use alloc::{format, string::String, vec::Vec};

use super::account::{Account, Unit};
use crate::provenance::{Standing, StatedUnit};
use crate::units::{self, Kind, NUMBER, PERMEABILITY, PRESSURE, PRESSURE_DIFFERENCE};
use crate::{DataFile, Error};

/// How headings say that a column is a fraction, in lower case. `pv` is of the pore volume.
const FRACTIONS: &str =
    "- – — -- 1 frac frac. fraction fractions dec dec. decimal v/v vol/vol pv fpv dimensionless unitless none";
/// The words that say a number is in percent, as porosity units and saturation units are.
const PERCENTAGES: &str = "pct perc pu p.u. p.u su s.u. s.u";

/// What a case asks of a column.
#[derive(Clone, Copy)]
pub struct Wanted<'a> {
    pub(crate) key: &'a str,
    pub(crate) unit_key: &'a str,
    pub(crate) kind: Kind,
    /// As the case gives it.
    pub(crate) unit: Option<&'a str>,
}

impl<'a> Wanted<'a> {
    /// For a page: the `saturation` of a curve, the `time` of a series, or the values of the key `of`.
    pub fn for_page(of: &'a str, unit: Option<&'a str>) -> Self {
        let kind = match of.rsplit('.').next() {
            Some("capillary") => PRESSURE_DIFFERENCE,
            Some("permeability") => PERMEABILITY,
            _ => NUMBER,
        };
        let [key, unit_key] = match of {
            "saturation" => [of, "saturation_unit"],
            _ => ["values", "unit"],
        };
        Self { key, unit_key, kind, unit }
    }
}

enum Meaning {
    /// Its spelling in a case, and its size.
    Unit(String, f64),
    /// It tells the column from others, as in `Sw (13 min)`.
    Label,
    /// A unit that this column cannot have.
    Unsuited(Error),
    Unknown,
}

/// Whether a heading could mean a unit by this, of any kind.
pub fn is_unit(text: &str) -> bool {
    is_among(FRACTIONS, text)
        || is_among(PERCENTAGES, text)
        || spellings(text).iter().any(|spelling| units::is_known(spelling))
}

fn is_among(words: &str, text: &str) -> bool {
    words.split(' ').any(|word| word.eq_ignore_ascii_case(text))
}

/// The text as it is, then with other capitals and spaces, which headings use freely. A power of ten becomes `1e-15`.
fn spellings(text: &str) -> [String; 6] {
    let text = text.trim().trim_start_matches("in ").trim_end_matches(" abs").trim_end_matches('.');
    let text = power_of_ten(text).unwrap_or_else(|| text.into());
    let [lower, upper] = [text.to_ascii_lowercase(), text.to_ascii_uppercase()];
    let [tight, tight_lower] = [&text, &lower].map(|text| text.replace(' ', ""));
    // Gauges name a force by its mass.
    let weight = lower.replace("kg/cm", "kgf/cm").replace("lb/in", "lbf/in");
    [text, lower, upper, tight, tight_lower, weight]
}

/// Reads `10^-15 m2`, `×10⁻³ µm²` and `1E-12 m2`.
fn power_of_ten(text: &str) -> Option<String> {
    let text = text.trim_start_matches(['x', '×', '*', ' ']);
    let rest = ["10^", "10**", "1e", "1E"].iter().find_map(|start| text.strip_prefix(start));
    let rest = rest.or_else(|| text.strip_prefix("10").filter(|rest| !rest.starts_with(|c: char| c.is_ascii())));
    let rest = rest.or_else(|| text.strip_prefix("10").filter(|rest| rest.starts_with('-')))?;
    let plain = |c: char| match "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().position(|raised| raised == c) {
        Some(digit) => char::from(b'0' + digit as u8),
        None if "⁻−".contains(c) => '-',
        None => c,
    };
    let unit = rest.trim_start_matches(|c: char| plain(c).is_ascii_digit() || "+-".contains(plain(c)));
    let power: i8 = rest[..rest.len() - unit.len()].chars().map(plain).collect::<String>().parse().ok()?;
    Some(format!("1e{power} {}", unit.trim_start_matches([' ', '*', '·'])))
}

fn meaning(stated: &StatedUnit, kind: Kind) -> Meaning {
    let text = stated.text.trim();
    let is_declared = stated.standing == Standing::Declared;
    let is_labelled = text.starts_with(|c: char| c.is_ascii_digit());
    let is_percent = (text.contains('%') && !is_labelled) || is_among(PERCENTAGES, text);
    match kind == NUMBER {
        _ if text.is_empty() || (is_labelled && text.parse::<f64>().is_ok()) => return Meaning::Label,
        true if is_percent => return Meaning::Unit("%".into(), 0.01),
        true if is_declared && is_among(FRACTIONS, text) => return Meaning::Unit("1".into(), 1.0),
        false if text.chars().all(|c| "-–—".contains(c)) => return Meaning::Label,
        _ => {}
    }
    // A lone letter is as often a subscript or a variable, as in `k_d` and `Sw(t)`.
    let is_letter = text.chars().count() == 1 && text != "%";
    let spellings = spellings(if is_percent { "%" } else { text });
    let tried = if is_letter && !is_declared { &spellings[..1] } else { &spellings[..] };
    if let Some((name, size)) = tried.iter().find_map(|name| Some((name, units::factor(name, kind).ok()?))) {
        return Meaning::Unit(name.clone(), size);
    }
    let of_any_kind = tried.iter().find(|name| units::is_well_formed(name));
    let is_gauge = |name: &str| kind == PRESSURE && units::factor(name, PRESSURE_DIFFERENCE).is_ok();
    match of_any_kind.filter(|name| (is_declared && !is_letter) || is_gauge(name)) {
        Some(name) => units::factor(name, kind).err().map_or(Meaning::Unknown, Meaning::Unsuited),
        None if is_labelled && units::quantity(text, kind).is_err() && units::quantity_of_any_kind(text).is_some() => {
            Meaning::Label
        }
        None => Meaning::Unknown,
    }
}

fn differ(a: f64, b: f64) -> bool {
    (a / b - 1.0).abs() > 1e-4
}

/// The case's unit, if the file does not contradict it; or else the file's.
pub(super) fn resolve(
    wanted: &Wanted,
    file: &DataFile,
    stated: &[StatedUnit],
    account: &mut Account,
) -> Result<Unit, Error> {
    let Wanted { key, unit_key, kind, unit } = *wanted;
    let path = &file.path;
    let or_ignore = |each: &StatedUnit| format!("if that is not this column's unit, give ignore = [{:?}]", each.text);
    let given = unit.map(|name| units::factor(name, kind)).transpose()?;
    let meanings: Vec<(&StatedUnit, Meaning)> =
        stated.iter().filter(|each| !file.ignores(&each.text)).map(|each| (each, meaning(each, kind))).collect();
    let known = |standing: Standing| {
        meanings.iter().filter(move |(each, _)| each.standing == standing).filter_map(|(each, meaning)| match meaning {
            Meaning::Unit(name, size) => Some((*each, name, *size)),
            _ => None,
        })
    };
    let as_given =
        Unit { size: given.unwrap_or(1.0), name: unit.map(String::from), stated_at: None, is_in_cells: false };

    let unsuited = meanings.iter().find_map(|(each, meaning)| match meaning {
        Meaning::Unsuited(cause) if each.standing < Standing::Nearby => Some((each, cause)),
        _ => None,
    });
    if let Some((each, cause)) = unsuited.filter(|_| known(Standing::Declared).next().is_none()) {
        let error = Error::new(format!("in {path}, `{key}` is read from {}, but {}", each.place, cause.message()));
        let help = cause.help().unwrap_or_default();
        return Err(error.with_help(match kind {
            PRESSURE if units::factor(&each.text, PRESSURE_DIFFERENCE).is_ok() => {
                format!("{help}; {}", or_ignore(each))
            }
            NUMBER => "check that this is the column that you mean".into(),
            _ => format!("check that this is the column that you mean; {help}"),
        }));
    }

    let standing = if known(Standing::Declared).next().is_some() { Standing::Declared } else { Standing::Word };
    if let Some((first, name, size)) = known(standing).next() {
        if let Some((second, other, _)) = known(standing).find(|(.., other)| differ(*other, size)) {
            let message =
                format!("in {path}, {} puts `{key}` in {name}, but {} puts it in {other}", first.place, second.place);
            return Err(Error::new(message).with_help("leave one unit for the column"));
        }
        let is_in_cells = known(standing).any(|(each, ..)| each.is_in_cells);
        return match given {
            None => Ok(Unit { size, name: Some(name.clone()), stated_at: Some(first.place.clone()), is_in_cells }),
            Some(given) if differ(given, size) => {
                let said = unit.unwrap_or_default();
                let message =
                    format!("in {path}, {} puts `{key}` in {name}, but `{unit_key}` is \"{said}\"", first.place);
                Err(Error::new(message)
                    .with_help(format!("remove `{unit_key}` if the file is right, or mend the file")))
            }
            Some(_) => Ok(Unit { is_in_cells, ..as_given }),
        };
    }

    let is_unknown = |(each, meaning): &&(&StatedUnit, Meaning)| {
        each.standing == Standing::Declared && matches!(meaning, Meaning::Unknown)
    };
    if let Some((each, _)) = meanings.iter().find(is_unknown) {
        let message = format!("in {path}, {} gives `{key}` the unit `{}`, which is not known", each.place, each.text);
        match unit {
            // It may hold a factor.
            Some(_) if kind != NUMBER && ["10", "1e", "1E"].iter().any(|factor| each.text.contains(factor)) => {
                return Err(Error::new(message).with_help(format!("write a known unit there; {}", or_ignore(each))));
            }
            _ if kind == NUMBER || unit.is_some() => {
                account.note(format!("`{}` in {} is not taken for a unit", each.text, each.place))
            }
            _ => {
                let help = format!("write a known unit there, or give `{unit_key}`: {}", units::example(kind));
                return Err(Error::new(message).with_help(help));
            }
        }
    }
    let mut doubts = known(Standing::Nearby).chain(known(Standing::Guess).filter(|_| given.is_none()));
    let agrees = known(Standing::Nearby).any(|(.., size)| !differ(size, as_given.size));
    let Some((each, name, _)) = doubts.find(|(.., size)| differ(*size, as_given.size) && kind != NUMBER) else {
        return Ok(as_given);
    };
    let message = format!("in {path}, {} suggests that `{key}` is in {name}", each.place);
    let Some(unit) = unit else {
        let help = format!("give {unit_key} = \"{name}\", or whichever unit it is in");
        return Err(Error::new(format!("{message}, but does not settle it")).with_help(help));
    };
    if agrees {
        return Ok(as_given);
    }
    let error = Error::new(format!("{message}, but `{unit_key}` is \"{unit}\""));
    Err(error.with_help(format!("give {unit_key} = \"{name}\"; or {}", or_ignore(each))))
}
