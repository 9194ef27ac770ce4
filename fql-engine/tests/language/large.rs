//! Runs the programs of `tests/large.fql`, on more data than one vector or one chunk holds.

use fql_core::fault::Code;
use fql_engine::{Database, RunOptions, Strategy};

use crate::{run, run_with, same_result, suite};

#[test]
fn vectors_on_threads_agree_with_the_evaluator() {
    let text = std::fs::read_to_string(suite("large.fql")).unwrap();
    let (prelude, programs) = text.split_once("\n#---\n").unwrap();
    let database = Database::temporary().unwrap();
    run(&database, prelude, Strategy::Planned)
        .error
        .inspect(|error| panic!("{error}"));
    let problem = |program: &str| {
        let wanted = run(&database, program, Strategy::Values);
        let got = run_with(
            &database,
            program,
            RunOptions { threads: Some(3), streams: true, ..Default::default() },
        );
        let is_same = got.lines.len() == wanted.lines.len()
            && (got.lines.iter().zip(&wanted.lines).zip(&got.outputs))
                .all(|((a, b), output)| same_result(a, b, output.ty()));
        match got.error.or(wanted.error) {
            Some(error) => Some(format!("{program}\n{error}")),
            None if wanted.lines.iter().any(|line| line == "[]" || line == "0") => {
                Some(format!("{program}\nfinds nothing"))
            }
            None => (!is_same).then(|| {
                format!(
                    "{program}\ngot    {:.500}\nwanted {:.500}",
                    got.lines.concat(),
                    wanted.lines.concat()
                )
            }),
        }
    };

    let problems: Vec<String> = programs.lines().filter_map(problem).collect();
    assert!(problems.is_empty(), "{}", problems.join("\n\n"));
}

#[test]
fn writes_of_many_rows_keep_keys_conditions_and_indexes() {
    let database = Database::temporary().unwrap();
    let run = |program: &str| {
        let ran = run(&database, program, Strategy::Planned);
        ran.error.map_or(Ok(ran.lines.join(" ")), |error| Err(error.code()))
    };

    let declared = "relation r(id: int) -> {n: int where it >= 0}; relation s(r: r); index by_n = r |> key_by(.n);";
    assert_eq!(
        run(&format!(
            "{declared} let n = add(r, 1..=6000 |> select(id: it, n: it)); add(s, {{r: 5}}); n"
        )),
        Ok("6000".into())
    );
    assert_eq!(
        run("let n = update(r, n: .n + 10); n; by_n(11).id; sum(r, .n)"),
        Ok("6000 1 18063000".into())
    );
    assert_eq!(run("update(r, n: .n - 12)"), Err(Code::Constraint));
    assert_eq!(run("update(r, n: .n // 2)"), Err(Code::Constraint));
    assert_eq!(run("delete(r |> filter(.id < 5000))"), Err(Code::Constraint));
    assert_eq!(run("add(r, 6000..12000 |> select(id: it, n: it + 20))"), Err(Code::DuplicateKey));
    assert_eq!(
        run("let n = delete(r |> filter(.id > 1000)); n; let id = add(r, {n: 0}); id; count(r)"),
        Ok("5000 6001 1001".into())
    );
    assert_eq!(
        run("upsert(r, 0..5000 |> select(id: 7, n: 9000 + it)); r(7).n"),
        Ok("13999".into())
    );
}

#[test]
fn a_query_beyond_the_memory_limit_ends_with_an_error() {
    let options = RunOptions { memory_limit: Some(1 << 20), ..Default::default() };
    let ran = run_with(
        &Database::temporary().unwrap(),
        "0..90000000 |> sort(desc(it)) |> values(it * 2) |> last",
        options,
    );
    assert_eq!(ran.error.map(|error| error.code()), Some(Code::Limit));
}
