//! Parquet and Arrow files.

use std::sync::Arc;

use arrow_array::types::{Int8Type, IntervalMonthDayNano};
use arrow_array::*;
use arrow_ipc::CompressionType;
use arrow_ipc::writer::{FileWriter, IpcWriteOptions, StreamWriter};
use parquet::basic::Compression;
use parquet::data_type::{DataType, FixedLenByteArrayType, Int96, Int96Type};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::Fixture;

fn batch(column: impl Array + 'static) -> RecordBatch {
    RecordBatch::try_from_iter_with_nullable([("v", Arc::new(column) as ArrayRef, true)]).unwrap()
}

pub fn parquet_of(column: impl Array + 'static) -> Vec<u8> {
    compressed_parquet(&batch(column), Compression::UNCOMPRESSED)
}

pub fn feather_of(column: impl Array + 'static) -> Vec<u8> {
    feather(&batch(column), None)
}

fn compressed_parquet(batch: &RecordBatch, compression: Compression) -> Vec<u8> {
    let properties = WriterProperties::builder().set_compression(compression).build();
    let mut writer =
        parquet::arrow::ArrowWriter::try_new(Vec::new(), batch.schema(), Some(properties)).unwrap();
    writer.write(batch).unwrap();
    writer.into_inner().unwrap()
}

/// A file of one column, in a type that Arrow doesn't write.
fn raw_parquet<T: DataType>(column: &str, values: &[T::T]) -> Vec<u8> {
    let schema =
        Arc::new(parse_message_type(&format!("message m {{ required {column}; }}")).unwrap());
    let mut writer = SerializedFileWriter::new(Vec::new(), schema, Arc::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();

    column.typed::<T>().write_batch(values, None, None).unwrap();
    column.close().unwrap();
    group.close().unwrap();
    writer.into_inner().unwrap()
}

fn feather(batch: &RecordBatch, compression: Option<CompressionType>) -> Vec<u8> {
    let options = IpcWriteOptions::default().try_with_compression(compression).unwrap();
    let mut writer =
        FileWriter::try_new_with_options(Vec::new(), &batch.schema(), options).unwrap();
    writer.write(batch).unwrap();
    writer.into_inner().unwrap()
}

/// Imports a file, and checks its column `v` and the notes.
#[track_caller]
fn assert_reads(file: impl AsRef<[u8]>, values: &str, notes: &[&str]) {
    let fixture = Fixture::new("");
    fixture.infer("r", file);
    assert_eq!(fixture.json("values(r, .v)"), values);
    fixture.noted(notes);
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
    let file = writer.into_inner().unwrap();
    let fixture = Fixture::new("");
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

#[test]
fn brotli_and_arrow_files_are_read() {
    let words = batch(["b", "a", "b"].into_iter().collect::<DictionaryArray<Int8Type>>());
    let mut stream = StreamWriter::try_new(Vec::new(), &words.schema()).unwrap();
    stream.write(&words).unwrap();

    for file in [
        compressed_parquet(&words, Compression::BROTLI(Default::default())),
        feather(&words, None),
        feather(&words, Some(CompressionType::LZ4_FRAME)),
        feather(&words, Some(CompressionType::ZSTD)),
        stream.into_inner().unwrap(),
    ] {
        assert_reads(&file, r#"["b", "a", "b"]"#, &[]);
        Fixture::new("").refuses_file("r", &file[..file.len() - 20], &["can't be read"]);
    }
}

#[test]
fn a_large_arrow_batch_keeps_its_rows() {
    let fixture = Fixture::new("");
    fixture.infer("r.arrow", feather(&batch(Int16Array::from_iter_values(1..=10_000)), None));
    assert_eq!(fixture.json("count(r, .v == .row)"), "10000");
}

#[test]
fn int96_reaches_the_year_9999() {
    const JULIAN_DAY_OF_9999_12_31: u32 = 5_373_484;
    let time = Int96::from(vec![0, 0, JULIAN_DAY_OF_9999_12_31]);
    assert_reads(
        raw_parquet::<Int96Type>("int96 v", &[time]),
        r#"["9999-12-31T00:00:00"]"#,
        &["INT96"],
    );
}

#[test]
fn an_interval_keeps_its_months() {
    let file = |parts: [u32; 3]| {
        let bytes: Vec<u8> = parts.iter().flat_map(|part| part.to_le_bytes()).collect();
        raw_parquet::<FixedLenByteArrayType>(
            "fixed_len_byte_array(12) v (INTERVAL)",
            &[bytes.into()],
        )
    };
    assert_reads(file([0, 1, 1500]), "[86401.5]", &["intervals are durations"]);
    assert_reads(file([14, 1, 1500]), r#"["P14M1DT1.5S"]"#, &[]);

    let negative = IntervalMonthDayNanoArray::from(vec![IntervalMonthDayNano::new(0, -1, 0)]);
    assert_reads(feather(&batch(negative), None), "[-86400]", &[]);
}

#[test]
fn what_has_no_equal_type_is_noted() {
    let floats = Float64Array::from(vec![1.5, f64::INFINITY, f64::NEG_INFINITY, f64::NAN]);
    assert_reads(parquet_of(floats), "[1.5, null, null, null]", &["infinity are absent in `v`"]);

    let dates = Date32Array::from(vec![0, i32::MAX]);
    assert_reads(parquet_of(dates), r#"["1970-01-01", null]"#, &["infinity are absent in `v`"]);

    let zoned = TimestampMicrosecondArray::from(vec![0]).with_timezone("+02:00");
    assert_reads(
        parquet_of(zoned),
        r#"["1970-01-01T00:00:00"]"#,
        &["zone +02:00 are converted to UTC"],
    );

    let nanos = DurationNanosecondArray::from(vec![1_500_000_001]);
    assert_reads(parquet_of(nanos), "[1.5]", &["cut to microseconds in `v`"]);
}

#[test]
fn bytes_are_hexadecimal_in_every_row_unless_all_are_text() {
    let bytes = parquet_of(BinaryArray::from_vec(vec![b"\x00\xff", b"00ff"]));
    assert_reads(&bytes, r#"["00ff", "30306666"]"#, &["hexadecimal, since not all are text"]);

    let fixture = Fixture::new("").with(|it| it.encoding = Some("utf-8".into()));
    fixture.refuses_file("r", &bytes, &["`v` has bytes that aren't UTF-8"]);
    fixture.infer("r", parquet_of(BinaryArray::from_vec(vec![b"00ff"])));
    assert_eq!(fixture.json("values(r, .v)"), r#"["00ff"]"#);
}

#[test]
fn the_absent_option_holds_for_typed_columns() {
    let fixture = Fixture::new("").with(|it| it.absent = vec!["-999".into(), "?".into()]);
    fixture.infer("a", parquet_of(Float64Array::from(vec![-999.0, 1.5])));
    fixture.infer("b", parquet_of(StringArray::from(vec!["?", "x"])));
    assert_eq!(fixture.json("values(a, .v)"), "[null, 1.5]");
    assert_eq!(fixture.json("values(b, .v)"), r#"[null, "x"]"#);
}

#[test]
fn a_file_of_nulls_takes_the_type_of_the_others() {
    let fixture = Fixture::new("").with(|it| it.into = Some("r".into()));
    let nulls = parquet_of(NullArray::new(1));
    let ints = parquet_of(Int64Array::from(vec![7]));
    let declared = fixture.import(&[("a", &nulls), ("b", &ints)]).unwrap();
    assert_eq!(declared, "relation r(row: int) -> {v: int?};");
}

#[test]
fn the_row_groups_count_where_the_footer_says_nothing() {
    // In Thrift's compact form: the field after the schema, 3 as a zigzag number, and the row groups.
    const COUNT: [u8; 3] = [0x16, 6, 0x19];
    let mut file = parquet_of(Int64Array::from(vec![1, 2, 4]));
    let footer_bytes = u32::from_le_bytes(*file[file.len() - 8..].first_chunk().unwrap());
    let footer = file.len() - 8 - footer_bytes as usize;
    let count = footer + file[footer..].windows(3).position(|bytes| bytes == COUNT).unwrap();

    file[count + 1] = 0;
    assert_reads(file, "[1, 2, 4]", &[]);
}

#[test]
fn a_page_that_fails_its_checksum_is_refused() {
    // Written by pyarrow with `write_page_checksum`, which the Rust writer lacks.
    let mut file = include_bytes!("checksum.parquet").to_vec();
    assert_reads(&file, "[1234567]", &[]);

    let value = file
        .windows(8)
        .position(|bytes| bytes == 1_234_567_i64.to_le_bytes())
        .unwrap();
    file[value] ^= 1;
    Fixture::new("").refuses_file("r", file, &["checksum"]);
}

#[test]
fn an_index_that_pandas_keeps_in_the_metadata_is_a_column() {
    let pandas = r#"{"index_columns": [{"kind": "range", "name": "id", "start": 10, "stop": 30, "step": 10}]}"#;
    let mut rows = batch(Int64Array::from(vec![7, 8]));
    rows.schema_metadata_mut()
        .insert("pandas".to_owned(), pandas.to_owned());

    let fixture = Fixture::new("");
    fixture.infer("r", feather(&rows, None));
    assert_eq!(fixture.json("r"), r#"[{"id": 10, "v": 7}, {"id": 20, "v": 8}]"#);
    fixture.noted(&["the index of pandas gives the values in `id`"]);

    let fixture = Fixture::new("relation r(k: int) -> {v: int}");
    fixture.infer("r", feather(&rows, None));
    assert_eq!(fixture.json("r"), r#"[{"k": 1, "v": 7}, {"k": 2, "v": 8}]"#);
    fixture.noted(&["which is left out: `id`"]);
}

#[test]
fn a_null_stays_absent_where_an_empty_field_gets_the_default() {
    let fixture = Fixture::new("relation r(k: int) -> {v: int? = 5, w: int? = 6}");
    fixture.infer("r.parquet", parquet_of(Int64Array::from(vec![None])));
    let rows = fixture.read("k,v\n2,\n");
    assert_eq!(rows, r#"[{"k": 1, "w": 6}, {"k": 2, "v": 5, "w": 6}]"#);
    fixture.noted(&["r.csv: `v` gets its default for 1 absent value"]);
}

#[test]
fn bytes_are_text_where_all_files_have_only_text() {
    let names = parquet_of(BinaryArray::from_opt_vec(vec![Some(b"Ann"), None]));
    let binary = parquet_of(BinaryArray::from_vec(vec![b"\xff"]));

    for schema in ["", "relation r(row: int) -> {v: string?}"] {
        let fixture = Fixture::new(schema);
        fixture.infer("r.parquet", &names);
        assert_eq!(fixture.json("values(r, .v)"), r#"["Ann", null]"#);
        fixture.noted(&["bytes are read as UTF-8 text in `v`"]);

        let fixture = Fixture::new(schema).with(|it| it.into = Some("r".into()));
        fixture.import(&[("a", &names), ("b", &binary)]).unwrap();
        assert_eq!(fixture.json("values(r, .v)"), r#"["416e6e", null, "ff"]"#);
    }

    let mut lists = builder::ListBuilder::new(builder::BinaryBuilder::new());
    lists.append_value([Some(b"Ann")]);
    assert_reads(parquet_of(lists.finish()), r#"[["Ann"]]"#, &[]);
}

#[test]
fn periods_are_what_pandas_shows() {
    for (frequency, values, note) in [
        ("M", r#"["2025-01", "1969-12"]"#, "periods are text"),
        ("Q-DEC", r#"["2135Q1", "1969Q4"]"#, "periods are text"),
        ("D", r#"["1971-10-23", "1969-12-31"]"#, "periods are text"),
        ("W-SUN", "[660, -1]", "W-SUN are counted from 1970"),
    ] {
        let metadata = std::collections::HashMap::from([
            ("ARROW:extension:name".to_owned(), "pandas.period".to_owned()),
            ("ARROW:extension:metadata".to_owned(), format!(r#"{{"freq": "{frequency}"}}"#)),
        ]);
        let field = arrow_schema::Field::new("v", arrow_schema::DataType::Int64, false);
        let schema = arrow_schema::Schema::new(vec![field.with_metadata(metadata)]);
        let counts: ArrayRef = Arc::new(Int64Array::from(vec![660, -1]));
        let rows = RecordBatch::try_new(Arc::new(schema), vec![counts]).unwrap();
        assert_reads(compressed_parquet(&rows, Compression::UNCOMPRESSED), values, &[note]);
    }
}

#[test]
fn a_zone_is_noted_where_the_writer_changed_the_unit() {
    // Written by pyarrow, which stores `timestamp("s", "Europe/Oslo")` in milliseconds.
    let file = include_bytes!("seconds.parquet");
    assert_reads(file, r#"["1970-01-01T00:00:01"]"#, &["zone Europe/Oslo"]);
}

#[test]
fn one_stream_may_follow_another() {
    let stream = |rows: RecordBatch| {
        let mut writer = StreamWriter::try_new(Vec::new(), &rows.schema()).unwrap();
        writer.write(&rows).unwrap();
        writer.into_inner().unwrap()
    };
    let ints = |n: i64| stream(batch(Int64Array::from(vec![n])));
    assert_reads([ints(1), ints(2), ints(3)].concat(), "[1, 2, 3]", &[]);

    let words = stream(batch(StringArray::from(vec!["x"])));
    Fixture::new("").refuses_file("r", [ints(1), words].concat(), &["other columns"]);
}

#[test]
fn a_default_in_the_place_of_nan_or_null_is_noted() {
    for value in [Some(f64::NAN), None] {
        let fixture = Fixture::new("relation r(k: int) -> {v: float = 7}");
        fixture.infer("r", parquet_of(Float64Array::from(vec![value])));
        assert_eq!(fixture.json("values(r, .v)"), "[7.0]");
        fixture.noted(&["get the declared default in `v`"]);
    }
}

#[test]
fn floats_in_one_file_round_no_int_in_another() {
    let half = parquet_of(Float64Array::from(vec![0.5]));
    for (int, values) in [(3, "[3.0, 0.5]"), ((1 << 53) + 1, r#"["9007199254740993", "0.5"]"#)] {
        let fixture = Fixture::new("").with(|it| it.into = Some("r".into()));
        fixture
            .import(&[("a", &parquet_of(Int64Array::from(vec![int]))), ("b", &half)])
            .unwrap();
        assert_eq!(fixture.json("values(r, .v)"), values);
    }
}
