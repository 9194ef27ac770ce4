//! Let inlining: a `let` of stored data runs as part of the one statement that reads it, so that
//! the reader's filters and columns reach the scan.
//!
//! ```text
//! before  let big = sales |> filter(.amount > 5);  big |> sum(.amount)
//! after   sales |> filter(.amount > 5) |> sum(.amount)
//! ```
//!
//! A `let` that is read twice is shared work, and runs once by itself.

use foldhash::HashMap;

use super::Planner;
use crate::check::check_item;
use crate::ir::{Expr, Op, Risk, Step};
use crate::source::{Item, ItemKey, SourceFile, lookup, outline};
use crate::types::{GlobalId, Type};

/// The most operations that a `let` may have together with those inlined into it, so that long
/// chains of them plan in linear time.
const LARGEST_INLINED: u32 = 2000;

/// A point in a program: how many statements have printed, and how many may have changed a state.
#[derive(Clone, Copy, Default)]
struct Moment {
    prints: usize,
    changes: usize,
}

/// How a `let` is read.
#[derive(Clone, Copy)]
enum Reads {
    Once(Moment),
    /// More than once, or by a parameter's default, which may never run.
    Shared,
}

/// A `let` that does nothing but name a collection.
struct Candidate<'db> {
    item: Item<'db>,
    value: &'db Expr,
    moment: Moment,
}

/// The `let`s of a file that their readers run.
#[salsa::tracked]
fn inlined_lets(db: &dyn salsa::Database, file: SourceFile) -> HashMap<GlobalId, ItemKey> {
    // In a REPL, a later input may read any of them.
    if file.is_open(db) {
        return HashMap::default();
    }

    let (candidates, reads) = find_candidates(db, file);
    let mut inlined = HashMap::default();
    let mut sizes = HashMap::default();
    for Candidate { item, value, moment } in candidates {
        let id = item.global(db);
        let Some(Reads::Once(read)) = reads.get(&id) else {
            continue;
        };

        let sees_same_state = read.changes == moment.changes;
        // An error that the `let` is likely to raise must come before what is printed after it.
        let keeps_order = read.prints == moment.prints || value.risk < Risk::Guarded;
        if sees_same_state
            && keeps_order
            && let Some(size) = inlined_size(value, &sizes)
        {
            sizes.insert(id, size);
            inlined.insert(id, item.key(db));
        }
    }

    inlined
}

/// A file's `let`s of collections, and how each global is read.
fn find_candidates(
    db: &dyn salsa::Database,
    file: SourceFile,
) -> (Vec<Candidate<'_>>, HashMap<GlobalId, Reads>) {
    let mut candidates = Vec::new();
    let mut reads = HashMap::default();
    let mut now = Moment::default();

    for &item in &outline(db, file).items {
        let checked = check_item(db, item);
        let is_parameter = checked.param.is_some();
        if !is_parameter && !checked.steps.iter().all(only_reads) {
            now.changes += 1;
        }

        for expr in checked.steps.iter().flat_map(Step::exprs) {
            expr.visit(&mut |expr| {
                if let Op::Global(id) = expr.op {
                    let is_shared = is_parameter || reads.contains_key(&id);
                    reads.insert(id, if is_shared { Reads::Shared } else { Reads::Once(now) });
                }
            });
        }

        if checked.steps.iter().any(|step| matches!(step, Step::Print(_))) {
            now.prints += 1;
        }
        if let Some(value) = collection_value(db, item) {
            candidates.push(Candidate { item, value, moment: now });
        }
    }

    (candidates, reads)
}

fn only_reads(step: &Step) -> bool {
    matches!(step, Step::Print(_) | Step::Check(_) | Step::Bind(..) | Step::Remember(_))
}

/// The size of a value with the `let`s of these `sizes` inlined, if it can be inlined in turn.
fn inlined_size(value: &Expr, sizes: &HashMap<GlobalId, u32>) -> Option<u32> {
    let mut size = value.size;
    let mut reads_table = false;
    let mut reads_clock = false;
    value.visit(&mut |expr| {
        if let Op::Global(id) = expr.op
            && let Some(&inlined) = sizes.get(&id)
        {
            size = size.saturating_add(inlined);
            reads_table = true;
        }
        reads_table |= expr.is_scan();
        // Each statement has its own `now`.
        reads_clock |= expr.op == Op::Now;
    });

    (reads_table && !reads_clock && size <= LARGEST_INLINED).then_some(size)
}

/// The value of a `let` that does nothing but name a collection.
fn collection_value<'db>(db: &'db dyn salsa::Database, item: Item<'db>) -> Option<&'db Expr> {
    let checked = check_item(db, item);
    let mut steps = checked.steps.iter().filter(|step| !matches!(step, Step::Remember(_)));
    let (Some(Step::Bind(id, value)), None) = (steps.next(), steps.next()) else {
        return None;
    };

    let is_own_let = checked.param.is_none() && *id == item.global(db);
    (is_own_let && value.ty.contains(&Type::is_collection)).then_some(value)
}

impl Planner<'_> {
    pub(super) fn inline_lets(&self, expr: &Expr) -> Expr {
        // A `let` that its reader runs is planned only to be shown, and so without those before it.
        if self.is_inlined() {
            return expr.clone();
        }
        self.with_lets_inlined(expr)
    }

    /// Whether the statement being planned is a `let` that its reader runs.
    pub(super) fn is_inlined(&self) -> bool {
        self.item.is_some_and(|item| {
            collection_value(self.db, item).is_some()
                && inlined_lets(self.db, self.file).contains_key(&item.global(self.db))
        })
    }

    fn with_lets_inlined(&self, expr: &Expr) -> Expr {
        let Op::Global(id) = expr.op else {
            return expr.map_args(|_, arg| self.with_lets_inlined(arg));
        };
        match self.inlined_value(id, &expr.ty) {
            Some(value) => self.with_lets_inlined(&value),
            None => expr.clone(),
        }
    }

    /// The value of a `let` that is inlined, with locals of this plan.
    fn inlined_value(&self, id: GlobalId, ty: &Type) -> Option<Expr> {
        // Asking for `inlined_lets` makes this plan depend on every statement of the file.
        if self.item.is_none() || !ty.contains(&Type::is_collection) {
            return None;
        }

        let key = inlined_lets(self.db, self.file).get(&id)?;
        let item = lookup::item_with_hash(self.db, self.file, key.hash)?;
        let value = collection_value(self.db, item)?;
        let locals = check_item(self.db, item).locals;
        Some(self.ir.adopted(value, locals).retyped(ty.clone()))
    }
}
