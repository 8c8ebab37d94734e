//! Whether a file's values suit a mesh, and which cell each belongs to.

use alloc::{format, string::String, string::ToString, vec::Vec};

use crate::Error;
use crate::provenance::Order;

/// No program wraps a list at more numbers to a line.
const WIDEST_WRAP: u64 = 12;

/// The cells that a field must fill.
#[derive(Clone, Copy)]
pub struct CellLayout {
    pub cells: u64,
    /// Of a mesh of voxels: those of its box along x, y and z.
    pub counts: Option<[u32; 3]>,
    pub gravity: [f64; 3],
}

/// The order of a file's layers.
#[derive(Clone, Copy, PartialEq)]
pub enum Layers {
    TopDown,
    BottomUp,
}

/// The slowest axis of the mesh that has several cells.
#[derive(Clone, Copy)]
pub(super) struct Stack {
    pub layers: u64,
    pub axis: usize,
    /// Whether gravity points to the axis's high end, as where z is depth.
    pub is_depth: bool,
}

impl Stack {
    /// The patch at which the first layer of mesh order lies, or the last.
    pub fn patch(&self, is_last: bool) -> String {
        format!("{}{}", ["x", "y", "z"][self.axis], if is_last { "max" } else { "min" })
    }
}

/// Such as `30 × 20 × 5`, from a shape with the slowest axis first.
pub(super) fn by(shape: &[u64]) -> String {
    shape.iter().rev().map(ToString::to_string).collect::<Vec<_>>().join(" × ")
}

fn several(shape: impl Iterator<Item = u64>) -> Vec<u64> {
    shape.filter(|&length| length > 1).collect()
}

/// Whether `coarse` is `fine` with some neighbouring axes run together.
fn merges(coarse: &[u64], fine: &[u64]) -> bool {
    let strides = |shape: &[u64]| (1..shape.len()).map(|k| shape[k..].iter().product()).collect::<Vec<u64>>();
    strides(coarse).iter().all(|stride| strides(fine).contains(stride))
}

impl CellLayout {
    /// Slowest first, without those of one cell.
    pub(super) fn axes(&self) -> Vec<u64> {
        several(self.counts.into_iter().flatten().rev().map(u64::from))
    }

    fn whole_box(&self) -> u64 {
        self.axes().iter().product::<u64>().max(self.cells)
    }

    /// The error is a clause about the values.
    pub(crate) fn check_count(&self, count: u64) -> Result<(), Error> {
        let (cells, whole_box) = (self.cells, self.whole_box());
        if count == cells || count == whole_box {
            return Ok(());
        }
        let or_box = if whole_box == cells { String::new() } else { format!(" ({whole_box} with its bounding box)") };
        let error = Error::new(format!("which has {count} values, but the mesh has {cells} cells{or_box}"));
        Err(error.with_help("give one value a cell in mesh order, which on a grid is x fastest, then y, then z"))
    }

    /// For as many values as [`Self::check_count`] takes. The error is a clause about the file.
    pub(super) fn check_shape(&self, shape: &[u64], order: &Order) -> Result<(), Error> {
        let (given, wanted) = (several(shape.iter().copied()), self.axes());
        let is_whole_box = given.iter().product::<u64>() == self.whole_box();
        let is_declared_grid = matches!((order, shape), (Order::Eclipse, [_, _, _]));
        let suits = if is_declared_grid { given == wanted } else { merges(&given, &wanted) || merges(&wanted, &given) };
        if !is_whole_box || suits {
            return Ok(());
        }
        let along_x = wanted[wanted.len() - 1];
        let show = |shape: &[u64]| shape.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ");
        let (complaint, help) = match (order, &given[..]) {
            (Order::Lines, &[rows, width])
                if (3..=WIDEST_WRAP.min(along_x / 2)).contains(&width) && rows != along_x =>
            {
                return Ok(());
            }
            (Order::Lines, &[rows, width]) => (
                format!(
                    "which has {rows} rows of {width}, but the mesh needs {} rows of {along_x}",
                    self.whole_box() / along_x
                ),
                "each row runs along the mesh's first axis; transpose the grid, or write one value to a line in mesh order",
            ),
            (Order::Eclipse, _) => (
                format!("whose grid is {}, but the mesh is {}", by(&given), by(&wanted)),
                "give the mesh the cells of the file's grid",
            ),
            _ => (
                format!("whose shape is ({}), but the mesh needs ({})", show(&given), show(&wanted)),
                "arrays are indexed [z, y, x]; transpose one that is indexed [x, y, z]",
            ),
        };
        Err(Error::new(complaint).with_help(help))
    }

    /// An Eclipse file on a level plane or line of cells has one layer, unless its own grid says otherwise.
    pub(super) fn stack(&self, shape: &[u64], order: &Order) -> Option<Stack> {
        let counts = self.counts?;
        let axis = (0..3).rev().find(|&axis| counts[axis] > 1)?;
        let is_layered = match (order, shape) {
            (Order::Eclipse, [layers, _, _]) => *layers > 1,
            (Order::Eclipse, _) => axis == 2 || self.gravity[axis] != 0.0,
            _ => true,
        };
        is_layered.then_some(Stack { layers: counts[axis].into(), axis, is_depth: self.gravity[axis] > 0.0 })
    }
}
