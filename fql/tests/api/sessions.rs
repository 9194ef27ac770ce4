//! Statements that are given one at a time.

use fql::{Cancel, Code, Database, Loader, Session};

use crate::{bank, fails, folder_with};

fn session_on(db: &Database) -> Session {
    let mut session = Loader::new().session("input").unwrap();
    session.attach(db).unwrap();
    session
}

/// The statement's result as JSON, or nothing.
fn enter(session: &mut Session, text: &str) -> fql::Result<String> {
    let mut json = String::new();
    session.prepare(text, 7)?.run(&Cancel::new(), |output| {
        json = output.to_json()?;
        Ok::<_, fql::Error>(())
    })?;
    Ok(json)
}

#[test]
fn names_live_on_and_a_failure_leaves_them_alone() {
    let mut session = session_on(&bank());
    for text in ["let before = accounts;", "fn twice(n: int) = 2 * n;", "accounts(1).balance := 3;"]
    {
        enter(&mut session, text).unwrap();
    }
    assert_eq!(session.changes(&Cancel::new()).unwrap()[0].changed, 1);

    let error = enter(&mut session, "let before = accounts(9);").unwrap_err();
    assert_eq!(error.position().unwrap().0, 7);
    assert_eq!(enter(&mut session, "twice(before(1).balance);").unwrap(), "20");
    assert!(session.preamble("").contains("let before = accounts;"));
}

#[test]
fn a_statement_says_what_it_is_before_it_runs() {
    let mut session = session_on(&bank());
    let query = session.prepare("{at: now()}", 1).unwrap();
    assert!(query.has_result() && query.reads_clock() && !query.is_write());
    assert_eq!(query.ty().unwrap().to_string(), "{at: timestamp}");
    assert!(query.explain().contains("timestamp"));

    assert!(session.prepare("accounts := [];", 1).unwrap().is_write());
    assert_eq!(enter(&mut session, "count(accounts);").unwrap(), "2");
}

#[test]
fn a_session_refuses_what_it_could_not_undo_or_go_on_from() {
    let mut session = Loader::new().session("input").unwrap();
    fails(enter(&mut session, "1;"), Code::Config, "no database");

    session.attach(&bank()).unwrap();
    fails(session.attach(&bank()), Code::Config, "already");
    fails(enter(&mut session, "accounts := []; 1;"), Code::Syntax, "one statement");
    fails(enter(&mut session, "let a = 1"), Code::Syntax, "ends with `;`");
}

#[test]
fn a_session_lets_go_of_its_database_outside_a_transaction() {
    let folder = folder_with(&[]);
    let open = || Database::open(folder.path()).unwrap();
    let mut session = session_on(&open());
    for text in ["relation r(k: int);", "begin;", "add(r, {});"] {
        enter(&mut session, text).unwrap();
    }
    session.release().unwrap();
    assert!(session.is_attached() && session.is_in_transaction());

    enter(&mut session, "commit;").unwrap();
    enter(&mut session, "let kept = r;").unwrap();
    session.release().unwrap();
    assert!(!session.is_attached() && session.catalog_json().is_none());

    open().execute("r := []", ()).unwrap();
    assert!(session.attach(&open()).unwrap());
    assert_eq!(enter(&mut session, "[count(kept), count(r)];").unwrap(), "[1, 0]");
}
