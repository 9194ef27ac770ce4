//! The validator of plans rejects malformed ones. All other tests show that it accepts good ones,
//! since it runs after every pass.

use std::sync::Arc;

use fql_core::ir::{
    Access, Builder, Expr, GroupView, JoinView, Local, LookupView, Op, SortView, Table, Yields,
    validate,
};
use fql_core::types::{Entries, Field, GlobalId, Path, State, Type};

const ROW: Local = Local(0);

fn row_type() -> Type {
    Type::tuple(vec![Field::new("id", Type::Int), Field::new("name", Type::String)])
}

fn row() -> Expr {
    Expr::local(ROW, row_type())
}

/// A stored relation with the key `id`.
fn table() -> Expr {
    let table =
        Table { path: Path::default(), state: State::default(), key_parts: 1, columns: None };
    Expr::new(Op::Stored(Arc::new(table)), Vec::new(), Type::relation(row_type(), 1, Entries::Rows))
}

/// A value that can't be folded.
fn unknown(ty: Type) -> Expr {
    Expr::global(GlobalId(1), ty)
}

fn lookup(input: &Expr, keys: &[Expr], wanted: &[Expr], access: &Access) -> Expr {
    LookupView { input, row: ROW, keys, wanted, yields: Yields::Rows, access }.build()
}

#[track_caller]
fn rejects(expr: Expr, problem: &str) {
    let message = validate(&expr).expect_err("the plan is malformed").to_string();
    assert!(message.starts_with(problem), "{message}");
}

#[test]
fn an_operation_needs_its_number_of_arguments() {
    rejects(
        Expr::new(Op::Filter(ROW), vec![table()], table().ty.clone()),
        "it has the wrong number",
    );

    let sort = SortView { input: &table(), row: ROW, keys: &[row().attr(0)], descending: &[] };
    rejects(sort.build(), "each key needs one direction");

    let join =
        JoinView { members: &[table(), table()], rows: &[ROW], condition: &Expr::bool(true) };
    rejects(join.build_join(Type::Unknown), "each member needs one local");
}

#[test]
fn a_local_is_read_only_where_it_is_bound_and_with_its_type() {
    rejects(table().map(Local(1), row().attr(0)), "a local is read but not bound");

    // A lookup binds its row for the keys, and not for the wanted values.
    let id = [row().attr(0)];
    rejects(lookup(&table(), &id, &id, &Access::Hash), "a local is read but not bound");

    let as_condition = Expr::local(ROW, Type::Bool);
    rejects(table().filter(ROW, as_condition), "the local is bound to a value of another type");
}

#[test]
fn the_types_of_an_operation_and_its_arguments_fit() {
    rejects(table().filter(ROW, row().attr(0)), "its condition is no bool");
    rejects(unknown(Type::Int).exists(), "its input is no list");
    rejects(table().take(Expr::string("3")), "its count or position is no int");
    rejects(table().map(ROW, row().attr(2)), "there is no field at that position");
    rejects(unknown(Type::Int).equals(Expr::string("3")), "it compares different types");
    rejects(table().with_columns(Some(vec![2])), "it reads a column that the table lacks");

    let by_id = GroupView {
        input: &table(),
        row: ROW,
        keys: &[row().attr(0)],
        values: &[],
        aggregates: &[],
        ordered: true,
    };
    rejects(by_id.build(Type::list(row_type())), "its type isn't that of its value");
}

#[test]
fn a_lookup_pairs_its_keys_and_has_the_access_path_that_it_names() {
    let id = [row().attr(0)];
    let name = [row().attr(1)];
    let number = [Expr::int(1)];
    let text = [Expr::string("a")];
    assert!(validate(&lookup(&table(), &id, &number, &Access::Key)).is_ok());

    rejects(lookup(&table(), &id, &[], &Access::Hash), "each key needs one wanted value");
    rejects(lookup(&table(), &id, &text, &Access::Hash), "a key and its wanted value differ");
    rejects(lookup(&table(), &name, &text, &Access::Key), "its keys aren't the first");

    let in_memory = unknown(table().ty.clone());
    rejects(lookup(&in_memory, &id, &number, &Access::Key), "only a stored table has a key");
}

#[test]
fn a_fault_is_found_at_any_depth_and_a_shared_subtree_is_checked_once() {
    let builder = Builder::default();
    let doubled = |mut list: Expr| {
        // As a tree, this has 2^100 leaves.
        for _ in 0..100 {
            list = Expr::concat(vec![list.clone(), list], row_type());
        }
        list
    };

    assert!(validate(&doubled(table())).is_ok());
    rejects(doubled(builder.filter(table(), |row| row.attr(1))), "its condition is no bool");
}
