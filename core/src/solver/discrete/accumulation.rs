//! What the rows hold at the start of a step, and what they have gained since.

use alloc::vec::Vec;

use super::cell_table::CellTable;
use super::kernel::{Kernel, is_common};
use crate::MAX_PHASES;
use crate::ad::Duals;
use crate::lanes::Lanes;
use crate::laws::Laws;
use crate::parallel::vectorised;
use crate::problem::{Domain, Medium, State, Unknowns};
use crate::solver::attempt::Attempt;
use crate::solver::model::{Cell, Model};

#[derive(Default)]
pub(in crate::solver) struct Accumulation<const P: usize> {
    /// Each row's masses at the start, kg; empty for an incompressible kernel, which finds them as fast as it reads them.
    start_masses: Vec<Lanes<P>>,
    /// What leaves each row whatever the step's end, kg, by BDF2 or by van Leer's correction; empty without those.
    pub explicit_outflows: Vec<Lanes<P>>,
}

/// The mass of each substance in a row of a state, kg.
#[inline(always)]
pub(super) fn mass<const P: usize, M: Model<P>>(laws: &Laws<P>, row: usize, x: &Unknowns<P, 0>) -> Lanes<P> {
    M::storage(laws, row, x, &M::evaluate(laws, row, x)).value
}

/// What the rows of all ranks hold in a state.
#[derive(Default)]
pub(crate) struct Totals {
    /// Of each substance, kg.
    pub mass: [f64; MAX_PHASES],
    /// The parts of that which are in another phase, and in its own but unable to flow.
    pub dissolved: [f64; MAX_PHASES],
    pub trapped: [f64; MAX_PHASES],
    /// Of each phase, m³.
    pub volume: [f64; MAX_PHASES],
}

/// All ranks call it together.
pub(in crate::solver) fn totals<const P: usize, K: Kernel<P>>(
    domain: &Domain,
    medium: &Medium,
    state: &State,
) -> Totals {
    let parts = domain.parallel.map(domain.graph.parts.iter(), |part| {
        vectorised!(if is_common(P, P), {
            let (laws, unknowns) = (&K::laws(medium), state.rows(part.rows.clone()));
            // Where nothing depends on the pressure, one row's densities are those of all.
            let any_row = part.rows.clone().next().filter(|_| K::IS_INCOMPRESSIBLE);
            let any_cell = any_row.map(|row| K::Model::evaluate(laws, row, &state.at(row)));
            let [mut masses, mut dissolved, mut trapped, mut volumes] = [Lanes::<P>::ZERO; 4];
            for i in 0..part.rows.len() {
                let (row, x) = (part.rows.start + i, &unknowns.at(i));
                let cell = any_cell.unwrap_or_else(|| K::Model::evaluate(laws, row, x));
                let (saturation, pores) = (K::Model::saturations(laws, x.saturation).value, laws.pores.volume(row, x.pressure.value));
                let mut full = cell.density.value * pores;
                if !K::Model::IS_IMMISCIBLE {
                    dissolved += (full * saturation * cell.dissolved.value).swapped(cell.pair);
                    full = full * (-cell.dissolved.value + 1.0);
                }
                masses += K::Model::storage(laws, row, x, &cell).value;
                trapped += full * saturation.min(laws.critical_saturations(row));
                volumes += saturation * pores;
            }
            [masses, dissolved, trapped, volumes]
        })
    });
    let mut sums = [0, 1, 2, 3].map(|k| parts.iter().fold(Lanes::ZERO, |sum, part| sum + part[k]).resized(0.0).0);
    domain.parallel.sum_in_place(&mut sums.iter_mut().flatten());
    let [mass, dissolved, trapped, volume] = sums;
    Totals { mass, dissolved, trapped, volume }
}

impl<const P: usize> Accumulation<P> {
    /// `cells` are those of the start.
    pub fn begin<K: Kernel<P>>(&mut self, &Attempt { domain, medium, start, .. }: &Attempt, cells: &CellTable<P, K>) {
        if K::IS_INCOMPRESSIBLE {
            return;
        }
        self.start_masses.resize(domain.rows(), Lanes::ZERO);
        domain.parallel.for_each(
            domain.graph.parts.iter().zip(domain.graph.split(&mut self.start_masses)),
            |(part, masses)| {
                vectorised!(if is_common(P, P), {
                    let (laws, unknowns) = (&K::laws(medium), start.rows(part.rows.clone()));
                    for (i, (row, mass)) in part.rows.clone().zip(&mut *masses).enumerate() {
                        *mass = K::Model::storage(laws, row, &unknowns.at(i), &cells.at(laws, row).constant()).value;
                    }
                })
            },
        );
    }

    /// A row's masses at the start, kg. `cell` is its state in any iterate.
    #[inline(always)]
    pub fn start_mass<K: Kernel<P>>(&self, laws: &Laws<P>, start: &State, row: usize, cell: &Cell<P, P>) -> Lanes<P> {
        match K::IS_INCOMPRESSIBLE {
            true => K::Model::storage(laws, row, &start.at(row), &cell.constant()).value,
            false => self.start_masses[row],
        }
    }

    /// What a row would hold at the end of the step if nothing flowed in it, kg.
    #[inline(always)]
    pub fn kept<K: Kernel<P>>(&self, laws: &Laws<P>, start: &State, row: usize, cell: &Cell<P, P>) -> Lanes<P> {
        let mass = self.start_mass::<K>(laws, start, row, cell);
        self.explicit_outflows.get(row).map_or(mass, |&taken| mass - taken)
    }

    /// What a row has gained from the start to an iterate, kg. `cell` gives its state in that iterate.
    #[inline(always)]
    pub fn gain<K: Kernel<P>>(
        &self,
        laws: &Laws<P>,
        row: usize,
        start_and_iterate: [Unknowns<P, 0>; 2],
        cell: impl FnOnce() -> Cell<P, P>,
    ) -> Duals<P, P> {
        K::gain(laws, row, start_and_iterate, cell, || self.start_masses[row])
    }
}
