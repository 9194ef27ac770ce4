//! `constant`: a comparison or a sort key that, as it is written, can't depend on the entry, such
//! as `.k == .k`, `sort(2)`, `weekday(.d) == 0` or `.n in 5..1`.
//!
//! These lints look at the syntax as well as at the folded value. A `let` or a parameter is often a
//! switch, as in `$all or .open`, and a constant that comes from one is no mistake.

use fql_syntax::ast::{self, BinaryOp, ExprKind, Literal};
use fql_syntax::quote_name;

use super::{Compared, any_subexpression, last_attribute};
use crate::check::Checker;
use crate::check::expression::function::Function;
use crate::check::names::Resolution;
use crate::check::notes::visible_fields;
use crate::check::scope::{IT, Scope, unbracketed};
use crate::check::widen::range_bound;
use crate::fault::Code;
use crate::ir::{Comparison, Expr, Local, Op};
use crate::scalar::Func;
use crate::source::Site;
use crate::types::Type;
use crate::value::Value;

impl<'db> Checker<'db> {
    /// Warns of a comparison that has one result for all entries, and says whether it did.
    pub(super) fn lint_constant_comparison(
        &mut self,
        op: BinaryOp,
        [left, right]: [Compared; 2],
        result: &Expr,
        site: Site,
        scope: &Scope<'db>,
    ) -> bool {
        if op != BinaryOp::In && self.is_self_comparison(left, right) {
            self.warn_of_self_comparison(op, site, scope);
            return true;
        }

        // `$column == "title"` and `"title" in $columns` are switches, but `"title" == $text`
        // isn't.
        let is_with_fixed_value = op != BinaryOp::In && right.value.free.is_empty();
        if is_with_fixed_value && self.lint_quoted_name(left.written, scope) {
            return true;
        }

        let Some(truth) = result.as_const() else { return false };
        let is_literal = self.is_made_of_literals(left.written, scope)
            && self.is_made_of_literals(right.written, scope);
        if !is_literal || self.entries_in_scope(scope).is_empty() {
            return false;
        }

        // A name in quotes is the likelier mistake, and has the better message.
        let blamed_quotes = self.lint_quoted_name(left.written, scope)
            || self.lint_quoted_name(right.written, scope);
        if !blamed_quotes {
            self.warning(Code::Constant, site, format!("this is {truth} for every entry"))
                .hint(format!("compare an attribute, such as `.name`, or write `{truth}`"))
                .done();
        }
        true
    }

    /// Warns if `key`, which `function` gave for the entry of type `entry` in `row`, ignores it.
    pub(in crate::check) fn lint_sort_key(
        &mut self,
        function: &Function<'db>,
        key: &Expr,
        row: Local,
        entry: &Type,
        site: Site,
    ) {
        let Some(body) = function.lambda_body() else { return };
        if !self.may_lint(site) || body.scope.item.key(self.db) != site.item {
            return;
        }

        // `sort(true)` is how to say that a constant key is meant.
        let written = &unbracketed(body.expr).kind;
        if matches!(written, ExprKind::Literal(Literal::Bool(_))) {
            return;
        }
        // The syntax counts too: a constant switch may have folded away a branch that reads it.
        if key.reads(row) || mentions_entry(body.expr, function) {
            return;
        }

        let is_literal = matches!(written, ExprKind::Literal(_));
        let attribute = attribute_meant_by(key, entry).filter(|_| is_literal);
        let hint = match &attribute {
            Some(attribute) => format!("write `{attribute}`"),
            None if !is_literal && *key.ty.bare() == Type::String => {
                format!("for the attribute with this name, write `it({})`", self.own_text(site))
            }
            None => "name an attribute, as in `sort(.name)` or `sort(desc(.name))`".to_owned(),
        };

        let message = "this key is the same for every entry, so it sorts nothing";
        let report = self.warning(Code::Constant, site, message).hint(hint);
        match attribute.filter(|_| matches!(function, Function::ImplicitLambda(_))) {
            Some(attribute) => report.replace_with(attribute).done(),
            None => report.done(),
        };
    }

    /// `weekday(.day) == 0`, and other numbers that a part of a time never is.
    pub(super) fn lint_time_part(
        &mut self,
        op: BinaryOp,
        [left, right]: [Compared; 2],
        site: Site,
        scope: &Scope<'db>,
    ) {
        let (part, number) = if left.value.as_const().is_some() {
            (right, left)
        } else {
            (left, right)
        };
        let Op::Scalar { func, .. } = &part.value.op else {
            return;
        };
        let Some(Value::Int(value)) = number.value.as_const() else {
            return;
        };

        let (possible, hint) = match func {
            Func::Weekday => (1..=7, "`weekday` is from 1 for Monday to 7 for Sunday"),
            Func::Month => (1..=12, "`month` is from 1 for January to 12 for December"),
            Func::Day => (1..=31, "`day` is the day of the month, from 1 to 31"),
            Func::Hour => (0..=23, "`hour` is from 0 to 23"),
            _ => return,
        };

        let is_equality = matches!(op, BinaryOp::Eq | BinaryOp::Ne);
        if is_equality
            && !possible.contains(value)
            && self.is_made_of_literals(number.written, scope)
        {
            let message = format!("this is always {}", op == BinaryOp::Ne);
            self.warning(Code::Constant, site, message).hint(hint).done();
        }
    }

    /// `.n in 5..1`
    pub(super) fn lint_empty_range(
        &mut self,
        value: Compared,
        range: Compared,
        scope: &Scope<'db>,
    ) {
        if !matches!(range.value.ty, Type::Range { .. }) || value.value.free.is_empty() {
            return;
        }

        let start = range_bound(range.value, 0);
        let end = range_bound(range.value, 1);
        let is_reversed = start.compare(Comparison::Gt, end).is_bool(true);
        if is_reversed && self.is_made_of_literals(range.written, scope) {
            let site = self.site(scope, range.written.span);
            self.warning(Code::Constant, site, "this range is empty, so no value is in it")
                .hint("put the lower bound first")
                .done();
        }
    }

    fn is_self_comparison(&self, left: Compared, right: Compared) -> bool {
        // The sides must look alike too, since a constant switch or an inlined function may give
        // two unrelated texts the same value.
        let attribute = last_attribute(left.written);
        let same_attribute = attribute.is_some() && attribute == last_attribute(right.written);
        let look_alike = same_attribute || self.is_same_text(left.written, right.written);

        // A host function may answer differently each time that it is called.
        let calls_host = |value: &Expr| value.contains(&mut |part| matches!(part.op, Op::Host(..)));

        !left.value.free.is_empty()
            && look_alike
            && self.ir.equivalent(left.value, right.value)
            && !calls_host(left.value)
    }

    /// Whether both are written the same, apart from white space and outer brackets.
    fn is_same_text(&self, a: &ast::Expr, b: &ast::Expr) -> bool {
        let Some(root) = self.root else { return false };
        let characters = |expr: &ast::Expr| {
            let text = root.snippet(self.db, unbracketed(expr).span);
            text.chars().filter(|character| !character.is_whitespace())
        };
        characters(a).eq(characters(b))
    }

    fn warn_of_self_comparison(&mut self, op: BinaryOp, site: Site, scope: &Scope<'db>) {
        let truth = matches!(op, BinaryOp::Eq | BinaryOp::Le | BinaryOp::Ge);
        let shadows_it = scope.bindings().filter(|binding| binding.name == IT).count() > 1;
        let hint = if shadows_it {
            "a dot reads the innermost entry, so name the outer one: `a => count(r, .k == a.k)`"
                .into()
        } else {
            format!("compare it with another value, or write `{truth}`")
        };

        let message = format!("this compares a value with itself, so it is always {truth}");
        self.warning(Code::Constant, site, message).hint(hint).done();
    }

    /// Whether it consists of literals, operators and built-ins alone.
    fn is_made_of_literals(&self, expr: &ast::Expr, scope: &Scope<'db>) -> bool {
        let reads_a_name = |part: &ast::Expr| match &part.kind {
            ExprKind::Name(name) => {
                !matches!(self.resolve(&name.text, scope), Some(Resolution::Builtin(_)))
            }
            ExprKind::Dot(_) | ExprKind::Param(_) => true,
            _ => false,
        };
        !any_subexpression(expr, &reads_a_name)
    }
}

/// The attribute, as `.name`, that SQL's `ORDER BY "name"` or `ORDER BY 2` would sort by.
fn attribute_meant_by(key: &Expr, entry: &Type) -> Option<String> {
    let fields = visible_fields(entry);
    let field = match key.as_const()? {
        Value::String(name) => fields.iter().find(|field| field.name == *name)?,
        &Value::Int(number @ 1..) => fields.get(number as usize - 1)?,
        _ => return None,
    };
    Some(format!(".{}", quote_name(&field.name)))
}

/// Whether the body of an entry function names the entry that it is given.
fn mentions_entry(body: &ast::Expr, function: &Function) -> bool {
    let parameters = function.parameters();
    any_subexpression(body, &|part| match &part.kind {
        ExprKind::Dot(_) => parameters.is_empty(),
        ExprKind::Name(name) if parameters.is_empty() => name.text == IT,
        ExprKind::Name(name) => parameters.iter().any(|parameter| parameter.text == name.text),
        _ => false,
    })
}
