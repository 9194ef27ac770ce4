//! `absent-pairs`: `==` or `in` between optional values of two entries, which SQL never finds equal.

use fql_syntax::ast::{self, BinaryOp, ExprKind, TupleItem};

use super::Compared;
use super::lineage::{Step, only_branch};
use crate::check::Checker;
use crate::check::expression::narrowing::is_present;
use crate::check::expression::operators::is_positional;
use crate::check::scope::{Scope, unbracketed};
use crate::fault::Code;
use crate::ir::{Expr, Op};
use crate::source::Site;
use crate::types::Type;

/// The most operations between a value and the entry that it is read from.
const MOST_OPERATIONS: usize = 100;

impl<'db> Checker<'db> {
    /// `left == right`
    pub(in crate::check) fn lint_absent_pairs(&mut self, [left, right]: [Compared; 2], site: Site) {
        if !self.may_doubt(site) {
            return;
        }

        // Whole entries are compared to see whether they agree, in what they lack too.
        let pairs = if is_tuple_literal(left.written) && is_tuple_literal(right.written) {
            self.pairs_absent_attributes(left.value, right.value)
        } else {
            self.pairs_absents(left.value, right.value)
        };
        if pairs {
            self.warn_of_absent_pairs([left, right], site, |a, b| format!("same({a}, {b})"));
        }
    }

    /// `value in list`
    pub(in crate::check) fn lint_absent_items(&mut self, [value, list]: [Compared; 2], site: Site) {
        if !self.may_doubt(site) || !matches!(list.value.ty, Type::List(_)) {
            return;
        }

        let pairs = match list.value.parts() {
            (Op::List, items) => items.iter().any(|item| self.pairs_absents(value.value, item)),
            _ => {
                let items = self.lineage(list.value, &[Step::Row]);
                let is_column = matches!(items.source.op, Op::Stored(_))
                    && matches!(items.steps.last(), Some(Step::Field(_)));
                is_column
                    && list.value.ty.row().is_optional()
                    && value.value.ty.is_optional()
                    && self.source_entry(value.value).is_some()
            }
        };

        if pairs {
            self.warn_of_absent_pairs([value, list], site, |_, _| {
                "any(list, x => same(x, …))".into()
            });
        }
    }

    fn warn_of_absent_pairs(
        &mut self,
        [left, right]: [Compared; 2],
        site: Site,
        on_purpose: impl Fn(&str, &str) -> String,
    ) {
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
             to pair them, write `{}`",
            on_purpose(left, right)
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
            let ExprKind::Binary { op, left, right, .. } = &condition.kind else {
                continue;
            };
            if *op == BinaryOp::And {
                open.extend([&**left, &**right]);
            } else if is_present(left, &proved) || is_present(right, &proved) {
                let site = self.site(scope, condition.span);
                self.problems
                    .retain(|it| (it.code, it.site) != (Code::AbsentPairs, site));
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
        if self.is_version_of(&a, &b) || self.is_version_of(&b, &a) {
            return false;
        }
        !self.ir.equivalent(&a, &b) || self.were_two_entries(left, right)
    }

    fn pairs_absent_attributes(&self, left: &Expr, right: &Expr) -> bool {
        left.entries().into_iter().any(|(field, value)| {
            let other = right.ty.position(&field.name).map(|position| right.attr(position));
            other.is_some_and(|other| self.pairs_absents(&value, &other))
        })
    }

    /// Whether `lookup` finds `entry` by its own key, perhaps in another state of its relation.
    fn is_version_of(&self, lookup: &Expr, entry: &Expr) -> bool {
        if !matches!(lookup.op, Op::Lookup(_)) {
            return false;
        }

        let sources = [lookup, entry].map(|value| self.lineage(value, &[]).source);
        let [Op::Stored(ours), Op::Stored(theirs)] = sources.each_ref().map(|it| &it.op) else {
            return false;
        };

        let (_, key) = lookup.lookup_sides();
        let is_own_part = |(position, part): (usize, &Expr)| match entry.op {
            Op::Lookup(_) => entry
                .lookup_sides()
                .1
                .get(position)
                .is_some_and(|it| self.ir.equivalent(it, part)),
            _ => {
                self.source_entry(part)
                    .is_some_and(|it| self.ir.equivalent(&it, entry))
                    && self.lineage(part, &[]).steps == [Step::Row, Step::Field(position)]
            }
        };

        ours.path == theirs.path
            && key.len() == ours.key_parts
            && key.iter().enumerate().all(is_own_part)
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
                    return aggregates[0].kind.picks_by_position().then_some(value);
                }
                _ => return None,
            };
        }

        None
    }
}

/// Whether it is `{a: …}`, with each attribute written out.
fn is_tuple_literal(expr: &ast::Expr) -> bool {
    matches!(&unbracketed(expr).kind, ExprKind::Tuple(items)
        if items.iter().all(|item| matches!(item, TupleItem::Entry(_))))
}
