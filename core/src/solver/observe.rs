//! What instruments would read in a state: rates and pressures at the openings, and velocities.

use alloc::{vec, vec::Vec};

use super::Conditions;
use super::flux::{Cell, FaceFlux, PortFlux, densities};
use super::manifold::resting_pressure;
use crate::MAX_PHASES;
use crate::lanes::Lanes;
use crate::mesh::Beyond;
use crate::problem::{Across, INACTIVE, Port, Problem, Setting, State, transmissibility};

/// For one opening: the mass rate of each phase that enters, of each that leaves, and the gauge's pressure.
pub(crate) type Reading = [f64; 2 * MAX_PHASES + 1];
pub(crate) const LEAVING: usize = MAX_PHASES;
pub(crate) const GAUGE: usize = 2 * MAX_PHASES;

/// This rank's share of each opening's reading.
pub(super) fn read_openings<const P: usize>(
    problem: &Problem,
    conditions: &Conditions,
    state: &State,
    readings: &mut [Reading],
) {
    readings.fill([0.0; _]);
    for port in &problem.ports {
        let (cell, setting, reading) =
            (Cell::<P>::new(problem, state, port.row), &conditions.settings[port.opening], &mut readings[port.opening]);
        let flux = conditions.port_flux(problem, port, 1.0, &cell);
        for (a, mass) in flux.mass.iter().enumerate() {
            reading[if *mass < 0.0 { a } else { LEAVING + a }] += mass.abs();
        }
        reading[GAUGE] += port.share
            * match setting {
                Setting::Pressure { pressure, .. } => pressure + port.head,
                _ => gauge(problem, port, &cell, &flux) + conditions.skew.at_port(port),
            };
    }
}

/// The highest phase pressure in the cell, carried to the face by the total flux and total mobility.
fn gauge<const P: usize>(problem: &Problem, port: &Port, cell: &Cell<P>, flux: &PortFlux<P>) -> f64 {
    let (conductance, leaving) =
        (port.transmissibility * cell.mobility.sum(), (Lanes(flux.mass) * cell.specific_volume).sum());
    resting_pressure(problem, port, cell).0 - if conductance > 0.0 { leaving / conductance } else { 0.0 }
}

/// A phase's Darcy velocity in each cell: the faces' volume rates, weighted by their offsets.
/// This is exact for uniform flow through any polyhedron.
pub(super) fn velocities<const P: usize>(
    problem: &Problem,
    conditions: &Conditions,
    state: &State,
    phase: usize,
) -> Vec<[f64; 3]> {
    let mut velocities = vec![[f64::NAN; 3]; problem.mesh.cells()];
    let densities = densities::<P>(problem);
    for (row, index) in problem.cell_of.iter().map(|&cell| cell as usize).enumerate() {
        let (cell, mut moment) = (Cell::<P>::new(problem, state, row), [0.0; 3]);
        let mut add =
            |rate: f64, offset: [f64; 3]| moment = core::array::from_fn(|axis| moment[axis] + rate * offset[axis]);
        // The arms to other rows come in the order of these sides.
        let arms = problem
            .skewed()
            .into_iter()
            .flat_map(|stencil| stencil.range(row).filter(|&arm| matches!(stencil.arms[arm].across, Across::Row(_))));
        let mut skews = arms.map(|arm| conditions.skew.arms[arm]);
        for side in problem.mesh.sides(index) {
            if let Beyond::Cell(other, _) = side.beyond
                && problem.row_of[other] != INACTIVE
                && let conductance @ f64::MIN_POSITIVE.. = transmissibility(&problem.rock, index, &side)
            {
                let beyond = Cell::new(problem, state, problem.row_of[other] as usize);
                let flux = FaceFlux::new(&densities, conductance, skews.next().unwrap_or(0.0), &cell, &beyond);
                add(flux.mass[phase] / flux.density[phase], side.offset);
            }
        }
        for port in problem.ports_of(row..row + 1) {
            let flux = conditions.port_flux(problem, port, 1.0, &cell);
            add(flux.mass[phase] * cell.specific_volume[phase], port.offset);
        }
        velocities[index] = moment.map(|moment| moment / problem.mesh.volume(index));
    }
    velocities
}
