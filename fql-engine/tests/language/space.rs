//! What a running program keeps on disk.

use std::path::Path;

use fql_core::Compiler;
use fql_engine::{Database, Strategy};

use crate::run;

fn bytes_in(folder: &Path) -> u64 {
    let size = |entry: std::fs::DirEntry| match entry.metadata().unwrap() {
        metadata if metadata.is_dir() => bytes_in(&entry.path()),
        metadata => std::os::unix::fs::MetadataExt::blocks(&metadata) * 512,
    };
    std::fs::read_dir(folder).unwrap().map(Result::unwrap).map(size).sum()
}

#[test]
fn a_let_keeps_only_the_tables_that_are_still_read() {
    let folder = tempfile::tempdir().unwrap();
    let database = Database::open(folder.path(), &Default::default()).unwrap();
    let filling = "relation t(id: int) -> {s: string}; relation small(id: int);
        t := 1..=10_000 |> select(id: it, s: random_string(it, 60))";
    assert!(run(&database, filling, Strategy::Planned).error.is_none());
    let one_copy = bytes_in(folder.path());

    let rewrite = |n| {
        format!(
            "let n{n} = count(t); let s{n} = small; let rows{n} = t |> filter(.id > {n});
             t |> update(s: random_string(.id + n{n} + count(rows{n}) + count(rows{n}), 60));"
        )
    };

    let reads: Vec<String> = (0..10).map(|n| format!("n{n} + count(s{n})")).collect();
    let program = (0..10).map(rewrite).collect::<String>() + &reads.join(" + ");

    let mut compiler = Compiler::default();
    let file = compiler.add_file("", program);
    let mut at_the_end = None;
    let mut measure = |_: fql_engine::Event<'_>| {
        at_the_end = Some(bytes_in(folder.path()));
        Ok(())
    };
    database
        .compile(compiler, file)
        .unwrap()
        .run(&Default::default(), &mut measure)
        .unwrap();
    assert!(
        at_the_end.unwrap() < 5 * one_copy,
        "{at_the_end:?} bytes, and one copy has {one_copy}"
    );
}
