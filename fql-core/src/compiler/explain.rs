//! The plans of a program, for people to read.

use fql_syntax::ast::StatementKind;

use super::{Compiler, Program, Statement};
use crate::ir::Expr;
use crate::plan::{Explanation, Measurement, Planner, shortened};
use crate::source::{FileId, lookup};
use crate::types::GlobalId;

/// How many characters of a statement's text head its plan.
const HEADING_WIDTH: usize = 80;

impl Compiler {
    /// Each statement's first line, type and plan.
    pub fn explain(&self, program: &Program) -> String {
        let explained: Vec<String> = program
            .statements
            .iter()
            .filter(|statement| statement.param.is_none())
            .map(|statement| self.headed(statement, &self.explain_statement(statement)))
            .collect();
        explained.join("\n")
    }

    /// An explanation under its statement's place and first line.
    pub fn headed(&self, statement: &Statement, explanation: &Explanation) -> String {
        let Some(place) = self.locate(statement.site) else {
            return explanation.to_string();
        };

        let words: Vec<&str> = place.text[place.range.clone()].split_whitespace().collect();
        let heading = shortened(&words.join(" "), HEADING_WIDTH);
        let (line, _) = place.line_and_column();
        format!("{}:{line}: {heading}\n{explanation}", place.name)
    }

    pub fn explain_statement(&self, statement: &Statement) -> Explanation {
        self.explain_measured(statement, &|_| None)
    }

    /// The explanation with what each step did when it ran.
    pub fn explain_measured(
        &self,
        statement: &Statement,
        measured: &dyn Fn(&Expr) -> Option<Measurement>,
    ) -> Explanation {
        let file = statement.site.item.file;
        let planner = Planner::new(&self.db, self.file(file), None, 0);
        let names = |id| self.global_name(file, id);
        Explanation::new(&planner, statement.ty.as_ref(), &statement.steps, measured, &names)
    }

    /// How a statement of `file` calls a global.
    fn global_name(&self, file: FileId, id: GlobalId) -> String {
        let db = &self.db;
        let binding = lookup::visible_files(db, self.file(file))
            .iter()
            .find_map(|&file| lookup::item_with_hash(db, file, id.0));

        match binding.map(|item| &item.statement(db).kind) {
            Some(StatementKind::Let { name, .. }) => name.text.to_string(),
            Some(StatementKind::Param { name, .. }) => format!("${}", name.text),
            _ => "temporary".into(),
        }
    }
}
