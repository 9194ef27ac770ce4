//! What `benches/run` needs from Rust. Each command prints JSON.
//!
//! - `tpch`: the standard's SQL and official answers.
//! - `small DIR`: the seconds for one prepared lookup and one transfer, in FQL and in SQLite.
//! - `write DIR COUNT`: leaves both databases in `DIR`, after this many small writes.

mod accounts;

use std::error::Error;
use std::path::Path;
use std::time::Instant;

use accounts::{ACCOUNTS, Bank, Fql, Sqlite};
use serde_json::json;
use tpchgen::q_and_a::{answers_sf1::answer, queries::query};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

type Outcome<T> = Result<T, Box<dyn Error>>;

const ROUNDS: u64 = 7;
const WRITES_PER_TRANSACTION: usize = 100;

fn main() -> Outcome<()> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let result = match args.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["tpch"] => (1..=22)
            .map(|number| json!([query(number), answer(number)]))
            .collect(),
        ["small", folder] => {
            let banks = &mut banks(Path::new(folder))?;
            json!({
                "sqlite": rusqlite::version(),
                "key": seconds_each(banks, 50_000, |bank, id, _| bank.balance(id))?,
                "index": seconds_each(banks, 50_000, |bank, id, _| bank.balance_by_name(id))?,
                "transfer": seconds_each(banks, 1_000, |bank, from, to| bank.transfer(from, to))?,
            })
        }
        ["write", folder, count] => {
            let mut banks = banks(Path::new(folder))?;
            let mut random = fastrand::Rng::with_seed(1);
            for _ in 0..count.parse::<usize>()? / WRITES_PER_TRANSACTION {
                let ids: Vec<i64> =
                    (0..WRITES_PER_TRANSACTION).map(|_| random.i64(0..ACCOUNTS)).collect();
                banks.iter_mut().try_for_each(|bank| bank.deposit(&ids))?;
            }
            json!(null)
        }
        _ => return Err("give `tpch`, `small DIR` or `write DIR COUNT`".into()),
    };

    println!("{result}");
    Ok(())
}

fn banks(folder: &Path) -> Outcome<[Box<dyn Bank>; 2]> {
    std::fs::create_dir_all(folder)?;
    Ok([
        Box::new(Fql::create(&folder.join("fql"))?),
        Box::new(Sqlite::create(&folder.join("sqlite"))?),
    ])
}

/// Each bank's median seconds for one call. They take turns, on the same random accounts.
fn seconds_each(
    banks: &mut [Box<dyn Bank>; 2],
    calls: u32,
    work: fn(&mut dyn Bank, i64, i64) -> Outcome<i64>,
) -> Outcome<[f64; 2]> {
    let mut seconds = [Vec::new(), Vec::new()];
    for round in 0..ROUNDS {
        let mut totals = [0, 0];
        for ((bank, seconds), total) in banks.iter_mut().zip(&mut seconds).zip(&mut totals) {
            let mut random = fastrand::Rng::with_seed(round);
            let started = Instant::now();
            for _ in 0..calls {
                *total += work(&mut **bank, random.i64(0..ACCOUNTS), random.i64(0..ACCOUNTS))?;
            }
            seconds.push(started.elapsed().as_secs_f64() / f64::from(calls));
            *total += bank.checksum()?;
        }
        if totals[0] != totals[1] {
            return Err(format!("FQL and SQLite disagree: {totals:?}").into());
        }
    }

    Ok(seconds
        .map(|mut seconds| *seconds.select_nth_unstable_by(ROUNDS as usize / 2, f64::total_cmp).1))
}
