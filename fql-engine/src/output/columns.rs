//! The columns of a collection, as a table has them.

use fql_core::types::{Entries, Name, Type};
use fql_core::value::Value;

/// The heading for values that have no attribute names.
const VALUE: &str = "value";

/// An attribute of a collection's rows, or the row itself if it has none.
pub struct Column {
    pub name: Name,
    pub ty: Type,
    pub is_key: bool,
    /// The field of the row, or `None` for the row itself.
    pub(super) position: Option<usize>,
}

/// The names of the fields of a collection's rows. A value that is no tuple is called `value`, with
/// underscores added while a key part has that name.
pub fn row_names(collection: &Type) -> Vec<Name> {
    let row = collection.row();
    let mut names: Vec<Name> = row.fields().iter().map(|field| field.name.clone()).collect();
    let has_values = collection
        .as_relation()
        .is_some_and(|it| it.entries == Entries::Values);
    if (has_values || matches!(row, Type::Group(_)))
        && let Some((last, key)) = names.split_last_mut()
    {
        *last = VALUE.into();
        while key.contains(last) {
            *last = format!("{last}_").into();
        }
    }
    names
}

impl Column {
    /// The columns for a collection's rows, key parts first.
    pub fn all_of(collection: &Type) -> Vec<Column> {
        let row = collection.row();
        let names = row_names(collection);
        if names.is_empty() || row.is_optional() {
            return vec![Column { name: VALUE.into(), ty: row, is_key: false, position: None }];
        }

        let key = collection.as_relation().map_or(&[][..], |relation| &relation.key);
        let rest = (0..names.len()).filter(|position| !key.contains(position));
        let column = |position: usize| Column {
            name: names[position].clone(),
            ty: row.fields()[position].ty.clone(),
            is_key: key.contains(&position),
            position: Some(position),
        };
        key.iter().copied().chain(rest).map(column).collect()
    }

    pub fn value<'a>(&self, row: &'a Value) -> &'a Value {
        self.position.map_or(row, |position| &row.fields()[position])
    }
}
