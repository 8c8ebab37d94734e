//! A command replaces only what it wrote, and one writes in a folder at a time.

use crate::harness::Desk;

const RUN: &str = "run buckley-leverett --out o";
const LONG: [&str; 2] = ["time={end=20,report_every=5}", "output.formats=['npy','vtk']"];
const SHORT: [&str; 2] = ["time={end=10,report_every=10}", "output.formats=['npy']"];
/// Each is named much as a run's own files are.
const USERS_FILES: [&str; 6] = [
    "o/notes.txt",
    "o/plots/a.png",
    "o/fields/20240115.csv",
    "o/fields/0003.csv",
    "o/fields/0001.saturation_water_smoothed.npy",
    "o/vtk/0001.2024.vtu",
];

#[test]
fn a_rerun_tidies_an_earlier_run_and_leaves_all_else() {
    for has_manifest in [true, false] {
        let desk = Desk::new();
        desk.permeate(RUN, &LONG).succeeded();
        if !has_manifest {
            // As the first release left it, which wrote none of these.
            let later = ["manifest", ".pressure_", "capillary_pressure_", ".head.", "layout", "figures"];
            for name in desk.read("o/manifest.txt").lines().filter(|name| later.iter().any(|part| name.contains(part)))
            {
                std::fs::remove_file(desk.path(&format!("o/{name}"))).unwrap();
            }
        }
        USERS_FILES.iter().for_each(|name| desk.write(name, "mine"));
        desk.permeate(RUN, &SHORT).succeeded();
        desk.permeate(&format!("{RUN} --resume"), &["time={end=40,report_every=10}", SHORT[1]]).succeeded();
        desk.permeate(RUN, &SHORT).succeeded();
        assert!(USERS_FILES.iter().all(|name| desk.read(name) == "mine"));
        assert!(
            ["o/fields/0002.pressure.npy", "o/vtk/0000.vtu", "o/result.pvd"]
                .iter()
                .all(|name| !desk.path(name).exists())
        );
    }
}

#[test]
fn a_users_file_with_a_name_that_the_run_needs_is_refused_before_anything_is_touched() {
    let desk = Desk::new();
    desk.permeate(RUN, &LONG).succeeded();
    desk.write("o/fields/0001.csv", "mine");
    desk.permeate(RUN, &[SHORT[0], "output.formats=csv"]).failed(2, &["fields/0001.csv", "--out"]);
    assert!(desk.read("o/fields/0001.csv") == "mine" && desk.path("o/vtk/0004.vtu").exists());

    for name in ["history.csv", "summary.json", "manifest.txt", "report.html"] {
        desk.write(&format!("{name}.d/{name}"), "mine");
        desk.permeate(&format!("run buckley-leverett --out {name}.d"), &SHORT).failed(2, &[name]);
        assert_eq!(desk.read(&format!("{name}.d/{name}")), "mine");
    }
}

#[test]
fn a_manifest_cannot_reach_past_a_runs_own_names() {
    let desk = Desk::new();
    desk.permeate(RUN, &SHORT).succeeded();
    ["thesis.tex", "o/notes.txt"].iter().for_each(|name| desk.write(name, "mine"));
    desk.write(
        "o/manifest.txt",
        desk.read("o/manifest.txt") + "../thesis.tex\nfields/0001./../../../thesis.tex\nnotes.txt\n",
    );
    desk.permeate(RUN, &SHORT).succeeded();
    assert!(desk.path("thesis.tex").exists() && desk.path("o/notes.txt").exists());
}

#[test]
fn a_run_does_not_remove_its_own_input() {
    let desk = Desk::new();
    desk.permeate(RUN, &SHORT).succeeded();
    let restart = "initial.saturation.water={file='o/fields/0001.saturation_water.npy'}";
    desk.permeate(RUN, &[restart]).failed(2, &["would replace"]);
}

const FIT: &str = "fit plug-fit --threads 1 --out o";
const ONE_START: [&str; 1] = ["fit.starts=1"];

fn names(desk: &Desk, folder: &str) -> Vec<String> {
    let entries = std::fs::read_dir(desk.path(folder)).unwrap();
    let mut names: Vec<String> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn a_fit_replaces_only_its_own_files_with_or_without_a_manifest() {
    let desk = Desk::new();
    desk.permeate(FIT, &ONE_START).succeeded();
    let users = ["o/fitted-2026.toml", "o/SGOF.inc"];
    users.iter().for_each(|name| desk.write(name, "mine"));
    desk.permeate(FIT, &ONE_START).succeeded();
    std::fs::remove_file(desk.path("o/fit-manifest.txt")).unwrap();
    desk.permeate(FIT, &ONE_START).succeeded();
    assert!(users.iter().all(|name| desk.read(name) == "mine"));
    desk.permeate(RUN, &SHORT).failed(2, &["report.html"]);
}

#[test]
fn a_fitted_case_that_was_edited_is_kept() {
    let desk = Desk::new();
    desk.permeate(FIT, &ONE_START).succeeded();
    let later = std::time::SystemTime::now() + std::time::Duration::from_secs(60);
    std::fs::File::options().write(true).open(desk.path("o/fitted.toml")).unwrap().set_modified(later).unwrap();
    desk.permeate(FIT, &ONE_START).failed(2, &["fitted.toml"]);
}

#[test]
fn a_rerun_leaves_a_backup_that_was_made_of_links() {
    let desk = Desk::new();
    desk.permeate(RUN, &SHORT).succeeded();
    std::fs::hard_link(desk.path("o/history.csv"), desk.path("backup.csv")).unwrap();
    let before = desk.read("backup.csv");
    desk.permeate(RUN, &["time.end=3"]).succeeded();
    assert_eq!(desk.read("backup.csv"), before);
}

#[test]
fn a_fit_or_a_study_is_refused_at_once_beside_a_users_file() {
    let study = "study time-convergence --out o";
    for (line, name) in
        [(FIT, "fit.json"), (FIT, "SWOF.inc"), (study, "time-convergence.html"), (study, "time-convergence-x.csv")]
    {
        let desk = Desk::new();
        desk.write(&format!("o/{name}"), "{\"mine\": 1}");
        desk.permeate(line, &[]).failed(2, &[name, "--out"]);
        assert_eq!(names(&desk, "o"), [name]);
    }
}

#[test]
fn every_command_keeps_out_of_a_folder_that_another_holds() {
    let desk = Desk::new();
    desk.write("o/.permeate.lock", "");
    let held = std::fs::File::options().write(true).open(desk.path("o/.permeate.lock")).unwrap();
    held.lock().unwrap();
    for line in [RUN, FIT, "study impes --out o", "import A.DATA --out o"] {
        desk.permeate(line, &[]).failed(2, &["another command is writing"]);
    }
    assert_eq!(names(&desk, "o"), [".permeate.lock"]);
}

#[test]
fn a_fit_that_cannot_write_one_file_changes_none() {
    let desk = Desk::new();
    desk.permeate(FIT, &ONE_START).succeeded();
    let before = desk.read("o/fit.json");
    desk.write("o/curves.csv.partial/in-the-way", "");
    desk.permeate(FIT, &[ONE_START[0], "rock.permeability=90 mD"]).failed(1, &["curves.csv"]);
    assert!(desk.read("o/fit.json") == before && !desk.path("o/fit.json.partial").exists());
}

#[test]
#[cfg(target_os = "linux")]
fn a_command_whose_output_is_lost_fails() {
    let desk = Desk::new();
    for line in ["new plug-fit -", "schema", "check buckley-leverett", "--help"] {
        let mut command = desk.command(crate::harness::BINARY, line, &[]);
        command.stdout(std::fs::File::create("/dev/full").unwrap());
        crate::harness::Ended::of(&mut command).failed(1, &["standard output"]);
    }
}
