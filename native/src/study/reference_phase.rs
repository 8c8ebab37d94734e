//! What eliminating the reference phase saves, and what the paper's linearisation costs.

use permeate_core::{Host, Simulation};

use super::sheet::{Sheet, Table, chart};
use super::{core_flood, finish};
use crate::failure::Failure;

const END: f64 = 3.0 * 3600.0;
/// Taken in turn, so that a machine's changes of pace fall on all alike.
const VARIANTS: [[&str; 2]; 4] = [
    ["solver.linearization=newton", "solver.eliminate_reference=true"],
    ["solver.linearization=newton", "solver.eliminate_reference=false"],
    ["solver.linearization=taylor", "solver.eliminate_reference=true"],
    ["solver.linearization=taylor", "solver.eliminate_reference=false"],
];
const COLUMNS: &[&str] = &[
    "across",
    "s, eliminated",
    "s, kept",
    "time ratio",
    "Newton, eliminated",
    "Newton, kept",
    "linear, eliminated",
    "linear, kept",
    "largest gap in Sw",
];

pub fn study(resolutions: &[u32], host: &Host) -> Result<Sheet, Failure> {
    let mut tables = [("newton", "Exact Newton"), ("taylor", "The paper's Taylor linearisation")]
        .map(|(name, caption)| Table { name, caption: caption.into(), columns: COLUMNS, rows: Vec::new() });
    for &across in resolutions {
        eprintln!("{across} voxels across");
        let run = |overrides: &[&str; 2]| {
            let mut simulation = Simulation::with_host(&core_flood(across, END, overrides)?, host)?;
            finish(&mut simulation, |_| ())
                .map(|()| (simulation.summary(), simulation.field("saturation_water").unwrap_or_default()))
        };
        let runs = VARIANTS.iter().map(run).collect::<Result<Vec<_>, Failure>>()?;
        for (table, [(eliminated, first), (kept, second)]) in tables.iter_mut().zip(runs.as_chunks().0) {
            let gap = [first, second]
                .iter()
                .flat_map(|water| water.iter().zip(&runs[0].1))
                .map(|(a, b)| (a - b).abs())
                .fold(0.0, f64::max);
            let counts = [
                eliminated.newton_iterations,
                kept.newton_iterations,
                eliminated.linear_iterations,
                kept.linear_iterations,
            ]
            .map(|count| count as f64);
            let times = [
                f64::from(across),
                eliminated.wall_seconds,
                kept.wall_seconds,
                eliminated.wall_seconds / kept.wall_seconds,
            ];
            table.rows.push([&times[..], &counts, &[gap]].concat());
        }
    }
    let both = |column: &str| vec![tables[0].line("Newton", 0, column), tables[1].line("Taylor", 1, column)];
    let charts = vec![
        chart(
            "Time with the reference phase eliminated, over time with it kept",
            ["voxels across", "ratio"],
            false,
            both("time ratio"),
        ),
        chart(
            "Nonlinear iterations, with it eliminated",
            ["voxels across", "iterations"],
            false,
            both("Newton, eliminated"),
        ),
    ];
    let notes = vec![
        "The core floods for 3 h, with blocks of 2 (the reference phase eliminated) and of 3 (kept).".into(),
        "The gap is from Newton's answer with blocks of 2. The steps differ where the iterations do.".into(),
    ];
    Ok(Sheet { title: "The reference phase and the linearisation", notes, tables: tables.into(), charts })
}
