//! `absent-pairs`: `==` or `in` between optional values of two different entries.
//!
//! ```text
//! people |> values(p => count(people, .boss == p.boss))
//! ```
//!
//! SQL never finds two `NULL`s equal. Here absent equals absent, so this pairs all who have no
//! boss.

use fql_syntax::ast::{self, BinaryOp, ExprKind, TupleItem};

use super::Compared;
use super::lineage::{Projection, only_branch};
use crate::check::Checker;
use crate::check::expression::narrowing::is_present;
use crate::check::expression::tuple::is_positional;
use crate::check::scope::{Scope, unbracketed};
use crate::fault::Code;
use crate::ir::{Expr, Op, View};
use crate::source::Site;
use crate::types::Type;

/// How many operations a value is followed through to the entry that it is read from.
const MAX_OPERATIONS: usize = 100;

impl<'db> Checker<'db> {
    /// `left == right`
    pub(in crate::check) fn lint_absent_pairs(&mut self, [left, right]: [Compared; 2], site: Site) {
        if !self.may_lint(site) {
            return;
        }

        // `{a: x.a} == {a: y.a}` is a match on attributes. Other tuples are whole entries, which
        // are compared to see whether they agree, also in what they lack.
        let pairs = if is_tuple_literal(left.written) && is_tuple_literal(right.written) {
            self.may_pair_absent_attributes(left.value, right.value)
        } else {
            self.may_pair_absents(left.value, right.value)
        };
        if pairs {
            self.warn_of_absent_pairs([left, right], site, |a, b| format!("same({a}, {b})"));
        }
    }

    /// `value in list`
    pub(in crate::check) fn lint_absent_items(&mut self, [value, list]: [Compared; 2], site: Site) {
        if !self.may_lint(site) || !matches!(list.value.ty, Type::List(_)) {
            return;
        }

        let pairs = match list.value.view() {
            View::List { items } => {
                items.iter().any(|item| self.may_pair_absents(value.value, item))
            }
            _ => {
                self.is_optional_column(list.value)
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

    /// For `earlier and later`: withdraws the warning for each `a == b` in `earlier` of which
    /// `later` proves a side present, as in `a == b and defined(a)`.
    pub(in crate::check) fn withdraw_absent_pairs(
        &mut self,
        earlier: &ast::Expr,
        later: &ast::Expr,
        scope: &Scope<'db>,
    ) {
        if self.problems.iter().all(|problem| problem.code != Code::AbsentPairs) {
            return;
        }

        let narrowed = self.assuming(later, true, scope);
        let mut conjuncts = vec![earlier];
        while let Some(condition) = conjuncts.pop().map(unbracketed) {
            let ExprKind::Binary { op, left, right, .. } = &condition.kind else {
                continue;
            };
            if *op == BinaryOp::And {
                conjuncts.extend([&**left, &**right]);
            } else if is_present(left, &narrowed) || is_present(right, &narrowed) {
                let site = self.site(scope, condition.span);
                self.problems
                    .retain(|problem| problem.code != Code::AbsentPairs || problem.site != site);
            }
        }
    }

    /// `on_purpose` makes, of the two sides' texts, the code that says the pairing is meant.
    fn warn_of_absent_pairs(
        &mut self,
        sides: [Compared; 2],
        site: Site,
        on_purpose: fn(&str, &str) -> String,
    ) {
        let [left, right] =
            sides.map(|side| self.own_text(Site { span: side.written.span, ..site }));

        // `defined(f(x))` doesn't narrow `f(x)`, but it still keeps its absent values out.
        let statement = self.root.map_or("", |root| root.text(self.db));
        let is_tested_call =
            |text: &str| text.contains('(') && statement.contains(&format!("defined({text})"));
        if is_tested_call(left) || is_tested_call(right) {
            return;
        }

        let message = "both sides may be absent, and then this is true";
        let hint = format!(
            "to leave those entries out, test one side with `defined(…) and` first\n\
             to pair them, write `{}`",
            on_purpose(left, right)
        );
        self.warning(Code::AbsentPairs, site, message).hint(hint).done();
    }

    /// Whether a list's items are the values of an optional stored attribute.
    fn is_optional_column(&self, list: &Expr) -> bool {
        let items = self.lineage(list, &[Projection::Row]);
        matches!(items.source.op, Op::Stored(_))
            && matches!(items.path.last(), Some(Projection::Field(_)))
            && list.ty.row().is_optional()
    }

    /// Whether both are optional, and are read from two different entries.
    fn may_pair_absents(&self, left: &Expr, right: &Expr) -> bool {
        if is_positional(&left.ty) && is_positional(&right.ty) {
            let mut parts = left.entries().into_iter().zip(right.entries());
            return parts.any(|((_, a), (_, b))| crate::grow(|| self.may_pair_absents(&a, &b)));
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

    /// The same question for any two attributes of one name.
    fn may_pair_absent_attributes(&self, left: &Expr, right: &Expr) -> bool {
        left.entries().into_iter().any(|(field, value)| {
            let position = right.ty.position(&field.name);
            position.is_some_and(|position| self.may_pair_absents(&value, &right.attr(position)))
        })
    }

    /// Whether `lookup` finds `entry` again by its own key, as `before.people(p.id)` finds `p`.
    /// One entry in two states is not two entries.
    fn is_version_of(&self, lookup: &Expr, entry: &Expr) -> bool {
        let Some(key) = lookup.as_lookup().map(|lookup| lookup.wanted) else {
            return false;
        };

        let searched = self.lineage(lookup, &[]).source;
        let home = self.lineage(entry, &[]).source;
        let (Op::Stored(searched), Op::Stored(home)) = (&searched.op, &home.op) else {
            return false;
        };

        searched.path == home.path
            && key.len() == searched.key_parts
            && (0..key.len()).all(|position| self.is_key_part_of(entry, position, &key[position]))
    }

    /// Whether `part` is the key part at `position` of `entry`.
    fn is_key_part_of(&self, entry: &Expr, position: usize, part: &Expr) -> bool {
        if let Some(lookup) = entry.as_lookup() {
            return lookup
                .wanted
                .get(position)
                .is_some_and(|own| self.ir.equivalent(own, part));
        }

        let owner = self.source_entry(part);
        owner.is_some_and(|owner| self.ir.equivalent(&owner, entry))
            && self.lineage(part, &[]).path == [Projection::Row, Projection::Field(position)]
    }

    /// Whether two attributes of one row came from different entries, as those of a join do.
    fn were_two_entries(&self, left: &Expr, right: &Expr) -> bool {
        let left = self.lineage(left, &[]);
        let right = self.lineage(right, &[]);

        let are_joined = !left.join_members.is_empty() && !right.join_members.is_empty();
        if are_joined && left.join_members != right.join_members {
            return true;
        }
        matches!((&left.source.op, &right.source.op), (Op::Stored(a), Op::Stored(b)) if a != b)
    }

    /// The entry that a value is read from: `p` for `p.boss`. A parameter or a computed value has
    /// none.
    fn source_entry(&self, value: &Expr) -> Option<Expr> {
        let mut value = value.clone();
        let mut is_attribute = false;
        for _ in 0..MAX_OPERATIONS {
            value = match value.view() {
                View::Attr { tuple, .. } => {
                    is_attribute = true;
                    tuple.clone()
                }
                View::Narrow { value } => value.clone(),
                View::If { .. } => only_branch(&value)?.clone(),
                View::Let { local, value, body } => self.ir.substitute(body, local, value),
                View::Global(id) => self.let_value(id)?,
                // `lower?(.a)` is absent where `.a` is.
                View::Scalar { arguments: [first, rest @ ..], .. }
                    if rest.iter().all(|arg| arg.free.is_empty()) =>
                {
                    first.clone()
                }
                View::Local(local) => match self.definitions.get(&local) {
                    Some(definition) => definition.clone(),
                    None => {
                        let is_entry = is_attribute || self.iterated.contains_key(&local);
                        return is_entry.then_some(value);
                    }
                },
                View::Lookup(_) | View::Item { .. } => return Some(value),
                View::Aggregate(aggregate) => {
                    let picks_entry = aggregate.aggregates[0].kind.picks_by_position();
                    return picks_entry.then_some(value);
                }
                _ => return None,
            };
        }

        None
    }
}

/// Whether it is `{a: …}`, with each attribute written out and none spread.
fn is_tuple_literal(expr: &ast::Expr) -> bool {
    let ExprKind::Tuple(items) = &unbracketed(expr).kind else {
        return false;
    };
    items.iter().all(|item| matches!(item, TupleItem::Entry(_)))
}
