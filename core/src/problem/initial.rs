//! The state at time 0.

use alloc::{format, vec::Vec};

use super::equilibrium::{self, Rows, Start};
use super::fields::Sampler;
use super::flowing::flowing_phase;
use super::{INACTIVE, Problem, Rock, State, name_cell};
use crate::case::{Case, Selection};
use crate::{Error, Figure};

/// The absolute pressure and the saturations of each row.
pub(super) fn state(
    case: &Case,
    sampler: &Sampler,
    rock: &Rock,
    row_of: &[u32],
    rows: &Rows,
) -> Result<(State, Start), Error> {
    let mesh = sampler.mesh;
    let phases = case.phases.len();
    let row = |cell: u32| row_of[cell as usize] as usize;
    let active_in = |selection: Option<&Selection>| -> Vec<u32> {
        let is_inside = |cell: usize| selection.is_none_or(|selection| selection.holds(mesh, &rock.facies, cell));
        (0..mesh.cells()).filter(|&cell| row_of[cell] != INACTIVE && is_inside(cell)).map(|cell| cell as u32).collect()
    };
    let mut pressure = alloc::vec![0.0; rows.cell_of.len()];
    let mut saturation = alloc::vec![0.0; phases * pressure.len()];
    saturation.chunks_mut(phases).for_each(|cell| cell[phases - 1] = 1.0);
    let equilibrium = case.initial.equilibrium.as_ref();
    let fill = |equilibrium| equilibrium::fill(case, equilibrium, sampler, rows, &mut pressure, &mut saturation);
    let mut start = equilibrium.map_or(Ok(Start::default()), fill)?;
    let everywhere = case.initial.saturation.iter().map(|given| (given, None));
    let regional = case.regions.iter().filter_map(|region| Some((region.saturation.as_ref()?, Some(&region.cells))));
    for (saturations, selection) in everywhere.chain(regional) {
        let cells = active_in(selection);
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
    let everywhere = equilibrium.is_none().then_some((&case.initial.pressure, None));
    let regional = case.regions.iter().filter_map(|region| Some((region.pressure.as_ref()?, Some(&region.cells))));
    for (field, selection) in everywhere.into_iter().chain(regional) {
        let cells = active_in(selection);
        for (&cell, value) in cells.iter().zip(sampler.sample(field, &cells)?) {
            let (row, saturations) = (row(cell), &saturation[row(cell) * phases..][..phases]);
            let (curves, scale) = rows.laws(row, phases);
            let phase = case.initial.phase.unwrap_or_else(|| flowing_phase(curves, saturations));
            let capillary = curves[phase].capillary.at(saturations, phase, scale).value;
            start.has_inferred_phase |= case.initial.phase.is_none() && capillary != 0.0;
            let head =
                case.initial.hydrostatic.as_ref().map(|column| column.at(case.gravity, mesh.centre(cell as usize)));
            pressure[row] = value + head.unwrap_or(0.0) + capillary;
        }
    }
    start.has_inferred_phase = sampler.host.parallelism.any(start.has_inferred_phase);
    Ok((State { pressure, saturation, ..State::default() }, start))
}

/// The exponential of a strain to second order, as Eclipse has it.
pub(super) fn pore_growth(strain: f64) -> f64 {
    1.0 + strain * (1.0 + 0.5 * strain)
}

/// Carries pore volumes from the pressure at which they are given to the initial one.
pub(super) fn compress_pores(
    case: &Case,
    reference: f64,
    initial: &State,
    pore_volume: &mut [f64],
) -> Result<(), Error> {
    for (volume, pressure) in pore_volume.iter_mut().zip(&initial.pressure) {
        let strain = case.rock.compressibility * (pressure - reference);
        if strain.abs() > 1.0 {
            let message = format!(
                "`rock.compressibility` would change the pores {}-fold from `rock.reference_pressure` to the initial pressure",
                Figure(libm::exp(strain.abs()))
            );
            return Err(case.rock.place.error(message).with_help("check the units of both"));
        }
        *volume *= pore_growth(strain);
    }
    Ok(())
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
        let help = match phase.density.table {
            Some(_) => "add a row at that pressure to its table",
            None => "it is rho0 + psi·p; raise `rho0` or the pressure",
        };
        return Err(phase.density_place.error(message).with_help(help));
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
