//! The steps that take one stored relation to its new declaration.

use fql_core::catalog::Entry;
use fql_core::fault::{Code, Fault};
use fql_core::ir::{Layout, Rules};
use fql_core::plan::Plan;
use fql_core::syntax::quote_name;
use fql_core::types::{Field, Name, Path, Type};
use fql_store::TableId;

use super::matching::{Given, Matching};
use super::rounding::may_lose;
use super::rows::{Reader, Refill};
use super::{Migration, left_behind};
use crate::error::Error;
use crate::storage::Schema;
use crate::storage::codec::table_schema;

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
        let (renames, values) = matching.claim(&source.path, &path);
        let old = self.before.schema.columns(&source.path)?;

        // One that stays has been checked with the others that aren't declared.
        if layout.is_none() && renames.is_empty() && values.is_empty() {
            return Ok(());
        }

        let new = target.rules(&path)?;
        let is_stored_alike = layout.is_none_or(|layout| table_schema(layout) == *table.schema());
        let is_same = source.path == path && source.declares_the_same(entry);
        if is_same
            && is_stored_alike
            && is_alike(&old.row, &new.row)
            && renames.is_empty()
            && values.is_empty()
        {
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
        let has_changed = |used: &Path| {
            target.entry(used).is_some_and(|new| {
                self.before
                    .schema
                    .entry(used)
                    .is_none_or(|old| !old.declares_the_same(new))
            })
        };

        if is_same
            && is_alike(&old.row, &new.row)
            && !entry.uses.iter().any(has_changed)
            && !change.values.is_empty()
        {
            // The same command may be run again, and must not compute the values once more.
            let message =
                format!("`--set` has nothing to do, since `{path}` is already as it is declared");
            return Err(Fault::new(Code::Config, message)
                .hint("`update` changes values")
                .into());
        }

        let keeps_key =
            old.key_parts == new.key_parts && (0..new.key_parts).all(|at| change.stays(at));
        if !keeps_key {
            self.step(format!("give `{path}` the key ({})", key_names(&new)));
            self.rekeyed.push(path.clone());
        }

        self.step(format!("check `{path}` against its new declaration"));
        self.changed.push(path.clone());
        let old_rules = self.before.schema.rules(&source.path);
        let on_clock = new.conditions.iter().filter(|condition| condition.reads_clock);
        let sets_time = on_clock.filter_map(|it| change.value(it.attribute.as_ref()?)).count() > 0;
        if !sets_time && old_rules.is_ok_and(|old| old.conditions.iter().any(|it| it.reads_clock)) {
            self.timely.push(path.clone());
        }

        if is_stored_alike
            && (0..new.row.fields().len()).all(|at| change.stays(at) && change.fits(at))
        {
            entry.table = source.table;
            return Ok(());
        }

        let id = self.create_table(layout);
        let is_int = |rules: &Rules<Plan>| {
            rules
                .row
                .fields()
                .first()
                .is_some_and(|it| *it.ty.bare() == Type::Int)
        };
        if let Some(key) = table
            .highest_key()
            .filter(|_| is_int(&old) && is_int(&new) && change.continues(0))
        {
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

    fn note_reused_names(&mut self, source: &Entry, change: &Change<'_>, target: &Schema) {
        if source.path != change.entry.path && target.entry(&source.path).is_some() {
            self.reused.push((source.path.clone(), None));
        }
        for (old, new) in &change.renames {
            if old != new && change.new.row.position(old).is_some() {
                self.reused.push((source.path.clone(), Some(Name::new(old))));
            }
        }
    }

    /// Plans the attributes, and gives the function of the stored entry for each that has one.
    fn attributes(&mut self, change: &Change<'_>) -> Result<Vec<(Name, String)>, Error> {
        let mut selected = Vec::new();
        for (at, field) in change.new.row.fields().iter().enumerate() {
            let name = change.named(&field.name);
            let ty = type_text(change.new, at);
            let origin = change.origin(&field.name);
            if let Some(origin) = origin.filter(|origin| origin.name != field.name) {
                self.step(format!(
                    "rename `{}` to `{}`",
                    change.named(&origin.name),
                    quote_name(&field.name)
                ));
            }

            let function = match (change.value(&field.name), origin) {
                (Some(value), _) => {
                    let verb = if origin.is_some() { "replace" } else { "add" };
                    let function = format!("({value})");
                    let rounded = change.reader.count_losses(&function, &field.ty)?;
                    let action = format!("{verb} `{name}: {ty}`, set to {value}");
                    self.lose(action, rounded, "exact value");
                    function
                }
                (None, Some(origin)) => self.carry(change, origin, at)?,
                (None, None) => {
                    let has_default = change.has_default(at);
                    self.step(format!(
                        "add `{name}: {ty}`{}",
                        if has_default { ", set to its default" } else { "" }
                    ));
                    if !has_default && !field.ty.is_optional() && change.reader.rows > 0 {
                        let message = format!(
                            "`{name}` is new and required, and the stored entries have no value for it"
                        );
                        let hint = format!(
                            "give one with `--set '{name}=EXPRESSION'`, or declare a default\n\
                             if it had another name, give `--rename {}.OLD={}`",
                            change.entry.path, field.name
                        );
                        self.obstacles
                            .push(Fault::new(Code::SchemaChanged, message).hint(hint).into());
                    }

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
                self.lose(format!("drop `{}`", change.named(&field.name)), count, "value");
            }
        }

        Ok(selected)
    }

    /// Plans an attribute that keeps its values.
    fn carry(&mut self, change: &Change<'_>, origin: &Field, at: usize) -> Result<String, Error> {
        let reader = &change.reader;
        let field = &change.new.row.fields()[at];
        let name = change.named(&field.name);
        let value = reader.attribute(&origin.name);
        let stored_as = change
            .old
            .row
            .position(&origin.name)
            .map(|old| type_text(change.old, old));
        let from = stored_as.unwrap_or("a computed attribute".into());
        let to = type_text(change.new, at);
        let rounded = match may_lose(&origin.ty, &field.ty) {
            true => reader.count_losses(&reader.function(&value), &field.ty)?,
            false => 0,
        };
        if from != to || rounded > 0 {
            self.lose(format!("change `{name}` from {from} to {to}"), rounded, "exact value");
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
            self.obstacles
                .push(Fault::new(Code::Constraint, message).hint(hint).into());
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
