//! All phases' densities and viscosities at once.

use crate::lanes::Lanes;
use crate::laws::Fluid;
use crate::problem::Problem;

/// Without tables a density is `rho0 + psi · p` and a viscosity is constant, which needs no look at the fluids.
#[derive(Clone, Copy)]
pub(super) struct Fluids<'a, const P: usize> {
    rho0: Lanes<P>,
    /// Zero for a phase with a table, whose derivative is in [`TableSlopes`].
    pub psi: Lanes<P>,
    fluidity: Lanes<P>,
    /// If any has a table.
    tabulated: Option<&'a [Fluid]>,
    /// `1 / ρ`, if nothing depends on the pressure, and the code that asks is compiled for that.
    rigid_volume: Option<Lanes<P>>,
}

#[derive(Clone, Copy)]
pub(super) struct Densities<const P: usize> {
    /// `ρ`, kg/m³, and `1 / ρ`.
    pub density: Lanes<P>,
    pub specific_volume: Lanes<P>,
}

/// What tables of the pressure add to a cell's derivatives by it.
#[derive(Clone, Copy)]
pub(super) struct TableSlopes<const P: usize> {
    /// In kg/(m³ Pa).
    pub density: Lanes<P>,
    /// Of the mobility's logarithm, 1/Pa.
    pub mobility: Lanes<P>,
}

/// As `vectorised!`, for a loop that needs the fluids. It is compiled apart for fluids without tables, and for
/// two phases where nothing is compressible, so that each loses the terms and the tests that it does not need.
macro_rules! with_fluids {
    ($problem:expr, |$fluids:ident| $work:block) => {
        $crate::solver::fluids::with_fluids!($problem, rigid if true, |$fluids| $work)
    };
    ($problem:expr, rigid if $is_worth_it:expr, |$fluids:ident| $work:block) => {
        if const { P == 2 && $is_worth_it } && $crate::solver::fluids::Fluids::<P>::are_rigid_in($problem) {
            $crate::parallel::vectorised!({
                let $fluids = &$crate::solver::fluids::Fluids::<P>::rigid($problem);
                $work
            })
        } else {
            $crate::parallel::vectorised!(if (!$problem.has_fluid_tables) {
                let $fluids = &$crate::solver::fluids::Fluids::<P>::linear($problem);
                $work
            } else {
                let $fluids = &$crate::solver::fluids::Fluids::<P>::of($problem);
                $work
            })
        }
    };
}
pub(super) use with_fluids;

impl<'a, const P: usize> Fluids<'a, P> {
    #[inline(always)]
    pub fn of(problem: &'a Problem) -> Self {
        Self { tabulated: problem.has_fluid_tables.then_some(&problem.fluids), ..Self::linear(problem) }
    }

    /// For a problem without tables.
    #[inline(always)]
    pub fn linear(problem: &Problem) -> Self {
        let fluids = &problem.fluids[..P];
        Self {
            rho0: Lanes::of(|a| fluids[a].density.rho0),
            psi: Lanes::of(|a| fluids[a].density.psi),
            fluidity: Lanes::of(|a| fluids[a].fluidity),
            tabulated: None,
            rigid_volume: None,
        }
    }

    /// Whether `with_fluids!` gives [`Self::rigid`].
    pub fn are_rigid_in(problem: &Problem) -> bool {
        P == 2 && problem.is_rigid()
    }

    /// For a problem in which neither they nor the rock depend on the pressure.
    #[inline(always)]
    pub fn rigid(problem: &Problem) -> Self {
        let linear = Self::linear(problem);
        Self { rigid_volume: Some(Lanes([1.0; P]) / linear.rho0), ..linear }
    }

    #[inline(always)]
    pub fn are_rigid(&self) -> bool {
        self.rigid_volume.is_some()
    }

    #[inline(always)]
    pub fn densities(&self, pressure: f64) -> Densities<P> {
        let density = self.density(pressure);
        Densities { density, specific_volume: self.rigid_volume.unwrap_or(Lanes([1.0; P]) / density) }
    }

    /// As [`Problem::pore_volume_at`].
    #[inline(always)]
    pub fn pore_volume(&self, problem: &Problem, row: usize, pressure: f64) -> f64 {
        if self.are_rigid() { problem.pore_volume[row] } else { problem.pore_volume_at(row, pressure) }
    }

    #[inline(always)]
    pub fn has_tables(&self) -> bool {
        self.tabulated.is_some()
    }

    /// In kg/m³.
    #[inline(always)]
    pub fn density(&self, pressure: f64) -> Lanes<P> {
        if self.are_rigid() {
            return self.rho0;
        }
        let Some(fluids) = self.tabulated else { return self.rho0 + self.psi * pressure };
        look_up(fluids, |fluid| fluid.density.at(pressure))
    }

    #[inline(always)]
    pub fn density_derivative(&self, pressure: f64) -> Lanes<P> {
        let Some(fluids) = self.tabulated else { return self.psi };
        look_up(fluids, |fluid| fluid.density.derivative(pressure))
    }

    /// The mean of that between two pressures.
    #[inline(always)]
    pub fn density_chord(&self, from: f64, to: f64) -> Lanes<P> {
        let Some(fluids) = self.tabulated else { return self.psi };
        look_up(fluids, |fluid| fluid.density.chord(from, to))
    }

    /// `1 / μ`, 1/(Pa s).
    #[inline(always)]
    pub fn fluidity(&self, pressure: f64) -> Lanes<P> {
        let Some(fluids) = self.tabulated else { return self.fluidity };
        look_up(fluids, |fluid| fluid.fluidity_at(pressure))
    }

    /// The derivative of each mobility's logarithm by the pressure, 1/Pa.
    #[inline(always)]
    pub fn mobility_growth(&self, pressure: f64) -> Lanes<P> {
        let Some(fluids) = self.tabulated else { return Lanes::ZERO };
        look_up(fluids, |fluid| fluid.fluidity_growth(pressure))
    }

    #[inline(always)]
    pub fn table_slopes(&self, pressure: f64) -> Option<TableSlopes<P>> {
        self.tabulated?;
        Some(TableSlopes {
            density: self.density_derivative(pressure) - self.psi,
            mobility: self.mobility_growth(pressure),
        })
    }
}

/// Out of line, as each law is used in many places.
#[inline(never)]
fn look_up<const P: usize>(fluids: &[Fluid], law: impl Fn(&Fluid) -> f64) -> Lanes<P> {
    Lanes::of(|a| law(&fluids[a]))
}
