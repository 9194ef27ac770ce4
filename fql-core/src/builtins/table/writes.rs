//! The operators that change stored data.

use crate::builtins::{Builtin, Category, Implementation, Input, Operator};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin {
        name: "add",
        category: Category::Writes,
        input: Input::Collection,
        signatures: &["add(relation, tuple)", "add(relation, collection) -> int"],
        doc: "Inserts one tuple and gives its key, or many and gives their number. A key that is \
              taken is the error `duplicate-key`. If the key is a single `int` and is left out, \
              the next number that was never used is assigned, starting at 1.",
        example: "relation stock(id: int) -> {units: int};\n\
                  let id = stock |> add({units: 5});\n\
                  stock(id)",
        result: r#"{"id": 1, "units": 5}"#,
        implementation: Implementation::Operator(Operator::Add),
    },
    Builtin {
        name: "upsert",
        category: Category::Writes,
        input: Input::Collection,
        signatures: &["upsert(relation, tuple) -> int", "upsert(relation, collection) -> int"],
        doc: "Inserts tuples, replacing any entry that has the same key, and gives their number.",
        example: "relation stock(id: int) -> {units: int};\n\
                  stock |> add([{units: 5}, {units: 0}]);\n\
                  stock |> upsert([{id: 2, units: 7}, {id: 3, units: 1}]);\n\
                  stock |> values(.units)",
        result: "[5, 7, 1]",
        implementation: Implementation::Operator(Operator::Upsert),
    },
    Builtin {
        name: "update",
        category: Category::Writes,
        input: Input::Collection,
        signatures: &["update(part, name: ƒ, …) -> int"],
        doc: "Sets attributes of the entries that `part` picks from one relation, and gives their \
              number. Every ƒ sees the data as it was before the statement.",
        example: "relation stock(id: int) -> {units: int};\n\
                  stock |> add([{units: 5}, {units: 0}]);\n\
                  stock |> filter(.units == 0) |> update(units: .units + 10);\n\
                  stock |> values(.units)",
        result: "[5, 10]",
        implementation: Implementation::Operator(Operator::Update),
    },
    Builtin {
        name: "delete",
        category: Category::Writes,
        input: Input::Anything,
        signatures: &["delete(part) -> int", "delete(place) -> int"],
        doc: "Removes the entries that `part` picks from one relation, or the one entry or \
              optional attribute at `place`, and gives their number. A key that isn't there is \
              the error `undefined`, and an entry that is still referred to is `constraint`.",
        example: "relation stock(id: int) -> {units: int};\n\
                  stock |> add([{units: 5}, {units: 0}]);\n\
                  stock |> filter(.units == 0) |> delete;\n\
                  keys(stock)",
        result: "[1]",
        implementation: Implementation::Operator(Operator::Delete),
    },
    Builtin {
        name: "reserve_keys",
        category: Category::Writes,
        input: Input::Container,
        signatures: &["reserve_keys(r, highest: int)"],
        doc: "Counts every key up to `highest` as used, so that `add` generates only higher ones. \
              It never lowers the next key. `r` is a stored relation whose key is one `int`.",
        example: "relation invoices(number: int) -> {total: int};\n\
                  reserve_keys(invoices, 1000);\n\
                  add(invoices, {total: 5});\n\
                  keys(invoices)",
        result: "[1001]",
        implementation: Implementation::Operator(Operator::ReserveKeys),
    },
    Builtin {
        name: "drop",
        category: Category::Writes,
        input: Input::Container,
        signatures: &["drop(db.name)"],
        doc: "Removes a relation, view, index or other entry from the database, with its data. \
              One that something else depends on is the error `constraint`.",
        example: "db.kept := copy({n: 1});\n\
                  db.scratch := copy({n: 2});\n\
                  drop(db.scratch);\n\
                  keys(db)",
        result: r#"["kept"]"#,
        implementation: Implementation::Operator(Operator::Drop),
    },
    Builtin {
        name: "copy",
        category: Category::Writes,
        input: Input::Anything,
        signatures: &["copy(value)"],
        doc: "The value itself. Assigned to a name in `db`, it is stored as data, where a plain \
              expression would become a view that follows later changes.",
        example: "relation stock(id: int) -> {units: int};\n\
                  stock |> add([{units: 5}, {units: 0}]);\n\
                  db.backup := copy(stock);\n\
                  delete(stock);\n\
                  count(db.backup)",
        result: "2",
        implementation: Implementation::Operator(Operator::Copy),
    },
    Builtin {
        name: "restore",
        category: Category::Writes,
        input: Input::Container,
        signatures: &["restore(relations)"],
        doc: "`db := restore(relations)` writes entries that were stored before, as a dump does. \
              An absent value stays absent. For the rest of the transaction, conditions that read \
              the clock are not checked, and all other rules are checked at its end.",
        example: "relation passes(id: int) -> {until: date where it > today(), uses: int? = 5};\n\
                  db := restore({passes: [{id: 1, until: @2020-01-31, uses: absent}]});\n\
                  passes(1)",
        result: r#"{"id":1,"until":"2020-01-31"}"#,
        implementation: Implementation::Operator(Operator::Restore),
    },
];
