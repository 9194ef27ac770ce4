//! Compressed files, archives, folders and partitions.

use std::io::{Cursor, Write};

use arrow_array::Int64Array;

use crate::arrays::{feather_of, parquet_of};
use crate::{Fixture, assert_has};

type Members<'a> = &'a [(&'a str, &'a [u8])];

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 0).unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zip(members: Members<'_>) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        zip.start_file(name, zip::write::SimpleFileOptions::default())
            .unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn tar(members: Members<'_>) -> Vec<u8> {
    let mut tar = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        tar.append_data(&mut header, name, *bytes).unwrap();
    }
    tar.into_inner().unwrap()
}

impl Fixture {
    /// Writes files into the folder `sales`, and imports that.
    fn import_folder(&self, files: Members<'_>) -> Result<String, String> {
        for (name, bytes) in files {
            let path = self.path("sales").join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, bytes).unwrap();
        }
        self.import_paths(&[self.path("sales")])
    }
}

#[test]
fn compressed_files_are_read_to_their_last_stream() {
    let in_two = |compress: fn(&[u8]) -> Vec<u8>| [compress(b"n\n1\n"), compress(b"2\n")].concat();
    let mut brotli = Vec::new();
    brotli::BrotliCompress(&mut &b"n\n1\n2\n"[..], &mut brotli, &Default::default()).unwrap();

    for (name, file) in [
        ("r.csv.gz", in_two(gzip)),
        ("r.csv.zst", in_two(zstd)),
        ("r.csv.bz2", in_two(bzip2)),
        ("r.csv.xz", include_bytes!("two_rows.csv.xz").to_vec()),
        ("r.csv.br", brotli),
        ("r.json.zst", zstd(br#"[{"n": 1}, {"n": 2}]"#)),
        ("r.zip", zip(&[("r", b"n\n1\n2\n")])),
        ("any.tar.gz", gzip(&tar(&[("folder/r.csv", b"n\n1\n2\n")]))),
    ] {
        let fixture = Fixture::new("");
        fixture.refuses_file(name, &file[..file.len() - 3], &["can't be read"]);
        fixture.infer(name, file);
        assert_eq!(fixture.json("values(r, .n)"), "[1, 2]", "{name}");
    }
}

#[test]
fn an_archive_is_read_as_a_folder() {
    let members: Members<'_> =
        &[("x/a.csv", b"id\n1\n"), ("b.json", br#"[{"id": 2}]"#), ("README", b"Hello")];
    for file in [zip(members), tar(members)] {
        let fixture = Fixture::new("");
        fixture.infer("all", file);
        assert_eq!(fixture.json("[keys(a), keys(b)]"), "[[1], [2]]");
        fixture.noted(&["left out the files `README`"]);
    }

    let fixture = Fixture::new("relation r(id: int)");
    fixture.refuses_file("all.zip", zip(&[("r.csv", b"id\nx\n")]), &["all.zip", "r.csv, line 2"]);
    fixture.refuses_file(
        "all.tar",
        tar(&[("r.csv", b"id\n1\n"), ("r.csv", b"id\n2\n")]),
        &["two files"],
    );
    fixture.infer("up.zip", zip(&[("../../r.csv", b"id\n3\n")]));
    assert_eq!(fixture.json("keys(r)"), "[3]");
}

#[test]
fn other_formats_are_named() {
    let fixture = Fixture::new("");
    for (bytes, name) in [
        (&b"Obj\x01\x04\x16avro.schema"[..], "an Avro file"),
        (b"ORC\x11\0\0\xff", "an ORC file"),
        (b"\x12\x34\x56\x78\x9a\xbc\xde\xf0DUCK\x40\0\0\0\0\0\0\0", "a DuckDB database"),
        (b"\x80\x05\x95\x10\0", "a Python pickle"),
        (b"\x03\x7c\x01\xfe\0\0\0", "a binary file"),
    ] {
        fixture.refuses_file("r", bytes, &[name]);
    }
}

#[test]
fn partitions_give_columns() {
    let part = |n: i64| parquet_of(Int64Array::from(vec![n]));
    let fixture = Fixture::new("");
    let declared = fixture.import_folder(&[
        ("year=2023/city=New%20York/a.parquet", &part(1)),
        ("year=2024/city=__HIVE_DEFAULT_PARTITION__/b.parquet", &part(2)),
        ("year=2024/city=Oslo/c.csv", b"v\n3\n4\n"),
        ("year=2024/city=Oslo/.c.csv.crc", b"crc"),
        ("_SUCCESS", b""),
    ]);

    assert_eq!(
        declared.unwrap(),
        "relation sales(row: int) -> {v: int, year: int, city: string?};"
    );
    assert_eq!(fixture.json("sales |> filter(.year == 2024) |> sum(.v)"), "9");
    assert_eq!(fixture.json("values(sales, .city)"), r#"["New York", "Oslo", "Oslo", null]"#);
    fixture.noted(&["give the values in `year`, `city`", "`_SUCCESS`", ".c.csv.crc"]);
}

#[test]
fn partitions_of_named_files_go_into_a_declared_relation() {
    let fixture = Fixture::new("relation r(day: date, n: int)");
    fixture.infer("day=2024-01-31/shop=7/r.csv", "n\n1\n");
    assert_eq!(fixture.json("r"), r#"[{"day": "2024-01-31", "n": 1}]"#);
    fixture.noted(&["partition keys, which are left out: `shop`"]);
    fixture.refuses_file("day=soon/r.csv", "n\n2\n", &["column `day`", "\"soon\" is not a date"]);
}

#[test]
fn a_partition_may_hold_several_tables() {
    let fixture = Fixture::new("");
    let files: Members<'_> = &[
        ("day=1/orders.csv", b"n\n1\n"),
        ("day=1/shops.csv", b"name\nx\n"),
        ("day=2/orders.csv", b"n\n2\n"),
        ("day=2/shops.csv", b"name\ny\n"),
    ];
    fixture.import_folder(files).unwrap();
    assert_eq!(fixture.json("[values(orders, .day), values(shops, .day)]"), "[[1, 2], [1, 2]]");
}

#[test]
fn all_that_a_folder_has_is_read_or_named() {
    let february = zstd(b"n\n2\n");
    let files: Members<'_> = &[
        ("jan.csv", b"n\n1\n"),
        ("feb.csv.zst", &february),
        ("2023/dec.csv", b"n\n4\n"),
        ("mar.txt", b"n\n8\n"),
        (".apr.csv", b"n\n16\n"),
    ];

    let fixture = Fixture::new("").with(|it| it.into = Some("r".into()));
    fixture.import_folder(files).unwrap();
    assert_eq!(fixture.json("sum(r, .n)"), "3");
    fixture.noted(&["read only `feb.csv.zst`"]);
    fixture
        .noted(&["folders `2023`; to read one, add its path", "the files `.apr.csv`, `mar.txt`"]);

    let fixture = Fixture::new("");
    fixture.import_folder(files).unwrap();
    assert_eq!(fixture.json("keys(db)"), r#"["feb", "jan"]"#);
    fixture.noted(&["left out the folders `2023`"]);

    assert_has(
        &Fixture::new("").import_folder(&[("a.txt", b"")]).unwrap_err(),
        &["without data files"],
    );
}

#[test]
fn subfolders_are_read_where_a_folder_has_no_data_files() {
    let fixture = Fixture::new("");
    let files: Members<'_> =
        &[("a/r.csv", b"n\n1\n"), ("b/r.csv", b"n\n2\n"), ("b/old/r.csv", b"n\n4\n")];
    fixture.import_folder(files).unwrap();
    assert_eq!(fixture.json("values(r, .n)"), "[1, 2]");
    fixture.noted(&["also read the subfolders `a`, `b`", "left out the folders"]);
}

#[test]
fn a_copy_beside_a_file_is_left_out() {
    let csv = b"v\n1\n";
    for (name, copy) in [
        ("r.csv.zip", zip(&[("r.csv", csv)])),
        ("r.csv.bz2", bzip2(csv)),
        ("r.feather", feather_of(Int64Array::from(vec![1]))),
    ] {
        let fixture = Fixture::new("");
        fixture.import_folder(&[("r.csv", csv), (name, &copy)]).unwrap();
        assert_eq!(fixture.json("count(r)"), "1");
        fixture.noted(&[&format!("left out `{name}`, which may repeat `r.csv`")]);
    }
}

#[test]
fn what_may_be_read_twice_is_noted() {
    let fixture = Fixture::new("");
    let parquet = parquet_of(Int64Array::from(vec![2]));
    fixture
        .import_folder(&[("r.csv", b"v\n1\n"), ("r.parquet", &parquet)])
        .unwrap();
    assert_eq!(fixture.json("values(r, .v)"), "[1, 2]");
    fixture.noted(&["read each of `r.csv`, `r.parquet`"]);

    fixture.import(&[("a.csv", b"v\n1\n"), ("a.csv", b"v\n1\n")]).unwrap();
    fixture.noted(&["is read again"]);
}

#[cfg(unix)]
#[test]
fn a_link_to_a_folder_repeats_no_rows() {
    let fixture = Fixture::new("");
    std::fs::create_dir(fixture.path("sales")).unwrap();
    std::os::unix::fs::symlink("v1", fixture.path("sales/latest")).unwrap();

    fixture.import_folder(&[("v1/r.csv", b"n\n1\n")]).unwrap();
    assert_eq!(fixture.json("count(r)"), "1");
    fixture.noted(&["left out `latest/r.csv`"]);
}

#[test]
fn only_parts_with_the_same_columns_are_one_relation() {
    for (schema, first, second, header, relations) in [
        ("", "part-1.csv", "part-2.csv", "n", r#"["sales"]"#),
        ("", "part-1.csv", "part-2.csv", "m", r#"["part-1", "part-2"]"#),
        ("", "a2023.csv", "b2024.csv", "n", r#"["a2023", "b2024"]"#),
        ("", "day=1/a.csv", "day=2/b.csv", "m", r#"["a", "b"]"#),
        ("", "day=1/part-0.csv", "day=2/part-0.csv", "m", r#"["sales"]"#),
        ("relation a(n: int)", "day=1/a.csv", "day=2/a.csv", "n", r#"["a"]"#),
        ("relation `part-1`(n: int)", "part-1.csv", "part-1.tsv", "n", r#"["part-1"]"#),
    ] {
        let fixture = Fixture::new(schema);
        let other = format!("{header}\n2\n");
        let files: Members<'_> = &[
            (first, b"n\n1\n"),
            (second, other.as_bytes()),
            ("_SUCCESS", b""),
            ("README", b"Hello"),
        ];

        fixture.import_folder(files).unwrap();
        assert_eq!(fixture.json("keys(db)"), relations, "{first} in {schema}");
        let is_noted = fixture.notes.borrow().contains("read as parts of `sales`");
        assert_eq!(is_noted, relations.contains("sales"));
    }
}

#[test]
fn a_key_in_the_given_path_is_a_column_only_for_parts_or_where_it_varies() {
    let csv: &[u8] = b"n\n1\n";
    let fixture = Fixture::new("");
    assert_eq!(fixture.infer("run=3/a.csv", csv), "relation a(row: int) -> {n: int};");
    fixture.noted(&["keys in the path are left out: `run`"]);

    let declared = Fixture::new("").import_paths(&[fixture.path("run=3")]);
    assert_eq!(declared.unwrap(), "relation a(row: int) -> {n: int};");

    fixture.import(&[("run=3/b.csv", csv), ("run=4/b.csv", csv)]).unwrap();
    fixture.infer("c/run=5/part-0.csv", csv);
    assert_eq!(fixture.json("[values(b, .run), values(c, .run)]"), "[[3, 4], [5]]");
}
