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
use crate::ad::{Dual, Duals};
use crate::lanes::Lanes;
use crate::laws::Solution;
use crate::problem::{WellControl, add_to_pressure};
use crate::solver::model::{Cell, Model};

/// A number for each phase, or for each substance.
pub(super) type ByPhase = Lanes<MAX_PHASES>;

/// What the flow through a connection needs of its cell.
pub(super) struct WellCell<const P: usize, const D: usize> {
    /// The pressure that drives the flow of all phases, Pa.
    pressure: Dual<D>,
    /// `Σ λ`, 1/(Pa s).
    pub total_mobility: Dual<D>,
    /// The mass of each substance in `λ ρ` of each phase, kg/(m³ Pa s).
    pub production: Duals<P, D>,
    /// The volume of a kilogram of each phase, m³/kg.
    pub specific_volume: Duals<P, D>,
    /// For two phases that mix: which they are, and the mass of solute that saturates a kilogram of each.
    pub uptake: Option<([usize; 2], Duals<P, D>)>,
}

impl<const P: usize, const D: usize> WellCell<P, D> {
    /// `drive` is [`Perforation::drive`].
    pub fn of<M: Model<P>>(cell: &Cell<P, D>, drive: Lanes<P>) -> Self {
        Self {
            pressure: cell.pressure - (cell.capillary * drive).sum(),
            total_mobility: cell.mobility.sum(),
            production: M::substances(cell, cell.mobility * cell.density),
            specific_volume: cell.density.recip(),
            uptake: (!M::IS_IMMISCIBLE).then(|| (cell.pair, Duals::of(|a| Solution::uptake(cell.solubility.lane(a))))),
        }
    }

    /// The fraction of some masses that it would take in, for each cubic metre of index and pascal, 1/(m³ Pa s).
    fn intake(&self, mut masses: Duals<P, D>) -> Dual<D> {
        if let Some((pair, uptake)) = self.uptake {
            let most = (masses * uptake).swapped(pair);
            let dissolving = masses.when(most.value.exceeds(masses.value), most);
            masses = masses - dissolving + dissolving.swapped(pair);
        }
        self.total_mobility / (masses * self.specific_volume).sum()
    }
}

/// A connection, and the values of the [`Cell`] and the [`WellCell`] behind it.
#[derive(Clone, Copy)]
pub(super) struct Perforation {
    /// The well index, m³.
    pub index: f64,
    /// What the weight of the fluid in the well adds to the pressure at its datum, Pa.
    pub head: f64,
    /// Each phase's weight in the pressure that drives the flow of all. They add up to one.
    pub drive: ByPhase,
    pub pressure: f64,
    pub remainder: f64,
    pub capillary: ByPhase,
    pub mobility: ByPhase,
    pub density: ByPhase,
    pub production: ByPhase,
    pub specific_volume: ByPhase,
    pub uptake: Option<([usize; 2], ByPhase)>,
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
    pub perforations: Vec<Perforation>,
}

/// The flow from a cell into the well.
pub(super) struct Inflow<const P: usize, const D: usize> {
    /// The mass of each substance for each pascal of drawdown, kg/(Pa s).
    pub conductance: Duals<P, D>,
    pub drawdown: Dual<D>,
    pub injects: bool,
}

impl<const P: usize, const D: usize> Inflow<P, D> {
    /// In kg/s.
    pub fn mass(&self) -> Duals<P, D> {
        self.conductance * self.drawdown
    }
}

impl Perforation {
    /// One that has yet to be given its cell.
    pub fn new(index: f64) -> Self {
        let ([drive, capillary, mobility, production], [density, specific_volume]) =
            ([Lanes::ZERO; 4], [1.0.into(); 2]);
        let [head, pressure, remainder] = [0.0; 3];
        Self {
            index,
            head,
            drive,
            pressure,
            remainder,
            capillary,
            mobility,
            density,
            production,
            specific_volume,
            uptake: None,
        }
    }

    pub fn cell<const D: usize>(&self) -> WellCell<MAX_PHASES, D> {
        WellCell {
            pressure: self.driving_pressure().into(),
            total_mobility: self.mobility.sum().into(),
            production: Duals::constant(self.production),
            specific_volume: Duals::constant(self.specific_volume),
            uptake: self.uptake.map(|(pair, uptake)| (pair, Duals::constant(uptake))),
        }
    }

    /// The pressure in the cell that drives its flow, Pa.
    pub fn driving_pressure(&self) -> f64 {
        self.pressure - (self.drive * self.capillary).sum()
    }

    /// The bottom-hole pressure at which it stands still.
    fn at_rest(&self) -> f64 {
        self.driving_pressure() - self.head
    }

    /// The weights of the phases that are there to flow: the reference phase as far as it does, and the most mobile
    /// one for the rest. A phase that is injected at a higher pressure than those must enter at its own.
    pub fn flowing_phases(&self, phases: usize, injected: Option<usize>) -> ByPhase {
        let reference = phases - 1;
        let presence = Presence::of(self.mobility).0[reference];
        let most_mobile =
            (0..reference).fold(reference, |best, a| if self.mobility[a] > self.mobility[best] { a } else { best });
        let resident = ByPhase::unit(reference) * presence + ByPhase::unit(most_mobile) * (1.0 - presence);
        injected.filter(|&a| self.capillary[a] < (resident * self.capillary).sum()).map_or(resident, ByPhase::unit)
    }

    fn drawdown<const D: usize>(&self, cell_pressure: Dual<D>, level: f64, rise: Dual<D>) -> Dual<D> {
        (cell_pressure - self.head - level) + (-rise + self.remainder)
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
        let of_rock = || self.perforations.iter().fold(ByPhase::ZERO, |sum, each| sum + each.production * each.index);
        if self.control.injected.is_some() { self.control.entering } else { fractions(of_rock()) }
    }

    /// Settles which of its limits of 0 bind, by what would flow into it.
    pub fn settle_zero_limits(&mut self) {
        let transport = self.perforations.iter().fold(ByPhase::ZERO, |sum, each| sum + each.mobility * each.index);
        let Presence(presence) = Presence::of(transport);
        self.control.settle_zero_limits(|phase| presence[phase] >= 1.0);
    }

    /// The flow through a connection, for a cell, a rise and a mixture that may each carry derivatives.
    pub fn inflow_of<const P: usize, const D: usize>(
        &self,
        perforation: &Perforation,
        point: &OperatingPoint,
        cell: &WellCell<P, D>,
        rise: Dual<D>,
        mixture: Duals<P, D>,
    ) -> Inflow<P, D> {
        let drawdown = perforation.drawdown(cell.pressure, point.level, rise);
        let is_open = point.has_crossflow || (point.mode != Mode::Stopped && self.sign() * drawdown.value >= 0.0);
        let injects = drawdown.value < 0.0 || (drawdown.value == 0.0 && self.sign() < 0.0);
        let for_unit_index = if injects { mixture * cell.intake(mixture) } else { cell.production };
        Inflow { conductance: for_unit_index * if is_open { perforation.index } else { 0.0 }, drawdown, injects }
    }

    /// The values of [`Self::inflow_of`] at an operating point.
    pub fn inflow(&self, perforation: &Perforation, point: &OperatingPoint) -> Inflow<MAX_PHASES, 0> {
        self.inflow_of(perforation, point, &perforation.cell(), point.rise.into(), Duals::constant(point.mixture))
    }

    /// A connection's conductance, m³/(Pa s), and its drawdown, Pa.
    pub fn volume_flow(&self, place: usize, point: &OperatingPoint) -> [f64; 2] {
        let perforation = &self.perforations[place];
        let Inflow { conductance, drawdown, .. } = self.inflow(perforation, point);
        [(conductance.value * perforation.specific_volume).sum(), drawdown.value]
    }

    /// This well and its operating point, if each of its cells' pressures were higher by so much.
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
            let drawdown =
                move |each: &Perforation| each.drawdown::<0>(each.driving_pressure().into(), level, rise.into());
            let all = self.perforations.iter().map(move |each| (each, each.index * drawdown(each).value));
            all.filter(|(_, drive)| has_crossflow || self.sign() * drive > 0.0)
        };
        let produced = flows().fold(ByPhase::ZERO, |sum, (each, drive)| sum + each.production * drive.max(0.0));
        // The fraction of some masses in the well that the injecting connections would take.
        let taken = |masses: ByPhase| -> f64 {
            let injecting = flows().filter(|(_, drive)| *drive < 0.0);
            injecting.map(|(each, drive)| -drive * each.cell::<0>().intake(Duals::constant(masses)).value).sum()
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

    /// The pressure at which its first connection begins to flow its way.
    pub fn opening_pressure(&self) -> f64 {
        self.range_at_rest()[usize::from(self.sign() > 0.0)]
    }

    /// Its pressure is what a gauge would read if the connections were open, whether they are or not.
    pub fn stopped(&self) -> OperatingPoint {
        let [low, high] = self.range_at_rest();
        let at = |rise: f64| self.operating_point(Mode::Stopped, low, rise, true);
        let slack = f64::EPSILON * (low.abs() + high.abs());
        let point = at(root([-slack, high - low + slack], &|rise| -at(rise).rate));
        let has_crossflow = self.control.allows_crossflow && !self.control.is_shut();
        OperatingPoint { rate: 0.0, at_head: point.mixture, has_crossflow, ..point }
    }

    /// The fastest flow that its pressure and all its limits allow. None if no pressure gives its rate.
    pub fn solve(&self) -> Option<OperatingPoint> {
        let sign = self.sign();
        let mut point = self
            .control
            .pressure
            .map(|pressure| self.operating_point(Mode::Pressure, pressure, 0.0, self.control.allows_crossflow));
        let level = self.opening_pressure();
        let is_closed = self.perforations.iter().all(|each| each.index == 0.0);
        let is_against = |point: OperatingPoint| sign * point.rate < 0.0 || sign * (point.level - level) > 0.0;
        if self.control.is_idle() || is_closed || point.is_some_and(is_against) {
            return Some(self.stopped());
        }
        for (number, limit) in self.control.limits.iter().enumerate() {
            let at = |drive: f64| {
                self.operating_point(Mode::Rate(number), level, -sign * drive, self.control.allows_crossflow)
            };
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
}
