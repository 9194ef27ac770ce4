//! `add`, `upsert`, `update` and `delete`.

use fql_syntax::ast::{self, ExprKind, StatementKind};

use super::edit::{Edit, Editing};
use super::place::{Place, Root};
use crate::builtins::Operator;
use crate::check::builtin::Call;
use crate::check::declared::coerce::{Coercion, CoercionMode, GivenKey};
use crate::check::declared::shape::Shape;
use crate::check::scope::{Scope, unbracketed};
use crate::check::{CheckResult, Checker, all};
use crate::ir::{AggregateKind, Expr, Mode, Op};
use crate::scalar::Func;
use crate::source::Site;
use crate::types::{Field, GlobalId, Type};

impl<'db> Checker<'db> {
    /// Adds a write operator's steps, and gives its result.
    pub(in crate::check) fn write_operator(
        &mut self,
        call: &Call<'_, 'db>,
    ) -> CheckResult<Option<Expr>> {
        match call.operator {
            Operator::Add | Operator::Upsert | Operator::ReserveKeys => {
                self.require_arity(call, 2..=2)?
            }
            Operator::Update => self.require_input_plus(call, 1)?,
            _ => self.require_arity(call, 1..=1)?,
        }

        let Some(target) = call.args[0].code().map(|code| code.expr) else {
            return Err(self.already_reported());
        };

        let outcome = self.temporary();
        match call.operator {
            Operator::Add | Operator::Upsert => self.add(call, target, outcome).map(Some),
            Operator::Update => self.update(call, target, outcome).map(|()| Some(count(outcome))),
            Operator::Delete => self.delete(call, target, outcome).map(Some),
            Operator::ReserveKeys => self.reserve_keys(call, target).map(|()| None),
            _ => self.drop_entry(call, target).map(|()| None),
        }
    }

    pub(super) fn edit(
        &mut self,
        place: &Place<'db>,
        edit: Edit<'_, 'db>,
        outcome: Option<GlobalId>,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<()> {
        let subject = match &place.root {
            Root::Database(at) | Root::Entry(at, _) => format!("`{}`", at.path),
            Root::Variable(item, _) => match &item.statement(self.db).kind {
                StatementKind::Let { name, .. } => format!("`{}`", name.text),
                _ => "this".into(),
            },
        };
        self.perform(place, &Editing { edit, outcome, subject: &subject, site, scope })
    }

    fn add(
        &mut self,
        call: &Call<'_, 'db>,
        target: &'db ast::Expr,
        outcome: GlobalId,
    ) -> CheckResult<Expr> {
        let place = self.place(target, call.scope);
        let given = self.argument(&call.args[1], call.scope);
        let place = place?;
        let site = call.args[1].site;
        let given = self.require_present(given?, site)?;
        let user = format!("`{}`", call.scope.item.snippet(self.db, target.span));
        let is_stored = matches!(place.root, Root::Entry(..)) && place.steps.is_empty();
        let result = std::cell::RefCell::new(count(outcome));
        let rows_of = |checker: &mut Self, shape: &Shape<'db>, fixed: &[(usize, Expr)]| {
            let to = Coercion { mode: CoercionMode::Write, needed_by: &user, site };
            checker.lint_admitted(&given, &shape.stored, site, call.scope);
            let is_single = !given.ty.is_collection()
                || (shape.stored.row().is_collection() && !given.ty.entry().is_collection());
            let items = if is_single {
                Expr::list(vec![given.clone()], given.ty.clone())
            } else {
                checker.require_collection(given.clone(), &user, site)?
            };
            let Some(relation) = shape.stored.as_relation() else {
                return checker.coerce(items, shape, to);
            };

            let generated = shape.generated_key().filter(|_| call.operator == Operator::Add);
            if is_single && call.operator == Operator::Add {
                let row = Expr::global(
                    outcome,
                    Type::tuple(vec![
                        Field::new("count", Type::Int),
                        Field::new("row", relation.row.clone()),
                    ]),
                )
                .attr(1);
                *result.borrow_mut() = match relation.key.as_slice() {
                    [part] => row.attr(*part),
                    parts => Expr::tuple(relation.key_fields().cloned().zip(row.attrs(parts))),
                };
            }

            let key = GivenKey { fixed, generated };
            let rows = match given.ty {
                Type::Tuple(_) => {
                    let row_shape = shape.inner().ok_or_else(|| checker.already_reported())?;
                    let row = checker.coerce_row(given.clone(), row_shape, key, to)?;
                    Expr::list(vec![row.clone()], row.ty.clone())
                }
                _ => checker.coerce_rows(items, shape, key, to)?,
            };

            match generated {
                Some(position) if !is_stored => {
                    checker.with_generated_keys(rows, position, target, call)
                }
                _ => Ok(rows),
            }
        };

        let mode = if call.operator == Operator::Add {
            Mode::Add { generates_keys: is_stored }
        } else {
            Mode::Upsert
        };
        self.edit(&place, Edit::Rows(mode, &rows_of), Some(outcome), call.site, call.scope)?;
        Ok(result.into_inner())
    }

    fn reserve_keys(&mut self, call: &Call<'_, 'db>, target: &'db ast::Expr) -> CheckResult<()> {
        let place = self.place(target, call.scope)?;
        let site = call.args[1].site;
        let highest = self.argument(&call.args[1], call.scope)?;
        let highest = self.require_type(highest, &Type::Int, "`reserve_keys`", site)?;
        if let (Root::Entry(at, Some(entry)), []) = (&place.root, place.steps.as_slice())
            && entry.kind().is_stored()
            && self.entry_shape(at, entry, place.site)?.generated_key().is_some()
        {
            let key = Expr::positional([highest]);
            self.write(
                at,
                Mode::Reserve,
                Expr::list(vec![key.clone()], key.ty.clone()),
                None,
                call.site,
            );
            return Ok(());
        }

        let message = "`reserve_keys` needs a stored relation that generates its keys";
        Err(self
            .mismatch(place.site, message)
            .hint("such a relation's key is one `int`")
            .done())
    }

    /// Keys for a relation that is held as a value, which remembers no higher key than it has.
    fn with_generated_keys(
        &mut self,
        rows: Expr,
        position: usize,
        target: &'db ast::Expr,
        call: &Call<'_, 'db>,
    ) -> CheckResult<Expr> {
        let current = self.expr(target, call.scope)?.narrow();
        let rows = self.evaluated(rows);
        let site = call.site;
        let keys = [current, rows.clone()].map(|rows| self.ir.map(rows, |row| row.attr(position)));
        let keys = Expr::concat(
            keys.into_iter()
                .chain([Expr::list(vec![Expr::int(0)], Type::Int)])
                .collect(),
            Type::Int.optional(),
        );
        let highest = self.evaluated(self.ir.aggregate(keys, AggregateKind::Max, site, Type::Int));
        let has_key = |row: Expr| row.attr(position).defined();
        let generated = self.ir.map(
            self.ir.filter(rows.clone(), |row| has_key(row).negated()).numbered(),
            |pair| {
                let plus = |a: Expr, b: Expr| Expr::scalar(Func::Add, vec![a, b], site, Type::Int);
                let mut entries = pair.attr(1).entries();
                entries[position].1 = plus(highest, plus(pair.attr(0), Expr::int(1)));
                Expr::tuple(entries)
            },
        );
        let row = generated.ty.row();
        Ok(Expr::concat(vec![self.ir.filter(rows, has_key), generated], row))
    }

    fn delete(
        &mut self,
        call: &Call<'_, 'db>,
        target: &'db ast::Expr,
        outcome: GlobalId,
    ) -> CheckResult<Expr> {
        let remove = |checker: &mut Self| {
            let place = checker.place(target, call.scope)?;
            let was = checker.expr(target, call.scope)?;
            let is_attribute = match &unbracketed(target).kind {
                ExprKind::Call { callee, .. } if !place.steps.is_empty() => {
                    !checker.expr(callee, call.scope)?.ty.is_collection()
                }
                _ => true,
            };
            let count = if is_attribute && was.ty.is_optional() {
                checker.evaluated(Expr::choose(
                    was.defined(),
                    Expr::int(1),
                    Expr::int(0),
                    Type::Int,
                ))
            } else {
                Expr::int(1)
            };

            checker.edit(&place, Edit::Remove, None, call.site, call.scope)?;
            Ok(count)
        };

        let picked = self.argument(&call.args[0], call.scope)?;
        if !picked.ty.is_collection() || self.speculate(remove).is_some() {
            self.environment = None;
            return remove(self);
        }

        let (place, picked) = self.part(picked, target, call)?;
        let rows_of = |checker: &mut Self, shape: &Shape<'db>, _: &[(usize, Expr)]| {
            let relation = shape.stored.as_relation().ok_or_else(|| checker.already_reported())?;
            Ok(checker.ir.map(picked.clone(), |row| {
                let field = |(position, field): (usize, &Field)| match row.ty.position(&field.name)
                {
                    Some(found) if relation.key.contains(&position) => row.attr(found),
                    _ => Expr::absent(&field.ty),
                };
                Expr::positional(relation.row.fields().iter().enumerate().map(field))
            }))
        };

        self.edit(
            &place,
            Edit::Rows(Mode::Delete, &rows_of),
            Some(outcome),
            call.site,
            call.scope,
        )?;
        Ok(count(outcome))
    }

    fn update(
        &mut self,
        call: &Call<'_, 'db>,
        target: &'db ast::Expr,
        outcome: GlobalId,
    ) -> CheckResult<()> {
        let picked = self.argument(&call.args[0], call.scope)?;
        let (place, picked) = self.part(picked, target, call)?;
        let functions = self.named_functions(&call.args[1..])?;
        let rows = self.bind_rows_for(picked, functions.iter().map(|named| &named.function));
        let changes = self.apply_all(&functions, &rows);
        let rows_of = |checker: &mut Self, shape: &Shape<'db>, _: &[(usize, Expr)]| {
            let (Some(relation), Some(row_shape)) = (shape.stored.as_relation(), shape.inner())
            else {
                return Err(checker.already_reported());
            };

            let to = Coercion { mode: CoercionMode::Restore, needed_by: "this", site: call.site };
            let stored = row_shape
                .attributes()
                .iter()
                .filter_map(|attribute| Some((&attribute.field, attribute.shape()?)));
            let mut fields = all(stored.map(|(field, shape)| {
                let old = rows.row.attr(
                    rows.row
                        .ty
                        .position(&field.name)
                        .ok_or_else(|| checker.already_reported())?,
                );
                if shape.has_computed {
                    checker.coerce(old, shape, to)
                } else {
                    Ok(old)
                }
            }))?;
            let changed = all(changes.iter().zip(&functions).map(|((field, value), named)| {
                let (position, attribute) = checker.writable_attribute(
                    row_shape,
                    &relation.key,
                    &field.name,
                    field.origin.unwrap_or(named.site),
                )?;
                checker.lint_admitted(value, &attribute.field.ty, named.site, call.scope);
                checker.lint_absent_default(value, attribute, named.site);
                let given = Expr::named([(field.name.clone(), value.clone())]);
                let to = Coercion { mode: CoercionMode::Write, site: named.site, ..to };
                Ok((
                    position,
                    checker.coerce_attribute(
                        &given,
                        attribute,
                        usize::MAX,
                        GivenKey::default(),
                        to,
                    )?,
                ))
            }))?;
            for (position, value) in changed.into_iter() {
                fields[position] = value;
            }
            Ok(rows.map(Expr::new(Op::Tuple, fields, relation.row.clone())))
        };

        self.edit(&place, Edit::Rows(Mode::Upsert, &rows_of), Some(outcome), call.site, call.scope)
    }
}

fn count(outcome: GlobalId) -> Expr {
    Expr::global(outcome, Type::tuple(vec![Field::new("count", Type::Int)])).attr(0)
}
