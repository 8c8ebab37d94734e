//! A core holder's end plate. The faces behind it have one pressure, which is whatever makes them take the given rate.

use alloc::vec::Vec;

use super::flow::{head_to_face, injected_phases, injection};
use super::shared::{SharedTerm, SharedUnknowns};
use crate::ad::Dual;
use crate::lanes::Lanes;
use crate::problem::{Connection, InjectedRates, InjectionRate};
use crate::solver::attempt::Attempt;
use crate::solver::model::{Cell, Model};

#[derive(Clone, Copy)]
pub(super) struct EndPlate {
    forcing: usize,
    /// At the height of the middle of the mesh, its pressure is `level + rise`, Pa. The level is near the
    /// cells' pressures, so that the small drop to them is not lost to rounding.
    level: f64,
    rise: f64,
    /// The density of the fluid that is injected, kg/m³.
    density: f64,
    /// The volume rate that the faces take at this pressure, m³/s.
    total_inflow: f64,
    pub total: InjectionRate,
}

/// A face takes `conductance · drop`, m³/s, where that is positive.
#[derive(Clone, Copy)]
struct Inflow<const D: usize> {
    conductance: Dual<D>,
    drop: Dual<D>,
}

/// The sums of some faces' conductances and of their rates, over all ranks.
fn totals<const D: usize>(attempt: &Attempt, inflows: impl Iterator<Item = Inflow<D>>) -> [f64; 2] {
    let add = |[all, rate]: [f64; 2], Inflow { conductance, drop }: Inflow<D>| {
        [all + conductance.value, rate + conductance.value * drop.value]
    };
    attempt.domain.parallel.sum(inflows.fold([0.0; 2], add))
}

impl EndPlate {
    /// None without a rate, or with nothing mobile behind the faces; they then divide the rate by area.
    /// `cells` are those of all connections. All ranks call it together.
    pub fn solve<const P: usize>(
        attempt: &Attempt,
        forcing: usize,
        rates: &InjectedRates,
        cells: &[Cell<P, P>],
    ) -> Option<Self> {
        let parallel = &attempt.domain.parallel;
        let faces = || attempt.connections.iter().zip(cells).filter(|(connection, _)| connection.forcing == forcing);
        let (mut total, mut volume_rate, mut mass_rate) = (InjectionRate::default(), 0.0, 0.0);
        for (connection, cell) in faces() {
            let own = connection.injection(rates);
            total.volume = (Lanes(total.volume) + Lanes(own.volume)).0;
            total.mass = (Lanes(total.mass) + Lanes(own.mass)).0;
            let masses = injected_phases(&own, cell).value;
            (volume_rate, mass_rate) = (volume_rate + (masses / cell.density.value).sum(), mass_rate + masses.sum());
        }
        parallel.sum_in_place(
            &mut total.volume.iter_mut().chain(&mut total.mass).chain([&mut volume_rate, &mut mass_rate]),
        );
        if volume_rate == 0.0 {
            return None;
        }
        let mut plate =
            Self { forcing, level: 0.0, rise: 0.0, density: mass_rate / volume_rate, total_inflow: 0.0, total };
        let inflows =
            |plate: Self| faces().map(move |(connection, cell)| plate.inflow::<P, 0>(connection, &cell.constant()));
        plate.level = -parallel.max([inflows(plate).map(|inflow| inflow.drop.value).fold(f64::MIN, f64::max)])[0];

        // Each round leaves out the faces that would flow back, until none does.
        let mut open = f64::INFINITY;
        for round in 0.. {
            let fed = inflows(plate).filter(|inflow| round == 0 || inflow.drop.value > 0.0);
            let [conductance, total_inflow] = totals(attempt, fed);
            plate.total_inflow = total_inflow;
            if conductance >= open || !conductance.is_normal() {
                break;
            }
            open = conductance;
            plate.rise += (volume_rate - total_inflow) / conductance;
        }
        (plate.total_inflow > 0.0).then_some(plate)
    }

    fn inflow<const P: usize, const D: usize>(&self, connection: &Connection, cell: &Cell<P, D>) -> Inflow<D> {
        // The injected phase that needs the highest pressure to enter counts. No other phase touches the plate's fluid.
        let injected = (0..P).filter(|&a| self.total.volume[a] + self.total.mass[a] > 0.0);
        let entering = injected.min_by(|&a, &b| cell.capillary.value[a].total_cmp(&cell.capillary.value[b]));
        let head = head_to_face(connection, cell) + self.density * (cell.geopotential - connection.geopotential_drop);
        let at_rest = cell.pressure - cell.capillary.lane(entering.unwrap_or(P - 1)) + head;
        Inflow {
            conductance: cell.mobility.sum() * connection.transmissibility,
            drop: (-at_rest + self.level) + (self.rise - cell.remainder),
        }
    }

    /// The fraction of the rate that enters through a face. Nothing flows back.
    pub fn fraction<const P: usize>(&self, connection: &Connection, cell: &Cell<P, P>) -> f64 {
        let Inflow { conductance, drop } = self.inflow::<P, 0>(connection, &cell.constant());
        conductance.value * drop.value.max(0.0) / self.total_inflow
    }

    /// Linearises about the faces that would be fed at the pressure which the last system gave.
    /// This is the primal-dual active set method; taking those that are fed now would cycle.
    pub fn linearise<const P: usize, M: Model<P>>(
        &self,
        attempt: &Attempt,
        cells: &[Cell<P, P>],
        was_fed: &[bool],
        shared: &mut SharedUnknowns<P>,
    ) {
        let own = attempt.connections.iter().filter(|connection| connection.forcing == self.forcing);
        let mut faces: Vec<(usize, Inflow<P>)> =
            own.map(|each| (each.index, self.inflow(each, &cells[each.index]))).collect();
        let fed = faces.iter().filter(|face| was_fed.get(face.0) == Some(&true));
        let [conductance, total_inflow] = totals(attempt, fed.map(|face| face.1));
        let rise = ((self.total_inflow - total_inflow) / conductance).max(0.0);
        faces.retain(|(_, inflow)| conductance == 0.0 || inflow.drop.value + rise > 0.0);
        let [conductance, total_inflow] = totals(attempt, faces.iter().map(|face| face.1));
        let rise = (self.total_inflow - total_inflow) / conductance;

        // The unknown is the fraction of the rate that all would gain at a fixed pressure. Each face gives that back
        // by its conductance.
        let ((unknown, group), laws) = (shared.add(1), &attempt.medium.laws());
        for (connection, inflow) in faces {
            let (weight, drop) = (inflow.conductance.value / conductance, inflow.drop + rise);
            let fraction = inflow.conductance * drop / self.total_inflow;
            // A face on its own takes all, whatever its cell does.
            let derivative = if weight < 1.0 { fraction.derivatives } else { [0.0; P] };
            // Its fraction in the linear model, less that in the residual. It is zero once the fed faces are known.
            let excess = inflow.conductance.value * (drop.value - inflow.drop.value.max(0.0)) / self.total_inflow;
            let entering = M::refilled(laws, &cells[connection], attempt.connections[connection].dissolved);
            let whole = injection::<P, M>(&self.total, &entering).value;
            let (offset, by_own, by_unknown) = (whole * excess, whole, whole * -weight);
            shared.terms.push(SharedTerm { connection, unknown, group, derivative, offset, by_own, by_unknown });
        }
    }
}
