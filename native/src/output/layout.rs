//! `layout.json`: what a program needs to make sense of a run's numbers.

use permeate_core::Simulation;
use serde_json::{Map, Value, json};

pub fn layout(simulation: &Simulation) -> Value {
    let (case, mesh) = (simulation.case(), simulation.mesh());
    let grid = mesh.rows_of_layer().map(|rows| {
        let rows: Vec<[u32; 2]> = rows.into_iter().map(|row| [row.start, row.end]).collect();
        let edges = [0, 1, 2].map(|axis| mesh.edges(axis));
        json!({ "edges": edges, "rows": rows })
    });
    let fields: Map<_, _> = simulation.fields().into_iter().map(|field| (field.name, field.unit.into())).collect();
    let units = simulation.history_units().into_iter().map(Value::from);
    let history: Map<_, _> = simulation.history_columns().into_iter().zip(units).collect();
    json!({
        "format": 1,
        "phases": case.phases().collect::<Vec<_>>(),
        "wells": case.wells().collect::<Vec<_>>(),
        "zones": simulation.zones().collect::<Vec<_>>(),
        "grid": grid,
        "units": { "fields": fields, "history": history },
    })
}
