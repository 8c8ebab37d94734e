//! `[mesh]` and `[parallel]`.

use super::range::Range;
use super::reader::{Item, Result, Section};
use super::units::LENGTH;
use crate::Place;

const MAX_ALONG_AXIS: i64 = 100_000_000;

#[derive(Clone)]
pub(crate) struct MeshSpec {
    pub cylinder: bool,
    /// Of the bounding box.
    pub size: [f64; 3],
    pub cells: [u32; 3],
    pub cells_place: Place,
    pub split: Option<([u32; 3], Place)>,
}

impl MeshSpec {
    pub(super) fn read(root: &Section) -> Result<Self> {
        let shapes: &[(&str, &[&str])] = &[("box", &["size", "cells"]), ("cylinder", &["diameter", "length", "cells"])];
        let (shape, mesh) = root.require("mesh")?.variant("type", shapes)?;
        let length =
            |item: &Item| item.quantity(LENGTH, Range::Positive).and(item.quantity(LENGTH, Range::Between(1e-9, 1e8)));
        let size = if shape == 0 {
            mesh.require("size")?.triple(length)?
        } else {
            let diameter = length(&mesh.require("diameter")?)?;
            [diameter, diameter, length(&mesh.require("length")?)?]
        };
        let counts = |item: &Item| item.triple(|count| Ok(count.integer(1, MAX_ALONG_AXIS)? as u32));
        let cells = mesh.require("cells")?;
        let parallel = root.optional("parallel", |item| item.section(&["split"]))?;
        let split = parallel.and_then(|parallel| parallel.get("split"));
        Ok(Self {
            cylinder: shape == 1,
            size,
            cells: counts(&cells)?,
            cells_place: cells.place(),
            split: split.map(|item| Ok((counts(&item)?, item.place()))).transpose()?,
        })
    }

    pub fn patch_names(&self) -> &'static [&'static str] {
        if self.cylinder { &["zmin", "zmax", "wall"] } else { &["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"] }
    }

    /// About how many cells the mesh has, known before any is made.
    pub fn estimated_cells(&self) -> f64 {
        let voxels: f64 = self.cells.iter().map(|&count| f64::from(count)).product();
        voxels * if self.cylinder && self.cells[0].min(self.cells[1]) > 3 { core::f64::consts::FRAC_PI_4 } else { 1.0 }
    }
}

/// A box that selects the cells whose centre it holds.
#[derive(Clone)]
pub(crate) struct Bounds {
    pub min: [f64; 3],
    pub max: [f64; 3],
    pub place: Place,
}

impl Bounds {
    pub(super) fn read(item: &Item) -> Result<Self> {
        let section = item.section(&["min", "max"])?;
        let (min, max) = (section.require("min")?.point()?, section.require("max")?.point()?);
        match (0..3).find(|&axis| min[axis] > max[axis]) {
            Some(axis) => Err(item
                .error(alloc::format!("has `min` above `max` in {}", ["x", "y", "z"][axis]))
                .with_help("swap the two")),
            None => Ok(Self { min, max, place: item.place() }),
        }
    }

    pub fn holds(&self, point: [f64; 3]) -> bool {
        (0..3).all(|axis| (self.min[axis]..=self.max[axis]).contains(&point[axis]))
    }
}
