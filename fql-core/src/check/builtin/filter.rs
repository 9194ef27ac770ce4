//! `filter` of a collection or a tuple.
//!
//! Its condition also narrows the result's type: after `filter(defined(.boss))`, `.boss` is
//! present. So it is lowered to a `Filter`, and a `Map` that wraps those attributes in `Narrow`.

use std::rc::Rc;

use crate::builtins::Operator;
use crate::check::expression::function::Function;
use crate::check::expression::narrowing::narrowed;
use crate::check::{CheckResult, Checker, unknown};
use crate::ir::Expr;
use crate::source::Site;
use crate::types::{Name, Type};

impl<'db> Checker<'db> {
    pub(super) fn filter_collection(
        &mut self,
        input: Expr,
        function: &Rc<Function<'db>>,
        site: Site,
    ) -> CheckResult<Expr> {
        // A condition with a mistake leaves the type as it was, so later steps are still checked.
        let rows = self.bind_rows_for(input, [function]);
        let condition = self
            .apply(function, &rows, site)
            .and_then(|holds| self.require_type(holds, &Type::Bool, "`filter`", site))
            .unwrap_or_else(|_| unknown());
        let kept = rows.restored(rows.list.filter(rows.local, condition));

        let (local, row) = self.ir.row(&kept);
        let row = self.narrowed_by(function, row, rows.holds_values());
        let ty = kept.ty.with_row(row.ty.clone());
        let result = self.bind_rows(kept.map(local, row).retyped(ty));

        // Optional tuples are held as plain values. Once they are narrowed they gain the key parts
        // as other tuples do, unless the rows must stay as they are stored, to be updatable.
        let is_updatable = result.ty.as_relation().is_some_and(|it| it.part_of.is_some());
        if result.holds_values() && matches!(result.value.ty, Type::Tuple(_)) && !is_updatable {
            return self.map_values(&result, result.value.clone(), site);
        }
        Ok(result.list)
    }

    /// If the condition is constant for every entry, the result has just those that pass. Otherwise
    /// it has them all, each as an optional.
    pub(super) fn filter_tuple(
        &mut self,
        tuple: &Expr,
        function: &Function<'db>,
        site: Site,
    ) -> CheckResult<Expr> {
        let mut is_static = true;
        let mut passing = Vec::new();
        let optionals = self.map_tuple_entries(tuple, |checker, field, value| {
            // With a local in the value's place, only a condition on the name comes out constant.
            let (local, entry) = checker.ir.variable(value.ty.clone());
            let holds = checker.apply_to_tuple_entry(function, field, entry.clone(), site)?;
            let holds = checker.require_type(holds, &Type::Bool, "`filter`", site)?;
            let holds = checker.fold_constant(holds, site);

            is_static &= holds.as_const().is_some();
            if holds.is_bool(true) {
                passing.push(field.clone());
            }
            let kept = Expr::when(holds, checker.narrowed_by(function, entry, false));
            Ok(Expr::bind(local, value, kept))
        })?;

        if !is_static {
            return Ok(Expr::tuple(optionals));
        }
        Ok(Expr::tuple(passing.into_iter().filter_map(|field| {
            let value = tuple.attr(tuple.ty.position(&field.name)?);
            Some((field, value))
        })))
    }

    /// The row, narrowed by what it takes to pass a filter's condition. If its relation
    /// `holds_values`, the condition is about the row's last field.
    pub(in crate::check) fn narrowed_by(
        &mut self,
        condition: &Function<'db>,
        mut row: Expr,
        holds_values: bool,
    ) -> Expr {
        // The attributes of a value that is a collection are the row's own key parts.
        let entry_field = row
            .ty
            .fields()
            .last()
            .filter(|it| holds_values && !it.ty.is_collection());
        let entry_name = entry_field.map(|field| field.name.clone());

        for path in self.paths_proved_by(condition) {
            let path_in_row: Vec<Name> = entry_name.iter().cloned().chain(path).collect();
            row = narrowed(&row, &path_in_row);
        }
        row
    }

    /// The paths of attributes that are present in each entry that passes the condition.
    fn paths_proved_by(&self, condition: &Function<'db>) -> Vec<Vec<Name>> {
        // `filter(defined)` proves the entry itself.
        if let Function::Builtin(builtin, _) = condition
            && builtin.name == Operator::Defined.name()
        {
            return vec![Vec::new()];
        }
        let Some(body) = condition.lambda_body() else {
            return Vec::new();
        };

        // The entry is the last parameter, and so the innermost local.
        let scope = self.uncalled_body_scope(condition);
        self.proved_by(body.expr, true, &scope)
            .into_iter()
            .filter(|path| path.starts_innermost(&scope))
            .map(|path| path.names)
            .collect()
    }
}
