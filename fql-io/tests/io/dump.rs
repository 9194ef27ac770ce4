use crate::{Fixture, assert_has};

/// Runs the programs, and compares each query on that database and on its restored dump.
#[track_caller]
fn restores(programs: &[&str], queries: &[&str]) {
    let original = Fixture::new("");
    programs.iter().for_each(|program| original.run(program, |_| {}));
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
fn a_database_that_hides_what_a_dump_needs_is_refused() {
    let fixture = Fixture::new("db.n := copy(1);");
    fixture.run("relation copy(k: int);", |_| {});
    let error = fixture.database.dump(&mut |_| panic!("nothing is written")).unwrap_err();
    assert_has(&error.to_string(), &["can't be written as one program"]);
}
