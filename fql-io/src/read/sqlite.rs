//! SQLite files, with their keys, unique constraints and foreign keys.

use std::rc::Rc;
use std::sync::{Arc, mpsc};

use fql_core::fault::{Code, Fault};
use fql_core::types::{MAX_DIGITS, Type};
use fql_engine::Error;
use fql_engine::import::listed;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags, Row};
use serde_json::value::RawValue;

use super::grid::{Grid, Kind};
use super::input::{Input, unreadable};
use super::table::{Chunk, Constraints, ForeignKey, Piece, Pieces, Rows, Table, headings};
use crate::text::nested::kind_of;
use crate::text::{Hex, quote_sql};

struct Sqlite {
    input: Rc<Input>,
    reading: Arc<Reading>,
}

struct Reading {
    name: Arc<str>,
    table: String,
    columns: Vec<Column>,
}

struct Column {
    name: String,
    /// In capitals.
    declared: String,
    /// Its place in the primary key, from 1.
    key_part: u32,
}

fn connect(input: &Input) -> Result<Connection, Fault> {
    let failed = |error| unreadable(&input.name, error);
    // A relative name that starts with `file:` would be taken for a URI.
    let path = std::path::absolute(&input.path).map_err(|error| unreadable(&input.name, error))?;
    let connection =
        Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY).map_err(failed)?;
    connection.pragma_update(None, "trusted_schema", false).map_err(failed)?;
    Ok(connection)
}

fn query<T>(
    connection: &Connection,
    sql: &str,
    argument: &str,
    read: impl FnMut(&Row<'_>) -> rusqlite::Result<T>,
) -> rusqlite::Result<Vec<T>> {
    connection.prepare(sql)?.query_map([argument], read)?.collect()
}

pub(super) fn open(input: Input) -> Result<Vec<Table>, Error> {
    let (connection, input) = (connect(&input)?, Rc::new(input));
    let failed = |error| unreadable(&input.name, error);
    let of_type = |kind| {
        let sql = "SELECT s.name FROM sqlite_schema s JOIN pragma_table_list t ON t.name = s.name
            WHERE s.type IN ('table', 'view') AND t.type = ?1 AND substr(s.name, 1, 7) != 'sqlite_'
            ORDER BY s.rowid";
        query(&connection, sql, kind, |row| row.get::<_, String>(0)).map_err(failed)
    };
    let (stored, computed) = (of_type("table")?, [of_type("view")?, of_type("virtual")?].concat());
    let names: Vec<&str> = stored.iter().chain(&computed).map(String::as_str).collect();
    let chosen = super::chosen(&input, &names)?.unwrap_or_else(|| {
        if !computed.is_empty() {
            let left = listed(&names[stored.len()..]);
            let note =
                format!("left out the views and virtual tables {left}; `--table` names them");
            input.context.note(&input.name, note);
        }
        (0..stored.len()).collect()
    });
    if chosen.is_empty() {
        return Err(Fault::new(Code::Data, format!("{} has no tables", input.name)).into());
    }
    let tables = chosen.into_iter().map(|at| table(&connection, &input, names[at]));
    Ok(tables.collect::<Result<_, _>>().map_err(failed)?)
}

fn table(connection: &Connection, input: &Rc<Input>, name: &str) -> rusqlite::Result<Table> {
    let sql = "SELECT name, upper(type), pk FROM pragma_table_xinfo(?1) WHERE hidden != 1";
    let column = |row: &Row<'_>| {
        Ok(Column { name: row.get(0)?, declared: row.get(1)?, key_part: row.get(2)? })
    };
    let columns = query(connection, sql, name, column)?;
    let mut names = headings(columns.iter().map(|it| it.name.clone()).collect(), |name| name);
    names.iter_mut().zip(&columns).for_each(|(name, column)| name.declared = column.ty());
    let constraints = constraints(connection, name, &columns)?;
    let shown: Arc<str> = format!("{}, table {name}", input.name).into();
    let reading = Arc::new(Reading { name: shown.clone(), table: name.to_owned(), columns });
    let mut table =
        Table::new(shown, names, &input.context, Sqlite { input: input.clone(), reading });
    (table.own_name, table.constraints) = (Some(name.to_owned()), constraints);
    Ok(table)
}

fn constraints(
    connection: &Connection,
    table: &str,
    columns: &[Column],
) -> rusqlite::Result<Constraints> {
    let position = |name: &str| columns.iter().position(|it| it.name.eq_ignore_ascii_case(name));
    let mut key: Vec<usize> = (0..columns.len()).filter(|&at| columns[at].key_part > 0).collect();
    key.sort_by_key(|&at| columns[at].key_part);

    let sql = "SELECT name FROM pragma_index_list(?1)
        WHERE \"unique\" AND NOT partial AND origin != 'pk' ORDER BY seq DESC";
    let mut unique = Vec::new();
    for index in query(connection, sql, table, |row| row.get::<_, String>(0))? {
        let sql = "SELECT name FROM pragma_index_info(?1) ORDER BY seqno";
        let parts = query(connection, sql, &index, |row| row.get::<_, Option<String>>(0))?;
        // An expression has no name.
        let parts: Option<Vec<usize>> = parts.iter().map(|part| position(part.as_ref()?)).collect();
        unique.extend(parts.filter(|parts| *parts != key && !unique.contains(parts)));
    }

    let sql = "SELECT seq, \"table\", \"from\", \"to\" FROM pragma_foreign_key_list(?1) ORDER BY id DESC, seq";
    let mut foreign: Vec<ForeignKey> = Vec::new();
    let part = |row: &Row<'_>| <(u32, String, String, Option<String>)>::try_from(row);
    for (place, table, from, to) in query(connection, sql, table, part)? {
        if place == 0 {
            foreign.push(ForeignKey { columns: Vec::new(), table, to: Vec::new() });
        }
        if let Some(last) = foreign.last_mut() {
            last.columns.extend(position(&from));
            last.to.extend(to);
        }
    }
    Ok(Constraints { key, unique, foreign })
}

impl Column {
    /// SQLite takes any words as a type, and goes by their parts.
    fn ty(&self) -> Option<Type> {
        let has = |words: &[&str]| words.iter().any(|word| self.declared.contains(word));
        Some(match () {
            () if has(&["JSON"]) => return None,
            () if has(&["DURATION"]) => Type::Duration,
            () if has(&["DEC", "NUMERIC", "MONEY"]) => {
                let scale = self.declared.split([',', ')']).nth(1)?.trim().parse().ok();
                Type::Decimal(scale.filter(|scale| *scale <= MAX_DIGITS)?)
            }
            () if has(&["BOOL"]) => Type::Bool,
            () if has(&["DATETIME", "TIMESTAMP"]) => Type::Timestamp,
            () if has(&["DATE"]) => Type::Date,
            () if has(&["INT"]) => Type::Int,
            () if has(&["CHAR", "CLOB", "TEXT"]) => Type::String,
            () if has(&["REAL", "FLOA", "DOUB"]) => Type::Float,
            () => return None,
        })
    }

    /// What a value that is stored as text may be.
    fn kind_of_text(&self) -> Kind {
        match self.ty() {
            _ if self.declared.contains("JSON") => Kind::Json,
            Some(Type::String) | None => Kind::Text,
            _ => Kind::Plain,
        }
    }
}

impl Rows for Sqlite {
    fn pieces(&self) -> Result<Pieces<'_>, Error> {
        const GRIDS_AHEAD: usize = 2;
        let (connection, reading) = (connect(&self.input)?, self.reading.clone());
        let (sender, receiver) = mpsc::sync_channel(GRIDS_AHEAD);
        // A query borrows its connection, so the two live on a thread that ends with the reading.
        let thread = std::thread::spawn(move || {
            let send = |piece| sender.send(piece).is_ok();
            if let Err(error) = reading.run(&connection, &send) {
                send(Piece::ready(1.0, Err(unreadable(&reading.name, error).into())));
            }
        });
        let mut thread = Some(thread);
        Ok(Box::new(std::iter::from_fn(move || {
            let piece = receiver.recv().ok();
            // Rows that end through a panic must not pass for all rows.
            if let Some(Err(panic)) = thread.take_if(|_| piece.is_none()).map(|it| it.join()) {
                std::panic::resume_unwind(panic);
            }
            piece
        })))
    }
}

impl Reading {
    fn run(&self, connection: &Connection, send: &dyn Fn(Piece) -> bool) -> rusqlite::Result<()> {
        let table = quote_sql(&self.table);
        let count: f64 =
            connection.query_row(&format!("SELECT count(*) FROM {table}"), [], |it| it.get(0))?;
        let names: Vec<String> =
            self.columns.iter().map(|column| quote_sql(&column.name)).collect();
        let mut statement =
            connection.prepare(&format!("SELECT {} FROM {table}", names.join(", ")))?;
        let kinds: Vec<Kind> = self.columns.iter().map(Column::kind_of_text).collect();
        let empty = || Grid::new(self.name.clone(), names.len());
        let (mut rows, mut grid, mut number) = (statement.query([])?, empty(), 0);
        while let Some(row) = rows.next()? {
            number += 1;
            grid.start_row(number);
            for (at, &kind) in kinds.iter().enumerate() {
                if push(&mut grid, row.get_ref(at)?, kind).is_none() {
                    let (name, column) = (&self.name, &self.columns[at].name);
                    let message = format!(
                        "{name}, row {number}, column `{column}`: the text is not valid UTF-8"
                    );
                    send(Piece::ready(1.0, Err(Fault::new(Code::Data, message).into())));
                    return Ok(());
                }
            }
            if grid.is_full() {
                let full = Chunk::Cells(std::mem::replace(&mut grid, empty()));
                if !send(Piece::ready(number as f64 / count, Ok(full))) {
                    return Ok(());
                }
            }
        }
        send(Piece::ready(1.0, Ok(Chunk::Cells(grid))));
        Ok(())
    }
}

fn push(grid: &mut Grid, value: ValueRef<'_>, kind: Kind) -> Option<()> {
    match value {
        ValueRef::Null => grid.push(Kind::Absent, ""),
        ValueRef::Integer(number) => grid.push(Kind::Number, number),
        ValueRef::Real(number) => grid.push_float(number),
        ValueRef::Blob(bytes) => grid.push(Kind::Text, Hex(bytes)),
        ValueRef::Text(bytes) => {
            let text = str::from_utf8(bytes).ok()?;
            match (kind == Kind::Json).then(|| serde_json::from_str::<&RawValue>(text)) {
                None => grid.push(kind, text),
                Some(Ok(json)) => grid.push(kind_of(json.get()), json),
                Some(Err(_)) => grid.push(Kind::Text, text),
            }
        }
    }
    Some(())
}
