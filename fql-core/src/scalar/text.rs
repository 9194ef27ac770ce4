//! The functions on strings. Positions and lengths count code points.

use smol_str::SmolStr;

use super::Func;
use super::call::Call;
use crate::fault::{Code, Fault};
use crate::value::Value;

/// Results beyond these are errors, since a failed allocation would end the process.
const MAX_BYTES: usize = 256 << 20;
const MAX_PIECES: usize = 16 << 20;

pub(super) fn check_size(call: Call<'_>, bytes: usize) -> Result<(), Fault> {
    if bytes <= MAX_BYTES {
        return Ok(());
    }
    Err(Fault::new(Code::Limit, format!("{call} would make too long a string"))
        .hint(format!("a computed string can have up to {} MiB", MAX_BYTES >> 20)))
}

pub(super) fn concat(call: Call<'_>, a: &str, b: &str) -> Result<Value, Fault> {
    check_size(call, a.len() + b.len())?;
    Ok(Value::String([a, b].into_iter().collect()))
}

pub(super) fn replace(call: Call<'_>, text: &str, from: &str, to: &str) -> Result<Value, Fault> {
    if from.is_empty() {
        return Ok(Value::string(text));
    }
    if to.len() > from.len() {
        let growth = text.matches(from).count().saturating_mul(to.len() - from.len());
        check_size(call, text.len().saturating_add(growth))?;
    }
    Ok(Value::String(text.replace(from, to).into()))
}

/// The code points of `text` whose positions are in `start..start + length`.
pub(super) fn substring(text: &str, start: i64, length: Option<i64>) -> Value {
    let first = start.max(0);
    let rest = &text[offset(text, first)..];
    let count = length.map(|length| start.saturating_add(length).saturating_sub(first));
    Value::string(count.map_or(rest, |count| &rest[..offset(rest, count)]))
}

/// Where the code point at `position` starts, or the nearest end of `text`.
fn offset(text: &str, position: i64) -> usize {
    let position = usize::try_from(position.max(0)).unwrap_or(usize::MAX);
    if position >= text.len() {
        return text.len();
    }
    text.char_indices().nth(position).map_or(text.len(), |(at, _)| at)
}

/// An empty separator splits into code points.
pub(super) fn split(call: Call<'_>, text: &str, separator: &str) -> Result<Value, Fault> {
    let pieces = || {
        text.split(separator)
            .filter(|piece| !(separator.is_empty() && piece.is_empty()))
    };
    if text.len() >= MAX_PIECES && pieces().nth(MAX_PIECES).is_some() {
        return Err(Fault::new(Code::Limit, format!("{call} would make too long a list"))
            .hint(format!("`split` gives up to {MAX_PIECES} pieces")));
    }
    Ok(Value::list(pieces().map(Value::string).collect()))
}

/// `pad_left` and `pad_right`. A text that is wide enough already is kept whole.
pub(super) fn pad(call: Call<'_>, text: &str, width: i64, fill: &str) -> Result<Value, Fault> {
    let missing = width.saturating_sub(text.chars().count() as i64);
    if missing <= 0 {
        return Ok(Value::string(text));
    }
    if fill.is_empty() {
        return Err(call.undefined("the fill needs at least one character"));
    }

    let fill_width = fill.chars().count() as i64;
    let repeats = usize::try_from(missing / fill_width).unwrap_or(usize::MAX);
    let partial = &fill[..offset(fill, missing % fill_width)];
    let repeated_bytes = repeats.saturating_mul(fill.len());
    check_size(call, repeated_bytes.saturating_add(partial.len() + text.len()))?;

    let repeated = fill.repeat(repeats);
    let pieces = match call.func {
        Func::PadLeft => [&repeated, partial, text],
        _ => [text, &repeated, partial],
    };
    Ok(Value::String(pieces.into_iter().collect()))
}

/// One letter for each step of SplitMix64. Stored data depends on this never changing.
pub(super) fn random(call: Call<'_>, seed: i64, length: i64) -> Result<Value, Fault> {
    let length =
        usize::try_from(length).map_err(|_| call.undefined("a length can't be negative"))?;
    check_size(call, length)?;
    let mut state = seed.cast_unsigned();
    let letters = (0..length).map(|_| {
        state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (state ^ (state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        char::from(b'a' + ((mixed ^ (mixed >> 31)) % 26) as u8)
    });
    Ok(Value::String(letters.collect::<SmolStr>()))
}
