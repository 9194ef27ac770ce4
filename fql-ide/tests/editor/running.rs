use std::fs;
use std::path::Path;

use fql_core::Compiler;
use fql_ide::{Analysis, Runnable, RunnableKind};

use crate::Fixture;

/// The program for the cursor `¦`, or for the selections between `«` and `»`.
fn runnable(marked: &str) -> Result<Runnable, String> {
    let mut ranges = Vec::new();
    let mut text = String::new();
    for character in marked.chars() {
        match character {
            '«' => ranges.push(text.len()..text.len()),
            '»' => ranges.last_mut().unwrap().end = text.len(),
            _ => text.push(character),
        }
    }

    let Fixture { compiler, file, offset, .. } = Fixture::new(&text);
    if ranges.is_empty() {
        return Analysis::new(&compiler).runnable(file, offset).unwrap();
    }
    Analysis::new(&compiler).runnable_selection(file, &ranges)
}

/// Checks the program without its white space, and that it is a dry run unless it writes.
#[track_caller]
fn check(marked: &str, expected: &str, writes: bool) {
    let found = runnable(marked).unwrap();
    let code = found.text.lines().filter(|line| !line.starts_with("# fql:"));
    let words: Vec<&str> = code.flat_map(str::split_whitespace).collect();
    assert_eq!(words.join(" "), expected);
    assert_eq!(found.writes, writes);

    let program = Fixture::new(&found.text);
    assert_eq!(program.errors(), [""; 0]);
    assert_eq!(program.compiler.is_dry_run(program.file), !writes);
}

#[track_caller]
fn reads(marked: &str, expected: &str) {
    check(marked, expected, false);
}

#[track_caller]
fn writes(marked: &str, expected: &str) {
    check(marked, expected, true);
}

#[track_caller]
fn refused(marked: &str, expected: &str) {
    let reason = runnable(marked).unwrap_err();
    assert!(reason.contains(expected), "{reason}");
}

#[track_caller]
fn check_plan(fixture: &str, expected: &str) {
    let Fixture { compiler, file, offset, .. } = Fixture::new(fixture);
    let plan = Analysis::new(&compiler).preview(file, offset).unwrap().plan;
    let text = plan.map_or_else(|error| error, |plan| plan.to_string());
    assert!(text.contains(expected), "{text}");
}

#[test]
fn a_statement_brings_what_it_needs_and_no_write() {
    reads("let x = 1; let y = 2; delete(order); 1 + true; x¦;", "let x = 1; x;");
    reads("let x = 1; let x = x + 1; x¦", "let x = 1; let x = x + 1; x");
    reads(
        "param a: int; param b: int; fn f(n) = n + $b; f(1)¦",
        "param b: int; fn f(n) = n + $b; f(1)",
    );
    reads("var v = 1; v += 1; v¦; v += 2;", "var v = 1; v += 1; v;");
    reads("view v = ¦w; view w = order;", "view v = w; view w = order; ;v;");
}

#[test]
fn only_the_declarations_that_are_needed_stay() {
    let drafts = "type T = int; relation a(k: T); relation b(k: a); view v = b;";
    reads(&format!("{drafts} count(order)¦"), "count(order)");
    writes(&format!("{drafts} delete(order)¦"), "delete(order)");
    reads(&format!("{drafts} db.a¦"), "type T = int; relation a(k: T); db.a");
    reads(&format!("{drafts} v¦"), &format!("{drafts} v"));
    reads(&format!("{drafts} keys(db)¦"), &format!("{drafts} keys(db)"));
    reads("fn g(n) = n; fn f(n) = g(n); fn h() = 1; f(1)¦", "fn g(n) = n; fn f(n) = g(n); f(1)");
    reads("import 'gone.fql'; 1¦", "1");
}

#[test]
fn a_statement_that_needs_a_write_is_refused() {
    refused("let n = delete(order);\nn¦", "the write on line 1");
    refused("db.c := copy(order);\nc¦", "run that one first");
    refused("begin; delete(order);\nlet s = db; rollback; db := s¦", "line 2, which sees writes");
}

#[test]
fn a_selection_runs_as_it_is() {
    let filter = "order |> filter(.quantity > 1)";
    reads("«order\n |> filter(.quantity > 1)\n» |> delete;", filter);
    reads("«order |> filter(.quantity > 1)» |> ", filter);
    reads("view v = «order |> filter(.quantity > 1)» |> take(1);", filter);
    reads("let a = 1; let b = 2; «a + 1» * b;", "let a = 1; a + 1");
    reads("«let x = order» |> delete;", "let x = order ;x;");
    reads("fn f(n: int) = n + «twice(2)»;", "twice(2)");
    writes("let n = «delete(order)»;", "delete(order)");
    writes("1; «let n = delete(order); n;» 2;", "let n = delete(order); n;");
    writes("«db.c := copy(order); c»", "db.c := copy(order); c");
    reads("«relation draft(k: int); count(draft)»", "relation draft(k: int); count(draft)");
}

#[test]
fn several_selections_run_in_the_order_of_the_file() {
    reads("«1»; delete(order); «2»;", "1; 2;");
    reads("«1» + «2» + 3; «4»", "1; 2; 4");
    reads("«order»\n  «|> count» |> string", "order |> count");
    refused("«order» |> take(1) «|> delete»", "lacks its input");
}

#[test]
fn a_selection_keeps_its_lines_and_columns() {
    let found = runnable("'é';\n[«1», «2»]").unwrap();
    assert_eq!(found.text.lines().take(2).collect::<Vec<_>>(), ["    ", " 1; 2"]);
}

#[test]
fn a_selection_that_cannot_stand_alone_is_refused() {
    refused("order «|> delete»", "lacks its input");
    refused("customers |> «delete(order)»", "lacks its input");
    refused("«order |>» delete", "can't run by itself");
    refused("order |> filter(«.quantity > 1»)", "can't run by itself");
    refused("let x = 1; map([2], x => «x + 1»)", "`x` gets its value outside");
    refused("fn clear(order) = «count(order)»;", "`order` gets its value outside");
    refused("db.«order |> delete»", "belongs to the text before it");
    refused("«customers(1).age := 1»00", "cuts through `100`");
    refused("# «delete(order);»\n1", "nothing to run");
    refused("'«delete(order)»'", "cuts through");
    refused("«view v = order» |> take(1); «delete(order)»", "a part of a declaration");
    refused("let x = «1» + 2; «x»", "only a part of it");
}

#[test]
fn a_transaction_runs_whole() {
    let transfer = "begin; customers(1).age -= 1; customers(2).age += 1; commit;";
    for place in ["begin", "-= 1", "+= 1", "commit"] {
        writes(&format!("1; {} 2;", transfer.replace(place, &format!("{place}¦"))), transfer);
    }
    writes(&format!("delete(order); «{transfer}»"), transfer);
    reads("begin; delete(order)¦; rollback;", "begin; delete(order); rollback;");
    writes("begin; 1; rollback; delete(order)¦; begin; 2; commit;", "delete(order);");
}

#[test]
fn a_part_of_a_transaction_is_refused() {
    let part = "only a part of the transaction";
    refused("begin; «delete(order);» rollback;", part);
    refused("«begin; delete(order);» delete(products); commit;", part);
    refused("«begin; delete(order);» delete(products); «commit;»", part);
    refused("«begin; order |> take(1)» |> delete; «commit;»", part);
    refused("begin; delete(order); «count(order);» commit; «delete(products)»", part);
    refused("begin; customers(1).age := «5; count(order);» commit;", part);
    refused("begin;\ndelete(order)¦;", "begins on line 1 has no end");
    refused("«begin; delete(order);»", "has no end");
    refused("# begin;\ndelete(order)¦;\nrollback;", "ends on line 3 has no `begin`");
}

#[test]
fn a_mistake_keeps_all_of_a_transaction_from_running() {
    for marked in [
        "begin;\ndelete(order)¦;\nnope;\ncommit;",
        "begin;\ndelete(order)¦;\ncount(order;\ncommit;",
        "begin\ndelete(order)¦;\nrollback;",
        "begin delete(order)¦;\nrollback;",
        "count( begin;\ndelete(order)¦;\nrollback;",
        "BEGIN;\ndelete(order)¦;\nROLLBACK;",
        "begin transaction;\ndelete(order)¦;",
        "begin;\nbegin;\ndelete(order)¦;\ncommit;\nrollback;",
        "begin;\ndelete(order)¦;\nrolback;",
    ] {
        if let Ok(found) = runnable(marked) {
            assert_ne!(Fixture::new(&found.text).errors(), [""; 0], "{marked}");
        }
    }
}

#[test]
fn a_read_in_a_transaction_sees_the_writes_before_it() {
    let expected = "begin; delete(order); count(order); ;rollback;";
    reads("begin; delete(order); 1; count(order)¦; delete(products); commit;", expected);
    reads("begin; delete(order); «count(order);»", expected);
    reads("begin; count(order)¦; delete(order); commit;", "count(order);");
}

#[test]
fn plans() {
    check_plan("param n: string; customers |> filter(.name == $n)¦", "by_name");
    check_plan("1 + true; products;  ¦", "Scan products");
    check_plan("view v = order |> ¦filter(.quantity > 1);", "Scan order");
    check_plan("order |> filter(.¦", "never closed");
    check_plan("let x = nope; x¦", "has a mistake");
}

/// Each `##` case is a program that follows its file's first part.
#[test]
fn the_statements_of_the_cases_lose_nothing_that_they_need() {
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/cases");
    let mut whole = Fixture::on(Compiler::default(), "", "");
    let mut alone = Fixture::on(Compiler::default(), "", "");
    let mut checked = 0;

    for name in ["declarations", "functions", "levels", "snapshots", "types", "writes"] {
        let text = fs::read_to_string(cases.join(format!("{name}.fql"))).unwrap();
        let mut parts = text.split("\n##").flat_map(|case| case.split("\n#---"));
        let shared = parts.next().unwrap();

        for case in parts {
            whole.retype(&format!("{shared}\n#{case}"));
            // What reads a stored copy needs an earlier write to have run.
            if case.contains(":= copy(") || !whole.errors().is_empty() {
                continue;
            }

            let statements = whole.analysis().runnable_statements(whole.file);
            let own = statements.iter().filter(|it| it.range.start > shared.len());
            for statement in own.filter(|it| it.kind != RunnableKind::View) {
                let start = statement.range.start;
                let Some(Ok(found)) = whole.analysis().runnable(whole.file, start) else {
                    continue;
                };
                alone.retype(&found.text);
                assert_eq!(alone.errors(), [""; 0], "{}", found.text);
                checked += 1;
            }
        }
    }

    assert!(checked > 200, "{checked}");
}

#[test]
fn a_write_brings_the_declarations_that_it_must_obey() {
    let z = "relation z(id: int) -> {a: int};";
    let add = "add(z, [{a: 1}, {a: 1}])";
    for rules in [
        "index i = z |> key_by(.a);",
        "relation y(k: z);",
        "view v = z; relation y(k: int) -> {n: int where it > count(v)};",
        "relation y(k: int) -> {n := .k * count(z)}; index i = y |> key_by(.n);",
    ] {
        let others = "relation other(k: int); index j = order |> group(.at); view w = z;";
        writes(&format!("{z} {rules} {others} {add}¦"), &format!("{z} {rules} {add}"));
        reads(&format!("{z} {rules} count(z)¦"), &format!("{z} count(z)"));
    }

    let index = "index i = order |> key_by(.at);";
    writes(&format!("delete(order)¦; {index}"), &format!("delete(order); {index}"));
    writes(&format!("{index} drop(db.i); delete(order)¦"), "delete(order)");
    writes(&format!("{index} delete(customers)¦"), "delete(customers)");

    let broken = runnable("index i = order |> key_by(.when); delete(order)¦").unwrap();
    assert!(broken.text.contains(".when"));
}

#[test]
fn a_write_is_known_by_its_qualified_name() {
    writes("order |> `builtin.delete`¦", "order |> `builtin.delete`");

    let branch = "var d = db; d.order |> `builtin.delete`; count(d.order)";
    reads(&format!("{branch}¦"), branch);
}

#[test]
fn a_write_without_its_end_runs_only_if_it_is_selected() {
    refused("delete(order)¦\nfilter(.quantity > 2);", "line 1 has no `;`");
    writes("«delete(order)»\nfilter(.quantity > 2);", "delete(order)");
    reads("count(order)¦\ncount(customers);", "count(order)");
}
