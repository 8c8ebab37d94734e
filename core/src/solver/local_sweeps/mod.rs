//! Nonlinear Gauss-Seidel on the saturations, where a linear model of them cannot be trusted.
//!
//! Newton moves a front into dry rock by one cell an iteration. With the total flows frozen, the
//! cells can instead be solved one at a time, each queueing its neighbours. The converged answer is
//! a fixed point of this, so it changes only how soon Newton gets there.

mod adjacency;
mod cell;
mod moved_cell;

use alloc::{vec, vec::Vec};
use core::ops::Range;
use itertools::izip;

use super::assembly::Assembler;
use super::attempt::Attempt;
use super::equations::{Correction, saturation_changes};
use super::fluids::{Fluids, with_fluids};
use super::flux::FaceFlux;
use super::frozen_face::FrozenFace;
use super::non_orthogonal::NonOrthogonalDrops;
use crate::lanes::Lanes;
use crate::laws::{CellLaws, CurveValues, RockLaws};
use crate::linear::Part;
use crate::parallel::HaloBuffer;
use crate::problem::{Problem, State, Transmissibilities};
use adjacency::{Adjacency, Adjacent, LINK};
use cell::CellProblem;
use moved_cell::MovedCell;

/// Sweeps alternate in direction. Each has fewer cells in its queue, so the late ones cost little.
const MAX_SWEEPS: usize = 30;
/// The error in saturation that is left for Newton.
const LOCAL_TOLERANCE: f64 = 2e-4;
/// A change of this share of a mobile saturation queues the cell's neighbours. The threshold is kept within these limits.
const QUEUEING_SHARE: f64 = 0.1;
pub(super) const LEAST_QUEUEING_CHANGE: f64 = 1e-4;
const MOST_QUEUEING_CHANGE: f64 = 3e-3;
/// The most that restrained sweeps may change a saturation.
const RESTRAINED_CHANGE: f64 = 0.02;

pub(super) struct LocalSweeps<const P: usize> {
    /// For each row, whether it is to be solved. An update sets those whose saturations moved far.
    pub queued_cells: Vec<bool>,
    /// Where gravity can turn fluids over, the total flows depend on the saturations. Sweeps that hold those flows
    /// fixed then overshoot, and can undo each Newton update, so in cautious iterations they are restrained.
    can_overturn: bool,
    /// For each part; none for a lone phase.
    adjacency: Vec<Adjacency>,
    buffer: HaloBuffer,
}

impl<const P: usize> LocalSweeps<P> {
    pub fn new(problem: &Problem) -> Self {
        Self {
            queued_cells: vec![false; problem.rows()],
            can_overturn: problem.case.gravity != [0.0; 3] && problem.mesh.line_axis().is_none(),
            adjacency: problem.graph.parts.iter().filter(|_| P > 1).map(|part| Adjacency::new(problem, part)).collect(),
            buffer: HaloBuffer::default(),
        }
    }

    /// The total flows are those that the correction predicts from the assembler's iterate.
    pub fn run(
        &mut self,
        attempt: &Attempt,
        assembler: &Assembler<P>,
        correction: &mut Correction,
        state: &mut State,
        is_cautious: bool,
    ) {
        let problem = attempt.problem;
        let graph = &problem.graph;
        if P == 1 || !problem.parallel.any(next_queued(&self.queued_cells, &mut (0..graph.rows()), true).is_some()) {
            return;
        }
        graph.halo.update(&problem.parallel, correction.block_size, &mut correction.unknowns, &mut self.buffer);
        graph.halo.update(&problem.parallel, P, &mut state.saturation, &mut self.buffer);
        let saturations = state.saturation.as_chunks_mut::<P>().0;
        let beyond_links = |part: &Part| part.links.iter().map(|link| saturations[link.column as usize]).collect();
        let beyond_links: Vec<Vec<[f64; P]>> = graph.parts.iter().map(beyond_links).collect();
        let parts = izip!(0.., graph.split(saturations), graph.split(&mut self.queued_cells));
        problem.parallel.for_each(parts, |(index, saturations, queued_cells)| {
            let mut sweeps = PartSweeps {
                attempt,
                assembler,
                correction,
                rocks: problem.rock_laws(),
                part: &graph.parts[index],
                adjacency: &self.adjacency[index],
                transmissibilities: &problem.transmissibilities[index],
                non_orthogonal_drops: assembler.conditions.non_orthogonal.of_part(problem, index),
                beyond_links: &beyond_links[index],
                saturations,
                queued_cells,
            };
            sweeps.run(is_cautious && self.can_overturn);
        });
    }
}

/// Takes rows from one end of a range, up to the first that is queued.
fn next_queued(queued_cells: &[bool], rows: &mut Range<usize>, is_forward: bool) -> Option<usize> {
    // Most are not, and so many are passed over at once.
    const NONE_QUEUED: &[bool; 32] = &[false; 32];
    if is_forward {
        while queued_cells[rows.clone()].first_chunk() == Some(NONE_QUEUED) {
            rows.start += NONE_QUEUED.len();
        }
        rows.find(|&i| queued_cells[i])
    } else {
        while queued_cells[rows.clone()].last_chunk() == Some(NONE_QUEUED) {
            rows.end -= NONE_QUEUED.len();
        }
        rows.rfind(|&i| queued_cells[i])
    }
}

/// The sweeps of one thread. `i` counts rows from the start of its part.
struct PartSweeps<'a, const P: usize> {
    attempt: &'a Attempt<'a>,
    assembler: &'a Assembler<P>,
    correction: &'a Correction,
    rocks: RockLaws<'a, P>,
    part: &'a Part,
    adjacency: &'a Adjacency,
    transmissibilities: &'a Transmissibilities,
    non_orthogonal_drops: NonOrthogonalDrops<'a>,
    /// The saturations beyond each link, as they were before the sweeps.
    beyond_links: &'a [[f64; P]],
    saturations: &'a mut [[f64; P]],
    queued_cells: &'a mut [bool],
}

impl<const P: usize> PartSweeps<'_, P> {
    fn run(&mut self, is_restrained: bool) {
        let rows = self.part.rows.len();
        // A front's next cell has not changed yet, so it is not yet queued.
        let mut ahead = 0..rows;
        let seeds: Vec<usize> = core::iter::from_fn(|| next_queued(self.queued_cells, &mut ahead, true)).collect();
        seeds.into_iter().for_each(|i| self.queue_neighbours(i));
        let mut faces = Vec::new();
        let mut visits = Vec::new();
        for sweep in 0..MAX_SWEEPS {
            let mut any_queued = false;
            let mut ahead = 0..rows;
            while let Some(i) = next_queued(self.queued_cells, &mut ahead, sweep % 2 == 0) {
                self.queued_cells[i] = false;
                if is_restrained {
                    visits.push((i, Lanes(self.saturations[i])));
                }
                self.solve_cell(i, &mut faces);
                any_queued = true;
            }
            if !any_queued {
                break;
            }
        }
        if is_restrained {
            self.restrain(&visits);
        }
    }

    /// `visits` are the rows that were solved, in order, with their saturations before each solve.
    fn restrain(&mut self, visits: &[(usize, Lanes<P>)]) {
        let mut is_done = vec![false; self.saturations.len()];
        for &(i, before) in visits.iter().filter(|(i, _)| !core::mem::replace(&mut is_done[*i], true)) {
            let change = Lanes(self.saturations[i]) - before;
            let largest = change.abs().iter().copied().fold(RESTRAINED_CHANGE, f64::max);
            self.saturations[i] = (before + change * (RESTRAINED_CHANGE / largest)).0;
        }
    }

    fn queue_neighbours(&mut self, i: usize) {
        self.adjacency.neighbours(self.part, i).for_each(|j| self.queued_cells[j] = true);
    }

    /// `faces` is scratch space.
    fn solve_cell(&mut self, i: usize, faces: &mut Vec<FrozenFace<P>>) {
        let problem = self.attempt.problem;
        let row = self.part.rows.start + i;
        with_fluids!(problem, |fluids| {
            let bounds = self.assembler.bounds(self.attempt, fluids);
            faces.clear();
            let (own, laws) = (self.moved_cell(fluids, row), self.rocks.at(row));
            for face in self.adjacency.of(self.part, i) {
                faces.push(self.frozen_face(fluids, (i, &own, laws), face));
            }
            let injected = if self.adjacency.is_connected[i] { self.add_connections(row, faces) } else { Lanes::ZERO };
            // The cell's fluids swell or shrink with the pressure that the correction predicts.
            let pressure = own.before.pressure + own.pressure;
            let pore_volume = fluids.pore_volume(problem, row, pressure);
            let supply = bounds.volume_at_start(row, pressure) + injected * fluids.densities(pressure).specific_volume;
            if !(pore_volume > 0.0 && supply.iter().all(|volume| volume.is_finite())) {
                return;
            }
            let passing: f64 = faces.iter().map(|face| 0.5 * face.conductance[0] * face.total_flow.abs()).sum();
            let least_saturation = bounds.least(row, pressure);
            let cell = CellProblem {
                laws,
                fluidity: fluids.fluidity(own.before.pressure),
                pore_volume,
                supply,
                least_saturation,
                faces,
            };
            let old = Lanes(self.saturations[i]);
            let new = cell.solve(old, LOCAL_TOLERANCE * (pore_volume + passing));
            self.saturations[i] = new.0;
            let share = (new - least_saturation) * QUEUEING_SHARE;
            let threshold = share.max(Lanes([LEAST_QUEUEING_CHANGE; P])).min(Lanes([MOST_QUEUEING_CHANGE; P]));
            if (new - old).abs().exceeds(threshold).any() {
                self.queue_neighbours(i);
            }
        })
    }

    #[inline(always)]
    fn frozen_face(
        &self,
        fluids: &Fluids<P>,
        (i, own, own_laws): (usize, &MovedCell<P>, CellLaws<P>),
        Adjacent { neighbour, index }: Adjacent,
    ) -> FrozenFace<P> {
        let dt = self.attempt.dt;
        let index = index as usize;
        let (other, transmissibility, non_orthogonal, saturation) = if neighbour == LINK {
            let other = self.part.links[index].column as usize;
            (
                other,
                self.transmissibilities.links[index],
                self.non_orthogonal_drops.link(index),
                &self.beyond_links[index],
            )
        } else {
            let j = neighbour as usize;
            let outwards =
                if j > i { self.non_orthogonal_drops.face(index) } else { -self.non_orthogonal_drops.face(index) };
            (self.part.rows.start + j, self.transmissibilities.faces[index], outwards, &self.saturations[j])
        };
        let (cell, beyond) = (&own.before, &self.moved_cell(fluids, other));
        let flux = FaceFlux::new(fluids, 1.0, non_orthogonal, cell, &beyond.before);
        let (weight, total_flow) = if fluids.are_rigid() {
            let upstream_change = own.mobility_change().when(flux.first_is_upstream, beyond.mobility_change());
            let drop = flux.potential_drop + (own.pressure_change() - beyond.pressure_change());
            (Lanes([1.0; P]), flux.mobility * drop + upstream_change * flux.potential_drop)
        } else {
            let mass = flux.mass + own.response(&flux.by_first) + beyond.response(&flux.by_second);
            (flux.density * cell.specific_volume, mass / flux.density)
        };
        let laws = if self.rocks.are_uniform() { own_laws } else { self.rocks.at(other) };
        let CurveValues { relperm, capillary } = laws.at(Lanes(*saturation));
        FrozenFace {
            conductance: weight * (dt * transmissibility),
            total_flow: total_flow.sum(),
            mobility_beyond: relperm.value * fluids.fluidity(beyond.before.pressure),
            fixed_drop: flux.density * (cell.geopotential - beyond.before.geopotential) + capillary.value,
            capillary_weight: Lanes([1.0; P]),
        }
    }

    #[inline(always)]
    fn moved_cell(&self, fluids: &Fluids<P>, row: usize) -> MovedCell<P> {
        let change = &self.correction.unknowns[row * self.correction.block_size..][..P];
        MovedCell {
            before: self.assembler.cells.inlined(fluids, row),
            pressure: change[0],
            saturation: saturation_changes(change),
        }
    }

    /// Returns the mass injected, kg, which needs no face.
    fn add_connections(&self, row: usize, faces: &mut Vec<FrozenFace<P>>) -> Lanes<P> {
        let Attempt { problem, dt, .. } = *self.attempt;
        let conditions = &self.assembler.conditions;
        let change = self.correction.of_row(row);
        let mut injected = Lanes::ZERO;
        for connection in problem.connections_of(row..row + 1) {
            let cell = &self.assembler.cells.at(row);
            let leaving = conditions.flow(problem, connection, dt, cell).after(change[0], saturation_changes(change));
            let share_change = self.correction.shares[connection.index];
            let frozen = conditions.forcings.frozen(problem, connection, dt, cell, leaving, share_change);
            faces.extend(frozen.face);
            injected += frozen.entering;
        }
        injected
    }
}
