//! Nonlinear Gauss-Seidel on the saturations, where a linear model of them cannot be trusted.
//!
//! Newton moves a front into dry rock by one cell an iteration. With the total flows frozen, the
//! cells can instead be solved one at a time, each waking its neighbours. The converged answer is
//! a fixed point of this, so it changes only how soon Newton gets there.

use crate::parallel::vectorised;
use alloc::{vec, vec::Vec};
use itertools::izip;

use super::bounds::Bounds;
use super::equations::saturation_changes;
use super::flux::{Cell, FaceFlux, Slopes, densities, mobility};
use super::local::{Contact, LocalProblem};
use super::skew::Corrections;
use super::{Attempt, Conditions, Solver};
use crate::lanes::Lanes;
use crate::linear::Part;
use crate::linear::block::Vector;
use crate::problem::{Conductances, State};

/// Sweeps alternate in direction. Each wakes fewer cells, so the late ones cost little.
const MAX_SWEEPS: usize = 30;
/// The error in saturation that is left for Newton, and the change that wakes a cell's neighbours.
const LOCAL_TOLERANCE: f64 = 1e-3;
const WAKING_CHANGE: f64 = 3e-3;

/// One part's view of the faces that its rows do not own, and its workspace.
pub(super) struct Relaxation<const P: usize> {
    starts: Vec<u32>,
    /// For each row, its faces with lower rows and its links: the lower row or `LINK`, and the index.
    others: Vec<(u32, u32)>,
    /// The saturations beyond each link, as they were before the sweeps.
    linked: Vec<[f64; P]>,
    contacts: Vec<Contact<P>>,
}

const LINK: u32 = u32::MAX;

impl<const P: usize> Relaxation<P> {
    pub fn new(part: &Part) -> Self {
        let entries = || {
            let faces = part.faces().zip(0..).map(|((lower, higher), face)| (higher, (lower as u32, face)));
            faces.chain(part.links.iter().zip(0..).map(|(link, index)| (link.row as usize, (LINK, index))))
        };
        let mut starts = vec![0; part.rows.len() + 1];
        entries().for_each(|(row, _)| starts[row] += 1);
        (0..part.rows.len()).for_each(|row| starts[row + 1] += starts[row]);
        let mut others = vec![(0, 0); starts[part.rows.len()] as usize];
        for (row, entry) in entries() {
            starts[row] -= 1;
            others[starts[row] as usize] = entry;
        }
        Self { starts, others, linked: Vec::new(), contacts: Vec::new() }
    }

    fn others_of(&self, row: usize) -> core::ops::Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }
}

impl<const P: usize, const N: usize> Solver<P, N> {
    /// Starts from the suspect rows. The total flows are those that `change` predicts from `cells`.
    pub(super) fn relax(&mut self, attempt: &Attempt, state: &mut State) {
        let problem = attempt.problem;
        let graph = &attempt.problem.graph;
        if P == 1 || !problem.parallel.any(self.suspects.contains(&true)) {
            return;
        }
        graph.halo.update(&problem.parallel, N, self.change.as_flattened_mut(), &mut self.buffer);
        graph.halo.update(&problem.parallel, P, &mut state.saturation, &mut self.buffer);
        let saturations = state.saturation.as_chunks_mut::<P>().0;
        for (part, relaxation) in graph.parts.iter().zip(&mut self.relaxations) {
            relaxation.linked.clear();
            relaxation.linked.extend(part.links.iter().map(|link| saturations[link.column as usize]));
        }
        let cells = &self.cells;
        let change = &self.change;
        let bounds = Bounds { attempt, antidiffusion: &self.antidiffusion };
        let parts = izip!(
            &graph.parts,
            &problem.conductances,
            &mut self.relaxations,
            graph.split(saturations),
            graph.split(&mut self.suspects)
        );
        problem.parallel.for_each(
            parts.enumerate(),
            |(index, (part, conductances, relaxation, saturations, awake))| {
                let conditions = &self.conditions;
                let skew = self.conditions.skew.of_part(index);
                let mut sweeper = Sweeper {
                    attempt,
                    bounds,
                    conditions,
                    skew,
                    part,
                    conductances,
                    cells,
                    change,
                    share_changes: &self.share_changes,
                    relaxation,
                    saturations,
                    awake,
                };
                // A front's next cell has not changed yet, so it is no suspect itself.
                let seeds: Vec<usize> = (0..part.rows.len()).filter(|&row| sweeper.awake[row]).collect();
                seeds.into_iter().for_each(|row| sweeper.wake_neighbours(row));
                let mut visits = 0;
                for sweep in 0..MAX_SWEEPS {
                    let before = visits;
                    for k in 0..part.rows.len() {
                        let row = if sweep % 2 == 0 { k } else { part.rows.len() - 1 - k };
                        if core::mem::take(&mut sweeper.awake[row]) {
                            sweeper.visit(row);
                            visits += 1;
                        }
                    }
                    if visits == before {
                        break;
                    }
                }
            },
        );
    }
}

struct Sweeper<'a, const P: usize, const N: usize> {
    attempt: &'a Attempt<'a>,
    bounds: Bounds<'a, P>,
    conditions: &'a Conditions,
    skew: Corrections<'a>,
    part: &'a Part,
    conductances: &'a Conductances,
    cells: &'a [Cell<P>],
    change: &'a [Vector<N>],
    share_changes: &'a [f64],
    relaxation: &'a mut Relaxation<P>,
    saturations: &'a mut [[f64; P]],
    awake: &'a mut [bool],
}

impl<const P: usize, const N: usize> Sweeper<'_, P, N> {
    fn wake_neighbours(&mut self, row: usize) {
        let lower = self.relaxation.others[self.relaxation.others_of(row)].iter().map(|(lower, _)| lower);
        for &other in lower.chain(&self.part.neighbours[self.part.faces_of(row)]).filter(|&&other| other != LINK) {
            self.awake[other as usize] = true;
        }
    }

    fn visit(&mut self, local: usize) {
        vectorised(
            #[inline(always)]
            || {
                let problem = self.attempt.problem;
                let row = self.part.rows.start + local;
                let cell = &self.cells[row];
                let mut contacts = core::mem::take(&mut self.relaxation.contacts);
                contacts.clear();
                self.add_faces(local, &mut contacts);
                let injected = self.add_connections(row, &mut contacts);
                // The cell's fluids swell or shrink with the pressure that the correction predicts.
                let pressure = cell.pressure + self.change[row][0];
                let pores = problem.pores(row, pressure);
                let old = self.saturations[local];
                let supply = (self.bounds.supply(row, pressure) + injected / densities::<P>(problem).at(pressure)).0;
                if pores > 0.0 && supply.iter().all(|volume: &f64| volume.is_finite()) {
                    let passing: f64 =
                        contacts.iter().map(|contact| 0.5 * contact.conductance[0] * contact.total.abs()).sum();

                    let cell_problem = LocalProblem {
                        curves: problem.curves(row),
                        problem,
                        row,
                        pores,
                        supply,
                        least: self.bounds.least(row, pressure),
                        contacts: &contacts,
                    };
                    self.saturations[local] = cell_problem.solve(old, LOCAL_TOLERANCE * (pores + passing));
                    if (0..P).any(|a| (self.saturations[local][a] - old[a]).abs() > WAKING_CHANGE) {
                        self.wake_neighbours(local);
                    }
                }
                self.relaxation.contacts = contacts;
            },
        )
    }

    #[inline(always)]
    fn add_faces(&self, local: usize, contacts: &mut Vec<Contact<P>>) {
        let problem = self.attempt.problem;
        let first = self.part.rows.start;
        let owned = self.part.faces_of(local).map(|face| (self.part.neighbours[face], face as u32));
        for (other, index) in self.relaxation.others[self.relaxation.others_of(local)].iter().copied().chain(owned) {
            let other = other as usize;
            let index = index as usize;
            let (beyond, face, saturation) = if other == LINK as usize {
                (
                    self.part.links[index].column as usize,
                    [self.conductances.links[index], self.skew.link(index)],
                    &self.relaxation.linked[index],
                )
            } else {
                let skew = if other > local { self.skew.face(index) } else { -self.skew.face(index) };
                (first + other, [self.conductances.faces[index], skew], &self.saturations[other])
            };
            let curves = problem.curves::<P>(beyond);
            let mut contact = self.contact(
                first + local,
                face,
                &self.cells[first + local],
                &self.cells[beyond],
                &self.change[beyond],
            );
            for a in 0..P {
                contact.mobility_beyond[a] = mobility(&curves[a], &problem.fluids[a], saturation[a]).value;
                contact.pull[a] += problem.capillary(&curves[a], beyond, saturation[a]).value;
            }
            contacts.push(contact);
        }
    }

    /// Returns the mass injected, which needs no contact.
    fn add_connections(&self, row: usize, contacts: &mut Vec<Contact<P>>) -> Lanes<P> {
        let Attempt { problem, dt, .. } = *self.attempt;
        let cell = &self.cells[row];
        let change = &self.change[row];
        problem.connections_of(row..row + 1).iter().fold(Lanes::ZERO, |injected, connection| {
            let flow = self.conditions.flow(problem, connection, dt, cell);
            let leaving = flow.after(change[0], &saturation_changes(change));
            let (entering, contact) = self.conditions.forcings.frozen(
                problem,
                connection,
                dt,
                cell,
                (leaving, self.share_changes[connection.index]),
            );
            contacts.extend(contact);
            injected + entering
        })
    }

    /// A contact with its total flow and gravity, but nothing yet of the saturations beyond.
    #[inline(always)]
    fn contact(
        &self,
        row: usize,
        [transmissibility, skew]: [f64; 2],
        cell: &Cell<P>,
        beyond: &Cell<P>,
        change_beyond: &Vector<N>,
    ) -> Contact<P> {
        let flux = FaceFlux::new(&densities(self.attempt.problem), 1.0, skew, cell, beyond);
        let response = |slopes: &Slopes<P>, change: &Vector<N>| {
            slopes.pressure * change[0] + slopes.saturation * Lanes(saturation_changes(change))
        };
        let mass = flux.mass + response(&flux.by_first, &self.change[row]) + response(&flux.by_second, change_beyond);
        Contact {
            total: (mass / flux.density).sum(),
            mobility_beyond: Lanes::ZERO,
            pull: flux.density * (cell.height - beyond.height),
            suction: Lanes([1.0; P]),
            conductance: flux.density * cell.specific_volume * (self.attempt.dt * transmissibility),
        }
    }
}
