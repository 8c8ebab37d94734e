//! A file's value for each cell. They are streamed, so that a rank holds only its own.

use alloc::{format, string::String};

use super::account::{Account, Unit};
use super::order::{CellLayout, Layers, Stack};
use super::unit::{Wanted, resolve};
use crate::fingerprint::Hash;
use crate::provenance::Order;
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

pub struct FieldReading<'a> {
    pub unit: Unit,
    /// Of the values: as many as the mesh has cells, or as its bounding box has.
    pub count: u64,
    request: FieldRequest<'a>,
    stream: FieldValues,
    stack: Option<Stack>,
    account: Account,
    /// Whether the values would differ with their layers in the other order.
    layers_differ: bool,
}

impl<'a> FieldReading<'a> {
    /// Checks all that can be known before the values are read.
    pub fn open(files: &dyn DataFiles, request: FieldRequest<'a>) -> Result<Self, Error> {
        let FieldRequest { file, key, wanted, layers, layout } = request;
        let stream = files.field(file, layout.cells)?;
        let provenance = &stream.provenance;
        let count = stream.shape.iter().fold(1_u64, |count, &length| count.saturating_mul(length));
        layout.check_count(count).and_then(|()| layout.check_shape(&stream.shape, &provenance.order)).map_err(
            |clause| {
                let extent = provenance.extent.as_ref().map(|extent| format!("{extent} of ")).unwrap_or_default();
                let message = format!("`{key}` is read from {extent}{}, {}", file.path, clause.message());
                let notes: String = provenance.notes.iter().map(|note| format!("; {note}")).collect();
                Error::new(message + &notes).with_help(clause.help().unwrap_or_default())
            },
        )?;
        if layers.is_some() && layout.counts.is_none() {
            let error = Error::new(format!("`{key}` has `layers`, but an imported mesh has none"));
            return Err(error.with_help("remove it, and give the values in the order of the mesh's file"));
        }
        let mut account = Account::new(&file.path, key, provenance);
        let unit = resolve(&wanted, &provenance.columns[0].units, &mut account)?;
        let stack = layout.stack(&stream.shape, &provenance.order);
        Ok(Self { unit, count, request, stream, stack, account, layers_differ: false })
    }

    fn is_flipped(&self) -> bool {
        self.stack.zip(self.request.layers).is_some_and(|(stack, layers)| (layers == Layers::TopDown) != stack.is_depth)
    }

    /// Calls `take` with each value's place in mesh order, and the value in the file's unit.
    pub fn read(&mut self, take: &mut dyn FnMut(u64, f64)) -> Result<(), Error> {
        let layers = self.stack.map_or(1, |stack| stack.layers);
        let layer_size = self.count / layers;
        let is_flipped = self.is_flipped();
        let is_in_doubt = self.request.layers.is_none() && matches!(self.stream.provenance.order, Order::Eclipse);
        let mut difference = 0_u64;
        for layer in 0..layers {
            let [own, mirrored] = [layer, layers - 1 - layer].map(|layer| layer * layer_size);
            for within in 0..layer_size {
                let ends_early = || Error::new(format!("{} ends early", self.request.file.path));
                let value = self.stream.values.next().ok_or_else(ends_early)??;
                take(within + if is_flipped { mirrored } else { own }, value);
                if is_in_doubt {
                    let [a, b] = [own, mirrored].map(|start| Hash(start + within).word(value.to_bits()).0);
                    difference = difference.wrapping_add(a).wrapping_sub(b);
                }
            }
        }
        self.layers_differ = difference != 0;
        // A compressed file's checksum is at its end.
        self.stream.values.try_for_each(|value| value.map(drop))
    }

    /// Of each value, along x, y and z, where the file has them.
    pub(crate) fn coordinates(&self) -> &[alloc::vec::Vec<f32>; 3] {
        &self.stream.provenance.coordinates
    }

    /// `range` is that of the values that were used, in SI units.
    pub fn account(self, range: [f64; 2]) -> Result<Account, Error> {
        let is_flipped = self.is_flipped();
        let Self { mut account, request, stream: FieldValues { provenance, shape, .. }, .. } = self;
        let path = &request.file.path;
        account.add_column("values", &provenance.columns[0], &self.unit, request.wanted.kind, range)?;
        account.add_extent(&format!("{} values", self.count), &provenance);
        let has_order = request.layers.is_some() || !matches!(provenance.order, Order::Unknown);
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
        match (&provenance.order, self.stack.filter(|_| request.layers.is_none())) {
            (Order::Eclipse, Some(stack)) if self.layers_differ && !stack.is_depth => {
                let message = format!(
                    "layer 1 of {path} is put at the bottom, {}, though in Eclipse it is the top",
                    stack.patch(false)
                );
                let help = "give layers = \"top-down\" to put it at the top, or \"bottom-up\" to keep this";
                account.warnings.push(Error::new(message).with_help(help));
            }
            (Order::Contrary(place), Some(_)) => {
                let message = format!("the rows of {path} are taken in mesh order, but {place} runs against it");
                let help = "sort them by z, then y, then x; or give `layers`, if only the layers run the other way";
                account.warnings.push(Error::new(message).with_help(help));
            }
            _ => {}
        }
        Ok(account)
    }
}
