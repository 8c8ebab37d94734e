//! One component of an OpenFOAM field.

use permeate_core::provenance::{Standing, StatedUnit};
use permeate_core::{Choice, FieldValues};

use super::{Dictionary, Field, Value, is_foam};
use crate::{Result, Source, fault};

/// Of a tensor's components, as a share of the largest.
const ROUNDING: f64 = 1e-5;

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
fn unit(file: &Dictionary) -> Option<String> {
    let term = |(symbol, power): (&str, &Value)| match power {
        Value::Number(0.0) => Some(String::new()),
        Value::Number(power) => Some(format!("{symbol}{power} ")),
        _ => None,
    };
    match file.get("dimensions")? {
        [Value::List(powers)] => ["kg", "m", "s"].into_iter().zip(powers.iter()).map(term).collect(),
        [Value::Unit(unit)] => Some(unit.clone()),
        _ => None,
    }
}

/// The largest of a measure of the cells' values, over their largest component.
fn largest_share(field: &Field, measure: impl Fn(&[f64]) -> f64) -> f64 {
    let largest = |cell: &[f64]| cell.iter().fold(f64::MIN_POSITIVE, |largest, value| value.abs().max(largest));
    field.stored().chunks(field.width).map(|cell| measure(cell) / largest(cell)).fold(0.0, f64::max)
}

/// The components of a permeability: 3 if the file has a vector or a diagonal tensor, and 6 if it has another tensor.
pub fn count_components(mut source: Source) -> Option<usize> {
    let start = source.reader.fill_buf().ok()?;
    let is_wanted = is_foam(start) && !String::from_utf8_lossy(start).contains("volScalarField");
    let bytes = is_wanted.then(|| source.bytes(1 << 40))?.ok()?;
    let (field, _) = Dictionary::parse("", &bytes).ok()?.field_and_unit("internalField").ok()?;
    let names = components(field.width);
    let off_diagonal = |cell: &[f64]| {
        names.iter().zip(cell).filter(|(name, _)| !is_diagonal(name)).map(|(_, value)| value.abs()).sum()
    };
    (!names.is_empty()).then(|| if largest_share(&field, off_diagonal) > ROUNDING { 6 } else { 3 })
}

pub fn read(name: &str, bytes: &[u8], column: Option<&Choice>, cells: u64) -> Result<FieldValues> {
    let file = Dictionary::parse(name, bytes)?;
    // An include above the field cannot change it.
    let above = file.entries.iter().take_while(|(key, _)| key != "internalField").count();
    let is_harmless = |index: usize, key: &str| key == "#inputMode" || (key.starts_with("#include") && index < above);
    let mut keys = file.entries.iter().map(|(key, _)| key).enumerate();
    if let Some((_, key)) = keys.find(|(index, key)| key.starts_with('#') && !is_harmless(*index, key)) {
        let message = format!("{name} uses `{}`, which is not followed", crate::excerpt(key));
        return Err(fault(message, "write it out, as foamDictionary -expand does"));
    }
    let (field, own_unit) = file.field_and_unit("internalField")?;
    let skew = |cell: &[f64]| [[1, 3], [2, 6], [5, 7]].iter().map(|&[a, b]| (cell[a] - cell[b]).abs()).sum();
    if field.width == 9 && largest_share(&field, skew) > ROUNDING {
        return Err(fault(format!("the tensor in {name} is not symmetric"), "give its symmetric part"));
    }
    let names = components(field.width);
    let component = match column {
        None => Some(0).filter(|_| field.width == 1),
        Some(Choice::Number(number)) => number
            .checked_sub(1)
            .filter(|&component| component < field.width && (field.width <= 3 || is_diagonal(names[component]))),
        Some(Choice::Name(axis)) if field.width == 1 => position(components(3), axis).map(|_| 0),
        Some(Choice::Name(axis)) => position(names, axis),
    };
    let component = component.ok_or_else(|| match names {
        [] => fault(format!("{name} has one value in each cell"), "remove `column`"),
        _ => fault(
            format!("{name} has {} components in each cell", field.width),
            &format!("name one with `column`: {}", names.join(", ")),
        ),
    })?;
    // The solver adds this to every value that it reads.
    let level = file.get("referenceLevel").map(|_| file.field("referenceLevel")).transpose()?;
    let level = level.map_or(Some(0.0), |level| level.at(0).get(component).copied().filter(|_| level.count.is_none()));
    let level = level
        .filter(|&level| level == 0.0 || own_unit.is_none())
        .ok_or_else(|| file.lacks("referenceLevel", "a value like those of the field"))?;
    let count = field.count.unwrap_or(cells);

    let mut values =
        FieldValues::new(vec![count], (0..count).map(move |cell| Ok(level + field.at(cell as usize)[component])));
    let provenance = &mut values.provenance;
    provenance.part = Some("internalField".into());
    provenance.columns[0].label = names.get(component).map(|name| format!("component {name}"));
    let stated = own_unit.map(|unit| (unit, "`internalField`")).or_else(|| Some((unit(&file)?, "`dimensions`")));
    let declared = |(unit, place): (String, &str)| StatedUnit::new(unit.trim(), Standing::Declared, place.into());
    provenance.columns[0].units.extend(stated.map(declared));
    provenance.notes.extend((level != 0.0).then(|| format!("its referenceLevel, {level}, is added")));
    Ok(values)
}
