//! Small cases with every term of the equations, and the means to assemble them by hand.

use alloc::{format, string::String};
use core::sync::atomic::AtomicBool;

use crate::laws::{Density, Interpolation, Pairing, PressureTable, Property, Relperm, ThreePhase};
use crate::parallel::Executor;
use crate::problem::Problem;
use crate::solver::{Attempt, Guess, Tuning};
use crate::{Case, DataFile, DataFiles, Error, FieldValues, Host, MeshFormat, Polyhedra, Simulation, TableRows};

pub const BOX: &str = "type = 'box', size = [0.3, 0.2, 0.2], cells = [3, 2, 2]";
pub const SKEWED: &str = "type = 'openfoam', path = 'skewed'";

/// Every term at once: gravity, capillarity, compressibility, two rock types, and each kind of connection.
pub fn case(phases: usize, keep_reference: bool, mesh: &str) -> Case {
    let phase = |k: usize| {
        let capillary = format!(
            "capillary = {{ model = 'brooks-corey', entry_pressure = {}, exponent = 0.{} }}",
            300 * (k + 1),
            3 + k
        );
        format!(
            "[[phase]]\nname = 'p{k}'\nviscosity = {}e-3\nresidual = 0.01\ndensity = {{ model = 'linear', rho0 = {}, psi = '{}e-3 kg/m3/Pa' }}
             relperm = {{ model = 'brooks-corey', exponent = 2.{k} }}\n{}\n",
            k + 1,
            1000 - 200 * k,
            k + 1,
            if k + 1 < phases { &capillary } else { "" },
        )
    };
    let capillary = if phases > 1 { "capillary_pressure = { p0 = 500 }" } else { "" };
    let text = format!(
        "gravity = [1, -9.8, 2]
         mesh = {{ {mesh} }}
         initial.pressure = 1e5
         time.end = 1
         solver.eliminate_reference = {}
         boundary.xmin = {{ type = 'flux', darcy_velocity = {{ p0 = 1e-6 }}, distribution = '{}' }}
         boundary.ymin = {{ type = 'pressure', pressure = 1.04e5, phase = 'p0', inflow = {{ p0 = 1 }}, {capillary} }}
         boundary.ymax = {{ type = 'pressure', pressure = 1e5, {capillary} }}
         boundary.zmin = {{ type = 'pressure', pressure = 0.99e5, phase = 'p0' }}
         boundary.zmax = {{ type = 'plate', phase = 'p0', pressure = 0.98e5, permeability = 1e-13, thickness = 0.01 }}
         boundary.xmax = {{ type = 'pressure', pressure = 1e5, inflow = {{ p0 = 1 }} }}
         source = [{{ point = [0, 0, 0], withdraw = 1e-7 }}, {{ point = [0.15, 0, 0], mass_rate = {{ p0 = 1e-4 }} }}]
         [rock]
         porosity = 0.2
         compressibility = 1e-6
         capillary_pairing = 'own-saturation'
         permeability = [1e-12, 3e-13, {{ lognormal = {{ geometric_mean = 1e-12, sigma = 1, correlation_length = 0.1 }} }}]
         [[region]]
         box = {{ min = [0.2, 0, 0], max = [1, 1, 1] }}
         relperm.p0 = {{ model = 'table', saturation = [0, 1], values = [0, 0.7] }}
         {}",
        !keep_reference,
        // An end plate's fractions leave the non-orthogonal correction out of their derivatives.
        if mesh == SKEWED { "area" } else { "pressure" },
        (0..phases).map(phase).collect::<String>(),
    );
    Case::parse_with_files("case", &text, &[], &SkewedBox).unwrap()
}

/// The box of 3 × 2 × 2 cells, with every corner moved.
struct SkewedBox;

impl DataFiles for SkewedBox {
    fn field(&self, _: &DataFile, _: u64) -> Result<FieldValues, Error> {
        unreachable!()
    }

    fn table(&self, _: &DataFile) -> Result<TableRows, Error> {
        unreachable!()
    }

    fn mesh(&self, _: &str, _: MeshFormat) -> Result<Polyhedra, Error> {
        let (counts, mut mesh) = ([3, 2, 2], Polyhedra::default());
        let all = |n: [u32; 3]| (0..n[0] * n[1] * n[2]).map(move |k| [k % n[0], k / n[0] % n[1], k / n[0] / n[1]]);
        let number = |at: [u32; 3], n: [u32; 3]| at[0] + n[0] * (at[1] + n[1] * at[2]);
        let step = |at: [u32; 3], axis: usize| core::array::from_fn(|k| at[k] + u32::from(k == axis % 3));
        let moved = |at: [u32; 3], k: usize| {
            0.1 * f64::from(at[k]) + 0.02 * libm::sin(f64::from(7 * number(at, [4, 3, 3]) + k as u32))
        };
        mesh.points = all([4, 3, 3]).map(|at| core::array::from_fn(|k| moved(at, k) - 0.03)).collect();
        let add = |mesh: &mut Polyhedra, cell: [u32; 3], axis: usize, is_high: bool| {
            let first = if is_high { step(cell, axis) } else { cell };
            let mut corners =
                [first, step(first, axis + 1), step(step(first, axis + 1), axis + 2), step(first, axis + 2)];
            if !is_high {
                corners.reverse();
            }
            mesh.corners.extend(corners.map(|corner| number(corner, [4, 3, 3])));
            mesh.face_ends.push(mesh.corners.len() as u32);
            mesh.owners.push(number(cell, counts));
        };
        for (cell, axis) in all(counts).flat_map(|cell| (0..3).map(move |axis| (cell, axis))) {
            if cell[axis] + 1 < counts[axis] {
                add(&mut mesh, cell, axis, true);
                mesh.neighbours.push(number(step(cell, axis), counts));
            }
        }
        for (side, name) in ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"].into_iter().enumerate() {
            let (axis, is_high, start) = (side / 2, side % 2 == 1, mesh.owners.len() as u32);
            let layer = if is_high { counts[axis] - 1 } else { 0 };
            all(counts).filter(|cell| cell[axis] == layer).for_each(|cell| add(&mut mesh, cell, axis, is_high));
            mesh.patches.push((name.into(), (start..mesh.owners.len() as u32).collect()));
        }
        Ok(mesh)
    }
}

/// Claims several threads, so that the rows are cut into parts, and runs them in turn.
struct InTurn;

impl Executor for InTurn {
    fn threads(&self) -> usize {
        3
    }

    fn run(&self, jobs: &mut [&mut (dyn FnMut() + Send)]) {
        jobs.iter_mut().for_each(|job| job());
    }
}

/// Makes the second phase's relative permeability depend on every saturation, and spreads each inlet's rate by area.
pub fn couple_curves(case: &mut Case) {
    let range = case.phases[1].range;
    let pairing = |other: usize| Pairing {
        other,
        connate: 0.02,
        is_default: false,
        curve: Relperm::brooks_corey(1.5 + other as f64, 1.0, range),
    };
    let pairings = (0..case.phases.len()).filter(|&a| a != 1).map(pairing).collect();
    case.phases[1].curves.relperm =
        Relperm::ThreePhase(ThreePhase { pairings, interpolation: Interpolation::Baker }.into());
    case.forcings.iter_mut().for_each(|forcing| forcing.end_plate = Some(false));
}

/// Wells in each mode, with crossflow, and fluids from tables.
pub fn add_wells(case: &mut Case) {
    let phases = case.phases.len();
    let text = format!(
        "mesh = {{ {BOX} }}
         rock = {{ porosity = 0.2, permeability = 1e-12 }}
         initial.pressure = 1e5
         time.end = 1
         well = [
             {{ name = 'A', at = [0.05, 0.05], diameter = 0.01, inject = 'p0', surface_rate = 2e-9 }},
             {{ name = 'B', path = [[0, 0.15, 0.15], [0.3, 0.15, 0.05]], diameter = 0.01, mass_rate.p0 = 1e-6, phase = 'p0' }},
             {{ name = 'C', path = [[0, 0.05, 0.15], [0.3, 0.05, 0.15]], diameter = 0.01, pressure = 0.985e5 }},
             {{ name = 'D', path = [[0, 0.15, 0.05], [0.3, 0.15, 0.05]], diameter = 0.01, surface_rate = 0 }},
             {{ name = 'E', at = [0.25, 0.15], diameter = 0.01, reservoir_rate = 1e-6, crossflow = false }},
             {{ name = 'F', at = [0.15, 0.15], diameter = 0.01, inject = 'p0', pressure = 1.1e5 }},
         ]
         {}",
        (0..phases).map(|k| format!("[[phase]]\nname = 'p{k}'\ndensity = 1e3\nviscosity = 1e-3\nrelperm = {{ model = 'brooks-corey', exponent = 1 }}\n")).collect::<String>(),
    );
    case.forcings.iter_mut().for_each(|forcing| forcing.end_plate = Some(false));
    case.forcings.extend(Case::parse(&text).unwrap().forcings);
    let table = |value: f64| PressureTable::new(&[[9e4, 0.8 * value], [0.99e5, value], [1.2e5, 1.2 * value]]);
    case.phases[0].density = Density::tabulated(table(1000.0));
    case.phases[0].viscosity = Property::Table(table(1e-3));
    case.phases[phases - 1].viscosity = Property::Table(table(2e-3));
}

pub fn make_incompressible(case: &mut Case) {
    (0..case.phases.len()).for_each(|a| case.phases[a].density.psi = 0.0);
    case.rock.compressibility = 0.0;
}

/// A large one is cut into three parts.
pub fn problem(case: &Case) -> Problem {
    let mut host = Host::default();
    host.parallelism = host.parallelism.with_executor(InTurn);
    Problem::new(case, &host).unwrap()
}

/// Gives `work` the first step of a problem.
pub fn with_attempt<R>(problem: &Problem, work: impl FnOnce(&Attempt) -> R) -> R {
    let Problem { domain, medium, connections, initial: start, .. } = problem;
    work(&Attempt {
        domain,
        medium,
        connections,
        controls: &problem.controls(0.0, start),
        tuning: &Tuning::DEFAULT,
        time: 0.0,
        dt: 500.0,
        start,
        is_under_way: false,
        well_heads: &[],
        last_step: None,
        guess: Guess::Start,
        mass_scale: [1.0; _],
        stop: &AtomicBool::new(false),
        fixed_effort: None,
    })
}

pub fn finish(mut simulation: Simulation) -> Simulation {
    while !simulation.is_finished() {
        simulation.step().unwrap();
    }
    simulation
}

/// Numbers from 0 to 1 in no order.
pub fn scattered(prime: u32) -> alloc::vec::Vec<f64> {
    (1..prime)
        .map(|k| f64::from(k * k * 37 % prime) / f64::from(prime) + 1e-4 * libm::sin(f64::from(k)).abs())
        .collect()
}
