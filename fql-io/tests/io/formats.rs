//! JSON, workbooks, Parquet and SQLite as other programs write them.

use std::io::{Cursor, Write};
use std::sync::Arc;

use arrow_array::types::Int8Type;
use arrow_array::*;

use crate::Fixture;

#[test]
fn json_nests() {
    let rows = [
        r#"{"id": 1, "tags": ["a"], "at": {"x": 1.5, "on": "2024-01-31"}, "code": "12"}"#,
        r#"{"code": "NaN", "id": 2, "tags": [], "at": {"x": NaN, "on": "2024-02-01"}, "more": 3}"#,
    ];
    let (array, lines) = (format!("[\n{}\n]", rows.join(",\n")), rows.join("\n\n"));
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

/// A workbook of sheets whose rows have cells between bars: `#` a number, `@` a date, `=` a formula.
fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let mut part = |name: &str, text: String| {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    };
    let (mut listed, mut links) = (String::new(), String::new());
    for (at, (name, rows)) in sheets.iter().enumerate() {
        let cell = |cell: &str| match cell.split_at_checked(1) {
            None => "<c/>".to_owned(),
            Some(("#", number)) => format!("<c><v>{number}</v></c>"),
            Some(("@", days)) => format!("<c s=\"1\"><v>{days}</v></c>"),
            Some(("=", formula)) => format!("<c><f>{formula}</f></c>"),
            _ => format!("<c t=\"inlineStr\"><is><t>{cell}</t></is></c>"),
        };
        let rows = rows
            .lines()
            .map(|row| format!("<row>{}</row>", row.split('|').map(cell).collect::<String>()));
        part(
            &format!("xl/worksheets/{at}.xml"),
            format!("<worksheet><sheetData>{}</sheetData></worksheet>", rows.collect::<String>()),
        );
        listed += &format!("<sheet name=\"{name}\" r:id=\"s{at}\"/>");
        links += &format!(
            "<Relationship Id=\"s{at}\" Type=\"{OFFICE}/worksheet\" Target=\"worksheets/{at}.xml\"/>"
        );
    }
    const OFFICE: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    part("[Content_Types].xml", "<Types/>".into());
    part(
        "_rels/.rels",
        format!(
            "<Relationships><Relationship Id=\"w\" Type=\"{OFFICE}/officeDocument\" Target=\"xl/workbook.xml\"/></Relationships>"
        ),
    );
    part(
        "xl/workbook.xml",
        format!("<workbook xmlns:r=\"{OFFICE}\"><sheets>{listed}</sheets></workbook>"),
    );
    part("xl/_rels/workbook.xml.rels", format!("<Relationships>{links}</Relationships>"));
    part(
        "xl/styles.xml",
        "<styleSheet><cellXfs><xf numFmtId=\"0\"/><xf numFmtId=\"14\"/></cellXfs></styleSheet>"
            .into(),
    );
    zip.finish().unwrap().into_inner()
}

#[test]
fn a_table_is_found_in_a_sheet() {
    let table = "|Sales in March\n\n|id|zip|price|day\n|#1|00501|#3.3000000000000003|@45688\n\n|#2|10001|2.5|2025-03-02\n\n|Source: the shop";
    let fixture = Fixture::new("");
    let declared =
        fixture.infer("r.xlsx", workbook(&[("Read me", "Exported today"), ("Sheet1", table)]));
    assert_eq!(declared, "relation r(id: int) -> {zip: string, price: decimal(18, 1), day: date};");
    assert_eq!(
        fixture.json("r(1)"),
        r#"{"id": 1, "zip": "00501", "price": 3.3, "day": "2025-01-31"}"#
    );
    fixture.noted(&[
        "left out the sheet \"Read me\"",
        "the header is row 3",
        "\"Source: the shop\"",
    ]);
    let wrong = |row: &str| workbook(&[("S", &format!("id|zip|price|day\n{row}"))]);
    fixture.refuses_file(
        "r.xlsx",
        wrong("#3|x|much|@45688"),
        &["sheet S, row 2, column `price`: \"much\""],
    );
    fixture.refuses_file("r.xlsx", wrong("#3|x|=1+1|@45688"), &["row 2", "without its result"]);
    fixture.refuses_file("r.xlsx", &wrong("")[..100], &["cut off"]);
}

#[test]
fn parquet_types_are_converted() {
    let columns: [(&str, ArrayRef); 6] = [
        ("id", Arc::new(UInt16Array::from(vec![2, 1]))),
        ("big", Arc::new(UInt64Array::from(vec![u64::MAX, 0]))),
        ("f", Arc::new(Float32Array::from(vec![0.1, f32::NAN]))),
        ("at", Arc::new(TimestampNanosecondArray::from(vec![Some(1_500), None]))),
        ("kind", Arc::new(["12", "12"].into_iter().collect::<DictionaryArray<Int8Type>>())),
        (
            "l",
            Arc::new(ListArray::from_iter_primitive::<Int8Type, _, _>([Some(vec![Some(1)]), None])),
        ),
    ];
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let mut writer =
        parquet::arrow::ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    writer.write(&batch).unwrap();
    let (file, fixture) = (writer.into_inner().unwrap(), Fixture::new(""));
    fixture.refuses_file("r.parquet", &file[..file.len() - 9], &["r.parquet` can't be read"]);
    assert_eq!(
        fixture.infer("r.parquet", &file),
        "relation r(id: int) -> {big: decimal(38, 0), f: float?, at: timestamp?, kind: string, l: [int]?};"
    );
    let row = r#"{"id": 2, "big": 18446744073709551615, "f": 0.1, "at": "1970-01-01T00:00:00.000001", "kind": "12", "l": [1]}"#;
    assert_eq!(fixture.json("r(2)"), row);
    fixture.noted(&["cut to microseconds in `at`"]);
    fixture.refuses_file("r.parquet", &file, &["r.parquet, row 2, column `id`", "already has"]);
}
