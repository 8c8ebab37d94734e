//! The sweeps of one thread. `i` counts rows from the start of its part.

use alloc::vec::Vec;
use core::marker::PhantomData;
use core::ops::Range;

use super::adjacency::{Adjacency, Adjacent, LINK};
use super::cell::CellProblem;
use crate::lanes::Lanes;
use crate::laws::Laws;
use crate::linear::Part;
use crate::parallel::vectorised;
use crate::problem::{Transmissibilities, Unknowns};
use crate::solver::attempt::Attempt;
use crate::solver::discrete::{Assembler, Corrections, Kernel, is_common};
use crate::solver::equations::Correction;
use crate::solver::forcing::FrozenFace;
use crate::solver::model::bounds::least_saturations;
use crate::solver::model::{Cell, Face, Model, darcy};

pub(super) struct PartSweeps<'a, const P: usize, K: Kernel<P>> {
    pub attempt: &'a Attempt<'a>,
    pub assembler: &'a Assembler<P, K>,
    pub correction: &'a Correction,
    /// What the correction predicts of each connection, kg/s.
    pub connection_flows: &'a [Lanes<P>],
    pub laws: Laws<'a, P>,
    pub part: &'a Part,
    pub adjacency: &'a Adjacency,
    pub transmissibilities: &'a Transmissibilities,
    pub corrections: Corrections<'a>,
    /// The saturations beyond each link, as they were before the sweeps.
    pub beyond_links: &'a [[f64; P]],
    pub saturations: &'a mut [[f64; P]],
    pub is_queued: Vec<bool>,
}

/// Takes rows from one end of a range, up to the first that is queued.
fn next_queued(is_queued: &[bool], rows: &mut Range<usize>, is_forward: bool) -> Option<usize> {
    // Most are not, and so many are passed over at once.
    const NONE_QUEUED: &[bool; 32] = &[false; 32];
    if is_forward {
        while is_queued[rows.clone()].first_chunk() == Some(NONE_QUEUED) {
            rows.start += NONE_QUEUED.len();
        }
        rows.find(|&i| is_queued[i])
    } else {
        while is_queued[rows.clone()].last_chunk() == Some(NONE_QUEUED) {
            rows.end -= NONE_QUEUED.len();
        }
        rows.rfind(|&i| is_queued[i])
    }
}

impl<const P: usize, K: Kernel<P>> PartSweeps<'_, P, K> {
    pub fn run(&mut self, seeds: &[usize]) {
        for &i in seeds {
            // A front's next cell has not changed yet, so it is no seed.
            self.is_queued[i] = true;
            self.queue_neighbours(i);
        }
        let mut faces = Vec::new();
        for sweep in 0..self.attempt.tuning.max_sweeps {
            let (mut ahead, mut is_idle) = (0..self.part.rows.len(), true);
            while let Some(i) = next_queued(&self.is_queued, &mut ahead, sweep % 2 == 0) {
                (self.is_queued[i], is_idle) = (false, false);
                self.solve_cell(i, &mut faces);
            }
            if is_idle {
                break;
            }
        }
    }

    fn queue_neighbours(&mut self, i: usize) {
        self.adjacency.neighbours(self.part, i).for_each(|j| self.is_queued[j] = true);
    }

    /// `faces` is scratch space.
    fn solve_cell(&mut self, i: usize, faces: &mut Vec<FrozenFace<P>>) {
        let (Attempt { tuning, start, .. }, row) = (*self.attempt, self.part.rows.start + i);
        let moves_neighbours = vectorised!(if is_common(P, P), {
            let laws = &if K::IS_INCOMPRESSIBLE { self.laws.incompressible() } else { self.laws };
            let own = &self.corrected(laws, row);
            faces.clear();
            for face in self.adjacency.of(self.part, i) {
                faces.push(self.frozen_face(laws, i, own, face));
            }
            let injected = if self.adjacency.is_connected[i] { self.add_connections(row, faces) } else { Lanes::ZERO };
            // The cell's fluids and pores swell or shrink as the correction predicts.
            let pore_volume = laws.pores.volume(row, own.pressure.value + own.pressure.derivatives[0]);
            let density = own.density.value + own.density.derivatives[0];
            let kept = self.assembler.accumulation.kept::<K>(laws, start, row, &self.assembler.cells.at(laws, row)) / density;
            let supply = kept + injected / density;
            if !(pore_volume > 0.0 && density.exceeds(Lanes::ZERO).all() && supply.sum().is_finite()) {
                return false;
            }
            let passing: f64 = faces.iter().map(|face| 0.5 * face.conductance[0] * face.total_flow.abs()).sum();
            let least_saturation = least_saturations(laws.critical_saturations(row), kept / pore_volume);
            let (model, pressure) = (PhantomData::<K::Model>, own.pressure.value);
            let cell = CellProblem { model, laws, row, pressure, pore_volume, supply, least_saturation, faces };
            let old = Lanes(self.saturations[i]);
            let new = cell.solve(old, tuning.local_tolerance * (pore_volume + passing));
            self.saturations[i] = new.0;
            let [least, most] = tuning.queueing_limits.map(Lanes::from);
            (new - old).abs().exceeds(((new - least_saturation) * tuning.queueing_fraction).max(least).min(most)).any()
        });
        if moves_neighbours {
            self.queue_neighbours(i);
        }
    }

    /// A cell before the correction. Its one derivative is the change that the correction predicts.
    #[inline(always)]
    fn corrected(&self, laws: &Laws<P>, row: usize) -> Cell<P, 1> {
        self.assembler.cells.at(laws, row).along(&self.correction.of_row(row))
    }

    #[inline(always)]
    fn frozen_face(
        &self,
        laws: &Laws<P>,
        i: usize,
        own: &Cell<P, 1>,
        Adjacent { neighbour, index }: Adjacent,
    ) -> FrozenFace<P> {
        let (j, index) = (neighbour as usize, index as usize);
        let (other, transmissibility, correction, saturation) = if neighbour == LINK {
            let other = self.part.links[index].column as usize;
            (other, self.transmissibilities.links[index], self.corrections.link(index), self.beyond_links[index])
        } else {
            let outwards = if j > i { self.corrections.face(index) } else { -self.corrections.face(index) };
            (self.part.rows.start + j, self.transmissibilities.faces[index], outwards, self.saturations[j])
        };
        let beyond = &self.corrected(laws, other);
        let darcy::Flow { density, volume, .. } = darcy::flow(Face::new(1.0, correction), own, beyond);
        let swept = K::Model::evaluate(laws, other, &Unknowns::new(beyond.pressure.value, 0.0, Lanes(saturation)));
        FrozenFace {
            conductance: density.value * K::Model::weights(own).own * (self.attempt.dt * transmissibility),
            total_flow: (volume.value + volume.derivatives[0]).sum(),
            mobility_beyond: swept.mobility.value,
            fixed_drop: density.value * (own.geopotential - beyond.geopotential) + swept.capillary.value,
            capillary_weight: Lanes([1.0; P]),
        }
    }

    /// Gives the mass injected, kg, which needs no face.
    fn add_connections(&self, row: usize, faces: &mut Vec<FrozenFace<P>>) -> Lanes<P> {
        let mut injected = Lanes::ZERO;
        for connection in self.attempt.connections.of_rows(row..row + 1) {
            let leaving = self.connection_flows[connection.index];
            let frozen = self.assembler.conditions.forcings.frozen(self.attempt, &self.laws, connection, leaving);
            faces.extend(frozen.face);
            injected += frozen.entering;
        }
        injected
    }
}
