//! A function that is linear between rows and constant beyond them.

use alloc::{sync::Arc, vec::Vec};

use crate::ad::Real;

pub(super) const BUCKETS: usize = 512;
/// Adding this rounds a number to a whole one, which its last bits then hold.
const ROUNDER: f64 = (3_u64 << 51) as f64;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Table {
    /// Where it came from, for people.
    pub label: Arc<str>,
    /// The last saturation of the zeros that it starts with, or else 0.
    pub zero_until: f64,
    /// The saturations of a user's first row and last, or else 0 and 1.
    pub span: [f64; 2],
    /// The last reaches to infinity, and is there twice, so that each bucket's has one after it.
    segments: Arc<[Segment]>,
    /// For the saturations nearest to each of some evenly spaced ones, the segment where they start. This spares a binary search.
    buckets: Arc<[u32; BUCKETS]>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Segment {
    pub start: f64,
    pub end: f64,
    pub value: f64,
    pub slope: f64,
}

/// The bucket of a saturation.
#[inline(always)]
pub(super) fn bucket_of(saturation: f64) -> usize {
    (saturation * (BUCKETS - 1) as f64 + ROUNDER).to_bits() as usize % BUCKETS
}

/// For each bucket, the first of some intervals that reaches into it.
pub(super) fn buckets<T>(intervals: &[T], end: impl Fn(&T) -> f64) -> [u32; BUCKETS] {
    let mut first = 0;
    core::array::from_fn(|bucket| {
        let start = (bucket as f64 - 0.5) / (BUCKETS - 1) as f64;
        first += intervals[first..].iter().take_while(|interval| end(interval) <= start).count();
        first as u32
    })
}

/// For where rows crowd into one bucket, and outside [0, 1].
#[cold]
#[inline(never)]
pub(super) fn search(segments: &[Segment], saturation: f64) -> &Segment {
    &segments[segments.partition_point(|segment| segment.end <= saturation).min(segments.len() - 1)]
}

impl Table {
    /// `rows` are `(saturation, value)`: at least one, with saturations rising within [0, 1].
    pub fn new(rows: &[(f64, f64)], label: &str) -> Self {
        let first = rows[0];
        let last = rows[rows.len() - 1];
        let mut segments = Vec::with_capacity(rows.len() + 1);
        if first.0 > 0.0 {
            segments.push(Segment { start: 0.0, end: first.0, value: first.1, slope: 0.0 });
        }
        segments.extend(rows.iter().zip(&rows[1..]).map(|(&(start, value), &(end, next))| Segment {
            start,
            end,
            value,
            slope: (next - value) / (end - start),
        }));
        match segments.last_mut() {
            // A full cell keeps the last slope, as it can only empty.
            Some(segment) if last.0 >= 1.0 => segment.end = f64::INFINITY,
            _ => segments.push(Segment { start: last.0, end: f64::INFINITY, value: last.1, slope: 0.0 }),
        }
        segments.push(segments[segments.len() - 1]);
        let zero_until = rows.iter().take_while(|row| row.1 == 0.0).last().map_or(0.0, |row| row.0);
        Self {
            label: label.into(),
            zero_until,
            span: [0.0, 1.0],
            buckets: Arc::new(buckets(&segments, |segment| segment.end)),
            segments: segments.into(),
        }
    }

    #[inline(always)]
    pub fn at<T: Real>(&self, saturation: T) -> T {
        let at = saturation.value();
        let first = self.buckets[bucket_of(at)] as usize;
        let pair = &self.segments[first..first + 2];
        let mut segment = &pair[usize::from(at >= pair[0].end)];
        if !(at >= segment.start && at < segment.end) {
            segment = search(&self.segments, at);
        }
        saturation.chain(segment.value + segment.slope * (at - segment.start), segment.slope)
    }

    pub(super) fn segments(&self) -> &[Segment] {
        &self.segments
    }

    pub fn is_constant(&self) -> bool {
        self.segments.iter().all(|segment| segment.slope == 0.0)
    }
}
