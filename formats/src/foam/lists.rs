//! The long lists of numbers, read as the file's header says.

use crate::Result;
use crate::cursor::Cursor;

pub const PUNCTUATION: &[u8] = b"(){}[];";

pub struct Reader<'a> {
    pub cursor: Cursor<'a>,
    pub class: String,
    /// The bytes of a label and of a scalar, in a binary file.
    pub sizes: Option<[usize; 2]>,
}

impl Reader<'_> {
    /// Reads `count(items)` or `(items)`. For `count{item}`, it reads the item once and gives the count.
    pub fn list(&mut self, mut item: impl FnMut(&mut Self, bool) -> Result<()>) -> Result<Option<u64>> {
        let count: Option<i64> = if self.cursor.peek() == Some(b'(') { None } else { Some(self.cursor.number()?) };
        if let Some(count @ 0..) = count.filter(|_| self.cursor.eat(b'{')) {
            item(self, false)?;
            return self.cursor.expect(b'}').map(|()| Some(count as u64));
        }
        if count == Some(0) && self.cursor.peek() != Some(b'(') {
            return Ok(None);
        }
        self.cursor.expect(b'(')?;
        match count {
            Some(count) => (0..self.cursor.plausible(count)?).try_for_each(|_| item(self, self.sizes.is_some()))?,
            None => {
                while self.cursor.peek() != Some(b')') {
                    item(self, false)?;
                }
            }
        }
        self.cursor.expect(b')').map(|()| None)
    }

    /// Gives each label of a list. The −1 that old versions pad with is `u32::MAX`.
    pub fn labels(&mut self, mut take: impl FnMut(u32)) -> Result<()> {
        let mut last = 0;
        let repeated = self.list(|reader, raw| {
            let label = match reader.sizes.filter(|_| raw) {
                Some([size, _]) => reader.cursor.raw_integer(size)?,
                None => reader.cursor.number()?,
            };
            last = if label == -1 {
                u32::MAX
            } else {
                label.try_into().map_err(|_| reader.cursor.error("a label is out of range"))?
            };
            take(last);
            Ok(())
        })?;
        // Only a single cell's faces all have one owner.
        match repeated {
            Some(count @ 0..=1000) => (1..count).for_each(|_| take(last)),
            Some(_) => return Err(self.cursor.error("a list repeats one label too often")),
            None => {}
        }
        Ok(())
    }

    /// Gives each number of a list of items of so many numbers each.
    pub fn scalars(&mut self, width: usize, mut take: impl FnMut(f64)) -> Result<Option<u64>> {
        self.list(|Self { cursor, sizes, .. }, raw| {
            let size = sizes.filter(|_| raw).map(|[_, size]| size);
            let bracketed = !raw && width > 1;
            bracketed.then(|| cursor.expect(b'(')).transpose()?;
            for _ in 0..width {
                take(size.map(|size| cursor.raw_float(size)).unwrap_or_else(|| cursor.number())?);
            }
            bracketed.then(|| cursor.expect(b')')).transpose().map(drop)
        })
    }
}
