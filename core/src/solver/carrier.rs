//! A phase's flow, as what it carries sees it, and the conductances to diffusion and dispersion that follow.

use alloc::{vec, vec::Vec};

use crate::laws::Spreading;
use crate::mesh::{dot, length, plus_scaled};
use crate::parallel::HaloBuffer;
use crate::problem::{Connection, Connections, Domain, Passage, Passages};

pub(crate) struct Carrier {
    /// Across each passage of each part, from its first row to its second, kg/s.
    pub across: Vec<Vec<f64>>,
    /// Out through each connection, kg/s.
    pub through: Vec<f64>,
    /// In each row and ghost, kg/m³.
    pub density: Vec<f64>,
    /// `ρ u` in each row and ghost, kg/(m² s).
    pub fluxes: Vec<[f64; 3]>,
}

/// What diffusion and dispersion carry across a passage: `conductance · (X₁ − X₂) − oblique · ∇X`, kg/s.
#[derive(Clone, Copy, Default)]
pub(super) struct Spread {
    pub conductance: f64,
    /// What dispersion at an angle to the face, and a way between the centres that is, add to two points.
    pub oblique: [f64; 3],
}

impl Carrier {
    /// Finds the rows' fluxes from their faces' rates, weighted by their offsets. This is exact for uniform flow through
    /// any polyhedron. All ranks call it together.
    pub(super) fn find_fluxes(&mut self, domain: &Domain, passages: &Passages, connections: &Connections) {
        self.fluxes = vec![[0.0; 3]; domain.rows_with_ghosts()];
        passages.add_to_rows(&domain.graph, &domain.parallel, &mut self.fluxes, |sum, [part, number], end| {
            let outflow = outwards(self.across[part][number], end);
            *sum = plus_scaled(*sum, outflow, passages.of_parts[part][number].offsets[end]);
        });
        for (&Connection { row, offset, .. }, &outflow) in connections.iter().zip(&self.through) {
            self.fluxes[row] = plus_scaled(self.fluxes[row], outflow, offset);
        }
        self.fluxes.iter_mut().zip(&passages.volumes).for_each(|(sum, volume)| *sum = sum.map(|each| each / volume));
        domain.exchange(3, self.fluxes.as_flattened_mut(), &mut HaloBuffer::default());
    }

    /// Across a passage that carries this `rate`. `contents` are the volume fractions of the phase to either side.
    pub(super) fn spread(&self, spreading: &Spreading, passage: &Passage, rate: f64, contents: [f64; 2]) -> Spread {
        let (&Passage { area, normal, lengths, .. }, rows) = (passage, passage.rows());
        let resistance = |end: usize| lengths[end] / (contents[end] * self.density[rows[end]]);
        let diffusive = spreading.diffusion * area / (resistance(0) + resistance(1));
        // Along the face the flux is a harmonic mean, so that nothing disperses into rock where the phase stands still.
        let [first, second] = rows.map(|row| self.fluxes[row]);
        let whole = (length(first) + length(second)).max(f64::MIN_POSITIVE);
        let mean = core::array::from_fn(|k| first[k] * (length(second) / whole) + second[k] * (length(first) / whole));
        let dispersion = spreading.dispersion_along(plus_scaled(mean, rate / area - dot(mean, normal), normal), normal);
        let conductance = diffusive + area * dot(dispersion, normal) / (lengths[0] + lengths[1]);
        let oblique = plus_scaled(dispersion.map(|each| each * area), -conductance, passage.way());
        Spread { conductance, oblique: plus_scaled(oblique, -dot(oblique, normal), normal) }
    }

    /// The conductance from a cell to a face that is held at a concentration, kg/s.
    pub(super) fn conductance_at(&self, spreading: &Spreading, connection: &Connection, content: f64) -> f64 {
        if !connection.holds_concentration {
            return 0.0;
        }
        let (row, distance) = (connection.row, length(connection.offset));
        let normal = connection.offset.map(|component| component / distance);
        let dispersion = dot(spreading.dispersion_along(self.fluxes[row], normal), normal);
        (spreading.diffusion * content * self.density[row] + dispersion) * connection.area / distance
    }
}

/// What leaves the row at one end of a passage, of what goes from its first row to its second.
pub(super) fn outwards(rate: f64, end: usize) -> f64 {
    if end == 0 { rate } else { -rate }
}

/// Values from upstream smear a front as a conductance would. This is the part of `conductance` that they leave to be
/// added, which gives central differences as far as those make no new extremes (Spalding 1972).
pub(super) fn less_upwinding(conductance: f64, passage: &Passage, rate: f64) -> f64 {
    (conductance - rate.abs() * passage.reach(rate)).max(0.0)
}
