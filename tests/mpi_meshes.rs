//! Ranks read an imported mesh together, and find in it what one process does.

use std::fmt::Write;

use permeate_core::Polyhedra;

use crate::harness::{Desk, Ended, fixture, largest_gap};
use crate::meshes::{cubes, on_mesh};
use crate::mpi::on_ranks;

const FLOOD: [&str; 3] = [
    "time={end=2e4,step=5e3}",
    "solver.tolerance=1e-8",
    "region=[{zone='right',porosity=0.1,relperm.oil={model='brooks-corey',exponent=3}}]",
];

fn fine_box() -> Polyhedra {
    let mesh = format!("mesh={{type='gmsh',path={:?}}}", fixture("meshes/box-fine.msh.gz"));
    permeate::load("buckley-leverett", &[&mesh, "boundary={}"]).unwrap().mesh().polyhedra().unwrap().clone()
}

/// As a polyMesh folder, with each patch's faces together and the rest a wall.
fn write_foam(desk: &Desk, folder: &str, mesh: &Polyhedra, is_binary: bool) {
    let file = |name: &str, class: &str, body: &[u8]| {
        let header = format!("FoamFile {{ format {}; class {class}; }}\n", if is_binary { "binary" } else { "ascii" });
        desk.write(&format!("{folder}/{name}"), [header.as_bytes(), body].concat());
    };
    let list = |items: Vec<Vec<u8>>| [format!("{}(", items.len()).as_bytes(), &items.concat(), b")\n"].concat();
    let label = |label: &u32| if is_binary { label.to_le_bytes().into() } else { format!("{label} ").into_bytes() };
    let labels = |labels: &[u32]| list(labels.iter().map(label).collect());
    let point = |&[x, y, z]: &[f64; 3]| {
        if is_binary { [x, y, z].map(f64::to_le_bytes).concat() } else { format!("({x} {y} {z})").into_bytes() }
    };
    file("points", "vectorField", &list(mesh.points.iter().map(point).collect()));

    let mut order: Vec<u32> = (0..mesh.neighbours.len() as u32).collect();
    let mut patches = String::new();
    for (name, faces) in mesh.patches.iter().filter(|(name, _)| ["inlet", "outlet"].contains(&name.as_str())) {
        write!(patches, "{name} {{ type patch; startFace {}; nFaces {}; }} ", order.len(), faces.len()).unwrap();
        order.extend(faces);
    }
    let walls: Vec<u32> =
        (mesh.neighbours.len() as u32..mesh.owners.len() as u32).filter(|face| !order.contains(face)).collect();
    let boundary = format!("({patches} walls {{ type wall; startFace {}; nFaces {}; }})", order.len(), walls.len());
    file("boundary", "polyBoundaryMesh", boundary.as_bytes());
    order.extend(walls);
    let faces: Vec<&[u32]> = order.iter().map(|&face| mesh.face(face as usize)).collect();
    if is_binary {
        let starts: Vec<u32> = (0..=faces.len() as u32).map(|face| 3 * face).collect();
        file("faces", "faceCompactList", &[labels(&starts), labels(&faces.concat())].concat());
    } else {
        file("faces", "faceList", &list(faces.into_iter().map(labels).collect()));
    }
    file("owner", "labelList", &labels(&order.iter().map(|&face| mesh.owners[face as usize]).collect::<Vec<_>>()));
    file("neighbour", "labelList", &labels(&mesh.neighbours));
    let zone = |(name, cells): &(String, Vec<u32>)| {
        [format!("{name} {{ type cellZone; cellLabels List<label> ").as_bytes(), &labels(cells), b"; }"].concat()
    };
    file("cellZones", "regIOobject", &list(mesh.zones.iter().map(zone).collect()));
}

fn mesh_line(printed: &str) -> String {
    printed
        .lines()
        .skip_while(|line| !line.contains("imported"))
        .take_while(|line| !line.contains("porosity"))
        .collect()
}

#[test]
fn every_format_gives_the_serial_mesh_and_answer() {
    let (desk, fine) = (Desk::new(), fine_box());
    write_foam(&desk, "ascii", &fine, false);
    write_foam(&desk, "binary", &fine, true);
    let foam = ["ascii", "binary"].map(|folder| on_mesh("", &[&format!("mesh={{type='openfoam',path='{folder}'}}")]));
    let gmsh = ["box-22.msh", "box-22-binary.msh", "box-41-binary.msh", "plane.msh"].map(|file| on_mesh(file, &[]));
    for (mesh, ranks) in foam.iter().chain(&gmsh).zip([2, 5, 3, 2, 4, 3]) {
        let overrides: Vec<&str> = mesh.iter().map(String::as_str).chain(FLOOD).collect();
        let alone = mesh_line(&desk.permeate("check buckley-leverett", &overrides).succeeded());
        let together = Ended::of(&mut on_ranks(&desk, ranks, "check buckley-leverett", &overrides)).succeeded();
        assert!(alone.contains("skewness") && mesh_line(&together) == alone, "{together}");

        desk.permeate("run buckley-leverett --out one", &overrides).succeeded();
        // A checkpoint opens only on a mesh with the same fingerprint.
        desk.permeate("run buckley-leverett --out o", &[&overrides[..], &["time.end=1e4"]].concat()).succeeded();
        Ended::of(&mut on_ranks(&desk, ranks, "run buckley-leverett --out o --resume", &overrides)).succeeded();
        let [one, many] =
            ["one/fields/0001", "o/fields/0002"].map(|report| desk.npy(&format!("{report}.saturation_water.npy")));
        assert!(largest_gap(&one, &many) < 1e-5 && one.iter().any(|&water| water > 0.1), "{mesh:?}");
    }
}

#[test]
fn faults_in_a_mesh_are_told_as_one_process_tells_them() {
    let (desk, mut fine) = (Desk::new(), fine_box());
    let joined = cubes(1.0, true);
    let repeated = joined.replace("2\n1 5 0", "3\n7 5 0 5 6 7 8 13 14 15 16\n1 5 0");
    let files = [
        cubes(1.0, false),
        joined.replace("15 16\n$End", "15 17\n$End"),
        joined.replace("5 0 5 6 7 8", "5 0 8 7 6 5"),
        repeated,
    ];
    files.iter().enumerate().for_each(|(number, text)| desk.write(&format!("{number}.msh"), text));
    fine.corners[3 * 41] = 1 << 20;
    write_foam(&desk, "lost", &fine, true);
    let gmsh = |number: usize| format!("mesh={{type='gmsh',path='{number}.msh'}}");
    for (mesh, code, words) in [
        (gmsh(0), 2, "2 faces are walls with rock behind them, as at (1, 0.5, 0.5) m"),
        (gmsh(1), 2, "element 2 has the unknown node 17"),
        (gmsh(2), 2, "they overlap"),
        (gmsh(3), 0, ""),
        ("mesh={type='openfoam',path='lost'}".into(), 2, "face 41 has under three corners"),
    ] {
        desk.permeate("check buckley-leverett", &[&mesh, "boundary={}"]).failed(code, &[words]);
        Ended::of(&mut on_ranks(&desk, 2, "check buckley-leverett", &[&mesh, "boundary={}"])).failed(code, &[words]);
    }
    Ended::of(&mut on_ranks(&desk, 3, "check buckley-leverett", &[&gmsh(3), "boundary={}"]))
        .failed(2, &["fewer ranks"]);
}
