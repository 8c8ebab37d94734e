//! A whole mesh of any cells, as a file gives it.

use alloc::{format, string::String, vec::Vec};

use crate::Parallelism;
use crate::parallel::Hand;

/// Cells are known by their faces, as in OpenFOAM. Faces between two cells come first.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Polyhedra {
    /// The corners.
    pub points: Vec<[f64; 3]>,
    /// Each face's corners in turn, anticlockwise as seen from outside its owner.
    pub corners: Vec<u32>,
    /// Where each face's corners end.
    pub face_ends: Vec<u32>,
    /// Each face's first cell.
    pub owners: Vec<u32>,
    /// Each inner face's second cell.
    pub neighbours: Vec<u32>,
    /// Named sets of boundary faces, each in rising order.
    pub patches: Vec<(String, Vec<u32>)>,
    /// Named sets of cells, each in rising order.
    pub zones: Vec<(String, Vec<u32>)>,
}

impl Polyhedra {
    /// The number of cells.
    pub fn cells(&self) -> usize {
        self.owners.iter().chain(&self.neighbours).max().map_or(0, |&last| last as usize + 1)
    }

    /// A face's corners.
    pub fn face(&self, face: usize) -> &[u32] {
        &self.corners[self.corners_of(face)]
    }

    pub(crate) fn corners_of(&self, face: usize) -> core::ops::Range<usize> {
        face.checked_sub(1).map_or(0, |before| self.face_ends[before] as usize)..self.face_ends[face] as usize
    }

    /// Makes sure of all that is needed to index it without a panic.
    ///
    /// # Errors
    /// What is wrong, as a clause.
    pub fn check(&self) -> Result<(), String> {
        self.check_piece(&Parallelism::default(), &|face| face as u64).map(drop)
    }

    /// Checks a rank's piece of a [`DealtMesh`](super::DealtMesh), whose faces have these numbers. Gives the number
    /// of cells in the whole. All ranks call it together.
    pub(crate) fn check_piece(&self, parallel: &Parallelism, number: &dyn Fn(usize) -> u64) -> Result<usize, String> {
        let lengths = [self.face_ends.len(), self.owners.len(), self.neighbours.len(), self.points.len()];
        let [faces, owners, neighbours, points] =
            parallel.sum(lengths.map(|length| length as f64)).map(|sum| sum as usize);
        let cells = parallel.max([self.cells() as f64])[0] as usize;
        let require = |holds: bool, fault: &dyn Fn() -> String| if holds { Ok(()) } else { Err(fault()) };
        require(cells > 0, &|| "there are no cells".into())?;
        require(owners == faces && neighbours <= faces, &|| {
            format!("there are {faces} faces, but {owners} owners and {neighbours} neighbours")
        })?;
        require(cells <= faces / 2, &|| {
            format!("a face belongs to cell {}, though there are only {faces} faces", cells - 1)
        })?;
        let mut start = 0;
        for (face, &end) in self.face_ends.iter().enumerate() {
            let corners = self.corners.get(start..end as usize).filter(|corners| corners.len() >= 3);
            let known = corners.is_some_and(|corners| corners.iter().all(|&point| (point as usize) < points));
            require(known, &|| {
                format!("face {} has under three corners, or one that is not among the {points} points", number(face))
            })?;
            require(self.neighbours.get(face) != self.owners.get(face), &|| {
                format!("face {} joins a cell to itself", number(face))
            })?;
            start = end as usize;
        }
        if let Some(point) =
            self.points.iter().position(|point| !point.iter().all(|coordinate| coordinate.abs() < 1e12))
        {
            let point = Hand::of(parallel).item(point);
            return Err(format!("point {point} has a coordinate that is huge or not a number"));
        }
        for (sets, range) in [(&self.patches, self.neighbours.len()..self.owners.len()), (&self.zones, 0..cells)] {
            for (index, (name, members)) in sets.iter().enumerate() {
                let sound = members.is_sorted() && members.iter().all(|&member| range.contains(&(member as usize)));
                require(sound, &|| format!("`{name}` lists faces or cells that it cannot hold"))?;
                require(sets[..index].iter().all(|(other, _)| other != name), &|| {
                    format!("the name `{name}` is used twice")
                })?;
            }
        }
        Ok(cells)
    }
}
