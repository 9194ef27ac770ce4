//! Whether columns of bytes hold text, as older writers of Parquet leave unsaid.

use std::collections::BTreeSet;

use fql_source::Error;

use super::Feed;
use crate::context::Stage;
use crate::read::table::Chunk;

/// A column is text only if all its values in all files are. Mixed with hexadecimal, two different
/// values could become one.
pub(super) fn settle(feeds: &[Feed]) -> Result<(), Error> {
    let mut binary: BTreeSet<String> = BTreeSet::new();
    let open_columns = |feed: &Feed, binary: &BTreeSet<String>| -> Vec<usize> {
        let columns = feed.table.columns.iter().enumerate();
        let open = columns.filter(|(_, it)| it.has_bytes && !binary.contains(&folded(&it.name)));
        open.map(|(column, _)| column).collect()
    };

    for feed in feeds {
        let columns = open_columns(feed, &binary);
        if columns.is_empty() {
            continue;
        }

        let find_binary = move |chunk: Chunk| {
            let Chunk::Arrays(mut arrays) = chunk else {
                return Ok(Vec::new());
            };
            Ok(columns
                .iter()
                .copied()
                .filter(|&column| !arrays.decode(column))
                .collect())
        };

        for found in feed.table.scan(Stage::Inspecting, find_binary)? {
            binary.extend(found?.into_iter().map(|at| folded(&feed.table.columns[at].name)));
            if open_columns(feed, &binary).is_empty() {
                break;
            }
        }
    }

    for feed in feeds {
        feed.table.text_columns.replace(open_columns(feed, &binary));
    }
    Ok(())
}

/// Names that differ only in case and punctuation may mean one attribute.
fn folded(name: &str) -> String {
    name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "")
}
