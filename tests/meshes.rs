//! Imported meshes: exact on skewed cells, and refused where they are unsound.

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::harness::{Desk, Ended, assert_near, fixture};

/// The Buckley-Leverett case on a Gmsh mesh of 2 × 0.5 × 0.5 m.
pub fn on_mesh(file: &str, more: &[&str]) -> Vec<String> {
    let own = [
        format!("mesh={{type='gmsh',path={:?},thickness=0.5}}", fixture(&format!("meshes/{file}"))),
        "boundary={inlet={type='flux',darcy_velocity={water=1e-6}},outlet={type='pressure',pressure=1e5}}".into(),
        "output.formats=['npy','vtk']".into(),
    ];
    own.into_iter().chain(more.iter().map(|&text| text.into())).collect()
}

fn run(desk: &Desk, overrides: &[String]) {
    desk.permeate("run buckley-leverett --out o", &overrides.iter().map(String::as_str).collect::<Vec<_>>())
        .succeeded();
}

fn check(desk: &Desk, overrides: &[String]) -> Ended {
    desk.permeate("check buckley-leverett", &overrides.iter().map(String::as_str).collect::<Vec<_>>())
}

#[test]
fn skewed_cells_give_darcys_law_across_layers_under_gravity() {
    for file in ["box-41.msh", "box-fine.msh.gz", "plane.msh"] {
        let rock = [
            "region=[{zone='right',permeability=[1e-15,5e-15,2e-15]}]",
            "initial.saturation.water=1",
            "gravity=[0,-9.8,0]",
            "time={end=1,step=1}",
        ];
        let held = |patch: &str, pressure: f64| {
            format!("boundary.{patch}={{type='pressure',pressure={pressure},hydrostatic={{density=1000}}}}")
        };
        let (desk, [inlet, outlet]) = (Desk::new(), [held("inlet", 2e5), held("outlet", 1e5)]);
        run(&desk, &on_mesh(file, &[&rock[..], &[&inlet, &outlet]].concat()));
        let velocity = 1e5 / 1e-3 / (1e13 + 1e15);
        assert_near(desk.column("o/history.csv", "inlet_water_mass")[1], 1000.0 * 0.25 * velocity, 3e-3);
        for [x, y, _] in crate::outputs::vtu_array(&desk, "o/vtk/0001.vtu", "velocity_water").as_chunks().0 {
            assert!((x / velocity - 1.0).abs() < 1e-3 && y.abs() < 1e-3 * velocity, "{file}");
        }
    }
}

#[test]
fn a_map_of_tetrahedra_shows_each_zone_in_its_place_without_a_gap() {
    let desk = Desk::new();
    run(&desk, &on_mesh("box-fine.msh.gz", &["region=[{zone='right',permeability=1e-11}]", "time={end=1,step=1}"]));
    let page = desk.read("o/report.html");
    let (_, from) = page.split_once("Permeability</figcaption>").unwrap().1.split_once("base64,").unwrap();
    let file = BASE64_STANDARD.decode(from.split('"').next().unwrap()).unwrap();
    let mut decoder = png::Decoder::new(std::io::Cursor::new(file));
    decoder.set_transformations(png::Transformations::ALPHA);
    let mut reader = decoder.read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut bytes).unwrap().width as usize;
    for (pixel, &[red, green, blue, opacity]) in bytes.as_chunks().0.iter().enumerate() {
        let expected = colorous::CIVIDIS.eval_continuous(f64::from(pixel % width >= width / 2));
        assert_eq!(([red, green, blue], opacity), (expected.as_array(), 255), "pixel {pixel}");
    }
}

#[test]
fn a_gauge_reads_the_exact_drop_on_tetrahedra() {
    let desk = Desk::new();
    run(&desk, &on_mesh("box-fine.msh.gz", &["time={end=1,step=1}", "initial.saturation.water=1"]));
    assert_near(desk.column("o/history.csv", "inlet_pressure")[1] - 1e5, 1e-6 * 1e-3 * 2.0 / 1e-13, 1e-3);
}

#[test]
fn rough_or_anisotropic_rock_on_tetrahedra_drains_downhill_in_few_iterations() {
    let rough = |sigma: u32, seed: u32| {
        format!(
            "rock.permeability={{lognormal={{geometric_mean=1e-13,sigma={sigma},correlation_length=1e-4,seed={seed}}}}}"
        )
    };
    let tight_lens = "region=[{box={min=[0.3,0.1,0.1],max=[1.7,0.4,0.3]},permeability=1e-16}]".into();
    let fibres = "rock.permeability=[1e-13,1e-15,1e-15]".into();
    for (rock, most_a_solve) in [(rough(2, 1), 3.0), (rough(3, 2), 3.0), (tight_lens, 2.5), (fibres, 7.0)] {
        let desk = Desk::new();
        run(&desk, &on_mesh("box-fine.msh.gz", &["time={end=2e4,step=2e3}", "mesh.allow_distortion=true", &rock]));
        let lowest = desk.npy("o/fields/0001.pressure.npy").into_iter().fold(f64::MAX, f64::min);
        assert!(lowest > 1e5, "{rock}: {lowest} Pa is under the outlet's pressure");
        let [newton, linear] = ["newton_iterations", "linear_iterations"].map(|key| desk.summary("o")[key].as_f64());
        assert!(linear < newton.map(|newton| most_a_solve * newton), "{rock}: {linear:?} for {newton:?}");
    }
}

#[test]
fn water_in_a_seal_of_tetrahedra_comes_to_rest_above_trapped_oil() {
    let suction = |entry: f64| format!("{{model='brooks-corey',entry_pressure={entry},exponent=0.3}}");
    let overrides = [
        "boundary={}",
        "gravity=[-100,0,0]",
        "initial.saturation.water=0.5",
        &format!("phase.water.capillary={}", suction(100.0)),
        &format!("region=[{{zone='right',permeability=1e-17,saturation.water=1,capillary.water={}}}]", suction(5e4)),
        "time={end=1e8}",
    ];
    let desk = Desk::new();
    run(&desk, &on_mesh("box-fine.msh.gz", &overrides));
    let [centres, pressures, oil] =
        ["centres", "0001.pressure", "0001.saturation_oil"].map(|name| desk.npy(&format!("o/fields/{name}.npy")));
    let seal = || (0..oil.len()).filter(|cell| centres[3 * cell] > 1.0);
    let potentials = || seal().map(|cell| pressures[cell] + 1e5 * centres[3 * cell]);
    let range = potentials().fold(f64::MIN, f64::max) - potentials().fold(f64::MAX, f64::min);
    assert!(range < 200.0 && seal().all(|cell| oil[cell] < 3e-3), "{range} Pa");
}

#[test]
fn tetrahedra_in_anisotropic_rock_are_refused() {
    let refusals = |file: &str, vertical: f64, well: &str| {
        let rock = format!("rock.permeability=[1e-13,{vertical}e-13,1e-13]");
        let well = format!("well=[{{name='W',path=[[0.5,0.2,0.2],[1.5,0.2,0.2]],pressure=5e4,{well}}}]");
        check(&Desk::new(), &on_mesh(file, &[&rock, &well, "mesh.allow_distortion=true"])).succeeded();
        let ended = check(&Desk::new(), &on_mesh(file, &[&rock, &well]));
        let found = ["cells are tetrahedra", "lies in tetrahedra"].map(|words| ended.stderr.contains(words));
        ended.failed(if found.contains(&true) { 2 } else { 0 }, &[]);
        found
    };
    assert_eq!(refusals("box-fine.msh.gz", 0.7, "diameter=1e-3"), [false, false]);
    assert_eq!(refusals("box-fine.msh.gz", 0.1, "diameter=1e-3"), [false, true]);
    assert_eq!(refusals("box-fine.msh.gz", 0.01, "index=1e-14"), [true, false]);
    assert_eq!(refusals("plane.msh", 0.01, "diameter=1e-3"), [false, false]);
}

#[test]
fn no_permeability_along_one_axis_of_skewed_cells_gets_advice_that_works() {
    let desk = Desk::new();
    // Two triangles and a quadrangle. The face between them leans by as much as a mesher's rounding.
    desk.write(
        "leaning.msh",
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n1 1 \"inlet\"\n1 2 \"outlet\"\n$EndPhysicalNames\n\
         $Nodes\n6\n1 0 0 0\n2 1 0 0\n3 2 0 0\n4 2 0.5 0\n5 1.000000001 0.5 0\n6 0 0.5 0\n$EndNodes\n\
         $Elements\n5\n1 1 1 1 6 1\n2 1 1 2 3 4\n3 2 0 1 2 6\n4 2 0 2 5 6\n5 3 0 2 3 4 5\n$EndElements\n",
    );
    let with = |along: &str| {
        let region = format!("region=[{{box={{min=[0.5,-1,-1],max=[1,1,1]}},permeability=[{along},1e-13,1e-13]}}]");
        check(&desk, &on_mesh("plane.msh", &["mesh.path='leaning.msh'", &region]))
    };
    with("0").failed(2, &["give a millionth"]);
    let mended = with("1e-19");
    mended.failed(0, &[]);
    assert!(!mended.stderr.contains("warning"));
}

#[test]
fn a_flood_on_tetrahedra_converges_to_buckley_leverett() {
    let error = |file: &str, transport: &str| {
        let desk = Desk::new();
        run(&desk, &on_mesh(file, &["time={end=1.5e5,max_courant=0.3}", transport]));
        // Behind the front, a saturation has travelled as far as the slope of the fractional flow says.
        let reach = |s: f64| 1e-6 * 1.5e5 / 0.2 * s * (1.0 - s) / (s * s + (1.0 - s).powi(2) / 2.0).powi(2);
        let exact = |x: f64| (578..=1000).rev().map(|k| f64::from(k) / 1000.0).find(|&s| reach(s) >= x).unwrap_or(0.0);
        let (centres, pores, water) = (
            desk.npy("o/fields/centres.npy"),
            desk.npy("o/fields/pore_volume.npy"),
            desk.npy("o/fields/0001.saturation_water.npy"),
        );
        (0..water.len()).map(|cell| pores[cell] * (water[cell] - exact(centres[3 * cell])).abs()).sum::<f64>() / 0.1
    };
    let [coarse, fine] = ["box-41.msh", "box-fine.msh.gz"].map(|file| error(file, "solver.transport=upwind"));
    let sharp = error("box-fine.msh.gz", "solver.transport=van-leer");
    assert!(fine < 0.75 * coarse && sharp < 0.85 * fine, "{coarse} {fine} {sharp}");
}

#[test]
fn check_reports_quality_and_refuses_a_flat_cell() {
    let desk = Desk::new();
    let check = |more: &[&str]| check(&desk, &on_mesh("box-22.msh", more));
    let printed = check(&[]).succeeded();
    assert!(["non-orthogonality", "inlet (4)", "right ("].iter().all(|words| printed.contains(words)), "{printed}");
    check(&["region=[{zone='rigth',porosity=0.1}]"]).failed(2, &["did you mean `right`"]);

    let nodes = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n5\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 1\n5 1 1 0\n$EndNodes\n$Elements\n1\n";
    for (element, cause) in [("1 4 0 2 1 3 5", "is inverted or flat"), ("1 11 0 1 2 3 4", "-order 1")] {
        desk.write("bad.msh", format!("{nodes}{element}\n$EndElements\n"));
        check(&["mesh.path=bad.msh", "boundary={}"]).failed(2, &[cause]);
    }
}

/// Two unit cubes as Gmsh's hexahedra, the second from `x`. Unless they are `joined`, each has its own nodes.
pub fn cubes(x: f64, joined: bool) -> String {
    let square = [[0, 0], [1, 0], [1, 1], [0, 1]];
    let nodes = [0.0, 1.0, x, x + 1.0].into_iter().flat_map(|x| square.map(|[y, z]| format!("{x} {y} {z}")));
    let nodes: String = nodes.zip(1..).map(|(point, tag)| format!("{tag} {point}\n")).collect();
    let start = if joined { "5 6 7 8" } else { "9 10 11 12" };
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n16\n{nodes}$EndNodes\n\
         $Elements\n2\n1 5 0 1 2 3 4 5 6 7 8\n2 5 0 {start} 13 14 15 16\n$EndElements\n"
    )
}

#[test]
fn volumes_that_touch_or_overlap_without_sharing_faces_are_refused() {
    let desk = Desk::new();
    let two = ["mesh={type='gmsh',path='two.msh'}", "boundary={}"];
    for (x, joined, code) in [(1.0, false, 2), (0.6, false, 2), (1.0, true, 0), (1.01, false, 0)] {
        desk.write("two.msh", cubes(x, joined));
        let words: &[&str] = if code > 0 { &["2 faces are walls", "at (1, 0.5, 0.5) m", "Coherence"] } else { &[] };
        desk.permeate("check buckley-leverett", &two).failed(code, words);
        desk.permeate("check buckley-leverett", &[two[0], two[1], "mesh.allow_baffles=true"]).succeeded();
    }
    for file in ["box-fine.msh.gz", "plane.msh"] {
        assert_eq!(check(&desk, &on_mesh(file, &[])).stderr, "");
    }
}

#[test]
fn prisms_are_written_as_polyhedra() {
    let desk = Desk::new();
    run(&desk, &on_mesh("plane.msh", &["time={end=1,step=1}"]));
    let (xml, data) = crate::outputs::split_vtu(&desk, "o/vtk/0001.vtu");
    let document = roxmltree::Document::parse(&xml).unwrap();
    let array = document.descendants().find(|node| node.attribute("Name") == Some("types")).unwrap();
    let (count, rest) = data[array.attribute("offset").unwrap().parse().unwrap()..].split_first_chunk().unwrap();
    let types = &rest[..u64::from_ne_bytes(*count) as usize];
    let [wedge, polyhedron] = [13, 42];
    assert!(types.contains(&polyhedron) && !types.contains(&wedge));
}

#[test]
fn a_fields_rows_go_to_the_cells_at_their_coordinates() {
    let desk = Desk::new();
    let brief = "time={end=1,step=1}";
    run(&desk, &on_mesh("box-41.msh", &[brief]));
    let centres = desk.npy("o/fields/centres.npy").as_chunks::<3>().0.to_vec();
    let pores = desk.npy("o/fields/pore_volume.npy");
    let share = |[x, y, z]: [f64; 3]| 0.1 + 0.3 * x + 0.2 * y + 0.1 * z;
    // In millimetres from another origin, and sorted by height.
    let write = |sign: f64| {
        let mut sorted = centres.clone();
        sorted.sort_by(|a, b| a[2].total_cmp(&b[2]));
        let row = |&[x, y, z]: &[f64; 3]| {
            format!("{:.1},{:.1},{:.1},{}\n", 1e3 * x + 50.0, 1e3 * y, sign * 1e3 * z, share([x, y, z]))
        };
        desk.write("phi.csv", format!("x,y,z,phi\n{}", sorted.iter().map(row).collect::<String>()));
    };
    let from_file = on_mesh("box-41.msh", &[brief, "rock.porosity={file='phi.csv',column='phi'}"]);
    write(1.0);
    run(&desk, &from_file);
    let ratios: Vec<f64> = desk.npy("o/fields/pore_volume.npy").iter().zip(pores).map(|(new, old)| new / old).collect();
    centres
        .iter()
        .zip(&ratios)
        .for_each(|(&centre, ratio)| assert_near(ratio / ratios[0], share(centre) / share(centres[0]), 1e-9));
    write(-1.0);
    check(&desk, &from_file).failed(2, &["have no row at the centre of"]);
}

#[test]
fn cells_of_either_handedness_give_the_same_flow() {
    let desk = Desk::new();
    let text = std::fs::read_to_string(crate::harness::fixture("meshes/box-22.msh")).unwrap();
    let mirror = |(number, line): (usize, &str)| {
        let mut words: Vec<&str> = line.split(' ').collect();
        if words.len() == 9 && words[1] == "4" && number % 2 == 0 {
            words.swap(7, 8);
        }
        words.join(" ") + "\n"
    };
    desk.write("mixed.msh", text.lines().enumerate().map(mirror).collect::<String>());
    assert_ne!(desk.read("mixed.msh"), text);
    let [plain, mixed] = [&["time={end=9,step=3}"][..], &["time={end=9,step=3}", "mesh.path=mixed.msh"]].map(|keys| {
        run(&desk, &on_mesh("box-22.msh", keys));
        desk.column("o/history.csv", "inlet_pressure")[3]
    });
    assert_near(mixed, plain, 1e-7);
}
