//! A result as tables.

use fql_core::types::{Path, Type};
use fql_core::value::Value;
use fql_engine::{Column, Error, Output};

/// A collection, or else any value as one row.
pub(super) struct Table {
    /// The names that lead to it from the whole result.
    pub path: Path,
    pub columns: Vec<Column>,
    pub output: Output,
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

impl Table {
    /// One table, or for a database one for each entry that isn't absent.
    pub fn all_of(result: &Output, notes: &mut Vec<String>) -> Result<Vec<Table>, Error> {
        let mut tables = Vec::new();
        collect(result, Path::default(), &mut tables, notes)?;
        Ok(tables)
    }

    pub(super) fn ty(&self) -> &Type {
        self.output.ty().present()
    }

    /// What it is called in a file of several.
    pub(super) fn name(&self, otherwise: &str) -> String {
        if self.path.is_root() {
            otherwise.to_owned()
        } else {
            self.path.0.join(".")
        }
    }

    /// What notes call a column.
    pub(super) fn column_name(&self, at: usize) -> String {
        let name = &self.columns[at].name;
        if self.path.is_root() {
            format!("`{name}`")
        } else {
            format!("`{name}` of `{}`", self.path)
        }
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
        self.batches()
            .try_for_each(|rows| rows?.iter().try_for_each(&mut take))
    }
}

fn collect(
    output: &Output,
    path: Path,
    tables: &mut Vec<Table>,
    notes: &mut Vec<String>,
) -> Result<(), Error> {
    let columns = match output.ty().present() {
        _ if output.is_absent() && !path.is_root() => {
            notes.push(format!("`{path}` is absent, and so has no table"));
            return Ok(());
        }
        Type::Group(group) if !output.is_absent() => {
            let rows = group.fields.len() - 1;
            for field in &group.fields[..rows] {
                let name = path.child(&field.name);
                notes.push(format!(
                    "the group's key `{name}` is left out, and only its rows are written"
                ));
            }
            return collect(&output.field(rows)?, path, tables, notes);
        }
        ty if is_database(ty) && !output.is_absent() => {
            return ty.fields().iter().enumerate().try_for_each(|(position, field)| {
                fql_core::grow(|| {
                    collect(&output.field(position)?, path.child(&field.name), tables, notes)
                })
            });
        }
        ty @ (Type::List(_) | Type::Relation(_)) => Column::all_of(ty),
        ty => Column::all_of(&Type::list(ty.clone())),
    };

    tables.push(Table { path, columns, output: output.clone() });
    Ok(())
}
