//! Where a `[[well]]` is open to the rock.

use alloc::{format, vec::Vec};

use crate::Place;
use crate::case::key::{Form, Key, Keys};
use crate::case::range::Range;
use crate::case::reader::{Item, Result, Section};
use crate::case::schedule::{SCHEDULE, Schedule};
use crate::units::{LENGTH, NUMBER, WELL_INDEX};

/// Of a path's points, and of a well's listed connections.
const MOST_ITEMS: usize = 10_000;

pub(super) const PLACE_KEYS: &[Key] = &[
    Key::new("at", Form::List(&Form::Quantity), "Its x and y. It is open along all of z.").of(LENGTH, Range::Any),
    Key::new("path", Form::List(&Form::Triple(&Form::Quantity)), "In place of that: points along it, from the heel.")
        .of(LENGTH, Range::Any),
    Key::new("connection", Form::List(&Form::Table(CONNECTION_KEYS)), "In place of that: each cell, from the heel."),
];
pub(super) const BORE_KEYS: &[Key] = &[
    Key::quantity("diameter", LENGTH, Range::Positive, "Of the bore."),
    Key::quantity("skin", NUMBER, Range::Between(-20.0, 1e6), "Damage if positive, and stimulation if negative."),
    Key::new("index", SCHEDULE, "In place of those two: the rate for a unit of mobility and of drawdown.")
        .of(WELL_INDEX, Range::NotNegative),
];
const CONNECTION_KEYS: Keys = &[
    &[
        Key::new("cell", Form::Triple(&Form::Integer(1, 100_000_000)), "A voxel's place along x, y and z, from 1."),
        Key::point("point", "In place of that: the cell that holds it."),
        Key::new("direction", Form::Choice(&["x", "y", "z"]), "In which the well crosses the cell.").or_choice("z"),
    ],
    BORE_KEYS,
];

#[derive(Clone)]
pub(crate) enum Completion {
    AlongZ([f64; 2], Bore),
    Path(Vec<[f64; 3]>, Bore),
    Listed(Vec<ListedConnection>),
}

/// What gives a well index. Lengths are in m.
#[derive(Clone)]
pub(crate) enum Bore {
    Peaceman {
        radius: f64,
        skin: f64,
    },
    /// In m³.
    Given(Schedule),
}

#[derive(Clone)]
pub(crate) struct ListedConnection {
    pub cell: CellAddress,
    pub axis: usize,
    pub bore: Bore,
    pub place: Place,
}

#[derive(Clone, Copy)]
pub(crate) enum CellAddress {
    /// From 0.
    Voxel([u32; 3]),
    Holding([f64; 3]),
}

impl Completion {
    pub(super) fn read(well: &Section) -> Result<Self> {
        let (key, item) = well.one_of(&["at", "path", "connection"])?;
        let items = item.list()?;
        if key == "at" {
            let [x, y] = &items[..] else {
                return Err(item.error("must be two lengths, x and y").with_help("to open part of z, give a `path`"));
            };
            return Ok(Self::AlongZ([x.quantity()?, y.quantity()?], Bore::read(well, well)?));
        }
        let least = if key == "path" { 2 } else { 1 };
        if !(least..=MOST_ITEMS).contains(&items.len()) {
            return Err(item.error(format!("must have from {least} to {MOST_ITEMS} items")));
        }
        Ok(match key {
            "path" => Self::Path(items.iter().map(Item::vector).collect::<Result<_>>()?, Bore::read(well, well)?),
            _ => Self::Listed(items.iter().map(|item| ListedConnection::read(item, well)).collect::<Result<_>>()?),
        })
    }

    pub fn bores(&self) -> Vec<&Bore> {
        match self {
            Self::AlongZ(_, bore) | Self::Path(_, bore) => [bore].into(),
            Self::Listed(connections) => connections.iter().map(|connection| &connection.bore).collect(),
        }
    }
}

impl Bore {
    /// A connection takes from its well what it does not give itself.
    fn read(own: &Section, well: &Section) -> Result<Self> {
        let get = |name: &str| own.get(name).or(well.get(name));
        if let Some(index) = own.get("index") {
            own.one_of(&["index", "diameter", "skin"])?;
            return Schedule::read(&index).map(Self::Given);
        }
        if let Some(index) = well.get("index") {
            let error = index.error("is the whole well's, so it cannot stand beside `connection`");
            return Err(error.with_help("give each connection its own"));
        }
        let missing = || own.item.error("needs `diameter` or `index`").with_help("for example, diameter = \"0.2 m\"");
        let diameter = get("diameter").ok_or_else(missing)?;
        diameter.require_unit_if(|metres| metres > 2.0)?;
        let radius = 0.5 * diameter.quantity()?;
        Ok(Self::Peaceman { radius, skin: get("skin").map_or(Ok(0.0), |skin| skin.quantity())? })
    }

    pub fn schedule(&self) -> Option<&Schedule> {
        if let Self::Given(index) = self { Some(index) } else { None }
    }
}

impl ListedConnection {
    fn read(item: &Item, well: &Section) -> Result<Self> {
        let section = item.section(CONNECTION_KEYS)?;
        let cell = match section.one_of(&["cell", "point"])? {
            ("cell", cell) => CellAddress::Voxel(cell.triple(|place| Ok(place.integer()? as u32 - 1))?),
            (_, point) => CellAddress::Holding(point.vector()?),
        };
        let axis = "xyz".find(section.choice("direction")?).unwrap_or(2);
        Ok(Self { cell, axis, bore: Bore::read(&section, well)?, place: item.place() })
    }
}
