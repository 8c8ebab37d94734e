//! The fields at a few times: profiles along a line, or maps of a slice and of the plan.

use colorous::VIRIDIS;
use permeate_core::observations::well_paths;
use permeate_core::{Figure, Quantity, Simulation, exact};
use permeate_report::Section;
use permeate_report::chart::{Chart, Line};
use permeate_report::maps::WellTrace;

use super::frames::{ReportFrames, fields_of};
use super::maps::Pictures;
use super::slice::{AXES, Picture, View};
use super::units::{MILLIDARCY, Units, amount};

pub struct Fields<'a> {
    pub simulation: &'a Simulation,
    pub report_frames: &'a ReportFrames,
    pub units: &'a Units,
}

impl Fields<'_> {
    pub fn sections(&self) -> Vec<Section> {
        let ReportFrames { slice, plan, rock, .. } = self.report_frames;
        let is_line = self.simulation.mesh().line_axis().is_some();
        let profiled = self.shown().into_iter().filter(|&index| is_line || index > 0);
        let profiles = Section::of_charts("Profiles", profiled.map(|index| self.profile(index)));
        if is_line {
            return vec![profiles];
        }
        let of_plan = plan.as_ref().map(|(plan, rock)| {
            let place = "as means over the thickness, by pore volume";
            self.maps("Plan view", &plan.view, place, fields_of(self.simulation).len(), rock)
        });
        let place = format!("in the plane {} = {} m", AXES[slice.view.axes[2]], Figure(slice.depth));
        let of_slice = self.maps(if plan.is_some() { "Section" } else { "Maps" }, &slice.view, &place, 0, rock);
        of_plan.into_iter().chain([of_slice, profiles]).collect()
    }

    /// The places among the fields of the saturations, less one that two phases make redundant; then those of the
    /// concentrations, and the pressure's.
    fn shown(&self) -> Vec<usize> {
        let names = self.simulation.state_fields();
        let known = exact::profile(self.simulation).ok().map(|profile| profile.field);
        let main = names.iter().position(|name| Some(name) == known.as_ref()).unwrap_or(1);
        let is_shown = |&index: &usize| {
            names.len() > 3 || (names.len() == 3 && index == main) || self.measured(index).next().is_some()
        };
        (1..names.len()).filter(is_shown).chain(names.len()..fields_of(self.simulation).len()).chain([0]).collect()
    }

    /// One of the fields, in the view whose pictures start at `first` in each frame.
    fn pictures(&self, index: usize, first: usize) -> Pictures {
        let frames =
            self.report_frames.frames.iter().filter_map(|frame| {
                Some((amount(frame.time, self.units.time), frame.fields.get(first + index)?.clone()))
            });
        let mut frames: Vec<(String, Picture)> = frames.collect();
        if index > 0 {
            let name = &fields_of(self.simulation)[index];
            let (title, label) = match name.strip_prefix("concentration_") {
                Some(substance) => (format!("Concentration of {substance}"), "mass fraction"),
                None => (name.replacen("saturation_", "Saturation of ", 1), "saturation"),
            };
            return Pictures { title, label: label.into(), logarithmic: false, frames };
        }
        // Without storage, the initial pressure is only a guess that the first step forgets.
        frames.drain(..usize::from(frames.len() > 1));
        let (label, convert) = self.units.pressure_scale(&mut frames.iter().flat_map(|(_, picture)| picture).copied());
        frames.iter_mut().flat_map(|(_, picture)| picture).for_each(|value| *value = convert(*value));
        Pictures { title: "Pressure".into(), label, logarithmic: false, frames }
    }

    fn maps(&self, heading: &'static str, view: &View, place: &str, first: usize, permeability: &[f64]) -> Section {
        let rock: Picture = permeability.iter().map(|value| (value / MILLIDARCY.1).log10()).collect();
        let mut finite = rock.iter().filter(|value| value.is_finite());
        let varies = finite.next().is_some_and(|first| finite.any(|value| (value - first).abs() > 1e-9));
        let rock = varies.then(|| Pictures {
            title: "Permeability".into(),
            label: MILLIDARCY.0.into(),
            logarithmic: true,
            frames: vec![("the largest component, on a logarithmic scale".into(), rock)],
        });
        // A section of a solid passes most wells by.
        let wells = if heading == "Section" { Vec::new() } else { self.wells(view) };
        let key = if wells.is_empty() { "" } else { " Injectors are white, and producers black." };
        let ([across, up, _], [width, height]) =
            (view.axes.map(|axis| AXES[axis]), [0, 1].map(|k| Figure(view.extent(k))));
        let fields = self.shown().into_iter().map(|index| self.pictures(index, first));
        Section {
            heading,
            note: format!("{across} runs across and {up} upwards, {place}. Each map is {width} m by {height} m.{key}"),
            maps: fields.chain(rock).map(|pictures| pictures.on(view, &wells)).collect(),
            charts: Vec::new(),
        }
    }

    fn wells(&self, view: &View) -> Vec<WellTrace> {
        let flat = |point: [f64; 3]| [0, 1].map(|k| point[view.axes[k]]);
        let paths = well_paths(self.simulation).into_iter();
        paths
            .map(|(name, injects, points)| WellTrace { name, injects, points: points.into_iter().map(flat).collect() })
            .collect()
    }

    /// The times and points of the measured profiles of one of the fields.
    fn measured(&self, index: usize) -> impl Iterator<Item = (f64, &[[f64; 2]])> {
        let case = self.simulation.case();
        let phase = index.checked_sub(1).and_then(|phase| case.phases().nth(phase));
        case.measured().iter().filter_map(move |series| match series.quantity {
            Quantity::SaturationProfile(at) if Some(series.phase.as_str()) == phase => Some((at, &series.points[..])),
            _ => None,
        })
    }

    fn profile(&self, index: usize) -> Chart {
        let Self { simulation, report_frames: report_frames @ ReportFrames { slice, frames, .. }, units } = *self;
        let (field, is_line) = (self.pictures(index, 0), simulation.mesh().line_axis().is_some());
        let pairs = |series: Vec<[f64; 2]>| series.into_iter().map(|[x, value]| (x, value));
        let colour = |frame: usize| {
            VIRIDIS.eval_continuous(0.85 - 0.7 * (frame + 1) as f64 / field.frames.len() as f64).as_array()
        };
        let computed = field.frames.iter().enumerate().map(|(frame, (time, picture))| {
            let points = if is_line { slice.along(picture) } else { report_frames.profile(&frames[frame], index) };
            Line { colour: colour(frame), ..Line::new(time, 0, pairs(points)) }
        });
        let is_known = exact::profile(simulation).is_ok_and(|profile| profile.field == fields_of(simulation)[index]);
        let exact = frames.iter().skip(1).filter_map(|frame| frame.exact.as_ref()).chain(&report_frames.equilibrium);
        let exact = exact.filter(|_| is_known).enumerate().map(|(count, picture)| Line {
            label: (count == 0).then(|| "exact".into()),
            ..Line::reference("", pairs(slice.along(picture)))
        });
        let measured = self.measured(index).map(|(at, points)| Line {
            colour: colour(frames.partition_point(|frame| frame.time < at * (1.0 - 1e-9))),
            ..Line::measured(format!("measured at {}", amount(at, units.time)), 0, pairs(points.into()))
        });
        Chart {
            title: if is_line { field.title.clone() } else { format!("{}, over each cross-section", field.title) },
            x_label: format!("{}, m", AXES[slice.view.axes[0]]),
            y_label: field.label.clone(),
            lines: computed.chain(exact).chain(measured).collect(),
            logarithmic: false,
        }
    }
}
