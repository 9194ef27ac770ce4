//! Assignments.

use fql_syntax::ast::{self, BinaryOp};

use super::edit::Edit;
use super::place::{Place, Root};
use crate::builtins::Operator;
use crate::catalog::EntryKind;
use crate::check::declared::coerce::{Coercion, CoercionMode, GivenKey};
use crate::check::declared::entry::Entry;
use crate::check::environment::Change;
use crate::check::scope::{Database, Operand, Scope};
use crate::check::{CheckResult, Checker, Reported, all};
use crate::fault::Code;
use crate::ir::{Expr, Mode, Step};
use crate::source::Site;
use crate::types::{Base, Type};

impl<'db> Checker<'db> {
    pub(in crate::check) fn assignment(
        &mut self,
        target: &'db ast::Expr,
        op: Option<BinaryOp>,
        value: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> CheckResult<()> {
        let site = self.site(scope, target.span.to(value.span));
        let value_site = self.site(scope, value.span);
        if let (ast::ExprKind::Name(name), None) = (&target.kind, op)
            && self.resolve(&name.text, scope).is_none()
        {
            return Err(self.undeclared_target(name, scope));
        }

        let place = self.place(target, scope);
        if let (Ok(place), None) = (&place, op)
            && let Some(at) = self.redefined(place, value, scope)
        {
            let stored = match self.call_of(Operator::Copy, value, scope) {
                Some(copied) => self
                    .operand(copied, scope)
                    .and_then(|copied| self.enumerable(copied, value_site, scope))
                    .and_then(|copied| self.store_copy(&at, copied, site)),
                None => self.store_view(&at, target, value, scope),
            };
            // Later uses of the name are no new mistakes.
            return stored.inspect_err(|_| {
                self.environment_mut()
                    .changes
                    .record(at.path, Change::Copy(Type::Unknown))
            });
        }

        if let (Ok(place), None) = (&place, op)
            && let Some(restored) = self.call_of(Operator::Restore, value, scope)
        {
            return self.restore(place, restored, value_site, scope);
        }

        let operand = self.operand(value, scope);
        let place = place?;
        let operand = operand?;
        let mut new = self.value_of(operand, value_site, scope)?;
        if let Some(op) = op {
            // Reading a `var` only to change it is no use of it.
            let reads = self.used.bindings.len();
            let old = self.expr(target, scope)?;
            let written = &self.used.written;
            let kept: Vec<_> = self
                .used
                .bindings
                .drain(reads..)
                .filter(|used| !written.contains(&used.item.key(self.db)))
                .collect();
            self.used.bindings.extend(kept);
            new = self.combine(op, (old, place.site), (new, value_site), site)?;
        }

        match &place.root {
            Root::Database(database) => {
                self.replace_database(database, new, CoercionMode::Write, value_site)
            }
            Root::Variable(item, variable)
                if op.is_none()
                    && self.retype_variable(
                        *item,
                        variable,
                        &place.steps,
                        &new,
                        site,
                        scope,
                    )? =>
            {
                Ok(())
            }
            _ => self.edit(&place, Edit::Assign(new, value_site), None, site, scope),
        }
    }

    /// `db := restore(value)`
    fn restore(
        &mut self,
        place: &Place<'db>,
        value: &'db ast::Expr,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<()> {
        let database = match &place.root {
            Root::Database(at) if at.path.is_root() && at.state.base == Base::Db => at,
            _ => return Err(self.misplaced_restore(site)),
        };
        let value = self.expr(value, scope)?;
        self.steps.push(Step::DeferChecks);
        self.replace_database(database, value, CoercionMode::Load, site)
    }

    pub(in crate::check) fn misplaced_restore(&mut self, site: Site) -> Reported {
        self.mismatch(site, "`restore` stands only as the whole right side of `db :=`")
            .hint("write `db := restore({name: entries})`")
            .done()
    }

    fn undeclared_target(&mut self, name: &ast::Ident, scope: &Scope<'db>) -> Reported {
        self.note_name(name, scope);
        let mut names = self.visible_names(scope);
        names.retain(|name| crate::builtins::find(name).is_none());
        let text = fql_syntax::quote_name(&name.text);
        let site = self.site(scope, name.span);
        let hint = format!(
            "introduce it with `let {text} = …` or `var {text} = …`, or store it \
             with `db.{text} := …`"
        );
        self.error(Code::UnknownName, site, format!("there is no `{}` to assign to", name.text))
            .hint(hint)
            .suggest(&name.text, names.iter().map(|name| name.as_str()))
            .done()
    }

    /// The entry of `db` that this assignment adds or replaces, rather than writes to.
    fn redefined(
        &self,
        place: &Place<'db>,
        value: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> Option<Database> {
        let copies = self.call_of(Operator::Copy, value, scope).is_some();
        let (at, redefines) = match &place.root {
            Root::Entry(at, entry) => match entry.as_ref().map(Entry::kind) {
                None | Some(EntryKind::View) => (at, true),
                kind => (at, copies && kind == Some(EntryKind::Copy)),
            },
            Root::Database(at) if copies && !at.path.is_root() => {
                let inside = self
                    .entries(&at.changes)
                    .into_iter()
                    .filter(|(path, _)| path.is_within(&at.path));
                let kinds: Vec<EntryKind> = inside
                    .map(|(_, kind)| kind)
                    .filter(|kind| *kind != EntryKind::Database)
                    .collect();
                (at, !kinds.is_empty() && kinds.iter().all(|kind| *kind == EntryKind::Copy))
            }
            _ => return None,
        };

        (redefines && place.steps.is_empty() && at.state.base == Base::Db).then(|| at.clone())
    }

    /// `db := value`: every relation's new rows are computed before the first is written.
    fn replace_database(
        &mut self,
        database: &Database,
        value: Expr,
        mode: CoercionMode,
        site: Site,
    ) -> CheckResult<()> {
        if !matches!(value.ty, Type::Tuple(_)) {
            return Err(self.expected(
                site,
                &format!("`{}`", database.path),
                "a database",
                &value.ty,
            ));
        }

        let value = if value.is_trivial() {
            value
        } else {
            self.evaluated(value)
        };

        let mut writes = Vec::new();
        self.replacements(database, &value, mode, site, &mut writes)?;
        for (at, rows) in writes {
            self.write(&at, Mode::Replace, rows, None, site);
        }
        Ok(())
    }

    fn replacements(
        &mut self,
        database: &Database,
        value: &Expr,
        mode: CoercionMode,
        site: Site,
        writes: &mut Vec<(Database, Expr)>,
    ) -> CheckResult<()> {
        let results = value.entries().into_iter().map(|(field, member)| {
            let at = database.at(database.path.child(&field.name));
            let user = format!("`{}`", at.path);
            let entry = match self.entry(&at.path, &at.changes) {
                Some(entry) if entry.kind().is_stored() => entry,
                _ => {
                    self.not_written(site, &user);
                    return Ok(());
                }
            };
            if let Entry::Database = entry {
                return match member.ty {
                    Type::Tuple(_) => self.replacements(&at, &member, mode, site, writes),
                    _ => Err(self.expected(site, &user, "a database", &member.ty)),
                };
            }

            let shape = self.entry_shape(&at, &entry, site)?;
            let to = Coercion { mode, needed_by: &user, site };
            let rows_of = |checker: &mut Self, member: Expr| match shape.stored {
                Type::Relation(_) => {
                    let member = checker.require_collection(member, &user, site)?;
                    checker.coerce_rows(member, &shape, GivenKey::default(), to)
                }
                _ => checker
                    .coerce(member, &shape, to)
                    .map(|value| checker.ir.bind(value, |value| checker.copy_rows(value))),
            };

            let mut rows = self.if_present(member, rows_of)?;
            if rows.ty.is_optional() {
                let Operand::Value(kept) = self.read_entry(&at, entry, site)? else {
                    return Err(self.already_reported());
                };
                let kept = rows_of(self, kept)?;
                rows = self.ir.or_else(rows, kept.clone(), kept.ty.clone());
            }

            let rows = self.evaluated(rows);
            writes.push((at, rows));
            Ok(())
        });

        all(results).map(|_| ())
    }
}
