//! The lessons on a plane or in a core.

use super::{Lesson, Run, before};

/// A region as the page's brush would paint it, from its corners in the plane.
fn paint([left, bottom, right, top]: [f64; 4], permeability: f64) -> String {
    format!(
        "[[region]]\nbox = {{ min = [{left}, {bottom}, 0], max = [{right}, {top}, 10] }}\npermeability = {permeability:e}\n"
    )
}

fn painted(lesson: &Lesson, moves: &[(&str, &str)], regions: &str) -> Run {
    Run::new(&(lesson.with(moves) + regions), &[], f64::INFINITY)
}

/// For each row of cells, how many of them have a saturation above a level.
fn rows_above(run: &Run, phase: &str, level: f64, width: usize) -> Vec<f64> {
    run.saturation(phase).chunks(width).map(|row| row.iter().filter(|&&each| each > level).count() as f64).collect()
}

#[test]
fn the_five_spot() {
    let mut lesson = Lesson::of("five-spot");
    let (usual, thick, slow) = (lesson.run(&[]), lesson.run(&[("Oil", "30 cP")]), lesson.run(&[("Water's", "4")]));
    lesson
        .next_answer()
        .says("from # pore volumes to #,", &[usual.breakthrough(), thick.breakthrough()])
        .says("falls from # % to # %", &[usual.recovery(), thick.recovery()]);
    lesson.next_answer().says("after # pore volumes, and recovers # %", &[slow.breakthrough(), slow.recovery()]);
    let damaged = lesson.run(&[("Injector's", "20")]);
    lesson
        .next_answer()
        .says(
            "ends at # MPa in place of #.",
            &[&damaged, &usual].map(|run| 1e-6 * crate::harness::latest(&run.simulation, "injector_pressure")),
        )
        .claims("Only the injector's pressure", (damaged.recovery() - usual.recovery()).abs() < 1e-3);

    let dab = |x: f64, y: f64, permeability: f64| paint([x - 2.0, y - 2.0, x + 2.0, y + 2.0], permeability);
    let channel: String = (0..=100).map(|k| dab(k.into(), k.into(), 3e-12)).collect();
    let wall: String = (35..=65).map(|k| dab(k.into(), (100 - k).into(), 1e-16)).collect();
    let [fractured, walled] = [channel, wall].map(|regions| painted(&lesson, &[], &regions));
    lesson
        .next_answer()
        .claims("More than half of the recovery", fractured.recovery() < 0.5 * usual.recovery())
        .says("within about # pore volumes", &[fractured.breakthrough()])
        .claims("near 30 %", (fractured.recovery() - 30.0).abs() < 4.0);
    lesson
        .next_answer()
        .claims("a little later", (0.0..0.08).contains(&(walled.breakthrough() - usual.breakthrough())))
        .claims("within 2 points", (walled.recovery() - usual.recovery()).abs() < 2.0);
}

#[test]
fn viscous_fingering() {
    let mut lesson = Lesson::of("viscous-fingering");
    // The least and the greatest reach of the front, in cm.
    let reach = |run: &Run| {
        let rows = rows_above(run, "water", 0.1, 120);
        [f64::min, f64::max].map(|pick| 0.5 * rows.iter().copied().reduce(pick).unwrap())
    };
    let spread = |[least, most]: [f64; 2]| most - least;
    let thin = ("Oil", "0.5 cP");
    let stable = reach(&lesson.run(&[thin]));
    let samples = ["1", "2", "3", "4"].map(|seed| reach(&lesson.run(&[("Rock", seed)])));
    lesson.next_answer().says("over about # cm in place of # cm", &[spread(stable), spread(samples[3])]);
    let answer = lesson.next_answer();
    answer
        .claims("the longest reaches past 40 cm", samples.iter().all(|[_, most]| *most > 40.0))
        .says("a nearly flat front at # cm", &[0.5 * reach(&lesson.run(&[("Spread", "0")])).iter().sum::<f64>()]);

    let (even, spot) = (("Spread", "0"), paint([0.03, 0.135, 0.06, 0.165], 3e-11));
    let [finger, bump] = [&[even][..], &[even, thin]].map(|moves| spread(reach(&painted(&lesson, moves, &spot))));
    lesson.next_answer().claims("by more than 25 cm", finger > 25.0).claims("under 2 cm", bump < 2.0);
}

#[test]
fn co2_under_a_seal() {
    let mut lesson = Lesson::of("co2-seal");
    let when_injection_stops = |entry: &str| Run::new(&lesson.with(&[("Seal's", entry)]), &[], 150.0 * 86400.0);
    // The seal's lowest row lies from cell 12 to 68 of row 25, and the well under its middle.
    let entered = |run: &Run| -> Vec<usize> {
        (12..68).filter(|across| run.saturation("co2")[25 * 80 + across] > 0.01).collect()
    };
    let pool = |run: &Run| 2.0 * (0..25).filter(|up| run.saturation("co2")[up * 80 + 30] > 0.12).count() as f64;
    let [holds, starts, leaks] = ["50 kPa", "30 kPa", "10 kPa"].map(when_injection_stops);
    lesson
        .next_answer()
        .says("about # m thick, for which the formula asks # kPa", &[pool(&holds), 3.0 + 0.35 * 9.8 * pool(&holds)])
        .claims("holds at 50 kPa", entered(&holds).is_empty())
        .claims("over the well", !entered(&starts).is_empty() && entered(&starts).iter().all(|at| at.abs_diff(40) < 10))
        .claims("most of the seal leaks", entered(&leaks).len() > 28);

    let lost = |run: &Run| before(&run.history.production(&run.simulation, "co2"), f64::INFINITY);
    let (dense, light) = (lesson.run(&[]), lesson.run(&[("CO₂", "300 kg/m3")]));
    assert!(entered(&light).is_empty());
    lesson.next_answer().says("takes # times the room", &[700.0 / 300.0]).says(
        "By the end # m³ of the # m³ injected has left the section, in place of # m³ of # m³",
        &[lost(&light), 1.05e6 / 300.0, lost(&dense), 1.05e6 / 700.0],
    );

    let lips = paint([30.0, 35.0, 40.0, 50.0], 3e-16) + &paint([160.0, 35.0, 170.0, 50.0], 3e-16);
    let trap = painted(&lesson, &[], &lips);
    lesson
        .next_answer()
        .says("to about # m", &[pool(&trap)])
        .claims("nothing spills", trap.saturation("co2")[28 * 80..].iter().all(|&each| each < 1e-6));
}

#[test]
fn three_phases() {
    let mut lesson = Lesson::of("three-phase");
    let usual = lesson.run(&[]);
    let gas = usual.saturation("gas");
    let layer = (0..25).filter(|up| gas[up * 80 + 70] > 0.05).count() as f64;
    let pushed_back: Vec<f64> = rows_above(&usual, "oil", 0.95, 80).iter().map(|cells| 100.0 - 1.25 * cells).collect();
    lesson
        .next_answer()
        .says("only # m thick", &[layer])
        .says("pushed back # m, and 6 m below the top only # m", &[pushed_back[0], pushed_back[19]]);
    let foam = lesson.run(&[("Gas viscosity", "2 cP")]);
    lesson.next_answer().says("from # % to # %", &[usual.recovery(), foam.recovery()]);
    let alone = [["Water", "Gas rate"], ["Gas rate", "Water"]]
        .map(|[only, other]| lesson.run(&[(only, "30 m3/d"), (other, "0 m3/d")]).recovery());
    lesson.next_answer().says("recovers # % against # %", &alone);
}

#[test]
fn a_core_in_three_dimensions() {
    let mut lesson = Lesson::of("core-flood-small");
    // At 2 h, in the lengthwise slice that the page first shows: how far the bottom and the top are wet, in cm.
    let reach = |moves: &[(&str, &str)]| {
        let run = Run::new(&lesson.with(moves), &[], 7200.0);
        let (water, (_, voxels)) = (run.saturation("water"), run.simulation.mesh().voxels().unwrap());
        let wet = |up: u32| voxels.iter().zip(&water).filter(|(at, wet)| at[..2] == [10, up] && **wet > 0.3).count();
        [0, 19].map(|up| wet(up) as f64 * 18.3 / 41.0)
    };
    let (even, no_suction) = (("Spread", "0"), ("Entry", "0 Pa"));
    let usual = reach(&[]);
    let leads = [reach(&[even]), reach(&[even, no_suction])].map(|[bottom, top]| bottom - top);
    lesson.next_answer().says("0.3 for # cm along the bottom, but for # cm along the top", &usual);
    lesson.next_answer().says("leads the top by # cm, and without it by # cm", &leads);

    let (with, without) = (lesson.run(&[("Spread", "2")]), lesson.run(&[("Spread", "2"), no_suction]));
    lesson
        .next_answer()
        .says("after # pore volumes in place of #,", &[with.breakthrough(), without.breakthrough()])
        .says("and # % of the oil is recovered in place of # %", &[with.recovery(), without.recovery()]);
}
