//! Declared things: the entries of `db`, and the types that declarations give them.

pub(super) mod coerce;
pub(super) mod computed;
pub(super) mod constraints;
pub(super) mod copy;
pub(super) mod definition;
pub(super) mod entry;
mod meanings;
pub(super) mod rules;
pub(super) mod shape;
mod stored_type;
mod type_names;

use std::cell::Cell;

use crate::ir::{Expr, Op};
use crate::types::{Path, State, Type};

/// The state of the first domain in a type.
pub(super) fn state_in(ty: &Type) -> Option<State> {
    let found = Cell::new(None);
    ty.contains(&|ty| {
        if let Type::Domain(domain) = ty {
            found.set(Some(domain.state));
        }
        found.get().is_some()
    });
    found.get()
}

/// The stored relations that an expression reads.
pub(crate) fn relations_read(expr: &Expr) -> Vec<Path> {
    let mut paths = Vec::new();
    expr.visit(&mut |expr| match &expr.op {
        Op::Stored(table) if !paths.contains(&table.path) => paths.push(table.path.clone()),
        _ => {}
    });
    paths
}
