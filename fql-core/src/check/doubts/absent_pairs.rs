//! `absent-pairs`: `==` between optional values of two entries, which SQL never finds equal.

use fql_syntax::ast::{self, BinaryOp, ExprKind};

use super::Compared;
use super::lineage::only_branch;
use crate::check::Checker;
use crate::check::expression::narrowing::is_present;
use crate::check::expression::operators::is_positional;
use crate::check::scope::{Scope, unbracketed};
use crate::fault::Code;
use crate::ir::{AggregateKind, Expr, Op};
use crate::source::Site;

/// The most operations between a value and the entry that it is read from.
const MOST_OPERATIONS: usize = 100;

impl<'db> Checker<'db> {
    /// `left == right`
    pub(in crate::check) fn doubt_absent_pairs(
        &mut self,
        [left, right]: [Compared; 2],
        site: Site,
    ) {
        if !self.may_doubt(site) || !self.pairs_absents(left.value, right.value) {
            return;
        }

        let texts =
            [left, right].map(|side| self.own_text(Site { span: side.written.span, ..site }));
        // `defined` narrows no call, but the test still keeps its absent values out.
        let statement = self.root.map_or("", |root| root.text(self.db));
        let is_tested =
            |text: &&str| text.contains('(') && statement.contains(&format!("defined({text})"));
        if texts.iter().any(is_tested) {
            return;
        }

        let [left, right] = texts;
        let message = "both sides may be absent, and then this is true";
        let hint = format!(
            "to leave those entries out, test one side with `defined(…) and` first\n\
             to pair them, write `same({left}, {right})`"
        );
        self.warning(Code::AbsentPairs, site, message).hint(hint).done();
    }

    /// Withdraws the warning for each `a == b` in `earlier` if `and later` then tests a side.
    pub(in crate::check) fn excuse_absent_pairs(
        &mut self,
        earlier: &ast::Expr,
        later: &ast::Expr,
        scope: &Scope<'db>,
    ) {
        if self.problems.iter().all(|problem| problem.code != Code::AbsentPairs) {
            return;
        }

        let proved = self.assuming(later, true, scope);
        let mut open = vec![earlier];
        while let Some(condition) = open.pop().map(unbracketed) {
            let ExprKind::Binary { op, left, right, .. } = &condition.kind else { continue };
            if *op == BinaryOp::And {
                open.extend([&**left, &**right]);
            } else if is_present(left, &proved) || is_present(right, &proved) {
                let site = self.site(scope, condition.span);
                self.problems.retain(|it| (it.code, it.site) != (Code::AbsentPairs, site));
            }
        }
    }

    fn pairs_absents(&self, left: &Expr, right: &Expr) -> bool {
        if is_positional(&left.ty) && is_positional(&right.ty) {
            let mut parts = left.entries().into_iter().zip(right.entries());
            return parts.any(|((_, a), (_, b))| crate::grow(|| self.pairs_absents(&a, &b)));
        }
        if !left.ty.is_optional() || !right.ty.is_optional() {
            return false;
        }

        let (Some(a), Some(b)) = (self.source_entry(left), self.source_entry(right)) else {
            return false;
        };
        !self.ir.equivalent(&a, &b) || self.were_two_entries(left, right)
    }

    /// Whether two attributes of one row came from different entries, as those of a join do.
    fn were_two_entries(&self, left: &Expr, right: &Expr) -> bool {
        let [left, right] = [left, right].map(|side| self.lineage(side, &[]));
        let are_members = !left.members.is_empty() && !right.members.is_empty();
        match (&left.source.op, &right.source.op) {
            _ if are_members && left.members != right.members => true,
            (Op::Stored(a), Op::Stored(b)) => a != b,
            _ => false,
        }
    }

    /// The entry that a value is read from. A parameter or a computed value has none.
    fn source_entry(&self, value: &Expr) -> Option<Expr> {
        let mut value = value.clone();
        let mut is_attribute = false;
        for _ in 0..MOST_OPERATIONS {
            value = match value.parts() {
                (Op::Attr(_), [tuple]) => {
                    is_attribute = true;
                    tuple.clone()
                }
                (Op::Narrow, [inner]) => inner.clone(),
                (Op::If, _) => only_branch(&value)?.clone(),
                (Op::Let(local), [bound, body]) => self.ir.substitute(body, *local, bound),
                (Op::Global(id), _) => self.let_value(*id)?,
                // `lower?(.a)` is absent where `.a` is.
                (Op::Scalar { .. }, [first, rest @ ..])
                    if rest.iter().all(|it| it.free.is_empty()) =>
                {
                    first.clone()
                }
                (Op::Local(local), _) => match self.definitions.get(local) {
                    Some(definition) => definition.clone(),
                    None => {
                        return (is_attribute || self.iterated.contains_key(local))
                            .then_some(value);
                    }
                },
                (Op::Lookup(_) | Op::Item, _) => return Some(value),
                (Op::Aggregate { aggregates, .. }, _) => {
                    let picks =
                        matches!(aggregates[0].kind, AggregateKind::First | AggregateKind::Last);
                    return picks.then_some(value);
                }
                _ => return None,
            };
        }
        None
    }
}
