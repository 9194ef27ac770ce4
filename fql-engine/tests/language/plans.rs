//! What the planner makes of natural queries.

use fql_core::Compiler;

const SCHEMA: &str = "
    relation shops(id: int) -> {city: string, name: string};
    relation sales(shop: shops, n: int) -> {day: date, amount: int, clerk: string};
    index by_clerk = sales |> group(.clerk);";

/// The last statement's plan must have each wanted line, and none with the unwanted text.
#[track_caller]
fn check(program: &str, wanted: &[&str], unwanted: &str) {
    let mut compiler = Compiler::default();
    let file = compiler.add_file("plan.fql", format!("{SCHEMA} {program}"));
    let program = compiler.program(file).unwrap();
    let plan = compiler
        .explain_statement(program.statements.last().unwrap())
        .to_string();
    assert!(wanted.iter().all(|line| plan.contains(line)) && !plan.contains(unwanted), "{plan}");
}

#[test]
fn filters_and_columns_reach_the_scan() {
    let steps = "extend(twice: .amount * 2) |> sort(.day)";
    let wanted = ["Filter .amount > 5", "Scan sales [amount]"];
    check(&format!("sales |> {steps} |> filter(.amount > 5) |> sum(.twice)"), &wanted, "Sort");
    check(
        &format!("let s = sales |> {steps}; s |> filter(.amount > 5) |> sum(.twice)"),
        &wanted,
        "Sort",
    );
    check(
        &format!("view s = sales |> {steps}; s |> filter(.amount > 5) |> sum(.twice)"),
        &wanted,
        "Sort",
    );
}

#[test]
fn a_let_runs_by_itself_if_it_is_read_twice_or_after_a_write() {
    check("let s = sales |> filter(.amount > 5); count(s); sum(s, .n)", &["Value s"], "Scan");
    check("let s = sales |> filter(.amount > 5); delete(sales); sum(s, .n)", &["Value s"], "Scan");
}

#[test]
fn equalities_use_keys_indexes_and_hash_tables() {
    check(
        "sales |> filter(.shop == 3 and .n == 4)",
        &["Key lookup in sales", "value by value"],
        "Scan",
    );
    check("sales |> filter(.clerk == 'x') |> count", &["Index lookup in by_clerk"], "Scan");
    check("shops |> filter(s => any(sales, .amount == s.id))", &["Hash lookup"], "Nested loop");
    check("join({shops, sales}) |> count", &["Key join"], "Nested loop");
}

#[test]
fn groups_are_never_built_for_their_aggregates() {
    check(
        "sales |> group(.day) |> aggregate(n: count(), s: sum(.amount))",
        &["Group by .day: count(), sum(.amount)"],
        "values(",
    );
    check("sales |> rollup(.day, .clerk) |> aggregate(n: count())", &["One pass over"], "values(");
}

#[test]
fn a_condition_on_a_reference_is_computed_for_its_target() {
    check(
        "sales |> count(.shop.city == 'Oslo')",
        &["shops⟨.city == \"Oslo\"⟩(.shop)"],
        "Key lookup",
    );
}

#[test]
fn the_first_rows_need_no_whole_sort_and_reduce_no_join() {
    check("sales |> sort(desc(.amount)) |> take(3)", &["Top 3 by desc(.amount)"], "Sort");
    check("reduce({shops, sales})", &["Any row"], "join");
}
