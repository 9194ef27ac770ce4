//! Codes stay text, digits stay whole, and the files of one relation are judged together.

use crate::Fixture;

/// Imports files into the one relation `r`.
fn together(schema: &str, files: &[&str]) -> (Fixture, Result<String, String>) {
    let fixture = Fixture::new(schema).with(|it| it.into = Some("r".into()));
    let names: Vec<String> = (0..files.len()).map(|number| format!("{number}.csv")).collect();
    let files: Vec<(&str, &[u8])> = names
        .iter()
        .zip(files)
        .map(|(name, text)| (&**name, text.as_bytes()))
        .collect();
    let outcome = fixture.import(&files);
    (fixture, outcome)
}

#[test]
fn codes_stay_text() {
    for (name, values) in [
        ("host", ["192.168.100.101", "192.168.100.102"]),
        ("version", ["1.1", "1.10"]),
        ("diagnosis", ["250.00", "250.0"]),
        ("appVersion", ["1.9", "2.10"]),
        ("part", ["1E5", "2E3"]),
        ("dial code", ["+1", "+44"]),
        ("phone", ["555.123.456", "555.123.457"]),
    ] {
        let fixture = Fixture::new("");
        fixture.read(format!("k;{name}\na;{}\nb;{}\n", values[0], values[1]));
        assert_eq!(fixture.json(&format!("values(r, .`{name}`)")), format!("{values:?}"));
        fixture.noted(&["looks like codes"]);
    }
}

#[test]
fn numbers_keep_their_digits() {
    for (values, json) in [
        (["12345678901234567", "0.1234567891"], "[12345678901234567.0000000000, 0.1234567891]"),
        (["9007199254740993", "0.1234567891"], "[9007199254740993.0000000000, 0.1234567891]"),
        (
            ["0.1234567890123456", "0.30000000000000004"],
            "[0.1234567890123456, 0.30000000000000004]",
        ),
        (["1E+05", "2"], "[100000.0, 2.0]"),
        (["2.5", "3.10"], "[2.50, 3.10]"),
    ] {
        let [first, second] = values;
        let fixture = Fixture::new("");
        fixture.infer("a.csv", format!("k,v\na,{first}\nb,{second}\n"));
        fixture.infer("b.json", format!(r#"[{{"v": {first}}}, {{"v": {second}}}]"#));
        assert_eq!(fixture.json("values(a, .v)"), json);
        assert_eq!(fixture.json("values(b, .v)"), json);
    }
}

#[test]
fn a_change_to_a_value_is_noted() {
    for (ty, value, json, note) in [
        (
            "float",
            "9007199254740993",
            "9007199254740992.0",
            "rounded to the digits that a float has",
        ),
        ("float", "1e-400", "0.0", "rounded to the digits that a float has"),
        ("int", "00501", "501", "leading zeros are left out"),
        ("int", "+44", "44", "plus is left out"),
        ("int", "１２３", "123", "full-width"),
        ("int", "1'234", "1234", "apostrophes part thousands"),
        ("float?", "-inf", "null", "NaN and infinity are absent"),
        ("duration", "PT1.0000005S", "1", "cut to microseconds"),
    ] {
        let fixture = Fixture::new(&format!("relation r(k: int) -> {{v: {ty}}}"));
        fixture.read(format!("k,v\n1,{value}\n"));
        assert_eq!(fixture.json("values(r, .v)"), format!("[{json}]"));
        fixture.noted(&[note, "in `v`"]);
    }
}

#[test]
fn a_type_that_may_surprise_is_noted() {
    for (json, values, note) in [
        (
            r#"[{"v": 1.5}, {"v": NaN}, {"v": -Infinity}]"#,
            "[1.5, null, null]",
            "infinity are absent in `v`",
        ),
        (r#"{"NaN": [{"v": Infinity}, {"v": 1}]}"#, "[null, 1]", "infinity are absent in `v`"),
        (r#"[{"v": "12"}, {"v": "1.5"}]"#, r#"["12", "1.5"]"#, "numbers are stored as text"),
        (
            r#"[{"v": 1}, {"v": "x"}]"#,
            r#"["1", "x"]"#,
            "`v` is text, since its values are of mixed kinds",
        ),
        (
            r#"[{"v": {"c": [1]}}, {"v": {"c": [[2]]}}]"#,
            r#"[{"c": ["1"]}, {"c": ["[2]"]}]"#,
            "`v.c[]` is text",
        ),
        (r#"[{"v": 123456789012345678901}]"#, r#"["123456789012345678901"]"#, "too many digits"),
        (
            r#"[{"v": 1, "due_date": 45688}]"#,
            "[1]",
            "`due_date` is numbers, which may be a spreadsheet's dates",
        ),
    ] {
        let fixture = Fixture::new("");
        fixture.infer("r.json", json);
        assert_eq!(fixture.json("values(r, .v)"), values);
        fixture.noted(&[note]);
    }
}

#[test]
fn signs_in_windows_1252_are_no_foreign_letters() {
    let rows: String = (500..530)
        .map(|amount| format!("Firm,£{amount},{amount}m³\n"))
        .collect();
    let bytes: Vec<u8> = format!("supplier,amount,size\n{rows}")
        .chars()
        .map(|c| c as u8)
        .collect();

    let fixture = Fixture::new("");
    fixture.read(bytes);
    assert_eq!(fixture.json("sum(r, .amount)"), "15435");
    assert_eq!(fixture.json("r(1).size"), r#""500m³""#);
}

#[test]
fn one_file_settles_what_another_leaves_open() {
    for (ty, files, json) in [
        ("date", ["k,v\na,01/03/2024\n", "k,v\nb,25/04/2024\n"], r#"["2024-03-01", "2024-04-25"]"#),
        ("date", ["k,v\na,01.03.2024\n", "k,v\nb,04.25.2024\n"], r#"["2024-01-03", "2024-04-25"]"#),
        ("decimal(9, 1)", ["k;v\na;1.234\n", "k;v\nb;2,5\n"], "[1234.0, 2.5]"),
        ("decimal(9, 1)", ["k\tv\na\t1.234\n", "k\tv\nb\t2,5\n"], "[1234.0, 2.5]"),
        ("decimal(9, 3)", ["k,v\na,1.234\n", "k;v\nb;2,5\n"], "[1.234, 2.500]"),
        ("int?", ["k,v\na,NA\n", "k,v\nb,7\n"], "[null, 7]"),
        ("string", ["k,v\na,1\n", "k,v\nb,01\n"], r#"["1", "01"]"#),
        ("string", ["k,v\na,$1\n", "k,v\nb,€2\n"], r#"["$1", "€2"]"#),
    ] {
        for schema in [String::new(), format!("relation r(k: string) -> {{v: {ty}}}")] {
            let (fixture, outcome) = together(&schema, &files);
            outcome.unwrap();
            assert_eq!(fixture.json("values(r, .v)"), json, "{files:?} into {schema}");
        }
    }
}

#[test]
fn files_that_disagree_are_named() {
    let (fixture, outcome) = together("", &["k,v\na,1\nb,2\n", "k,v\nc,x\n"]);
    outcome.unwrap();
    fixture.noted(&["`v` is text, since line 2 of", "1.csv has \"x\""]);

    let (_, outcome) =
        together("relation r(k: string) -> {v: int}", &["k,v\na,$1\n", "k,v\nb,€2\n"]);
    assert!(outcome.unwrap_err().contains("several currencies"));
}

#[test]
fn what_may_be_text_stays_numbers_with_a_note() {
    for (rows, json, note) in [
        ("a,0.5\nb,0.10", "[0.50, 0.10]", "last zeros don't count: line 3 has \"0.10\""),
        ("a,250.00\nb,250.0", "[250.00, 250.00]", "last zeros don't count"),
        ("a,250.0\nb,250", "[250.0, 250.0]", "last zeros don't count"),
        ("a,\"1,2\"\nb,3", "[1.2, 3.0]", "decimal comma"),
        ("a,2-\nb,(1)", "[-2, -1]", "negative"),
    ] {
        let fixture = Fixture::new("");
        fixture.read(format!("k,v\n{rows}\n"));
        assert_eq!(fixture.json("values(r, .v)"), json);
        fixture.noted(&[note, "declare a `string` to keep the text"]);
    }

    let fixture = Fixture::new("");
    fixture.read("k;v\na;12.345.678\n");
    fixture.noted(&["points part thousands in `v`"]);
    assert!(!fixture.notes.borrow().contains("comma"));
}

#[test]
fn a_note_names_only_the_files_that_it_is_true_of() {
    let (fixture, outcome) = together("", &["k,v\na,02/13/2025\n", "k,v\nb,13/02/2025\n"]);
    outcome.unwrap();
    fixture.noted(&["0.csv: dates have their month first", "1.csv: dates have their day first"]);
    assert!(!fixture.notes.borrow().contains("0.csv and"));
}

#[test]
fn durations_may_count_days() {
    let fixture = Fixture::new("relation r(k: int) -> {v: duration}");
    fixture.read("k,v\n1,1 days 02:00:00\n2,-1 days +23:00:00\n3,\"1 day, 0:00:01\"\n4,2 days\n");
    assert_eq!(fixture.json("values(r, .v)"), "[93600, -3600, 86401, 172800]");
}

#[test]
fn a_time_for_a_date_names_the_type_that_holds_it() {
    let fixture = Fixture::new("relation r(v: date)");
    fixture.refuses("v\n2025-01-01T00:00:00+02:00\n", &["as a timestamp"]);
}
