//! What users stored with an earlier release still opens, and means the same.

use crate::harness::{Desk, fixture};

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
