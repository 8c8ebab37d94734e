//! Whatever a file holds, it is read or refused in words.

use permeate_core::{DataFiles, MeshFormat};
use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::fields::{LAYERS, TENSOR};
use super::meshes::poly_mesh;
use super::tables::SWOF;
use super::{fixture, gzipped, one, permeability, pressures};
use crate::{Result, foam};

const CLEAN: &str = "Plug,7\n\nt (min),dp,k\n-,bar,mD\n0.2,0,0.9\n0.5,0.125,0.25\n0.8,0.6,0\n";
/// What files are made of.
const PIECES: &[&str] = &[
    "\n", "\n", "\n", "\n", ",", ",", ";", "\t", "|", " ", " ", "  ", "\"", "'", "#", "--", "/", "*", "(", ")", "[",
    "%", "0", "1", "2", "0.5", "1,250", "1e400", "-", ".", "t", "dp", "x", "y", "bar", "mD", "min", "in", "NaN",
    "Mean", "µ", "³", "\u{a0}", "10^", "sep=", "PERMX", "SWOF", "SPECGRID", "ACTNUM", "COPY", "BOX", "END",
];

/// Every run has the same cases. `PROPTEST_CASES` asks for more.
pub fn seeded(cases: u32) -> ProptestConfig {
    let cases = std::env::var("PROPTEST_CASES").map_or(cases, |count| count.parse().unwrap());
    ProptestConfig {
        cases,
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        max_global_rejects: cases,
        ..ProptestConfig::default()
    }
}

/// Overwrites a few bytes, then perhaps cuts the rest off.
fn damage(mut bytes: Vec<u8>, hits: &[(Index, u8)], cut: Option<Index>) -> Vec<u8> {
    let length = bytes.len();
    hits.iter().for_each(|(at, byte)| bytes[at.index(length)] = *byte);
    bytes.truncate(cut.map_or(length, |cut| cut.index(length)));
    bytes
}

fn read_every_way(bytes: &[u8]) -> Vec<Result<()>> {
    let tables = ["", ",time='t',values='dp'", ",values=2,table=2"].map(|keys| pressures(bytes, keys));
    let fields = [",unit='mD'", ",column=2", ",column='x'"].map(|keys| permeability(bytes, [2, 1, 3], keys));
    tables
        .into_iter()
        .chain(fields)
        .map(|outcome| outcome.map(|taken| assert!(taken.values.iter().all(|value| value.is_finite()))))
        .collect()
}

fn are_in_words(outcomes: &[Result<()>]) -> bool {
    outcomes.iter().filter_map(|outcome| outcome.as_ref().err()).all(|error| error.message().len() > 10)
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_damaged_file_is_read_or_refused(
        hits in prop::collection::vec((any::<Index>(), prop_oneof![any::<u8>(), b'('..=b'9']), 0..4),
        cut in any::<Option<Index>>(),
        which in 0..12_usize,
    ) {
        let mut folder = poly_mesh(which % 2 == 0, "patch");
        folder.0[which / 2].1 = damage(folder.0[which / 2].1.clone(), &hits, cut);
        let mut outcomes = vec![foam::read_mesh(&folder, "m").map(|mesh| _ = mesh.check())];
        for name in ["box-41", "box-41-binary", "box-22", "box-22-binary", "plane"] {
            let files = one(damage(fixture(&format!("meshes/{name}.msh")), &hits, cut));
            outcomes.push(files.mesh("f", MeshFormat::Gmsh { thickness: 1.0 }).map(|mesh| _ = mesh.check()));
        }
        let files = [CLEAN.into(), SWOF.into(), LAYERS.into(), TENSOR.into(), fixture("formats.xlsx"), gzipped(CLEAN.as_bytes())];
        outcomes.extend(read_every_way(&damage(files[which / 2].clone(), &hits, cut)));
        prop_assert!(are_in_words(&outcomes));
    }
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn any_jumble_of_a_file_s_pieces_is_read_or_refused(pieces in prop::collection::vec(select(PIECES), 0..60)) {
        prop_assert!(are_in_words(&read_every_way(pieces.concat().as_bytes())));
    }
}
