//! What can be told of an expression from its shape alone.

use crate::ir::{Comparison, Expr, Local, Op, View, Yields};

/// Fields by which a list's rows strictly ascend, and which are therefore a key.
pub(super) fn ascending_key(list: &Expr) -> Option<Vec<usize>> {
    crate::grow(|| match list.view() {
        View::Stored(table) => Some((0..table.key_parts).collect()),
        View::Group(group) if group.ordered => Some((0..group.keys.len()).collect()),
        View::Numbered { .. } => Some(vec![Expr::NUMBERED_POSITION]),
        View::Filter { input, .. } | View::Take { input, .. } | View::Skip { input, .. } => {
            ascending_key(input)
        }
        View::Differing { table, .. } => ascending_key(table),
        View::Lookup(lookup) if lookup.yields == Yields::Rows => ascending_key(lookup.input),
        View::Map { input, row, value } => projected_key(&ascending_key(input)?, row, value),
        _ => None,
    })
}

/// Where a projection puts these fields of `row`, if it keeps them all.
fn projected_key(key: &[usize], row: Local, mut projection: &Expr) -> Option<Vec<usize>> {
    while let View::Let { local, body, .. } = projection.view() {
        // Inside this one, the local no longer means the row.
        if local == row {
            return None;
        }
        projection = body;
    }

    let View::Tuple { fields } = projection.view() else {
        return None;
    };
    key.iter()
        .map(|&part| fields.iter().position(|field| field.field_of(row) == Some(part)))
        .collect()
}

/// The list that a chain of filters and maps starts from.
pub(super) fn pipeline_source(mut list: &Expr) -> &Expr {
    while let View::Filter { input, .. } | View::Map { input, .. } = list.view() {
        list = input;
    }
    list
}

/// Whether an expression calls the host, or does work on collections other than finding one row.
pub(super) fn has_subquery(expr: &Expr) -> bool {
    expr.contains(&mut |expr| match &expr.op {
        Op::Lookup(lookup) => lookup.yields == Yields::Rows,
        Op::ForeignKeyMap(_) => false,
        Op::Host(..) | Op::Range { .. } => true,
        _ => expr.is_loop(),
    })
}

/// Whether `expr` reads of `row` only fields that pass the test, and never the whole row.
pub(super) fn reads_only_fields(expr: &Expr, row: Local, test: &dyn Fn(usize) -> bool) -> bool {
    if let Some(field) = expr.field_of(row) {
        return test(field);
    }
    if !expr.reads(row) {
        return true;
    }
    !expr.is_leaf() && crate::grow(|| expr.args.iter().all(|arg| reads_only_fields(arg, row, test)))
}

/// A condition `key == wanted` that a lookup can answer: only `key` reads the row.
#[derive(Clone, Copy)]
pub(super) struct EqualitySides<'a> {
    pub key: &'a Expr,
    pub wanted: &'a Expr,
}

pub(super) fn equality_sides(condition: &Expr, row: Local) -> Option<EqualitySides<'_>> {
    let View::Compare { comparison: Comparison::Eq, left, right } = condition.view() else {
        return None;
    };
    let (key, wanted) = if left.reads(row) { (left, right) } else { (right, left) };

    // Decimals of different scales are equal without being stored alike.
    let is_alike = key.ty.present().fits(&wanted.ty.optional())
        || wanted.ty.present().fits(&key.ty.optional());
    (key.reads(row) && !wanted.reads(row) && is_alike).then_some(EqualitySides { key, wanted })
}
