//! FQL's types, as the package needs to know them.

use fql::dynamic::{self, Entries, Kind};
use pyo3::prelude::*;

#[pyclass(frozen, module = "fql._native")]
pub struct Type(pub dynamic::Type);

#[pymethods]
impl Type {
    /// Whether it is optional or a reference makes no difference to this.
    #[getter]
    fn kind(&self) -> &'static str {
        match self.0.kind() {
            Kind::Range { .. } => Kind::List.name(),
            kind => kind.name(),
        }
    }

    #[getter]
    fn is_optional(&self) -> bool {
        self.0.is_optional()
    }

    /// For a reference, the names that lead to its relation, and whether that is in a `var`.
    #[getter]
    fn target(&self) -> Option<(Vec<String>, bool)> {
        let target = self.0.target()?;
        let is_in_copy = target.is_in_copy();
        Some((target.path, is_in_copy))
    }

    /// The attributes of a tuple or of a relation's rows; a group's key parts and its members.
    #[getter]
    fn fields(&self) -> Vec<(String, Type)> {
        let tuple = if self.0.kind() == Kind::Relation {
            &self.0.row()
        } else {
            &self.0
        };
        tuple.fields().map(|(name, ty)| (name.to_owned(), Type(ty))).collect()
    }

    /// What operators see of each entry of a collection.
    #[getter]
    fn entry(&self) -> Type {
        Type(self.0.entry())
    }

    /// The positions of a relation's key parts among its fields.
    #[getter]
    fn key(&self) -> Vec<usize> {
        self.0.key().to_vec()
    }

    /// Whether a relation's entries are its `rows`, only `keys`, or the `values` in its last field.
    #[getter]
    fn entries(&self) -> &'static str {
        match self.0.entries() {
            Some(Entries::Values) => "values",
            Some(Entries::Keys) => "keys",
            _ => "rows",
        }
    }

    /// How a parameter for its values is declared.
    #[getter]
    fn source(&self) -> String {
        self.0.source()
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }
}
