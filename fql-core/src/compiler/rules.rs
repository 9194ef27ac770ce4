//! The planned rules of stored entries. `file` is any file that has the database as its catalog,
//! and declares nothing itself.

use super::Compiler;
use crate::check::{self, Problem, relations_read};
use crate::diagnostic::Diagnostic;
use crate::fault::{Code, Fault};
use crate::ir::{ColumnRule, Condition, IndexRules, Rules};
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
        let column = |column: &ColumnRule| ColumnRule {
            default: column.default.as_ref().map(|default| planner.plan(default)),
            precision: column.precision,
            generated: column.generated,
        };
        let condition = |condition: Condition| {
            let among_rows = planner.plan(&condition.among_rows);
            Condition {
                reads: relations_read(&among_rows.fast)
                    .into_iter()
                    .filter(|_| condition.target.is_none())
                    .collect(),
                among_rows,
                among_all: planner.plan(&condition.among_all),
                referrer: condition.referrer.map(|referrer| planner.plan(&referrer)),
                failure: planner.plan(&condition.failure),
                target: condition.target,
                attribute: condition.attribute,
            }
        };
        let (columns, conditions) = (
            rules.columns.iter().map(column).collect(),
            rules.conditions.into_iter().map(condition).collect(),
        );
        Ok(Rules { row: rules.row, key_parts: rules.key_parts, columns, conditions })
    }

    pub fn index_rules(
        &self,
        file: FileId,
        path: &Path,
    ) -> Result<IndexRules<Plan>, Box<Diagnostic>> {
        let (rules, locals) = check::index_rules(&self.db, self.file(file), path)
            .map_err(|problems| self.broken(path, &problems))?;
        let planner = Planner::new(&self.db, self.file(file), None, locals).without_indexes();
        let (of_rows, of_all) = (planner.plan(&rules.of_rows), planner.plan(&rules.of_all));
        let reads = relations_read(&of_rows.fast);
        Ok(IndexRules {
            relation: rules.relation,
            unique: rules.unique,
            key_parts: rules.key_parts,
            of_rows,
            of_all,
            reads,
        })
    }

    /// Why a stored entry doesn't check against the database as it is, if it doesn't.
    pub fn stored_error(&self, file: FileId, path: &Path) -> Option<Box<Diagnostic>> {
        let problems = check::stored_problems(&self.db, self.file(file), path);
        (!problems.is_empty()).then(|| self.broken(path, &problems))
    }

    fn broken(&self, path: &Path, problems: &[Problem]) -> Box<Diagnostic> {
        let unreadable = || {
            Fault::new(Code::Storage, format!("the stored declaration of `{path}` can't be read"))
                .into()
        };
        Box::new(problems.first().map_or_else(unreadable, |problem| self.problem(problem)))
    }
}
