//! From the text of a case to checked values in SI units.
//!
//! Each table has a file, which declares its keys (see [`key`]) and reads them.

mod capillary;
mod centrifuge;
mod column_phase;
mod columns;
mod concentration;
mod curve_table;
mod describe;
mod document;
mod field;
mod fingerprint;
mod fit;
mod fluid;
mod forcing;
mod hydrostatic;
mod hysteresis;
mod initial;
mod key;
mod law;
mod lesson;
mod measured;
mod mesh;
mod named_fluid;
mod network;
mod output;
mod phase;
mod phases;
mod plain_pressures;
mod pressure_drop;
mod range;
mod reader;
mod region;
mod relperm;
mod rock;
mod saturations;
mod scans;
mod schedule;
mod schema;
mod selection;
mod solution;
mod solver;
mod spreading;
mod steered;
mod suggest;
mod target;
mod template;
#[cfg(test)]
mod tests;
mod time;
mod tracer;
mod water;

use alloc::{format, string::String, vec::Vec};

pub(crate) use field::{Field, FieldFile, FieldSource, Lognormal};
pub(crate) use fit::{MOST_PARAMETERS, Parameter};
pub(crate) use forcing::{
    Bore, CellAddress, Completion, Condition, Forcing, Inflow, ListedConnection, Measure, Site, Stage, Surface, Well,
    WellMeasure,
};
pub(crate) use hydrostatic::Datum;
pub(crate) use initial::{Equilibrium, Initial};
pub(crate) use measured::Taps;
pub use measured::{Measured, Quantity};
pub use output::Format;
pub(crate) use phases::Phases;
pub(crate) use region::Region;
pub(crate) use rock::{PoreSpace, Rock};
pub(crate) use schedule::Schedule;
pub(crate) use selection::Selection;
pub(crate) use solver::{Linearization, Scheme, SolverSpec};
pub use steered::SteeredCase;
pub(crate) use template::Template;
pub(crate) use time::TimeSpec;
pub(crate) use water::HeadScale;

use crate::fingerprint::{Aspect, Hash};
use crate::loading::Account;
use crate::mesh::MeshSpec;
use crate::{DataFiles, Error, units};
use centrifuge::Centrifuge;
use document::Node;
use key::{Form, Key, Keys};
use lesson::Lesson;
use output::OutputSpec;
use range::Range;
use reader::{Context, Item, Result};

/// The newest format of case file that this version reads.
const FORMAT: i64 = 2;

const KEYS: Keys = &[&[
    Key::new("format", Form::Integer(1, FORMAT), "The version of the case format; by default the newest.").resolved(),
    Key::new("title", Form::Text, "Shown in the console, the report and the browser.").setting(),
    Key::new("mesh", mesh::MESH, "The cells.").required().resolved(),
    Key::point("gravity", "By default there is none.").of(units::ACCELERATION, Range::Any).resolved(),
    named_fluid::TEMPERATURE.physics(Aspect::Phases),
    Key::new("centrifuge", Form::Table(centrifuge::KEYS), "Spins the sample.").physics(Aspect::Gravity),
    Key::new("rock", Form::Table(rock::KEYS), "Porosity and permeability.").required().physics(Aspect::Rock),
    Key::new("region", Form::List(&Form::Table(region::KEYS)), "Each changes some cells. Later ones win.")
        .physics(Aspect::Rock),
    Key::new("phase", Form::List(&Form::Table(phase::KEYS)), "From one to five fluids.")
        .required()
        .physics(Aspect::Phases),
    Key::new("tracer", Form::List(&Form::Table(tracer::KEYS)), "Dilute substances that a phase carries.")
        .physics(Aspect::Phases),
    Key::new("initial", Form::Table(initial::KEYS), "The state at time 0.").required().physics(Aspect::Initial),
    Key::new("boundary", Form::ByName(&forcing::BOUNDARY), "By patch. One that is not named is closed.")
        .physics(Aspect::Forcings),
    Key::new("source", Form::List(&Form::Table(forcing::SOURCE_KEYS)), "Rates within the rock.")
        .physics(Aspect::Forcings),
    Key::new("well", Form::List(&Form::Table(forcing::WELL_KEYS)), "Injectors and producers.").resolved(),
    Key::new("time", Form::Table(time::KEYS), "The end, the steps and the reports.").required().setting(),
    Key::new("solver", Form::Table(solver::KEYS), "The numerical scheme.").setting(),
    Key::new("output", Form::Table(output::KEYS), "What the command writes.").setting(),
    Key::new("parallel", Form::Table(mesh::PARALLEL_KEYS), "How ranks share the mesh.").setting(),
    Key::new("measured", Form::List(&measured::MEASURED), "Laboratory data, for the report and for a fit.").setting(),
    Key::new("fit", Form::Table(fit::KEYS), "What `permeate fit` may change.").setting(),
    Key::new("lesson", Form::Table(lesson::KEYS), "What a page shows beside the case.").setting(),
]];

/// A case, checked and in SI units. What depends on the cells is checked when a
/// [`Simulation`](crate::Simulation) is made from it.
#[derive(Clone)]
pub struct Case {
    title: String,
    /// In m/s².
    pub(crate) gravity: [f64; 3],
    pub(crate) centrifuge: Option<Centrifuge>,
    pub(crate) mesh: MeshSpec,
    pub(crate) rock: Rock,
    pub(crate) regions: Vec<Region>,
    pub(crate) phases: Phases,
    pub(crate) heads: HeadScale,
    pub(crate) initial: Initial,
    /// Open patches, then sources, then wells.
    pub(crate) forcings: Vec<Forcing>,
    pub(crate) time: TimeSpec,
    pub(crate) solver: SolverSpec,
    output: OutputSpec,
    measured: Vec<Measured>,
    has_fit: bool,
    has_lesson: bool,
    lesson: Option<Lesson>,
    warnings: Vec<Error>,
    /// Of the files of its tables.
    pub(crate) accounts: Vec<Account>,
    /// Rows of a heading and its text.
    pub(crate) description: Vec<(String, String)>,
    fingerprints: fingerprint::Fingerprints,
}

impl Case {
    /// Reads the text of a case file.
    ///
    /// # Errors
    /// At the first mistake in it.
    pub fn parse(text: &str) -> Result<Self> {
        Self::parse_with("case", text, &[])
    }

    /// Reads a case, after applying overrides of the form `KEY=VALUE`. Errors call it `name`.
    ///
    /// # Errors
    /// At the first mistake in the text or an override.
    pub fn parse_with(name: &str, text: &str, overrides: &[&str]) -> Result<Self> {
        Self::read(name, text, overrides, None)
    }

    /// As [`Self::parse_with`], for a case that may name tables and meshes. Its fields are read later,
    /// through the [`Host`](crate::Host).
    ///
    /// # Errors
    /// At the first mistake in the text, an override or a file.
    pub fn parse_with_files(name: &str, text: &str, overrides: &[&str], files: &dyn DataFiles) -> Result<Self> {
        Self::read(name, text, overrides, Some(files))
    }

    fn read(name: &str, text: &str, overrides: &[&str], files: Option<&dyn DataFiles>) -> Result<Self> {
        let mut case = Self::of_document(&Node::overridden(name, text, overrides)?, files, None)?;
        // An override may take away what a slider names, and that is no fault of the lesson's.
        let is_kept = !overrides.iter().any(|assignment| assignment.trim_start().starts_with("lesson"));
        if case.has_lesson {
            case.lesson = match (is_kept && !overrides.is_empty()).then(|| case.read_lesson(name, text, &[], false)) {
                Some(Ok(as_written @ Some(_))) => as_written,
                _ => case.read_lesson(name, text, overrides, false)?,
            };
        }
        case.description.retain(|(heading, _)| heading != "lesson" && heading != "fit");
        case.description.extend(case.describe_fit(name, text, overrides)?);
        case.description.extend(case.lesson.as_ref().map(|lesson| ("lesson".into(), lesson.description())));
        Ok(case)
    }

    /// As with a lesson, an override may take away what the fit names.
    fn describe_fit(&self, name: &str, text: &str, overrides: &[&str]) -> Result<Option<(String, String)>> {
        let read = |overrides: &[&str]| {
            let document = Node::overridden(name, text, overrides)?;
            fit::FitSpec::read(&Item::root(&document, &Context::default(), KEYS).section(KEYS)?)
        };
        let is_kept = !overrides.iter().any(|assignment| assignment.trim_start().starts_with("fit"));
        let spec = self.has_fit.then(|| read(overrides).or_else(|error| if is_kept { read(&[]) } else { Err(error) }));
        Ok(spec.transpose()?.map(|spec| ("fit".into(), spec.description())))
    }

    fn read_lesson(&self, name: &str, text: &str, overrides: &[&str], is_borrowed: bool) -> Result<Option<Lesson>> {
        let read = |further: &[String]| {
            let all: Vec<&str> = overrides.iter().copied().chain(further.iter().map(String::as_str)).collect();
            Self::of_document(&Node::overridden(name, text, &all)?, None, None).map(drop)
        };
        // A page cannot show a case that names files, so they are not read again for each comparison.
        let trial = |further: &[String]| read(further).or_else(|error| read(&[]).map_or(Ok(()), |()| Err(error)));
        let (document, context) = (Node::overridden(name, text, overrides)?, Context::default());
        let root = Item::root(&document, &context, KEYS).section(KEYS)?;
        let saturations = self.phases().map(|phase| alloc::format!("saturation_{phase}"));
        Lesson::read(&root, &saturations.chain(self.concentration_fields()).collect::<Vec<_>>(), &trial, is_borrowed)
    }

    pub(crate) fn concentration_fields(&self) -> impl Iterator<Item = String> {
        self.phases.carried().map(|name| alloc::format!("concentration_{name}"))
    }

    /// All but the lesson and the fit. `measured` stands in for the document's own.
    fn of_document(document: &Node, files: Option<&dyn DataFiles>, measured: Option<Vec<Measured>>) -> Result<Self> {
        Self::in_context(document, Context { files, ..Context::default() }, measured)
    }

    fn in_context(document: &Node, context: Context, measured: Option<Vec<Measured>>) -> Result<Self> {
        let root = Item::root(document, &context, KEYS);
        let format = read_format(&root)?;
        let root = root.section(KEYS)?;

        let mesh = mesh::read_mesh(&root)?;
        let phases = phase::read_phases(&root)?;
        let gravity = root.optional("gravity", Item::vector)?.unwrap_or_default();
        let solver = SolverSpec::read(&root.table("solver", solver::KEYS)?)?;
        let mut heads = HeadScale::new(&phases, gravity, solver.min_pressure);
        let forcings = forcing::read_forcings(&root, &mesh, &phases, &mut heads, format)?;
        let measured =
            measured.map_or_else(|| measured::read_all(&root, &phases, &forcings, mesh.longest_side()), Ok)?;
        let scans = measured.iter().filter_map(|series| series.quantity.scanned_at());
        ["format", "title"].into_iter().for_each(|name| root.describe(name, String::new));
        let case = Self {
            title: root.optional("title", Item::text)?.unwrap_or_default().into(),
            gravity,
            centrifuge: root.optional("centrifuge", |item| Centrifuge::read(item, &mesh, &phases))?,
            rock: Rock::read(&root.require("rock")?, heads.permeability(&phases), format)?,
            regions: region::read_all(&root, &mesh, &phases, &heads)?,
            initial: Initial::read(&root.require("initial")?, &phases, gravity, &heads, &forcings)?,
            time: TimeSpec::read(&root.require("time")?, scans.collect())?,
            solver,
            output: OutputSpec::read(&root.table("output", output::KEYS)?)?,
            measured,
            has_fit: root.get("fit").is_some(),
            has_lesson: root.get("lesson").is_some(),
            lesson: None,
            mesh,
            phases,
            heads,
            forcings,
            warnings: context.warnings.take(),
            accounts: context.accounts.take(),
            description: describe::rows(&root),
            fingerprints: fingerprint::of_document(&root),
        };
        initial::refuse_gas_into_gas(&root.require("initial")?, &case)?;
        mesh::check_symmetry(&root, &case)?;
        case.solver.check_scheme(&root.table("solver", solver::KEYS)?, &case.phases)?;
        solution::check_wells(&case)?;
        measured::check_effluents(&case)?;
        plain_pressures::check(&root).map(|()| case)
    }

    /// The JSON Schema of a case file.
    #[doc(hidden)]
    pub fn schema() -> impl serde::Serialize {
        schema::of_case(KEYS)
    }

    /// Whether the key with these parts may hold a value for each cell.
    #[doc(hidden)]
    pub fn takes_field(key: &[&str]) -> bool {
        field::is_within(Form::Table(KEYS), key)
    }

    /// A time as a case would write it, in seconds.
    #[doc(hidden)]
    pub fn seconds(text: &str) -> Result<f64> {
        units::quantity(text, units::TIME)
    }

    /// For a page: the `[lesson]` of a case's text, or if it has none, as much of `spare` as suits it.
    #[doc(hidden)]
    pub fn lesson(text: &str, spare: &str) -> Result<impl serde::Serialize + use<>> {
        let case = Self::parse(text)?;
        if case.has_lesson {
            Ok(case.lesson)
        } else {
            case.read_lesson("case", &[text, "\n", spare].concat(), &[], true)
        }
    }

    /// The title, which may be empty.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// The names of the phases, in the order of the case.
    pub fn phases(&self) -> impl Iterator<Item = &str> {
        self.phases.as_listed().map(|phase| self.phases[phase].name.as_str())
    }

    /// The names of the tracers.
    pub fn tracers(&self) -> impl Iterator<Item = &str> {
        self.phases.tracers.iter().map(|(name, _)| name.as_str())
    }

    /// The names of the open patches, the sources and the wells, as the history's columns start.
    pub fn openings(&self) -> impl Iterator<Item = &str> {
        self.forcings.iter().map(|forcing| forcing.name.as_str())
    }

    /// About how many cells the mesh has.
    #[doc(hidden)]
    pub fn estimated_cells(&self) -> f64 {
        self.mesh.estimated_cells()
    }

    /// When the run ends, in seconds.
    pub fn end_time(&self) -> f64 {
        self.time.end
    }

    /// When fields are written, in seconds: from the first after 0 to the end.
    pub fn report_times(&self) -> &[f64] {
        &self.time.reports
    }

    /// The acceleration of gravity, in m/s².
    pub fn gravity(&self) -> [f64; 3] {
        self.gravity
    }

    /// The formats in which fields are to be written.
    pub fn formats(&self) -> &[Format] {
        &self.output.formats
    }

    /// The seconds of wall-clock time between checkpoints.
    pub fn checkpoint_interval(&self) -> f64 {
        self.output.checkpoint_every
    }

    /// The laboratory's series, to compare with.
    pub fn measured(&self) -> &[Measured] {
        &self.measured
    }

    /// A phase's density at a pressure, in kg/m³.
    pub fn density(&self, phase: &str, pressure: f64) -> Option<f64> {
        Some(self.phases.iter().find(|known| known.name == phase)?.density.at(pressure))
    }

    /// Settings that are valid but have no effect here, and doubts about the files of tables.
    pub fn warnings(&self) -> &[Error] {
        &self.warnings
    }

    /// What the keys that are not resolved add to a fingerprint.
    pub(crate) fn declared_fingerprint(&self, aspect: Aspect) -> Option<Hash> {
        self.fingerprints[aspect as usize]
    }

    /// The times, in order, at which a rate, a boundary pressure or the centrifuge's speed changes.
    pub(crate) fn changes(&self) -> Vec<f64> {
        let times = self.forcings.iter().flat_map(|forcing| forcing.changes());
        let times = times.chain(self.centrifuge.iter().flat_map(|centrifuge| centrifuge.speed.changes()));
        let mut times: Vec<f64> = times.filter(|&time| time < self.time.end).collect();
        times.sort_unstable_by(f64::total_cmp);
        times.dedup();
        times
    }
}

/// Comes before all else, as a newer format may have keys that this version would call misspelt.
fn read_format(root: &Item) -> Result<i64> {
    let Some(item) = root.open_section()?.get("format") else { return Ok(FORMAT) };
    match (Item { form: Form::Integer(1, i64::MAX), ..item.clone() }).integer() {
        Ok(known @ ..=FORMAT) => Ok(known),
        Ok(newer) => Err(item
            .error(format!("is {newer}, but this version of permeate reads formats up to {FORMAT}"))
            .with_help("use a newer permeate")),
        Err(_) => Err(item.error(format!("must be a whole number from 1 to {FORMAT}, without quotes"))),
    }
}
