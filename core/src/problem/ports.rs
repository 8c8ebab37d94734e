//! Where the boundaries and sources meet the cells.

use alloc::{format, vec::Vec};

use itertools::Itertools;

use super::{INACTIVE, Problem, fields::extent, transmissibility};
use crate::case::{Condition, Measure, Opening, Site};
use crate::mesh::{Beyond, dot};
use crate::{InputError, MAX_PHASES};

/// A face on an open patch, or one cell's share of a source.
#[derive(Clone, Default)]
pub(crate) struct Port {
    pub row: usize,
    /// Its own place among the ports.
    pub index: usize,
    /// What the mesh knows its face by.
    pub face: usize,
    /// An index into the case's openings.
    pub opening: usize,
    /// Of the opening's area, or of a source's volume.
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

/// An opening's schedules, read at one time.
#[derive(Clone, Copy)]
pub(crate) enum Setting {
    Injection([(Measure, f64); MAX_PHASES]),
    /// The same, once the pressure that its faces share has been found.
    Manifold([(Measure, f64); MAX_PHASES], Manifold),
    Withdrawal(f64),
    Pressure {
        pressure: f64,
        capillary: [Option<f64>; MAX_PHASES],
    },
}

/// The fluid behind an inlet's plate.
#[derive(Clone, Copy)]
pub(crate) struct Manifold {
    /// At the height of the middle of the mesh.
    pub pressure: f64,
    pub density: f64,
    /// Summed over the faces that take fluid: their conductance, and the volume rate that they take.
    pub conductance: f64,
    pub intake: f64,
    /// What [`Problem::injection`] gives for each phase, over the whole patch.
    pub totals: [(f64, f64); MAX_PHASES],
}

impl Problem {
    /// Each opening's setting during a step that starts at `time`.
    pub fn settings_after(&self, time: f64) -> impl Iterator<Item = Setting> {
        self.case.openings.iter().map(move |opening| match &opening.condition {
            Condition::Injection(rates) => Setting::Injection(core::array::from_fn(|phase| match rates.get(phase) {
                Some(Some((measure, rate))) => (*measure, rate.after(time)),
                _ => (Measure::Rate, 0.0),
            })),
            Condition::Withdrawal(rate) => Setting::Withdrawal(rate.after(time)),
            Condition::Pressure { pressure, capillary, .. } => Setting::Pressure {
                pressure: pressure.after(time) - self.datum,
                capillary: core::array::from_fn(|phase| capillary.get(phase).copied().flatten()),
            },
        })
    }

    /// What a port injects each second: a volume, and a mass on top of it. One of them is zero.
    pub fn injection(&self, port: &Port, (measure, rate): (Measure, f64)) -> (f64, f64) {
        match measure {
            Measure::DarcyVelocity => (rate * port.area, 0.0),
            Measure::InterstitialVelocity => {
                (rate * port.area * self.rock.porosity[self.cell_of[port.row] as usize], 0.0)
            }
            Measure::Rate => (rate * port.share, 0.0),
            Measure::MassRate => (0.0, rate * port.share),
        }
    }
}

pub(super) fn find(problem: &Problem) -> Result<Vec<Port>, InputError> {
    let mut all = Vec::new();
    for (index, opening) in problem.case.openings.iter().enumerate() {
        let mut ports = match &opening.site {
            Site::Patch(patch) => on_patch(problem, *patch, &opening.condition),
            Site::Cells(cells) => {
                in_cells(problem, (0..problem.mesh.cells()).filter(|&cell| cells.holds(&problem.mesh, cell)))
            }
            Site::Point(point) => in_cells(problem, problem.mesh.cell_holding(&problem.parallel, *point).into_iter()),
        };
        let [total] = problem.parallel.sum([ports.iter().map(|port| port.share).sum()]);
        if total == 0.0 {
            return Err(unconnected(problem, opening));
        }
        for port in &mut ports {
            (port.opening, port.share) = (index, port.share / total);
        }
        all.append(&mut ports);
    }
    let mut order: Vec<u64> = all.iter().zip(0..).map(|(port, index)| (port.row as u64) << 32 | index).collect();
    order.sort_unstable();
    let all: Vec<Port> =
        order.iter().zip(0..).map(|(&key, index)| Port { index, ..all[key as u32 as usize].clone() }).collect();
    problem.parallel.agree(refuse_overlap(problem, &all)).map(|()| all)
}

/// A face of an imported mesh may be in several groups.
fn refuse_overlap(problem: &Problem, ports: &[Port]) -> Result<(), InputError> {
    for of_row in ports.chunk_by(|a, b| a.row == b.row) {
        let same_face = |(a, b): &(&Port, &Port)| a.face == b.face && a.opening != b.opening && a.area * b.area > 0.0;
        if let Some((first, second)) = of_row.iter().tuple_combinations().find(same_face) {
            let [first, second] = [first, second].map(|port| &problem.case.openings[port.opening]);
            return Err(second
                .place
                .error(format!("`{}` shares faces with `{}`", second.key, first.key))
                .with_help("open only one of the two"));
        }
    }
    Ok(())
}

fn unconnected(problem: &Problem, opening: &Opening) -> InputError {
    let error = opening.place.error(format!("`{}` touches no cell that fluid can pass through", opening.key));
    match opening.site {
        Site::Patch(_) => error
            .with_help("it must lie on the boundary, and the cells along it need porosity, and permeability across it"),
        _ => error
            .with_help(format!("it must hold the centre of an active cell, or lie in one; {}", extent(&problem.mesh))),
    }
}

fn in_cells(problem: &Problem, cells: impl Iterator<Item = usize>) -> Vec<Port> {
    let active = cells.filter(|&cell| problem.row_of[cell] != INACTIVE);
    active
        .map(|cell| Port { row: problem.row_of[cell] as usize, share: problem.mesh.volume(cell), ..Port::default() })
        .collect()
}

fn on_patch(problem: &Problem, patch: usize, condition: &Condition) -> Vec<Port> {
    let mut ports = Vec::new();
    for (row, cell) in problem.cell_of.iter().map(|&cell| cell as usize).enumerate() {
        for side in problem.mesh.sides(cell) {
            let face = match side.beyond {
                Beyond::Boundary(face) if problem.mesh.is_on_patch(face, patch) => face,
                _ => continue,
            };
            let (area, transmissibility) =
                (libm::sqrt(dot(side.area, side.area)), transmissibility(&problem.rock, cell, &side));
            let mut port =
                Port { row, face, share: area, area, offset: side.offset, transmissibility, ..Port::default() };
            if let Condition::Pressure { hydrostatic, inflow, capillary, .. } = condition {
                port.is_outlet = inflow.is_none() && capillary.contains(&Some(0.0));
                let centre = problem.mesh.centre(cell);
                port.head = hydrostatic.at(problem.case.gravity, core::array::from_fn(|k| centre[k] + side.offset[k]));
                let saturations = inflow.as_deref().unwrap_or(&problem.initial.saturation[row * problem.phases()..]);
                for (phase, fluid) in problem.fluids.iter().enumerate() {
                    port.inflow_mobility[phase] =
                        fluid.fluidity * problem.curves_of(row, phase).relperm.at(saturations[phase]).value;
                }
            }
            ports.extend((transmissibility > 0.0).then_some(port));
        }
    }
    ports
}
