//! The REPL on a pipe. `terminal` has it on a terminal.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout};

use crate::{Folder, Ran};

fn repl(input: &str) -> Ran {
    Folder::with(&[("lib.fql", "fn twice(n: int) = 2 * n;")]).piped(&["--db", "db"], input)
}

/// A REPL that stays open while others use its database.
struct Open(Child, BufReader<ChildStdout>);

impl Open {
    fn start(folder: &Folder) -> Open {
        let mut child = folder.command(&["repl", "--db", "db"]).spawn().unwrap();
        let out = BufReader::new(child.stdout.take().unwrap());
        Open(child, out)
    }

    /// What the input prints. `:help` is answered only once the lock has been released.
    fn ask(&mut self, input: &str) -> String {
        writeln!(self.0.stdin.as_mut().unwrap(), "{input};\n:help db").unwrap();
        let lines = (&mut self.1).lines().map(Result::unwrap);
        let printed: Vec<String> =
            lines.take_while(|line| !line.starts_with("The database,")).collect();
        printed
            .into_iter()
            .take_while(|line| !line.starts_with("db"))
            .collect::<Vec<_>>()
            .join(" ")
    }

    fn errors(self) -> String {
        String::from_utf8(self.0.wait_with_output().unwrap().stderr).unwrap()
    }
}

#[test]
fn names_last_and_an_error_keeps_them() {
    let ran = repl(
        "let a = 2\nvar v = [1]\nimport 'lib.fql'\nfn f(x) = x + a\nf(nope)\nv := [1 // (a - 2)]\n\
         v := concat(v, [twice(f(1))])\nv\n  |> sum\nfn f(x) = 0\nf(1); let a = a + 1; a",
    );
    assert_eq!(ran.says(1, &["<stdin>:5:3", "error[division-by-zero]"]).out, "7\n0\n3\n");
}

#[test]
fn earlier_states_outlast_writes() {
    let ran = repl(
        "relation p(id: int) -> {n: int}; relation o(k: int) -> {to: p};
         p := 1..=9000 |> select(id: it, n: it); add(o, {to: 5});
         let all = p;
         let some = p |> filter(.n > 1000);
         let one = o(1);
         var draft = db;
         update(p, n: 0);
         index by_n = p |> group(.n);
         draft.p(1).n := 100;
         db.frozen := all |> filter(.n == 7);
         sum(all, .n); sum(some, .n); one.to.n; count(all, .n == 7); sum(draft.p, .n); sum(p, .n);
         db := draft;
         sum(p, .n); sum(frozen, .n);",
    );
    assert_eq!(ran.ok(), "40504500\n40004000\n5\n1\n40504599\n0\n40504599\n7\n");
}

#[test]
fn a_transaction_spans_inputs() {
    let start = "relation r(k: int)\nbegin\nadd(r, {k: 1})\n";
    let ran = repl(&format!("{start}let inside = r\nrollback\ncount(r); count(inside)\ncommit"));
    assert_eq!(ran.says(1, &["no transaction to end"]).out, "0\n1\n");
    for (rest, count) in [("commit", "1"), ("", "0"), ("add(r, {k: 1})\ncommit", "0")] {
        let folder = Folder::with(&[]);
        let ran = folder.piped(&["repl", "--db", "db"], &format!("{start}{rest}"));
        assert_eq!(ran.err.contains("rolled back"), count == "0", "{}", ran.err);
        assert_eq!(folder.json("count(r)"), count);
    }
}

#[test]
fn others_write_between_inputs() {
    let folder = Folder::with(&[("s.fql", "relation r(k: int) -> {v: float};")]);
    folder.json("relation r(k: int) -> {v: int}; r := 0..9000 |> select(k: it, v: 1)");
    let other = |program| folder.fql(&["run", "--db", "db", "--lock-timeout", "0", "-e", program]);
    let mut open = Open::start(&folder);
    open.ask("let old = r; let part = r |> filter(.k < 5000); var n = 1; let f = x => x + 1");
    other("r := 0..9000 |> select(k: it, v: 2); relation s(k: int)").ok();
    assert_eq!(open.ask("sum(r, .v); sum(old, .v); sum(part, .v); count(s)"), "18000 9000 5000 0");
    open.ask("begin");
    other("1").says(1, &["error[locked]"]);
    open.ask("commit");
    folder
        .fql(&["migrate", "--db", "db", "--lock-timeout", "0", "s.fql"])
        .ok();
    assert_eq!(open.ask("f(n); sum(r, .v); sum(old, .v)"), "2 18000.0");
    assert!(open.errors().contains("`old` has lost its value, since `r` has been"));
}

#[test]
fn no_kind_of_value_keeps_the_lock() {
    let folder = Folder::with(&[]);
    folder.json(
        "relation r(k: int) -> {s: string, o: string?, l: [int]};
         r := 0..9000 |> select(k: it, s: string(it), o: if it % 2 == 0 then 'x' else absent, l: [it])",
    );
    let mut open = Open::start(&folder);
    open.ask(
        "let a = r |> filter(.k > 0); let g = r |> group(.o); var v = r; var d = db; let s = db",
    );
    open.ask("v(1).s := 'v'; d.r(1).s := 'd'");
    folder
        .fql(&["run", "--db", "db", "--lock-timeout", "0", "-e", "r := []"])
        .ok();
    let asked = "a(8).s; a(8).l(0); count(g('x')); v(1).s; d.r(1).s; s.r(1).s; count(r)";
    assert_eq!(open.ask(asked), "8 8 4500 v d 1 0");
}

#[test]
fn a_value_is_never_read_as_another_type() {
    let ran = repl("fn f() = [1]\nlet x = f() |> sort\nfn f() = ['a']\nx\nlet x = 5\nx");
    assert_eq!(ran.says(1, &["`x` has lost its value"]).out, "5\n");
}

#[test]
fn commands_explain_without_running() {
    let out = repl(
        "# Kept things.\nrelation r(k: int) -> {v: int};\n:type r |> select(.v)\n:plan add(r, {v: 1})\n\
         count(r)\n:help r\n:help take\n:help\n:rows 1\n[7, 8]\n:quit\n1 // 0",
    )
    .ok();
    for text in
        ["[{v: int}]\n", "Add to", "\n0\n", "Kept things.", "take(", ":plan", "the first 1 shown"]
    {
        assert!(out.contains(text), "no {text:?} in:\n{out}");
    }
    repl(":nope\n:help nope").says(1, &["no command `:nope`", "no `nope` here"]);
}

const THREE: &str = "relation r(k: int) -> {v: int};\nr := 1..=3 |> select(k: it, v: it);\n";

/// What the REPL says after it has filled `r` with three entries.
#[track_caller]
fn told(input: &str) -> Vec<String> {
    let ran = repl(&format!("{THREE}{input}")).says(0, &[]);
    ran.err.lines().skip(2).map(str::to_owned).collect()
}

#[test]
fn a_write_says_what_it_has_changed() {
    for (input, expected) in [
        (
            "upsert(r, [{k: 1, v: 1}, {k: 2, v: 0}, {k: 4, v: 4}])",
            "r: 1 added, 1 changed, 0 removed",
        ),
        ("update(r, v: .v)", "0 added, 0 changed, 0 removed"),
        ("let n = r |> filter(.k > 1) |> delete", "r: 0 added, 0 changed, 2 removed"),
        ("r := [{k: 1, v: 1}, {k: 2, v: 0}, {k: 9, v: 9}]", "r: 1 added, 1 changed, 1 removed"),
        ("var d = db; d.r(1).v := 5; db := d", "r: 0 added, 1 changed, 0 removed"),
        ("drop(db.r)", "relation r: dropped, 0 added, 0 changed, 3 removed"),
        ("db.c := copy(r)", "stored copy c: created, 3 added, 0 changed, 0 removed"),
        ("index by_v = r |> key_by(.v)", "index by_v: created"),
        ("reserve_keys(r, 10)", "r: keys reserved"),
    ] {
        assert_eq!(told(input), [expected], "{input}");
    }

    assert_eq!(told("r; count(r); let x = r"), [""; 0]);
    assert_eq!(told("view w = 1\nview w = 1\nview w = 2"), ["view w: created", "view w: replaced"]);
    assert_eq!(
        told("begin; delete(r); rollback"),
        [
            "r: 0 added, 0 changed, 3 removed (not yet committed)",
            "the transaction's writes are undone"
        ]
    );
}

#[test]
fn large_writes_are_counted_exactly() {
    let lines = told(
        "r := 2..=60001 |> select(k: it, v: it);
         update(r, v: if .k % 3 == 0 then 0 else .v);
         r |> filter(.k > 1001) |> delete;",
    );
    let expected = [
        "r: 59,998 added, 0 changed, 1 removed",
        "r: 0 added, 20,000 changed, 0 removed",
        "r: 0 added, 0 changed, 59,000 removed",
    ];
    assert_eq!(lines, expected);
}

#[test]
fn other_shells_commands_work_unless_a_name_hides_them() {
    for quit in ["exit", "quit;", "EXIT", "exit()", "\\q", ".exit", ".quit", "# Done.\nexit"] {
        assert_eq!(repl(&format!("1;\n{quit}\n2")).ok(), "1\n", "{quit}");
    }

    for (input, expected) in [
        ("help", ":plan"),
        (".help", ":plan"),
        ("\\?", ":plan"),
        ("help take", "take("),
        ("help(take)", "take("),
        (".tables", "  r: "),
        ("SHOW TABLES;", "  r: "),
        ("\\d r", "relation r"),
    ] {
        let out = repl(&format!("{THREE}{input}")).ok();
        assert!(out.contains(expected), "{input}: {out}");
    }

    repl(".mode csv\n\\x").says(1, &["no command `.mode`", "no command `\\x`", ":help"]);

    assert_eq!(repl("let exit = 5\nexit\nfn help(n) = n\nhelp(6)\n7").ok(), "5\n6\n7\n");
    assert_eq!(repl("view quit = [1];\nquit\n|> count\n2").ok(), "1\n2\n");
}

#[test]
fn an_attribute_goes_on_from_the_line_above_whatever_its_name() {
    let input = "let t = {q: 2, open: 3};\nt\n.open;\nt\n.q;\n[5, 6]\n?(1);\n7\nexit\n8";
    assert_eq!(repl(input).ok(), "3\n2\n6\n7\n");
}

#[test]
fn a_pipe_goes_on_from_the_last_query() {
    assert_eq!(
        repl("1 + 2;\n|> twice;\nimport 'lib.fql';\n1 + 2;\n:rows 5\n|> twice;\n|> twice").out,
        "3\n3\n6\n12\n"
    );
    assert_eq!(repl("if true then [1] else [1, 2];\n|> count").out.lines().last(), Some("1"));

    let removed = "r: 0 added, 0 changed, 1 removed";
    assert_eq!(told("r;\n|> filter(.k == 2);\n|> delete;"), [removed]);
    assert_eq!(told("r\n|> filter(.k == 2)\n|> delete"), [removed]);
}

#[test]
fn a_pipe_never_writes_what_was_not_shown() {
    for (input, reason) in [
        ("r;\n|> filtr(.k == 2);\n|> delete;", "failed"),
        ("r;\n|> filter(.k == );\n|> sort(.k);\n|> delete;", "failed"),
        ("r;\n:plan r |> filter(.k == 2)\n|> delete;", "was not run"),
        ("r;\n:type r |> filter(.k == 2)\n|> delete;", "was not run"),
        ("r;\n| filter(.k == 2);\n|> delete;", "showed no result"),
        ("r;\nr |> filtr(.k == 2);\n|> delete;", "showed no result"),
        ("r;\nlet two = r |> filter(.k == 2);\n|> delete;", "showed no result"),
        ("r |> filter(year(today()) > .k);\n|> delete;", "clock"),
    ] {
        let ran = repl(&format!("{THREE}{input}\ncount(r)")).says(1, &[reason]);
        assert_eq!(ran.out.lines().last(), Some("3"), "{input}");
    }

    let ran = repl(&format!("{THREE}r;\n|> update(v: .v + 1);\n|> count;\nsum(r, .v)"));
    assert_eq!(ran.says(1, &["showed no result"]).out.lines().last(), Some("9"));
}

#[test]
fn a_pipe_does_not_write_after_another_process_has() {
    let folder = Folder::with(&[]);
    folder.json(THREE);
    let mut open = Open::start(&folder);
    open.ask("r |> filter(.k > 2)");
    folder.json("r(4) := {v: 4}");
    open.ask("|> delete");
    assert!(open.errors().contains("has changed since it was shown"));
    assert_eq!(folder.json("count(r)"), "4");
}

#[test]
fn strict_refuses_a_doubtful_statement_and_goes_on() {
    let folder = Folder::with(&[]);
    let input = "[1] |> sort(2);\n40 + 2;\n";
    folder.piped(&[], input).says(0, &["warning[constant]"]);

    for args in [&["--strict"][..], &["repl", "--strict"]] {
        let ran = folder.piped(args, input).says(1, &["error[constant]"]);
        assert_eq!(ran.out.trim(), "42");
    }
}
