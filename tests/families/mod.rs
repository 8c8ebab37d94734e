//! Families of cases that users bring, each drawn from a seed. The campaign and the benchmark of heuristics run them.

mod dice;
mod floods;
mod soils;
mod storage;

pub use dice::Dice;

pub const FAMILIES: [fn(&mut Dice) -> String; 17] = [
    floods::steady_state_plug,
    floods::imbibition,
    floods::draining_soil,
    floods::carbon_storage,
    floods::five_spot,
    floods::gas_field,
    floods::solvent_spill,
    floods::faulted_block,
    floods::oil_field,
    storage::cycled_plug,
    storage::alternating_flood,
    storage::dissolving_plume,
    storage::bubble_point,
    storage::flushed_spill,
    soils::storms,
    soils::hillslope,
    soils::floating_oil,
];
