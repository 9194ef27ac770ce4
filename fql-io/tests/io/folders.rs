//! Compressed files, archives, folders and partitions.

use std::io::{Cursor, Write};

use arrow_array::Int64Array;

use crate::arrays::parquet_of;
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
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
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
    assert_eq!(fixture.json("sum(r, .n)"), "7");
    fixture.noted(&["also read the subfolders `2023`", "left out the files `.apr.csv`, `mar.txt`"]);

    let fixture = Fixture::new("");
    fixture.import_folder(files).unwrap();
    assert_eq!(fixture.json("keys(db)"), r#"["feb", "jan"]"#);
    fixture.noted(&["left out the folders `2023`"]);

    assert_has(
        &Fixture::new("").import_folder(&[("a.txt", b"")]).unwrap_err(),
        &["without data files"],
    );
}
