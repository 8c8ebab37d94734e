//! The files of a run agree with one another, and with the library.

use crate::harness::{Desk, assert_near, simulate, water};

/// A `.vtu` file's XML, and its appended bytes.
pub fn split_vtu(desk: &Desk, name: &str) -> (String, Vec<u8>) {
    let bytes = std::fs::read(desk.path(name)).unwrap();
    let marker = b"<AppendedData encoding=\"raw\">\n_";
    let start = bytes.windows(marker.len()).position(|window| window == marker).unwrap();
    (String::from_utf8(bytes[..start].to_vec()).unwrap() + "</VTKFile>", bytes[start + marker.len()..].to_vec())
}

pub fn vtu_array(desk: &Desk, file: &str, name: &str) -> Vec<f64> {
    let (xml, data) = split_vtu(desk, file);
    let document = roxmltree::Document::parse(&xml).unwrap();
    let array = document.descendants().find(|node| node.attribute("Name") == Some(name)).unwrap();
    let (length, rest) = data[array.attribute("offset").unwrap().parse().unwrap()..].split_first_chunk().unwrap();
    rest[..u64::from_ne_bytes(*length) as usize].as_chunks().0.iter().map(|bytes| f64::from_ne_bytes(*bytes)).collect()
}

#[test]
fn every_format_holds_the_same_fields() {
    let (desk, core) =
        (Desk::new(), ["mesh.cells=[6,6,9]", "time={end=900,report=300}", "output.formats=['vtk','npy','csv']"]);
    let printed = desk.permeate("run core-flood-small --out o --threads 1", &core).succeeded();
    assert!(printed.contains("mass error") && printed.contains("assembly"));

    let expected = water(&simulate("core-flood-small", &core));
    assert_eq!(desk.npy("o/fields/0002.saturation_water.npy"), expected);
    assert_eq!(desk.column("o/fields/0002.csv", "saturation_water"), expected);
    assert_eq!(vtu_array(&desk, "o/vtk/0002.vtu", "saturation_water"), expected);
    assert_eq!(vtu_array(&desk, "o/vtk/0002.vtu", "velocity_oil").len(), 3 * expected.len());
    assert_eq!(desk.npy("o/fields/centres.npy")[2], desk.column("o/fields/0000.csv", "z")[0]);

    let collection = desk.read("o/result.pvd");
    let collection = roxmltree::Document::parse(&collection).unwrap();
    let times: Vec<&str> = collection.descendants().filter_map(|node| node.attribute("timestep")).collect();
    assert_eq!(times, ["0", "300", "900"]);

    let held: f64 =
        desk.npy("o/fields/pore_volume.npy").iter().zip(&expected).map(|(pores, s)| 1000.0 * pores * s).sum();
    assert_near(*desk.column("o/history.csv", "mass_water").last().unwrap(), held, 1e-12);
    assert_near(*desk.column("o/history.csv", "zmin_water_mass").last().unwrap(), held, 1e-7);
    let summary = desk.summary("o");
    assert_eq!((&summary["status"], &summary["cells"]), (&"completed".into(), &expected.len().into()));
    assert_eq!(summary["steps"], desk.column("o/history.csv", "time").len() - 1);
}

#[test]
fn a_title_stays_text() {
    let desk = Desk::new();
    let title = r#"title="<script>alert(1)</script>\u001b[2J""#;
    let printed = desk.permeate("run buckley-leverett --out o", &["time.end=5", title]).succeeded();
    let page = desk.read("o/report.html");
    assert!(page.contains("&lt;script&gt;") && !page.contains("<script") && !printed.contains('\u{1b}'));
}
