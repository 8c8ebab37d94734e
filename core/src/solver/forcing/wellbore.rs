//! The inside of a well: the pressure, rate and mixture that its control and its cells give it.
//!
//! A connection with a drawdown `d = p_cell − p_well − head` above zero produces `WI λ d` of each phase. One
//! below zero injects `WI Σλ d` of whatever mixture is in the well. The well stores nothing.
//!
//! None of this depends on the number of phases: those that a case lacks are lanes of zeros.

use alloc::vec::Vec;

use super::presence::Presence;
use super::root::root;
use crate::MAX_PHASES;
use crate::lanes::Lanes;
use crate::linear::dense;
use crate::problem::{WellControl, add_to_pressure};

pub(super) type ByPhase = Lanes<MAX_PHASES>;

/// The unknowns that connections share: the mixture's mass fractions, then the pressure.
pub(super) const PRESSURE: usize = MAX_PHASES;
const RATE: usize = MAX_PHASES + 1;
const ORDER: usize = MAX_PHASES + 2;

/// A connection, and the cell behind it.
#[derive(Clone, Copy)]
pub(super) struct Perforation {
    /// The well index, m³.
    pub index: f64,
    /// What the weight of the fluid in the well adds to the pressure at its datum, Pa.
    pub head: f64,
    /// The reference phase's in the cell, and what rounding dropped from it, Pa.
    pub pressure: f64,
    pub remainder: f64,
    pub capillary: ByPhase,
    pub mobility: ByPhase,
    pub density: ByPhase,
    /// Each phase's share in the pressure that drives the flow of all. They add up to one.
    pub drive: ByPhase,
}

/// What holds a well.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    /// One of its limits.
    Rate(usize),
    Pressure,
    /// Nothing passes its head.
    Stopped,
}

/// The flow at one bottom-hole pressure, which is `level + rise`. The level is near the cells' pressures, so that a
/// small drawdown is not lost to rounding.
#[derive(Clone, Copy)]
pub(super) struct OperatingPoint {
    pub mode: Mode,
    pub level: f64,
    pub rise: f64,
    /// Whether connections may flow against the well.
    pub has_crossflow: bool,
    /// Out of the well's head, kg/s.
    pub rate: f64,
    /// The mass fractions of what passes the head, and of what is in the well.
    pub at_head: ByPhase,
    pub mixture: ByPhase,
}

#[derive(Clone)]
pub(super) struct Wellbore {
    pub control: WellControl,
    pub allows_crossflow: bool,
    pub perforations: Vec<Perforation>,
}

/// The mass that leaves a cell for each pascal of drawdown, kg/(Pa s).
pub(super) struct Conductance {
    pub mass: ByPhase,
    pub drawdown: f64,
    /// Where it injects, the mixture's volume at the cell's pressure, m³/kg.
    pub specific_volume: Option<f64>,
}

impl Perforation {
    /// The pressure in the cell that drives its flow, Pa.
    pub fn driving_pressure(&self) -> f64 {
        self.pressure - (self.drive * self.capillary).sum()
    }

    /// The bottom-hole pressure at which it stands still.
    fn at_rest(&self) -> f64 {
        self.driving_pressure() - self.head
    }

    /// The shares of the phases that are there to flow: the reference phase's as far as that does, and the rest the
    /// most mobile one's. A phase that is injected at a higher pressure than those must enter at its own.
    pub fn flowing_phases(&self, phases: usize, injected: Option<usize>) -> ByPhase {
        let reference = phases - 1;
        let presence = Presence::of_mobilities(self.mobility).0[reference];
        let most_mobile =
            (0..reference).fold(reference, |best, a| if self.mobility[a] > self.mobility[best] { a } else { best });
        let resident = ByPhase::unit(reference) * presence + ByPhase::unit(most_mobile) * (1.0 - presence);
        injected.filter(|&a| self.capillary[a] < (resident * self.capillary).sum()).map_or(resident, ByPhase::unit)
    }

    fn drawdown(&self, level: f64, rise: f64) -> f64 {
        (self.at_rest() - level) + (self.remainder - rise)
    }

    fn volume_of(&self, masses: ByPhase) -> f64 {
        (masses / self.density).sum()
    }
}

fn fractions(masses: ByPhase) -> ByPhase {
    if masses.sum() > 0.0 { masses / masses.sum() } else { Lanes::unit(0) }
}

impl Wellbore {
    /// 1 for a producer, and −1 for an injector.
    pub fn sign(&self) -> f64 {
        if self.control.injected.is_some() { -1.0 } else { 1.0 }
    }

    /// What fills the well while nothing flows.
    pub fn standing_fluid(&self) -> ByPhase {
        let of_rock = || {
            self.perforations.iter().fold(ByPhase::ZERO, |sum, each| sum + each.mobility * each.density * each.index)
        };
        self.control.injected.map_or_else(|| fractions(of_rock()), Lanes::unit)
    }

    /// Settles which of its limits of 0 bind, by what would flow into it.
    pub fn settle_zero_limits(&mut self) {
        let transport = self.perforations.iter().fold(ByPhase::ZERO, |sum, each| sum + each.mobility * each.index);
        let Presence(presence) = Presence::of_mobilities(transport);
        self.control.settle_zero_limits(|phase| presence[phase] >= 1.0);
    }

    pub fn is_open(&self, drawdown: f64, point: &OperatingPoint) -> bool {
        point.has_crossflow || (point.mode != Mode::Stopped && self.sign() * drawdown >= 0.0)
    }

    pub fn conductance(&self, perforation: &Perforation, point: &OperatingPoint) -> Conductance {
        let drawdown = perforation.drawdown(point.level, point.rise);
        let transport = perforation.mobility * if self.is_open(drawdown, point) { perforation.index } else { 0.0 };
        if drawdown > 0.0 || (drawdown == 0.0 && self.sign() > 0.0) {
            return Conductance { mass: transport * perforation.density, drawdown, specific_volume: None };
        }
        let volume = perforation.volume_of(point.mixture);
        Conductance { mass: point.mixture * (transport.sum() / volume), drawdown, specific_volume: Some(volume) }
    }

    /// A connection's conductance, m³/(Pa s), and its drawdown, Pa.
    pub fn volume_flow(&self, place: usize, point: &OperatingPoint) -> [f64; 2] {
        let perforation = &self.perforations[place];
        let flow = self.conductance(perforation, point);
        [perforation.volume_of(flow.mass), flow.drawdown]
    }

    /// The same well and its operating point, if each of its cells' pressures were higher by so much.
    pub fn raised(&self, rises: impl Iterator<Item = f64>) -> (Self, OperatingPoint) {
        let mut bore = self.clone();
        for (each, rise) in bore.perforations.iter_mut().zip(rises) {
            add_to_pressure(&mut each.pressure, &mut each.remainder, rise);
        }
        let point = bore.solve().unwrap_or_else(|| bore.stopped());
        (bore, point)
    }

    fn operating_point(&self, mode: Mode, level: f64, rise: f64, has_crossflow: bool) -> OperatingPoint {
        let flows = || {
            let all = self.perforations.iter().map(move |each| (each, each.index * each.drawdown(level, rise)));
            all.filter(|(_, drive)| has_crossflow || self.sign() * drive > 0.0)
        };
        let produced =
            flows().fold(ByPhase::ZERO, |sum, (each, drive)| sum + each.mobility * each.density * drive.max(0.0));
        // The share of some masses in the well that the injecting connections would take.
        let taken = |masses: ByPhase| -> f64 {
            let injecting = flows().filter(|(_, drive)| *drive < 0.0);
            injecting.map(|(each, drive)| -drive * each.mobility.sum() / each.volume_of(masses)).sum()
        };
        let point =
            |rate, at_head, mixture| OperatingPoint { mode, level, rise, has_crossflow, rate, at_head, mixture };
        if produced.sum() > 0.0
            && let left @ 0.0.. = 1.0 - taken(produced)
        {
            return point(left * produced.sum(), fractions(produced), fractions(produced));
        }
        let entering = self.standing_fluid();
        let mut injected = taken(entering);
        if produced.sum() > 0.0 {
            injected = root([0.0, injected], &|injected| 1.0 / taken(produced + entering * injected) - 1.0);
        }
        let all = produced + entering * injected;
        point(-injected, entering, if all.sum() > 0.0 { fractions(all) } else { entering })
    }

    /// The lowest and highest of the pressures at which each open connection stands still.
    fn range_at_rest(&self) -> [f64; 2] {
        let is_closed = self.perforations.iter().all(|each| each.index == 0.0);
        let open = self.perforations.iter().filter(|each| each.index > 0.0 || is_closed);
        open.fold([f64::MAX, f64::MIN], |[low, high], each| [low.min(each.at_rest()), high.max(each.at_rest())])
    }

    /// At which its first connection begins to flow its way.
    pub fn opening_pressure(&self) -> f64 {
        self.range_at_rest()[usize::from(self.sign() > 0.0)]
    }

    /// Its pressure is what a gauge would read if the connections were open, whether they are or not.
    pub fn stopped(&self) -> OperatingPoint {
        let [low, high] = self.range_at_rest();
        let at = |rise: f64| self.operating_point(Mode::Stopped, low, rise, true);
        let slack = f64::EPSILON * (low.abs() + high.abs());
        let point = at(root([-slack, high - low + slack], &|rise| -at(rise).rate));
        let has_crossflow = self.allows_crossflow && !self.control.is_shut();
        OperatingPoint { rate: 0.0, at_head: point.mixture, has_crossflow, ..point }
    }

    /// As fast as its pressure and all its limits allow. None if no pressure gives its rate.
    pub fn solve(&self) -> Option<OperatingPoint> {
        let sign = self.sign();
        let mut point = self
            .control
            .pressure
            .map(|pressure| self.operating_point(Mode::Pressure, pressure, 0.0, self.allows_crossflow));
        let level = self.opening_pressure();
        let is_closed = self.perforations.iter().all(|each| each.index == 0.0);
        let is_against = |point: OperatingPoint| sign * point.rate < 0.0 || sign * (point.level - level) > 0.0;
        if self.control.is_idle() || is_closed || point.is_some_and(is_against) {
            return Some(self.stopped());
        }
        for (number, limit) in self.control.limits.iter().enumerate() {
            let at = |drive: f64| self.operating_point(Mode::Rate(number), level, -sign * drive, self.allows_crossflow);
            let excess =
                |point: OperatingPoint| sign * point.rate * (limit.weights * point.at_head).sum() / limit.target - 1.0;
            let mut drives = (0..40).scan(1e-3, |drive, _| Some(core::mem::replace(drive, 10.0 * *drive)));
            let most = match point {
                Some(point) => Some(sign * (level - point.level - point.rise)).filter(|_| excess(point) > 0.0),
                None => drives.find(|&drive| excess(at(drive)) > 0.0),
            };
            if let Some(most) = most {
                point = Some(at(root([-f64::EPSILON * level.abs(), most], &|drive| excess(at(drive)))));
            }
        }
        point
    }

    /// How what leaves a cell changes with each shared unknown.
    pub fn derivatives(&self, perforation: &Perforation, point: &OperatingPoint) -> [ByPhase; PRESSURE + 1] {
        let Conductance { mass, drawdown, specific_volume } = self.conductance(perforation, point);
        core::array::from_fn(|unknown| match specific_volume {
            _ if unknown == PRESSURE => mass * -1.0,
            Some(volume) => {
                (ByPhase::unit(unknown) * mass.sum() - mass / (volume * perforation.density[unknown])) * drawdown
            }
            None => ByPhase::ZERO,
        })
    }

    /// How the shared unknowns answer a change in what all connections would carry at fixed ones.
    pub fn response(&self, point: &OperatingPoint) -> Response {
        let mut sums = [ByPhase::ZERO; PRESSURE + 1];
        for perforation in &self.perforations {
            sums.iter_mut().zip(self.derivatives(perforation, point)).for_each(|(sum, more)| *sum += more);
        }
        // By column. The rows are each phase's balance, the sum of the fractions, and the control.
        let mut matrix = [[0.0; ORDER]; ORDER];
        let produced = point.rate.max(0.0);
        // A well at rest has no mixture to speak of, and keeps the one it has.
        let inertia = 1e-12 * (point.rate.abs() + sums[PRESSURE].abs().sum()) + 1e-100;
        for (unknown, column) in matrix[..RATE].iter_mut().enumerate() {
            column[..MAX_PHASES].copy_from_slice(&*sums[unknown]);
            if unknown < PRESSURE {
                column[unknown] -= produced + inertia;
                column[PRESSURE] = 1.0;
            }
        }
        matrix[RATE][..MAX_PHASES].copy_from_slice(&*(point.at_head * -1.0));
        match point.mode {
            Mode::Pressure => matrix[PRESSURE][RATE] = 1.0,
            Mode::Stopped => matrix[RATE][RATE] = 1.0,
            Mode::Rate(number) => {
                let weights = self.control.limits[number].weights;
                matrix[RATE][RATE] = (weights * point.at_head).sum();
                (0..MAX_PHASES).for_each(|a| matrix[a][RATE] = produced * weights[a]);
            }
        }
        dense::invert(matrix.as_flattened_mut(), &mut [0; ORDER]);
        let is_sound = matrix.as_flattened().iter().all(|entry| entry.is_finite());
        let unknowns = core::array::from_fn(|unknown| Lanes::of(|a| if is_sound { -matrix[a][unknown] } else { 0.0 }));
        Response { unknowns, sums }
    }
}

/// A well's linear model.
pub(super) struct Response {
    /// Each shared unknown's change, for a unit more of each phase, kg/s.
    pub unknowns: [ByPhase; PRESSURE + 1],
    /// What all connections together gain from a unit of each unknown.
    sums: [ByPhase; PRESSURE + 1],
}

impl Response {
    /// What a change in one connection's flow does to the well's whole flow.
    pub fn in_total(&self, change: ByPhase) -> ByPhase {
        self.unknowns
            .iter()
            .zip(self.sums)
            .fold(change, |total, (unknown, sum)| total + sum * (*unknown * change).sum())
    }
}
