//! Local variables, and putting expressions in their place.

use std::sync::Arc;

use super::{Builder, Expr, Op};
use crate::types::Type;

/// A row or value that an operation binds for some of its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Local(pub u32);

/// Locals in ascending order. Most nodes have the same ones as an argument, and share its list.
#[derive(Clone, Debug, Default)]
pub struct LocalSet(Option<Arc<[Local]>>);

impl LocalSet {
    pub(super) fn of(local: Local) -> LocalSet {
        LocalSet(Some(Arc::new([local])))
    }

    pub fn as_slice(&self) -> &[Local] {
        self.0.as_deref().unwrap_or(&[])
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    pub fn contains(&self, local: Local) -> bool {
        self.as_slice().binary_search(&local).is_ok()
    }

    /// Whether it has no other local than this one.
    pub fn is_within(&self, local: Local) -> bool {
        self.as_slice().iter().all(|&other| other == local)
    }

    /// Adds the locals of `other` that aren't in `except`.
    pub(super) fn add(&mut self, other: &LocalSet, except: &[Local]) {
        let is_new = |local: &Local| !except.contains(local) && !self.contains(*local);
        let new = other.as_slice().iter().filter(|local| is_new(local)).count();
        if new == 0 {
            return;
        }
        if self.is_empty() && new == other.as_slice().len() {
            *self = other.clone();
            return;
        }

        let mut locals = self.as_slice().to_vec();
        locals.extend(other.as_slice().iter().copied().filter(is_new));
        locals.sort_unstable();
        self.0 = Some(locals.into());
    }
}

impl Builder {
    /// `expr` with `value` wherever it reads `local`. No local of `value` is captured.
    pub fn substitute(&self, expr: &Expr, local: Local, value: &Expr) -> Expr {
        if !expr.reads(local) {
            return expr.clone();
        }

        if let Op::Local(_) = expr.op {
            return match value.as_local() {
                // This comes from `rename`, which keeps each reader's type.
                Some(renamed) if value.ty == Type::Unknown => Expr::local(renamed, expr.ty.clone()),
                _ => value.clone(),
            };
        }

        let mut op = expr.op.clone();
        let mut args = expr.args.clone();
        if let (Op::Recur(name, _), Some(renamed)) = (&mut op, value.as_local())
            && *name == local
        {
            *name = renamed;
        }

        // Copies of one expression share their locals, so this one may bind a local of `value`.
        let count = args.len();
        for &captured in value.free.as_slice() {
            if !expr.bound_locals().contains(&captured) {
                continue;
            }

            let fresh = self.fresh();
            op.rename_binder(captured, fresh);
            for (position, arg) in args.iter_mut().enumerate() {
                if expr.binders(position).contains(&captured) {
                    *arg = self.rename(arg, captured, fresh);
                }
            }
        }

        for (position, arg) in args.iter_mut().enumerate() {
            if !op.binders(position, count).contains(&local) {
                *arg = crate::grow(|| self.substitute(arg, local, value));
            }
        }
        Expr::new(op, args, expr.ty.clone())
    }

    /// `expr` with `new` wherever it reads `old`.
    pub fn rename(&self, expr: &Expr, old: Local, new: Local) -> Expr {
        if old == new {
            return expr.clone();
        }
        self.substitute(expr, old, &Expr::local(new, Type::Unknown))
    }

    /// An expression from a builder that made `count` locals, with locals of this one instead.
    pub fn adopted(&self, expr: &Expr, count: u32) -> Expr {
        with_locals_shifted(expr, self.reserve(count))
    }

    /// Whether both compute the same, whatever their bound locals are called (alpha-equivalence)
    /// and wherever they stand in the text.
    pub fn equivalent(&self, a: &Expr, b: &Expr) -> bool {
        if a.is(b) {
            return true;
        }
        if a.size != b.size || a.args.len() != b.args.len() {
            return false;
        }

        // `b` is compared under the names that `a` has for their locals.
        let ours = a.bound_locals();
        let mut op = b.op.clone();
        for (&old, &new) in b.bound_locals().iter().zip(ours) {
            op.rename_binder(old, new);
        }
        if !is_same_operation(a, &op, &b.ty) {
            return false;
        }

        a.args
            .iter()
            .zip(&b.args)
            .enumerate()
            .all(|(position, (our_arg, their_arg))| {
                let mut their_arg = their_arg.clone();
                for (&old, &new) in b.binders(position).iter().zip(ours) {
                    their_arg = self.rename(&their_arg, old, new);
                }
                crate::grow(|| self.equivalent(our_arg, &their_arg))
            })
    }
}

/// Whether `op`, of type `ty`, is the operation of `expr`, apart from sites and pruned columns.
fn is_same_operation(expr: &Expr, op: &Op, ty: &Type) -> bool {
    match (&expr.op, op) {
        (Op::Scalar { func, lenient, .. }, Op::Scalar { func: other, lenient: also, .. }) => {
            func == other && lenient == also
        }
        (Op::Const(x), Op::Const(y)) => expr.ty.fits(&ty.optional()) && x == y,
        (Op::Fail(x), Op::Fail(y)) => x.code == y.code,
        (Op::Stored(x), Op::Stored(y)) => x.path == y.path && x.state == y.state,
        (Op::Scan(x), Op::Scan(y)) => x.source == y.source,
        (Op::Aggregate { row, aggregates }, Op::Aggregate { row: same, aggregates: others }) => {
            row == same && aggregates.iter().map(|a| a.kind).eq(others.iter().map(|a| a.kind))
        }
        (x, y) => x == y,
    }
}

/// `expr` with `offset` added to the number of every local.
fn with_locals_shifted(expr: &Expr, offset: u32) -> Expr {
    let mut op = expr.op.clone();
    if let Op::Local(local) | Op::Recur(local, _) = &mut op {
        local.0 += offset;
    }

    // From the highest down, no new name is one that is yet to be changed.
    let mut bound = expr.bound_locals().to_vec();
    bound.sort_unstable();
    for local in bound.into_iter().rev() {
        op.rename_binder(local, Local(local.0 + offset));
    }

    let shift = |arg| with_locals_shifted(arg, offset);
    let args = crate::grow(|| expr.args.iter().map(shift).collect());
    Expr::new(op, args, expr.ty.clone())
}
