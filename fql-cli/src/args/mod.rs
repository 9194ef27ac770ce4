//! The command line, and its help.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgGroup, Args, Parser, Subcommand};

use crate::output::Format;

mod import;
mod migrate;

pub use import::ImportArgs;
pub use migrate::MigrateArgs;

/// FQL, a typed functional query language with its own database
#[derive(Parser)]
#[command(name = "fql", version, args_conflicts_with_subcommands = true)]
#[command(after_help = "\
Without a command, it starts the REPL.

Examples:
  fql init shop
  fql --db shop
  fql run -e '[3, 1, 2] |> sort'
  fql import --db shop customers.csv orders.xlsx
  fql run --db shop -e 'customers |> filter(.age > 40)'
  fql check .

The exit status is 0 for success, 1 for an error in the program or data, and 2 for wrong usage.")]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,

    #[command(flatten)]
    pub repl: ReplArgs,
}

#[derive(Subcommand)]
pub enum Command {
    /// Make a small project: settings, a schema and a program
    #[command(after_help = "\
Example:
  fql init shop && cd shop && fql run main.fql")]
    Init {
        /// The project's folder, which is made if it is missing
        #[arg(value_name = "DIR", default_value = ".")]
        folder: PathBuf,
    },

    /// Type statements and see their results
    #[command(after_help = "\
Examples:
  fql repl
  fql repl --db shop")]
    Repl(ReplArgs),

    /// Check a program, run it and print its results
    #[command(after_help = "\
Examples:
  fql run report.fql --param year=2024
  fql run --db shop --format json -e 'customers(3)'
  fql run --db shop -e 'db' --output shop.xlsx
  echo 'db |> map(count)' | fql run --db shop -")]
    Run(RunArgs),

    /// Report every error in files or folders, without running anything
    #[command(after_help = "\
Examples:
  fql check .
  fql check --db shop queries/ report.fql
  fql check --format json .")]
    Check(CheckArgs),

    /// Print each statement's type and plan
    #[command(after_help = "\
Examples:
  fql explain report.fql
  fql explain --analyze --db shop -e 'orders |> group(.cid) |> aggregate(n: count())'")]
    Explain(ExplainArgs),

    /// Load CSV, JSON, Parquet, xlsx or SQLite files, all or nothing
    #[command(after_help = "\
A relation that isn't declared gets its type from the whole file, and its declaration is printed.

Examples:
  fql import --db shop customers.csv orders.jsonl.gz
  fql import --db music chinook.sqlite
  fql import --db shop prices.xlsx --key sku --dry-run
  fql import --db shop january.csv february.csv --into orders --mode upsert
  unzip -p export.zip | fql import --db shop - --into visits --dates day-first")]
    Import(Box<ImportArgs>),

    /// Change the database to match the schema files, all or nothing
    #[command(after_help = "\
Examples:
  fql migrate --dry-run
  fql migrate --rename customers.name=full_name --rename order=orders
  fql migrate --set 'customers.country=\"NZ\"' --set 'customers.zip=string(.zip)'
  fql migrate --db shop schema.fql --allow-data-loss")]
    Migrate(MigrateArgs),

    /// Print the database's declarations as FQL
    #[command(after_help = "\
Example:
  fql schema --db shop > schema.fql")]
    Schema(DatabaseArgs),

    /// Print the database's declarations and data, as a program that restores them
    #[command(after_help = "\
Examples:
  fql dump --db shop --output backup.fql
  fql run --db restored backup.fql")]
    Dump(DumpArgs),

    /// Check the database's checksums, constraints and indexes
    #[command(after_help = "\
Example:
  fql verify --db shop")]
    Verify(DatabaseArgs),

    /// Copy the database, as it is at one moment, to a new folder
    #[command(after_help = "\
The copy is a database: give its folder to --db, or put it in the place of the original.

Example:
  fql backup --db shop backups/monday")]
    Backup {
        /// The folder for the copy, which must be missing or empty
        #[arg(value_name = "DIR")]
        folder: PathBuf,

        #[command(flatten)]
        database: DatabaseArgs,
    },

    /// Rewrite programs in the standard layout
    #[command(after_help = "\
Examples:
  fql fmt .
  fql fmt --check queries/
  fql fmt - < report.fql")]
    Fmt(FmtArgs),

    /// Print a script with which a shell completes this command
    #[command(after_help = "\
Examples:
  fql completions bash > ~/.local/share/bash-completion/completions/fql
  fql completions fish > ~/.config/fish/completions/fql.fish")]
    Completions { shell: clap_complete::Shell },

    /// Serve an editor, with the Language Server Protocol
    #[command(after_help = "\
Example, as an editor's command for .fql files:
  fql lsp --stdio")]
    Lsp {
        /// Talk on standard input and output, which is also the default
        #[arg(long)]
        stdio: bool,
    },

    /// Run a job for the VS Code extension
    #[command(hide = true)]
    Preview(DatabaseArgs),
}

#[derive(Args)]
pub struct DatabaseArgs {
    /// The database's folder [default: `database` in the nearest fql.toml]
    #[arg(long, value_name = "DIR")]
    pub db: Option<PathBuf>,

    /// How long to wait for another process to release the database
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = seconds)]
    pub lock_timeout: Duration,
}

#[derive(Args)]
pub struct StrictArgs {
    /// Make the warnings wrong-domain, join-cycle, constant and absent-pairs errors
    /// [default: `strict` in the nearest fql.toml]
    #[arg(long)]
    pub strict: bool,
}

#[derive(Args)]
pub struct ReplArgs {
    #[command(flatten)]
    pub database: DatabaseArgs,

    #[command(flatten)]
    pub checking: StrictArgs,
}

#[derive(Args)]
#[command(group(ArgGroup::new("program").required(true).args(["file", "text"])))]
pub struct RunArgs {
    /// The program's file, or `-` for standard input
    pub file: Option<PathBuf>,

    /// The program itself
    #[arg(short = 'e', value_name = "TEXT", allow_hyphen_values = true)]
    pub text: Option<String>,

    #[command(flatten)]
    pub database: DatabaseArgs,

    #[command(flatten)]
    pub checking: StrictArgs,

    /// How results are written [default: table, or by the extension of --output]
    #[arg(long, value_enum)]
    pub format: Option<Format>,

    /// Write the one result to a file: .csv, .tsv, .json, .jsonl, .md, .parquet, .xlsx or .sqlite.
    /// A database becomes sheets, tables or a folder of files
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,

    /// In CSV and TSV, put ' before text that a spreadsheet would run as a formula
    #[arg(long)]
    pub escape_formulas: bool,

    /// A value for a `param`: a scalar as plain text, anything else as JSON
    #[arg(long = "param", value_name = "NAME=VALUE", value_parser = parameter)]
    pub params: Vec<(String, String)>,

    /// The most threads that a query may use [default: one for each core]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroUsize>,

    /// The most memory that a query may use, such as 500MB or 2GiB
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub memory_limit: Option<usize>,

    /// Print each statement's time on standard error
    #[arg(long)]
    pub timing: bool,
}

#[derive(Args)]
pub struct ExplainArgs {
    #[command(flatten)]
    pub run: RunArgs,

    /// Run the program too, and show what each step did. Every write is rolled back
    #[arg(long)]
    pub analyze: bool,
}

#[derive(Args)]
pub struct CheckArgs {
    /// Files, folders to search for .fql files, or `-` for standard input
    #[arg(value_name = "PATH", required = true)]
    pub paths: Vec<PathBuf>,

    #[command(flatten)]
    pub database: DatabaseArgs,

    #[command(flatten)]
    pub checking: StrictArgs,

    /// How errors and warnings are written
    #[arg(long, value_enum, default_value = "text")]
    pub format: CheckFormat,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum CheckFormat {
    /// With their source lines, on standard error
    Text,
    /// As one array, on standard output
    Json,
}

#[derive(Args)]
pub struct DumpArgs {
    #[command(flatten)]
    pub database: DatabaseArgs,

    /// Write to this file, which appears whole or not at all
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

#[derive(Args)]
pub struct FmtArgs {
    /// Files, folders to search for .fql files, or `-` for standard input
    #[arg(value_name = "PATH", required = true)]
    pub paths: Vec<PathBuf>,

    /// Change nothing: list the files that would change, and fail if there are any
    #[arg(long)]
    pub check: bool,
}

fn parameter(text: &str) -> Result<(String, String), &'static str> {
    let parts = text.split_once('=').filter(|(name, _)| !name.is_empty());
    let (name, value) = parts.ok_or("write a name, `=` and a value, such as year=2024")?;
    Ok((name.to_owned(), value.to_owned()))
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let parsed = text
        .parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    parsed.ok_or("write a number of seconds, such as 0, 2.5 or 60")
}

fn size(text: &str) -> Result<usize, &'static str> {
    const EXPECTED: &str = "write a positive size, such as 500MB or 2GiB";
    let number = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let unit = text[number.len()..].to_ascii_lowercase();
    let unit = unit.strip_suffix('b').unwrap_or(&unit);
    let (prefix, base) = match unit.strip_suffix('i') {
        Some(prefix) if !prefix.is_empty() => (prefix, 1024_f64),
        _ => (unit, 1000_f64),
    };

    let power = ["", "k", "m", "g", "t"]
        .iter()
        .position(|it| *it == prefix)
        .ok_or(EXPECTED)?;
    let bytes = number.trim().parse::<f64>().map_err(|_| EXPECTED)? * base.powi(power as i32);
    if bytes >= 1.0 {
        Ok(bytes as usize)
    } else {
        Err(EXPECTED)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_take_decimal_and_binary_units() {
        for (text, bytes) in [("12", 12), ("1.5 kB", 1500), ("2M", 2_000_000), ("1GiB", 1 << 30)] {
            assert_eq!(size(text), Ok(bytes));
        }
        for text in ["", "MB", "0", "-1G", "1iB", "3 apples", "inf"] {
            assert!(size(text).is_err(), "{text}");
        }
    }
}
