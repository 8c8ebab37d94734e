//! Refuses tetrahedra that anisotropic rock distorts.
//!
//! Flow sees a cell as it would be if the rock were stretched until it is isotropic. An even tetrahedron is then a needle
//! or a sliver, on which neither the non-orthogonal correction nor Peaceman's index is accurate.

use alloc::format;

use super::Problem;
use super::transmissibility::conormal;
use crate::Error;
use crate::case::Forcing;
use crate::mesh::{cross, dot, length, plus_scaled};

/// The distortion of an even tetrahedron where one permeability is about a thirtieth of the others, and a fifth.
const DISTORTION_FOR_FLOW: f64 = 2.0;
const DISTORTION_FOR_WELLS: f64 = 1.2;
/// Of the cells, or of a well's.
const NOTABLE_FRACTION: f64 = 0.1;
const HELP: &str =
    "use hexahedra or prisms that follow the layers, or tetrahedra flattened by the square root of kv/kh";

/// All ranks call it together.
pub(super) fn check(problem: &Problem) -> Result<(), Error> {
    let cells = problem.cell_of.iter().map(|&cell| distortion(problem, cell as usize) > DISTORTION_FOR_FLOW);
    let Some(fraction) = notable_fraction(problem, cells) else { return Ok(()) };
    let message = format!(
        "{:.0} % of the cells are tetrahedra in strongly anisotropic rock, where flow across the layers can be tens of \
         percent too high",
        100.0 * fraction
    );
    Err(problem
        .case
        .mesh
        .place
        .error(message)
        .with_help(format!("{HELP}; to run it as it is, add allow_distortion = true")))
}

/// From each cell that has Peaceman's index, and the well's length in it along each axis. All ranks call it together.
pub(super) fn check_well(
    problem: &Problem,
    well: &Forcing,
    cells: impl Iterator<Item = (usize, [f64; 3])>,
) -> Result<(), Error> {
    // A well draws along the two axes across it, and is sound if they are alike.
    let draws_evenly = |cell: usize, lengths: [f64; 3]| {
        let k = problem.rock.permeability(cell);
        let is_even_around =
            |axis: usize| lengths[axis] > 0.99 * length(lengths) && k[(axis + 1) % 3] == k[(axis + 2) % 3];
        (0..3).any(is_even_around)
    };
    let is_distorted =
        |(cell, lengths)| !draws_evenly(cell, lengths) && distortion(problem, cell) > DISTORTION_FOR_WELLS;
    if notable_fraction(problem, cells.map(is_distorted)).is_none() {
        return Ok(());
    }
    let message = format!(
        "`{}` lies in tetrahedra of anisotropic rock, where Peaceman's index lets it flow a quarter too freely or more",
        well.key
    );
    Err(well.place.error(message).with_help(format!("{HELP}; or give the well an `index`")))
}

/// Of those on all ranks that are distorted, unless the case allows them.
fn notable_fraction(problem: &Problem, are_distorted: impl Iterator<Item = bool>) -> Option<f64> {
    if problem.mesh.polyhedra().is_none() || problem.case.mesh.allows_distortion {
        return None;
    }
    let counts = are_distorted.fold([0.0; 2], |[distorted, all], each| [distorted + f64::from(each), all + 1.0]);
    let [distorted, all] = problem.parallel.sum(counts);
    Some(distorted / all).filter(|&fraction| fraction > NOTABLE_FRACTION)
}

/// How many times as uneven a tetrahedron is made by the rock's anisotropy. It is 1 for any other cell.
fn distortion(problem: &Problem, cell: usize) -> f64 {
    let Problem { mesh, rock, .. } = problem;
    let [x, y, z] = rock.permeability(cell);
    if (x == y && y == z && rock.off_diagonal(cell).is_none()) || mesh.sides(cell).count() != 4 {
        return 1.0;
    }
    // The arithmetic over the geometric mean of the eigenvalues of `Σ (K a) aᵀ`, over the faces' area vectors `a`.
    let unevenness = |times_tensor: &dyn Fn([f64; 3]) -> [f64; 3]| {
        let [a, b, c] = mesh.sides(cell).fold([[0.0; 3]; 3], |sum, side| {
            core::array::from_fn(|k| plus_scaled(sum[k], side.area[k], times_tensor(side.area)))
        });
        (a[0] + b[1] + c[2]) / 3.0 / libm::cbrt(dot(a, cross(b, c)).abs())
    };
    unevenness(&|area| conormal(rock, cell, area)) / unevenness(&|area| area)
}
