use fql_core::types::{self, Base, Entries};
use fql_engine::row_names;
use pyo3::prelude::*;

#[pyclass(frozen, module = "fql._native")]
pub struct Type(pub types::Type);

#[pymethods]
impl Type {
    /// Whether it is optional or a domain makes no difference to this.
    #[getter]
    fn kind(&self) -> &'static str {
        use types::Type::*;
        match self.0.bare() {
            Bool => "bool",
            Int => "int",
            Float => "float",
            Decimal(_) => "decimal",
            String => "string",
            Date => "date",
            Timestamp => "timestamp",
            Duration => "duration",
            Tuple(_) => "tuple",
            List(_) | Range { .. } => "list",
            Relation(_) => "relation",
            Group(_) => "group",
            _ => "nothing",
        }
    }

    #[getter]
    fn is_optional(&self) -> bool {
        self.0.is_optional()
    }

    /// For a domain, the names that lead to its relation, and whether that is in a `var`.
    #[getter]
    fn target(&self) -> Option<(Vec<&str>, bool)> {
        let types::Type::Domain(domain) = self.0.present() else {
            return None;
        };
        Some((domain.target.0.iter().map(|name| &**name).collect(), domain.state.base != Base::Db))
    }

    /// The attributes of a tuple or of a relation's rows; a group's key parts and its members.
    #[getter]
    fn fields(&self) -> Vec<(String, Type)> {
        let (row, names) = match self.0.bare() {
            collection @ types::Type::Relation(relation) => (&relation.row, row_names(collection)),
            other => (other, other.fields().iter().map(|field| field.name.clone()).collect()),
        };
        names
            .iter()
            .zip(row.fields())
            .map(|(name, field)| (name.to_string(), Type(field.ty.clone())))
            .collect()
    }

    /// What operators see of each entry of a collection.
    #[getter]
    fn entry(&self) -> Type {
        Type(self.0.bare().entry())
    }

    /// The positions of a relation's key parts among its fields.
    #[getter]
    fn key(&self) -> Vec<usize> {
        self.0
            .bare()
            .as_relation()
            .map_or(Vec::new(), |relation| relation.key.clone())
    }

    /// Whether a relation's entries are its `rows`, only `keys`, or the `values` in its last field.
    #[getter]
    fn entries(&self) -> &'static str {
        match self.0.bare().as_relation().map(|relation| relation.entries) {
            Some(Entries::Values) => "values",
            Some(Entries::KeysOnly) => "keys",
            _ => "rows",
        }
    }

    /// How a parameter for its values is declared.
    #[getter]
    fn source(&self) -> String {
        self.0.widened().source()
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }
}
