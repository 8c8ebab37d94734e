//! From elements to cells and the faces between them.

use std::collections::{BTreeMap, HashMap};

use permeate_core::Polyhedra;

use super::{Element, File, SHAPES};
use crate::{Result, fault};

struct Face {
    corners: Vec<u32>,
    owner: u32,
    neighbour: Option<u32>,
}

/// The same for any order of the nodes.
fn key<const N: usize>(nodes: &[u32]) -> [u32; N] {
    let mut key = std::array::from_fn(|k| nodes.get(k).copied().unwrap_or(u32::MAX));
    key.sort_unstable();
    key
}

pub fn connect(name: &str, mut file: File, thickness: f64) -> Result<Polyhedra> {
    let dimension =
        file.elements.iter().map(|element| element.shape.dimension).max().filter(|&dimension| dimension >= 2);
    let help = "mesh it with -2 or -3. Gmsh saves only what is in a physical group, so put the volume in one";
    let dimension = dimension.ok_or_else(|| fault(format!("{name} has no surface or volume elements"), help))?;
    file.elements.retain(|element| element.shape.dimension >= dimension - 1);
    if dimension == 2 {
        extrude(&mut file, thickness).ok_or_else(|| {
            fault(format!("{name} has no volume elements, and does not lie in a plane of the axes"), help)
        })?;
    }
    let mut patches = BTreeMap::<i64, Vec<u32>>::new();
    let mut zones = BTreeMap::<i64, Vec<u32>>::new();
    let mut faces = Vec::<Face>::new();
    let mut face_of = HashMap::<[u32; 4], usize>::new();
    let mut cell_of = HashMap::<[u32; 8], u32>::new();
    for element in file.elements.iter().filter(|element| element.shape.dimension == 3) {
        // Version 2 repeats an element for each group that it is in.
        let next = cell_of.len() as u32;
        let cell = *cell_of.entry(key(element.nodes())).or_insert(next);
        file.group_sets[element.groups].iter().for_each(|&group| zones.entry(group).or_default().push(cell));
        for corners in element
            .shape
            .faces
            .iter()
            .filter(|_| cell == next)
            .map(|face| face.iter().map(|&k| element.nodes[k]).collect::<Vec<_>>())
        {
            let index = *face_of.entry(key(&corners)).or_insert(faces.len());
            let Some(face) = faces.get_mut(index) else {
                faces.push(Face { corners, owner: cell, neighbour: None });
                continue;
            };
            // Two sound cells run round their common face in opposite ways.
            let start = face.corners.iter().position(|&corner| corner == corners[1]).unwrap_or(0);
            if face.neighbour.replace(cell).is_some() || face.corners[(start + 1) % face.corners.len()] != corners[0] {
                let message = format!(
                    "in {name}, element {} (cell {cell}) or its neighbour, cell {}, is inverted: they overlap",
                    element.tag, face.owner
                );
                return Err(fault(message, "mend it in the mesher, and export it again"));
            }
        }
    }

    let mut order: Vec<usize> = (0..faces.len()).collect();
    order.sort_by_key(|&index| faces[index].neighbour.is_none());
    let mut mesh = Polyhedra::default();
    let mut number_of = vec![0; faces.len()];
    for (number, &index) in (0..).zip(&order) {
        number_of[index] = number;
        mesh.corners.extend(&faces[index].corners);
        mesh.face_ends.push(mesh.corners.len() as u32);
        mesh.owners.push(faces[index].owner);
        mesh.neighbours.extend(faces[index].neighbour);
    }
    for element in file.elements.iter().filter(|element| element.shape.dimension == 2) {
        let on_boundary = face_of
            .get(&key(element.nodes()))
            .filter(|&&index| faces[index].neighbour.is_none())
            .map(|&index| number_of[index]);
        file.group_sets[element.groups].iter().for_each(|&group| patches.entry(group).or_default().extend(on_boundary));
    }
    let named = |sets: BTreeMap<i64, Vec<u32>>, dimension: i64| {
        let name = |(tag, mut members): (i64, Vec<u32>)| {
            members.sort_unstable();
            members.dedup();
            (file.group_names.get(&(dimension, tag)).cloned().unwrap_or_else(|| tag.to_string()), members)
        };
        sets.into_iter().map(name).collect()
    };
    mesh.patches = named(patches, dimension - 1);
    mesh.zones = named(zones, dimension);
    mesh.points = file.points;
    Ok(mesh)
}

/// Makes a plane mesh one layer of prisms, and its lines their sides.
fn extrude(file: &mut File, thickness: f64) -> Option<()> {
    let used = || file.elements.iter().flat_map(Element::nodes).map(|&node| file.points[node as usize]);
    let extents = [0, 1, 2].map(|axis| {
        used().map(|point| point[axis]).fold(f64::MIN, f64::max)
            - used().map(|point| point[axis]).fold(f64::MAX, f64::min)
    });
    let normal = [2, 1, 0].into_iter().find(|&axis| extents[axis] <= 1e-9 * extents.iter().sum::<f64>())?;
    let count = file.points.len();
    let [u, v] = [(normal + 1) % 3, (normal + 2) % 3];
    file.points.extend_from_within(..);
    file.points[count..].iter_mut().for_each(|point| point[normal] += thickness);
    for element in &mut file.elements {
        let mut base = element.nodes().to_vec();
        let point = |k: usize| {
            [u, v].map(|axis| file.points[base[k % base.len()] as usize][axis] - file.points[base[0] as usize][axis])
        };
        if (1..base.len()).map(|k| point(k)[0] * point(k + 1)[1] - point(k)[1] * point(k + 1)[0]).sum::<f64>() < 0.0 {
            base.reverse();
        }
        element.shape = SHAPES
            .iter()
            .find(|shape| shape.nodes == 2 * base.len() && shape.dimension == element.shape.dimension + 1)?;
        element.nodes = std::array::from_fn(|k| base[k % base.len()] + if k < base.len() { 0 } else { count as u32 });
    }
    Some(())
}
