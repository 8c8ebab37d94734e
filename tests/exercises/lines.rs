//! The lessons on a line of cells.

use permeate_core::exact::{self, Welge};

use super::{Lesson, Run, before};

/// The length of the sample whose saturation is above a level, in cm.
fn wetter_than(run: &Run, level: f64, length: f64) -> f64 {
    let water = run.saturation("water");
    length * water.iter().filter(|&&saturation| saturation > level).count() as f64 / water.len() as f64
}

fn front_height(run: &Run) -> f64 {
    Welge::new(&run.simulation).unwrap().tangent()[1][0]
}

fn errors(run: &Run, against: &[f64]) -> Vec<f64> {
    run.saturation("water").iter().zip(against).map(|(a, b)| (a - b).abs()).collect()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[test]
fn buckley_leverett() {
    let mut lesson = Lesson::of("buckley-leverett");
    let [thin, thick] = ["2 cP", "20 cP"].map(|oil| lesson.run(&[("Length", "120 min"), ("Oil", oil)]));
    lesson
        .next_answer()
        .says("from a saturation of # to #,", &[front_height(&thin), front_height(&thick)])
        .says("after # pore volumes in place of #,", &[thick.breakthrough(), thin.breakthrough()])
        .says("by the end # % is recovered in place of # %", &[thick.recovery(), thin.recovery()]);

    let [coarse, fine] = ["50", "500"].map(|cells| lesson.run(&[("Cells", cells)]));
    let [few, many] = [&coarse, &fine].map(|run| errors(run, &exact::profile(&run.simulation).unwrap().values));
    lesson
        .next_answer()
        .claims("Most of it sits at the shock", many[230..280].iter().sum::<f64>() > 0.6 * many.iter().sum::<f64>())
        .says("falls from # to #:", &[mean(&few), mean(&many)])
        .claims("five times the accuracy", (mean(&few) / mean(&many)).round() == 5.0);

    let fan = lesson.run(&[("Water's", "1"), ("Oil", "10 cP")]);
    let has_no_jump = fan.saturation("water").windows(2).all(|pair| pair[0] - pair[1] < 0.03);
    lesson.next_answer().claims("It goes", front_height(&fan) < 0.002 && has_no_jump);

    let [tight, open] = ["100 mD", "10000 mD"].map(|rock| lesson.run(&[("Gravity", "-9.8"), ("Permeability", rock)]));
    let gravity_number = 9.869e-14 * 200.0 * 9.8 / 2e-3 / 2.7102e-6;
    let reach = |run: &Run| wetter_than(run, 0.1, 6.5);
    lesson
        .next_answer()
        .says("At 100 mD it is # %", &[100.0 * gravity_number])
        .claims("the front hardly moves", (reach(&tight) - reach(&fine)).abs() < 0.05)
        .says("At 10000 mD it is # times", &[100.0 * gravity_number])
        .says("reaches # cm in place of # cm", &[reach(&open), reach(&tight)]);
}

#[test]
fn a_step_in_porosity() {
    let mut lesson = Lesson::of("buckley-leverett-heterogeneous");
    let moved = ("Place", "1.3 cm");
    let past = |run: &Run| wetter_than(run, 0.3, 6.5) - 1.3;
    let [faster, uniform] = [lesson.run(&[moved]), lesson.compared(&[moved])];
    let slower = lesson.run(&[moved, ("Porosity", "0.4")]);
    lesson
        .next_answer()
        .claims("It doubles", (past(&faster) / past(&uniform) - 2.0).abs() < 0.05)
        .says("the front is # cm past the step, and without a step it is # cm", &[past(&faster), past(&uniform)]);
    lesson
        .next_answer()
        .claims("half its speed", (past(&slower) / past(&uniform) - 0.5).abs() < 0.02)
        .says("ends # cm past", &[past(&slower)])
        .says("height stays #,", &[front_height(&slower)])
        .says("height stays #,", &[front_height(&faster)]);
}

#[test]
fn capillarity_and_long_steps() {
    let mut lesson = Lesson::of("buckley-leverett-capillary");
    let reference = lesson.compared(&[]).saturation("water");
    let means = ["10 s", "20 s", "100 s"].map(|step| mean(&errors(&lesson.run(&[("Time", step)]), &reference)));
    lesson.next_answer().says("from # to #, then to #.", &means);

    let [sucked, sharp, blurred] = [["10 Pa", "2 s"], ["0 Pa", "2 s"], ["0 Pa", "100 s"]].map(|[entry, step]| {
        let run = lesson.run(&[("Entry", entry), ("Time", step)]);
        wetter_than(&run, 0.05, 6.5) - wetter_than(&run, 0.5, 6.5)
    });
    lesson
        .next_answer()
        .says("short steps it is # cm wide", &[sucked])
        .claims("without suction under 0.1 cm", sharp < 0.1)
        .says("spread it over # cm", &[blurred]);
}

#[test]
fn capillary_gravity_equilibrium() {
    let mut lesson = Lesson::of("capillary-gravity");
    let full = |run: &Run| wetter_than(run, 0.99, 100.0);
    let zones = ["1000 Pa", "2000 Pa", "5000 Pa"].map(|entry| full(&lesson.run(&[("Entry", entry)])));
    lesson.next_answer().says("from # cm to # cm", &zones[..2]).claims("and then goes", zones[2] == 0.0);

    let transitions = ["1 kg/m3", "800 kg/m3"].map(|density| {
        let run = lesson.run(&[("Entry", "200 Pa"), ("Light", density)]);
        wetter_than(&run, 0.25, 100.0) - full(&run)
    });
    lesson.next_answer().says("grows from # cm to # cm", &transitions);
}

#[test]
fn compressible_air() {
    let mut lesson = Lesson::of("compressible-air");
    let produced = |run: &Run| before(&run.history.mass_produced("air"), f64::INFINITY);
    let [open, tight] = ["5 mD", "0.5 mD"].map(|rock| lesson.run(&[("Permeability", rock)]));
    let total = exact::produced_mass(&open.simulation).unwrap();
    let nearly_out =
        |run: &Run| run.history.mass_produced("air").iter().find(|point| point[1] > 0.9 * total).unwrap()[0];
    lesson
        .next_answer()
        .says("The total is # mg", &[1e6 * produced(&open)])
        .says("The total is # mg", &[1e6 * produced(&tight)])
        .says("after # s in the one and # s", &[nearly_out(&open), nearly_out(&tight)]);

    let runs = ["100 s", "0.1 s"].map(|step| lesson.run(&[("Permeability", "0.2 mD"), ("Time", step)]));
    lesson
        .next_answer()
        .says(
            "it ends # % short of the total in place of # %",
            &runs.each_ref().map(|run| 100.0 - 100.0 * produced(run) / total),
        )
        .claims("keep every gram", runs[0].simulation.summary().mass_error[0].1 < 1e-8);
}

#[test]
fn the_end_effect() {
    let mut lesson = Lesson::of("plug-unsteady");
    let bump = 8.0 * 3600.0;
    let (usual, open, fast) =
        (lesson.run(&[]), lesson.run(&[("Permeability", "1000 mD")]), lesson.run(&[("First", "30 cm3/h")]));
    let [early, late] = [usual.recovery_at(bump), usual.recovery()];
    lesson.next_answer().says(
        "levels off at # %, and the bumps take it to # %. So # %",
        &[early, late, 100.0 * (late - early) / (100.0 - early)],
    );
    let drop = |run: &Run| before(&run.history.pressure_drop(run.simulation.case()), bump) / 1e3;
    lesson
        .next_answer()
        .says("the drop is # kPa in place of # kPa", &[drop(&open), drop(&usual)])
        .says("recovery is # % in place of # %", &[open.recovery_at(bump), early]);
    lesson
        .next_answer()
        .says("already # %", &[fast.recovery_at(bump)])
        .claims("the first bump finds nothing", fast.recovery_at(14.0 * 3600.0) - fast.recovery_at(bump) < 0.3)
        .claims("the same 70 %", (fast.recovery() - late).abs() < 0.1);
}

#[test]
fn explicit_against_implicit() {
    let mut lesson = Lesson::of("impes-limit");
    let reading = |run: &Run| run.history.column("stability").iter().copied().fold(0.0, f64::max);
    let ripple = |run: &Run| run.saturation("water").windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
    let steps = ["1 s", "5 s", "10 s", "12 s", "15 s", "20 s", "24 s", "30 s"];
    let runs = steps.map(|step| lesson.compared(&[("Time", step)]));
    assert!(runs.windows(2).all(|pair| reading(&pair[0]) < reading(&pair[1])));
    for run in &runs {
        assert_eq!(reading(run) > 1.0, ripple(run) > 1e-3, "{} {}", reading(run), ripple(run));
    }
    let is_smooth = ripple(&lesson.run(&[("Time", "30 s")])) < 1e-9;
    lesson
        .next_answer()
        .claims("At 20 s", ripple(&runs[4]) < 1e-9 && ripple(&runs[5]) > 0.1)
        .says("goes from # at 15 s to #.", &[reading(&runs[4]), reading(&runs[5])])
        .claims("The ripples grow with the step", ripple(&runs[6]) > ripple(&runs[5]))
        .claims("at 30 s they drive a saturation out of bounds", runs[7].has_failed && !runs[6].has_failed)
        .claims("The implicit curve stays smooth", is_smooth);

    let [without, with] = ["0 Pa", "300 Pa"].map(|entry| {
        let [coarse, fine] =
            ["100", "200"].map(|cells| reading(&lesson.compared(&[("Entry", entry), ("Cells", cells)])));
        fine / coarse
    });
    lesson.next_answer().says("the reading grows # times", &[without]).says("At 300 Pa it grows # times", &[with]);
}
