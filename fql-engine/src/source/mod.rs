//! The engine's side of [`fql_source::Source`], the trait that scans read through.

mod stored;

pub(crate) use stored::StoredSource;
