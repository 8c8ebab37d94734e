//! A well as every rank knows it: all its connections in order, and its control during a step.

use alloc::{format, string::String, vec::Vec};

use crate::case::Schedule;
use crate::lanes::Lanes;
use crate::{Figure, MAX_PHASES};

pub(crate) struct WellLayout {
    pub forcing: usize,
    /// From the heel, on all ranks. A connection's `face` is its place among them.
    pub perforations: Vec<Perforation>,
    /// Gravity times the well's own datum, m²/s².
    pub(super) datum: f64,
}

pub(crate) struct Perforation {
    /// The well index, m³.
    pub index: Schedule,
    /// The centre of its cell, m.
    pub centre: [f64; 3],
    /// The geopotential of the well's datum less that of the cell's centre, m²/s².
    pub depth: f64,
    /// The compartment of its cell, unless that has a level of pressure without the wells.
    pub compartment: Option<usize>,
}

/// What holds a well during a step.
#[derive(Clone)]
pub(crate) struct WellControl {
    /// None for a producer.
    pub injected: Option<usize>,
    /// The mass fractions of the substances in what it injects.
    pub entering: Lanes<MAX_PHASES>,
    /// Above the problem's offset, Pa.
    pub pressure: Option<f64>,
    pub limits: Vec<RateLimit>,
    /// Whether a limit of 0 keeps all that flows from passing its head.
    pub is_stopped: bool,
    /// Gravity times its datum, if a stage has moved that, m²/s².
    pub datum: Option<f64>,
    pub datum_moves: usize,
    /// Whether connections may flow against the well.
    pub allows_crossflow: bool,
    /// The phase whose pressure drives its flow, if the case names one.
    pub phase: Option<usize>,
}

/// The well's mass rates, each times its weight, may add up to the target.
#[derive(Clone)]
pub(crate) struct RateLimit {
    pub weights: Lanes<MAX_PHASES>,
    pub target: f64,
}

impl WellLayout {
    /// Where a well has turned out to be open, in words.
    pub(super) fn describe(&self) -> String {
        let index: f64 = self.perforations.iter().map(|each| each.index.after(0.0)).sum();
        let ends =
            [self.perforations.first(), self.perforations.last()].map(|end| end.map_or([0.0; 3], |end| end.centre));
        let [[x0, y0, z0], [x1, y1, z1]] = ends.map(|centre| centre.map(Figure));
        let count = self.perforations.len();
        format!(
            "open to {count} cells, from that at ({x0}, {y0}, {z0}) to that at ({x1}, {y1}, {z1}) m; their indices add up to {} m3",
            Figure(index)
        )
    }

    /// The geopotential of a control's datum less that of the well's own, m²/s².
    pub fn datum_rise(&self, control: &WellControl) -> f64 {
        control.datum.map_or(0.0, |datum| self.datum - datum)
    }

    /// How many numbers one step hands to the next: what the well does, and three for the fluid above each connection.
    pub fn carried_numbers(&self) -> usize {
        1 + 3 * self.perforations.len()
    }
}

impl WellControl {
    pub fn is_shut(&self) -> bool {
        self.pressure.is_none() && self.limits.is_empty()
    }

    /// Whether nothing is to pass its head.
    pub fn is_idle(&self) -> bool {
        self.is_shut() || self.is_stopped
    }

    /// A limit of 0 stops the well if it counts a phase that `flows`, and otherwise does not bind.
    pub fn settle_zero_limits(&mut self, flows: impl Fn(usize) -> bool) {
        let binds =
            |limit: &RateLimit| limit.target == 0.0 && (0..MAX_PHASES).any(|a| limit.weights[a] > 0.0 && flows(a));
        self.is_stopped |= self.limits.iter().any(binds);
        if !self.is_stopped {
            self.limits.retain(|limit| limit.target > 0.0);
        }
    }
}
