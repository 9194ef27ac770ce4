//! Which locals an operation binds, and for which of its arguments.
//!
//! The matches here list every operation. One that binds a local and is left out would have its
//! local taken for a free one, and substitution would capture it.

use std::ops::Range;
use std::slice;

use super::{Expr, Local, Lookup, Op};

/// The operations that bind no local, as a pattern.
macro_rules! binds_nothing {
    () => {
        Op::Const(_)
            | Op::Unread
            | Op::Local(_)
            | Op::Global(_)
            | Op::Var(..)
            | Op::Now
            | Op::Stored(_)
            | Op::Scan(_)
            | Op::Tuple
            | Op::Attr(_)
            | Op::List
            | Op::Item
            | Op::If
            | Op::And
            | Op::Or
            | Op::Not
            | Op::Compare(_)
            | Op::In
            | Op::Defined
            | Op::Narrow
            | Op::Scalar { .. }
            | Op::Host(..)
            | Op::Fail(_)
            | Op::JoinStrings
            | Op::Range { .. }
            | Op::Take
            | Op::Skip
            | Op::Exists
            | Op::Numbered
            | Op::Concat
            | Op::Recur(..)
            | Op::Shared
            | Op::Differing
    };
}

/// How many keys a lookup with `count` arguments has: after its input, as many as wanted values.
pub(super) fn lookup_key_count(count: usize) -> usize {
    count / 2
}

/// The locals that an operation binds, and the positions of the arguments that can read them.
struct Scope<'a> {
    locals: &'a [Local],
    positions: Range<usize>,
}

impl Op {
    /// What it binds when it has `count` arguments.
    #[inline]
    fn scope(&self, count: usize) -> Scope<'_> {
        let one = |local, positions| Scope { locals: slice::from_ref(local), positions };
        match self {
            Op::Let(row)
            | Op::MultiAggregate(row)
            | Op::Filter(row)
            | Op::Map(row)
            | Op::FlatMap(row)
            | Op::Sort { row, .. }
            | Op::Unique(row, _)
            | Op::Group { row, .. }
            | Op::Aggregate { row, .. }
            | Op::Closure(row, _) => one(row, 1..count),
            Op::Lookup(Lookup { row, .. }) => one(row, 1..1 + lookup_key_count(count)),
            Op::Window { row, functions } => one(row, 1 + functions.len()..count),
            Op::ForeignKeyMap(row) => one(row, 2..count),
            Op::Join(locals) | Op::Reduce(locals) | Op::Recursive(locals) => {
                Scope { locals, positions: count.saturating_sub(1)..count }
            }
            binds_nothing!() => Scope { locals: &[], positions: 0..0 },
        }
    }

    /// The locals that it binds for the argument at `position`, of `count`.
    pub(super) fn binders(&self, position: usize, count: usize) -> &[Local] {
        let Scope { locals, positions } = self.scope(count);
        if positions.contains(&position) { locals } else { &[] }
    }

    pub(super) fn rename_binder(&mut self, old: Local, new: Local) {
        match self {
            Op::Let(row)
            | Op::MultiAggregate(row)
            | Op::Filter(row)
            | Op::Map(row)
            | Op::FlatMap(row)
            | Op::Sort { row, .. }
            | Op::Unique(row, _)
            | Op::Group { row, .. }
            | Op::Aggregate { row, .. }
            | Op::Closure(row, _)
            | Op::Lookup(Lookup { row, .. })
            | Op::Window { row, .. }
            | Op::ForeignKeyMap(row) => *row = new,
            Op::Join(locals) | Op::Reduce(locals) | Op::Recursive(locals) => {
                *locals = locals
                    .iter()
                    .map(|&local| if local == old { new } else { local })
                    .collect();
            }
            binds_nothing!() => {}
        }
    }
}

impl Expr {
    /// The locals that it binds for the argument at `position`.
    pub fn binders(&self, position: usize) -> &[Local] {
        self.op.binders(position, self.args.len())
    }

    /// The locals that it binds for any argument.
    pub fn bound_locals(&self) -> &[Local] {
        let Scope { locals, positions } = self.op.scope(self.args.len());
        if positions.is_empty() { &[] } else { locals }
    }

    /// Whether the argument at `position` is a loop's body, which runs once for each row.
    pub fn repeats(&self, position: usize) -> bool {
        let binds_once = matches!(self.op, Op::Let(_) | Op::MultiAggregate(_));
        !binds_once && !self.binders(position).is_empty()
    }

    /// Whether any of its arguments is a loop's body.
    pub fn is_loop(&self) -> bool {
        (0..self.args.len()).any(|position| self.repeats(position))
    }

    /// Whether the argument at `position` may be left unevaluated.
    pub fn may_skip(&self, position: usize) -> bool {
        match self.op {
            Op::If | Op::And | Op::Or => position > 0,
            Op::Fail(_) => true,
            _ => self.repeats(position),
        }
    }

    /// The list that a step takes its rows from, if it has just one.
    pub fn input(&self) -> Option<&Expr> {
        match self.op {
            Op::Filter(_)
            | Op::Map(_)
            | Op::FlatMap(_)
            | Op::Lookup(_)
            | Op::Sort { .. }
            | Op::Take
            | Op::Skip
            | Op::Unique(..)
            | Op::Group { .. }
            | Op::Aggregate { .. }
            | Op::Exists
            | Op::Numbered
            | Op::Window { .. }
            | Op::MultiAggregate(_)
            | Op::ForeignKeyMap(_) => self.args.first(),
            _ => None,
        }
    }

    /// The local that a step binds to each row of its input.
    pub fn row_local(&self) -> Option<Local> {
        // This one's local is the whole input.
        if matches!(self.op, Op::MultiAggregate(_)) {
            return None;
        }
        self.input().and(self.bound_locals().first().copied())
    }
}
