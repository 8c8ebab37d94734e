//! The centrifuge's part of the geopotential, `−ω² r² / 2`, which changes with its speed.

use alloc::vec::Vec;

use super::Problem;

/// What is at rest, and what each unit of `ω²` adds to it.
pub(super) struct Spin {
    /// The speed that the problem is set to, rad/s.
    speed: f64,
    /// For each row and ghost, its geopotential.
    geopotential: Vec<[f64; 2]>,
    /// For each connection, its drop in geopotential to the face and its head.
    connections: Vec<[[f64; 2]; 2]>,
}

impl Spin {
    /// Of a problem at rest, whose rows and ghosts are these cells.
    pub fn new(problem: &Problem, cells: &[usize]) -> Option<Self> {
        let centrifuge = problem.case.centrifuge.as_ref()?;
        let (axis, inner) = (centrifuge.axis, centrifuge.inner_radius);
        let radius = |row: usize| inner + problem.mesh.centre(cells[row])[axis] - problem.mesh.bounds()[0][axis];
        let drop = |from: f64, to: f64| 0.5 * (to - from) * (to + from);
        let bath = problem.medium.fluids[centrifuge.bath].density.rho0;
        let of_connection = |connection: &super::Connection| {
            let (centre, face) = (radius(connection.row), radius(connection.row) + connection.offset[axis]);
            [[connection.geopotential_drop, drop(centre, face)], [connection.head, bath * drop(inner, face)]]
        };
        Some(Self {
            speed: 0.0,
            geopotential: problem
                .medium
                .geopotential
                .iter()
                .enumerate()
                .map(|(row, &rest)| [rest, -drop(inner, radius(row))])
                .collect(),
            connections: problem.connections.iter().map(of_connection).collect(),
        })
    }
}

impl Problem {
    /// Sets the centrifuge, if there is one, to its speed during a step that starts at `time`.
    pub(super) fn spin_after(&mut self, time: f64) {
        let (Some(centrifuge), Some(spin)) = (&self.case.centrifuge, self.spin.as_mut()) else {
            return;
        };
        let speed = centrifuge.speed.after(time);
        if core::mem::replace(&mut spin.speed, speed) == speed {
            return;
        }
        let at_speed = |[rest, spun]: [f64; 2]| rest + speed * speed * spun;
        self.medium
            .geopotential
            .iter_mut()
            .zip(&spin.geopotential)
            .for_each(|(value, parts)| *value = at_speed(*parts));
        for (connection, parts) in self.connections.all.iter_mut().zip(&spin.connections) {
            [connection.geopotential_drop, connection.head] = parts.map(at_speed);
        }
    }

    /// A connection's head while nothing spins, Pa.
    pub(super) fn head_at_rest(&self, connection: &super::Connection) -> f64 {
        self.spin.as_ref().map_or(connection.head, |spin| spin.connections[connection.index][1][0])
    }
}
