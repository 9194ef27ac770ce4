//! `db := value`, which replaces the rows of each stored relation that the value has.
//!
//! The value may read the very relations that it replaces. So all new rows are evaluated before the
//! first is written.

use fql_syntax::ast;

use super::place::{Place, Root};
use crate::check::declared::coerce::{Coercion, CoercionMode, GivenKey};
use crate::check::declared::entry::Entry;
use crate::check::declared::shape::Shape;
use crate::check::scope::{Database, Operand, Scope};
use crate::check::{CheckResult, Checker, Reported, all};
use crate::ir::{Expr, Mode, Step};
use crate::source::Site;
use crate::types::{Base, Type};

/// A replacement of a database, whose new rows are being collected.
struct Replacement {
    mode: CoercionMode,
    site: Site,
    /// Each table with its new rows, which are evaluated by now.
    tables: Vec<(Database, Expr)>,
}

impl<'db> Checker<'db> {
    /// `db := restore(value)`, which a dump writes. Its constraints need hold only at the end of
    /// the transaction, and an absent value doesn't stand for a default.
    pub(super) fn restore(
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

    pub(super) fn replace_database(
        &mut self,
        database: &Database,
        mut value: Expr,
        mode: CoercionMode,
        site: Site,
    ) -> CheckResult<()> {
        if !matches!(value.ty, Type::Tuple(_)) {
            let needed_by = format!("`{}`", database.path);
            return Err(self.expected(site, &needed_by, "a database", &value.ty));
        }
        if !value.is_trivial() {
            value = self.evaluate_now(value);
        }

        let mut replacement = Replacement { mode, site, tables: Vec::new() };
        self.collect_database(database, &value, &mut replacement)?;

        for (at, rows) in replacement.tables {
            self.write_table(&at, Mode::Replace, rows, None, site);
        }
        Ok(())
    }

    fn collect_database(
        &mut self,
        database: &Database,
        value: &Expr,
        replacement: &mut Replacement,
    ) -> CheckResult<()> {
        all(value.entries().into_iter().map(|(field, member)| {
            let at = database.at(database.path.child(&field.name));
            self.collect_entry(at, member, replacement)
        }))?;
        Ok(())
    }

    fn collect_entry(
        &mut self,
        at: Database,
        value: Expr,
        replacement: &mut Replacement,
    ) -> CheckResult<()> {
        let Replacement { mode, site, .. } = *replacement;
        let needed_by = &format!("`{}`", at.path);
        let Some(entry) = self.entry(&at.path, &at.changes).filter(|it| it.kind().is_stored())
        else {
            self.not_written(site, needed_by);
            return Ok(());
        };
        if let Entry::Database = entry {
            if !matches!(value.ty, Type::Tuple(_)) {
                return Err(self.expected(site, needed_by, "a database", &value.ty));
            }
            return self.collect_database(&at, &value, replacement);
        }

        let shape = self.entry_shape(&at, &entry, site)?;
        let to = Coercion { mode, needed_by, site };
        let mut rows =
            self.if_present(value, |checker, value| checker.table_rows(value, &shape, to))?;

        // Where the value's entry is absent, the table keeps what it has.
        if rows.ty.is_optional() {
            let Operand::Value(current) = self.read_entry(&at, entry, site)? else {
                return Err(self.already_reported());
            };
            let current = self.table_rows(current, &shape, to)?;
            let ty = current.ty.clone();
            rows = self.ir.or_else(rows, current, ty);
        }

        let rows = self.evaluate_now(rows);
        replacement.tables.push((at, rows));
        Ok(())
    }

    /// The rows that store a value in an entry of this shape: a relation, or a copy of anything.
    fn table_rows(&mut self, value: Expr, shape: &Shape<'db>, to: Coercion) -> CheckResult<Expr> {
        if let Type::Relation(_) = shape.stored {
            let entries = self.require_collection(value, to.needed_by, to.site)?;
            return self.coerce_rows(entries, shape, GivenKey::default(), to);
        }
        let value = self.coerce(value, shape, to)?;
        Ok(self.ir.bind(value, |value| self.copy_rows(value)))
    }
}
