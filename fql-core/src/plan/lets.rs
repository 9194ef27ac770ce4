//! Running a `let` of stored data as part of the one statement that reads it, so that the reader's
//! filters and columns reach the scan. A `let` that is read twice is shared work, and runs once.

use foldhash::HashMap;

use super::Planner;
use crate::check::check_item;
use crate::ir::{Expr, Op, Risk, Step};
use crate::source::{Item, ItemKey, SourceFile, lookup, outline};
use crate::types::{GlobalId, Type};

/// The most operations that `let`s may bring into one another, so that long chains plan in linear time.
const SIZE: u32 = 2000;

/// How many statements before one have printed, and how many may have changed a state.
#[derive(Clone, Copy, Default)]
struct Moment {
    prints: usize,
    changes: usize,
}

/// The `let`s of a file that their readers run.
#[salsa::tracked]
fn inlined_lets(db: &dyn salsa::Database, file: SourceFile) -> HashMap<GlobalId, ItemKey> {
    if file.is_open(db) {
        return HashMap::default();
    }

    let mut candidates = Vec::new();
    let mut now = Moment::default();
    let mut reads: HashMap<GlobalId, (usize, Moment)> = HashMap::default();
    for &item in &outline(db, file).items {
        let checked = check_item(db, item);
        let only_reads = |step: &Step| {
            matches!(step, Step::Print(_) | Step::Check(_) | Step::Bind(..) | Step::Remember(_))
        };
        now.changes +=
            usize::from(checked.param.is_none() && !checked.steps.iter().all(only_reads));
        for step in &checked.steps {
            step.map(&mut |expr| {
                expr.visit(&mut |expr| {
                    if let Op::Global(id) = expr.op {
                        reads.entry(id).or_insert((0, now)).0 +=
                            if checked.param.is_some() { 2 } else { 1 };
                    }
                });
            });
        }

        now.prints += usize::from(checked.steps.iter().any(|step| matches!(step, Step::Print(_))));
        candidates.extend(value_of(db, item).map(|value| (item, value, now)));
    }

    let mut sizes: HashMap<GlobalId, u32> = HashMap::default();
    let is_inlined = |(item, value, then): &(Item, &Expr, Moment)| {
        let Some((1, read)) = reads.get(&item.global(db)) else {
            return false;
        };

        let mut size = value.size;
        let mut is_stored = false;
        let mut varies = false;
        value.visit(&mut |expr| match expr.op {
            Op::Global(id) if sizes.contains_key(&id) => {
                (size, is_stored) = (size.saturating_add(sizes[&id]), true)
            }
            Op::Stored(_) | Op::Scan(_) => is_stored = true,
            Op::Now => varies = true,
            _ => {}
        });

        // An error that the `let` is likely to raise must still come before what is printed after it.
        let keeps_order = read.prints == then.prints || value.risk < Risk::Guarded;
        let is_inlined =
            is_stored && !varies && size <= SIZE && read.changes == then.changes && keeps_order;
        sizes.extend(is_inlined.then(|| (item.global(db), size)));
        is_inlined
    };

    candidates
        .into_iter()
        .filter(is_inlined)
        .map(|(item, ..)| (item.global(db), item.key(db)))
        .collect()
}

/// The value of a `let` that does nothing but name a collection.
fn value_of<'db>(db: &'db dyn salsa::Database, item: Item<'db>) -> Option<&'db Expr> {
    let checked = check_item(db, item);
    let mut steps = checked.steps.iter().filter(|step| !matches!(step, Step::Remember(_)));
    match (steps.next()?, steps.next(), &checked.param) {
        (Step::Bind(id, value), None, None)
            if *id == item.global(db) && value.ty.contains(&Type::is_collection) =>
        {
            Some(value)
        }
        _ => None,
    }
}

impl Planner<'_> {
    /// Whether the statement being planned is a `let` that its reader runs.
    pub(super) fn is_inlined(&self) -> bool {
        self.item.is_some_and(|item| {
            value_of(self.db, item).is_some()
                && inlined_lets(self.db, self.file).contains_key(&item.global(self.db))
        })
    }

    /// A `let` that its reader runs is planned only to be shown, and so without those before it.
    pub(super) fn inline_lets(&self, expr: &Expr) -> Expr {
        if self.is_inlined() {
            expr.clone()
        } else {
            self.with_lets(expr)
        }
    }

    fn with_lets(&self, expr: &Expr) -> Expr {
        let Op::Global(id) = expr.op else {
            return expr.map_args(|_, arg| self.with_lets(arg));
        };
        let key = (self.item.is_some() && expr.ty.contains(&Type::is_collection))
            .then(|| inlined_lets(self.db, self.file).get(&id))
            .flatten();
        let Some(item) = key.and_then(|key| lookup::item_with_hash(self.db, self.file, key.hash))
        else {
            return expr.clone();
        };
        let own = |value: &Expr| {
            self.ir
                .adopted(value, check_item(self.db, item).locals)
                .retyped(expr.ty.clone())
        };
        value_of(self.db, item).map_or(expr.clone(), |value| self.with_lets(&own(value)))
    }
}
