//! SQLite files, with their keys, unique constraints and foreign keys. Whatever else they hold is
//! named in a note.

mod column;
mod constraints;
mod omissions;
mod rows;
mod snapshot;

use std::rc::Rc;
use std::sync::Arc;

use fql_core::fault::{Code, Fault};
use fql_source::Error;
use rusqlite::Connection;

use self::column::Column;
use self::rows::{Reader, SqliteRows};
use self::snapshot::{Snapshot, failure, query, texts};
use super::input::Input;
use super::table::{Table, headings};
use crate::text::quote_sql;

/// A table or a view, with what one pass over its rows has shown.
struct Source {
    name: String,
    /// What messages call it.
    shown: Arc<str>,
    /// Whether it is neither a view nor a virtual table.
    is_stored: bool,
    columns: Vec<Column>,
    rows: usize,
}

pub(super) fn open(input: Input) -> Result<Vec<Table>, Error> {
    let snapshot = Snapshot::open(&input)?;
    let connection = snapshot.lock();
    let failed = |error| failure(&input.name, error);

    let stored = names_of(&connection, "table").map_err(failed)?;
    let views = names_of(&connection, "view").map_err(failed)?;
    let virtuals = names_of(&connection, "virtual").map_err(failed)?;
    let shadows = names_of(&connection, "shadow").map_err(failed)?;
    let all = [&stored, &views, &virtuals, &shadows];
    let names: Vec<&str> = all.into_iter().flatten().map(String::as_str).collect();

    let chosen = match super::chosen(&input, &names)? {
        Some(chosen) => chosen,
        None => {
            let computed = [views.as_slice(), &virtuals].concat();
            let notes = omissions::of_file(&connection, &computed, &shadows).map_err(failed)?;
            for note in notes.iter() {
                input.context.note(&input.name, note);
            }
            (0..stored.len()).collect()
        }
    };

    if chosen.is_empty() {
        return Err(Fault::new(Code::Data, format!("{} has no tables", input.name)).into());
    }

    let reader = Rc::new(Reader::new(snapshot.clone(), input));
    let mut tables = Vec::new();
    for at in chosen {
        let shown: Arc<str> = format!("{}, table {}", reader.input.name, names[at]).into();
        let source = Source::inspect(&connection, names[at], shown.clone(), at < stored.len());
        let table = source.and_then(|source| table(&connection, &reader, source));
        tables.push(table.map_err(|error| failure(&shown, error))?);
    }

    Ok(tables)
}

fn names_of(connection: &Connection, kind: &str) -> rusqlite::Result<Vec<String>> {
    let sql = "SELECT s.name FROM sqlite_schema s JOIN pragma_table_list t ON t.name = s.name
        WHERE s.type IN ('table', 'view') AND t.type = ?1 AND substr(s.name, 1, 7) != 'sqlite_'
        ORDER BY s.rowid";
    texts(connection, sql, kind)
}

fn table(connection: &Connection, reader: &Rc<Reader>, source: Source) -> rusqlite::Result<Table> {
    let context = &reader.input.context;
    let mut notes: Vec<String> = source.columns.iter().flat_map(Column::notes).collect();
    let with_references = !context.options.no_references;
    let constraints = constraints::of(connection, &source, with_references, &mut notes)?;
    notes.extend(omissions::of_table(connection, &source)?);
    for note in notes.iter() {
        context.note(&source.shown, note);
    }

    let mut names = headings(source.columns.iter().map(|it| it.name.clone()).collect(), |it| it);
    for (heading, column) in names.iter_mut().zip(&source.columns) {
        heading.declared = column.ty();
    }

    let source = Arc::new(source);
    let rows = SqliteRows { reader: reader.clone(), source: source.clone() };
    let mut table = Table::new(source.shown.clone(), names, context, rows);
    table.own_name = Some(source.name.clone());
    table.constraints = constraints;
    Ok(table)
}

impl Source {
    fn inspect(
        connection: &Connection,
        name: &str,
        shown: Arc<str>,
        is_stored: bool,
    ) -> rusqlite::Result<Source> {
        let columns = query(connection, Column::QUERY, name, Column::of)?;
        let mut source = Source { name: name.to_owned(), shown, is_stored, columns, rows: 0 };

        let mut statement = connection.prepare(&source.select())?;
        let mut rows = statement.query([])?;
        while let Some(row) = rows.next()? {
            source.rows += 1;
            for (at, column) in source.columns.iter_mut().enumerate() {
                column.see(row.get_ref(at)?, source.rows);
            }
        }
        Ok(source)
    }

    /// All rows, in the table's own order rather than that of some index.
    fn select(&self) -> String {
        let names: Vec<String> = self.columns.iter().map(|it| quote_sql(&it.name)).collect();
        let order = if self.is_stored { " NOT INDEXED" } else { "" };
        format!("SELECT {} FROM {}{order}", names.join(", "), quote_sql(&self.name))
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.columns
            .iter()
            .position(|column| column.name.eq_ignore_ascii_case(name))
    }
}

/// Every one of the names, however many there are.
fn all_named<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> String {
    let quoted = names.into_iter().map(|name| format!("`{}`", name.as_ref()));
    quoted.collect::<Vec<_>>().join(", ")
}
