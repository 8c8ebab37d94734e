//! Meshes that are given as cells and connections.

use crate::harness::{Desk, assert_near, largest_gap, refusal, simulate, water};

const FLOOD: &str = "
    gravity = [0, 0, -9.81]
    rock = { porosity = 0.2, permeability = 1e-12 }
    initial = { pressure = 1e6, saturation.water = 0.1 }
    source = [{ point = [0.5, 0.5, 0.5], rate.water = 1e-5 }]
    well = [{ name = 'P', at = [5.5, 0.5], diameter = 0.1, pressure = 1e6 }]
    time = { end = 1e5, step = 5e3 }
    solver.tolerance = 1e-8
    output.formats = ['npy', 'vtk']
    phase = [
        { name = 'water', density = 1000, viscosity = 1e-3, relperm = { model = 'brooks-corey', exponent = 2 } },
        { name = 'oil', density = 800, viscosity = 3e-3, relperm = { model = 'brooks-corey', exponent = 2 } },
    ]";

/// The unit cubes of a box of 6 × 1 × 3, with a transmissibility between neighbours.
pub fn network(transmissibility: f64) -> String {
    let centres: Vec<String> = (0..18).map(|cell| format!("[{}.5,0.5,{}.5]", cell % 6, cell / 6)).collect();
    let pairs =
        (0..18).flat_map(|cell| [(cell % 6 < 5).then_some([cell + 1, cell]), (cell < 12).then_some([cell, cell + 6])]);
    let connections: Vec<String> =
        pairs.flatten().map(|cells| format!("{{cells={cells:?},transmissibility={transmissibility:e}}}")).collect();
    format!(
        "mesh={{type='cells',volumes=1,centres=[{}],connections=[{}]}}\n{FLOOD}",
        centres.join(","),
        connections.join(",")
    )
}

#[test]
fn a_box_given_as_cells_floods_as_the_box_does() {
    let whole = format!("mesh = {{ type = 'box', size = [6, 1, 3], cells = [6, 1, 3] }}\n{FLOOD}");
    for scheme in ["solver.scheme=implicit", "solver.transport=van-leer"] {
        let [given, drawn] = [network(1e-12), whole.clone()].map(|case| simulate(&case, &[scheme]));
        assert!(water(&drawn)[2] > 0.3 && largest_gap(&water(&given), &water(&drawn)) < 1e-6, "{scheme}");
    }
}

#[test]
fn distant_tanks_pass_what_their_transmissibility_gives() {
    // Their cubes overlap, and each source belongs to the cell at whose centre it is.
    let tanks = "
        rock = { porosity = 0.2, permeability = '1 D' }
        phase = [{ name = 'water', density = 1000, viscosity = '2 cP' }]
        initial.pressure = '10 bar'
        source = [{ point = [0, 0, 0], rate.water = 1e-4 }, { point = [900, 0, 0], withdraw = 1e-4 }]
        time.end = 10
        [mesh]
        type = 'cells'
        centres = [[0, 0, 0], [900, 0, 0], [5, 300, 0]]
        volumes = [1e10, 1e10, 1e10]
        connections = [
            { cells = [0, 2], transmissibility = 1e-12 },
            { cells = [2, 1], transmissibility = 1e-12 },
            { cells = [1, 0], transmissibility = 1.5e-12 },
        ]";
    let pressure = simulate(tanks, &[]).field("pressure").unwrap();
    assert_near(pressure[0] - pressure[1], 1e-4 * 2e-3 / (0.5e-12 + 1.5e-12), 1e-6);
    for (mistake, words) in [
        ("mesh.connections.1.cells=[0,3]", "from 0 to 2"),
        ("mesh.connections.1.cells=[1,2]", "each pair once"),
        ("mesh.connections.1.cells=[1,1]", "different centres"),
        ("mesh.connections.1.cells=[1]", "two cells"),
        ("mesh.connections.1.transmissibility=5", "unit"),
        ("mesh.volumes=[1,2]", "one for each cell"),
        ("mesh.volumes=1e-27", "origin"),
        ("mesh.centres=[]", "at least one"),
        ("boundary.xmin={type='pressure',pressure=1e5}", "[[well]]"),
    ] {
        let refusal = refusal(tanks, &[mistake]);
        assert!(refusal.contains(words), "{refusal}");
    }
}

#[test]
fn a_network_resumes_only_with_its_own_transmissibilities() {
    let desk = Desk::new();
    desk.write("case.toml", network(1e-12));
    desk.write("other.toml", network(2e-12));
    desk.permeate("run case.toml --out whole", &[]).succeeded();
    desk.permeate("run case.toml --out o", &["time.end=5e4"]).succeeded();
    desk.permeate("run other.toml --out o --resume", &[]).failed(2, &["another case", "mesh"]);
    desk.permeate("run case.toml --out o --resume", &[]).succeeded();
    let [whole, resumed] = ["whole", "o"].map(|folder| desk.column(&format!("{folder}/history.csv"), "mass_water"));
    assert!(largest_gap(&whole, &resumed) < 1e-4);
}
