//! The command checks a lesson, and otherwise ignores it.

use permeate_core::{Case, builtin_case};

use crate::harness::{simulate, water};

fn with_lesson(lesson: &str) -> String {
    format!("{}\n{lesson}", builtin_case("buckley-leverett").unwrap())
}

fn slider(key: &str, rest: &str) -> String {
    format!("[[lesson.slider]]\nkey = '{key}'\n{rest}\n")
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
        ("[[lesson.question]]\nask = 'Why?'".into(), 0, "needs `answer`"),
        ("[lesson]\ntext = \"$\\frac{1}{2}$\"".into(), 1, "double quotes"),
    ] {
        let error = Case::parse(&with_lesson(&lesson)).err().unwrap();
        assert!(error.to_string().contains(words) && error.place().unwrap().line() == first_line + line, "{error}");
    }
}
