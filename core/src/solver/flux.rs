//! What a cell holds, and Darcy's law across a face.

use crate::case::Linearization;
use crate::lanes::Lanes;
use crate::laws::{Curves, Sloped};
use crate::problem::{Fluid, Problem, State};

/// The laws in one cell. Slopes are by the phase's own saturation, on which alone they depend.
#[derive(Clone, Copy)]
pub(super) struct Cell<const P: usize> {
    pub pressure: f64,
    pub remainder: f64,
    pub height: f64,
    pub mobility: Lanes<P>,
    pub mobility_slope: Lanes<P>,
    pub capillary: Lanes<P>,
    pub capillary_slope: Lanes<P>,
    pub specific_volume: Lanes<P>,
}

/// Each phase's `rho0 + psi · p`.
#[derive(Clone, Copy)]
pub(super) struct Densities<const P: usize> {
    rho0: Lanes<P>,
    pub psi: Lanes<P>,
}

impl<const P: usize> Densities<P> {
    #[inline(always)]
    pub fn at(&self, pressure: f64) -> Lanes<P> {
        self.rho0 + self.psi * pressure
    }
}

#[inline(always)]
pub(super) fn densities<const P: usize>(problem: &Problem) -> Densities<P> {
    let fluids = &problem.fluids[..P];
    Densities { rho0: Lanes::of(|a| fluids[a].density.rho0), psi: Lanes::of(|a| fluids[a].density.psi) }
}

#[inline(always)]
pub(super) fn mobility(curves: &Curves, fluid: &Fluid, saturation: f64) -> Sloped {
    let Sloped { value, slope } = curves.relperm.at(saturation);
    Sloped { value: value * fluid.fluidity, slope: slope * fluid.fluidity }
}

impl<const P: usize> Cell<P> {
    pub const EMPTY: Self = Self {
        pressure: 0.0,
        remainder: 0.0,
        height: 0.0,
        mobility: Lanes::ZERO,
        mobility_slope: Lanes::ZERO,
        capillary: Lanes::ZERO,
        capillary_slope: Lanes::ZERO,
        specific_volume: Lanes::ZERO,
    };

    #[inline(always)]
    pub fn new(problem: &Problem, state: &State, row: usize) -> Self {
        let pressure = state.pressure[row];
        let saturation = &state.saturation.as_chunks::<P>().0[row];
        let curves = problem.curves::<P>(row);
        let fluids = &problem.fluids[..P];
        let density = densities::<P>(problem).at(pressure);
        let specific_volume = Lanes([1.0; P]) / density;
        let mut cell = Self {
            pressure,
            remainder: state.remainder[row],
            height: problem.height[row],
            specific_volume,
            ..Self::EMPTY
        };
        for a in 0..P {
            Sloped { value: cell.mobility[a], slope: cell.mobility_slope[a] } =
                mobility(&curves[a], &fluids[a], saturation[a]);
            Sloped { value: cell.capillary[a], slope: cell.capillary_slope[a] } =
                problem.capillary(&curves[a], row, saturation[a]);
            if problem.case.solver.linearization == Linearization::Taylor && saturation[a] > 1e-100 {
                cell.mobility_slope[a] = cell.mobility[a] / saturation[a];
            }
        }
        cell
    }
}

/// How each phase's mass flux changes with one cell's pressure, and with its own saturation there.
#[derive(Clone, Copy)]
pub(super) struct Slopes<const P: usize> {
    pub pressure: Lanes<P>,
    pub saturation: Lanes<P>,
}

/// The flow across a face, from its first cell to its second.
pub(super) struct FaceFlux<const P: usize> {
    pub mass: Lanes<P>,
    pub density: Lanes<P>,
    pub by_first: Slopes<P>,
    pub by_second: Slopes<P>,
    /// Upwind.
    pub mobility: Lanes<P>,
    /// Its drop from the first cell to the second.
    pub potential: Lanes<P>,
}

impl<const P: usize> FaceFlux<P> {
    /// Swapping the cells changes only the sign, to the last bit, so no rank creates or loses mass.
    /// `skew` is what the non-orthogonal correction adds to the drop in potential.
    #[inline(always)]
    pub fn new(densities: &Densities<P>, conductance: f64, skew: f64, first: &Cell<P>, second: &Cell<P>) -> Self {
        let density = densities.at(0.5 * (first.pressure + second.pressure));
        let weight = density * (first.height - second.height);
        // The large terms cancel first, so that the small ones survive.
        let potential = ((second.capillary - first.capillary) + (first.pressure - second.pressure) + weight)
            + (first.remainder - second.remainder + skew);
        // At rest, the side that can flow gives the more useful derivative.
        let bias = (first.mobility - second.mobility).when(potential.is_zero(), potential);
        let outward = bias.exceeds(Lanes::ZERO);
        let mobility = first.mobility.when(outward, second.mobility);
        let ease = mobility * conductance;
        let drive = density * potential * conductance;
        let stiffness = ease * density;
        let swelling = ease * (densities.psi * 0.5) * (potential + weight);
        Self {
            mass: stiffness * potential,
            density,
            by_first: Slopes {
                pressure: swelling + stiffness,
                saturation: (drive * first.mobility_slope).when(outward, Lanes::ZERO)
                    - stiffness * first.capillary_slope,
            },
            by_second: Slopes {
                pressure: swelling - stiffness,
                saturation: Lanes::ZERO.when(outward, drive * second.mobility_slope)
                    + stiffness * second.capillary_slope,
            },
            mobility,
            potential,
        }
    }
}

/// The mass of each phase that a row holds at the start of a step, kg.
#[inline(always)]
pub(super) fn mass_at_start<const P: usize>(problem: &Problem, row: usize, start: &State) -> Lanes<P> {
    let pressure = start.pressure[row];
    let saturation = Lanes(start.saturation.as_chunks().0[row]);
    saturation * densities::<P>(problem).at(pressure) * problem.pores(row, pressure)
}

/// The mass of each phase that a row has gained since `start`, kg. It is formed from the changes
/// of the unknowns, since a slow flow is less than the last digit of the mass itself.
#[inline(always)]
pub(super) fn accumulation<const P: usize>(problem: &Problem, row: usize, state: &State, start: &State) -> Lanes<P> {
    let pressure = state.pressure[row];
    let laws = densities::<P>(problem);
    let [now, before] = [state, start].map(|state| Lanes::<P>(state.saturation.as_chunks().0[row]));
    let mut filled = now - before;
    filled[P - 1] = -filled[..P - 1].iter().sum::<f64>();
    let pores = problem.pores(row, pressure);
    let swelling = problem.pore_volume[row] * problem.case.rock.compressibility;
    let packed = (laws.psi * pores + laws.at(start.pressure[row]) * swelling) * state.pressure_above(start, row);
    laws.at(pressure) * pores * filled + before * packed
}

/// The derivatives of the mass of each phase in a row.
#[inline(always)]
pub(super) fn storage_slopes<const P: usize>(
    problem: &Problem,
    row: usize,
    pressure: f64,
    saturation: &[f64; P],
) -> Slopes<P> {
    let pores = problem.pores(row, pressure);
    let swelling = problem.pore_volume[row] * problem.case.rock.compressibility;
    let laws = densities::<P>(problem);
    let density = laws.at(pressure);
    Slopes { pressure: Lanes(*saturation) * (laws.psi * pores + density * swelling), saturation: density * pores }
}
