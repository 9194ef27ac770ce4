//! Reading a relation's rows as they were, and writing them as they are now declared.

use fql_core::Compiler;
use fql_core::fault::{Code, Fault};
use fql_core::ir::{Op, Rules, Step};
use fql_core::plan::Plan;
use fql_core::syntax::quote_name;
use fql_core::types::{Entries, Field, Name, Path, Type};

use super::rounding::{losses, may_lose};
use crate::context::Memory;
use crate::database::Database;
use crate::error::{Error, ExecError};
use crate::generated::{compile, place, visible_type};
use crate::output::{Output, ROWS_AT_ONCE};
use crate::run::{Event, Program, RunOptions};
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

        let mut fields = rules.row.fields().to_vec();
        let visible = ty.row();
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
        format!(
            "{} |> `builtin.select`(\n{})",
            self.place,
            functions.iter().map(line).collect::<String>()
        )
    }

    pub fn count_present(&self, field: &Field) -> Result<usize, Error> {
        if !field.ty.is_optional() {
            return Ok(self.rows);
        }
        let test = self.function(&format!("`builtin.defined`({})", self.attribute(&field.name)));
        let query = prepare(&self.database, &format!("`builtin.count`({}, {test})", self.place))?;
        Ok(result(&query)?.value()?.as_int().unwrap_or_default() as usize)
    }

    /// How many of a function's values, or of the numbers in them, the type can't hold exactly.
    pub fn count_losses(&self, function: &str, ty: &Type) -> Result<usize, Error> {
        let name = Name::new_static("value");
        let query = prepare(&self.database, &self.select(&[(name.clone(), function.to_owned())]))?;
        let from = result_type(&query).row();
        let to = Type::tuple(vec![Field::new(name, ty.clone())]);
        if !may_lose(&from, &to) {
            return Ok(0);
        }

        let rows = result(&query)?;
        let mut count = 0;
        for start in (0..self.rows).step_by(ROWS_AT_ONCE) {
            for row in rows.rows(start..start + ROWS_AT_ONCE)? {
                count += losses(&row, &from, &to);
            }
        }
        Ok(count)
    }
}

/// The filling of a relation's new table.
pub(super) struct Refill {
    pub path: Path,
    /// Gives the new rows, in the old state.
    pub query: String,
    /// The old types of the attributes that go on. Where those were optional, absent stays absent.
    pub carried: Type,
}

/// A refill that is ready to run.
struct Assignment<'a> {
    refill: &'a Refill,
    query: Program,
    /// Assigns the rows, which converts and completes them as any write does.
    program: fql_core::Program,
    /// The relations that the defaults of its new attributes read.
    reads: Vec<Path>,
}

/// Fills the new tables, each after those that its defaults read.
pub(super) fn refill_all(
    refills: &[Refill],
    database: &Database,
    memory: &mut Memory,
    writes: &mut Writes,
) -> Result<(), Error> {
    let assignments = refills.iter().map(|refill| Assignment::new(refill, database, memory));
    let mut waiting: Vec<Assignment<'_>> = assignments.collect::<Result<_, _>>()?;

    while !waiting.is_empty() {
        let is_waiting = |path: &&Path| waiting.iter().any(|it| it.refill.path == **path);
        let blocker = |at: usize| waiting[at].reads.iter().find(is_waiting);
        match (0..waiting.len()).find(|at| blocker(*at).is_none()) {
            Some(ready) => waiting.remove(ready).run(memory, writes)?,
            None => return Err(half_built(&waiting[0].refill.path, blocker(0)).into()),
        }
    }
    Ok(())
}

fn half_built(path: &Path, read: Option<&Path>) -> Fault {
    let message = format!(
        "a default of `{path}` reads `{}`, whose new entries can't be there yet",
        read.unwrap_or(path)
    );
    let hint = format!(
        "give the values with `--set '{path}.ATTRIBUTE=EXPRESSION'`, which reads the database as it was"
    );
    Fault::new(Code::Cycle, message).hint(hint)
}

impl<'a> Assignment<'a> {
    fn new(
        refill: &'a Refill,
        database: &Database,
        memory: &Memory,
    ) -> Result<Assignment<'a>, Error> {
        let query = prepare(database, &refill.query)?;
        let given = result_type(&query);
        let ty = given.widened();
        if !given.fits(&ty) {
            let message = "a value has a relation whose key parts are not its first attributes";
            return Err(refill.misfit(Fault::new(Code::TypeMismatch, message).into()));
        }

        let ty = ty.with_row(keeping_absent(&ty.row(), &refill.carried));

        // The indexes are built last, so no default may use one.
        let mut catalog = memory.world.db.schema.catalog.clone();
        for entry in &mut catalog.entries {
            entry.may_be_stale = true;
        }

        let text = format!("param rows: {};\n{} := $rows;", ty.source(), place(&refill.path));
        let program = compile(&catalog, &text).map_err(|error| refill.misfit(error))?;

        let mut reads = Vec::new();
        for step in program.statements.iter().flat_map(|statement| statement.steps.iter()) {
            let Step::Write(write) = step else { continue };
            write.rows.fast.visit(&mut |expr| {
                if let Op::Stored(table) = &expr.op {
                    reads.push(table.path.clone());
                }
            });
        }

        Ok(Assignment { refill, query, program, reads })
    }

    fn run(&self, memory: &mut Memory, writes: &mut Writes) -> Result<(), Error> {
        let rows = result(&self.query)?;
        self.write(&rows, memory, writes)
            .map_err(|error| self.refill.misfit(error))
    }

    fn write(&self, rows: &Output, memory: &mut Memory, writes: &mut Writes) -> Result<(), Error> {
        for statement in &self.program.statements {
            // The one parameter is `$rows`.
            if statement.param.is_some() {
                memory
                    .globals
                    .insert(statement.site.item.global(), rows.held()?.clone());
                continue;
            }

            for step in statement.steps.iter() {
                let Step::Write(write) = step else {
                    return Err(ExecError::internal("an assignment does more than write").into());
                };
                let rows = memory.run(&write.rows)?;
                writes.write(memory, write.base, &write.path, write.mode, &rows)?;
            }
        }

        memory.globals.clear();
        Ok(())
    }
}

impl Refill {
    /// An error of the generated assignment, as one of the migration.
    fn misfit(&self, mut error: Error) -> Error {
        let path = &self.path;
        error.diagnostics.retain(|found| found.is_error());
        for found in &mut error.diagnostics {
            // Its place is in a program that the user has never seen.
            found.labels.clear();

            let is_named = |name: &&Name| found.message.contains(&format!("`{name}`"));
            let mut names = self.carried.fields().iter().map(|field| &field.name);
            let attribute = names
                .find(is_named)
                .map_or("ATTRIBUTE".into(), |name| quote_name(name));
            found.hint =
                Some(format!("convert the values with `--set '{path}.{attribute}=EXPRESSION'`"));
            found.message =
                format!("the stored entries don't fit the new `{path}`: {}", found.message);
        }
        error
    }
}

/// The type with each attribute that was optional in `old` marked, so that no default fills it in.
fn keeping_absent(ty: &Type, old: &Type) -> Type {
    fql_core::grow(|| match ty {
        Type::Optional(inner) => keeping_absent(inner, old).optional(),
        Type::List(_) | Type::Relation(_) => ty.with_row(keeping_absent(&ty.row(), &old.row())),
        Type::Tuple(tuple) => {
            let marked = |field: &Field| match old.position(&field.name) {
                Some(at) => {
                    let old = &old.fields()[at].ty;
                    let inner = keeping_absent(&field.ty, old);
                    Field { keeps_absent: old.is_optional(), ..field.with_type(inner) }
                }
                None => field.clone(),
            };
            ty.with_fields(tuple.fields.iter().map(marked).collect())
        }
        _ => ty.clone(),
    })
}

/// A query on the committed state, which is the old one until the end.
fn prepare(database: &Database, text: &str) -> Result<Program, Error> {
    let mut compiler = Compiler::default();
    let file = compiler.add_file("--set", text);
    database.compile(compiler, file)
}

fn result_type(query: &Program) -> Type {
    query.result_types().last().cloned().unwrap_or(Type::Unknown)
}

fn result(query: &Program) -> Result<Output, Error> {
    let mut result = None;
    query.run(&RunOptions::default(), &mut |event| {
        if let Event::Output(output) = event {
            result = Some(output.clone());
        }
        Ok(())
    })?;
    Ok(result.ok_or_else(|| ExecError::internal("a query has no result"))?)
}
