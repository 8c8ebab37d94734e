//! `permeate verify`.

use std::{path::Path, time::Instant};

use permeate_core::{Case, ErrorKind, Figure, Simulation, builtin_case, exact};

use crate::console::{say, table};
use crate::driver::drive;
use crate::failure::{Failure, failed};
use crate::output::Output;
use crate::world::World;

const MASS_LIMIT: f64 = 1e-7;

/// A figure that must not pass its limit.
struct Finding {
    case: &'static str,
    measure: String,
    value: f64,
    limit: f64,
}

struct Bench<'a> {
    world: &'a World,
    out: Option<&'a Path>,
    findings: Vec<Finding>,
    worst_mass_error: f64,
}

pub fn verify(world: &World, out: Option<&Path>) -> Result<(), Failure> {
    let mut bench = Bench { world, out, findings: Vec::new(), worst_mass_error: 0.0 };
    // The floods' limits are what first-order upwinding leaves of a shock on 500 cells.
    for (case, limit) in
        [("buckley-leverett", 0.012), ("buckley-leverett-heterogeneous", 0.0165), ("capillary-gravity", 1e-3)]
    {
        let simulation = bench.run(case, None)?;
        let profile = exact::profile(&simulation).map_err(failed(ErrorKind::Solver))?;
        bench.note(case, "mean error in saturation".into(), profile.mean_error(&simulation), limit);
    }
    // Backward Euler leaves some air behind, as the paper's table shows.
    for (step, limit) in [(0.1, 2e-9), (1.0, 2e-9), (10.0, 7e-9), (100.0, 1.05e-6)] {
        let simulation = bench.run("compressible-air", Some(step))?;
        let left = exact::produced_mass(&simulation).map_err(failed(ErrorKind::Solver))?
            + simulation.summary().mass[0].1.net_inflow;
        bench.note("compressible-air", format!("kg not yet produced, steps of {step} s"), left.abs(), limit);
    }
    let capillary = "buckley-leverett-capillary";
    let mut profiles = Vec::new();
    for step in [20.0, 10.0, 5.0] {
        profiles.extend(bench.run(capillary, Some(step))?.field("saturation_water"));
    }
    let gap = |k: usize| profiles[k].iter().zip(&profiles[k + 1]).map(|(a, b)| (a - b).abs()).sum::<f64>();
    bench.note(capillary, "distance from first order in time".into(), ((gap(0) / gap(1)).log2() - 1.0).abs(), 0.25);
    bench.note("all of these", "mass error".into(), bench.worst_mass_error, MASS_LIMIT);
    bench.conclude()
}

impl Bench<'_> {
    fn run(&mut self, name: &str, step: Option<f64>) -> Result<Simulation, Failure> {
        let started = Instant::now();
        let overrides =
            Vec::from_iter(step.into_iter().flat_map(|step| [format!("time.step={step}"), "time.report=[]".into()]));
        let overrides: Vec<&str> = overrides.iter().map(String::as_str).collect();
        let case = Case::parse_with(name, builtin_case(name).unwrap_or_default(), &overrides)?;
        let mut simulation = Simulation::with_host(&case, &self.world.host())?;
        if let Some(out) = self.out {
            let folder = out.join(step.map_or_else(|| name.into(), |step| format!("{name}-{step}s")));
            let output = Output::create(self.world, &folder, &simulation, &[], started)?;
            let ending = drive(&mut simulation, output, &false.into(), &mut |_, _| ()).map_err(Failure::Run)?;
            ending.trouble.map(Failure::Run).map_or(Ok(()), Err)?;
        }
        while !simulation.is_finished() {
            simulation.step()?;
        }
        self.worst_mass_error =
            simulation.summary().mass_error.iter().fold(self.worst_mass_error, |worst, (_, error)| worst.max(*error));
        Ok(simulation)
    }

    fn note(&mut self, case: &'static str, measure: String, value: f64, limit: f64) {
        self.findings.push(Finding { case, measure, value, limit });
    }

    fn conclude(self) -> Result<(), Failure> {
        let holds = |finding: &Finding| finding.value <= finding.limit;
        let rows = self.findings.iter().map(|finding| {
            let [value, limit] = [finding.value, finding.limit].map(|figure| format!("{:.3}", Figure(figure)));
            [
                finding.case.into(),
                finding.measure.clone(),
                value,
                limit,
                if holds(finding) { "ok" } else { "FAILED" }.into(),
            ]
        });
        say(&table([["case", "measure", "value", "limit", ""].map(String::from)].into_iter().chain(rows)));
        match self.findings.iter().filter(|finding| !holds(finding)).count() {
            0 => Ok(()),
            count => Err(failed(ErrorKind::Solver)(format!("{count} of {} checks failed", self.findings.len()))),
        }
    }
}
