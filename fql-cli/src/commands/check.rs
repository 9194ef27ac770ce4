//! `fql check`.

use std::collections::HashSet;

use fql_core::diagnostic::{Diagnostic, Location};
use fql_core::fault::{Code, Fault};
use serde::Serialize;

use crate::args::{CheckArgs, CheckFormat};
use crate::console::{self, counted};
use crate::failure::{Failure, Outcome};
use crate::output::Printer;
use crate::sources::{Sources, expand_folders};

pub fn check(args: &CheckArgs) -> Outcome {
    let json = (args.format == CheckFormat::Json).then(Vec::new);
    let mut report = Report { json, ..Report::default() };
    match check_files(args, &mut report) {
        Ok(files) if report.json.is_none() => {
            console::say(format_args!(
                "checked {}: {}",
                counted(files as u64, "file"),
                report.summary()
            ));
        }
        Ok(_) => {}
        Err(fault) => report.add(&fault.into()),
    }

    let printed = report.json.map_or(Ok(()), |found| {
        Printer::stdout(None).verbatim(&format!("[{}]\n", found.join(",\n ")))
    });
    if report.errors == 0 {
        printed
    } else {
        Err(Failure::Reported)
    }
}

/// Gives the number of files.
fn check_files(args: &CheckArgs, report: &mut Report) -> Result<usize, Fault> {
    let mut sources = Sources::new(&args.database, &args.checking);
    let mut checked = HashSet::new();
    for path in expand_folders(&args.paths)? {
        let file = match sources.load(&path) {
            Ok(file) if checked.insert(file) => file,
            Ok(_) => continue,
            Err(unreadable) => {
                report.add(&unreadable);
                continue;
            }
        };

        sources.restore_description(file)?;
        let mistakes = sources.workspace.project_diagnostics(file);
        for mistake in mistakes.iter() {
            report.add(mistake);
        }

        for mut diagnostic in sources.workspace.compiler().program_diagnostics(file) {
            // Without its schema or its database, a file's names would all be reported.
            if mistakes.is_empty() || diagnostic.code != Code::UnknownName {
                sources.workspace.blame_missing_database(file, &mut diagnostic);
                report.add(&diagnostic);
            }
        }
    }

    Ok(checked.len())
}

/// Shows each diagnostic once, however many files lead to it.
#[derive(Default)]
struct Report {
    shown: HashSet<String>,
    errors: usize,
    warnings: usize,
    /// With `--format json`, the objects so far.
    json: Option<Vec<String>>,
}

impl Report {
    fn add(&mut self, diagnostic: &Diagnostic) {
        // The hint may differ with the file that leads to it.
        let without_hint = Diagnostic { hint: None, ..diagnostic.clone() };
        if !self.shown.insert(without_hint.to_string()) {
            return;
        }

        match &mut self.json {
            Some(found) => found.extend(serde_json::to_string(&Finding::of(diagnostic)).ok()),
            None => console::show(diagnostic),
        }
        if diagnostic.is_error() {
            self.errors += 1;
        } else {
            self.warnings += 1;
        }
    }

    fn summary(&self) -> String {
        let errors = if self.errors == 0 {
            "no errors"
        } else {
            &counted(self.errors as u64, "error")
        };
        match self.warnings {
            0 => errors.to_owned(),
            warnings => format!("{errors}, {}", counted(warnings as u64, "warning")),
        }
    }
}

/// A diagnostic in JSON. Other programs rely on this shape.
#[derive(Serialize)]
struct Finding<'a> {
    severity: &'static str,
    code: &'static str,
    message: &'a str,
    hint: Option<&'a str>,
    file: Option<&'a str>,
    start: Option<Position>,
    end: Option<Position>,
}

#[derive(Serialize)]
struct Position {
    line: usize,
    column: usize,
}

impl Finding<'_> {
    fn of(diagnostic: &Diagnostic) -> Finding<'_> {
        let place = diagnostic.labels.first().map(|label| &label.location);
        let position = |place: &Location, offset: usize| {
            let (line, column) =
                Location { range: offset..offset, ..place.clone() }.line_and_column();
            Position { line, column }
        };
        Finding {
            severity: if diagnostic.is_error() { "error" } else { "warning" },
            code: diagnostic.code.as_str(),
            message: &diagnostic.message,
            hint: diagnostic.hint.as_deref(),
            file: place.map(|place| &*place.name),
            start: place.map(|place| position(place, place.range.start)),
            end: place.map(|place| position(place, place.range.end)),
        }
    }
}
