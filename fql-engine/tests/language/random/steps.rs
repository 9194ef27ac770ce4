//! Random pipelines. In SQL, each step selects the columns and `ord`, which holds the rows' order.

use fql_core::types::Type;

use super::data::{Column, MONEY, WIDE};
use super::expressions::{Generator, NO_SQL, Text, filled, plain};
use super::{joined, one_of};

#[derive(Clone)]
pub struct Query {
    pub text: Text,
    pub columns: Vec<Column>,
    /// At most how many rows it has.
    pub rows: usize,
}

type Named = Vec<(Text, Column)>;

fn numbered(order: &str) -> String {
    format!("row_number() over (order by {order}) as ord")
}

fn names(columns: &[Column]) -> String {
    joined(columns, |it| it.name.clone())
}

fn ascending(columns: &[Column]) -> String {
    joined(columns, |it| format!("{} nulls last", it.name))
}

/// The values as an operator's arguments, and as what SQL selects.
fn arguments(row: &str, values: &Named) -> (Text, Vec<Column>) {
    let fql = joined(values, |(text, column)| format!("{}: {row} => {}", column.name, text.fql));
    let sql = joined(values, |(text, column)| format!("{} as {}", text.sql, column.name));
    (Text { fql, sql }, values.iter().map(|(_, column)| column.clone()).collect())
}

impl Query {
    /// The query with a step, in whose texts `$0` is this query, and `$1` on are the parts.
    fn then(&self, row: &str, fql: &str, sql: &str, parts: &[&Text]) -> Query {
        let source = filled("$0", &format!("($0) {row}"), &[&self.text]);
        let parts = Vec::from_iter([&source].into_iter().chain(parts.iter().copied()));
        Query { text: filled(fql, sql, &parts), ..self.clone() }
    }

    fn with(self, columns: Vec<Column>) -> Query {
        Query { columns, ..self }
    }

    /// A list of tuples, whose attributes are in the order of the columns.
    pub fn listed(&self) -> Query {
        let fql = format!("$0 |> select({})", joined(&self.columns, |it| format!(".{}", it.name)));
        let columns = joined(&self.columns, |it| plain(it.name.clone(), &it.ty).sql);
        self.then("result", &fql, &format!("select {columns} from $0 order by ord"), &[])
    }
}

impl Generator<'_> {
    /// Makes something that is evaluated for each row of a query.
    pub fn within<T>(&mut self, row: &str, query: &Query, make: impl FnOnce(&mut Self) -> T) -> T {
        let budget = self.budget;
        self.scope.push((row.to_owned(), query.columns.clone()));
        self.budget /= query.rows.max(1);
        let made = make(self);
        self.scope.pop();
        self.budget = budget;
        made
    }

    fn table(&mut self) -> Option<Query> {
        let fitting = Vec::from_iter(self.tables.iter().filter(|it| it.rows.len() < self.budget));
        let table = *self.rng.choice(&fitting)?;
        let text = Text { fql: table.name.clone(), sql: format!("select * from {}", table.name) };
        Some(Query { text, columns: table.columns.clone(), rows: table.rows.len() })
    }

    pub fn query(&mut self, steps: usize, depth: usize) -> Option<Query> {
        let table = self.table()?;
        Some((0..steps).fold(table, |query, _| self.step(&query, depth).unwrap_or(query)))
    }

    /// A query that most often has the rows which equal a value from outside.
    pub fn subquery(&mut self, depth: usize) -> Option<Query> {
        let steps = one_of(self.rng, &[0, 0, 0, 1]);
        let mut query = self.query(steps, depth)?;
        for _ in 0..one_of(self.rng, &[0, 1, 1, 1, 2]) {
            let row = self.name('x');
            let column = one_of(self.rng, &query.columns);
            let outer = self.attribute(Some(&column.ty)).map(|(text, _)| text);
            let outer = outer.unwrap_or_else(|| self.expression(&column.ty, 1));
            let own = plain(format!("{row}.{}", column.name), &column.ty);
            query = self.filtered(&query, &row, &filled("$0 == $1", "$0 is $1", &[&own, &outer]));
        }
        Some(if self.rng.u8(..3) == 0 {
            self.step(&query, depth).unwrap_or(query)
        } else {
            query
        })
    }

    fn filtered(&mut self, query: &Query, row: &str, condition: &Text) -> Query {
        query.then(
            row,
            &format!("$0 |> filter({row} => $1)"),
            "select * from $0 where $1",
            &[condition],
        )
    }

    fn values(&mut self, most: usize, depth: usize) -> Named {
        let value = |_| {
            let (text, column) = self.any(depth);
            (text, Column { name: self.name('c'), ..column })
        };
        (0..most).map(value).collect()
    }

    fn some_values(&mut self, row: &str, query: &Query, most: usize, depth: usize) -> Named {
        let count = self.rng.usize(1..=most);
        self.within(row, query, |it| it.values(count, depth))
    }

    fn step(&mut self, query: &Query, depth: usize) -> Option<Query> {
        let row = &self.name('x');
        Some(match self.rng.u8(..20) {
            0..5 => {
                let condition = self.within(row, query, |it| it.expression(&Type::Bool, depth + 1));
                self.filtered(query, row, &condition)
            }
            5 | 6 => {
                let (values, added) = arguments(row, &self.some_values(row, query, 2, depth));
                let extended =
                    query.then(row, "$0 |> extend($1)", "select *, $1 from $0", &[&values]);
                extended.with([query.columns.clone(), added].concat())
            }
            7 => {
                let (values, columns) = arguments(row, &self.some_values(row, query, 4, depth));
                query
                    .then(row, "$0 |> select($1)", "select ord, $1 from $0", &[&values])
                    .with(columns)
            }
            8 | 9 => self.sorted(query, row, depth).0,
            10 | 11 => {
                let query = if self.rng.bool() {
                    self.sorted(query, row, depth).0
                } else {
                    query.clone()
                };
                let count = one_of(self.rng, &[0, 1, 2, 3, 7, 30, 9000]);
                let (step, limit) =
                    one_of(self.rng, &[("take", ""), ("take", ""), ("skip", "-1 offset ")]);
                let sql = format!("select * from $0 order by ord limit {limit}{count}");
                query.then(row, &format!("$0 |> {step}({count})"), &sql, &[])
            }
            12..15 => self.grouped(query, row, depth),
            15 => self.windowed(query, row, depth),
            16 | 17 => self.joined_with(query, row, depth)?,
            18 => self.combined(query, row, depth)?,
            _ => self.nested(query, row, depth)?,
        })
    }

    /// Also gives SQL's sort keys.
    fn sorted(&mut self, query: &Query, row: &str, depth: usize) -> (Query, String) {
        let keys = self.some_values(row, query, 2, depth);
        let key = |(text, _): &(Text, Column)| match self.rng.bool() {
            true => filled(&format!("desc({row} => $0)"), "$0 desc nulls last", &[text]),
            false => filled(&format!("{row} => $0"), "$0 nulls last", &[text]),
        };
        let keys: Vec<Text> = keys.iter().map(key).collect();
        let keys = Text {
            fql: joined(&keys, |it| it.fql.clone()),
            sql: joined(&keys, |it| it.sql.clone()),
        };
        let sql = format!("select {}, {} from $0", numbered("$1, ord"), names(&query.columns));
        (query.then(row, "$0 |> sort($1)", &sql, &[&keys]), keys.sql)
    }

    fn grouped(&mut self, query: &Query, row: &str, depth: usize) -> Query {
        let (keys, mut columns) = arguments(row, &self.some_values(row, query, 2, depth));
        let key_names = names(&columns);
        let order = numbered(&ascending(&columns));
        if self.rng.u8(..5) == 0 {
            let sql = format!("select {order}, * from (select distinct $1 from $0)");
            return query.then(row, "$0 |> distinct($1)", &sql, &[&keys]).with(columns);
        }

        let mut aggregates = Text::default();
        let mut inputs = String::new();
        for (value, column) in self.some_values(row, query, 3, depth) {
            let is_exact = matches!(column.ty, Type::Int | MONEY | WIDE);
            let (fql, sql, ty) = match self.rng.u8(..9) {
                0 | 1 if is_exact => ("sum($0)", "coalesce(sum($0), 0)", &column.ty),
                2 if is_exact => {
                    (one_of(self.rng, &["avg($0)", "median($0)"]), NO_SQL, &Type::Float)
                }
                0..3 => ("count()", "count(*)", &Type::Int),
                3 => ("count_distinct($0)", "count(distinct $0)", &Type::Int),
                4 => (
                    one_of(self.rng, &["first(values($0))", "last(values($0))"]),
                    NO_SQL,
                    &column.ty,
                ),
                5 | 6 => ("min($0)", "min($0)", &column.ty),
                _ => ("max($0)", "max($0)", &column.ty),
            };

            let name = &column.name;
            let input = Text { fql: format!("{row} => {}", value.fql), sql: format!("{name}_") };
            let aggregate = filled(fql, sql, &[&input]);
            aggregates.fql += &format!("{name}: {}, ", aggregate.fql);
            aggregates.sql += &format!(", {} as {name}", aggregate.sql);
            inputs += &format!(", {} as {name}_", value.sql);
            columns.push(Column::new(name, ty.clone(), column.is_optional));
        }

        let inputs = Text { fql: String::new(), sql: inputs };
        let sql = format!(
            "select {order}, {key_names}$2 from (select $1$3 from $0) group by {key_names}"
        );
        query
            .then(row, "$0 |> group($1) |> aggregate($2)", &sql, &[&keys, &aggregates, &inputs])
            .with(columns)
    }

    fn windowed(&mut self, query: &Query, row: &str, depth: usize) -> Query {
        // For the last three forms, the evaluator goes through all rows for each.
        let is_small = query.rows * query.rows < self.budget;
        let visited = Query { rows: query.rows.pow(1 + u32::from(is_small)), ..query.clone() };
        let value = self.within(row, &visited, |it| it.expression(&Type::Int, depth));
        let name = self.name('c');
        let (sorted, keys) = self.sorted(query, row, 0);
        let rank = format!("rank() over (order by {keys})");
        let forms = [
            ("row_number()", "row_number() over (order by ord)"),
            ("rank()", &rank),
            ("dense_rank()", &format!("dense_{rank}")),
            ("running(sum($0))", "sum($0) over (order by ord)"),
            ("moving(max($0), 3)", "max($0) over (order by ord rows 2 preceding)"),
            ("lag($0, 2)", "lag($0, 2) over (order by ord)"),
            ("lead($0)", "lead($0) over (order by ord)"),
            ("min($0)", "min($0) over ()"),
        ];
        let (fql, sql) = one_of(self.rng, &forms[..forms.len() - if is_small { 0 } else { 3 }]);
        let function = filled(fql, sql, &[&filled(&format!("{row} => $0"), "$0", &[&value])]);
        let fql = format!("$0 |> window({name}: $1)");
        let sql = format!("select *, $1 as {name} from $0");
        let columns = query
            .columns
            .iter()
            .cloned()
            .chain([Column::new(name, Type::Int, true)]);
        sorted.then(row, &fql, &sql, &[&function]).with(columns.collect())
    }

    fn joined_with(&mut self, left: &Query, row: &str, depth: usize) -> Option<Query> {
        let budget = self.budget;
        let steps = self.rng.usize(..2);
        self.budget /= left.rows.max(1);
        let right = self.query(steps, depth);
        self.budget = budget;
        let right = right?;
        let other = &self.name('y');
        let key = one_of(self.rng, &right.columns);
        let (on, values) = self.within(row, left, |it| {
            let wanted = it.expression(&key.ty, 0);
            it.within(other, &right, |it| {
                let own = plain(format!("{other}.{}", key.name), &key.ty);
                let mut more = it.expression(&Type::Bool, 1);

                // The checker refuses an equality of two optionals in a join.
                if more.fql.contains(" == ") {
                    more = plain("true".into(), &Type::Bool);
                }

                let (fql, sql) = one_of(
                    it.rng,
                    &[("$0 == $1", "$0 = $1"), ("$1 == $0 and $2", "$0 = $1 and $2")],
                );
                let mut values = it.values(2, 0);
                it.scope.last_chunk_mut::<2>().unwrap().reverse();
                values.extend(it.values(2, 0));
                (filled(fql, sql, &[&own, &wanted, &more]), values)
            })
        });

        // The members are attributes of the joined tuple.
        let through = |text: String| {
            text.replace(&format!("{row}."), &format!("j{row}.{row}."))
                .replace(&format!("{other}."), &format!("j{row}.{other}."))
        };

        let (mut values, columns) = arguments(&format!("j{row}"), &values);
        let on = Text { fql: through(on.fql), ..on };
        values.fql = through(values.fql);
        let fql = format!("join({{{row}: $0, {other}: $1}}, on: j{row} => $2) |> select($3)");
        let sql = format!(
            "select {}, $3 from $0, ($1) {other} where $2",
            numbered(&format!("{row}.ord, {other}.ord"))
        );
        let rows = left.rows * right.rows;
        Some(Query {
            rows,
            ..left.then(row, &fql, &sql, &[&right.text, &on, &values]).with(columns)
        })
    }

    fn combined(&mut self, left: &Query, row: &str, depth: usize) -> Option<Query> {
        let steps = self.rng.usize(..2);
        let other = &self.name('y');
        let right = self.query(steps, depth)?;
        let own = self.some_values(row, left, 2, 0);
        let alike = self.within(other, &right, |it| {
            own.iter()
                .map(|(_, column)| (it.expression(&column.ty, 0), column.clone()))
                .collect()
        });

        let (own, columns) = arguments(row, &own);
        let (alike, _) = arguments(other, &alike);
        let (fql, sql) = one_of(
            self.rng,
            &[
                ("union", "union"),
                ("intersect", "intersect"),
                ("minus", "except"),
                ("concat", NO_SQL),
            ],
        );
        let fql = format!("{fql}($0 |> select($1), $2 |> select($3))");
        let sql = format!(
            "select {}, * from (select $1 from $0 {sql} select $3 from ($2) {other})",
            numbered(&ascending(&columns))
        );
        let columns = columns.into_iter().map(|it| Column { target: None, ..it }).collect();
        let combined = left.then(row, &fql, &sql, &[&own, &right.text, &alike]).with(columns);
        Some(Query { rows: left.rows + right.rows, ..combined })
    }

    /// Pipelines that run for each row or each group, which SQLite can't say.
    fn nested(&mut self, query: &Query, row: &str, depth: usize) -> Option<Query> {
        let (outer, inner) = if self.rng.bool() {
            let inner = self.within(row, query, |it| it.subquery(depth))?;
            (query.text.clone(), Query { rows: inner.rows * query.rows, ..inner })
        } else {
            let (keys, _) = arguments(row, &self.some_values(row, query, 1, 0));
            let group = Query { text: plain(row.to_owned(), &WIDE), ..query.clone() };
            (filled("$0 |> group($1)", NO_SQL, &[&query.text, &keys]), self.step(&group, 0)?)
        };
        let text = filled(
            &format!("$0 |> values({row} => $1) |> flatten"),
            NO_SQL,
            &[&outer, &inner.listed().text],
        );
        Some(Query { text, ..inner })
    }
}
