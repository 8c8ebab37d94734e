//! A polyMesh folder.

use permeate_core::{DealtMesh, Parallelism, Polyhedra};

use super::lists::{PUNCTUATION, Reader};
use super::{Dictionary, dictionary};
use crate::cursor::Cursor;
use crate::source::{Open, Source};
use crate::{Result, fault};
use permeate_core::parallel::Hand;

/// A type with one of these in its name, or a patch with one in a key, is joined to other faces.
/// OpenFOAM takes any type that it does not know for a plain patch.
const COUPLED: &str = "cyclic processor mapped overset ggi coupl mixingplane conformal immersed neighb shadow";
/// Nothing crosses these, so a case cannot open them.
const CLOSED: [&str; 4] = ["empty", "symmetry", "symmetryPlane", "wedge"];

/// Reads a polyMesh folder, or that of a case folder.
///
/// # Errors
/// If a file is missing or damaged, or a patch is of a type that is not supported.
pub fn read_mesh(files: &dyn Open, folder: &str) -> Result<Polyhedra> {
    read_share(files, folder, Hand::ALL)
}

/// Reads a polyMesh on all ranks together.
pub(crate) fn deal_mesh(files: &dyn Open, folder: &str, parallel: &Parallelism) -> Result<DealtMesh> {
    let hand = Hand::of(parallel);
    let polyhedra = parallel.agree(read_share(files, folder, hand))?;
    let order = (0..polyhedra.face_ends.len()).map(|place| hand.item(place) as u64).collect();
    Ok(DealtMesh { polyhedra, order, parallel: parallel.clone() })
}

/// Reads a list of labels, and keeps the hand's. Gives how many come before any padding.
fn deal_labels(reader: &mut Reader, hand: Hand, kept: &mut Vec<u32>) -> Result<usize> {
    let (mut count, mut unpadded) = (0, 0);
    reader.labels(|label| {
        kept.extend(hand.gets(count).then_some(label));
        count += 1;
        unpadded = if label == u32::MAX { unpadded } else { count };
    })?;
    kept.truncate(hand.count(unpadded));
    kept.shrink_to_fit();
    Ok(unpadded)
}

fn read_share(files: &dyn Open, folder: &str, hand: Hand) -> Result<Polyhedra> {
    let exists = |path: &str| Source::open(files, path).is_ok();
    let within =
        ["", "/polyMesh", "/constant/polyMesh"].map(|below| format!("{}{below}", folder.trim_end_matches('/')));
    let folder = within.iter().find(|folder| exists(&format!("{folder}/points"))).unwrap_or(&within[0]);
    let read = |file: &str, parse: &mut dyn FnMut(&mut Reader) -> Result<()>| {
        let path = format!("{folder}/{file}");
        let stream = Source::open(files, &path)?.mesh_stream(hand.ranks);
        let mut reader = dictionary::after_header(Cursor::streaming(&path, stream, PUNCTUATION))?;
        parse(&mut reader).and_then(|()| reader.cursor.finish())
    };

    let mut mesh = Polyhedra::default();
    read("points", &mut |reader| {
        let (mut point, mut count) = ([0.0; 3], 0);
        let take = |coordinate| {
            point[count % 3] = coordinate;
            mesh.points.extend((count % 3 == 2 && hand.gets(count / 3)).then_some(point));
            count += 1;
        };
        reader.scalars(3, take).map(drop)
    })?;
    read("faces", &mut |reader| read_faces(reader, hand, &mut mesh))?;
    let (mut faces, mut inner_faces) = (0, 0);
    read("owner", &mut |reader| deal_labels(reader, hand, &mut mesh.owners).map(|count| faces = count))?;
    read("neighbour", &mut |reader| deal_labels(reader, hand, &mut mesh.neighbours).map(|count| inner_faces = count))?;
    // foam-extend may keep retired faces after the live ones.
    mesh.face_ends.truncate(mesh.owners.len());

    read("boundary", &mut |reader| {
        let mut next = inner_faces as f64;
        for (name, patch) in named_dictionaries(reader)? {
            let kind = patch.word("type")?;
            let start = patch.number("startFace")?;
            let count = patch.number("nFaces")?;
            let mut words = patch.entries.iter().map(|(key, _)| key.as_str()).chain([kind]).map(str::to_lowercase);
            let is_plain = ["patch", "wall"].contains(&kind)
                || !words.any(|word| COUPLED.split(' ').any(|sign| word.contains(sign)));
            if !is_plain && count > 0.0 {
                let message =
                    format!("the patch `{name}` in {} is of type `{kind}`, which is not supported", reader.cursor.name);
                return Err(match kind {
                    "processor" => fault(message, "use the whole mesh, from reconstructParMesh"),
                    _ => fault(message, "if nothing need cross it, change its type to `patch`"),
                });
            }
            if start != next || !(0.0..=faces as f64 - start).contains(&count) {
                return Err(reader.cursor.error(&format!(
                    "the faces of `{name}` do not follow on from those before, or run past the last"
                )));
            }
            next += count;
            let own = |faces: f64| hand.count(faces as usize) as u32;
            mesh.patches
                .extend((is_plain && !CLOSED.contains(&kind)).then(|| (name, (own(start)..own(next)).collect())));
        }
        Ok(())
    })?;
    if exists(&format!("{folder}/cellZones")) {
        read("cellZones", &mut |reader| {
            reader.list(|reader, _| read_zone(reader, hand).map(|zone| mesh.zones.push(zone))).map(drop)
        })?;
    }
    Ok(mesh)
}

fn read_faces(reader: &mut Reader, hand: Hand, mesh: &mut Polyhedra) -> Result<()> {
    let mut count = 0;
    if reader.class != "faceCompactList" {
        let face = |reader: &mut Reader, _| {
            let is_own = hand.gets(count);
            count += 1;
            reader.labels(|corner| mesh.corners.extend(is_own.then_some(corner)))?;
            mesh.face_ends.extend(is_own.then_some(mesh.corners.len() as u32));
            Ok(())
        };
        return reader.list(face).map(drop);
    }
    // Where each face starts among all the corners, and then those.
    let (mut own, mut start) = (Vec::new(), 0);
    reader.labels(|end| {
        own.extend((count > 0 && hand.gets(count - 1)).then_some(start..end));
        (start, count) = (if count > 0 { end } else { 0 }, count + 1);
    })?;
    mesh.face_ends.extend(own.iter().scan(0_u32, |end, corners| {
        *end = end.saturating_add(corners.len() as u32);
        Some(*end)
    }));
    let (mut wanted, mut place) = (own.into_iter().flatten().peekable(), 0);
    reader.labels(|corner| {
        mesh.corners.extend(wanted.next_if_eq(&place).map(|_| corner));
        place = place.saturating_add(1);
    })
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

/// Its name, and the hand's share of its cells.
fn read_zone(reader: &mut Reader, hand: Hand) -> Result<(String, Vec<u32>)> {
    let name = reader.cursor.text()?;
    let (path, mut cells) = (format!("{}: {name}", reader.cursor.name), None);
    reader.cursor.expect(b'{')?;
    while !reader.cursor.eat(b'}') {
        if reader.cursor.eat_word(b"cellLabels") {
            reader.cursor.eat_word(b"List<label>");
            let own: &mut Vec<u32> = cells.insert(Vec::new());
            reader.labels(|cell| own.extend(hand.gets(cell as usize).then_some(cell)))?;
        } else {
            dictionary::value(reader, &path, 1)?;
        }
    }
    let mut cells = cells.ok_or_else(|| fault(format!("{path} lacks `cellLabels`, a list"), "export it again"))?;
    cells.sort_unstable();
    cells.dedup();
    Ok((name, cells))
}
