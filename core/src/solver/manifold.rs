//! An inlet whose faces share one pressure, as behind a core holder's end plate.
//!
//! That pressure is whatever makes the faces take the given rate. It is eliminated, so each face's
//! share depends on every cell along the inlet: a term of rank one in the Jacobian.

use alloc::vec::Vec;

use super::assembly::{row_scale, weights};
use super::equations::{self, saturation_changes};
use super::flux::{Cell, densities};
use crate::lanes::Lanes;
use crate::linear::block::Vector;
use crate::mesh::dot;
use crate::problem::{Manifold, Port, Problem, Setting, State};

/// The pressure on a face with no flow through it: the highest in the cell, and the weight of what moves there.
pub(super) fn resting_pressure<const P: usize>(problem: &Problem, port: &Port, cell: &Cell<P>) -> (f64, usize) {
    let highest = (0..P).fold(P - 1, |best, a| if cell.capillary[a] < cell.capillary[best] { a } else { best });
    let density = (cell.mobility / cell.specific_volume).sum() / cell.mobility.sum().max(f64::MIN_POSITIVE);
    (cell.pressure - cell.capillary[highest] + density * dot(problem.case.gravity, port.offset), highest)
}

impl Manifold {
    /// A face's conductance, and the pressure that drives fluid in through it.
    fn drive<const P: usize>(&self, problem: &Problem, port: &Port, cell: &Cell<P>) -> (f64, f64) {
        let height = cell.height - dot(problem.case.gravity, port.offset);
        (
            port.transmissibility * cell.mobility.sum(),
            self.pressure - self.density * height - resting_pressure(problem, port, cell).0,
        )
    }

    /// A face's share of the rate. Nothing flows back into the plate.
    pub(super) fn share<const P: usize>(&self, problem: &Problem, port: &Port, cell: &Cell<P>) -> f64 {
        let (conductance, drive) = self.drive(problem, port, cell);
        conductance * drive.max(0.0) / self.intake
    }
}

/// Finds the pressure of each shared inlet. One with no rate, or nothing mobile along it, goes by area.
pub(super) fn settle<const P: usize>(problem: &Problem, settings: &mut [Setting], state: &State) {
    for (opening, setting) in
        settings.iter_mut().enumerate().filter(|&(opening, _)| problem.case.openings[opening].shares_pressure)
    {
        let (Setting::Injection(rates) | Setting::Manifold(rates, _)) = *setting else { continue };
        let ports = problem.ports.iter().filter(|port| port.opening == opening);
        let faces: Vec<(&Port, Cell<P>)> = ports.map(|port| (port, Cell::new(problem, state, port.row))).collect();
        let [mut volumes, mut masses, mut given_volumes, mut given_masses] = [Lanes::<P>::ZERO; 4];
        for ((port, cell), a) in faces.iter().flat_map(|face| (0..P).map(move |a| (face, a))) {
            let (volume, mass) = problem.injection(port, rates[a]);
            (given_volumes[a], given_masses[a]) = (given_volumes[a] + volume, given_masses[a] + mass);
            (volumes[a], masses[a]) = (
                volumes[a] + volume + mass * cell.specific_volume[a],
                masses[a] + mass + volume / cell.specific_volume[a],
            );
        }
        let ([rate, mass], totals) = (
            problem.parallel.sum([volumes.sum(), masses.sum()]),
            [given_volumes, given_masses].map(|all| problem.parallel.sum(all.0)),
        );
        let totals = core::array::from_fn(|a| if a < P { (totals[0][a], totals[1][a]) } else { (0.0, 0.0) });
        let mut manifold =
            Manifold { pressure: 0.0, density: mass / rate, conductance: f64::INFINITY, intake: rate, totals };

        // Each round drops the faces that would flow back, until none does.
        for round in 0.. {
            let drives = faces
                .iter()
                .map(|(port, cell)| manifold.drive(problem, port, cell))
                .filter(|&(_, drive)| round == 0 || drive > 0.0);
            let [conductance, intake] = problem
                .parallel
                .sum(drives.fold([0.0; 2], |[sum, intake], (each, drive)| [sum + each, intake + each * drive]));
            let settled = round > 0 && conductance >= manifold.conductance;
            (manifold.conductance, manifold.intake) = (conductance, intake);
            if settled || !conductance.is_normal() || rate == 0.0 {
                break;
            }
            manifold.pressure += (rate - intake) / conductance;
        }
        *setting = if rate > 0.0 && manifold.intake > 0.0 {
            Setting::Manifold(rates, manifold)
        } else {
            Setting::Injection(rates)
        };
    }
}

/// One open face's part in Newton's system.
pub(super) struct Intake<const N: usize> {
    pub row: usize,
    port: usize,
    opening: usize,
    /// What the whole rate adds to this row's equations.
    pub load: Vector<N>,
    /// How the face's share changes with the row's unknowns, if the plate's pressure holds.
    pub slope: Vector<N>,
    /// Its share in the linear model, less that in the residual. Zero once the open faces are known.
    pub excess: f64,
    /// Its part of what the other faces turn away.
    portion: f64,
}

/// Linearises about the faces that the plate would feed at the pressure which the `last` system gave it.
/// This is the primal-dual active set method; taking the faces that are fed now would cycle.
pub(super) fn intakes<const P: usize, const N: usize>(
    problem: &Problem,
    settings: &[Setting],
    cells: &[Cell<P>],
    dt: f64,
    last: &[Intake<N>],
) -> Vec<Intake<N>> {
    let mut intakes = Vec::new();
    for (opening, setting) in settings.iter().enumerate() {
        let Setting::Manifold(_, manifold) = setting else { continue };
        let ports = problem.ports.iter().enumerate().filter(|(_, port)| port.opening == opening);
        let mut faces: Vec<(usize, (f64, f64))> =
            ports.map(|(index, port)| (index, manifold.drive(problem, port, &cells[port.row]))).collect();
        // The conductance of some faces, and the rise in the plate's pressure at which they take the whole rate.
        let balance = |faces: &mut dyn Iterator<Item = &(usize, (f64, f64))>| {
            let sums = faces.fold([0.0; 2], |[sum, intake], (_, (each, drive))| [sum + each, intake + each * drive]);
            let [conductance, intake] = problem.parallel.sum(sums);
            (conductance, (manifold.intake - intake) / conductance)
        };
        let was_open =
            |index: usize| last.binary_search_by_key(&(opening, index), |face| (face.opening, face.port)).is_ok();
        let (conductance, rise) = balance(&mut faces.iter().filter(|(index, _)| was_open(*index)));
        faces.retain(|(_, (_, drive))| conductance == 0.0 || drive + rise.max(0.0) > 0.0);
        let (total, rise) = balance(&mut faces.iter());

        intakes.extend(faces.into_iter().map(|(index, (conductance, drive))| {
            let port = &problem.ports[index];
            let (cell, portion) = (&cells[port.row], conductance / total);
            let mut by_saturation = cell.mobility_slope * (port.transmissibility * (drive + rise).max(0.0));
            let (_, highest) = resting_pressure(problem, port, cell);
            by_saturation[highest] += conductance * cell.capillary_slope[highest];
            // A face on its own takes all, whatever its cell does.
            let scale = if portion < 1.0 { 1.0 / manifold.intake } else { 0.0 };
            let slope = core::array::from_fn(|column| {
                let unit: Vector<N> = core::array::from_fn(|k| f64::from(k == column));
                scale * ((by_saturation * Lanes(saturation_changes(&unit))).sum() - conductance * unit[0])
            });
            let density = densities::<P>(problem).at(cell.pressure);
            let masses = Lanes::<P>::of(|a| -dt * (manifold.totals[a].0 * density[a] + manifold.totals[a].1));
            let load = equations::rows(&weights(row_scale(problem), cell), &masses);
            let excess = conductance * (drive + rise - drive.max(0.0)) / manifold.intake;
            Intake { row: port.row, port: index, opening, load, slope, excess, portion }
        }));
    }
    intakes
}

/// Adds the term of rank one, times `x`, to `y`.
pub(super) fn add_product<const N: usize>(
    problem: &Problem,
    intakes: &[Intake<N>],
    x: &[Vector<N>],
    y: &mut [Vector<N>],
) {
    for opening in (0..problem.case.openings.len()).filter(|&opening| problem.case.openings[opening].shares_pressure) {
        let faces = || intakes.iter().filter(|intake| intake.opening == opening);
        let [gained] = problem.parallel.sum([faces().map(|face| (Lanes(face.slope) * Lanes(x[face.row])).sum()).sum()]);
        faces().for_each(|face| y[face.row] = (Lanes(y[face.row]) - Lanes(face.load) * (face.portion * gained)).0);
    }
}
