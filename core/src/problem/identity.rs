//! Fingerprints that tell whether two cases describe the same physical problem.
//!
//! Checkpoints store them, so nothing here may change what an existing case gives in an existing layout.
//! They come from
//! resolved values, in single precision, so they ignore units, comments, rounding and ranks.

use super::Problem;
use crate::case::{Condition, Schedule};
use crate::laws::Curves;
use crate::mesh::Beyond;

pub(crate) const ASPECTS: [&str; 6] =
    ["mesh", "rock", "phases or their curves", "gravity", "initial state", "boundaries or sources"];

/// The versions of a snapshot.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Layout {
    /// It cannot tell apart meshes with equal cells and bounds, nor boundaries with equal inflow mobilities.
    First,
    Second,
}

#[derive(Clone, Copy)]
struct Hash(u64);

impl Hash {
    fn word(self, word: u64) -> Self {
        let mixed = (self.0 ^ word).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        Self((mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9).rotate_left(31))
    }

    fn values(self, values: impl IntoIterator<Item = f64>) -> Self {
        values.into_iter().fold(self, |hash, value| hash.word(u64::from((value as f32 + 0.0).to_bits())))
    }

    fn text(self, text: &str) -> Self {
        text.bytes().fold(self, |hash, byte| hash.word(u64::from(byte))).word(256)
    }

    /// What a schedule plans from `until` on is still free to change.
    fn schedule(self, schedule: &Schedule, until: f64) -> Self {
        self.values(schedule.until(until).flat_map(|(start, value)| [start, value]))
    }
}

impl Problem {
    /// One fingerprint for each of [`ASPECTS`], of the problem up to a time.
    pub fn identity(&self, until: f64, layout: Layout) -> [u64; ASPECTS.len()] {
        let case = &self.case;
        let mesh = &self.mesh;
        let phases = self.phases();
        let cell = |cell: usize| Hash(0).word(mesh.number(cell));
        let row = |row: usize| cell(self.cell_of[row] as usize);
        // A sum is the same in any order, and so on any number of ranks.
        let everywhere = |hashes: &mut dyn Iterator<Item = Hash>| {
            let mine = hashes.fold(0_u64, |sum, hash| sum.wrapping_add(hash.0));
            Hash(self.parallel.communicator().all_gather(&[mine]).into_iter().fold(0, u64::wrapping_add))
        };

        let sampled = |curves: &Curves| {
            let capillary =
                if layout == Layout::First { curves.capillary.in_first_layout() } else { curves.capillary.clone() };
            let saturations = (0..1000).map(|k| (f64::from(k) + core::f64::consts::FRAC_1_PI) / 1000.0);
            Hash(0).values(saturations.flat_map(|s| [curves.relperm.at(s).value, capillary.at(s, || 1.0).value]))
        };
        let types: alloc::vec::Vec<u64> = self
            .curves
            .chunks(phases)
            .map(|curves| curves.iter().fold(Hash(0), |hash, each| hash.word(sampled(each).0)).0)
            .collect();
        let curves = everywhere(&mut (0..self.rows()).map(|k| row(k).word(types[self.rock_type[k] as usize])));
        let fluids = case.phases.as_listed().map(|a| &case.phases[a]).fold(curves, |hash, phase| {
            hash.text(&phase.name).values([phase.density.rho0, phase.density.psi, phase.viscosity])
        });

        let initial = |k: usize| {
            let saturations = self.initial.saturation[k * phases..][..phases].iter().copied();
            row(k).values(saturations).values([self.datum + self.initial.pressure[k]])
        };
        let connection = |connection: &super::Connection| {
            row(connection.row)
                .word(connection.forcing as u64)
                .values([connection.head])
                .values(connection.inflow_mobility)
        };
        let forcings =
            case.forcings.iter().fold(everywhere(&mut self.connections.iter().map(connection)), |hash, forcing| {
                let hash = hash.text(&forcing.name).word(forcing.shares_pressure.into());
                match &forcing.condition {
                    Condition::Injection(rates) => rates.iter().fold(hash, |hash, rate| match rate {
                        // A phase that has yet to be injected may be given any future.
                        Some((measure, schedule))
                            if layout == Layout::First || schedule.until(until).any(|(_, rate)| rate != 0.0) =>
                        {
                            hash.word(*measure as u64).schedule(schedule, until)
                        }
                        _ => hash.word(u64::MAX),
                    }),
                    Condition::Withdrawal(rate) => hash.schedule(rate, until),
                    Condition::Pressure { pressure, phase, capillary, .. } => {
                        let named = phase.filter(|&phase| phase != case.phases.reference());
                        let hash = named.map_or(hash, |phase| hash.word(phase as u64));
                        hash.schedule(pressure, until).values(capillary.iter().map(|pc| pc.unwrap_or(f64::INFINITY)))
                    }
                }
            });
        let rock = |k: usize| cell(k).values([self.rock.porosity[k]]).values(self.rock.permeability(k));
        let mut hashes = [
            everywhere(&mut (0..mesh.cells()).map(|k| cell(k).values([mesh.volume(k)]))).values(mesh.bounds().concat()),
            everywhere(&mut (0..mesh.cells()).map(rock)).values([case.rock.compressibility]),
            fluids.text(&case.phases[phases - 1].name),
            Hash(0).values(case.gravity),
            everywhere(&mut (0..self.rows()).map(initial)),
            forcings,
        ];
        if layout == Layout::Second {
            let place = |k: usize| cell(k).values(mesh.centre(k).map(|x| self.on_grid(x))).word(self.sides_hash(k));
            let face = |connection: &super::Connection| {
                let hash = row(connection.row).word(connection.forcing as u64).word(connection.is_outlet.into());
                hash.values(connection.offset.map(|x| self.on_grid(x)))
            };
            // Single precision would miss pascals on top of a reservoir's pressure.
            let above_datum = |hash: Hash, forcing: &crate::case::Forcing| match &forcing.condition {
                Condition::Pressure { pressure, .. } => {
                    pressure.until(until).fold(hash, |hash, (_, value)| hash.word(libm::round(1e3 * value).to_bits()))
                }
                _ => hash,
            };
            hashes[0] = hashes[0].word(everywhere(&mut (0..mesh.cells()).map(place)).0);
            let faces = everywhere(&mut self.connections.iter().map(face));
            hashes[5] = case.forcings.iter().fold(hashes[5].word(faces.0), above_datum);
        }
        hashes.map(|hash| hash.0)
    }

    /// A length in whole steps of a fine grid. The grid is offset, so that a round number lies far from a step.
    fn on_grid(&self, length: f64) -> f64 {
        let [low, high] = self.mesh.bounds();
        let extent = (0..3).map(|axis| high[axis] - low[axis]).fold(0.0, f64::max);
        libm::floor(length / extent * 1e6 + core::f64::consts::FRAC_1_PI)
    }

    /// Where a cell's faces lie, and which of them join it to another.
    fn sides_hash(&self, cell: usize) -> u64 {
        let side = |side: crate::mesh::Side| {
            Hash(matches!(side.beyond, Beyond::Cell(..)).into()).values(side.offset.map(|x| self.on_grid(x))).0
        };
        self.mesh.sides(cell).map(side).fold(0, u64::wrapping_add)
    }
}
