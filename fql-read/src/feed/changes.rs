//! The notes on what reading changed in the columns of a relation's files.

use fql_source::import::Target;

use super::Feed;
use crate::text::{KEEP_TEXT, all_listed};

/// What was left out, or made of values that weren't plain.
#[derive(PartialEq)]
pub(super) struct Change {
    /// Comes before the names of the columns.
    pub what: String,
    /// Whether a guess made numbers of what may be meant as text.
    pub is_guess: bool,
}

/// Gives one note for each change, which names only the files and columns that had it.
pub(super) fn note(feeds: &[Feed], target: &Target) {
    let mut by_column: Vec<((Change, &str), Vec<usize>)> = Vec::new();
    for (number, feed) in feeds.iter().enumerate() {
        for change in feed.changes(target) {
            add(&mut by_column, change, number);
        }
    }

    let mut by_files = Vec::new();
    for ((change, column), numbers) in by_column {
        add(&mut by_files, (change, numbers), column);
    }

    for ((Change { what, is_guess }, numbers), columns) in by_files {
        let advice = if is_guess {
            format!("; {KEEP_TEXT}")
        } else {
            String::new()
        };
        let feeds: Vec<&Feed> = numbers.iter().map(|&number| &feeds[number]).collect();
        note_for_all(&feeds, format_args!("{what} {}{advice}", all_listed(&columns)));
    }
}

/// Tells something about one or more tables, once.
pub(super) fn note_for_all(feeds: &[&Feed], note: impl std::fmt::Display) {
    let first = &feeds[0].table;
    let source = match &feeds[1..] {
        [] => first.name.to_string(),
        [second] => format!("{} and {}", first.name, second.table.name),
        others => format!("{} and {} more", first.name, others.len()),
    };
    first.context.note(&source, note);
}

/// Keeps the order in which the keys first come.
fn add<K: PartialEq, V: PartialEq>(groups: &mut Vec<(K, Vec<V>)>, key: K, value: V) {
    match groups.iter_mut().find(|(known, _)| *known == key) {
        Some((_, values)) if values.last() == Some(&value) => {}
        Some((_, values)) => values.push(value),
        None => groups.push((key, vec![value])),
    }
}
