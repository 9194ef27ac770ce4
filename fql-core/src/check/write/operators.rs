//! `add`, `upsert`, `update` and `delete`.

use fql_syntax::ast::{self, ExprKind, StatementKind};

use super::edit::{Edit, Editing};
use super::place::{Place, Root};
use crate::builtins::Operator;
use crate::check::builtin::Call;
use crate::check::declared::admit::{Admission, GivenKey, Manner};
use crate::check::declared::shape::Shape;
use crate::check::names::Meaning;
use crate::check::scope::{Database, Scope, unbracketed};
use crate::check::{Checker, Checks, all};
use crate::ir::{AggregateKind, Expr, Mode, Op, Yields};
use crate::scalar::Func;
use crate::source::Site;
use crate::types::{Base, Field, GlobalId, State, Type};

impl<'db> Checker<'db> {
    /// Adds a write operator's steps, and gives its result.
    pub(in crate::check) fn write_operator(
        &mut self,
        call: &Call<'_, 'db>,
    ) -> Checks<Option<Expr>> {
        match call.operator {
            Operator::Add | Operator::Upsert => self.arity(call, 2..=2)?,
            Operator::Update => self.at_least(call, 1)?,
            _ => self.arity(call, 1..=1)?,
        }
        let Some(target) = call.args[0].code().map(|code| code.expr) else {
            return Err(self.silent());
        };
        let outcome = self.temporary();
        match call.operator {
            Operator::Add | Operator::Upsert => self.add(call, target, outcome).map(Some),
            Operator::Update => self.update(call, target, outcome).map(|()| Some(count(outcome))),
            Operator::Delete => self.delete(call, target, outcome).map(Some),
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
    ) -> Checks<()> {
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
    ) -> Checks<Expr> {
        let place = self.place(target, call.scope);
        let given = self.argument(&call.args[1], call.scope);
        let (place, site) = (place?, call.args[1].site);
        let given = self.required(given?, site)?;
        let user = format!("`{}`", call.scope.item.snippet(self.db, target.span));
        let is_stored = matches!(place.root, Root::Entry(..)) && place.steps.is_empty();
        let result = std::cell::RefCell::new(count(outcome));
        let rows_of = |checker: &mut Self, shape: &Shape<'db>, fixed: &[(usize, Expr)]| {
            let to = Admission { manner: Manner::Write, user: &user, site };
            let is_single = !given.ty.is_collection()
                || (shape.stored.row().is_collection() && !given.ty.entry().is_collection());
            let items = if is_single {
                Expr::list(vec![given.clone()], given.ty.clone())
            } else {
                checker.collection(given.clone(), &user, site)?
            };
            let Some(relation) = shape.stored.as_relation() else {
                return checker.admit(items, shape, to);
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
                    let row_shape = shape.inner().ok_or_else(|| checker.silent())?;
                    let row = checker.admit_row(given.clone(), row_shape, key, to)?;
                    Expr::list(vec![row.clone()], row.ty.clone())
                }
                _ => checker.admit_rows(items, shape, key, to)?,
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

    /// Keys for a relation that is held as a value, which remembers no higher key than it has.
    fn with_generated_keys(
        &mut self,
        rows: Expr,
        position: usize,
        target: &'db ast::Expr,
        call: &Call<'_, 'db>,
    ) -> Checks<Expr> {
        let current = self.expr(target, call.scope)?.narrow();
        let (rows, site) = (self.evaluated(rows), call.site);
        let keys = [current, rows.clone()].map(|rows| self.ir.map(rows, |row| row.attr(position)));
        let keys = Expr::concat(
            keys.into_iter().chain([Expr::list(vec![Expr::int(0)], Type::Int)]).collect(),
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
    ) -> Checks<Expr> {
        let remove = |checker: &mut Self| {
            let place = checker.place(target, call.scope)?;
            let was = checker.expr(target, call.scope)?;
            let is_attribute = was.ty.is_optional()
                && !matches!(place.steps.last(), Some(super::place::Selector::Call(..)));
            let count = if is_attribute {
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
        if !picked.ty.is_collection() || self.attempt(remove).is_some() {
            self.environment = None;
            return remove(self);
        }
        let (place, picked) = self.part(picked, target, call)?;
        let rows_of = |checker: &mut Self, shape: &Shape<'db>, _: &[(usize, Expr)]| {
            let relation = shape.stored.as_relation().ok_or_else(|| checker.silent())?;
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
    ) -> Checks<()> {
        let picked = self.argument(&call.args[0], call.scope)?;
        let (place, picked) = self.part(picked, target, call)?;
        let functions = self.named_functions(&call.args[1..])?;
        let rows = self.rows(picked, functions.iter().map(|named| &named.function));
        let changes = self.apply_all(&functions, &rows);
        let rows_of = |checker: &mut Self, shape: &Shape<'db>, _: &[(usize, Expr)]| {
            let (Some(relation), Some(row_shape)) = (shape.stored.as_relation(), shape.inner())
            else {
                return Err(checker.silent());
            };
            let to = Admission { manner: Manner::Restore, user: "this", site: call.site };
            let stored = row_shape
                .attributes()
                .iter()
                .filter_map(|attribute| Some((&attribute.field, attribute.shape()?)));
            let mut fields = all(stored.map(|(field, shape)| {
                let old = rows
                    .row
                    .attr(rows.row.ty.position(&field.name).ok_or_else(|| checker.silent())?);
                if shape.has_computed { checker.admit(old, shape, to) } else { Ok(old) }
            }))?;
            let changed = all(changes.iter().zip(&functions).map(|((field, value), named)| {
                let (position, attribute) = checker.writable_attribute(
                    row_shape,
                    &relation.key,
                    &field.name,
                    field.origin.unwrap_or(named.site),
                )?;
                let (given, to) = (
                    Expr::named([(field.name.clone(), value.clone())]),
                    Admission { manner: Manner::Write, site: named.site, ..to },
                );
                Ok((
                    position,
                    checker.admit_attribute(
                        &given,
                        attribute,
                        usize::MAX,
                        GivenKey::default(),
                        to,
                    )?,
                ))
            }))?;
            changed.into_iter().for_each(|(position, value)| fields[position] = value);
            Ok(rows.map(Expr::new(Op::Tuple, fields, relation.row.clone())))
        };
        self.edit(&place, Edit::Rows(Mode::Upsert, &rows_of), Some(outcome), call.site, call.scope)
    }

    /// The relation that a query picks entries of, and those entries as they are now.
    fn part(
        &mut self,
        picked: Expr,
        target: &'db ast::Expr,
        call: &Call<'_, 'db>,
    ) -> Checks<(Place<'db>, Expr)> {
        let site = call.args[0].site;
        if matches!(picked.ty, Type::Tuple(_)) && call.operator == Operator::Update {
            let hint = "assign to one entry's attribute, as in `r(key).name := …`, or pick it with `filter`";
            return Err(self
                .mismatch(site, "`update` needs entries of a relation, but this is one tuple")
                .hint(hint)
                .done());
        }
        let picked = self.collection(picked, &call.user(), site)?;
        let (place, whole) =
            match picked.ty.as_relation().and_then(|relation| relation.part_of.clone()) {
                Some((path, base)) => {
                    let changes = match base {
                        Base::Var(id) => self
                            .variable(id, call.scope)
                            .and_then(|variable| variable.branch)
                            .map(|(_, changes)| changes),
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
                    let whole = self.read_entry(&at, entry.clone(), site, call.scope)?;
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
        let key = whole.ty.as_relation().map_or(Vec::new(), |relation| relation.key.clone());
        let current = self.ir.flat_map(picked.clone(), |row| {
            self.ir.lookup(whole.clone(), &key, row.attrs(&key), Yields::Rows)
        });
        // What the query had narrowed may have become absent since.
        let was = picked.ty.row();
        let narrowed: Vec<usize> = (0..was.fields().len())
            .filter(|&i| {
                current.ty.row().fields()[i].ty.is_optional() && !was.fields()[i].ty.is_optional()
            })
            .collect();
        let current = self.ir.filter(current, |row| {
            Expr::all(narrowed.iter().map(|&position| row.attr(position).defined()))
        });
        let current = self.ir.map(current, |row| {
            let narrow = |row: Expr, &position: &usize| {
                crate::check::expression::narrowing::narrowed(
                    &row,
                    std::slice::from_ref(&was.fields()[position].name),
                )
            };
            narrowed.iter().fold(row, narrow)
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
    ) -> Checks<(Place<'db>, Expr)> {
        let mut inside = scope.clone();
        loop {
            source = match (self.step_of(source, &inside), &unbracketed(source).kind) {
                (
                    Some((
                        Operator::Filter | Operator::Sort | Operator::Take | Operator::Skip,
                        input,
                        _,
                    )),
                    _,
                ) => input,
                (_, ExprKind::Name(name)) => match self.meaning(&name.text, &inside) {
                    Some(Meaning::Bound(item)) => match &item.statement(self.db).kind {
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
        let found = self.attempt(|checker| {
            Ok((checker.place(source, &inside)?, checker.expr(source, &inside)?))
        });
        match found {
            Some((_, whole))
                if whole.ty.as_relation().is_some()
                    && whole.ty.row().fields().len() == picked.ty.row().fields().len() =>
            {
                Ok((self.place(source, &inside)?, whole))
            }
            _ => Err(self.no_part(site)),
        }
    }

    fn is_partial_call(
        &mut self,
        callee: &'db ast::Expr,
        picked: &Expr,
        scope: &Scope<'db>,
    ) -> bool {
        let names = |ty: &Type| {
            ty.row().fields().iter().map(|field| field.name.clone()).collect::<Vec<_>>()
        };
        self.attempt(|checker| checker.expr(callee, scope)).is_some_and(|whole| {
            whole.ty.as_relation().is_some() && names(&whole.ty) == names(&picked.ty)
        })
    }

    fn no_part(&mut self, site: Site) -> crate::check::Reported {
        self.mismatch(site, "this doesn't pick entries of one relation that can be written")
            .hint("start from a stored relation or a `var`, and use only `filter`, `sort`, `take`, `skip`, a partial key or `reduce`; what is read out of a `let` of a database can't be written")
            .done()
    }
}

fn count(outcome: GlobalId) -> Expr {
    Expr::global(outcome, Type::tuple(vec![Field::new("count", Type::Int)])).attr(0)
}
