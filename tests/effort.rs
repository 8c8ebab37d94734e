//! Ceilings on steps and iterations, which catch a slowdown without a timer. Each is about a tenth above today's count.

use permeate_core::BUILTIN_CASES;

use crate::harness::simulate;

/// Attempts at steps, Newton iterations and linear iterations.
const CEILINGS: [(&str, [u64; 3]); 16] = [
    ("buckley-leverett", [225, 430, 430]),
    ("buckley-leverett-capillary", [995, 1945, 1945]),
    ("buckley-leverett-heterogeneous", [435, 845, 845]),
    ("capillary-gravity", [185, 710, 710]),
    ("centrifuge", [190, 590, 590]),
    ("co2-seal", [325, 915, 1635]),
    ("compressible-air", [3305, 3525, 3525]),
    ("core-flood-small", [105, 150, 165]),
    ("five-spot", [365, 590, 605]),
    ("impes-limit", [1985, 1985, 1985]),
    ("plug-fit", [150, 375, 375]),
    ("plug-steady", [910, 1430, 1430]),
    ("plug-unsteady", [720, 1320, 1320]),
    ("porous-plate", [135, 380, 380]),
    ("three-phase", [265, 415, 495]),
    ("viscous-fingering", [415, 770, 1000]),
];

#[test]
fn no_built_in_case_takes_more_effort_than_its_ceiling() {
    let mut excesses = Vec::new();
    for (name, _) in BUILTIN_CASES.iter().filter(|(name, _)| *name != "core-flood") {
        let (_, ceilings) = CEILINGS.iter().find(|(each, _)| each == name).expect("each case has a ceiling");
        let summary = simulate(name, &[]).summary();
        let counts = [summary.steps + summary.rejected_steps, summary.newton_iterations, summary.linear_iterations];
        if counts.iter().zip(ceilings).any(|(count, ceiling)| count > ceiling) {
            excesses.push(format!("{name} takes {counts:?}, and may take {ceilings:?}"));
        }
    }
    assert!(excesses.is_empty(), "{}", excesses.join("\n"));
}

/// Each of these fails, or takes far longer, without one of the solver's heuristics.
#[test]
fn no_hard_case_takes_more_newton_iterations_than_its_ceiling() {
    let cases = [
        (include_str!("hard/gas-and-brine.toml"), 240),
        (include_str!("hard/gas-cap.toml"), 2200),
        (include_str!("hard/sealed-tank.toml"), 45),
        (include_str!("hard/three-fluids.toml"), 160),
    ];
    for (case, ceiling) in cases {
        let iterations = simulate(case, &[]).summary().newton_iterations;
        assert!(iterations <= ceiling, "{iterations} iterations for {}", case.lines().next().unwrap());
    }
}
