//! The command under a real `mpirun`.

use std::process::Command;

use crate::convergence::{barrier, rate_through};
use crate::fit;
use crate::harness::{BINARY, Desk, Ended, assert_near, largest_gap};
use crate::outputs::vtu_array;
use crate::restart::{LONG, assert_whole, signal, under_way};

const CORE: [&str; 3] = ["mesh.cells=[14,14,29]", "time={end=2400,step=300}", "output.formats=['npy','vtk','csv']"];

pub fn on_ranks(desk: &Desk, ranks: usize, line: &str, overrides: &[&str]) -> Command {
    let mut command = desk.command("mpirun", &format!("--bind-to none -n {ranks}"), &[]);
    // Tests run side by side, so ranks must neither claim a core nor spin on one. As options, MPICH would refuse these.
    command.envs([
        ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
        ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
        ("OMPI_MCA_mpi_yield_when_idle", "1"),
        ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
        ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
    ]);
    command.env("TMPDIR", desk.path("")).arg(BINARY).args(desk.command(BINARY, line, overrides).get_args());
    command
}

fn last_water(desk: &Desk, folder: &str) -> Vec<f64> {
    let values = desk.npy(&format!("{folder}/fields/0001.saturation_water.npy"));
    values.into_iter().map(|value| if value.is_nan() { -1.0 } else { value }).collect()
}

#[test]
fn any_ranks_and_threads_give_the_serial_answer_and_files() {
    let desk = Desk::new();
    desk.permeate("run core-flood-small --out one --threads 1", &CORE).succeeded();
    for (ranks, threads, split) in [(2, 2, "parallel={}"), (3, 1, "parallel={}"), (6, 1, "parallel.split=[1,2,3]")] {
        let line = format!("run core-flood-small --out o --threads {threads}");
        let printed = Ended::of(&mut on_ranks(&desk, ranks, &line, &[&CORE[..], &[split]].concat())).succeeded();
        assert_eq!(printed.matches("completed").count(), 1);
        let (summary, serial) = (desk.summary("o"), desk.summary("one"));
        assert!(summary["ranks"] == ranks && summary["threads"] == threads);
        assert!(summary["mass_error"]["oil"].as_f64().unwrap() < 1e-7);
        assert!(summary["linear_iterations"].as_f64().unwrap() < 1.4 * serial["linear_iterations"].as_f64().unwrap());
        let water = last_water(&desk, "o");
        assert!(largest_gap(&water, &last_water(&desk, "one")) < 3e-3);
        assert_eq!(desk.read("o/fields/0000.csv"), desk.read("one/fields/0000.csv"));

        assert!(desk.read("o/result.pvd").contains("0001.pvtu"));
        assert_eq!(desk.read("o/vtk/0001.pvtu").matches("Source=").count(), ranks);
        let [cells, values] = ["cell", "saturation_water"].map(|name| {
            (0..ranks).flat_map(|rank| vtu_array(&desk, &format!("o/vtk/0001.{rank:04}.vtu"), name)).collect::<Vec<_>>()
        });
        let mut in_order = vec![f64::NAN; cells.len()];
        cells.iter().zip(values).for_each(|(&cell, value)| in_order[cell as usize] = value);
        assert_eq!(in_order, water);
    }
}

#[test]
fn wells_that_cross_ranks_give_the_serial_answer_and_resume_on_others() {
    let desk = Desk::new();
    desk.write("field.toml", crate::wells::FIELD);
    desk.permeate("run field.toml --out one", &[]).succeeded();
    let halfway = ["parallel.split=[1,1,3]", "time.end=200 d"];
    Ended::of(&mut on_ranks(&desk, 3, "run field.toml --out o", &halfway)).succeeded();
    Ended::of(&mut on_ranks(&desk, 4, "run field.toml --out o --resume", &["parallel.split=[2,1,2]"])).succeeded();
    for column in ["Prod_oil_mass", "INJ_gas_mass", "Prod_water_mass", "INJ_pressure"] {
        let [split, serial] =
            ["o", "one"].map(|folder| *desk.column(&format!("{folder}/history.csv"), column).last().unwrap());
        assert_near(split, serial, 1e-3);
    }
}

#[test]
fn ranks_with_threads_each_give_the_serial_answer() {
    // Enough cells for every thread of every rank to have a part of its own.
    let (desk, core) = (Desk::new(), ["mesh.cells=[22,22,48]", "time={end=600,step=300}", "output.formats=npy"]);
    desk.permeate("run core-flood-small --out one --threads 1", &core).succeeded();
    Ended::of(&mut on_ranks(&desk, 2, "run core-flood-small --out o --threads 3", &core)).succeeded();
    assert!(largest_gap(&last_water(&desk, "o"), &last_water(&desk, "one")) < 3e-3);
    let [split, serial] = ["o", "one"].map(|folder| desk.column(&format!("{folder}/history.csv"), "zmin_pressure"));
    assert_near(split[2] - split[0], serial[2] - serial[0], 2e-3);
}

#[test]
fn every_step_has_darcys_rate_through_a_barrier_on_any_ranks() {
    let (desk, overrides) = (Desk::new(), barrier(0.05, 1e-21, &[[0.2, 0.3], [0.7, 0.8]]));
    for ranks in [2, 5] {
        let overrides: Vec<&str> = overrides.iter().map(String::as_str).collect();
        Ended::of(&mut on_ranks(&desk, ranks, "run buckley-leverett --out o", &overrides)).succeeded();
        for pair in desk.column("o/history.csv", "xmin_water_mass").windows(2) {
            assert_near(pair[1] - pair[0], rate_through(1e-21), 0.005);
        }
    }
}

#[test]
fn short_fixed_steps_on_a_fine_line_converge_across_ranks() {
    let curve = "phase.water.relperm.exponent=3";
    let (desk, overrides) =
        (Desk::new(), ["mesh.cells=[2000,1,1]", curve, "time={end=0.1,step=0.01}", "output.formats=npy"]);
    desk.permeate("run buckley-leverett --out one", &overrides).succeeded();
    Ended::of(&mut on_ranks(&desk, 2, "run buckley-leverett --out o", &overrides)).succeeded();
    let [split, serial] = ["o", "one"].map(|folder| desk.summary(folder)["newton_iterations"].as_u64().unwrap());
    assert!(desk.summary("o")["steps"] == 10 && split < 2 * serial, "{split} against {serial}");
    assert!(largest_gap(&last_water(&desk, "o"), &last_water(&desk, "one")) < 1e-5);
}

#[test]
fn lines_sealed_pockets_and_idle_ranks_work() {
    let desk = Desk::new();
    let sealed = [
        "mesh.cells=[12,6,1]",
        "gravity=[-9.8,0,0]",
        "rock.permeability=1e-11",
        "boundary={}",
        "initial.saturation.water=0.5",
    ];
    let idle =
        ["mesh.cells=[6,9,1]", "parallel.split=[1,3,1]", "region=[{box={min=[0,0,0],max=[1,0.012,1]},porosity=0}]"];
    for overrides in [&["mesh.cells=[60,1,1]"][..], &sealed, &idle] {
        let overrides =
            [overrides, &["time={end=900,step=100}", "output.formats=npy", "solver.tolerance=1e-7"]].concat();
        desk.permeate("run buckley-leverett --out one", &overrides).succeeded();
        Ended::of(&mut on_ranks(&desk, 3, "run buckley-leverett --out o", &overrides)).succeeded();
        assert!(largest_gap(&last_water(&desk, "o"), &last_water(&desk, "one")) < 1e-5, "{overrides:?}");
    }
}

#[test]
fn ranks_share_the_active_cells_evenly() {
    let desk = Desk::new();
    let overrides = ["mesh.cells=[10,60,1]", "region=[{box={min=[0,0,0],max=[1,0.0175,1]},porosity=0}]", "time.end=1"];
    Ended::of(&mut on_ranks(&desk, 3, "run buckley-leverett --out o", &overrides)).succeeded();
    for rank in 0..3 {
        let active =
            vtu_array(&desk, &format!("o/vtk/0000.{rank:04}.vtu"), "pressure").iter().filter(|p| p.is_finite()).count();
        assert!((90..=110).contains(&active), "{active}");
    }
}

#[test]
fn an_error_on_one_rank_ends_the_job_with_one_message() {
    let desk = Desk::new();
    desk.write_npy("f.npy", &[6], npyz::Order::C, vec![0.2, 0.2, 0.2, 0.2, 0.2, -1.0]);
    let pump = [
        "boundary={}",
        "source=[{point=[0.06,0,0],withdraw=1e-6}]",
        "rock.compressibility=1e-7",
        "phase.air.density=1",
        "solver.min_pressure=-1e9",
        "mesh.cells=[9,1,1]",
    ];
    for (overrides, code, cause) in [
        (&["mesh.cells=[6,1,1]", "rock.porosity={file='f.npy'}"][..], 2, "cell 5"),
        (&["mesh.cells=[2,1,1]"], 2, "fewer ranks"),
        (&["parallel.split=[2,1,1]"], 2, "3 ranks"),
        (&pump, 1, "no convergence"),
    ] {
        let ended = Ended::of(&mut on_ranks(&desk, 3, "run compressible-air --out o", overrides));
        ended.failed(code, &[cause]);
        assert_eq!(ended.stderr.matches("error:").count(), 1, "{}", ended.stderr);
    }
}

/// A rank: MPICH's launcher starts them through a proxy.
fn last_descendant(process: u32) -> u32 {
    let children = std::fs::read_to_string(format!("/proc/{process}/task/{process}/children")).unwrap();
    children.split_whitespace().last().map_or(process, |child| last_descendant(child.parse().unwrap()))
}

#[test]
fn a_killed_job_resumes_on_other_ranks() {
    for (name, before, after) in [("KILL", 3, 2), ("TERM", 2, 6)] {
        let desk = Desk::new();
        let job = under_way(&desk, on_ranks(&desk, before, "run core-flood-small --out o", &LONG));
        signal(name, last_descendant(job.id()));
        assert!(!job.wait_with_output().unwrap().status.success());
        Ended::of(&mut on_ranks(&desk, after, "run core-flood-small --out o --resume", &LONG[..3])).succeeded();
        assert_whole(&desk);
    }
}

#[test]
fn the_scaling_study_measures_each_rank_count() {
    let desk = Desk::new();
    desk.permeate("study scaling --ranks 1,3 --across 10 --develop 300 --steps 2 --out s", &[]).succeeded();
    let sent = desk.column("s/scaling-strong.csv", "kB sent");
    assert!(sent[0] == 0.0 && sent[1] > 1.0);
    let cells = desk.column("s/scaling-weak.csv", "cells");
    assert!((2.5..3.5).contains(&(cells[1] / cells[0])));
    assert!(desk.read("s/scaling.html").contains("A projection, not a measurement"));
}

#[test]
fn imported_meshes_end_plates_and_both_schemes_work_on_ranks() {
    let desk = Desk::new();
    for choice in [
        "boundary.inlet.distribution=pressure",
        "solver.transport=van-leer",
        "solver.scheme=impes",
        "parallel.split=[1,3,1]",
    ] {
        let overrides = crate::meshes::on_mesh(
            "box-fine.msh.gz",
            &["time={end=6e3,step=200}", "solver.tolerance=1e-7", "gravity=[0,0,-9.8]", choice],
        );
        let overrides: Vec<&str> = overrides.iter().map(String::as_str).collect();
        desk.permeate("run buckley-leverett --out one", &overrides).succeeded();
        Ended::of(&mut on_ranks(&desk, 3, "run buckley-leverett --out o", &overrides)).succeeded();
        assert!(largest_gap(&last_water(&desk, "o"), &last_water(&desk, "one")) < 1e-4, "{choice}");
    }
}

#[test]
fn ranks_share_a_fit_and_find_the_serial_answer() {
    let desk = Desk::new();
    desk.permeate("fit plug-fit --out one --threads 1", &fit::QUICK).succeeded();
    let printed = Ended::of(&mut on_ranks(&desk, 3, "fit plug-fit --out o --threads 1", &fit::QUICK)).succeeded();
    assert_eq!(printed.matches("The misfit is").count(), 1);
    assert_eq!(fit::summary(&desk, "o"), fit::summary(&desk, "one"));
}

#[test]
fn a_graded_centrifuge_and_its_taps_are_the_same_on_ranks() {
    let desk = Desk::new();
    let plug = [
        "mesh.cells=[24,2,2]",
        "time={end='30 h',step='1 h'}",
        "solver.tolerance=1e-7",
        "measured=[{quantity='pressure_drop',phase='oil',taps=[0.01,0.04],time=[1],values=[1]}]",
    ];
    desk.permeate("run centrifuge --out one --threads 1", &plug).succeeded();
    Ended::of(&mut on_ranks(&desk, 3, "run centrifuge --out o --threads 1", &plug)).succeeded();
    for column in ["mean_saturation_water", "measured1_pressure_drop"] {
        let [shared, serial] =
            ["o", "one"].map(|folder| desk.column(&format!("{folder}/history.csv"), column).pop().unwrap());
        assert_near(shared, serial, 1e-4);
    }
}

#[test]
fn a_network_gives_the_serial_answer() {
    let desk = Desk::new();
    desk.write("case.toml", crate::networks::network(1e-12));
    desk.permeate("run case.toml --out one", &[]).succeeded();
    Ended::of(&mut on_ranks(&desk, 3, "run case.toml --out o", &[])).succeeded();
    assert!(largest_gap(&last_water(&desk, "o"), &last_water(&desk, "one")) < 1e-6);
}

#[test]
fn trapping_solutions_and_tracers_give_the_serial_answer_and_resume_on_other_ranks() {
    let desk = Desk::new();
    desk.write("leak.toml", crate::restart::LEAK);
    Ended::of(&mut on_ranks(&desk, 3, "run leak.toml --out o", &["time.end=12 h"])).succeeded();
    Ended::of(&mut on_ranks(&desk, 2, "run leak.toml --out o --resume", &["parallel.split=[1,1,2]"])).succeeded();
    crate::restart::assert_leak_is_whole(&desk, 3e-3);
}
