//! Charts of the history, over whatever was measured.

use maud::{Markup, html};
use permeate_core::observations::{History, Series};
use permeate_core::{Figure, Quantity, Simulation, exact};
use permeate_report::table;

use super::chart::{Chart, Line};
use super::fields::pressure_scale;
use crate::console::time_unit;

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

struct Plotter<'a> {
    simulation: &'a Simulation,
    history: &'a History,
}

pub fn section(simulation: &Simulation, history: &History) -> Markup {
    let plotter = Plotter { simulation, history };
    let case = simulation.case();
    let saturations = plotter.columns(case.phases().map(|phase| (phase.into(), format!("mean_saturation_{phase}"))), 0);
    let patches = || case.openings().filter(|at| case.wells().all(|well| well != *at));
    let crossings = patches()
        .flat_map(|at| case.phases().map(move |phase| (format!("{phase} at {at}"), format!("{at}_{phase}_mass"))));
    let mut masses = plotter.chart("Net mass that has entered", "kg", plotter.columns(crossings, 0), &|kg| kg);
    let end = simulation.time() / time_unit(simulation.time()).1;
    masses
        .lines
        .extend(exact::produced_mass(simulation).ok().map(|kg| Line::reference("exact", [(0.0, -kg), (end, -kg)])));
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
        plotter.pressures("Pressure at the patches", gauges),
        plotter.chart("Time step", "s", named(&[("step", "dt")]), &|dt| dt),
        plotter.chart(
            "Iterations in each step",
            "iterations",
            named(&[("Newton", "newton_iterations"), ("linear", "linear_iterations")]),
            &|n| n,
        ),
    ];
    html! { (plotter.wells()) h2 { "History" } div.charts { @for chart in charts { (chart.render()) } } }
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

    /// Charts of a few wells at a time, so that each has a colour of its own, and a table of them all.
    fn wells(&self) -> Markup {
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
            let per_day = if role == "Injectors" { DAY } else { -DAY };
            for phase in case.phases() {
                charts.push(self.chart(
                    &format!("{role}: rate of {phase}"),
                    "m³/d at the surface",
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
        let headings = ["well".into(), "last pressure, bar".into()]
            .into_iter()
            .chain(case.phases().map(|phase| format!("{phase} into the rock, kg")));
        let row = |well: &str| {
            let masses = case.phases().map(|phase| self.last(&format!("{well}_{phase}_mass")));
            let figures = [1e-5 * self.last(&format!("{well}_pressure"))].into_iter().chain(masses);
            [well.into()].into_iter().chain(figures.map(|value| Figure(value).to_string())).collect::<Vec<String>>()
        };
        html! {
            @if case.wells().next().is_some() {
                h2 { "Wells" }
                div.charts { @for chart in charts { (chart.render()) } }
                @if injectors.len().max(producers.len()) > WELLS_A_CHART * MOST_CHARTS { p { "The rest are in history.csv." } }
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
        let (unit, size) = if curves.iter().flat_map(|curve| &curve.points).all(|point| point[1] < 0.1) {
            ("cm³", 1e-6)
        } else {
            ("m³", 1.0)
        };
        let place = if self.simulation.case().wells().next().is_some() { " in the rock" } else { "" };
        self.chart("Production", &format!("{unit}{place}"), curves, &|volume| volume / size)
    }

    fn pressures(&self, title: &str, curves: Vec<Curve>) -> Chart {
        let (label, convert) = pressure_scale(&mut curves.iter().flat_map(|curve| &curve.points).map(|point| point[1]));
        self.chart(title, &label, curves, &convert)
    }

    fn chart(&self, title: &str, y_label: &str, curves: Vec<Curve>, convert: &dyn Fn(f64) -> f64) -> Chart {
        let (unit, size) = time_unit(self.simulation.time());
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
