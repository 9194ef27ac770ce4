//! Declarations for files that have none.

use crate::Fixture;

#[test]
fn a_column_gets_the_narrowest_type_that_loses_nothing() {
    for (values, ty, json) in [
        ("1|-2", "int", "[1, -2]"),
        ("1|2.50", "decimal(18, 2)", "[1.00, 2.50]"),
        ("0.30000000000000004|1e3", "float", "[0.30000000000000004, 1000.0]"),
        ("12345678901234567890.5", "decimal(38, 1)", "[12345678901234567890.5]"),
        ("00501|10001", "string", r#"["00501", "10001"]"#),
        ("123456789012345678901", "string", r#"["123456789012345678901"]"#),
        ("+4712345678", "string", r#"["+4712345678"]"#),
        ("555 123 456", "string", r#"["555 123 456"]"#),
        ("10.100.200.123", "string", r#"["10.100.200.123"]"#),
        ("1|NA|NULL|\\N|\"\"", "int?", "[1, null, null, null, null]"),
        ("DE|NA", "string", r#"["DE", "NA"]"#),
        ("\"\"||a", "string?", r#"["", null, "a"]"#),
        ("TRUE|false", "bool", "[true, false]"),
        ("02/03/2025|31/01/2025", "date", r#"["2025-03-02", "2025-01-31"]"#),
        ("02/03/2025", "string", r#"["02/03/2025"]"#),
        (
            "2025-01-31|2025-01-31T10:00+01:00",
            "timestamp",
            r#"["2025-01-31T00:00:00", "2025-01-31T09:00:00"]"#,
        ),
        ("|", "string?", "[null, null]"),
    ] {
        let rows: String = values.split('|').map(|value| format!("x,{value}\n")).collect();
        let fixture = Fixture::new("");
        let declared = fixture.infer("r.csv", format!("a,b\n{rows}"));
        assert_eq!(
            declared,
            format!("relation r(row: int) -> {{a: string, b: {ty}}};"),
            "{values}"
        );
        assert_eq!(fixture.json("values(r, .b)"), json);
    }
}

#[test]
fn the_last_row_counts_as_much_as_the_first() {
    let rows: String = (0..30_000).map(|id| format!("{id},{id},{id}\n")).collect();
    let fixture = Fixture::new("");
    let declared = fixture.infer("r.csv", format!("id,a,b\n{rows}30000,7x,\"1.5\"\n"));
    assert_eq!(declared, "relation r(id: int) -> {a: string, b: decimal(18, 1)};");
    fixture.noted(&["`a` is text, since line 30002 has \"7x\""]);
    assert_eq!(fixture.json("[r(7).a, r(30000).a]"), r#"["7", "7x"]"#);
}

#[test]
fn the_key_is_the_flag_or_a_complete_and_unique_id_or_the_row() {
    for (csv, key) in [
        ("ID,a\n2,x\n1,x\n", "ID: int"),
        ("a,id\nx,b\nx,a\n", "id: string"),
        ("id,a\n2,x\n1,x\n2,y\n", "row: int"),
        ("id,a\n1,x\n,y\n", "row: int"),
        ("row,a\n1,x\n1,y\n", "row_2: int"),
    ] {
        assert!(
            Fixture::new("")
                .infer("r.csv", csv)
                .starts_with(&format!("relation r({key})")),
            "{csv}"
        );
    }

    let fixture = Fixture::new("").with(|it| it.key = vec!["b".into(), "A".into()]);
    fixture.refuses("a,b\n1,x\n1,x\n", &["line 3", "repeated"]);
    fixture.refuses("a,b\n1,x\n2,\n", &["line 3, column `b`", "whole key"]);
    fixture.refuses("a,c\n1,x\n", &["no column `b`"]);
    assert_eq!(fixture.infer("r.csv", "a,b\n1,x\n"), "relation r(b: string, a: int);");
    fixture
        .with(|it| it.key = vec!["a".into()])
        .refuses("a,b\n2,x\n", &["declared already"]);
}

#[test]
fn names_stay_text() {
    let fixture = Fixture::new("");
    let declared = fixture.infer("a`; drop(db.x); #.csv", " if ,\"x: int}; `y\",,if\na,b,c,d\n");
    let attributes = "{`if`: string, `x: int}; ``y`: string, column3: string, if_2: string}";
    assert_eq!(declared, format!("relation `a``; drop(db.x); #`(row: int) -> {attributes};"));
    let wrapped = fixture.infer("w.csv", "\"a\nb;c;d\",e\n");
    assert_eq!(wrapped, "relation w(row: int) -> {`a`\\n`b;c;d`: string?, e: string?};");
    assert!(fixture.infer("db.csv", "a\n1\n").starts_with("relation db_("));
}

#[test]
fn the_files_of_one_relation_share_their_types() {
    let fixture = Fixture::new("").with(|it| it.into = Some("r".into()));
    let files: [(&str, &[u8]); 2] =
        [("a.csv", b"id,n,a\n1,2,x\n"), ("b.csv", b"N;id;b\n1,5;2;y\n")];
    let declared = fixture.import(&files).unwrap();
    assert_eq!(declared, "relation r(id: int) -> {n: decimal(18, 1), a: string?, b: string?};");
    assert_eq!(fixture.json("values(r, .n)"), "[2.0, 1.5]");
}

#[test]
fn a_dry_run_checks_everything_and_keeps_nothing() {
    let fixture = Fixture::new("relation r(k: int) -> {up: r}").with(|it| it.dry_run = true);
    fixture.refuses("k,up\n1,2\n", &["line 2, column `up`"]);
    assert_eq!(fixture.infer("new.csv", "id\n1\n"), "relation new(id: int);");
    assert_eq!(fixture.read("k,up\n1,1\n"), "[]");
    assert_eq!(fixture.json("keys(db)"), r#"["r"]"#);
}

#[test]
fn a_column_that_could_be_the_key_is_suggested() {
    for (csv, is_suggested) in [("memid,a\n0,x\n1,y\n", true), ("memid,a\n0,x\n0,y\n", false)] {
        let fixture = Fixture::new("");
        assert!(fixture.infer("r.csv", csv).starts_with("relation r(row: int)"));
        assert_eq!(fixture.notes.borrow().contains("`--key memid`"), is_suggested);
    }
}
