//! The codec for keys and rows. Encoded keys sort as their values do, and the encoding of a
//! prefix of a key is a prefix of the key's encoding.

use std::borrow::Cow;

use super::datum::canonical;
use super::wire::ends_early;
use super::{ColumnType, Datum};
use crate::error::{Result, StoreError};

const FALSE: u8 = 0x10;
const TRUE: u8 = 0x11;
/// An integer's tag is this plus its length in bytes, or one less minus its length if negative.
const ZERO: u8 = 0x40;
const FLOAT: u8 = 0x60;
const STRING: u8 = 0x70;
pub const ABSENT: u8 = 0xFF;

/// Within a string, the bytes 0 and 1 are written as `ESCAPE` and then themselves plus one.
const ESCAPE: u8 = 1;
const END: u8 = 0;

/// Equal keys get equal bytes.
pub fn encode_key(key: &[Datum]) -> Vec<u8> {
    let mut out = Vec::with_capacity(24);
    for value in key {
        match value {
            Datum::Float(value) => put_float(&mut out, canonical(*value)),
            other => put(&mut out, other),
        }
    }
    out
}

/// Unlike a key, a row keeps the sign of a zero.
pub fn encode_row(row: &[Datum]) -> Vec<u8> {
    let mut out = Vec::with_capacity(row.len() * 12);
    for value in row.iter() {
        put(&mut out, value);
    }
    out
}

pub fn put(out: &mut Vec<u8>, value: &Datum) {
    match value {
        Datum::Absent => out.push(ABSENT),
        Datum::Bool(value) => put_bool(out, *value),
        Datum::Int(value) => put_integer(out, i128::from(*value)),
        Datum::Wide(value) => put_integer(out, *value),
        Datum::Float(value) => put_float(out, *value),
        Datum::Text(value) => put_string(out, value.as_bytes()),
        Datum::Bytes(value) => put_string(out, value),
    }
}

pub fn put_bool(out: &mut Vec<u8>, value: bool) {
    out.push(if value { TRUE } else { FALSE });
}

#[inline]
pub fn put_integer(out: &mut Vec<u8>, value: i128) {
    let magnitude = if value < 0 { !value } else { value };
    let len = 16 - (magnitude.leading_zeros() / 8) as u8;
    out.push(if value < 0 { ZERO - 1 - len } else { ZERO + len });
    // Copying a fixed size and cutting it back is quicker than copying `len` bytes.
    let end = out.len() + usize::from(len);
    out.extend_from_slice(&value.wrapping_shl(128 - 8 * u32::from(len)).to_be_bytes());
    out.truncate(end);
}

pub fn put_float(out: &mut Vec<u8>, value: f64) {
    let bits = value.to_bits();
    let ordered = if bits >> 63 == 1 { !bits } else { bits | 1 << 63 };
    out.push(FLOAT);
    out.extend_from_slice(&ordered.to_be_bytes());
}

pub fn put_string(out: &mut Vec<u8>, mut bytes: &[u8]) {
    out.push(STRING);
    while let Some(at) = memchr::memchr2(END, ESCAPE, bytes) {
        out.extend_from_slice(&bytes[..at]);
        out.extend_from_slice(&[ESCAPE, bytes[at] + 1]);
        bytes = &bytes[at + 1..];
    }
    out.extend_from_slice(bytes);
    out.push(END);
}

pub fn decode(types: &[ColumnType], mut bytes: &[u8]) -> Result<Vec<Datum>> {
    let mut values = Vec::with_capacity(types.len());
    for &ty in types {
        values.push(next(ty, &mut bytes)?);
    }
    Ok(values)
}

/// Decodes the first value and moves past it.
pub fn next(ty: ColumnType, bytes: &mut &[u8]) -> Result<Datum> {
    let (tag, body) = split(bytes)?;
    let integer = || {
        let sign: i128 = if tag < ZERO { -1 } else { 0 };
        body.iter().fold(sign, |value, &byte| value << 8 | i128::from(byte))
    };
    Ok(match (ty, tag) {
        (_, ABSENT) => Datum::Absent,
        (ColumnType::Bool, FALSE | TRUE) => Datum::Bool(tag == TRUE),
        (ColumnType::Int, 0x37..=0x48) => Datum::Int(integer() as i64),
        (ColumnType::Wide, 0x2F..=0x50) => Datum::Wide(integer()),
        (ColumnType::Float, FLOAT) => {
            let ordered = integer() as u64;
            let bits = if ordered >> 63 == 1 {
                ordered ^ 1 << 63
            } else {
                !ordered
            };
            Datum::Float(f64::from_bits(bits))
        }
        (ColumnType::Text | ColumnType::Bytes, STRING) => Datum::from_bytes(ty, &unescape(body))?,
        _ => return Err(StoreError::corrupt("a value has the wrong type")),
    })
}

pub fn skip(count: usize, bytes: &mut &[u8]) -> Result<()> {
    (0..count).try_for_each(|_| split(bytes).map(drop))
}

/// Takes the first value's tag and body off `bytes`.
fn split<'a>(bytes: &mut &'a [u8]) -> Result<(u8, &'a [u8])> {
    let (&tag, rest) = bytes.split_first().ok_or_else(ends_early)?;
    let len = match tag {
        FALSE | TRUE | ABSENT => 0,
        0x2F..ZERO => usize::from(ZERO - 1 - tag),
        ZERO..=0x50 => usize::from(tag - ZERO),
        FLOAT => 8,
        STRING => memchr::memchr(END, rest).ok_or_else(ends_early)?,
        _ => return Err(StoreError::corrupt("a value has an unknown tag")),
    };
    *bytes = rest.get(len + usize::from(tag == STRING)..).ok_or_else(ends_early)?;
    Ok((tag, &rest[..len]))
}

fn unescape(body: &[u8]) -> Cow<'_, [u8]> {
    if !body.contains(&ESCAPE) {
        return Cow::Borrowed(body);
    }
    let mut bytes = body.iter().copied();
    let next = || match bytes.next()? {
        ESCAPE => bytes.next().map(|escaped| escaped - 1),
        byte => Some(byte),
    };
    std::iter::from_fn(next).collect()
}
