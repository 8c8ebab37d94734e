//! What the command says of the files that it reads, and the limits under which it reads them.

use crate::harness::{Desk, assert_near};

#[test]
fn check_shows_what_was_taken_and_a_run_what_was_left_out() {
    let desk = Desk::new();
    desk.write("lab/flood.csv", "Sample,A12\n\nt (min),dp (mbar)\n5,10\n10,NaN\n15,20\n");
    let keys = [r"measured=[{quantity='pressure_drop',file='lab\flood.csv'}]", "time.end=1"];
    let shown = desk.permeate("check buckley-leverett", &keys).succeeded();
    for words in [
        "column 1 `t (min)`, in min, as `t (min)` on line 3 says, from 300 to 900 s",
        "from 1000 to 2000 Pa",
        "2 rows used, from lines 4 to 6",
        "skipped line 1: titles or notes",
    ] {
        assert!(shown.contains(words), "{shown}");
    }
    desk.permeate("run buckley-leverett --out o", &keys)
        .failed(0, &["values read in mbar", "skipped line 5: a reading is missing"]);
    assert!(desk.read("o/report.html").contains("skipped line 5"));
}

#[test]
fn a_case_from_windows_or_a_web_page_is_told_its_slip() {
    let desk = Desk::new();
    for (text, words) in [
        ("format =\u{a0}1\n", "no-break"),
        ("```toml\nformat = 1\n", "remove the ```"),
        ("[rock]\nporosity = { file = \"C:\\data\\phi.csv\" }\n", "single quotes"),
    ] {
        desk.write("case.toml", text);
        desk.permeate("check case.toml", &[]).failed(2, &[words]);
    }
    desk.permeate("check buckley-leverett", &[r#"rock.porosity={file="rock\new.csv"}"#]).failed(2, &["backslash"]);
}

#[test]
#[cfg(target_os = "linux")]
fn under_ulimit_a_mesh_is_refused_with_a_size_that_runs() {
    use crate::harness::{BINARY, Ended};

    let desk = Desk::new();
    let run = |overrides: &[&str]| {
        let mut command = desk.command("sh", "-c", &[]);
        // Out of memory, printing a backtrace would deadlock.
        command.env("RUST_BACKTRACE", "0");
        command.args([
            "ulimit -v 300000; exec \"$@\"",
            "sh",
            BINARY,
            "run",
            "buckley-leverett",
            "--threads",
            "2",
            "--out",
            "o",
        ]);
        Ended::of(command.args(["time={end=1,step=1}"].iter().chain(overrides).flat_map(|key| ["--set", key])))
    };
    let refused = run(&["mesh.cells=[100,100,100]"]);
    refused.failed(2, &["GB of memory", "use at most about"]);
    let fitting: f64 =
        refused.stderr.split("at most about ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
    run(&[&format!("mesh.cells=[{},40,40]", (fitting / 1600.0) as u32)]).succeeded();

    desk.write("k.txt", "1\n".repeat(5_000_000));
    run(&["rock.porosity={file='k.txt'}"]).failed(2, &["k.txt is too large to read"]);
}

#[test]
fn the_order_of_layers_holds_in_a_cylinder_and_counts_in_a_resumed_run() {
    let desk = Desk::new();
    desk.write("phi.inc", "PORO\n36*0.3 36*0.2 36*0.1 /\n");
    let run = |flags: &str, layers: &str| {
        let porosity = format!("rock={{permeability=1e-13,porosity={{file='phi.inc',layers='{layers}'}}}}");
        let keys = ["mesh.cells=[6,6,3]", "time={end=1}", "output.formats=['npy']", &porosity];
        desk.permeate(&format!("run core-flood-small --out o {flags}"), &keys)
    };
    run("", "top-down").succeeded();
    let pores = desk.npy("o/fields/pore_volume.npy");
    assert_near(pores[pores.len() - 1] / pores[0], 3.0, 1e-12);
    run("--resume", "bottom-up").failed(2, &["rock"]);
}

#[test]
fn no_control_character_of_a_case_reaches_the_terminal() {
    let desk = Desk::new();
    desk.write("case.toml", "titel = '\u{9b}31m \u{9d}0;x\u{9c}'\n");
    let said = desk.permeate("check case.toml", &[]).stderr;
    assert!(said.contains("titel") && !said.contains(|c: char| c.is_control() && c != '\n'), "{said:?}");
}
