//! The solvers that are compiled. Each is the same source, for one model, number of phases and size of block.
//!
//! A program that never calls [`Catalogue::all`] does not hold the others.

use alloc::boxed::Box;

use super::attempt::Attempt;
use super::discrete::{Conditions, Flows, General, IncompressiblePair, Kernel, Totals, totals};
use super::model::{Immiscible, Solutions};
use super::nonlinear::{Impes, Newton, StepSolver};
use super::tracers::{self, Advance};
use super::tuning::Tuning;
use crate::problem::{Domain, Medium, State};

/// A set of solvers. Given a medium and a size of block, it finds the one that serves them.
#[derive(Clone, Copy)]
pub struct Catalogue(pub(crate) fn(&Medium, usize) -> Option<Compiled>);

// Both are inline, so that the caller's crate compiles the solvers. The browser's is the one built for speed.
impl Catalogue {
    /// Every solver.
    #[inline]
    pub fn all() -> Self {
        Self(|medium, block_size| {
            let compiled = match (medium.fluids.len(), block_size) {
                (2, 2) if !medium.solutions.is_empty() => Compiled::newton::<2, 2, General<Solutions, 1>>(),
                (3, 3) if !medium.solutions.is_empty() => Compiled::newton::<3, 3, General<Solutions, 1>>(),
                (1, 1) => Compiled::newton::<1, 1, General<Immiscible>>(),
                (1, 2) => Compiled::newton::<1, 2, General<Immiscible>>(),
                (2, 1) => Compiled::impes::<2>(),
                (2, 3) => Compiled::newton::<2, 3, General<Immiscible>>(),
                (3, 1) => Compiled::impes::<3>(),
                (3, 3) => Compiled::newton::<3, 3, General<Immiscible>>(),
                (3, 4) => Compiled::newton::<3, 4, General<Immiscible>>(),
                (4, 1) => Compiled::impes::<4>(),
                (4, 4) => Compiled::newton::<4, 4, General<Immiscible>>(),
                (4, 5) => Compiled::newton::<4, 5, General<Immiscible>>(),
                (5, 1) => Compiled::impes::<5>(),
                (5, 5) => Compiled::newton::<5, 5, General<Immiscible>>(),
                (5, 6) => Compiled::newton::<5, 6, General<Immiscible>>(),
                _ => Self::default_pair(medium, block_size)?,
            };
            Some(Compiled { advance_tracer: Some(tracers::advance), ..compiled })
        })
    }

    /// The default solver for two phases, which is all that most pages need to download.
    #[inline]
    pub fn two_phases() -> Self {
        Self(|medium, block_size| {
            Self::default_pair(medium, block_size).filter(|_| medium.solutions.is_empty() && medium.tracers.is_empty())
        })
    }

    #[inline]
    fn default_pair(medium: &Medium, block_size: usize) -> Option<Compiled> {
        match (medium.fluids.len(), block_size) {
            (2, 2) if medium.depends_on_pressure() => Some(Compiled::newton::<2, 2, General<Immiscible>>()),
            (2, 2) => Some(Compiled::newton::<2, 2, IncompressiblePair>()),
            _ => None,
        }
    }
}

impl Default for Catalogue {
    // Elsewhere this crate compiles the solvers, as the caller's may be built without optimisation.
    #[cfg_attr(target_family = "wasm", inline)]
    #[cfg_attr(not(target_family = "wasm"), inline(never))]
    fn default() -> Self {
        #[cfg(feature = "full")]
        return Self::all();
        #[cfg(not(feature = "full"))]
        Self::two_phases()
    }
}

/// All that a simulation needs from code that is generic in the model and the number of phases.
#[derive(Clone, Copy)]
pub(crate) struct Compiled {
    pub new_solver: fn(&Domain, &Tuning) -> Box<dyn StepSolver>,
    /// The flows at the start of an attempt, without solving it.
    pub flows_at_start: fn(&Attempt) -> Box<dyn Flows>,
    pub totals: fn(&Domain, &Medium, &State) -> Totals,
    pub advance_tracer: Option<Advance>,
}

impl Compiled {
    pub(super) fn newton<const P: usize, const N: usize, K: Kernel<P>>() -> Self {
        Self::with::<P, K>(|domain, tuning| Box::new(Newton::<P, N, K>::new(domain, tuning)))
    }

    fn impes<const P: usize>() -> Self {
        Self::with::<P, General<Immiscible>>(|domain, tuning| Box::new(Impes::<P>::new(domain, tuning)))
    }

    fn with<const P: usize, K: Kernel<P>>(new_solver: fn(&Domain, &Tuning) -> Box<dyn StepSolver>) -> Self {
        Self { new_solver, flows_at_start: Conditions::at_start::<K>, totals: totals::<P, K>, advance_tracer: None }
    }
}
