//! Fields in NumPy's format, of any real type, byte order and memory order.

use std::io::{self, BufRead, Read};

use npyz::{DType, NpyFile, Order, TypeChar};
use permeate_core::FieldValues;

use crate::source::{Source, damaged};
use crate::{Result, fault};

pub const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy's own limit on a header.
const MAX_HEADER: u32 = 10_000;

type Reader = NpyFile<io::Chain<io::Cursor<Vec<u8>>, Box<dyn BufRead>>>;
type Values = Box<dyn Iterator<Item = io::Result<f64>>>;

/// Nothing is read beyond the header until the values are asked for, by when their count has been checked.
pub fn read(Source { name, mut reader, .. }: Source) -> Result<FieldValues> {
    let broken = damaged(&name);
    let mut start = vec![0; 12];
    reader.read_exact(&mut start).map_err(&broken)?;
    let (length, extra) =
        if start[6] == 1 { ([start[8], start[9], 0, 0], 2) } else { ([start[8], start[9], start[10], start[11]], 0) };
    let length = Some(u32::from_le_bytes(length)).filter(|length| (2..=MAX_HEADER).contains(length));
    let unreadable = || broken(io::Error::other("its header cannot be read"));
    reader.by_ref().take((length.ok_or_else(unreadable)? - extra).into()).read_to_end(&mut start).map_err(&broken)?;
    if !is_plain(&String::from_utf8_lossy(&start[12..])) {
        let help = "save it with numpy.save(path, array.astype(float))";
        return Err(fault(format!("{name} is not a plain array of numbers, or its header is damaged"), help));
    }
    let npy = NpyFile::new(io::Cursor::new(start).chain(reader)).map_err(|_| unreadable())?;
    let shape = npy.shape().to_vec();
    let order = npy.order();
    let message = format!("{name} holds values of type {}, which are not read", npy.dtype().descr());
    let unread = || fault(message, "convert them with .astype(float)");
    let values = as_floats(npy).ok_or_else(unread)?.map(move |value| value.map_err(&broken));
    if order == Order::C || shape.len() < 2 {
        return Ok(FieldValues::new(shape, values));
    }
    let axes = shape.clone();
    let stored = std::cell::LazyCell::new(move || values.collect::<Result<Vec<f64>>>());
    let reordered = (0..shape.iter().product())
        .map(move |index| Ok(stored.as_ref().map_err(Clone::clone)?[fortran_index(&axes, index)]));
    Ok(FieldValues::new(shape, reordered))
}

/// The library's parser takes very long over nested brackets, and overflows on a huge shape.
fn is_plain(header: &str) -> bool {
    let numbers = header.split(|c: char| !c.is_ascii_digit()).filter_map(|digits| digits.parse::<f64>().ok());
    header.matches(['(', '[', '{']).count() <= 2 && numbers.map(|number| number.max(1.0)).product::<f64>() < 1e16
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
        (TypeChar::Float, 2) => read::<npyz::half::f16>(npy, f64::from),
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
