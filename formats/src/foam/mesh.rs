//! A polyMesh folder.

use permeate_core::Polyhedra;

use super::lists::Reader;
use super::{Dictionary, Value, dictionary};
use crate::source::{MESH_BYTES, Open, Source};
use crate::{Result, fault};

/// A type with one of these in its name, or a patch with one in a key, is joined to other faces.
/// OpenFOAM takes any type that it does not know for a plain patch.
const COUPLED: [&str; 11] = [
    "cyclic",
    "processor",
    "mapped",
    "overset",
    "ggi",
    "coupl",
    "mixingplane",
    "conformal",
    "immersed",
    "neighb",
    "shadow",
];
/// Nothing crosses these, so a case cannot open them.
const CLOSED: [&str; 4] = ["empty", "symmetry", "symmetryPlane", "wedge"];

/// Reads a polyMesh folder, or that of a case folder.
///
/// # Errors
/// If a file is missing or damaged, or a patch is of a type that is not supported.
pub fn read_mesh(files: &dyn Open, folder: &str) -> Result<Polyhedra> {
    let exists = |path: &str| Source::open(files, path).is_ok();
    let within =
        ["", "/polyMesh", "/constant/polyMesh"].map(|below| format!("{}{below}", folder.trim_end_matches('/')));
    let folder = within.iter().find(|folder| exists(&format!("{folder}/points"))).unwrap_or(&within[0]);
    let read = |file: &str, parse: &mut dyn FnMut(&mut Reader) -> Result<()>| {
        let path = format!("{folder}/{file}");
        parse(&mut dictionary::open(&path, &Source::open(files, &path)?.mesh_bytes()?)?)
    };

    let mut mesh = Polyhedra::default();
    let mut coordinates = Vec::new();
    read("points", &mut |reader| reader.scalars(3, &mut coordinates).map(drop))?;
    mesh.points = coordinates.as_chunks().0.to_vec();
    read("faces", &mut |reader| read_faces(reader, &mut mesh))?;
    read("owner", &mut |reader| reader.labels(&mut mesh.owners))?;
    read("neighbour", &mut |reader| reader.labels(&mut mesh.neighbours))?;
    while mesh.neighbours.pop_if(|label| *label == u32::MAX).is_some() {}
    // foam-extend may keep retired faces after the live ones.
    mesh.face_ends.truncate(mesh.owners.len());

    read("boundary", &mut |reader| {
        let mut next = mesh.neighbours.len() as f64;
        for (name, patch) in named_dictionaries(reader)? {
            let kind = patch.word("type")?;
            let start = patch.number("startFace")?;
            let count = patch.number("nFaces")?;
            let mut words = patch.entries.iter().map(|(key, _)| key.as_str()).chain([kind]).map(str::to_lowercase);
            let is_plain =
                ["patch", "wall"].contains(&kind) || !words.any(|word| COUPLED.iter().any(|sign| word.contains(sign)));
            if !is_plain && count > 0.0 {
                let help = if kind == "processor" {
                    "use the whole mesh, from reconstructParMesh"
                } else {
                    "if nothing need cross it, change its type to `patch`"
                };
                return Err(fault(
                    format!("the patch `{name}` in {} is of type `{kind}`, which is not supported", reader.cursor.name),
                    help,
                ));
            }
            if start != next || !(0.0..=mesh.owners.len() as f64 - start).contains(&count) {
                return Err(reader.cursor.error(&format!(
                    "the faces of `{name}` do not follow on from those before, or run past the last"
                )));
            }
            next += count;
            mesh.patches
                .extend((is_plain && !CLOSED.contains(&kind)).then(|| (name, (start as u32..next as u32).collect())));
        }
        Ok(())
    })?;
    if exists(&format!("{folder}/cellZones")) {
        read("cellZones", &mut |reader| {
            for (name, zone) in named_dictionaries(reader)? {
                mesh.zones.push((name, zone_cells(&zone)?));
            }
            Ok(())
        })?;
    }
    Ok(mesh)
}

fn read_faces(reader: &mut Reader, mesh: &mut Polyhedra) -> Result<()> {
    if reader.class == "faceCompactList" {
        reader.labels(&mut mesh.face_ends)?;
        mesh.face_ends.drain(..mesh.face_ends.len().min(1));
        return reader.labels(&mut mesh.corners);
    }
    let face = |reader: &mut Reader, _| {
        reader.labels(&mut mesh.corners).map(|()| mesh.face_ends.push(mesh.corners.len() as u32))
    };
    reader.list(face).map(drop)
}

fn named_dictionaries(reader: &mut Reader) -> Result<Vec<(String, Dictionary)>> {
    let mut all = Vec::new();
    reader.list(|reader, _| {
        let name = reader.cursor.text()?;
        reader.cursor.expect(b'{')?;
        let path = format!("{}: {name}", reader.cursor.name);
        Dictionary::read(reader, &path, 1).map(|entries| all.push((name, entries)))
    })?;
    Ok(all)
}

fn zone_cells(zone: &Dictionary) -> Result<Vec<u32>> {
    let mut cells: Vec<u32> = match zone.get("cellLabels") {
        Some([.., Value::Field(labels)]) if labels.width == 1 && labels.count <= Some(MESH_BYTES / 8) => {
            (0..labels.count.unwrap_or(0)).map(|k| labels.at(k as usize)[0] as u32).collect()
        }
        Some([.., Value::List(labels)]) => {
            labels.iter().map(|label| if let Value::Number(cell) = label { *cell as u32 } else { u32::MAX }).collect()
        }
        Some([Value::Number(0.0)]) => Vec::new(),
        _ => return Err(zone.lacks("cellLabels", "a list")),
    };
    cells.sort_unstable();
    cells.dedup();
    Ok(cells)
}
