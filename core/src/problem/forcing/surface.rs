//! What lies outside the faces that are open to the atmosphere, or held at a head.

use alloc::format;

use super::column::Face;
use super::outside::{pure, relperms};
use super::{Connection, Outside};
use crate::Error;
use crate::case::{Forcing, HeadScale, Surface};
use crate::laws::bracket;
use crate::mesh::{dot, length, plus_scaled};
use crate::problem::Problem;

/// Completes the faces of such a boundary, which are bathed in one phase so far. All ranks call it together.
pub(super) fn complete(
    problem: &Problem,
    forcing: &Forcing,
    surface: &Surface,
    faces: &mut [Face],
) -> Result<(), Error> {
    let (gravity, heads) = (problem.case.gravity, problem.case.heads);
    let Surface::Atmosphere { water, .. } = *surface else {
        faces.iter_mut().for_each(|face| problem.hold_head(&mut face.connection, surface.schedule().after(0.0)));
        return Ok(());
    };
    for Face { connection, area, centre } in &mut *faces {
        connection.head = problem.air_pressure(-dot(gravity, *centre)) - heads.atmosphere;
        connection.outside.relperm[water] = relperms(problem, connection.row, &pure(water))[water];
        let upward = if gravity == [0.0; 3] { 1.0 } else { -dot(gravity, *area) / (heads.gravity * length(*area)) };
        connection.outside.catchment = connection.area * upward.max(0.0);
    }
    let catches =
        problem.parallel.any(faces.iter().any(|face| face.connection.outside.catchment > 1e-9 * face.connection.area));
    if forcing.injects(water) && !catches {
        let error = forcing.place.error(format!("`{}` has `rain`, but none of it faces up", forcing.key));
        return Err(error.with_help("give the rain to the top patch, and check the direction of `gravity`"));
    }
    Ok(())
}

impl Problem {
    /// At a geopotential, Pa. One column of air stands outside all boundaries, so that no wind blows through the rock. It
    /// has the atmosphere's pressure at the initial water table, or else at the top of the mesh.
    fn air_pressure(&self, level: f64) -> f64 {
        let (case, HeadScale { water, air, atmosphere, .. }) = (&self.case, self.case.heads);
        let Some(air) = air else { return atmosphere };
        let contact = case.initial.equilibrium.as_ref().and_then(|start| start.contacts[water].or(start.contacts[air]));
        let datum = contact.map_or(self.mesh.geopotentials(case.gravity)[1], |(point, _)| -dot(case.gravity, point));
        case.phases[air].density.pressure_below(atmosphere, datum - level)
    }

    /// Puts rock like a connection's own outside it, with its water at rest at this head, under any air.
    fn hold_head(&self, connection: &mut Connection, head: f64) {
        let (case, HeadScale { water, air, gravity, atmosphere }) = (&self.case, self.case.heads);
        let centre = self.mesh.centre(self.cell_of[connection.row] as usize);
        let level = -dot(case.gravity, plus_scaled(centre, 1.0, connection.offset));
        let pressure = case.phases[water].density.pressure_below(atmosphere, gravity * head - level);
        let (curves, reference) = (self.medium.rocks.drainage(connection.row), self.phases() - 1);
        let mut saturation = pure(water);
        let mut suction = None;
        if let Some(air) = air {
            let wetted = |own: f64| core::array::from_fn(|a| if a == air { 1.0 - own } else { own * saturation[a] });
            let by_curves = |all: [f64; _]| curves.capillary(water, &all) - curves.capillary(air, &all);
            let (wanted, at_entry) = (self.air_pressure(level) - pressure, by_curves(saturation));
            if wanted > at_entry {
                saturation = wetted(bracket(0.0, 1.0, |own| by_curves(wetted(own)) >= wanted)[0]);
            }
            suction = Some((air, wanted.max(at_entry)));
        }
        let mut capillary = core::array::from_fn(|a| (a < reference).then(|| curves.capillary(a, &saturation)));
        // Beyond the curves' reach, the air still has its own pressure.
        match suction {
            Some((air, suction)) if water < reference => {
                capillary[water] = Some(capillary[air].unwrap_or(0.0) + suction)
            }
            Some((air, suction)) => capillary[air] = Some(-suction),
            None => {}
        }
        connection.head = pressure - atmosphere;
        connection.outside = Outside {
            capillary,
            saturation,
            relperm: relperms(self, connection.row, &saturation),
            ..connection.outside
        };
    }

    /// Sets each boundary with a head to its value during a step that starts at `time`.
    pub(in crate::problem) fn hold_heads_after(&mut self, time: f64) {
        for (index, forcing) in self.case.forcings.iter().enumerate() {
            let Some(Surface::Head(schedule)) = forcing.surface() else { continue };
            if self.connections.heads[index].replace(schedule.after(time)) == Some(schedule.after(time)) {
                continue;
            }
            let mut all = core::mem::take(&mut self.connections.all);
            all.iter_mut()
                .filter(|each| each.forcing == index)
                .for_each(|each| self.hold_head(each, schedule.after(time)));
            self.connections.all = all;
        }
    }
}
