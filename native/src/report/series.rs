//! Charts of the history, over whatever was measured.

use maud::{Markup, html};
use permeate_core::observations::{History, Series};
use permeate_core::{Figure, Quantity, Simulation, exact};
use permeate_report::{Section, table};

use super::chart::{Chart, Line};
use super::units::Units;

const WELLS_A_CHART: usize = 7;
/// Of each kind.
const MOST_CHARTS: usize = 5;
/// A well's first moments are narrower than a line, and their rates would set the scale. This is their share of the run.
const UNSEEN_START: f64 = 1e-3;
/// A phase that is less than this share of the mass through a well is not drawn for it.
const TRACE: f64 = 1e-6;
/// In s.
const DAY: f64 = 86_400.0;

/// Values against time, in SI units.
struct Curve {
    label: String,
    colour: usize,
    points: Series,
    is_measured: bool,
}

pub struct Plotter<'a> {
    pub simulation: &'a Simulation,
    pub history: &'a History,
    pub units: &'a Units,
}

pub fn section(plotter @ Plotter { simulation, history, units }: &Plotter) -> Section {
    let case = simulation.case();
    let saturations = plotter.columns(case.phases().map(|phase| (phase.into(), format!("mean_saturation_{phase}"))), 0);
    let patches = || case.openings().filter(|at| case.wells().all(|well| well != *at));
    let crossings = patches()
        .flat_map(|at| case.phases().map(move |phase| (format!("{phase} at {at}"), format!("{at}_{phase}_mass"))));
    let mut masses = plotter.chart("Net mass that has entered", "kg", plotter.columns(crossings, 0), &|kg| kg);
    let end = simulation.time() / units.time.1;
    masses
        .lines
        .extend(exact::produced_mass(simulation).ok().map(|kg| Line::reference("exact", [(0.0, -kg), (end, -kg)])));
    let runoffs = patches().map(|at| (at.into(), format!("{at}_runoff")));
    let gauges = curves(patches().map(|at| (at.into(), history.pressure(at))));
    let drop = history.inlet_and_outlet(case).map(|[inlet, outlet]| format!("{inlet} to {outlet}"));
    let drop = curves(drop.map(|label| (label, history.pressure_drop(case))).into_iter());
    let named =
        |pairs: &[(&str, &str)]| plotter.columns(pairs.iter().map(|&(label, name)| (label.into(), name.into())), 1);
    let charts = [
        plotter.pressures("Pressure drop", plotter.with_measured(drop, Quantity::PressureDrop)),
        plotter.production(),
        plotter.chart("Recovery", "% of the initial mass", plotter.rising(|phase| history.recovery(phase)), &|share| {
            100.0 * share
        }),
        plotter.chart(
            "Mean saturation",
            "saturation",
            plotter.with_measured(saturations, Quantity::MeanSaturation),
            &|s| s,
        ),
        masses,
        plotter.chart("Rain that has run off", "kg", plotter.columns(runoffs, 0), &|kg| kg),
        plotter.pressures("Pressure at the patches", gauges),
        plotter.chart("Time step", units.time.0, named(&[("step", "dt")]), &|dt| dt / units.time.1),
        plotter.chart(
            "Iterations in each step",
            "iterations",
            named(&[("Newton", "newton_iterations"), ("linear", "linear_iterations")]),
            &|n| n,
        ),
    ];
    Section::of_charts("History", charts)
}

/// From labels and series, leaving out those that are empty.
fn curves(labelled: impl Iterator<Item = (String, Series)>) -> Vec<Curve> {
    let present = labelled.filter(|(_, points)| !points.is_empty()).enumerate();
    present.map(|(colour, (label, points))| Curve { label, colour, points, is_measured: false }).collect()
}

impl Plotter<'_> {
    /// From labels and columns, leaving out those that are missing or all zero.
    fn columns(&self, named: impl Iterator<Item = (String, String)>, first_row: usize) -> Vec<Curve> {
        let present = named.filter(|(_, name)| self.history.column(name).iter().any(|&value| value != 0.0));
        curves(present.map(|(label, name)| (label, self.history.series(&name).split_off(first_row))))
    }

    /// A curve for each phase whose series ends above zero.
    fn rising(&self, series: impl Fn(&str) -> Series) -> Vec<Curve> {
        let phases = self.simulation.case().phases().enumerate();
        let curve = |(colour, phase): (usize, &str)| Curve {
            label: phase.into(),
            colour,
            points: series(phase),
            is_measured: false,
        };
        phases.map(curve).filter(|curve| curve.points.last().is_some_and(|&[_, value]| value > 0.0)).collect()
    }

    fn with_measured(&self, mut curves: Vec<Curve>, quantity: Quantity) -> Vec<Curve> {
        for series in self.simulation.case().measured().iter().filter(|series| series.quantity == quantity) {
            let colour =
                curves.iter().find(|curve| curve.label == series.phase).map_or(curves.len(), |curve| curve.colour);
            let label = format!("measured {}", series.phase);
            curves.push(Curve { label, colour, points: series.points.clone(), is_measured: true });
        }
        curves
    }

    /// Where each phase that dissolves or is trapped has gone, and what leaves of each tracer.
    pub fn substances(&self) -> Section {
        let (case, fields) = (self.simulation.case(), self.simulation.fluid_fields());
        let has_parts = |phase: &&str| {
            let names = [format!("concentration_{phase}"), format!("trapped_saturation_{phase}")];
            fields.iter().any(|field| names.contains(&field.name))
        };
        let inventories = case.phases().filter(has_parts).map(|phase| {
            let parts = ["mobile", "trapped", "dissolved"].map(|part| (part.into(), format!("{part}_{phase}")));
            self.chart(&format!("Inventory of {phase}"), "kg", self.columns(parts.into_iter(), 0), &|kg| kg)
        });
        let effluents = case.tracers().take(MOST_CHARTS).map(|tracer| {
            let columns = case.openings().map(|at| (at.into(), format!("{at}_{tracer}_concentration")));
            let mut curves = self.with_measured(self.columns(columns, 1), Quantity::Concentration);
            curves.retain(|curve| !curve.is_measured || curve.label.strip_prefix("measured ") == Some(tracer));
            self.chart(&format!("{tracer} in what leaves"), "mass fraction", curves, &|fraction| fraction)
        });
        let masses =
            self.columns(case.tracers().take(MOST_CHARTS).map(|name| (name.into(), format!("mass_{name}"))), 0);
        let masses = self.chart("Tracers in the rock", "kg", masses, &|kg| kg);
        Section::of_charts("Substances", inventories.chain(effluents).chain([masses]))
    }

    /// Charts of a few wells at a time, so that each has a colour of its own.
    pub fn wells(&self) -> Section {
        let case = self.simulation.case();
        let injects =
            |well: &&str| case.phases().map(|phase| self.last(&format!("{well}_{phase}_mass"))).sum::<f64>() > 0.0;
        let (injectors, producers): (Vec<&str>, Vec<&str>) = case.wells().partition(injects);
        let groups = [("Producers", &producers), ("Injectors", &injectors)];
        let groups = groups
            .into_iter()
            .flat_map(|(role, wells)| wells.chunks(WELLS_A_CHART).take(MOST_CHARTS).map(move |wells| (role, wells)));
        let mut charts = Vec::new();
        for (role, wells) in groups {
            let of = |column: &str, phase: Option<&str>| {
                let curve = |(colour, well): (usize, &&str)| {
                    let series = self.history.series(&format!("{well}_{column}")).into_iter();
                    let points = series.skip_while(|point| point[0] <= UNSEEN_START * self.simulation.time()).collect();
                    Curve { label: (*well).into(), colour, points, is_measured: false }
                };
                let passes = |(_, well): &(usize, &&str)| {
                    let mass = |phase: &str| self.last(&format!("{well}_{phase}_mass")).abs();
                    phase.is_none_or(|phase| mass(phase) > TRACE * case.phases().map(mass).sum::<f64>())
                };
                let curves = wells.iter().enumerate().filter(passes).map(curve);
                curves.filter(|curve| curve.points.iter().any(|point| point[1] != 0.0)).collect::<Vec<_>>()
            };
            let per_day = if role == "Injectors" { DAY } else { -DAY } / self.units.volume.1;
            for phase in case.phases() {
                charts.push(self.chart(
                    &format!("{role}: rate of {phase}"),
                    &format!("{}/d at the surface", self.units.volume.0),
                    of(&format!("{phase}_rate"), Some(phase)),
                    &|rate| rate * per_day,
                ));
                charts.push(self.chart(
                    &format!("{role}: {phase} cut"),
                    "%",
                    of(&format!("{phase}_cut"), Some(phase)),
                    &|cut| 100.0 * cut,
                ));
            }
            charts.push(self.pressures(&format!("{role}: bottom-hole pressure"), of("pressure", None)));
        }
        let has_more = injectors.len().max(producers.len()) > WELLS_A_CHART * MOST_CHARTS;
        let note = if has_more { "The wells that are not drawn are in history.csv." } else { "" };
        Section { note: note.into(), ..Section::of_charts("Wells", charts) }
    }

    pub fn table_of_wells(&self) -> Markup {
        let (case, (unit, size)) = (self.simulation.case(), self.units.pressure);
        let headings = ["well".into(), format!("last pressure, {unit}")]
            .into_iter()
            .chain(case.phases().map(|phase| format!("{phase} into the rock, kg")));
        let row = |well: &str| {
            let masses = case.phases().map(|phase| self.last(&format!("{well}_{phase}_mass")));
            let figures = [self.last(&format!("{well}_pressure")) / size].into_iter().chain(masses);
            [well.into()].into_iter().chain(figures.map(|value| Figure(value).to_string())).collect::<Vec<String>>()
        };
        html! {
            @if case.wells().next().is_some() {
                (table(&headings.collect::<Vec<_>>(), &case.wells().map(row).collect::<Vec<_>>()))
            }
        }
    }

    fn last(&self, column: &str) -> f64 {
        self.history.column(column).last().copied().unwrap_or(0.0)
    }

    fn production(&self) -> Chart {
        let produced = self.rising(|phase| self.history.production(self.simulation, phase));
        let curves = self.with_measured(produced, Quantity::Production);
        let (unit, size) = self.units.volume;
        let place = if self.simulation.case().wells().next().is_some() { " in the rock" } else { "" };
        self.chart("Production", &format!("{unit}{place}"), curves, &|volume| volume / size)
    }

    fn pressures(&self, title: &str, curves: Vec<Curve>) -> Chart {
        let (label, convert) =
            self.units.pressure_scale(&mut curves.iter().flat_map(|curve| &curve.points).map(|point| point[1]));
        self.chart(title, &label, curves, &convert)
    }

    fn chart(&self, title: &str, y_label: &str, curves: Vec<Curve>, convert: &dyn Fn(f64) -> f64) -> Chart {
        let (unit, size) = self.units.time;
        let line = |curve: Curve| {
            let points = curve.points.into_iter().map(|[time, value]| (time / size, convert(value)));
            if curve.is_measured {
                Line::measured(curve.label, curve.colour, points)
            } else {
                Line::new(curve.label, curve.colour, points)
            }
        };
        Chart {
            title: title.into(),
            x_label: format!("time, {unit}"),
            y_label: y_label.into(),
            lines: curves.into_iter().map(line).collect(),
            logarithmic: false,
        }
    }
}
