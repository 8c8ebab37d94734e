//! `permeate fit`: what it finds, how sure it says that it is, and what it refuses.

use permeate_core::fit::{Answer, Fit, Means, Source};
use permeate_core::{Catalogue, Host, builtin_case};
use serde_json::Value;

use crate::harness::{Desk, assert_near, largest_gap, latest, start};

/// Water alone, so the pressure drop is 1e-11 / k, and least squares has a closed form.
const BRINE: &str = "
mesh = { type = 'box', size = [0.1, 0.01, 0.01], cells = [2, 1, 1] }
rock = { porosity = 0.2, permeability = 2e-13 }
phase = [{ name = 'water', density = 1000, viscosity = 1e-3 }]
initial.pressure = 1e5
boundary.xmin = { type = 'flux', darcy_velocity.water = 1e-7 }
boundary.xmax = { type = 'pressure', pressure = 1e5 }
time = { end = 100, step = 50 }
fit.starts = 1
[[fit.parameter]]
key = 'rock.permeability'
min = 1e-14
max = 1e-12
";
/// What the data of `plug-fit` were made with.
const TRUTH: [(&str, f64); 6] = [
    ("phase.oil.residual", 0.22),
    ("phase.oil.relperm.exponent", 2.2),
    ("phase.water.relperm.exponent", 3.0),
    ("phase.water.relperm.max", 0.35),
    ("phase.water.capillary.cw", 2000.0),
    ("phase.water.capillary.co", -2500.0),
];
pub const QUICK: [&str; 3] = ["mesh.cells.1=16", "fit.starts=2", "fit.max_refinement=2"];

fn fitted(texts: &[&str], overrides: &[&str]) -> Answer {
    let means =
        Means { parallelism: Host::default().parallelism, host: &|_| Host::default(), catalogue: Catalogue::default() };
    let sources: Vec<_> = texts
        .iter()
        .map(|&text| Source { name: "case", text: builtin_case(text).unwrap_or(text), overrides })
        .collect();
    let mut fit = Fit::new(&sources, &means).unwrap();
    while fit.advance(&means, &false.into()) {}
    fit.answer(&means).unwrap()
}

fn warns(answer: &Answer, words: &str) -> bool {
    answer.warnings.iter().any(|warning| warning.message().contains(words))
}

pub fn summary(desk: &Desk, folder: &str) -> Value {
    serde_json::from_str(&desk.read(&format!("{folder}/fit.json"))).unwrap()
}

/// Normal numbers, each of which keeps this share of the last.
fn noise(seed: u64, memory: f64) -> impl Iterator<Item = f64> {
    let mut state = seed.wrapping_mul(0x9E37_79B9_7F4A_7C15) | 1;
    let mut uniform = move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 11) as f64 / 2_f64.powi(53)
    };
    let white = std::iter::repeat_with(move || (0..12).map(|_| uniform()).sum::<f64>() - 6.0);
    let coloured = white.scan(0.0, move |last, new| {
        *last = memory * *last + (1.0 - memory * memory).sqrt() * new;
        Some(*last)
    });
    coloured.skip(100)
}

fn brine_with(drops: &[f64], more: &str) -> String {
    let times: Vec<f64> = (1..=drops.len()).map(|k| 100.0 * k as f64 / drops.len() as f64).collect();
    format!("{BRINE}[[measured]]\nquantity = 'pressure_drop'\ntime = {times:?}\nvalues = {drops:?}\n{more}")
}

/// A series of a run's own, without noise.
fn exact_series(case: &str, overrides: &[&str], count: u32) -> String {
    let end = start(case, overrides).case().end_time();
    let every = format!("time.report_every={}", end / f64::from(count));
    let mut run = start(case, &[overrides, &[&every]].concat());
    let (mut times, mut values) = (Vec::new(), Vec::new());
    while !run.is_finished() {
        if run.step().unwrap().is_report {
            times.push(run.time());
            values.push(latest(&run, "mean_saturation_water"));
        }
    }
    format!(
        "\n[[measured]]\nquantity = 'mean_saturation'\nphase = 'water'\nsigma = 0.002\ntime = {times:?}\nvalues = {values:?}\n"
    )
}

fn parameter(key: &str, min: f64, max: f64) -> String {
    format!("\n[[fit.parameter]]\nkey = '{key}'\nmin = {min}\nmax = {max}\n")
}

#[test]
fn a_mean_has_its_textbook_value_and_interval() {
    let drops: Vec<f64> = noise(1, 0.0).take(400).map(|error| 100.0 + 2.0 * error).collect();
    let answer = fitted(&[&brine_with(&drops, "sigma = 2")], &[]);
    let mean = drops.iter().sum::<f64>() / 400.0;
    let found = &answer.parameters[0];
    assert_near(found.value, 1e-11 / mean, 3e-4);
    assert_near(answer.misfit, drops.iter().map(|drop| (drop - mean).powi(2) / 4.0).sum(), 1e-3);
    assert_near((found.high - found.low) / found.value, 2.0 * 1.96 * 2.0 / 20.0 / mean, 0.15);
    assert!(!warns(&answer, "misses"));
}

#[test]
fn intervals_hold_the_truth_95_times_in_100_whether_or_not_the_gauge_drifts() {
    for (memory, least) in [(0.0, 184), (0.9, 178)] {
        let holds = |seed: &u64| {
            let drops: Vec<f64> = noise(*seed, memory).take(300).map(|error| 100.0 + 2.0 * error).collect();
            let answer = fitted(&[&brine_with(&drops, "")], &[]);
            (answer.parameters[0].low..answer.parameters[0].high).contains(&1e-13)
        };
        let count = (0..200).filter(holds).count();
        assert!((least..200).contains(&count), "{count} of 200, with a memory of {memory}");
    }
}

#[test]
fn what_the_data_cannot_tell_is_said() {
    let drops: Vec<f64> = noise(2, 0.0).take(50).map(|error| 100.0 + error).collect();
    let with = |more: &str, overrides: &[&str]| fitted(&[&brine_with(&drops, more)], overrides);
    assert!(warns(&with(&parameter("rock.porosity", 0.1, 0.3), &[]), "do not determine `rock.porosity`"));
    assert!(warns(&with(&parameter("phase.water.viscosity", 1e-4, 1e-2), &[]), "trade off"));
    assert!(warns(&with("sigma = 0.1", &[]), "times its `sigma`"));
    let held = with("", &["fit.parameter.1.min=1.5e-13"]);
    assert!(held.parameters[0].at_bound && warns(&held, "on a bound") && warns(&held, "the scatter of its readings"));
}

#[test]
fn two_optima_are_both_within_the_interval() {
    let text = "
mesh = { type = 'box', size = [1, 1, 1], cells = [1, 1, 1] }
rock = { porosity = 0.2, permeability = 1e-13 }
initial = { pressure = 1e5, saturation.water = 0.3 }
boundary.xmin = { type = 'flux', darcy_velocity.water = 1e-6 }
boundary.xmax = { type = 'pressure', pressure = 1e5 }
time = { end = 100, step = 50 }
[[phase]]
name = 'water'
density = 1000
viscosity = 1e-3
relperm = { model = 'brooks-corey', exponent = 2 }
[[phase]]
name = 'oil'
density = 1000
viscosity = 1e-3
relperm = { model = 'brooks-corey', exponent = 2 }
[[measured]]
quantity = 'pressure_drop'
sigma = 100
time = [25, 50, 75, 100]
values = [14700, 14710, 14705, 14708]
";
    // The total mobility S² + (1 − S)² is 0.68 at both 0.2 and 0.8.
    let answer = fitted(&[&(text.to_owned() + &parameter("initial.saturation.water", 0.0, 1.0))], &[]);
    let found = &answer.parameters[0];
    assert!(found.low < 0.21 && found.high > 0.79 && warns(&answer, "another start"), "{} {}", found.low, found.high);
}

#[test]
fn a_flood_gives_back_its_curves_and_files_that_agree_with_them() {
    let desk = Desk::new();
    desk.permeate("fit plug-fit --out o", &["fit.starts=1"]).succeeded();
    let fit = summary(&desk, "o");
    // The data are of far finer cells than the case's.
    for (key, truth) in TRUTH {
        let [low, high] = ["low", "high"].map(|end| fit["parameters"][key][end].as_f64().unwrap());
        assert!(low < truth && truth < high && high - low < 0.3 * truth.abs(), "{key}: {low} to {high}");
    }
    let warnings = fit["warnings"].to_string();
    assert!(
        !warnings.contains("cells") && !warnings.contains("misses") && fit["runs"].as_u64().unwrap() < 150,
        "{fit}"
    );
    assert!(desk.read("o/fitted.toml").contains(&format!("subdivide = [{}, 1, 1]", fit["refinement"])));
    assert!(
        ["porosity 0.23", "viscosity 0.005", "3.33333e-9"]
            .iter()
            .all(|words| desk.read("o/report.html").contains(words))
    );

    let [saturations, low, high, reached] = ["saturation_water", "relperm_water_low", "relperm_water_high", "reached"]
        .map(|name| desk.column("o/curves.csv", name));
    for (k, saturation) in saturations.into_iter().enumerate().filter(|(_, saturation)| (0.5..0.7).contains(saturation))
    {
        let truth = 0.35 * ((saturation - 0.2) / 0.58).powi(3);
        assert!(reached[k] == 1.0 && low[k] < truth && truth < high[k] && high[k] < 1.2 * low[k]);
    }
    assert_eq!(reached.last(), Some(&0.0));

    // The table, read as any deck's would be, gives the run of the formulas.
    let table = |key: &str, more: &str| format!("phase.{key}={{model='table',file='SWOF.inc',{more}}}");
    let tables = [
        table("water.relperm", "values='krw'"),
        table("oil.relperm", "of='water',values='krow'"),
        table("water.capillary", "values='pcow',unit='bar'"),
    ];
    desk.permeate("run o/fitted.toml --out formulas", &[]).succeeded();
    desk.permeate("run o/fitted.toml --out tables", &tables.each_ref().map(String::as_str)).succeeded();
    for column in ["xmax_oil_mass", "mean_saturation_water"] {
        let [formulas, tables] =
            ["formulas", "tables"].map(|folder| desk.column(&format!("{folder}/history.csv"), column).pop().unwrap());
        assert_near(tables, formulas, 5e-3);
    }
}

#[test]
fn intervals_on_cells_that_may_not_be_refined_are_widened_to_hold_the_truth() {
    let answer = fitted(&["plug-fit"], &["mesh.cells.1=30", "fit.starts=1", "fit.max_refinement=1"]);
    for (found, (key, truth)) in answer.parameters.iter().zip(TRUTH) {
        assert!(found.low < truth && truth < found.high, "{key}: {} to {}", found.low, found.high);
    }
    assert!(answer.refinement == 1 && warns(&answer, "has widened the intervals"));
}

#[test]
fn a_long_series_without_a_sigma_does_not_drown_a_short_one() {
    // Two gauges that disagree by 2 %. By their numbers of readings, the fit would land on the first.
    let [long, short] = [(100.0, 5000), (102.0, 10)]
        .map(|(level, count)| noise(3, 0.0).take(count).map(|error| level + 0.1 * error).collect::<Vec<_>>());
    let second = brine_with(&short, "").replace(BRINE, "");
    assert_near(1e-11 / fitted(&[&brine_with(&long, &second)], &[]).parameters[0].value, 101.0, 2e-3);
}

#[test]
fn threads_change_nothing_and_files_are_found_from_the_fitted_case() {
    let desk = Desk::new();
    desk.write("lab/dp.csv", "t (min),dp (mbar)\n20,55\n100,40\n300,180\n380,650\n");
    let title = "title = \"<script>'&\"\n";
    let plug = builtin_case("plug-fit").unwrap().replacen("title =", &format!("{title}#"), 1);
    desk.write("lab/plug.toml", plug + "[[measured]]\nquantity = 'pressure_drop'\nfile = 'dp.csv'\nsigma = '1 bar'\n");
    desk.permeate("fit lab/plug.toml --out one --threads 1", &QUICK).succeeded();
    desk.permeate("fit lab/plug.toml --out deep/three --threads 3", &QUICK).succeeded();
    assert_eq!(summary(&desk, "one"), summary(&desk, "deep/three"));
    assert!(desk.permeate("check deep/three/fitted.toml", &[]).succeeded().contains("dp.csv"));
    assert!(!desk.read("one/report.html").contains("<script>"));
    desk.write("mine/curves.csv", "not a fit's");
    desk.permeate("fit lab/plug.toml --out mine", &QUICK).failed(2, &["curves.csv", "--out"]);
}

#[test]
fn a_centrifuge_and_a_plate_share_their_curve_but_not_their_own_numbers() {
    let (curve, coarse) = ("phase.water.capillary", "mesh.cells.1=16");
    let truth = [coarse, &format!("{curve}.entry_pressure=7e3"), &format!("{curve}.exponent=0.7")];
    let spun = builtin_case("centrifuge").unwrap().to_owned()
        + &exact_series("centrifuge", &truth, 10)
        + &parameter(&format!("{curve}.entry_pressure"), 2e3, 3e4)
        + &parameter(&format!("{curve}.exponent"), 0.2, 2.0);
    let drained = builtin_case("porous-plate").unwrap().to_owned()
        + &exact_series("porous-plate", &[&truth[..], &["boundary.xmax.thickness=0.02"]].concat(), 80)
        + &parameter("boundary.xmax.thickness", 0.002, 0.05)
        + "shared = false\n";
    let answer = fitted(&[&spun, &drained], &[coarse, "fit.starts=1", "fit.max_refinement=1"]);
    let ratios: Vec<f64> =
        answer.parameters.iter().zip([7e3, 0.7, 0.02]).map(|(found, truth)| found.value / truth).collect();
    assert!(
        largest_gap(&ratios, &[1.0; 3]) < 0.03 && answer.parameters[2].key == "2:boundary.xmax.thickness",
        "{ratios:?}"
    );
    assert_eq!(answer.cases.len(), 2);
}

#[test]
fn a_pole_that_may_move_does_not_widen_the_rest_of_a_capillary_band() {
    let coarse = ["mesh.cells.1=16", "fit.starts=1", "fit.max_refinement=1"];
    let text = builtin_case("centrifuge").unwrap().to_owned()
        + &exact_series("centrifuge", &coarse[..1], 10)
        + &parameter("phase.water.capillary.entry_pressure", 2e3, 3e4)
        + &parameter("phase.water.residual", 0.0, 0.4);
    let band = &fitted(&[&text], &coarse).curves[0].capillary;
    assert!(band[band.len() / 2..].iter().all(|[best, low, high]| 0.95 * best < *low && *high < 1.05 * best));
}

#[test]
fn many_short_steps_are_not_taken_for_a_trial_gone_wrong() {
    let one = "fit={starts=1,max_refinement=1,parameter=[{key='phase.oil.residual',min=0.05,max=0.4}]}";
    assert!(!warns(&fitted(&["plug-fit"], &["mesh.cells.1=10", one, "time.max_step=5"]), "could not be run"));
}

#[test]
fn data_and_cases_that_will_mislead_a_fit_are_pointed_out() {
    let one = "fit={starts=1,max_refinement=1,parameter=[{key='phase.oil.residual',min=0.05,max=0.4}]}";
    let mistakes = [
        "boundary.xmax={type='pressure',pressure='10 bar'}",
        "measured=[{quantity='pressure_drop',time=[600,1200,300],values=[-1e4,-1.1e4,-1.2e4]}]",
    ];
    let answer = fitted(&["plug-fit"], &[QUICK[0], one, mistakes[0], mistakes[1]]);
    assert!(
        ["has no end effect", "goes back from 1200 s", "only pressure drops"].iter().all(|words| warns(&answer, words))
    );
    assert!(answer.warnings.iter().any(|warning| warning.help().is_some_and(|help| help.contains("sign"))));
}

#[test]
fn a_spline_follows_a_curve_that_it_was_not_told() {
    let spline = "phase.water.relperm={model='spline',values=[0.1,0.2,0.3,0.4,0.5]}";
    let truth: Vec<String> = TRUTH
        .iter()
        .filter(|(key, _)| !key.contains("water.relperm"))
        .map(|(key, value)| format!("{key}={value}"))
        .collect();
    let fit = "fit={starts=1,max_refinement=1,parameter=[{key='phase.water.relperm.values',min=1e-4,max=1}]}";
    let answer = fitted(
        &["plug-fit"],
        &["mesh.cells.1=50", spline, fit].into_iter().chain(truth.iter().map(String::as_str)).collect::<Vec<_>>(),
    );
    // The first two lie within the front, of which the data tell little.
    let values: Vec<f64> = answer.parameters.iter().map(|found| found.value).collect();
    assert!(
        values.is_sorted() && largest_gap(&values[2..], &[0.6_f64, 0.8, 1.0].map(|se| 0.35 * se.powi(3))) < 0.015,
        "{values:?}"
    );
}

#[test]
fn a_rate_that_the_core_did_not_take_up_is_a_contradiction() {
    let twice = "boundary.xmin.rate.water='0.4 mL/min'";
    let one = "fit={starts=1,max_refinement=1,parameter=[{key='phase.oil.residual',min=0.05,max=0.4}]}";
    assert!(warns(&fitted(&["plug-fit"], &[QUICK[0], one, twice]), "the data contradict the case"));
}

#[test]
fn trials_that_cannot_be_run_do_not_end_the_fit() {
    let wide = "fit={starts=6,max_refinement=1,parameter=[{key='phase.oil.residual',min=0,max=0.99},{key='phase.water.residual',min=0,max=0.9}]}";
    let truth: Vec<String> = TRUTH[1..].iter().map(|(key, value)| format!("{key}={value}")).collect();
    let answer = fitted(
        &["plug-fit"],
        &[QUICK[0], wide].into_iter().chain(truth.iter().map(String::as_str)).collect::<Vec<_>>(),
    );
    assert!(warns(&answer, "could not be run"));
    assert_near(answer.parameters[0].value, 0.22, 0.05);
}

#[cfg(unix)]
#[test]
fn an_interrupted_fit_keeps_the_best_so_far() {
    use std::io::{BufRead, BufReader};
    use std::process::Stdio;

    use crate::{harness::BINARY, restart::signal};

    let desk = Desk::new();
    let mut command = desk.command(BINARY, "fit plug-fit --out o", &[QUICK[0], "fit.starts=1000"]);
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().starts_with("1 of 1000 starts")));
    signal("INT", child.id());
    assert!(lines.map(Result::unwrap).collect::<String>().contains("best so far is saved"));
    assert_eq!(child.wait().unwrap().code(), Some(1));
    let fit = summary(&desk, "o");
    assert!(fit["status"] == "interrupted" && fit["misfit"].as_f64().unwrap() < 300.0, "{fit}");
}

#[test]
fn a_fit_that_cannot_be_made_is_refused_at_its_line() {
    let (desk, case) = (Desk::new(), builtin_case("plug-fit").unwrap());
    let line_of = |words: &str| 1 + case.lines().position(|line| line.starts_with(words)).unwrap();
    let residual = "key = \"phase.oil.residual\"";
    for (right, wrong, at, hint) in [
        (residual, "key = \"phase.oil.name\"", residual, "not a number"),
        (residual, "key = \"mesh.cells.1\"", residual, "not a number"),
        (residual, "key = \"phase.oil.residul\"", residual, "did you mean `residual`"),
        ("residual = 0.15", "residual = 0.45", residual, "starts at 0.45, outside its bounds"),
        ("sigma = \"2 mbar\"", "sigma = \"2000 bar\"", "[[measured]]", "its own unit"),
        ("max = 0.4", "max = 0.01", "max = 0.4", "above `min`"),
        ("end = \"390 min\"", "end = \"300 min\"", "[[measured]]", "but the run ends at"),
    ] {
        desk.write("case.toml", case.replacen(right, wrong, 1));
        desk.permeate("fit case.toml --out o", &[]).failed(2, &[&format!("case.toml:{}:", line_of(at)), hint]);
    }
    desk.write("case.toml", &case[..case.find("[[measured]]").unwrap()]);
    desk.permeate("fit case.toml --out o", &[]).failed(2, &[&format!("case.toml:{}:", line_of(residual)), "no data"]);
    desk.permeate("fit centrifuge --out o", &[]).failed(2, &["no data"]);
    assert!(!desk.path("o").exists());
}

#[test]
fn trapping_is_found_from_a_flood() {
    let plug = crate::trapping::PLUG;
    let series = exact_series(plug, &["time.end=400"], 20);
    let text = format!("{plug}{series}{}", parameter("phase.gas.hysteresis.max_residual", 0.1, 0.6));
    let overrides = ["time.end=400", "phase.gas.hysteresis.max_residual=0.45", "fit.starts=1", "fit.max_refinement=1"];
    assert_near(fitted(&[&text], &overrides).parameters[0].value, 0.3, 0.01);
}

#[test]
fn dispersivity_and_retardation_are_found_from_an_exact_effluent() {
    // Ogata and Banks's solution, for a dispersivity of 5 mm and a retardation of 1.5.
    let times: Vec<f64> = (1..=40).map(|k| 1000.0 + 25.0 * f64::from(k)).collect();
    let at = |time: &f64| {
        let (travel, width) = (time / 1500.0, 2.0 * (0.005 * time / 1500.0).sqrt());
        5e-4 * (libm::erfc((1.0 - travel) / width) + 200_f64.exp() * libm::erfc((1.0 + travel) / width))
    };
    let text = format!(
        "{}[[measured]]\nquantity = 'concentration'\ntime = {times:?}\nvalues = {:?}\n{}{}",
        crate::tracers::COLUMN,
        times.iter().map(at).collect::<Vec<_>>(),
        parameter("tracer.dye.dispersivity", 0.001, 0.05),
        parameter("tracer.dye.retardation", 1.0, 3.0),
    );
    let answer =
        fitted(&[&text], &["time.end=2000", "tracer.dye.retardation=1.3", "fit.starts=1", "fit.max_refinement=1"]);
    assert_near(answer.parameters[0].value, 0.005, 0.05);
    assert_near(answer.parameters[1].value, 1.5, 0.005);
}
