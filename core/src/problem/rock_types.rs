//! The saturation functions of each row and ghost: its rock type's curves, and what it has of its own.

use alloc::{vec, vec::Vec};

use super::State;
use crate::laws::{CellCurves, Curves, JointTable, Nesting, RowParameters};

/// More would crowd one another out of the cache.
const MOST_JOINT_TABLES: usize = 32;

pub(crate) struct RockTypes {
    phases: usize,
    /// Empty if there is only one type.
    pub(super) of_row: Vec<u32>,
    /// Each phase's curves, type by type.
    pub(super) curves: Vec<Curves>,
    critical_saturations: Vec<f64>,
    pub(super) joint_tables: Vec<Option<JointTable>>,
    /// Each row's `√(φ/k)`, where Leverett's scaling needs it, times the case's `capillary_scale`.
    pub(super) leverett_scales: Vec<f64>,
    /// None where each curve is simply a function of the saturations.
    pub parameters: Option<RowParameters>,
    /// The number of each row, where rows have their own critical saturations.
    own_places: Vec<u32>,
}

impl RockTypes {
    /// `own` has the rows' end points, and zeros for their greatest saturations if any phase has hysteresis.
    pub(super) fn new(
        phases: usize,
        of_row: Vec<u32>,
        curves: Vec<Curves>,
        scales: Vec<f64>,
        own: RowParameters,
    ) -> Self {
        let rows = if own.residuals.is_empty() && own.greatest.is_empty() { 0 } else { of_row.len() };
        let is_plain =
            rows == 0 && own.relperm_scales.is_empty() && curves.iter().all(|each| each.nesting == Nesting::default());
        let tabulated = curves.chunks(phases).take(MOST_JOINT_TABLES);
        let mut rocks = Self {
            phases,
            of_row: if curves.len() > phases { of_row } else { Vec::new() },
            critical_saturations: curves.iter().map(|curves| curves.relperm.critical_saturation()).collect(),
            joint_tables: tabulated.map(|curves| JointTable::new(curves).filter(|_| is_plain)).collect(),
            curves,
            leverett_scales: scales,
            parameters: (!is_plain).then(|| RowParameters { critical: vec![0.0; phases * rows], ..own }),
            own_places: (0..rows as u32).collect(),
        };
        rocks.recall(rocks.greatest().to_vec());
        rocks
    }

    pub fn type_of(&self, row: usize) -> usize {
        self.of_row.get(row).map_or(0, |&number| number as usize)
    }

    /// Each phase's curves in a row's rock type.
    pub fn curves(&self, row: usize) -> &[Curves] {
        &self.curves[self.type_of(row) * self.phases..][..self.phases]
    }

    pub fn leverett_scale(&self, row: usize) -> f64 {
        self.leverett_scales.get(row).copied().unwrap_or(1.0)
    }

    /// A row's curves in drainage.
    #[inline]
    pub fn drainage(&self, row: usize) -> CellCurves<'_> {
        CellCurves { remembers: false, ..self.present(row) }
    }

    /// A row's curves, after all that it has been through.
    #[inline]
    pub fn present(&self, row: usize) -> CellCurves<'_> {
        let (curves, leverett_scale) = (self.curves(row), self.leverett_scale(row));
        CellCurves { curves, leverett_scale, parameters: self.parameters.as_ref(), row, remembers: true }
    }

    /// Every phase's, for each type or for each row; and each row's place among them.
    #[inline(always)]
    pub(super) fn critical_saturations(&self) -> (&[f64], &[u32]) {
        match &self.parameters {
            Some(own) if !own.critical.is_empty() => (&own.critical, &self.own_places),
            _ => (&self.critical_saturations, &self.of_row),
        }
    }

    /// The saturation down to which a phase can flow in a row.
    pub fn critical_saturation(&self, row: usize, phase: usize) -> f64 {
        let (saturations, places) = self.critical_saturations();
        saturations[places.get(row).map_or(0, |&place| place as usize) * self.phases + phase]
    }

    /// Every phase's greatest saturation so far, row by row; empty without hysteresis.
    pub fn greatest(&self) -> &[f64] {
        self.parameters.as_ref().map_or(&[], |own| &own.greatest)
    }

    /// Goes back to what [`Self::greatest`] once gave.
    pub fn recall(&mut self, greatest: Vec<f64>) {
        let critical = (0..self.phases * self.own_places.len()).map(|k| {
            self.drainage(k / self.phases).critical_saturation(k % self.phases, greatest.get(k).copied().unwrap_or(0.0))
        });
        let critical = critical.collect();
        if let Some(own) = &mut self.parameters {
            (own.greatest, own.critical) = (greatest, critical);
        }
    }

    /// Raises the greatest saturations to those of a state.
    pub fn remember(&mut self, state: &State) {
        for k in 0..self.greatest().len() {
            let saturation = state.saturations(k / self.phases)[k % self.phases];
            if saturation > self.greatest()[k] {
                let critical = self.drainage(k / self.phases).critical_saturation(k % self.phases, saturation);
                self.parameters.iter_mut().for_each(|own| (own.greatest[k], own.critical[k]) = (saturation, critical));
            }
        }
    }

    /// For each of the first types that these many rows have, the row whose `√(φ/k)` is nearest to their geometric mean.
    pub fn typical_rows(&self, rows: usize, most: usize) -> Vec<usize> {
        let logarithm = |row: usize| libm::log(self.leverett_scale(row));
        let typical = |kind: usize| {
            let rows = (0..rows).filter(|&row| self.type_of(row) == kind);
            let mean = rows.clone().map(logarithm).sum::<f64>() / rows.clone().count() as f64;
            rows.min_by(|&a, &b| (logarithm(a) - mean).abs().total_cmp(&(logarithm(b) - mean).abs()))
        };
        (0..self.curves.len() / self.phases).filter_map(typical).take(most).collect()
    }
}
