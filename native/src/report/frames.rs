//! Small pictures of the fields, taken as the run goes.

use permeate_core::observations::Series;
use permeate_core::{Measured, Quantity, Simulation, exact};

use super::plan::{Plan, is_field};
use super::slice::{Picture, Slice};
use crate::world::World;

/// Besides the last state and those that were measured, so many reports are shown, spread over the run.
const FRAMES: usize = 5;

/// A case may have far more tracers than a page can show.
const MOST_CONCENTRATIONS: usize = 6;

/// The pressure, each saturation, and then the first concentrations.
pub fn fields_of(simulation: &Simulation) -> Vec<String> {
    let mut fields = simulation.drawn_fields();
    fields.truncate(simulation.state_fields().len() + MOST_CONCENTRATIONS);
    fields
}

#[derive(Clone)]
pub struct Frame {
    pub time: f64,
    /// Both in the order of [`fields_of`]. The slice's pictures are followed by any of the plan.
    /// A line has no profiles besides its pictures.
    pub fields: Vec<Picture>,
    pub profiles: Vec<Series>,
    /// The Buckley-Leverett profile, where it applies.
    pub exact: Option<Picture>,
}

/// Only the root has its pictures.
pub struct ReportFrames {
    pub slice: Slice,
    pub frames: Vec<Frame>,
    /// The permeability in the slice, m².
    pub rock: Picture,
    /// For a field of three dimensions, with its permeability.
    pub plan: Option<(Plan, Picture)>,
    /// The state that a column tends to, where that is known.
    pub equilibrium: Option<Picture>,
}

impl ReportFrames {
    pub fn new(world: &World, simulation: &Simulation) -> Self {
        let slice = Slice::of(world, simulation);
        let [permeability, pores] =
            ["permeability", "pore_volume"].map(|name| simulation.field(name).unwrap_or_default());
        let of_active = |(permeability, pores): (f64, f64)| if pores > 0.0 { permeability } else { f64::NAN };
        let permeability: Vec<f64> = permeability.into_iter().zip(pores).map(of_active).collect();
        let rock = slice.picture(world, &permeability);
        let plan = (slice.is_of_solid && is_field(simulation)).then(|| {
            let plan = Plan::of(simulation);
            let rock = plan.picture(world, simulation, &permeability);
            (plan, rock)
        });
        let equilibrium =
            exact::capillary_equilibrium(simulation).ok().map(|profile| slice.picture(world, &profile.values));
        Self { slice, frames: Vec::new(), rock, plan, equilibrium }
    }

    /// Takes back a checkpoint's frames, less any that this release would draw in another shape.
    pub fn restore(&mut self, simulation: &Simulation, frames: Vec<Frame>) {
        let fields = fields_of(simulation).len();
        let profiles = if simulation.mesh().line_axis().is_some() { 0 } else { fields };
        let fits = |frame: &Frame| {
            let Some((of_slice, of_plan)) = frame.fields.split_at_checked(fields) else { return false };
            let has_size = of_slice.iter().chain(&frame.exact).all(|picture| picture.len() == self.rock.len())
                && of_plan.iter().all(|picture| self.plan.as_ref().is_some_and(|plan| picture.len() == plan.1.len()));
            has_size && frame.profiles.len() == profiles
        };
        self.frames = frames.into_iter().filter(fits).collect();
    }

    /// One of the fields along the mesh, in one frame.
    pub fn profile(&self, frame: &Frame, field: usize) -> Series {
        frame.profiles.get(field).cloned().unwrap_or_else(|| self.slice.along(&frame.fields[field]))
    }

    /// Takes a frame if the state is the `last`, or one of the reports that are shown.
    pub fn add(&mut self, world: &World, simulation: &Simulation, last: bool) {
        let reports = simulation.case().report_times();
        let time = simulation.time();
        let measured = |series: &Measured| matches!(series.quantity, Quantity::SaturationProfile(at) if (at - time).abs() <= 1e-9 * time);
        let chosen = reports.partition_point(|&report| report <= time) % reports.len().div_ceil(FRAMES) == 0
            || simulation.case().measured().iter().any(measured);
        if !world.as_on_root((last || chosen) && self.frames.last().is_none_or(|frame| frame.time < time)) {
            return;
        }
        let exact = exact::Welge::new(simulation)
            .ok()
            .map(|welge| self.slice.picture(world, &welge.profile(simulation).values));
        let mut frame = Frame { time, fields: Vec::new(), profiles: Vec::new(), exact };
        let mut plans = Vec::new();
        for values in fields_of(simulation).iter().filter_map(|name| simulation.field(name)) {
            frame.fields.push(self.slice.picture(world, &values));
            plans.extend(self.plan.as_ref().map(|(plan, _)| plan.picture(world, simulation, &values)));
            frame
                .profiles
                .extend(simulation.mesh().line_axis().is_none().then(|| self.slice.profile(simulation, &values)));
        }
        frame.fields.append(&mut plans);
        self.frames.push(frame);
    }
}
