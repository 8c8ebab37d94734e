//! A part's rows and faces as indices that need no bounds checks, which would be a third of a sweep's instructions.
//!
//! [`Part::new`] checks its indices once, and [`Rows`] checks each array's length once. The lifetime `'id` is unique to
//! one `Rows`, so the compiler refuses an index into an array that another has checked.

use core::ops::{Deref, DerefMut, Index, IndexMut, Range};

use generativity::{Guard, Id};

use super::graph::Part;

/// Binds a name to the [`Rows`] of a part.
macro_rules! rows_of {
    ($rows:ident = $part:expr) => {
        generativity::make_guard!(guard);
        let $rows = $crate::linear::Rows::new($part, guard);
    };
}
pub(crate) use rows_of;

#[derive(Clone, Copy)]
pub(crate) struct Rows<'a, 'id> {
    /// One more than there are rows. They never fall, and end at the number of faces.
    starts: &'a [u32],
    /// Each is below the number of rows.
    neighbours: &'a [u32],
    id: Id<'id>,
}

/// Below the number of rows.
#[derive(Clone, Copy)]
pub(crate) struct Row<'id>(usize, Id<'id>);

/// Below the number of faces.
#[derive(Clone, Copy)]
pub(crate) struct Face<'id>(usize, Id<'id>);

/// A slice with an entry for each [`Row`], or for each [`Face`].
#[derive(Clone, Copy)]
pub(crate) struct ByRow<'id, S>(S, Id<'id>);
#[derive(Clone, Copy)]
pub(crate) struct ByFace<'id, S>(S, Id<'id>);

/// The faces that one row has with higher rows.
#[derive(Clone, Copy)]
pub(crate) struct HigherFaces<'a, 'id> {
    /// The rows beyond so many faces, from `first` on.
    neighbours: &'a [u32],
    first: usize,
    id: Id<'id>,
}

impl<'a, 'id> Rows<'a, 'id> {
    #[inline(always)]
    pub fn new(part: &'a Part, guard: Guard<'id>) -> Self {
        let (starts, neighbours) = part.checked_indices();
        Self { starts, neighbours, id: guard.into() }
    }

    #[inline(always)]
    pub fn iter(self) -> impl DoubleEndedIterator<Item = Row<'id>> {
        (0..self.starts.len() - 1).map(move |row| Row(row, self.id))
    }

    /// `values` start at the part's first row.
    #[inline(always)]
    pub fn by_row<'v, T>(self, values: &'v [T]) -> ByRow<'id, &'v [T]> {
        ByRow(&values[..self.starts.len() - 1], self.id)
    }

    #[inline(always)]
    pub fn by_row_mut<'v, T>(self, values: &'v mut [T]) -> ByRow<'id, &'v mut [T]> {
        ByRow(&mut values[..self.starts.len() - 1], self.id)
    }

    #[inline(always)]
    pub fn by_face<'v, T>(self, values: &'v [T]) -> ByFace<'id, &'v [T]> {
        ByFace(&values[..self.neighbours.len()], self.id)
    }

    #[inline(always)]
    pub fn by_face_mut<'v, T>(self, values: &'v mut [T]) -> ByFace<'id, &'v mut [T]> {
        ByFace(&mut values[..self.neighbours.len()], self.id)
    }

    #[inline(always)]
    pub fn faces_of(self, row: Row<'id>) -> HigherFaces<'a, 'id> {
        let Range { start, end } = ByRow(self.starts, self.id)[row]..ByRow(&self.starts[1..], self.id)[row];
        // SAFETY: the starts never fall, and end at the number of faces.
        #[expect(unsafe_code)]
        let neighbours = unsafe { self.neighbours.get_unchecked(start as usize..end as usize) };
        HigherFaces { neighbours, first: start as usize, id: self.id }
    }

    /// Compiles `work` again for one, two and three faces, since so short a loop costs more than its body. Nearly every
    /// voxel has three, and nearly every tetrahedron one of those.
    #[inline(always)]
    pub fn unrolled(self, row: Row<'id>, work: impl FnOnce(HigherFaces<'_, 'id>)) {
        let higher = self.faces_of(row);
        match *higher.neighbours {
            [a, b, c] => work(HigherFaces { neighbours: &[a, b, c], ..higher }),
            [a, b] => work(HigherFaces { neighbours: &[a, b], ..higher }),
            [a] => work(HigherFaces { neighbours: &[a], ..higher }),
            _ => work(higher),
        }
    }
}

impl<'id> HigherFaces<'_, 'id> {
    /// Each face, and the row beyond it.
    #[inline(always)]
    pub fn iter(self) -> impl DoubleEndedIterator<Item = (Face<'id>, Row<'id>)> {
        let Self { neighbours, first, id } = self;
        (0..neighbours.len()).map(
            #[inline(always)]
            move |k| (Face(first + k, id), Row(neighbours[k] as usize, id)),
        )
    }
}

macro_rules! unchecked_index {
    ($values:ident, $index:ident) => {
        impl $index<'_> {
            /// Counted from the start of the part.
            #[inline(always)]
            pub fn index(self) -> usize {
                self.0
            }
        }

        #[expect(unsafe_code)]
        impl<'id, T, S: Deref<Target = [T]>> Index<$index<'id>> for $values<'id, S> {
            type Output = T;

            #[inline(always)]
            fn index(&self, index: $index<'id>) -> &T {
                debug_assert!(index.0 < self.0.len());
                // SAFETY: only this file makes either. With one `'id` they come from one `Rows`, which cut the
                // slice to no less than the length that the index is below.
                unsafe { self.0.get_unchecked(index.0) }
            }
        }

        #[expect(unsafe_code)]
        impl<'id, T, S: DerefMut<Target = [T]>> IndexMut<$index<'id>> for $values<'id, S> {
            #[inline(always)]
            fn index_mut(&mut self, index: $index<'id>) -> &mut T {
                debug_assert!(index.0 < self.0.len());
                // SAFETY: as above.
                unsafe { self.0.get_unchecked_mut(index.0) }
            }
        }
    };
}

unchecked_index!(ByRow, Row);
unchecked_index!(ByFace, Face);
