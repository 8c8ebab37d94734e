//! Charts of the history, over whatever was measured.

use maud::{Markup, html};
use permeate_core::{Quantity, Simulation, exact};

use super::chart::{Chart, Line};
use super::fields::pressure_scale;
use crate::console::time_unit;
use crate::output::history::History;

/// Values against time, in SI units.
struct Curve {
    label: String,
    colour: usize,
    points: Vec<(f64, f64)>,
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
    let gauges = plotter.columns(case.openings().map(|at| (at.into(), format!("{at}_pressure"))), 1);
    let named =
        |pairs: &[(&str, &str)]| plotter.columns(pairs.iter().map(|&(label, name)| (label.into(), name.into())), 1);
    let charts = [
        plotter
            .pressures("Pressure drop", plotter.with_measured(plotter.pressure_drop(&gauges), Quantity::PressureDrop)),
        plotter.production(),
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

impl Plotter<'_> {
    fn column(&self, name: &str) -> &[f64] {
        self.history.column(name).unwrap_or_default()
    }

    fn curve(&self, label: &str, colour: usize, values: impl Iterator<Item = f64>) -> Curve {
        Curve {
            label: label.into(),
            colour,
            points: self.column("time").iter().copied().zip(values).collect(),
            is_measured: false,
        }
    }

    /// From labels and columns, leaving out those that are missing or all zero.
    fn columns(&self, named: impl Iterator<Item = (String, String)>, first_row: usize) -> Vec<Curve> {
        let present = named.filter(|(_, name)| {
            name.ends_with("_pressure") && !self.column(name).is_empty()
                || self.column(name).iter().any(|&value| value != 0.0)
        });
        let mut curves: Vec<Curve> = present
            .enumerate()
            .map(|(colour, (label, name))| self.curve(&label, colour, self.column(&name).iter().copied()))
            .collect();
        curves.iter_mut().for_each(|curve| drop(curve.points.drain(..first_row)));
        curves
    }

    fn with_measured(&self, mut curves: Vec<Curve>, quantity: Quantity) -> Vec<Curve> {
        for series in self.simulation.case().measured().iter().filter(|series| series.quantity == quantity) {
            let colour =
                curves.iter().find(|curve| curve.label == series.phase).map_or(curves.len(), |curve| curve.colour);
            let label = format!("measured {}", series.phase);
            let points = series.points.iter().map(|&[time, value]| (time, value)).collect();
            curves.push(Curve { label, colour, points, is_measured: true });
        }
        curves
    }

    /// From the patch with the highest pressures to that with the lowest.
    fn pressure_drop(&self, gauges: &[Curve]) -> Vec<Curve> {
        let mut ranked: Vec<&Curve> = gauges.iter().collect();
        let level = |gauge: &Curve| gauge.points.iter().map(|point| point.1).sum::<f64>();
        ranked.sort_by(|a, b| level(a).total_cmp(&level(b)));
        let [outlet, .., inlet] = ranked[..] else { return Vec::new() };
        let points = inlet.points.iter().zip(&outlet.points).map(|(high, low)| (high.0, high.1 - low.1)).collect();
        vec![Curve { label: format!("{} to {}", inlet.label, outlet.label), colour: 0, points, is_measured: false }]
    }

    /// Each phase's volume that has left, at the pressure where it left.
    fn production(&self) -> Chart {
        let case = self.simulation.case();
        let rows = self.column("time").len();
        let produced = |(colour, phase): (usize, &str)| {
            let mut volumes = vec![0.0; rows];
            for at in case.openings() {
                let masses = self.column(&format!("{at}_{phase}_mass"));
                let pressures = self.column(&format!("{at}_pressure"));
                let density = |row: usize| pressures.get(row).and_then(|&pressure| case.density(phase, pressure));
                let left = (1..rows).map_while(|row| Some((masses[row - 1] - masses[row]).max(0.0) / density(row)?));
                let totals = left.scan(0.0, |total, volume| {
                    *total += volume;
                    Some(*total)
                });
                volumes[1..].iter_mut().zip(totals).for_each(|(volume, total)| *volume += total);
            }
            Some(self.curve(phase, colour, volumes.iter().copied())).filter(|_| volumes[rows - 1] > 0.0)
        };
        let curves = self.with_measured(case.phases().enumerate().filter_map(produced).collect(), Quantity::Production);
        let (unit, size) = if curves.iter().flat_map(|curve| &curve.points).all(|point| point.1 < 0.1) {
            ("cm³", 1e-6)
        } else {
            ("m³", 1.0)
        };
        self.chart("Production at the patches", unit, curves, &|volume| volume / size)
    }

    fn pressures(&self, title: &str, curves: Vec<Curve>) -> Chart {
        let (label, convert) = pressure_scale(&mut curves.iter().flat_map(|curve| &curve.points).map(|point| point.1));
        self.chart(title, &label, curves, &convert)
    }

    fn chart(&self, title: &str, y_label: &str, curves: Vec<Curve>, convert: &dyn Fn(f64) -> f64) -> Chart {
        let (unit, size) = time_unit(self.simulation.time());
        let line = |curve: Curve| {
            let points = curve.points.into_iter().map(|(time, value)| (time / size, convert(value)));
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
