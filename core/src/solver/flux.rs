//! What a cell holds, and Darcy's law across a face or a port.

use core::array::from_fn;

use crate::case::Linearization;
use crate::laws::{Curves, Density, Sloped};
use crate::mesh::dot;
use crate::problem::{Fluid, Port, Problem, Setting, State};

/// One phase in one cell. Slopes are by the phase's own saturation, on which alone they depend.
#[derive(Clone, Copy, Default)]
pub(super) struct PhaseState {
    pub mobility: Sloped,
    pub capillary: Sloped,
    pub specific_volume: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Cell<const P: usize> {
    pub pressure: f64,
    pub height: f64,
    pub phases: [PhaseState; P],
}

#[inline(always)]
pub(super) fn mobility(curves: &Curves, fluid: &Fluid, saturation: f64) -> Sloped {
    let Sloped { value, slope } = curves.relperm.at(saturation);
    Sloped { value: value * fluid.fluidity, slope: slope * fluid.fluidity }
}

impl<const P: usize> Cell<P> {
    #[inline(always)]
    pub fn new(problem: &Problem, state: &State, row: usize) -> Self {
        let (pressure, saturation) = (state.pressure[row], &state.saturation.as_chunks::<P>().0[row]);
        let (curves, fluids) = (problem.curves::<P>(row), &problem.fluids[..P]);
        let mut phases = [PhaseState::default(); P];
        for a in 0..P {
            let mut mobility = mobility(&curves[a], &fluids[a], saturation[a]);
            if problem.case.solver.linearization == Linearization::Taylor && saturation[a] > 1e-100 {
                mobility.slope = mobility.value / saturation[a];
            }
            let capillary = curves[a].capillary.at(saturation[a]);
            phases[a] = PhaseState { mobility, capillary, specific_volume: 1.0 / fluids[a].density.at(pressure) };
        }
        Self { pressure, height: problem.height[row], phases }
    }

    pub fn total_mobility(&self) -> f64 {
        self.phases.iter().map(|phase| phase.mobility.value).sum()
    }
}

/// How each phase's mass flux changes with one cell's pressure, and with its own saturation there.
#[derive(Clone, Copy)]
pub(super) struct Slopes<const P: usize> {
    pub pressure: [f64; P],
    pub saturation: [f64; P],
}

/// The flow across a face, from its first cell to its second.
pub(super) struct FaceFlux<const P: usize> {
    pub mass: [f64; P],
    pub density: [f64; P],
    pub by_first: Slopes<P>,
    pub by_second: Slopes<P>,
    /// The sum of the upwind mobilities.
    pub mobility: f64,
}

impl<const P: usize> FaceFlux<P> {
    /// Swapping the cells changes only the sign, to the last bit, so no rank creates or loses mass.
    #[inline(always)]
    pub fn new(densities: &[Density; P], conductance: f64, first: &Cell<P>, second: &Cell<P>) -> Self {
        let none = Slopes { pressure: [0.0; P], saturation: [0.0; P] };
        let mut flux = Self { mass: [0.0; P], density: [0.0; P], by_first: none, by_second: none, mobility: 0.0 };
        let (drop, fall) = (first.pressure - second.pressure, first.height - second.height);
        for a in 0..P {
            let (here, there) = (&first.phases[a], &second.phases[a]);
            let (density, half_psi) =
                (densities[a].at(0.5 * (first.pressure + second.pressure)), 0.5 * densities[a].psi);
            let potential = drop - (here.capillary.value - there.capillary.value) + density * fall;
            // At rest, the side that can flow gives the more useful derivative.
            let outward = potential > 0.0 || (potential == 0.0 && here.mobility.value > there.mobility.value);
            let upwind = if outward { here.mobility } else { there.mobility };
            let (ease, steepening) = (conductance * upwind.value, conductance * density * upwind.slope * potential);
            let (stiffness, swelling) = (ease * density, ease * half_psi * (potential + density * fall));
            flux.mass[a] = stiffness * potential;
            flux.density[a] = density;
            flux.by_first.pressure[a] = swelling + stiffness;
            flux.by_second.pressure[a] = swelling - stiffness;
            flux.by_first.saturation[a] = if outward { steepening } else { 0.0 } - stiffness * here.capillary.slope;
            flux.by_second.saturation[a] = if outward { 0.0 } else { steepening } + stiffness * there.capillary.slope;
            flux.mobility += upwind.value;
        }
        flux
    }
}

pub(super) fn densities<const P: usize>(problem: &Problem) -> [Density; P] {
    from_fn(|a| problem.fluids[a].density)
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
    for a in 0..P {
        outside.phases[a].mobility = Sloped { value: port.inflow_mobility[a], slope: 0.0 };
        outside.phases[a].capillary = Sloped { value: capillary[a].unwrap_or(0.0), slope: 0.0 };
        if capillary[a].is_none() {
            inside.phases[a].capillary = Sloped::default();
        }
    }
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
            Setting::Injection(rates) => {
                for a in 0..P {
                    let (volume, mass) = problem.injection(port, rates[a]);
                    flux.mass[a] = -dt * (volume * densities[a].at(cell.pressure) + mass);
                    flux.by_pressure[a] = -dt * volume * densities[a].psi;
                }
            }
            Setting::Withdrawal(rate) if cell.total_mobility() > 0.0 => {
                let per_mobility = dt * rate * port.share / cell.total_mobility();
                for a in 0..P {
                    let (density, own) = (densities[a].at(cell.pressure), cell.phases[a].mobility.value);
                    flux.mass[a] = per_mobility * own * density;
                    flux.by_pressure[a] = per_mobility * own * densities[a].psi;
                    for b in 0..P {
                        let gain = f64::from(a == b) - own / cell.total_mobility();
                        flux.by_saturation[b][a] = per_mobility * density * gain * cell.phases[b].mobility.slope;
                    }
                }
            }
            Setting::Withdrawal(_) => {}
            Setting::Pressure { pressure, capillary } => {
                let [inside, outside] = boundary_cells(problem, port, *pressure, capillary, *cell);
                let face = FaceFlux::new(&densities, dt * port.transmissibility, &inside, &outside);
                (flux.mass, flux.by_pressure) = (face.mass, face.by_first.pressure);
                (0..P).for_each(|a| flux.by_saturation[a][a] = face.by_first.saturation[a]);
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
    let fluids = &problem.fluids[..P];
    let density: [f64; P] = from_fn(|a| fluids[a].density.at(pressure));
    let slopes = Slopes {
        pressure: from_fn(|a| saturation[a] * (pores * fluids[a].density.psi + swelling * density[a])),
        saturation: from_fn(|a| pores * density[a]),
    };
    (from_fn(|a| slopes.saturation[a] * saturation[a]), slopes)
}
