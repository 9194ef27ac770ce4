//! The `fql` command: arguments, tables and messages.

mod args;
mod changes;
mod commands;
mod console;
mod failure;
mod guards;
mod interrupt;
mod open;
mod output;
mod progress;
mod repl;
mod sources;

use std::process::ExitCode;

use clap::Parser;

use crate::args::{Arguments, Command};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let Arguments { command, repl } = Arguments::parse();
    guards::survive_the_file_size_limit();
    let outcome = match command.unwrap_or(Command::Repl(repl)) {
        Command::Init { folder } => commands::init(&folder),
        Command::Repl(args) => repl::start(&args),
        Command::Migrate(args) => commands::migrate(&args),
        Command::Completions { shell } => commands::completions(shell),
        Command::Run(args) => commands::run(&args),
        Command::Check(args) => commands::check(&args),
        Command::Explain(args) => commands::explain(&args),
        Command::Import(args) => commands::import(&args),
        Command::Schema(args) => commands::schema(&args),
        Command::Dump(args) => commands::dump(&args),
        Command::Verify(args) => commands::verify(&args),
        Command::Backup { folder, database } => commands::backup(&database, &folder),
        Command::Fmt(args) => commands::fmt(&args),
        Command::Lsp { .. } => commands::lsp(),
        Command::Preview(args) => commands::preview(&args),
    };

    outcome.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
