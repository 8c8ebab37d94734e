//! Where the boundaries, sources and wells meet the cells. Each is a *forcing*: a set of connections under a control.

mod change;
mod column;
mod connection;
mod control;
mod entering;
mod fingerprint;
mod outside;
mod surface;
mod track;
mod well;
mod well_index;
mod well_layout;

use alloc::{format, string::String, vec::Vec};

use itertools::Itertools;

pub(crate) use connection::{Connection, Connections, Outside};
pub(crate) use control::{Control, Controls, HeldPressure, InjectedRates, InjectionRate};
pub(super) use fingerprint::{fingerprint, fingerprint_of_defaults, has_inheriting_stage};
pub(crate) use well_layout::{WellControl, WellLayout};

use super::fields::extent;
use super::transmissibility::transmissibility;
use super::{INACTIVE, Problem};
use crate::Error;
use crate::case::{Condition, Forcing, Site, Stage};
use crate::mesh::{Beyond, dot, plus_scaled};
use column::Face;

impl Problem {
    pub fn forcing_of(&self, connection: &Connection) -> &Forcing {
        &self.case.forcings[connection.forcing]
    }

    /// Whether a forcing has a pressure to report.
    pub fn has_gauge(&self, forcing: usize) -> bool {
        self.case.forcings[forcing].has_gauge()
    }

    /// The lowest pressure that any of this rank's faces is ever held at, above the offset, Pa.
    pub(super) fn lowest_imposed_pressure(&self) -> Option<f64> {
        let of_connection = |connection: &Connection| {
            let steps = self.forcing_of(connection).held_pressure()?.0.iter();
            steps.map(|&(_, value)| value + connection.head - self.medium.pressure_offset).reduce(f64::min)
        };
        self.connections.iter().filter_map(of_connection).reduce(f64::min)
    }

    /// What the well or the boundary under a heading of the description has turned out to be, in words.
    pub fn describe_forcing(&self, heading: &str) -> Option<String> {
        let Connections { wells, outsides, .. } = &self.connections;
        let is_meant =
            |layout: &&WellLayout| heading.strip_prefix("well ") == Some(&self.case.forcings[layout.forcing].name);
        let of_boundary = || outsides.iter().find(|(own, _)| own == heading).map(|(_, text)| text.clone());
        wells.iter().find(is_meant).map(WellLayout::describe).or_else(of_boundary)
    }

    /// Whether a connection always gives its compartment a level of pressure: it holds one, or brings in a
    /// compressible phase.
    pub fn sets_pressure_level(&self, connection: &Connection) -> bool {
        let is_compressible = |phase: usize| self.medium.fluids[phase].density.is_compressible();
        match &self.forcing_of(connection).condition {
            Condition::Injection(rates) => (0..rates.len()).any(|a| is_compressible(a) && rates[a].is_some()),
            Condition::Withdrawal(_) => false,
            Condition::Pressure { .. } => true,
            Condition::Well(well) => well.stages[0].injected.is_some_and(is_compressible) && !well.stages[0].is_shut(),
        }
    }

    /// Whether a connection's well can fix the pressure level for a part of the run. A producer always has a limit.
    pub fn may_set_pressure_level(&self, connection: &Connection) -> bool {
        let is_compressible = |phase: usize| self.medium.fluids[phase].density.is_compressible();
        let sets = |stage: &Stage| stage.pressure.is_some() || stage.injected.map_or(!stage.is_shut(), is_compressible);
        self.forcing_of(connection).well().is_some_and(|well| well.stages.iter().any(sets))
    }
}

/// How to mend a forcing whose rate cannot balance.
pub(super) fn help_for_sealed_rock(forcing: &Forcing) -> &'static str {
    match forcing.well() {
        Some(_) => {
            "give this well a `pressure` as a limit, hold another at one, or make a fluid or the rock compressible"
        }
        None => {
            "open a patch of that part with type = \"pressure\", withdraw as much as is injected, or make a fluid or the rock compressible"
        }
    }
}

/// Sets the problem's connections and wells. All ranks call it together.
pub(super) fn connect(problem: &mut Problem) -> Result<(), Error> {
    let (all, wells) = find(problem)?;
    let forcings = &problem.case.forcings;
    let mut counts = alloc::vec![0.0; forcings.len()];
    all.iter().for_each(|connection| counts[connection.forcing] += 1.0);
    problem.parallel.sum_in_place(&mut counts.iter_mut());
    let has_end_plate =
        forcings.iter().zip(counts).map(|(forcing, faces)| forcing.has_end_plate() && faces > 1.0).collect();
    let is_patch = forcings.iter().map(Forcing::is_patch).collect();
    problem.connections = Connections {
        all,
        wells,
        has_end_plate,
        is_patch,
        heads: alloc::vec![None; forcings.len()],
        outsides: Vec::new(),
    };
    let held = (0..forcings.len()).filter(|&each| forcings[each].held_pressure().is_some());
    let described = |each: usize| (format!("boundary {}", forcings[each].name), outside::describe(problem, each));
    problem.connections.outsides = held.map(described).collect();
    Ok(())
}

fn find(problem: &Problem) -> Result<(Vec<Connection>, Vec<WellLayout>), Error> {
    let (mut all, mut wells) = (Vec::new(), Vec::new());
    let outer_cells = (0..problem.mesh.cells()).filter(|&cell| problem.mesh.is_on_boundary(cell));
    let mut outer_rows: Vec<usize> =
        outer_cells.map(|cell| problem.row_of[cell]).filter(|&row| row != INACTIVE).map(|row| row as usize).collect();
    outer_rows.sort_unstable();
    for (index, forcing) in problem.case.forcings.iter().enumerate() {
        let mut connections = match &forcing.site {
            Site::Patch(patch, part) => {
                let mut faces = on_patch(problem, &outer_rows, *patch, *part);
                outside::complete(problem, forcing, &mut faces)?;
                forcing.surface().map_or(Ok(()), |surface| surface::complete(problem, forcing, surface, &mut faces))?;
                faces.into_iter().map(|face| face.connection).collect()
            }
            Site::Cells(cells) => {
                let selected = (0..problem.mesh.cells()).filter(|&cell| problem.selects(cells, cell));
                selected.filter_map(|cell| in_cell(problem, cell, problem.mesh.volume(cell), false)).collect()
            }
            Site::Point(point) => track::cells_at(&problem.mesh, *point)
                .filter_map(|(cell, held)| in_cell(problem, cell, held.lengths[0], held.is_shared()))
                .collect(),
            Site::Well => {
                forcing.well().map_or(Ok(Vec::new()), |each| well::lay_out(problem, index, each, &mut wells))?
            }
        };
        let [total] = problem.parallel.sum([connections.iter().map(|connection| connection.fraction).sum()]);
        if total == 0.0 {
            return Err(unconnected(problem, forcing));
        }
        for connection in &mut connections {
            connection.forcing = index;
            connection.holds_pressure = forcing.held_pressure().is_some();
            connection.holds_concentration = forcing.holds_concentration;
            connection.fraction /= total;
        }
        all.append(&mut connections);
    }
    let mut order: Vec<u64> =
        all.iter().zip(0..).map(|(connection, index)| (connection.row as u64) << 32 | index).collect();
    order.sort_unstable();
    let all: Vec<Connection> =
        order.iter().zip(0..).map(|(&key, index)| Connection { index, ..all[key as u32 as usize].clone() }).collect();
    problem.parallel.agree(refuse_overlap(problem, &all)).map(|()| (all, wells))
}

/// A face of an imported mesh may be in several groups.
fn refuse_overlap(problem: &Problem, connections: &[Connection]) -> Result<(), Error> {
    for of_row in connections.chunk_by(|a, b| a.row == b.row) {
        let same_face =
            |(a, b): &(&Connection, &Connection)| a.face == b.face && a.forcing != b.forcing && a.area * b.area > 0.0;
        if let Some((first, second)) = of_row.iter().tuple_combinations().find(same_face) {
            let [first, second] = [first, second].map(|connection| &problem.case.forcings[connection.forcing]);
            return Err(second
                .place
                .error(format!("`{}` shares faces with `{}`", second.key, first.key))
                .with_help("open only one of the two, or part them with boxes that do not overlap"));
        }
    }
    Ok(())
}

fn unconnected(problem: &Problem, forcing: &Forcing) -> Error {
    let error = forcing.place.error(format!("`{}` touches no cell that fluid can pass through", forcing.key));
    match forcing.site {
        Site::Patch(_, Some(_)) => {
            error.with_help(format!("its box must hold the centre of a face of the patch; {}", extent(&problem.mesh)))
        }
        Site::Cells(ref cells) if !cells.facies().is_empty() => {
            error.with_help("`rock.facies` must give an active cell that number")
        }
        Site::Well => error.with_help(format!("it must pass through an active cell; {}", extent(&problem.mesh))),
        Site::Patch(..) => error
            .with_help("it must lie on the boundary, and the cells along it need porosity, and permeability across it"),
        _ => error
            .with_help(format!("it must hold the centre of an active cell, or lie in one; {}", extent(&problem.mesh))),
    }
}

fn in_cell(problem: &Problem, cell: usize, fraction: f64, is_shared: bool) -> Option<Connection> {
    let row = Some(problem.row_of[cell]).filter(|&row| row != INACTIVE)? as usize;
    Some(Connection { row, fraction, is_shared, ..Connection::default() })
}

/// Whether a face is within a part of a patch. With no part, it is whether no other boundary has it in one.
fn is_claimed(problem: &Problem, patch: usize, part: Option<[[f64; 3]; 2]>, centre: [f64; 3]) -> bool {
    let [low, high] = problem.mesh.bounds();
    // A box that ends on the patch holds it, whatever the rounding.
    let slack = |axis: usize| 1e-9 * (high[axis] - low[axis]);
    let holds =
        |[min, max]: [[f64; 3]; 2]| (0..3).all(|k| (min[k] - slack(k)..=max[k] + slack(k)).contains(&centre[k]));
    let is_taken = |other: &Forcing| matches!(other.site, Site::Patch(on, Some(part)) if on == patch && holds(part));
    part.map_or_else(|| !problem.case.forcings.iter().any(is_taken), holds)
}

fn on_patch(problem: &Problem, outer_rows: &[usize], patch: usize, part: Option<[[f64; 3]; 2]>) -> Vec<Face> {
    let mut faces = Vec::new();
    let cells = outer_rows.iter().map(|&row| problem.cell_of[row] as usize);
    for (&row, cell) in outer_rows.iter().zip(problem.mesh.with_sides_fetched(cells, |_| ())) {
        for side in problem.mesh.sides(cell) {
            let face = match side.beyond {
                Beyond::Boundary(face) if problem.mesh.is_on_patch(face, patch) => face,
                _ => continue,
            };
            let centre = plus_scaled(problem.mesh.centre(cell), 1.0, side.offset);
            if !is_claimed(problem, patch, part, centre) {
                continue;
            }
            let area = problem.mesh.surface_area(&side);
            let transmissibility = transmissibility(&problem.rock, cell, &side);
            let connection = Connection {
                row,
                face,
                fraction: area,
                area,
                porosity: problem.rock.porosity(cell),
                offset: side.offset,
                geopotential_drop: dot(problem.case.gravity, side.offset),
                transmissibility,
                ..Connection::default()
            };
            faces.extend((transmissibility > 0.0).then_some(Face { connection, centre, area: side.area }));
        }
    }
    faces
}
