//! Local variables, and putting expressions in their place.

use std::sync::Arc;

use super::{Builder, Expr, Op};

/// A row or value that an operation binds for some of its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Local(pub u32);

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

    pub(super) fn add(&mut self, other: &LocalSet, except: &[Local]) {
        let is_new = |local: &Local| !except.contains(local) && !self.contains(*local);
        match other.as_slice().iter().filter(|local| is_new(local)).count() {
            0 => {}
            all if self.is_empty() && all == other.as_slice().len() => *self = other.clone(),
            _ => {
                let mut locals = self.as_slice().to_vec();
                locals.extend(other.as_slice().iter().copied().filter(is_new));
                locals.sort_unstable();
                self.0 = Some(locals.into());
            }
        }
    }
}

impl Builder {
    /// `expr` with `value` wherever it reads `local`.
    pub fn substitute(&self, expr: &Expr, local: Local, value: &Expr) -> Expr {
        if !expr.reads(local) {
            return expr.clone();
        }

        if let Op::Local(_) = expr.op {
            return match value.as_local() {
                Some(renamed) if value.ty == crate::types::Type::Unknown => {
                    Expr::local(renamed, expr.ty.clone())
                }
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

        let count = args.len();
        // Copies of one expression share their locals, so `value` could be captured by one.
        for &captured in value.free.as_slice() {
            let bound: Vec<usize> = (0..count)
                .filter(|&i| op.binders(i, count).contains(&captured))
                .collect();
            if !bound.is_empty() {
                let fresh = self.fresh();
                op.rename_binder(captured, fresh);
                for position in bound {
                    args[position] = self.rename(&args[position], captured, fresh);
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

    /// An expression from a builder that made `count` locals, with locals of this one instead.
    pub fn adopted(&self, expr: &Expr, count: u32) -> Expr {
        fn shifted(expr: &Expr, offset: u32) -> Expr {
            let mut op = expr.op.clone();
            let count = expr.args.len();
            if let Op::Local(local) | Op::Recur(local, _) = &mut op {
                local.0 += offset;
            }

            let mut bound = (0..count)
                .map(|position| expr.op.binders(position, count))
                .find(|bound| !bound.is_empty())
                .unwrap_or_default()
                .to_vec();

            // From the highest down, no new name is one that is yet to be changed.
            bound.sort_unstable();
            for local in bound.into_iter().rev() {
                op.rename_binder(local, Local(local.0 + offset));
            }

            let args = crate::grow(|| expr.args.iter().map(|arg| shifted(arg, offset)).collect());
            Expr::new(op, args, expr.ty.clone())
        }

        let offset = self.count();
        (0..count).for_each(|_| _ = self.fresh());
        shifted(expr, offset)
    }

    pub fn rename(&self, expr: &Expr, old: Local, new: Local) -> Expr {
        if old == new {
            return expr.clone();
        }
        self.substitute(expr, old, &Expr::local(new, crate::types::Type::Unknown))
    }

    /// Whether both compute the same, whatever their locals are called and their places in the text.
    pub fn equivalent(&self, a: &Expr, b: &Expr) -> bool {
        if a.is(b) {
            return true;
        }

        let count = a.args.len();
        if a.size != b.size || count != b.args.len() {
            return false;
        }

        let mut op = b.op.clone();
        let last_bound = (0..count)
            .rev()
            .find(|&i| !a.op.binders(i, count).is_empty())
            .unwrap_or(0);
        let ours = a.op.binders(last_bound, count);
        let theirs = b.op.binders(last_bound, count);
        for (&old, &new) in theirs.iter().zip(ours) {
            op.rename_binder(old, new);
        }

        let same_op = match (&a.op, &op) {
            (Op::Scalar { func, lenient, .. }, Op::Scalar { func: other, lenient: also, .. }) => {
                (func, lenient) == (other, also)
            }
            (Op::Const(x), Op::Const(y)) => a.ty.fits(&b.ty.optional()) && x == y,
            (Op::Fail(x), Op::Fail(y)) => x.code == y.code,
            (Op::Stored(x), Op::Stored(y)) => (&x.path, x.state) == (&y.path, y.state),
            (Op::Scan(x), Op::Scan(y)) => x.source == y.source,
            (
                Op::Aggregate { row, aggregates },
                Op::Aggregate { row: same, aggregates: others },
            ) => row == same && aggregates.iter().map(|a| a.kind).eq(others.iter().map(|a| a.kind)),
            (x, y) => x == y,
        };

        same_op
            && a.args.iter().zip(&b.args).enumerate().all(|(position, (x, y))| {
                let pairs = b.op.binders(position, count).iter().zip(ours);
                let y = pairs.fold(y.clone(), |y, (&old, &new)| self.rename(&y, old, new));
                crate::grow(|| self.equivalent(x, &y))
            })
    }
}
