//! JSON and SQLite as other programs write them.

use crate::Fixture;

#[test]
fn json_nests() {
    let rows = [
        r#"{"id": 1, "tags": ["a"], "at": {"x": 1.5, "on": "2024-01-31"}, "code": "12"}"#,
        r#"{"code": "NaN", "id": 2, "tags": [], "at": {"x": NaN, "on": "2024-02-01"}, "more": 3}"#,
    ];
    let array = format!("[\n{}\n]", rows.join(",\n"));
    let lines = rows.join("\n\n");
    let wrapped = format!("{{\"count\": 2, \"data\": {array}, \"next\": null}}");
    for (name, text) in
        [("r.json", &array), ("r.jsonl", &lines), ("r.json", &lines), ("r", &wrapped)]
    {
        let fixture = Fixture::new("");
        assert_eq!(
            fixture.infer(name, text),
            "relation r(id: int) -> {tags: [string], at: {x: decimal(38, 1)?, on: date}, code: string, more: int?};"
        );
        assert_eq!(
            fixture.json("r(2)"),
            r#"{"id": 2, "tags": [], "at": {"on": "2024-02-01"}, "code": "NaN", "more": 3}"#
        );
    }

    let fixture = Fixture::new("");
    fixture.infer("all.json", r#"{"a": [{"id": 1}], "b": [{"id": "x"}]}"#);
    assert_eq!(fixture.json("db"), r#"{"a": [{"id": 1}], "b": [{"id": "x"}]}"#);
}

#[test]
fn a_mistake_in_json_names_its_line() {
    let fixture = Fixture::new("relation r(k: int) -> {l: [int]?}");
    let rows: String = (0..12_000).map(|k| format!("{{\"k\": {k}}},\n")).collect();
    for (end, texts) in [
        (r#"{"k": "x"}]"#, &["line 12001, column `k`: \"x\""][..]),
        (r#"{"k": 5}]"#, &["line 12001", "repeated"]),
        (r#"{"k": -1, "l": [1, "a"]}]"#, &["line 12001", "at [1]"]),
        (r#"{"k": -1, "k": -2}]"#, &["line 12001", "twice"]),
        (r#"{"k": -1,}]"#, &["line 12001", "not JSON"]),
        (r#"{"k": -1}"#, &["line 12001", "cut off"]),
    ] {
        fixture.refuses_file("r.json", format!("[{rows}{end}"), texts);
    }
}

#[test]
fn dates_in_json_are_never_guessed() {
    let fixture = Fixture::new("relation r(d: date) -> {l: [date]?}");
    fixture.refuses_file("r.json", r#"[{"d": "02/03/2025"}]"#, &["--dates"]);
    fixture.refuses_file(
        "r.json",
        r#"[{"d": "2025-01-01", "l": ["02/03/2025"]}]"#,
        &["month first"],
    );
    fixture.infer("r.json", r#"[{"d": "02/03/2025"}, {"d": "01/31/2025"}]"#);
    assert_eq!(fixture.json("keys(r)"), r#"["2025-01-31", "2025-02-03"]"#);
}

fn sqlite(sql: &str) -> Vec<u8> {
    let file = tempfile::NamedTempFile::new().unwrap();
    let connection = rusqlite::Connection::open(file.path()).unwrap();
    connection
        .execute_batch(&format!("PRAGMA foreign_keys = OFF; PRAGMA synchronous = OFF; {sql}"))
        .unwrap();
    std::fs::read(file.path()).unwrap()
}

#[test]
fn sqlite_keeps_its_keys_and_foreign_keys() {
    let file = sqlite(
        r#"CREATE TABLE "date" (n INTEGER PRIMARY KEY, code TEXT UNIQUE, up REFERENCES DATE, ok BOOLEAN);
        CREATE TABLE pair (a INT REFERENCES "date"(n), b TEXT, price NUMERIC(10,2), at DATETIME, PRIMARY KEY (b, a));
        CREATE TABLE "odd ""one" (x, y, code REFERENCES "date"(code), bytes BLOB, FOREIGN KEY (x, y) REFERENCES pair(a, b));
        CREATE VIEW v AS SELECT 1;
        INSERT INTO "date" VALUES (1, '007', NULL, 1), (2, NULL, 1, 0), (3, NULL, 1, 0);
        INSERT INTO pair VALUES (2, '2024-01-31', 0.1 + 0.2, '2024-01-31 10:00:00');
        INSERT INTO "odd ""one" VALUES (2, '2024-01-31', '007', x'00ff');"#,
    );
    let fixture = Fixture::new("");
    assert_eq!(
        fixture.infer("any.bin", file),
        "relation date(n: int) -> {code: string?, up: db.date?, ok: bool}; \
         index date_by_code = date |> filter(defined(.code)) |> key_by(.code); \
         relation pair(b: string, a: db.date) -> {price: decimal(18, 2), at: timestamp}; \
         relation `odd \"one`(row: int) -> {x: int, y: string, code: date_by_code, bytes: string} references pair(y, x);"
    );
    fixture.noted(&["left out the views and virtual tables `v`"]);
    let found = fixture.json("`odd \"one` |> select(.code.n, .bytes, pair(.y, .x).price)");
    assert_eq!(found, r#"[{"n": 1, "bytes": "00ff", "price": 0.30}]"#);
}

#[test]
fn a_dangling_foreign_key_has_a_way_out() {
    let file = sqlite(
        "CREATE TABLE a (id INTEGER PRIMARY KEY REFERENCES b); CREATE TABLE b (id INTEGER PRIMARY KEY REFERENCES a);
         INSERT INTO a VALUES (1), (9); INSERT INTO b VALUES (1);",
    );
    let fixture = Fixture::new("");
    fixture.refuses_file("x.db", &file, &["table a, row 2", "9", "--no-references"]);
    let fixture = fixture.with(|it| it.no_references = true);
    assert_eq!(fixture.infer("x.db", file), "relation a(id: int); relation b(id: int);");
}
