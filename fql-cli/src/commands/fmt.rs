//! `fql fmt`.

use std::fs;
use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::sync::Arc;

use fql_core::diagnostic::{Diagnostic, Location};
use fql_core::fault::{Code, Fault};
use fql_core::syntax::{self, SyntaxError};

use crate::args::FmtArgs;
use crate::console::{self, counted};
use crate::failure::{Failure, Outcome};
use crate::output::escape_controls;
use crate::sources::{STDIN, expand_folders, is_stdin, read_stdin};

pub fn fmt(args: &FmtArgs) -> Outcome {
    let paths = expand_folders(&args.paths)?;
    let mut changed = 0;
    let mut failed = false;
    for path in &paths {
        match format_file(path, args.check) {
            Ok(differs) => changed += usize::from(differs),
            Err(Failure::Errors(found)) => {
                console::show_all(&found);
                failed = true;
            }
            // Only a file that would change is listed, so the verdict is known.
            Err(Failure::ClosedPipe) if args.check => return Err(Failure::Reported),
            Err(other) => return Err(other),
        }
    }

    if !paths.iter().any(|path| is_stdin(path)) {
        let verb = if args.check { "would change" } else { "changed" };
        console::say(format_args!("{changed} of {} {verb}", counted(paths.len() as u64, "file")));
    }

    if failed || (args.check && changed > 0) {
        Err(Failure::Reported)
    } else {
        Ok(())
    }
}

/// Says whether the file's layout was not the standard one.
fn format_file(path: &Path, check: bool) -> Outcome<bool> {
    let (name, read) = match is_stdin(path) {
        true => (STDIN.to_owned(), read_stdin()),
        false => (path.display().to_string(), fql_project::read(path)),
    };

    let (text, encoding) = read.map_err(|error| error.about(&name))?;
    let formatted = syntax::format(&text).map_err(|errors| syntax_errors(&name, &text, errors))?;
    let differs = formatted != text;
    if check {
        if differs {
            writeln!(io::stdout(), "{}", escape_controls(&name)).map_err(Failure::output)?;
        }
    } else if is_stdin(path) {
        let mut out = io::stdout();
        let written = out.write_all(&encoding.encode(&formatted));
        written.and_then(|()| out.flush()).map_err(Failure::output)?;
    } else if differs {
        replace(path, &encoding.encode(&formatted))
            .map_err(|error| Fault::new(Code::Io, format!("`{name}` can't be written: {error}")))?;
    }

    Ok(differs)
}

fn syntax_errors(name: &str, text: &str, errors: Vec<SyntaxError>) -> Failure {
    let name = Arc::<str>::from(name);
    let text = Arc::<str>::from(text);
    let diagnostic = |SyntaxError { message, hint, span, too_deep }| {
        let code = if too_deep { Code::Limit } else { Code::Syntax };
        let name = name.clone();
        let text = text.clone();
        let range = span.range();
        let location = Location { file: None, name, text, first_line: 1, range };
        Diagnostic::from(Fault { code, message, hint }).at(location, "")
    };
    errors.into_iter().map(diagnostic).collect::<Vec<_>>().into()
}

/// Replaces a source file in one step. It keeps its permissions, and any symbolic link to it.
fn replace(path: &Path, contents: &[u8]) -> io::Result<()> {
    let found = fs::metadata(path)?;
    if !found.is_file() {
        // A pipe or a device can only be written to.
        return fs::write(path, contents);
    }
    if found.permissions().readonly() {
        return Err(io::Error::new(ErrorKind::PermissionDenied, "it is read-only"));
    }

    let path = fs::canonicalize(path)?;
    let folder = path.parent().unwrap_or(&path);
    // The library's errors name the hidden file, which means nothing to the user.
    let hidden = tempfile::Builder::new()
        .prefix(".fql-")
        .suffix(".tmp")
        .tempfile_in(folder);
    let mut hidden = hidden.map_err(|error| error.kind())?;

    hidden.as_file().set_permissions(found.permissions())?;
    hidden.as_file_mut().write_all(contents)?;
    hidden.as_file().sync_all()?;
    hidden.persist(&path).map(drop).map_err(|failure| failure.error)
}
