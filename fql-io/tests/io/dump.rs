use crate::{Fixture, assert_has};

/// Runs the programs, and compares each query on that database and on its restored dump.
#[track_caller]
fn restores(programs: &[&str], queries: &[&str]) {
    let original = Fixture::new("");
    for program in programs.iter() {
        original.run(program, |_| {});
    }
    let restored = original.restored();
    assert_eq!(restored.restored().database.schema().unwrap(), restored.database.schema().unwrap());
    for query in queries {
        assert_eq!(restored.json(query), original.json(query), "{query}");
    }
}

const SHOP: &str = "
    type Age = int where it >= 0;
    fn twice(n: int) = n * 2;
    # Who works here.
    relation people(id: int) -> {name: string, age: Age = 1, nick: string? = 'x', team: teams?, d := twice(.age)};
    relation teams(code: string) -> {lead: people};
    relation audits(what: db) -> duration;
    index by_name = people |> key_by(.name);
    view adults = people |> filter(.age >= 18);
    database eu { relation shops(id: int) -> {boss: people}; view bosses = shops |> values(.boss.name); };
    db := {
      people: [{id: 1, name: 'Ann', age: 30, team: 'a'}, {id: 2, name: 'Bo'}, {id: 9, name: 'Gone'}],
      teams: [{code: 'a', lead: 1}],
      eu: {shops: [{id: 4, boss: 2}]},
    };
    audits('teams') := hours(1);
    delete(people(9)); delete(people(2).nick);";

#[test]
fn declarations_rows_and_the_highest_key_come_back() {
    restores(
        &[SHOP],
        &[
            "db",
            "[adults(1).d, by_name('Bo').id]",
            "eu.bosses",
            "let k = add(people, {name: 'New'}); k",
        ],
    );
    let fixture = Fixture::new(SHOP);
    let schema = fixture.database.schema().unwrap();
    assert_has(
        &schema,
        &["type Age = int where it >= 0;", "# Who works here.\nrelation people", "database eu {"],
    );
    assert_eq!(fixture.restored().database.schema().unwrap(), schema);
    fixture.run(&schema, |_| {});
}

#[test]
fn copies_of_every_shape_come_back() {
    let copies = "
        db.n := copy(1.50); db.none := copy(absent); db.t := copy({a: [1], b: {c: 'x'}});
        db.l := copy([3, absent, 1]); db.rows := copy(people |> select(.name)); db.empty := copy([]);
        db.old := copy({people, eu}); db.ages := copy(people |> map(.age)); db.ks := copy(distinct(people, .age));
        db.g := copy(people |> group(.age)); db.eu.c := copy(teams);
        add(db.old.people, {name: 'x', age: 1, d: 0}); delete(db.old.people(3));";
    let users =
        "view total = sum(ages) + count(rows); fn size() = count(l); view again = total + size();";
    let next = "let k = add(db.old.people, {name: 'y', age: 1, d: 0}); k";
    let each = [
        "n",
        "none",
        "t",
        "l",
        "rows",
        "empty",
        "old.people",
        "old.eu",
        "ages",
        "ks",
        "g",
        "eu",
        "again",
        next,
    ];
    restores(&[SHOP, copies, users], &each);
}

#[test]
fn dynamic_views_keep_their_values_and_their_earlier_states() {
    let first = "param least: int = 18; let count = 2; db.a := {count, n: sum(people |> filter(.age > $least), .id)};";
    let second = "param least: int = 0; let people = people; db.b := {people, n: $least};";
    let later = "people(1).age := 5; add(people, {name: 'Cy'}); let k = 1; fn f() = k; db.c := count(people) + f() + a.count;";
    let last = "let k = 7; fn f() = k; db.eu.d := f();";
    restores(
        &[SHOP, first, second, later, last],
        &["db", "a", "b", "c", "eu.d", "add(people, {name: 'Di'}); c"],
    );
}

#[test]
fn two_versions_of_one_function_stay_apart() {
    restores(
        &[
            "fn f() = 1; fn g() = f(); view a = g();",
            "fn f() = 2; fn g() = f(); view b = {f: g()};",
        ],
        &["a", "b"],
    );
}

#[test]
fn names_that_hide_built_ins_or_other_entries_capture_nothing() {
    let first = "
        relation people(id: int) -> {name: string, born: date?, span: duration = seconds(1), n: decimal(9, 0) = 3};
        database eu { relation shops(id: int) -> {owner: people, boss := .owner.name}; };
        add(people, [{name: 'Ada'}, {name: 'Gone'}]); delete(people(2)); add(eu.shops, {owner: 1});
        view size = {n: count(people), shops: eu.shops |> count};
        db.n := copy(1);";
    let hiding = "
        type date = string; relation notes(id: int) -> {day: date};
        database eu { relation people(id: int) -> {name: string}; };
        relation copy(k: int); relation count(k: int); relation restore(k: int);
        relation seconds(k: int); relation decimal(k: int); relation reserve_keys(k: int);
        add(eu.people, {name: 'Bo'});";
    restores(
        &[first, hiding],
        &[
            "{people, eu, notes, n}",
            "size",
            "let k = add(people, {name: 'Cy', born: @2020-01-01}); k",
        ],
    );
}

#[test]
fn a_renamed_function_or_parameter_still_names_its_attribute() {
    restores(
        &[
            "fn f(n) = n + 1; view a = {1 |> f}; param p: int = 1; db.c := [0] |> select($p);",
            "fn f(n) = n + 2; view b = [1] |> select(f); param p: int = 2; db.d := [0] |> select($p);",
        ],
        &["a", "b", "c", "d"],
    );
}

#[test]
fn absent_values_and_rows_that_the_clock_has_passed_come_back() {
    let program = "
        relation t(id: int) -> {
          due: timestamp where it > now(), p: {n: int? = 5}, l: [{n: int? = 6}], r: (k: int) -> {n: int? = 7},
        };
        add(t, {due: now() + seconds(0.000001), p: {}, l: [{}], r: [{k: 1}]});
        db := restore({t: [{...t(1), p: {n: absent}, l: [{n: absent}], r: [{k: 1, n: absent}]}]});";
    let restored = Fixture::new(program).restored();
    assert_eq!(
        restored.json("t(1) |> omit(.due)"),
        r#"{"id": 1, "p": {}, "l": [{}], "r": [{"k": 1}]}"#
    );
}

#[test]
fn rules_that_read_copies_and_dynamic_views_come_back() {
    let made = "let low = 2; db.least := low + 1; db.most := copy(9); db.codes := copy([{c: 5}] |> key_by(.c));";
    let declared = "
        relation t(id: int) -> {n: int where it in least..most and it in codes, left := most - .n};
        index by_left = t |> key_by(.left);
        add(t, {n: 5});";
    restores(
        &[made, declared],
        &["t", "least", "db.most := 8; by_left(3).id", "db.codes := copy(codes); codes"],
    );
}

#[test]
fn earlier_states_come_back_with_their_own_views_and_without_later_rules() {
    let first = "
        relation t(id: int) -> {n: int, m := .n + step}; view step = 1;
        add(t, [{n: 1}, {n: 1}]);
        let before = db; db.whole := before; let old = t; db.rows := old;";
    let later = "
        t(2).n := 2;
        let old = step; db.step := old + 10;";
    let last = "
        relation younger(id: int); index by_n = t |> key_by(.n);
        let old = step; db.step := old + 100;";
    restores(&[first, later, last], &["t", "whole", "rows", "step", "whole.step"]);
}

#[test]
fn rows_come_back_when_their_declaration_no_longer_checks() {
    let fixture = Fixture::new(
        "view rate = 2; relation t(id: int) -> {n: decimal(5, 1), up: t?, twice := .n * rate};
         view total = sum(t, .twice); add(t, [{n: 1.5}, {n: 2, up: 1}]);",
    );
    fixture.run("db.rate := 'two';", |_| {});

    let warnings = fixture.database.prepare_dump().unwrap().warnings;
    assert_has(&warnings[0].message, &["`t` without conditions, defaults and computed attributes"]);
    assert_has(&warnings[1].message, &["lacks the view `total`"]);

    let restored = fixture.restored();
    assert_eq!(restored.json("t"), r#"[{"id": 1, "n": 1.5}, {"id": 2, "n": 2.0, "up": 1}]"#);
    assert_eq!(restored.json("t(2).up!.n"), "1.5");
}
