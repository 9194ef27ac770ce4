//! Queries on sources, which must mean what they do on the same rows in the store.

use std::collections::BTreeSet;
use std::fs::File;
use std::path::Path;
use std::sync::{Arc, Mutex};

use arrow_array::{
    ArrayRef, Date32Array, Float64Array, Int32Array, Int64Array, RecordBatch, StringArray,
};
use fql_core::Compiler;
use fql_core::fault::Code;
use fql_core::types::Type;
use fql_engine::{Error, Event, Program, RunOptions, Sources, Strategy};
use fql_read::scan::ParquetSource;
use fql_source::{Bounds, Chunk, Column, Source};
use parquet::arrow::ArrowWriter;
use parquet::file::properties::WriterProperties;

use crate::{Fixture, assert_has};

const STRATEGIES: [Strategy; 5] = [
    Strategy::Definition,
    Strategy::Values,
    Strategy::Vectors,
    Strategy::SmallVectors,
    Strategy::Planned,
];

/// The engine reads a column of 1,024 rows or fewer whole, so these are more.
const ROWS: usize = 1200;
const GROUP_ROWS: usize = 200;

const TRIP: &str = "{n: int, code: int, city: int, name: string, tip: int?, km: float, \
    fare: decimal(38, 2), paid: bool, day: date, start: timestamp, wait: duration, tags: [string]}";

/// `code` is unique and in no order, so a plan that takes the rows for sorted by it goes wrong.
const TRIPS: &str = r#"0..1200 |> map(n => {
    n: n, code: n * 7 % 1200, city: n % 5, name: "trip " + string(n % 97),
    tip: if n % 3 == 0 then absent else n // 10, km: float(n % 50) / 4, fare: n * 0.25,
    paid: n % 2 == 0, day: @2024-01-01 + n // 7, start: @2024-01-01T00:00 + minutes(n),
    wait: seconds(n % 60), tags: if n % 4 == 0 then ["a", string(n)] else ["b"]})"#;

/// The same rows as the stored relation `trips`, and as a Parquet file of several row groups.
struct Trips {
    fixture: Fixture,
    source: Arc<Watched>,
}

/// A source that records which chunks are read.
struct Watched {
    source: ParquetSource,
    /// Parts, each with a column's name.
    reads: Mutex<BTreeSet<(usize, String)>>,
}

/// One column `v` in memory, with a part for each array. It gives them as they are.
struct Arrays {
    row: Type,
    parts: Vec<ArrayRef>,
}

impl Source for Watched {
    fn row(&self) -> &Type {
        self.source.row()
    }

    fn part_count(&self) -> usize {
        self.source.part_count()
    }

    fn part_len(&self, part: usize) -> usize {
        self.source.part_len(part)
    }

    fn bounds(&self, part: usize, column: usize) -> Option<Bounds> {
        self.source.bounds(part, column)
    }

    fn chunk(&self, part: usize, column: usize) -> Result<Arc<dyn Chunk>, fql_source::Error> {
        let name = self.row().fields()[column].name.to_string();
        self.reads.lock().unwrap().insert((part, name));
        self.source.chunk(part, column)
    }
}

impl Source for Arrays {
    fn row(&self) -> &Type {
        &self.row
    }

    fn part_count(&self) -> usize {
        self.parts.len()
    }

    fn part_len(&self, part: usize) -> usize {
        self.parts[part].len()
    }

    fn chunk(&self, part: usize, _: usize) -> Result<Arc<dyn Chunk>, fql_source::Error> {
        Ok(Arc::new(Column::Array(self.parts[part].clone())))
    }
}

impl Trips {
    fn new() -> Trips {
        let fixture = Fixture::new(&format!(
            r#"relation cities(id: int) -> {{label: string}};
            add(cities, 0..4 |> map(n => {{id: n, label: "city " + string(n)}}));
            relation trips(n: int) -> {};
            add(trips, {TRIPS});"#,
            TRIP.replace("n: int, ", "")
        ));

        let path = fixture.path("trips.parquet");
        fixture.run(TRIPS, |output| {
            let batches: Vec<RecordBatch> = output.arrow_batches().map(Result::unwrap).collect();
            write_parquet(&path, &batches);
        });

        let source = ParquetSource::open(&path, row_type(&fixture, TRIP)).unwrap();
        assert_eq!(source.part_count(), ROWS / GROUP_ROWS);
        Trips { fixture, source: Arc::new(Watched { source, reads: Mutex::default() }) }
    }

    fn compile(&self, query: &str) -> Program {
        let text = format!("param rows: [{TRIP}]; {query}");
        compile(&self.fixture, &text, &named_rows(self.source.clone())).unwrap()
    }

    fn run(&self, query: &str, strategy: Strategy) -> Result<String, Error> {
        run(&self.compile(query), &named_rows(self.source.clone()), strategy)
    }

    /// The parts and the columns that a query reads.
    fn reads(&self, query: &str, strategy: Strategy) -> (Vec<usize>, Vec<String>) {
        self.source.reads.lock().unwrap().clear();
        self.run(query, strategy).unwrap();

        let reads = self.source.reads.lock().unwrap();
        let (parts, columns): (BTreeSet<_>, BTreeSet<_>) = reads.iter().cloned().unzip();
        (Vec::from_iter(parts), Vec::from_iter(columns))
    }

    #[track_caller]
    fn agree(&self, queries: &[&str]) {
        let sources = named_rows(self.source.clone());
        for query in queries {
            let as_list = query.replace("$rows", "(trips |> values)");
            let expected = self.fixture.json(&as_list);
            let program = self.compile(query);
            for strategy in STRATEGIES {
                let found = run(&program, &sources, strategy).unwrap();
                assert!(found == expected, "{query} under {strategy:?}:\n{found}\n{expected}");
            }
        }
    }
}

fn write_parquet(path: &Path, batches: &[RecordBatch]) {
    let properties = WriterProperties::builder().set_max_row_group_row_count(Some(GROUP_ROWS));
    let file = File::create(path).unwrap();
    let mut writer =
        ArrowWriter::try_new(file, batches[0].schema(), Some(properties.build())).unwrap();
    for batch in batches {
        writer.write(batch).unwrap();
    }
    writer.close().unwrap();
}

fn row_type(fixture: &Fixture, text: &str) -> Type {
    let program = compile(fixture, &format!("param row: {text};"), &Sources::default()).unwrap();
    program.params().next().unwrap().ty.clone()
}

fn named_rows(source: Arc<dyn Source>) -> Sources {
    let mut sources = Sources::default();
    sources.insert("rows".into(), source);
    sources
}

fn compile(fixture: &Fixture, text: &str, sources: &Sources) -> Result<Program, Error> {
    let mut compiler = Compiler::default();
    let file = compiler.add_file("test", text);
    sources.declare(&mut compiler, file);
    fixture.database.compile(compiler, file)
}

/// The results as JSON.
fn run(program: &Program, sources: &Sources, strategy: Strategy) -> Result<String, Error> {
    let options = RunOptions { sources: sources.clone(), strategy, ..RunOptions::default() };
    let mut json = String::new();
    program.run(&options, &mut |event| match event {
        Event::Output(output) => output.write_json(&mut |piece| {
            json += piece;
            Ok(())
        }),
        Event::Finished { .. } => Ok(()),
    })?;
    Ok(json)
}

/// What a program gives for a source, as JSON or as its error's first line. All strategies must
/// agree on it.
#[track_caller]
fn outcome(fixture: &Fixture, text: &str, source: impl Source + 'static) -> String {
    let sources = named_rows(Arc::new(source));
    let program = compile(fixture, text, &sources).unwrap();
    let [first, others @ ..] = STRATEGIES.map(|strategy| {
        run(&program, &sources, strategy)
            .unwrap_or_else(|error| error.to_string().lines().take(1).collect())
    });
    for other in others {
        assert_eq!(other, first);
    }
    first
}

#[test]
fn filters_keep_what_they_do_in_the_store() {
    Trips::new().agree(&[
        "$rows",
        "$rows |> count",
        "$rows |> filter(.n >= 399 and .n <= 400)",
        "$rows |> filter(.n == 199 or .n == 1199) |> map(.name)",
        "$rows |> filter(.n in [0, 599, 600, 5000]) |> map(.tags)",
        "$rows |> filter(.n > 5000)",
        "$rows |> filter(.tip == 20) |> map(.n)",
        "$rows |> filter(.tip != 20) |> count",
        "$rows |> filter(not defined(.tip)) |> count",
        r#"$rows |> filter(.name >= "trip 96") |> map(.n)"#,
        "$rows |> filter(.fare < 50.25 and .paid and .km > 11) |> map(.n)",
        "$rows |> filter(.day == @2024-01-29) |> map(.start)",
        "$rows |> filter(.start >= @2024-01-01T19:59) |> map(.wait)",
        "$rows |> map({id: .n, place: .city}) |> filter(.id < 3)",
    ]);
}

#[test]
fn groups_and_sorts_assume_no_key_or_order() {
    Trips::new().agree(&[
        "$rows |> group(.city) |> aggregate(trips: count(), fares: sum(.fare), tip: max(.tip))",
        "$rows |> group(.code) |> aggregate(trips: count()) |> take(3)",
        "{all: $rows |> count, fares: $rows |> map(.fare) |> sum, far: $rows |> map(.km) |> max}",
        "$rows |> sort(.code) |> map(.n)",
        "$rows |> sort(desc(.name), .day) |> take(5)",
        "$rows |> map(.code) |> skip(1195)",
        "$rows |> first",
        "$rows |> key_by(.code) |> map(.n) |> take(4)",
    ]);
}

#[test]
fn joins_and_lookups_find_the_same_rows() {
    Trips::new().agree(&[
        "$rows |> filter(.n < 10) |> map(r => cities?(r.city)?.label)",
        "join({r: $rows, c: cities}, on: .r.city == .c.id) |> filter(.r.n > 1190) |> map(.c.label)",
        "cities |> map(c => $rows |> filter(.city == c.id) |> count)",
        "[7, 8, 5000] |> map(code => $rows |> filter(.code == code) |> map(.name))",
        "$rows |> filter(.n < 4) |> map(a => $rows |> filter(.code == a.n) |> map(.n))",
        "let late = $rows |> filter(.n > 1100); late |> count; late |> map(.km) |> sum",
    ]);
}

#[test]
fn a_source_is_copied_into_the_store_and_never_kept_there() {
    let trips = Trips::new();
    let program = "db.kept := copy($rows |> key_by(.n)); db.few := $rows |> filter(.n < 2);";
    trips.run(program, Strategy::Planned).unwrap();
    std::fs::remove_file(trips.fixture.path("trips.parquet")).unwrap();

    let fixture = &trips.fixture;
    assert_eq!(fixture.json("kept"), fixture.json("trips"));
    assert_eq!(fixture.json("few |> map(.code)"), "[0, 7]");
}

#[test]
fn only_the_needed_columns_and_parts_are_read() {
    let trips = Trips::new();
    let query = "$rows |> filter(.n >= 400 and .n < 600) |> map(.name)";
    for strategy in [Strategy::Vectors, Strategy::SmallVectors, Strategy::Planned] {
        assert_eq!(trips.reads(query, strategy), (vec![2], vec!["n".into(), "name".into()]));
    }

    // The evaluator uses no zone maps.
    assert_eq!(trips.reads(query, Strategy::Values).1, ["n", "name"]);

    let parts = |query| trips.reads(query, Strategy::Planned).0;
    assert_eq!(parts("$rows |> count"), [0; 0]);
    assert_eq!(parts(r#"$rows |> filter(.name > "z") |> count"#), [0; 0]);
    assert_eq!(parts("$rows |> filter(.n in [3, 1100]) |> map(.km)"), [0, 5]);
    assert_eq!(parts("$rows |> filter(.day < @2024-01-03) |> count"), [0]);
    assert_eq!(parts("$rows |> filter(.tip == 110) |> count"), [5]);
    assert_eq!(parts("let late = $rows |> filter(.paid); late |> filter(.n > 1100) |> count"), [5]);
}

#[test]
fn explain_shows_the_scan_with_its_columns_and_rows() {
    let plan = Trips::new()
        .compile("$rows |> filter(.n > 5) |> map(.name)")
        .explain();
    assert_has(&plan, &["Scan $rows [n, name]", "1,200"]);
}

#[test]
fn a_file_that_changes_or_goes_is_an_error() {
    let trips = Trips::new();
    let path = trips.fixture.path("trips.parquet");
    let fails_with = |text: &str| {
        for strategy in STRATEGIES {
            let error = trips.run("$rows |> map(.km) |> sum", strategy).unwrap_err();
            assert_eq!(error.code(), Code::Io);
            assert_has(&error.to_string(), &["trips.parquet", text]);
        }
    };

    std::fs::write(&path, "something else").unwrap();
    fails_with("it has changed since it was opened");
    std::fs::remove_file(&path).unwrap();
    fails_with("can't be read");
}

#[test]
fn a_files_values_are_converted_as_in_an_import() {
    let fixture = Fixture::new("");
    let path = fixture.path("r.parquet");
    let mut texts = vec!["1"; 300];
    texts[250] = "many";
    let columns: [(&str, ArrayRef); 3] = [
        ("Small Number", Arc::new(Int32Array::from_iter_values(0..300))),
        ("ratio", Arc::new(Float64Array::from(vec![f64::NAN; 300]))),
        ("text", Arc::new(StringArray::from(texts))),
    ];
    write_parquet(&path, &[RecordBatch::try_from_iter(columns).unwrap()]);

    let open = |row: &str| ParquetSource::open(&path, row_type(&fixture, row));
    let read = |row: &str, query: &str| {
        outcome(&fixture, &format!("param rows: [{row}]; {query}"), open(row).unwrap())
    };
    assert_eq!(
        read("{ratio: float?, small_number: int}", "$rows |> last"),
        r#"{"small_number": 299}"#
    );

    // As text, "99" is the highest of the first row group, and "299" that of the second.
    let as_text = read("{small_number: string}", r#"$rows |> filter(.small_number > "98")"#);
    assert_eq!(as_text, r#"[{"small_number": "99"}]"#);

    let error = read("{text: int}", "$rows");
    assert_has(&error, &["r.parquet, row 251, column `text`: \"many\" is not an int"]);

    let error = open("{missing: int}").err().unwrap().to_string();
    assert_has(&error, &["schema-changed", "has no column `missing`"]);
}

#[test]
fn the_engine_holds_any_source_to_its_type() {
    let fixture = Fixture::new("");
    let read = |ty: &str, parts: Vec<ArrayRef>| {
        let row = format!("{{v: {ty}}}");
        let source = Arrays { row: row_type(&fixture, &row), parts };
        outcome(&fixture, &format!("param rows: [{row}]; $rows |> map(.v)"), source)
    };
    let ints = |values: &[Option<i64>]| Arc::new(Int64Array::from(values.to_vec())) as ArrayRef;

    let parts = vec![ints(&[]), ints(&[Some(1)]), ints(&[]), ints(&[Some(2), None]), ints(&[])];
    assert_eq!(read("int?", parts.clone()), "[1, 2, null]");
    assert_eq!(read("int", Vec::new()), "[]");
    assert_has(&read("int", parts), &["the source `rows`, row 3, column `v`: the value is absent"]);

    let infinite = Arc::new(Float64Array::from(vec![1.0, f64::INFINITY]));
    assert_has(&read("float", vec![infinite]), &["row 2", "FQL has no such float"]);

    let far = Arc::new(Date32Array::from(vec![i32::MAX]));
    assert_has(&read("date", vec![far]), &["row 1", "FQL has no such date"]);
    assert_has(&read("string", vec![ints(&[Some(1)])]), &["gave Int64 where Utf8 belongs"]);
}

#[test]
fn a_source_must_be_what_the_program_declares() {
    let fixture = Fixture::new("");
    let source = |values: Vec<i64>| Arrays {
        row: row_type(&fixture, "{v: int}"),
        parts: vec![Arc::new(Int64Array::from(values))],
    };

    let error = outcome(&fixture, "param rows: [{v: string}]; $rows", source(vec![1]));
    assert_has(&error, &["schema-changed", "`{v: int}`", "`{v: string}`"]);

    let positive = "param rows: [{v: int where it > 0}]; $rows |> map(.v)";
    assert_eq!(outcome(&fixture, positive, source(vec![2, 1])), "[2, 1]");
    assert_has(&outcome(&fixture, positive, source(vec![2, 0])), &["error[constraint]"]);

    let sources = named_rows(Arc::new(source(vec![1])));
    let error = compile(&fixture, "param rows: int;", &sources).err().unwrap();
    assert_has(&error.to_string(), &["`$rows` is given a table"]);

    let program = compile(&fixture, "param rows: [{v: int}]; $rows", &sources).unwrap();
    let error = run(&program, &Sources::default(), Strategy::Planned).unwrap_err();
    assert_has(&error.to_string(), &["the source `rows` is not given"]);
}
