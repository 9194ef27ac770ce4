//! The keys and foreign keys that hold in FQL too, where values are equal only if they are the same.

use rusqlite::{Connection, OptionalExtension, Row};

use super::snapshot::{query, texts};
use super::{Source, all_named};
use crate::read::table::{Constraints, ForeignKey};
use crate::text::quote_sql;

pub(super) fn of(
    connection: &Connection,
    source: &Source,
    with_references: bool,
    notes: &mut Vec<String>,
) -> rusqlite::Result<Constraints> {
    let columns = &source.columns;
    let mut key: Vec<usize> = (0..columns.len()).filter(|&at| columns[at].key_part > 0).collect();
    key.sort_by_key(|&at| columns[at].key_part);

    let mut unique = Vec::new();
    for parts in unique_indexes(connection, source)? {
        if parts != key
            && !unique.contains(&parts)
            && stays_unique(connection, source, &parts, notes)?
        {
            unique.push(parts);
        }
    }

    if !stays_unique(connection, source, &key, notes)? {
        key.clear();
    }

    let mut foreign = Vec::new();
    for reference in foreign_keys(connection, source)? {
        if !with_references || matches_exactly(connection, source, &reference, notes)? {
            foreign.push(reference);
        }
    }
    Ok(Constraints { key, unique, foreign })
}

/// The columns of each unique index that is neither partial nor on an expression.
fn unique_indexes(connection: &Connection, source: &Source) -> rusqlite::Result<Vec<Vec<usize>>> {
    let sql = "SELECT name FROM pragma_index_list(?1)
        WHERE \"unique\" AND NOT partial AND origin != 'pk' ORDER BY seq DESC";
    let mut indexes = Vec::new();
    for index in texts(connection, sql, &source.name)? {
        let sql = "SELECT name FROM pragma_index_info(?1) ORDER BY seqno";
        // An expression has no name.
        let names = query(connection, sql, &index, |row| row.get::<_, Option<String>>(0))?;
        let parts: Option<Vec<usize>> =
            names.iter().map(|name| source.position(name.as_ref()?)).collect();
        indexes.extend(parts);
    }
    Ok(indexes)
}

/// Whether columns are still unique once 1 and '1' are the same text.
fn stays_unique(
    connection: &Connection,
    source: &Source,
    parts: &[usize],
    notes: &mut Vec<String>,
) -> rusqlite::Result<bool> {
    let columns = || parts.iter().map(|&at| &source.columns[at]);
    if !columns().any(|column| column.is_mixed()) {
        return Ok(true);
    }

    let names: Vec<String> = columns().map(|column| quote_sql(&column.name)).collect();
    let present: Vec<String> = names.iter().map(|name| format!("{name} IS NOT NULL")).collect();
    let as_text = |name: &String| {
        format!(
            "CASE typeof({name}) WHEN 'blob' THEN lower(hex({name})) ELSE CAST({name} AS TEXT) END"
        )
    };
    let sql = format!(
        "SELECT 1 FROM {} WHERE {} GROUP BY {} HAVING count(*) > 1",
        quote_sql(&source.name),
        present.join(" AND "),
        names.iter().map(as_text).collect::<Vec<_>>().join(", "),
    );

    let has_repeats = connection.prepare(&sql)?.exists([])?;
    if has_repeats {
        notes.push(format!(
            "the key or unique constraint on {} is left out, since some values differ only in their type",
            all_named(columns().map(|column| &column.name)),
        ));
    }

    Ok(!has_repeats)
}

fn foreign_keys(connection: &Connection, source: &Source) -> rusqlite::Result<Vec<ForeignKey>> {
    let sql = "SELECT seq, \"table\", \"from\", \"to\" FROM pragma_foreign_key_list(?1)
        ORDER BY id DESC, seq";
    let part = |row: &Row<'_>| <(u32, String, String, Option<String>)>::try_from(row);

    let mut foreign: Vec<ForeignKey> = Vec::new();
    for (place, table, from, to) in query(connection, sql, &source.name, part)? {
        if place == 0 {
            foreign.push(ForeignKey { columns: Vec::new(), table, to: Vec::new() });
        }
        if let Some(last) = foreign.last_mut() {
            last.columns.extend(source.position(&from));
            last.to.extend(to);
        }
    }
    Ok(foreign)
}

/// SQLite matches a foreign key by its parent's collation and affinity, so that 'ABC' may refer to
/// 'abc', and '01' to 1. Keeping such a reference would mean changing the values.
fn matches_exactly(
    connection: &Connection,
    source: &Source,
    foreign: &ForeignKey,
    notes: &mut Vec<String>,
) -> rusqlite::Result<bool> {
    let names: Vec<&str> = foreign.columns.iter().map(|&at| &*source.columns[at].name).collect();
    let subject = format!("the foreign key from {} to `{}`", all_named(&names), foreign.table);
    let to = match foreign.to.is_empty() {
        true => {
            let sql = "SELECT name FROM pragma_table_info(?1) WHERE pk > 0 ORDER BY pk";
            texts(connection, sql, &foreign.table)?
        }
        false => foreign.to.clone(),
    };
    if to.len() != names.len() {
        // It is left out later, with all others that name no key.
        return Ok(true);
    }

    let pairs: Vec<Pair> = names.iter().zip(&to).map(|(from, to)| Pair::new(from, to)).collect();
    let all = |condition: fn(&Pair) -> String| {
        pairs.iter().map(condition).collect::<Vec<_>>().join(" AND ")
    };
    let sql = format!(
        "SELECT {same_text}, {shown} FROM {child} c JOIN {parent} p ON {joined}
        WHERE NOT ({identical}) ORDER BY 1 LIMIT 1",
        same_text = all(Pair::same_text),
        shown = pairs.iter().map(Pair::shown).collect::<Vec<_>>().join(" || ', ' || "),
        child = quote_sql(&source.name),
        parent = quote_sql(&foreign.table),
        joined = all(Pair::joined),
        identical = all(Pair::identical),
    );

    // The parent may be missing, or have a collation that only its own program knows. The import
    // then checks the reference like any other.
    let Ok(mut statement) = connection.prepare(&sql) else {
        return Ok(true);
    };

    let read = |row: &Row<'_>| {
        let example = String::from_utf8_lossy(row.get_ref(1)?.as_bytes()?).into_owned();
        Ok((row.get::<_, bool>(0)?, example))
    };

    let Some((is_same_text, example)) = statement.query_row([], read).optional()? else {
        return Ok(true);
    };

    notes.push(match is_same_text {
        true => format!("{subject} matches text with numbers, so its values take the key's type: {example}"),
        false => format!(
            "{subject} is left out, since it holds only through SQLite's collation or affinity: {example}"
        ),
    });

    Ok(is_same_text)
}

/// A referring column and its parent's, as SQL.
struct Pair {
    child: String,
    parent: String,
}

impl Pair {
    fn new(child: &str, parent: &str) -> Pair {
        Pair {
            child: format!("c.{}", quote_sql(child)),
            parent: format!("p.{}", quote_sql(parent)),
        }
    }

    /// As a foreign key compares: the `+` leaves only the parent's affinity.
    fn joined(&self) -> String {
        format!("{} = +{}", self.parent, self.child)
    }

    /// With no affinity and no collation.
    fn identical(&self) -> String {
        format!("+{} = +{} COLLATE BINARY", self.parent, self.child)
    }

    /// Identical, or an integer and the text that spells it.
    fn same_text(&self) -> String {
        let Pair { child, parent } = self;
        format!(
            "({} OR ('real' NOT IN (typeof({parent}), typeof({child}))
            AND CAST({parent} AS TEXT) = CAST({child} AS TEXT) COLLATE BINARY))",
            self.identical()
        )
    }

    fn shown(&self) -> String {
        let short = |column: &str| format!("substr(quote({column}), 1, 60)");
        format!("{} || ' refers to ' || {}", short(&self.child), short(&self.parent))
    }
}
