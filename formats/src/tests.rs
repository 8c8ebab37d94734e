use std::io::{self, Read, Write};

use permeate_core::{Choice, DataFile, DataFiles, MeshFormat};
use proptest::prelude::*;

use super::*;

/// Files by name.
struct Memory(Vec<(&'static str, Vec<u8>)>);

impl Open for Memory {
    fn open(&self, path: &str) -> io::Result<Box<dyn Read>> {
        let (_, bytes) = self.0.iter().find(|(name, _)| *name == path).ok_or(io::ErrorKind::NotFound)?;
        Ok(Box::new(io::Cursor::new(bytes.clone())))
    }
}

fn one(bytes: impl Into<Vec<u8>>) -> Files<Memory> {
    Files(Memory(vec![("f", bytes.into())]))
}

fn request(columns: [&str; 2]) -> DataFile {
    let mut file = DataFile::default();
    file.path = "f".into();
    file.columns =
        columns.map(|name| (!name.is_empty()).then(|| name.parse().map_or(Choice::Name(name.into()), Choice::Number)));
    file
}

fn pairs(bytes: impl Into<Vec<u8>>, file: &DataFile) -> Result<Vec<[f64; 2]>> {
    Ok(one(bytes).table(file)?.rows.into_iter().map(|(_, values)| values).collect())
}

fn field(bytes: impl Into<Vec<u8>>, file: &DataFile, cells: u64) -> Result<Vec<f64>> {
    one(bytes).field(file, cells)?.values.take(1000).collect()
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/../tests/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

const CLEAN: &str = "Sw,krw,kro\n0.2,0,0.9\n0.5,0.125,0.25\n0.8,0.6,0\n";
const CURVE: [[f64; 2]; 3] = [[0.2, 0.0], [0.5, 0.125], [0.8, 0.6]];
const SWOF: &str = "-- made up\nSWOF\n0.1 0 1 2\n1 1 0 0 /\n0.2 0 0.9 2 -- first\n0.35 1* 0.5 1*\n0.5 1.25D-1 0.25 1\n0.8 0.6 2*0\n/ end\nSGOF\n0 0 1 0\n1 1 0 3 /\n";
const FOAM_FIELD: &str = "/* x */ FoamFile { format ascii; class volVectorField; }\ninternalField nonuniform List<vector> 2((1 2 3) (4 5 6)); // end";

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let german = CLEAN.replace(',', ";").replace('.', ",");
    let saved: [Vec<u8>; 13] = [
        format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")).into(),
        format!("\u{feff}{}", CLEAN.replace(',', "\t")).encode_utf16().flat_map(u16::to_le_bytes).collect(),
        [b"Plug 12 at 20 \xb0C;;\n;;\n", german.as_bytes(), b";;\n"].concat(),
        format!("sep=;\n{german}").into(),
        german.replace(';', "  ").into(),
        format!("# {}", CLEAN.replace(',', " ")).into(),
        CLEAN.replace('\n', "\n\n").to_uppercase().into(),
        CLEAN.replace(',', " , ").replace('\n', "\r").into(),
        "\"Sw\",\"krw (-)\"\n\"0,2\",\"0\"\n\"0,5\",\"0,125\"\n\"0,8\",\"0,6\"\n".into(),
        "Sw,krw\n20%,0%\n50 %,12.5%\n65%,\n80%,60%\nMeasured in May\n".into(),
        "plug,Sw,krw,note\na,0.2,0,dry\na,0.5,0.125,\na,0.8,0.6,end point\n".into(),
        "Sw,krw\n-,-\n0.2,0\n# changed pump\n0.5,0.125\nSw,krw\n0.8,0.6".into(),
        gzipped(CLEAN.as_bytes()),
    ];
    for bytes in saved {
        assert_eq!(
            pairs(bytes.clone(), &request(["sw", "KRW"])).unwrap(),
            CURVE,
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
    assert_eq!(pairs(CLEAN, &request(["1", "2"])).unwrap(), CURVE);
    let mut sheet = request(["Sw", "krw"]);
    sheet.sheet = Some(Choice::Name("curves".into()));
    assert_eq!(pairs(fixture("curves.xlsx"), &sheet).unwrap(), CURVE);
}

#[test]
fn a_doubtful_table_is_refused_with_its_cause() {
    for (text, cause) in [
        ("Sw;krw\n0,5;1.250\n", "thousands"),
        ("Sw;krw\n1;1,250\n", "could mark decimals or thousands"),
        ("Sw,krw\n0.2,0\n0.5,n/a\n", "row 3: `n/a`"),
        ("Sw,krw,krw\n0.2,0,1\n", "two columns"),
        ("Sw,kro\n0.2,0\n", "1 Sw, 2 kro"),
    ] {
        let error = pairs(text, &request(["Sw", "krw"])).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn eclipse_tables_are_chosen_by_number_and_heading() {
    let mut file = request(["Sw", "krw"]);
    assert!(pairs(SWOF, &file).unwrap_err().to_string().contains("has 2 tables"));
    file.table = Some(2);
    assert_eq!(pairs(SWOF, &file).unwrap(), CURVE);
    let gas = one(SWOF).table(&request(["Sg", "pc"])).unwrap();
    assert_eq!((gas.rows[1].1, gas.capillary_sign, gas.units[1].as_deref()), ([1.0, 3.0], Some(-1.0), Some("bar")));
}

#[test]
fn a_field_reads_the_same_from_every_kind_of_file() {
    let header = "{'descr': '>f2', 'fortran_order': False, 'shape': (4,), }\n";
    let halves =
        [b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header.as_bytes(), &[0x34, 0, 0x34, 0, 0x34, 0, 0x38, 0]]
            .concat();
    let doubles: Vec<u8> = [0.25_f64, 0.25, 0.25, 0.5].iter().flat_map(|value| value.to_le_bytes()).collect();
    let files: [(Vec<u8>, &str); 10] = [
        ("0.25 0.25\n0.25\n\n0.5".into(), ""),
        ("0.25,0.25,0.25,0.5".into(), ""),
        ("phi\n0,25\n0,25\n0,25\n0,5\n".into(), ""),
        ("x,Phi\n1,0.25\n2,0.25\n3,0.25\n4,0.5\n".into(), "phi"),
        ("-- rock\nNOECHO\nPORO -- all\n 3*0.25\n .5/ done\n".into(), ""),
        ("FoamFile{format ascii;}\ninternalField nonuniform List<scalar> 4(0.25 0.25 0.25 0.5);".into(), ""),
        ([b"FoamFile{format binary;}\ninternalField nonuniform List<scalar>\n4\n(", &doubles[..], b");"].concat(), ""),
        (gzipped(&halves), ""),
        (halves, ""),
        (gzipped(b"PORO\n3*0.25 0.5 /"), ""),
    ];
    for (bytes, column) in files {
        assert_eq!(
            field(bytes.clone(), &request([column, ""]), 4).unwrap(),
            [0.25, 0.25, 0.25, 0.5],
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
    assert_eq!(field(FOAM_FIELD, &request(["y", ""]), 2).unwrap(), [2.0, 5.0]);
    assert_eq!(one("PORO\n4000000000000*0.2 /").field(&request(["", ""]), 4).unwrap().shape, [4_000_000_000_000]);
}

#[test]
fn a_doubtful_field_is_refused_with_its_cause() {
    for (text, cause) in [
        ("PERMX\n2*1 /\nPERMY\n2*1 /", "PERMX, PERMY"),
        ("PORO\n2* /", "default"),
        ("PORO\n2*0.2 /\nMULTIPLY\nPORO 2 /\n/", "several keywords"),
        ("x,phi\n1,0.2\n2,0.3\n", "`column`"),
        ("0.2\n0.3x\n", "row 2"),
        (FOAM_FIELD, "3 components"),
    ] {
        let error = field(text, &request(["", ""]), 2).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn every_form_of_a_gmsh_file_gives_the_same_mesh() {
    let read = |name: &str| {
        one(fixture(&format!("meshes/{name}.msh"))).mesh("f", MeshFormat::Gmsh { thickness: 1.0 }).unwrap()
    };
    let [first, others @ ..] = ["box-41", "box-41-binary", "box-22", "box-22-binary"].map(read);
    first.check().unwrap();
    assert_eq!(first.zones.iter().map(|(name, _)| name).collect::<Vec<_>>(), ["all", "right"]);
    for other in others {
        assert!(
            (&other.owners, &other.neighbours, &other.patches, &other.zones)
                == (&first.owners, &first.neighbours, &first.patches, &first.zones)
        );
    }
}

/// Two unit cubes, with their lists in ascii or binary.
fn poly_mesh(binary: bool, inlet: &str) -> Memory {
    let faces = [
        [1, 4, 10, 7],
        [0, 6, 9, 3],
        [2, 5, 11, 8],
        [0, 1, 7, 6],
        [1, 2, 8, 7],
        [3, 9, 10, 4],
        [4, 10, 11, 5],
        [0, 3, 4, 1],
        [1, 4, 5, 2],
        [6, 7, 10, 9],
        [7, 8, 11, 10],
    ];
    let header = |class: &str| {
        format!("FoamFile {{ format {}; class {class}; }}\n", if binary { "binary" } else { "ascii" }).into_bytes()
    };
    let list = |count: usize, items: Vec<u8>| [format!("{count}(").as_bytes(), &items, b")\n"].concat();
    let labels = |labels: &[i32]| {
        list(
            labels.len(),
            labels
                .iter()
                .flat_map(|label| if binary { label.to_le_bytes().into() } else { format!("{label} ").into_bytes() })
                .collect(),
        )
    };
    let point = |k: i32| {
        let [x, y, z] = [k % 3, k / 3 % 2, k / 6].map(f64::from);
        if binary { [x, y, z].map(f64::to_le_bytes).concat() } else { format!("({x} {y} {z})").into_bytes() }
    };
    let faces = match binary {
        true => [
            header("faceCompactList"),
            labels(&Vec::from_iter((0..12).map(|face| 4 * face))),
            labels(faces.as_flattened()),
        ]
        .concat(),
        false => [header("faceList"), list(11, faces.iter().flat_map(|face| labels(face)).collect())].concat(),
    };
    let patches = format!(
        "3(in {{ type {inlet}; startFace 1; nFaces 1; }} out {{ type wall; inGroups 1(wall); startFace 2; nFaces 1; }} sides {{ type empty; startFace 3; nFaces 8; }})"
    );
    Memory(vec![
        ("m/points.gz", gzipped(&[header("vectorField"), list(12, (0..12).flat_map(point).collect())].concat())),
        ("m/faces", faces),
        ("m/owner", [header("labelList"), labels(&[0, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1])].concat()),
        ("m/neighbour", [header("labelList"), labels(&[1, -1, -1])].concat()),
        ("m/boundary", [header("polyBoundaryMesh"), patches.into()].concat()),
        (
            "m/cellZones",
            [
                header("regIOobject"),
                b"1(far { type cellZone; cellLabels List<label> ".into(),
                labels(&[1]),
                b"; })".into(),
            ]
            .concat(),
        ),
    ])
}

#[test]
fn a_poly_mesh_reads_the_same_in_ascii_and_binary() {
    let [ascii, binary] = [false, true].map(|binary| foam::read_mesh(&poly_mesh(binary, "patch"), "m").unwrap());
    ascii.check().unwrap();
    assert_eq!(format!("{ascii:?}"), format!("{binary:?}"));
    assert_eq!((ascii.cells(), ascii.patches.len(), &ascii.zones[..]), (2, 2, &[("far".to_owned(), vec![1])][..]));
    assert!(
        foam::read_mesh(&poly_mesh(false, "cyclic"), "m")
            .unwrap_err()
            .message()
            .contains("`in` in m/boundary is of type `cyclic`")
    );
}

/// Overwrites a few bytes, then perhaps cuts the rest off.
fn damage(mut bytes: Vec<u8>, hits: &[(prop::sample::Index, u8)], cut: Option<prop::sample::Index>) -> Vec<u8> {
    let length = bytes.len();
    hits.iter().for_each(|(at, byte)| bytes[at.index(length)] = *byte);
    bytes.truncate(cut.map_or(length, |cut| cut.index(length)));
    bytes
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 400, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_numbers_come_back_from_any_dialect(rows in prop::collection::vec([0.0..1.0, -1e7..1e7], 1..20), dialect in 0..4_usize) {
        let (between, decimal) = [(",", "."), (";", ","), ("\t", ","), ("  ", ".")][dialect];
        let text: String = rows.iter().map(|[x, y]| format!("{x:e}{between}{y}\n").replace('.', decimal)).collect();
        prop_assert_eq!(pairs(text, &request(["", ""])).unwrap(), rows);
    }

    #[test]
    fn a_damaged_file_is_read_or_refused_in_words(
        hits in prop::collection::vec((any::<prop::sample::Index>(), prop_oneof![any::<u8>(), b'('..=b'9']), 0..4),
        cut in any::<Option<prop::sample::Index>>(),
        which in 0..12_usize,
    ) {
        let mut folder = poly_mesh(which % 2 == 0, "patch");
        folder.0[which / 2].1 = damage(folder.0[which / 2].1.clone(), &hits, cut);
        let mut outcomes = vec![foam::read_mesh(&folder, "m").map(|mesh| _ = mesh.check())];
        for name in ["box-41", "box-41-binary", "box-22", "box-22-binary", "plane"] {
            let files = one(damage(fixture(&format!("meshes/{name}.msh")), &hits, cut));
            outcomes.push(files.mesh("f", MeshFormat::Gmsh { thickness: 1.0 }).map(|mesh| _ = mesh.check()));
        }
        for bytes in [CLEAN.into(), SWOF.into(), FOAM_FIELD.into(), fixture("curves.xlsx"), gzipped(CLEAN.as_bytes())] {
            let bytes = damage(bytes, &hits, cut);
            outcomes.extend([pairs(bytes.clone(), &request(["Sg", "2"])).map(drop), field(bytes, &request(["2", ""]), 2).map(drop)]);
        }
        prop_assert!(outcomes.iter().filter_map(|outcome| outcome.as_ref().err()).all(|error| error.message().len() > 10));
    }
}
