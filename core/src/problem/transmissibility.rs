//! Two-point transmissibilities, and the graph of the faces that conduct.

use alloc::vec::Vec;

use super::{INACTIVE, Rock};
use crate::Parallelism;
use crate::linear::{Link, Part};
use crate::mesh::{Beyond, Mesh, Side, dot, plus_scaled};
use crate::parallel::fetch_ahead;

/// A thread with fewer rows would spend its time waking up.
const MIN_ROWS_A_PART: usize = 2000;

/// The transmissibilities of a part's faces and links, `T = 1 / (1/T₁ + 1/T₂)` with `Tᵢ = k A / dᵢ`, m³.
pub(crate) struct Transmissibilities {
    pub faces: Vec<f64>,
    pub links: Vec<f64>,
}

impl Transmissibilities {
    /// The transmissibility of a face or a link, with the links counted after the faces.
    #[inline(always)]
    pub fn of_crossing(&self, number: usize) -> f64 {
        self.faces.get(number).copied().unwrap_or_else(|| self.links[number - self.faces.len()])
    }
}

/// `K·n`, along which a gradient drives flow through a face.
#[inline(always)]
pub(super) fn conormal(rock: &Rock, cell: usize, area: [f64; 3]) -> [f64; 3] {
    let permeability = rock.effective_permeability(cell);
    let along_axes = core::array::from_fn(|axis| permeability[axis] * area[axis]);
    let Some([xy, xz, yz]) = rock.off_diagonal(cell) else { return along_axes };
    let [x, y, z] = area;
    plus_scaled(along_axes, 1.0, [xy * y + xz * z, xy * x + yz * z, xz * x + yz * y])
}

/// From a cell's centre to the face and, in series, on to the cell beyond. Both cells get the same bits.
pub(crate) fn transmissibility(rock: &Rock, cell: usize, side: &Side) -> f64 {
    let half = |cell: usize, offset: [f64; 3], lengthening: f64| {
        dot(side.area, conormal(rock, cell, side.area)) / (dot(side.area, offset).abs() * lengthening)
    };
    let own = half(cell, side.offset, side.lengthening[0]);
    match side.beyond {
        Beyond::Cell(other, offset) => 1.0 / (1.0 / own + 1.0 / half(other, offset, side.lengthening[1])),
        Beyond::Boundary(_) => own,
    }
}

/// Gives each of some cells in turn, with its sides in the cache, and the rock and the rows to either side of them.
pub(super) fn with_rock_fetched(
    mesh: &Mesh,
    rock: &Rock,
    row_of: &[u32],
    cells: &[u32],
) -> impl Iterator<Item = usize> {
    mesh.with_sides_fetched(cells.iter().map(|&cell| cell as usize), |cell| {
        fetch_ahead(row_of.as_ptr(), cell as isize);
        rock.fetch_permeability(cell);
    })
}

pub(super) fn connect(
    mesh: &Mesh,
    rock: &Rock,
    row_of: &[u32],
    cell_of: &[u32],
    parallel: &Parallelism,
) -> (Vec<Part>, Vec<Transmissibilities>) {
    // A line of cells stays whole, for the direct solver.
    let count =
        if mesh.line_axis().is_some() { 1 } else { (cell_of.len() / MIN_ROWS_A_PART).clamp(1, parallel.threads()) };
    let boundary = |part: usize| (cell_of.len() as u64 * part as u64 / count as u64) as usize;
    let part = |index: usize| {
        let rows = boundary(index)..boundary(index + 1);
        let mut faces = Vec::new();
        let mut links = Vec::new();
        let mut values = Transmissibilities { faces: Vec::new(), links: Vec::new() };
        for (row, cell) in (0..).zip(with_rock_fetched(mesh, rock, row_of, &cell_of[rows.clone()])) {
            // A face within the part is listed with its lower row.
            let column_of = |other: usize| {
                let is_lower = (rows.start..rows.start + row as usize).contains(&(row_of[other] as usize));
                Some(row_of[other]).filter(|&column| column != INACTIVE && !is_lower)
            };
            let mut add = |column: u32, value: f64| match value {
                0.0 => {}
                _ if rows.contains(&(column as usize)) => {
                    faces.push((row, column - rows.start as u32));
                    values.faces.push(value);
                }
                _ => {
                    links.push(Link { row, column });
                    values.links.push(value);
                }
            };
            mesh.sides(cell).for_each(|side| {
                if let Beyond::Cell(other, _) = side.beyond
                    && let Some(column) = column_of(other)
                {
                    add(column, transmissibility(rock, cell, &side));
                }
            });
            for (other, value) in mesh.given_connections(cell) {
                column_of(other).into_iter().for_each(|column| add(column, value));
            }
        }
        values.faces.shrink_to_fit();
        links.shrink_to_fit();
        (Part::new(rows, faces.into_iter(), links), values)
    };
    parallel.map(0..count, part).into_iter().unzip()
}
