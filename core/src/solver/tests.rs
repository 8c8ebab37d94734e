//! The Jacobian against finite differences, on random states, for every block size.

use alloc::{format, string::String, vec, vec::Vec};
use proptest::prelude::*;

use super::assembly::Assembler;
use super::system::LinearSystem;
use super::{Strategy, *};
use crate::lanes::Lanes;
use crate::laws::{Density, Pairing, PressureTable, Relperm, Viscosity};
use crate::parallel::{Executor, HaloBuffer};
use crate::{Case, DataFile, DataFiles, Error, FieldValues, Host, MeshFormat, Polyhedra, TableRows};

const BOX: &str = "type = 'box', size = [0.3, 0.2, 0.2], cells = [3, 2, 2]";
const SKEWED: &str = "type = 'openfoam', path = 'skewed'";

/// Every term at once: gravity, capillarity, compressibility, two rock types, and each kind of connection.
fn case(phases: usize, keep_reference: bool, mesh: &str) -> Case {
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
         permeability = [1e-12, 3e-13, {{ lognormal = {{ geometric_mean = 1e-12, sigma = 1, correlation_length = 0.1 }} }}]
         [[region]]
         box = {{ min = [0.2, 0, 0], max = [1, 1, 1] }}
         relperm.p0 = {{ model = 'table', saturation = [0, 1], values = [0, 0.7] }}
         {}",
        !keep_reference,
        // An end plate's shares leave the non-orthogonal correction out of their derivatives.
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
fn couple_curves(case: &mut Case) {
    let range = case.phases[1].range;
    let pairing = |other: usize| Pairing {
        other,
        connate: 0.02,
        is_default: false,
        curve: Relperm::brooks_corey(1.5 + other as f64, 1.0, range),
    };
    case.phases[1].curves.relperm =
        Relperm::ThreePhase((0..case.phases.len()).filter(|&a| a != 1).map(pairing).collect());
    case.forcings.iter_mut().for_each(|forcing| forcing.shares_pressure = Some(false));
}

/// Wells in each mode, with crossflow, and fluids from tables.
fn add_wells(case: &mut Case) {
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
    case.forcings.iter_mut().for_each(|forcing| forcing.shares_pressure = Some(false));
    case.forcings.extend(Case::parse(&text).unwrap().forcings);
    let table = |value: f64| PressureTable::new(&[[9e4, 0.8 * value], [0.99e5, value], [1.2e5, 1.2 * value]]);
    case.phases[0].density = Density::tabulated(table(1000.0));
    case.phases[0].viscosity = Viscosity::Table(table(1e-3));
    case.phases[phases - 1].viscosity = Viscosity::Table(table(2e-3));
}

/// The worst row's gap between the Jacobian times a random direction and the residual's slope along it.
fn jacobian_error<const P: usize, const N: usize>(mesh: &str, change: fn(&mut Case), random: &[f64]) -> f64 {
    let mut host = Host::default();
    host.parallelism = host.parallelism.with_executor(InTurn);
    let mut case = case(P, N > P, mesh);
    change(&mut case);
    let problem = Problem::new(&case, &host).unwrap();
    assert_eq!(problem.skewed().is_some(), mesh == SKEWED);
    let rows = problem.rows();
    let mut random = random.iter().copied().cycle();
    let mut draw = || random.next().unwrap();
    let mut state = problem.initial.clone();
    // In the order of the cells, whatever that of their rows.
    let in_order = || problem.row_of.iter().map(|&row| row as usize);
    in_order().for_each(|row| state.pressure[row] = 4000.0 * (draw() - 0.5));
    in_order().for_each(|row| {
        state.saturation.as_chunks_mut::<P>().0[row] = bounds::normalised(Lanes::of(|_| 0.2 + draw())).0
    });
    let mut direction = vec![[0.0; N]; rows];
    in_order()
        .for_each(|row| direction[row] = core::array::from_fn(|k| (draw() - 0.5) * if k == 0 { 1000.0 } else { 0.5 }));
    // Every iterate adds up to one.
    direction.iter_mut().filter(|_| N > P).for_each(|change| change[N - 1] = -change[1..N - 1].iter().sum::<f64>());

    let attempt = Attempt::first(&problem, &problem.initial, 500.0);
    let mut assembler = Assembler::<P>::new(&problem);
    let mut system = LinearSystem::<N>::new(&problem, Strategy::new(&problem));
    assembler.cells.update(&problem, &state);
    assembler.conditions.begin(&problem, 0.0, &state, &[], Some(&assembler.cells));
    let mut residual_at = |length: f64, with_jacobian: bool| {
        let mut moved = state.clone();
        for (row, change) in direction.iter().enumerate() {
            moved.pressure[row] += length * change[0];
            let changes = equations::saturation_changes::<P>(change);
            (0..P).for_each(|a| moved.saturation[row * P + a] += length * changes[a]);
        }
        assembler.move_to(&problem, &mut moved);
        assembler.assemble(&attempt, &moved, with_jacobian.then_some(&mut system.jacobian));
        system.linearise(&attempt, &moved, &assembler);
        assembler.balances.iter().map(|balance| balance.residual).collect::<Vec<_>>()
    };
    let (ahead, behind) = (residual_at(1e-7, false), residual_at(-1e-7, false));
    // Each system comes nearer to the end plate's set of open faces.
    (0..20).for_each(|_| drop(residual_at(0.0, true)));
    let mut product = vec![[0.0; N]; rows];
    system.jacobian.multiply(&problem.parallel, &direction, &mut product, &mut HaloBuffer::default());
    system.far_terms.add_product(&problem, &direction, &mut product);

    let typical = product.as_flattened().iter().map(|value| value.abs()).sum::<f64>() / rows as f64;
    let gap = |row: usize| {
        let weights = equations::weights(attempt.row_scale(), &assembler.cells.at(row));
        let [ahead, behind] = [&ahead, &behind].map(|residuals| equations::rows::<P, N>(weights, residuals[row]));
        let size = product[row].iter().fold(0.1 * typical, |size, value| size.max(value.abs()));
        (0..N).map(|k| ((ahead[k] - behind[k]) / 2e-7 - product[row][k]).abs() / size).max_by(f64::total_cmp).unwrap()
    };
    (0..rows).map(gap).max_by(f64::total_cmp).unwrap()
}

proptest! {
    #![proptest_config(crate::seeded(12))]

    #[test]
    fn the_jacobian_is_exact_for_every_block_size(random in prop::collection::vec(0.0..1.0, 211)) {
        let checks = [
            jacobian_error::<1, 1>, jacobian_error::<1, 2>, jacobian_error::<2, 2>, jacobian_error::<2, 3>, jacobian_error::<3, 3>,
            jacobian_error::<3, 4>, jacobian_error::<4, 4>, jacobian_error::<4, 5>, jacobian_error::<5, 5>, jacobian_error::<5, 6>,
        ];
        for (index, check) in checks.into_iter().enumerate() {
            // The density of the fluid behind an end plate is taken as fixed.
            for (mesh, limit) in [(BOX, 5e-4), (SKEWED, 1e-5)] {
                let error = check(mesh, |_| (), &random);
                prop_assert!(error < limit, "variant {index} with {mesh}: {error}");
            }
        }
    }
}

#[test]
fn the_jacobian_is_exact_across_parts() {
    let random: Vec<f64> =
        (1..1009).map(|k| f64::from(k * k % 1009) / 1009.0 + 1e-4 * libm::sin(f64::from(k))).collect();
    let error = jacobian_error::<2, 2>(&BOX.replace("[3, 2, 2]", "[20, 18, 18]"), |_| (), &random);
    assert!(error < 1e-3, "{error}");
}

#[test]
fn the_jacobian_is_exact_for_curves_that_read_other_saturations() {
    let random: Vec<f64> =
        (1..1009).map(|k| f64::from(k * k % 1009) / 1009.0 + 1e-4 * libm::sin(f64::from(k))).collect();
    for check in [jacobian_error::<3, 3>, jacobian_error::<3, 4>, jacobian_error::<4, 4>] {
        let error = check(BOX, couple_curves, &random);
        assert!(error < 1e-5, "{error}");
    }
    let across_parts = jacobian_error::<3, 3>(&BOX.replace("[3, 2, 2]", "[20, 18, 18]"), couple_curves, &random);
    assert!(across_parts < 1e-3, "{across_parts}");
}

#[test]
fn the_jacobian_is_exact_for_wells_and_fluid_tables() {
    for seed in [1009, 1013, 1019, 1021] {
        let random: Vec<f64> = (1..seed).map(|k| f64::from(k * k * 37 % seed) / f64::from(seed)).collect();
        let checks = [
            jacobian_error::<1, 1>,
            jacobian_error::<2, 2>,
            jacobian_error::<2, 3>,
            jacobian_error::<3, 3>,
            jacobian_error::<5, 6>,
        ];
        for (index, check) in checks.into_iter().enumerate() {
            for mesh in [BOX, SKEWED] {
                let error = check(mesh, add_wells, &random);
                assert!(error < 1e-5, "variant {index} with {mesh}: {error}");
            }
        }
        let both = |case: &mut Case| [couple_curves, add_wells].iter().for_each(|change| change(case));
        let error = jacobian_error::<3, 3>(BOX, both, &random);
        assert!(error < 1e-5, "{error}");
    }
}

#[test]
fn a_flood_with_such_a_curve_converges_and_conserves_mass() {
    let mut case = Case::parse(crate::builtin_case("three-phase").unwrap()).unwrap();
    couple_curves(&mut case);
    let mut simulation = crate::Simulation::new(&case).unwrap();
    while !simulation.is_finished() {
        simulation.step().unwrap();
    }
    let summary = simulation.summary();
    assert!(summary.newton_iterations < 3 * summary.steps && summary.solver_error < 0.01, "{summary:?}");
    assert!(summary.mass_error.iter().all(|(_, error)| *error < 1e-7));
}

fn make_rigid(case: &mut Case) {
    (0..case.phases.len()).for_each(|a| case.phases[a].density.psi = 0.0);
    case.rock.compressibility = 0.0;
}

#[test]
fn the_jacobian_is_exact_where_nothing_is_compressible() {
    let random: Vec<f64> = (1..1009).map(|k| f64::from(k * k * 37 % 1009) / 1009.0).collect();
    for (check, mesh) in itertools::iproduct!([jacobian_error::<2, 2>, jacobian_error::<2, 3>], [BOX, SKEWED]) {
        let error = check(mesh, make_rigid, &random);
        assert!(error < 1e-5, "{mesh}: {error}");
    }
}

#[test]
fn the_fast_form_for_rigid_fluids_floods_as_the_general_one_does() {
    // No pressure here can make anything of such a compressibility.
    let [fast, general] = [0.0, 1e-200].map(|compressibility| {
        let mut case = case(2, false, BOX);
        make_rigid(&mut case);
        case.rock.compressibility = compressibility;
        case.time.step = Some(0.1);
        let mut simulation = crate::Simulation::new(&case).unwrap();
        assert_eq!(simulation.problem.is_rigid(), compressibility == 0.0);
        while !simulation.is_finished() {
            simulation.step().unwrap();
        }
        simulation.field("saturation_p0").unwrap()
    });
    assert!(fast.iter().any(|&saturation| saturation > 1e-4), "{fast:?}");
    assert!(fast.iter().zip(&general).all(|(a, b)| (a - b).abs() < 1e-10), "{fast:?} {general:?}");
}

#[test]
fn the_far_terms_of_rigid_fluids_agree_with_the_general_ones_across_parts() {
    let [fast, general] = ["rock.compressibility=0", "rock.compressibility=1e-200"].map(|rock| {
        let tensor = "rock.permeability={xx=3e-13,yy=2e-13,zz=1e-13,xy=-1e-13,yz=5e-14}";
        let text = crate::builtin_case("core-flood-small").unwrap();
        let case = Case::parse_with("case", text, &[rock, tensor, "mesh.cells=[18,18,26]"]).unwrap();
        let mut host = Host::default();
        host.parallelism = host.parallelism.with_executor(InTurn);
        let problem = Problem::new(&case, &host).unwrap();
        assert_eq!(problem.graph.parts.len(), 3);
        let wave = |row: usize, pace: f64| libm::sin(pace * row as f64);
        let (mut state, rows) = (problem.initial.clone(), 0..problem.rows());
        for (row, saturations) in state.saturation.as_chunks_mut().0.iter_mut().enumerate() {
            (*saturations, state.pressure[row]) =
                ([1.0, -1.0].map(|sign| 0.5 + sign * 0.3 * wave(row, 0.7)), 90.0 * wave(row, 1.9));
        }
        let (attempt, mut assembler) =
            (Attempt::first(&problem, &problem.initial, 500.0), Assembler::<2>::new(&problem));
        let mut system = LinearSystem::<2>::new(&problem, Strategy::new(&problem));
        assembler.cells.update(&problem, &state);
        assembler.conditions.begin(&problem, 0.0, &state, &[], Some(&assembler.cells));
        assembler.move_to(&problem, &mut state);
        assembler.assemble(&attempt, &state, Some(&mut system.jacobian));
        system.linearise(&attempt, &state, &assembler);
        let direction: Vec<_> = rows.map(|row| [50.0 * wave(row, 0.3), 0.2 * wave(row, 1.1)]).collect();
        let mut product = vec![[0.0; 2]; direction.len()];
        system.far_terms.add_product(&problem, &direction, &mut product);
        product.into_flattened()
    });
    let typical = general.iter().map(|value| value.abs()).sum::<f64>() / general.len() as f64;
    assert!(typical > 0.0 && fast.iter().zip(&general).all(|(a, b)| (a - b).abs() < 1e-4 * typical));
}

#[test]
fn the_fast_form_for_rigid_fluids_agrees_with_long_steps_and_a_front() {
    let [fast, general] = ["rock.compressibility=0", "rock.compressibility=1e-200"].map(|rock| {
        let overrides = [rock, "mesh.cells=[6,6,12]", "time={end=9000,step=450}", "solver.tolerance=1e-8"];
        let case = Case::parse_with("case", crate::builtin_case("core-flood-small").unwrap(), &overrides).unwrap();
        let mut simulation = crate::Simulation::new(&case).unwrap();
        while !simulation.is_finished() {
            simulation.step().unwrap();
        }
        (simulation.summary().newton_iterations, simulation.field("saturation_water").unwrap())
    });
    assert!(fast.0.abs_diff(general.0) <= 2, "{} and {}", fast.0, general.0);
    assert!(fast.1.iter().zip(&general.1).all(|(a, b)| (a - b).abs() < 1e-6));
}

#[test]
fn the_table_of_cells_holds_what_each_cell_gives_on_its_own() {
    for change in [|_: &mut Case| (), make_rigid, add_wells] {
        let mut case = case(2, false, &BOX.replace("[3, 2, 2]", "[9, 9, 4]"));
        change(&mut case);
        let problem = Problem::new(&case, &Host::default()).unwrap();
        let mut state = problem.initial.clone();
        for (row, cell) in state.saturation.as_chunks_mut().0.iter_mut().enumerate() {
            let share = (row * row % 101) as f64 / 100.0;
            (*cell, state.pressure[row]) = ([share, 1.0 - share], 3e3 * share);
        }
        let mut table = cell_table::CellTable::<2>::new(&problem);
        table.update(&problem, &state);
        let numbers = |cell: &properties::CellProperties<2>| {
            let lanes = [cell.mobility, cell.capillary, cell.density, cell.specific_volume];
            (lanes.map(|lanes| lanes.0), cell.pressure, cell.geopotential)
        };
        let slopes =
            |cell: &properties::CellProperties<2>| [cell.mobility_derivative.0, cell.capillary_derivative.0].concat();
        for row in 0..problem.rows() {
            let (fast, plain) = (&table.at(row), &properties::CellProperties::new(&problem, &state, row));
            assert_eq!(numbers(fast), numbers(plain));
            // The table holds slopes in single precision.
            assert!(slopes(fast).iter().zip(slopes(plain)).all(|(a, b)| (a - b).abs() <= 2e-7 * b.abs()));
        }
    }
}

#[test]
fn the_correction_at_connections_alone_is_that_of_the_whole_mesh() {
    let problem = Problem::new(&case(2, false, SKEWED), &Host::default()).unwrap();
    let mut state = problem.initial.clone();
    for (row, cell) in state.saturation.as_chunks_mut().0.iter_mut().enumerate() {
        let share = 0.1 + (row * row % 13) as f64 / 16.0;
        (*cell, state.pressure[row]) = ([share, 1.0 - share], 3e3 * share);
    }
    let mut conditions = Conditions::of::<2>(&problem, 0.0, &state);
    let mut table = cell_table::CellTable::<2>::new(&problem);
    state.pressure.iter_mut().for_each(|pressure| *pressure *= -2.0);
    let corrections = |conditions: &Conditions| {
        problem.connections.iter().map(|each| conditions.non_orthogonal.at_connection(each)).collect::<Vec<_>>()
    };
    let before = corrections(&conditions);
    conditions.follow_at_connections::<2>(&problem, &state);
    let fast = corrections(&conditions);
    table.update(&problem, &state);
    conditions.follow(&problem, &state, &table);
    assert_ne!(fast, before);
    assert!(fast.iter().zip(corrections(&conditions)).all(|(a, b)| (a - b).abs() < 1e-6), "{fast:?}");
}
