//! Warnings about cases that are valid, but whose defaults are unlikely to be what was meant.

use alloc::{format, vec::Vec};

use super::rock::LEAST_PERMEABILITY;
use super::{Connection, EXTREME_CONTRAST, Problem};
use crate::case::{Condition, Forcing};
use crate::mesh::{dot, length};
use crate::{Figure, InputError};

/// A phase with less relative permeability than this is as good as absent.
const TRACE_RELPERM: f64 = 1e-6;

/// All ranks call it together, and get the same list.
pub(super) fn warnings(problem: &Problem) -> Vec<InputError> {
    let mut warnings = Vec::from_iter(
        [initial_phase(problem), least_permeability(problem), extreme_contrast(problem)].into_iter().flatten(),
    );
    for (index, forcing) in problem.case.forcings.iter().enumerate() {
        if let Condition::Pressure { phase, capillary, inflow, .. } = &forcing.condition {
            let patch = Patch { problem, index, forcing, capillary, inflow: inflow.as_deref() };
            warnings.extend(
                patch.absent_phase(phase.unwrap_or(problem.phases() - 1)).or_else(|| patch.half_an_imbibition()),
            );
            warnings.extend(patch.open_top());
        }
    }
    warnings
}

/// A row at time 0.
#[derive(Clone, Copy)]
struct Initial<'a> {
    problem: &'a Problem,
    row: usize,
}

impl Initial<'_> {
    fn saturation(self, phase: usize) -> f64 {
        self.problem.initial.saturation[self.row * self.problem.phases() + phase]
    }

    fn flows(self, phase: usize) -> bool {
        self.problem.curves_of(self.row, phase).relperm.at(self.saturation(phase)).value > TRACE_RELPERM
    }

    fn capillary(self, phase: usize) -> f64 {
        self.problem.capillary(self.problem.curves_of(self.row, phase), self.row, self.saturation(phase)).value
    }

    /// Whether a phase flows here at a pressure of its own, without the reference phase.
    fn stands_in(self, phase: usize) -> bool {
        !self.flows(self.problem.phases() - 1) && self.flows(phase) && self.capillary(phase) != 0.0
    }
}

/// The first phase of which `holds` is true on any rank.
fn find_phase(problem: &Problem, holds: impl Fn(usize) -> bool) -> Option<usize> {
    (0..problem.phases()).find(|&phase| problem.parallel.any(holds(phase)))
}

fn whose_pressure(key: &str, absent: &str, present: &str) -> InputError {
    InputError::new(format!(
        "`{key}.pressure` is taken as that of {absent}, which is absent or cannot flow there; \
         that of {present} differs from it by the capillary pressure"
    ))
}

/// Where nothing is compressible, the initial pressure is forgotten in the first step.
fn initial_phase(problem: &Problem) -> Option<InputError> {
    let initial = &problem.case.initial;
    if initial.phase.is_some() || !problem.is_compressible() {
        return None;
    }
    let present =
        find_phase(problem, |phase| (0..problem.rows()).any(|row| Initial { problem, row }.stands_in(phase)))?;
    let [absent, present] = [problem.phases() - 1, present].map(|phase| &problem.case.phases[phase].name);
    let help = format!(
        "give phase = \"{present}\" to [initial] if you meant the pressure of {present}, or phase = \"{absent}\" to keep this"
    );
    Some(whose_pressure("initial", absent, present).with_help(help).at(&initial.pressure.place))
}

fn least_permeability(problem: &Problem) -> Option<InputError> {
    let is_raised =
        |&cell: &u32| problem.rock.permeability(cell as usize).iter().any(|&k| k > 0.0 && k < LEAST_PERMEABILITY);
    problem.parallel.any(problem.cell_of.iter().any(is_raised)).then(|| {
        let message = format!("a permeability under {} m2 is taken as that much", Figure(LEAST_PERMEABILITY));
        InputError::new(message).with_help("give 0 for rock that passes nothing")
    })
}

fn extreme_contrast(problem: &Problem) -> Option<InputError> {
    problem.has_extreme_contrast.then(|| {
        let message = format!(
            "some faces are over {} times tighter than others, which double precision cannot resolve: \
             the flow through them, and the pressure of rock that they enclose, may be wrong",
            Figure(EXTREME_CONTRAST)
        );
        InputError::new(message).with_help("give a permeability of 0 to rock that passes nothing")
    })
}

/// A pressure boundary.
struct Patch<'a> {
    problem: &'a Problem,
    index: usize,
    forcing: &'a Forcing,
    capillary: &'a [Option<f64>],
    inflow: Option<&'a [f64]>,
}

impl Patch<'_> {
    /// The first phase of which `holds` is true at any face.
    fn find(&self, holds: impl Fn(usize, &Connection, Initial) -> bool) -> Option<usize> {
        let problem = self.problem;
        let faces = || problem.connections.iter().filter(|connection| connection.forcing == self.index);
        find_phase(problem, |phase| faces().any(|face| holds(phase, face, Initial { problem, row: face.row })))
    }

    fn name(&self, phase: usize) -> &str {
        &self.problem.case.phases[phase].name
    }

    fn others(&self) -> impl Iterator<Item = &Forcing> {
        self.problem.case.forcings.iter().filter(|other| !core::ptr::eq(*other, self.forcing))
    }

    /// The pressure is given for a phase that cannot flow in the rock behind the patch. That of the
    /// phase which can is then set by the capillary curve's end, and not by the user.
    fn absent_phase(&self, given: usize) -> Option<InputError> {
        let follows = |phase: usize, cell: Initial| self.capillary[phase].is_none() && cell.capillary(phase) != 0.0;
        let stands_in = |phase: usize, cell: Initial| !cell.flows(given) && cell.flows(phase);
        let present =
            self.find(|phase, _, cell| stands_in(phase, cell) && (follows(phase, cell) || follows(given, cell)))?;
        let wetting = self.find(|phase, _, cell| [present, given].contains(&phase) && follows(phase, cell))?;
        let key = &self.forcing.key;
        let is_fed = self.inflow.is_some_and(|inflow| inflow[given] > 0.0);
        let [given, present, wetting] = [given, present, wetting].map(|phase| self.name(phase));
        let fixed = format!("capillary_pressure = {{ {wetting} = 0 }}");
        let help = if is_fed {
            format!("add {fixed} to [{key}], so that both phases have this pressure outside")
        } else {
            format!(
                "give phase = \"{present}\" to [{key}] if you meant the pressure of {present}, or {fixed} for an open face \
                 such as a core holder's outlet; to feed {given} in, add inflow = {{ {given} = 1 }} to that"
            )
        };
        Some(whose_pressure(key, given, present).with_help(help).at(&self.forcing.place))
    }

    /// An open top with no `inflow` lets the rock's own mixture in, so it never drains.
    fn open_top(&self) -> Option<InputError> {
        let problem = self.problem;
        let gravity = self.problem.case.gravity;
        let only_injection = self.others().all(|other| matches!(other.condition, Condition::Injection(_)));
        // The only way out of a flood takes nothing in.
        if self.inflow.is_some() || (only_injection && self.others().next().is_some()) {
            return None;
        }
        let lightest = (0..problem.phases())
            .min_by(|&a, &b| problem.fluids[a].density.rho0.total_cmp(&problem.fluids[b].density.rho0))?;
        let faces_up = |face: &Connection| -dot(gravity, face.offset) > 0.7 * length(gravity) * length(face.offset);
        let heavy = self.find(|phase, face, cell| {
            faces_up(face)
                && cell.flows(phase)
                && problem.fluids[phase].density.rho0 > problem.fluids[lightest].density.rho0
        })?;
        let key = &self.forcing.key;
        let heavy = self.name(heavy);
        let lightest = self.name(lightest);
        let message = format!(
            "`{key}` is an open top with no `inflow`, so it feeds in what the rock held at the start, {heavy} included"
        );
        let help = format!(
            "give inflow = {{ {lightest} = 1 }} to let the rock drain, or inflow = {{ {heavy} = 1 }} if {heavy} stands above it"
        );
        Some(self.forcing.place.error(message).with_help(help))
    }

    /// Suction draws a phase in only if it is there outside and its capillary pressure there is fixed.
    fn half_an_imbibition(&self) -> Option<InputError> {
        let level = |forcing: &Forcing| match &forcing.condition {
            Condition::Pressure { pressure, .. } => Some(pressure.0.clone()),
            _ => None,
        };
        // The largest difference of pressure that drives a flow besides, Pa. A given rate outweighs any suction.
        let own = level(self.forcing)?;
        let differences = |other: Vec<(f64, f64)>| {
            other.iter().flat_map(|a| own.iter().map(|b| (a.1 - b.1).abs())).fold(0.0, f64::max)
        };
        let drive = self.others().map(|other| level(other).map_or(f64::INFINITY, differences)).fold(0.0, f64::max);
        let highest = |level: &[(f64, f64)]| level.iter().map(|step| step.1).fold(f64::MIN, f64::max);
        let is_outlet = self.others().filter_map(level).any(|other| highest(&other) > highest(&own));
        let displaces =
            |phase: usize, cell: Initial| (0..self.problem.phases()).any(|other| other != phase && cell.flows(other));
        let wetting = self.find(|phase, _, cell| {
            let is_half = match (self.inflow, self.capillary[phase]) {
                (Some(inflow), None) => inflow[phase] > cell.saturation(phase),
                (None, Some(_)) => !is_outlet,
                _ => false,
            };
            is_half && displaces(phase, cell) && cell.capillary(phase) - self.capillary[phase].unwrap_or(0.0) > drive
        })?;
        let key = &self.forcing.key;
        let wetting = self.name(wetting);
        let (given, missing, value) = if self.inflow.is_some() {
            ("inflow", "capillary_pressure", 0)
        } else {
            ("capillary_pressure", "inflow", 1)
        };
        let message = format!(
            "`{key}` has `{given}` but no `{missing}` for {wetting}, so the rock will not imbibe it freely there"
        );
        let help = format!("for a face that is bathed in {wetting}, add {missing} = {{ {wetting} = {value} }}");
        Some(self.forcing.place.error(message).with_help(help))
    }
}
