//! Running one statement of a file by itself.

use std::collections::BTreeSet;
use std::ops::Range;

use fql_syntax::ast::{DeclKind, StatementKind};
use fql_syntax::quote_name;
use serde::Serialize;

use super::statement::Placed;
use super::substitutes::declared_value;
use crate::check::check_item;
use crate::check::notes::{Fact, Sort, Symbol, notes};
use crate::ir::Step;
use crate::source::{ItemKey, lookup, top_level_call};
use crate::types::{Base, GlobalId, Path, Type};
use crate::{Compiler, FileId};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RunnableStatement {
    pub range: Range<usize>,
    pub kind: RunnableKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum RunnableKind {
    Query,
    /// It changes the database.
    Write,
    /// A `let` or `var`.
    Binding,
    /// A view or an index.
    View,
}

/// A program that runs one statement, at the same line and column as in its file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Runnable {
    pub text: String,
    pub params: Vec<RunnableParam>,
    pub writes: bool,
    /// The statement in its file.
    pub range: Range<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct RunnableParam {
    pub name: String,
    #[serde(rename = "type")]
    pub ty: String,
    pub required: bool,
}

/// What a statement changes.
pub(super) struct Changes {
    database: bool,
    variables: Vec<GlobalId>,
}

impl Compiler {
    /// The statements that have a value or change the database.
    pub fn runnable_statements(&self, file: FileId) -> Vec<RunnableStatement> {
        let runnable = |placed: Placed| {
            let kind = match (&placed.ast().kind, placed.changes()) {
                (_, Some(Changes { database: true, .. })) => RunnableKind::Write,
                (StatementKind::Expr(_), None) => RunnableKind::Query,
                (StatementKind::Let { .. }, None) if placed.has_value() => RunnableKind::Binding,
                (StatementKind::Decl(decl), _)
                    if matches!(decl.kind, DeclKind::View(_) | DeclKind::Index(_)) =>
                {
                    RunnableKind::View
                }
                _ => return None,
            };
            Some(RunnableStatement { range: placed.code_range(), kind })
        };
        self.statements_of(file).filter_map(runnable).collect()
    }

    pub fn runnable_file(&self, file: FileId) -> Runnable {
        let text = self.text(file).to_string();
        let all = self.statements_of(file).map(Placed::key).collect();
        let writes = self.statements_of(file).any(|it| it.changes().is_some_and(|it| it.database));
        Runnable { range: 0..text.len(), text, params: self.params_of(file, &all), writes }
    }

    /// The program for the statement at the offset, or why there can be none. For a `let` or a
    /// view it prints the value.
    pub fn runnable(&self, file: FileId, offset: usize) -> Option<Result<Runnable, String>> {
        let target = self.statement_near(file, offset)?;
        let shown = match &target.ast().kind {
            StatementKind::Expr(_) | StatementKind::Assign { .. } => None,
            StatementKind::Let { name, .. } => Some(name),
            _ => Some(declared_value(&target.ast().kind)?),
        };
        Some(self.needed_by(target).map(|kept| {
            let (source, mut text, mut done) = (self.text(file), String::new(), 0);
            for placed in self.statements_of(file).filter(|placed| kept.contains(&placed.key())) {
                text.extend(source[done..placed.start as usize].chars().map(blank));
                text += placed.text();
                done = placed.end();
            }
            // A declaration may need later ones, so its name comes after them all.
            if let Some(name) = shown {
                text += &format!("\n;{};", quote_name(&name.text));
            }
            let writes = target.changes().is_some_and(|changes| changes.database);
            Runnable {
                text,
                params: self.params_of(file, &kept),
                writes,
                range: target.code_range(),
            }
        }))
    }

    /// The statement at the offset, or else the one that ends on its line.
    pub(super) fn statement_near(&self, file: FileId, offset: usize) -> Option<Placed<'_>> {
        let last = self.statements_of(file).rfind(|it| it.start as usize <= offset);
        let next = || self.statements_of(file).find(|it| it.start as usize > offset);
        let on_one_line =
            |range: Range<usize>| self.text(file).get(range).is_none_or(|it| !it.contains('\n'));
        last.filter(|last| on_one_line(last.end()..offset))
            .or_else(|| next().filter(|next| on_one_line(offset..next.start as usize)))
    }

    /// The statements of its file that must stay for this one to run.
    fn needed_by(&self, target: Placed) -> Result<BTreeSet<ItemKey>, String> {
        let statements: Vec<Placed> = self.statements_of(target.key().file).collect();
        let is_declaration = |it: &&Placed| {
            let checked = check_item(&self.db, it.item);
            match it.ast().kind {
                StatementKind::Import { .. } => true,
                // One with a mistake, or that reads a `let`, stays only where it is needed.
                StatementKind::Decl(_) => {
                    !checked.failed && !it.is_damaged() && checked.reads.is_empty()
                }
                _ => false,
            }
        };
        let mut kept: BTreeSet<ItemKey> =
            statements.iter().filter(is_declaration).map(|it| it.key()).collect();
        let (mut open, mut visited) = (vec![target], BTreeSet::new());
        while let Some(placed) = open.pop() {
            if placed.key().file != target.key().file || !visited.insert(placed.key()) {
                continue;
            }
            if placed.item != target.item {
                placed.require_harmless()?;
            }
            open.extend(placed.dependencies()?);
            if matches!(placed.ast().kind, StatementKind::Let { mutable: true, .. }) {
                open.extend(placed.writes_before(target, &statements)?);
            }
        }
        kept.extend(visited);
        Ok(kept)
    }

    fn params_of(&self, file: FileId, kept: &BTreeSet<ItemKey>) -> Vec<RunnableParam> {
        let all = self.visible_files(file).into_iter().flat_map(|other| self.statements_of(other));
        let param = |placed: Placed| {
            let StatementKind::Param { name, ty, .. } = &placed.ast().kind else { return None };
            let checked = check_item(&self.db, placed.item).param.as_ref()?;
            // A decimal's digits are only in the text.
            let ty = match checked.ty.bare() {
                Type::Decimal(_) => placed.snippet(ty.span).to_owned(),
                _ => checked.ty.to_string(),
            };
            Some(RunnableParam { name: name.text.to_string(), ty, required: checked.required })
        };
        all.filter(|it| it.key().file != file || kept.contains(&it.key()))
            .filter_map(param)
            .collect()
    }
}

impl<'db> Placed<'db> {
    /// From its first token to its `;`.
    pub(super) fn code_range(self) -> Range<usize> {
        let start = self.range(self.ast().span).start;
        let end = self.tokens().last().map_or(start, |(_, span)| self.range(*span).end);
        start..end.max(start)
    }

    /// Nothing, unless it is an assignment or a write operator.
    pub(super) fn changes(self) -> Option<Changes> {
        let checked = check_item(self.db(), self.item);
        let is_write = match &self.ast().kind {
            StatementKind::Assign { .. } => true,
            StatementKind::Expr(expr) | StatementKind::Let { value: expr, .. } => {
                let (name, ..) = top_level_call(expr)?;
                let is_builtin =
                    |fact: &Fact| matches!(fact, Fact::Name { symbol: Symbol::Builtin, .. });
                matches!(
                    name.text.as_str(),
                    "add" | "upsert" | "update" | "delete" | "reserve_keys" | "drop"
                ) && self.own_facts().at(name.span).any(is_builtin)
            }
            _ => false,
        };
        // With a mistake, there is no telling what it would change.
        let mut changes = Changes {
            database: checked.failed && checked.writes.is_empty(),
            variables: Vec::new(),
        };
        changes.variables.extend(checked.writes.iter().map(|key| GlobalId(key.hash)));
        for step in &checked.steps {
            let base = match step {
                Step::Write(write) => write.base,
                Step::Drop { base, .. } => *base,
                Step::SetVar(id, _) => Base::Var(*id),
                Step::Define(_) => Base::Db,
                _ => continue,
            };
            match base {
                Base::Var(id) => changes.variables.push(id),
                _ => changes.database = true,
            }
        }
        is_write.then_some(changes)
    }

    /// Whether it binds something that can be printed, which a function can't.
    fn has_value(self) -> bool {
        let StatementKind::Let { value, .. } = &self.ast().kind else { return false };
        !matches!(self.own_facts().sort(value.span), Some(Sort::Function(_)))
    }

    fn line(self) -> usize {
        self.compiler.text(self.key().file)[..self.code_range().start].matches('\n').count() + 1
    }

    fn require_harmless(self) -> Result<(), String> {
        match self.changes() {
            Some(Changes { database: true, .. }) => Err(format!(
                "this statement needs the result of the write on line {}, which would be repeated: run the whole file instead",
                self.line()
            )),
            _ => Ok(()),
        }
    }

    /// The statements whose names it uses.
    fn dependencies(self) -> Result<Vec<Placed<'db>>, String> {
        let checked = check_item(self.db(), self.item);
        let named = notes(self.db(), self.item).facts.iter().filter_map(|(_, fact)| match fact {
            Fact::Name { symbol: Symbol::Defined(site), .. } => Some(*site),
            _ => None,
        });
        let keys = checked.reads.iter().chain(&checked.writes);
        let mut found: Vec<Placed> = keys.filter_map(|key| self.compiler.placed(*key)).collect();
        for site in named.filter(|site| site.item != self.key()) {
            let Some(other) = self.compiler.placed(site.item) else { continue };
            let Some(definition) = other.definition(site.span).filter(|it| it.is_global) else {
                continue;
            };
            if !matches!(other.ast().kind, StatementKind::Assign { .. }) {
                found.push(other);
            } else if !self.is_in_database(&Path::default().child(&definition.name.text)) {
                return Err(format!(
                    "`{}` is stored by the statement on line {}: run that one first",
                    definition.name.text,
                    other.line()
                ));
            }
        }
        Ok(found)
    }

    fn is_in_database(self, path: &Path) -> bool {
        let catalog = lookup::catalog_of(self.db(), self.item.file(self.db()));
        catalog.is_some_and(|it| lookup::stored_entry(self.db(), it, path.clone()).is_some())
    }

    /// The statements that write this `var` before `target`, which are replayed.
    fn writes_before(
        self,
        target: Placed,
        statements: &[Placed<'db>],
    ) -> Result<Vec<Placed<'db>>, String> {
        let (id, mut writes) = (self.item.global(self.db()), Vec::new());
        // How many of them were made before the open transaction.
        let mut committed = 0;
        for &other in
            statements.iter().filter(|it| self.start < it.start && it.start < target.start)
        {
            match other.ast().kind {
                StatementKind::Begin => committed = writes.len(),
                StatementKind::Rollback if committed < writes.len() => {
                    return Err(format!(
                        "this statement reads a `var` whose writes the `rollback` on line {} concerns: run the whole file instead",
                        other.line()
                    ));
                }
                _ if other.changes().is_some_and(|it| it.variables.contains(&id)) => {
                    writes.push(other)
                }
                _ => {}
            }
        }
        Ok(writes)
    }
}

fn blank(character: char) -> char {
    if matches!(character, '\n' | '\r' | '\t') { character } else { ' ' }
}
