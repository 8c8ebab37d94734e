//! `[mesh]` of type `cells`.

use alloc::{collections::BTreeSet, format, sync::Arc, vec::Vec};

use super::key::{Form, Key, Keys};
use super::range::Range;
use super::reader::{Item, Result, Section};
use crate::mesh::{Edge, ImportedMesh, MeshShape};
use crate::units::{LENGTH, TRANSMISSIBILITY, VOLUME};

/// A cube that is smaller than this fraction of its coordinates would lose its volume to rounding.
const LEAST_WIDTH: f64 = 1e-9;

const CONNECTION_KEYS: Keys = &[&[
    Key::new("cells", Form::List(&Form::Integer(0, u32::MAX as i64)), "Two cells, counted from 0.").required(),
    Key::quantity("transmissibility", TRANSMISSIBILITY, Range::NotNegative, "Permeability times area over length.")
        .required(),
]];

pub(super) const KEYS: Keys = &[&[
    Key::new("centres", Form::List(&Form::Triple(&Form::Quantity)), "One point for each cell.")
        .of(LENGTH, Range::Between(-1e9, 1e9))
        .required(),
    Key::new("volumes", Form::AnyOf(&[Form::Quantity, Form::List(&Form::Quantity)]), "Of all cells, or of each.")
        .of(VOLUME, Range::Between(1e-27, 1e24))
        .required(),
    Key::new("connections", Form::List(&Form::Table(CONNECTION_KEYS)), "The pairs of cells between which fluid flows."),
]];

pub(super) fn read(mesh: &Section) -> Result<MeshShape> {
    let (centres, volumes) = (mesh.require("centres")?, mesh.require("volumes")?);
    let (points, sizes) = (centres.list()?, volumes.one_or_more()?);
    if points.is_empty() {
        return Err(centres.error("must list at least one point"));
    }
    if volumes.is_list() && sizes.len() != points.len() {
        let error = volumes.error(format!("lists {} volumes, and there are {} centres", sizes.len(), points.len()));
        return Err(error.with_help("give one for each cell, or one number for all"));
    }
    let cell = |(point, size): (&Item, &Item)| match (point.vector()?, size.quantity()?) {
        (centre, volume) if centre.iter().all(|place| LEAST_WIDTH * place.abs() < libm::cbrt(volume)) => {
            Ok((centre, volume))
        }
        _ => Err(point.error("lies too far out for so small a cell").with_help("put the origin among the cells")),
    };
    let cells: Vec<_> = points.iter().zip(sizes.iter().cycle()).map(cell).collect::<Result<_>>()?;
    let is_lone = cells.len() == 1 && mesh.get("connections").is_none();
    let (connections, mut pairs) =
        (if is_lone { Vec::new() } else { mesh.require("connections")?.list()? }, BTreeSet::new());
    let edges = connections.iter().map(|item| read_edge(item, &cells, &mut pairs)).collect::<Result<_>>()?;
    Ok(MeshShape::Imported(Arc::new(ImportedMesh::network(&cells, edges))))
}

/// `pairs` are those that have been connected so far.
fn read_edge(item: &Item, cells: &[([f64; 3], f64)], pairs: &mut BTreeSet<[u32; 2]>) -> Result<Edge> {
    let section = item.section(CONNECTION_KEYS)?;
    let (ends, transmissibility) = (section.require("cells")?, section.require("transmissibility")?);
    let number = |item: &Item| match item.integer()? as usize {
        number if number < cells.len() => Ok(number as u32),
        _ => Err(item.error("is not a cell").with_help(format!("they are numbered from 0 to {}", cells.len() - 1))),
    };
    let [first, second] = match &ends.list()?[..] {
        [first, second] => [number(first)?, number(second)?],
        _ => return Err(ends.error("must list two cells")),
    };
    if cells[first as usize].0 == cells[second as usize].0 {
        return Err(ends
            .error("joins a cell to itself, or to one at the same place")
            .with_help("connect cells with different centres"));
    }
    if !pairs.insert([first.min(second), first.max(second)]) {
        let error = ends.error("joins two cells that are already connected");
        return Err(error.with_help("list each pair once, since a connection conducts both ways"));
    }
    Ok(Edge { cells: [first, second], transmissibility: transmissibility.quantity()? })
}
