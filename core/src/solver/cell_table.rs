//! The properties of every row and ghost in one iterate.

use alloc::{sync::Arc, vec, vec::Vec};
use core::ops::Range;
use itertools::izip;

use super::fluids::{Densities, Fluids, with_fluids};
use super::properties::{CellProperties, taylor_slope};
use crate::case::Linearization;
use crate::lanes::Lanes;
use crate::laws::{CellLaws, CurveValues};
use crate::linear::{ByRow, Part, ROWS_AHEAD, Row, Rows};
use crate::parallel::fetch_ahead;
use crate::problem::{Problem, State};

/// [`CellProperties`] without the densities and the geopotential. The derivatives have the precision of the matrix,
/// so that for two phases it fills one cache line.
#[derive(Clone, Copy)]
pub(super) struct Entry<const P: usize> {
    pub mobility: Lanes<P>,
    pub capillary: Lanes<P>,
    pub mobility_derivative: [f32; P],
    pub capillary_derivative: [f32; P],
    pressure: f64,
    remainder: f64,
}

impl<const P: usize> Entry<P> {
    #[inline(always)]
    fn with(&self, geopotential: f64, Densities { density, specific_volume }: Densities<P>) -> CellProperties<P> {
        CellProperties {
            pressure: self.pressure,
            remainder: self.remainder,
            geopotential,
            mobility: self.mobility,
            mobility_derivative: Lanes::widened(&self.mobility_derivative),
            capillary: self.capillary,
            capillary_derivative: Lanes::widened(&self.capillary_derivative),
            density,
            specific_volume,
        }
    }
}

pub(super) struct CellTable<const P: usize> {
    entries: Vec<Entry<P>>,
    /// The problem's own.
    geopotential: Arc<[f64]>,
    /// Empty where the loops take the fluids as rigid.
    densities: Vec<Densities<P>>,
    at_offset: Densities<P>,
}

/// The table for the rows of one part, in a loop that `with_fluids!` compiles.
#[derive(Clone, Copy)]
pub(super) struct PartCells<'a, 'id, const P: usize> {
    entries: ByRow<'id, &'a [Entry<P>]>,
    geopotential: ByRow<'id, &'a [f64]>,
    densities: Option<ByRow<'id, &'a [Densities<P>]>>,
    at_offset: Densities<P>,
}

impl<const P: usize> CellTable<P> {
    pub fn new(problem: &Problem) -> Self {
        let at_offset = Fluids::of(problem).densities(0.0);
        let entry = Entry {
            mobility: Lanes::ZERO,
            capillary: Lanes::ZERO,
            mobility_derivative: [0.0; P],
            capillary_derivative: [0.0; P],
            pressure: 0.0,
            remainder: 0.0,
        };
        let count = problem.rows_with_ghosts();
        Self {
            entries: vec![entry; count],
            geopotential: problem.geopotential.clone(),
            densities: vec![at_offset; if Fluids::<P>::are_rigid_in(problem) { 0 } else { count }],
            at_offset,
        }
    }

    pub fn update(&mut self, problem: &Problem, state: &State) {
        let graph = &problem.graph;
        self.geopotential.clone_from(&problem.geopotential);
        let mut densities = &mut self.densities[..];
        let own_densities =
            graph.parts.iter().map(|part| densities.split_off_mut(..part.rows.len()).unwrap_or_default());
        problem.parallel.for_each(
            izip!(&graph.parts, graph.split(&mut self.entries), own_densities),
            |(part, entries, densities)| evaluate_laws(problem, state, part.rows.start, entries, densities),
        );
        evaluate_laws(problem, state, graph.rows(), &mut self.entries[graph.rows()..], densities);
    }

    pub fn at(&self, row: usize) -> CellProperties<P> {
        self.entries[row].with(self.geopotential[row], *self.densities.get(row).unwrap_or(&self.at_offset))
    }

    #[inline(always)]
    pub fn entries(&self, rows: Range<usize>) -> &[Entry<P>] {
        &self.entries[rows]
    }

    /// As [`Self::inlined`], for a loop that takes some rows in no order. It counts from the first of them.
    #[inline(always)]
    pub fn of_rows<'a>(&'a self, fluids: &Fluids<P>, rows: Range<usize>) -> impl Fn(usize) -> CellProperties<P> + 'a {
        let (entries, geopotential) = (&self.entries[rows.clone()], &self.geopotential[rows.clone()]);
        let (densities, at_offset) = (self.densities_of(fluids, rows), self.at_offset);
        #[inline(always)]
        move |i| {
            fetch_ahead(&entries[i], ROWS_AHEAD);
            entries[i].with(geopotential[i], densities.map_or(at_offset, |densities| densities[i]))
        }
    }

    /// As [`Self::at`], for hot loops.
    #[inline(always)]
    pub fn inlined(&self, fluids: &Fluids<P>, row: usize) -> CellProperties<P> {
        let densities = self.densities_of(fluids, row..row + 1).map_or(self.at_offset, |own| own[0]);
        self.entries[row].with(self.geopotential[row], densities)
    }

    #[inline(always)]
    pub fn of_part<'id>(&self, fluids: &Fluids<P>, part: &Part, rows: Rows<'_, 'id>) -> PartCells<'_, 'id, P> {
        PartCells {
            entries: rows.by_row(part.of(&self.entries)),
            geopotential: rows.by_row(part.of(&self.geopotential)),
            densities: self.densities_of(fluids, part.rows.clone()).map(|densities| rows.by_row(densities)),
            at_offset: self.at_offset,
        }
    }

    /// None where all are those at the offset. A loop for any fluids may be given rigid ones, and so an empty table.
    #[inline(always)]
    fn densities_of(&self, fluids: &Fluids<P>, rows: Range<usize>) -> Option<&[Densities<P>]> {
        if fluids.are_rigid() { None } else { self.densities.get(rows) }
    }
}

impl<'id, const P: usize> PartCells<'_, 'id, P> {
    #[inline(always)]
    pub fn at(&self, row: Row<'id>) -> CellProperties<P> {
        self.entries[row].with(
            self.geopotential[row],
            if let Some(densities) = self.densities { densities[row] } else { self.at_offset },
        )
    }
}

/// The same as [`CellProperties::new`] for each row, but a batch at a time, so that each loop is short and knows its law.
fn evaluate_laws<const P: usize>(
    problem: &Problem,
    state: &State,
    first_row: usize,
    entries: &mut [Entry<P>],
    densities: &mut [Densities<P>],
) {
    with_fluids!(problem, |fluids| {
        let rocks = problem.rock_laws::<P>();
        let fluidity = if fluids.has_tables() { Lanes([1.0; P]) } else { fluids.fluidity(0.0) };
        for rows in rocks.batches(first_row..first_row + entries.len()) {
            let (laws, entries) = (rocks.at(rows.start), &mut entries[rows.start - first_row..rows.end - first_row]);
            let saturations = &state.saturation.as_chunks::<P>().0[rows.clone()];
            let scales = rocks.leverett_scales.get(rows.clone()).unwrap_or_default();
            if !look_up_jointly(laws, saturations, scales, fluidity, entries) {
                evaluate_law_by_law(laws, saturations, scales, fluidity, entries);
            }
            for (entry, &pressure, &remainder) in izip!(entries, &state.pressure[rows.clone()], &state.remainder[rows])
            {
                (entry.pressure, entry.remainder) = (pressure, remainder);
            }
        }
        if !fluids.are_rigid() {
            for (entry, densities) in entries.iter_mut().zip(densities) {
                *densities = fluids.densities(entry.pressure);
                if fluids.has_tables() {
                    let fluidity = fluids.fluidity(entry.pressure);
                    entry.mobility = entry.mobility * fluidity;
                    entry.mobility_derivative = (Lanes::widened(&entry.mobility_derivative) * fluidity).narrowed();
                }
            }
        }
    });
    if problem.case.solver.linearization == Linearization::Taylor {
        for (entry, row) in entries.iter_mut().zip(first_row..) {
            let slope = Lanes::widened(&entry.mobility_derivative);
            entry.mobility_derivative = taylor_slope(entry.mobility, slope, state.saturations(row)).narrowed();
        }
    }
}

/// False if the joint table cannot give them all.
#[inline(always)]
fn look_up_jointly<const P: usize>(
    laws: CellLaws<P>,
    saturations: &[[f64; P]],
    leverett_scales: &[f64],
    fluidity: Lanes<P>,
    entries: &mut [Entry<P>],
) -> bool {
    for (cell, (entry, &saturation)) in entries.iter_mut().zip(saturations).enumerate() {
        let laws = CellLaws { leverett_scale: leverett_scales.get(cell).copied().unwrap_or(1.0), ..laws };
        let Some(CurveValues { relperm, capillary }) = laws.look_up(Lanes(saturation)) else { return false };
        let mobility = relperm.times(fluidity);
        (entry.mobility, entry.mobility_derivative) = (mobility.value, mobility.derivative.narrowed());
        (entry.capillary, entry.capillary_derivative) = (capillary.value, capillary.derivative.narrowed());
    }
    true
}

#[inline(always)]
fn evaluate_law_by_law<const P: usize>(
    laws: CellLaws<P>,
    saturations: &[[f64; P]],
    leverett_scales: &[f64],
    fluidity: Lanes<P>,
    entries: &mut [Entry<P>],
) {
    for (a, (curves, fluidity)) in laws.curves.iter().zip(fluidity.0).enumerate() {
        curves.relperm.at_each(
            saturations,
            a,
            entries,
            #[inline(always)]
            |entry, relperm| {
                entry.mobility[a] = relperm.value * fluidity;
                entry.mobility_derivative[a] = (relperm.derivative * fluidity) as f32;
            },
        );
        curves.capillary.at_each(
            saturations,
            a,
            leverett_scales,
            entries,
            #[inline(always)]
            |entry, capillary| {
                (entry.capillary[a], entry.capillary_derivative[a]) = (capillary.value, capillary.derivative as f32);
            },
        );
    }
}
