//! What users stored with an earlier release still opens, and means the same.

use crate::harness::{Desk, assert_near, fixture};

#[path = "fixtures/api-1/program.rs"]
mod program;

/// The keys of the changelog that give the case of format 1 the meaning that it had. Its point lies on a face.
const AS_IT_WAS: [&str; 4] =
    ["mesh.cross_section=voxels", "boundary.zmin.distribution=area", "source.1.point=[0,0,0.035]", "output.formats=[]"];

#[test]
fn a_program_written_for_the_first_release_builds_and_runs() {
    program::main().unwrap();
}

#[test]
fn a_case_of_format_1_keeps_its_columns_and_its_answer() {
    let desk = Desk::new();
    std::fs::copy(fixture("format-1/case.toml"), desk.path("case.toml")).unwrap();
    desk.permeate("run case.toml --out o", &AS_IT_WAS).succeeded();
    let history = desk.read("o/history.csv");
    let names = history.lines().next().unwrap().split(',').filter(|name| !name.ends_with("iterations"));
    let last = |name: &str| {
        let value = *desk.column("o/history.csv", name).last().unwrap();
        format!("{name} {:.4}\n", permeate_core::Figure(if value.abs() < 1e-12 { 0.0 } else { value }))
    };
    insta::assert_snapshot!(names.map(last).collect::<String>());
}

/// Resumes a stored run, and makes the same run whole.
fn resume_stored(case: &str, folder: &str, overrides: &[&str]) -> Desk {
    let desk = Desk::new();
    std::fs::create_dir(desk.path("o")).unwrap();
    std::fs::copy(fixture(case), desk.path("case.toml")).unwrap();
    for name in ["checkpoint.bin", "history.csv"] {
        std::fs::copy(fixture(&format!("{folder}/{name}")), desk.path(&format!("o/{name}"))).unwrap();
    }
    let stored = desk.read("o/history.csv");
    desk.permeate("run case.toml --out o --resume", overrides).succeeded();
    desk.permeate("run case.toml --out whole", overrides).succeeded();
    assert!(desk.read("o/history.csv").starts_with(&stored));
    assert!(desk.summary("o")["mass_error"].as_object().unwrap().values().all(|error| error.as_f64() < Some(1e-7)));
    desk
}

fn assert_ends_alike(desk: &Desk, columns: &[&str], relative: f64) {
    for name in columns {
        let [resumed, whole] = ["o", "whole"].map(|folder| desk.column(&format!("{folder}/history.csv"), name));
        assert_near(resumed[resumed.len() - 1], whole[whole.len() - 1], relative);
    }
}

#[test]
fn a_checkpoint_of_each_format_resumes_to_the_answer_of_a_whole_run() {
    for folder in ["format-1", "checkpoint-2"] {
        let desk = resume_stored("format-1/case.toml", folder, &AS_IT_WAS);
        assert_eq!(desk.read("o/history.csv").lines().count(), desk.read("whole/history.csv").lines().count());
        assert_ends_alike(&desk, &["time", "mass_water", "mass_oil", "mass_gas", "zmin_pressure"], 1e-5);
    }
    for folder in ["format-2", "checkpoint-4"] {
        let desk = resume_stored("format-2/case.toml", folder, &[]);
        assert_ends_alike(&desk, &["time", "mass_water", "P_oil_mass", "I_water_mass", "I_pressure"], 1e-4);
    }
}

#[test]
fn a_checkpoint_from_before_the_defaults_were_corrected_resumes_and_says_so() {
    for folder in ["format-1", "checkpoint-2"] {
        let desk = resume_stored("format-1/case.toml", folder, &[]);
        assert_ends_alike(&desk, &["time", "mass_water", "zmin_pressure"], 0.01);
        assert!(desk.summary("o")["warnings"].to_string().contains("since been corrected"));
    }
}

#[test]
fn wells_of_format_1_keep_their_schedule_and_resume() {
    let desk = resume_stored("wells-1/case.toml", "wells-1", &[]);
    let columns = ["time", "I_water_mass", "I_oil_mass", "P_oil_mass"];
    assert_ends_alike(&desk, &columns, 0.02);
    std::fs::copy(fixture("wells-1/end.csv"), desk.path("o/history.csv")).unwrap();
    assert_ends_alike(&desk, &columns, 0.02);
}
