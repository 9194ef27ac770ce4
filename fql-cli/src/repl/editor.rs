//! The REPL on a terminal: line editing, history, highlighting and completion.

use std::borrow::Cow;
use std::cell::RefCell;
use std::io::IsTerminal;
use std::path::PathBuf;
use std::rc::Rc;
use std::{env, fs, io};

use anstyle::{AnsiColor, Style};
use fql::Database;
use fql_core::fault::{Code, Fault};
use fql_ide::{NameKind, TokenClass};
use rustyline::completion::{Completer, Pair};
use rustyline::error::ReadlineError;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::Hinter;
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{Behavior, ColorMode, CompletionType, Config, Context, Editor, Helper};

use super::mirror::Placed;
use super::shell::{Next, Shell};
use super::{help, input};
use crate::console;
use crate::failure::{Failure, Outcome};
use crate::output::escape_controls;

const HISTORY_ENTRIES: usize = 2000;

pub fn read_terminal(shell: Shell) -> Outcome {
    let place = match &shell.folder {
        Some(folder) if Database::exists(folder) => format!("the database in {}", folder.display()),
        Some(folder) => format!("a new database in {}", folder.display()),
        None => "a temporary database".to_owned(),
    };
    console::say(format_args!("FQL {}, on {place}", env!("CARGO_PKG_VERSION")));
    console::say("Type help for help, and exit or Ctrl-D to leave.");
    let shell = Rc::new(RefCell::new(shell));
    let mut editor = new_editor(Assistant(shell.clone())).map_err(unreadable)?;
    let history = history_file();

    // The REPL works without a history, so a home that is missing or read-only is no error.
    for path in history.iter() {
        drop(editor.load_history(path));
    }

    loop {
        let prompt = if shell.borrow().is_in_transaction() {
            "fql*> "
        } else {
            "fql> "
        };
        let text = match editor.readline(prompt) {
            Ok(text) => text,
            Err(ReadlineError::Interrupted | ReadlineError::Signal(_)) => {
                shell.borrow_mut().lose_step();
                continue;
            }
            Err(ReadlineError::Eof) => break,
            Err(error) => return Err(unreadable(error)),
        };

        if editor.add_history_entry(text.trim_end()).unwrap_or(false) {
            for path in history.iter() {
                drop(editor.append_history(path));
            }
        }

        let outcome = shell.borrow_mut().take(&text, 1);
        match outcome {
            Ok(Next::Read) => {}
            Ok(Next::Quit) => break,
            Err(Failure::Errors(found)) => console::show_all(&found),
            Err(failure) => return Err(failure),
        }
    }

    shell.borrow().finish()
}

fn new_editor(assistant: Assistant) -> rustyline::Result<Editor<Assistant, FileHistory>> {
    let color = if console::has_color(&io::stdout()) {
        ColorMode::Enabled
    } else {
        ColorMode::Disabled
    };
    let config = Config::builder()
        .behavior(if io::stdout().is_terminal() {
            Behavior::Stdio
        } else {
            Behavior::PreferTerm
        })
        .color_mode(color)
        .completion_type(CompletionType::List)
        .completion_show_all_if_ambiguous(true)
        .max_history_size(HISTORY_ENTRIES)?;
    let mut editor = Editor::with_config(config.build())?;
    editor.set_helper(Some(assistant));
    Ok(editor)
}

fn unreadable(error: ReadlineError) -> Failure {
    Fault::new(Code::Io, format!("the terminal can't be read: {error}")).into()
}

fn history_file() -> Option<PathBuf> {
    let given = env::var_os("XDG_STATE_HOME")
        .map(PathBuf::from)
        .filter(|path| path.is_absolute());
    let folder = given
        .or_else(|| Some(env::home_dir()?.join(".local/state")))?
        .join("fql");
    fs::create_dir_all(&folder).ok().map(|()| folder.join("history"))
}

struct Assistant(Rc<RefCell<Shell>>);

/// Where the FQL in a line begins, which is after a command's name.
fn code_start(line: &str) -> usize {
    let indent = line.len() - line.trim_start().len();
    input::command(line).map_or(0, |(name, _)| indent + ":".len() + name.len())
}

impl Helper for Assistant {}

impl Hinter for Assistant {
    type Hint = String;
}

impl Validator for Assistant {
    fn validate(&self, context: &mut ValidationContext<'_>) -> rustyline::Result<ValidationResult> {
        // An empty line ends any input, so that a mistake in it can be seen.
        let goes_on = input::needs_more(context.input()) && !context.input().ends_with('\n');
        Ok(if goes_on {
            ValidationResult::Incomplete
        } else {
            ValidationResult::Valid(None)
        })
    }
}

impl Completer for Assistant {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let skipped = code_start(line);
        if skipped > 0 && cursor <= skipped {
            let names = help::COMMANDS
                .iter()
                .filter(|name| name.starts_with(line[..cursor].trim_start()));
            let pair =
                |name: &&str| Pair { display: name.to_string(), replacement: format!("{name} ") };
            return Ok((0, names.map(pair).collect()));
        }

        let mut shell = self.0.borrow_mut();
        shell.refresh();
        let Placed { analysis, file, start } = shell.place_in_pipeline(&line[skipped..]);
        let mut found = analysis.completions(file, start + cursor - skipped);
        let from = (found.range.start.saturating_sub(start) + skipped).min(cursor);
        let typed = &line[from..cursor];
        let bare = typed.trim_start_matches(['`', '.', '$']);
        found.items.retain(|item| {
            item.also.is_none() && (item.text.starts_with(typed) || item.label.starts_with(bare))
        });

        found
            .items
            .sort_by(|a, b| (a.rank, &a.label).cmp(&(b.rank, &b.label)));
        let pairs = found.items.into_iter().map(|item| Pair {
            display: escape_controls(&item.text).to_string(),
            replacement: item.text
                + if item.wants_arguments && !line[cursor..].starts_with('(') {
                    "("
                } else {
                    ""
                },
        });

        Ok((from, pairs.collect()))
    }
}

impl Highlighter for Assistant {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        let skipped = code_start(line);
        let mut shell = self.0.borrow_mut();
        let code = &line[skipped..];
        let Placed { analysis, file, start } = shell.place(code);
        let mut painted = line[..skipped].to_owned();
        let mut done = 0;
        for token in analysis.highlighting(file, start..start + code.len()) {
            let range = token.range.start - start..token.range.end - start;
            let style = style_of(token.class);
            painted +=
                &format!("{}{style}{}{style:#}", &code[done..range.start], &code[range.clone()]);
            done = range.end;
        }
        Cow::Owned(painted + &code[done..])
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        kind != CmdKind::MoveCursor
    }
}

fn style_of(class: TokenClass) -> Style {
    use NameKind::*;
    match class {
        TokenClass::Comment => Style::new().dimmed(),
        TokenClass::String => AnsiColor::Green.on_default(),
        TokenClass::Number => AnsiColor::Yellow.on_default(),
        TokenClass::Name(Keyword) => AnsiColor::Magenta.on_default(),
        TokenClass::Name(Builtin | Function) => AnsiColor::Blue.on_default(),
        TokenClass::Name(Relation | View | Index | Database | Type | BuiltinType) => {
            AnsiColor::Cyan.on_default()
        }
        TokenClass::Name(_) | TokenClass::Operator => Style::new(),
    }
}
