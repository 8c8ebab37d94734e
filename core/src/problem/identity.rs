//! Fingerprints that tell whether two cases describe the same physical problem.
//!
//! Checkpoints store them, so nothing here may change what an existing case gives. They come from
//! resolved values, in single precision, so they ignore units, comments, rounding and ranks.

use super::Problem;
use crate::case::{Condition, Schedule};

pub(crate) const ASPECTS: [&str; 6] =
    ["mesh", "rock", "phases or their curves", "gravity", "initial state", "boundaries or sources"];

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
        self.values(
            schedule
                .0
                .iter()
                .filter(|&&(start, _)| start < until || start == 0.0)
                .flat_map(|&(start, value)| [start, value]),
        )
    }
}

impl Problem {
    /// One fingerprint for each of [`ASPECTS`], of the problem up to a time.
    pub fn identity(&self, until: f64) -> [u64; ASPECTS.len()] {
        let (case, mesh, phases) = (&self.case, &self.mesh, self.phases());
        let cell = |cell: usize| Hash(0).word(mesh.number(cell));
        let row = |row: usize| cell(self.cell_of[row] as usize);
        // A sum is the same in any order, and so on any number of ranks.
        let everywhere = |hashes: &mut dyn Iterator<Item = Hash>| {
            let mine = hashes.fold(0_u64, |sum, hash| sum.wrapping_add(hash.0));
            Hash(self.parallel.communicator().all_gather(&[mine]).into_iter().fold(0, u64::wrapping_add))
        };

        let sampled = |curves: &crate::laws::Curves| {
            let saturations = (0..1000).map(|k| (f64::from(k) + core::f64::consts::FRAC_1_PI) / 1000.0);
            Hash(0).values(saturations.flat_map(|s| [curves.relperm.at(s).value, curves.capillary.at(s, || 1.0).value]))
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
        let port = |port: &super::Port| {
            row(port.row).word(port.opening as u64).values([port.head]).values(port.inflow_mobility)
        };
        let openings = case.openings.iter().fold(everywhere(&mut self.ports.iter().map(port)), |hash, opening| {
            let hash = hash.text(&opening.name).word(opening.shares_pressure.into());
            match &opening.condition {
                Condition::Injection(rates) => rates.iter().fold(hash, |hash, rate| match rate {
                    Some((measure, schedule)) => hash.word(*measure as u64).schedule(schedule, until),
                    None => hash.word(u64::MAX),
                }),
                Condition::Withdrawal(rate) => hash.schedule(rate, until),
                Condition::Pressure { pressure, capillary, .. } => {
                    hash.schedule(pressure, until).values(capillary.iter().map(|pc| pc.unwrap_or(f64::INFINITY)))
                }
            }
        });
        let rock = |k: usize| cell(k).values([self.rock.porosity[k]]).values(self.rock.permeability(k));
        [
            everywhere(&mut (0..mesh.cells()).map(|k| cell(k).values([mesh.volume(k)]))).values(mesh.bounds().concat()),
            everywhere(&mut (0..mesh.cells()).map(rock)).values([case.rock.compressibility]),
            fluids.text(&case.phases[phases - 1].name),
            Hash(0).values(case.gravity),
            everywhere(&mut (0..self.rows()).map(initial)),
            openings,
        ]
        .map(|hash| hash.0)
    }
}
