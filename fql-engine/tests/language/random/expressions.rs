//! Random well-typed expressions, in FQL and, where SQL can say them, in SQL.

use fastrand::Rng;
use fql_core::types::Type;
use fql_core::value::to_literal;
use rusqlite::types::Value as Sql;

use super::data::{Column, MONEY, TYPES, Table, WIDE, to_sql, value};
use super::{joined, one_of};

/// In SQL text, this marks something that SQL can't say.
pub const NO_SQL: &str = "¿";

#[derive(Clone, Default)]
pub struct Text {
    pub fql: String,
    pub sql: String,
}

pub struct Generator<'a> {
    pub rng: &'a mut Rng,
    pub tables: &'a [Table],
    /// The rows that an expression can read: each one's name and columns.
    pub scope: Vec<(String, Vec<Column>)>,
    /// How often the evaluator may go through a row here, so that it ends soon.
    pub budget: usize,
    pub names: usize,
}

/// The result's type, its arguments' types, and the text in both languages, with `$0` for the first.
type Form = (Type, &'static [Type], &'static str, &'static str);

const INT: Type = Type::Int;
const BOOL: Type = Type::Bool;
const TEXT: Type = Type::String;
const FLOAT: Type = Type::Float;
const DATE: Type = Type::Date;

#[rustfmt::skip]
const FORMS: &[Form] = &[
    (INT, &[INT, INT], "($0 + $1)", "($0 + $1)"),
    (INT, &[INT, INT], "($0 - $1)", "($0 - $1)"),
    (INT, &[INT, INT], "($0 * $1)", "($0 * $1)"),
    (INT, &[INT], "($0 % 3)", "(($0 % 3 + 3) % 3)"),
    (INT, &[INT], "($0 // 4)", "($0 >> 2)"),
    (INT, &[INT], "abs($0)", "abs($0)"),
    (INT, &[INT, INT], "least($0, $1)", "min($0, $1)"),
    (INT, &[INT, INT], "(if $1 != 0 then $0 // $1 else 0)", NO_SQL),
    (INT, &[INT, INT], "($0 % $1)", NO_SQL),
    (INT, &[TEXT], "len($0)", "length($0)"),
    (INT, &[TEXT], "(int?($0) ?? -1)", NO_SQL),
    (INT, &[DATE, DATE], "($0 - $1)", "($0 - $1)"),
    (INT, &[DATE], "month($0)", "cast(strftime('%m', $0 * 86400, 'unixepoch') as integer)"),
    (INT, &[MONEY], "int($0)", "($0 / 100)"),
    (INT, &[WIDE], "floor($0)", NO_SQL),
    (MONEY, &[MONEY, MONEY], "($0 + $1)", "($0 + $1)"),
    (MONEY, &[MONEY], "(1 - $0)", "(100 - $0)"),
    (MONEY, &[MONEY], "($0 * 3)", "($0 * 3)"),
    (MONEY, &[MONEY, MONEY], "round($0 * $1, 2)", NO_SQL),
    (WIDE, &[WIDE, MONEY], "($0 - $1)", NO_SQL),
    (WIDE, &[WIDE, INT], "($0 * $1)", NO_SQL),
    (FLOAT, &[FLOAT, FLOAT], "($0 + $1)", "($0 + $1)"),
    (FLOAT, &[FLOAT, FLOAT], "($0 * $1)", "($0 * $1)"),
    (FLOAT, &[INT], "($0 / 8)", "($0 / 8.0)"),
    (FLOAT, &[WIDE], "float($0)", NO_SQL),
    (DATE, &[DATE], "($0 + 11)", "($0 + 11)"),
    (DATE, &[DATE], "trunc($0, 'month')", NO_SQL),
    (TEXT, &[TEXT, TEXT], "($0 + $1)", "($0 || $1)"),
    (TEXT, &[TEXT], "substring($0, 1, 2)", "substr($0, 2, 2)"),
    (TEXT, &[TEXT], "replace($0, 'a', 'é')", "replace($0, 'a', 'é')"),
    (TEXT, &[TEXT], "upper($0)", NO_SQL),
    (TEXT, &[INT], "string($0)", "cast($0 as text)"),
    (BOOL, &[BOOL, BOOL], "($0 and $1)", "($0 and $1)"),
    (BOOL, &[BOOL, BOOL], "($0 or $1)", "($0 or $1)"),
    (BOOL, &[BOOL, BOOL, BOOL], "($0 and $1 or $0 and $2)", "($0 and $1 or $0 and $2)"),
    (BOOL, &[BOOL], "(not $0)", "(not $0)"),
    (BOOL, &[INT, INT], "($0 != 0 and $1 // $0 > 1)", NO_SQL),
    (BOOL, &[INT, MONEY], "($0 <= $1)", "($0 * 100 <= $1)"),
    (BOOL, &[WIDE, MONEY], "($0 == $1)", NO_SQL),
    (BOOL, &[INT, INT, INT], "($0 in $1..=$2)", "($0 between $1 and $2)"),
    (BOOL, &[TEXT, TEXT], "contains($0, $1)", "(instr($0, $1) > 0)"),
    (BOOL, &[TEXT, TEXT], "starts_with($0, $1)", "(instr($0, $1) = 1)"),
    (BOOL, &[TEXT], "like($0, '%a_%')", "($0 like '%a_%')"),
    (BOOL, &[TEXT], "matches($0, '^.b|[0-9]$')", NO_SQL),
];

/// Puts the parts in the places of `$0`, `$1`, ….
pub fn filled(fql: &str, sql: &str, parts: &[&Text]) -> Text {
    let fill = |pattern: &str, side: fn(&Text) -> &str| {
        let mut pieces = pattern.split('$');
        let start = pieces.next().unwrap().to_owned();
        pieces.fold(start, |text, piece| {
            match piece.get(..1).and_then(|it| it.parse::<usize>().ok()) {
                Some(number) => text + side(parts[number]) + &piece[1..],
                None => text + "$" + piece,
            }
        })
    };
    Text { fql: fill(fql, |it| &it.fql), sql: fill(sql, |it| &it.sql) }
}

/// The same text in both languages, unless it is of a type that SQL lacks.
pub fn plain(text: String, ty: &Type) -> Text {
    Text { sql: if *ty == WIDE { NO_SQL.into() } else { text.clone() }, fql: text }
}

impl Generator<'_> {
    pub fn name(&mut self, letter: char) -> String {
        self.names += 1;
        format!("{letter}{}", self.names)
    }

    pub fn literal(&mut self, ty: &Type) -> Text {
        let variety = one_of(self.rng, &[3, 10, 10, 10, 20_000]);
        let extremes = self.rng.u8(..4) == 0;
        let value = value(self.rng, ty, variety, extremes);
        let sql = match to_sql(&value) {
            _ if *ty == WIDE => NO_SQL.into(),
            Sql::Integer(number) => format!("({number} + 0)"),
            Sql::Real(number) => format!("({number:e})"),
            _ => format!("'{}'", value.to_string().replace('\'', "''")),
        };
        Text { fql: format!("({})", to_literal(&value, ty)), sql }
    }

    /// An attribute of a row in scope, perhaps at the end of references, and what it holds.
    pub fn attribute(&mut self, ty: Option<&Type>) -> Option<(Text, Column)> {
        for _ in 0..12 {
            let innermost = self.scope.len().checked_sub(1)?;
            let level = if self.rng.u8(..4) == 0 {
                self.rng.usize(..=innermost)
            } else {
                innermost
            };
            let (row, columns) = &self.scope[level];
            let mut column = one_of(self.rng, columns);
            let mut text = plain(format!("{row}.{}", column.name), &column.ty);
            while let Some(target) = column.target.filter(|_| self.rng.bool()) {
                (text, column) = self.followed(&text, column.is_optional, target, false);
            }

            if ty.is_none_or(|ty| *ty == column.ty) {
                return Some((text, column));
            }
        }

        None
    }

    /// An attribute of the row of a table that has this key.
    fn followed(
        &mut self,
        key: &Text,
        is_optional: bool,
        target: usize,
        calls: bool,
    ) -> (Text, Column) {
        let column = one_of(self.rng, &self.tables[target].columns);
        let row = self.name('r');
        let name = &column.name;
        let dot = if is_optional { "?." } else { "." };
        let receiver = if calls { format!("t{target}?($0)") } else { "$0".into() };
        let read = plain(format!("{row}.{name}"), &column.ty).sql;
        let sql = format!("(select {read} from t{target} {row} where {row}.k0 = $0)");
        let text = filled(&format!("{receiver}{dot}{name}"), &sql, &[key]);
        (text, Column { is_optional: is_optional || column.is_optional, ..column })
    }

    pub fn present(&mut self, text: Text, column: &Column) -> Text {
        match column.is_optional {
            true => filled("($0 ?? $1)", "coalesce($0, $1)", &[&text, &self.literal(&column.ty)]),
            false => text,
        }
    }

    /// A value of any type, which may be absent.
    pub fn any(&mut self, depth: usize) -> (Text, Column) {
        let ty = one_of(self.rng, &TYPES);
        let attribute = self.attribute(None).filter(|_| self.rng.u8(..3) > 0);
        attribute.unwrap_or_else(|| (self.expression(&ty, depth), Column::new("", ty, false)))
    }

    /// A value that is never absent.
    pub fn expression(&mut self, ty: &Type, depth: usize) -> Text {
        let inner = depth.saturating_sub(1);
        let made = match self.rng.u8(..12) {
            _ if depth == 0 => None,
            0..4 => {
                let forms: Vec<&Form> = FORMS.iter().filter(|form| form.0 == *ty).collect();
                let (_, types, fql, sql) = one_of(self.rng, &forms);
                let args: Vec<Text> = types.iter().map(|ty| self.expression(ty, inner)).collect();
                Some(filled(fql, sql, &Vec::from_iter(&args)))
            }
            4 => {
                let [condition, a, b] = [&BOOL, ty, ty].map(|ty| self.expression(ty, inner));
                Some(filled("(if $0 then $1 else $2)", "iif($0, $1, $2)", &[&condition, &a, &b]))
            }
            5 | 6 => self.subquery_value(ty, inner),
            _ if *ty == BOOL => Some(self.comparison(inner)),
            7 => self.looked_up(ty, inner),
            _ => None,
        };

        made.unwrap_or_else(|| match self.attribute(Some(ty)).filter(|_| self.rng.u8(..6) > 0) {
            Some((text, column)) => self.present(text, &column),
            None => self.literal(ty),
        })
    }

    fn looked_up(&mut self, ty: &Type, depth: usize) -> Option<Text> {
        let target = self.rng.usize(..self.tables.len());
        let table = Some(&self.tables[target]).filter(|table| table.key_parts == 1)?;
        let key = self.expression(&table.columns[0].ty, depth);
        let mut tries = std::iter::repeat_with(|| self.followed(&key, true, target, true)).take(4);
        let (text, column) = tries.find(|(_, column)| column.ty == *ty)?;
        Some(self.present(text, &column))
    }

    fn comparison(&mut self, depth: usize) -> Text {
        let (a, column) = self.any(depth);
        let ty = &column.ty;
        let b = if self.rng.bool() {
            self.literal(ty)
        } else {
            self.expression(ty, depth)
        };
        match self.rng.u8(..10) {
            0 if column.is_optional => filled("defined($0)", "($0 is not null)", &[&a]),
            0 | 1 => {
                let (b, _) = self.attribute(Some(ty)).unwrap_or((b, column.clone()));
                filled("($0 == $1)", "($0 is $1)", &[&a, &b])
            }
            2 => filled("($0 == $1)", "($0 is $1)", &[&a, &b]),
            3 => filled("($0 != $1)", "($0 is not $1)", &[&a, &b]),
            4 => {
                let items: Vec<Text> =
                    (0..self.rng.usize(1..5)).map(|_| self.literal(ty)).collect();
                let list = Text {
                    fql: joined(&items, |it| it.fql.clone()),
                    sql: joined(&items, |it| it.sql.clone()),
                };
                filled("($0 in [$1])", "coalesce($0 in ($1), 0)", &[&a, &list])
            }
            choice => {
                let order = one_of(self.rng, &["<", "<=", ">", ">="]);
                if choice < 7 && column.is_optional && !a.fql.contains('?') {
                    let fql = format!("(defined($0) and $0 {order} $1)");
                    return filled(&fql, &format!("coalesce($0 {order} $1, 0)"), &[&a, &b]);
                }
                let both = format!("($0 {order} $1)");
                filled(&both, &both, &[&self.present(a, &column), &b])
            }
        }
    }

    /// An aggregate of a query that may read the rows around it.
    fn subquery_value(&mut self, ty: &Type, depth: usize) -> Option<Text> {
        let query = self.subquery(depth)?;
        let row = self.name('x');
        let outer = one_of(self.rng, &TYPES);
        let wanted = self.expression(&outer, 0);
        let fallback = self.literal(ty);
        let (fql, sql, inner) = match (ty, self.rng.u8(..4)) {
            (&BOOL, 0) => ("all($0, $1)", "(not exists (select 1 from $0 where not $1))", &BOOL),
            (&BOOL, 1) => ("($2 in values($0, $1))", "($2 in (select $1 from $0))", &outer),
            (&BOOL, _) => ("any($0, $1)", "exists (select 1 from $0 where $1)", &BOOL),
            (&INT, 0) => ("count($0, $1)", "(select count(*) from $0 where $1)", &BOOL),
            (&INT, 1) => (
                "count_distinct($0, $1)",
                "(select count(distinct v) from (select $1 v from $0))",
                &outer,
            ),
            (&INT | &MONEY | &WIDE, 2) => {
                ("sum($0, $1)", "(select coalesce(sum(v), 0) from (select $1 v from $0))", ty)
            }
            (_, 3) => (
                "(first(values($0, $1)) ?? $3)",
                "coalesce((select $1 from $0 order by ord limit 1), $3)",
                ty,
            ),
            _ => (
                "(max($0, $1) ?? $3)",
                "coalesce((select max(v) from (select $1 v from $0)), $3)",
                ty,
            ),
        };

        let body = self.within(&row, &query, |it| it.expression(inner, depth));
        let source = filled("$0", &format!("($0) {row}"), &[&query.text]);
        let function = filled(&format!("{row} => $0"), "$0", &[&body]);
        Some(filled(fql, sql, &[&source, &function, &wanted, &fallback]))
    }
}
