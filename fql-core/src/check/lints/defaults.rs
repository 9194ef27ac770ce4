//! `unused`: an `absent` that is assigned as SQL assigns `NULL`, but stands for the default.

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
        let has_default = matches!(attribute.content, Content::Stored { default: Some(_), .. });
        let is_absent = value.as_const().is_some_and(|value| value.is_absent());
        if !is_absent || !has_default || !attribute.field.ty.is_optional() || !self.may_doubt(site)
        {
            return;
        }

        let name = quote_name(&attribute.field.name);
        self.warning(
            Code::Unused,
            site,
            format!("this stores the default of `{name}`, not absent"),
        )
        .hint(format!("to make it absent, write `delete(r(key).{name})`"))
        .done();
    }
}
