//! Declared things: the entries of `db`, and the types that declarations give them.
//!
//! | modules | their job |
//! |---|---|
//! | `shape` | a declared type with its constraints, defaults and computed attributes |
//! | `elaborate`, `type_names`, `stored_type` | making a shape from syntax, or from the catalog |
//! | `coerce`, `constraints`, `computed` | giving a value a shape, testing it, and reading it |
//! | `entry`, `read`, `domains`, `copy` | finding an entry of `db`, and lowering a read of it |
//! | `declaration`, `definition`, `meanings` | checking a declaration, and what the catalog keeps |
//! | `rules`, `index` | what the engine runs to keep constraints and indexes |

pub(super) mod coerce;
pub(super) mod computed;
pub(super) mod constraints;
pub(super) mod copy;
mod declaration;
pub(super) mod definition;
mod domains;
mod elaborate;
pub(super) mod entry;
pub(super) mod index;
mod meanings;
mod read;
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
    expr.visit(&mut |expr| {
        if let Op::Stored(table) = &expr.op
            && !paths.contains(&table.path)
        {
            paths.push(table.path.clone());
        }
    });
    paths
}

fn reads_clock(expr: &Expr) -> bool {
    expr.contains(&mut |part| part.op == Op::Now)
}
