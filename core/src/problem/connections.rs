//! Where the boundaries and sources meet the cells.

use alloc::{format, vec::Vec};

use itertools::Itertools;

use super::{INACTIVE, Problem, fields::extent, transmissibility};
use crate::case::{Condition, Forcing, Measure, Site};
use crate::mesh::{Beyond, dot};
use crate::{InputError, MAX_PHASES};

/// A face on an open patch, or one cell's share of a source.
#[derive(Clone, Default)]
pub(crate) struct Connection {
    pub row: usize,
    /// Its own place among the connections.
    pub index: usize,
    /// What the mesh knows its face by.
    pub face: usize,
    /// An index into the case's forcings.
    pub forcing: usize,
    /// Of the forcing's area, or of a source's volume.
    pub share: f64,
    pub area: f64,
    /// From the cell's centre to the face's.
    pub offset: [f64; 3],
    pub transmissibility: f64,
    /// What the hydrostatic column adds to the imposed pressure.
    pub head: f64,
    /// Of what enters through a pressure boundary.
    pub inflow_mobility: [f64; MAX_PHASES],
    /// A laboratory outlet: the rock cannot suck one phase in while another leaves.
    pub is_outlet: bool,
    /// What the drop across the face gains from a uniform rise of pressure, through the skew of its cell.
    pub skew_gain: f64,
}

/// Each phase's rate, as the case measures it.
pub(crate) type Rates = [(Measure, f64); MAX_PHASES];

/// A forcing's schedules, read at one time.
#[derive(Clone, Copy)]
pub(crate) enum Control {
    Injection(Rates),
    /// Of all phases together, m³/s.
    Withdrawal(f64),
    Pressure(HeldPressure),
}

#[derive(Clone, Copy)]
pub(crate) struct HeldPressure {
    /// Above the problem's datum and before the hydrostatic head, Pa.
    pub pressure: f64,
    /// Whose pressure that is.
    pub phase: usize,
    /// Each phase's capillary pressure outside, Pa, unless it follows the cell's.
    pub capillary: [Option<f64>; MAX_PHASES],
}

/// What is injected of each phase: a volume rate, m³/s, and a mass rate on top of it, kg/s.
#[derive(Clone, Copy, Default)]
pub(crate) struct InjectionRate {
    pub volume: [f64; MAX_PHASES],
    pub mass: [f64; MAX_PHASES],
}

impl Problem {
    /// Each forcing's control during a step that starts at `time`.
    pub fn controls_after(&self, time: f64) -> impl Iterator<Item = Control> {
        self.case.forcings.iter().map(move |forcing| match &forcing.condition {
            Condition::Injection(rates) => Control::Injection(core::array::from_fn(|phase| match rates.get(phase) {
                Some(Some((measure, rate))) => (*measure, rate.after(time)),
                _ => (Measure::Rate, 0.0),
            })),
            Condition::Withdrawal(rate) => Control::Withdrawal(rate.after(time)),
            Condition::Pressure { pressure, phase, capillary, .. } => Control::Pressure(HeldPressure {
                pressure: pressure.after(time) - self.datum,
                phase: phase.unwrap_or(self.case.phases.reference()),
                capillary: core::array::from_fn(|phase| capillary.get(phase).copied().flatten()),
            }),
        })
    }

    /// A connection's share of a forcing's rates, by its area or its volume.
    pub fn injection(&self, connection: &Connection, rates: &Rates) -> InjectionRate {
        let mut injected = InjectionRate::default();
        for (a, &(measure, rate)) in rates[..self.phases()].iter().enumerate() {
            match measure {
                Measure::DarcyVelocity => injected.volume[a] = rate * connection.area,
                Measure::InterstitialVelocity => {
                    injected.volume[a] =
                        rate * connection.area * self.rock.porosity[self.cell_of[connection.row] as usize];
                }
                Measure::Rate => injected.volume[a] = rate * connection.share,
                Measure::MassRate => injected.mass[a] = rate * connection.share,
            }
        }
        injected
    }

    /// The same as a volume rate of each phase, m³/s, where none is compressible.
    pub fn injected_volumes(&self, connection: &Connection, rates: &Rates) -> impl Iterator<Item = f64> {
        let InjectionRate { volume, mass } = self.injection(connection, rates);
        self.fluids.iter().enumerate().map(move |(a, fluid)| volume[a] + mass[a] / fluid.density.rho0)
    }
}

pub(super) fn find(problem: &Problem) -> Result<Vec<Connection>, InputError> {
    let mut all = Vec::new();
    for (index, forcing) in problem.case.forcings.iter().enumerate() {
        let mut connections = match &forcing.site {
            Site::Patch(patch) => on_patch(problem, *patch, &forcing.condition),
            Site::Cells(cells) => {
                in_cells(problem, (0..problem.mesh.cells()).filter(|&cell| cells.holds(&problem.mesh, cell)))
            }
            Site::Point(point) => in_cells(problem, problem.mesh.cell_holding(&problem.parallel, *point).into_iter()),
        };
        let [total] = problem.parallel.sum([connections.iter().map(|connection| connection.share).sum()]);
        if total == 0.0 {
            return Err(unconnected(problem, forcing));
        }
        for connection in &mut connections {
            (connection.forcing, connection.share) = (index, connection.share / total);
        }
        all.append(&mut connections);
    }
    let mut order: Vec<u64> =
        all.iter().zip(0..).map(|(connection, index)| (connection.row as u64) << 32 | index).collect();
    order.sort_unstable();
    let all: Vec<Connection> =
        order.iter().zip(0..).map(|(&key, index)| Connection { index, ..all[key as u32 as usize].clone() }).collect();
    problem.parallel.agree(refuse_overlap(problem, &all)).map(|()| all)
}

/// A face of an imported mesh may be in several groups.
fn refuse_overlap(problem: &Problem, connections: &[Connection]) -> Result<(), InputError> {
    for of_row in connections.chunk_by(|a, b| a.row == b.row) {
        let same_face =
            |(a, b): &(&Connection, &Connection)| a.face == b.face && a.forcing != b.forcing && a.area * b.area > 0.0;
        if let Some((first, second)) = of_row.iter().tuple_combinations().find(same_face) {
            let [first, second] = [first, second].map(|connection| &problem.case.forcings[connection.forcing]);
            return Err(second
                .place
                .error(format!("`{}` shares faces with `{}`", second.key, first.key))
                .with_help("open only one of the two"));
        }
    }
    Ok(())
}

fn unconnected(problem: &Problem, forcing: &Forcing) -> InputError {
    let error = forcing.place.error(format!("`{}` touches no cell that fluid can pass through", forcing.key));
    match forcing.site {
        Site::Patch(_) => error
            .with_help("it must lie on the boundary, and the cells along it need porosity, and permeability across it"),
        _ => error
            .with_help(format!("it must hold the centre of an active cell, or lie in one; {}", extent(&problem.mesh))),
    }
}

fn in_cells(problem: &Problem, cells: impl Iterator<Item = usize>) -> Vec<Connection> {
    let active = cells.filter(|&cell| problem.row_of[cell] != INACTIVE);
    active
        .map(|cell| Connection {
            row: problem.row_of[cell] as usize,
            share: problem.mesh.volume(cell),
            ..Connection::default()
        })
        .collect()
}

fn on_patch(problem: &Problem, patch: usize, condition: &Condition) -> Vec<Connection> {
    let mut connections = Vec::new();
    for (row, cell) in problem.cell_of.iter().map(|&cell| cell as usize).enumerate() {
        for side in problem.mesh.sides(cell) {
            let face = match side.beyond {
                Beyond::Boundary(face) if problem.mesh.is_on_patch(face, patch) => face,
                _ => continue,
            };
            let area = libm::sqrt(dot(side.area, side.area));
            let transmissibility = transmissibility(&problem.rock, cell, &side);
            let mut connection = Connection {
                row,
                face,
                share: area,
                area,
                offset: side.offset,
                transmissibility,
                ..Connection::default()
            };
            if let Condition::Pressure { hydrostatic, inflow, capillary, .. } = condition {
                connection.is_outlet = inflow.is_none() && capillary.contains(&Some(0.0));
                let centre = problem.mesh.centre(cell);
                connection.head =
                    hydrostatic.at(problem.case.gravity, core::array::from_fn(|k| centre[k] + side.offset[k]));
                let saturations = inflow.as_deref().unwrap_or(&problem.initial.saturation[row * problem.phases()..]);
                for (phase, fluid) in problem.fluids.iter().enumerate() {
                    connection.inflow_mobility[phase] =
                        fluid.fluidity * problem.curves_of(row, phase).relperm.at(saturations[phase]).value;
                }
            }
            connections.extend((transmissibility > 0.0).then_some(connection));
        }
    }
    connections
}
