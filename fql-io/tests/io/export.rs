use std::fs;
use std::io::Read;

use fql_io::export::{Destination, Format, Options, write_text};

use crate::{Fixture, assert_has, collected};

fn text(program: &str, format: Format, escape_formulas: bool) -> String {
    let mut text = String::new();
    let options = Options { format, escape_formulas };
    Fixture::new("").run(program, |output| {
        text += &collected(|emit| write_text(output, options, emit).map(drop))
    });
    text
}

const ROWS: &str =
    r#"[{s: "=1+1", n: -1, l: [1, 2]}, {s: "", n: 2}, {n: 3}, {s: "a|<b>\n\"c", n: 4}]"#;

#[test]
fn text_formats_keep_absent_apart_and_text_as_text() {
    let csv = "s,n,l\n=1+1,-1,\"[1, 2]\"\n\"\",2,\n,3,\n\"a|<b>\n\"\"c\",4,\n";
    assert_eq!(text(ROWS, Format::Csv, false), csv);
    assert_eq!(text(ROWS, Format::Csv, true), csv.replace("=1", "'=1"));
    assert_eq!(
        text(ROWS, Format::Markdown, false),
        "| s | n | l |\n| --- | ---: | --- |\n| =1+1 | -1 | \\[1, 2\\] |\n| \"\" | 2 |  |\n|  | 3 |  |\n| a\\|&lt;b&gt;<br>\"c | 4 |  |\n"
    );
    assert_has(
        &text(ROWS, Format::JsonLines, false),
        &["}\n{\"s\": \"\", \"n\": 2}\n{\"n\": 3}\n"],
    );
}

#[test]
fn any_value_is_a_table() {
    for (program, csv) in [
        ("1.50", "value\n1.50\n"),
        ("{a: 1, b: @2024-01-31}", "a,b\n1,2024-01-31\n"),
        ("['x']", "value\nx\n"),
        ("[{a: 1, k: 2}] |> key_by(.k)", "k,a\n2,1\n"),
        ("[{k: 2}] |> group(.k)", "k,value\n2,\"[{\"\"k\"\": 2}]\"\n"),
        ("[{a: 1}] |> take(0)", "a\n"),
    ] {
        assert_eq!(text(program, Format::Csv, false), csv);
    }
}

#[test]
fn a_sheet_has_no_formulas() {
    let fixture = Fixture::new("");
    let file = fs::File::open(fixture.export(ROWS, "out.xlsx").unwrap()).unwrap();
    let mut zip = zip::ZipArchive::new(file).unwrap();
    let mut sheet = String::new();
    zip.by_name("xl/worksheets/sheet1.xml")
        .unwrap()
        .read_to_string(&mut sheet)
        .unwrap();
    assert!(sheet.contains(">=1+1</t>") && !sheet.contains("<f"), "{sheet}");
}

#[test]
fn a_failed_export_leaves_the_old_file() {
    let fixture = Fixture::new("");
    fs::write(fixture.path("out.xlsx"), "old").unwrap();
    let error = fixture.export("[pad_left('', 40000, 'x')]", "out.xlsx").unwrap_err();
    assert_has(&error, &["out.xlsx` can't be written", "cell A2"]);
    assert_eq!(fs::read(fixture.path("out.xlsx")).unwrap(), b"old");
    assert_eq!(fs::read_dir(fixture.path("")).unwrap().count(), 1);
}

#[test]
fn a_database_stays_inside_its_folder() {
    let fixture = Fixture::new("");
    let folder = fixture
        .export("{`../up`: [{a: 1}], eu: {Shop: [{a: 2}], shop: [{a: 3}]}}", "out.csv")
        .unwrap();
    let mut names: Vec<_> = fs::read_dir(folder)
        .unwrap()
        .map(|it| it.unwrap().file_name())
        .collect();
    names.sort();
    assert_eq!(names, ["%2E.%2Fup.csv", "eu.Shop.csv", "eu.shop_2.csv"]);
}

#[test]
fn sqlite_gets_the_foreign_keys_that_hold() {
    let fixture = Fixture::new(
        "relation a(k: int) -> {d: decimal(30, 2), t: duration}; relation b(k: a, n: int) -> {ok: bool};
         add(a, {d: 1234567890123456789.05, t: seconds(90)}); add(b, {k: 1, n: 1, ok: true});",
    );
    let back = |program: &str| {
        let path = fixture.export(program, "out.sqlite").unwrap();
        Fixture::new("").import_paths(&[path]).unwrap()
    };
    assert_eq!(
        back("db"),
        "relation a(k: int) -> {d: decimal(38, 2), t: duration}; relation b(k: a, n: int) -> {ok: bool};"
    );
    assert_has(&back("{a: a |> filter(.k > 1), b}"), &["b(k: int, n: int)"]);
}

/// The notes of writing a program's result to a file of this name.
fn notes(program: &str, name: &str) -> String {
    notes_in(&Fixture::new(""), program, name)
}

fn notes_in(fixture: &Fixture, program: &str, name: &str) -> String {
    let path = fixture.path(name);
    let options = Options { format: Format::of(&path).unwrap(), escape_formulas: true };
    let mut notes = Vec::new();
    fixture.run(program, |output| {
        let written = Destination::new(&path, options, output.ty()).and_then(|it| it.write(output));
        notes = written.unwrap().finish().unwrap();
    });
    notes.join("\n")
}

#[test]
fn plain_values_need_no_note() {
    let rows = "[{n: 1, p: 2.50, f: 0.1e0, s: 'x', d: @2024-01-31, b: true}, {n: 2}]";
    for extension in ["csv", "tsv", "json", "jsonl", "md", "parquet", "xlsx", "sqlite"] {
        assert_eq!(notes(rows, &format!("out.{extension}")), "", "{extension}");
    }
}

#[test]
fn what_a_format_cannot_hold_is_named() {
    let long = "[{p: 1234.567891234 * 12.123456789}, {p: 2.5}]";
    let blanks = "[{s: ''}, {s: absent}]";
    for (program, name, note) in [
        (
            long,
            "o.sqlite",
            "`p` is written as text, to keep all digits of numbers such as 14967.23",
        ),
        (long, "o.xlsx", "`p`: each of 2 values, such as \"14967.23"),
        ("[{n: 9007199254740993}]", "o.xlsx", "`n`: \"9007199254740993\" is written as text"),
        ("[{f: 5e-324}]", "o.xlsx", "written as text, since a sheet would make it 0"),
        ("{t: [{d: @1899-01-01}]}", "o.xlsx", "`d` of `t`: \"1899-01-01\" is written as text"),
        ("[{t: @2024-01-31T10:00:00.000001}]", "o.xlsx", "a sheet's times end at milliseconds"),
        (
            "[{d: seconds(90)}]",
            "o.csv",
            "`d` has durations, which are written as numbers of seconds",
        ),
        (
            "[{l: [seconds(90)]}]",
            "o.parquet",
            "`l` has durations, which are written as numbers of micro",
        ),
        ("[{l: [1]}]", "o.sqlite", "`l` has nested values, which are written as JSON text"),
        ("[{s: 'a\\u{0}b'}]", "o.sqlite", "stop at its zero byte"),
        ("[{s: '=1'}]", "o.csv", "`s`: \"=1\" is written with `'` in front"),
        ("[{`=s`: 1}]", "o.csv", "`=s` is called `'=s`"),
        (blanks, "o.csv", "`s` has both empty text and absent values"),
        (blanks, "o.xlsx", "the result has 1 empty row"),
        (blanks, "o.md", "`s`: \"\" is written as `\"\"`"),
        ("{`a/b`: [{n: 1}]}", "o.csv", "is the file a%2Fb.csv"),
        ("{`a/b`: [{n: 1}]}", "o.xlsx", "`a/b` is the sheet `a_b`"),
        ("{t: [{n: 1}], top: [1] |> filter(it > 1) |> max}", "o.xlsx", "`top` is absent"),
    ] {
        assert_has(&notes(program, name), &[note]);
    }
}

#[test]
fn markdown_keeps_spaces_and_carriage_returns() {
    let table = text(r#"[{s: " a\r\nb "}]"#, Format::Markdown, false);
    assert_eq!(table, "| s |\n| --- |\n| &#32;a&#13;<br>b&#32; |\n");
}

#[test]
fn the_tables_that_a_replaced_file_loses_are_named() {
    let fixture = Fixture::new("relation a(k: int); relation b(k: int)");
    for name in ["out.sqlite", "out.xlsx"] {
        fixture.export("db", name).unwrap();
        assert_eq!(notes_in(&fixture, "db", name), "");

        let notes = notes_in(&fixture, "{a}", name);
        assert_has(&notes, &["is replaced whole", "`b`"]);
        assert!(!notes.contains("`a`"), "{notes}");
    }
}
