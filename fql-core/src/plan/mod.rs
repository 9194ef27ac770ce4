//! The planner.

use std::sync::Arc;

use crate::check::check_item;
use crate::ir::{Expr, Step};
use crate::source::{Db, Item, SourceFile};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Plan {
    /// As the checker made it.
    pub written: Expr,
    pub fast: Expr,
    /// Where `fast` evaluates something that the program might not, the plan to run if it fails.
    pub cautious: Option<Expr>,
    /// Whether it works on collections, and so in vectors rather than value by value.
    pub vectorised: bool,
}

pub(crate) struct Planner;

impl Planner {
    pub fn new(_: &Db, _: SourceFile, _: Option<Item<'_>>, _: u32) -> Planner {
        Planner
    }

    pub fn without_indexes(self) -> Planner {
        self
    }

    pub fn plan(&self, expr: &Expr) -> Plan {
        Plan { written: expr.clone(), fast: expr.clone(), cautious: None, vectorised: false }
    }
}

#[salsa::tracked]
pub(crate) fn plan_item<'db>(db: &'db dyn salsa::Database, item: Item<'db>) -> Arc<[Step<Plan>]> {
    let checked = check_item(db, item);
    let planner = Planner::new(db, item.file(db), Some(item), checked.locals);
    checked.steps.iter().map(|step| step.map(&mut |expr| planner.plan(expr))).collect()
}
