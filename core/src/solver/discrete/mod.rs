//! The finite-volume equations of a step: each row's residual, and its derivatives. Start with [`assembly`].

mod accumulation;
mod assembly;
mod bdf2;
mod cell_table;
mod conditions;
mod incompressible_pair;
mod kernel;
mod mixing;
mod non_orthogonal;
mod part;
mod van_leer;

pub(crate) use accumulation::Totals;
pub(super) use accumulation::totals;
pub(super) use assembly::Assembler;
pub(crate) use bdf2::LONGEST_RATIO;
pub(super) use conditions::Conditions;
pub(crate) use conditions::Flows;
pub(super) use incompressible_pair::IncompressiblePair;
pub(super) use kernel::{General, Kernel, SLIGHT_CHANGE, is_common};
pub(super) use non_orthogonal::{Corrections, FarTerms};
pub(super) use part::{Balance, Gained};
