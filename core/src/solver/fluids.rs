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
}

/// What tables of the pressure add to a cell's derivatives by it.
#[derive(Clone, Copy)]
pub(super) struct TableSlopes<const P: usize> {
    /// In kg/(m³ Pa).
    pub density: Lanes<P>,
    /// Of the mobility's logarithm, 1/Pa.
    pub mobility: Lanes<P>,
}

/// As `vectorised!`, for a loop that needs the fluids. Its fast version is for those without tables, and has no test for them.
macro_rules! with_fluids {
    ($problem:expr, |$fluids:ident| $work:block) => {
        $crate::parallel::vectorised!(if (!$problem.has_fluid_tables()) {
            let $fluids = &$crate::solver::fluids::Fluids::<P>::linear($problem);
            $work
        } else {
            let $fluids = &$crate::solver::fluids::Fluids::<P>::of($problem);
            $work
        })
    };
}
pub(super) use with_fluids;

impl<'a, const P: usize> Fluids<'a, P> {
    #[inline(always)]
    pub fn of(problem: &'a Problem) -> Self {
        Self { tabulated: problem.has_fluid_tables().then_some(&problem.fluids), ..Self::linear(problem) }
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
        }
    }

    #[inline(always)]
    pub fn has_tables(&self) -> bool {
        self.tabulated.is_some()
    }

    /// In kg/m³.
    #[inline(always)]
    pub fn density(&self, pressure: f64) -> Lanes<P> {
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
