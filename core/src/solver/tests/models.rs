//! Two small models that the solver has never seen: one in which a substance dissolves, and one that remembers.

use alloc::{string::ToString, vec::Vec};

use super::cases::*;
use super::jacobian::error_of;
use crate::ad::{Dual, Duals};
use crate::lanes::Lanes;
use crate::laws::{CurveValues, Laws};
use crate::problem::{Unknowns, saturation_changes};
use crate::solver::discrete::General;
use crate::solver::model::{Cell, Face, Immiscible, Model, bounds, darcy};
use crate::solver::{Catalogue, Compiled};
use crate::{Case, Error, Host, Simulation, builtin_case};

/// The first phase is saturated with the second's substance.
struct Dissolving;

/// The mass fraction that is dissolved, at a pressure above the problem's offset.
fn solubility<const D: usize>(pressure: Dual<D>) -> Dual<D> {
    pressure * 1e-8 + 0.02
}

impl Model<2> for Dissolving {
    const IS_IMMISCIBLE: bool = false;

    fn cell<const D: usize>(laws: &Laws<2>, row: usize, x: &Unknowns<2, D>, curves: CurveValues<2, D>) -> Cell<2, D> {
        Immiscible::cell(laws, row, x, curves)
    }

    fn storage<const D: usize>(laws: &Laws<2>, row: usize, x: &Unknowns<2, D>, cell: &Cell<2, D>) -> Duals<2, D> {
        Self::substances(cell, Immiscible::storage(laws, row, x, cell))
    }

    fn flux<const D: usize>(face: Face<D>, first: &Cell<2, D>, second: &Cell<2, D>) -> Duals<2, D> {
        let flow = darcy::flow(face, first, second);
        Self::substances(if flow.potential_drop.value[0] > 0.0 { first } else { second }, flow.volume * flow.density)
    }

    fn substances<const D: usize>(cell: &Cell<2, D>, phases: Duals<2, D>) -> Duals<2, D> {
        phases + Duals::splat(phases.lane(0) * solubility(cell.pressure)) * Lanes([-1.0, 1.0])
    }

    fn specific_volumes<const D: usize>(cell: &Cell<2, D>) -> Duals<2, D> {
        let (volumes, dissolved) = (cell.density.recip(), solubility(cell.pressure));
        let of_solvent = (volumes.lane(0) - volumes.lane(1) * dissolved) / (-dissolved + 1.0);
        Duals::of(|a| [of_solvent, volumes.lane(1)][a])
    }

    fn update(
        _: &Laws<2>,
        max_saturation_change: f64,
        _: usize,
        _: &Cell<2, 2>,
        x: Unknowns<2, 0>,
        change: [f64; 2],
        _: impl FnOnce() -> Lanes<2>,
    ) -> Unknowns<2, 0> {
        let changes = saturation_changes(&change);
        x.moved(
            change[0],
            bounds::normalised(x.saturation.value + changes * bounds::chop(changes, max_saturation_change)),
        )
    }
}

#[test]
fn a_substance_in_two_phases_has_an_exact_jacobian() {
    for mesh in [BOX, SKEWED] {
        let gap = error_of::<2, 2, General<Dissolving>>(mesh, add_wells, &scattered(1009));
        assert!(gap < 1e-5, "{mesh}: {gap}");
    }
}

#[test]
fn water_carries_trapped_oil_away_at_its_solubility() {
    let text = "
        mesh = { type = 'box', size = [1, 0.1, 0.1], cells = [5, 2, 2] }
        rock = { porosity = 0.2, permeability = 1e-9, compressibility = 1e-9 }
        initial = { pressure = 1e5, saturation = { water = 0.7 } }
        boundary.xmin = { type = 'flux', mass_rate.water = 1e-3 }
        time.end = 1000
        phase = [
            { name = 'water', density = 1000, viscosity = 1e-3, relperm = { model = 'brooks-corey', exponent = 1 } },
            { name = 'oil', density = 800, viscosity = 1e-3, residual = 0.4, relperm = { model = 'brooks-corey', exponent = 1 } },
        ]";
    for outlet in
        ["boundary.xmax={type='pressure',pressure=1e5}", "well=[{name='P',at=[0.9,0.025],diameter=0.001,pressure=1e5}]"]
    {
        let case = Case::parse_with("case", text, &[outlet]).unwrap();
        let catalogue = Catalogue(|_, _| Some(Compiled::newton::<2, 2, General<Dissolving>>()));
        let summary = finish(Simulation::with_catalogue(&case, &Host::default(), catalogue).unwrap()).summary();
        let [water, oil] = [0, 1].map(|a| summary.mass[a].1.injected - summary.mass[a].1.net_inflow);
        assert!((oil / (water + oil) / 0.02 - 1.0).abs() < 1e-3 && water > 0.9, "{water} and {oil}");
        assert!(summary.mass_error.iter().all(|(_, error)| *error < 1e-8), "{:?}", summary.mass_error);
    }
}
