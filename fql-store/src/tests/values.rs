//! Random values that favour the awkward ones.

use fastrand::Rng;

use crate::{ColumnType, Datum};

/// One of about `variety` ordinary values, or now and then an absent or an extreme one.
pub fn datum(rng: &mut Rng, ty: ColumnType, variety: i64) -> Datum {
    match rng.u8(..24) {
        0 => Datum::Absent,
        1 => extreme(rng, ty),
        _ => ordinary(ty, rng.i64(0..variety) - variety / 4),
    }
}

pub fn ordinary(ty: ColumnType, n: i64) -> Datum {
    match ty {
        ColumnType::Bool => Datum::Bool(n % 2 == 0),
        ColumnType::Int => Datum::Int(n),
        ColumnType::Wide => Datum::Wide(i128::from(n) * 1000),
        ColumnType::Float => Datum::Float(n as f64 / 4.0),
        ColumnType::Text => Datum::Text(format!("n°{n}").into()),
        ColumnType::Bytes => Datum::Bytes(n.to_le_bytes()[..3].into()),
    }
}

fn extreme(rng: &mut Rng, ty: ColumnType) -> Datum {
    let pick = rng.usize(..6);
    match ty {
        ColumnType::Bool => Datum::Bool(rng.bool()),
        ColumnType::Int => Datum::Int([i64::MIN, i64::MAX, -256, -257, 255, 256][pick]),
        ColumnType::Wide => {
            Datum::Wide([i128::MIN, i128::MAX, 1 << 63, -(1 << 63) - 1, 1 << 64, -1][pick])
        }
        ColumnType::Float => Datum::Float(
            [-0.0, f64::NAN, f64::INFINITY, f64::NEG_INFINITY, f64::MIN_POSITIVE, -f64::NAN][pick],
        ),
        ColumnType::Text => {
            let long = "é".repeat(90);
            let highest = "\u{10FFFF}".repeat(30);
            Datum::Text(["", "\0", "\u{1}\0a", "n°1\0", &long, &highest][pick].into())
        }
        ColumnType::Bytes => {
            let choices: [&[u8]; 6] = [&[], &[0], &[1], &[0, 255], &[255], &[255; 70]];
            Datum::Bytes(choices[pick].into())
        }
    }
}
