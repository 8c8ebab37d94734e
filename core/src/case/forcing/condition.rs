//! An open patch, a source or a well, as the case gives it.

use alloc::{format, string::String, sync::Arc, vec::Vec};

use super::stage::Stage;
use super::well::Well;
use crate::Place;
use crate::case::concentration;
use crate::case::hydrostatic::{Datum, Hydrostatic};
use crate::case::phases::Phases;
use crate::case::reader::{Item, Result, Section};
use crate::case::schedule::Schedule;
use crate::case::selection::Selection;

/// An open patch, a source or a well.
#[derive(Clone)]
pub(crate) struct Forcing {
    pub name: String,
    pub key: String,
    pub place: Place,
    pub site: Site,
    pub condition: Condition,
    /// Whether an inlet's faces have one pressure, and not one flux, if the case says.
    pub end_plate: Option<bool>,
    /// In what enters, for each [carried](Phases::carried) substance; empty if the case gives none.
    pub concentrations: Vec<Option<Schedule>>,
    pub holds_concentration: bool,
}

impl crate::Case {
    /// The names of the wells.
    pub fn wells(&self) -> impl Iterator<Item = &str> {
        self.forcings.iter().filter(|forcing| forcing.well().is_some()).map(|forcing| forcing.name.as_str())
    }

    /// The lowest pressure that a boundary is held at when the run starts, Pa.
    pub(crate) fn lowest_held_pressure(&self) -> Option<f64> {
        self.forcings.iter().filter_map(|forcing| Some(forcing.held_pressure()?.after(0.0))).reduce(f64::min)
    }
}

impl Forcing {
    pub(super) fn new(item: &Item, name: String, site: Site, condition: Condition) -> Self {
        let (key, place) = (item.path.clone(), item.place());
        Self {
            name,
            key,
            place,
            site,
            condition,
            end_plate: None,
            concentrations: Vec::new(),
            holds_concentration: false,
        }
    }

    /// With the concentrations that `section` gives, whose phases must be able to enter.
    pub(super) fn carrying(self, section: &Section, phases: &Phases) -> Result<Self> {
        let forcing = Self { concentrations: concentration::read(section, phases, Schedule::read)?, ..self };
        let enters =
            |phase: usize| forcing.holds_concentration || forcing.held_pressure().is_some() || forcing.injects(phase);
        let given =
            phases.carried().zip(phases.carriers()).zip(&forcing.concentrations).filter(|(_, each)| each.is_some());
        let Some((name, phase)) = given.map(|(named, _)| named).find(|&(_, phase)| !enters(phase)) else {
            return Ok(forcing);
        };
        let error =
            section.require("concentration")?.error(format!("has {name}, but no {} enters there", phases[phase].name));
        Err(error.with_help("inject the phase that carries it, or give the tracer the `phase` that is injected"))
    }

    pub fn surface(&self) -> Option<&Surface> {
        if let Condition::Pressure { surface, .. } = &self.condition { surface.as_ref() } else { None }
    }

    /// Whether the history reports what runs off it.
    pub fn is_atmosphere(&self) -> bool {
        matches!(self.surface(), Some(Surface::Atmosphere { .. }))
    }

    pub fn concentration(&self, index: usize) -> Option<&Schedule> {
        self.concentrations.get(index)?.as_ref()
    }

    /// A well's; none for any other.
    pub fn stages(&self) -> &[Stage] {
        self.well().map_or(&[], |well| &well.stages)
    }

    /// The times at which any of its schedules changes.
    pub fn changes(&self) -> impl Iterator<Item = f64> {
        self.condition.changes().into_iter().chain(
            self.concentrations
                .iter()
                .flatten()
                .chain(self.surface().map(Surface::schedule))
                .flat_map(Schedule::changes),
        )
    }

    pub fn is_patch(&self) -> bool {
        matches!(self.site, Site::Patch(..))
    }

    pub fn well(&self) -> Option<&Well> {
        if let Condition::Well(well) = &self.condition { Some(&**well) } else { None }
    }

    /// Whether the history reports its pressure.
    pub fn has_gauge(&self) -> bool {
        self.is_patch() || self.well().is_some()
    }

    /// Whether it is an inlet behind an end plate. By default a pump's rate is, and a velocity is not.
    pub fn has_end_plate(&self) -> bool {
        let Condition::Injection(rates) = &self.condition else { return false };
        let is_pumped = rates.iter().flatten().all(|(measure, _)| matches!(measure, Measure::Rate | Measure::MassRate));
        self.end_plate.unwrap_or(self.is_patch() && is_pumped)
    }

    /// Whether it ever brings this phase in at a rate, or through a well.
    pub fn injects(&self, phase: usize) -> bool {
        match &self.condition {
            Condition::Injection(rates) => rates[phase].is_some(),
            Condition::Well(well) => well.stages.iter().any(|stage| stage.injected == Some(phase)),
            Condition::Pressure { surface: Some(Surface::Atmosphere { water, rain }), .. } => {
                *water == phase && rain.0.iter().any(|&(_, rain)| rain > 0.0)
            }
            Condition::Withdrawal(_) | Condition::Pressure { .. } => false,
        }
    }

    /// Whether it never takes anything out.
    pub fn only_injects(&self) -> bool {
        match &self.condition {
            Condition::Injection(_) => true,
            Condition::Well(well) => well.stages.iter().all(|stage| stage.injected.is_some() || stage.is_shut()),
            Condition::Withdrawal(_) | Condition::Pressure { .. } => false,
        }
    }

    /// What a map calls it. A patch at a pressure is an inlet or an outlet only by the run's flows.
    pub fn role(&self) -> &'static str {
        match self.condition {
            Condition::Injection(_) if self.is_patch() => "inlet",
            Condition::Injection(_) => "injector",
            Condition::Well(ref well) if well.stages.iter().any(|stage| stage.injected.is_some()) => "injector",
            Condition::Withdrawal(_) | Condition::Well(_) => "producer",
            Condition::Pressure { plate: Some(_), .. } => "plate",
            Condition::Pressure { .. } => "open",
        }
    }

    /// Whether it is open, with the rock's own capillary pressure outside.
    pub fn lacks_end_effect(&self) -> bool {
        matches!(&self.condition, Condition::Pressure { capillary, .. } if capillary.iter().flatten().all(Option::is_none))
    }

    /// Of a pressure boundary, these three are as the case gives them.
    pub fn hydrostatic(&self) -> Option<&Hydrostatic> {
        if let Condition::Pressure { hydrostatic, .. } = &self.condition { hydrostatic.as_ref() } else { None }
    }

    /// Each point at which it gives a pressure, and that pressure at the start; `f64::MAX` stands for a well's.
    pub fn datums(&self) -> impl Iterator<Item = (&Datum, f64)> {
        let column = self.hydrostatic().filter(|column| column.density != 0.0).zip(self.held_pressure());
        let of_well = self.well().into_iter();
        let of_well = of_well.flat_map(|well| well.stages.iter().flat_map(|stage| &stage.datum).chain(&well.datum));
        let of_column = column.map(|(column, pressure)| (&column.datum, pressure.after(0.0)));
        of_column.into_iter().chain(of_well.map(|datum| (datum, f64::MAX)))
    }

    pub fn named_phase(&self) -> Option<usize> {
        if let Condition::Pressure { phase, .. } = self.condition { phase } else { None }
    }

    pub fn inflow(&self) -> Option<&[f64]> {
        if let Condition::Pressure { inflow, .. } = &self.condition { inflow.given() } else { None }
    }

    /// The absolute pressure that it imposes, if it does, Pa.
    pub fn held_pressure(&self) -> Option<&Schedule> {
        if let Condition::Pressure { pressure, .. } = &self.condition { Some(pressure) } else { None }
    }
}

#[derive(Clone)]
pub(crate) enum Site {
    /// With the corners of the box that holds its part of the patch, if it has not all.
    Patch(usize, Option<[[f64; 3]; 2]>),
    Cells(Selection),
    Point([f64; 3]),
    /// Its condition says where.
    Well,
}

#[derive(Clone)]
pub(crate) enum Condition {
    /// For each phase, what enters.
    Injection(Vec<Option<(Measure, Schedule)>>),
    /// A volume rate of all phases together.
    Withdrawal(Schedule),
    Well(Arc<Well>),
    Pressure {
        pressure: Schedule,
        /// These three are as the case gives them. Their defaults depend on the cells behind the patch.
        hydrostatic: Option<Hydrostatic>,
        phase: Option<usize>,
        /// For each phase, its capillary pressure outside, unless that follows the cell's.
        capillary: Option<Vec<Option<f64>>>,
        inflow: Inflow,
        /// If a porous plate passes only `phase`: its thickness over its permeability, 1/m.
        plate: Option<f64>,
        /// What completes it, if it is given in a hydrologist's terms.
        surface: Option<Surface>,
    },
}

#[derive(Clone)]
pub(crate) enum Surface {
    /// The open air. Rain, in m/s, is of this phase.
    Atmosphere { water: usize, rain: Schedule },
    /// Rock like the cell's lies outside, with its water at rest at this head, m.
    Head(Schedule),
}

impl Surface {
    pub fn schedule(&self) -> &Schedule {
        let (Self::Atmosphere { rain: schedule, .. } | Self::Head(schedule)) = self;
        schedule
    }
}

/// The saturations of what enters through a pressure boundary.
#[derive(Clone, PartialEq)]
pub(crate) enum Inflow {
    Unsaid,
    /// The saturations of the cell behind each face, at time 0.
    Initial,
    Given(Vec<f64>),
}

impl Inflow {
    pub fn given(&self) -> Option<&[f64]> {
        if let Self::Given(saturations) = self { Some(saturations) } else { None }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Measure {
    DarcyVelocity,
    InterstitialVelocity,
    Rate,
    MassRate,
}

impl Condition {
    fn changes(&self) -> Vec<f64> {
        match self {
            Self::Injection(rates) => rates.iter().flatten().flat_map(|(_, schedule)| schedule.changes()).collect(),
            Self::Withdrawal(schedule) | Self::Pressure { pressure: schedule, .. } => schedule.changes().collect(),
            Self::Well(well) => well.changes(),
        }
    }
}
