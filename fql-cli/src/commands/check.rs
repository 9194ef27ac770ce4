//! `fql check`.

use std::collections::HashSet;

use fql_core::diagnostic::Diagnostic;
use fql_core::fault::Code;

use crate::args::CheckArgs;
use crate::console::{self, counted};
use crate::failure::{Failure, Outcome};
use crate::session::{Session, expand_folders};

pub fn check(args: &CheckArgs) -> Outcome {
    let mut session = Session::new(&args.database);
    let (mut report, mut checked) = (Report::default(), HashSet::new());
    for path in expand_folders(&args.paths)? {
        let file = match session.load(&path) {
            Ok(file) if checked.insert(file) => file,
            Ok(_) => continue,
            Err(unreadable) => {
                report.add(&unreadable);
                continue;
            }
        };
        session.restore_description(file)?;
        let mistakes = session.workspace.project_diagnostics(file);
        mistakes.iter().for_each(|mistake| report.add(mistake));
        for mut diagnostic in session.workspace.compiler().program_diagnostics(file) {
            // Without its schema or its database, a file's names would all be reported.
            if mistakes.is_empty() || diagnostic.code != Code::UnknownName {
                session.blame_missing_database(file, &mut diagnostic);
                report.add(&diagnostic);
            }
        }
    }
    console::say(format_args!("checked {}: {}", counted(checked.len(), "file"), report.summary()));
    if report.errors == 0 { Ok(()) } else { Err(Failure::Reported) }
}

/// Shows each diagnostic once, however many files lead to it.
#[derive(Default)]
struct Report {
    shown: HashSet<String>,
    errors: usize,
    warnings: usize,
}

impl Report {
    fn add(&mut self, diagnostic: &Diagnostic) {
        if self.shown.insert(Diagnostic { hint: None, ..diagnostic.clone() }.to_string()) {
            console::show(diagnostic);
            *if diagnostic.is_error() { &mut self.errors } else { &mut self.warnings } += 1;
        }
    }

    fn summary(&self) -> String {
        let errors = if self.errors == 0 { "no errors" } else { &counted(self.errors, "error") };
        match self.warnings {
            0 => errors.to_owned(),
            warnings => format!("{errors}, {}", counted(warnings, "warning")),
        }
    }
}
