//! What a write has changed, in words, for the REPL and the editor.

use fql_engine::{Change, DeclarationChange, RowCounts};

use crate::console::grouped;

/// Such as "orders: 2 added, 0 changed, 1 removed" or "view cheap: replaced".
pub fn describe(change: &Change) -> String {
    let Change { path, kind, declaration, rows, reserves_keys } = change;
    let mut facts = Vec::new();

    facts.extend(declaration.map(|declaration| match declaration {
        DeclarationChange::Created => "created".to_owned(),
        DeclarationChange::Replaced => "replaced".to_owned(),
        DeclarationChange::Dropped => "dropped".to_owned(),
    }));
    if *rows != RowCounts::default() {
        facts.push(counts(*rows));
    }

    if *reserves_keys {
        facts.push("keys reserved".to_owned());
    }

    let facts = facts.join(", ");
    match declaration {
        Some(_) => format!("{} {path}: {facts}", kind.noun()),
        None => format!("{path}: {facts}"),
    }
}

pub fn counts(rows: RowCounts) -> String {
    let RowCounts { added, changed, removed } = rows;
    format!("{} added, {} changed, {} removed", grouped(added), grouped(changed), grouped(removed))
}
