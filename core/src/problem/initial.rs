//! The state at time 0.

use alloc::{format, vec::Vec};

use super::fields::Sampler;
use super::{INACTIVE, Problem, State, name_cell};
use crate::case::Case;
use crate::{Error, Figure};

/// The absolute pressure and the saturations of each row.
pub(super) fn state(case: &Case, sampler: &Sampler, row_of: &[u32]) -> Result<State, Error> {
    let mesh = sampler.mesh;
    let phases = case.phases.len();
    let row = |cell: u32| row_of[cell as usize] as usize;
    let active: Vec<u32> = (0..mesh.cells() as u32).filter(|&cell| row_of[cell as usize] != INACTIVE).collect();
    let mut pressure = alloc::vec![0.0; active.len()];
    let mut saturation = alloc::vec![0.0; phases * active.len()];
    for (&cell, value) in active.iter().zip(sampler.sample(&case.initial.pressure, &active)?) {
        pressure[row(cell)] = value + case.initial.hydrostatic.at(case.gravity, mesh.centre(cell as usize));
    }
    saturation.chunks_mut(phases).for_each(|cell| cell[phases - 1] = 1.0);
    let everywhere = case.initial.saturation.iter().map(|given| (given, None));
    let regional = case.regions.iter().filter_map(|region| Some((region.saturation.as_ref()?, Some(&region.cells))));
    for (saturations, selection) in everywhere.chain(regional) {
        let inside = |&cell: &u32| selection.is_none_or(|selection| selection.holds(mesh, cell as usize));
        let cells: Vec<u32> = active.iter().copied().filter(inside).collect();
        for (phase, field) in saturations.given.iter().enumerate() {
            if let Some(field) = field {
                let values = cells.iter().zip(sampler.sample(field, &cells)?);
                values.for_each(|(&cell, value)| saturation[row(cell) * phases + phase] = value);
            }
        }
        sampler.host.parallelism.agree(cells.iter().try_for_each(|&cell| {
            let place = || format!(" in {}", name_cell(mesh, cell as usize));
            saturations.complete(&mut saturation[row(cell) * phases..][..phases], place)
        }))?;
    }
    Ok(State { pressure, saturation, ..State::default() })
}

/// The linear laws hold only while density and porosity stay positive.
pub(super) fn check_densities(problem: &Problem) -> Result<(), Error> {
    let case = &problem.case;
    let imposed = problem.connections.iter().filter_map(|connection| {
        let steps = problem.forcing_of(connection).held_pressure()?.0.iter();
        steps.map(|&(_, value)| value + connection.head - problem.pressure_offset).reduce(f64::min)
    });
    let lowest = problem.initial.pressure.iter().copied().chain(imposed).fold(f64::MAX, f64::min);
    let [depth, highest] =
        problem.parallel.max([-lowest, problem.initial.pressure.iter().copied().fold(f64::MIN, f64::max)]);
    let shown = Figure(problem.pressure_offset - depth);
    if let Some((phase, _)) = case.phases.iter().zip(&problem.fluids).find(|(_, fluid)| fluid.density.at(-depth) <= 0.0)
    {
        let message =
            format!("the density of {} is not positive at {shown} Pa, the lowest pressure in this case", phase.name);
        return Err(phase.density_place.error(message).with_help("it is rho0 + psi·p; raise `rho0` or the pressure"));
    }
    let has_outlet = case.forcings.iter().any(|forcing| forcing.held_pressure().is_some());
    if has_outlet && case.rock.compressibility * (highest + depth) >= 1.0 {
        let message =
            format!("`rock.compressibility` would close every pore at {shown} Pa, the lowest pressure in this case");
        return Err(case
            .rock
            .place
            .error(message)
            .with_help("plain numbers are in 1/Pa; for another unit, write \"1e-5 1/bar\""));
    }
    Ok(())
}
