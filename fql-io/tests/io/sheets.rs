//! Workbooks as people and programs save them.

use std::io::{Cursor, Write};

use crate::Fixture;

/// A workbook of sheets whose rows have cells between bars: `#` a number, `@` a date, `=` a formula,
/// `~` a number in the format `00000`, `%` in `"INV-"0000`, `$` in `"$"0.00`, `!` an error,
/// `>` a text at the far end of row 1.
fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let mut part = |name: &str, text: String| {
        zip.start_file(name, zip::write::SimpleFileOptions::default())
            .unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    };

    let mut listed = String::new();
    let mut links = String::new();
    for (at, (name, rows)) in sheets.iter().enumerate() {
        let cell = |cell: &str| match cell.split_at_checked(1) {
            None => "<c/>".to_owned(),
            Some(("#", number)) => format!("<c><v>{number}</v></c>"),
            Some(("@", days)) => format!("<c s=\"1\"><v>{days}</v></c>"),
            Some(("~", number)) => format!("<c s=\"2\"><v>{number}</v></c>"),
            Some(("%", number)) => format!("<c s=\"3\"><v>{number}</v></c>"),
            Some(("$", number)) => format!("<c s=\"4\"><v>{number}</v></c>"),
            Some(("!", error)) => format!("<c t=\"e\"><v>{error}</v></c>"),
            Some((">", text)) => {
                format!("<c r=\"XFD1\" t=\"inlineStr\"><is><t>{text}</t></is></c>")
            }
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
        "<styleSheet><numFmts><numFmt numFmtId=\"164\" formatCode=\"00000\"/>\
         <numFmt numFmtId=\"165\" formatCode=\"&quot;INV-&quot;0000\"/>\
         <numFmt numFmtId=\"166\" formatCode=\"&quot;$&quot;0.00\"/></numFmts>\
         <cellXfs><xf numFmtId=\"0\"/><xf numFmtId=\"14\"/><xf numFmtId=\"164\"/>\
         <xf numFmtId=\"165\"/><xf numFmtId=\"166\"/></cellXfs></styleSheet>"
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

fn sheet(rows: &str) -> Vec<u8> {
    workbook(&[("S", rows)])
}

#[test]
fn text_cells_stay_text_unless_they_are_declared_as_numbers() {
    let file = sheet("code|n\n1.10|#1\n1.1|#2\n12|3");
    let fixture = Fixture::new("");
    fixture.infer("r.xlsx", &file);
    assert_eq!(fixture.json("values(r, .code)"), r#"["1.10", "1.1", "12"]"#);
    assert_eq!(fixture.json("values(r, .n)"), "[1, 2, 3]");
    fixture
        .noted(&["`code` is text, since its numbers are stored as text", "`n` is numbers, though"]);

    let fixture = Fixture::new("relation r(n: int) -> {code: decimal(4, 2)}");
    fixture.infer("r.xlsx", &file);
    assert_eq!(fixture.json("values(r, .code)"), "[1.10, 1.10, 12.00]");
}

#[test]
fn a_format_of_zeros_is_part_of_a_code() {
    for schema in ["", "relation r(row: int) -> {town: string, zip: string}"] {
        let fixture = Fixture::new(schema);
        fixture.infer("r.xlsx", sheet("town|zip\nHoltsville|~501\nNew York|~10001"));
        assert_eq!(fixture.json("values(r, .zip)"), r#"["00501", "10001"]"#);
        fixture.noted(&["zeros that their format shows in `zip`"]);
    }
}

#[test]
fn a_stray_cell_costs_no_rows() {
    let rows: String = (0..6200).map(|n| format!("\n#{n}")).collect();
    let fixture = Fixture::new("");
    let declared = fixture.infer("r.xlsx", sheet(&format!("n|>x{rows}")));
    assert_eq!(declared, "relation r(row: int) -> {n: int, x: string?};");
    assert_eq!(fixture.json("count(r)"), "6200");

    fixture.infer("names.xlsx", sheet("name\nAnn\nBo|left\nCy\nDi"));
    assert_eq!(fixture.json("values(names, .name)"), r#"["Ann", "Bo", "Cy", "Di"]"#);
}

#[test]
fn zip_headers_may_differ_in_their_times() {
    const LOCAL_TIME_OFFSET: usize = 10;
    let mut file = sheet("n\n#7");
    file[LOCAL_TIME_OFFSET] ^= 1;

    let fixture = Fixture::new("");
    fixture.infer("r.xlsx", file);
    assert_eq!(fixture.json("values(r, .n)"), "[7]");
}

#[test]
fn cells_without_a_value_are_named() {
    let file = sheet("a|b|c\n#1|=1+1|#12345678901234567\n!#DIV/0!|#2|#1");
    let fixture = Fixture::new("");
    fixture.refuses_file("r.xlsx", &file, &["row 2", "--absent ="]);

    let fixture = fixture.with(|it| it.absent = vec!["=".into(), "#DIV/0!".into()]);
    fixture.infer("r.xlsx", &file);
    assert_eq!(fixture.json("[values(r, .a), values(r, .b)]"), "[[1, null], [null, 2]]");
    fixture.noted(&["formulas without a result are absent in `b`", "keep no more, in `c`"]);
}

#[test]
fn a_last_row_is_a_remark_only_if_it_can_be_no_data() {
    let rows = "name|a|b\nAnn|#1|#2\n\n";
    let optional = "relation r(name: string) -> {a: int?, b: int?}";
    let required = "relation r(name: string) -> {a: int, b: int?}";

    for (schema, last, count) in [
        ("", "New York", "2"),
        ("", "Source: the shop", "1"),
        (optional, "Source: the shop", "2"),
        (required, "Source: the shop", "1"),
    ] {
        let fixture = Fixture::new(schema);
        fixture.infer("r.xlsx", sheet(&format!("{rows}{last}")));
        assert_eq!(fixture.json("count(r)"), count, "{last} in {schema}");
    }
}

#[test]
fn a_sheet_that_looks_like_notes_is_read_for_a_declared_relation() {
    let fixture = Fixture::new("relation info(topic: string); relation r(a: int, b: int)");
    fixture.infer("all.xlsx", workbook(&[("info", "topic\nprices"), ("r", "a|b\n#1|#2")]));
    assert_eq!(fixture.json("[count(info), count(r)]"), "[1, 1]");
}

#[test]
fn what_a_format_adds_is_kept_in_a_code_and_noted_for_an_amount() {
    let file = sheet("code|cost\n%123|$5");
    let fixture = Fixture::new("");
    fixture.infer("r.xlsx", &file);
    assert_eq!(fixture.json("r"), r#"[{"row": 1, "code": "INV-0123", "cost": 5}]"#);
    fixture.noted(&["`$`, is left out in `cost`"]);

    let fixture = Fixture::new("relation r(code: int) -> {cost: int}");
    fixture.infer("r.xlsx", &file);
    assert_eq!(fixture.json("keys(r)"), "[123]");
}

#[test]
fn one_text_cell_makes_no_codes_of_measurements() {
    let fixture = Fixture::new("");
    fixture.infer("r.xlsx", sheet("v\n#0.5\n#0.25\n0.10"));
    assert_eq!(fixture.json("sum(r, .v)"), "0.85");
    fixture.noted(&["some are stored as text"]);
}
