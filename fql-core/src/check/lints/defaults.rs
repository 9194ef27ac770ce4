//! `unused`: `absent` assigned to an optional attribute that has a default.
//!
//! SQL's `SET a = NULL` clears the attribute. Here `update(a: absent)` stores the default.

use fql_syntax::quote_name;

use crate::check::Checker;
use crate::check::declared::shape::{Attribute, Content};
use crate::fault::Code;
use crate::ir::Expr;
use crate::source::Site;

impl<'db> Checker<'db> {
    /// A value that `update` or `:=` gives to one attribute.
    pub(in crate::check) fn lint_absent_default(
        &mut self,
        value: &Expr,
        attribute: &Attribute<'db>,
        site: Site,
    ) {
        let is_absent = value.as_const().is_some_and(|value| value.is_absent());
        let has_default = matches!(attribute.content, Content::Stored { default: Some(_), .. });
        let is_surprise = is_absent && has_default && attribute.field.ty.is_optional();
        if !is_surprise || !self.may_lint(site) {
            return;
        }

        let name = quote_name(&attribute.field.name);
        let message = format!("this stores the default of `{name}`, not absent");
        let hint = format!("to make it absent, write `delete(r(key).{name})`");
        self.warning(Code::Unused, site, message).hint(hint).done();
    }
}
