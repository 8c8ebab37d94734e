//! What a map points out: wells, inlets, outlets and seals.

use alloc::{string::String, vec, vec::Vec};

use serde::Serialize;

use crate::Simulation;
use crate::problem::{INACTIVE, Problem, WellLayout};

/// A region this much tighter than the rest of the rock is a seal.
const TIGHT: f64 = 0.02;

/// Some cells of this rank, or faces of them.
#[derive(Serialize)]
pub struct Mark {
    /// `inlet`, `outlet`, `open`, `plate`, `injector`, `producer` or `seal`.
    pub role: &'static str,
    /// In the mesh's order.
    pub cells: Vec<u32>,
    /// For each cell, the axis from 1 that its face points along, negative if backwards; or 0 for the cell itself.
    pub sides: Vec<i32>,
}

/// One for each patch and source, then one for all seals if there are any.
pub fn marks(simulation: &Simulation) -> Vec<Mark> {
    let problem = &simulation.problem;
    let forcings = &problem.case.forcings;
    let count = |role: &str| forcings.iter().filter(|forcing| forcing.role() == role).count();
    let has_one_way_out = count("open") == 1 && count("producer") == 0 && forcings.len() > 1;
    let mut marks = Vec::new();
    for forcing in forcings {
        let role = if has_one_way_out && forcing.role() == "open" { "outlet" } else { forcing.role() };
        marks.push(Mark { role, cells: Vec::new(), sides: Vec::new() });
    }
    for connection in problem.connections.iter() {
        let offset = connection.offset;
        let axis = (1..3).fold(0, |best, axis| if offset[axis].abs() > offset[best].abs() { axis } else { best });
        let mark = &mut marks[connection.forcing];
        mark.cells.push(problem.cell_of[connection.row]);
        mark.sides.push((axis as i32 + 1) * (i32::from(offset[axis] > 0.0) - i32::from(offset[axis] < 0.0)));
    }
    let cells = seals(problem);
    marks.extend((!cells.is_empty()).then(|| Mark { role: "seal", sides: vec![0; cells.len()], cells }));
    marks
}

/// Each well's name, whether it ever injects, and the centres of its cells from the heel. They are the same on every rank.
pub fn well_paths(simulation: &Simulation) -> Vec<(String, bool, Vec<[f64; 3]>)> {
    let problem = &simulation.problem;
    let path = |well: &WellLayout| {
        let forcing = &problem.case.forcings[well.forcing];
        (forcing.name.clone(), forcing.role() == "injector", well.perforations.iter().map(|each| each.centre).collect())
    };
    problem.connections.wells.iter().map(path).collect()
}

/// The cells of regions that are far tighter than the rock around them, or have a higher entry pressure.
fn seals(problem: &Problem) -> Vec<u32> {
    let case = &problem.case;
    let permeability = |cell: usize| problem.rock.permeability(cell).into_iter().fold(0.0, f64::max);
    let (mut within, mut logarithms, mut count) = (Vec::new(), 0.0, 0.0);
    for cell in 0..problem.mesh.cells() {
        if case.regions.iter().any(|region| problem.selects(&region.cells, cell)) {
            within.push(cell as u32);
        } else if permeability(cell) > 0.0 {
            logarithms += libm::log(permeability(cell));
            count += 1.0;
        }
    }
    let tight = TIGHT * libm::exp(logarithms / count);
    within.retain(|&cell| {
        let row = problem.row_of[cell as usize];
        let is_harder_to_enter = |phase: usize| {
            let curves = [&problem.medium.rocks.curves(row as usize)[phase], &case.phases[phase].curves];
            let [own, usual] = curves.map(|curves| curves.capillary.shape.at(1.0_f64));
            own > usual.max(0.0)
        };
        row == INACTIVE || permeability(cell as usize) < tight || (0..problem.phases()).any(is_harder_to_enter)
    });
    within
}
