//! `constant`: an attribute's name in quotes, as in `filter("name" == "Sol")` or `max("age")`.
//!
//! In SQL and in data frames that is a column. Here it is a string.

use fql_syntax::{ast, quote_name};

use super::{any_subexpression, last_attribute, string_literal};
use crate::check::Checker;
use crate::check::expression::function::Function;
use crate::check::scope::{IT, Operand, Scope};
use crate::fault::Code;
use crate::ir::{Expr, Local};
use crate::source::Site;
use crate::types::{Name, Type};

/// A name that stands for an entry of a collection: `it`, or a lambda's parameter.
pub(super) struct EntryInScope {
    name: Name,
    ty: Type,
}

impl<'db> Checker<'db> {
    /// A test of text, such as `like("title", "A%")`, whose first argument is `text`.
    pub(in crate::check) fn lint_text_test(
        &mut self,
        text: &ast::Expr,
        test: &Expr,
        scope: &Scope<'db>,
    ) {
        if self.may_lint(self.site(scope, text.span)) && test.free.is_empty() {
            self.lint_quoted_name(text, scope);
        }
    }

    /// An aggregated value or a grouping key, for entries of type `entry`. `keys` are all the keys
    /// of that grouping.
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

        // In `group(by: "town", value: .town)`, another key reads the attribute, so the string is
        // a label for it.
        let reads_attribute = |part: &ast::Expr| last_attribute(part).is_some_and(|it| it == name);
        let is_label = keys
            .iter()
            .filter_map(|key| key.lambda_body())
            .any(|key| any_subexpression(key.expr, &reads_attribute));

        if self.may_lint(site) && !is_label && entry.position(name).is_some() {
            self.warn_of_quoted_name(format!(".{}", quote_name(name)), site);
        }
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

    /// Warns of a string that is the name of an entry's attribute, and says whether it did.
    pub(super) fn lint_quoted_name(&mut self, written: &ast::Expr, scope: &Scope<'db>) -> bool {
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

    /// If `written` is a string that names an attribute, the code that reads it: `.age` or `p.age`.
    fn quoted_attribute(&self, written: &ast::Expr, scope: &Scope<'db>) -> Option<String> {
        let name = string_literal(written)?;
        let entries = self.entries_in_scope(scope);
        let owner = entries.iter().find(|entry| entry.ty.position(name).is_some())?;

        let receiver = if owner.name == IT {
            "".into()
        } else {
            quote_name(&owner.name)
        };
        Some(format!("{receiver}.{}", quote_name(name)))
    }

    /// The entries that can be named here, innermost first.
    pub(super) fn entries_in_scope(&self, scope: &Scope<'db>) -> Vec<EntryInScope> {
        let is_row = |local: &Local| self.iterated.contains_key(local);

        let mut entries: Vec<EntryInScope> = Vec::new();
        for binding in scope.bindings() {
            let Operand::Value(value) = &binding.operand else {
                continue;
            };
            let is_entry = binding.name == IT || value.free.as_slice().iter().any(is_row);
            let is_shadowed = entries.iter().any(|inner| inner.name == binding.name);
            if is_entry && !is_shadowed {
                entries.push(EntryInScope { name: binding.name.clone(), ty: value.ty.clone() });
            }
        }
        entries
    }
}
