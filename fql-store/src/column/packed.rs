//! Bit-packed integers: value `i` is `base + step * i` plus the `i`th group of `width` bits.

use byteview::ByteView;

use crate::data::wire::{Reader, Sink};
use crate::error::{Result, intact};

/// Up to this width, one eight-byte load holds a value wherever in a byte it starts.
const WIDEST_UNALIGNED: usize = 56;
/// Spare bytes at the end, so that the last value can be loaded in the same way.
const PADDING: usize = 8;

pub struct Packed {
    base: i64,
    step: i64,
    width: usize,
    len: usize,
    bits: ByteView,
}

/// An integer type that packed values can be unpacked into.
pub trait Lane: Copy {
    fn from_packed(value: i64) -> Self;
}

macro_rules! lanes {
    ($($ty:ty),*) => {$(
        impl Lane for $ty {
            #[inline(always)]
            fn from_packed(value: i64) -> Self {
                value as Self
            }
        }
    )*};
}
lanes!(i64, u32, i128);

fn packed_size(len: usize, width: usize) -> usize {
    if width == 0 {
        0
    } else {
        len.div_ceil(8) * width + PADDING
    }
}

pub fn min_max<T: Copy + Ord>(values: &[T]) -> Option<(T, T)> {
    let first = *values.first()?;
    Some(
        values
            .iter()
            .fold((first, first), |(low, high), &v| (low.min(v), high.max(v))),
    )
}

impl Packed {
    pub fn write(values: &[i64], out: &mut Vec<u8>) {
        let step = if let [a, b, ..] = values { b.wrapping_sub(*a) } else { 0 };
        if values.windows(2).all(|pair| pair[1].wrapping_sub(pair[0]) == step) {
            out.put_signed(values.first().copied().unwrap_or(0));
            out.put_signed(step);
            out.push(0);
            return;
        }

        let (base, high) = min_max(values).unwrap_or_default();
        let needed = 64 - high.abs_diff(base).leading_zeros() as usize;
        let width = if needed > WIDEST_UNALIGNED { 64 } else { needed };
        out.put_signed(base);
        out.put_signed(0);
        out.push(width as u8);

        let end = out.len() + packed_size(values.len(), width);
        out.reserve(end - out.len());
        let mut word = 0u64;
        let mut filled = 0;
        for value in values {
            let bits = value.wrapping_sub(base) as u64;
            word |= bits << filled;
            filled += width;
            if filled >= 64 {
                out.extend_from_slice(&word.to_le_bytes());
                filled -= 64;
                word = bits.unbounded_shr((width - filled) as u32);
            }
        }

        out.extend_from_slice(&word.to_le_bytes());
        out.resize(end, 0);
    }

    pub fn read(reader: &mut Reader, len: usize) -> Result<Self> {
        let base = reader.signed()?;
        let step = reader.signed()?;
        let width = reader.byte()?.into();
        let valid = width == 0 || (step == 0 && (width <= WIDEST_UNALIGNED || width == 64));
        intact(valid, "packed numbers have an impossible width")?;
        Ok(Self { base, step, width, len, bits: reader.view(packed_size(len, width))? })
    }

    /// A reader of single values, for indexes below the length.
    #[inline]
    pub fn getter(&self) -> impl Fn(usize) -> i64 + '_ {
        let bits = &*self.bits;
        let base = self.base;
        let step = self.step;
        let width = self.width;
        move |index| match width {
            0 => base.wrapping_add(step.wrapping_mul(index as i64)),
            _ => base.wrapping_add(extract(bits, index, width)),
        }
    }

    #[inline]
    pub fn get(&self, index: usize) -> i64 {
        self.getter()(index)
    }

    /// The values at `rows`, or all of them.
    pub fn select<T: Lane>(&self, rows: Option<&[u32]>) -> Vec<T> {
        let Some(rows) = rows else { return self.unpack() };
        let get = self.getter();
        rows.iter().map(|&row| T::from_packed(get(row as usize))).collect()
    }

    pub fn unpack<T: Lane>(&self) -> Vec<T> {
        macro_rules! by_width {
            ($($width:literal)*) => {
                match self.width {
                    $($width => self.unpack_width::<T, $width>(),)*
                    _ => (0..self.len).map(self.getter()).map(T::from_packed).collect(),
                }
            };
        }
        by_width!(1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30
            31 32 64)
    }

    /// Eight values fill exactly `WIDTH` bytes, so within a group every shift is a constant.
    fn unpack_width<T: Lane, const WIDTH: usize>(&self) -> Vec<T> {
        let bits = &*self.bits;
        let base = self.base;
        let groups = (0..self.len.div_ceil(8)).map(|group| -> [T; 8] {
            let bits = &bits[group * WIDTH..][..WIDTH + PADDING];
            std::array::from_fn(|i| T::from_packed(base.wrapping_add(extract(bits, i, WIDTH))))
        });
        let mut values = groups.collect::<Vec<_>>().into_flattened();
        values.truncate(self.len);
        values
    }
}

#[inline(always)]
fn extract(bits: &[u8], index: usize, width: usize) -> i64 {
    let start = index * width;
    let mut word = [0; 8];
    word.copy_from_slice(&bits[start / 8..start / 8 + 8]);
    ((u64::from_le_bytes(word) >> (start % 8)) & (u64::MAX >> (64 - width))) as i64
}
