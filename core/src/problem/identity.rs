//! Fingerprints that tell whether two cases describe the same physical problem.
//!
//! Checkpoints store them, so nothing here may change what an existing case gives in an existing layout.
//! They come from the cells' resolved values, so they ignore units, comments, rounding and ranks. A new
//! key needs no line here: unless it is declared as resolved, its value joins its aspect's fingerprint.

use alloc::{vec, vec::Vec};

use super::cell_hash::{cell_hash, on_grid, row_hash, sum_over_ranks};
use super::{Problem, forcing};
use crate::fingerprint::{ASPECTS, Aspect, Hash, Layout};
use crate::laws::{Curves, Fluid};
use crate::mesh::{Beyond, Side};

pub(crate) struct CellIdentity {
    layout: Layout,
    mesh: Hash,
    rock: Hash,
    phases: Hash,
    initial: Hash,
}

impl Problem {
    /// The fingerprints of its cells, which take long to find and never change. All ranks call it together.
    pub fn identity_of_cells(&self, layout: Layout) -> CellIdentity {
        CellIdentity {
            layout,
            mesh: mesh(self, layout),
            rock: rock(self),
            phases: phases(self, layout),
            initial: initial_state(self),
        }
    }

    /// One fingerprint for each [`Aspect`], of the problem up to a time. All ranks call it together.
    pub fn identity(&self, until: f64, cells: &CellIdentity) -> [u64; ASPECTS.len()] {
        let speeds = self.case.centrifuge.iter().flat_map(|centrifuge| centrifuge.speed.until(until));
        let mut forcings = forcing::fingerprint(self, until, cells.layout);
        if cells.layout == Layout::Third {
            forcings = forcings.word(forcing::fingerprint_of_defaults(self).0);
        }
        let hashes = [
            (Aspect::Mesh, cells.mesh),
            (Aspect::Rock, cells.rock),
            (Aspect::Phases, cells.phases),
            (
                Aspect::Gravity,
                Hash(0).values(self.case.gravity).values(speeds.flat_map(|(start, speed)| [start, speed])),
            ),
            (Aspect::Initial, cells.initial),
            (Aspect::Forcings, forcings),
        ];
        hashes.map(|(aspect, hash)| self.case.declared_fingerprint(aspect).map_or(hash, |more| hash.word(more.0)).0)
    }

    /// The aspects that layouts 1 and 2 hold as other defaults resolved them, and that cannot be compared.
    /// All ranks call it together.
    pub fn incomparable_aspects(&self) -> Vec<Aspect> {
        let is_shared = self.parallel.any(self.connections.iter().any(|connection| connection.is_shared));
        let is_equilibrium = self.case.initial.equilibrium.is_some();
        let is_restarted = self.start.has_inferred_phase || (is_equilibrium && self.parts_fluid_pressures());
        // What enters by default, and the offset at which mobilities are taken, depend on the initial state.
        let is_refilled = is_restarted && (is_equilibrium || self.medium.has_fluid_tables());
        let of_forcings = is_shared || is_refilled || forcing::has_inheriting_stage(self);
        let aspects = [(Aspect::Initial, is_restarted), (Aspect::Forcings, of_forcings)];
        aspects.into_iter().filter_map(|(aspect, differs)| differs.then_some(aspect)).collect()
    }

    /// Whether some density or viscosity is taken at another pressure than the reference phase's.
    /// All ranks call it together.
    pub fn parts_fluid_pressures(&self) -> bool {
        let is_parted = |(curves, fluid): (&Curves, &Fluid)| {
            !curves.capillary.is_none() && (fluid.density.is_compressible() || fluid.has_table())
        };
        self.parallel.any(self.medium.rocks.curves.iter().zip(self.medium.fluids.iter().cycle()).any(is_parted))
    }

    /// Whether the case relies on a default that was another when layouts 1 and 2 were written.
    /// All ranks call it together.
    pub fn has_corrected_defaults(&self) -> bool {
        let of_connections = forcing::fingerprint_of_defaults(self) != Hash(0);
        let is_nested = self.medium.rocks.curves.iter().any(|curves| curves.nesting.inner.is_some());
        !self.incomparable_aspects().is_empty()
            || self.parallel.any(is_nested)
            || self.parts_fluid_pressures()
            || of_connections
            || self.mesh.area_scale() != 1.0
    }
}

fn mesh(problem: &Problem, layout: Layout) -> Hash {
    let mesh = &problem.mesh;
    let mut volumes = (0..mesh.cells()).map(|cell| cell_hash(problem, cell).values([mesh.drawn_volume(cell)]));
    let hash = sum_over_ranks(problem, &mut volumes).values(mesh.bounds().concat());
    if layout == Layout::First {
        return hash;
    }
    let on_grid = on_grid(mesh);
    // Where a cell's faces lie, and which of them join it to another.
    let side = |side: Side| Hash(matches!(side.beyond, Beyond::Cell(..)).into()).values(on_grid(side.offset)).0;
    let place = |cell: usize| {
        let given = mesh.given_connections(cell).map(|(other, value)| Hash(mesh.number(other)).values([value]).0);
        let sides = mesh.sides(cell).map(side).chain(given).fold(0, u64::wrapping_add);
        cell_hash(problem, cell).values(on_grid(mesh.centre(cell))).word(sides)
    };
    let hash = hash.word(sum_over_ranks(problem, &mut mesh.with_sides_fetched(0..mesh.cells(), |_| ()).map(place)).0);
    if layout == Layout::Third { hash.values([mesh.area_scale()]) } else { hash }
}

fn rock(problem: &Problem) -> Hash {
    let rock = &problem.rock;
    let of_cell = |cell: usize| {
        cell_hash(problem, cell)
            .values([rock.porosity(cell)])
            .values(rock.permeability(cell))
            .values(rock.off_diagonal(cell).into_iter().flatten())
            .values(rock.capillary_scale.get(cell).copied())
    };
    sum_over_ranks(problem, &mut (0..problem.mesh.cells()).map(of_cell)).values([problem.case.rock.compressibility])
}

/// Curves count by their values, so a new curve needs no line here either.
fn phases(problem: &Problem, layout: Layout) -> Hash {
    let phases = &problem.case.phases;
    let sampled = |(phase, curves): (usize, &Curves)| {
        let capillary =
            if layout == Layout::First { curves.capillary.in_first_layout() } else { curves.capillary.clone() };
        let mut saturations = vec![0.0; phases.len()];
        Hash(0).values((0..1000).flat_map(|k| {
            let own = (f64::from(k) + core::f64::consts::FRAC_1_PI) / 1000.0;
            saturations.fill((1.0 - own) / (phases.len() - 1).max(1) as f64);
            saturations[phase] = own;
            [curves.relperm.at(&saturations, phase), capillary.at(own, 1.0)]
        }))
    };
    let of_type =
        |curves: &[Curves]| curves.iter().enumerate().map(sampled).fold(Hash(0), |hash, each| hash.word(each.0));
    let types: Vec<Hash> = problem.medium.rocks.curves.chunks(phases.len()).map(of_type).collect();
    let own = problem.medium.rocks.parameters.iter().flat_map(|own| [&own.residuals, &own.relperm_scales]);
    let mut rows = (0..problem.rows()).map(|row| {
        let end_points = own.clone().filter_map(|values| values.get(row * phases.len()..(row + 1) * phases.len()));
        row_hash(problem, row).word(types[problem.medium.rocks.type_of(row)].0).values(end_points.flatten().copied())
    });
    let fluids = phases.as_listed().map(|a| &phases[a]).fold(sum_over_ranks(problem, &mut rows), |hash, phase| {
        // A named fluid counts by its keys, so that its tables are free to improve.
        if phase.fluid.is_some() {
            return hash.text(&phase.name);
        }
        let tables = phase.density.table.iter().chain(phase.viscosity.table());
        hash.text(&phase.name)
            .values([phase.density.rho0, phase.density.psi, phase.viscosity.at(0.0)])
            .values(tables.flat_map(|table| table.rows()).flatten())
    });
    fluids.text(&phases[phases.reference()].name)
}

fn initial_state(problem: &Problem) -> Hash {
    let of_row = |row: usize| {
        let saturations = problem.initial.extended_saturations(row).iter().copied();
        row_hash(problem, row)
            .values(saturations)
            .values([problem.medium.pressure_offset + problem.initial.pressure[row]])
    };
    sum_over_ranks(problem, &mut (0..problem.rows()).map(of_row))
}
