//! From a file's elements to solids and their surfaces, with each solid numbered as a cell. All ranks call these together.

use std::mem::take;

use permeate_core::Parallelism;
use permeate_core::parallel::{Reduction, from_words, to_words};

use super::{Element, File, SHAPES, key};
use crate::{Result, fault};

const UNKNOWN: u32 = u32::MAX;

/// Gives the dimension that the cells have in the file.
pub fn make_solid(name: &str, file: &mut File, thickness: f64, parallel: &Parallelism) -> Result<usize> {
    parallel.agree(find_nodes(name, file, parallel))?;
    let dimension = [3, 2].into_iter().find(|&dimension| !file.used_sets[dimension].is_empty());
    let help = "mesh a volume with -3, or a plane with -2. Gmsh saves only what is in a physical group, so put the volume in one";
    let dimension = dimension.ok_or_else(|| fault(format!("{name} has no surface or volume elements"), help))?;
    file.elements.retain(|element| element.shape.dimension as usize >= dimension - 1);
    if dimension == 2 {
        extrude(file, thickness, parallel).ok_or_else(|| {
            fault(format!("{name} has no volume elements, and does not lie in a plane of the axes"), help)
        })?;
    }
    turn_right_handed(file, parallel);
    number_cells(&mut file.elements, parallel);
    Ok(dimension)
}

fn find_nodes(name: &str, file: &mut File, parallel: &Parallelism) -> Result<()> {
    let (mut known, tags) = (take(&mut file.point_of_tag), take(&mut file.node_tags));
    // Of two nodes with one tag, the later counts.
    known.sort_unstable_by_key(|&(tag, point)| (tag, !point));
    known.dedup_by_key(|&mut (tag, _)| tag);
    let ranks = parallel.communicator().size() as i64;
    let point_of = |words| {
        let tag = from_words(words) as i64;
        // Tags mostly run on without a gap.
        let guess = known.first().and_then(|first| known.get((tag.wrapping_sub(first.0) / ranks) as usize));
        let searched = || known.get(known.partition_point(|entry| entry.0 < tag)).filter(|entry| entry.0 == tag);
        [guess.filter(|entry| entry.0 == tag).or_else(searched).map_or(UNKNOWN, |entry| entry.1)]
    };
    let points = parallel.ask(tags.iter().map(|&tag| to_words(tag as u64)), point_of);
    let mut found = tags.iter().zip(points);
    for element in &mut file.elements {
        for (node, (tag, [point])) in element.nodes[..element.shape.nodes].iter_mut().zip(&mut found) {
            *node = Some(point).filter(|&point| point != UNKNOWN).ok_or_else(|| {
                let message = format!("in {name}, element {} has the unknown node {tag}", element.tag);
                fault(message, "if the file is damaged or cut short, export it again")
            })?;
        }
    }
    Ok(())
}

/// Makes a plane mesh one layer of prisms, and its lines their sides.
fn extrude(file: &mut File, thickness: f64, parallel: &Parallelism) -> Option<()> {
    let used: Vec<u32> = file.elements.iter().flat_map(Element::nodes).copied().collect();
    let places = parallel.fetch_points(&file.points, &used);
    let mut reaches = [0, 1, 2]
        .map(|axis| [1.0, -1.0].map(|sign| places.iter().map(|place| sign * place[axis]).fold(f64::MIN, f64::max)));
    parallel.communicator().all_reduce(reaches.as_flattened_mut(), Reduction::Max);
    let extents = reaches.map(|[high, negated_low]| high + negated_low);
    let normal = [2, 1, 0].into_iter().find(|&axis| extents[axis] <= 1e-9 * extents.iter().sum::<f64>())?;

    // With equally many on each rank, a point and the one above it are on the same.
    let ranks = parallel.communicator().size();
    let each = file.all_points.div_ceil(ranks);
    file.points.resize(each, file.points.first().copied().unwrap_or_default());
    file.points.extend_from_within(..);
    file.points[each..].iter_mut().for_each(|point| point[normal] += thickness);
    for element in &mut file.elements {
        let base = element.nodes().to_vec();
        element.shape = SHAPES
            .iter()
            .find(|shape| shape.nodes == 2 * base.len() && shape.dimension == element.shape.dimension + 1)?;
        element.nodes =
            std::array::from_fn(|k| base[k % base.len()] + if k < base.len() { 0 } else { (each * ranks) as u32 });
    }
    Some(())
}

/// Mirrors the numbering of each solid that has a negative volume. One that is folded over its neighbours then overlaps them.
fn turn_right_handed(file: &mut File, parallel: &Parallelism) {
    let used: Vec<u32> = file.elements.iter().flat_map(Element::nodes).copied().collect();
    let places = parallel.fetch_points(&file.points, &used);
    let mut rest = &places[..];
    for element in &mut file.elements {
        let count = element.shape.nodes;
        let places = rest.split_off(..count).unwrap_or_default();
        let edge = |node: usize| [0, 1, 2].map(|axis| places[node][axis] - places[0][axis]);
        let triangles =
            element.shape.faces.iter().flat_map(|face| face[1..].windows(2).map(|pair| [face[0], pair[0], pair[1]]));
        let determinant = |[a, b, c]: [[f64; 3]; 3]| {
            (0..3).map(|k| a[k] * (b[(k + 1) % 3] * c[(k + 2) % 3] - b[(k + 2) % 3] * c[(k + 1) % 3])).sum::<f64>()
        };
        if triangles.map(|corners| determinant(corners.map(edge))).sum::<f64>() < 0.0 {
            let (base, top) = element.nodes[..count].split_at_mut(if count < 6 { count - 1 } else { count / 2 });
            base.reverse();
            top.reverse();
        }
    }
}

/// A solid that comes again, anywhere in the file, is the same cell. Solids are left first and sorted, each before its repeats.
fn number_cells(elements: &mut [Element], parallel: &Parallelism) {
    let is_solid = |element: &Element| element.shape.dimension == 3;
    // Repeats are rare, so only the solids whose hashes are alike are compared.
    let mix = |&node: &u32| {
        (u64::from(node) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29).wrapping_mul(0xbf58_476d_1ce4_e5b9)
    };
    let hash = |solid: &Element| solid.nodes().iter().map(mix).fold(0, u64::wrapping_add) & !u64::from(u32::MAX);
    let solids = elements.iter().zip(0..).filter(|(element, _)| is_solid(element));
    let mut hashed: Vec<u64> = solids.map(|(solid, place)| hash(solid) | place).collect();
    hashed.sort_unstable();
    let mut skipped = Vec::new();
    for suspects in hashed.chunk_by(|a, b| a >> 32 == b >> 32).filter(|suspects| suspects.len() > 1) {
        let keyed = |&hashed: &u64| (key::<8>(elements[hashed as u32 as usize].nodes()), hashed as u32 as usize);
        let mut suspects: Vec<_> = suspects.iter().map(keyed).collect();
        suspects.sort_unstable();
        for alike in suspects.chunk_by(|a, b| a.0 == b.0) {
            let first = elements[alike[0].1].number;
            let numbers = alike.iter().map(|&(_, place)| std::mem::replace(&mut elements[place].number, first));
            skipped.extend(numbers.filter(|&number| number != first).map(u64::from));
        }
    }
    let mut skipped = parallel.communicator().all_gather(&skipped);
    skipped.sort_unstable();
    skipped.dedup();
    for solid in elements.iter_mut().filter(|element| is_solid(element)) {
        solid.number -= skipped.partition_point(|&number| number < solid.number.into()) as u32;
    }
    // Files list surfaces first, and the rest mostly in order.
    let surfaces = elements.iter().take_while(|element| !is_solid(element)).count();
    elements.rotate_left(surfaces);
    elements.sort_by_key(|element| (!is_solid(element), element.number));
}
