//! The figures of a report.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::harness::{Desk, assert_near};

/// Two layers, of which the upper has three times the pores. Its first column is tighter.
const FIELD: [&str; 5] = [
    "mesh.cells=[4,4,2]",
    "rock.porosity=0.1",
    "region=[{box={min=[0,0,5],max=[100,100,10]},porosity=0.3,permeability='500 mD'},{box={min=[0,0,0],max=[25,100,10]},permeability='10 mD'}]",
    "gravity=[0,0,-9.8]",
    "time={end='5 y',report_every='0.5 y'}",
];

fn sections(desk: &Desk) -> Vec<Value> {
    serde_json::from_str::<Value>(&desk.read("o/figures.json")).unwrap()["sections"].as_array().unwrap().clone()
}

fn all<'a>(value: &'a Value, key: &str) -> &'a [Value] {
    value[key].as_array().unwrap()
}

#[test]
fn a_field_has_a_plan_with_its_wells_and_its_permeability_in_millidarcies() {
    let desk = Desk::new();
    desk.permeate("run five-spot --out o", &FIELD).succeeded();
    let plan = &sections(&desk)[0];
    assert_eq!(plan["heading"], "Plan view");
    let rock = all(plan, "maps").last().unwrap();
    assert_eq!(rock["label"], "mD");
    [10.0, 400.0].into_iter().zip(all(rock, "range")).for_each(|(k, end)| assert_near(end.as_f64().unwrap(), k, 1e-6));
    let [injector, producer] = all(rock, "wells") else { panic!("{rock}") };
    assert_eq!((&injector["injects"], &producer["points"][0]), (&true.into(), &[87.5, 87.5].into()));
    assert!(desk.read("o/report.html").contains("<b>producer</b>"));
}

#[test]
fn a_resumed_run_keeps_the_plans_of_its_first_part() {
    let desk = Desk::new();
    desk.permeate("run five-spot --out o", &[&FIELD[..], &["time={end='1 y'}"]].concat()).succeeded();
    desk.permeate("run five-spot --out o --resume", &[&FIELD[..], &["time={end='4 y'}"]].concat()).succeeded();
    let sections = sections(&desk);
    let captions: Vec<&Value> = all(&sections[0]["maps"][0], "pictures").iter().map(|picture| &picture[0]).collect();
    assert_eq!(captions, ["0 yr", "1 yr", "4 yr"]);
}

#[test]
fn each_quantity_has_one_unit() {
    let kinds: [&[&str]; 3] = [&["Pa", "kPa", "MPa", "bar"], &["s", "h", "d", "yr"], &["m³", "cm³"]];
    for (case, overrides) in
        [("five-spot", &FIELD[..]), ("plug-unsteady", &[]), ("core-flood-small", &["time={end=4000}"])]
    {
        let desk = Desk::new();
        desk.permeate(&format!("run {case} --out o"), overrides).succeeded();
        let mut labels = Vec::new();
        for section in sections(&desk) {
            for maps in all(&section, "maps") {
                labels.extend(all(maps, "pictures").iter().map(|each| &each[0]).chain([&maps["label"]]).cloned());
            }
            for chart in all(&section, "charts") {
                let of_lines = all(chart, "lines").iter().map(|line| &line["label"]);
                labels.extend(of_lines.chain([&chart["x_label"], &chart["y_label"]]).cloned());
            }
        }
        let words: BTreeSet<&str> =
            labels.iter().filter_map(Value::as_str).flat_map(|text| text.split([' ', '/'])).collect();
        for units in kinds {
            // Rates are by the day, whatever the run's length.
            let is_of_rate = |unit: &str| unit == "d" && case == "five-spot";
            let used: Vec<_> = units.iter().filter(|unit| words.contains(**unit) && !is_of_rate(unit)).collect();
            assert_eq!(used.len(), 1, "{case} has {used:?}");
        }
    }
}
