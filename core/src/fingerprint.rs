//! The hash by which a checkpoint knows its case. Checkpoints store its results, so it never changes.

/// The parts of a physical problem, which each have a fingerprint, in the order that checkpoints store them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Aspect {
    /// `[mesh]`.
    Mesh,
    /// `[rock]`, and regions of it.
    Rock,
    /// `[[phase]]`.
    Phases,
    /// `gravity`.
    Gravity,
    /// `[initial]`.
    Initial,
    /// `[boundary]`, `[[source]]` and `[[well]]`.
    Forcings,
}

/// Their names, for messages.
pub(crate) const ASPECTS: [&str; 6] =
    ["mesh", "rock", "phases or their curves", "gravity", "initial state", "boundaries or sources, or the wells"];

/// The versions of a snapshot's fingerprints.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd)]
pub(crate) enum Layout {
    /// It cannot tell apart meshes with equal cells and bounds, nor boundaries with equal inflow mobilities.
    First,
    /// It knows a case as it is written, and not what its defaults resolve to.
    Second,
    Third,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Hash(pub u64);

impl Hash {
    pub fn word(self, word: u64) -> Self {
        let mixed = (self.0 ^ word).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        Self((mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9).rotate_left(31))
    }

    /// In single precision, so that units and rounding do not count.
    pub fn values(self, values: impl IntoIterator<Item = f64>) -> Self {
        values.into_iter().fold(self, |hash, value| hash.word(u64::from((value as f32 + 0.0).to_bits())))
    }

    pub fn text(self, text: &str) -> Self {
        text.bytes().fold(self, |hash, byte| hash.word(u64::from(byte))).word(256)
    }
}
