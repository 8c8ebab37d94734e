//! `permeate import`, against the same flood written by hand.

use crate::harness::{Desk, largest_gap, simulate, water};

const CELLS: usize = 20;

/// The flood with capillarity as a coupledMatrixFoam case, scaled by 1e-7, with twice the permeability in its first cell.
fn foam_case(desk: &Desk) {
    let write = |name: &str, body: String| {
        desk.write(&format!("foam/{name}"), format!("FoamFile {{ format ascii; }}\n{body}\n"))
    };
    let list = |items: Vec<String>| format!("{}({})", items.len(), items.join(" "));
    let corners = [(0.0, 0.0), (0.035, 0.0), (0.035, 0.035), (0.0, 0.035)];
    write(
        "constant/polyMesh/points",
        list(
            (0..=CELLS)
                .flat_map(|k| corners.map(|(y, z)| format!("({} {y} {z})", 0.065 * k as f64 / CELLS as f64)))
                .collect(),
        ),
    );
    let across = |k: usize| [0, 1, 2, 3].map(|corner| 4 * k + corner);
    let mut faces: Vec<([usize; 4], usize)> =
        (1..CELLS).map(|k| (across(k), k - 1)).chain([([3, 2, 1, 0], 0), (across(CELLS), CELLS - 1)]).collect();
    faces.extend((0..4 * CELLS).map(|k| ([k, k / 4 * 4 + (k + 1) % 4, k / 4 * 4 + (k + 1) % 4 + 4, k + 4], k / 4)));
    write(
        "constant/polyMesh/faces",
        list(faces.iter().map(|([a, b, c, d], _)| format!("4({a} {b} {c} {d})")).collect()),
    );
    write("constant/polyMesh/owner", list(faces.iter().map(|(_, owner)| owner.to_string()).collect()));
    write("constant/polyMesh/neighbour", list((1..CELLS).map(|cell| cell.to_string()).collect()));
    write("constant/polyMesh/boundary", "(in {type patch; startFace 19; nFaces 1;} out {type patch; startFace 20; nFaces 1;} sides {type empty; startFace 21; nFaces 80;})".into());

    let field = |name: &str, inside: &str, inlet: &str, outlet: &str| {
        let condition = |value: &str| {
            if value.is_empty() { "type zeroGradient;".into() } else { format!("type fixedValue; value {value};") }
        };
        write(
            &format!("0/{name}"),
            format!(
                "internalField {inside};\nboundaryField {{ \"(in|out)\" {{ {} }} in {{ {} }} }}",
                condition(outlet),
                condition(inlet)
            ),
        );
    };
    field("p", "uniform 0.01", "", "$internalField");
    field("alpha.rock", "uniform 0.8", "", "");
    field("alpha.water", "uniform 0", "uniform 0.2", "");
    field("alpha.oil", "uniform 0.2", "uniform 0", "");
    field("U.water", "uniform (0 0 0)", "uniform (1.3551e-5 0 0)", "");
    field("U.oil", "uniform (0 0 0)", "uniform (0 0 0)", "");
    field("tracer", "uniform 0", "", "");
    field(
        "invK.rock",
        &format!(
            "nonuniform List<diagTensor> {}",
            list((0..CELLS).map(|cell| if cell == 0 { "(5e3 5e3 5e3)" } else { "(1e4 1e4 1e4)" }.into()).collect())
        ),
        "",
        "",
    );
    write("constant/g", "dimensions [0 1 -2 0 0 0 0]; value (-9.81e-7 0 0);".into());
    write(
        "system/controlDict",
        "startTime 0; endTime 900; deltaT 30; writeControl runTime; writeInterval 450; functions { #includeFunc x\n }"
            .into(),
    );
    let properties = "type basicMultiphaseSystem; phases (water oil rock);
        water { type pureIsothermalPhaseModel; rho0 1000; psi 0; mu 0.001; } oil { $water; rho0 800; mu mu [1 -1 -1 0 0] 0.002; }
        rock { type purePorousIsothermalPhaseModel; } massTransfer {}
        momentum { water_relativeWith_rock { type Darcy; KrModel BrooksAndCorey; eta 2; } oil_relativeWith_rock { $water_relativeWith_rock; } }
        capillarity { water_relativeWith_oil { type BrooksAndCorey; pc0 1e-6; zeta 0.5; eta 2; } }";
    write("constant/phaseProperties", properties.into());
}

#[test]
fn an_imported_case_gives_the_same_flood_scaled_or_not() {
    let same = [
        "mesh.cells=[20,1,1]",
        "gravity=[-9.81,0,0]",
        "time={end=900,step=30}",
        "region=[{box={min=[0,0,0],max=[0.003,1,1]},permeability=2e-11}]",
    ];
    let (desk, by_hand) = (Desk::new(), simulate("buckley-leverett-capillary", &same));
    foam_case(&desk);
    let notes = desk.permeate("import foam --out scaled", &[]).succeeded();
    assert!(notes.contains("0/tracer") && notes.contains("--factor 1e-7"), "{notes}");
    desk.permeate("import foam --out si --factor 1e-7", &[]).succeeded();
    desk.permeate("import foam --out si", &[]).failed(2, &["not empty"]);
    std::fs::remove_dir_all(desk.path("foam")).unwrap();
    for folder in ["scaled", "si"] {
        desk.permeate(&format!("run {folder}/case.toml --out o"), &["output.formats=npy"]).succeeded();
        assert!(largest_gap(&desk.npy("o/fields/0002.saturation_water.npy"), &water(&by_hand)) < 1e-5);
    }
    assert!(largest_gap(&desk.npy("o/fields/0002.pressure.npy"), &by_hand.field("pressure").unwrap()) < 0.01);
}

#[test]
fn a_case_imports_as_its_authors_write_them() {
    let desk = Desk::new();
    foam_case(&desk);
    desk.permeate("import foam --out plain", &[]).succeeded();
    for (file, from, to) in [
        ("0/p", "zeroGradient", "fluxPressure"),
        ("constant/polyMesh/boundary", "type patch;", "type walls; faces ((0 1 2 3));"),
        ("constant/phaseProperties", "massTransfer {}", "referencePhase water;"),
        // The solver never reads the referencePhase's own fraction.
        ("0/alpha.water", "uniform 0.2", "uniform 0.1"),
    ] {
        desk.write(&format!("foam/{file}"), desk.read(&format!("foam/{file}")).replace(from, to));
    }
    desk.permeate("import foam --out theirs", &[]).succeeded();
    assert_eq!(desk.read("theirs/case.toml"), desk.read("plain/case.toml"));

    std::fs::remove_file(desk.path("foam/0/alpha.water")).unwrap();
    let controls = desk.read("foam/system/controlDict");
    desk.write("foam/system/controlDict", controls + "adjustTimeStep yes; maxCo 1e20; maxDeltaT 50;");
    desk.permeate("import foam --out unbounded", &[]).succeeded();
    assert_eq!(
        desk.read("unbounded/case.toml"),
        desk.read("plain/case.toml").replace("step = 30", "initial_step = 30\ntolerance = 1\nmax_step = 50")
    );
}

#[test]
fn what_would_change_the_answer_is_refused() {
    for (file, from, to, cause) in [
        ("constant/phaseProperties", "massTransfer {}", "massTransfer { a { rate 1; } }", "massTransfer"),
        ("constant/phaseProperties", "type Darcy", "type Forchheimer", "Forchheimer"),
        ("constant/phaseProperties", "massTransfer {}", "#include \"more\"", "#include"),
        ("0/U.water", "1.3551e-5", "-1e-5", "takes water out"),
        ("0/p", "fixedValue", "totalPressure", "totalPressure"),
        ("0/alpha.oil", "uniform 0.2", "uniform 0.1", "setFields"),
        ("constant/polyMesh/boundary", "type empty", "type cyclic", "`sides`"),
    ] {
        let (desk, file) = (Desk::new(), format!("foam/{file}"));
        foam_case(&desk);
        desk.write(&file, desk.read(&file).replace(from, to));
        desk.permeate("import foam --out o", &[]).failed(2, &[cause]);
        assert!(!desk.path("o").exists());
    }
}
