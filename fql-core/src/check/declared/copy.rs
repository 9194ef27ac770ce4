//! How values that are no relations are stored. A list is a table keyed by position, and anything
//! else a table of one row.
//!
//! | value | key | other columns |
//! |---|---|---|
//! | a list of tuples | `position` | the tuples' attributes |
//! | any other list | `position` | `value` |
//! | anything else | none | `value` |

use std::iter::once;

use super::entry::stored_table;
use crate::check::Checker;
use crate::check::scope::Database;
use crate::ir::{Column, Expr, Layout};
use crate::types::{Entries, Field, Type};

impl Checker<'_> {
    /// The value of type `ty` that the table at this path stores.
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
        let flattened = |numbered: Expr| {
            let position = numbered.attr(0);
            let attributes = numbered.attr(1).entries().into_iter().map(|(_, value)| value);
            Expr::positional(once(position).chain(attributes))
        };

        let row = table_type(&value.ty).row();
        let rows = match &value.ty {
            Type::Relation(_) => return value,
            Type::List(list) if matches!(list.item, Type::Tuple(_)) => {
                self.ir.map(value.numbered(), flattened)
            }
            Type::List(_) => value.numbered(),
            _ => Expr::list(vec![Expr::positional([value])], row.clone()),
        };
        rows.retyped(Type::list(row))
    }
}

/// The type of the table that stores a value of this type.
pub(in crate::check) fn table_type(ty: &Type) -> Type {
    let table = |columns, key_parts| Type::relation(Type::tuple(columns), key_parts, Entries::Rows);
    let position = Field::new("position", Type::Int);

    match ty {
        Type::Relation(_) => ty.clone(),
        Type::List(list) if matches!(list.item, Type::Tuple(_)) => {
            table(once(position).chain(list.item.fields().iter().cloned()).collect(), 1)
        }
        Type::List(list) => table(vec![position, Field::new("value", list.item.clone())], 1),
        _ => table(vec![Field::new("value", ty.clone())], 0),
    }
}

/// The layout of a table of this type. `narrow` says which columns are decimals that fit 64 bits.
pub(in crate::check) fn layout(table: &Type, narrow: impl Fn(usize) -> bool) -> Layout {
    let row = table.row();
    let columns = (row.fields().iter().enumerate())
        .map(|(position, field)| Column { ty: field.ty.clone(), narrow: narrow(position) })
        .collect();
    Layout { columns, key_parts: key_parts(table) }
}

/// How many parts a table's key has.
pub(super) fn key_parts(table: &Type) -> usize {
    table.as_relation().map_or(0, |relation| relation.key.len())
}
