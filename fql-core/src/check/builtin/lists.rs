//! The operators on order and on lists.

use std::rc::Rc;

use super::Call;
use crate::builtins::Operator;
use crate::check::expression::function::Function;
use crate::check::{CheckResult, Checker, all};
use crate::fault::Code;
use crate::ir::{Expr, Op};
use crate::types::{Type, unify};

/// How often a closure's step may widen the type of what it reaches.
const WIDENINGS: usize = 4;

impl<'db> Checker<'db> {
    /// A key with a mistake is left out, so that later steps are still checked.
    pub(super) fn sort(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_arity(call, 1..=usize::MAX)?;
        let input = self.collection_input(call)?;
        let functions = all(call.args[1..].iter().map(|arg| {
            let function = self.argument_function(arg)?;
            let descending = match &*function {
                Function::ImplicitLambda(code) => self
                    .call_of(Operator::Desc, code.expr, &code.scope)
                    .map(|key| self.written_argument(None, key, &code.scope)),
                _ => None,
            };
            Ok(match descending {
                Some(key) => (self.argument_function(&key)?, true, key.site),
                None => (function, false, arg.site),
            })
        }))?;
        let rows = self.bind_rows_for(input, functions.iter().map(|(function, ..)| function));
        let key = |(function, descending, site): &(Rc<Function<'db>>, bool, _)| {
            let key = self
                .apply(function, &rows, *site)
                .and_then(|key| self.plain(key, *site))
                .ok()?;
            self.lint_sort_key(function, &key, (rows.local, &rows.value.ty), *site);
            Some((self.canonical(key, *site), *descending))
        };

        let mut keys: Vec<(Expr, bool)> = functions.iter().filter_map(key).collect();
        if functions.is_empty() {
            keys.push((self.canonical(rows.value.clone(), call.site), false));
        }
        Ok(rows.restored(rows.list.sort(rows.local, keys)))
    }

    pub(super) fn take_or_skip(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_arity(call, 2..=2)?;
        let input = self.collection_input(call)?;
        let count = self.amount(&call.args[1], 0, call).unwrap_or(Expr::int(0));
        let ty = input.ty.with_non_empty(false);
        Ok(Expr::new(
            if call.operator == Operator::Take {
                Op::Take
            } else {
                Op::Skip
            },
            vec![input, count],
            ty,
        ))
    }

    pub(super) fn concat(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_arity(call, 1..=usize::MAX)?;
        // It stops at the first, since `concat("a", "b")` is one mistake.
        let mut lists = Vec::new();
        for arg in call.args {
            let input = self.input_from(arg, call, false)?;
            lists.push((self.entry_values(input), arg.site));
        }
        let (lists, ty) = self.unified(lists, "the inputs of `concat`")?;
        Ok(Expr::concat(lists, ty.row()))
    }

    pub(super) fn flatten(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_arity(call, 1..=1)?;
        let input = self.collection_or_tuple_input(call)?;
        let site = call.args[0].site;
        if !input.ty.is_collection() {
            return self.with_value(input, |checker, tuple| {
                let lists = checker.map_tuple_entries(&tuple, |checker, _, entry| {
                    checker
                        .require_collection(entry, "`flatten`", site)
                        .map(|c| checker.entry_values(c))
                })?;
                let (lists, ty) = checker.unified(
                    lists.into_iter().map(|(_, list)| (list, site)).collect(),
                    "the entries",
                )?;
                Ok(checker.concatenated(lists, ty.row()))
            });
        }

        if !matches!(input.ty.entry().present(), Type::Nothing)
            && !input.ty.entry().present().is_collection()
        {
            return Err(self.expected(site, "`flatten`", "a collection of collections", &input.ty));
        }

        let rows = self.bind_rows(input);
        let inner = self.if_present(rows.value.clone(), |checker, inner| {
            let inner = checker.require_collection(inner, "`flatten`", site)?;
            let lacking = |item: &Expr| {
                rows.key_parts()
                    .iter()
                    .filter(|(part, _)| item.ty.position(&part.name).is_none())
                    .cloned()
                    .collect::<Vec<_>>()
            };
            Ok(checker.ir.map(checker.entry_values(inner), |item| {
                match (&item.ty, lacking(&item)) {
                    (Type::Tuple(_), lacking) if !lacking.is_empty() => {
                        crate::check::expression::tuple::keeping_references(
                            Expr::tuple(lacking.into_iter().chain(item.entries())),
                            &item,
                        )
                    }
                    _ => item,
                }
            }))
        })?;

        let item = inner.ty.row();
        let inner = if inner.ty.is_optional() {
            self.concatenated(vec![inner], item)
        } else {
            inner
        };
        Ok(rows.list.flat_map(rows.local, inner))
    }

    pub(super) fn closure(&mut self, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        self.require_arity(call, 2..=2)?;
        let start = self.argument(&call.args[0], call.scope)?;
        let start = self.require_present(start, call.args[0].site)?;
        let start = self.plain(start, call.args[0].site)?;
        let function = self.argument_function(&call.args[1])?;
        let site = call.args[1].site;
        let mut ty = start.ty.clone();
        for _ in 0..WIDENINGS {
            let (local, current) = self.ir.variable(ty.clone());
            let step = self.apply_to_entry(&function, &[], current, site)?;
            let reached = self.reached(step, &ty, call)?;
            let Some(wider) = unify(&ty, &reached.ty.row()) else {
                return Err(self.expected(
                    site,
                    "a step of `closure`",
                    &format!("to give {} again", ty.describe()),
                    &reached.ty.row(),
                ));
            };

            if wider.fits(&ty) && unify(&wider, &ty).as_ref() == Some(&ty) {
                let result = if reached.ty.row().fits(&ty) {
                    reached.ty.row()
                } else {
                    ty.clone()
                };
                let reached =
                    self.canonical(self.widen(reached, &Type::list(ty.clone()), site), site);
                return Ok(Expr::new(
                    Op::Closure(local, call.site),
                    vec![self.widen(start, &ty, site), reached],
                    Type::list(result),
                ));
            }

            ty = wider;
        }

        Err(self
            .error(
                Code::TypeMismatch,
                site,
                "each step of this `closure` gives a wider type than the last",
            )
            .hint("`round` a decimal to a fixed scale, or start from a float")
            .done())
    }

    /// The list of what one step gives: a value, absent or a collection.
    fn reached(&mut self, step: Expr, from: &Type, call: &Call<'_, 'db>) -> CheckResult<Expr> {
        let list = self.if_present(step, |checker, step| {
            if step.ty.is_collection() && unify(from, &step.ty).is_none() {
                let items = checker.require_collection(step, &call.quoted_name(), call.site)?;
                return Ok(checker.entry_values(items));
            }
            let ty = step.ty.clone();
            Ok(Expr::list(vec![step], ty))
        })?;
        let item = list.ty.row();
        Ok(self.present_items(self.concatenated(vec![list], item)))
    }
}
