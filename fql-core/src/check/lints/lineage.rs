//! Column lineage: following a value back through the IR to where it was stored.
//!
//! A type doesn't say which attribute a value came from, and so neither its `where` condition nor
//! whether a key is a relation's own or a declared reference.

use fql_syntax::ast::StatementKind;

use crate::aggregate::Returns;
use crate::check::{Checker, check_item};
use crate::ir::{self, AggregateKind, Expr, Local, Op, Yields};
use crate::source::{Item, lookup};
use crate::types::GlobalId;

/// The most operations that one value is followed through.
const MOST_OPERATIONS: usize = 1000;

/// A step into a value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Step {
    /// To any row of a collection.
    Row,
    Field(usize),
}

pub(super) struct Lineage {
    /// What could not be followed further: a stored relation, a name or a computation.
    pub source: Expr,
    /// From the source to the value.
    pub steps: Vec<Step>,
    /// The member that it came from, for each join on the way.
    pub members: Vec<usize>,
}

struct Tracer<'a, 'db> {
    checker: &'a Checker<'db>,
    /// The steps that remain to be taken, the next one last.
    pending: Vec<Step>,
    /// The locals that the operations on the way bind, innermost last.
    bound: Vec<Binder>,
    members: Vec<usize>,
    /// Whether to follow the first of an `if`'s two branches, which is the left side of a `??`.
    takes_first_branch: bool,
}

struct Binder {
    local: Local,
    value: Expr,
    /// Whether the local is each row of the value.
    is_row: bool,
}

impl<'db> Checker<'db> {
    /// Where the part of `value` at `steps` comes from.
    pub(super) fn lineage(&self, value: &Expr, steps: &[Step]) -> Lineage {
        self.trace(value, steps, false)
    }

    /// Where it comes from for some entries at least.
    pub(super) fn possible_lineage(&self, value: &Expr, steps: &[Step]) -> Lineage {
        self.trace(value, steps, true)
    }

    fn trace(&self, value: &Expr, steps: &[Step], takes_first_branch: bool) -> Lineage {
        let mut tracer = Tracer {
            checker: self,
            pending: steps.iter().rev().copied().collect(),
            bound: Vec::new(),
            members: Vec::new(),
            takes_first_branch,
        };

        let mut source = value.clone();
        for _ in 0..MOST_OPERATIONS {
            let Some(earlier) = tracer.input_of(&source) else { break };
            source = earlier;
        }

        tracer.pending.reverse();
        Lineage { source, steps: tracer.pending, members: tracer.members }
    }

    /// The earlier statement of this file that binds a global.
    pub(super) fn binder_of(&self, id: GlobalId) -> Option<Item<'db>> {
        lookup::item_with_hash(self.db, self.file, id.0).filter(|item| Some(*item) != self.root)
    }

    /// What a `let` statement computes. It reads no local of the checked statement.
    pub(super) fn let_value(&self, id: GlobalId) -> Option<Expr> {
        let item = self.binder_of(id)?;
        if !matches!(item.statement(self.db).kind, StatementKind::Let { .. }) {
            return None;
        }
        check_item(self.db, item).steps.iter().find_map(|step| match step {
            ir::Step::Bind(bound, value) if *bound == id => Some(value.clone()),
            _ => None,
        })
    }
}

/// The only branch of an `if` that has a value, where the other is absent or fails.
pub(super) fn only_branch(conditional: &Expr) -> Option<&Expr> {
    let (Op::If, [_, then, otherwise]) = conditional.parts() else {
        return None;
    };
    let is_empty = |branch: &Expr| {
        matches!(branch.op, Op::Fail(_)) || branch.as_const().is_some_and(|it| it.is_absent())
    };
    match (is_empty(then), is_empty(otherwise)) {
        (false, true) => Some(then),
        (true, false) => Some(otherwise),
        _ => None,
    }
}

impl Tracer<'_, '_> {
    /// The expression that `expr` takes the traced value from, unchanged.
    fn input_of(&mut self, expr: &Expr) -> Option<Expr> {
        use Step::{Field, Row};
        let args = &expr.args;
        let (input, taken, added): (&Expr, usize, &[Step]) = match (&expr.op, &self.pending[..]) {
            (Op::Local(local), _) => return self.value_of(*local),
            (Op::Global(id), _) => return self.checker.let_value(*id),
            (Op::If, _) => {
                let first = args.get(1).filter(|_| self.takes_first_branch);
                return only_branch(expr).or(first).cloned();
            }
            (Op::Narrow | Op::Filter(_) | Op::Sort { .. }, _) => (&args[0], 0, &[]),
            (Op::Take | Op::Skip | Op::Unique(..), _) => (&args[0], 0, &[]),
            (Op::Lookup(lookup), _) if lookup.yields == Yields::Rows => (&args[0], 0, &[]),
            (Op::Lookup(_) | Op::Item, _) => (&args[0], 0, &[Row]),
            (Op::Attr(position), _) => (&args[0], 0, &[Field(*position)]),
            (Op::Tuple, &[.., Field(position)]) => (args.get(position)?, 1, &[]),
            (Op::List, [.., Row]) if args.len() == 1 => (&args[0], 1, &[]),
            (Op::Numbered, [.., Field(1), Row]) => (&args[0], 2, &[Row]),
            (Op::Window { .. }, [.., Field(0), Row]) => (&args[0], 2, &[Row]),
            (Op::Reduce(_), &[.., Field(_), Field(member)]) => (args.get(member)?, 2, &[]),
            (Op::Join(_), &[.., Field(member), Row]) => {
                self.members.push(member);
                (args.get(member)?, 2, &[Row])
            }
            (Op::Let(local), _) => {
                self.bind(*local, &args[0], false);
                (&args[1], 0, &[])
            }
            (Op::Map(row), [.., Row]) => {
                self.bind(*row, &args[0], true);
                (&args[1], 1, &[])
            }
            (Op::FlatMap(row), _) => {
                self.bind(*row, &args[0], true);
                (&args[1], 0, &[])
            }
            (Op::Aggregate { row, aggregates }, &[.., Field(position)]) => {
                let taken = 1 + self.steps_of(aggregates.get(position)?.kind, 1)?;
                self.bind(*row, &args[0], true);
                (args.get(1 + position)?, taken, &[])
            }
            (Op::Group { row, aggregates, .. }, &[.., Field(position), Row]) => {
                let keys = args.len() - 1 - aggregates.len();
                let taken = match position.checked_sub(keys) {
                    Some(aggregate) => 2 + self.steps_of(aggregates.get(aggregate)?.kind, 2)?,
                    None => 2,
                };
                self.bind(*row, &args[0], true);
                (args.get(1 + position)?, taken, &[])
            }
            _ => return None,
        };

        self.pending.truncate(self.pending.len() - taken);
        self.pending.extend(added);
        Some(input.clone())
    }

    /// How many steps, after the next `skipped`, lead from an aggregate's result to one of its
    /// inputs. There are none where it computes a new value.
    fn steps_of(&self, kind: AggregateKind, skipped: usize) -> Option<usize> {
        match (kind.returns(), self.pending.iter().rev().nth(skipped)) {
            (Returns::Element, _) => Some(0),
            (Returns::List, Some(Step::Row)) => Some(1),
            _ => None,
        }
    }

    fn bind(&mut self, local: Local, value: &Expr, is_row: bool) {
        self.bound.push(Binder { local, value: value.clone(), is_row });
    }

    fn value_of(&mut self, local: Local) -> Option<Expr> {
        let (value, is_row) = match self.bound.iter().rposition(|it| it.local == local) {
            // The value stands outside its own binder, and all later ones.
            Some(position) => {
                self.bound.drain(position..).next().map(|it| (it.value, it.is_row))?
            }
            None => match self.checker.definitions.get(&local) {
                Some(value) => (value.clone(), false),
                None => (self.checker.iterated.get(&local)?.clone(), true),
            },
        };
        if is_row {
            self.pending.push(Step::Row);
        }
        Some(value)
    }
}
