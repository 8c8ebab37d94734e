//! The sums and extremes over cells from which convergence is measured.

use crate::lanes::Lanes;
use crate::linear::block::Block;
use crate::linear::{Matrix, MatrixPart, Part, rows_of};
use crate::parallel::vectorised;
use crate::problem::State;
use crate::solver::attempt::{Attempt, WorstCell};
use crate::solver::discrete::{Assembler, Balance, Kernel, SLIGHT_CHANGE, is_common};
use crate::solver::equations::saturation_stiffness;
use crate::solver::model::{Cell, Model};

/// The fraction of a term that rounding may leave in a sum of a few.
pub(super) const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// `r` is a cell's residual of one substance as a volume. Volumes are in m³, masses in kg and pressures in Pa.
#[derive(Clone, Copy)]
pub(super) struct Norms<const P: usize> {
    /// Where CNV is largest.
    pub worst_cell: WorstCell,
    /// The largest of any cell.
    pub courant: f64,
    pub pressure_error: f64,
    pub highest_pressure: f64,
    pub lowest_pressure: f64,
    /// `Σ |r|` of each substance, and that sum less each cell's rounding.
    pub residual: Lanes<P>,
    pub beyond_rounding: Lanes<P>,
    /// The pressure equation's: the sum over cells of `|r₁ + … + r_P|`.
    pub total_residual: f64,
    /// The most that rounding could leave in that, and what rounding the saturations does leave.
    pub rounding: f64,
    pub saturation_rounding: f64,
    /// What cells gained or lost, plus what passed through connections. Each parcel counts at both its ends.
    pub moved_volume: Lanes<P>,
    pub moved_mass: Lanes<P>,
    /// `Σ r` as a mass, and what rounding could leave in it.
    pub imbalance: Lanes<P>,
    pub mass_rounding: Lanes<P>,
}

impl<const P: usize> Norms<P> {
    const ZERO: Self = Self {
        worst_cell: WorstCell { error: 0.0, row: 0, substance: 0 },
        courant: 0.0,
        pressure_error: 0.0,
        highest_pressure: f64::MIN,
        lowest_pressure: f64::MAX,
        residual: Lanes::ZERO,
        beyond_rounding: Lanes::ZERO,
        total_residual: 0.0,
        rounding: 0.0,
        saturation_rounding: 0.0,
        moved_volume: Lanes::ZERO,
        moved_mass: Lanes::ZERO,
        imbalance: Lanes::ZERO,
        mass_rounding: Lanes::ZERO,
    };

    /// The fields that add up over parts and ranks.
    pub fn sums(&mut self) -> impl Iterator<Item = &mut f64> {
        let Self { residual, beyond_rounding, moved_volume, moved_mass, imbalance, mass_rounding, .. } = self;
        let by_substance = [residual, beyond_rounding, moved_volume, moved_mass, imbalance, mass_rounding];
        let totals = [&mut self.total_residual, &mut self.rounding, &mut self.saturation_rounding];
        by_substance.into_iter().flat_map(|lanes| &mut lanes.0).chain(totals)
    }

    fn merge(mut self, mut other: Self) -> Self {
        self.sums().zip(other.sums()).for_each(|(sum, more)| *sum += *more);
        Self {
            worst_cell: if other.worst_cell.error > self.worst_cell.error { other.worst_cell } else { self.worst_cell },
            courant: self.courant.max(other.courant),
            pressure_error: self.pressure_error.max(other.pressure_error),
            highest_pressure: self.highest_pressure.max(other.highest_pressure),
            lowest_pressure: self.lowest_pressure.min(other.lowest_pressure),
            ..self
        }
    }

    /// The norms of this rank's rows and connections. Without `sums_rounding`, every residual counts as more than rounding.
    pub fn of_rank<const N: usize, K: Kernel<P>>(
        attempt: &Attempt,
        state: &State,
        assembler: &Assembler<P, K>,
        jacobian: &Matrix<N>,
        sums_rounding: bool,
    ) -> Self {
        let Attempt { domain, medium, tuning, dt, .. } = *attempt;
        let densities = Lanes::<P>::of(|a| medium.fluids[a].density.rho0);
        let scales = Scales {
            unscale: 1.0 / attempt.row_scale(),
            heaviest: densities.largest(),
            most_dilution: tuning.most_dilution,
        };
        let parts = domain
            .parallel
            .map(jacobian.parts(), |part| Self::of_part(attempt, assembler, part, scales, sums_rounding));
        let mut norms = parts.into_iter().fold(Self::ZERO, Self::merge);
        [norms.lowest_pressure, norms.highest_pressure] = range(&state.pressure[..domain.rows()]);
        (norms.moved_mass, norms.moved_volume) = (assembler.gained.mass, assembler.gained.volume);
        let forcings = &assembler.conditions.forcings;
        for (cell, flow) in forcings.cells.iter().zip(&forcings.flows).map(|(cell, &flow)| (cell, flow * dt)) {
            norms.moved_volume += flow.value.abs() * K::Model::weights(cell).own;
            norms.moved_mass += flow.value.abs();
            let by_pressure = flow.derivatives[0].abs() * potential_size(cell, scales.heaviest);
            norms.mass_rounding += flow.derivatives[1..].iter().fold(by_pressure, |sum, by| sum + by.abs()) * ROUNDING;
        }
        // Rounding a saturation changes a mass by a fraction of what the pores would hold.
        norms.mass_rounding +=
            densities.abs() * (ROUNDING * medium.total_pore_volume * domain.rows() as f64 / domain.total_rows);
        norms
    }

    fn of_part<const N: usize, K: Kernel<P>>(
        attempt: &Attempt,
        assembler: &Assembler<P, K>,
        (part, blocks): (&Part, &MatrixPart<N>),
        scales: Scales,
        sums_rounding: bool,
    ) -> Self {
        vectorised!(if is_common(P, N), {
            let (laws, scales) = (&K::laws(attempt.medium), scales);
            rows_of!(rows = part);
            let (cell_in, diagonals) = (assembler.cells.of_part(laws, part, rows), rows.by_row(&blocks.diagonal));
            let (balances, pores) = (rows.by_row(part.of(&assembler.balances)), rows.by_row(part.of(laws.pores.volumes)));
            // Apart from the extremes, the sums stay in registers.
            let (mut extremes, mut sums, mut throughput) = (Self::ZERO, Self::ZERO, Lanes::ZERO);
            for i in rows.iter() {
                let volumes = CellVolumes::new::<N, K::Model>(&cell_in(i), &balances[i], pores[i], &diagonals[i], scales);
                let CellVolumes { pores, residual, passing, conductance, .. } = volumes;
                let total_residual = residual.sum().abs();
                let beyond = (residual.abs() - (passing + pores) * extremes.worst_cell.error).max(passing - extremes.courant * pores);
                // A residual that is not a number fails this.
                let is_usual = total_residual <= extremes.pressure_error * conductance;
                if !is_usual || beyond.exceeds(Lanes::ZERO).any() {
                    extremes.add_extremes(part.rows.start + i.index(), &volumes, &diagonals[i], scales);
                }
                sums.residual += residual.abs();
                sums.total_residual += total_residual;
                sums.imbalance += balances[i].residual;
                throughput += balances[i].throughput();
            }
            sums.beyond_rounding = if sums_rounding { Lanes::ZERO } else { sums.residual };
            for i in rows.iter().take_while(|_| sums_rounding) {
                let volumes = CellVolumes::new::<N, K::Model>(&cell_in(i), &balances[i], pores[i], &diagonals[i], scales);
                let [by_saturation, in_all] = volumes.rounding(&diagonals[i], scales);
                sums.beyond_rounding += (volumes.residual.abs() - in_all).max(Lanes::ZERO);
                sums.rounding += in_all;
                sums.saturation_rounding += by_saturation;
            }
            extremes.merge(Self { mass_rounding: throughput * ROUNDING, ..sums })
        })
    }

    /// Takes in a row that may be the worst by some measure.
    #[cold]
    #[inline(never)]
    fn add_extremes<const N: usize>(
        &mut self,
        row: usize,
        volumes: &CellVolumes<P>,
        diagonal: &Block<N>,
        scales: Scales,
    ) {
        let CellVolumes { pores, residual, passing, conductance, potential } = *volumes;
        let diluted = passing + (pores + passing.sum().min(scales.most_dilution * pores));
        let errors = (residual.abs() - volumes.rounding(diagonal, scales)[1]) / diluted;
        for substance in 0..P {
            let error = if errors[substance].is_nan() { f64::INFINITY } else { errors[substance] };
            if error > self.worst_cell.error {
                self.worst_cell = WorstCell { error, row, substance };
            }
        }
        self.courant = self.courant.max(passing.largest() / pores);
        // Rounding a saturation moves no volume in all, so it excuses nothing here. A difference of masses does.
        let coupling = diagonal[1..].iter().map(|column| Lanes(*column).sum().abs()).sum::<f64>();
        let noise =
            ROUNDING * (passing.sum() + pores.min(2.0 * passing.sum() / SLIGHT_CHANGE) + scales.unscale * coupling);
        self.pressure_error =
            self.pressure_error.max((residual.sum().abs() - noise) / conductance - ROUNDING * potential);
    }
}

#[derive(Clone, Copy)]
struct Scales {
    /// From the matrix's rows to volumes.
    unscale: f64,
    /// The largest density, kg/m³.
    heaviest: f64,
    most_dilution: f64,
}

/// One row's terms, m³.
#[derive(Clone, Copy)]
struct CellVolumes<const P: usize> {
    pores: f64,
    residual: Lanes<P>,
    passing: Lanes<P>,
    /// The volume that leaves for each pascal, m³/Pa.
    conductance: f64,
    /// Its [`potential_size`], Pa.
    potential: f64,
}

impl<const P: usize> CellVolumes<P> {
    #[inline(always)]
    fn new<const N: usize, M: Model<P>>(
        cell: &Cell<P, P>,
        balance: &Balance<P>,
        pores: f64,
        diagonal: &Block<N>,
        scales: Scales,
    ) -> Self {
        let weights = M::weights(cell);
        Self {
            pores,
            residual: weights * balance.residual,
            passing: balance.throughput() * (weights.own * 0.5),
            conductance: scales.unscale * Lanes(diagonal[0]).sum().abs(),
            potential: potential_size(cell, scales.heaviest),
        }
    }

    /// The most that rounding could leave in the residual: by way of the saturations, and in all.
    #[inline(always)]
    fn rounding<const N: usize>(&self, diagonal: &Block<N>, scales: Scales) -> [f64; 2] {
        let by_saturation =
            ROUNDING * (self.pores + self.passing.sum() + scales.unscale * saturation_stiffness(diagonal));
        [by_saturation, by_saturation + ROUNDING * self.potential * self.conductance]
    }
}

/// The size of the terms whose difference drives a flux, Pa, where no density is above `heaviest`.
#[inline(always)]
fn potential_size<const P: usize>(cell: &Cell<P, P>, heaviest: f64) -> f64 {
    cell.pressure.value.abs() + heaviest * cell.geopotential.abs() + cell.capillary.value.abs().sum()
}

/// The least and the greatest.
#[inline(always)]
fn range(values: &[f64]) -> [f64; 2] {
    let (pairs, last) = values.as_chunks::<2>();
    let all = pairs.iter().copied().chain(last.iter().map(|&value| [value; 2])).map(Lanes);
    let [low, high] =
        all.fold([Lanes([f64::MAX; 2]), Lanes([f64::MIN; 2])], |[low, high], pair| [pair.min(low), pair.max(high)]);
    [low[0].min(low[1]), high[0].max(high[1])]
}
