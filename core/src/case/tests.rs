//! Holds the readers and the fingerprints to what the keys declare, by changing each key in turn.

use alloc::{collections::BTreeSet, format, string::String, string::ToString, vec, vec::Vec};

use super::KEYS;
use super::document::Node;
use super::key::{Absence, Effect, Form, Key, Keys, each_key, each_variant};
use super::range::Range;
use super::reader::{Context, Item, Section};
use crate::fingerprint::Layout;
use crate::problem::Problem;
use crate::{Case, Host};

/// Between them they have every table and model that needs no file. A new one gets a line here.
const BASE: &str = "
    gravity = [1, 2, -9.8]
    mesh = { type = 'box', size = [1, 1, 1], cells = [3, 3, 3] }
    rock = { porosity = 0.2, permeability = { lognormal = { geometric_mean = 1e-13, sigma = 1, correlation_length = 1 } } }
    region = [{ box = { min = [0.1, 0.1, 0.1], max = [0.6, 0.6, 0.6] }, porosity = 0.3, saturation.water = 0.1 }]
    initial = { pressure = 1e5, saturation.water = 0.3, hydrostatic = { density = 900, datum = [1, 1, 1] } }
    boundary.zmin = { type = 'flux', rate.water = 1e-6, mass_rate.oil = 1e-3 }
    boundary.zmax = { type = 'pressure', pressure = 1e5, capillary_pressure.water = 10, inflow.water = 0.5 }
    source = [{ point = [0.3, 0.3, 0.3], withdraw = 1e-7 }, { point = [0.3, 0.3, 0.3], rate.water.steps = [[0, 1e-7]] }]
    time = { end = 10, report = [1] }
    solver = {}
    output = {}
    parallel.split = [1, 1, 1]
    measured = [{ quantity = 'saturation_profile', phase = 'water', at = 1, position = [0.5], values = [0.5] }]
    [[phase]]
    name = 'water'
    density = { model = 'linear', rho0 = 1000, psi = 1e-7 }
    viscosity = 1e-3
    relperm = { model = 'brooks-corey', exponent = 2 }
    capillary = { model = 'brooks-corey', entry_pressure = 100, exponent = 0.5, leverett = { permeability = 1e-13, porosity = 0.2 } }
    [[phase]]
    name = 'oil'
    density = 800
    viscosity = 2e-3
    relperm = { model = 'let', l = 2, e = 1, t = 2 }
";
const VARIATIONS: &[&[&str]] = &[
    &[],
    &[
        "mesh={type='cylinder',diameter=1.4,length=1,cells=[3,3,3]}",
        "rock={solids.quartz=0.8,permeability=1e-13}",
        "boundary.zmin={type='flux',darcy_velocity.water=1e-6,interstitial_velocity.oil=1e-6}",
        "phase.water.relperm={model='van-genuchten',m=0.5}",
        "phase.oil.relperm={model='let',L=2,E=1,T=2}",
        "phase.water.capillary={model='van-genuchten',entry_pressure=1,n=2,leverett.tension=0.03}",
        "measured=[{quantity='pressure_drop',time=[1],values=[1]}]",
    ],
    &[
        "rock.permeability={values=[1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1],unit='D'}",
        "lesson.slider=[{key='rock.porosity',min=0.1,max=0.4},{key='phase.oil.density',stops=[1,2]}]",
        "lesson.question=[{ask='a',answer='b'}]",
        "lesson.compare=[{label='a',set='time.end=1'}]",
        "phase.water.relperm={model='table',saturation=[0,0.5,0.7,1],values=[0,0.6,0.5,1],fit=true}",
    ],
    &[
        "mesh={type='box',widths=[[0.3,0.7],[0.4,0.6],[0.5,0.5]],subdivide=[1,1,1]}",
        "centrifuge={speed='100 rpm',inner_radius=1,bath='oil'}",
        "rock.capillary_scale=2",
        "boundary.xmax={type='plate',phase='water',pressure=1e5,permeability=1e-15,thickness=0.01}",
        "phase.water.relperm={model='spline',values=[0.1,0.5],knots=[0.4,0.9]}",
        "phase.water.capillary={model='skjaeveland',cw=100,aw=0.5,co=-100,ao=0.5}",
        "measured=[{quantity='pressure_drop',taps=[0.2,0.8],time=[1],values=[1]},{quantity='production',phase='oil',time=[1],values=[1]}]",
        "fit.parameter=[{key='rock.porosity',min=0.1,max=0.4}]",
    ],
    &["phase.water.capillary={model='skjaeveland',cw=100,aw=0.5,zero_at=0.4,ao=0.5}"],
    &["phase.water.capillary={model='let',max=100,threshold=10,l=2,e=1,t=2,forced={min=-100,l=2,e=3,t=2}}"],
    &["phase.water.capillary={model='spline',values=[100,10]}"],
    &[
        "mesh={type='cells',centres=[[0.3,0.3,0.3],[1,1,1],[2,1,1]],volumes=1,connections=[{cells=[0,2],transmissibility=1e-13}]}",
        "boundary={}",
        "measured=[]",
    ],
    &[
        "rock={porosity=0.2,facies.values=[1,2,2,1,2,2,1,2,2,1,2,2,1,2,2,1,2,2,1,2,2,1,2,2,1,2,2],\
         compressibility=1e-9,reference_pressure=2e5,permeability={xx=4e-13,yy=4e-13,zz=4e-13,xy=1e-13,xz=1e-13,yz=1e-13}}",
        "region=[{box={min=[0,0,0],max=[0.5,1,1]},residual.water=0.1},{facies=1,pressure=2e5}]",
        "boundary.xmin={type='flux',rate.water=1e-7,box={min=[0,0.2,0],max=[0,0.6,1]}}",
        "phase.oil.density={model='table',pressure=[1e5,1e6],values=[800,810]}",
        "phase.oil.viscosity={model='table',pressure=[1e5,1e6],values=[1e-3,2e-3]}",
        "phase.oil.surface_density=790",
        "well=[{name='A',at=[0.4,0.4],diameter=0.01,skin=1,datum=[1,1,1],surface_rate=1e-7,reservoir_rate=1e-7,mass_rate=1e-4,pressure=4e4,schedule=[{time=1,pressure=6e4,datum=[1,1,0.5]}]},\
               {name='B',inject='water',path=[[0.1,0.1,0.1],[0.1,0.1,0.9]],index=1e-13,pressure=4e4},\
               {name='C',connection=[{cell=[1,1,1],diameter=0.01},{point=[0.4,0.4,0.4],index=1e-13}],pressure=4e4}]",
        "rock.permeability.zz=3e-13",
    ],
    &[
        "initial={equilibrium={pressure=1e5,datum=[0,0,1],contact.water=[0,0,0.5],capillary_pressure.water=10}}",
        "phase=[{name='water',density=1000,viscosity=1e-3,relperm={model='brooks-corey',exponent=2}},\
         {name='oil',density=800,viscosity=1e-3,relperm={model='brooks-corey',exponent=2}},{name='gas',density=10,viscosity=1e-5,relperm={model='three-phase',connate.water=0.1,\
         against={water={model='brooks-corey',exponent=2},oil={model='brooks-corey',exponent=3}}}}]",
    ],
    &[
        "mesh={type='radial',inner_radius=0.1,outer_radius=1,height=1,cells=[3,1,3]}",
        "gravity=[0,0,-9.8]",
        "region=[]",
        "source=[]",
        "rock={porosity=0.2,conductivity='1 m/d'}",
        "initial={water_table=0.5,concentration.dye=1e-3}",
        "temperature='40 C'",
        "phase=[{name='water',fluid='water',salinity=0.01,residual=0.1,max_relperm=0.4,relperm={model='brooks-corey',exponent=2},\
         capillary={model='van-genuchten',alpha='2 1/m',n=2}},{name='gas',fluid='air',relperm={model='brooks-corey',exponent=2},\
         hysteresis={model='land',max_residual=0.3,capillary={model='van-genuchten',alpha='4 1/m',n=2}}}]",
        "tracer=[{name='dye',diffusion=1e-9,half_life=5,distribution_coefficient='1 L/kg',bulk_density=1500},{name='salt'}]",
        "boundary={zmax={type='atmosphere',pressure=1e5,rain='1 mm/d',concentration.dye=1e-3},outer={type='head',head=0.5}}",
    ],
    &["initial={head=5}", "phase.water.solution.oil={solubility=0.01,density_slope=100,viscosity_exponent=1}"],
    &[
        "temperature='40 C'",
        "boundary={}",
        "source=[]",
        "phase.oil={name='oil',fluid='co2',relperm={model='brooks-corey',exponent=2},solution.water=false}",
        "phase.water={name='water',fluid='water',relperm={model='brooks-corey',exponent=2},solution.oil.apparent_density=1200}",
    ],
];

/// An override of one number, flag or choice.
struct Change {
    assignment: String,
    key: &'static Key,
    is_setting: bool,
}

fn changes_in(section: &Section, is_setting: bool, changes: &mut Vec<Change>) {
    for key in each_key(section.keys) {
        let is_setting = is_setting || key.effect == Effect::Setting;
        match section.get(key.name) {
            Some(item) => changes_of(&item, key, is_setting, changes),
            None => {
                let item = section.child(key.name, section.item.node);
                let default = if let Absence::Number(default) = key.absence { default } else { 0.0 };
                let values = other_values(key.form, item.range, default);
                changes.extend(values.iter().map(|value| Change {
                    assignment: format!("{}={value}", item.path),
                    key,
                    is_setting,
                }));
            }
        }
    }
}

fn changes_of(item: &Item, key: &'static Key, is_setting: bool, changes: &mut Vec<Change>) {
    match item.written_form() {
        Form::Table(keys) => changes_in(&item.section(keys).unwrap(), is_setting, changes),
        Form::Variants(tag, variants) => changes_in(&item.variant_index(tag, variants).unwrap().1, is_setting, changes),
        Form::ByName(_) => {
            item.open_section().unwrap().items().for_each(|(_, item)| changes_of(&item, key, is_setting, changes))
        }
        Form::List(_) | Form::Triple(_) => {
            item.list().unwrap().iter().take(3).for_each(|item| changes_of(item, key, is_setting, changes))
        }
        form => {
            let form = if key.name == "inject" { key.form } else { form };
            let values = other_values(form, item.range, item.of(item.kind, Range::Any).quantity().unwrap_or(0.0));
            // Some keys take no plain number.
            let has_unit = matches!(form, Form::Quantity) && item.text().is_ok();
            let unit = if has_unit { item.kind.units[0] } else { "" };
            changes.extend(values.iter().map(|value| Change {
                assignment: format!("{}={value} {unit}", item.path).trim_end().into(),
                key,
                is_setting,
            }));
        }
    }
}

fn other_values(form: Form, range: Range, value: f64) -> Vec<String> {
    let numbers = match (form, range) {
        (Form::Flag | Form::AnyOf(&[Form::Text, Form::Flag]), _) => return vec!["true".into(), "false".into()],
        (Form::Choice(choices) | Form::AnyOf(&[Form::Choice(choices), ..]), _) => {
            return choices.iter().map(ToString::to_string).collect();
        }
        (Form::Integer(..), _) => vec![value + 1.0],
        (Form::Quantity, _) if value != 0.0 => vec![0.5 * value, 2.0 * value],
        (Form::Quantity, Range::Between(low, high)) => vec![low + 0.01 * (high - low)],
        (Form::Quantity, _) => vec![1e-9, 0.01, 5.0],
        _ => Vec::new(),
    };
    numbers.iter().map(|number| format!("{number:e}")).collect()
}

/// The keys that hold numbers, flags or choices, unless they need a file. Each is known by its name and description.
fn declared(keys: Keys, all: &mut BTreeSet<(&'static str, &'static str)>) {
    fn within(form: Form, key: &'static Key, all: &mut BTreeSet<(&'static str, &'static str)>) {
        match form {
            Form::Table(keys) => declared(keys, all),
            Form::Variants(_, variants) => each_variant(variants).for_each(|variant| declared(variant.keys, all)),
            Form::List(&form) | Form::Triple(&form) | Form::ByName(&form) => within(form, key, all),
            Form::AnyOf(forms) => forms.iter().for_each(|&form| within(form, key, all)),
            Form::Text => {}
            _ => all.extend([(key.name, key.about)]),
        }
    }
    // These need a file, or are refused at any other value than the samples' own.
    let needs_no_trial = [
        "scale",
        "thickness",
        "column",
        "sheet",
        "table",
        "layers",
        "header_row",
        "delimiter",
        "minus",
        "scans",
        "format",
        "fit",
        "reference",
        "speed",
        "allow_baffles",
        "allow_distortion",
    ];
    each_key(keys).filter(|key| !needs_no_trial.contains(&key.name)).for_each(|key| within(key.form, key, all));
}

fn identity(overrides: &[&str]) -> Option<[u64; 6]> {
    let problem = Problem::new(&Case::parse_with("case", BASE, overrides).ok()?, &Host::default()).ok()?;
    Some(problem.identity(5.0, &problem.identity_of_cells(Layout::Third)))
}

#[test]
fn a_key_changes_the_fingerprint_exactly_if_it_is_not_a_setting() {
    let mut untried = BTreeSet::new();
    declared(KEYS, &mut untried);
    assert!(untried.len() > 60);
    // One facies for all cells cannot change a case that is still valid, so a map is tried.
    let with_facies = |first: &str| {
        let map = format!("rock.facies.values=[{first}{}]", ",1".repeat(25));
        identity(&[&map, "region=[{facies=2,porosity=0.3}]"]).unwrap()
    };
    assert_ne!(with_facies("1,2"), with_facies("2,1"));
    untried.retain(|(_, about)| !about.starts_with("A whole number for each cell"));
    for &variation in VARIATIONS {
        let mut document = Node::parse("case", BASE).unwrap();
        variation.iter().for_each(|assignment| document.set(assignment).unwrap());
        let (context, mut changes) = (Context::default(), Vec::new());
        changes_in(&Item::root(&document, &context, KEYS).section(KEYS).unwrap(), false, &mut changes);
        let before = identity(variation).unwrap();
        for Change { assignment, key, is_setting } in changes {
            let Some(after) = identity(&[variation, &[&assignment]].concat()) else { continue };
            assert!(!is_setting || after == before, "{assignment} is a setting, yet a resumed run would refuse it");
            if is_setting || after != before {
                untried.remove(&(key.name, key.about));
            }
        }
    }
    assert!(untried.is_empty(), "these keys stand in no sample, or --resume would miss a change to them: {untried:#?}");
}

#[test]
fn a_new_key_joins_the_fingerprint_and_the_description_by_its_declaration_alone() {
    const ROCK: Keys = &[&[Key::quantity("depth", super::units::LENGTH, Range::Any, "").or(2.0)]];
    const ROOT: Keys = &[&[Key::new("rock", Form::Table(ROCK), "").physics(crate::fingerprint::Aspect::Rock)]];
    let read = |text: &str| {
        let (document, context) = (Node::parse("case", text).unwrap(), Context::default());
        let root = Item::root(&document, &context, ROOT).section(ROOT).unwrap();
        (super::fingerprint::of_document(&root)[1].map(|hash| hash.0), super::describe::rows(&root)[0].1.clone())
    };
    assert_eq!(read(""), (None, "depth 2 m".into()));
    assert_eq!(read("rock.depth = '200 cm'"), read(""));
    assert_eq!(read("rock.depth = '300 cm'"), read("rock.depth = 3"));
    assert!(read("rock.depth = 3").0.is_some() && read("rock.depth = 3").0 != read("rock.depth = 4").0);
}
