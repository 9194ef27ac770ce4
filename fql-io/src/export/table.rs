//! A result as tables.

use fql_core::types::{Entries, Name, Path, Type};
use fql_core::value::Value;
use fql_engine::{Error, Output};

/// The heading for values that have no attribute names.
const VALUE: &str = "value";

/// A collection, or else any value as one row.
pub(super) struct Table {
    /// The names that lead to it from the whole result.
    pub path: Path,
    pub columns: Vec<Column>,
    output: Output,
}

pub struct Column {
    pub name: Name,
    pub ty: Type,
    pub is_key: bool,
    /// The field of the row, or `None` for the row itself.
    position: Option<usize>,
}

/// Whether a result of this type is a tuple that has something for a table of its own.
pub fn is_database(ty: &Type) -> bool {
    matches!(ty.present(), Type::Tuple(tuple) if tuple.fields.iter().any(|it| holds_table(&it.ty)))
}

/// Whether a tuple's attribute of this type is, or has, something that deserves a table.
pub fn holds_table(ty: &Type) -> bool {
    match ty.present() {
        Type::Relation(_) | Type::Group(_) => true,
        Type::List(list) => !list.item.fields().is_empty(),
        other => fql_core::grow(|| is_database(other)),
    }
}

/// The names of the fields of a collection's rows.
pub fn row_names(collection: &Type) -> Vec<Name> {
    let row = collection.row();
    let mut names: Vec<Name> = row.fields().iter().map(|field| field.name.clone()).collect();
    let has_values = collection.as_relation().is_some_and(|it| it.entries == Entries::Values);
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
        let (row, names) = (collection.row(), row_names(collection));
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

impl Table {
    /// One table, or for a database one for each entry that isn't absent.
    pub fn all_of(result: &Output) -> Result<Vec<Table>, Error> {
        let mut tables = Vec::new();
        collect(result, Path::default(), &mut tables)?;
        Ok(tables)
    }

    pub(super) fn ty(&self) -> &Type {
        self.output.ty().present()
    }

    /// What it is called in a file of several.
    pub(super) fn name(&self, otherwise: &str) -> String {
        if self.path.is_root() { otherwise.to_owned() } else { self.path.0.join(".") }
    }

    pub(super) fn row_count(&self) -> Result<usize, Error> {
        match self.ty() {
            _ if self.output.is_absent() => Ok(0),
            Type::List(_) | Type::Relation(_) => self.output.row_count(),
            _ => Ok(1),
        }
    }

    /// The rows, some at a time.
    pub(super) fn batches(&self) -> Box<dyn Iterator<Item = Result<Vec<Value>, Error>>> {
        match self.ty() {
            _ if self.output.is_absent() => Box::new(std::iter::empty()),
            Type::List(_) | Type::Relation(_) => Box::new(self.output.batches()),
            _ => Box::new(std::iter::once(self.output.value().map(|value| vec![value]))),
        }
    }

    pub(super) fn for_each_row(
        &self,
        mut take: impl FnMut(&Value) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.batches().try_for_each(|rows| rows?.iter().try_for_each(&mut take))
    }
}

fn collect(output: &Output, path: Path, tables: &mut Vec<Table>) -> Result<(), Error> {
    let columns = match output.ty().present() {
        _ if output.is_absent() && !path.is_root() => return Ok(()),
        Type::Group(group) if !output.is_absent() => {
            return collect(&output.field(group.fields.len() - 1)?, path, tables);
        }
        ty if is_database(ty) && !output.is_absent() => {
            return ty.fields().iter().enumerate().try_for_each(|(position, field)| {
                fql_core::grow(|| {
                    collect(&output.field(position)?, path.child(&field.name), tables)
                })
            });
        }
        ty @ (Type::List(_) | Type::Relation(_)) => Column::all_of(ty),
        ty => Column::all_of(&Type::list(ty.clone())),
    };
    tables.push(Table { path, columns, output: output.clone() });
    Ok(())
}
