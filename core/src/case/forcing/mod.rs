//! `[boundary.PATCH]`, `[[source]]` and `[[well]]`: where fluid enters and leaves.

mod completion;
mod condition;
mod stage;
mod steering;
mod surface;
mod well;

use alloc::{format, string::String, sync::Arc, vec, vec::Vec};

pub(crate) use completion::{Bore, CellAddress, Completion, ListedConnection};
pub(crate) use condition::{Condition, Forcing, Inflow, Measure, Site, Surface};
pub(crate) use stage::{Stage, WellMeasure};
pub(super) use steering::steer;
pub(super) use well::WELL_KEYS;
pub(crate) use well::Well;

use super::concentration::CONCENTRATION;
use super::hydrostatic::{HYDROSTATIC, Hydrostatic, PRESSURE_PHASE};
use super::key::{Form, Key, Keys, Variant};
use super::phases::Phases;
use super::range::Range;
use super::reader::{Item, Result, Section};
use super::saturations::Saturations;
use super::schedule::{SCHEDULE, Schedule};
use super::selection::{BOX_KEYS, SELECTION_KEYS, Selection, read_corners};
use super::water::HeadScale;
use crate::mesh::MeshSpec;
use crate::units::{
    Kind, LENGTH, MASS_RATE, NUMBER, PERMEABILITY, PRESSURE, PRESSURE_DIFFERENCE, VELOCITY, VOLUME_RATE,
};

pub(super) const BOUNDARY: Form = Form::Variants("type", &BOUNDARY_TYPES);

/// A volume rate with no unit was meant in another than m³/s if it reaches this.
const LARGEST_PLAIN_RATE: f64 = 0.1;

/// A negative rate has a complaint of its own, so its range is open.
const fn by_phase(name: &'static str, kind: Kind, about: &'static str) -> Key {
    Key::new(name, Form::ByName(&SCHEDULE), about).of(kind, Range::Any).resolved()
}

const RATE_KEYS: &[Key] = &[
    by_phase("rate", VOLUME_RATE, "The volume injected of each phase named, at the pressure of the cells."),
    by_phase("mass_rate", MASS_RATE, "The mass injected of each phase named."),
];
const VELOCITY_KEYS: &[Key] = &[
    by_phase("darcy_velocity", VELOCITY, "The volume injected of each phase named, for each area of face."),
    by_phase("interstitial_velocity", VELOCITY, "The speed in the pores of each phase named."),
];
const DISTRIBUTION: Key = Key::new(
    "distribution",
    Form::Choice(&["area", "pressure"]),
    "\"pressure\" gives all faces one pressure, as an end plate does. It is the default, except for a velocity.",
)
.resolved();
const PRESSURE_KEYS: &[Key] = &[
    Key::new("pressure", SCHEDULE, "On the patch.").of(PRESSURE, Range::Any).required().resolved(),
    HYDROSTATIC,
    PRESSURE_PHASE,
    Key::new(
        "capillary_pressure",
        Form::AnyOf(&[Form::Choice(&["inside"]), Form::ByName(&Form::Quantity)]),
        "Outside, for each phase named; 0 is a laboratory outlet. \"inside\" is that of the cell behind each face.",
    )
    .of(PRESSURE_DIFFERENCE, Range::Any)
    .resolved(),
    Key::new(
        "inflow",
        Form::AnyOf(&[Form::Choice(&["initial"]), Form::ByName(&Form::Quantity)]),
        "The saturations of what enters. By default they are the cell's \"initial\" ones, but the lightest phase enters a top.",
    )
    .of(NUMBER, Range::Fraction)
    .resolved(),
];

const PLATE_KEYS: &[Key] = &[
    Key::new("phase", Form::Text, "The one that passes.").required(),
    Key::new("pressure", SCHEDULE, "Of that phase, behind the plate.").of(PRESSURE, Range::Any).required().resolved(),
    HYDROSTATIC,
    Key::quantity(
        "permeability",
        PERMEABILITY,
        Range::Positive,
        "Of the plate. Without it, the plate does not resist.",
    ),
    Key::quantity("thickness", LENGTH, Range::Positive, "Of the plate."),
];

/// Every boundary has them.
const PATCH_KEYS: &[Key] = &[
    CONCENTRATION,
    Key::new(
        "hold_concentration",
        Form::Flag,
        "Whether the faces are held at that, so that it diffuses across them too.",
    )
    .or_flag(false),
    Key::new("patch", Form::Text, "The patch that it lies on, if that is not its name.").resolved(),
    Key::new("box", Form::Table(BOX_KEYS), "Only the faces whose centres lie in it.").resolved(),
];

type ReadBoundary = fn(&Section, &Phases, &HeadScale) -> Result<Condition>;

const BOUNDARY_TYPES: &[Variant<ReadBoundary>] = &[
    Variant {
        name: "flux",
        about: "Given rates enter.",
        keys: &[VELOCITY_KEYS, RATE_KEYS, &[DISTRIBUTION], PATCH_KEYS],
        read: |section, phases, _| read_injection(section, phases, &MEASURES, ""),
    },
    Variant {
        name: "pressure",
        about: "Held at a pressure.",
        keys: &[PRESSURE_KEYS, PATCH_KEYS],
        read: |section, phases, _| read_pressure(section, phases),
    },
    Variant {
        name: "plate",
        about: "A porous plate, which passes one phase.",
        keys: &[PLATE_KEYS, PATCH_KEYS],
        read: |section, phases, _| read_plate(section, phases),
    },
    Variant {
        name: "atmosphere",
        about: "The air passes freely, rain soaks in, and water seeps out where it reaches the air's pressure.",
        keys: &[surface::ATMOSPHERE_KEYS, PATCH_KEYS],
        read: surface::read_atmosphere,
    },
    Variant {
        name: "head",
        about: "Held at a hydraulic head.",
        keys: &[surface::HEAD_KEYS, PATCH_KEYS],
        read: surface::read_head,
    },
];

pub(super) const SOURCE_KEYS: Keys = &[
    SELECTION_KEYS,
    &[Key::point("point", "In place of a box: the cell that holds it.").resolved()],
    RATE_KEYS,
    &[CONCENTRATION],
    &[Key::new("withdraw", SCHEDULE, "In place of the rates: a volume taken out, which the phases share by mobility.")
        .of(VOLUME_RATE, Range::NotNegative)
        .resolved()],
];

const MEASURES: [(Measure, &str); 4] = [
    (Measure::DarcyVelocity, "darcy_velocity"),
    (Measure::InterstitialVelocity, "interstitial_velocity"),
    (Measure::Rate, "rate"),
    (Measure::MassRate, "mass_rate"),
];

/// Open patches in the order of the mesh, then those with names of their own, then sources, then wells.
/// The first boundary that is open to the atmosphere gives `heads` its pressure.
pub(super) fn read_forcings(
    root: &Section,
    mesh: &MeshSpec,
    phases: &Phases,
    heads: &mut HeadScale,
    format: i64,
) -> Result<Vec<Forcing>> {
    let mut forcings: Vec<Forcing> = Vec::new();
    let mut add = |forcing: Forcing| {
        if forcings.iter().any(|earlier| earlier.name == forcing.name) {
            let Forcing { key, name, place, .. } = forcing;
            let message =
                format!("`{key}` would share the history's columns `{name}_…` with another patch, source or well");
            let help = if key.starts_with("well") { "give it another name" } else { "rename the patch in the mesh" };
            return Err(place.error(message).with_help(help));
        }
        forcings.push(forcing);
        Ok(())
    };
    if let Some(boundary) = root.optional("boundary", Item::open_section)? {
        let patches = mesh.patch_names();
        let names_patch = |item: &Item| item.open_section().is_ok_and(|table| table.get("patch").is_some());
        let mut names = patches.clone();
        names.extend(
            boundary.items().filter(|(name, item)| !patches.contains(name) && names_patch(item)).map(|(name, _)| name),
        );
        if let Some((_, item)) = boundary.items().next().filter(|_| patches.is_empty()) {
            return Err(item
                .error("needs a patch, and this mesh has none")
                .with_help("use a `[[source]]` or a `[[well]]`"));
        }
        boundary.item.keyed_by("patch", "patches", &names)?;
        let is_air = |item: &Item| {
            item.open_section()
                .is_ok_and(|own| own.get("type").is_some_and(|kind| kind.text().ok() == Some("atmosphere")))
        };
        if let Some((_, item)) = boundary.items().find(|(_, item)| is_air(item)) {
            let pressure = item.variant("type", BOUNDARY_TYPES)?.1.optional("pressure", Schedule::read)?;
            heads.atmosphere = pressure.map_or(heads.atmosphere, |pressure| pressure.after(0.0));
        }
        for (index, name) in names.into_iter().enumerate() {
            boundary.optional(name, |item| add(read_patch(item, index, name, &patches, phases, heads)?))?;
        }
    }
    for (item, number) in root.repeated("source")?.iter().zip(1..) {
        add(read_source(item, number, mesh, phases)?)?;
    }
    for item in root.repeated("well")? {
        let (name, well) = Well::read(&item, phases, format)?;
        let forcing = Forcing::new(&item, name, Site::Well, Condition::Well(Arc::new(well)));
        add(forcing.carrying(&item.section(WELL_KEYS)?, phases)?)?;
    }
    Ok(forcings)
}

/// The items of the boundaries' pressures, and those of the wells'.
pub(super) fn written_pressures<'a>(root: &Section<'a>) -> Result<(Vec<Item<'a>>, Vec<Item<'a>>)> {
    let (mut of_boundaries, mut of_wells) = (Vec::new(), Vec::new());
    for (_, item) in root.optional("boundary", Item::open_section)?.iter().flat_map(Section::items) {
        let (_, section) = item.variant("type", BOUNDARY_TYPES)?;
        if item.open_section()?.get("pressure").is_some() {
            of_boundaries.extend(section.get("pressure"));
        }
    }
    for item in root.repeated("well")? {
        let well = item.section(WELL_KEYS)?;
        of_wells.extend(well.get("pressure"));
        for stage in well.repeated("schedule")? {
            of_wells.extend(stage.section(stage::STAGE_KEYS)?.get("pressure"));
        }
    }
    Ok((of_boundaries, of_wells))
}

/// `index` is that of the patch with this name, if there is one.
fn read_patch(
    item: &Item,
    index: usize,
    name: &str,
    patches: &[&str],
    phases: &Phases,
    heads: &HeadScale,
) -> Result<Forcing> {
    // The name starts columns of a CSV file, where a spreadsheet must not take it for a formula.
    let plain =
        |(index, c): (usize, char)| if c.is_alphanumeric() || (index > 0 && "-.".contains(c)) { c } else { '_' };
    let (read, section) = item.variant("type", BOUNDARY_TYPES)?;
    let condition = read(&section, phases, heads)?;
    let patch = section.optional("patch", |item| item.index_among(patches))?.unwrap_or(index);
    let part = section.optional("box", read_corners)?;
    let end_plate = match condition {
        Condition::Injection(_) => section.optional("distribution", Item::choice)?.map(|how| how == "pressure"),
        _ => None,
    };
    let holds_concentration = section.flag("hold_concentration")?;
    if !holds_concentration {
        section.describe("hold_concentration", String::new);
    }
    let forcing = Forcing::new(item, name.char_indices().map(plain).collect(), Site::Patch(patch, part), condition);
    Forcing { end_plate, holds_concentration, ..forcing }.carrying(&section, phases)
}

fn read_pressure(section: &Section, phases: &Phases) -> Result<Condition> {
    let capillary = section.optional("capillary_pressure", |item| match item.text() {
        Ok("inside") => Ok(vec![None; phases.len()]),
        _ => phases.each(item, |phase, item| phases.refuse_capillary_of_reference(item, phase).and(item.quantity())),
    })?;
    let inflow = section.optional("inflow", |item| {
        if item.text().is_ok_and(|text| text == "initial") {
            return Ok(Inflow::Initial);
        }
        let named = Saturations::read(item, phases, |item| item.quantity())?;
        let mut saturations: Vec<f64> = named.given.iter().map(|given| given.unwrap_or(0.0)).collect();
        named.complete(&mut saturations, String::new).map(|()| Inflow::Given(saturations))
    })?;
    Ok(Condition::Pressure {
        pressure: Schedule::read(&section.require("pressure")?)?,
        hydrostatic: section.optional("hydrostatic", Hydrostatic::read)?,
        phase: section.optional("phase", |item| phases.named_by(item))?,
        capillary,
        inflow: inflow.unwrap_or(Inflow::Unsaid),
        plate: None,
        surface: None,
    })
}

fn read_plate(section: &Section, phases: &Phases) -> Result<Condition> {
    let phase = phases.named_by(&section.require("phase")?)?;
    let resists = section.get("permeability").or(section.get("thickness")).is_some();
    Ok(Condition::Pressure {
        pressure: Schedule::read(&section.require("pressure")?)?,
        hydrostatic: section.optional("hydrostatic", Hydrostatic::read)?,
        phase: Some(phase),
        capillary: Some(
            (0..phases.len()).map(|each| (each == phase && each != phases.reference()).then_some(0.0)).collect(),
        ),
        inflow: Inflow::Given((0..phases.len()).map(|each| f64::from(each == phase)).collect()),
        plate: Some(if resists { section.quantity("thickness")? / section.quantity("permeability")? } else { 0.0 }),
        surface: None,
    })
}

fn read_source(item: &Item, number: usize, mesh: &MeshSpec, phases: &Phases) -> Result<Forcing> {
    let section = item.section(SOURCE_KEYS)?;
    let site = match section.one_of(&["box", "zone", "facies", "point"])? {
        ("point", point) => Site::Point(point.vector()?),
        (key, cells) => Site::Cells(Selection::read(key, &cells, mesh)?),
    };
    let condition = match section.get("withdraw") {
        Some(withdraw) => {
            section.one_of(&["withdraw", "rate", "mass_rate"])?;
            for value in Schedule::written_values(&withdraw) {
                value.require_unit_if(|rate| rate >= LARGEST_PLAIN_RATE)?;
            }
            Condition::Withdrawal(Schedule::read(&withdraw)?)
        }
        None => read_injection(&section, phases, &MEASURES[2..], ", `withdraw`")?,
    };
    Forcing::new(item, format!("source{number}"), site, condition).carrying(&section, phases)
}

/// `other_keys` ends the list of those of which it needs one.
fn read_injection(
    section: &Section,
    phases: &Phases,
    measures: &[(Measure, &str)],
    other_keys: &str,
) -> Result<Condition> {
    let mut rates = vec![None; phases.len()];
    for &(measure, key) in measures {
        let Some(item) = section.get(key) else { continue };
        let given = phases.each(&item, |phase, item| {
            if rates[phase].is_some() {
                return Err(item.error("gives a second rate for this phase").with_help("remove one of the two"));
            }
            let schedule = Schedule::read(item)?;
            for value in Schedule::written_values(item).iter().filter(|_| measure == Measure::Rate) {
                value.require_unit_if(|rate| rate >= LARGEST_PLAIN_RATE)?;
            }
            if schedule.0.iter().any(|&(_, rate)| rate < 0.0) {
                let error = item.error("is negative, but it counts what enters, whichever way the patch faces");
                return Err(error.with_help("to take fluid out, use a pressure boundary or a source with `withdraw`"));
            }
            Ok((measure, schedule))
        })?;
        rates = given.into_iter().zip(rates).map(|(new, old)| new.or(old)).collect();
    }
    if rates.iter().all(Option::is_none) {
        let keys: Vec<&str> = measures.iter().map(|(_, key)| *key).collect();
        let error = section.item.error(format!("needs one of `{}`{other_keys}", keys.join("`, `")));
        return Err(error.with_help(format!("for example, rate = {{ {} = \"1 cm3/h\" }}", phases[0].name)));
    }
    Ok(Condition::Injection(rates))
}
