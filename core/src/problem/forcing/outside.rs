//! What lies outside a pressure boundary, where the case does not say.
//!
//! A boundary is a cut through rock that goes on, and holds what the cell behind each face held at the start. It is an
//! open face, with one pressure for all phases outside, where it is bathed in a phase that wets the rock or that
//! must first break into it. The lightest phase lies over a top, and the densest under a bottom that its contact reaches.

use alloc::{format, string::String, vec::Vec};

use super::column::{self, Face};
use super::{Connection, Outside};
use crate::case::{Condition, Forcing, Inflow};
use crate::mesh::{dot, length, minus};
use crate::problem::flowing::{flowing_phase, flows};
use crate::problem::{Problem, RowSaturations};
use crate::units::ATMOSPHERE;
use crate::{Error, Figure, MAX_PHASES};

/// A patch is a top if the mean of its normals has this fraction along the vertical.
const STEEPEST_TOP: f64 = 0.7;

/// A cell at time 0.
#[derive(Clone, Copy)]
struct Cell<'a> {
    problem: &'a Problem,
    row: usize,
}

impl Cell<'_> {
    fn saturations(self) -> RowSaturations {
        self.problem.initial.saturations(self.row)
    }

    fn flows(self, phase: usize) -> bool {
        flows(self.problem.medium.rocks.drainage(self.row), &self.saturations(), phase)
    }

    fn capillary(self, phase: usize, saturations: &[f64]) -> f64 {
        self.problem.medium.rocks.drainage(self.row).capillary(phase, saturations)
    }

    /// Whether this rock, were it full of another phase, would suck this one in.
    fn is_wetted_by(self, phase: usize) -> bool {
        (0..self.problem.phases())
            .any(|other| self.capillary(phase, &pure(other)) > self.capillary(other, &pure(other)))
    }
}

pub(super) fn pure(phase: usize) -> [f64; MAX_PHASES] {
    core::array::from_fn(|each| f64::from(each == phase))
}

/// Completes the connections of a pressure boundary's faces. All ranks call it together.
pub(super) fn complete(problem: &Problem, forcing: &Forcing, faces: &mut [Face]) -> Result<(), Error> {
    let Condition::Pressure { phase, capillary, inflow, .. } = &forcing.condition else { return Ok(()) };
    let lying = match facing(problem, faces) {
        _ if *inflow != Inflow::Unsaid => None,
        Facing::Up => phase_above(problem, forcing, faces).map(pure),
        Facing::Down => phase_below(problem, faces).filter(|_| phase.is_none() && capillary.is_none()).map(pure),
        Facing::Sideways => None,
    };
    let entering = inflow.given().or(lying.as_ref().map(|lying| &lying[..problem.phases()]));
    let mut is_bath = false;
    for Face { connection, .. } in &mut *faces {
        let cell = Cell { problem, row: connection.row };
        let initial = cell.saturations();
        let saturations = entering.unwrap_or(&initial);
        let flowing = flowing_phase(problem.medium.rocks.drainage(cell.row), saturations);
        is_bath |= entering.is_some() && !cell.flows(flowing);
        connection.outside = Outside {
            phase: phase.unwrap_or(flowing),
            entry_pressure: 0.0,
            capillary: match capillary {
                Some(given) => core::array::from_fn(|a| given.get(a).copied().flatten()),
                None => entering.map_or([None; _], |entering| capillary_outside(cell, entering)),
            },
            saturation: core::array::from_fn(|a| saturations.get(a).copied().unwrap_or(0.0)),
            relperm: relperms(problem, cell.row, saturations),
            catchment: 0.0,
            is_rock: entering.is_none(),
            is_outlet: inflow.given().is_none() && capillary.iter().flatten().any(|&given| given == Some(0.0)),
        };
    }
    column::continue_outside(problem, forcing, faces, problem.parallel.any(is_bath));
    if phase.is_none() && entering.is_none() && capillary.iter().flatten().all(Option::is_none) {
        faces.iter_mut().for_each(|face| await_flood(problem, forcing, &mut face.connection));
    }
    match capillary {
        Some(capillary) if *inflow == Inflow::Unsaid && lying.is_none() => {
            refuse_unnamed_bath(problem, forcing, capillary, faces)
        }
        _ => Ok(()),
    }
}

/// A flood's outlet lets a phase that does not wet the rock out at its entry pressure. Were it to hold the pressure of
/// the phase that is being drained, it would hold the flood back as a porous plate does.
fn await_flood(problem: &Problem, outlet: &Forcing, connection: &mut Connection) {
    let (cell, resident) = (Cell { problem, row: connection.row }, connection.outside.phase);
    let is_fed = |phase: usize, inlet: &Forcing| match inlet.inflow() {
        Some(inflow) => {
            inflow[phase] > 0.0 && pressures(inlet).map(|[_, high]| high) > pressures(outlet).map(|[low, _]| low)
        }
        None => inlet.is_patch() && inlet.injects(phase),
    };
    let entry_pressure =
        |phase: usize| cell.capillary(resident, &cell.saturations()) - cell.capillary(phase, &cell.saturations());
    let invades = |&phase: &usize| {
        !cell.flows(phase) && entry_pressure(phase) >= 0.0 && others(problem, outlet).any(|inlet| is_fed(phase, inlet))
    };
    if let Some(phase) = (0..problem.phases()).rev().find(invades).filter(|_| cell.is_wetted_by(resident)) {
        connection.outside = Outside { phase, entry_pressure: entry_pressure(phase), ..connection.outside };
    }
}

/// The lowest and the highest that a boundary is ever held at, Pa.
fn pressures(forcing: &Forcing) -> Option<[f64; 2]> {
    let steps = forcing.held_pressure()?.0.iter();
    Some(steps.fold([f64::MAX, f64::MIN], |[low, high], step| [low.min(step.1), high.max(step.1)]))
}

pub(super) fn relperms(problem: &Problem, row: usize, saturations: &[f64]) -> [f64; MAX_PHASES] {
    core::array::from_fn(|a| {
        if a < problem.phases() { problem.medium.rocks.drainage(row).relperm(a, saturations) } else { 0.0 }
    })
}

/// Where `entering` lies outside a cell. A mixture that is wetter than the cell stands in rock like the cell's.
fn capillary_outside(cell: Cell, entering: &[f64]) -> [Option<f64>; MAX_PHASES] {
    let reference = cell.problem.phases() - 1;
    let each = |value: &dyn Fn(usize) -> f64| core::array::from_fn(|a| (a < reference).then(|| value(a)));
    let has_curves = (0..=reference).any(|a| cell.is_wetted_by(a));
    match entering.iter().position(|&saturation| saturation == 1.0) {
        Some(phase) if cell.is_wetted_by(phase) || (has_curves && !cell.flows(phase)) => each(&|_| 0.0),
        None if (0..=reference).any(|a| cell.is_wetted_by(a) && entering[a] > cell.saturations()[a]) => {
            each(&|a| cell.capillary(a, entering))
        }
        _ => [None; _],
    }
}

enum Facing {
    Up,
    Down,
    Sideways,
}

fn facing(problem: &Problem, faces: &[Face]) -> Facing {
    let gravity = problem.case.gravity;
    let add = |[upward, all]: [f64; 2], face: &Face| [upward - dot(gravity, face.area), all + length(face.area)];
    match problem.parallel.sum(faces.iter().fold([0.0; 2], add)) {
        [upward, all] if upward.abs() <= STEEPEST_TOP * length(gravity) * all => Facing::Sideways,
        [upward, _] if upward > 0.0 => Facing::Up,
        _ => Facing::Down,
    }
}

/// From the lightest.
fn by_density(problem: &Problem) -> Vec<usize> {
    let mut phases: Vec<usize> = (0..problem.phases()).collect();
    phases.sort_by(|&a, &b| problem.medium.fluids[a].density.rho0.total_cmp(&problem.medium.fluids[b].density.rho0));
    phases
}

/// The lightest phase. But one that is not in the rock there is not drawn in by an outlet, and does not lie over rock
/// that has it from elsewhere, unless it is the open air.
fn phase_above(problem: &Problem, forcing: &Forcing, faces: &[Face]) -> Option<usize> {
    let lightest = by_density(problem)[0];
    let flows_in = |row: usize| Cell { problem, row }.flows(lightest);
    let is_there = problem.parallel.any(faces.iter().any(|face| flows_in(face.connection.row)));
    let is_only_outlet =
        others(problem, forcing).all(Forcing::only_injects) && others(problem, forcing).next().is_some();
    let brings_it =
        |other: &Forcing| other.injects(lightest) || other.inflow().is_some_and(|inflow| inflow[lightest] > 0.0);
    let is_from_elsewhere = problem.parallel.any((0..problem.rows()).any(flows_in))
        || problem.case.phases[lightest].is_co2()
        || others(problem, forcing).any(brings_it);
    let is_open_air =
        problem.case.phases[lightest].is_gas() && pressures(forcing).is_some_and(|[low, _]| low < 2.0 * ATMOSPHERE);
    (is_there || (!is_only_outlet && (is_open_air || !is_from_elsewhere))).then_some(lightest)
}

/// The densest phase, if its free level is no lower than the patch.
fn phase_below(problem: &Problem, faces: &[Face]) -> Option<usize> {
    let densest = *by_density(problem).last()?;
    let contact = problem.case.initial.equilibrium.as_ref()?.contacts[densest];
    let (level, _) = contact.filter(|&(_, capillary)| capillary == 0.0)?;
    let gravity = problem.case.gravity;
    let is_above =
        |face: &Face| dot(gravity, minus(level, face.centre)) > 1e-6 * dot(gravity, face.connection.offset).abs();
    (!problem.parallel.any(faces.iter().any(is_above))).then_some(densest)
}

/// What a pressure boundary has turned out to hold, in words. All ranks call it together.
pub(super) fn describe(problem: &Problem, forcing: usize) -> String {
    let own = || problem.connections.iter().filter(|connection| connection.forcing == forcing);
    let phases = |holds: &dyn Fn(&Outside, usize) -> bool| {
        let found = (0..problem.phases()).filter(|&a| problem.parallel.any(own().any(|each| holds(&each.outside, a))));
        found.map(|a| problem.case.phases[a].name.as_str()).collect::<Vec<_>>().join(" or ")
    };
    let [held, entering, fixed] = [
        phases(&|outside, a| outside.phase == a),
        phases(&|outside, a| outside.relperm[a] > 0.0),
        phases(&|outside, a| outside.capillary[a].is_some()),
    ];
    let kind = if fixed.is_empty() { "a cut through rock" } else { "an open face" };
    let [least, most] = problem.parallel.range(own().map(|connection| connection.head)).map(Figure);
    let column = if least.0 < most.0 { format!("; its column adds from {least} to {most} Pa") } else { String::new() };
    format!("{kind}, at the pressure of {held}; {entering} may enter{column}")
}

fn others<'a>(problem: &'a Problem, forcing: &'a Forcing) -> impl Iterator<Item = &'a Forcing> {
    problem.case.forcings.iter().filter(move |other| !core::ptr::eq(*other, forcing))
}

/// A face with a capillary pressure and no `inflow` is taken for a flood's outlet. Without a flood that outweighs the
/// rock's suction, all depends on what it is bathed in.
fn refuse_unnamed_bath(
    problem: &Problem,
    forcing: &Forcing,
    capillary: &[Option<f64>],
    faces: &[Face],
) -> Result<(), Error> {
    let Some([_, own]) = pressures(forcing).filter(|_| problem.case.centrifuge.is_none()) else { return Ok(()) };
    // The pressure that drives a flood from this face, Pa. A given rate outweighs any suction.
    let drive_towards = |other: &Forcing| match pressures(other) {
        Some([low, high]) if high <= own => own - low,
        _ => f64::INFINITY,
    };
    let drive = others(problem, forcing).map(drive_towards).fold(0.0, f64::max);
    let would_imbibe = |phase: usize, connection: &Connection| {
        let cell = Cell { problem, row: connection.row };
        let suction = capillary[phase].map(|outside| cell.capillary(phase, &cell.saturations()) - outside);
        suction > Some(drive) && (0..problem.phases()).any(|other| other != phase && cell.flows(other))
    };
    let is_fed_elsewhere =
        |phase: usize| others(problem, forcing).any(|other| other.inflow().is_some_and(|fed| fed[phase] == 1.0));
    let sucked: Vec<usize> = (0..problem.phases())
        .filter(|&phase| problem.parallel.any(faces.iter().any(|face| would_imbibe(phase, &face.connection))))
        .collect();
    let Some(phase) = sucked.into_iter().find(|&phase| !is_fed_elsewhere(phase)) else { return Ok(()) };
    let name = &problem.case.phases[phase].name;
    let message =
        format!("`{}` does not say what lies outside it, and the rock would imbibe {name} there", forcing.key);
    let help = format!(
        "if it is bathed in {name}, add inflow = {{ {name} = 1 }}; if it is only an outlet, inflow = \"initial\""
    );
    Err(forcing.place.error(message).with_help(help))
}
