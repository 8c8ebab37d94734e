//! What a cell holds, and Darcy's law across a face or a port.

use crate::FULL;
use crate::case::Linearization;
use crate::lanes::{Lanes, Mask};
use crate::laws::{Curves, Sloped};
use crate::mesh::dot;
use crate::problem::{Fluid, Port, Problem, Setting, State};

/// The laws in one cell. Slopes are by the phase's own saturation, on which alone they depend.
#[derive(Clone, Copy)]
pub(super) struct Cell<const P: usize> {
    pub pressure: f64,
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
        height: 0.0,
        mobility: Lanes::ZERO,
        mobility_slope: Lanes::ZERO,
        capillary: Lanes::ZERO,
        capillary_slope: Lanes::ZERO,
        specific_volume: Lanes::ZERO,
    };

    #[inline(always)]
    pub fn new(problem: &Problem, state: &State, row: usize) -> Self {
        let (pressure, saturation) = (state.pressure[row], &state.saturation.as_chunks::<P>().0[row]);
        let (curves, fluids) = (problem.curves::<P>(row), &problem.fluids[..P]);
        let density = densities::<P>(problem).at(pressure);
        let specific_volume = Lanes([1.0; P]) / density;
        let mut cell = Self { pressure, height: problem.height[row], specific_volume, ..Self::EMPTY };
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
        let potential = (second.capillary - first.capillary) + (first.pressure - second.pressure + skew) + weight;
        // At rest, the side that can flow gives the more useful derivative.
        let bias = (first.mobility - second.mobility).when(potential.is_zero(), potential);
        let outward = bias.exceeds(Lanes::ZERO);
        let mobility = first.mobility.when(outward, second.mobility);
        let (ease, drive) = (mobility * conductance, density * potential * conductance);
        let (stiffness, swelling) = (ease * density, ease * (densities.psi * 0.5) * (potential + weight));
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

/// The two sides of a pressure boundary. A capillary pressure that follows the cell's drops out of both.
pub(super) fn boundary_cells<const P: usize>(
    problem: &Problem,
    port: &Port,
    pressure: f64,
    capillary: &[Option<f64>],
    mut inside: Cell<P>,
) -> [Cell<P>; 2] {
    let mut outside = Cell {
        pressure: pressure + port.head,
        height: inside.height - dot(problem.case.gravity, port.offset),
        ..inside
    };
    (outside.mobility, outside.mobility_slope) =
        (Lanes::of(|a| if port.is_outlet { 0.0 } else { port.inflow_mobility[a] }), Lanes::ZERO);
    (outside.capillary, outside.capillary_slope) = (Lanes::of(|a| capillary[a].unwrap_or(0.0)), Lanes::ZERO);
    let fixed = Mask::of(|a| capillary[a].is_some());
    inside.capillary = inside.capillary.when(fixed, Lanes::ZERO);
    inside.capillary_slope = inside.capillary_slope.when(fixed, Lanes::ZERO);
    [inside, outside]
}

/// The mass that leaves through a port.
pub(super) struct PortFlux<const P: usize> {
    pub mass: [f64; P],
    pub by_pressure: [f64; P],
    /// `[b][a]` is how phase `a` changes with the saturation of `b`.
    pub by_saturation: [[f64; P]; P],
}

impl<const P: usize> PortFlux<P> {
    pub fn new(problem: &Problem, port: &Port, setting: &Setting, dt: f64, cell: &Cell<P>) -> Self {
        let mut flux = Self { mass: [0.0; P], by_pressure: [0.0; P], by_saturation: [[0.0; P]; P] };
        let densities = densities::<P>(problem);
        match setting {
            Setting::Injection(rates) | Setting::Manifold(rates, _) => {
                for a in 0..P {
                    let (volume, mass) = match setting {
                        Setting::Manifold(_, manifold) if FULL => {
                            let (share, (volume, mass)) = (manifold.share(problem, port, cell), manifold.totals[a]);
                            (share * volume, share * mass)
                        }
                        _ => problem.injection(port, rates[a]),
                    };
                    flux.mass[a] = -dt * (volume * densities.at(cell.pressure)[a] + mass);
                    flux.by_pressure[a] = -dt * volume * densities.psi[a];
                }
            }
            Setting::Withdrawal(rate) if cell.mobility.sum() > 0.0 => {
                let per_mobility = dt * rate * port.share / cell.mobility.sum();
                for a in 0..P {
                    let (density, own) = (densities.at(cell.pressure)[a], cell.mobility[a]);
                    flux.mass[a] = per_mobility * own * density;
                    flux.by_pressure[a] = per_mobility * own * densities.psi[a];
                    for b in 0..P {
                        let gain = f64::from(a == b) - own / cell.mobility.sum();
                        flux.by_saturation[b][a] = per_mobility * density * gain * cell.mobility_slope[b];
                    }
                }
            }
            Setting::Withdrawal(_) => {}
            Setting::Pressure { pressure, capillary } => {
                let [inside, outside] = boundary_cells(problem, port, *pressure, capillary, *cell);
                let face = FaceFlux::new(&densities, dt * port.transmissibility, 0.0, &inside, &outside);
                (flux.mass, flux.by_pressure) = (face.mass.0, face.by_first.pressure.0);
                (0..P).for_each(|a| flux.by_saturation[a][a] = face.by_first.saturation[a]);
                // At an outlet, flow reverses only once no phase pushes outwards, and by the least pull.
                let least =
                    (0..P).fold(P - 1, |best, a| if face.potential[a] > face.potential[best] { a } else { best });
                if port.is_outlet && face.potential[least] < 0.0 {
                    let stiffness =
                        Lanes::<P>::of(|a| port.inflow_mobility[a]) * face.density * (dt * port.transmissibility);
                    (flux.mass, flux.by_pressure) = ((stiffness * face.potential[least]).0, stiffness.0);
                    flux.by_saturation[least] = (stiffness * -inside.capillary_slope[least]).0;
                }
            }
        }
        flux
    }
}

/// The mass of each phase in a row, and its slopes.
#[inline(always)]
pub(super) fn storage<const P: usize>(
    problem: &Problem,
    row: usize,
    pressure: f64,
    saturation: &[f64; P],
) -> ([f64; P], Slopes<P>) {
    let (pores, swelling) =
        (problem.pores(row, pressure), problem.pore_volume[row] * problem.case.rock.compressibility);
    let (laws, saturation) = (densities::<P>(problem), Lanes(*saturation));
    let density = laws.at(pressure);
    let slopes = Slopes { pressure: saturation * (laws.psi * pores + density * swelling), saturation: density * pores };
    ((slopes.saturation * saturation).0, slopes)
}
