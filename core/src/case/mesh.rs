//! `[mesh]` and `[parallel]`, and the ways to select cells.

use alloc::{format, sync::Arc, vec::Vec};

use super::range::Range;
use super::reader::{Item, Result, Section};
use super::units::{LENGTH, NUMBER};
use crate::mesh::{MeshShape, MeshSpec};
use crate::{Mesh, MeshFormat, Place, Polyhedra};

const MAX_ALONG_AXIS: i64 = 100_000_000;

impl MeshSpec {
    pub(in crate::case) fn read(root: &Section) -> Result<Self> {
        let types: &[(&str, &[&str])] = &[
            ("box", &["size", "cells"]),
            ("cylinder", &["diameter", "length", "cells"]),
            ("openfoam", &["path", "scale"]),
            ("gmsh", &["path", "scale", "thickness"]),
        ];
        let (kind, mesh) = root.require("mesh")?.variant("type", types)?;
        let length =
            |item: &Item| item.quantity(LENGTH, Range::Positive).and(item.quantity(LENGTH, Range::Between(1e-9, 1e8)));
        let counts = |item: &Item| item.triple(|count| Ok(count.integer(1, MAX_ALONG_AXIS)? as u32));
        let main = mesh.require(if kind < 2 { "cells" } else { "path" })?;
        let shape = match kind {
            0 => MeshShape::Voxels {
                cylinder: false,
                size: mesh.require("size")?.triple(length)?,
                cells: counts(&main)?,
            },
            1 => {
                let diameter = length(&mesh.require("diameter")?)?;
                MeshShape::Voxels {
                    cylinder: true,
                    size: [diameter, diameter, length(&mesh.require("length")?)?],
                    cells: counts(&main)?,
                }
            }
            _ => {
                let scale = mesh
                    .optional("scale", |item| {
                        item.unit(LENGTH).or(item.quantity(NUMBER, Range::Positive)).or_else(|_| length(item))
                    })?
                    .unwrap_or(1.0);
                let thickness = mesh.optional("thickness", length)?.unwrap_or(1.0) / scale;
                let format = if kind == 2 { MeshFormat::OpenFoam } else { MeshFormat::Gmsh { thickness } };
                let mut polyhedra =
                    main.files()?.mesh(main.text()?, format).map_err(|error| error.at(&main.place()))?;
                polyhedra.points.as_flattened_mut().iter_mut().for_each(|coordinate| *coordinate *= scale);
                polyhedra.check().map_err(|fault| {
                    main.error(format!("names a mesh in which {fault}")).with_help("export it again")
                })?;
                MeshShape::Imported(Arc::new(polyhedra))
            }
        };
        let parallel = root.optional("parallel", |item| item.section(&["split"]))?;
        let split = parallel.and_then(|parallel| parallel.get("split"));
        Ok(Self {
            shape,
            place: main.place(),
            split: split.map(|item| Ok((counts(&item)?, item.place()))).transpose()?,
        })
    }
}

/// The cells whose centre a box holds, or those of a zone.
#[derive(Clone)]
pub(crate) struct Selection {
    pub rule: Rule,
    pub place: Place,
}

#[derive(Clone)]
pub(crate) enum Rule {
    Box([[f64; 3]; 2]),
    Zone(Arc<Polyhedra>, usize),
}

impl Selection {
    pub(super) fn read_box(item: &Item) -> Result<Self> {
        let section = item.section(&["min", "max"])?;
        let min = section.require("min")?.point()?;
        let max = section.require("max")?.point()?;
        match (0..3).find(|&axis| min[axis] > max[axis]) {
            Some(axis) => {
                Err(item.error(format!("has `min` above `max` in {}", ["x", "y", "z"][axis])).with_help("swap the two"))
            }
            None => Ok(Self { rule: Rule::Box([min, max]), place: item.place() }),
        }
    }

    pub(super) fn read_zone(item: &Item, mesh: &MeshSpec) -> Result<Self> {
        match &mesh.shape {
            MeshShape::Imported(polyhedra) if !polyhedra.zones.is_empty() => {
                let names: Vec<&str> = polyhedra.zones.iter().map(|(name, _)| name.as_str()).collect();
                Ok(Self { rule: Rule::Zone(polyhedra.clone(), item.choice(&names)?), place: item.place() })
            }
            _ => Err(item.error("names a zone, but the mesh has none").with_help("select the cells with a `box`")),
        }
    }

    pub fn holds(&self, mesh: &Mesh, cell: usize) -> bool {
        match &self.rule {
            Rule::Box([min, max]) => {
                mesh.centre(cell).iter().zip(0..).all(|(at, axis)| (min[axis]..=max[axis]).contains(at))
            }
            Rule::Zone(polyhedra, zone) => polyhedra.zones[*zone].1.binary_search(&(mesh.number(cell) as u32)).is_ok(),
        }
    }
}
