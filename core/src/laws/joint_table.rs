//! The three tables of two phases, found by one look-up. It gives the same bits as they do.

use alloc::vec::Vec;

use super::table::{BUCKETS, Segment, bucket_of, buckets, search};
use super::{CurveValues, Curves, Relperm, Shape};
use crate::ad::Duals;
use crate::lanes::Lanes;

/// Rows of the tables that are nearer than this differ only by the rounding of `1 − S`.
const SAME_ROW: f64 = 1e-12;
const NO_CAPILLARITY: [Segment; 1] = [Segment { start: 0.0, end: f64::INFINITY, value: 0.0, slope: 0.0 }];

pub(crate) struct JointTable {
    /// By the first phase's saturation. The last is there twice, so that each bucket's has one after it.
    pieces: Vec<Piece>,
    buckets: [u32; BUCKETS],
}

/// A range of saturations in which all three curves are straight.
#[derive(Clone, Copy)]
struct Piece {
    /// Of each phase's own saturation.
    low: [f64; 2],
    high: [f64; 2],
    /// The segments of the two relative permeabilities.
    start: [f64; 2],
    value: [f64; 2],
    slope: [f64; 2],
    capillary: Segment,
}

impl JointTable {
    pub const fn serves(phases: usize) -> bool {
        phases == 2
    }

    /// None unless there are two phases, whose curves are all tables.
    pub fn new(curves: &[Curves]) -> Option<Self> {
        let [first, second] = curves else { return None };
        let (Relperm::Table(own), Relperm::Table(other)) = (&first.relperm, &second.relperm) else { return None };
        let (own, other) = (own.segments(), other.segments());
        let capillary = match &first.capillary.shape {
            Shape::None => &NO_CAPILLARITY,
            Shape::Table(table) => table.segments(),
            Shape::BrooksCorey { .. } => return None,
        };
        let mut rows: Vec<f64> = own.iter().chain(capillary).map(|segment| segment.start).collect();
        rows.extend(other.iter().map(|segment| 1.0 - segment.start).chain([1.0]));
        rows.sort_unstable_by(f64::total_cmp);
        rows.dedup_by(|row, kept| *row - *kept < SAME_ROW);
        let piece = |ends: &[f64]| {
            let middle = ends[0].midpoint(ends[1]);
            let (own, other, &capillary) =
                (search(own, middle), search(other, 1.0 - middle), search(capillary, middle));
            let end = if ends[1] > 1.0 - SAME_ROW { f64::INFINITY } else { ends[1] };
            Piece {
                low: [own.start.max(capillary.start), other.start],
                high: [own.end.min(capillary.end).min(end), other.end],
                start: [own.start, other.start],
                value: [own.value, other.value],
                slope: [own.slope, other.slope],
                capillary,
            }
        };
        let mut pieces: Vec<Piece> = rows.windows(2).map(piece).collect();
        pieces.extend_from_within(pieces.len() - 1..);
        Some(Self { buckets: buckets(&pieces[..pieces.len() - 2], |piece| piece.high[0]), pieces })
    }

    /// Without Leverett's scaling. None on a row itself, where the two phases' tables take their slopes from opposite sides.
    #[inline(always)]
    pub fn at<const P: usize, const D: usize>(&self, saturations: Duals<P, D>) -> Option<CurveValues<P, D>> {
        let saturation = saturations.value;
        let lanes = |pair: &[f64; 2]| Lanes::<P>::of(|a| pair[a % 2]);
        let holds =
            |piece: &Piece| lanes(&piece.high).exceeds(saturation).and_not(lanes(&piece.low).exceeds(saturation)).all();
        let first = self.buckets[bucket_of(saturation[0])] as usize;
        let pair = self.pieces.get(first..first + 2)?;
        let mut piece = &pair[usize::from(saturation[0] >= pair[0].high[0])];
        if !holds(piece) {
            piece = self.search(saturation[0]).filter(|piece| holds(piece))?;
        }
        let Segment { start, value, slope, .. } = piece.capillary;
        let relperm = lanes(&piece.value) + lanes(&piece.slope) * (saturation - lanes(&piece.start));
        Some(CurveValues {
            relperm: saturations.chain(relperm, lanes(&piece.slope)),
            capillary: saturations.chain(lanes(&[value + slope * (saturation[0] - start), 0.0]), lanes(&[slope, 0.0])),
        })
    }

    #[cold]
    #[inline(never)]
    fn search(&self, saturation: f64) -> Option<&Piece> {
        self.pieces.get(self.pieces.partition_point(|piece| piece.high[0] <= saturation))
    }
}
