//! Finds the connected parts of the rock that have no pressure level.
//!
//! A compartment with no pressure boundary and nothing compressible fixes only pressure differences.
//! One of its cells is pinned at its initial pressure, and what is injected must be withdrawn.
//! Where there are wells, what they join and hold changes as they run, so the solver pins those.

use alloc::{format, vec::Vec};

use super::{Connection, Control, Problem};
use crate::case::Forcing;
use crate::parallel::{HaloBuffer, Reduction};
use crate::{Error, Figure};

/// The label of a compartment that has a pressure level. It is below every cell's number.
const ANCHORED: f64 = -1.0;

/// Sets the rows to pin and those that are sealed, and the compartment of each connection.
pub(super) fn pin(problem: &mut Problem) -> Result<(), Error> {
    let mut labels = label(problem, true);
    let (mut with_wells, mut with_level) = (Vec::new(), Vec::new());
    for well in problem.wells() {
        let own = problem.connections.iter().find(|connection| connection.forcing == well.forcing);
        let mine = own.map_or([ANCHORED, 0.0], |own| [labels[own.row], problem.may_set_pressure_level(own).into()]);
        let [label, sets_level] = problem.parallel.max(mine);
        with_wells.push(label);
        with_level.extend((sets_level > 0.0).then_some(label));
    }
    let sealed: Vec<&Connection> = problem.connections.iter().filter(|each| labels[each.row] != ANCHORED).collect();
    if problem.parallel.any(!sealed.is_empty()) {
        for time in [0.0].into_iter().chain(problem.case.changes()) {
            check_balance(problem, &labels, &sealed, &with_level, time)?;
        }
    }
    if !problem.wells().is_empty() {
        label_connections(problem);
    }
    labels.truncate(problem.rows());
    labels.iter_mut().filter(|label| with_wells.contains(label)).for_each(|label| *label = ANCHORED);
    problem.pinned_rows =
        (0..labels.len()).filter(|&row| labels[row] == number(problem, row)).map(|row| row as u32).collect();
    if labels.iter().any(|&label| label != ANCHORED) {
        problem.sealed = labels.iter().map(|&label| label != ANCHORED).collect();
    }
    Ok(())
}

/// With the compartments as they are while every well is shut.
fn label_connections(problem: &mut Problem) {
    let labels = label(problem, false);
    let compartment = |label: f64| (label != ANCHORED).then_some(label as u64);
    problem.connections.iter_mut().for_each(|connection| connection.compartment = compartment(labels[connection.row]));
    for well in &mut problem.wells {
        let mut along = alloc::vec![ANCHORED; well.perforations.len()];
        let own = problem.connections.iter().filter(|connection| connection.forcing == well.forcing);
        own.for_each(|connection| along[connection.face] = labels[connection.row]);
        problem.parallel.communicator().all_reduce(&mut along, Reduction::Max);
        well.perforations
            .iter_mut()
            .zip(along)
            .for_each(|(perforation, label)| perforation.compartment = compartment(label));
    }
}

fn number(problem: &Problem, row: usize) -> f64 {
    problem.mesh.number(problem.cell_of[row] as usize) as f64
}

/// For each row, the lowest cell number in its compartment, or `ANCHORED`.
fn label(problem: &Problem, are_wells_open: bool) -> Vec<f64> {
    let rows = problem.rows();
    let graph = &problem.graph;
    let phases = problem.phases();
    let mut sets = DisjointSets((0..(rows + graph.halo.ghosts()) as u32).collect());
    for part in &graph.parts {
        part.faces().for_each(|(i, j)| sets.join(part.rows.start + i, part.rows.start + j));
        part.links.iter().for_each(|link| sets.join(part.rows.start + link.row as usize, link.column as usize));
    }
    let compressible = |phase: usize| problem.fluids[phase].density.is_compressible();
    let stores = |row: usize| {
        let holds = |phase: usize| compressible(phase) && problem.initial.saturation[row * phases + phase] > 0.0;
        problem.case.rock.compressibility > 0.0 || (0..phases).any(holds)
    };
    let mut labels: Vec<f64> = (0..rows).map(|row| if stores(row) { ANCHORED } else { number(problem, row) }).collect();
    for connection in problem.connections.iter().filter(|connection| problem.sets_pressure_level(connection)) {
        labels[connection.row] = ANCHORED;
    }
    labels.resize(sets.0.len(), f64::MAX);
    // Each round carries the lowest label through one more rank.
    let mut buffer = HaloBuffer::default();
    loop {
        graph.halo.update(&problem.parallel, 1, &mut labels, &mut buffer);
        let mut changed = false;
        for row in (0..labels.len()).chain(0..rows) {
            let root = sets.root(row);
            let lowest = labels[root].min(labels[row]);
            changed |= (row < rows && labels[row] > lowest) || (root < rows && labels[root] > lowest);
            labels[root] = lowest;
            labels[row] = lowest;
        }
        // Fluid that one connection of a well or an end plate turns away enters through the others, so it joins their compartments.
        let joins = |forcing: &Forcing| forcing.shares_pressure || (are_wells_open && forcing.well().is_some());
        for plate in (0..problem.case.forcings.len()).filter(|&index| joins(&problem.case.forcings[index])) {
            let fed = || problem.connections.iter().filter(|each| each.forcing == plate).map(|each| each.row);
            let lowest = -problem.parallel.max([fed().map(|row| -labels[row]).fold(f64::MIN, f64::max)])[0];
            fed().for_each(|row| changed |= core::mem::replace(&mut labels[row], lowest) > lowest);
        }
        if !problem.parallel.any(changed) {
            return labels;
        }
    }
}

/// In a compartment that is among `with_level`, wells may flow less than their rates.
fn check_balance(
    problem: &Problem,
    labels: &[f64],
    connections: &[&Connection],
    with_level: &[f64],
    time: f64,
) -> Result<(), Error> {
    let controls: Vec<Control> = problem.controls_after(time).collect();
    // Rows of a compartment, a forcing, and the bits of its least and its greatest net inflow there.
    let row = |connection: &&Connection| {
        let [least, most] = problem.inflow_range(connection, &controls[connection.forcing], time).map(f64::to_bits);
        [labels[connection.row] as u64, connection.forcing as u64, least, most]
    };
    let mut mine: Vec<[u64; 4]> = connections.iter().map(row).collect();
    mine.sort_unstable();
    mine.dedup_by(|row, kept| {
        let same = row[..2] == kept[..2];
        (2..4).filter(|_| same).for_each(|k| kept[k] = (f64::from_bits(kept[k]) + f64::from_bits(row[k])).to_bits());
        same
    });
    let mut all = problem.parallel.communicator().all_gather(mine.as_flattened()).as_chunks::<4>().0.to_vec();
    all.sort_unstable();
    for compartment in all.chunk_by(|a, b| a[0] == b[0]) {
        let has_level = with_level.contains(&(compartment[0][0] as f64));
        // With a level, the least inflow must not be too much, nor the greatest too little. Without, both must balance.
        for (k, sign) in [(2, 1.0), (3, -1.0)] {
            let inflow = |row: &[u64; 4]| f64::from_bits(row[k]);
            let [injected, withdrawn] =
                [1.0, -1.0].map(|way| compartment.iter().map(|row| (way * inflow(row)).max(0.0)).sum::<f64>());
            let excess = injected - withdrawn;
            if (if has_level { sign * excess } else { excess.abs() }) <= 1e-10 * injected.min(withdrawn) {
                continue;
            }
            let culprit = compartment.iter().find(|row| inflow(row) * excess > 0.0).unwrap_or(&compartment[0]);
            let forcing = &problem.case.forcings[culprit[1] as usize];
            let outflow =
                if withdrawn.is_finite() { format!("{:.12} m3/s", Figure(withdrawn)) } else { "any amount".into() };
            let message = format!(
                "`{}` acts on sealed, incompressible rock (the part that holds cell {}): from t = {} s, {:.12} m3/s goes in and {outflow} comes out",
                forcing.key,
                culprit[0],
                Figure(time),
                Figure(injected),
            );
            let help = match forcing.well() {
                Some(_) => {
                    "give this well a `pressure` as a limit, hold another at one, or make a fluid or the rock compressible"
                }
                None => {
                    "open a patch of that part with type = \"pressure\", withdraw as much as is injected, or make a fluid or the rock compressible"
                }
            };
            return Err(forcing.place.error(message).with_help(help));
        }
    }
    Ok(())
}

/// Each element's parent; a root is its own.
struct DisjointSets(Vec<u32>);

impl DisjointSets {
    fn root(&mut self, mut element: usize) -> usize {
        while self.0[element] as usize != element {
            self.0[element] = self.0[self.0[element] as usize];
            element = self.0[element] as usize;
        }
        element
    }

    fn join(&mut self, a: usize, b: usize) {
        let a = self.root(a);
        let b = self.root(b);
        self.0[a.max(b)] = a.min(b) as u32;
    }
}
