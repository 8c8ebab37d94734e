//! Sends records between any ranks, for sharing out a mesh. Records are of 32-bit words.

use alloc::{vec, vec::Vec};

use super::{Hand, Neighbour, Parallelism};

/// The low word first.
#[doc(hidden)]
pub fn to_words(bits: u64) -> [u32; 2] {
    [bits as u32, (bits >> 32) as u32]
}

#[doc(hidden)]
pub fn from_words([low, high]: [u32; 2]) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

// All ranks call each of these together.
impl Parallelism {
    /// Sends each rank its own parcel, and gives the parcel that each sent to this one.
    pub(crate) fn all_to_all(&self, mut outgoing: Vec<Vec<u32>>) -> Vec<Vec<u32>> {
        let (rank, ranks) = (self.communicator.rank(), self.ranks());
        let mut incoming = vec![Vec::new(); ranks];
        incoming[rank] = core::mem::take(&mut outgoing[rank]);
        // One pair at a time, so that a parcel is freed as the next arrives.
        for distance in 1..ranks {
            let (to, from) = ((rank + distance) % ranks, (rank + ranks - distance) % ranks);
            let pass = |sent: &[f64], count: usize| {
                let both = Neighbour { rank: to, sent: sent.len(), received: count };
                let apart = [Neighbour { received: 0, ..both }, Neighbour { rank: from, sent: 0, ..both }];
                let mut received = vec![0.0; count];
                let neighbours = if to == from { core::slice::from_ref(&both) } else { &apart };
                self.communicator.exchange(neighbours, 1, sent, &mut received, &mut || ());
                received
            };
            let words = core::mem::take(&mut outgoing[to]);
            let length = pass(&[words.len() as f64], 1)[0] as usize;
            let pack = |pair: &[u32]| f64::from_bits(from_words([pair[0], pair[pair.len() - 1]]));
            let packed: Vec<f64> = words.chunks(2).map(pack).collect();
            drop(words);
            incoming[from].reserve_exact(length);
            incoming[from].extend(
                pass(&packed, length.div_ceil(2)).iter().flat_map(|pair| to_words(pair.to_bits())).take(length),
            );
        }
        incoming
    }

    /// Sends each record to the rank that comes with it, and gives those that were sent to this one.
    #[doc(hidden)]
    pub fn route<const W: usize>(&self, records: impl Iterator<Item = (usize, [u32; W])>) -> Vec<[u32; W]> {
        if self.ranks() == 1 {
            // Nested iterators run much faster in `for_each` than in `collect`.
            let mut all = Vec::new();
            records.for_each(|(_, record)| all.push(record));
            return all;
        }
        let mut outgoing = vec![Vec::new(); self.ranks()];
        records.for_each(|(rank, record)| outgoing[rank].extend(record));
        let incoming = self.all_to_all(outgoing);
        let mut all = Vec::with_capacity(incoming.iter().map(|parcel| parcel.len() / W).sum());
        incoming.into_iter().for_each(|parcel| all.extend_from_slice(parcel.as_chunks().0));
        all
    }

    /// Sends each question to the holder of the item that is its first word. Gives each rank's answers, end to end.
    pub(crate) fn ask_holders<const Q: usize, A: IntoIterator<Item = u32>>(
        &self,
        questions: impl Iterator<Item = [u32; Q]>,
        answer: impl Fn([u32; Q]) -> A,
    ) -> Vec<Vec<u32>> {
        let hand = Hand::of(self);
        let mut outgoing = vec![Vec::new(); self.ranks()];
        questions.for_each(|question| outgoing[hand.holder(question[0] as usize)].extend(question));
        let reply = |asked: Vec<u32>| asked.as_chunks().0.iter().flat_map(|&question| answer(question)).collect();
        self.all_to_all(self.all_to_all(outgoing).into_iter().map(reply).collect())
    }

    /// Asks other ranks for answers of one length, and gives them in the order of the questions.
    #[doc(hidden)]
    pub fn ask<const Q: usize, const A: usize>(
        &self,
        questions: impl Iterator<Item = [u32; Q]> + Clone,
        answer: impl Fn([u32; Q]) -> [u32; A],
    ) -> Vec<[u32; A]> {
        if self.ranks() == 1 {
            return questions.map(answer).collect();
        }
        let (hand, replies) = (Hand::of(self), self.ask_holders(questions.clone(), answer));
        let mut replies: Vec<_> = replies.iter().map(|parcel| parcel.as_chunks::<A>().0.iter()).collect();
        questions.filter_map(|question| replies[hand.holder(question[0] as usize)].next().copied()).collect()
    }

    /// The coordinates of some points, where the ranks hold them round-robin, as in a [`DealtMesh`](crate::DealtMesh).
    #[doc(hidden)]
    pub fn fetch_points(&self, dealt: &[[f64; 3]], wanted: &[u32]) -> Vec<[f64; 3]> {
        let hand = Hand::of(self);
        let answer = |[point]: [u32; 1]| {
            let words = dealt[hand.place(point as usize)].map(|coordinate| to_words(coordinate.to_bits()));
            core::array::from_fn::<_, 6, _>(|k| words[k / 2][k % 2])
        };
        let unpack =
            |words: [u32; 6]| core::array::from_fn(|k| f64::from_bits(from_words([words[2 * k], words[2 * k + 1]])));
        self.ask(wanted.iter().map(|&point| [point]), answer).into_iter().map(unpack).collect()
    }
}
