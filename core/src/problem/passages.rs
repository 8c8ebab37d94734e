//! The shapes of the faces that conduct, for diffusion and dispersion. The flow itself needs only their transmissibilities.

use alloc::vec::Vec;
use itertools::izip;

use super::transmissibility::transmissibility;
use super::{INACTIVE, Problem};
use crate::Parallelism;
use crate::linear::Graph;
use crate::mesh::{Beyond, dot, length, minus};

/// A face or a link of a part.
pub(crate) struct Passage {
    /// The first is the part's. The second may be any row, or a ghost.
    pub rows: [u32; 2],
    /// In m².
    pub area: f64,
    /// From the first row to the second.
    pub normal: [f64; 3],
    /// From each row's centre to the face's, m.
    pub offsets: [[f64; 3]; 2],
    /// The length of each half, m. Over the area, it is that half's resistance.
    pub lengths: [f64; 2],
}

pub(crate) struct Passages {
    /// For each part: its faces, then its links.
    pub of_parts: Vec<Vec<Passage>>,
    /// Each row's and ghost's.
    pub porosity: Vec<f64>,
    /// Each row's bulk volume, m³.
    pub volumes: Vec<f64>,
}

impl Passage {
    pub fn rows(&self) -> [usize; 2] {
        self.rows.map(|row| row as usize)
    }

    /// From the first row's centre to the second's, m.
    pub fn way(&self) -> [f64; 3] {
        minus(self.offsets[0], self.offsets[1])
    }

    /// The fraction of the way to the face, from the row that this rate leaves.
    pub fn reach(&self, rate: f64) -> f64 {
        self.lengths[usize::from(rate < 0.0)] / (self.lengths[0] + self.lengths[1])
    }
}

impl Passages {
    /// All ranks call it together.
    pub(super) fn new(problem: &Problem) -> Self {
        let (graph, cells) = (&problem.domain.graph, problem.cell_of.iter().map(|&cell| cell as usize));
        let of_parts = problem.parallel.map(graph.parts.iter(), |part| {
            let (mut faces, mut links) = (Vec::new(), Vec::new());
            for (i, row) in part.rows.clone().enumerate() {
                let mut own = of_row(problem, row);
                // Two cells may share several faces, which come in the same order here as in the graph.
                let mut take = |other: u32| own.iter().position(|each| each.rows[1] == other).map(|k| own.remove(k));
                faces.extend(
                    part.neighbours()[part.faces_of(i)].iter().filter_map(|j| take(part.rows.start as u32 + j)),
                );
                let outer = part.links[links.len()..].iter().take_while(|link| link.row as usize == i);
                links.extend(outer.filter_map(|link| take(link.column)));
            }
            faces.append(&mut links);
            faces
        });
        let mut porosity: Vec<f64> = cells.clone().map(|cell| problem.rock.porosity(cell)).collect();
        graph.halo.extend(&problem.parallel, 1, &mut porosity);
        Self { of_parts, porosity, volumes: cells.map(|cell| problem.mesh.volume(cell)).collect() }
    }

    /// Has `add` add to a row's value what each of its passages gives. It is told the passage's part and number, and
    /// which end the row is at. The ghosts' values stay as they are.
    pub fn add_to_rows<T: Send>(
        &self,
        graph: &Graph,
        parallel: &Parallelism,
        values: &mut [T],
        add: impl Fn(&mut T, [usize; 2], usize) + Sync,
    ) {
        parallel.for_each(
            izip!(0.., &graph.parts, &self.of_parts, graph.split(values)),
            |(index, part, passages, values)| {
                for (number, passage) in passages.iter().enumerate() {
                    for (end, row) in passage.rows().into_iter().enumerate() {
                        if let Some(value) = values.get_mut(row.wrapping_sub(part.rows.start)) {
                            add(value, [index, number], end);
                        }
                    }
                }
            },
        );
    }
}

/// All that lead out of a row.
fn of_row(Problem { mesh, rock, row_of, cell_of, .. }: &Problem, row: usize) -> Vec<Passage> {
    let cell = cell_of[row] as usize;
    let of_sides = mesh.sides(cell).filter_map(|side| {
        let Beyond::Cell(other, offset) = side.beyond else { return None };
        let (area, offsets) = (length(side.area), [side.offset, offset]);
        let normal = side.area.map(|component| component / area);
        let lengths = [0, 1].map(|end| dot(normal, offsets[end]).abs() * side.lengthening[end]);
        (row_of[other] != INACTIVE && transmissibility(rock, cell, &side) > 0.0).then_some(Passage {
            rows: [row as u32, row_of[other]],
            area,
            normal,
            offsets,
            lengths,
        })
    });
    // A given transmissibility stands for a straight tube of the two cells' rock.
    let of_tubes = mesh.given_connections(cell).map(|(other, transmissibility)| {
        let way = minus(mesh.centre(other), mesh.centre(cell));
        let half = (0.5 * length(way)).max(1e-3 * libm::cbrt(mesh.volume(cell).min(mesh.volume(other))));
        let resistance = |cell: usize| 3.0 * half / rock.effective_permeability(cell).iter().sum::<f64>();
        Passage {
            rows: [row as u32, row_of[other]],
            area: transmissibility * (resistance(cell) + resistance(other)),
            normal: way.map(|component| 0.5 * component / half),
            offsets: [0.5, -0.5].map(|fraction| way.map(|component| fraction * component)),
            lengths: [half; 2],
        }
    });
    of_sides.chain(of_tubes).collect()
}
