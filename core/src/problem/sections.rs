//! Means over cross-sections of the sample, as a scanner's profile or a pressure tap gives.

use alloc::{format, vec, vec::Vec};

use super::{Problem, State};
use crate::case::Taps;
use crate::laws::TRACE_OF_MOBILITY;
use crate::parallel::Reduction;
use crate::{Error, Figure};

/// Linear between points whose places rise, and constant beyond them.
pub(crate) fn interpolate(points: &[[f64; 2]], at: f64) -> f64 {
    let next = points.partition_point(|point| point[0] < at);
    match (points.get(next.wrapping_sub(1)), points.get(next)) {
        (Some([x0, y0]), Some([x1, y1])) => y0 + (y1 - y0) * (at - x0) / (x1 - x0),
        (Some([_, end]), None) | (None, Some([_, end])) => *end,
        (None, None) => f64::NAN,
    }
}

impl Problem {
    /// The axis along the sample: that of a line or a cylinder, or else the longest that has several cells.
    pub fn sample_axis(&self) -> usize {
        let [low, high] = self.mesh.bounds();
        let length = |axis: usize| match self.mesh.voxels() {
            Some((grid, _)) if grid.counts[axis] == 1 => 0.0,
            _ => high[axis] - low[axis],
        };
        let longest = (1..3).fold(0, |best, axis| if length(axis) > length(best) { axis } else { best });
        self.mesh.line_axis().unwrap_or(if self.case.mesh.is_cylinder() { 2 } else { longest })
    }

    /// The mean by pore volume of a value of each row and its cell, at each slab's centre of pore volume. Without a number of
    /// `even` slabs, each is a layer of cells where the mesh has those. All ranks call it together.
    pub fn section_means(
        &self,
        axis: usize,
        even: Option<usize>,
        value: &dyn Fn(usize, usize) -> f64,
    ) -> Vec<[f64; 2]> {
        let mesh = &self.mesh;
        let [low, high] = mesh.bounds().map(|corner| corner[axis]);
        let layers = mesh.voxels().filter(|_| even.is_none());
        let is_line = mesh.line_axis().is_some() && even.is_none();
        let cells = mesh.total_cells() as usize;
        let otherwise = if is_line { cells } else { libm::ceil(libm::cbrt(cells as f64)) as usize };
        let slabs = even.unwrap_or(layers.map_or(otherwise, |(grid, _)| grid.counts[axis] as usize));
        let mut sums = vec![[0.0; 3]; slabs];
        for (cell, &row) in self.row_of[..mesh.cells()].iter().enumerate().filter(|(_, row)| **row != super::INACTIVE) {
            let (row, volume) = (row as usize, self.medium.pore_volume[row as usize]);
            let position = mesh.centre(cell)[axis];
            let slab = match layers {
                Some((_, voxels)) => voxels[cell][axis] as usize,
                None if is_line => mesh.number(cell) as usize,
                None => (((position - low) / (high - low) * slabs as f64) as usize).min(slabs - 1),
            };
            let [pores, positions, values] = &mut sums[slab];
            *pores += volume;
            *positions += volume * position;
            *values += volume * value(row, cell);
        }
        self.parallel.communicator().all_reduce(sums.as_flattened_mut(), Reduction::Sum);
        let filled = sums.into_iter().filter(|[pores, ..]| *pores > 0.0);
        filled.map(|[pores, positions, values]| [positions / pores, values / pores]).collect()
    }

    /// The pressure at the first tap less that at the second, Pa. All ranks call it together.
    pub fn drop_between(&self, taps: Taps, state: &State) -> f64 {
        let pressure = |row: usize| {
            let saturations = state.saturations(row);
            let of_phase = |phase: usize| self.medium.phase_pressure(state, row, phase);
            let mobility = |phase: usize| self.medium.nominal_mobility(row, phase, &saturations);
            let trace = TRACE_OF_MOBILITY * (0..self.phases()).map(mobility).sum::<f64>();
            let highest =
                || (0..self.phases()).filter(|&phase| mobility(phase) >= trace).map(of_phase).fold(f64::MIN, f64::max);
            taps.phase.map_or_else(highest, of_phase)
        };
        let axis = self.sample_axis();
        let profile = self.section_means(axis, None, &|row, _| pressure(row));
        let is_fed_from_above =
            |connection: &super::Connection| !connection.holds_pressure && connection.offset[axis] > 0.0;
        let is_reversed = taps.places.is_none() && self.parallel.any(self.connections.iter().any(is_fed_from_above));
        let [first, second] =
            taps.places.unwrap_or(if is_reversed { [f64::MAX, f64::MIN] } else { [f64::MIN, f64::MAX] });
        interpolate(&profile, first) - interpolate(&profile, second)
    }

    /// Taps and scans must lie along the sample.
    pub(super) fn check_measured_places(&self) -> Result<(), Error> {
        /// A scan may overhang the sample by this fraction of its length.
        const OVERHANG: f64 = 0.05;
        for series in self.case.measured() {
            let [low, high] = self.mesh.bounds().map(|corner| corner[self.sample_axis()]);
            let (places, noun, margin, mend): (Vec<f64>, _, _, _) = match series.quantity.scanned_at() {
                Some(_) => (
                    series.points.iter().map(|point| point[0]).collect(),
                    "position",
                    OVERHANG,
                    "; check `position_unit`",
                ),
                None => (series.taps.and_then(|taps| taps.places).into_iter().flatten().collect(), "tap", 1e-9, ""),
            };
            let margin = margin * (high - low);
            if let Some(place) = places.into_iter().find(|place| !(low - margin..=high + margin).contains(place)) {
                let [place, low, high] = [place, low, high].map(Figure);
                let message = format!("`measured.{}` has a {noun} at {place} m, outside the sample", series.number);
                return Err(series.place.error(message).with_help(format!("it reaches from {low} to {high} m{mend}")));
            }
        }
        Ok(())
    }
}
