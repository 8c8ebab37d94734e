//! The subcommands, their exit status, and their care for users' files.

use crate::harness::Desk;

#[test]
fn every_built_in_case_is_listed_written_and_valid() {
    let desk = Desk::new();
    let list = desk.permeate("new", &[]).succeeded();
    for (name, text) in permeate_core::BUILTIN_CASES {
        assert!(list.contains(name));
        desk.permeate(&format!("new {name}"), &[]).succeeded();
        assert_eq!(desk.read(&format!("{name}.toml")), *text);
        let coarser: &[&str] = if *name == "core-flood" { &["mesh.cells=[9,9,18]"] } else { &[] };
        let checked = desk.permeate(&format!("check {name}.toml"), coarser);
        assert_eq!(checked.stderr, "");
        assert!(checked.succeeded().contains("is valid"));
    }
    desk.permeate("new core-flood", &[]).failed(2, &["exists already"]);
    desk.permeate("new core", &[]).failed(2, &["core-flood-small"]);
}

#[test]
fn check_prints_si_units() {
    let printed = Desk::new().permeate("check buckley-leverett", &["rock.permeability=100 mD"]).succeeded();
    assert!(printed.contains("9.86923e-14 m2") && printed.contains("0.002 Pa s"), "{printed}");
}

#[test]
fn verify_passes_and_keeps_its_runs() {
    let desk = Desk::new();
    let table = desk.permeate("verify --out v", &[]).succeeded();
    assert_eq!(table.matches(" ok").count(), table.lines().count() - 1);
    assert!(desk.read("v/buckley-leverett/report.html").contains("exact Buckley-Leverett"));
}

#[test]
fn a_run_that_cannot_converge_names_the_cell_and_keeps_its_results() {
    let desk = Desk::new();
    // It pumps out more than the pores hold.
    let pump = [
        "boundary={}",
        "source=[{point=[0,0,0],withdraw=1e-6}]",
        "rock.compressibility=1e-7",
        "phase.air.density=1",
        "solver.min_pressure=-1e9",
    ];
    let ended = desk.permeate("run compressible-air --out o", &pump);
    ended.failed(1, &["no convergence", "of air in cell", "withdraw"]);
    assert_eq!(desk.summary("o")["status"], "failed");
    assert!(desk.column("o/history.csv", "time").len() > 1 && desk.read("o/report.html").contains("no convergence"));
}

#[test]
fn threads_change_nothing_but_rounding_and_tolerance() {
    let (desk, core) = (Desk::new(), ["mesh.cells=[14,14,29]", "time={end=1800,step=300}", "output.formats=npy"]);
    let [one, three] = [1, 3].map(|threads| {
        desk.permeate(&format!("run core-flood-small --out o --threads {threads}"), &core).succeeded();
        assert_eq!(desk.summary("o")["threads"], threads);
        desk.npy("o/fields/0001.saturation_water.npy")
    });
    assert!(crate::harness::largest_gap(&one, &three) < 3e-3);
}

#[test]
fn completions_know_the_subcommands() {
    assert!(Desk::new().permeate("completions bash", &[]).succeeded().contains("time-convergence"));
}

#[test]
fn the_manual_names_every_key_and_choice_of_the_schema() {
    fn collect(schema: &serde_json::Value, words: &mut std::collections::BTreeSet<String>) {
        words.extend(schema["properties"].as_object().into_iter().flat_map(|properties| properties.keys().cloned()));
        let choices = schema["enum"].as_array().into_iter().flatten().chain([&schema["const"]]);
        words.extend(choices.filter_map(|choice| choice.as_str().map(String::from)));
        let members = schema.as_object().into_iter().flat_map(|object| object.values());
        members.chain(schema.as_array().into_iter().flatten()).for_each(|child| collect(child, words));
    }
    let mut words = std::collections::BTreeSet::new();
    collect(&serde_json::from_str(&Desk::new().permeate("schema", &[]).succeeded()).unwrap(), &mut words);
    assert!(words.len() > 100);
    let manual = concat!(
        include_str!("../docs/case-file.md"),
        include_str!("../docs/data-files.md"),
        include_str!("../docs/wells.md"),
        include_str!("../docs/solutions.md"),
        include_str!("../docs/soils.md"),
        include_str!("../docs/lessons.md")
    );
    let in_code: Vec<&str> = manual
        .split('`')
        .skip(1)
        .step_by(2)
        .flat_map(|code| code.split(|c: char| !c.is_alphanumeric() && !"_-".contains(c)))
        .collect();
    words.retain(|word| !in_code.contains(&word.as_str()) && !manual.contains(&format!("`\"{word}\"`")));
    assert!(words.is_empty(), "the manual does not name {words:?}");
}
