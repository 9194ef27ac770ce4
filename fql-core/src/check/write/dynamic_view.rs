//! `db.name := query`: a dynamic view, which is a closure that is stored as text.
//!
//! ```text
//! let limit = 6;
//! db.cheap := teas |> filter(.price < limit);
//! ```
//!
//! The view outlives the program, so it *captures* the `let`s, parameters, types and functions that
//! it uses. Each is stored as a statement before the view's own text. A `let` is captured by value,
//! as a literal, or else by its text, together with a frozen state of the database to run that in.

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
use crate::source::lookup::{self, Declared};
use crate::source::{Item, Site};
use crate::types::{Base, Path, State, Type};

/// A `let` or `param` statement that a view uses.
struct CapturedBinding<'db> {
    item: Item<'db>,
    keyword: &'static str,
    name: &'db ast::Ident,
    annotation: Option<&'db ast::Type>,
    /// The right side of a `let`. A parameter's value is not in the text.
    value: Option<&'db ast::Expr>,
}

impl CapturedBinding<'_> {
    /// The statement up to its value, with this type.
    fn head(&self, ty: Option<&str>) -> String {
        let keyword = self.keyword;
        let name = quote_name(&self.name.text);
        match ty {
            Some(ty) => format!("{keyword} {name}: {ty} = "),
            None => format!("{keyword} {name} = "),
        }
    }
}

impl<'db> Checker<'db> {
    pub(super) fn store_view(
        &mut self,
        at: &Database,
        target: &'db ast::Expr,
        value: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> CheckResult<()> {
        let site = self.site(scope, target.span);

        // The text is checked as later statements will see it, so a view that reads itself is a
        // cycle.
        let changes = &mut self.environment_mut().changes;
        changes.record(at.path.clone(), Change::View(site.item));
        let scope = Scope { changes: changes.clone(), ..scope.clone() };

        // What the target used, as in `db(name) := …`, is not for the view to capture.
        let used_by_target = std::mem::take(&mut self.used);
        let expansion = Expansion::Declaration(at.path.clone(), site);
        let result = self.expand(expansion, site, |checker| checker.operand(value, &scope))?;
        if let Operand::Function(function) = &result {
            self.check_uncalled(function);
        }

        let mut results = vec![result];
        let captures = self.captures(&mut results, self.site(&scope, value.span))?;
        let entry = self.view_entry(&at.path, value, site, &scope)?;

        let mut frozen: Vec<KeptState> = Vec::new();
        for state in captures.iter().filter_map(|capture| capture.state) {
            if frozen.iter().all(|known| known.state != state) {
                let read = self.entries_read_in(state, &results, site, &scope);
                frozen.push(KeptState { state, read });
            }
        }

        self.used.bindings.extend(used_by_target.bindings);
        let definition = Definition { entry, layout: None, captures, frozen, site };
        self.steps.push(Step::Define(Box::new(definition)));
        Ok(())
    }

    /// The catalog's entry, whose text is `view name = value`.
    fn view_entry(
        &mut self,
        path: &Path,
        value: &'db ast::Expr,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Entry> {
        let query = scope.item.snippet(self.db, value.span);
        let text = format!("view {} = {query}", quote_name(&path.name()));
        let doc = scope.item.statement(self.db).doc.as_deref();
        Ok(Entry {
            source: nested_source(path, &text, doc),
            names: vec![self.resolve_free_names(&free_names::of_value(None, Some(value)), scope)],
            assigned: true,
            ..self.catalog_entry(path, EntryKind::View, &text, doc, site)?
        })
    }

    /// Captures all that the view has used. The value of each captured binding goes to `results`.
    fn captures(
        &mut self,
        results: &mut Vec<Operand<'db>>,
        site: Site,
    ) -> CheckResult<Vec<Capture>> {
        let mut captures = Vec::new();

        // The list grows on the way, since a `let` that is captured as text uses others in turn.
        let mut next = 0;
        while let Some(&BindingUse { item, foreign }) = self.used.bindings.get(next) {
            next += 1;
            // What another entry of the database reads is that entry's to capture.
            if !foreign {
                captures.push((item, self.capture_binding(item, results, site)?));
            }
        }

        let mut seen = foldhash::HashSet::default();
        for helper in &self.used.helpers {
            if seen.insert(&helper.path) {
                captures.push((helper.item, self.capture_helper(helper)));
            }
        }

        // Their order decides what their names mean, so it is the program's, after the imports.
        captures.sort_by_key(|(item, _)| {
            (item.file(self.db) == self.file, lookup::position(self.db, *item))
        });
        Ok(captures.into_iter().map(|(_, capture)| capture).collect())
    }

    /// A `type` or a `fn`, as its text.
    fn capture_helper(&self, helper: &Declared<'db>) -> Capture {
        let text = helper.item.snippet(self.db, helper.ast.span);
        let source = nested_source(&helper.path, text, helper.ast.doc.as_deref());
        Capture {
            head: String::new(),
            value: Captured::Source(source.trim_end_matches([';', '\n']).to_owned()),
            state: None,
            names: self.resolve_helper_names(helper),
        }
    }

    fn capture_binding(
        &mut self,
        item: Item<'db>,
        results: &mut Vec<Operand<'db>>,
        site: Site,
    ) -> CheckResult<Capture> {
        let binding = match &item.statement(self.db).kind {
            StatementKind::Let { mutable: true, .. } => return Err(self.view_reads_var(item, site)),
            StatementKind::Let { name, ty, value, .. } => CapturedBinding {
                item,
                keyword: "let",
                name,
                annotation: ty.as_ref(),
                value: Some(value),
            },
            StatementKind::Param { name, ty, .. } => {
                CapturedBinding { item, keyword: "param", name, annotation: Some(ty), value: None }
            }
            _ => return Err(self.already_reported()),
        };
        let is_let = binding.value.is_some();

        // A `let` of another file, such as a stored view's own capture, reads no state of this
        // program.
        if is_let && item.file(self.db) != self.file {
            return Ok(self.capture_text(&binding, None));
        }

        let state_at = |epoch: u32| State { epoch: Some(epoch), ..State::default() };
        let (value, state) = match &check_item(self.db, item).bound {
            Bound::Value { value, epoch } => (at_epoch(value, Some(*epoch)), state_at(*epoch)),
            // A function or a database has no literal.
            Bound::Expanded { epoch } => {
                return Ok(self.capture_text(&binding, Some(state_at(*epoch))));
            }
            _ => return Err(self.already_reported()),
        };

        if is_let && self.is_better_as_text(item, &value, state, site) {
            results.push(self.expand_binding(item, state, site, Purpose::default())?);
            return Ok(self.capture_text(&binding, Some(state)));
        }
        self.capture_value(&binding, value, results, site)
    }

    /// The statement as it is written, to be evaluated in this state.
    fn capture_text(&self, binding: &CapturedBinding<'db>, state: Option<State>) -> Capture {
        let CapturedBinding { item, annotation, value, .. } = *binding;
        let ty = annotation.map(|ty| item.snippet(self.db, ty.span));
        let text = value.map_or("", |value| item.snippet(self.db, value.span));

        // Its names mean what they did where it stands.
        let is_own = item.file(self.db) == self.file;
        let changes = is_own.then(|| environment_at(self.db, item).changes.clone());
        let scope = Scope::new(item, changes.unwrap_or_default());
        let names = self.resolve_free_names(&free_names::of_value(annotation, value), &scope);

        Capture { head: binding.head(ty), value: Captured::Source(text.to_owned()), state, names }
    }

    /// The statement with its present value, which the engine prints as a literal.
    fn capture_value(
        &mut self,
        binding: &CapturedBinding<'db>,
        value: Expr,
        results: &mut Vec<Operand<'db>>,
        site: Site,
    ) -> CheckResult<Capture> {
        // A literal's keys are followed in one state, so those of any other become plain values.
        let state = state_in(&value.ty);
        let ty = value.ty.plain().rewrite(&|ty| match &ty {
            Type::Domain(domain) if Some(domain.state) != state => domain.base.clone(),
            _ => ty.key_first(),
        });
        let value = self.widen(value, &ty, site);

        // Keys that are followed in a `var`'s value would read that `var`.
        if let Some(state @ State { base: Base::Var(id), .. }) = state
            && self.value_variable(state).is_some()
            && let Some(variable) = lookup::item_with_hash(self.db, self.file, id.0)
        {
            return Err(self.view_reads_var(variable, site));
        }
        results.push(Operand::Value(value.clone()));

        // There is no syntax for a range's type.
        let has_range = ty.contains(&|ty| matches!(ty, Type::Range { .. }));
        let annotation = (!has_range).then(|| ty.source());
        Ok(Capture {
            head: binding.head(annotation.as_deref()),
            value: Captured::Value(value),
            state,
            names: sorted_paths(ty.domains().iter().map(|domain| domain.target.clone())),
        })
    }

    /// Whether to capture a `let` as its text. That is better if no literal says all about its
    /// value, or if it is a query of stored relations, whose result may be large.
    ///
    /// But text is evaluated again, and must then give the same value. So it can read neither a
    /// `var` nor the clock.
    fn is_better_as_text(
        &mut self,
        item: Item<'db>,
        value: &Expr,
        state: State,
        site: Site,
    ) -> bool {
        let domains = value.ty.domains();
        let has_no_literal = reads_stored(value)
            || value
                .ty
                .contains(&|ty| matches!(ty, Type::Range { .. } | Type::Group(_)))
            || domains.iter().any(|domain| domain.state != domains[0].state);
        if !has_no_literal && !value.ty.contains(&Type::is_collection) {
            return false;
        }

        let expanded = self.speculate(|checker| {
            let query = checker.expand_binding(item, state, site, Purpose::default())?;
            Ok((query, checker.has_read_variable()))
        });
        let Some((Operand::Value(query), reads_variable)) = expanded else {
            return false;
        };

        let reads_clock = query.contains(&mut |part| part.op == Op::Now);
        !reads_variable && !reads_clock && (has_no_literal || reads_stored(&query))
    }

    fn has_read_variable(&self) -> bool {
        self.used.bindings.iter().any(|BindingUse { item, .. }| {
            matches!(item.statement(self.db).kind, StatementKind::Let { mutable: true, .. })
        })
    }

    /// The entries of an earlier state that the view reads, or that the keys in its `results` lead
    /// to. Only those need be frozen. There is no telling if a result is a function or a database.
    fn entries_read_in(
        &mut self,
        state: State,
        results: &[Operand<'db>],
        site: Site,
        scope: &Scope<'db>,
    ) -> Option<Vec<Path>> {
        let mut pending = Vec::new();
        for result in results {
            let Operand::Value(value) = result else { return None };
            pending.extend(value.ty.domains());
        }

        // Looking up a domain's relation records it in `self.used.read`.
        let mut followed = Vec::new();
        while let Some(domain) = pending.pop() {
            if domain.state != state || followed.contains(&domain.target) {
                continue;
            }
            followed.push(domain.target.clone());
            if let Ok(Some(target)) = self.domain_target(&domain, site, scope) {
                pending.extend(target.ty.domains());
            }
        }

        let read = self.used.read.iter().filter(|read| read.state == state);
        Some(read.map(|read| read.path.clone()).collect())
    }

    fn view_reads_var(&mut self, item: Item<'db>, site: Site) -> Reported {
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
}

fn reads_stored(expr: &Expr) -> bool {
    expr.contains(&mut |part| matches!(part.op, Op::Stored(_)))
}
