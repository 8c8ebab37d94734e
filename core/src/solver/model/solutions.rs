//! Phases of which one dissolves in another, or each of two in the other. The unknown saturations are
//! [extended](crate::laws::Solution). With `X` the mass fraction of solute in the solvent:
//!
//! ```text
//! mass of solute = V (ρ S of its own phase + X ρ S of the solvent)
//! flux of solute = ρ q of its own phase + X ρ q of the solvent + G (X₁ − X₂) / (1 − X)
//! ```
//!
//! `ρ` and `X` are those upstream. `G` is the face's conductance to diffusion and dispersion. The solute alone moves by
//! those, through solvent that stays where it is (Stefan 1871), so they never take solvent from where it is immobile.

use super::{Cell, Face, Immiscible, Model, Weights, bounds, darcy};
use crate::ad::{Dual, Duals};
use crate::lanes::{Lanes, Mask};
use crate::laws::{CurveValues, Laws, Solution, extend, unextend};
use crate::problem::Unknowns;
use crate::solver::tuning::Tuning;

pub(in crate::solver) struct Solutions;

/// The phases whose substances can dissolve.
#[inline(always)]
fn solutes<const P: usize>(laws: &Laws<P>) -> Mask<P> {
    Mask::of(|a| laws.solutions.iter().any(|solution| solution.solute == a))
}

/// Puts a mass fraction of solute into a cell's solvent, whose density without any is `pure`.
#[inline(always)]
fn dissolve<const P: usize, const D: usize>(
    cell: &mut Cell<P, D>,
    solution: &Solution,
    pure: Dual<D>,
    dissolved: Dual<D>,
) {
    let a = solution.solvent;
    if solution.viscosity_exponent != 0.0 {
        cell.mobility
            .set_lane(a, cell.mobility.lane(a) * solution.relative_fluidity(dissolved - cell.dissolved.lane(a)));
    }
    cell.density.set_lane(a, solution.density(pure, dissolved));
    cell.dissolved.set_lane(a, dissolved);
}

impl<const P: usize> Model<P> for Solutions {
    const IS_IMMISCIBLE: bool = false;

    #[inline(always)]
    fn cell<const D: usize>(laws: &Laws<P>, row: usize, x: &Unknowns<P, D>, curves: CurveValues<P, D>) -> Cell<P, D> {
        let mut cell = Cell { pair: laws.pair(), ..Immiscible::cell(laws, row, x, curves) };
        for solution in laws.solutions {
            let solubility = solution.solubility_at(x.pressure - curves.capillary.lane(solution.gas));
            let (pure, fullness) =
                (cell.density.lane(solution.solvent), Solution::fullness(x.saturation.lane(solution.solute)));
            cell.solubility.set_lane(solution.solvent, solubility);
            dissolve(&mut cell, solution, pure, solubility * fullness);
        }
        cell
    }

    #[inline(always)]
    fn storage<const D: usize>(laws: &Laws<P>, row: usize, x: &Unknowns<P, D>, cell: &Cell<P, D>) -> Duals<P, D> {
        let x = Unknowns { saturation: Self::saturations(laws, x.saturation), ..*x };
        Self::substances(cell, Immiscible::storage(laws, row, &x, cell))
    }

    #[inline(always)]
    fn flux<const D: usize>(face: Face<D>, first: &Cell<P, D>, second: &Cell<P, D>) -> Duals<P, D> {
        let flow = darcy::flow(face, first, second);
        let upstream = Cell { dissolved: first.dissolved.when(flow.is_from_first, second.dissolved), ..*first };
        let conductance = Lanes::unit(first.pair[0]) * face.mixing[0] + Lanes::unit(first.pair[1]) * face.mixing[1];
        let solvent = (first.dissolved + second.dissolved) * -0.5 + 1.0;
        let spread = (first.dissolved - second.dissolved) * conductance / solvent;
        Self::substances(&upstream, Self::phase_masses(&flow, first, second)) + spread.swapped(first.pair)
    }

    #[inline(always)]
    fn phase_masses<const D: usize>(flow: &darcy::Flow<P, D>, first: &Cell<P, D>, second: &Cell<P, D>) -> Duals<P, D> {
        flow.volume * first.density.when(flow.is_from_first, second.density)
    }

    /// A solute whose phase is absent changes how full its solution is. The solvent's equation then takes the rest of
    /// the volume, as its extended saturation does.
    #[inline(always)]
    fn weights<const D: usize>(cell: &Cell<P, D>) -> Weights<P> {
        let (pair, density) = (cell.pair, cell.density.value);
        let [dissolved, solubility] = [cell.dissolved.value, cell.solubility.value];
        let (in_other, is_unsaturated) = (dissolved.swapped(pair), solubility.exceeds(dissolved));
        let capacity = (density * solubility).when(is_unsaturated, density.swapped(pair)).swapped(pair);
        let scale = Lanes::from(1.0) / ((-(dissolved + in_other) + 1.0) * capacity);
        let (own, cross, volume) = ((-in_other + 1.0) * scale, -in_other * scale, Lanes::from(1.0) / density);
        Weights {
            own: (volume - cross.swapped(pair)).when(is_unsaturated, own),
            cross: Some((pair, (volume - own.swapped(pair)).when(is_unsaturated, cross))),
        }
    }

    /// A step that passes the point where a phase appears or vanishes goes on beyond it with the same mass of solute.
    /// The phases that flow get the pressures that the linear model gave them, whatever the capillary curves then are.
    #[inline(always)]
    fn update(
        laws: &Laws<P>,
        tuning: &Tuning,
        row: usize,
        cell: &Cell<P, P>,
        x: Unknowns<P, 0>,
        change: [f64; P],
        kept: impl FnOnce() -> Lanes<P>,
    ) -> Unknowns<P, 0> {
        let saturation = Self::saturations(laws, x.variables().saturation);
        let mut step = (Lanes(change) * bounds::chop(saturation.change_for(&change), tuning.max_saturation_change)).0;
        step[0] = bounds::limited_pressure_change(laws, row, &x, cell.capillary.value, change[0]);
        let ahead = |duals: Duals<P, P>| duals.value + duals.change_for(&step);
        let (pressure, dissolved) = (x.pressure.value + step[0], ahead(cell.dissolved));
        let (mut saturation, density) = (ahead(saturation), ahead(cell.density).max(cell.density.value * 0.5));

        let mut fullness = [1.0; 2];
        for (solution @ &Solution { solvent, solute, gas, .. }, fullness) in laws.solutions.iter().zip(&mut fullness) {
            let solubility = solution.solubility_at(pressure - ahead(cell.capillary)[gas]);
            // The saturation of the solute's phase that holds as much of it as the saturated solvent does.
            let capacity = density[solvent] * solubility * saturation[solvent].max(f64::MIN_POSITIVE) / density[solute];
            let free = if x.saturation.value[solute] < 0.0 {
                *fullness = dissolved[solvent] / solubility;
                ((*fullness - 1.0) * capacity).min(tuning.appearing_saturation).min(saturation[solvent]).max(0.0)
            } else {
                *fullness = 1.0 + saturation[solute] / capacity;
                saturation[solute].max(0.0)
            };
            (saturation[solvent], saturation[solute]) = (saturation[solvent] + (saturation[solute] - free), free);
        }

        let critical = Lanes::ZERO.when(solutes(laws), laws.critical_saturations(row));
        if critical.exceeds(saturation).any() {
            let full = density * (-dissolved + 1.0) * laws.pores.volume(row, pressure);
            saturation = bounds::project(saturation, bounds::least_saturations(critical, kept() / full));
        }
        if tuning.keeps_flowing_pressure {
            let reached = laws.curve_values::<0>(row, Duals::constant(bounds::normalised(saturation)));
            let missed = reached.capillary.value - cell.capillary.value - cell.capillary.change_for(&change);
            let mean = (missed * reached.relperm.value).sum() / reached.relperm.value.sum().max(f64::MIN_POSITIVE);
            step[0] = bounds::limited_pressure_change(laws, row, &x, cell.capillary.value, change[0] + mean);
        }
        x.moved(step[0], extended(laws, saturation, fullness))
    }

    /// A solute can all leave by dissolving. Where its phase is absent, no more of it enters than dissolves.
    #[inline(always)]
    fn room(laws: &Laws<P>, row: usize, x: &Unknowns<P, 0>, cell: &Cell<P, P>, mass: Lanes<P>) -> [Lanes<P>; 2] {
        let saturation = Self::saturations(laws, x.saturation).value;
        let lacking = (mass * (cell.solubility.value - cell.dissolved.value)).swapped(cell.pair);
        [
            (-lacking).when(Lanes::ZERO.exceeds(x.saturation.value), f64::MIN.into()),
            mass.when(solutes(laws), bounds::mobile_mass(mass, saturation, laws.critical_saturations(row))),
        ]
    }

    #[inline(always)]
    fn saturations<const D: usize>(laws: &Laws<P>, unknown: Duals<P, D>) -> Duals<P, D> {
        let mut saturations: [Dual<D>; P] = core::array::from_fn(|a| unknown.lane(a));
        unextend(&mut saturations, laws.pair());
        Duals::of(|a| saturations[a])
    }

    #[inline(always)]
    fn freedom(laws: &Laws<P>, row: usize, x: &Unknowns<P, 0>) -> Lanes<P> {
        let (unknown, saturation) = (x.saturation.value, Self::saturations(laws, x.saturation).value);
        let of_solution = -unknown * (unknown + 1.0);
        of_solution.when(Lanes::ZERO.exceeds(unknown), bounds::mobile(saturation, laws.critical_saturations(row)))
    }

    #[inline(always)]
    fn bounded(laws: &Laws<P>, unknown: Lanes<P>) -> Lanes<P> {
        let fullness = [1, 0].map(|end| Solution::fullness(unknown[laws.pair()[end]]));
        extended(laws, Self::saturations::<0>(laws, Duals::constant(unknown)).value, fullness)
    }

    #[inline(always)]
    fn substances<const D: usize>(cell: &Cell<P, D>, phases: Duals<P, D>) -> Duals<P, D> {
        let solutes = phases * cell.dissolved;
        phases - solutes + solutes.swapped(cell.pair)
    }

    fn phases<const D: usize>(cell: &Cell<P, D>, substances: Duals<P, D>) -> Duals<P, D> {
        let in_other = cell.dissolved.swapped(cell.pair);
        (substances - in_other * (substances + substances.swapped(cell.pair))) / (-(cell.dissolved + in_other) + 1.0)
    }

    fn refilled<const D: usize>(laws: &Laws<P>, cell: &Cell<P, D>, dissolved: [Option<f64>; 2]) -> Cell<P, D> {
        let (mut cell, pure) = (*cell, laws.fluids.density(Duals::splat(cell.pressure) - cell.capillary));
        for (solution, dissolved) in laws.solutions.iter().zip(dissolved) {
            let a = solution.solvent;
            let dissolved = dissolved.map_or(cell.solubility.lane(a), Dual::constant);
            dissolve(&mut cell, solution, pure.lane(a), dissolved);
        }
        cell
    }
}

/// The unknowns for these saturations, once within their bounds, and for solutions of this fullness.
#[inline(always)]
fn extended<const P: usize>(laws: &Laws<P>, saturation: Lanes<P>, fullness: [f64; 2]) -> Lanes<P> {
    let mut saturation = bounds::normalised(saturation);
    laws.solutions.iter().zip(fullness).for_each(|(solution, fullness)| extend(&mut saturation.0, solution, fullness));
    saturation
}
