//! The numbers that tune Newton's method and IMPES. `docs/performance.md` tells what each heuristic gains.

use crate::linear::Method;

/// No step may leave more than this fraction of its flow out of place, whatever the tolerance.
pub(crate) const MOST_SOLVER_ERROR: f64 = 0.01;

/// Declares the struct with its defaults, so that each number stands beside its meaning.
macro_rules! tuning {
    ($($(#[$about:meta])* $name:ident: $kind:ty = $default:expr,)*) => {
        /// The first four come from the case, or else from `simulation/strategy.rs`, which changes them for a line of
        /// cells or a fixed step. "So many tolerances" is a residual's size over what convergence allows.
        #[derive(Clone, Copy)]
        pub(crate) struct Tuning {
            $($(#[$about])* pub $name: $kind,)*
        }

        impl Tuning {
            pub const DEFAULT: Self = Self { $($name: $default,)* };
        }
    };
}

tuning! {
    /// The error that may be left in a saturation. The tolerance of the flow follows from it.
    tolerance: f64 = 1e-3,
    max_iterations: u32 = 30,
    linear_method: Method = Method::Cpr,
    max_linear_iterations: u32 = 100,

    // Convergence.

    /// The fraction of a substance's moved mass that a step may gain or lose.
    mass_tolerance: f64 = 1e-8,
    /// The fraction of all there is of a substance that a step may gain or lose besides.
    mass_floor: f64 = 1e-12,
    /// A cell's residual shows only part of an error in pressure that its neighbours have too, so it gets this
    /// fraction of the flow's tolerance.
    pressure_tolerance: f64 = 0.03,
    /// A substance's rate is measured against at least this fraction of its forcing's whole rate.
    least_rate_of_forcing: f64 = 1e-3,
    /// A rate is measured against at least this fraction of all that moves, since its true value may be zero.
    least_rate_of_all: f64 = 1e-7,
    /// Flow through a cell dilutes an error in it. That of other substances counts up to so many pore volumes, or a
    /// cell with almost no pores could hold any saturation.
    most_dilution: f64 = 4.0,
    /// So many iterations that fail to halve a residual as small as rounding show that it is rounding.
    stagnant_iterations: u32 = 2,
    /// An attempt has diverged once so many iterations have failed to halve the residual, and it is `diverged_growth`
    /// times its least. A shorter step then costs less than the iterations that are left.
    diverged_iterations: u32 = 8,
    diverged_growth: f64 = 30.0,
    /// Rounding is left out of the norms while it is under this fraction of what the tolerance allows.
    negligible_rounding: f64 = 0.01,
    /// A replayed run gives only a derivative, for which so many tolerances are close enough.
    replay_tolerances: f64 = 100.0,

    // The linear tolerance: the fraction of its residual that a linear solve may leave.

    loosest_reduction: f64 = 0.1,
    tightest_reduction: f64 = 1e-6,
    /// A solve aims at so many tolerances, so that its own error is not what fails the next check.
    linear_target: f64 = 0.3,
    /// A solve goes no further than this times the square of the last iteration's contraction, which is Newton's own
    /// error (Eisenstat and Walker 1996, their second choice).
    contraction_factor: f64 = 4.0,
    /// Once Newton struggles, solves go this far, since a loose one misses the small volumes that steep curves magnify.
    struggling_reduction: Option<f64> = Some(1e-3),
    /// An error in the fluxes of IMPES goes straight into the masses, so its solves go this far.
    impes_reduction: f64 = 1e-6,

    // Updates.

    /// Newton struggles once an iteration leaves more than this fraction of the residual.
    struggling_contraction: f64 = 0.5,
    /// The most that one update may change a saturation: Appleyard's chop. IMPES bounds its steps by it too.
    max_saturation_change: f64 = 0.2,
    /// A phase comes out of solution with at most this saturation. The linear model of an unsaturated cell knows
    /// nothing of its capillary pressure, whose slope may be endless at first, so Newton must approach from below.
    appearing_saturation: f64 = 1e-9,
    /// Whether an update of solutions holds the pressures of the flowing phases to the linear model, and not that of the
    /// reference phase. Where that is a gas which comes and goes, its capillary pressure is far from linear.
    keeps_flowing_pressure: bool = true,
    /// Whether a substance that is nowhere in the rock stays so, whatever noise the linear solver makes.
    masks_absent: bool = true,
    /// A residual within this fraction of the last but one marks an oscillation, as in OPM Flow, and halves the update.
    oscillation: f64 = 0.2,
    /// Phases that come and go make longer cycles. So with solutions, after so many iterations that fail to halve the
    /// least residual, each that leaves over `cycling_contraction` of its own halves the update too.
    cycling_iterations: u32 = 3,
    cycling_contraction: f64 = 0.75,
    /// Before so many iterations, a residual that recurs is chance.
    first_damped_iteration: u32 = 3,
    /// While Newton struggles, a line search shortens a correction if the wells turn its slope by over this fraction.
    line_search_overshoot: f64 = 0.1,
    /// While Newton struggles, and until it is within so many tolerances, the Jacobian holds a cell's mobility fixed
    /// where a well injects. Injection can make the cell more mobile, which draws in more, and turns the correction round.
    lagged_injectivity_beyond: f64 = 30.0,
    /// Where no phase can cross a face, the rock beyond has no pressure level. So the Jacobian, though never the
    /// residual, sees at least this relative permeability.
    least_relperm: f64 = 1e-12,
    /// The Jacobian sees at least this saturation of a compressible phase, which gives sealed rock a level before the
    /// phase arrives.
    least_saturation: f64 = 1e-12,
    /// Whether a cell that gas is injected into by volume takes its slope from the balance of volumes.
    anchors_gas: bool = true,
    /// Whether an end plate is linearised about the faces that the last system would feed, or about all of them.
    tracks_fed_faces: bool = true,

    // Accelerators. Newton's method reaches the same answer without them.

    /// Whether the first iterate continues the last steps' changes.
    predicts: bool = true,
    /// The predictor follows a parabola if at least this fraction of the last curvature has lasted.
    least_curvature: f64 = 0.2,
    /// It does so for at most so many lengths of the last step.
    longest_parabola: f64 = 3.0,
    /// About so many rows of a rank show how the path bends.
    curvature_samples: usize = 2048,
    /// After an iterate within so many tolerances the next is likely the last, so its Jacobian is put off.
    likely_last: f64 = 10.0,
    /// A Jacobian serves so many more steps, while each ends in one iteration within `reuse_margin` tolerances and is as
    /// long within `reuse_length_change`. Over more, a small late rate drifts.
    reused_steps: u32 = 8,
    reuse_margin: f64 = 0.2,
    reuse_length_change: f64 = 0.01,
    /// The total mass is corrected once the next iterate is expected within so many tolerances.
    total_mass_within: f64 = 30.0,
    /// An attempt gives that correction up once it has left the residual at so many times its least.
    total_mass_growth: f64 = 2.0,
    /// Local sweeps alternate in direction. Each has fewer cells in its queue, so the late ones cost little.
    max_sweeps: usize = 30,
    /// Whether they follow the predictor too, where there is no capillarity to smooth the fronts.
    sweeps_prediction: bool = true,
    /// A cell is queued for them if its saturation changes by more than this, or a mobility by more than this fraction.
    /// At the tip of a front a small change is a large fraction, and Newton only halves the error.
    trusted_change: f64 = 0.03,
    trusted_mobility_change: f64 = 0.15,
    /// A local solve queues the neighbours if it changes a mobile saturation by this fraction, kept within
    /// `queueing_limits`. A change under the first limit queues nothing.
    queueing_fraction: f64 = 0.1,
    queueing_limits: [f64; 2] = [1e-4, 3e-3],
    /// The error in saturation that a local solve leaves for Newton.
    local_tolerance: f64 = 2e-4,
    /// Sweeps overshoot where gravity turns fluids over. While Newton struggles there, they move no saturation further.
    restrained_change: f64 = 0.02,
}

type SwitchOff = fn(&mut Tuning);

/// The name of each heuristic, and how to switch it off, so that a benchmark can tell what it gains.
pub(crate) const HEURISTICS: &[(&str, SwitchOff)] = &[
    ("predictor", |tuning| tuning.predicts = false),
    ("curvature", |tuning| tuning.least_curvature = f64::INFINITY),
    ("total-mass", |tuning| tuning.total_mass_within = 0.0),
    ("total-mass-guard", |tuning| tuning.total_mass_growth = f64::INFINITY),
    ("local-sweeps", |tuning| tuning.max_sweeps = 0),
    ("predictor-sweeps", |tuning| tuning.sweeps_prediction = false),
    ("restrained-sweeps", |tuning| tuning.restrained_change = f64::INFINITY),
    ("deferred-jacobian", |tuning| tuning.likely_last = 0.0),
    ("reused-jacobian", |tuning| tuning.reuse_margin = 0.0),
    ("loose-solves", |tuning| tuning.loosest_reduction = 1e-3),
    ("tight-solves", |tuning| tuning.struggling_reduction = None),
    ("early-exit", |tuning| tuning.diverged_growth = f64::INFINITY),
    ("chop", |tuning| tuning.max_saturation_change = f64::INFINITY),
    ("damping", |tuning| tuning.oscillation = 0.0),
    ("cycle-damping", |tuning| tuning.cycling_iterations = u32::MAX),
    ("small-appearance", |tuning| tuning.appearing_saturation = tuning.max_saturation_change),
    ("flowing-pressure", |tuning| tuning.keeps_flowing_pressure = false),
    ("line-search", |tuning| tuning.line_search_overshoot = f64::INFINITY),
    ("lagged-injectivity", |tuning| tuning.lagged_injectivity_beyond = f64::INFINITY),
    ("absent-mask", |tuning| tuning.masks_absent = false),
    ("least-saturation", |tuning| tuning.least_saturation = 0.0),
    ("gas-anchor", |tuning| tuning.anchors_gas = false),
    ("active-set", |tuning| tuning.tracks_fed_faces = false),
    ("skipped-rounding", |tuning| tuning.negligible_rounding = 0.0),
];

impl Tuning {
    /// The fraction of the flow that may be out of place: 0.3 % by default. It tightens more slowly than `tolerance`.
    pub(super) fn flow_tolerance(&self) -> f64 {
        (0.1 * libm::sqrt(self.tolerance)).min(MOST_SOLVER_ERROR)
    }
}
