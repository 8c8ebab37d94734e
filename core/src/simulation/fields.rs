//! The values that a simulation gives for each cell. All are in SI units.

use alloc::{format, string::String, vec, vec::Vec};

use super::Simulation;
use crate::mesh::{dot, plus_scaled};
use crate::problem::{HalfFace, INACTIVE};

/// One of the fields that a simulation has.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FieldInfo {
    /// As [`Simulation::field`] or [`Simulation::vector_field`] takes it.
    pub name: String,
    /// As a case would write it, or empty for a plain number.
    pub unit: &'static str,
    /// Whether it has three components.
    pub is_vector: bool,
}

fn scalar(name: impl Into<String>, unit: &'static str) -> FieldInfo {
    FieldInfo { name: name.into(), unit, is_vector: false }
}

impl Simulation {
    /// The fields that make up the state: `pressure`, and `saturation_PHASE` for each phase.
    pub fn state_fields(&self) -> Vec<String> {
        ["pressure".into()].into_iter().chain(self.case().phases().map(|name| format!("saturation_{name}"))).collect()
    }

    /// Those, and then the concentrations: what a report or a page draws.
    #[doc(hidden)]
    pub fn drawn_fields(&self) -> Vec<String> {
        self.state_fields().into_iter().chain(self.case().concentration_fields()).collect()
    }

    fn of_each_phase(&self, prefix: &'static str, unit: &'static str) -> impl Iterator<Item = FieldInfo> {
        self.case().phases().map(move |phase| scalar(format!("{prefix}_{phase}"), unit))
    }

    /// The state's fields, then the pressures, the head and the rest of what the fluids have in each cell.
    pub fn fluid_fields(&self) -> Vec<FieldInfo> {
        let phases = &self.problem.case.phases;
        let others = phases.as_listed().filter(|&phase| phase != phases.reference());
        let mut fields = vec![scalar("pressure", "Pa")];
        fields.extend(self.of_each_phase("saturation", ""));
        fields.extend(self.of_each_phase("pressure", "Pa"));
        fields.extend(others.map(|phase| scalar(format!("capillary_pressure_{}", phases[phase].name), "Pa")));
        fields.extend(self.water().map(|_| scalar("head", "m")));
        fields.extend(self.case().concentration_fields().map(|name| scalar(name, "kg/kg")));
        fields.extend(self.of_each_phase("density", "kg/m3").filter(|_| !phases.solutions.is_empty()));
        fields.extend(
            self.case().receding_phases().map(|a| scalar(format!("trapped_saturation_{}", phases[a].name), "")),
        );
        fields
    }

    /// Every field of this case.
    pub fn fields(&self) -> Vec<FieldInfo> {
        let case = self.case();
        let mut fields = self.fluid_fields();
        fields.extend(self.of_each_phase("fraction", ""));
        fields.extend([scalar("porosity", ""), scalar("pore_volume", "m3")]);
        let vectors = self.of_each_phase("velocity", "m/s").chain([scalar("permeability", "m2")]);
        fields.extend(vectors.map(|field| FieldInfo { is_vector: true, ..field }));
        let labels = [
            ("well", case.wells().next().is_some()),
            ("zone", self.zones().next().is_some()),
            ("region", !case.regions.is_empty()),
            ("facies", case.rock.facies.is_some()),
        ];
        fields.extend(labels.into_iter().filter(|&(_, is_there)| is_there).map(|(name, _)| scalar(name, "")));
        fields
    }

    /// The names of an imported mesh's zones.
    pub fn zones(&self) -> impl Iterator<Item = &str> {
        self.mesh().polyhedra().into_iter().flat_map(|mesh| &mesh.zones).map(|(name, _)| name.as_str())
    }

    /// A value for each of this rank's cells, or `None` for an unknown name.
    ///
    /// The names are the scalars of [`Self::fields`], and `permeability`, for its largest component. Those of the
    /// fluids are NaN in inactive cells.
    pub fn field(&self, name: &str) -> Option<Vec<f64>> {
        self.fluid_field(name).or_else(|| self.rock_field(name))
    }

    /// `value` is given an active cell and its row, and `inactive` any other cell.
    fn by_cell(&self, inactive: &dyn Fn(usize) -> f64, value: &dyn Fn(usize, usize) -> f64) -> Vec<f64> {
        let rows = self.problem.row_of[..self.mesh().cells()].iter().enumerate();
        rows.map(|(cell, &row)| if row == INACTIVE { inactive(cell) } else { value(cell, row as usize) }).collect()
    }

    fn pore_volume(&self, row: usize) -> f64 {
        self.problem.medium.pores().volume(row, self.state.pressure[row])
    }

    fn fluid_field(&self, name: &str) -> Option<Vec<f64>> {
        let (medium, state) = (&self.problem.medium, &self.state);
        let of_rows = |value: &dyn Fn(usize, usize) -> f64| Some(self.by_cell(&|_| f64::NAN, value));
        let phase_after = |prefix: &str| self.phase_named(name.strip_prefix(prefix)?);
        if name == "pressure" {
            of_rows(&|_, row| medium.pressure_offset + state.pressure[row])
        } else if let Some(water) = self.water().filter(|_| name == "head") {
            of_rows(&|cell, row| self.head(water, cell, row))
        } else if let Some(phase) = phase_after("saturation_") {
            of_rows(&|_, row| state.saturations(row)[phase])
        } else if let Some(phase) = phase_after("pressure_") {
            of_rows(&|_, row| medium.pressure_offset + medium.phase_pressure(state, row, phase))
        } else if let Some(phase) = phase_after("capillary_pressure_") {
            of_rows(&|_, row| medium.capillary(state, row, phase))
        } else if let Some(phase) = phase_after("density_") {
            of_rows(&|_, row| medium.density(state, row, phase))
        } else if let Some(phase) = phase_after("trapped_saturation_") {
            of_rows(&|_, row| state.saturations(row)[phase].min(medium.rocks.critical_saturation(row, phase)))
        } else if let Some(tracer) =
            self.case().tracers().position(|own| name.strip_prefix("concentration_") == Some(own))
        {
            let is_wet = |row: usize| state.saturations(row)[medium.tracers[tracer].phase] > 0.0;
            of_rows(&|_, row| if is_wet(row) { self.plumes[tracer].concentration[row] } else { 0.0 })
        } else if let Some(solute) = phase_after("concentration_") {
            let solution = medium.solutions.iter().find(|solution| solution.solute == solute)?;
            let has_solvent = |row: usize| state.saturations(row)[solution.solvent] > 0.0;
            of_rows(&|_, row| if has_solvent(row) { medium.dissolved(state, row, solution) } else { 0.0 })
        } else {
            let phase = phase_after("fraction_")?;
            of_rows(&|cell, row| state.saturations(row)[phase] * self.pore_volume(row) / self.mesh().volume(cell))
        }
    }

    fn rock_field(&self, name: &str) -> Option<Vec<f64>> {
        let (problem, cells) = (&self.problem, 0..self.mesh().cells());
        let from_one = |index: Option<usize>| index.map_or(0.0, |index| (index + 1) as f64);
        Some(match name {
            "pore_volume" => self.by_cell(&|_| 0.0, &|_, row| self.pore_volume(row)),
            "porosity" => self.by_cell(&|cell| problem.rock.porosity(cell), &|cell, row| {
                problem.rock.porosity(cell) * (self.pore_volume(row) / problem.rock.pore_volume(&problem.mesh, cell))
            }),
            "permeability" => {
                cells.map(|cell| problem.rock.permeability(cell).into_iter().fold(0.0, f64::max)).collect()
            }
            "well" => self.by_cell(&|_| 0.0, &|_, row| {
                let connections = problem.connections.of_rows(row..row + 1);
                from_one(connections.iter().filter_map(|each| problem.connections.well_of(each.forcing)).max())
            }),
            "zone" => {
                let zones = &self.mesh().polyhedra()?.zones;
                let zone = |number: u32| zones.iter().rposition(|(_, cells)| cells.binary_search(&number).is_ok());
                cells.map(|cell| from_one(zone(self.mesh().number(cell) as u32))).collect()
            }
            "region" => {
                let regions = &problem.case.regions;
                cells
                    .map(|cell| from_one(regions.iter().rposition(|each| problem.selects(&each.cells, cell))))
                    .collect()
            }
            "facies" => problem.rock.facies.get(cells)?.into(),
            _ => return None,
        })
    }

    /// The phase that has a hydraulic head.
    fn water(&self) -> Option<usize> {
        Some(self.case().heads.water).filter(|&phase| !self.case().phases[phase].is_gas())
    }

    /// Hubbert's (1940) `z + ∫ dp / (ρ g)`, from the atmosphere's pressure. It is the same throughout water at rest.
    fn head(&self, water: usize, cell: usize, row: usize) -> f64 {
        let (case, medium) = (self.case(), &self.problem.medium);
        let from = case.heads.atmosphere - medium.pressure_offset;
        let to = medium.phase_pressure(&self.state, row, water);
        let [first, middle, last] =
            [from, from.midpoint(to), to].map(|p| 1.0 / medium.fluids[water].density.positive_at(p));
        let work = (to - from) * (first + 4.0 * middle + last) / 6.0;
        (work - dot(case.gravity, self.mesh().centre(cell))) / case.heads.gravity
    }

    /// A vector for each of this rank's cells, or `None` for an unknown name.
    ///
    /// The names are `velocity_PHASE` (Darcy's, NaN in inactive cells), `permeability` and `centres`.
    pub fn vector_field(&self, name: &str) -> Option<Vec<[f64; 3]>> {
        let problem = &self.problem;
        let cells = 0..self.mesh().cells();
        match name {
            "permeability" => Some(cells.map(|cell| problem.rock.permeability(cell)).collect()),
            "centres" => Some(cells.map(|cell| problem.mesh.centre(cell)).collect()),
            _ => self.velocities(self.phase_named(name.strip_prefix("velocity_")?)?),
        }
    }

    /// A phase's Darcy velocity in each cell: the faces' volume rates, weighted by their offsets.
    /// This is exact for uniform flow through any polyhedron.
    fn velocities(&self, phase: usize) -> Option<Vec<[f64; 3]>> {
        let (problem, flows) = (&self.problem, self.flows()?);
        let mut velocities = alloc::vec![[f64::NAN; 3]; problem.mesh.cells()];
        let mut faces: Vec<HalfFace> = Vec::new();
        for (row, cell) in problem.cell_of.iter().map(|&cell| cell as usize).enumerate() {
            faces.clear();
            faces.extend(problem.half_faces(row));
            let rates = flows.across_faces(&problem.domain, &problem.medium, &self.state, row, &faces, phase);
            let across = rates.iter().zip(&faces).map(|(&rate, face)| (rate, face.to_face));
            let through = problem
                .connections
                .of_rows(row..row + 1)
                .iter()
                .map(|each| (flows.through_connection(each, phase), each.offset));
            let moment = across.chain(through).fold([0.0; 3], |sum, (rate, offset)| plus_scaled(sum, rate, offset));
            velocities[cell] = moment.map(|moment| moment / problem.mesh.volume(cell));
        }
        Some(velocities)
    }

    fn phase_named(&self, name: &str) -> Option<usize> {
        self.problem.case.phases.iter().position(|phase| phase.name == name)
    }
}
