//! Rows as literals. They are read by their stored types, so no declaration has to check.

use fql_core::catalog::{Entry, EntryKind};
use fql_core::syntax::quote_name;
use fql_core::types::{Entries, Path, Type};
use fql_core::value::{Value, to_literal};
use fql_store::Datum;

use super::spelling::Names;
use super::{Output, place};
use crate::error::Error;
use crate::generated::visible_type;
use crate::storage::{Relation, Version, missing, table_of};

#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    pub version: &'a Version,
    pub names: &'a Names<'a>,
    /// How many to write of each collection.
    pub most: usize,
}

impl Rows<'_> {
    /// One statement writes all rows of a state, so that they may refer to each other in any way.
    pub fn restore(&self, state: &[Entry], out: &mut dyn Output) -> Result<(), Error> {
        if !state.iter().any(has_table) {
            return Ok(());
        }
        out.write(&format!("\ndb := {}(", self.names.builtin("restore")))?;
        self.database(&Path::default(), state, out)?;
        out.write(");\n")
    }

    fn database(&self, path: &Path, state: &[Entry], out: &mut dyn Output) -> Result<(), Error> {
        let indent = "  ".repeat(path.0.len());
        let is_member = |entry: &&Entry| {
            entry.path.parent().as_ref() == Some(path)
                && state
                    .iter()
                    .any(|inner| inner.path.is_within(&entry.path) && has_table(inner))
        };

        out.write("{\n")?;
        for entry in state.iter().filter(is_member) {
            out.write(&format!("{indent}  {}: ", quote_name(&entry.path.name())))?;
            match entry.kind {
                EntryKind::Database => fql_core::grow(|| self.database(&entry.path, state, out))?,
                _ => self.contents(entry, out)?,
            }
            out.write(",\n")?;
        }

        out.write(&format!("{indent}}}"))
    }

    fn contents(&self, entry: &Entry, out: &mut dyn Output) -> Result<(), Error> {
        let relation = self.relation(entry)?;
        let ty = self.value_type(entry, &relation)?;
        if !ty.is_collection() || relation.table.stats().rows == 0 {
            return out.write(&self.first_value(entry)?);
        }

        let indent = "  ".repeat(entry.path.0.len());
        out.write("[\n")?;
        for row in relation.rows(&[]).take(self.most) {
            out.write(&format!("{indent}  {},\n", self.literal(&row?, &relation.row, &ty)))?;
        }
        out.write(&format!("{indent}]"))
    }

    /// What an entry starts as: an empty collection, or else its value.
    pub fn first_value(&self, entry: &Entry) -> Result<String, Error> {
        let relation = self.relation(entry)?;
        let ty = self.value_type(entry, &relation)?;
        match relation.rows(&[]).next().filter(|_| !ty.is_collection()) {
            Some(row) => Ok(self.literal(&row?, &relation.row, &ty)),
            None => Ok("[]".to_owned()),
        }
    }

    /// A list is stored with its positions, and anything that is no collection as one row.
    fn literal(&self, row: &Value, row_type: &Type, ty: &Type) -> String {
        self.names.literal(match ty {
            Type::Relation(_) => to_literal(row, row_type),
            Type::List(list) if matches!(list.item, Type::Tuple(_)) => {
                to_literal(&Value::tuple(row.fields()[1..].iter().cloned()), &list.item)
            }
            Type::List(list) => to_literal(&row.fields()[1], &list.item),
            _ => to_literal(&row.fields()[0], ty),
        })
    }

    /// A table that a frozen state keeps has the type of the present one.
    fn relation(&self, entry: &Entry) -> Result<Relation, Error> {
        let table = table_of(entry).ok_or_else(|| missing(&entry.path))?;
        let row = self.version.schema.columns(&entry.path)?.row.clone();
        Ok(Relation { table: self.version.snapshot.table(table)?, row })
    }

    fn value_type(&self, entry: &Entry, relation: &Relation) -> Result<Type, Error> {
        match entry.kind {
            EntryKind::Copy => visible_type(&self.version.schema.catalog, &entry.path),
            _ => Ok(Type::relation(relation.row.clone(), 0, Entries::Rows)),
        }
    }

    /// A key that was deleted must not be generated again.
    pub fn highest_key(&self, entry: &Entry, out: &mut dyn Output) -> Result<(), Error> {
        let table = self.relation(entry)?.table;
        let rules = self.version.schema.columns(&entry.path)?;
        let generates = rules.columns.first().is_some_and(|key| key.generated);

        match table.highest_key().filter(|&key| generates && key > 0) {
            Some(key) if !table.contains(&[Datum::Int(key)])? => {
                let reserve = self.names.builtin("reserve_keys");
                out.write(&format!("{reserve}({}, {key});\n", place(&entry.path)))
            }
            _ => Ok(()),
        }
    }
}

fn has_table(entry: &Entry) -> bool {
    entry.has_rows() && entry.table.is_some()
}
