//! What users stored with an earlier release still opens, and means the same.

use crate::harness::{Desk, assert_near, fixture};

#[path = "fixtures/api-1/program.rs"]
mod program;

#[test]
fn a_program_written_for_the_first_release_builds_and_runs() {
    program::main().unwrap();
}

#[test]
fn a_case_of_format_1_keeps_its_columns_and_its_answer() {
    let desk = Desk::new();
    std::fs::copy(fixture("format-1/case.toml"), desk.path("case.toml")).unwrap();
    desk.permeate("run case.toml --out o", &[]).succeeded();
    let history = desk.read("o/history.csv");
    let names = history.lines().next().unwrap().split(',').filter(|name| !name.ends_with("iterations"));
    let last = |name: &str| {
        let value = *desk.column("o/history.csv", name).last().unwrap();
        format!("{name} {:.4}\n", permeate_core::Figure(if value.abs() < 1e-12 { 0.0 } else { value }))
    };
    insta::assert_snapshot!(names.map(last).collect::<String>());
}

#[test]
fn a_checkpoint_of_each_format_resumes_to_the_answer_of_a_whole_run() {
    ["format-1", "checkpoint-2"].into_iter().for_each(resume_stored);
}

fn resume_stored(folder: &str) {
    let desk = Desk::new();
    std::fs::create_dir(desk.path("o")).unwrap();
    std::fs::copy(fixture("format-1/case.toml"), desk.path("case.toml")).unwrap();
    for name in ["checkpoint.bin", "history.csv"] {
        std::fs::copy(fixture(&format!("{folder}/{name}")), desk.path(&format!("o/{name}"))).unwrap();
    }
    let stored = desk.read("o/history.csv");
    desk.permeate("run case.toml --out o --resume", &["output.formats=[]"]).succeeded();
    desk.permeate("run case.toml --out whole", &["output.formats=[]"]).succeeded();
    assert!(desk.read("o/history.csv").starts_with(&stored));
    for name in ["time", "mass_water", "mass_oil", "mass_gas", "zmin_pressure"] {
        let [resumed, whole] = ["o", "whole"].map(|folder| desk.column(&format!("{folder}/history.csv"), name));
        assert_eq!(resumed.len(), whole.len());
        assert_near(resumed[resumed.len() - 1], whole[whole.len() - 1], 1e-5);
    }
}
