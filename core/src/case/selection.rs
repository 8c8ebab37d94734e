//! The ways to select cells: `box`, `zone` and `facies`.

use alloc::{format, sync::Arc, vec::Vec};

use super::key::{Form, Key, Keys};
use super::reader::{Item, Result};
use crate::mesh::{ImportedMesh, MeshShape, MeshSpec};
use crate::{Mesh, Place};

/// The ways to give a [`Selection`].
pub(super) const SELECTION_KEYS: &[Key] = &[
    Key::new("box", Form::Table(BOX_KEYS), "The cells whose centres lie in it.").resolved(),
    Key::new("zone", Form::Text, "In place of a box: a zone of an imported mesh.").resolved(),
    Key::new(
        "facies",
        Form::AnyOf(&[FACIES, Form::List(&FACIES)]),
        "In place of a box: the cells that have this number in `rock.facies`, or one of a list.",
    )
    .resolved(),
];
const FACIES: Form = Form::Integer(0, MOST_FACIES);
pub(super) const MOST_FACIES: i64 = 1_000_000;
pub(super) const BOX_KEYS: Keys =
    &[&[Key::point("min", "The lowest corner.").required(), Key::point("max", "The highest corner.").required()]];

/// The cells whose centre a box holds, or those of a zone or of some facies.
#[derive(Clone)]
pub(crate) struct Selection {
    pub rule: Rule,
    pub place: Place,
}

#[derive(Clone)]
pub(crate) enum Rule {
    Box([[f64; 3]; 2]),
    Zone(Arc<ImportedMesh>, usize),
    Facies(Vec<f64>),
}

impl Selection {
    /// From the item of one of [`SELECTION_KEYS`].
    pub(super) fn read(key: &str, item: &Item, mesh: &MeshSpec) -> Result<Self> {
        let rule = match key {
            "box" => Rule::Box(read_corners(item)?),
            "zone" => return Self::read_zone(item, mesh),
            _ => {
                Rule::Facies(item.one_or_more()?.iter().map(|item| Ok(item.integer()? as f64)).collect::<Result<_>>()?)
            }
        };
        Ok(Self { rule, place: item.place() })
    }

    /// Those that it names.
    pub fn facies(&self) -> &[f64] {
        match &self.rule {
            Rule::Facies(numbers) => numbers,
            _ => &[],
        }
    }

    /// False if no cell can be in both.
    pub fn may_overlap(&self, other: &Self) -> bool {
        let (Rule::Facies(own), Rule::Facies(others)) = (&self.rule, &other.rule) else { return true };
        own.iter().any(|facies| others.contains(facies))
    }

    fn read_zone(item: &Item, mesh: &MeshSpec) -> Result<Self> {
        match &mesh.shape {
            MeshShape::Imported(source) if !source.polyhedra.zones.is_empty() => {
                let names: Vec<&str> = source.polyhedra.zones.iter().map(|(name, _)| name.as_str()).collect();
                Ok(Self { rule: Rule::Zone(source.clone(), item.index_among(&names)?), place: item.place() })
            }
            _ => Err(item.error("names a zone, but the mesh has none").with_help("select the cells with a `box`")),
        }
    }

    /// `facies` has each cell's, or is empty.
    pub fn holds(&self, mesh: &Mesh, facies: &[f64], cell: usize) -> bool {
        match &self.rule {
            Rule::Box([min, max]) => {
                mesh.centre(cell).iter().zip(0..).all(|(at, axis)| (min[axis]..=max[axis]).contains(at))
            }
            Rule::Facies(numbers) => facies.get(cell).is_some_and(|number| numbers.contains(number)),
            Rule::Zone(source, zone) => {
                source.polyhedra.zones[*zone].1.binary_search(&(mesh.number(cell) as u32)).is_ok()
            }
        }
    }
}

/// The lowest and the highest corner of a `box`.
pub(super) fn read_corners(item: &Item) -> Result<[[f64; 3]; 2]> {
    let section = item.section(BOX_KEYS)?;
    let min = section.require("min")?.vector()?;
    let max = section.require("max")?.vector()?;
    match (0..3).find(|&axis| min[axis] > max[axis]) {
        Some(axis) => {
            Err(item.error(format!("has `min` above `max` in {}", ["x", "y", "z"][axis])).with_help("swap the two"))
        }
        None => Ok([min, max]),
    }
}
