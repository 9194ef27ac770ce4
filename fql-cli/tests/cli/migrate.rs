use crate::{Folder, Ran};

/// A project whose database has this schema and has run this program.
fn project(schema: &str, program: &str) -> Folder {
    let settings = "database = 'db'\nschema = ['schema.fql']";
    let folder = Folder::with(&[("fql.toml", settings), ("schema.fql", schema)]);
    folder.json(program);
    folder
}

fn migrate(folder: &Folder, schema: &str, flags: &[&str]) -> Ran {
    folder.write("schema.fql", schema);
    folder.fql(&[&["migrate"], flags].concat())
}

/// Asserts that a migration fails with these words, and leaves no trace.
#[track_caller]
fn refuses(folder: &Folder, schema: &str, flags: &[&str], words: &[&str]) {
    let state =
        || (folder.fql(&["dump"]).ok(), std::fs::read(folder.path("db/catalog.json")).unwrap());
    let before = state();
    migrate(folder, schema, flags).says(1, words);
    assert!(state() == before);
}

const SHOP: &str = "
    relation people(id: int) -> {name: string, age: int, note: string?};
    relation orders(n: int) -> {who: people, total: decimal(6, 2), day: date};
    index by_name = people |> key_by(.name);
    view adults = people |> filter(.age >= 18);";

fn shop() -> Folder {
    project(
        SHOP,
        "add(people, [{name: 'Ann', age: 30, note: 'x'}, {name: 'Bo', age: 9}, {name: 'Cy', age: 1}]);
         delete(people(3)); add(orders, {who: 2, total: 100.25, day: @2024-01-31})",
    )
}

#[test]
fn additions_and_wider_types_need_no_flag() {
    let folder = shop();
    let schema = SHOP
        .replace(
            "age: int, note: string?",
            "note: string? = 'new', age: float, vip: bool = true, fax: int?",
        )
        .replace("(6, 2), day: date", "(30, 3), day: timestamp")
        + "relation tags(t: string); index by_age = people |> group(.age);";
    folder.write("schema.fql", &schema);
    folder
        .fql(&["check", "."])
        .says(1, &["error[schema-changed]", "`fql migrate`"]);
    let steps = migrate(&folder, &schema, &["--dry-run"]).ok();
    assert!(
        steps.contains("change `orders.total` from decimal(6, 2) to decimal(30, 3)"),
        "{steps}"
    );
    folder
        .fql(&["run", "-e", "1"])
        .says(1, &["error[schema-changed]", "`fql migrate`"]);
    assert_eq!(migrate(&folder, &schema, &[]).ok(), steps);
    folder.fql(&["check", "."]).ok();
    assert_eq!(
        folder
            .json("by_name('Bo'); orders(1); orders(1).who.name; count(by_age(30)); count(adults)"),
        r#"{"name": "Bo", "id": 2, "age": 9.0, "vip": true}
{"n": 1, "who": 2, "total": 100.250, "day": "2024-01-31T00:00:00"}
"Bo"
1
1"#
    );
    assert_eq!(folder.json("let k = add(people, {name: 'Di', age: 2}); k"), "4");
    folder
        .fql(&["run", "-e", "delete(people(2))"])
        .says(1, &["error[constraint]"]);
    migrate(&folder, &schema, &[]).says(0, &["up to date"]);
}

#[test]
fn what_the_data_breaks_changes_nothing() {
    let folder = shop();
    let changed = |old, new| SHOP.replace(old, new) + "relation extra(k: int);";
    refuses(&folder, &changed("age: int", "age: int where it > 10"), &[], &["error[constraint]"]);
    refuses(
        &folder,
        &changed("age: int", "age: int where it > 10"),
        &["--dry-run"],
        &["error[constraint]"],
    );
    refuses(&folder, &changed("age: int", "age: orders"), &[], &["not a key of"]);
    refuses(&folder, &changed("(6, 2)", "(4, 2)"), &[], &["100.25"]);
    refuses(&folder, &changed("key_by(.name)", "key_by(n: .age > 0)"), &[], &["unique index"]);
    refuses(&folder, &changed("string?", "string"), &[], &["absent in 1 of", "--set"]);
    refuses(&folder, &changed("string?", "int?"), &[], &["error[type-mismatch]", "--set"]);
    refuses(
        &folder,
        &changed("age: int", "age: int, zip: int"),
        &[],
        &["`people.zip` is new and required"],
    );
    refuses(&folder, SHOP, &["--rename", "people.nme=name"], &["no such attribute"]);
    refuses(&folder, SHOP, &["--rename", "folk=people"], &["`folk` names nothing"]);
    refuses(&folder, SHOP, &["--set", "people.age=.age + 1"], &["nothing to do"]);
}

#[test]
fn a_loss_needs_its_flag() {
    let folder = shop();
    let schema = SHOP.replace(", note: string?", "");
    refuses(&folder, &schema, &[], &["--allow-data-loss"]);
    let steps = migrate(&folder, &schema, &["--allow-data-loss"]).ok();
    assert!(steps.contains("drop `people.note`, which loses 1 value\n"), "{steps}");
    folder.json("people(1).age := 9007199254740993");
    refuses(&folder, &schema.replace("age: int", "age: float"), &[], &["--allow-data-loss"]);

    let people = "relation people(id: int) -> {name: string, age: int};";
    migrate(&folder, people, &[]).says(0, &["`orders` isn't in the schema files", "up to date"]);
    refuses(&folder, people, &["--prune"], &["--allow-data-loss"]);
    let renamed = people.replace("age", "years");
    refuses(
        &folder,
        &renamed,
        &["--rename", "people.age=years"],
        &["`adults` is in the database but not"],
    );
    migrate(&folder, people, &["--prune", "--allow-data-loss"]).ok();
    assert_eq!(folder.json("keys(db)"), r#"["people"]"#);
}

#[test]
fn renames_and_values_keep_the_data() {
    let folder = shop();
    let schema = SHOP
        .replace("people", "folk")
        .replace("name", "label")
        .replace("day: date", "day: string, by: string");
    let flags = [
        "--rename=people=folk",
        "--rename=people.name=label",
        "--set=orders.by=upper(.who.name)",
        "--set=orders.day=string(.day)",
        "--prune",
    ];
    let steps = migrate(&folder, &schema, &flags).ok();
    assert!(
        steps.starts_with("rename the relation `people` to `folk`\nrename `folk.name`"),
        "{steps}"
    );
    assert_eq!(
        folder.json("orders(1); orders(1).who.label; by_label('Ann').id; let k = add(folk, {label: '', age: 1}); k"),
        "{\"n\": 1, \"who\": 2, \"total\": 100.25, \"day\": \"2024-01-31\", \"by\": \"BO\"}\n\"Bo\"\n1\n4"
    );
}

#[test]
fn references_follow_a_new_key_only_when_told_how() {
    let folder = project(
        "relation a(id: int) -> {code: int}; relation b(k: int) -> {to: a};",
        "add(a, [{code: 2}, {code: 1}]); add(b, {to: 1})",
    );
    let schema = "relation a(code: int) -> {id: int}; relation b(k: int) -> {to: a};";
    refuses(&folder, schema, &[], &["--set 'b.to=EXPRESSION'"]);
    migrate(&folder, schema, &["--set", "b.to=.to.code"]).ok();
    assert_eq!(folder.json("b(1).to; b(1).to.id"), "2\n1");
}

#[test]
fn each_shape_of_relation_is_converted() {
    let folder = project(
        "type Part = {n: int, m: int?};
         database eu { relation plain(k: int) -> int; relation pairs(a: int, b: int); };
         relation deep(k: int) -> {parts: [Part], twice := .k * 2};
         relation big(k: int) -> {v: int};",
        "eu.plain(1) := 5; add(eu.pairs, {a: 1, b: 2}); deep(4) := {parts: [{n: 1}]};
         big := 0..10000 |> select(k: it, v: it); db.kept := copy([{k: 7}] |> key_by(.k))",
    );
    let schema = "type Part = {n: float, m: int? = 3, o: int = 4};
         database eu { relation plain(k: int) -> float; relation pairs(b: int, a: decimal(5, 1)); };
         relation deep(k: int) -> {parts: [Part], twice: int};
         relation big(k: int) -> {v: decimal(9, 1), w: int = 1};
         relation kept(k: int) -> {v: int = 8};";
    migrate(&folder, schema, &[]).ok();
    assert_eq!(
        folder.json("eu.plain(1); eu.pairs; deep; sum(big, .v + .w); kept"),
        r#"5.0
[{"b": 2, "a": 1.0}]
[{"k": 4, "parts": [{"n": 1.0, "o": 4}], "twice": 8}]
50005000.0
[{"k": 7, "v": 8}]"#
    );
}

#[test]
fn it_needs_a_schema_and_a_dry_run_creates_nothing() {
    let folder = Folder::with(&[("s.fql", "relation r(k: int); add(r, {k: 1});")]);
    folder
        .fql(&["migrate", "--db", "db", "--prune"])
        .says(2, &["no schema file"]);
    assert_eq!(
        folder.fql(&["migrate", "--db", "db", "s.fql", "--dry-run"]).ok(),
        "create the relation `r`\n"
    );
    assert!(!folder.path("db").exists());
    folder.fql(&["migrate", "--db", "db", "s.fql"]).ok();
    assert_eq!(folder.json("count(r)"), "0");
}

#[test]
fn a_default_reads_the_other_relations_as_they_will_be() {
    let folder = project(
        "relation orders(id: int) -> {n: int}; relation items(id: int) -> {n: int};
         index by_n = items |> group(.n);",
        "add(orders, {n: 1}); add(items, [{n: 1}, {n: 2}])",
    );
    let items =
        "relation items(id: int) -> {n: int, extra: int = 10}; index by_n = items |> group(.n);";

    let own = "relation orders(id: int) -> {n: int, seen: int = count(orders)};";
    refuses(
        &folder,
        &[own, items].concat(),
        &[],
        &["a default of `orders` reads `orders`", "--set"],
    );

    let other = "relation orders(id: int) -> {n: int, seen: int = items |> filter(.n == 2) |> sum(.extra)};";
    migrate(&folder, &[other, items].concat(), &[]).ok();
    assert_eq!(folder.json("orders(1).seen"), "10");
}

#[test]
fn rounding_at_any_depth_is_a_loss() {
    let schema =
        "relation t(id: int) -> {p: {n: int}, l: [decimal(20, 2)], r: (k: int) -> int, x: int};";
    let folder = project(
        schema,
        "add(t, {p: {n: 9007199254740993}, l: [0.10, 123456789012345678.91], r: [{k: 1, value: 2}], x: 1})",
    );
    for (from, to) in
        [("n: int", "n: float"), ("decimal(20, 2)", "float"), ("(k: int) -> int", "[int]")]
    {
        let changed = schema.replace(from, to);
        refuses(&folder, &changed, &[], &["--allow-data-loss"]);
        assert!(
            migrate(&folder, &changed, &["--dry-run"])
                .ok()
                .contains("loses 1 exact value")
        );
    }

    let changed = schema.replace("x: int", "x: float");
    refuses(&folder, &changed, &["--set", "t.x=.p.n"], &["--allow-data-loss"]);
    migrate(&folder, &changed, &[]).ok();
}

#[test]
fn names_that_hide_built_ins_are_no_obstacle() {
    let hiding = "relation count(id: int); relation select(id: int); relation defined(id: int);
        type string = int; relation u(k: string);";
    let folder = project(
        &format!("{hiding} relation t(id: int) -> {{s: `builtin.string`, m: int?}};"),
        "add(t, {s: 'x'}); count(3) := true",
    );
    let schema =
        format!("{hiding} relation t(id: int) -> {{s: `builtin.string`, is_counted: bool}};");
    migrate(&folder, &schema, &["--set", "t.is_counted=count(3)"]).ok();
    assert_eq!(folder.json("t"), r#"[{"id": 1, "s": "x", "is_counted": true}]"#);
}

#[test]
fn a_condition_follows_what_a_migration_has_made_it_read() {
    let schema = "relation c(id: int) -> {ok: bool}; relation b(id: int) -> {c: c, ok := true};
        relation a(id: int) -> {b: b where it.ok};";
    let folder = project(schema, "c(1) := {ok: true}; b(1) := {c: 1}; add(a, {b: 1})");
    migrate(&folder, &schema.replace("ok := true", "ok := .c.ok"), &[]).ok();
    folder
        .fql(&["run", "-e", "c(1).ok := false"])
        .says(1, &["error[constraint]", "a(1).b"]);
}

#[test]
fn rows_that_the_clock_has_passed_are_carried_over() {
    let schema = "relation t(id: int) -> {due: timestamp where it > now()};";
    let folder = project(schema, "add(t, {due: now() + seconds(0.000001)})");
    migrate(&folder, &schema.replace('}', ", n: int = 1}"), &[]).ok();

    let later = schema.replace('}', ", n: float}");
    refuses(&folder, &later, &["--set", "t.due=.due - hours(1)"], &["it > now()"]);

    folder.write("schema.fql", schema.replace('}', ", n: int = 1}"));
    folder.write("t.csv", "due\n2999-01-01T00:00:00\n");
    folder.fql(&["import", "t.csv"]).ok();
    folder.write("t.csv", "due\n2000-01-01T00:00:00\n");
    folder.fql(&["import", "t.csv"]).says(1, &["t.csv:2", "it > now()"]);
    assert_eq!(folder.json("sum(t, .n)"), "2");
}

#[test]
fn a_name_that_would_mean_something_else_needs_a_migration() {
    let schema =
        "relation people(id: int); database eu { relation shops(id: int) -> {owner: people}; };";
    let folder = project(schema, "people(1) := true; add(eu.shops, {owner: 1})");

    let nearer = format!("{schema} database eu {{ relation people(id: int); }};");
    refuses(&folder, &nearer, &[], &["not a key of `eu.people`"]);
    let words = ["`people` means `db.people`, but here it means `db.eu.people`"];
    folder.fql(&["run", "-e", "1"]).says(1, &words);

    folder.write("schema.fql", nearer.replace("owner: people", "owner: db.people"));
    assert_eq!(folder.json("eu.shops"), r#"[{"id": 1, "owner": 1}]"#);
}

#[test]
fn a_name_that_passes_to_another_does_not_change_what_an_undeclared_view_reads() {
    let folder = project("relation t(id: int) -> {a: int, b: int};", "add(t, {a: 1, b: 2})");
    folder.json("view v = t |> values(.a);");

    let shifted = ["--rename", "t.a=c", "--rename", "t.b=a"];
    refuses(
        &folder,
        "relation t(id: int) -> {c: int, a: int};",
        &shifted,
        &["would read the new `t.a`"],
    );
    let both = "relation old(id: int) -> {a: int, b: int}; relation t(id: int) -> {a: int};";
    refuses(&folder, both, &["--rename", "t=old"], &["would read the new `t`"]);

    migrate(
        &folder,
        "relation t(id: int) -> {c: int, a: int}; view v = t |> values(.c);",
        &shifted,
    )
    .ok();
    assert_eq!(folder.json("v"), "[1]");
}
