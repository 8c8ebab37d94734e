//! Charts of the history, over whatever was measured.

use maud::{Markup, html};
use permeate_core::observations::{History, Series};
use permeate_core::{Quantity, Simulation, exact};

use super::chart::{Chart, Line};
use super::fields::pressure_scale;
use crate::console::time_unit;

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
    let crossings = case
        .openings()
        .flat_map(|at| case.phases().map(move |phase| (format!("{phase} at {at}"), format!("{at}_{phase}_mass"))));
    let mut masses = plotter.chart("Net mass that has entered", "kg", plotter.columns(crossings, 0), &|kg| kg);
    let end = simulation.time() / time_unit(simulation.time()).1;
    masses
        .lines
        .extend(exact::produced_mass(simulation).ok().map(|kg| Line::reference("exact", [(0.0, -kg), (end, -kg)])));
    let gauges = curves(case.openings().map(|at| (at.into(), history.pressure(at))));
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
    html! { h2 { "History" } div.charts { @for chart in charts { (chart.render()) } } }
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

    fn production(&self) -> Chart {
        let produced = self.rising(|phase| self.history.production(self.simulation, phase));
        let curves = self.with_measured(produced, Quantity::Production);
        let (unit, size) = if curves.iter().flat_map(|curve| &curve.points).all(|point| point[1] < 0.1) {
            ("cm³", 1e-6)
        } else {
            ("m³", 1.0)
        };
        self.chart("Production", unit, curves, &|volume| volume / size)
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
