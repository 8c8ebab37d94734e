//! Which owned cells are ghosts on which other rank.

use alloc::vec::Vec;

use super::{Neighbour, Parallelism};

/// Ghosts are numbered after the owned cells, neighbour by neighbour, in the order they are sent.
#[derive(Clone, Default)]
pub(crate) struct Halo {
    neighbours: Vec<Neighbour>,
    sent_cells: Vec<u32>,
}

/// Storage that exchanges reuse.
#[derive(Default)]
pub(crate) struct HaloBuffer {
    sent: Vec<f64>,
    pub ghosts: Vec<f64>,
}

impl Halo {
    pub fn add(&mut self, rank: usize, sent_cells: &[u32], received: usize) {
        if !sent_cells.is_empty() || received > 0 {
            self.neighbours.push(Neighbour { rank, sent: sent_cells.len(), received });
            self.sent_cells.extend_from_slice(sent_cells);
        }
    }

    pub fn ghosts(&self) -> usize {
        self.neighbours.iter().map(|neighbour| neighbour.received).sum()
    }

    /// Leaves the ghosts' values, `width` a cell, in `buffer.ghosts`.
    pub fn exchange(
        &self,
        parallel: &Parallelism,
        width: usize,
        owned: &[f64],
        buffer: &mut HaloBuffer,
        meanwhile: &mut dyn FnMut(),
    ) {
        if self.neighbours.is_empty() {
            buffer.ghosts.clear();
            return meanwhile();
        }
        buffer.sent.clear();
        buffer.sent.extend(self.sent_cells.iter().flat_map(|&cell| &owned[cell as usize * width..][..width]));
        self.send(parallel, width, buffer, meanwhile);
    }

    fn send(&self, parallel: &Parallelism, width: usize, buffer: &mut HaloBuffer, meanwhile: &mut dyn FnMut()) {
        buffer.ghosts.resize(self.ghosts() * width, 0.0);
        parallel.communicator().exchange(&self.neighbours, width, &buffer.sent, &mut buffer.ghosts, meanwhile);
    }

    /// Refreshes the ghosts at the end of `values`.
    pub fn update(&self, parallel: &Parallelism, width: usize, values: &mut [f64], buffer: &mut HaloBuffer) {
        self.exchange(parallel, width, values, buffer, &mut || ());
        let first_ghost = values.len() - buffer.ghosts.len();
        values[first_ghost..].copy_from_slice(&buffer.ghosts);
    }

    /// Refreshes the ghosts of values that each travel as `W` numbers.
    pub fn update_as<T: Copy, const W: usize>(
        &self,
        parallel: &Parallelism,
        values: &mut [T],
        pack: fn(T) -> [f64; W],
        unpack: fn([f64; W]) -> T,
        buffer: &mut HaloBuffer,
    ) {
        if self.neighbours.is_empty() {
            return;
        }
        buffer.sent.clear();
        buffer.sent.extend(self.sent_cells.iter().flat_map(|&cell| pack(values[cell as usize])));
        self.send(parallel, W, buffer, &mut || ());
        let first_ghost = values.len() - self.ghosts();
        values[first_ghost..]
            .iter_mut()
            .zip(buffer.ghosts.as_chunks().0)
            .for_each(|(value, &ghost)| *value = unpack(ghost));
    }

    /// Appends the ghosts' values to those of the owned cells.
    pub fn extend(&self, parallel: &Parallelism, width: usize, values: &mut Vec<f64>) {
        let mut buffer = HaloBuffer::default();
        self.exchange(parallel, width, values, &mut buffer, &mut || ());
        values.reserve_exact(buffer.ghosts.len());
        values.extend(buffer.ghosts);
    }

    /// Follows a renumbering that may merge or drop cells. `map` gives each owned cell's new
    /// number, below `owned`, or `u32::MAX`; the ghosts' new numbers are appended to it.
    pub fn renumber(&self, parallel: &Parallelism, map: &mut Vec<u32>, owned: usize) -> Self {
        let distinct = |cells: &mut dyn Iterator<Item = u32>| {
            let mut cells: Vec<u32> = cells.filter(|&cell| cell != u32::MAX).collect();
            cells.sort_unstable();
            cells.dedup();
            cells
        };
        let mut theirs: Vec<f64> = map.iter().map(|&cell| f64::from(cell)).collect();
        self.extend(parallel, 1, &mut theirs);
        let mut halo = Self::default();
        let mut sent_cells = self.sent_cells.iter();
        let mut first_ghost = owned;
        for neighbour in self.neighbours.iter() {
            let sent = distinct(&mut sent_cells.by_ref().take(neighbour.sent).map(|&cell| map[cell as usize]));
            let ghosts = theirs[map.len()..][..neighbour.received].iter().map(|&cell| cell as u32);
            let received = distinct(&mut ghosts.clone());
            map.extend(ghosts.map(|cell| received.binary_search(&cell).map_or(u32::MAX, |k| (first_ghost + k) as u32)));
            halo.add(neighbour.rank, &sent, received.len());
            first_ghost += received.len();
        }
        halo
    }
}
