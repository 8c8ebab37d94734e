//! Warnings about pressure boundaries that are valid, but whose defaults are unlikely to be what was meant.

use alloc::{format, vec::Vec};

use super::{Connection, WellLayout};
use crate::case::{Condition, Forcing};
use crate::mesh::{dot, length};
use crate::problem::Problem;
use crate::problem::initial_row::{InitialRow, find_phase, whose_pressure};
use crate::{Error, Figure};

/// All ranks call it together, and get the same list.
pub(in crate::problem) fn warnings(problem: &Problem) -> Vec<Error> {
    let mut warnings = Vec::new();
    for (index, forcing) in problem.case.forcings.iter().enumerate() {
        if let Condition::Pressure { phase, hydrostatic, capillary, inflow, plate: None, .. } = &forcing.condition {
            let patch = Patch { problem, index, forcing, capillary, inflow: inflow.as_deref() };
            let given = phase.unwrap_or(problem.phases() - 1);
            warnings.extend(patch.absent_phase(given).or_else(|| patch.half_an_imbibition()));
            warnings.extend(patch.open_top());
            if !crate::FOR_LESSONS && problem.case.initial.equilibrium.is_some() && hydrostatic.density == 0.0 {
                warnings.extend(patch.without_weight());
            }
        }
        if forcing.well().is_some_and(|well| well.phase.is_none()) {
            warnings.extend(absent_at_well(problem, index, forcing));
        }
    }
    warnings.extend(problem.wells().iter().filter_map(|layout| distant_datum(problem, layout)));
    warnings
}

fn distant_datum(problem: &Problem, layout: &WellLayout) -> Option<Error> {
    /// In m.
    const NEAR: f64 = 500.0;
    let forcing = &problem.case.forcings[layout.forcing];
    let nearest = layout.perforations.iter().map(|each| each.depth.abs()).fold(f64::MAX, f64::min);
    let distance = nearest / length(problem.case.gravity);
    let message =
        format!("the datum of `{}` is {} m above or below its nearest connection", forcing.key, Figure(distance));
    (distance > NEAR)
        .then(|| forcing.place.error(message).with_help("a datum is a point in the mesh's coordinates, not a depth"))
}

fn absent_at_well(problem: &Problem, index: usize, forcing: &Forcing) -> Option<Error> {
    let rows = || problem.connections.iter().filter(|each| each.forcing == index).map(|each| each.row);
    let present = find_phase(problem, |phase| rows().any(|row| InitialRow { problem, row }.stands_in(phase)))?;
    let [absent, present] = [problem.phases() - 1, present].map(|phase| &problem.case.phases[phase].name);
    let help = format!(
        "give the well phase = \"{present}\" if you meant the pressure of {present}, or phase = \"{absent}\" to keep this"
    );
    Some(whose_pressure(&forcing.key, absent, present).with_help(help).at(&forcing.place))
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
    fn find(&self, holds: impl Fn(usize, &Connection, InitialRow) -> bool) -> Option<usize> {
        let problem = self.problem;
        let faces = || problem.connections.iter().filter(|connection| connection.forcing == self.index);
        find_phase(problem, |phase| faces().any(|face| holds(phase, face, InitialRow { problem, row: face.row })))
    }

    fn without_weight(&self) -> Option<Error> {
        let problem = self.problem;
        let faces = problem.connections.iter().filter(|connection| connection.forcing == self.index);
        let levels = faces.map(|face| problem.geopotential[face.row] - face.fall);
        let [top, negated_bottom] =
            problem.parallel.max(levels.fold([f64::MIN; 2], |[a, b], at| [a.max(at), b.max(-at)]));
        let message = format!(
            "`{}` has one pressure over a range of heights, so fluid will circulate through it",
            self.forcing.key
        );
        let help = "give it `hydrostatic`; if it spans a contact, give each side a `box` and a `phase` of its own";
        (top + negated_bottom > 1e-6 * top.abs().max(1.0)).then(|| self.forcing.place.error(message).with_help(help))
    }

    fn name(&self, phase: usize) -> &str {
        &self.problem.case.phases[phase].name
    }

    fn others(&self) -> impl Iterator<Item = &Forcing> {
        self.problem.case.forcings.iter().filter(|other| !core::ptr::eq(*other, self.forcing))
    }

    /// The pressure is given for a phase that cannot flow in the rock behind the patch. That of the
    /// phase which can is then set by the capillary curve's end, and not by the user.
    fn absent_phase(&self, given: usize) -> Option<Error> {
        let follows = |phase: usize, cell: InitialRow| self.capillary[phase].is_none() && cell.capillary(phase) != 0.0;
        let stands_in = |phase: usize, cell: InitialRow| !cell.flows(given) && cell.flows(phase);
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
    fn open_top(&self) -> Option<Error> {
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
    fn half_an_imbibition(&self) -> Option<Error> {
        let level = |forcing: &Forcing| forcing.held_pressure().map(|pressure| pressure.0.clone());
        // The largest difference of pressure that drives a flow besides, Pa. A given rate outweighs any suction.
        let own = level(self.forcing)?;
        let differences = |other: Vec<(f64, f64)>| {
            other.iter().flat_map(|a| own.iter().map(|b| (a.1 - b.1).abs())).fold(0.0, f64::max)
        };
        let drive = self.others().map(|other| level(other).map_or(f64::INFINITY, differences)).fold(0.0, f64::max);
        let highest = |level: &[(f64, f64)]| level.iter().map(|step| step.1).fold(f64::MIN, f64::max);
        let is_outlet = self.others().filter_map(level).any(|other| highest(&other) > highest(&own));
        let displaces = |phase: usize, cell: InitialRow| {
            (0..self.problem.phases()).any(|other| other != phase && cell.flows(other))
        };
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
