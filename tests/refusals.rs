//! Bad input exits with 2, and says where it is and how to mend it.

use npyz::Order;
use permeate_core::{Case, Simulation, builtin_case};
use proptest::prelude::*;

use crate::harness::Desk;
use crate::random_cases::seeded;

#[test]
fn a_mistake_in_a_file_is_shown_at_its_line() {
    let (desk, case) = (Desk::new(), builtin_case("buckley-leverett").unwrap());
    for (right, wrong, hint) in [
        ("permeability =", "permeabilty =", "did you mean `permeability`"),
        ("1e-13", "100", "may be in m2, mD"),
        ("1e-13", "\"3 bar\"", "measures a pressure"),
        ("porosity = 0.2", "porosity = 20", "percentage"),
        ("porosity = 0.2", "porosity = 0,2", "point"),
        ("\"2 cP\"", "2 cP", "quotes"),
        ("[500, 1, 1]", "[100000, 100000, 100000]", "at most"),
        ("format = 2", "format = 3", "newer"),
        ("boundary.xmax", "boundary.right", "xmax"),
    ] {
        let line = 1 + case.lines().position(|line| line.contains(right)).unwrap();
        desk.write("case.toml", case.replacen(right, wrong, 1));
        desk.permeate("run case.toml --out o", &[]).failed(2, &[&format!("case.toml:{line}:"), hint]);
        assert!(!desk.path("o").exists());
    }
}

#[test]
fn impossible_physics_is_refused_with_its_cause() {
    for (mistake, cause) in [
        ("phase.water.capillary={model='table',saturation=[0,1],values=[0,5]}", "never rise"),
        ("phase.oil.capillary={model='table',saturation=[0,1],values=[5,0]}", "reference phase"),
        ("phase.water.relperm={model='table',saturation=[0,1],values=[0.1,1]}", "holds none"),
        ("phase.water.residual=1", "nothing can move"),
        ("phase.water.name='../x'", "letters"),
        ("boundary.xmax={type='flux',rate={oil=0}}", "sealed, incompressible"),
        ("region=[{box={min=[0.03,0,0],max=[0.04,1,1]},permeability=0}]", "sealed, incompressible"),
        ("region=[{box={min=[3,0,0],max=[4,1,1]},porosity=0.1}]", "holds no cell"),
        ("source=[{point=[9,9,9],withdraw=1e-9}]", "touches no cell"),
        ("initial.saturation={water=0.7,oil=0.7}", "add up to 1.4"),
        ("rock={solids={quartz=0.7,clay=0.4},permeability=1e-13}", "add up to 1.1"),
        ("rock.porosity=nan", "finite"),
        ("rock.porosity=0", "nothing can flow"),
        ("time.step=1e-9", "limit"),
        ("time.report_every=1e-3", "9999"),
        ("solver.linearization=picard", "newton, taylor"),
        ("time", "KEY=VALUE"),
    ] {
        Desk::new().permeate("check buckley-leverett", &[mistake]).failed(2, &[cause]);
    }
}

#[test]
fn a_field_file_is_read_in_either_order_or_refused_with_counts_and_cells() {
    let (desk, field) = (
        Desk::new(),
        ["mesh.cells=[3,2,1]", "rock.porosity={file='f.npy',unit='%'}", "time.end=1", "output.formats=npy"],
    );
    let porosities = || {
        desk.permeate("run buckley-leverett --out o", &field).succeeded();
        let pores = desk.npy("o/fields/pore_volume.npy");
        pores.iter().map(|volume| (volume / pores[0]).round()).collect::<Vec<_>>()
    };
    desk.write_npy("f.npy", &[2, 3], Order::C, vec![1_u8, 2, 3, 4, 5, 6]);
    assert_eq!(porosities(), [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
    desk.write_npy("f.npy", &[2, 3], Order::Fortran, vec![1_f32, 4.0, 2.0, 5.0, 3.0, 6.0]);
    assert_eq!(porosities(), [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);

    for (shape, values, words) in [
        (&[7][..], vec![1.0; 7], ["7 values", "6 cells"]),
        (&[3, 2], vec![1.0; 6], ["(3, 2)", "transpose"]),
        (&[6], vec![1.0, 1.0, 1.0, 1.0, -1.0, 1.0], ["cell 4", "f.npy"]),
    ] {
        desk.write_npy("f.npy", shape, Order::C, values);
        desk.permeate("check buckley-leverett", &field).failed(2, &words);
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn a_mangled_case_is_read_or_refused_at_a_place(
        at in any::<prop::sample::Index>(),
        cut in 0..12_usize,
        patch in "[-+0-9e.\"\\[\\]{}=,a-z µ\n]{0,4}",
    ) {
        let mut text: Vec<char> = builtin_case("capillary-gravity").unwrap().replace("1000, 1]", "9, 1]").chars().collect();
        let start = at.index(text.len() - cut);
        text.splice(start..start + cut, patch.chars());
        let mut host = permeate_core::Host::default();
        host.memory = Some(1 << 24);
        if let Err(error) = Case::parse(&String::from_iter(text)).and_then(|case| Simulation::with_host(&case, &host)) {
            prop_assert!(error.place().is_some_and(|place| place.text().get(place.span()).is_some()), "{error}");
        }
    }
}
