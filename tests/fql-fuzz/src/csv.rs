//! The CSV sniffer, with the inference and the reading that follow from it.

use std::sync::LazyLock;

use fql_core::fault::Code;
use fql_engine::Database;
use fql_io::import::{Files, Options};

pub fn seeds() -> Vec<Vec<u8>> {
    let texts = [
        "id,name,price,day\n1,\"Doe, \"\"J\"\"\",1.50,2024-01-31\n2,,-3e2,2024-02-01T10:30:00Z\n",
        "sep=;\r\nNr;Betrag;Datum\r\n1;1.234,50 €;31.01.2024\r\n2;(7,00);01.02.2024\r\nSumme;1.227,50;\r\n",
        "\u{feff}# Report\n\nyes\tshare\tat\tlist\ntrue\t5%\t1/2/24 3:04 PM\t[1, 2]\nNA\t\\N\t13/2/24 0:00\t{\"a\": 1}\n",
        "1|007|a\r2|008|'b'\r",
    ];
    let wide = "\u{feff}a,b\n1,é\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    texts
        .into_iter()
        .map(Vec::from)
        .chain([wide, b"a;b\n1;caf\xe9\n".to_vec()])
        .collect()
}

/// A file is refused for what it holds, or gives a sound database.
pub fn check(input: &[u8]) {
    static FOLDER: LazyLock<std::io::Result<tempfile::TempDir>> = LazyLock::new(tempfile::tempdir);
    let path = FOLDER
        .as_ref()
        .expect("there is no temporary folder")
        .path()
        .join("input.csv");
    std::fs::write(&path, input).expect("the input can't be written");
    let import = || {
        let files = Files::open(&[path], Options::default(), |_| {})?;
        let database = Database::temporary()?;
        files.import(&database, None).map(|report| (database, report))
    };
    match import() {
        Ok((database, report)) => {
            let rows = report.relations.iter().map(|loaded| loaded.rows).sum();
            assert_eq!(
                database
                    .verify()
                    .map(|found| found.rows)
                    .map_err(|error| error.to_string()),
                Ok(rows)
            );
        }
        Err(error) => {
            assert!(matches!(error.code(), Code::Data | Code::Io | Code::Limit), "{error}")
        }
    }
}
