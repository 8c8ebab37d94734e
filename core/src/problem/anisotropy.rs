//! Warns where anisotropic rock distorts tetrahedra.
//!
//! Flow sees a cell as it would be if the rock were stretched until it is isotropic. An even tetrahedron is then a needle
//! or a sliver, on which neither the non-orthogonal correction nor Peaceman's index is accurate.

use alloc::{format, vec::Vec};

use super::transmissibility::conormal;
use super::{Problem, WellLayout};
use crate::case::{Bore, Completion};
use crate::mesh::{cross, dot, plus_scaled};
use crate::{Error, IN_PAGE};

/// That of an even tetrahedron where one permeability is about a thirtieth of the others, and a fifth.
const DISTORTION_FOR_FLOW: f64 = 2.0;
const DISTORTION_FOR_WELLS: f64 = 1.2;
/// Of the cells, or of a well's.
const NOTABLE_SHARE: f64 = 0.1;
const HELP: &str =
    "use hexahedra or prisms that follow the layers, or tetrahedra flattened by the square root of kv/kh";

/// All ranks call it together, and get the same list.
pub(super) fn warnings(problem: &Problem) -> Vec<Error> {
    if IN_PAGE || problem.mesh.polyhedra().is_none() {
        return Vec::new();
    }
    let share = distorted_share(problem, 0..problem.rows(), DISTORTION_FOR_FLOW);
    let of_mesh = (share > NOTABLE_SHARE).then(|| {
        let message = format!(
            "{:.0} % of the cells are tetrahedra in strongly anisotropic rock: flow across its layers can be tens of \
             percent too high, and in uneven rock pressures can overshoot or the run can fail",
            100.0 * share
        );
        problem.case.mesh.place.error(message).with_help(HELP)
    });
    of_mesh.into_iter().chain(problem.wells().iter().filter_map(|layout| of_well(problem, layout))).collect()
}

fn of_well(problem: &Problem, layout: &WellLayout) -> Option<Error> {
    let forcing = &problem.case.forcings[layout.forcing];
    let completion = &forcing.well()?.completion;
    // An upright well draws along the layers only.
    if matches!(completion, Completion::AlongZ(..))
        || completion.bores().iter().all(|bore| matches!(bore, Bore::Given(_)))
    {
        return None;
    }
    let rows = problem.connections.iter().filter(|each| each.forcing == layout.forcing).map(|each| each.row);
    (distorted_share(problem, rows, DISTORTION_FOR_WELLS) > NOTABLE_SHARE).then(|| {
        let message = format!(
            "`{}` lies in tetrahedra of anisotropic rock: where it runs along the layers, it can flow a quarter too \
             freely or more",
            forcing.key
        );
        forcing.place.error(message).with_help(format!("{HELP}; or give the well an `index`"))
    })
}

fn distorted_share(problem: &Problem, rows: impl Iterator<Item = usize>, limit: f64) -> f64 {
    let is_distorted = |row: usize| distortion(problem, problem.cell_of[row] as usize) > limit;
    let counts = rows.fold([0.0; 2], |[distorted, all], row| [distorted + f64::from(is_distorted(row)), all + 1.0]);
    let [distorted, all] = problem.parallel.sum(counts);
    distorted / all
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
