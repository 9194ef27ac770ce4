//! `concat` and `flatten`, which put the entries of several collections into one list.

use super::Call;
use crate::check::expression::tuple::keeping_references;
use crate::check::{CheckResult, Checker};
use crate::ir::Expr;
use crate::source::Site;
use crate::types::{Field, Type};

impl<'db> Checker<'db> {
    pub(super) fn concat(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_arity(call, 1..=usize::MAX)?;

        // It stops at the first error, since `concat("a", "b")` is one mistake.
        let mut lists = Vec::new();
        for arg in call.args {
            let input = self.collection_argument(arg, call)?;
            lists.push((self.entry_values(input), arg.site));
        }

        let (lists, ty) = self.unified(lists, "the inputs of `concat`")?;
        Ok(Expr::concat(lists, ty.row()))
    }

    pub(super) fn flatten(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_arity(call, 1..=1)?;
        let input = self.collection_or_tuple_input(call)?;
        let site = call.args[0].site;
        if input.ty.is_collection() {
            return self.flatten_collection(input, site);
        }
        self.with_value(input, |checker, database| checker.flatten_database(&database, site))
    }

    /// A `FlatMap`. The inner tuples gain the outer key parts, so that it undoes a `group`.
    fn flatten_collection(&mut self, input: Expr, site: Site) -> CheckResult<Expr> {
        let entry = input.ty.entry();
        if *entry.present() != Type::Nothing && !entry.present().is_collection() {
            return Err(self.expected(site, "`flatten`", "a collection of collections", &input.ty));
        }

        let rows = self.bind_rows(input);
        let mut items = self.if_present(rows.value.clone(), |checker, inner| {
            let inner = checker.require_collection(inner, "`flatten`", site)?;
            let items = checker.entry_values(inner);
            Ok(checker
                .ir
                .map(items, |item| with_missing_parts(item, rows.key_parts())))
        })?;
        if items.ty.is_optional() {
            let item = items.ty.row();
            items = self.concat_present(vec![items], item);
        }

        Ok(rows.list.flat_map(rows.local, items))
    }

    /// A `Concat` of the entries of each member.
    fn flatten_database(&mut self, database: &Expr, site: Site) -> CheckResult<Expr> {
        let lists = self.map_tuple_entries(database, |checker, _, member| {
            let member = checker.require_collection(member, "`flatten`", site)?;
            Ok(checker.entry_values(member))
        })?;

        let lists = lists.into_iter().map(|(_, list)| (list, site)).collect();
        let (lists, ty) = self.unified(lists, "the entries")?;
        Ok(self.concat_present(lists, ty.row()))
    }

    /// A list without its absent items.
    pub(super) fn present_items(&self, list: Expr) -> Expr {
        if !list.ty.row().is_optional() {
            return list;
        }
        let present = self.ir.filter(list, |item| item.defined());
        self.ir.map(present, |item| item.narrow())
    }
}

/// A tuple with those key parts before its attributes that it lacks. Any other item stays as it is.
fn with_missing_parts(item: Expr, key: &[(Field, Expr)]) -> Expr {
    let mut attributes = key.to_vec();
    attributes.retain(|(part, _)| item.ty.position(&part.name).is_none());
    if attributes.is_empty() || !matches!(item.ty, Type::Tuple(_)) {
        return item;
    }

    attributes.extend(item.entries());
    keeping_references(Expr::tuple(attributes), &item)
}
