//! `fql completions`.

use clap::{Command, CommandFactory};
use clap_complete::Shell;

use crate::args::Arguments;
use crate::failure::Outcome;
use crate::output::Printer;

pub fn completions(shell: Shell) -> Outcome {
    // The generator would offer hidden commands too, and panics if it can't write.
    let all = Arguments::command();
    let mut script = Vec::new();
    let mut shown = Command::new("fql")
        .version(env!("CARGO_PKG_VERSION"))
        .args(all.get_arguments().cloned())
        .subcommands(
            all.get_subcommands()
                .filter(|command| !command.is_hide_set())
                .cloned(),
        );
    clap_complete::generate(shell, &mut shown, "fql", &mut script);
    Printer::stdout(None).verbatim(&String::from_utf8_lossy(&script))
}
