//! A file's value for each cell. They are streamed, so that a rank holds only its own.

use alloc::{format, string::String, vec::Vec};

use super::account::{Account, Unit};
use super::order::{CellLayout, Layers, Stack};
use super::placing::Placing;
use super::unit::{Wanted, resolve};
use crate::provenance::{Coordinates, Order, Provenance};
use crate::{DataFile, DataFiles, Error, FieldValues};

#[derive(Clone, Copy)]
pub struct FieldRequest<'a> {
    pub file: &'a DataFile,
    /// Of the case.
    pub key: &'a str,
    pub wanted: Wanted<'a>,
    pub layers: Option<Layers>,
    pub layout: CellLayout,
}

impl FieldRequest<'_> {
    /// From a clause about the file.
    fn refusal(&self, provenance: &Provenance, clause: &Error) -> Error {
        let extent = provenance.extent.as_ref().map(|extent| format!("{extent} of ")).unwrap_or_default();
        let message = format!("`{}` is read from {extent}{}, {}", self.key, self.file.path, clause.message());
        let notes: String = provenance.notes.iter().map(|note| format!("; {note}")).collect();
        Error::new(message + &notes).with_help(clause.help().unwrap_or_default())
    }
}

pub struct LoadedField<'a> {
    pub unit: Unit,
    /// Of the values: as many as the mesh has cells, or as its bounding box has.
    pub count: u64,
    request: FieldRequest<'a>,
    stream: FieldValues,
    stack: Option<Stack>,
    account: Account,
    placing: Option<Placing>,
}

impl<'a> LoadedField<'a> {
    /// Checks all that can be known before the values are read.
    pub fn open(files: &dyn DataFiles, request: FieldRequest<'a>) -> Result<Self, Error> {
        let FieldRequest { file, key, wanted, layers, layout } = request;
        let stream = files.field(file, layout.cells)?;
        let provenance = &stream.provenance;
        let count = stream.shape.iter().fold(1_u64, |count, &length| count.saturating_mul(length));
        let placing = layout
            .check_count(count)
            .and_then(|()| layout.check_shape(&stream.shape, &provenance.order))
            .and_then(|()| Placing::of(&provenance.coordinates, &layout))
            .map_err(|clause| request.refusal(provenance, &clause))?;
        if layers.is_some() && layout.counts.is_none() {
            let error = Error::new(format!("`{key}` has `layers`, but an imported mesh has none"));
            return Err(error.with_help("remove it, and give the values in the order of the mesh's file"));
        }
        if layers.is_some()
            && !provenance.coordinates.are_lengths
            && placing.as_ref().is_some_and(|rows| rows.is_reversed)
        {
            let error = Error::new(format!("`{key}` has `layers`, but those of {} count backwards", file.path));
            return Err(
                error.with_help("remove it; and head their column `layer` if 1 is the top, or `k` if it is the bottom")
            );
        }
        let mut account = Account::new(&file.path, key, provenance);
        let unit = resolve(&wanted, file, &provenance.columns[0].units, &mut account)?;
        let stack = layout.stack(&stream.shape, &provenance.order);
        Ok(Self { unit, count, request, stream, stack, account, placing })
    }

    /// Whether the layers run against mesh order, once the rows are placed.
    fn is_flipped(&self) -> bool {
        let Some(stack) = self.stack else { return false };
        let [is_reversed, is_depth] =
            self.placing.as_ref().map_or([false; 2], |each| [each.is_reversed, each.is_depth]);
        // Depths along a level core say nothing of its ends.
        let is_upright = stack.axis > 0 || self.request.layout.gravity[0] != 0.0;
        match self.request.layers {
            Some(layers) => ((layers == Layers::TopDown) != is_reversed) != stack.is_depth,
            None => {
                (matches!(self.stream.provenance.order, Order::Eclipse) || (is_depth && is_upright)) && !stack.is_depth
            }
        }
    }

    /// Calls `take` with each value's place in mesh order, and the value in the file's unit.
    pub fn read(&mut self, take: &mut dyn FnMut(u64, f64)) -> Result<(), Error> {
        let layer_size = self.count / self.stack.map_or(1, |stack| stack.layers);
        let is_flipped = self.is_flipped();
        for row in 0..self.count {
            let ends_early = || Error::new(format!("{} ends early", self.request.file.path));
            let value = self.stream.values.next().ok_or_else(ends_early)??;
            let place = self.placing.as_ref().map_or(row, |placing| placing.places[row as usize]);
            let mirrored = || self.count - (place / layer_size + 1) * layer_size + place % layer_size;
            take(if is_flipped { mirrored() } else { place }, value);
        }
        // A compressed file's checksum is at its end.
        self.stream.values.try_for_each(|value| value.map(drop))
    }

    /// On an imported mesh, has `find` give the places of some cells from the rows' positions, if the file has them.
    pub(crate) fn find_rows(
        &mut self,
        find: impl FnOnce(&Coordinates) -> Result<Vec<u64>, Error>,
    ) -> Result<Option<Vec<u64>>, Error> {
        let provenance = &self.stream.provenance;
        let coordinates = &provenance.coordinates;
        if self.request.layout.counts.is_some() || !coordinates.are_lengths || coordinates.given().is_empty() {
            return Ok(None);
        }
        self.placing = None;
        self.account.lines.push("each row goes to the cell at its coordinates".into());
        find(coordinates).map(Some).map_err(|clause| self.request.refusal(provenance, &clause))
    }

    /// `range` is that of the values that were used, in SI units.
    pub fn account(self, range: [f64; 2]) -> Result<Account, Error> {
        let is_flipped = self.is_flipped();
        let Self { mut account, request, stream: FieldValues { provenance, shape, .. }, .. } = self;
        account.add_column("values", &provenance.columns[0], &self.unit, request.wanted.kind, range)?;
        account.add_extent(&format!("{} values", self.count), &provenance);
        account.lines.extend(self.placing.iter().map(|placing| {
            let first = self.stack.map(|stack| format!(", the last of which is least at {}", stack.patch(is_flipped)));
            format!("its rows are placed by {}{}", placing.names, first.unwrap_or_default())
        }));
        let has_order =
            self.placing.is_none() && (request.layers.is_some() || !matches!(provenance.order, Order::Unknown));
        if let Some(stack) = self.stack.filter(|_| has_order) {
            account.lines.push(format!("its first values lie at {}", stack.patch(is_flipped)));
        }
        let is_grid = shape.iter().filter(|&&length| length > 1).count() > 1;
        match (request.layout.counts, &provenance.order) {
            (None, order) if is_grid || matches!(order, Order::Eclipse) => {
                account.note("it is laid out as a grid, but goes to the cells in the order of the mesh's file".into());
            }
            (Some(counts), Order::Lines)
                if is_grid && counts.into_iter().find(|&count| count > 1) != Some(shape[1] as u32) =>
            {
                account.note(format!("its {} rows of {} are read as one list", shape[0], shape[1]));
            }
            _ => {}
        }
        Ok(account)
    }
}
