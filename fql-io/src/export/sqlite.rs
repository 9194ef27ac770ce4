//! Tables as a SQLite file, with their keys and the foreign keys that hold in the result.

use std::path::Path;

use foldhash::HashSet;
use fql_core::types::{self, MAX_DIGITS, ScalarType, Type};
use fql_core::value::Value;
use fql_read::quote_sql;
use rusqlite::types::Value as Sql;
use rusqlite::{Connection, OpenFlags, params_from_iter};

use super::notes::{Change, Tally};
use super::text::text_of;
use super::{FLOAT_DIGITS, Failure, Names, Table, survives_as_float};

/// The most that SQLite allows as it is usually built.
const MOST_COLUMNS: usize = 2000;

/// A table with its names in SQL.
struct Named<'a> {
    table: &'a Table,
    name: String,
    columns: Vec<String>,
}

pub(super) fn write(
    tables: &[Table],
    stem: &str,
    path: &Path,
    notes: &mut Vec<String>,
) -> Result<(), Failure> {
    let connection = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
    // The file is a draft, which is synced and renamed afterwards.
    connection.execute_batch(
        "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA foreign_keys = OFF; BEGIN",
    )?;
    let mut give = |names: &mut Names, wanted: &str, is_table: bool| {
        let is_reserved = is_table && wanted.to_ascii_lowercase().starts_with("sqlite_");
        let allowed =
            format!("{}{}", if is_reserved { "_" } else { "" }, wanted.replace('\0', "_"));
        let name = names.give(&allowed, || allowed.clone());
        notes.extend((name != wanted).then(|| format!("`{wanted}` is called `{name}` in SQL")));
        quote_sql(&name)
    };

    let mut names = Names::default();
    let mut all = Vec::new();
    for table in tables {
        if table.columns.len() > MOST_COLUMNS {
            let name = table.name("the result");
            let width = table.columns.len();
            return Err(Failure::Cause(format!(
                "{name} has {width} columns, and a SQLite table holds {MOST_COLUMNS}; CSV and Parquet hold any number"
            )));
        }

        let mut own = Names::default();
        let columns = table
            .columns
            .iter()
            .map(|column| give(&mut own, &column.name, false))
            .collect();
        all.push(Named { table, name: give(&mut names, &table.name(stem), true), columns });
    }

    for named in &all {
        named.write(&connection, &all, notes)?;
    }

    connection.execute_batch("COMMIT")?;
    Ok(connection.close().map_err(|(_, error)| error)?)
}

impl Named<'_> {
    fn write(
        &self,
        connection: &Connection,
        all: &[Named<'_>],
        notes: &mut Vec<String>,
    ) -> Result<(), Failure> {
        let mut parts = self.column_definitions(notes)?;
        match self.key() {
            Some(key) => parts.push(format!("PRIMARY KEY ({})", self.list(&key))),
            None if self.table.columns.iter().any(|column| column.is_key) => {
                notes
                    .push(format!("{} has no primary key, since its key may be absent", self.name));
            }
            None => {}
        }

        parts.extend(self.foreign_keys(all, notes)?);
        connection
            .execute(&format!("CREATE TABLE {} (\n  {}\n)", self.name, parts.join(",\n  ")), [])?;

        let columns = &self.table.columns;
        let marks = vec!["?"; columns.len()].join(", ");
        let mut insert =
            connection.prepare(&format!("INSERT INTO {} VALUES ({marks})", self.name))?;
        let mut tally = Tally::new(self.table);
        for rows in self.table.batches() {
            for row in &rows? {
                let values = columns.iter().enumerate().map(|(at, column)| {
                    let value = column.value(row);
                    if matches!(value, Value::String(text) if text.contains('\0')) {
                        tally.add(at, Change::ZeroByteInText, value);
                    }
                    sql_value(value, &column.ty)
                });
                insert.execute(params_from_iter(values))?;
            }
        }

        tally.report(notes);
        Ok(())
    }

    fn column_definitions(&self, notes: &mut Vec<String>) -> Result<Vec<String>, Failure> {
        let table = self.table;
        // SQLite makes floats of exact numbers, unless their column is one of text.
        let mut too_long: Vec<Option<Value>> = vec![None; table.columns.len()];
        let is_exact = |ty: &Type| matches!(ty.bare(), Type::Decimal(_) | Type::Duration);
        if table.columns.iter().any(|column| is_exact(&column.ty)) {
            table.for_each_row(|row| {
                for (column, first) in table.columns.iter().zip(&mut too_long) {
                    if is_exact(&column.ty) && !survives_as_float(column.value(row)) {
                        first.get_or_insert_with(|| column.value(row).clone());
                    }
                }
                Ok(())
            })?;
        }

        let mut definitions = Vec::new();
        for (at, column) in table.columns.iter().enumerate() {
            if let Some(example) = &too_long[at] {
                notes.push(format!(
                    "{} is written as text, to keep all digits of numbers such as {example}; SQL compares it as text unless it is cast",
                    table.column_name(at)
                ));
            }
            let ty = sql_type(&column.ty, too_long[at].is_some());
            let required = if column.ty.is_optional() { "" } else { " NOT NULL" };
            definitions.push(format!("{} {ty}{required}", self.columns[at]));
        }

        Ok(definitions)
    }

    /// Those whose target is in the result, and has all the keys that they refer to.
    fn foreign_keys(
        &self,
        all: &[Named<'_>],
        notes: &mut Vec<String>,
    ) -> Result<Vec<String>, Failure> {
        let mut clauses = Vec::new();
        for (target, from) in self.references() {
            let keyed_like = |it: &&Named<'_>| {
                it.table
                    .ty()
                    .as_relation()
                    .is_some_and(|it| it.keyed_like.as_ref() == Some(&target))
            };
            let others = || all.iter().filter(keyed_like);
            let Some(other) = others()
                .find(|it| it.table.path == target)
                .or_else(|| others().next())
            else {
                continue;
            };

            let is_own_key = std::ptr::eq(other, self) && self.key().as_ref() == Some(&from);
            let Some(key) = other.key().filter(|key| key.len() == from.len() && !is_own_key) else {
                continue;
            };

            let columns = self.list(&from);
            let target = &other.name;
            if self.values(&from)?.is_subset(&other.values(&key)?) {
                let key = other.list(&key);
                clauses.push(format!("FOREIGN KEY ({columns}) REFERENCES {target} ({key})"));
            } else {
                notes.push(format!(
                    "the foreign key from {columns} of {} is left out, since {target} lacks some of its rows",
                    self.name
                ));
            }
        }

        Ok(clauses)
    }

    fn key(&self) -> Option<Vec<usize>> {
        let columns = &self.table.columns;
        let key: Vec<usize> = (0..columns.len()).filter(|&at| columns[at].is_key).collect();
        (!key.is_empty() && key.iter().all(|&at| !columns[at].ty.is_optional())).then_some(key)
    }

    fn list(&self, columns: &[usize]) -> String {
        columns
            .iter()
            .map(|&at| &*self.columns[at])
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// The stored relations that some columns refer to.
    fn references(&self) -> Vec<(types::Path, Vec<usize>)> {
        let columns = &self.table.columns;
        let domains =
            columns
                .iter()
                .enumerate()
                .filter_map(|(at, column)| match column.ty.present() {
                    Type::Domain(domain) => Some((domain.target.clone(), vec![at])),
                    _ => None,
                });

        let mut found: Vec<_> = domains.collect();
        if let Type::Tuple(row) = self.table.ty().row() {
            found.extend(row.references.iter().filter_map(|reference| {
                let parts = reference
                    .attributes
                    .iter()
                    .map(|name| columns.iter().position(|it| it.name == *name));
                Some((reference.target.clone(), parts.collect::<Option<_>>()?))
            }));
        }

        found
    }

    /// The different values of some columns, where none is absent.
    fn values(&self, columns: &[usize]) -> Result<HashSet<Value>, Failure> {
        let mut values = HashSet::default();
        self.table.for_each_row(|row| {
            let parts = || columns.iter().map(|&at| self.table.columns[at].value(row));
            if !parts().any(Value::is_absent) {
                values.insert(match columns {
                    [only] => self.table.columns[*only].value(row).clone(),
                    _ => Value::tuple(parts().cloned()),
                });
            }
            Ok(())
        })?;
        Ok(values)
    }
}

fn sql_type(ty: &Type, is_text: bool) -> String {
    let Some(scalar) = ty.bare().scalar() else {
        let is_always_null = *ty.bare() == Type::Nothing;
        return if is_always_null { "TEXT" } else { "JSON_TEXT" }.into();
    };

    match scalar {
        ScalarType::Decimal(scale) if is_text => format!("DECIMAL_TEXT({MAX_DIGITS}, {scale})"),
        ScalarType::Decimal(scale) => {
            format!("DECIMAL({}, {scale})", FLOAT_DIGITS.max(scale.into()))
        }
        ScalarType::Duration if is_text => "DURATION_TEXT".into(),
        ScalarType::Duration => "DURATION".into(),
        ScalarType::Bool => "BOOLEAN".into(),
        ScalarType::Int => "INTEGER".into(),
        ScalarType::Float => "REAL".into(),
        ScalarType::Date => "DATE".into(),
        ScalarType::Timestamp => "TIMESTAMP".into(),
        ScalarType::String => "TEXT".into(),
    }
}

fn sql_value(value: &Value, ty: &Type) -> Sql {
    match *value {
        Value::Absent => Sql::Null,
        Value::Bool(truth) => Sql::Integer(truth.into()),
        Value::Int(number) => Sql::Integer(number),
        Value::Float(number) => Sql::Real(number),
        // As SQLite's own functions write them, so that they compare with those.
        Value::Timestamp(_) => Sql::Text(value.to_string().replace('T', " ")),
        _ => Sql::Text(text_of(value, ty).into_owned()),
    }
}
