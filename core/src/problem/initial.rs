//! The state at time 0.

use alloc::{format, vec::Vec};

use super::equilibrium::{self, Start};
use super::fields::Sampler;
use super::flowing::flowing_phase;
use super::rock_types::RockTypes;
use super::{INACTIVE, Numbering, Problem, Rock, State, name_cell};
use crate::case::{Case, Field, Selection};
use crate::laws::pore_growth;
use crate::mesh::Mesh;
use crate::{Error, Figure, Parallelism};

/// The owned, active cells of a selection, or of the whole mesh.
fn active_cells(mesh: &Mesh, rock: &Rock, numbering: &Numbering, selection: Option<&Selection>) -> Vec<u32> {
    let is_inside = |cell: usize| selection.is_none_or(|selection| selection.holds(mesh, &rock.facies, cell));
    let cells = (0..mesh.cells()).filter(|&cell| numbering.row_of[cell] != INACTIVE && is_inside(cell));
    cells.map(|cell| cell as u32).collect()
}

/// For each row, the mass fraction of the solute or the tracer with this index, and the field that gives it.
/// All ranks call it together.
pub(super) fn concentrations<'a>(
    case: &'a Case,
    sampler: &Sampler,
    rock: &Rock,
    numbering: &Numbering,
    index: usize,
) -> Result<Vec<(f64, Option<&'a Field>)>, Error> {
    let mut values = alloc::vec![(0.0, None); numbering.cell_of.len()];
    let regional = case.regions.iter().map(|region| (&region.concentrations, Some(&region.cells)));
    for (given, selection) in [(&case.initial.concentrations, None)].into_iter().chain(regional) {
        let Some(Some(field)) = given.get(index) else { continue };
        let cells = active_cells(sampler.mesh, rock, numbering, selection);
        for (&cell, value) in cells.iter().zip(sampler.sample(field, &cells)?) {
            values[numbering.row_of[cell as usize] as usize] = (value, Some(field));
        }
    }
    Ok(values)
}

/// Those fractions alone.
pub(super) fn fractions(
    case: &Case,
    sampler: &Sampler,
    rock: &Rock,
    numbering: &Numbering,
    index: usize,
) -> Result<Vec<f64>, Error> {
    Ok(concentrations(case, sampler, rock, numbering, index)?.into_iter().map(|(value, _)| value).collect())
}

/// The absolute pressure and the true saturations of each row.
pub(super) fn state(
    case: &Case,
    sampler: &Sampler,
    rock: &Rock,
    numbering @ Numbering { row_of, cell_of, .. }: &Numbering,
    rocks: &RockTypes,
) -> Result<(State, Start), Error> {
    let mesh = sampler.mesh;
    let phases = case.phases.len();
    let row = |cell: u32| row_of[cell as usize] as usize;
    let active_in = |selection: Option<&Selection>| active_cells(mesh, rock, numbering, selection);
    let (pressure, saturation) = (alloc::vec![0.0; cell_of.len()], alloc::vec![0.0; phases * cell_of.len()]);
    let mut state = State { phases, pressure, saturation, ..State::default() };
    state.saturation.chunks_mut(phases).for_each(|cell| cell[phases - 1] = 1.0);
    let equilibrium = case.initial.equilibrium.as_ref();
    let fill = |equilibrium| {
        let solutes = (0..case.phases.solutions.len()).map(|index| fractions(case, sampler, rock, numbering, index));
        let dissolved = solutes.collect::<Result<Vec<_>, _>>()?;
        equilibrium::fill(case, equilibrium, sampler, cell_of, rocks, &dissolved, &mut state)
    };
    let mut start = equilibrium.map_or(Ok(Start::default()), fill)?;
    let State { pressure, saturation, .. } = &mut state;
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
            let phase = case.initial.phase.unwrap_or_else(|| flowing_phase(rocks.drainage(row), saturations));
            let capillary = rocks.drainage(row).capillary(phase, saturations);
            start.has_inferred_phase |= case.initial.phase.is_none() && capillary != 0.0;
            let head =
                case.initial.hydrostatic.as_ref().map(|column| column.at(case.gravity, mesh.centre(cell as usize)));
            pressure[row] = value + head.unwrap_or(0.0) + capillary;
        }
    }
    start.has_inferred_phase = sampler.host.parallelism.any(start.has_inferred_phase);
    Ok((state, start))
}

/// What pressures are stored less, Pa: that of the lowest outlet, which must be resolved best for its flux to balance,
/// or else the highest in the rock. All ranks call it together.
pub(super) fn pressure_offset(case: &Case, rocks: &RockTypes, initial: &State, parallel: &Parallelism) -> f64 {
    let highest = |pressure: &dyn Fn(usize) -> f64| parallel.range((0..initial.pressure.len()).map(pressure))[1];
    let offset = case.lowest_held_pressure().unwrap_or_else(|| highest(&|row| initial.pressure[row]));
    // A reference phase under tension has a pressure at which a gas beside it has no density.
    let own = |phase: usize| {
        highest(&|row| initial.pressure[row] - rocks.drainage(row).capillary(phase, &initial.saturations(row)))
    };
    let lacking = (0..case.phases.len()).filter(|&phase| case.phases[phase].density.at(offset) <= 0.0);
    lacking.map(own).fold(offset, f64::max)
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

/// The linear laws hold only while density and porosity stay positive. All ranks call it together.
pub(super) fn check_densities(problem: &Problem) -> Result<(), Error> {
    let Problem { case, medium, initial, parallel, .. } = problem;
    let imposed = problem.lowest_imposed_pressure();
    let lowest = |pressures: &mut dyn Iterator<Item = f64>| parallel.range(pressures.chain(imposed))[0];
    for (a, phase) in case.phases.iter().enumerate().filter(|(_, phase)| phase.density.is_compressible()) {
        // Suction lowers the pressure of a phase only where it is there.
        let own = |row: usize| match medium.phase_pressure(initial, row, a) {
            own if initial.saturations(row)[a] > 0.0 => own,
            own => own.max(initial.pressure[row]),
        };
        let pressure = medium.pressure_offset + lowest(&mut (0..problem.rows()).map(own));
        if phase.density.at(pressure) > 0.0 {
            continue;
        }
        let message = format!(
            "the density of {} is not positive at {} Pa, its lowest pressure in this case",
            phase.name,
            Figure(pressure)
        );
        let help = match phase.density.table {
            Some(_) => "add a row at that pressure to its table",
            None => "it is rho0 + psi·p; raise `rho0` or the pressure",
        };
        return Err(phase.density_place.error(message).with_help(help));
    }
    let (least, highest) =
        (lowest(&mut initial.pressure.iter().copied()), parallel.range(initial.pressure.iter().copied())[1]);
    if case.lowest_held_pressure().is_some() && case.rock.compressibility * (highest - least) >= 1.0 {
        let shown = Figure(medium.pressure_offset + least);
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
