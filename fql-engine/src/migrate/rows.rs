//! Reading a relation's rows as they were, and writing them as they are now declared.

use fql_core::Compiler;
use fql_core::fault::{Code, Fault};
use fql_core::ir::{Rules, Step};
use fql_core::plan::Plan;
use fql_core::syntax::quote_name;
use fql_core::types::{Entries, Field, Name, Path, Type};

use super::defaults::without_defaults;
use crate::context::Memory;
use crate::database::Database;
use crate::error::{Error, Trouble};
use crate::import::target::{compile, place, visible_type};
use crate::output::Output;
use crate::run::{Event, RunOptions};
use crate::storage::Version;
use crate::write::Writes;

/// Writes queries on a relation as it is stored.
pub(super) struct Reader {
    pub rows: usize,
    database: Database,
    place: String,
    /// The stored attributes, then the computed ones.
    fields: Vec<Field>,
    /// Whether its values are no tuples, so that a function gets each field as a parameter.
    has_bare_values: bool,
}

impl Reader {
    pub fn new(
        database: &Database,
        version: &Version,
        path: &Path,
        rules: &Rules<Plan>,
    ) -> Result<Reader, Error> {
        let ty = visible_type(&version.schema.catalog, path)?;
        let has_bare_values = ty.as_relation().is_some_and(|it| it.entries == Entries::Values);
        let (mut fields, visible) = (rules.row.fields().to_vec(), ty.row());
        let is_computed =
            |field: &&Field| !has_bare_values && rules.row.position(&field.name).is_none();
        fields.extend(visible.fields().iter().filter(is_computed).cloned());
        let rows = version.table(path)?.stats().rows as usize;
        Ok(Reader { rows, database: database.clone(), place: place(path), fields, has_bare_values })
    }

    pub fn field(&self, name: &str) -> Option<&Field> {
        self.fields.iter().find(|field| field.name == name)
    }

    /// How the body of a [`Self::function`] reads an attribute.
    pub fn attribute(&self, name: &str) -> String {
        match self.fields.iter().position(|field| field.name == name) {
            Some(position) if self.has_bare_values => format!("part{position}"),
            _ => format!("entry.{}", quote_name(name)),
        }
    }

    pub fn function(&self, body: &str) -> String {
        if !self.has_bare_values {
            return format!("entry => {body}");
        }
        let parts: Vec<String> =
            self.fields.iter().map(|field| self.attribute(&field.name)).collect();
        format!("({}) => {body}", parts.join(", "))
    }

    /// Each function has a line of its own, which is what an error in it shows.
    pub fn select(&self, functions: &[(Name, String)]) -> String {
        let line =
            |(name, function): &(Name, String)| format!("{}: {function},\n", quote_name(name));
        format!("{} |> select(\n{})", self.place, functions.iter().map(line).collect::<String>())
    }

    pub fn count_present(&self, field: &Field) -> Result<usize, Error> {
        match field.ty.is_optional() {
            true => self.count(&format!("defined({})", self.attribute(&field.name))),
            false => Ok(self.rows),
        }
    }

    /// How many numbers of this scale don't come back from a float as they were.
    pub fn count_rounded(&self, field: &Field, scale: u8) -> Result<usize, Error> {
        let value = self.attribute(&field.name);
        let value = if field.ty.is_optional() { format!("({value} ?? 0)") } else { value };
        match self.count(&format!("decimal(float({value}), {scale}) != {value}")) {
            // Only the largest decimals round to a number that is too large.
            Err(error) if error.code() == Code::Overflow => Ok(1),
            counted => counted,
        }
    }

    fn count(&self, condition: &str) -> Result<usize, Error> {
        let text = format!("count({}, {})", self.place, self.function(condition));
        Ok(query(&self.database, &text)?.value()?.as_int().unwrap_or_default() as usize)
    }
}

/// The filling of a relation's new table.
pub(super) struct Refill {
    pub path: Path,
    /// Gives the new rows, in the old state.
    pub query: String,
    /// The attributes in which absent must stay absent, whatever their defaults.
    pub keeps_absent: Vec<Name>,
}

impl Refill {
    pub fn run(
        &self,
        database: &Database,
        memory: &mut Memory,
        writes: &mut Writes,
    ) -> Result<(), Error> {
        let rows = query(database, &self.query)?;
        self.write(rows, memory, writes).map_err(|mut error| {
            let path = &self.path;
            for found in &mut error.diagnostics {
                // Its place is in a program that the user has never seen.
                found.labels.clear();
                found.message =
                    format!("the stored entries don't fit the new `{path}`: {}", found.message);
                found.hint =
                    Some(format!("convert the values with `--set '{path}.ATTRIBUTE=EXPRESSION'`"));
            }
            error
        })
    }

    /// Assigns the rows, which converts and completes them as any write does.
    fn write(&self, rows: Output, memory: &mut Memory, writes: &mut Writes) -> Result<(), Error> {
        let ty: Type = rows.ty().widened();
        if !rows.ty().fits(&ty) {
            let message = "a value has a relation whose key parts are not its first attributes";
            return Err(Fault::new(Code::TypeMismatch, message).into());
        }
        let mut catalog = memory.world.db.schema.catalog.clone();
        for entry in catalog.entries.iter_mut().filter(|entry| entry.path == self.path) {
            entry.source = without_defaults(&entry.source, &self.keeps_absent);
        }
        let text = format!("param rows: {};\n{} := $rows;", ty.source(), place(&self.path));
        for statement in compile(&catalog, &text)?.statements {
            if statement.param.is_some() {
                memory.globals.insert(statement.site.item.global(), rows.held()?.clone());
                continue;
            }
            for step in statement.steps.iter() {
                let Step::Write(write) = step else {
                    return Err(Trouble::internal("an assignment does more than write").into());
                };
                let rows = memory.run(&write.rows)?;
                writes.write(memory, write.base, &write.path, write.mode, &rows)?;
            }
        }
        memory.globals.clear();
        Ok(())
    }
}

/// The value of an expression in the committed state, which is the old one until the end.
fn query(database: &Database, text: &str) -> Result<Output, Error> {
    let (mut compiler, mut result) = (Compiler::default(), None);
    let file = compiler.add_file("--set", text);
    database.compile(compiler, file)?.run(&RunOptions::default(), &mut |event| {
        if let Event::Output(output) = event {
            result = Some(output.clone());
        }
        Ok(())
    })?;
    Ok(result.ok_or_else(|| Trouble::internal("a query has no result"))?)
}
