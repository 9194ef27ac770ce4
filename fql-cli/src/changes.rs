//! What a write has changed, in words, for the REPL and the editor.

use fql::Change;

use crate::console::grouped;

/// Such as "orders: 2 added, 0 changed, 1 removed" or "view cheap: replaced".
pub fn describe(change: &Change) -> String {
    let Change { name, kind, declaration, added, changed, removed, reserves_keys, .. } = change;

    let mut facts = Vec::new();
    facts.extend(declaration.map(|declaration| declaration.to_string()));
    if added + changed + removed > 0 {
        facts.push(counts(*added, *changed, *removed));
    }
    if *reserves_keys {
        facts.push("keys reserved".to_owned());
    }

    let facts = facts.join(", ");
    match declaration {
        Some(_) => format!("{kind} {name}: {facts}"),
        None => format!("{name}: {facts}"),
    }
}

pub fn counts(added: u64, changed: u64, removed: u64) -> String {
    format!("{} added, {} changed, {} removed", grouped(added), grouped(changed), grouped(removed))
}
