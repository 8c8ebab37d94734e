//! Fields in NumPy's format, of any real type, byte order and memory order.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

use npyz::{DType, NpyFile, Order, TypeChar};
use permeate_core::{FieldValues, InputError};

use crate::failure::cannot;

/// NumPy's own limit on a header.
const MAX_HEADER: u32 = 10_000;

type Reader = NpyFile<BufReader<File>>;
type Values = Box<dyn Iterator<Item = io::Result<f64>>>;

pub fn open(path: &Path) -> Result<FieldValues, InputError> {
    let fault = |complaint: &str| InputError::new(format!("{} {complaint}", path.display()));
    let missing = |cause| cannot("read", path)(cause).with_help("paths start from the folder of the case file");
    let file = File::open(path).map_err(missing)?;
    let size = file.metadata().map_err(missing)?.len();
    let mut reader = BufReader::new(file);
    let header_length = match *reader.fill_buf().map_err(missing)? {
        [0x93, b'N', b'U', b'M', b'P', b'Y', 1, _, low, high, ..] => u32::from_le_bytes([low, high, 0, 0]),
        [0x93, b'N', b'U', b'M', b'P', b'Y', _, _, a, b, c, d, ..] => u32::from_le_bytes([a, b, c, d]),
        _ => {
            return Err(fault("is not a .npy file, the one kind of data file that is read")
                .with_help("save the array with numpy.save"));
        }
    };
    let damaged = |detail: &str| fault(&format!("is damaged: {detail}")).with_help("save it again with numpy.save");
    if header_length > MAX_HEADER {
        return Err(damaged("its header is too long"));
    }
    let npy = NpyFile::new(reader).map_err(|_| damaged("its header cannot be read"))?;
    let (shape, order, dtype) = (npy.shape().to_vec(), npy.order(), npy.dtype());
    let values = as_floats(npy).ok_or_else(|| {
        fault(&format!("holds values of type {}, which are not read", dtype.descr()))
            .with_help("convert them with .astype(float)")
    })?;
    let needed =
        shape.iter().fold(dtype.num_bytes().unwrap_or(1) as u64, |bytes, &length| bytes.saturating_mul(length));
    if needed.saturating_add(u64::from(header_length) + 10) > size {
        return Err(damaged(&format!("its values need {needed} bytes, and the whole file has {size}")));
    }
    if order == Order::Fortran && shape.len() > 1 {
        let stored: Vec<f64> = values.collect::<io::Result<_>>().map_err(missing)?;
        let axes = shape.clone();
        return Ok(FieldValues::new(
            shape,
            (0..stored.len() as u64).map(move |index| Ok(stored[fortran_index(&axes, index)])),
        ));
    }
    let path = path.to_owned();
    Ok(FieldValues::new(shape, values.map(move |value| value.map_err(|cause| cannot("read", &path)(cause)))))
}

/// Where an array that is stored first axis fastest keeps the element at `index`, counted last axis fastest.
fn fortran_index(shape: &[u64], index: u64) -> usize {
    shape.iter().rev().fold((0, index), |(stored, rest), length| (stored * length + rest % length, rest / length)).0
        as usize
}

fn as_floats(npy: Reader) -> Option<Values> {
    fn read<T: npyz::Deserialize + 'static>(npy: Reader, convert: fn(T) -> f64) -> Option<Values> {
        Some(Box::new(npy.data::<T>().ok()?.map(move |value| value.map(convert))))
    }
    let DType::Plain(kind) = npy.dtype() else { return None };
    match (kind.type_char(), kind.size_field()) {
        (TypeChar::Float, 8) => read::<f64>(npy, f64::from),
        (TypeChar::Float, 4) => read::<f32>(npy, f64::from),
        (TypeChar::Int, 8) => read::<i64>(npy, |value| value as f64),
        (TypeChar::Int, 4) => read::<i32>(npy, f64::from),
        (TypeChar::Int, 2) => read::<i16>(npy, f64::from),
        (TypeChar::Int, 1) => read::<i8>(npy, f64::from),
        (TypeChar::Uint, 8) => read::<u64>(npy, |value| value as f64),
        (TypeChar::Uint, 4) => read::<u32>(npy, f64::from),
        (TypeChar::Uint, 2) => read::<u16>(npy, f64::from),
        (TypeChar::Uint, 1) => read::<u8>(npy, f64::from),
        (TypeChar::Bool, 1) => read::<bool>(npy, f64::from),
        _ => None,
    }
}
