//! Updatable queries, which the manual calls *parts*: what `update` and `delete` write through, as
//! SQL does through an updatable view.
//!
//! ```text
//! young |> sort(.age) |> take(1) |> update(boss: 1)
//! ```
//!
//! Such a query picks entries of one relation and leaves them as they are. This module finds the
//! place of that relation. For a stored one the query's type names it, in `part_of`. One that is
//! held in a `var` or an attribute has no name, and is found from the query's syntax.

use fql_syntax::ast::{self, ExprKind, StatementKind};

use super::place::{Place, Root};
use crate::builtins::Operator;
use crate::check::builtin::Call;
use crate::check::expression::narrowing::narrowed;
use crate::check::names::Resolution;
use crate::check::scope::{Database, Scope, unbracketed};
use crate::check::{CheckResult, Checker, Reported};
use crate::ir::{Expr, View, Yields};
use crate::source::{Item, Site};
use crate::types::{Base, Path, State, Type};

pub(super) struct UpdatableQuery<'db> {
    /// The relation that it picks entries of.
    pub place: Place<'db>,
    /// Those entries, as they are now.
    pub entries: Expr,
}

/// The relation under an updatable query.
struct BaseRelation<'db> {
    place: Place<'db>,
    /// All its entries, as they are now.
    current: Expr,
}

impl<'db> Checker<'db> {
    /// `query` is the checked value of `target`, which is the call's first argument.
    pub(super) fn updatable_query(
        &mut self,
        query: Expr,
        target: &'db ast::Expr,
        call: &Call<'_, 'db>,
    ) -> CheckResult<UpdatableQuery<'db>> {
        let site = call.args[0].site;
        let mut entries = self.require_collection(query, &call.quoted_name(), site)?;
        let base = match entries.ty.as_relation().and_then(|relation| relation.part_of.clone()) {
            Some((path, base)) => self.stored_base(path, base, site, call.scope)?,
            None => self.held_base(&entries, target, site, call.scope)?,
        };

        if entries.contains(&mut reads_earlier_state) {
            entries = self.refetched(&entries, &base.current);
        }
        Ok(UpdatableQuery { place: base.place, entries })
    }

    /// The entries of `current` that have the keys of `stale`. A query that comes from a `let`
    /// picks entries as they were then, and writing those back would undo the changes since.
    fn refetched(&self, stale: &Expr, current: &Expr) -> Expr {
        let key = current.ty.as_relation().map_or(&[][..], |relation| &relation.key);
        let fresh = self.ir.flat_map(stale.clone(), |row| {
            self.ir.lookup(current.clone(), key, row.attrs(key), Yields::Rows)
        });

        // An attribute that the query had narrowed may have become absent since. Leave out those
        // entries, and narrow the others again.
        let stale_row = stale.ty.row();
        let fresh_row = fresh.ty.row();
        let was_narrowed = |&position: &usize| {
            fresh_row.fields()[position].ty.is_optional()
                && !stale_row.fields()[position].ty.is_optional()
        };
        let positions: Vec<usize> = (0..stale_row.fields().len()).filter(was_narrowed).collect();

        let fresh = self
            .ir
            .filter(fresh, |row| Expr::all(row.attrs(&positions).iter().map(Expr::defined)));
        let fresh = self.ir.map(fresh, |mut row| {
            for &position in &positions {
                row = narrowed(&row, std::slice::from_ref(&stale_row.fields()[position].name));
            }
            row
        });
        fresh.retyped(stale.ty.with_row(fresh.ty.row()))
    }

    /// The stored relation at `path`, in the database or in a branch.
    fn stored_base(
        &mut self,
        path: Path,
        base: Base,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<BaseRelation<'db>> {
        let mut at = Database { path, state: State { base, epoch: None }, ..scope.database() };
        if let Base::Var(id) = base
            && let Some(branch) = self.variable(id, scope).and_then(|variable| variable.branch)
        {
            at.changes = branch.changes;
        }
        let Some(entry) = self.entry(&at.path, &at.changes) else {
            return Err(self.not_updatable(site));
        };

        let current = self.read_entry(&at, entry.clone(), site)?;
        let current = self.value_of(current, site, scope)?;
        let place = Place { root: Root::Entry(at, entry), selectors: Vec::new(), site };
        Ok(BaseRelation { place, current })
    }

    /// The relation in a `var` or an attribute that a query starts from. `entries` is its value.
    fn held_base(
        &mut self,
        entries: &Expr,
        query: &'db ast::Expr,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<BaseRelation<'db>> {
        let (source, scope) = self.source_of_query(entries, query, scope);
        let current = self.speculate(|checker| {
            checker.place(source, &scope)?;
            checker.expr(source, &scope)
        });

        let width = |relation: &Expr| relation.ty.row().fields().len();
        if let Some(current) = current
            && current.ty.as_relation().is_some()
            && width(&current) == width(entries)
        {
            // Resolve it again in earnest, so that the write is recorded.
            return Ok(BaseRelation { place: self.place(source, &scope)?, current });
        }

        Err(match self.let_at_root(source, &scope) {
            Some(name) => self.write_to_let(&name.text, site),
            None => self.not_updatable(site),
        })
    }

    /// Peels off the steps of a query that only pick entries, also through `let`s. It returns what
    /// is left, with the scope of that text.
    fn source_of_query(
        &mut self,
        entries: &Expr,
        mut query: &'db ast::Expr,
        outer: &Scope<'db>,
    ) -> (&'db ast::Expr, Scope<'db>) {
        use Operator::{Filter, Skip, Sort, Take};

        let mut scope = outer.clone();
        loop {
            if let Some(step) = self.step_of(query, &scope)
                && matches!(step.operator, Filter | Sort | Take | Skip)
            {
                query = step.input;
                continue;
            }
            match &unbracketed(query).kind {
                ExprKind::Name(name) => {
                    let Some((item, value)) = self.immutable_let(name, &scope) else {
                        break;
                    };
                    scope = outer.moved_to(item, Path::default());
                    query = value;
                }
                ExprKind::Call { callee, .. }
                    if self.is_partial_key_call(callee, entries, &scope) =>
                {
                    query = callee;
                }
                _ => break,
            }
        }
        (query, scope)
    }

    /// Whether a call of `callee` gave `entries` by a partial key, which keeps a relation's
    /// attributes. A whole key would have led into one of its entries.
    fn is_partial_key_call(
        &mut self,
        callee: &'db ast::Expr,
        entries: &Expr,
        scope: &Scope<'db>,
    ) -> bool {
        let Some(callee) = self.speculate(|checker| checker.expr(callee, scope)) else {
            return false;
        };
        let Some(relation) = callee.ty.as_relation() else {
            return false;
        };

        let row = entries.ty.row();
        relation
            .row
            .fields()
            .iter()
            .map(|it| &it.name)
            .eq(row.fields().iter().map(|it| &it.name))
    }

    /// The name at the start of `name.a.b`, if it is a `let`.
    fn let_at_root(&self, expr: &'db ast::Expr, scope: &Scope<'db>) -> Option<&'db ast::Ident> {
        let ExprKind::Attr { receiver, .. } = &unbracketed(expr).kind else {
            return None;
        };
        match &receiver.kind {
            ExprKind::Name(name) => self.immutable_let(name, scope).map(|_| name),
            _ => self.let_at_root(receiver, scope),
        }
    }

    /// The `let` statement that a name stands for, with its right side.
    fn immutable_let(
        &self,
        name: &ast::Ident,
        scope: &Scope<'db>,
    ) -> Option<(Item<'db>, &'db ast::Expr)> {
        let Resolution::Global(item) = self.resolve(&name.text, scope)? else {
            return None;
        };
        match &item.statement(self.db).kind {
            StatementKind::Let { mutable: false, value, .. } => Some((item, value)),
            _ => None,
        }
    }

    fn not_updatable(&mut self, site: Site) -> Reported {
        let message = "this doesn't pick entries of one relation that can be written";
        let hint = "start from a stored relation or a `var`, and use only `filter`, `sort`, \
                    `take`, `skip`, a partial key or `reduce`";
        self.mismatch(site, message).hint(hint).done()
    }
}

/// Whether this operation itself reads collections as an earlier statement saw them.
fn reads_earlier_state(expr: &Expr) -> bool {
    match expr.view() {
        View::Global(_) => expr.ty.contains(&Type::is_collection),
        View::Stored(table) => table.state.epoch.is_some(),
        View::Var { epoch, .. } => epoch.is_some(),
        _ => false,
    }
}
