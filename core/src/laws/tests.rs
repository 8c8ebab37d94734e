use proptest::prelude::*;

use super::power::Power;
use super::*;
use crate::ad::Dual;
use crate::lanes::Lanes;

const RANGE: MobileRange = MobileRange { residual: 0.1, stretch: 1.0 / 0.7 };

fn variable(value: f64) -> Dual<1> {
    Dual::variable(value, 0)
}

fn slope_matches(law: impl Fn(Dual<1>) -> Dual<1>, s: f64) -> bool {
    let numerical = (law(variable(s + 1e-7)).value - law(variable(s - 1e-7)).value) / 2e-7;
    (law(variable(s)).derivatives[0] - numerical).abs() <= 1e-5 * (1.0 + numerical.abs())
}

proptest! {
    #![proptest_config(crate::seeded(500))]

    #[test]
    fn fast_power_is_as_good_as_pow(exponent in -5.0..19.0, decades in 0.0..25.0_f64) {
        let x = libm::exp10(-decades);
        let exact = libm::pow(x, exponent);
        prop_assert!((Power::new(exponent).of(x) - exact).abs() <= 2e-12 * exact + 1e-300);
    }

    #[test]
    fn brooks_corey_follows_its_formula(exponent in 0.2..8.0, s in 0.11..0.79) {
        let effective: f64 = (s - 0.1) / 0.7;
        let relperm = Relperm::brooks_corey(exponent, 0.6, RANGE);
        prop_assert!((relperm.at::<f64>(&[s], 0) / (0.6 * effective.powf(exponent)) - 1.0).abs() < 1e-12);
        prop_assert!(slope_matches(|s| relperm.at(&[s], 0), s));
        let capillary = Shape::brooks_corey(500.0, exponent / 4.0, 1e-3, RANGE);
        prop_assert!((capillary.at::<f64>(s) / (500.0 * effective.powf(-exponent / 4.0)) - 1.0).abs() < 1e-12);
        prop_assert!(slope_matches(|s| capillary.at(s), s));
    }

    #[test]
    fn a_table_interpolates_whatever_its_spacing(gaps in prop::collection::vec(-9.0..-1.5, 1..30), s in 0.0..1.0) {
        let mut x = 0.05;
        let rows: std::vec::Vec<(f64, f64)> = gaps.iter().map(|&gap| { x += libm::exp10(gap); (x, x * x) }).collect();
        let expected = match rows.iter().position(|row| row.0 > s) {
            None => rows[rows.len() - 1].1,
            Some(0) => rows[0].1,
            Some(k) => rows[k - 1].1 + (s - rows[k - 1].0) * (rows[k].0 + rows[k - 1].0),
        };
        prop_assert!((Table::new(&rows, "").at(s) - expected).abs() < 1e-12);
    }

    #[test]
    fn a_joint_table_gives_the_bits_of_its_three_tables(
        gaps in prop::array::uniform3(prop::collection::vec(-7.0..-1.3, 1..20)),
        starts in prop::array::uniform3(prop::sample::select(&[0.0, 0.2, 0.8][..])),
        between in 0.0..1.0,
    ) {
        let rows = [0, 1, 2].map(|k| {
            let saturations = gaps[k].iter().scan(starts[k], |s, &gap| Some(core::mem::replace(s, *s + libm::exp10(gap))));
            saturations.filter(|&s| s <= 1.0).map(|s| (s, s * s + k as f64)).collect::<std::vec::Vec<_>>()
        });
        let [first, second, capillary] = rows.each_ref().map(|rows| Table::new(rows, ""));
        let curves = [(first, Shape::Table(capillary)), (second, Shape::None)].map(|(relperm, shape)| {
            Curves::new(Relperm::Table(relperm), Capillary::new(shape), 0.0)
        });
        let (joint, plain) = (JointTable::new(&curves).unwrap(), CellCurves { curves: &curves, leverett_scale: 1.0, parameters: None, row: 0, remembers: false });
        let numbers = |CurveValues { relperm, capillary }: CurveValues<2, 1>| {
            [relperm.value.0, relperm.derivatives[0].0, capillary.value.0, capillary.derivatives[0].0]
        };
        let saturations = |s: f64| Duals { value: Lanes([s, 1.0 - s]), derivatives: [Lanes([1.0, -1.0])] };
        prop_assert!(joint.at(saturations(between)).is_some());
        for s in rows.iter().flatten().flat_map(|&(s, _)| [s, 1.0 - s, s.next_up().min(1.0)]).chain([0.0, between, 1.0]) {
            let saturation = saturations(s);
            prop_assert!(joint.at(saturation).is_none_or(|values| numbers(values) == numbers(plain.values(saturation))));
        }
    }
}

#[test]
fn relative_permeability_is_flat_beyond_the_residuals() {
    for exponent in [0.5, 1.0, 2.0, 2.5] {
        let relperm = Relperm::brooks_corey(exponent, 0.6, RANGE);
        assert_eq!([0.0, 0.1, 0.9, 1.0].map(|s| relperm.at(&[s], 0)), [0.0, 0.0, 0.6, 0.6]);
        assert!(relperm.at(&[variable(0.1)], 0).derivatives[0].is_finite());
    }
}

#[test]
fn capillary_pressure_is_finite_in_dry_rock() {
    let capillary = Shape::brooks_corey(100.0, 0.5, 0.01, MobileRange { residual: 0.0, stretch: 1.0 });
    let Dual { value, derivatives: [slope] } = capillary.at(variable(0.0));
    assert!((value - 1500.0).abs() < 1e-9 && (slope + 50_000.0).abs() < 1e-7);
}

#[test]
fn sampled_laws_follow_their_formulas() {
    let (m, near) = (0.6, |table: &Table, s: f64, exact: f64| (table.at(0.1 + 0.7 * s) / exact - 1.0).abs() < 3e-4);
    let [wetting, other] = [true, false].map(|wetting| formulas::mualem(m, 0.5, wetting, 0.8, RANGE));
    let (lomeland, suction) =
        (formulas::lomeland([2.5, 1.7, 1.3], 0.8, RANGE), formulas::van_genuchten(900.0, m, 1e-3, RANGE));
    for s in [0.002_f64, 0.0371, 0.5003, 0.93, 0.9991] {
        assert!(near(&wetting, s, 0.8 * s.sqrt() * (1.0 - (1.0 - s.powf(1.0 / m)).powf(m)).powi(2)));
        assert!(near(&other, s, 0.8 * s.sqrt() * (1.0 - (1.0 - s).powf(1.0 / m)).powf(2.0 * m)));
        assert!(near(&lomeland, s, 0.8 * s.powf(2.5) / (s.powf(2.5) + 1.7 * (1.0 - s).powf(1.3))));
        assert!(near(&suction, s, 900.0 * (s.powf(-1.0 / m) - 1.0).powf(1.0 - m)));
    }
    assert_eq!([wetting.at(0.05), wetting.at(0.9), suction.at(0.9)], [0.0, 0.8, 0.0]);
}
