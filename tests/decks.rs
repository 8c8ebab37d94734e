//! `permeate import`, of Eclipse decks.

use crate::harness::{Desk, assert_near, fixture};

const POUNDS_A_CUBIC_FOOT: f64 = 16.018_463;
const BARREL: f64 = 0.158_987_3;

/// A desk with the made-up deck, in which each first text is replaced by the second.
fn desk_with(changes: &[(&str, &str)]) -> Desk {
    let desk = Desk::new();
    for name in ["LAYERS.DATA", "include/rock.inc"] {
        let text = std::fs::read_to_string(fixture("deck").join(name)).unwrap();
        desk.write(name, changes.iter().fold(text, |text, (old, new)| text.replacen(old, new, 1)));
    }
    desk
}

fn last(desk: &Desk, column: &str) -> f64 {
    *desk.column("o/history.csv", column).last().unwrap()
}

#[test]
fn a_deck_gives_the_answer_of_opm_flow() {
    let desk = desk_with(&[]);
    let printed = desk.permeate("import LAYERS.DATA --out c", &[]).succeeded();
    assert!(printed.contains("TABDIMS") && printed.contains("SUMMARY"));
    desk.permeate("run c/case.toml --out o", &["time.max_step=1 d", "output.formats=[]"]).succeeded();
    let days: Vec<f64> = desk.summary("o")["report_times"]
        .as_array()
        .unwrap()
        .iter()
        .map(|time| time.as_f64().unwrap() / 86_400.0)
        .collect();
    assert_eq!(days, [0.0, 1.0, 10.0, 50.0, 90.0, 151.0, 243.0, 366.0]);
    // From OPM Flow 2022.10 with steps of a day, in barrels, thousands of cubic feet and psi.
    let [oil, water, gas] = [52.0 * BARREL, 64.0 * BARREL, 0.06 * 28.316_85].map(|size| -size * POUNDS_A_CUBIC_FOOT);
    for (column, unit, theirs, tolerance) in [
        ("P-1_oil_mass", oil, 5484.9, 0.01),
        ("P-2_oil_mass", oil, 6846.0, 0.01),
        ("P-1_water_mass", water, 83_433.0, 0.003),
        ("P-2_water_mass", water, 92_674.0, 0.003),
        ("P-1_gas_mass", gas, 103_009.0, 0.01),
        ("P-2_gas_mass", gas, 12_088.0, 0.02),
        ("INJ_pressure", 6894.757, 3330.6, 0.003),
        ("P-1_pressure", 6894.757, 2931.8, 0.003),
    ] {
        assert_near(last(&desk, column) / unit, theirs, tolerance);
    }
}

#[test]
fn a_factor_worked_out_by_the_import_is_the_one_that_a_case_finds() {
    let injector_pressure = |changes: &[(&str, &str)]| {
        let desk = desk_with(changes);
        desk.permeate("import LAYERS.DATA --out c", &[]).succeeded();
        desk.permeate("run c/case.toml --out o", &["time.end=1 d", "time.report=[]"]).succeeded();
        (last(&desk, "INJ_pressure"), desk.read("c/case.toml").contains("skin = -1"))
    };
    // A connection that is shut later is written with its factor.
    let shut_later = [("'P-1' 'SHUT' 0 0 1", "'INJ' 'SHUT' 0 0 2 /\n'INJ' 'SHUT' 0 0 3")];
    let [plain, given] = [injector_pressure(&[]), injector_pressure(&shut_later)];
    assert!(plain.1 && !given.1);
    assert_near(given.0, plain.0, 1e-9);
}

#[test]
fn a_refusal_names_every_keyword_and_leaves_nothing() {
    let desk = desk_with(&[("GAS\n", "GAS\nDISGAS\n"), ("NTG\n", "MULTZ\n"), ("WELOPEN", "WECON")]);
    let words = ["DISGAS (dissolved gas): LAYERS.DATA, line 10", "MULTZ", "include/rock.inc, line 3", "WECON"];
    desk.permeate("import LAYERS.DATA --out c", &[]).failed(2, &words);
    desk.permeate("import nothing.DATA --out c", &[]).failed(2, &["cannot read nothing.DATA"]);
    assert!(!desk.path("c").exists());
}
