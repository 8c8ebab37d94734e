//! Gives each row its saturation curves: a rock type by the regions that hold it, and its own scales and end points.

use alloc::{format, sync::Arc, vec, vec::Vec};

use super::fields::Sampler;
use super::rock_types::RockTypes;
use super::{Rock, name_cell, wetting};
use crate::case::{Case, Field};
use crate::laws::{Curves, Relperm, RowParameters, Shape};
use crate::mesh::Mesh;
use crate::{Error, Figure, MAX_PHASES};

/// For the rows and ghosts that are these cells. All ranks call it together.
pub(super) fn rock_types(
    case: &Case,
    sampler: &Sampler,
    rock: &Rock,
    cells: impl Iterator<Item = usize> + Clone,
) -> Result<RockTypes, Error> {
    let (parallel, phases) = (&sampler.host.parallelism, case.phases.len());
    let (types, mut curves) = classify(case, sampler.mesh, rock, cells.clone());
    parallel.agree(curves.chunks_mut(phases).try_for_each(|curves| wetting::arrange(case, curves)))?;
    let typed = cells.zip(types.iter().copied());
    let scales = parallel.agree(capillary_scales(case, rock, &mut curves, typed.clone()))?;
    let own = end_points(case, sampler, rock, &curves, typed)?;
    let greatest = vec![0.0; if case.receding_phases().next().is_some() { phases * types.len() } else { 0 }];
    Ok(RockTypes::new(phases, types, curves, scales, RowParameters { greatest, ..own }))
}

/// What the phases' fields give each of some cells, which have these types. All ranks call it together.
fn end_points(
    case: &Case,
    sampler: &Sampler,
    rock: &Rock,
    curves: &[Curves],
    cells: impl Iterator<Item = (usize, u32)>,
) -> Result<RowParameters, Error> {
    let (mesh, phases, mut own) = (sampler.mesh, case.phases.len(), RowParameters::default());
    let sample = |field: &Option<Field>| field.as_ref().map(|field| sampler.sample_with_ghosts(field)).transpose();
    let residuals = case.phases.iter().map(|phase| sample(&phase.residuals)).collect::<Result<Vec<_>, _>>()?;
    let maxima = case.phases.iter().map(|phase| sample(&phase.max_relperms)).collect::<Result<Vec<_>, _>>()?;
    let [has_residuals, has_maxima] = [&residuals, &maxima].map(|fields| fields.iter().any(Option::is_some));
    let mut refusal = None;
    for (cell, kind) in cells.take_while(|_| has_residuals || has_maxima) {
        let holding = case.regions.iter().rev().filter(|region| region.cells.holds(mesh, &rock.facies, cell));
        let regional = holding.filter_map(|region| region.residuals.as_ref()).next();
        for (a, Curves { relperm, .. }) in curves[kind as usize * phases..][..phases].iter().enumerate() {
            let residual = residuals[a].as_ref().filter(|_| regional.is_none_or(|regional| !regional.is_given[a]));
            own.residuals
                .extend(has_residuals.then(|| residual.map_or(relperm.critical_saturation(), |all| all[cell])));
            let end_point = || relperm.at(&core::array::from_fn::<_, MAX_PHASES, _>(|each| f64::from(each == a)), a);
            let scale = || maxima[a].as_ref().map_or(1.0, |all| all[cell] / end_point().max(f64::MIN_POSITIVE));
            own.relperm_scales.extend(has_maxima.then(scale));
        }
        let sum: f64 = own.residuals.iter().rev().take(phases).sum();
        if let Some(field) = case.phases.iter().find_map(|phase| phase.residuals.as_ref()).filter(|_| sum > 0.999) {
            let message = format!("the residual saturations add up to {} in {}", Figure(sum), name_cell(mesh, cell));
            refusal =
                Some(field.place.error(message).with_help("they must add up to less than 1, or nothing can move"));
            break;
        }
    }
    sampler.host.parallelism.agree(refusal.map_or(Ok(own), Err))
}

/// The rock type of each cell, and each type's curves, phase by phase.
fn classify(case: &Case, mesh: &Mesh, rock: &Rock, cells: impl Iterator<Item = usize>) -> (Vec<u32>, Vec<Curves>) {
    // A type is the regions that hold its cells.
    let mut types: Vec<Vec<usize>> = vec![Vec::new()];
    // For each region, the type that it makes of each type beneath it.
    let with_curves = case.regions.iter().enumerate().filter(|(_, region)| region.gives_curves());
    let mut overlays: Vec<(usize, Vec<(usize, usize)>)> = with_curves.map(|(index, _)| (index, Vec::new())).collect();
    let of_cell = |cell: usize| {
        let holding =
            overlays.iter_mut().filter(|(index, _)| case.regions[*index].cells.holds(mesh, &rock.facies, cell));
        holding.fold(0, |beneath, (index, known)| {
            if let Some(&(_, made)) = known.iter().find(|(from, _)| *from == beneath) {
                return made;
            }
            types.push([&types[beneath][..], &[*index]].concat());
            known.push((beneath, types.len() - 1));
            types.len() - 1
        }) as u32
    };
    (cells.map(of_cell).collect(), types.iter().flat_map(|regions| curves_in(case, regions)).collect())
}

/// Each phase's curves where these regions overlap. The last that gives residuals gives them to every law.
fn curves_in(case: &Case, regions: &[usize]) -> Vec<Curves> {
    let residuals = regions.iter().rev().find_map(|&index| case.regions[index].residuals.as_ref());
    let mut curves: Vec<Curves> = match residuals {
        Some(residuals) => residuals.of_phases.clone(),
        None => case.phases.iter().map(|phase| phase.curves.clone()).collect(),
    };
    for &index in regions {
        let laws = residuals.map_or(&case.regions[index].laws, |residuals| &residuals.of_regions[index]);
        for (phase, Curves { relperm, capillary, hysteresis, .. }) in curves.iter_mut().enumerate() {
            laws.relperm.get(phase).into_iter().flatten().for_each(|law| *relperm = law.clone());
            laws.capillary.get(phase).into_iter().flatten().for_each(|law| *capillary = law.clone());
            laws.hysteresis.get(phase).into_iter().flatten().for_each(|law| *hysteresis = Some(law.clone()));
        }
    }
    let relperms: Vec<Relperm> = curves.iter().map(|curves| curves.relperm.clone()).collect();
    for each in &mut curves {
        if let Relperm::ThreePhase(law) = &mut each.relperm {
            Arc::make_mut(law).settle(&relperms);
        }
    }
    curves
}

/// For each cell of a rock type, what its scaled capillary curves are multiplied by; or none, if no curve is scaled.
/// With a `capillary_scale`, every curve becomes a scaled one.
fn capillary_scales(
    case: &Case,
    rock: &Rock,
    curves: &mut [Curves],
    cells: impl Iterator<Item = (usize, u32)>,
) -> Result<Vec<f64>, Error> {
    let is_scaled = |curves: &Curves| curves.capillary.leverett.is_some();
    let Some(field) = case.rock.capillary_scale.as_ref() else {
        return Ok(if curves.iter().any(is_scaled) {
            cells.map(|(cell, _)| rock.leverett_scale(cell)).collect()
        } else {
            Vec::new()
        });
    };
    let mut by_leverett = Vec::new();
    for of_type in curves.chunks_mut(case.phases.len()) {
        let has_leverett = of_type.iter().any(is_scaled);
        for curves in of_type.iter_mut().filter(|curves| !is_scaled(curves) && curves.capillary.shape != Shape::None) {
            if has_leverett {
                let error = field
                    .place
                    .error("`rock.capillary_scale` needs `leverett` on all the capillary curves of a rock, or on none");
                return Err(error.with_help("scale them alike"));
            }
            curves.capillary.leverett = Some(1.0);
        }
        for law in of_type.iter_mut().filter_map(|curves| curves.hysteresis.as_mut()) {
            Arc::make_mut(law)
                .capillary
                .iter_mut()
                .for_each(|own| own.curve.leverett = own.curve.leverett.or(Some(1.0)));
        }
        by_leverett.push(has_leverett);
    }
    let scale = |(cell, kind): (usize, u32)| {
        rock.capillary_scale[cell] * if by_leverett[kind as usize] { rock.leverett_scale(cell) } else { 1.0 }
    };
    Ok(cells.map(scale).collect())
}
