//! From the text of a case to checked values in SI units.

mod boundary;
mod columns;
mod control;
mod curves;
mod describe;
mod document;
mod field;
mod measured;
mod mesh;
mod phase;
mod range;
mod reader;
mod rock;
mod schedule;
mod table;
mod units;

use alloc::{format, string::String, vec::Vec};

use crate::mesh::MeshSpec;
pub(crate) use boundary::{Condition, Forcing, Hydrostatic, Measure, Site};
pub use control::Format;
pub(crate) use control::{Linearization, Scheme, SolverSpec, TimeSpec};
pub(crate) use field::{Field, FieldSource, Lognormal, Saturations};
pub use measured::{Measured, Quantity};
pub(crate) use mesh::{Rule, Selection};
pub(crate) use phase::{Phase, Phases};
pub(crate) use rock::{Initial, PoreSpace, Region, Rock};
pub(crate) use schedule::Schedule;

use crate::{DataFiles, InputError, Place};
use control::OutputSpec;
use document::{Node, Value};
use range::Range;
use reader::{Item, Result, Section};

/// The newest format of case file that this version reads.
const FORMAT: i64 = 1;

const KEYS: &[&str] = &[
    "format", "title", "gravity", "mesh", "rock", "region", "phase", "initial", "boundary", "source", "time", "solver",
    "output", "parallel", "measured",
];

/// A case, checked and in SI units. What depends on the cells is checked when a
/// [`Simulation`](crate::Simulation) is made from it.
#[derive(Clone)]
pub struct Case {
    title: String,
    pub(crate) gravity: [f64; 3],
    pub(crate) mesh: MeshSpec,
    pub(crate) rock: Rock,
    pub(crate) regions: Vec<Region>,
    pub(crate) phases: Phases,
    pub(crate) initial: Initial,
    /// Open patches, then sources.
    pub(crate) forcings: Vec<Forcing>,
    pub(crate) time: TimeSpec,
    pub(crate) solver: SolverSpec,
    output: OutputSpec,
    measured: Vec<Measured>,
    warnings: Vec<InputError>,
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
        let mut document = Node::parse(name, text)?;
        overrides.iter().try_for_each(|assignment| document.set(assignment))?;
        let root = Item::root(&document, files);
        check_format(&root.open_section()?)?;
        let root = root.section(KEYS)?;

        let mut warnings = Vec::new();
        let mesh = MeshSpec::read(&root)?;
        let phases = Phases::read(&root.require("phase")?)?;
        let forcings = boundary::read_forcings(&root, &mesh, &phases)?;
        let gravity = root.optional("gravity", |item| item.triple(|g| g.quantity(units::ACCELERATION, Range::Any)))?;
        let measured = root.optional("measured", Item::repeated)?.unwrap_or_default();
        let measured: Vec<Measured> =
            measured.iter().map(|item| Measured::read(item, &phases)).collect::<Result<_>>()?;
        let scans = measured
            .iter()
            .filter_map(|series| if let Quantity::SaturationProfile(at) = series.quantity { Some(at) } else { None });
        let regions = root.optional("region", Item::repeated)?.unwrap_or_default();
        Ok(Self {
            title: root.optional("title", Item::text)?.unwrap_or_default().into(),
            gravity: gravity.unwrap_or_default(),
            rock: Rock::read(&root.require("rock")?)?,
            regions: regions.iter().map(|item| Region::read(item, &mesh, &phases)).collect::<Result<_>>()?,
            initial: Initial::read(&root.require("initial")?, &phases)?,
            time: TimeSpec::read(&root.require("time")?, scans.collect(), &mut warnings)?,
            solver: root.optional("solver", |item| SolverSpec::read(item, &mut warnings))?.unwrap_or_default(),
            output: root.optional("output", OutputSpec::read)?.unwrap_or_default(),
            measured,
            mesh,
            phases,
            forcings,
            warnings,
        })
    }

    /// Finds the value at a dotted key in the text of a case, so that an editor can replace it and
    /// keep the comments. Gives its place, and its size in SI units if it is a quantity.
    pub fn locate(text: &str, key: &str) -> Option<(Place, Option<f64>)> {
        let mut document = Node::parse("case", text).ok()?;
        let node = document.find(key)?;
        let value = match &node.value {
            Value::Integer(n) => Some(*n as f64),
            Value::Float(x) => Some(*x),
            Value::Text(text) => units::quantity_of_any_kind(text),
            _ => None,
        };
        Some((node.place.clone(), value))
    }

    /// The title, which may be empty.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// The names of the phases, in the order of the case.
    pub fn phases(&self) -> impl Iterator<Item = &str> {
        self.phases.as_listed().map(|phase| self.phases[phase].name.as_str())
    }

    /// The names of the open patches and the sources, as the history's columns start.
    pub fn openings(&self) -> impl Iterator<Item = &str> {
        self.forcings.iter().map(|forcing| forcing.name.as_str())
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

    /// Settings that are valid but have no effect here.
    pub fn warnings(&self) -> &[InputError] {
        &self.warnings
    }

    pub(crate) fn declared_fingerprint(&self, _: crate::fingerprint::Aspect) -> Option<crate::fingerprint::Hash> {
        None
    }

    /// The times, in order, at which a rate or a boundary pressure changes.
    pub(crate) fn changes(&self) -> Vec<f64> {
        let times = self.forcings.iter().flat_map(|forcing| forcing.condition.changes());
        let mut times: Vec<f64> = times.filter(|&time| time < self.time.end).collect();
        times.sort_unstable_by(f64::total_cmp);
        times.dedup();
        times
    }
}

/// Comes before all else, as a newer format may have keys that this version would call misspelt.
fn check_format(root: &Section) -> Result<()> {
    let Some(item) = root.get("format") else { return Ok(()) };
    match item.integer(1, i64::MAX) {
        Ok(FORMAT) => Ok(()),
        Ok(newer) => Err(item
            .error(format!("is {newer}, but this version of permeate reads only format {FORMAT}"))
            .with_help("use a newer permeate")),
        Err(_) => Err(item.error(format!("must be {FORMAT}"))),
    }
}
