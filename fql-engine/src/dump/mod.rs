//! A database as FQL text: its declarations, or a program that restores all of it.

mod outline;
mod sources;

use fql_core::catalog::{Catalog, Entry, EntryKind};
use fql_core::fault::{Code, Fault};
use fql_core::syntax::quote_name;
use fql_core::types::{Name, Path, Type};
use fql_core::value::{Value, to_literal};

use self::outline::{Outline, comment};
use self::sources::{Declaration, Source};
use crate::database::Database;
use crate::error::Error;
use crate::import::target::{compile, place, visible_type};
use crate::storage::{Relation, Version, missing, table_of};

type Emit<'a> = &'a mut dyn FnMut(&str) -> Result<(), Error>;

const HEAD: &str = "# An FQL database. To restore it: fql run --db NEW_FOLDER THIS_FILE\n\n";

impl Database {
    /// The declarations, as a program that changes nothing in this database. What only a statement
    /// can make, a stored copy or an assigned view, is described in a comment.
    pub fn schema(&self) -> Result<String, Error> {
        let version = self.latest()?;
        let Outline { mut declarations, assigned } = Outline::new(&version.schema.catalog)?;
        for source in &assigned {
            let (path, body) = (place(&source.entry.path), source.body());
            let kept: String = source.captures.iter().map(|it| format!("{};\n", it.text)).collect();
            declarations += if declarations.is_empty() { "" } else { "\n" };
            declarations += &comment(&match source.entry.kind {
                EntryKind::Copy => format!("{path} is a stored copy: {body}"),
                _ => format!("{kept}{path} := {body};"),
            });
        }
        Ok(declarations)
    }

    /// Gives, in pieces, a program that makes an equal database of an empty one.
    pub fn dump(&self, emit: Emit<'_>) -> Result<(), Error> {
        let version = self.latest()?;
        let outline = Outline::new(&version.schema.catalog)?;
        // A backup that fails only when it is needed is worse than none.
        let mut sketch = String::new();
        let mut keep = |text: &str| {
            sketch.push_str(text);
            Ok(())
        };
        Dump { version: &version, most_rows: 1, emit: &mut keep }.write(&outline)?;
        if let Err(mut error) = compile(&Catalog::default(), &sketch) {
            error.diagnostics.insert(0, unwritable("which would have the errors below").into());
            return Err(error);
        }
        Dump { version: &version, most_rows: usize::MAX, emit }.write(&outline)
    }
}

struct Dump<'a> {
    version: &'a Version,
    most_rows: usize,
    emit: Emit<'a>,
}

/// For a relation or a copy, the entry whose table has its rows, or `None` for no rows.
type State<'a> = &'a dyn Fn(&'a Entry) -> Option<&'a Entry>;

impl<'a> Dump<'a> {
    fn catalog(&self) -> &'a Catalog {
        &self.version.schema.catalog
    }

    /// Fails if one of the database's own names hides a built-in that the dump calls.
    fn require(&self, builtin: &str) -> Result<(), Fault> {
        let entries = self.catalog().entries.iter();
        let mut names = entries.flat_map(|entry| entry.helpers.iter().chain([&entry.path]));
        match names.any(|path| *path.0 == [builtin]) {
            true => Err(unwritable(&format!("since its `{builtin}` hides the built-in"))),
            false => Ok(()),
        }
    }

    fn write(&mut self, outline: &Outline<'_>) -> Result<(), Error> {
        (self.emit)(&format!("{HEAD}{}\nbegin;\n", outline.declarations))?;
        for source in &outline.assigned {
            match source.entry.kind {
                EntryKind::Copy => self.copy(source)?,
                _ => self.view(source)?,
            }
        }
        self.state(&Some)?;
        for entry in self.catalog().entries.iter().filter(|entry| has_rows(entry)) {
            self.highest_key(entry)?;
        }
        (self.emit)("\ncommit;\n")
    }

    /// Makes a copy of the right type. A collection gets its rows with the relations.
    fn copy(&mut self, source: &Source<'_>) -> Result<(), Error> {
        let (entry, path) = (source.entry, place(&source.entry.path));
        self.require("copy")?;
        let name = quote_name(&path);
        (self.emit)(&format!("\nlet {name}: {} = ", source.body()))?;
        self.contents(entry, None)?;
        (self.emit)(&format!(";\n{path} := copy({name});\n"))
    }

    /// A `let` that reads an earlier state is bound while the database is in that state.
    fn view(&mut self, source: &Source<'_>) -> Result<(), Error> {
        let (catalog, mut current) = (self.catalog(), None);
        let mut helpers = source.helpers.iter().filter(|_| source.is_closed).peekable();
        for capture in &source.captures {
            while let Some(helper) = helpers.next_if(|it| it.position < capture.position) {
                self.helper(helper)?;
            }
            if let Some(number) = capture.state.filter(|_| capture.state != current) {
                let kept = catalog.frozen.get(&number).map_or(&[][..], Vec::as_slice);
                let needed = used_by(kept, catalog);
                self.state(&|entry| {
                    let earlier =
                        kept.iter().find(|it| it.path == entry.path && it.declares_the_same(entry));
                    earlier.or(needed.contains(&&entry.path).then_some(entry))
                })?;
                current = capture.state;
            }
            (self.emit)(&format!("\n{};", capture.text))?;
        }
        helpers.try_for_each(|helper| self.helper(helper))?;
        let doc = source.own.doc.as_deref().map(comment).unwrap_or_default();
        (self.emit)(&format!("\n{doc}{} := {};\n", place(&source.entry.path), source.body()))
    }

    fn helper(&mut self, helper: &Declaration) -> Result<(), Error> {
        let (outer, text) = (helper.path.parent().unwrap_or_default(), format!("{};", helper.text));
        let inside = |text, name: &Name| format!("database {} {{ {text} }};", quote_name(name));
        (self.emit)(&format!("\n{}", outer.0.iter().rev().fold(text, inside)))
    }

    /// One statement writes all rows, so that they may refer to each other in any way.
    fn state<'s>(&mut self, state: State<'s>) -> Result<(), Error>
    where
        'a: 's,
    {
        let entries = || self.catalog().entries.iter().filter(|entry| has_rows(entry));
        let entries: Vec<&Entry> = entries().collect();
        if entries.is_empty() {
            return Ok(());
        }
        (self.emit)("\ndb := ")?;
        self.database(&Path::default(), state)?;
        (self.emit)(";\n")?;
        entries
            .into_iter()
            .try_for_each(|entry| state(entry).map_or(Ok(()), |rows| self.absences(rows)))
    }

    fn database<'s>(&mut self, path: &Path, state: State<'s>) -> Result<(), Error>
    where
        'a: 's,
    {
        let (all, indent) = (&self.catalog().entries, "  ".repeat(path.0.len()));
        let has_any =
            |outer: &Entry| all.iter().any(|it| it.path.is_within(&outer.path) && has_rows(it));
        (self.emit)("{\n")?;
        for entry in all.iter().filter(|it| it.path.parent().as_ref() == Some(path) && has_any(it))
        {
            (self.emit)(&format!("{indent}  {}: ", quote_name(&entry.path.name())))?;
            match entry.kind {
                EntryKind::Database => fql_core::grow(|| self.database(&entry.path, state))?,
                _ => self.contents(entry, state(entry))?,
            }
            (self.emit)(",\n")?;
        }
        (self.emit)(&format!("{indent}}}"))
    }

    fn relation(&self, entry: &Entry) -> Result<Relation, Error> {
        let table =
            self.version.snapshot.table(table_of(entry).ok_or_else(|| missing(&entry.path))?)?;
        Ok(Relation { table, row: self.version.schema.rules(&entry.path)?.row.clone() })
    }

    /// An entry's value as a literal, from the table of `rows`. Without that, a collection is empty.
    fn contents(&mut self, entry: &Entry, rows: Option<&Entry>) -> Result<(), Error> {
        let relation = self.relation(rows.unwrap_or(entry))?;
        let ty = match entry.kind {
            EntryKind::Copy => visible_type(self.catalog(), &entry.path)?,
            _ => Type::relation(relation.row.clone(), 0, fql_core::types::Entries::Rows),
        };
        for (needed, builtin) in [(Type::Duration, "seconds"), (Type::Decimal(0), "decimal")] {
            if relation.row.contains(&|ty| *ty.bare() == needed) {
                self.require(builtin)?;
            }
        }
        // A list is stored with its positions, and anything that is no collection as one row.
        let literal = |row: &Value| match &ty {
            Type::Relation(_) => to_literal(row, &relation.row),
            Type::List(list) if matches!(list.item, Type::Tuple(_)) => {
                to_literal(&Value::tuple(row.fields()[1..].iter().cloned()), &list.item)
            }
            Type::List(list) => to_literal(&row.fields()[1], &list.item),
            _ => to_literal(&row.fields()[0], &ty),
        };
        if !ty.is_collection() {
            return relation.rows(&[]).try_for_each(|row| (self.emit)(&literal(&row?)));
        }
        if rows.is_none() || relation.table.stats().rows == 0 {
            return (self.emit)("[]");
        }
        let indent = "  ".repeat(entry.path.0.len());
        (self.emit)("[\n")?;
        for row in relation.rows(&[]).take(self.most_rows) {
            (self.emit)(&format!("{indent}  {},\n", literal(&row?)))?;
        }
        (self.emit)(&format!("{indent}]"))
    }

    /// Writing absent to an attribute that has a default stores the default, which is then removed.
    fn absences(&mut self, entry: &Entry) -> Result<(), Error> {
        let (rules, relation) = (self.version.schema.rules(&entry.path)?, self.relation(entry)?);
        let fields = rules.row.fields();
        let defaulted = rules.columns.iter().zip(fields).enumerate();
        for (at, (_, field)) in
            defaulted.filter(|(_, (rule, field))| rule.default.is_some() && field.ty.is_optional())
        {
            for row in relation.rows(&[]).take(self.most_rows) {
                let row = row?;
                if row.fields()[at].is_absent() {
                    self.require("delete")?;
                    let parts = row.fields()[..rules.key_parts].iter().zip(fields);
                    let key: Vec<String> =
                        parts.map(|(value, part)| to_literal(value, &part.ty)).collect();
                    (self.emit)(&format!(
                        "delete({}({}).{});\n",
                        place(&entry.path),
                        key.join(", "),
                        quote_name(&field.name)
                    ))?;
                }
            }
        }
        Ok(())
    }

    /// A key that was deleted must not be generated again.
    fn highest_key(&mut self, entry: &Entry) -> Result<(), Error> {
        let (rules, table) = (self.version.schema.rules(&entry.path)?, self.relation(entry)?.table);
        let generates = rules.columns.first().is_some_and(|key| key.generated);
        match table.highest_key().filter(|&key| generates && key > 0) {
            Some(key) if !table.contains(&[fql_store::Datum::Int(key)])? => {
                self.require("reserve_keys")?;
                (self.emit)(&format!("reserve_keys({}, {key});\n", place(&entry.path)))
            }
            _ => Ok(()),
        }
    }
}

fn unwritable(why: &str) -> Fault {
    Fault::new(Code::Conflict, format!("this database can't be written as one program, {why}"))
        .hint("`fql schema` and `fql run -e db --output FOLDER` save its declarations and data")
}

fn has_rows(entry: &Entry) -> bool {
    matches!(entry.kind, EntryKind::Relation | EntryKind::Copy)
}

/// The entries that these use, directly or not.
fn used_by<'a>(entries: &'a [Entry], catalog: &'a Catalog) -> Vec<&'a Path> {
    let (mut found, mut open) = (Vec::new(), entries.iter().collect::<Vec<_>>());
    while let Some(entry) = open.pop() {
        for used in &entry.uses {
            if !found.contains(&used) {
                found.push(used);
                open.extend(catalog.entry(used));
            }
        }
    }
    found
}
