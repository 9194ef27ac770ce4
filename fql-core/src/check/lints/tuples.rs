//! `unused`: tuples whose attribute names keep them from ever matching.
//!
//! ```text
//! intersect(people |> select(.id), orders |> select(.who))
//! ```
//!
//! SQL matches the columns of two queries by position. FQL goes by their names.

use fql_syntax::ast;
use fql_syntax::quote_name;

use super::string_literal;
use crate::builtins::Operator;
use crate::check::Checker;
use crate::check::expression::tuple::is_positional;
use crate::fault::Code;
use crate::source::Site;
use crate::types::{Field, Type};

impl Checker<'_> {
    /// A set operator on collections of the types `a` and `b`.
    pub(in crate::check) fn lint_set_operands(
        &mut self,
        operator: Operator,
        [a, b]: [&Type; 2],
        site: Site,
    ) {
        if operator == Operator::Merge || !a.is_collection() || !b.is_collection() {
            return;
        }

        // `union` and `difference` have their uses where only some attributes differ.
        let needs_matches = matches!(operator, Operator::Intersect | Operator::Minus);
        let rows = [a.row(), b.row()];
        if needs_matches || share_nothing(&rows) {
            self.lint_unlike_tuples(&rows, site);
        }
    }

    /// `value in list`
    pub(super) fn lint_sought_tuple(&mut self, value: &Type, list: &Type, site: Site) {
        if !matches!(list.present(), Type::List(_)) {
            return;
        }

        // A tuple such as `(a, b)` takes the other side's names, so it does match by position.
        let tuples = [value.present().clone(), list.present().row().present().clone()];
        if !tuples.iter().any(is_positional) {
            self.lint_unlike_tuples(&tuples, site);
        }
    }

    /// `value in pair`, after `let pair = (a, b)`. `tests_names` says whether it looks among the
    /// tuple's names, and not among its values.
    pub(in crate::check) fn lint_position_test(
        &mut self,
        value: &ast::Expr,
        tuple: &Type,
        tests_names: bool,
        site: Site,
    ) {
        let is_name = string_literal(value).is_some_and(|text| tuple.position(text).is_some());
        if !self.may_lint(site) || !(tests_names || is_name) {
            return;
        }

        let message = if tests_names {
            "not all of its values are text, so `in` looks among the tuple's names, \"0\", \"1\", …"
        } else {
            "`in` looks among this tuple's values, not among its names"
        };

        let hint = format!(
            "for its names, write `keys({})`; for values, use a list, as in `[a, b]`",
            self.own_text(site)
        );
        self.warning(Code::Unused, site, message).hint(hint).done();
    }

    /// Warns if two tuple types share no attribute, or one requires an attribute that the other
    /// lacks.
    fn lint_unlike_tuples(&mut self, tuples: &[Type; 2], site: Site) {
        let [a @ Type::Tuple(_), b @ Type::Tuple(_)] = tuples else {
            return;
        };
        if !self.may_lint(site) {
            return;
        }

        let is_required = |field: &&Field| !field.ty.is_optional() && field.ty != Type::Unknown;
        let required = unshared(a, b).chain(unshared(b, a)).find(is_required);
        let message = if share_nothing(tuples) {
            "the two sides share no attribute, so their tuples don't match".to_owned()
        } else if let Some(field) = required {
            format!("only one side has `{}`, so no tuples match", quote_name(&field.name))
        } else {
            return;
        };

        let hint = "tuples match by their attributes' names: give both sides the same ones, \
                    with `select(name: …)` or `rename`";
        self.warning(Code::Unused, site, message).hint(hint).done();
    }
}

/// The attributes of `ours` that `theirs` lacks.
fn unshared<'a>(ours: &'a Type, theirs: &'a Type) -> impl Iterator<Item = &'a Field> {
    ours.fields()
        .iter()
        .filter(|field| theirs.position(&field.name).is_none())
}

fn share_nothing([a, b]: &[Type; 2]) -> bool {
    !a.fields().is_empty() && !b.fields().is_empty() && unshared(a, b).count() == a.fields().len()
}
