//! Loading the tables of one relation.

use fql_engine::Error;
use fql_engine::import::Import;
use fql_read::Group;
use fql_source::import::{BatchReader, Mode};

/// Gives the number of rows that were read.
///
/// A declared relation's files are read once if their values are plain. One that has others is
/// surveyed at the first of them, and the load starts again.
pub(super) fn load<'a>(
    group: &'a Group,
    import: &mut Import<'a>,
    mode: Mode,
) -> Result<usize, Error> {
    let target = import.target(&group.path)?;
    group.prepare(&target)?;

    let outcome = loop {
        let readers = group.feeds.iter().map(|feed| feed as &dyn BatchReader).collect();
        match import.load(&group.path, readers, mode) {
            Err(_) if group.needs_survey() => group.survey()?,
            outcome => break outcome,
        }
    };

    // A value that was read as absent may also be the cause of an error.
    group.note_changes(&target);

    let rows = outcome?;
    for (attribute, count) in import.filled_defaults() {
        let plural = if count == 1 { "" } else { "s" };
        group.note(format_args!("`{attribute}` gets its default for {count} absent value{plural}"));
    }

    Ok(rows)
}
