//! A function that is linear between rows and constant beyond them.

use alloc::{sync::Arc, vec::Vec};

use super::ValueAndDerivative;

const BUCKETS: usize = 512;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Table {
    /// Where it came from, for people.
    pub label: Arc<str>,
    /// The last saturation of the zeros that it starts with, or else 0.
    pub zero_until: f64,
    /// The saturations of a user's first row and last, or else 0 and 1.
    pub span: [f64; 2],
    segments: Arc<[Segment]>,
    /// For each equal slice of [0, 1], the segment where it starts: this spares a binary search.
    buckets: Arc<[u32; BUCKETS]>,
}

#[derive(Debug, PartialEq)]
struct Segment {
    start: f64,
    end: f64,
    value: f64,
    slope: f64,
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
        let bucket = |k: usize| segments.partition_point(|segment| segment.end <= k as f64 / BUCKETS as f64) as u32;
        let zero_until = rows.iter().take_while(|row| row.1 == 0.0).last().map_or(0.0, |row| row.0);
        Self {
            label: label.into(),
            zero_until,
            span: [0.0, 1.0],
            buckets: Arc::new(core::array::from_fn(bucket)),
            segments: segments.into(),
        }
    }

    #[inline(always)]
    pub fn at(&self, saturation: f64) -> ValueAndDerivative {
        let mut index = self.buckets[((saturation * BUCKETS as f64) as u32 as usize).min(BUCKETS - 1)] as usize;
        index += usize::from(saturation.min(2.0) >= self.segments[index].end);
        if saturation >= self.segments[index].end {
            index = self.search(saturation);
        }
        let Segment { start, value, slope, .. } = self.segments[index];
        ValueAndDerivative { value: value + slope * (saturation - start), derivative: slope }
    }

    /// For where rows crowd into one bucket.
    #[cold]
    fn search(&self, saturation: f64) -> usize {
        self.segments.partition_point(|segment| segment.end <= saturation).min(self.segments.len() - 1)
    }

    pub fn is_constant(&self) -> bool {
        self.segments.iter().all(|segment| segment.slope == 0.0)
    }
}
