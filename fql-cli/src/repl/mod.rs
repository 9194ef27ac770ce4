//! `fql repl`.

mod aliases;
mod commands;
mod editor;
mod help;
mod input;
mod mirror;
mod pipeline;
mod shell;
mod tally;

use std::io::{self, BufRead, IsTerminal};

use fql_core::fault::{Code, Fault};

use self::shell::{Next, Shell};
use crate::args::ReplArgs;
use crate::failure::{Failure, Outcome};
use crate::interrupt;

pub fn start(args: &ReplArgs) -> Outcome {
    let shell = Shell::new(args)?;
    if !io::stdin().is_terminal() {
        return read_pipe(shell);
    }
    interrupt::catch()?;
    editor::read_terminal(shell)
}

/// Goes on after an error, but not into the rest of a transaction that has lost a statement.
fn read_pipe(mut shell: Shell) -> Outcome {
    let mut pending = String::new();
    let mut first_line = 1;
    let mut has_failed = false;
    let mut run = |shell: &mut Shell, pending: &mut String| -> Outcome<Next> {
        let text = std::mem::take(pending);
        let line = first_line;
        first_line += text.matches('\n').count();
        match shell.take(&text, line) {
            Err(Failure::Errors(found)) => {
                crate::console::show_all(&found);
                has_failed = true;
                Ok(if shell.is_in_transaction() {
                    Next::Quit
                } else {
                    Next::Read
                })
            }
            outcome => outcome,
        }
    };

    for (number, line) in io::stdin().lock().lines().enumerate() {
        let line = line.map_err(|error| {
            Fault::new(Code::Io, format!("line {} of the input can't be read: {error}", number + 1))
        })?;
        let line = if number == 0 {
            line.trim_start_matches('\u{feff}')
        } else {
            &line
        };
        if input::ends_before(&pending, line) && run(&mut shell, &mut pending)? == Next::Quit {
            break;
        }

        pending.extend([line, "\n"]);
        let is_whole = input::is_terminated(&pending) || shell.alias(&pending).is_some();
        if is_whole && run(&mut shell, &mut pending)? == Next::Quit {
            break;
        }
    }

    run(&mut shell, &mut pending)?;
    shell.finish()?;
    if has_failed { Err(Failure::Reported) } else { Ok(()) }
}
