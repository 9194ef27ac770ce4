//! CSV into declared relations.

use fql_io::import::{DateOrder, DecimalMark, Header, Mode};

use crate::Fixture;

#[test]
fn every_type_is_read() {
    let fixture = Fixture::new(
        "relation r(k: date) -> {b: bool, i: int, f: float, d: decimal(4, 2), w: decimal(30, 1),
            t: timestamp, u: duration, l: [{x: decimal(3, 1), y: string?}]}",
    );
    let csv = "l,u,t,w,d,f,i,b,k\n\"[{\"\"x\"\": 1.5}]\",1.5,2024-01-31 10:30,1e25,-1.5,1e-3, 7 ,TRUE,1969-12-31";
    assert_eq!(
        fixture.read(csv),
        r#"[{"k": "1969-12-31", "b": true, "i": 7, "f": 0.001, "d": -1.50, "w": 10000000000000000000000000.0, "t": "2024-01-31T10:30:00", "u": 1.5, "l": [{"x": 1.5}]}]"#
    );
}

#[test]
fn an_empty_field_is_absent_or_the_default_and_empty_quotes_are_text() {
    let fixture = Fixture::new("relation r(k: int) -> {s: string?, d: string = 'x', n: int?}");
    assert_eq!(
        fixture.read("k,s,d,n\n1,,,\n2,\"\",\"\",\"\"\n"),
        r#"[{"k": 1, "d": "x"}, {"k": 2, "s": "", "d": ""}]"#
    );
}

#[test]
fn quotes_line_ends_and_blank_rows_are_understood() {
    for end in ["\n", "\r\n", "\r"] {
        let fixture = Fixture::new("relation r(k: int) -> {s: string}");
        let lines =
            ["\u{feff}\"k\",s", "1,\"a,\r\n\"\"b\"\"\"", "", " ", "2,12\" disc", ",", "3, c "];
        assert_eq!(
            fixture.read(lines.join(end)),
            r#"[{"k": 1, "s": "a,\r\n\"b\""}, {"k": 2, "s": "12\" disc"}, {"k": 3, "s": " c "}]"#
        );
    }
}

#[test]
fn columns_may_be_left_out_and_computed_ones_are_ignored() {
    let fixture = Fixture::new(
        "relation r(k: int) -> {a: int?, d: decimal(5, 2) = 2, twice := .d * 2};
         add(r, {k: 5}); delete(r(5));",
    );
    fixture.read("twice,a\nnonsense,1\nmore,\n");
    fixture.read("k,a\n20,2\n,3\n");
    assert_eq!(fixture.json("keys(r)"), "[6, 7, 20, 21]");
    assert_eq!(fixture.json("r(7)"), r#"{"k": 7, "d": 2.00, "twice": 4.00}"#);
}

#[test]
fn relations_of_every_form_take_rows() {
    let fixture = Fixture::new(
        "relation a(x: int, y: string); relation b(k: int) -> [decimal(2, 1)];
         database eu { relation c(k: a) -> string; }; db.d := copy([{k: 1}] |> key_by(.k));",
    );
    let files: [(&str, &[u8]); 4] = [
        ("eu.c.csv", b"k,value\n\"{\"\"x\"\": 1, \"\"y\"\": \"\"z\"\"}\",v"),
        ("a.csv", b"y,x\nz,1"),
        ("b.csv", b"k,value\n1,[2]"),
        ("d.csv", b"k\n2"),
    ];
    fixture.import(&files).unwrap();
    let arrived = "[(1, 'z') in a, count(eu.c) == 1, b(1) == [2.0], 2 in d]";
    assert_eq!(fixture.json(arrived), "[true, true, true, true]");
}

#[test]
fn malformed_files_are_refused() {
    let fixture = Fixture::new("relation r(k: int) -> {unit_price: int?, s: string}");
    for (csv, texts) in [
        (&b""[..], &["r.csv is empty"][..]),
        (b"k,s\n1,a\n2\n", &["r.csv, line 3:", "has 1 field, but the table has 2"]),
        (b"k,s\n1,\"a\nb\"\n2,a,b\n", &["r.csv, line 4:", "has 3 fields"]),
        (b"k,s\n1,\"a\n2,b\n", &["line 2, column `s`", "never closed"]),
        (b"k,s\n1,\"a\n2,\"b\"\n", &["line 2, column `s`", "not closed"]),
        (b"k,s\n1,\"a\"b\"\n", &["line 2", "text follows"]),
        (b"k,s\r1,\xc3\xa9\r2,caf\xe9\r", &["line 3", "0xE9", "UTF-8"]),
        (
            b"k,s\n1,\xcc\xee\xf1\xea\xe2\xe0 \xe8 \xcf\xe5\xf2\xf0\n",
            &["line 2", "--encoding windows-1251"],
        ),
        (b"k,s,unit prize\n", &["line 1", "did you mean `unit_price`?", "--ignore-unknown"]),
        (b"k,s,S\n", &["both stand for `s`"]),
        (b"k,s,\n1,a,b\n", &["line 2", "no name"]),
        (b"1,2,a\n2,3,b\n", &["line 1", "--header none"]),
        (b"s,unit_price\na,1\nTotal,1\n", &["line 3", "--footer 1"]),
        (b"k\n1\n", &["no column for `s`"]),
        (b"\xff\xfek\0,\0s\0\n\0\0\xd8", &["line 2", "encoding"]),
        (b"%PDF-1.7", &["PDF"]),
    ] {
        fixture.refuses(csv, texts);
    }
}

#[test]
fn a_wrong_value_is_named_with_its_line_and_column() {
    let fixture = Fixture::new(
        "relation r(k: int) -> {s: string, i: int? where it > 0, d: decimal(3, 1)?, t: date?,
            up: r?, n: {d: decimal(2, 1)}?};
         index by_s = r |> key_by(.s); r(9) := {s: 'stored'};",
    );
    for (row, texts) in [
        ("2,b,7x,,,,", &["line 3, column `i`: \"7x\" is not an int"][..]),
        ("2,b,,1.25,,,", &["line 3, column `d`: \"1.25\"", "nothing is rounded"]),
        ("2,b,,100,,,", &["[constraint]", "line 3, column `d`: 100.0 doesn't fit"]),
        ("2,b,,,2023-02-29,,", &["line 3, column `t`: \"2023-02-29\""]),
        ("2,,,,,,", &["line 3, column `s`", "absent"]),
        ("2,b,-4,,,,", &["[constraint]", "line 3, column `i`", "-4"]),
        ("2,b,,,,77,", &["[constraint]", "line 3, column `up`", "77"]),
        ("2,b,,,,,[1]", &["line 3, column `n`: \"[1]\"", "JSON"]),
        ("2,b,,,,,{\"d\": 12.5}", &["[constraint]", "line 3", "12.5"]),
        ("1,b,,,,,", &["[duplicate-key]", "line 3, column `k`", "(k: 1)", "the first row"]),
        ("9,b,,,,,", &["[duplicate-key]", "line 3, column `k`", "already has"]),
        ("2,a,,,,,", &["[constraint]", "line 3", "by_s"]),
        ("2,stored,,,,,", &["[constraint]", "line 3", "by_s"]),
    ] {
        fixture.refuses(format!("k,s,i,d,t,up,n\n1,a,,,,,\n{row}\n"), texts);
    }
}

#[test]
fn a_repeated_key_is_found_across_files() {
    let fixture = Fixture::new("relation r(a: int, b: string)");
    let error = fixture.import(&[("x/r.csv", b"a,b\n1,p\n"), ("y/r.csv", b"b,a\nq,1\np,1\n")]);
    let error = error.unwrap_err();
    assert!(error.contains(r#"r.csv, line 3: the key (a: 1, b: "p") is repeated"#), "{error}");
    assert!(error.contains("r.csv:2:1"), "{error}");
}

#[test]
fn a_file_of_many_blocks_keeps_its_rows_and_lines() {
    let fixture = Fixture::new("relation r(k: int) -> {s: string, n: int where it >= 0}");
    let text = format!("\"{}\n\"\"\"", "é".repeat(200));
    let rows: String = (0..2000).rev().map(|k| format!("{k},{text},{k}\r\n")).collect();
    fixture.refuses(format!("k,s,n\n{rows}2000,a,x"), &["line 4002, column `n`"]);
    fixture.refuses(format!("k,s,n\n{rows}2000,a,-1"), &["line 4002, column `n`"]);
    fixture.refuses(format!("k,s,n\n{rows}7,a,1"), &["line 4002, column `k`", "the first row"]);
    fixture.read(format!("k,s,n\n{rows}"));
    assert_eq!(fixture.json("count(r, .n == .k and len(.s) == 202)"), "2000");
}

#[test]
fn few_or_many_rows_join_those_that_are_there() {
    let fixture = Fixture::new(
        "relation r(k: int) -> {s: string, up: r?}; index by_s = r |> key_by(.s);
         add(r, 0..200 |> select(k: it * 2, s: string(it * 2)));",
    );
    let rows = |keys: std::ops::Range<i32>| -> String {
        keys.map(|k| format!("{0},{0},{1}\n", k * 2 + 1, k * 2)).collect()
    };
    for keys in [0..2, 2..100] {
        let csv = format!("k,s,up\n{}", rows(keys.clone()));
        let last = keys.len() + 2;
        for wrong in ["4,new,", "999,new,998", "999,4,", &rows(keys.start..keys.start + 1)] {
            fixture.refuses(format!("{csv}{wrong}"), &[&format!("line {last}")]);
        }
        fixture.read(&csv);
    }
    let found = fixture.json("[count(r), by_s('3').up!, by_s('199').k, by_s('398').k]");
    assert_eq!(found, "[300, 2, 199, 398]");
}

const PRICES: &str =
    "relation r(id: int) -> {name: string, unit_price: decimal(8, 2)?, sold: date?}";

#[test]
fn an_ordinary_file_reads_as_the_clean_one() {
    let clean = "id,name,unit_price,sold\n1,Zoë,3999.95,2025-01-31\n2,NA,-1234,2025-03-02\n3,x,,\n";
    let utf16 = |text: &str| {
        format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(u16::to_be_bytes)
            .collect()
    };

    let latin = |text: &str| text.chars().map(|c| c as u8).collect();
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    std::io::Write::write_all(&mut packed, clean.as_bytes()).unwrap();
    let texts = [
        clean.replace(',', ";"),
        clean.replace(',', ", "),
        clean.replace('\n', ",\r\n"),
        format!("Prices,,,\n,,,\n{clean},,,\n"),
        format!("# made today, by us\n{}", clean.replace(',', "|")),
        format!("sep=,\n{clean}"),
        clean.replacen('\n', "\nno.,,EUR,\n", 1),
        "Sold; Unit price;NAME;ID\n02/03/2025;-1.234;NA;2\n31/01/2025;3.999,95;Zoë;1\nNULL;\\N;x;3".into(),
        "id,name,unitPrice,sold\n2.0,NA,\"($1,234)\",3/2/2025\n1,Zoë,\"$3,999.95\",1/31/2025\n3,x,n/a,NA".into(),
        "id,name,unit_price,sold\n2,NA,-1.234,2 Mar 2025\n1,Zoë,\"3.999,95\",20250131\n3,x,,".into(),
    ];
    let others = [utf16(&clean.replace(',', "\t")), latin(clean), packed.finish().unwrap()];
    let expected = Fixture::new(PRICES).read(clean);
    assert!(expected.contains(r#""name": "NA", "unit_price": -1234.00, "sold": "2025-03-02""#));
    for bytes in texts.map(String::into_bytes).into_iter().chain(others) {
        assert_eq!(
            Fixture::new(PRICES).read(&bytes),
            expected,
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn what_is_ambiguous_names_the_flag_that_settles_it() {
    let date = "name,sold\na,02/03/2025\n";
    let number = "name;unit_price\na;1,230\n";
    let fixture = Fixture::new(PRICES);
    fixture.refuses(date, &["line 2, column `sold`: \"02/03/2025\"", "--dates day-first"]);
    fixture.refuses("name,sold\na,31/01/25\n", &["\"31/01/25\"", "--dates"]);
    fixture.refuses("name,sold\na,31/01/2025\nb,01/31/2025\n", &["line 3", "not a date"]);
    fixture.refuses(number, &["line 2, column `unit_price`: \"1,230\"", "--decimal comma"]);
    fixture.refuses("name,unit_price\na,$1\nb,€2\n", &["currencies"]);
    let fixture = fixture.with(|it| {
        (it.dates, it.decimal) = (Some(DateOrder::MonthFirst), Some(DecimalMark::Comma))
    });
    fixture.read(date);
    fixture.read(number);
    assert_eq!(
        fixture.json("{d: r(1).sold, n: r(2).unit_price}"),
        r#"{"d": "2025-02-03", "n": 1.23}"#
    );
}

#[test]
fn flags_say_how_a_file_is_laid_out() {
    let fixture = Fixture::new("relation r(id: int) -> {s: string?, n: int}").with(|it| {
        (it.header, it.footer, it.delimiter) = (Header::None, Some(1), Some(b':'));
        (it.no_quotes, it.absent, it.encoding) =
            (true, vec!["?".into()], Some("windows-1250".into()));
    });
    let rows = fixture.read(b"\"Plze\xf2:1\n?:2\n\n(2 rows)\n\n");
    assert_eq!(rows, r#"[{"id": 1, "s": "\"Plzeň", "n": 1}, {"id": 2, "n": 2}]"#);
    let fixture = Fixture::new("relation r(a: int)")
        .with(|it| (it.header, it.ignore_unknown) = (Header::At(2), true));
    assert_eq!(fixture.read("x,y\na,b\n1,2\n"), r#"[{"a": 1}]"#);
}

#[test]
fn upsert_and_replace_keep_the_constraints() {
    let fixture = Fixture::new(
        "relation r(k: int) -> {n: int}; relation uses(k: r); index by_n = r |> key_by(.n);
         add(r, 1..=200 |> select(k: it, n: it)); add(uses, [1]);",
    )
    .with(|it| it.mode = Mode::Upsert);

    // Few rows are written one by one, and many as a new table.
    for keys in [200..202, 150..300] {
        let rows: String = keys.rev().map(|k| format!("{k},{}\n", -k)).collect();
        fixture.refuses(format!("k,n\n{rows}200,0"), &["repeated"]);
        fixture.refuses(format!("k,n\n2,3\n{rows}"), &["line 2", "by_n"]);
        fixture.read(format!("k,n\n{rows}"));
    }

    assert_eq!(
        fixture.json("[count(r), r(149).n, r(150).n, by_n(-299).k]"),
        "[299, 149, -150, 299]"
    );
    fixture.refuses("n\n0\n", &["no column for the key `k`"]);
    let fixture = fixture.with(|it| it.mode = Mode::Replace);
    fixture.refuses("k,n\n2,2\n", &["[constraint]", "uses"]);
    assert_eq!(fixture.read("n\n7\n"), r#"[{"k": 1, "n": 7}]"#);
}
