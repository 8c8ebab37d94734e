//! One component of an OpenFOAM field.

use permeate_core::provenance::{Standing, StatedUnit};
use permeate_core::{Choice, Error, FieldValues};

use super::{Dictionary, Value};
use crate::{Result, fault};

/// In the order of the file, by their number in a cell. `diagTensor` is as a vector.
fn components(width: usize) -> &'static [&'static str] {
    match width {
        3 => &["x", "y", "z"],
        6 => &["xx", "xy", "xz", "yy", "yz", "zz"],
        9 => &["xx", "xy", "xz", "yx", "yy", "yz", "zx", "zy", "zz"],
        _ => &[],
    }
}

fn is_diagonal(component: &str) -> bool {
    component.starts_with(&component[component.len() - 1..])
}

/// Along an axis, a tensor has its diagonal component: `y` is `yy`.
fn position(names: &[&str], wanted: &str) -> Option<usize> {
    let wanted = wanted.to_lowercase();
    let spellings = [wanted.clone(), wanted.repeat(2), wanted.chars().rev().collect()];
    let found = spellings.iter().find_map(|spelling| names.iter().position(|name| name == spelling));
    found.or_else(|| names.iter().position(|name| name.repeat(2) == wanted))
}

/// OpenFOAM's values are in SI units, of the powers of mass, length and time that `dimensions` lists, unless it names a unit.
fn unit(file: &Dictionary) -> Option<StatedUnit> {
    let [Value::List(powers)] = file.get("dimensions")? else { return None };
    let term = |(symbol, power): (&str, &Value)| match power {
        Value::Number(0.0) => Some(String::new()),
        Value::Number(power) => Some(format!("{symbol}{power} ")),
        _ => None,
    };
    let word = |value: &Value| if let Value::Word(word) = value { Some(format!("{word} ")) } else { None };
    let by_name = || powers.iter().map(word).collect();
    let text: String =
        ["kg", "m", "s"].into_iter().zip(powers.iter()).map(term).collect::<Option<_>>().or_else(by_name)?;
    Some(StatedUnit {
        text: text.trim().into(),
        standing: Standing::Declared,
        place: "`dimensions`".into(),
        is_in_cells: false,
    })
}

pub fn read(name: &str, bytes: &[u8], column: Option<&Choice>, cells: u64) -> Result<FieldValues> {
    let file = Dictionary::parse(name, bytes)?;
    let field = file.field("internalField")?;
    let names = components(field.width);
    let component = match column {
        None => Some(0).filter(|_| field.width == 1),
        Some(Choice::Number(number)) => number.checked_sub(1).filter(|&component| component < field.width),
        Some(Choice::Name(axis)) if field.width == 1 => position(components(3), axis).map(|_| 0),
        Some(Choice::Name(axis)) => position(names, axis),
    };
    let component = component.ok_or_else(|| match names {
        [] => fault(format!("{name} has one value in each cell"), "remove `column`"),
        _ => fault(
            format!("{name} has {} components in each cell", field.width),
            &format!("choose one with `column`: {}", names.join(", ")),
        ),
    })?;
    // The solver adds this to every value that it reads.
    let level = file.get("referenceLevel").map(|_| file.field("referenceLevel")).transpose()?;
    let level = level.map_or(Some(0.0), |level| level.at(0).get(component).copied().filter(|_| level.count.is_none()));
    let level = level.ok_or_else(|| file.lacks("referenceLevel", "a value like those of the field"))?;
    let count = field.count.unwrap_or(cells);
    let is_rotated = field.stored().chunks(field.width).any(|cell| {
        let largest = cell.iter().fold(0.0, |largest, value| value.abs().max(largest));
        names.iter().zip(cell).any(|(name, value)| !is_diagonal(name) && value.abs() > 1e-6 * largest)
    });

    let mut values =
        FieldValues::new(vec![count], (0..count).map(move |cell| Ok(level + field.at(cell as usize)[component])));
    let provenance = &mut values.provenance;
    provenance.part = Some("internalField".into());
    provenance.columns[0].label = names.get(component).map(|name| format!("component {name}"));
    provenance.columns[0].units.extend(unit(&file));
    provenance.notes.extend((level != 0.0).then(|| format!("its referenceLevel, {level}, is added")));
    if is_rotated && is_diagonal(names[component]) {
        let warning =
            Error::new(format!("the tensor in {name} has components off its diagonal, which `column` leaves out"));
        provenance
            .warnings
            .push(warning.with_help("they turn the flow, so the answer will differ unless they are small"));
    } else if let Some(Choice::Number(number)) = column.filter(|_| !names.is_empty() && !is_diagonal(names[component]))
    {
        let warning =
            Error::new(format!("component {number} of the tensor in {name} is {}, off its diagonal", names[component]));
        provenance.warnings.push(warning.with_help("for the value along an axis, give column = \"x\", \"y\" or \"z\""));
    }
    Ok(values)
}
