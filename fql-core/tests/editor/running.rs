use crate::Fixture;

/// The program without its white space, or the reason that there is none.
#[track_caller]
fn check(fixture: &str, expected: Result<&str, &str>) {
    let Fixture { compiler, file, offset, .. } = Fixture::new(fixture);
    match (compiler.runnable(file, offset).unwrap(), expected) {
        (Ok(found), Ok(expected)) => {
            assert_eq!(found.text.split_whitespace().collect::<Vec<_>>().join(" "), expected);
            assert_eq!(Fixture::new(&found.text).errors(), [""; 0]);
        }
        (Err(reason), Err(expected)) => assert!(reason.contains(expected), "{reason}"),
        (found, _) => panic!("{found:?}"),
    }
}

#[track_caller]
fn check_plan(fixture: &str, expected: &str) {
    let Fixture { compiler, file, offset, .. } = Fixture::new(fixture);
    let plan = compiler.preview(file, offset).unwrap().plan;
    let text = plan.map_or_else(|error| error, |plan| plan.to_string());
    assert!(text.contains(expected), "{text}");
}

#[test]
fn a_statement_brings_what_it_needs_and_no_write() {
    check("let x = 1; let y = 2; delete(order); 1 + true; x¦;", Ok("let x = 1; x;"));
    check("let x = 1; let x = x + 1; x¦", Ok("let x = 1; let x = x + 1; x"));
    check(
        "param a: int; param b: int; fn f(n) = n + $b; f(1)¦",
        Ok("param b: int; fn f(n) = n + $b; f(1)"),
    );
    check("var v = 1; v += 1; v¦; v += 2;", Ok("var v = 1; v += 1; v;"));
    check("begin; delete(order)¦; commit;", Ok("delete(order);"));
    check("view v = ¦w; view w = order;", Ok("view v = w; view w = order; ;v;"));
}

#[test]
fn a_statement_that_needs_a_write_is_refused() {
    check("let n = delete(order);\nn¦", Err("the write on line 1"));
    check("db.c := copy(order);\nc¦", Err("run that one first"));
}

#[test]
fn plans() {
    check_plan("param n: string; customers |> filter(.name == $n)¦", "by_name");
    check_plan("1 + true; products;  ¦", "Scan products");
    check_plan("view v = order |> ¦filter(.quantity > 1);", "Scan order");
    check_plan("order |> filter(.¦", "never closed");
    check_plan("let x = nope; x¦", "has a mistake");
}
