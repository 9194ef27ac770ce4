//! The planned rules of stored entries. `file` is any file that has the database as its catalog,
//! and declares nothing itself.

use super::Compiler;
use crate::check::{self, Lowered, Problem, relations_read};
use crate::diagnostic::{Diagnostic, Severity};
use crate::fault::{Code, Fault};
use crate::ir::{ColumnRule, Condition, IndexRules, Op, Rules};
use crate::plan::{Plan, Planner};
use crate::source::FileId;
use crate::types::Path;

impl Compiler {
    /// The defaults and constraints of a relation.
    pub fn relation_rules(
        &self,
        file: FileId,
        path: &Path,
    ) -> Result<Rules<Plan>, Box<Diagnostic>> {
        let file = self.file(file);
        let Lowered { ir: rules, locals } = check::relation_rules(&self.db, file, path)
            .map_err(|problems| self.broken(path, &problems))?;
        let planner = Planner::new(&self.db, file, None, locals);
        let scanning = Planner::new(&self.db, file, None, locals).without_indexes();

        let columns = rules
            .columns
            .iter()
            .map(|column| with_default(column, column.default.as_ref().map(|it| planner.plan(it))))
            .collect();
        let conditions = rules
            .conditions
            .into_iter()
            .map(|condition| plan_condition(condition, &planner, &scanning))
            .collect();
        Ok(Rules { row: rules.row, key_parts: rules.key_parts, columns, conditions })
    }

    /// What can be known of a relation or copy from its stored type alone.
    pub fn relation_columns(
        &self,
        file: FileId,
        path: &Path,
    ) -> Result<Rules<Plan>, Box<Diagnostic>> {
        let rules = check::relation_columns(&self.db, self.file(file), path)
            .ok_or_else(|| self.broken(path, &[]))?;

        let columns = rules
            .columns
            .iter()
            .map(|column| with_default(column, None))
            .collect();
        Ok(Rules { row: rules.row, key_parts: rules.key_parts, columns, conditions: Vec::new() })
    }

    /// How the rows of an index are made from those of its relation.
    pub fn index_rules(
        &self,
        file: FileId,
        path: &Path,
    ) -> Result<IndexRules<Plan>, Box<Diagnostic>> {
        let file = self.file(file);
        let Lowered { ir: rules, locals } = check::index_rules(&self.db, file, path)
            .map_err(|problems| self.broken(path, &problems))?;

        let planner = Planner::new(&self.db, file, None, locals).without_indexes();
        let of_rows = planner.plan(&rules.of_rows);
        let of_all = planner.plan(&rules.of_all);
        Ok(IndexRules {
            relation: rules.relation,
            unique: rules.unique,
            key_parts: rules.key_parts,
            key_texts: rules.key_texts,
            reads: relations_read(&of_rows.fast),
            of_rows,
            of_all,
        })
    }

    /// Why a stored entry doesn't check against the database as it is, if it doesn't.
    pub fn stored_error(&self, file: FileId, path: &Path) -> Option<Box<Diagnostic>> {
        let problems = check::stored_problems(&self.db, self.file(file), path)?;
        Some(self.broken(path, &problems))
    }

    fn broken(&self, path: &Path, problems: &[Problem]) -> Box<Diagnostic> {
        if let Some(cause) = problems.iter().find(|problem| problem.severity == Severity::Error) {
            return Box::new(self.problem(cause));
        }

        let message = format!("the stored declaration of `{path}` can't be read");
        let fault = Fault::new(Code::Storage, message).hint("give it a new one with `fql migrate`");
        Box::new(fault.into())
    }
}

fn with_default(column: &ColumnRule, default: Option<Plan>) -> ColumnRule<Plan> {
    ColumnRule { default, precision: column.precision, generated: column.generated }
}

/// `scanning` is a planner that uses no index.
fn plan_condition(
    condition: Condition,
    planner: &Planner<'_>,
    scanning: &Planner<'_>,
) -> Condition<Plan> {
    // What can break a `where` condition is what its plan reads, once unused computed attributes
    // are pruned. An index would hide the relations that its keys are made from.
    let mut reads = Vec::new();
    let mut reads_clock = false;
    if condition.target.is_none() {
        let plan = scanning.plan(&condition.among_rows).fast;
        reads = relations_read(&plan);
        reads_clock = plan.contains(&mut |part| part.op == Op::Now);
    }

    Condition {
        among_rows: planner.plan(&condition.among_rows),
        among_all: planner.plan(&condition.among_all),
        breaking: planner.plan(&condition.breaking),
        referrer: condition.referrer.map(|referrer| planner.plan(&referrer)),
        failure: planner.plan(&condition.failure),
        target: condition.target,
        attribute: condition.attribute,
        reads,
        reads_clock,
    }
}
