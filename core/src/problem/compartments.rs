//! Finds the connected parts of the rock that have no pressure level.
//!
//! A compartment with no pressure boundary and nothing compressible fixes only pressure differences.
//! One of its cells is pinned at its initial pressure, and what is injected must be withdrawn.

use alloc::{format, vec::Vec};

use super::{Connection, Control, Problem};
use crate::parallel::HaloBuffer;
use crate::{Error, Figure};

/// The label of a compartment that has a pressure level. It is below every cell's number.
const ANCHORED: f64 = -1.0;

/// The rows to pin, and for each row whether it lies in a compartment, unless none does.
pub(super) fn pin(problem: &Problem) -> Result<(Vec<u32>, Vec<bool>), Error> {
    let labels = label(problem);
    let sealed: Vec<&Connection> =
        problem.connections.iter().filter(|connection| labels[connection.row] != ANCHORED).collect();
    if problem.parallel.any(!sealed.is_empty()) {
        [0.0]
            .into_iter()
            .chain(problem.case.changes())
            .try_for_each(|time| check_balance(problem, &labels, &sealed, time))?;
    }
    let pinned_rows =
        (0..problem.rows()).filter(|&row| labels[row] == number(problem, row)).map(|row| row as u32).collect();
    let is_sealed = || labels[..problem.rows()].iter().map(|&label| label != ANCHORED);
    Ok((pinned_rows, if is_sealed().any(|sealed| sealed) { is_sealed().collect() } else { Vec::new() }))
}

fn number(problem: &Problem, row: usize) -> f64 {
    problem.mesh.number(problem.cell_of[row] as usize) as f64
}

/// For each row, the lowest cell number in its compartment, or `ANCHORED`.
fn label(problem: &Problem) -> Vec<f64> {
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
        // Fluid that one face of an end plate turns away enters through the others, so it joins their compartments.
        for plate in problem.forcings_that_share_pressure() {
            let fed = || problem.connections.iter().filter(|each| each.forcing == plate).map(|each| each.row);
            let lowest = -problem.parallel.max([fed().map(|row| -labels[row]).fold(f64::MIN, f64::max)])[0];
            fed().for_each(|row| changed |= core::mem::replace(&mut labels[row], lowest) > lowest);
        }
        if !problem.parallel.any(changed) {
            return labels;
        }
    }
}

fn check_balance(problem: &Problem, labels: &[f64], connections: &[&Connection], time: f64) -> Result<(), Error> {
    let controls: Vec<Control> = problem.controls_after(time).collect();
    let inflow = |connection: &Connection| problem.given_inflow(connection, &controls[connection.forcing]);
    // Rows of a compartment, a forcing and the bits of its net inflow there.
    let mut mine: Vec<[u64; 3]> = connections
        .iter()
        .map(|connection| [labels[connection.row] as u64, connection.forcing as u64, inflow(connection).to_bits()])
        .collect();
    mine.sort_unstable();
    mine.dedup_by(|row, kept| {
        let same = row[..2] == kept[..2];
        kept[2] = (f64::from_bits(kept[2]) + if same { f64::from_bits(row[2]) } else { 0.0 }).to_bits();
        same
    });
    let mut all = problem.parallel.communicator().all_gather(mine.as_flattened()).as_chunks::<3>().0.to_vec();
    all.sort_unstable();
    for compartment in all.chunk_by(|a, b| a[0] == b[0]) {
        let total = |sign: f64| compartment.iter().map(|row| (sign * f64::from_bits(row[2])).max(0.0)).sum::<f64>();
        let injected = total(1.0);
        let withdrawn = total(-1.0);
        if (injected - withdrawn).abs() > 1e-10 * injected {
            let culprit = compartment
                .iter()
                .find(|row| f64::from_bits(row[2]) * (injected - withdrawn) > 0.0)
                .unwrap_or(&compartment[0]);
            let forcing = &problem.case.forcings[culprit[1] as usize];
            let message = format!(
                "`{}` acts on sealed, incompressible rock (the part that holds cell {}): from t = {} s, {:.12} m3/s goes in and {:.12} m3/s comes out",
                forcing.key,
                culprit[0],
                Figure(time),
                Figure(injected),
                Figure(withdrawn),
            );
            let help = "open a patch of that part with type = \"pressure\", withdraw as much as is injected, or make a fluid or the rock compressible";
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
