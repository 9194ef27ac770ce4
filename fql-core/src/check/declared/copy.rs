//! How values that are no relations are stored. A list is a table keyed by position, and anything
//! else a table of one row.

use super::entry::stored_table;
use crate::check::Checker;
use crate::check::scope::Database;
use crate::ir::{Column, Expr, Layout};
use crate::types::{Entries, Field, Type};

impl Checker<'_> {
    pub(in crate::check) fn read_copy(&self, at: &Database, ty: &Type) -> Expr {
        let table = stored_table(&at.path, at.state, table_type(ty));
        let value = match ty {
            Type::List(list) if matches!(list.item, Type::Tuple(_)) => {
                self.ir.map(table, |row| Expr::tuple(row.entries().split_off(1)))
            }
            Type::List(_) => self.ir.map(table, |row| row.attr(1)),
            _ => table.item(Expr::int(0)).narrow().attr(0),
        };
        value.retyped(ty.clone())
    }

    /// The rows of the table that stores this value.
    pub(in crate::check) fn copy_rows(&self, value: Expr) -> Expr {
        let row = table_type(&value.ty).row();
        let rows = match &value.ty {
            Type::Relation(_) => return value,
            Type::List(list) if matches!(list.item, Type::Tuple(_)) => {
                self.ir.map(value.numbered(), |pair| {
                    Expr::positional(
                        [pair.attr(0)]
                            .into_iter()
                            .chain(pair.attr(1).entries().into_iter().map(|(_, field)| field)),
                    )
                })
            }
            Type::List(_) => value.numbered(),
            _ => Expr::list(vec![Expr::positional([value])], row.clone()),
        };
        rows.retyped(Type::list(row))
    }
}

/// The type of the table that stores a value of this type.
pub(in crate::check) fn table_type(ty: &Type) -> Type {
    let position = Field::new("position", Type::Int);
    let (fields, parts) = match ty {
        Type::Relation(_) => return ty.clone(),
        Type::List(list) if matches!(list.item, Type::Tuple(_)) => (
            [position]
                .into_iter()
                .chain(list.item.fields().iter().cloned())
                .collect(),
            1,
        ),
        Type::List(list) => (vec![position, Field::new("value", list.item.clone())], 1),
        _ => (vec![Field::new("value", ty.clone())], 0),
    };
    Type::relation(Type::tuple(fields), parts, Entries::Rows)
}

/// The layout of a table of this type, in which these columns are narrow.
pub(in crate::check) fn layout(table: &Type, narrow: impl Fn(usize) -> bool) -> Layout {
    let column = |(position, field): (usize, &Field)| Column {
        ty: field.ty.clone(),
        narrow: narrow(position),
    };
    let columns = table.row().fields().iter().enumerate().map(column).collect();
    Layout { columns, key_parts: table.as_relation().map_or(0, |relation| relation.key.len()) }
}
