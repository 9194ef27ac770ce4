//! Finding what a name stands for.

use std::rc::Rc;

use fql_syntax::ast::{Ident, StatementKind};
use fql_syntax::quote_name;

use super::declared::entry::Entry;
use super::environment::{Changes, Variable};
use super::expression::function::Function;
use super::scope::{Binding, Database, IT, Operand, Purpose, Scope};
use super::{Bound, CheckResult, Checker, Expansion, Reported, check_item, environment_at};
use crate::builtins::{self, Builtin};
use crate::fault::Code;
use crate::ir::{Expr, Op};
use crate::source::lookup::{self, Declared};
use crate::source::{DeclaredKind, Item, Site, file_index};
use crate::types::{Base, GlobalId, Name, Path, State};

/// With more names than this, looking through them for each mistake would take too long.
const SUGGESTED_AMONG: usize = 2000;

pub(super) enum Resolution<'db> {
    Local(Rc<Binding<'db>>),
    Db,
    /// A `let` or `var`.
    Global(Item<'db>),
    Entry(Path, Entry<'db>),
    /// A type or a function.
    Helper(Declared<'db>),
    Builtin(&'static Builtin),
}

impl<'db> Checker<'db> {
    pub(super) fn resolve(&self, name: &Name, scope: &Scope<'db>) -> Option<Resolution<'db>> {
        if let Some(binding) = scope.local(name) {
            return Some(Resolution::Local(binding.clone()));
        }

        let file = scope.item.file(self.db);
        let stored = file.entry(self.db).as_ref();
        let bound = self
            .nearest_binding(name, scope)
            .filter(|_| !scope.purpose.stored || stored.is_some());
        if let Some((item, true)) = bound {
            return Some(Resolution::Global(item));
        }
        if name == "db" {
            return Some(Resolution::Db);
        }

        let builtin = builtins::find(name);
        if let Some(builtin) = builtin.filter(|_| file.is_generated(self.db)) {
            return Some(Resolution::Builtin(builtin));
        }
        if let Some(meaning) = self.resolve_declared(name, scope).next() {
            return Some(meaning);
        }

        let declaring = matches!(scope.item.statement(self.db).kind, StatementKind::Decl(_));
        builtin
            .map(Resolution::Builtin)
            .or(bound.filter(|_| declaring).map(|(item, _)| Resolution::Global(item)))
    }

    /// The types, functions and entries that a name may stand for, nearest first.
    pub(super) fn resolve_declared(
        &self,
        name: &Name,
        scope: &Scope<'db>,
    ) -> impl Iterator<Item = Resolution<'db>> {
        // Nothing that was declared later may capture a name in stored text.
        let stored = scope.item.file(self.db).entry(self.db).as_ref();
        let may_mean = move |path: &Path| {
            stored.is_none_or(|entry| entry.may_mean(lookup::position(self.db, scope.item), path))
        };
        scope
            .namespace
            .candidates(name)
            .filter(may_mean)
            .filter_map(|it| self.resolve_path(&it, scope))
    }

    /// The type, function or entry of `db` with this path.
    pub(super) fn resolve_path(&self, path: &Path, scope: &Scope<'db>) -> Option<Resolution<'db>> {
        let is_helper = |declared: &Declared| !matches!(declared.kind(), DeclaredKind::Entry(_));
        let file = scope.item.file(self.db);
        let own = file.entry(self.db).as_ref().is_some_and(|entry| entry.path == *path);
        if let Some(helper) =
            Declared::visible(self.db, file, path).filter(|found| is_helper(found) && !own)
        {
            return Some(Resolution::Helper(helper));
        }

        if let Some(entry) = self.entry(path, &scope.changes) {
            let declared_elsewhere = matches!(&entry, Entry::Declared(found)
                if found.item.file(self.db).entry(self.db).is_none()
                    && file.entry(self.db).is_none()
                    && Declared::visible(self.db, file, path).is_none()
                    && self.stored_file(path).is_none());
            return (!declared_elsewhere).then(|| Resolution::Entry(path.clone(), entry));
        }

        let catalog = lookup::catalog_of(self.db, self.file)?;
        let keeper = lookup::stored_helper(self.db, catalog, path.clone())?;
        Declared::visible(self.db, keeper, path).map(Resolution::Helper)
    }

    fn nearest_binding(&self, name: &Name, scope: &Scope<'db>) -> Option<(Item<'db>, bool)> {
        let is_bound = lookup::is_bound(self.db, scope.item.file(self.db), name.clone());
        is_bound.then(|| lookup::binding(self.db, scope.item, name.clone()))?
    }

    pub(super) fn name_operand(
        &mut self,
        name: &Ident,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let site = self.site(scope, name.span);
        match self.resolve(&name.text, scope) {
            Some(meaning) => self.operand_of(meaning, site, scope),
            None => Err(self.unknown_name(name, scope)),
        }
    }

    pub(super) fn operand_of(
        &mut self,
        meaning: Resolution<'db>,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        match meaning {
            Resolution::Local(binding) => {
                binding.read.set(true);
                Ok(binding.operand.clone())
            }
            Resolution::Db => Ok(Operand::Database(scope.database())),
            Resolution::Global(item) => self.bound(item, site, scope),
            Resolution::Entry(path, entry) => {
                self.record_use(&path, scope);
                self.read_entry(&scope.database().at(path), entry, site, scope)
            }
            Resolution::Builtin(builtin) => Ok(Function::Builtin(builtin, scope.clone()).into()),
            Resolution::Helper(declared) => match declared.kind() {
                DeclaredKind::Fn if !self.is_damaged(&declared) => {
                    let inside = self.enter_helper(&declared, scope);
                    Ok(Function::Declared(declared, inside).into())
                }
                DeclaredKind::Type => Err(self
                    .mismatch(site, format!("`{}` is a type, not a value", declared.path))
                    .done()),
                _ => Err(self.already_reported()),
            },
        }
    }

    /// The scope inside a type or function, which a stored entry that uses it must keep.
    pub(super) fn enter_helper(
        &mut self,
        declared: &Declared<'db>,
        scope: &Scope<'db>,
    ) -> Scope<'db> {
        let known = |other: &Declared| other.item == declared.item && other.path == declared.path;
        if !scope.purpose.foreign && !self.used.helpers.iter().any(known) {
            self.used.helpers.push(declared.clone());
        }
        scope.moved_to(declared.item, declared.path.parent().unwrap_or_default())
    }

    pub(super) fn param_operand(
        &mut self,
        name: &Ident,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        let file = scope.item.file(self.db);
        let site = self.site(scope, name.span);
        let Some(item) = lookup::param(self.db, file, name.text.clone()) else {
            if name.text.is_empty() {
                return Err(self.already_reported());
            }
            let declared = file_index(self.db, file).params.keys().map(Name::as_str);
            return Err(self
                .error(Code::UnknownName, site, format!("there is no parameter `${}`", name.text))
                .hint(format!("declare it first, as in `param {}: int;`", quote_name(&name.text)))
                .suggest(&name.text, declared)
                .done());
        };
        if scope.purpose.stored && file.entry(self.db).is_none() {
            return Err(self.not_storable(&format!("${}", name.text), site));
        }
        self.bound(item, site, scope)
    }

    /// The value of a `let`, `var` or parameter.
    fn bound(
        &mut self,
        item: Item<'db>,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Operand<'db>> {
        if !self.used.bindings.contains(&(item, scope.purpose.foreign)) {
            self.used.bindings.push((item, scope.purpose.foreign));
        }

        let file = item.file(self.db);
        let is_param = matches!(item.statement(self.db).kind, StatementKind::Param { .. });
        if file.entry(self.db).is_some() || (file != self.file && !is_param) {
            return self.expand_binding(item, scope.state, site, scope.purpose);
        }

        self.require_earlier(item, site)?;
        match &check_item(self.db, item).bound {
            Bound::Broken => self.broken_binding(item, site, scope),
            Bound::Value { value, epoch } => Ok(Operand::Value(at_epoch(value, self.past(*epoch)))),
            Bound::Expanded { epoch } => self.expand_binding(
                item,
                State { base: Base::Db, epoch: self.past(*epoch) },
                site,
                scope.purpose,
            ),
            Bound::Variable(_) => {
                let id = item.global(self.db);
                let variable = self.variable(id, scope).ok_or_else(|| self.already_reported())?;
                let state = State { base: Base::Var(id), epoch: scope.state.epoch };
                let value =
                    at_epoch(&Expr::new(Op::Var(id, None), Vec::new(), variable.ty), state.epoch);
                Ok(match variable.branch {
                    Some((path, changes)) => Operand::Database(Database {
                        path,
                        state,
                        changes,
                        extras: Some(value),
                        is_snapshot: false,
                    }),
                    None => Operand::Value(value),
                })
            }
        }
    }

    pub(super) fn require_earlier(&mut self, item: Item<'db>, site: Site) -> CheckResult<()> {
        let Some(root) = self.root.filter(|root| root.file(self.db) == item.file(self.db)) else {
            return Ok(());
        };
        if matches!(root.statement(self.db).kind, StatementKind::Decl(_))
            || lookup::precedes(self.db, item, root)
        {
            return Ok(());
        }
        Err(self.too_early(site))
    }

    fn too_early(&mut self, site: Site) -> Reported {
        self.error(Code::UnknownName, site, "this name gets its value only in a later statement")
            .hint("move that statement above this one")
            .done()
    }

    /// An epoch as the checked statement sees it: `None` if nothing was written since.
    pub(super) fn past(&self, epoch: u32) -> Option<u32> {
        Some(epoch).filter(|_| self.root.is_none_or(|root| lookup::epoch(self.db, root) != epoch))
    }

    /// Checks the right side of a `let` or `param` again, in this state.
    pub(super) fn expand_binding(
        &mut self,
        item: Item<'db>,
        state: State,
        site: Site,
        purpose: Purpose,
    ) -> CheckResult<Operand<'db>> {
        let (StatementKind::Let { name, value, .. }
        | StatementKind::Param { name, default: Some(value), .. }) = &item.statement(self.db).kind
        else {
            return Err(self.already_reported());
        };

        let annotation = match &item.statement(self.db).kind {
            StatementKind::Let { ty, .. } => ty.as_ref(),
            StatementKind::Param { ty, .. } => Some(ty),
            _ => None,
        };

        let stored = item.file(self.db).entry(self.db).as_ref();
        let is_item = |(position, _): &&(usize, u64)| *position == lookup::position(self.db, item);
        let frozen = stored.and_then(|entry| entry.frozen.iter().find(is_item));
        let state =
            frozen.map_or(state, |(_, number)| State { base: Base::Frozen(*number), epoch: None });
        let changes = match state.base {
            Base::Frozen(number) => Changes::of_frozen(number),
            _ if item.file(self.db) == self.file => environment_at(self.db, item).changes.clone(),
            _ => Changes::default(),
        };
        let scope = Scope { state, purpose, ..Scope::new(item, changes) };
        let what = Expansion::Declaration(
            Path::default().child(&name.text),
            item.site(self.db, name.span),
        );
        Ok(
            match self.expand(what, site, |checker| {
                checker.annotated(value, annotation, stored.is_some(), &scope)
            })? {
                Operand::Database(database) => {
                    Operand::Database(Database { is_snapshot: true, ..database })
                }
                other => other,
            },
        )
    }

    /// A `var` as it is at the scope's statement.
    pub(super) fn variable(&self, id: GlobalId, scope: &Scope<'db>) -> Option<Variable> {
        let in_statement = !matches!(scope.item.statement(self.db).kind, StatementKind::Decl(_));
        let item = if in_statement && scope.item.file(self.db) == self.file {
            scope.item
        } else {
            self.root?
        };
        environment_at(self.db, item)
            .variable(id)
            .or_else(|| self.declared_variable(id))
            .cloned()
    }

    pub(super) fn declared_variable(&self, id: GlobalId) -> Option<&'db Variable> {
        let item = lookup::item_with_hash(self.db, self.file, id.0)
            .filter(|item| Some(*item) != self.root)?;
        match &check_item(self.db, item).bound {
            Bound::Variable(variable) => Some(variable),
            _ => None,
        }
    }

    fn not_storable(&mut self, name: &str, site: Site) -> Reported {
        let message = format!(
            "a relation, index or view can't read `{name}`, since it outlives this program"
        );
        self.error(Code::UnknownName, site, message)
            .hint(
                "write the value here or in a `fn`, or keep its present value with `db.name := …`",
            )
            .done()
    }

    pub(super) fn unknown_name(&mut self, name: &Ident, scope: &Scope<'db>) -> Reported {
        let text = name.text.as_str();
        let site = self.site(scope, name.span);
        match self.nearest_binding(&name.text, scope) {
            _ if text.is_empty() => return self.already_reported(),
            Some(_) if scope.purpose.stored => return self.not_storable(text, site),
            Some((item, _)) if item != scope.item => return self.too_early(site),
            _ if text == IT => return self.no_it(None, site, scope),
            _ => {}
        }

        let is_attribute = scope.local(&IT).is_some_and(|it| {
            matches!(&it.operand, Operand::Value(it) if it.ty.position(text).or(it.ty.entry().position(text)).is_some())
        });

        let is_param =
            lookup::param(self.db, scope.item.file(self.db), name.text.clone()).is_some();
        let file = scope.item.file(self.db);
        let names =
            file_index(self.db, file).bindings.len() + lookup::declarations(self.db, file).len();
        let visible = if names <= SUGGESTED_AMONG {
            self.visible_names(scope)
        } else {
            Vec::new()
        };

        let report = self.error(Code::UnknownName, site, format!("there is no `{text}` here"));
        if is_attribute || is_param {
            let (sign, what) = if is_attribute {
                (".", "an attribute")
            } else {
                ("$", "a parameter")
            };
            let written = format!("{sign}{}", quote_name(text));
            return report
                .hint(format!("{what} is read as `{written}`"))
                .replace_with(written)
                .done();
        }

        report.suggest_name(text, visible.iter().map(Name::as_str)).done()
    }

    /// Reports `it`, or the attribute of it that `.name` reads, where there is none.
    pub(super) fn no_it(&mut self, attribute: Option<&str>, site: Site, scope: &Scope) -> Reported {
        let written = attribute.map_or("it".into(), |name| format!(".{}", quote_name(name)));
        let owner = scope.bindings().find(|binding| match (&binding.operand, attribute) {
            (Operand::Value(value), Some(name)) => value.ty.position(name).is_some(),
            _ => false,
        });
        let message = format!("`{written}` reads the current entry, but there is none here");
        let report = self.error(Code::UnknownName, site, message);
        match owner.map(|owner| format!("{}{written}", quote_name(&owner.name))) {
            Some(text) => report.hint(format!("write `{text}`")).replace_with(text),
            None => report.hint(
                "only an operator's argument has one, as in `filter(.age > 40)`, \
                 or an argument for a parameter of type `fn`",
            ),
        }
        .done()
    }

    /// The names that could stand here, nearest first.
    pub(super) fn visible_names(&self, scope: &Scope<'db>) -> Vec<Name> {
        let file = scope.item.file(self.db);
        let mut names: Vec<Name> = scope.bindings().map(|binding| binding.name.clone()).collect();
        let index = file_index(self.db, file);
        let here = lookup::position(self.db, scope.item);
        let earlier = index.bindings.iter().filter(|(_, places)| places[0] < here);
        let mut bound: Vec<Name> = earlier.map(|(name, _)| name.clone()).collect();
        bound.sort();
        names.extend(bound);
        let helpers = lookup::declarations(self.db, file)
            .iter()
            .map(|(path, _)| path.clone());
        let entries = self.entries(&scope.changes).into_iter().map(|(path, _)| path);
        let near =
            |path: &Path| path.parent().is_some_and(|parent| scope.namespace.is_within(&parent));
        names.extend(entries.chain(helpers).filter(near).map(|path| path.name()));
        names.extend(
            builtins::all()
                .map(|builtin| Name::new_static(builtin.name))
                .chain([Name::new_static("db")]),
        );
        names
    }
}

/// A binding's value as a later statement sees it, with its present at an earlier epoch.
pub(super) fn at_epoch(value: &Expr, epoch: Option<u32>) -> Expr {
    if epoch.is_none() {
        return value.clone();
    }
    let moved = |state: State| match state.base {
        Base::Frozen(_) => state,
        base => State { base, epoch: state.epoch.or(epoch) },
    };
    let op = match &value.op {
        Op::Stored(table) => {
            Op::Stored(crate::ir::Table { state: moved(table.state), ..(**table).clone() }.into())
        }
        Op::Var(id, at) => Op::Var(*id, at.or(epoch)),
        op => op.clone(),
    };
    let args = value.args.iter().map(|arg| at_epoch(arg, epoch)).collect();
    Expr::new(op, args, value.ty.with_states(&moved))
}
