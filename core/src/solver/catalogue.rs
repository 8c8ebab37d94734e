//! The solvers that are compiled. Each is the same source, for one number of phases and size of block.
//!
//! A program that never calls [`Catalogue::all`] does not hold the others.

use alloc::{boxed::Box, vec::Vec};

use super::conditions::Conditions;
use super::forcing::Reading;
use super::impes::Impes;
use super::newton::Newton;
use super::strategy::Strategy;
use super::{StepSolver, observe};
use crate::problem::{Problem, State};

/// A set of solvers, by their numbers of phases and sizes of block.
#[derive(Clone, Copy)]
pub struct Catalogue(fn(usize, usize) -> Option<Compiled>);

// Both are inline, so that the caller's crate compiles the solvers. The browser's is the one built for speed.
impl Catalogue {
    /// Every solver.
    #[inline]
    pub fn all() -> Self {
        Self(|phases, block_size| {
            Some(match (phases, block_size) {
                (1, 1) => Compiled::newton::<1, 1>(),
                (1, 2) => Compiled::newton::<1, 2>(),
                (2, 1) => Compiled::impes::<2>(),
                (2, 2) => Compiled::newton::<2, 2>(),
                (2, 3) => Compiled::newton::<2, 3>(),
                (3, 1) => Compiled::impes::<3>(),
                (3, 3) => Compiled::newton::<3, 3>(),
                (3, 4) => Compiled::newton::<3, 4>(),
                (4, 1) => Compiled::impes::<4>(),
                (4, 4) => Compiled::newton::<4, 4>(),
                (4, 5) => Compiled::newton::<4, 5>(),
                (5, 1) => Compiled::impes::<5>(),
                (5, 5) => Compiled::newton::<5, 5>(),
                (5, 6) => Compiled::newton::<5, 6>(),
                _ => return None,
            })
        })
    }

    /// The default solver for two phases, which is all that most pages need to download.
    #[inline]
    pub fn two_phases() -> Self {
        Self(|phases, block_size| ((phases, block_size) == (2, 2)).then(Compiled::newton::<2, 2>))
    }

    pub(crate) fn find(self, problem: &Problem, strategy: Strategy) -> Option<Compiled> {
        self.0(problem.phases(), strategy.block_size)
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

type Velocities = fn(&Problem, &Conditions, &State, usize) -> Vec<[f64; 3]>;

/// All that a simulation needs from code that is generic in the number of phases.
#[derive(Clone, Copy)]
pub(crate) struct Compiled {
    pub new_solver: fn(&Problem, Strategy) -> Box<dyn StepSolver>,
    /// Those of a state, under the controls that hold after a time.
    pub conditions: fn(&Problem, f64, &State) -> Conditions,
    pub read_forcings: fn(&Problem, &Conditions, &State, &mut Vec<Reading>),
    pub velocities: Velocities,
}

impl Compiled {
    fn newton<const P: usize, const N: usize>() -> Self {
        Self::with::<P>(|problem, strategy| Box::new(Newton::<P, N>::new(problem, strategy)))
    }

    fn impes<const P: usize>() -> Self {
        Self::with::<P>(|problem, strategy| Box::new(Impes::<P>::new(problem, strategy)))
    }

    fn with<const P: usize>(new_solver: fn(&Problem, Strategy) -> Box<dyn StepSolver>) -> Self {
        Self {
            new_solver,
            conditions: Conditions::of::<P>,
            read_forcings: observe::read_forcings::<P>,
            velocities: observe::velocities::<P>,
        }
    }
}
