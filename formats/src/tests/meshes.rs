use permeate_core::{DataFiles, MeshFormat};

use super::{Memory, fixture, gzipped, one};
use crate::foam;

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
pub fn poly_mesh(binary: bool, inlet: &str) -> Memory {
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
