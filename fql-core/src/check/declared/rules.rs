//! What the engine runs to keep a stored relation valid and its indexes current.

use std::rc::Rc;

use fql_syntax::ast::{self, DeclKind};

use super::entry::{Entry, stored_table};
use super::shape::{Attribute, Content, Shape};
use crate::builtins::Operator;
use crate::catalog::{EntryKind, StoredType};
use crate::check::environment::Changes;
use crate::check::expression::call::Argument;
use crate::check::report::Message;
use crate::check::scope::{Database, Purpose, Scope};
use crate::check::{CheckResult, Checker, Problem, all};
use crate::ir::{ColumnRule, Condition, Expr, IndexRules, Local, ROWS, Rules, Yields};
use crate::source::lookup::{self, Declared};
use crate::source::{Db, ItemKey, Site, SourceFile, top_level_call};
use crate::types::{Path, State, Type};

/// What a stored entry gives, with the number of locals in it, or why it doesn't check.
type Compiled<T> = Result<(T, u32), Vec<Problem>>;

/// An index's declaration, taken apart.
#[derive(PartialEq, Eq)]
pub(crate) struct IndexParts {
    pub relation: Path,
    pub unique: bool,
    /// The relation as it is stored, and the local for its rows.
    pub table: Expr,
    pub row: Local,
    pub condition: Expr,
    pub keys: Vec<Expr>,
    /// Each key part as it is written.
    pub key_texts: Vec<String>,
    /// The relations, views and other entries that it reads, at any depth.
    pub inputs: Vec<Path>,
}

pub(crate) fn relation_rules(db: &Db, file: SourceFile, path: &Path) -> Compiled<Rules> {
    with_entry(db, file, path, |checker, at, declared, site| {
        checker.relation_rules(at, declared, site)
    })
}

/// The columns of a relation or copy, without its defaults and conditions. Unlike its rules, they
/// are known even if its declaration no longer checks.
pub(crate) fn relation_columns(db: &Db, file: SourceFile, path: &Path) -> Option<Rules> {
    let mut checker = Checker::new(db, file, None);
    let at = present(path);
    let entry = checker.entry(path, &at.changes)?;
    let nowhere = Site { item: ItemKey { file: file.id(db), hash: 0 }, span: Default::default() };

    let shape = checker.entry_shape(&at, &entry, nowhere).ok()?;
    Some(columns_of(&shape))
}

fn columns_of(shape: &Shape<'_>) -> Rules {
    let table = super::copy::table_type(&shape.stored);
    let row = shape.inner().filter(|_| shape.stored.as_relation().is_some());
    let stored = row
        .into_iter()
        .flat_map(|row| row.attributes())
        .filter_map(Attribute::shape);

    let column = |(position, column): (usize, &Rc<Shape<'_>>)| ColumnRule {
        default: None,
        precision: column.precision(),
        generated: shape.generated_key() == Some(position),
    };
    Rules {
        row: table.row(),
        key_parts: table.as_relation().map_or(0, |relation| relation.key.len()),
        columns: stored.enumerate().map(column).collect(),
        conditions: Vec::new(),
    }
}

fn present(path: &Path) -> Database {
    Database {
        path: path.clone(),
        state: State::default(),
        changes: Changes::default(),
        extras: None,
        is_snapshot: false,
    }
}

/// An index that queries can use: one that is declared, or is stored with a table to be trusted.
pub(crate) fn index_parts(db: &Db, file: SourceFile, path: &Path) -> Compiled<IndexParts> {
    let stored = lookup::catalog_of(db, file)
        .and_then(|catalog| lookup::stored_entry(db, catalog, path.clone()))
        .and_then(|source| source.entry(db).as_ref());
    if stored.is_some_and(|entry| entry.may_be_stale) {
        return Err(Vec::new());
    }
    declared_index(db, file, path)
}

pub(crate) fn declared_index(db: &Db, file: SourceFile, path: &Path) -> Compiled<IndexParts> {
    with_entry(db, file, path, |checker, at, declared, _| {
        let parts = checker.index_parts(declared, &checker.entry_scope(declared.item, at))?;
        let inputs = checker.used.read.iter().map(|(path, _)| path.clone()).collect();
        Ok(IndexParts { inputs, ..parts })
    })
}

/// The type that the text of a relation or copy gives its rows.
pub(crate) fn resolved_type(db: &Db, file: SourceFile, path: &Path) -> Option<StoredType> {
    let resolved = with_entry(db, file, path, |checker, at, declared, site| {
        Ok(checker.shape_by_text(declared, at, site)?.stored_type())
    });
    resolved.ok().map(|(ty, _)| ty)
}

pub(crate) fn index_rules(db: &Db, file: SourceFile, path: &Path) -> Compiled<IndexRules> {
    let (parts, locals) = declared_index(db, file, path)?;
    let row = Expr::local(parts.row, parts.table.ty.row());
    let own_key = (0..parts.table.stored_key_parts()).map(|position| row.attr(position));
    let entry = Expr::positional(parts.keys.iter().cloned().chain(own_key));
    let of = |rows: &Expr| {
        rows.filter(parts.row, parts.condition.clone())
            .map(parts.row, entry.clone())
    };
    let of_rows = of(&Expr::global(ROWS, Type::list(row.ty.clone())));
    let of_all = of(&parts.table);
    let rules = IndexRules {
        relation: parts.relation,
        unique: parts.unique,
        key_parts: parts.keys.len(),
        key_texts: parts.key_texts,
        of_rows,
        of_all,
        reads: Vec::new(),
    };

    Ok((rules, locals))
}

/// Rules are checked as `db`'s. The engine runs a branch's with the branch in the place of `db`.
fn with_entry<'db, T>(
    db: &'db Db,
    file: SourceFile,
    path: &Path,
    check: impl FnOnce(&mut Checker<'db>, &Database, &Declared<'db>, Site) -> CheckResult<T>,
) -> Compiled<T> {
    let mut checker = Checker::new(db, file, None);
    let at = present(path);
    let Some(Entry::Declared(declared)) = checker.entry(path, &at.changes) else {
        return Err(Vec::new());
    };
    checker.outermost = Some(checker.entry_scope(declared.item, &at));
    match check(&mut checker, &at, &declared, declared.item.site(db, declared.ast.name.span)) {
        Ok(result) if !checker.failed => Ok((result, checker.ir.count())),
        _ => Err(checker.problems),
    }
}

impl<'db> Checker<'db> {
    fn relation_rules(
        &mut self,
        at: &Database,
        declared: &Declared<'db>,
        site: Site,
    ) -> CheckResult<Rules> {
        let shape = self.shape_by_text(declared, at, site)?;
        let table = stored_table(&at.path, at.state, super::copy::table_type(&shape.stored));
        let (local, row) = self.ir.row(&table);
        let mut rules = columns_of(&shape);
        let (Some(row_shape), Some(relation)) = (shape.inner(), shape.stored.as_relation()) else {
            return Ok(rules);
        };

        let stored = row_shape
            .attributes()
            .iter()
            .filter(|attribute| attribute.shape().is_some());
        all(stored.zip(&mut rules.columns).map(|(attribute, column)| {
            let has_default = matches!(attribute.content, Content::Stored { default: Some(_), .. });
            column.default = has_default.then(|| self.default_of(attribute, site)).transpose()?;
            Ok(())
        }))?;

        let subject = Message::new(at.path.to_string()).arguments(row.attrs(&relation.key));
        let given = Expr::global(ROWS, Type::list(row.ty.clone()));
        let conditions = self
            .constraints(row_shape, &row, &Type::Unknown, &subject, site)?
            .into_iter()
            .map(|clause| {
                let first = |rows: Expr| rows.take(Expr::int(1)).item(Expr::int(0));
                let referrer = clause.key.map(|key| {
                    let removed =
                        Expr::global(ROWS, Type::list(Expr::positional(key.clone()).ty.clone()))
                            .item(Expr::int(0))
                            .narrow();
                    let wanted = (0..key.len()).map(|position| removed.attr(position)).collect();
                    first(table.lookup(local, key, wanted, Yields::Rows))
                });

                let breaking = table.filter(local, clause.holds.negated());
                Condition {
                    among_rows: first(given.filter(local, clause.holds.negated())),
                    among_all: first(breaking.clone()),
                    breaking,
                    reads_clock: false,
                    referrer,
                    failure: Expr::bind(local, given.item(Expr::int(0)).narrow(), clause.failure),
                    target: clause.target,
                    reads: Vec::new(),
                    attribute: clause.attribute,
                }
            });

        Ok(Rules { conditions: conditions.collect(), ..rules })
    }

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
        let misshapen = |checker: &mut Self| {
            checker
                .mismatch(
                    site,
                    "an index is a `key_by` or `group` of a stored relation, with only \
                     `filter` before it",
                )
                .hint("declare anything else as a `view`")
                .done()
        };

        let Some((operator @ (Operator::KeyBy | Operator::Group), mut input, key_args)) =
            self.step_of(body, scope)
        else {
            return Err(misshapen(self));
        };

        let mut filters = Vec::new();
        while let Some((Operator::Filter, inner, args)) = self.step_of(input, scope) {
            filters.push(args);
            input = inner;
        }

        let whole = self.expr(input, scope)?;
        let table = if matches!(whole.op, crate::ir::Op::Map(_)) {
            whole.args[0].clone()
        } else {
            whole.clone()
        };
        let relation = match (
            &table.op,
            whole.ty.as_relation().and_then(|relation| relation.part_of.as_ref()),
        ) {
            (crate::ir::Op::Stored(table), Some(_))
                if self
                    .entry(&table.path, &scope.changes)
                    .is_some_and(|e| e.kind() == EntryKind::Relation) =>
            {
                table.path.clone()
            }
            _ => return Err(misshapen(self)),
        };

        let (row, stored) = self.ir.row(&table);
        let mut entry = match whole.op {
            crate::ir::Op::Map(local) => self.ir.substitute(&whole.args[1], local, &stored),
            _ => stored,
        };
        let key_of = |entry: &Expr| entry.attrs(&(0..table.stored_key_parts()).collect::<Vec<_>>());
        let is_values = whole
            .ty
            .as_relation()
            .is_some_and(|relation| relation.entries == crate::types::Entries::Values);
        let value_of = |entry: &Expr| if is_values { entry.last_attr() } else { entry.clone() };
        let mut conditions = Vec::new();
        for args in filters.into_iter().rev() {
            let [arg] = args else { return Err(misshapen(self)) };
            let test = self.argument_function(&self.written_argument(None, &arg.value, scope))?;
            let holds = self.apply_to_entry(&test, &key_of(&entry), value_of(&entry), site)?;
            conditions.push(self.require_type(holds, &Type::Bool, "`filter`", site)?);
            entry = self.narrowed_by(&test, entry, is_values);
        }

        let args: Vec<Argument<'db>> = key_args
            .iter()
            .map(|arg| self.written_argument(arg.name.as_ref(), &arg.value, scope))
            .collect();
        let functions = self.named_functions(&args)?;
        let keys = all(functions.iter().map(|named| {
            let key = self.apply_to_entry(
                &named.function,
                &key_of(&entry),
                value_of(&entry),
                named.site,
            )?;
            Ok(self.canonical(key, site))
        }))?;
        let reads_clock = |expr: &Expr| expr.contains(&mut |part| part.op == crate::ir::Op::Now);
        if keys.iter().chain(&conditions).any(reads_clock) {
            return Err(self
                .mismatch(site, "an index can't read the clock, since it would go out of date")
                .hint("declare it as a `view`")
                .done());
        }

        let text_of = |arg: &ast::Arg| scope.item.snippet(self.db, arg.value.span).to_owned();
        Ok(IndexParts {
            relation,
            unique: operator == Operator::KeyBy,
            table,
            row,
            condition: Expr::all(conditions),
            keys,
            key_texts: key_args.iter().map(text_of).collect(),
            inputs: Vec::new(),
        })
    }

    /// A built-in operator's call: the operator, its input and its other arguments.
    pub(in crate::check) fn step_of(
        &self,
        expr: &'db ast::Expr,
        scope: &Scope<'db>,
    ) -> Option<(Operator, &'db ast::Expr, &'db [ast::Arg])> {
        let (name, piped, args) = top_level_call(expr)?;
        let operator = self.operator_named(&name.text, scope)?;
        match piped {
            Some(input) => Some((operator, input, args)),
            None => args.split_first().map(|(input, rest)| (operator, &input.value, rest)),
        }
    }

    /// Checks all of a stored entry against the database as it now is.
    fn check_stored(
        &mut self,
        at: &Database,
        declared: &Declared<'db>,
        site: Site,
    ) -> CheckResult<()> {
        let scope = self.entry_scope(declared.item, at);
        let entry = Entry::Declared(declared.clone());
        if !entry.kind().is_stored() {
            return self.read_entry(at, entry, site, &scope).map(drop);
        }

        self.shape_by_text(declared, at, site)?;
        // As the entry's own business, a computed attribute that fails is not just left out.
        let own = Scope { purpose: Purpose { foreign: false, ..scope.purpose }, ..scope };
        let shape = self.declared_relation(declared, &own)?;
        self.check_shape(&shape, site).map(drop)
    }
}

/// Why a stored entry doesn't check, if it doesn't. There is no problem to show for a text that
/// can't be read.
pub(crate) fn stored_problems(db: &Db, file: SourceFile, path: &Path) -> Option<Vec<Problem>> {
    with_entry(db, file, path, Checker::check_stored).err()
}
