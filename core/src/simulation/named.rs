//! Lists of numbers under names, as a snapshot stores them.
//!
//! The words are the count of the lists, and then for each: the length of its name, the name's bytes in whole words, the
//! count of its numbers, and their bits.

use alloc::{collections::VecDeque, string::String, vec::Vec};

#[derive(Clone, Default)]
pub(super) struct NamedLists(Vec<(String, VecDeque<f64>)>);

impl NamedLists {
    /// An empty list for each name.
    pub fn of_names(names: Vec<String>) -> Self {
        Self(names.into_iter().map(|name| (name, VecDeque::new())).collect())
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| name.as_str())
    }

    /// Adds a number to the end of a list, which is made if it is new.
    pub fn push(&mut self, name: &str, value: f64) {
        match self.0.iter_mut().find(|(own, _)| own == name) {
            Some((_, values)) => values.push_back(value),
            None => self.0.push((name.into(), [value].into())),
        }
    }

    /// Removes the first number of a list.
    pub fn take(&mut self, name: &str) -> Option<f64> {
        self.0.iter_mut().find(|(own, _)| own == name)?.1.pop_front()
    }

    pub fn is_used_up(&self) -> bool {
        self.0.iter().all(|(_, values)| values.is_empty())
    }

    pub fn write(&self, words: &mut Vec<u64>) {
        words.push(self.0.len() as u64);
        for (name, values) in &self.0 {
            words.push(name.len() as u64);
            words.extend(
                name.as_bytes()
                    .chunks(8)
                    .map(|bytes| bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte))),
            );
            words.push(values.len() as u64);
            words.extend(values.iter().map(|value| value.to_bits()));
        }
    }

    /// Takes its words from the front of these. None if they are malformed.
    pub fn read(words: &mut &[u64]) -> Option<Self> {
        let count = |words: &mut &[u64]| usize::try_from(*words.split_off_first()?).ok();
        let list = |words: &mut &[u64]| {
            let length = count(words)?;
            let name = words
                .split_off(..length.div_ceil(8))?
                .iter()
                .flat_map(|word| word.to_le_bytes())
                .take(length)
                .collect();
            let length = count(words)?;
            Some((
                String::from_utf8(name).ok()?,
                words.split_off(..length)?.iter().copied().map(f64::from_bits).collect(),
            ))
        };
        (0..count(words)?).map(|_| list(words)).collect::<Option<_>>().map(Self)
    }
}
