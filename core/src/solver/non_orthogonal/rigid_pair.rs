//! The fast form of a part's far terms across faces, for two phases where nothing is compressible.
//!
//! No weight of fluid changes with the pressure, and the volume that leaves one cell enters the other. So a face needs five
//! numbers in place of nine.

use alloc::vec::Vec;
use itertools::izip;
use wide::f32x4;

use super::NonOrthogonalCorrection;
use super::gradients::{CROSSINGS_AHEAD, Gradients, PartFit};
use crate::lanes::Lanes;
use crate::linear::ROWS_AHEAD;
use crate::linear::block::Vector;
use crate::parallel::{fetch_ahead, vectorised};
use crate::problem::{Shift, Skew};
use crate::solver::attempt::Attempt;
use crate::solver::cell_table::CellTable;
use crate::solver::fluids::Fluids;
use crate::solver::flux::FaceFlux;

/// `P` and `N` are 2 wherever it is not empty.
#[derive(Default)]
pub(super) struct RigidFaces {
    /// The derivatives of each face's drop: by the difference of pressures, and by the saturation at each end.
    drops: Vec<[f32; 3]>,
    /// What a pascal of its correction adds to the equations at its first end, and takes from those at its second.
    responses: Vec<[f32; 2]>,
}

impl RigidFaces {
    pub fn len(&self) -> usize {
        self.drops.len()
    }

    pub fn linearise<const P: usize>(
        &mut self,
        attempt: &Attempt,
        skew: &Skew,
        part: usize,
        correction: &NonOrthogonalCorrection,
        cells: &CellTable<P>,
    ) {
        let (problem, faces) = (attempt.problem, &skew.parts[part].faces);
        self.drops.resize(faces.len(), [0.0; 3]);
        self.responses.resize(faces.len(), [0.0; 2]);
        vectorised!({
            let (fluids, scaled_dt) = (&Fluids::rigid(problem), attempt.row_scale() * attempt.dt);
            let (cell_in, entries) = (cells.of_rows(fluids, 0..problem.rows()), cells.entries(0..problem.rows()));
            let (shifts, shares) = (&skew.shifts[faces.clone()], &correction.shares.as_chunks::<P>().0[faces.clone()]);
            let (corrections, transmissibilities) =
                (&correction.corrections[faces.clone()], &problem.transmissibilities[part].faces[..faces.len()]);
            let (drops, responses) = (&mut self.drops[..faces.len()], &mut self.responses[..faces.len()]);
            for k in 0..faces.len() {
                fetch_ahead(&shifts[k], CROSSINGS_AHEAD);
                let ([i, j], shares) = (shifts[k].rows, shares[k]);
                // The reference phase's saturation falls as the other's rises.
                let slope = |row: u32| {
                    let by_phase = entries[row as usize].capillary_derivative;
                    shares[0] * by_phase[0] - shares[P - 1] * by_phase[P - 1]
                };
                drops[k] = [shares[0] + shares[P - 1], -slope(i), slope(j)];
                let flux = FaceFlux::new(fluids, 1.0, corrections[k], &cell_in(i as usize), &cell_in(j as usize));
                let by_drop = (flux.mobility * (scaled_dt * transmissibilities[k])).narrowed();
                responses[k] = [by_drop[P - 1], by_drop[0]];
            }
        })
    }

    /// Starts the fit of the change in gradients that the part's unknowns `x` cause.
    pub fn start_fit<const N: usize>(&self, fit: &mut PartFit<f32x4>, x: &[Vector<N>]) {
        vectorised!({
            let x = &x[..fit.rows.len()];
            fit.start_with_faces(
                &self.drops,
                #[inline(always)]
                |drop, [i, j]| {
                    fetch_ahead(&x[j], ROWS_AHEAD);
                    let [by_difference, by_first, by_second] = Lanes::widened(drop).0;
                    by_difference * (x[i][0] - x[j][0]) + (by_first * x[i][N - 1] + by_second * x[j][N - 1])
                },
            )
        })
    }

    /// `y` is of the part, which starts at row `first`, and `shifts` and `slopes` start at its first face.
    pub fn add_responses<const N: usize>(
        &self,
        gradients: &Gradients<f32x4>,
        shifts: &[Shift],
        slopes: &[[f32; 2]],
        first: usize,
        y: &mut [Vector<N>],
    ) {
        vectorised!({
            let (first, correction, y) = (first, gradients.change_of_correction(), &mut y[..]);
            for (shift, slopes, response) in izip!(shifts, slopes, &self.responses) {
                fetch_ahead(response, CROSSINGS_AHEAD);
                let change = Lanes::<N>::of(|row| response[row % 2].into()) * correction(shift, slopes);
                let [i, j] = [shift.rows[0] as usize - first, shift.rows[1] as usize - first];
                fetch_ahead(&y[j], ROWS_AHEAD);
                y[i] = (Lanes(y[i]) + change).0;
                y[j] = (Lanes(y[j]) - change).0;
            }
        })
    }
}
