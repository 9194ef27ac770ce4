//! Parts: the queries that `update` and `delete` write through.

use fql_syntax::ast::{self, ExprKind, StatementKind};

use super::place::{Place, Root};
use crate::builtins::Operator;
use crate::check::builtin::Call;
use crate::check::declared::index::OperatorStep;
use crate::check::expression::narrowing::narrowed;
use crate::check::names::Resolution;
use crate::check::scope::{Database, Scope, unbracketed};
use crate::check::{CheckResult, Checker, Reported};
use crate::ir::{Expr, Op, Yields};
use crate::source::Site;
use crate::types::{Base, State, Type};

impl<'db> Checker<'db> {
    /// The relation that a query picks entries of, and those entries as they are now.
    pub(super) fn part(
        &mut self,
        picked: Expr,
        target: &'db ast::Expr,
        call: &Call<'_, 'db>,
    ) -> CheckResult<(Place<'db>, Expr)> {
        let site = call.args[0].site;
        if matches!(picked.ty, Type::Tuple(_)) && call.operator == Operator::Update {
            let hint = "assign to one entry's attribute, as in `r(key).name := …`, or pick \
                        it with `filter`";
            return Err(self
                .mismatch(site, "`update` needs entries of a relation, but this is one tuple")
                .hint(hint)
                .done());
        }

        let picked = self.require_collection(picked, &call.quoted_name(), site)?;
        let (place, whole) =
            match picked.ty.as_relation().and_then(|relation| relation.part_of.clone()) {
                Some((path, base)) => {
                    let changes = match base {
                        Base::Var(id) => self
                            .variable(id, call.scope)
                            .and_then(|variable| variable.branch)
                            .map(|branch| branch.changes),
                        _ => None,
                    };

                    let state = State { base, epoch: None };
                    let at = Database {
                        path,
                        state,
                        changes: changes.unwrap_or(call.scope.changes.clone()),
                        extras: None,
                        is_snapshot: false,
                    };
                    let Some(entry) = self.entry(&at.path, &at.changes) else {
                        return Err(self.no_part(site));
                    };

                    let whole = self.read_entry(&at, entry.clone(), site)?;
                    (
                        Place { root: Root::Entry(at, Some(entry)), steps: Vec::new(), site },
                        self.value_of(whole, site, call.scope)?,
                    )
                }
                None => self.held_part(&picked, target, call.scope, site)?,
            };

        let is_earlier = |expr: &Expr| match &expr.op {
            Op::Global(_) => expr.ty.contains(&Type::is_collection),
            Op::Stored(table) => table.state.epoch.is_some(),
            Op::Var(_, epoch) => epoch.is_some(),
            _ => false,
        };
        if !picked.contains(&mut |expr| is_earlier(expr)) {
            return Ok((place, picked));
        }

        let key = whole
            .ty
            .as_relation()
            .map_or(Vec::new(), |relation| relation.key.clone());
        let current = self.ir.flat_map(picked.clone(), |row| {
            self.ir.lookup(whole.clone(), &key, row.attrs(&key), Yields::Rows)
        });

        // What the query had narrowed may have become absent since.
        let was = picked.ty.row();
        let proved: Vec<usize> = (0..was.fields().len())
            .filter(|&i| {
                current.ty.row().fields()[i].ty.is_optional() && !was.fields()[i].ty.is_optional()
            })
            .collect();
        let current = self.ir.filter(current, |row| {
            Expr::all(proved.iter().map(|&position| row.attr(position).defined()))
        });
        let current = self.ir.map(current, |row| {
            let narrow = |row: Expr, &position: &usize| {
                narrowed(&row, std::slice::from_ref(&was.fields()[position].name))
            };
            proved.iter().fold(row, narrow)
        });
        Ok((place, current.retyped(picked.ty.with_row(current.ty.row()))))
    }

    /// The place of a relation that is held in a `var` or an attribute, found by undoing the query's steps.
    fn held_part(
        &mut self,
        picked: &Expr,
        mut source: &'db ast::Expr,
        scope: &Scope<'db>,
        site: Site,
    ) -> CheckResult<(Place<'db>, Expr)> {
        let mut inside = scope.clone();
        loop {
            source = match (self.step_of(source, &inside), &unbracketed(source).kind) {
                (
                    Some(OperatorStep {
                        operator:
                            Operator::Filter | Operator::Sort | Operator::Take | Operator::Skip,
                        input,
                        ..
                    }),
                    _,
                ) => input,
                (_, ExprKind::Name(name)) => match self.resolve(&name.text, &inside) {
                    Some(Resolution::Global(item)) => match &item.statement(self.db).kind {
                        StatementKind::Let { mutable: false, value, .. } => {
                            inside = scope.moved_to(item, Default::default());
                            value
                        }
                        _ => break,
                    },
                    _ => break,
                },
                (_, ExprKind::Call { callee, .. })
                    if self.is_partial_call(callee, picked, &inside) =>
                {
                    callee
                }
                _ => break,
            };
        }

        let found = self.speculate(|checker| {
            Ok((checker.place(source, &inside)?, checker.expr(source, &inside)?))
        });
        match found {
            Some((_, whole))
                if whole.ty.as_relation().is_some()
                    && whole.ty.row().fields().len() == picked.ty.row().fields().len() =>
            {
                Ok((self.place(source, &inside)?, whole))
            }
            _ => Err(match self.let_under(source, &inside) {
                Some(name) => self.unchanging(&name.text, site),
                None => self.no_part(site),
            }),
        }
    }

    /// The `let` that an expression reads an attribute out of.
    fn let_under(&self, expr: &'db ast::Expr, scope: &Scope<'db>) -> Option<&'db ast::Ident> {
        let ExprKind::Attr { receiver, .. } = &unbracketed(expr).kind else {
            return None;
        };
        let ExprKind::Name(name) = &receiver.kind else {
            return self.let_under(receiver, scope);
        };
        let Resolution::Global(item) = self.resolve(&name.text, scope)? else {
            return None;
        };
        matches!(item.statement(self.db).kind, StatementKind::Let { mutable: false, .. })
            .then_some(name)
    }

    fn is_partial_call(
        &mut self,
        callee: &'db ast::Expr,
        picked: &Expr,
        scope: &Scope<'db>,
    ) -> bool {
        let names = |ty: &Type| {
            ty.row()
                .fields()
                .iter()
                .map(|field| field.name.clone())
                .collect::<Vec<_>>()
        };
        self.speculate(|checker| checker.expr(callee, scope))
            .is_some_and(|whole| {
                whole.ty.as_relation().is_some() && names(&whole.ty) == names(&picked.ty)
            })
    }

    fn no_part(&mut self, site: Site) -> Reported {
        self.mismatch(site, "this doesn't pick entries of one relation that can be written")
            .hint(
                "start from a stored relation or a `var`, and use only `filter`, \
                 `sort`, `take`, `skip`, a partial key or `reduce`",
            )
            .done()
    }
}
