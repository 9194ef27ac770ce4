//! What an edit makes the compiler do again, from salsa's events.

use std::sync::{Arc, Mutex};

use fql_core::Compiler;
use salsa::EventKind;

use crate::{Fixture, SCHEMA};

const PROGRAM: &str = "\
let old = customers |> filter(.age > 60);
old |> count;
products |> select(.title);
eu.shops |> select(.city);
";

/// How many statements of both files are parsed and checked after the edit.
fn work(edit: impl FnOnce(&mut Fixture)) -> (usize, usize) {
    let executed = Arc::new(Mutex::new(Vec::new()));
    let log = executed.clone();
    let compiler = Compiler::observed(move |event| {
        if let EventKind::WillExecute { database_key } = event.kind {
            log.lock().unwrap().push(format!("{database_key:?}"));
        }
    });
    let mut fixture = Fixture::on(compiler, SCHEMA, PROGRAM);
    let check =
        |it: &Fixture| [it.schema, it.file].map(|file| it.analysis().editor_diagnostics(file));
    check(&fixture);
    executed.lock().unwrap().clear();
    edit(&mut fixture);
    assert_eq!(check(&fixture), [[], []]);
    let count = |query| {
        executed
            .lock()
            .unwrap()
            .iter()
            .filter(|it| it.starts_with(query))
            .count()
    };

    (count("parse("), count("check_item("))
}

#[test]
fn an_edit_rechecks_no_unrelated_statement() {
    assert_eq!(work(|it| it.retype(&PROGRAM.replace(".title", ".price"))), (1, 1));
}

#[test]
fn an_edit_rechecks_the_statements_that_read_it() {
    assert_eq!(work(|it| it.retype(&PROGRAM.replace("60", "70"))), (1, 2));
}

#[test]
fn moving_statements_down_rechecks_none() {
    assert_eq!(work(|it| it.retype(&format!("\n\n{PROGRAM}"))), (0, 0));
    assert_eq!(work(|it| it.retype(&format!("1;\n{PROGRAM}"))), (1, 1));
}

#[test]
fn an_edit_to_the_schema_rechecks_only_that_declaration_and_its_reader() {
    let schema = SCHEMA.replace("{city: string}", "{city: string, size: int}");
    assert_eq!(work(|it| it.compiler.set_text(it.schema, schema)), (1, 2));
}
