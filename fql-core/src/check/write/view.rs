//! Dynamic views, which keep the present values of the `let`s and parameters that they read.

use fql_syntax::ast::{self, StatementKind};
use fql_syntax::quote_name;

use crate::catalog::{Entry, EntryKind, free_names, sorted_paths};
use crate::check::declared::definition::nested_source;
use crate::check::declared::state_in;
use crate::check::environment::Change;
use crate::check::names::at_epoch;
use crate::check::scope::{Database, Operand, Purpose, Scope};
use crate::check::{
    BindingUse, Bound, CheckResult, Checker, Expansion, Reported, check_item, environment_at,
};
use crate::ir::{Capture, Captured, Definition, Expr, KeptState, Op, Step};
use crate::source::{Item, Site, lookup};
use crate::types::{Base, Path, State, Type};

impl<'db> Checker<'db> {
    /// `db.name := value`
    pub(super) fn store_view(
        &mut self,
        at: &Database,
        target: &'db ast::Expr,
        value: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> CheckResult<()> {
        let site = self.site(scope, target.span);
        // The text is checked as later statements will see it, so a view that reads itself is a cycle.
        self.environment_mut()
            .changes
            .record(at.path.clone(), Change::View(site.item));
        let scope = Scope { changes: self.environment_mut().changes.clone(), ..scope.clone() };
        let for_name = std::mem::take(&mut self.used);
        let result =
            self.expand(Expansion::Declaration(at.path.clone(), site), site, |checker| {
                checker.operand(value, &scope)
            })?;
        if let Operand::Function(function) = &result {
            self.check_uncalled(function);
        }

        let mut read = vec![result];
        let captures = self.captures(&mut read, self.site(&scope, value.span))?;
        let text = format!(
            "view {} = {}",
            quote_name(&at.path.name()),
            scope.item.snippet(self.db, value.span)
        );
        let doc = scope.item.statement(self.db).doc.as_deref();
        let entry = Entry {
            source: nested_source(&at.path, &text, doc),
            names: vec![self.resolve_free_names(&free_names::of_value(None, Some(value)), &scope)],
            assigned: true,
            ..self.catalog_entry(&at.path, EntryKind::View, &text, doc, site)?
        };

        let mut frozen: Vec<KeptState> = Vec::new();
        for state in captures.iter().filter_map(|capture| capture.state) {
            if frozen.iter().all(|known| known.state != state) {
                frozen.push(KeptState { state, read: self.read_in(state, &read, site, &scope) });
            }
        }

        self.used.bindings.extend(for_name.bindings);
        self.steps.push(Step::Define(Box::new(Definition {
            entry,
            layout: None,
            captures,
            frozen,
            site,
        })));
        Ok(())
    }

    /// The bindings, types and functions that the view uses, in their order, which decides what
    /// their names mean. Those that are kept as text bring their own, and add to `read`.
    fn captures(&mut self, read: &mut Vec<Operand<'db>>, site: Site) -> CheckResult<Vec<Capture>> {
        let mut captures = Vec::new();
        let mut next = 0;
        while let Some(&BindingUse { item, foreign }) = self.used.bindings.get(next) {
            next += 1;
            if !foreign {
                captures.push((item, self.capture(item, read, site)?));
            }
        }

        let mut seen = foldhash::HashSet::default();
        for helper in self.used.helpers.iter().filter(|helper| seen.insert(&helper.path)) {
            let text = helper.item.snippet(self.db, helper.ast.span);
            let source = nested_source(&helper.path, text, helper.ast.doc.as_deref());
            let value = Captured::Source(source.trim_end_matches([';', '\n']).to_owned());
            let names = self.resolve_helper_names(helper);
            captures
                .push((helper.item, Capture { head: String::new(), value, state: None, names }));
        }

        captures.sort_by_key(|(item, _)| {
            (item.file(self.db) == self.file, lookup::position(self.db, *item))
        });
        Ok(captures.into_iter().map(|(_, capture)| capture).collect())
    }

    fn reads_variable(&mut self, item: Item<'db>, site: Site) -> Reported {
        let StatementKind::Let { name, .. } = &item.statement(self.db).kind else {
            return self.already_reported();
        };
        let message = format!(
            "a dynamic view can't read the `var` `{}`, which ends with this program",
            name.text
        );
        self.mismatch(site, message)
            .hint("store the value with `copy(…)`")
            .done()
    }

    fn capture(
        &mut self,
        item: Item<'db>,
        read: &mut Vec<Operand<'db>>,
        site: Site,
    ) -> CheckResult<Capture> {
        let (keyword, name, annotation, text) = match &item.statement(self.db).kind {
            StatementKind::Let { mutable: true, .. } => return Err(self.reads_variable(item, site)),
            StatementKind::Let { name, ty, value, .. } => ("let", name, ty.as_ref(), Some(value)),
            StatementKind::Param { name, ty, .. } => ("param", name, Some(ty), None),
            _ => return Err(self.already_reported()),
        };

        let head = |ty: Option<String>| {
            format!(
                "{keyword} {}{} = ",
                quote_name(&name.text),
                ty.map_or(String::new(), |ty| format!(": {ty}"))
            )
        };
        let as_text = |checker: &Self, state: Option<State>| Capture {
            head: head(annotation.map(|ty| item.snippet(checker.db, ty.span).to_owned())),
            value: Captured::Source(
                text.map_or("", |text| item.snippet(checker.db, text.span)).to_owned(),
            ),
            state,
            names: checker.binding_meanings(item, annotation, text),
        };

        if item.file(self.db) != self.file && text.is_some() {
            return Ok(as_text(self, None));
        }

        let (value, epoch) = match &check_item(self.db, item).bound {
            Bound::Value { value, epoch } => (Some(at_epoch(value, Some(*epoch))), *epoch),
            Bound::Expanded { epoch } => (None, *epoch),
            _ => return Err(self.already_reported()),
        };

        let state = State { epoch: Some(epoch), ..State::default() };
        match value {
            Some(value) if text.is_none() || !self.is_kept_as_text(item, &value, state, site) => {
                // A literal's keys are followed in one state, so those of any other become plain.
                let state = state_in(&value.ty);
                let ty = value.ty.plain().rewrite(&|ty| match &ty {
                    Type::Domain(domain) if Some(domain.state) != state => domain.base.clone(),
                    _ => ty.key_first(),
                });
                let value = self.widen(value, &ty, site);
                if let Some(state @ State { base: Base::Var(id), .. }) = state
                    && self.value_variable(state).is_some()
                    && let Some(variable) = lookup::item_with_hash(self.db, self.file, id.0)
                {
                    return Err(self.reads_variable(variable, site));
                }

                read.push(Operand::Value(value.clone()));

                let is_declarable = !ty.contains(&|ty| matches!(ty, Type::Range { .. }));
                let domains = ty.domains();
                Ok(Capture {
                    head: head(is_declarable.then(|| ty.source())),
                    value: Captured::Value(value),
                    state,
                    names: sorted_paths(domains.iter().map(|domain| domain.target.clone())),
                })
            }
            Some(_) => {
                read.push(self.expand_binding(item, state, site, Purpose::default())?);
                Ok(as_text(self, Some(state)))
            }
            None => Ok(as_text(self, Some(state))),
        }
    }

    fn binding_meanings(
        &self,
        item: Item<'db>,
        annotation: Option<&ast::Type>,
        value: Option<&ast::Expr>,
    ) -> Vec<Path> {
        let is_own = item.file(self.db) == self.file;
        let changes = is_own.then(|| environment_at(self.db, item).changes.clone());
        let scope = Scope::new(item, changes.unwrap_or_default());
        self.resolve_free_names(&free_names::of_value(annotation, value), &scope)
    }

    /// A literal can't say all about a range, groups or keys of several states, and a query's
    /// result may be large. But text is evaluated again, and must then give the same value.
    fn is_kept_as_text(&mut self, item: Item<'db>, value: &Expr, state: State, site: Site) -> bool {
        let has = |expr: &Expr, test: fn(&Op) -> bool| expr.contains(&mut |part| test(&part.op));
        let is_stored = |op: &Op| matches!(op, Op::Stored(_));

        let domains = value.ty.domains();
        let lacks_literal = has(value, is_stored)
            || value
                .ty
                .contains(&|ty| matches!(ty, Type::Range { .. } | Type::Group(_)))
            || domains.iter().any(|domain| domain.state != domains[0].state);
        if !lacks_literal && !value.ty.contains(&Type::is_collection) {
            return false;
        }

        let expand = |checker: &mut Self| {
            let query = checker.expand_binding(item, state, site, Purpose::default())?;
            let is_variable = |BindingUse { item, .. }: &BindingUse| {
                matches!(item.statement(checker.db).kind, StatementKind::Let { mutable: true, .. })
            };
            Ok((query, checker.used.bindings.iter().any(is_variable)))
        };
        match self.speculate(expand) {
            Some((Operand::Value(query), false)) if !has(&query, |op| *op == Op::Now) => {
                lacks_literal || has(&query, is_stored)
            }
            _ => false,
        }
    }

    /// The entries of an earlier state that the view reads, or that its references lead to.
    /// There is no telling for a view that is a function or a database.
    fn read_in(
        &mut self,
        state: State,
        read: &[Operand<'db>],
        site: Site,
        scope: &Scope<'db>,
    ) -> Option<Vec<Path>> {
        let mut open = Vec::new();
        for operand in read {
            match operand {
                Operand::Value(value) => open.extend(value.ty.domains()),
                _ => return None,
            }
        }

        let mut followed = Vec::new();
        while let Some(domain) = open.pop() {
            if domain.state == state && !followed.contains(&domain.target) {
                followed.push(domain.target.clone());
                let target = self.domain_target(&domain, site, scope).ok().flatten();
                open.extend(target.iter().flat_map(|target| target.ty.domains()));
            }
        }

        let read = self.used.read.iter().filter(|read| read.state == state);
        Some(read.map(|read| read.path.clone()).collect())
    }
}
