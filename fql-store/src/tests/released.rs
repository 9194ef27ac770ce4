//! The first format's sample, which the engine's tests read, must leave out no encoding.

use std::collections::BTreeSet;
use std::process::Command;

use crate::column::encoded::Encoded;
use crate::disk::blobs::{BlobKey, Shelf};
use crate::*;

#[test]
fn the_sample_has_every_encoding_and_layer() {
    let folder = tempfile::tempdir().unwrap();
    let sample = format!("{}/../tests/released/1/database/.", env!("CARGO_MANIFEST_DIR"));
    assert!(
        Command::new("cp")
            .arg("-R")
            .arg(sample)
            .arg(folder.path())
            .status()
            .unwrap()
            .success()
    );
    let snapshot = Store::open(folder.path(), &OpenOptions::default())
        .unwrap()
        .snapshot();
    let mut found = BTreeSet::new();
    for table in snapshot.tables.values() {
        let chunks = table.base().chunks().unwrap();
        found.extend((!table.delta().is_empty()).then_some("delta"));
        found.extend((chunks.len() > 1).then_some("chunks"));
        for chunk in chunks {
            found.extend(chunk.patch.map(|_| "patch"));
            found.insert(if Shelf::of(chunk.columns.id) == Shelf::Large {
                "large"
            } else {
                "small"
            });

            for (at, ty) in table.schema().columns.iter().enumerate() {
                let bytes = snapshot
                    .storage
                    .blobs
                    .get(BlobKey::new(chunk.columns.id, at))
                    .unwrap();
                found.extend(Encoded::read(*ty, chunk.unpatched_len, bytes).unwrap().features());
            }
        }
    }

    let wanted = "absent chunks delta dictionary fsst large numbers patch small strings wide";
    assert_eq!(Vec::from_iter(found).join(" "), wanted);
}
