//! What the engine runs to keep a stored relation valid, and other questions about one stored
//! entry. They are asked of its text in the catalog, without any statement around it.

use super::constraints::Constraint;
use super::copy::{key_parts, table_type};
use super::entry::{Entry, stored_table};
use super::shape::Shape;
use crate::catalog::StoredType;
use crate::check::environment::Changes;
use crate::check::report::Message;
use crate::check::scope::Database;
use crate::check::{CheckResult, Checker, Problem, all};
use crate::ir::{ColumnRule, Condition, Expr, Local, ROWS, Rules, Yields};
use crate::source::lookup::Declared;
use crate::source::{Db, ItemKey, Site, SourceFile};
use crate::types::{Path, State, Type};

/// What the text of an entry was lowered to.
pub(crate) struct Lowered<T> {
    pub ir: T,
    /// How many locals it uses.
    pub locals: u32,
}

/// The error says why the entry doesn't check. It has no problem for a text that can't be read.
pub(super) type EntryResult<T> = Result<Lowered<T>, Vec<Problem>>;

pub(crate) fn relation_rules(db: &Db, file: SourceFile, path: &Path) -> EntryResult<Rules> {
    with_entry(db, file, path, Checker::relation_rules)
}

/// The columns of a relation or copy, without its defaults and constraints. Unlike its rules, they
/// are known even if its declaration no longer checks.
pub(crate) fn relation_columns(db: &Db, file: SourceFile, path: &Path) -> Option<Rules> {
    let mut checker = Checker::new(db, file, None);
    let at = present(path);
    let entry = checker.entry(path, &at.changes)?;

    // Nobody sees this checker's problems, so they need no place.
    let nowhere = Site { item: ItemKey { file: file.id(db), hash: 0 }, span: Default::default() };
    let shape = checker.entry_shape(&at, &entry, nowhere).ok()?;
    Some(columns_of(&shape))
}

/// The type that the text of a relation or copy gives its rows.
pub(crate) fn resolved_type(db: &Db, file: SourceFile, path: &Path) -> Option<StoredType> {
    let shape = with_entry(db, file, path, Checker::shape_by_text).ok()?.ir;
    Some(shape.stored_type())
}

/// Why a stored entry doesn't check, if it doesn't.
pub(crate) fn stored_problems(db: &Db, file: SourceFile, path: &Path) -> Option<Vec<Problem>> {
    with_entry(db, file, path, Checker::check_stored).err()
}

/// Runs `check` on an entry's declaration, with its place and the site of its name.
///
/// It is checked as `db`'s. The engine runs a branch's rules with the branch in the place of `db`.
pub(super) fn with_entry<'db, T>(
    db: &'db Db,
    file: SourceFile,
    path: &Path,
    check: impl FnOnce(&mut Checker<'db>, &Declared<'db>, &Database, Site) -> CheckResult<T>,
) -> EntryResult<T> {
    let mut checker = Checker::new(db, file, None);
    let at = present(path);
    let Some(Entry::Declared(declared)) = checker.entry(path, &at.changes) else {
        return Err(Vec::new());
    };

    checker.outermost = Some(checker.entry_scope(declared.item, &at));
    match check(&mut checker, &declared, &at, declared.name_site(db)) {
        Ok(ir) if !checker.failed => Ok(Lowered { ir, locals: checker.ir.count() }),
        _ => Err(checker.problems),
    }
}

/// The entry at this path, as the database now has it.
fn present(path: &Path) -> Database {
    Database::new(path.clone(), State::default(), Changes::default())
}

/// Rules without defaults and conditions.
fn columns_of(shape: &Shape<'_>) -> Rules {
    let mut columns = Vec::new();
    if shape.stored.as_relation().is_some() {
        for (position, column) in shape.columns().enumerate() {
            let generated = shape.generated_key() == Some(position);
            columns.push(ColumnRule { default: None, precision: column.precision(), generated });
        }
    }

    let table = table_type(&shape.stored);
    Rules { row: table.row(), key_parts: key_parts(&table), columns, conditions: Vec::new() }
}

impl<'db> Checker<'db> {
    fn relation_rules(
        &mut self,
        declared: &Declared<'db>,
        at: &Database,
        site: Site,
    ) -> CheckResult<Rules> {
        let shape = self.shape_by_text(declared, at, site)?;
        let table = stored_table(&at.path, at.state, table_type(&shape.stored));
        let (local, row) = self.ir.row(&table);

        let mut rules = columns_of(&shape);
        let (Some(row_shape), Some(relation)) = (shape.inner(), shape.stored.as_relation()) else {
            return Ok(rules);
        };

        all(row_shape
            .stored_attributes()
            .zip(&mut rules.columns)
            .map(|(attribute, column)| {
                if attribute.has_default() {
                    column.default = Some(self.default_of(attribute, site)?);
                }
                Ok(())
            }))?;

        let subject = Message::new(at.path.to_string()).arguments(row.attrs(&relation.key));
        for constraint in self.constraints(row_shape, &row, &Type::Unknown, &subject, site)? {
            rules.conditions.push(condition(constraint, &table, local));
        }
        Ok(rules)
    }

    /// Checks all of a stored entry against the database as it now is.
    fn check_stored(
        &mut self,
        declared: &Declared<'db>,
        at: &Database,
        site: Site,
    ) -> CheckResult<()> {
        let entry = Entry::Declared(declared.clone());
        if !entry.kind().is_stored() {
            self.read_entry(at, entry, site)?;
            return Ok(());
        }

        self.shape_by_text(declared, at, site)?;

        // As the entry's own business, a computed attribute that fails is not just left out.
        let mut scope = self.entry_scope(declared.item, at);
        scope.purpose.foreign = false;
        let shape = self.declared_relation(declared, &scope)?;
        self.check_shape(&shape, site)?;
        Ok(())
    }
}

/// The queries that enforce a constraint on the rows of `table`, each of which it reads as `row`.
/// The engine passes them the rows or keys that a write concerns in the global `ROWS`.
fn condition(constraint: Constraint, table: &Expr, row: Local) -> Condition {
    let first = |rows: Expr| rows.take(Expr::int(1)).item(Expr::int(0));
    let given = |ty: Type| Expr::global(ROWS, Type::list(ty));

    // A row that refers to the given key, which the target has lost.
    let referrer = constraint.key.map(|key| {
        let key_type = Expr::positional(key.clone()).ty.clone();
        let removed = given(key_type).item(Expr::int(0)).narrow();
        let wanted = (0..key.len()).map(|position| removed.attr(position)).collect();
        first(table.lookup(row, key, wanted, Yields::Rows))
    });

    let written = given(table.ty.row());
    let breaking = table.filter(row, constraint.holds.negated());
    Condition {
        among_rows: first(written.filter(row, constraint.holds.negated())),
        among_all: first(breaking.clone()),
        breaking,
        referrer,
        failure: Expr::bind(row, written.item(Expr::int(0)).narrow(), constraint.failure),
        target: constraint.target,
        attribute: constraint.attribute,
        // Only its plan shows what it really reads, so the compiler fills these in.
        reads: Vec::new(),
        reads_clock: false,
    }
}
