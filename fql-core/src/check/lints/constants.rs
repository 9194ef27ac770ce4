//! `constant`: a comparison, key or aggregated value that, as it is written, can't depend on the entry.
//!
//! A `let` or a parameter is often a switch, as in `$all or .open`, so comparing those is no mistake.

use fql_syntax::ast::{self, BinaryOp, ExprKind, Literal};
use fql_syntax::quote_name;

use super::{Compared, string_literal};
use crate::check::Checker;
use crate::check::expression::function::Function;
use crate::check::names::Resolution;
use crate::check::notes::visible_fields;
use crate::check::scope::{IT, Operand, Scope, unbracketed};
use crate::check::widen::range_bound;
use crate::fault::Code;
use crate::ir::{Comparison, Expr, Local, Op};
use crate::scalar::Func;
use crate::source::Site;
use crate::types::{Name, Type};
use crate::value::Value;

impl<'db> Checker<'db> {
    /// Warns of a comparison with one result for all entries, and says whether it did.
    pub(super) fn lint_constant(
        &mut self,
        op: BinaryOp,
        [left, right]: [Compared; 2],
        result: &Expr,
        site: Site,
        scope: &Scope<'db>,
    ) -> bool {
        if op != BinaryOp::In && self.compares_with_itself(left, right) {
            self.warn_of_self_comparison(op, site, scope);
            return true;
        }

        // `$column == "title"` and `"title" in $columns` are switches, but `"title" == $text` isn't.
        let is_with_fixed_value = op != BinaryOp::In && right.value.free.is_empty();
        if is_with_fixed_value && self.lint_quoted_name(left.written, scope) {
            return true;
        }

        let Some(truth) = result.as_const() else { return false };
        let is_written_out = [left, right].iter().all(|it| self.is_written_out(it.written, scope));
        if !is_written_out || self.entries_in(scope).is_empty() {
            return false;
        }

        if ![left, right]
            .iter()
            .any(|side| self.lint_quoted_name(side.written, scope))
        {
            self.warning(Code::Constant, site, format!("this is {truth} for every entry"))
                .hint(format!("compare an attribute, such as `.name`, or write `{truth}`"))
                .done();
        }

        true
    }

    /// A test of text such as `like("title", "A%")`, given its first argument.
    pub(in crate::check) fn lint_text_test(
        &mut self,
        text: &ast::Expr,
        test: &Expr,
        scope: &Scope<'db>,
    ) {
        if self.may_doubt(self.site(scope, text.span)) && test.free.is_empty() {
            self.lint_quoted_name(text, scope);
        }
    }

    /// The key that `function` gives for the row `row`, which is of type `entry`.
    pub(in crate::check) fn lint_sort_key(
        &mut self,
        function: &Function<'db>,
        key: &Expr,
        (row, entry): (Local, &Type),
        site: Site,
    ) {
        let (Function::ImplicitLambda(body) | Function::Lambda { body, .. }) = function else {
            return;
        };

        let is_own = self.may_doubt(site) && body.scope.item.key(self.db) == site.item;
        let is_meant = matches!(unbracketed(body.expr).kind, ExprKind::Literal(Literal::Bool(_)));

        // A constant switch may have folded away a branch that reads the entry.
        if !is_own || is_meant || key.reads(row) || mentions_entry(body.expr, function) {
            return;
        }

        let fields = visible_fields(entry);
        let meant = match key.as_const() {
            Some(Value::String(name)) => fields.iter().find(|field| field.name == *name),
            Some(&Value::Int(number @ 1..)) => fields.get(number as usize - 1),
            _ => None,
        };
        let attribute = meant.map(|field| format!(".{}", quote_name(&field.name)));
        let is_literal = matches!(unbracketed(body.expr).kind, ExprKind::Literal(_));
        let hint = match (&attribute, key.ty.bare()) {
            (Some(attribute), _) if is_literal => format!("write `{attribute}`"),
            (_, Type::String) if !is_literal => {
                format!("for the attribute with this name, write `it({})`", self.own_text(site))
            }
            _ => "name an attribute, as in `sort(.name)` or `sort(desc(.name))`".to_owned(),
        };

        let message = "this key is the same for every entry, so it sorts nothing";
        let report = self.warning(Code::Constant, site, message).hint(hint);
        match attribute.filter(|_| is_literal && matches!(function, Function::ImplicitLambda(_))) {
            Some(attribute) => report.replace_with(attribute).done(),
            None => report.done(),
        };
    }

    /// An aggregated value or a group's key, where `keys` are all the keys of that group.
    pub(in crate::check) fn lint_quoted_function(
        &mut self,
        function: &Function<'db>,
        keys: &[&Function<'db>],
        entry: &Type,
    ) {
        let Function::ImplicitLambda(body) = function else {
            return;
        };
        let Some(name) = string_literal(body.expr) else { return };
        let site = self.site(&body.scope, body.expr.span);

        // In `group(by: "town", value: .town)` the name is a label.
        let is_label = keys.iter().any(|key| match key {
            Function::ImplicitLambda(body) | Function::Lambda { body, .. } => {
                contains(body.expr, &|part| final_name(part).is_some_and(|it| it == name))
            }
            _ => false,
        });
        if self.may_doubt(site) && !is_label && entry.position(name).is_some() {
            self.warn_of_quoted_name(format!(".{}", quote_name(name)), site);
        }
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

        let (Op::Scalar { func, .. }, Some(Value::Int(value))) =
            (&part.value.op, number.value.as_const())
        else {
            return;
        };

        let (range, hint) = match func {
            Func::Weekday => (1..=7, "`weekday` is from 1 for Monday to 7 for Sunday"),
            Func::Month => (1..=12, "`month` is from 1 for January to 12 for December"),
            Func::Day => (1..=31, "`day` is the day of the month, from 1 to 31"),
            Func::Hour => (0..=23, "`hour` is from 0 to 23"),
            _ => return,
        };

        let is_equality = matches!(op, BinaryOp::Eq | BinaryOp::Ne);
        if is_equality && !range.contains(value) && self.is_written_out(number.written, scope) {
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

        let [start, end] = [0, 1].map(|side| range_bound(range.value, side));
        let is_reversed = start.compare(Comparison::Gt, end).is_bool(true);
        if is_reversed && self.is_written_out(range.written, scope) {
            let site = self.site(scope, range.written.span);
            self.warning(Code::Constant, site, "this range is empty, so no value is in it")
                .hint("put the lower bound first")
                .done();
        }
    }

    fn compares_with_itself(&self, left: Compared, right: Compared) -> bool {
        // A constant switch or a function's body may make two different texts the same value.
        let is_alike = final_name(left.written).is_some()
            && final_name(left.written) == final_name(right.written)
            || self.is_same_text(left.written, right.written);
        !left.value.free.is_empty()
            && is_alike
            && self.ir.equivalent(left.value, right.value)
            && !left.value.contains(&mut |part| matches!(part.op, Op::Host(..)))
    }

    fn is_same_text(&self, a: &ast::Expr, b: &ast::Expr) -> bool {
        let Some(root) = self.root else { return false };
        let [a, b] = [a, b].map(|expr| root.snippet(self.db, unbracketed(expr).span));
        let visible = |c: &char| !c.is_whitespace();
        a.chars().filter(visible).eq(b.chars().filter(visible))
    }

    fn warn_of_self_comparison(&mut self, op: BinaryOp, site: Site, scope: &Scope<'db>) {
        let truth = matches!(op, BinaryOp::Eq | BinaryOp::Le | BinaryOp::Ge);
        let hides_outer = scope.bindings().filter(|binding| binding.name == IT).count() > 1;
        let hint = if hides_outer {
            "a dot reads the innermost entry, so name the outer one: `a => count(r, .k == a.k)`"
                .into()
        } else {
            format!("compare it with another value, or write `{truth}`")
        };

        let message = format!("this compares a value with itself, so it is always {truth}");
        self.warning(Code::Constant, site, message).hint(hint).done();
    }

    /// Warns of a string that is the name of an entry's attribute, and says whether it did.
    fn lint_quoted_name(&mut self, written: &ast::Expr, scope: &Scope<'db>) -> bool {
        let Some(attribute) = self.quoted_attribute(written, scope) else {
            return false;
        };
        self.warn_of_quoted_name(attribute, self.site(scope, written.span));
        true
    }

    fn warn_of_quoted_name(&mut self, attribute: String, site: Site) {
        let message = "this is text, not the attribute, so the result is the same for every entry";
        self.warning(Code::Constant, site, message)
            .hint(format!("write `{attribute}`"))
            .replace_with(attribute)
            .done();
    }

    /// Gives the type error at `site` a better hint if its operand is a name in quotes.
    pub(in crate::check) fn blame_quoted_name(
        &mut self,
        operand: &ast::Expr,
        site: Site,
        scope: &Scope<'db>,
    ) {
        let Some(attribute) = self.quoted_attribute(operand, scope) else {
            return;
        };
        if let Some(error) = self.problems.last_mut().filter(|error| error.site == site) {
            error.hint = Some(format!("quotes make text: the attribute is `{attribute}`"));
        }
    }

    /// How to read the attribute whose name a string literal is.
    fn quoted_attribute(&self, written: &ast::Expr, scope: &Scope<'db>) -> Option<String> {
        let name = string_literal(written)?;
        let entries = self.entries_in(scope);
        let (owner, _) = entries.iter().find(|(_, ty)| ty.position(name).is_some())?;
        let owner = if *owner == IT { "".into() } else { quote_name(owner) };
        Some(format!("{owner}.{}", quote_name(name)))
    }

    /// The names that stand for an entry, innermost first, with their types.
    fn entries_in(&self, scope: &Scope<'db>) -> Vec<(Name, Type)> {
        let is_row = |local: &Local| self.iterated.contains_key(local);
        let mut entries = Vec::new();
        for binding in scope.bindings() {
            if let Operand::Value(value) = &binding.operand
                && (binding.name == IT || value.free.as_slice().iter().any(is_row))
                && entries.iter().all(|(name, _)| *name != binding.name)
            {
                entries.push((binding.name.clone(), value.ty.clone()));
            }
        }
        entries
    }

    /// Whether it consists of literals, operators and built-ins alone.
    fn is_written_out(&self, expr: &ast::Expr, scope: &Scope<'db>) -> bool {
        !contains(expr, &|part| match &part.kind {
            ExprKind::Name(name) => {
                !matches!(self.resolve(&name.text, scope), Some(Resolution::Builtin(_)))
            }
            kind => matches!(kind, ExprKind::Dot(_) | ExprKind::Param(_)),
        })
    }
}

/// The attribute that a path such as `.a` or `p.a` ends in.
fn final_name(expr: &ast::Expr) -> Option<&Name> {
    match &unbracketed(expr).kind {
        ExprKind::Dot(name) | ExprKind::Attr { name, .. } => Some(&name.text),
        _ => None,
    }
}

/// Whether the body of a ƒ names the entry that it is given.
fn mentions_entry(body: &ast::Expr, function: &Function) -> bool {
    let parameters = function.parameters();
    contains(body, &|part| match &part.kind {
        ExprKind::Dot(_) => parameters.is_empty(),
        ExprKind::Name(name) if parameters.is_empty() => name.text == IT,
        ExprKind::Name(name) => parameters.iter().any(|parameter| parameter.text == name.text),
        _ => false,
    })
}

fn contains(expr: &ast::Expr, test: &impl Fn(&ast::Expr) -> bool) -> bool {
    let mut found = test(expr);
    expr.for_each_child(&mut |child| found = found || crate::grow(|| contains(child, test)));
    found
}
