//! The editor's diagnostics: the compiler's, and warnings for names that nothing uses.

use foldhash::HashSet;
use fql_core::FileId;
use fql_core::diagnostic::{Diagnostic, Severity};
use fql_core::fault::{Code, Fault};
use fql_syntax::ast::{Ident, StatementKind};

use crate::Analysis;
use crate::statement::Placed;

impl Analysis<'_> {
    /// A file's errors and warnings, in order.
    pub fn editor_diagnostics(self, file: FileId) -> Vec<Diagnostic> {
        let mut found = self.compiler.diagnostics(file);
        let statements: Vec<Placed> = self.statements_of(file).collect();
        let mut read = HashSet::default();
        let mut damaged = Vec::new();
        for placed in &statements {
            let names = placed.names().free.iter();
            let bindings = names.filter_map(|name| self.semantics().binding(placed.item, name));
            read.extend(bindings.filter(|binding| *binding != placed.item));

            if placed.is_damaged() {
                damaged.push(placed.text());
            }
        }

        // What a syntax error has cost a statement may well have used the name.
        let may_be_lost =
            |name: &Ident| damaged.iter().any(|text| text.contains(name.text.as_str()));
        for placed in statements.into_iter().filter(|placed| !placed.is_damaged()) {
            let own = match &placed.ast().kind {
                StatementKind::Let { name, .. } if !read.contains(&placed.item) => Some(name),
                StatementKind::Param { name, .. } if !self.is_param_read(file, name) => Some(name),
                _ => None,
            };
            let unused = own
                .filter(|name| !may_be_lost(name))
                .into_iter()
                .chain(&placed.names().unread);
            found.extend(unused.filter(|name| !name.text.starts_with('_')).map(|name| {
                let fault = Fault::new(Code::Unused, format!("`{}` is never used", name.text))
                    .hint("remove it, or start its name with `_`");
                Diagnostic {
                    severity: Severity::Warning,
                    ..self.compiler.at(fault, placed.site(name.span))
                }
            }));
        }

        found.sort_by_key(|it| it.labels.first().map(|label| label.location.range.start));
        found
    }

    fn is_param_read(self, file: FileId, name: &Ident) -> bool {
        let reads = |file: FileId| {
            self.statements_of(file)
                .any(|it| it.names().params.contains(&name.text))
        };
        reads(file) || self.dependents(file).into_iter().any(reads)
    }
}
