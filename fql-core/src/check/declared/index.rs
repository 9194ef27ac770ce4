//! Indexes: taking a declaration apart, for the planner to use and the engine to keep current.
//!
//! An index is `relation |> filter(…) |> key_by(…)`, or the same with `group`. Its table has a row
//! for each row that passes the filters: the index's keys, and then the relation's own key.

use fql_syntax::ast::{self, DeclKind};

use super::copy::layout;
use super::reads_clock;
use super::rules::{EntryResult, Lowered, with_entry};
use crate::builtins::Operator;
use crate::catalog::EntryKind;
use crate::check::expression::call::Argument;
use crate::check::expression::function::Function;
use crate::check::scope::Scope;
use crate::check::{CheckResult, Checker, Reported, all};
use crate::ir::{Expr, IndexRules, Layout, Local, Op, ROWS, View};
use crate::source::lookup::{self, Declared};
use crate::source::{Db, Site, SourceFile, top_level_call};
use crate::types::{Entries, Path, Type};

/// An index's declaration, taken apart.
#[derive(PartialEq, Eq)]
pub(crate) struct IndexParts {
    pub relation: Path,
    pub unique: bool,
    /// The relation as it is stored.
    pub table: Expr,
    /// Stands for a row of `table` in the condition and the keys.
    pub row: Local,
    /// What a row must satisfy to be in the index.
    pub condition: Expr,
    pub keys: Vec<Expr>,
    /// Each key part as it is written.
    pub key_texts: Vec<String>,
    /// The relations, views and other entries that it reads, at any depth.
    pub inputs: Vec<Path>,
}

impl IndexParts {
    /// The row of the index's table for the relation's `row`.
    fn index_row(&self) -> Expr {
        let row = Expr::local(self.row, self.table.ty.row());
        let own_key = (0..self.table.stored_key_parts()).map(|position| row.attr(position));
        Expr::positional(self.keys.iter().cloned().chain(own_key))
    }

    pub(super) fn layout(&self) -> Layout {
        let row = self.index_row().ty.clone();
        // Where keys may repeat, it takes the relation's key too to tell the rows apart.
        let key_parts = if self.unique {
            self.keys.len()
        } else {
            row.fields().len()
        };
        layout(&Type::relation(row, key_parts, Entries::Rows), |_| false)
    }
}

/// An index that queries can use: one that is declared, or is stored with a table to be trusted.
pub(crate) fn index_parts(db: &Db, file: SourceFile, path: &Path) -> Option<IndexParts> {
    if lookup::catalog_entry(db, file, path).is_some_and(|entry| entry.may_be_stale) {
        return None;
    }
    Some(declared_index(db, file, path).ok()?.ir)
}

pub(crate) fn declared_index(db: &Db, file: SourceFile, path: &Path) -> EntryResult<IndexParts> {
    with_entry(db, file, path, |checker, declared, at, _| {
        let parts = checker.index_parts(declared, &checker.entry_scope(declared.item, at))?;
        let inputs = checker.used.read.iter().map(|read| read.path.clone()).collect();
        Ok(IndexParts { inputs, ..parts })
    })
}

pub(crate) fn index_rules(db: &Db, file: SourceFile, path: &Path) -> EntryResult<IndexRules> {
    let Lowered { ir: parts, locals } = declared_index(db, file, path)?;

    let index_row = parts.index_row();
    let index_rows = |rows: &Expr| {
        let indexed = rows.filter(parts.row, parts.condition.clone());
        indexed.map(parts.row, index_row.clone())
    };
    let of_rows = index_rows(&Expr::global(ROWS, Type::list(parts.table.ty.row())));
    let of_all = index_rows(&parts.table);

    let rules = IndexRules {
        relation: parts.relation,
        unique: parts.unique,
        key_parts: parts.keys.len(),
        key_texts: parts.key_texts,
        of_rows,
        of_all,
        // Only its plan shows what it really reads, so the compiler fills this in.
        reads: Vec::new(),
    };
    Ok(Lowered { ir: rules, locals })
}

/// The syntax of a built-in operator's call, whether it is piped or not.
pub(in crate::check) struct OperatorStep<'db> {
    pub operator: Operator,
    pub input: &'db ast::Expr,
    /// The arguments after the input.
    pub args: &'db [ast::Arg],
}

/// The indexed relation, and one row of it.
struct Indexed {
    relation: Path,
    table: Expr,
    local: Local,
    /// The row with its computed attributes, as far as the filters so far have narrowed it.
    row: Expr,
    /// Whether the relation's entries are bare values, so that `it` is not the whole row.
    has_values: bool,
}

impl<'db> Checker<'db> {
    /// Checks that an index is a `key_by` or `group` of a stored relation, after any filters.
    pub(in crate::check) fn index_parts(
        &mut self,
        declared: &Declared<'db>,
        scope: &Scope<'db>,
    ) -> CheckResult<IndexParts> {
        let DeclKind::Index(body) = &declared.ast.kind else {
            return Err(self.already_reported());
        };
        let site = self.site(scope, body.span);
        let Some(last @ OperatorStep { operator: Operator::KeyBy | Operator::Group, .. }) =
            self.step_of(body, scope)
        else {
            return Err(self.not_an_index(site));
        };

        // The pipeline is taken apart from its end.
        let mut source = last.input;
        let mut filters = Vec::new();
        while let Some(step) = self.step_of(source, scope)
            && step.operator == Operator::Filter
        {
            filters.push(step.args);
            source = step.input;
        }
        filters.reverse();

        let source = self.expr(source, scope)?;
        let mut indexed = self.indexed(&source, scope).ok_or_else(|| self.not_an_index(site))?;
        let conditions = self.index_conditions(&filters, &mut indexed, site, scope)?;
        let keys = self.index_keys(last.args, &indexed, site, scope)?;
        if keys.iter().chain(&conditions).any(reads_clock) {
            let message = "an index can't read the clock, since it would go out of date";
            return Err(self.mismatch(site, message).hint("declare it as a `view`").done());
        }

        let text_of = |arg: &ast::Arg| scope.item.snippet(self.db, arg.value.span).to_owned();
        Ok(IndexParts {
            relation: indexed.relation,
            unique: last.operator == Operator::KeyBy,
            table: indexed.table,
            row: indexed.local,
            condition: Expr::all(conditions),
            keys,
            key_texts: last.args.iter().map(text_of).collect(),
            inputs: Vec::new(),
        })
    }

    /// `None` unless `source` is a whole stored relation.
    fn indexed(&self, source: &Expr, scope: &Scope<'db>) -> Option<Indexed> {
        // A relation with computed attributes is read as a `map` of its table.
        let table = match source.view() {
            View::Map { input, .. } => input,
            _ => source,
        };
        let Op::Stored(stored) = &table.op else { return None };
        let relation = source.ty.as_relation().filter(|it| it.part_of.is_some())?;
        if self.entry(&stored.path, &scope.changes)?.kind() != EntryKind::Relation {
            return None;
        }

        let (local, stored_row) = self.ir.row(table);
        let row = match source.view() {
            View::Map { row, value, .. } => self.ir.substitute(value, row, &stored_row),
            _ => stored_row,
        };
        let has_values = relation.entries == Entries::Values;
        Some(Indexed {
            relation: stored.path.clone(),
            table: table.clone(),
            local,
            row,
            has_values,
        })
    }

    fn index_conditions(
        &mut self,
        filters: &[&'db [ast::Arg]],
        indexed: &mut Indexed,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Vec<Expr>> {
        let mut conditions = Vec::new();
        for &args in filters {
            let [arg] = args else {
                return Err(self.not_an_index(site));
            };

            let test = self.argument_function(&self.written_argument(None, &arg.value, scope))?;
            let holds = self.apply_to_indexed(&test, indexed, site)?;
            conditions.push(self.require_type(holds, &Type::Bool, "`filter`", site)?);
            indexed.row = self.narrowed_by(&test, indexed.row.clone(), indexed.has_values);
        }
        Ok(conditions)
    }

    fn index_keys(
        &mut self,
        args: &'db [ast::Arg],
        indexed: &Indexed,
        site: Site,
        scope: &Scope<'db>,
    ) -> CheckResult<Vec<Expr>> {
        let args: Vec<Argument<'db>> = args
            .iter()
            .map(|arg| self.written_argument(arg.name.as_ref(), &arg.value, scope))
            .collect();

        let functions = self.named_functions(&args)?;
        all(functions.iter().map(|named| {
            let key = self.apply_to_indexed(&named.function, indexed, named.site)?;
            Ok(self.canonical(key, site))
        }))
    }

    fn apply_to_indexed(
        &mut self,
        function: &Function<'db>,
        Indexed { table, row, has_values, .. }: &Indexed,
        site: Site,
    ) -> CheckResult<Expr> {
        let key: Vec<Expr> = (0..table.stored_key_parts()).map(|part| row.attr(part)).collect();
        let value = if *has_values { row.last_attr() } else { row.clone() };
        self.apply_to_entry(function, &key, value, site)
    }

    fn not_an_index(&mut self, site: Site) -> Reported {
        let message =
            "an index is a `key_by` or `group` of a stored relation, with only `filter` before it";
        self.mismatch(site, message)
            .hint("declare anything else as a `view`")
            .done()
    }

    pub(in crate::check) fn step_of(
        &self,
        expr: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> Option<OperatorStep<'db>> {
        let call = top_level_call(expr)?;
        let operator = self.operator_named(&call.name.text, scope)?;
        let (input, args) = call.input_and_rest()?;
        Some(OperatorStep { operator, input, args })
    }
}
