//! The command checks a lesson, and otherwise ignores it.

use permeate_core::{Case, builtin_case, builtin_lesson};
use serde_json::{Value, json};

use crate::harness::{Desk, simulate, water};

fn with_lesson(lesson: &str) -> String {
    format!("{}\n{lesson}", builtin_case("buckley-leverett").unwrap())
}

fn slider(key: &str, rest: &str) -> String {
    format!("[[lesson.slider]]\nkey = '{key}'\n{rest}\n")
}

fn compare(rest: &str) -> String {
    format!("[[lesson.compare]]\nlabel = 'other'\n{rest}\n")
}

fn read(text: &str, spare: &str) -> Value {
    serde_json::to_value(Case::lesson(text, spare).unwrap()).unwrap()
}

#[test]
fn a_lesson_changes_nothing_even_if_an_override_takes_its_key_away() {
    let text = with_lesson(&slider("phase.water.relperm.exponent", "min = 1\nmax = 5"));
    let overrides = ["time.end=100", "phase.water.relperm={model='let',l=2,e=1,t=2}"];
    assert_eq!(water(&simulate(&text, &overrides)), water(&simulate("buckley-leverett", &overrides)));
}

#[test]
fn a_bad_lesson_names_its_line() {
    let first_line = with_lesson("").lines().count() + 1;
    for (lesson, line, words) in [
        (slider("phase.oil.viscosty", "min = 1\nmax = 2"), 1, "did you mean `viscosity`"),
        (slider("phase.gas.viscosity", "min = 1\nmax = 2"), 1, "`gas`"),
        (slider("mesh.cells", "min = 1\nmax = 2"), 1, "one number"),
        (slider("title", "min = 1\nmax = 2"), 1, "one number"),
        (slider("mesh.cells.1", "min = 0\nmax = 2"), 2, "whole number"),
        (slider("phase.oil.viscosity", "min = '1 bar'\nmax = 2"), 2, "not a viscosity"),
        (slider("rock.porosity", "min = 0.1\nmax = 2"), 3, "from 0 to 1"),
        (slider("rock.porosity", "min = 0.3\nmax = 0.2"), 3, "above `min`"),
        (slider("rock.porosity", "min = 0\nmax = 0.2\nscale = 'log'"), 2, "log scale"),
        (slider("rock.porosity", "stops = [0.1, 0.3, 0.2]"), 2, "above the stop before"),
        (slider("rock.porosity", "stops = [0.1, 0.3]\nmin = 0"), 3, "beside `stops`"),
        (slider("rock.permeability", "stops = [1, 2]\nunit = 'bar'"), 3, "not a permeability"),
        (slider("solver.scheme", "min = 0"), 2, "a choice"),
        (slider("solver.schema", ""), 1, "did you mean `scheme`"),
        (compare("set = 'solver.schema=impes'"), 2, "did you mean `scheme`"),
        (compare("set = 'rock.porosity=2'"), 0, "from 0 to 1"),
        (compare("set = ['rock.porosity']"), 2, "`=` and a value"),
        (compare("multiply = 'rock.porosity=twice'"), 2, "plain number"),
        (compare(""), 0, "`set` or `multiply`"),
        ("[lesson]\nplots = ['recovry']".into(), 1, "did you mean `recovery`"),
        ("[lesson]\nplots = ['saturation_gas']".into(), 1, "saturation_oil"),
        (slider("phase.oil.viscosity", "min = '1 cP'\nmax = 100"), 3, "has no unit"),
        (slider("rock.porosity", "also = ['phase.oil.viscosity']"), 2, "is a viscosity"),
        ("[lesson]\ntext = \"$\\mu$\"".into(), 1, "formulas in single quotes"),
        ("[lesson]\ntext = 'Welge's tangent'".into(), 1, "apostrophe"),
        ("[[lesson.question]]\nask = 'Why?'".into(), 0, "needs `answer`"),
        ("[lesson]\ntext = \"$\\frac{1}{2}$\"".into(), 1, "double quotes"),
    ] {
        let error = Case::parse(&with_lesson(&lesson)).err().expect(&lesson);
        assert!(error.to_string().contains(words) && error.place().unwrap().line() == first_line + line, "{error}");
    }
}

#[test]
fn sliders_and_comparisons_take_defaults_choices_and_the_present_values() {
    let lesson = [
        slider("phase.oil.residual", "stops = [0, 10, 20]\nunit = '%'"),
        slider("solver.scheme", ""),
        compare("set = 'time.end=1 h'\nmultiply = ['mesh.cells.1=0.333', 'phase.oil.viscosity=2']"),
    ];
    let read = read(&with_lesson(&lesson.concat()), "");
    let [residual, scheme] = [0, 1].map(|k| &read["sliders"][k]);
    assert_eq!([&residual["value"], &residual["stops"]], [&json!(0.0), &json!([0.0, 0.1, 0.2])]);
    assert_eq!(scheme["choices"][scheme["value"].as_f64().unwrap() as usize], "implicit");
    let overrides = json!(["time.end=1 h", "mesh.cells.1=1.67e2", "phase.oil.viscosity=4e-3"]);
    assert_eq!(read["comparisons"][0]["overrides"], overrides);
}

#[test]
fn what_an_edit_has_replaced_is_left_out_with_its_line() {
    let exponent = "phase.water.relperm.exponent";
    let lesson = [
        slider(exponent, "min = 1\nmax = 5"),
        slider("rock.porosity", "min = 0.1\nmax = 0.3"),
        slider("rock.permeability", "min = '1 mD'\nmax = '1 D'"),
        compare(&format!("set = '{exponent}=3'")),
    ];
    let text = permeate_edit::assigned(
        &with_lesson(&lesson.concat()),
        &["phase.water.relperm={ model = 'let', l = 2, e = 1, t = 2 }"],
    );
    let field = "{ lognormal = { geometric_mean = 1e-13, sigma = 1, correlation_length = 0.01 } }";
    let read = read(&permeate_edit::assigned(&text.unwrap(), &[format!("rock.permeability={field}")]).unwrap(), "");
    assert_eq!((read["sliders"].as_array().unwrap().len(), &read["comparisons"]), (1, &json!([])));
    let lines = [2, 6 + 4, 12 + 3].map(|line| format!("what line {} asks for", with_lesson("").lines().count() + line));
    let notes = read["notes"].as_array().unwrap();
    assert!(lines.iter().zip(notes).all(|(line, note)| note.as_str().unwrap().starts_with(line)), "{notes:?}");
}

#[test]
fn a_case_without_a_lesson_borrows_what_suits_it_but_no_words() {
    let gas = builtin_case("buckley-leverett").unwrap().replace("\"oil\"", "\"gas\"");
    let read = read(&gas, builtin_lesson("buckley-leverett").unwrap());
    assert_eq!(read["sliders"][0]["key"], "phase.water.relperm.exponent");
    assert_eq!([&read["text"], &read["questions"], &read["notes"]], [&Value::Null, &json!([]), &json!([])]);
}

#[test]
fn new_writes_the_lesson_only_when_asked() {
    let desk = Desk::new();
    desk.permeate("new five-spot plain.toml", &[]).succeeded();
    desk.permeate("new five-spot taught.toml --lesson", &[]).succeeded();
    assert!(!desk.read("plain.toml").contains("lesson"));
    assert_eq!(desk.read("taught.toml"), include_str!("../cases/five-spot.toml"));
}

#[test]
fn plain_ends_that_miss_the_value_are_pointed_out() {
    let notes = |ends: &str| read(&with_lesson(&slider("phase.oil.viscosity", ends)), "")["notes"].to_string();
    assert!(notes("min = 0.01\nmax = 0.1").contains("is in Pa s"));
    assert_eq!(notes("min = 0.001\nmax = 1"), "[]");
    let in_centipoise = with_lesson(&slider("phase.oil.viscosity", "min = 1\nmax = 100"));
    assert!(crate::harness::refusal(&in_centipoise, &[]).contains("has no unit"));
}

#[test]
fn a_formula_in_double_quotes_keeps_the_backslash_before_an_n() {
    for (written, meant) in [
        (r#""a\nuse $\nabla p$ and $$x \neq \nu$$\nu""#, "a\nuse $\\nabla p$ and $$x \\neq \\nu$$\nu"),
        (r#""$$\nu = 1\n$$""#, "$$\nu = 1\n$$"),
        ("'''$$a\nu$$'''", "$$a\nu$$"),
    ] {
        assert_eq!(read(&with_lesson(&format!("[lesson]\ntext = {written}")), "")["text"][0], meant);
    }
}
