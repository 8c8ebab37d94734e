//! Finds the connected parts of the rock that have no pressure level.
//!
//! A compartment with no pressure boundary and nothing compressible fixes only differences of pressure, and what is
//! injected into it must be withdrawn. The solver gives it the level that a vanishing compressibility would.

use alloc::{collections::BTreeMap, format, vec, vec::Vec};

use super::{Connection, Control, EXTREME_CONTRAST, Problem, forcing};
use crate::parallel::{HaloBuffer, Reduction};
use crate::{Error, Figure};

/// The label of a compartment that has a pressure level. It is below every cell's number.
const ANCHORED: f64 = -1.0;
/// The levels of those that wells are open to are found with a dense matrix.
const MOST_WITH_WELLS: usize = 1000;

/// The compartments that have no level while every well is shut. All ranks number them alike.
#[derive(Default)]
pub(crate) struct Compartments {
    /// For each row, or `u32::MAX`; empty if there are none.
    of_row: Vec<u32>,
    /// In m³.
    pub pore_volumes: Vec<f64>,
    /// For each, the row of its first cell, if this rank has it.
    pub first_rows: Vec<Option<u32>>,
    /// Those that a well is open to, in rising order.
    pub with_wells: Vec<usize>,
}

impl Compartments {
    pub fn count(&self) -> usize {
        self.pore_volumes.len()
    }

    #[inline(always)]
    pub fn of_row(&self, row: usize) -> Option<usize> {
        self.of_row.get(row).filter(|&&number| number != u32::MAX).map(|&number| number as usize)
    }
}

/// Sets the problem's compartments and those of its wells' connections, unless some have no solution.
/// All ranks call it together.
pub(super) fn find(problem: &mut Problem) -> Result<(), Error> {
    check_rates(problem)?;
    let labels = label(problem, 0.0, false);
    let own_firsts = (0..problem.rows()).filter(|&row| labels[row] == number(problem, row));
    let mut firsts = problem
        .parallel
        .communicator()
        .all_gather(&own_firsts.clone().map(|row| labels[row] as u64).collect::<Vec<_>>());
    if firsts.is_empty() {
        return Ok(());
    }
    if !problem.medium.solutions.is_empty() {
        let error =
            problem.case.rock.place.error("some rock is sealed and incompressible, but dissolving changes volumes");
        return Err(error.with_help("give the rock a `compressibility`, or open a pressure boundary"));
    }
    firsts.sort_unstable();
    let numbered = |label: f64| (label != ANCHORED).then(|| firsts.partition_point(|&first| first < label as u64));
    let mut found = Compartments {
        of_row: labels[..problem.rows()].iter().map(|&label| numbered(label).map_or(u32::MAX, |n| n as u32)).collect(),
        pore_volumes: vec![0.0; firsts.len()],
        first_rows: vec![None; firsts.len()],
        with_wells: Vec::new(),
    };
    own_firsts.for_each(|row| found.first_rows[found.of_row[row] as usize] = Some(row as u32));
    for (row, volume) in problem.medium.pore_volume.iter().enumerate() {
        found.of_row(row).into_iter().for_each(|compartment| found.pore_volumes[compartment] += volume);
    }
    problem.parallel.communicator().all_reduce(&mut found.pore_volumes, Reduction::Sum);
    for well in &mut problem.connections.wells {
        let mut along = vec![ANCHORED; well.perforations.len()];
        let own = problem.connections.all.iter().filter(|connection| connection.forcing == well.forcing);
        own.for_each(|connection| along[connection.face] = labels[connection.row]);
        problem.parallel.communicator().all_reduce(&mut along, Reduction::Max);
        well.perforations
            .iter_mut()
            .zip(along)
            .for_each(|(perforation, label)| perforation.compartment = numbered(label));
        found.with_wells.extend(well.perforations.iter().filter_map(|perforation| perforation.compartment));
    }
    found.with_wells.sort_unstable();
    found.with_wells.dedup();
    if found.with_wells.len() > MOST_WITH_WELLS {
        let message = format!("the wells are open to over {MOST_WITH_WELLS} sealed parts of incompressible rock");
        return Err(problem.case.rock.place.error(message).with_help("give the rock a `compressibility`"));
    }
    problem.domain.compartments = found;
    Ok(())
}

/// Refuses rock whose level hangs on faces so tight that rounding drops them from its equations.
/// All ranks call it together.
pub(super) fn check_enclosed(problem: &Problem, largest_transmissibility: f64) -> Result<(), Error> {
    let labels = label(problem, largest_transmissibility / EXTREME_CONTRAST, false);
    // For each label, its strongest face and the strongest that leaves it.
    let mut extremes = BTreeMap::<u64, [f64; 2]>::new();
    for (first, second, transmissibility) in problem.domain.faces() {
        for row in [first, second].into_iter().filter(|&row| labels[row] != ANCHORED) {
            let known =
                &mut extremes.entry(labels[row] as u64).or_default()[usize::from(labels[first] != labels[second])];
            *known = known.max(transmissibility);
        }
    }
    let mine: Vec<u64> = extremes.iter().flat_map(|(&label, [a, b])| [label, a.to_bits(), b.to_bits()]).collect();
    for &[label, within, leaving] in problem.parallel.communicator().all_gather(&mine).as_chunks().0 {
        let [a, b] = extremes.entry(label).or_default();
        (*a, *b) = (a.max(f64::from_bits(within)), b.max(f64::from_bits(leaving)));
    }
    let is_enclosed = |[within, leaving]: [f64; 2]| leaving > 0.0 && within > EXTREME_CONTRAST * leaving;
    let Some((cell, [within, leaving])) = extremes.into_iter().find(|&(_, each)| is_enclosed(each)) else {
        return Ok(());
    };
    let message = format!(
        "the rock that holds cell {cell} is enclosed by rock {:.2} times tighter, and double precision cannot find its pressure",
        Figure(within / leaving)
    );
    let help = "give a permeability of 0 to rock that passes nothing, or make a fluid or the rock compressible";
    Err(problem.case.rock.place.error(message).with_help(help))
}

fn number(problem: &Problem, row: usize) -> f64 {
    problem.mesh.number(problem.cell_of[row] as usize) as f64
}

/// For each row and ghost, the lowest cell number in its compartment, or `ANCHORED`. Faces no stronger than `shut`
/// join nothing.
fn label(problem: &Problem, shut: f64, are_wells_open: bool) -> Vec<f64> {
    let rows = problem.rows();
    let graph = &problem.domain.graph;
    let mut sets = DisjointSets((0..(rows + graph.halo.ghosts()) as u32).collect());
    problem.domain.faces().filter(|face| face.2 > shut).for_each(|(first, second, _)| sets.join(first, second));
    let own_label =
        |row: usize| if problem.medium.stores(&problem.initial, row) { ANCHORED } else { number(problem, row) };
    let mut labels: Vec<f64> = (0..rows).map(own_label).collect();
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
        let joins = |index: usize| problem.connections.joins_cells(index, are_wells_open);
        for plate in (0..problem.case.forcings.len()).filter(|&index| joins(index)) {
            let fed = || problem.connections.iter().filter(|each| each.forcing == plate).map(|each| each.row);
            let lowest = -problem.parallel.max([fed().map(|row| -labels[row]).fold(f64::MIN, f64::max)])[0];
            fed().for_each(|row| changed |= core::mem::replace(&mut labels[row], lowest) > lowest);
        }
        if !problem.parallel.any(changed) {
            graph.halo.update(&problem.parallel, 1, &mut labels, &mut buffer);
            return labels;
        }
    }
}

/// Refuses rates that cannot balance, in the compartments that open wells make.
fn check_rates(problem: &Problem) -> Result<(), Error> {
    let labels = label(problem, 0.0, true);
    let mut with_level = Vec::new();
    for well in &problem.connections.wells {
        let own = problem.connections.iter().find(|connection| connection.forcing == well.forcing);
        let mine = own.map_or([ANCHORED, 0.0], |own| [labels[own.row], problem.may_set_pressure_level(own).into()]);
        let [label, sets_level] = problem.parallel.max(mine);
        with_level.extend((sets_level > 0.0).then_some(label));
    }
    let sealed: Vec<&Connection> = problem.connections.iter().filter(|each| labels[each.row] != ANCHORED).collect();
    if problem.parallel.any(!sealed.is_empty()) {
        for time in [0.0].into_iter().chain(problem.case.changes()) {
            check_balance(problem, &labels, &sealed, &with_level, time)?;
        }
    }
    Ok(())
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
            return Err(forcing.place.error(message).with_help(forcing::help_for_sealed_rock(forcing)));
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
