//! The planned rules of stored entries. `file` is any file that has the database as its catalog,
//! and declares nothing itself.

use super::Compiler;
use crate::check::{self, Problem, relations_read};
use crate::diagnostic::{Diagnostic, Severity};
use crate::fault::{Code, Fault};
use crate::ir::{ColumnRule, Condition, IndexRules, Op, Rules};
use crate::plan::{Plan, Planner};
use crate::source::FileId;
use crate::types::Path;

impl Compiler {
    pub fn relation_rules(
        &self,
        file: FileId,
        path: &Path,
    ) -> Result<Rules<Plan>, Box<Diagnostic>> {
        let (rules, locals) = check::relation_rules(&self.db, self.file(file), path)
            .map_err(|problems| self.broken(path, &problems))?;
        let planner = Planner::new(&self.db, self.file(file), None, locals);

        // An index hides what its keys are made from.
        let scans = Planner::new(&self.db, self.file(file), None, locals).without_indexes();
        let column = |column: &ColumnRule| ColumnRule {
            default: column.default.as_ref().map(|default| planner.plan(default)),
            precision: column.precision,
            generated: column.generated,
        };

        let condition = |condition: Condition| {
            let scanning = condition
                .target
                .is_none()
                .then(|| scans.plan(&condition.among_rows).fast);
            Condition {
                reads: scanning.as_ref().map_or(Vec::new(), relations_read),
                reads_clock: scanning.is_some_and(|it| it.contains(&mut |it| it.op == Op::Now)),
                among_rows: planner.plan(&condition.among_rows),
                among_all: planner.plan(&condition.among_all),
                breaking: planner.plan(&condition.breaking),
                referrer: condition.referrer.map(|referrer| planner.plan(&referrer)),
                failure: planner.plan(&condition.failure),
                target: condition.target,
                attribute: condition.attribute,
            }
        };

        let columns = rules.columns.iter().map(column).collect();
        let conditions = rules.conditions.into_iter().map(condition).collect();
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
        let column = |column: &ColumnRule| ColumnRule {
            default: None,
            precision: column.precision,
            generated: column.generated,
        };
        let columns = rules.columns.iter().map(column).collect();
        Ok(Rules { row: rules.row, key_parts: rules.key_parts, columns, conditions: Vec::new() })
    }

    pub fn index_rules(
        &self,
        file: FileId,
        path: &Path,
    ) -> Result<IndexRules<Plan>, Box<Diagnostic>> {
        let (rules, locals) = check::index_rules(&self.db, self.file(file), path)
            .map_err(|problems| self.broken(path, &problems))?;
        let planner = Planner::new(&self.db, self.file(file), None, locals).without_indexes();
        let of_rows = planner.plan(&rules.of_rows);
        let of_all = planner.plan(&rules.of_all);
        let reads = relations_read(&of_rows.fast);
        Ok(IndexRules {
            relation: rules.relation,
            unique: rules.unique,
            key_parts: rules.key_parts,
            key_texts: rules.key_texts,
            of_rows,
            of_all,
            reads,
        })
    }

    /// Why a stored entry doesn't check against the database as it is, if it doesn't.
    pub fn stored_error(&self, file: FileId, path: &Path) -> Option<Box<Diagnostic>> {
        let problems = check::stored_problems(&self.db, self.file(file), path)?;
        Some(self.broken(path, &problems))
    }

    fn broken(&self, path: &Path, problems: &[Problem]) -> Box<Diagnostic> {
        let cause = problems.iter().find(|problem| problem.severity == Severity::Error);
        let unreadable = || {
            let message = format!("the stored declaration of `{path}` can't be read");
            Fault::new(Code::Storage, message)
                .hint("give it a new one with `fql migrate`")
                .into()
        };
        Box::new(cause.map_or_else(unreadable, |problem| self.problem(problem)))
    }
}
