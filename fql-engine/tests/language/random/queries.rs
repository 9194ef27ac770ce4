//! Each random query must give one result: by the evaluator, by every plan, and in SQLite.

use std::sync::mpsc;
use std::time::Duration;

use fql_core::Compiler;
use fql_core::fault::Code;
use fql_core::value::Value;
use fql_engine::{Error, Event, Program, RunOptions, Strategy};
use rusqlite::types::Value as Sql;

use super::data::{Sample, to_sql};
use super::expressions::{Generator, NO_SQL, Text};
use super::for_seeds;

const QUERIES_PER_DATABASE: u64 = 40;
/// How many rows the evaluator may look at for one query.
const BUDGET: usize = 60_000;
/// Deep nesting can still defeat the budget. Such a query has no definition to compare with.
const PATIENCE: Duration = Duration::from_secs(60);

#[derive(Debug, Default)]
struct Tally {
    queries: usize,
    with_rows: usize,
    with_errors: usize,
    given_up: usize,
    also_in_sqlite: usize,
}

fn rows(program: &Program, strategy: Strategy) -> Result<Vec<Value>, Error> {
    let options = RunOptions { strategy, threads: Some(3), streams: true, ..Default::default() };
    let mut rows = Vec::new();
    let (_running, ended) = mpsc::channel::<()>();
    let cancel = options.cancel.clone();
    std::thread::spawn(move || ended.recv_timeout(PATIENCE).inspect_err(|_| cancel.cancel()));
    program.run(&options, &mut |event| match event {
        Event::Output(output) => {
            output.batches().try_for_each(|batch| batch.map(|it| rows.extend(it)))
        }
        _ => Ok(()),
    })?;
    Ok(rows)
}

fn sql_rows(sample: &Sample, sql: &str) -> rusqlite::Result<Vec<Vec<Sql>>> {
    let mut statement = sample.sqlite.prepare(sql)?;
    let width = statement.column_count();
    statement
        .query_map([], |row| (0..width).map(|at| row.get(at)).collect())?
        .collect()
}

fn difference<T: PartialEq + std::fmt::Debug>(got: &[T], wanted: &[T]) -> Option<String> {
    let at = (0..got.len().max(wanted.len())).find(|&at| got.get(at) != wanted.get(at))?;
    Some(format!("row {at} is {:?}, and should be {:?}", got.get(at), wanted.get(at)))
}

fn problem(sample: &Sample, query: &Text, is_large: bool, tally: &mut Tally) -> Option<String> {
    let mut compiler = Compiler::default();
    let file = compiler.add_file("random.fql", &*query.fql);
    let program = match sample.database.compile(compiler, file) {
        Ok(program) => program,
        Err(error) => return Some(error.to_string()),
    };

    let is_about_values =
        |error: &Error| matches!(error.code(), Code::Overflow | Code::DivisionByZero);
    let wanted = rows(&program, Strategy::Definition);
    if wanted.as_ref().is_err_and(|error| error.code() == Code::Cancelled) {
        tally.given_up += 1;
        return None;
    }

    let small = if is_large {
        Strategy::Planned
    } else {
        Strategy::SmallVectors
    };
    for strategy in [Strategy::Values, Strategy::Vectors, small] {
        let problem = match (rows(&program, strategy), &wanted) {
            (Ok(got), Ok(wanted)) => difference(&got, wanted),
            // A plan may skip an error, but never add one.
            (Ok(_), Err(error)) => (!is_about_values(error)).then(|| error.to_string()),
            (Err(error), wanted) => {
                (wanted.is_ok() || !is_about_values(&error)).then(|| error.to_string())
            }
        };
        if let Some(problem) = problem {
            return Some(format!("{strategy:?}: {problem}"));
        }
    }

    tally.queries += 1;
    tally.with_errors += usize::from(wanted.is_err());
    let wanted = wanted.ok()?;
    tally.with_rows += usize::from(!wanted.is_empty());
    if query.sql.contains(NO_SQL) {
        return None;
    }

    let theirs = match sql_rows(sample, &query.sql) {
        Ok(rows) => rows,
        // SQLite's sums overflow on the way, and FQL's only by their total.
        Err(error) if error.to_string().contains("integer overflow") => return None,
        Err(error) => return Some(format!("{error}\n{}", query.sql)),
    };

    // Where a decimal has outgrown 64 bits, SQLite has gone on with a float.
    let is_wide =
        |value: &Value| matches!(value, Value::Decimal(it) if i64::try_from(it.units).is_err());
    if wanted.iter().flat_map(Value::fields).any(is_wide) {
        return None;
    }

    tally.also_in_sqlite += 1;
    let ours: Vec<Vec<Sql>> = wanted
        .iter()
        .map(|row| row.fields().iter().map(to_sql).collect())
        .collect();
    difference(&ours, &theirs).map(|problem| format!("by SQLite, {problem}\n{}", query.sql))
}

#[test]
fn plans_agree_with_the_evaluator_and_with_sqlite() {
    let mut tally = Tally::default();
    for_seeds(QUERIES_PER_DATABASE, |rng| {
        let sample = Sample::new(rng, true);
        let is_large = sample.tables.iter().any(|table| table.rows.len() > 1000);
        let check = |_| {
            let steps = rng.usize(1..5);
            let depth = rng.usize(..3);
            let is_named = rng.u8(..5) == 0;
            let mut generator = Generator {
                rng,
                tables: &sample.tables,
                scope: Vec::new(),
                budget: BUDGET,
                names: 0,
            };
            let mut query = generator.query(steps, depth).unwrap();
            if is_named {
                query.text.fql = format!("let named = {};\nnamed", query.text.fql);
            }

            let text = query.listed().text;
            let problem = problem(&sample, &text, is_large, &mut tally)?;
            Some(format!("{}{}\n{problem}", sample.declarations, text.fql))
        };

        (0..QUERIES_PER_DATABASE).filter_map(check).take(1).collect()
    });

    println!("{tally:?}");
    assert!(
        tally.with_rows * 3 > tally.queries && tally.also_in_sqlite * 4 > tally.queries,
        "{tally:?}"
    );
}
