//! The keys of diffusion and dispersion, which solutions and tracers share.

use super::key::Key;
use super::phases::Phase;
use super::range::Range;
use super::reader::{Result, Section};
use crate::laws::Spreading;
use crate::units::{DIFFUSIVITY, LENGTH};

/// The transverse dispersivity is by default this fraction of the longitudinal one.
const TRANSVERSE_FRACTION: f64 = 0.1;

pub(super) const KEYS: &[Key] = &[
    Key::quantity("diffusion", DIFFUSIVITY, Range::NotNegative, "The coefficient in the pores, with their tortuosity."),
    Key::quantity("dispersivity", LENGTH, Range::NotNegative, "Along the flow.").or(0.0),
    Key::quantity(
        "transverse_dispersivity",
        LENGTH,
        Range::NotNegative,
        "Across the flow; by default a tenth of that.",
    ),
];

/// `diffusion` is the default, m²/s.
pub(super) fn read(section: &Section, carrier: &Phase, diffusion: f64) -> Result<Spreading> {
    let most = if carrier.is_gas() || carrier.is_co2() { 1e-3 } else { 1e-6 };
    section.optional("diffusion", |item| item.require_unit_if(|plain| plain > most))?;
    let dispersivity = section.quantity("dispersivity")?;
    let transverse = section.optional_quantity("transverse_dispersivity")?;
    Ok(Spreading {
        diffusion: section.optional_quantity("diffusion")?.unwrap_or(diffusion),
        dispersivity,
        transverse_dispersivity: transverse.unwrap_or(TRANSVERSE_FRACTION * dispersivity),
    })
}
