//! The steps that take one stored relation to its new declaration.

use fql_core::catalog::Entry;
use fql_core::fault::{Code, Fault};
use fql_core::ir::{Layout, Rules};
use fql_core::plan::Plan;
use fql_core::syntax::quote_name;
use fql_core::types::{Field, Name, Type};
use fql_store::TableId;

use super::matching::{Claimed, Given, Matching};
use super::obstacles::{ReusedName, left_behind};
use super::rounding::may_lose;
use super::rows::{Reader, Refill};
use super::{LossUnit, Migration};
use crate::error::Error;
use crate::storage::Schema;
use crate::storage::codec::table_schema;

/// One relation as it is stored and as it is declared, with what the options say of it.
struct Change<'a> {
    entry: &'a Entry,
    old: &'a Rules<Plan>,
    new: &'a Rules<Plan>,
    reader: Reader,
    renames: Given<'a>,
    values: Given<'a>,
}

impl Migration {
    /// Plans the steps, and gives `entry` its table. Only a declared relation has a `layout`.
    pub(super) fn relation(
        &mut self,
        source: &Entry,
        entry: &mut Entry,
        layout: Option<&Layout>,
        target: &Schema,
        matching: &mut Matching<'_>,
    ) -> Result<(), Error> {
        let path = entry.path.clone();
        let table = self.before.table(&source.path)?;
        let Claimed { renames, values } = matching.claim(&source.path, &path);
        let has_options = !renames.is_empty() || !values.is_empty();
        let old = self.before.schema.columns(&source.path)?;

        // One that stays has been checked with the others that aren't declared.
        if layout.is_none() && !has_options {
            return Ok(());
        }

        // The same text may give other rows, if a type that it uses has changed.
        let new = target.rules(&path)?;
        let is_stored_alike = layout.is_none_or(|layout| table_schema(layout) == *table.schema());
        let is_declared_alike =
            source.path == path && source.declares_the_same(entry) && is_alike(&old.row, &new.row);
        if is_declared_alike && is_stored_alike && !has_options {
            *entry = source.clone();
            return Ok(());
        }

        let layout = layout.ok_or_else(|| left_behind(&path))?;
        let reader = Reader::new(&self.database, &self.before, &source.path, &old)?;
        let change = Change { entry, old: &old, new: &new, reader, renames, values };
        change.check_names()?;

        if source.path != path {
            self.step(format!("rename the {} `{}` to `{path}`", source.kind.noun(), source.path));
        }
        self.note_reused_names(source, &change, target);
        let selected = self.attributes(&change)?;

        // The same command may be run again, and must not compute the values once more.
        if is_declared_alike && !change.values.is_empty() && !self.uses_changed(entry, target) {
            let message =
                format!("`--set` has nothing to do, since `{path}` is already as it is declared");
            return Err(Fault::new(Code::Config, message)
                .hint("`update` changes values")
                .into());
        }

        self.key_and_conditions(source, &change);
        if is_stored_alike && change.keeps_every_column() {
            entry.table = source.table;
            return Ok(());
        }

        let id = self.create_table(layout);
        if let Some(key) = table.highest_key().filter(|_| change.keeps_generated_key()) {
            self.after.snapshot.raise_highest_key(TableId(id), key)?;
        }
        if change.reader.rows > 0 {
            let query = change.reader.select(&selected);
            self.refills
                .push(Refill { path, query, carried: change.carried_types() });
        }

        entry.table = Some(id);
        Ok(())
    }

    /// Whether an entry uses another that is new, or is declared otherwise than it was.
    fn uses_changed(&self, entry: &Entry, target: &Schema) -> bool {
        let has_changed = |new: &Entry| {
            self.before
                .schema
                .entry(&new.path)
                .is_none_or(|old| !old.declares_the_same(new))
        };
        entry
            .uses
            .iter()
            .filter_map(|used| target.entry(used))
            .any(has_changed)
    }

    fn key_and_conditions(&mut self, source: &Entry, change: &Change<'_>) {
        let Change { entry: Entry { path, .. }, old, new, .. } = change;

        let keeps_key =
            old.key_parts == new.key_parts && (0..new.key_parts).all(|at| change.stays(at));
        if !keeps_key {
            self.step(format!("give `{path}` the key ({})", key_names(new)));
            self.rekeyed.push(path.clone());
        }

        self.step(format!("check `{path}` against its new declaration"));
        self.changed.push(path.clone());

        // Values that `--set` gives are written now, and so must meet a condition on the clock.
        let on_clock = new.conditions.iter().filter(|condition| condition.reads_clock);
        let sets_time = on_clock
            .filter_map(|it| it.attribute.as_ref())
            .any(|it| change.value(it).is_some());
        let old_rules = self.before.schema.rules(&source.path);
        let had_clock = old_rules.is_ok_and(|old| old.conditions.iter().any(|it| it.reads_clock));
        if had_clock && !sets_time {
            self.clock_checked.push(path.clone());
        }
    }

    fn note_reused_names(&mut self, source: &Entry, change: &Change<'_>, target: &Schema) {
        let reused = |attribute| ReusedName { relation: source.path.clone(), attribute };
        if source.path != change.entry.path && target.entry(&source.path).is_some() {
            self.reused.push(reused(None));
        }
        for (old, new) in &change.renames {
            if old != new && change.new.row.position(old).is_some() {
                self.reused.push(reused(Some(Name::new(old))));
            }
        }
    }

    /// Plans the attributes, and gives the function of the stored entry for each that has one.
    fn attributes(&mut self, change: &Change<'_>) -> Result<Vec<(Name, String)>, Error> {
        let mut selected = Vec::new();
        for (at, field) in change.new.row.fields().iter().enumerate() {
            let origin = change.origin(&field.name);
            if let Some(origin) = origin.filter(|origin| origin.name != field.name) {
                let old_name = change.named(&origin.name);
                self.step(format!("rename `{old_name}` to `{}`", quote_name(&field.name)));
            }

            let function = match (change.value(&field.name), origin) {
                (Some(value), _) => self.set(change, value, at)?,
                (None, Some(origin)) => self.carry(change, origin, at)?,
                (None, None) => {
                    self.add(change, at);
                    continue;
                }
            };
            selected.push((field.name.clone(), function));
        }

        for field in change.old.row.fields() {
            let continues =
                |new: &Field| change.origin(&new.name).is_some_and(|it| it.name == field.name);
            if !change.new.row.fields().iter().any(continues) {
                let count = change.reader.count_present(field)?;
                self.lose(format!("drop `{}`", change.named(&field.name)), count, LossUnit::Value);
            }
        }

        Ok(selected)
    }

    /// Plans an attribute whose values `--set` gives.
    fn set(&mut self, change: &Change<'_>, value: &str, at: usize) -> Result<String, Error> {
        let field = &change.new.row.fields()[at];
        let function = format!("({value})");
        let rounded = change.reader.count_losses(&function, &field.ty)?;

        let verb = if change.origin(&field.name).is_some() {
            "replace"
        } else {
            "add"
        };
        let name = change.named(&field.name);
        let action = format!("{verb} `{name}: {}`, set to {value}", type_text(change.new, at));
        self.lose(action, rounded, LossUnit::ExactValue);
        Ok(function)
    }

    /// Plans a new attribute that gets its default, or else is absent.
    fn add(&mut self, change: &Change<'_>, at: usize) {
        let field = &change.new.row.fields()[at];
        let name = change.named(&field.name);
        let has_default = change.has_default(at);

        let filling = if has_default { ", set to its default" } else { "" };
        self.step(format!("add `{name}: {}`{filling}", type_text(change.new, at)));
        if has_default || field.ty.is_optional() || change.reader.rows == 0 {
            return;
        }

        let message =
            format!("`{name}` is new and required, and the stored entries have no value for it");
        let hint = format!(
            "give one with `--set '{name}=EXPRESSION'`, or declare a default\n\
             if it had another name, give `--rename {}.OLD={}`",
            change.entry.path, field.name
        );
        self.obstruct(Code::SchemaChanged, message, hint);
    }

    /// Plans an attribute that keeps its values.
    fn carry(&mut self, change: &Change<'_>, origin: &Field, at: usize) -> Result<String, Error> {
        let reader = &change.reader;
        let field = &change.new.row.fields()[at];
        let name = change.named(&field.name);
        let value = reader.attribute(&origin.name);

        let from = match change.old.row.position(&origin.name) {
            Some(old) => type_text(change.old, old),
            None => "a computed attribute".to_owned(),
        };
        let to = type_text(change.new, at);
        let rounded = if may_lose(&origin.ty, &field.ty) {
            reader.count_losses(&reader.function(&value), &field.ty)?
        } else {
            0
        };
        if from != to || rounded > 0 {
            self.lose(
                format!("change `{name}` from {from} to {to}"),
                rounded,
                LossUnit::ExactValue,
            );
        }

        if !origin.ty.is_optional() || field.ty.is_optional() || change.has_default(at) {
            return Ok(reader.function(&value));
        }

        let absent = reader.rows - reader.count_present(origin)?;
        if absent > 0 {
            let message =
                format!("`{name}` is now required, but absent in {absent} of the stored entries");
            let hint = format!(
                "declare a default, or give one with `--set '{name}=.{} ?? VALUE'`",
                quote_name(&origin.name)
            );
            self.obstruct(Code::Constraint, message, hint);
        }

        Ok(reader.function(&format!("{value}!")))
    }
}

impl Change<'_> {
    fn named(&self, attribute: &str) -> String {
        format!("{}.{}", self.entry.path, quote_name(attribute))
    }

    fn value(&self, name: &str) -> Option<&str> {
        self.values
            .iter()
            .find(|(attribute, _)| *attribute == name)
            .map(|(_, value)| *value)
    }

    fn has_default(&self, at: usize) -> bool {
        self.new
            .columns
            .get(at)
            .is_some_and(|column| column.default.is_some())
    }

    /// The stored or computed attribute that a new one continues.
    fn origin(&self, name: &str) -> Option<&Field> {
        let renamed = self.renames.iter().find(|(_, new)| *new == name).map(|(old, _)| *old);
        let own = self.renames.iter().all(|(old, _)| *old != name).then_some(name);
        self.reader.field(renamed.or(own)?)
    }

    /// Whether the attribute at this position is the one that was there.
    fn continues(&self, at: usize) -> bool {
        let origin = self.origin(&self.new.row.fields()[at].name);
        origin.is_some_and(|origin| self.old.row.position(&origin.name) == Some(at))
    }

    /// The same, and with its values.
    fn stays(&self, at: usize) -> bool {
        self.continues(at) && self.value(&self.new.row.fields()[at].name).is_none()
    }

    /// Whether a column that stays is valid as it is stored. A type doesn't tell the precisions
    /// inside it, nor the keys of its relations, so nested values are always written anew.
    fn fits(&self, at: usize) -> bool {
        let old = &self.old.row.fields()[at].ty;
        let new = &self.new.row.fields()[at].ty;
        let digits = |rules: &Rules<Plan>| {
            rules.columns.get(at).and_then(|it| it.precision).unwrap_or(u8::MAX)
        };
        new.bare().is_scalar() && old.fits(new) && digits(self.old) <= digits(self.new)
    }

    /// Whether the stored table can go on as it is.
    fn keeps_every_column(&self) -> bool {
        (0..self.new.row.fields().len()).all(|at| self.stays(at) && self.fits(at))
    }

    /// Whether the first key part goes on as an int, so that a key which was deleted must still
    /// not be generated again.
    fn keeps_generated_key(&self) -> bool {
        let starts_with_int = |rules: &Rules<Plan>| {
            rules
                .row
                .fields()
                .first()
                .is_some_and(|first| *first.ty.bare() == Type::Int)
        };
        starts_with_int(self.old) && starts_with_int(self.new) && self.continues(0)
    }

    /// The new attributes that continue an old one, each with the type that it had.
    fn carried_types(&self) -> Type {
        let carried = |field: &Field| Some(field.with_type(self.origin(&field.name)?.ty.clone()));
        Type::tuple(self.new.row.fields().iter().filter_map(carried).collect())
    }

    fn check_names(&self) -> Result<(), Fault> {
        let is_declared = |name: &str| self.new.row.position(name).is_some();
        let undeclared = |name: &str| {
            format!("the schema files declare no stored attribute `{}`", self.named(name))
        };
        for (at, (old, new)) in self.renames.iter().enumerate() {
            let why = if self.reader.field(old).is_none() {
                "the database has no such attribute".to_owned()
            } else if !is_declared(new) {
                undeclared(new)
            } else if self.renames[..at].iter().any(|(_, other)| other == new) {
                "another attribute is too".to_owned()
            } else {
                continue;
            };
            return Err(Fault::new(
                Code::Config,
                format!("`{}` can't be renamed to `{new}`: {why}", self.named(old)),
            ));
        }

        match self.values.iter().find(|(name, _)| !is_declared(name)) {
            Some((name, _)) => {
                Err(Fault::new(Code::Config, undeclared(name)).hint("`--set` takes its new name"))
            }
            None => Ok(()),
        }
    }
}

fn is_alike(a: &Type, b: &Type) -> bool {
    a.fits(b) && b.fits(a)
}

fn key_names(rules: &Rules<Plan>) -> String {
    let parts = rules.row.fields()[..rules.key_parts].iter();
    parts
        .map(|part| quote_name(&part.name))
        .collect::<Vec<_>>()
        .join(", ")
}

/// An attribute's type as it is declared, without its conditions.
fn type_text(rules: &Rules<Plan>, at: usize) -> String {
    let ty = &rules.row.fields()[at].ty;
    // A key has its own relation's name as its type, which says nothing here.
    let ty = if at < rules.key_parts { ty.base() } else { ty };
    match rules.columns.get(at).and_then(|column| column.precision) {
        Some(digits) if matches!(ty.present(), Type::Decimal(_)) => {
            ty.to_string().replace('_', &digits.to_string())
        }
        _ => ty.to_string(),
    }
}
