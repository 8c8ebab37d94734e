//! The one kernel whose derivatives are written by hand: two immiscible phases, where nothing depends on the pressure.
//!
//! Its cells and its Darcy flow are the model's own. But the densities are constant, so a cell fits in a cache line, and a
//! face works in volumes, with its four derivatives by saturations in one vector. A test holds it to [`General`](super::General).

use wide::f32x4;

use super::kernel::{FaceTerms, Kernel, Scales};
use crate::ad::{Dual, Duals};
use crate::lanes::Lanes;
use crate::laws::Laws;
use crate::linear::block::Coupling;
use crate::parallel::rarely;
use crate::problem::Unknowns;
use crate::solver::model::{Cell, Face, Immiscible, darcy};

pub(in crate::solver) struct IncompressiblePair;

/// The slopes are by the first phase's saturation. Only that phase has a capillary pressure.
#[derive(Clone, Copy)]
pub(in crate::solver) struct Entry {
    mobility: Lanes<2>,
    capillary: f64,
    pressure: f64,
    remainder: f64,
    /// Of the two mobilities, then of the capillary pressures.
    slopes: [f32; 4],
}

#[inline(always)]
fn of_saturation(value: Lanes<2>, slope: Lanes<2>) -> Duals<2, 2> {
    Duals { value, derivatives: [Lanes::NOTHING, slope] }
}

impl Kernel<2> for IncompressiblePair {
    type Model = Immiscible;
    type Entry = Entry;
    const IS_INCOMPRESSIBLE: bool = true;

    #[inline(always)]
    fn pack(cell: &Cell<2, 2>) -> Entry {
        Entry {
            mobility: cell.mobility.value,
            capillary: cell.capillary.value[0],
            pressure: cell.pressure.value,
            remainder: cell.remainder,
            slopes: side_by_side([cell.mobility.derivatives[1], cell.capillary.derivatives[1]]).to_array(),
        }
    }

    #[inline(always)]
    fn unpack(laws: &Laws<2>, entry: &Entry, geopotential: f64) -> Cell<2, 2> {
        let capillary = of_saturation(Lanes([entry.capillary, 0.0]), Lanes([entry.slopes[2].into(), 0.0]));
        let mobility = of_saturation(entry.mobility, Lanes::widened(&entry.slopes).resized(0.0));
        let by_phase = [capillary, Duals::constant(laws.fluids.density_at_offset), mobility];
        Cell::pure(Dual::variable(entry.pressure, 0), entry.remainder, geopotential, by_phase)
    }

    #[inline(always)]
    fn gain(
        laws: &Laws<2>,
        row: usize,
        [before, now]: [Unknowns<2, 0>; 2],
        _: impl FnOnce() -> Cell<2, 2>,
        _: impl FnOnce() -> Lanes<2>,
    ) -> Duals<2, 2> {
        let slope = laws.fluids.density_at_offset * Lanes([1.0, -1.0]) * laws.pores.volumes[row];
        of_saturation(slope * now.change_since(before)[1], slope)
    }

    #[inline(always)]
    fn face<const N: usize>(face: Face<2>, [first, second]: [&Cell<2, 2>; 2], scales: Scales) -> FaceTerms<2, N> {
        let values = Face::new(face.transmissibility, face.correction.value);
        let flow = darcy::flow::<2, 0>(values, &first.constant(), &second.constant());
        let scaled = face.transmissibility * scales.row;
        let by_mobility = flow.potential_drop.value * scaled;
        let by_first_mobility = by_mobility.when(flow.is_from_first, Lanes::ZERO);
        let mut by_potential = side_by_side([flow.mobility.value * scaled; 2]);
        let through_mobility = side_by_side([by_first_mobility, by_mobility - by_first_mobility])
            * side_by_side([first.mobility.derivatives[1], second.mobility.derivatives[1]]);
        let through_capillarity =
            by_potential * side_by_side([first.capillary.derivatives[1], second.capillary.derivatives[1]]);
        let [a, b, c, d] = (through_mobility + signed(through_capillarity, [-1.0, -1.0, 1.0, 1.0])).to_array();
        if flow.mobility.value.sum() < scales.least_mobility {
            rarely();
            by_potential += side_by_side([Lanes([0.0, scaled * scales.least_mobility]); 2]);
        }
        let [of_phase, of_reference, ..] = by_potential.to_array();
        let by_first = f32x4::from_array([of_phase, of_reference, a, b]);
        let by_second = signed(f32x4::from_array([of_phase, of_reference, c, d]), [-1.0, -1.0, 1.0, 1.0]);
        // The volume that leaves one cell is that which enters the other.
        FaceTerms {
            mass: flow.volume.value * first.density.value,
            in_first: [as_block(by_first), as_block(by_second)],
            in_second: [as_block(-by_first), as_block(-by_second)],
        }
    }
}

#[inline(always)]
fn side_by_side([first, second]: [Lanes<2>; 2]) -> f32x4 {
    f32x4::from_array([first[0] as f32, first[1] as f32, second[0] as f32, second[1] as f32])
}

#[inline(always)]
fn signed(values: f32x4, signs: [f32; 4]) -> f32x4 {
    values.flipsign(f32x4::from_array(signs))
}

/// `N` is 2.
#[inline(always)]
fn as_block<const N: usize>(by_column: f32x4) -> Coupling<N> {
    core::array::from_fn(|column| core::array::from_fn(|row| by_column.as_array()[(2 * column + row) % 4]))
}
