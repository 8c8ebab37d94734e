//! Whatever the physics, a run ends, conserves each phase and keeps saturations in bounds.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::harness::simulate;

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 20, ..Config::default() }
}

prop_compose! {
    fn phase()(
        density in 100.0..1200.0,
        viscosity in -4.5..-1.5_f64,
        exponent in 1.0..4.0,
        residual in prop_oneof![Just(0.0), 0.0..0.15],
        psi in prop_oneof![Just(0.0), 0.0..1e-5],
        entry in prop_oneof![Just(0.0), 0.0..3000.0],
    ) -> (String, String) {
        let fluid = format!(
            "density={{model='linear',rho0={density},psi={psi}}}\nviscosity={}\nresidual={residual}
             relperm={{model='brooks-corey',exponent={exponent}}}\n",
            10_f64.powf(viscosity),
        );
        (fluid, format!("capillary={{model='brooks-corey',entry_pressure={entry},exponent=0.4}}\n"))
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn random_floods_stay_physical(
        phases in prop::collection::vec(phase(), 2..=4),
        cells in prop::sample::select(vec!["[30,1,1]", "[9,7,1]", "[5,4,4]"]),
        gravity in prop::array::uniform3(-7.0..7.0),
        sigma in 0.0..2.5,
        start in prop_oneof![Just(0.0), 0.0..0.6],
        stepping in prop::sample::select(vec!["", "step=2000", "max_courant=5"]),
    ) {
        let last = phases.len() - 1;
        let listed = phases.iter().enumerate().map(|(k, (fluid, capillary))| {
            format!("[[phase]]\nname='p{k}'\n{fluid}{}", if k < last { capillary } else { "" })
        });
        let case = format!(
            "gravity={gravity:?}\nmesh={{type='box',size=[0.3,0.2,0.2],cells={cells}}}
             rock={{porosity=0.2,permeability={{lognormal={{geometric_mean=1e-12,sigma={sigma},correlation_length=0.05}}}}}}
             initial={{pressure=1e6,saturation={{p{}={start}}}}}\nboundary.xmin={{type='flux',darcy_velocity={{p0=3e-6}}}}
             boundary.xmax={{type='pressure',pressure=1e6}}\n[time]\nend=2e4\n{stepping}\n{}",
            last - 1,
            listed.collect::<String>(),
        );
        let simulation = simulate(&case, &[]);
        let fields: Vec<Vec<f64>> = (0..=last).map(|k| simulation.field(&format!("saturation_p{k}")).unwrap()).collect();
        for cell in 0..fields[0].len() {
            prop_assert!(fields.iter().all(|field| (0.0..=1.0).contains(&field[cell])));
            prop_assert!((fields.iter().map(|field| field[cell]).sum::<f64>() - 1.0).abs() < 1e-12);
        }
    }
}
