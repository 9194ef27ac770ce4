//! A random database, in FQL and in SQLite.

use std::collections::BTreeMap;

use fastrand::Rng;
use fql_core::types::{Field, Type};
use fql_core::value::time::DATE_RANGE;
use fql_core::value::{Decimal, Value, write_json};
use fql_engine::{Database, RunOptions};
use rusqlite::types::Value as Sql;

use super::{joined, one_of};
use crate::run_with;

pub const MONEY: Type = Type::Decimal(2);
/// SQLite has no numbers that wide.
pub const WIDE: Type = Type::Decimal(5);
pub const TYPES: [Type; 10] = [
    Type::Int,
    Type::Int,
    Type::Int,
    Type::String,
    Type::String,
    MONEY,
    WIDE,
    Type::Float,
    Type::Date,
    Type::Bool,
];
/// More rows than one chunk holds.
const MANY: usize = 18_000;

#[derive(Clone)]
pub struct Column {
    pub name: String,
    pub ty: Type,
    pub is_optional: bool,
    /// The table whose keys it holds.
    pub target: Option<usize>,
}

pub struct Table {
    pub name: String,
    /// The key parts come first.
    pub columns: Vec<Column>,
    pub key_parts: usize,
    pub rows: BTreeMap<Vec<Value>, Value>,
}

pub struct Sample {
    pub tables: Vec<Table>,
    pub database: Database,
    pub sqlite: rusqlite::Connection,
    pub declarations: String,
}

/// One of about `variety` ordinary values, or with `extremes` sometimes one at an edge.
pub fn value(rng: &mut Rng, ty: &Type, variety: i64, extremes: bool) -> Value {
    const WORDS: [&str; 12] =
        ["", "a", "ab", "b", "B", "a b", "é", "e\u{301}", "日本", "😀", "%_", "it's"];
    let n = rng.i64(-2..variety);
    let is_extreme = extremes && rng.u8(..12) == 0;
    let decimal = |units, scale| Value::Decimal(Decimal { units, scale });
    match ty {
        Type::Int if is_extreme => {
            Value::Int(one_of(rng, &[i64::MIN + 1, i64::MAX, 1 << 31, -(1 << 53), 1 << 62]))
        }
        Type::Int => Value::Int(n),
        &MONEY if is_extreme => decimal(one_of(rng, &[1, -1]) * (10_i128.pow(18) - 1), 2),
        &MONEY => decimal(i128::from(n) * 25, 2),
        &WIDE if is_extreme => decimal(i128::from(n % 9) * 10_i128.pow(29) + 1, 5),
        &WIDE => decimal(i128::from(n) * 50_000, 5),
        Type::Float if is_extreme => Value::Float(one_of(rng, &[-0.0, 5e-324, 1e300, -1e300, 0.1])),
        Type::Float => Value::Float(n as f64 / 4.0),
        Type::Date if is_extreme => {
            Value::Date(one_of(rng, &[*DATE_RANGE.start(), *DATE_RANGE.end(), 0]))
        }
        Type::Date => Value::Date(19_700 + 11 * n as i32),
        Type::Bool => Value::Bool(n % 2 == 0),
        // Bounds keep only the start of a long text.
        _ if is_extreme => {
            Value::string(&("\u{10ffff}".repeat(rng.usize(10..15)) + WORDS[rng.usize(..12)]))
        }
        _ if n < 10 => Value::string(WORDS[(n + 2) as usize]),
        _ => Value::string(&format!("{}{n}", WORDS[n as usize % 12])),
    }
}

pub fn to_sql(value: &Value) -> Sql {
    match value {
        Value::Absent => Sql::Null,
        Value::Bool(truth) => Sql::Integer((*truth).into()),
        Value::Int(number) => Sql::Integer(*number),
        Value::Date(days) => Sql::Integer((*days).into()),
        Value::Decimal(decimal) => Sql::Integer(decimal.units as i64),
        Value::Float(number) => Sql::Real(*number),
        other => Sql::Text(other.to_string()),
    }
}

impl Column {
    pub fn new(name: impl Into<String>, ty: Type, is_optional: bool) -> Column {
        Column { name: name.into(), ty, is_optional, target: None }
    }

    fn declared(&self) -> String {
        let ty = match (self.target, &self.ty) {
            (Some(target), _) => format!("t{target}"),
            (_, &MONEY) => "decimal(18, 2)".into(),
            (_, ty) => ty.source(),
        };
        format!("{}: {ty}{}", self.name, if self.is_optional { "?" } else { "" })
    }
}

impl Sample {
    pub fn new(rng: &mut Rng, may_be_large: bool) -> Sample {
        let database = Database::temporary().unwrap();
        let sqlite = rusqlite::Connection::open_in_memory().unwrap();
        sqlite.execute_batch("pragma case_sensitive_like = on").unwrap();
        let mut sample =
            Sample { tables: Vec::new(), database, sqlite, declarations: String::new() };
        let large = may_be_large.then(|| rng.usize(..40));
        for number in 0..4 {
            sample.declare(rng, number);
            let rows = if large == Some(number) {
                MANY
            } else {
                one_of(rng, &[0, 1, 4, 12, 12, 40, 40, 200])
            };

            let extremes = rng.u8(..4) == 0;
            // Chunks, then patches on them, and then a delta.
            for layer in 0..3 {
                sample.write(
                    rng,
                    number,
                    if layer == 0 { rows } else { rows.min(400) / 8 },
                    rows,
                    extremes,
                );
                if layer < 2 && rng.u8(..5) > 0 {
                    sample.database.checkpoint().unwrap();
                }
            }

            sample.mirror(number);
        }

        sample
    }

    fn declare(&mut self, rng: &mut Rng, number: usize) {
        let targets: Vec<usize> = (0..number)
            .filter(|&at| self.tables[at].key_parts == 1 && !self.tables[at].rows.is_empty())
            .collect();
        let column = |rng: &mut Rng, name: String, types: &[Type], is_optional: bool| {
            let target = rng.choice(&targets).copied().filter(|_| rng.u8(..3) == 0);
            let ty = target.map_or(one_of(rng, types), |at| self.tables[at].columns[0].ty.clone());
            Column { target, ..Column::new(name, ty, is_optional) }
        };

        let key_parts = one_of(rng, &[1, 1, 2]);
        let key_types = [Type::Int, Type::Int, Type::Int, Type::String, Type::Date];
        let mut columns: Vec<Column> = (0..key_parts)
            .map(|part| column(rng, format!("k{part}"), &key_types, false))
            .collect();
        columns.push(Column::new("n", Type::Int, false));
        for attribute in 0..rng.usize(2..6) {
            let is_optional = rng.u8(..3) == 0;
            columns.push(column(rng, format!("a{attribute}"), &TYPES, is_optional));
        }

        let name = format!("t{number}");
        let (key, rest) = columns.split_at(key_parts);
        let mut text = format!(
            "relation {name}({}) -> {{{}}};\n",
            joined(key, Column::declared),
            joined(rest, Column::declared)
        );
        for index in 0..rng.usize(..3) {
            let filter = one_of(rng, &["", "", " |> filter(.n > 2)"]);
            let keys = joined(rng.choose_multiple(rest, 1 + index), |it| format!(".{}", it.name));
            text += &format!("index {name}_{index} = {name}{filter} |> group({keys});\n");
        }

        self.run(&text, Vec::new());
        self.declarations += &text;
        self.tables
            .push(Table { name, columns, key_parts, rows: BTreeMap::new() });
    }

    /// Writes this many rows, and deletes some. No later table refers to them yet.
    fn write(&mut self, rng: &mut Rng, number: usize, count: usize, size: usize, extremes: bool) {
        let (earlier, [table]) = self.tables.split_at_mut(number) else {
            unreachable!()
        };

        let keys: Vec<Vec<&Vec<Value>>> =
            earlier.iter().map(|it| it.rows.keys().collect()).collect();
        let spread = one_of(rng, &[1, 3]) * size as i64 + 1;
        let varieties: Vec<i64> = (0..table.columns.len())
            .map(|at| {
                if at < table.key_parts {
                    spread
                } else {
                    one_of(rng, &[3, 10, 10, spread])
                }
            })
            .collect();
        let mut cell = |(column, variety): (&Column, &i64)| match column.target {
            _ if column.is_optional && rng.u8(..4) == 0 => Value::Absent,
            Some(target) => one_of(rng, &keys[target])[0].clone(),
            None => value(rng, &column.ty, *variety, extremes),
        };
        let rows: Vec<Value> = (0..count)
            .map(|_| Value::tuple(table.columns.iter().zip(&varieties).map(&mut cell)))
            .collect();
        table.rows.extend(
            rows.iter()
                .map(|row| (row.fields()[..table.key_parts].to_vec(), row.clone())),
        );
        let gone = rng.choose_multiple(table.rows.keys().cloned(), count.min(50) / 4);
        for key in gone.iter() {
            drop(table.rows.remove(key));
        }

        let field = |it: &Column| Field::new(&it.name, it.ty.optional_if(it.is_optional));
        let ty = Type::list(Type::tuple(table.columns.iter().map(field).collect()));
        let mut json = String::new();
        write_json(&mut json, &Value::list(rows), &ty);
        let mut text = format!("param rows: {}; upsert({}, $rows);", ty.source(), table.name);
        for key in gone {
            let parts = joined(key.iter().zip(&table.columns), |(part, column)| {
                fql_core::value::to_literal(part, &column.ty)
            });
            text += &format!("delete({}({parts}));", table.name);
        }

        self.run(&text, vec![("rows".into(), json.into())]);
    }

    fn run(&self, text: &str, params: Vec<(fql_core::types::Name, fql_engine::Argument)>) {
        let ran = run_with(&self.database, text, RunOptions { params, ..Default::default() });
        ran.error.inspect(|error| panic!("{error}"));
    }

    /// In SQL, `ord` holds the order that every collection has in FQL.
    fn mirror(&self, number: usize) {
        let Table { name, columns, rows, .. } = &self.tables[number];
        let names = joined(columns, |it| it.name.clone());
        let create =
            format!("create table {name} (ord, {names}); create index {name}_key on {name} (k0)");
        self.sqlite.execute_batch(&create).unwrap();
        let insert = format!("insert into {name} values (?, {})", joined(columns, |_| "?".into()));
        let mut insert = self.sqlite.prepare(&insert).unwrap();
        for (row, position) in rows.values().zip(0..) {
            let cells = [Sql::Integer(position)]
                .into_iter()
                .chain(row.fields().iter().map(to_sql));
            insert.execute(rusqlite::params_from_iter(cells)).unwrap();
        }
    }
}
