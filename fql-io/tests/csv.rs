use fql_engine::import::Source;
use fql_engine::{Database, Event, RunOptions};

struct Fixture(Database);

impl Fixture {
    fn new(schema: &str) -> Fixture {
        let fixture = Fixture(Database::temporary().unwrap());
        fixture.json(schema);
        fixture
    }

    fn json(&self, program: &str) -> String {
        let mut compiler = fql_core::Compiler::default();
        let file = compiler.add_file("test", program);
        let mut json = String::new();
        let mut collect = |event: Event<'_>| match event {
            Event::Output(output) => output.write_json(&mut |text| {
                json.push_str(text);
                Ok(())
            }),
            _ => Ok(()),
        };
        let program = self.0.compile(compiler, file).unwrap_or_else(|error| panic!("{error}"));
        program.run(&RunOptions::default(), &mut collect).unwrap();
        json
    }

    fn import(&self, files: &[(&str, &[u8])]) -> Result<(), String> {
        let folder = tempfile::tempdir().unwrap();
        let open = |(name, bytes): &(&str, &[u8])| {
            let path = folder.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(&path, bytes).unwrap();
            fql_io::open(&path, None).unwrap()
        };
        let sources: Vec<_> = files.iter().map(open).collect();
        let sources: Vec<&dyn Source> = sources.iter().map(Box::as_ref).collect();
        self.0.import(&sources).map(drop).map_err(|error| error.to_string())
    }

    /// Imports into `r`, and gives all of `r`.
    #[track_caller]
    fn read(&self, csv: &str) -> String {
        self.import(&[("r.csv", csv.as_bytes())]).unwrap_or_else(|error| panic!("{error}"));
        self.json("r")
    }

    #[track_caller]
    fn refuses(&self, csv: impl AsRef<[u8]>, texts: &[&str]) {
        let before = self.json("db");
        let error = self.import(&[("r.csv", csv.as_ref())]).unwrap_err();
        texts.iter().for_each(|text| assert!(error.contains(text), "no {text:?} in:\n{error}"));
        assert_eq!(self.json("db"), before);
    }
}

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
            fixture.read(&lines.join(end)),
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
    fixture.read("twice,a\nnonsense,1\n,\n");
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
        (b"k,s\n1,a\n2\n", &["r.csv, line 3:", "has 1 field, but the header has 2"]),
        (b"k,s\n1,\"a\nb\"\n2,a,b\n", &["r.csv, line 4:", "has 3 fields"]),
        (b"k,s\n1,\"a\n2,b\n", &["line 2, column `s`", "never closed"]),
        (b"k,s\n1,\"a\n2,\"b\"\n", &["line 2, column `s`", "not closed"]),
        (b"k,s\n1,\"a\\\"b\"\n", &["line 2", "text follows"]),
        (b"k,s\n1, \"a\"\n", &["line 2", "space before"]),
        (b"k,s\r1,a\r2,caf\xe9\r", &["line 3", "0xE9", "UTF-8"]),
        (b"k,s, Unit price\n", &["line 1", "did you mean `unit_price`?"]),
        (b"k,s,s\n", &["two columns are called `s`"]),
        (b"k,s,\n", &["no name"]),
        (b"k\n1\n", &["no column for `s`"]),
        (b"k;s\n1;a\n", &["semicolons"]),
        (b"\"k\"\t\"s\"\n", &["tabs"]),
        (b"\xff\xfek\0", &["UTF-16"]),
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
    fixture.read(&format!("k,s,n\n{rows}"));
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
        let (csv, last) = (format!("k,s,up\n{}", rows(keys.clone())), keys.len() + 2);
        for wrong in ["4,new,", "999,new,998", "999,4,", &rows(keys.start..keys.start + 1)] {
            fixture.refuses(format!("{csv}{wrong}"), &[&format!("line {last}")]);
        }
        fixture.read(&csv);
    }
    let found = fixture.json("[count(r), by_s('3').up!, by_s('199').k, by_s('398').k]");
    assert_eq!(found, "[300, 2, 199, 398]");
}
