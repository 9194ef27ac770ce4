//! Naming the parts of a SQLite schema that are not imported.

use std::ops::Range;

use rusqlite::{Connection, OptionalExtension};

use super::snapshot::texts;
use super::{Source, all_named};
use crate::text::quote_sql;

/// `computed` are the views and virtual tables, and `shadows` the tables that hold the latter's data.
pub(super) fn of_file(
    connection: &Connection,
    computed: &[String],
    shadows: &[String],
) -> rusqlite::Result<Vec<String>> {
    let mut notes = Vec::new();
    if !computed.is_empty() {
        let names = all_named(computed);
        notes.push(format!("left out the views and virtual tables {names}; `--table` names them"));
    }

    if !shadows.is_empty() {
        notes.push(format!("left out the virtual tables' own tables {}", all_named(shadows)));
    }

    let mut triggers = Vec::new();
    for view in computed {
        triggers.extend(triggers_on(connection, view)?);
    }

    if !triggers.is_empty() {
        notes.push(format!("left out the views' triggers {}", all_named(triggers)));
    }
    Ok(notes)
}

pub(super) fn of_table(
    connection: &Connection,
    source: &Source,
) -> rusqlite::Result<Option<String>> {
    let mut parts = Vec::new();
    let mut add = |what: &str, names: Vec<String>| {
        if !names.is_empty() {
            parts.push(format!("{what} {}", all_named(names)));
        }
    };
    add("the triggers", triggers_on(connection, &source.name)?);

    if source.is_stored {
        let sql = "SELECT sql FROM sqlite_schema WHERE type = 'table' AND name = ?1";
        let definition = texts(connection, sql, &source.name)?.concat();
        let columns = || source.columns.iter();
        let defaults = columns().filter(|it| it.has_default).map(|it| it.name.clone());
        let generated = columns().filter(|it| it.is_generated).map(|it| it.name.clone());

        add("the indexes", indexes(connection, source)?);
        add("the checks", clauses(&definition, "CHECK", 1));
        add("the defaults of", defaults.collect());
        add("the formulas, but not the values, of the generated columns", generated.collect());
        add("the collations", collations(connection, source)?);
        add("the actions", actions(connection, source)?);
        add("the clauses", conflict_clauses(&definition));
        parts.extend(counter(connection, source, &definition)?);
        parts.extend(rowids(connection, source)?);
    } else {
        parts.push("its definition, so its rows are imported as they are now".to_owned());
    }

    Ok((!parts.is_empty()).then(|| format!("left out {}", parts.join("; "))))
}

fn triggers_on(connection: &Connection, table: &str) -> rusqlite::Result<Vec<String>> {
    let sql = "SELECT name FROM sqlite_schema
        WHERE type = 'trigger' AND tbl_name = ?1 COLLATE NOCASE ORDER BY rowid";
    texts(connection, sql, table)
}

/// Those that are not unique, are partial, or are on an expression.
fn indexes(connection: &Connection, source: &Source) -> rusqlite::Result<Vec<String>> {
    let sql = "SELECT i.name FROM pragma_index_list(?1) i
        WHERE NOT i.\"unique\" OR i.partial
            OR EXISTS (SELECT 1 FROM pragma_index_info(i.name) part WHERE part.name IS NULL)
        ORDER BY i.seq DESC";
    texts(connection, sql, &source.name)
}

/// Those of the columns, and of the unique indexes that are kept.
fn collations(connection: &Connection, source: &Source) -> rusqlite::Result<Vec<String>> {
    let mut found = Vec::new();
    for column in &source.columns {
        let (_, collation, ..) = connection.column_metadata(None, &*source.name, &*column.name)?;
        let collation = collation.map(|name| name.to_string_lossy().to_uppercase());
        found.extend(
            collation
                .filter(|it| it != "BINARY")
                .map(|it| format!("{} {it}", column.name)),
        );
    }

    let sql = "SELECT part.name || ' ' || upper(part.coll)
        FROM pragma_index_list(?1) i, pragma_index_xinfo(i.name) part
        WHERE i.\"unique\" AND part.key AND part.name IS NOT NULL AND upper(part.coll) != 'BINARY'";
    for collation in texts(connection, sql, &source.name)? {
        if !found.contains(&collation) {
            found.push(collation);
        }
    }
    Ok(found)
}

/// `RESTRICT` and `NO ACTION` are what every reference does in FQL.
fn actions(connection: &Connection, source: &Source) -> rusqlite::Result<Vec<String>> {
    let sql = "SELECT \"from\" || ' ON DELETE ' || on_delete FROM pragma_foreign_key_list(?1)
            WHERE seq = 0 AND on_delete NOT IN ('NO ACTION', 'RESTRICT')
        UNION ALL SELECT \"from\" || ' ON UPDATE ' || on_update FROM pragma_foreign_key_list(?1)
            WHERE seq = 0 AND on_update NOT IN ('NO ACTION', 'RESTRICT')";
    texts(connection, sql, &source.name)
}

/// FQL's generated keys go on from the highest one imported, which a counter may be beyond.
fn counter(
    connection: &Connection,
    source: &Source,
    definition: &str,
) -> rusqlite::Result<Option<String>> {
    let key = source.columns.iter().find(|column| column.key_part > 0);
    let Some(key) = key.filter(|_| !clauses(definition, "AUTOINCREMENT", 0).is_empty()) else {
        return Ok(None);
    };

    let sql = format!(
        "SELECT CAST(seq AS INTEGER) FROM sqlite_sequence
        WHERE name = ?1 AND seq > (SELECT coalesce(max({}), 0) FROM {})",
        quote_sql(&key.name),
        quote_sql(&source.name),
    );
    let counter: Option<i64> = connection
        .query_row(&sql, [&source.name], |row| row.get(0))
        .optional()?;
    Ok(counter.map(|counter| {
        format!("the AUTOINCREMENT counter, which is at {counter}, so deleted keys may be given out again")
    }))
}

/// Without a primary key, programs know a row by its rowid. Rows are numbered from 1 in FQL too.
fn rowids(connection: &Connection, source: &Source) -> rusqlite::Result<Option<String>> {
    let has_key = source.columns.iter().any(|column| column.key_part > 0);
    let name = ["rowid", "_rowid_", "oid"]
        .into_iter()
        .find(|it| source.position(it).is_none());
    let Some(name) = name.filter(|_| !has_key && source.rows > 0) else {
        return Ok(None);
    };

    let table = quote_sql(&source.name);
    let sql =
        format!("SELECT (SELECT min({name}) FROM {table}), (SELECT max({name}) FROM {table})");
    let (first, last) = connection.query_row(&sql, [], |row| <(i64, i64)>::try_from(row))?;
    let is_consecutive = first == 1 && usize::try_from(last) == Ok(source.rows);
    Ok((!is_consecutive).then(|| {
        format!("the rowids, which run from {first} to {last}; a view that selects `{name}` imports them")
    }))
}

/// Those that do anything but refuse the write.
fn conflict_clauses(definition: &str) -> Vec<String> {
    let mut found = clauses(definition, "ON", 2);
    found.retain(|it| matches!(&*it.to_uppercase(), "ON CONFLICT REPLACE" | "ON CONFLICT IGNORE"));
    found
}

/// Each place where a statement has `keyword`, with the words or bracketed groups that follow it.
/// SQLite has no pragma for these.
fn clauses(sql: &str, keyword: &str, following: usize) -> Vec<String> {
    let tokens = tokens(sql);
    let starts =
        (0..tokens.len()).filter(|&at| sql[tokens[at].clone()].eq_ignore_ascii_case(keyword));
    let clause = |start: usize| {
        let mut end = start;
        let mut left = following;
        let mut depth = 0;
        while left > 0 && end + 1 < tokens.len() {
            end += 1;
            match &sql[tokens[end].clone()] {
                "(" => depth += 1,
                ")" => depth -= 1,
                _ => {}
            }
            left -= usize::from(depth <= 0);
        }

        sql[tokens[start].start..tokens[end].end]
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
    };

    starts.map(clause).collect()
}

/// Words, quoted texts and single marks, without spaces and comments.
fn tokens(sql: &str) -> Vec<Range<usize>> {
    const ENCLOSED: [(&str, &str); 6] =
        [("--", "\n"), ("/*", "*/"), ("'", "'"), ("\"", "\""), ("`", "`"), ("[", "]")];
    let is_in_word = |c: char| c.is_ascii_alphanumeric() || "_$".contains(c) || !c.is_ascii();

    let mut tokens = Vec::new();
    let mut start = 0;
    while let Some(first) = sql[start..].chars().next() {
        let rest = &sql[start..];
        let length = match ENCLOSED.iter().find(|(open, _)| rest.starts_with(open)) {
            Some((open, close)) => {
                let inside = rest[open.len()..].find(close);
                inside.map_or(rest.len(), |inside| open.len() + inside + close.len())
            }
            None if is_in_word(first) => rest.find(|c| !is_in_word(c)).unwrap_or(rest.len()),
            None => 1,
        };

        if !first.is_ascii_whitespace() && !rest.starts_with("--") && !rest.starts_with("/*") {
            tokens.push(start..start + length);
        }
        start += length;
    }

    tokens
}
