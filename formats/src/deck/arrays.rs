//! A deck's values for each cell, after its boxes and operators.

use std::collections::BTreeMap;
use std::ops::Range;

use permeate_core::{Error, Figure};

use crate::Result;
use crate::eclipse::{ARRAYS, Deck, Items, Origin, Record, SECTIONS, is_among, is_array};

const MOST_CELLS: u64 = 100_000_000;
/// A little above what all arrays take, with the fields that are made from them.
const BYTES_A_CELL: u64 = 350;
const MOST_ARRAYS: usize = 30;

/// The cells within a range along each axis, from 0.
type Block = [Range<usize>; 3];

/// In the deck's own units and order. A cell that has no value has NaN.
pub struct Array {
    pub name: String,
    pub values: Vec<f64>,
    /// Of the last keyword that changed it.
    pub origin: Origin,
}

pub struct Arrays {
    pub counts: [usize; 3],
    arrays: BTreeMap<String, Array>,
}

impl Arrays {
    pub fn read(deck: &Deck, memory: Option<u64>) -> Result<Self> {
        let mut arrays = Self { counts: counts(deck, memory)?, arrays: BTreeMap::new() };
        let mut block = arrays.whole();
        for keyword in &deck.keywords {
            match &*keyword.name {
                _ if keyword.is(SECTIONS) || keyword.is("ENDBOX") => block = arrays.whole(),
                "BOX" => block = arrays.block(&keyword.records[0].items(6)?, 1)?.unwrap_or(block),
                "DXV" | "DYV" | "DZV" => arrays.assign_widths(deck, &keyword.records[0])?,
                "COPY" | "MULTIPLY" | "EQUALS" | "ADD" => {
                    let mut block = block.clone();
                    for record in &keyword.records {
                        let items = record.items(8)?;
                        block = arrays.block(&items, 3)?.unwrap_or(block);
                        arrays.operate(deck, &items, &block)?;
                    }
                }
                name if is_array(name) => arrays.assign(deck, &keyword.records[0], &block)?,
                _ => {}
            }
        }
        Ok(arrays)
    }

    pub fn cells(&self) -> usize {
        self.counts.iter().product()
    }

    pub fn get(&self, name: &str) -> Option<&Array> {
        self.arrays.get(name)
    }

    /// A complaint about one cell's value.
    pub fn fault(&self, array: &Array, cell: usize, complaint: &str, help: &str) -> Error {
        let [nx, ny, _] = self.counts;
        let place = format!("cell ({}, {}, {})", cell % nx + 1, cell / nx % ny + 1, cell / (nx * ny) + 1);
        match array.values[cell] {
            value if value.is_nan() => {
                array.origin.fault(&format!("{} has no value in {place}", array.name), "give it one")
            }
            value => array.origin.fault(&format!("{} is {} in {place}, {complaint}", array.name, Figure(value)), help),
        }
    }

    fn whole(&self) -> Block {
        self.counts.map(|count| 0..count)
    }

    /// The one that six items give, unless all are left to their defaults.
    fn block(&self, items: &Items, first: usize) -> Result<Option<Block>> {
        let mut block = self.whole();
        for (axis, range) in block.iter_mut().enumerate() {
            let [low, high] = [0, 1].map(|end| items.index(first + 2 * axis + end, self.counts[axis]));
            *range = low?.map_or(0, |low| low - 1)..high?.unwrap_or(range.end);
            if range.start >= range.end {
                let help = "give each range from low to high";
                return Err(items.fault(first + 2 * axis, "which is above the item after it", help));
            }
        }
        Ok((first..first + 6).any(|item| items.text(item).is_some()).then_some(block))
    }

    fn cells_in(&self, [xs, ys, zs]: &Block) -> impl Iterator<Item = usize> + use<> {
        let ([nx, ny, _], xs, ys) = (self.counts, xs.clone(), ys.clone());
        let rows = zs.clone().flat_map(move |k| ys.clone().map(move |j| (k * ny + j) * nx));
        rows.flat_map(move |start| start + xs.start..start + xs.end)
    }

    /// The array that a record is about to change.
    fn target(&mut self, name: &str, record: &Record) -> Result<&mut [f64]> {
        if !is_array(name) {
            let help = format!("the arrays are {ARRAYS}, and those that start with FIP");
            return Err(record.fault(&format!("changes {}, which is not supported", crate::excerpt(name)), &help));
        }
        if self.arrays.len() == MOST_ARRAYS && !self.arrays.contains_key(name) {
            return Err(
                record.fault(&format!("takes the deck past {MOST_ARRAYS} arrays"), "remove some that start with FIP")
            );
        }
        let default = if name == "NTG" || name.ends_with("NUM") || name.starts_with("FIP") { 1.0 } else { f64::NAN };
        let (cells, origin) = (self.cells(), record.origin.clone());
        let new = || Array { name: name.into(), values: vec![default; cells], origin };
        let array = self.arrays.entry(name.into()).or_insert_with(new);
        array.origin = record.origin.clone();
        Ok(&mut array.values)
    }

    fn assign(&mut self, deck: &Deck, record: &Record, block: &Block) -> Result<()> {
        let [layer, size] = [block[0].len() * block[1].len(), block.iter().map(ExactSizeIterator::len).product()];
        deck.spend(record, if block[2].start == 0 { self.cells() } else { size })?;
        let (mut cells, stride) = (self.cells_in(block), self.counts[0] * self.counts[1]);
        let values = self.target(&record.keyword, record)?;
        let count = record.each_number(size, |value, _| {
            cells.next().into_iter().filter(|_| !value.is_nan()).for_each(|cell| values[cell] = value);
        })?;
        // Rock that has no value yet is as at the top. The layers that a size leaves out are as the one above.
        let is_rock = is_among(&record.keyword, "PORO PERMX PERMY PERMZ") && block[2].start == 0;
        for cell in (stride..values.len()).filter(|_| is_rock) {
            values[cell] = if values[cell].is_nan() { values[cell % stride] } else { values[cell] };
        }
        if count == size
            || (is_rock && count == layer)
            || (is_among(&record.keyword, "DX DY DZ TOPS") && count >= layer)
        {
            return Ok(());
        }
        Err(record.fault(
            &format!("has {count} values, for {size} cells"),
            "give one for each cell of the grid or the BOX, inactive ones too",
        ))
    }

    fn assign_widths(&mut self, deck: &Deck, record: &Record) -> Result<()> {
        let axis = "XYZ".find(&record.keyword[1..2]).unwrap_or(0);
        let (count, stride) = (self.counts[axis], self.counts[..axis].iter().product::<usize>());
        let mut widths = Vec::new();
        if record.each_number(count, |width, _| widths.push(width))? != count {
            let help = "give one for each";
            return Err(record.fault(&format!("has {} values, for {count} cells along its axis", widths.len()), help));
        }
        deck.spend(record, self.cells())?;
        let values = self.target(&record.keyword[..2], record)?;
        values.iter_mut().enumerate().for_each(|(cell, value)| *value = widths[cell / stride % count]);
        Ok(())
    }

    fn operate(&mut self, deck: &Deck, items: &Items, block: &Block) -> Result<()> {
        let record = items.record;
        deck.spend(record, block.iter().map(ExactSizeIterator::len).product())?;
        let (name, cells) = (items.word(1, ""), self.cells_in(block));
        if &*record.keyword == "COPY" {
            let absent = || items.fault(1, "which has no values yet", "give that array first");
            let source = &self.get(&name).ok_or_else(absent)?.values;
            let copies: Vec<f64> = self.cells_in(block).map(|cell| source[cell]).collect();
            let values = self.target(&items.word(2, ""), record)?;
            cells.zip(copies).for_each(|(cell, copy)| values[cell] = copy);
            return Ok(());
        }
        let is_new = self.get(&name).is_none();
        let values = self.target(&name, record)?;
        if is_new && values[0].is_nan() && &*record.keyword != "EQUALS" {
            return Err(items.fault(1, "which has no values yet", "give that array first"));
        }
        let number = items.required(2)?;
        match &*record.keyword {
            "EQUALS" => cells.for_each(|cell| values[cell] = number),
            "ADD" => cells.for_each(|cell| values[cell] += number),
            _ => cells.for_each(|cell| values[cell] *= number),
        }
        Ok(())
    }
}

fn counts(deck: &Deck, memory: Option<u64>) -> Result<[usize; 3]> {
    let mut found: Option<[usize; 3]> = None;
    for (name, known) in [("DIMENS", 3), ("SPECGRID", 5)] {
        let Some(keyword) = deck.only(name)? else { continue };
        let items = keyword.records[0].items(known)?;
        let [x, y, z] = [1, 2, 3].map(|item| items.required_index(item, MOST_CELLS as usize));
        let counts = [x?, y?, z?];
        items.index(4, 1)?;
        items.choice(5, &["F"])?;
        let most = MOST_CELLS.min(memory.unwrap_or(u64::MAX) / BYTES_A_CELL);
        if counts.iter().fold(1_u64, |cells, &count| cells.saturating_mul(count as u64)) > most {
            return Err(items
                .record
                .fault(&format!("gives more than the {most} cells that can be imported here"), "use a coarser grid"));
        }
        if found.replace(counts).is_some_and(|earlier| earlier != counts) {
            return Err(items.record.fault("does not agree with DIMENS", "give both the same counts"));
        }
    }
    found.ok_or_else(|| deck.lacks("DIMENS", "give a whole deck, from RUNSPEC to the schedule"))
}
