//! The arguments of `fql migrate`.

use std::path::PathBuf;

use clap::Args;
use fql::migrate::Options;

use super::{DatabaseArgs, StrictArgs};

#[derive(Args)]
pub struct MigrateArgs {
    /// A file of declarations, beside `schema` in the nearest fql.toml
    pub file: Option<PathBuf>,

    #[command(flatten)]
    pub database: DatabaseArgs,

    #[command(flatten)]
    pub checking: StrictArgs,

    /// Show the steps and check them against the data, but change nothing
    #[arg(long)]
    pub dry_run: bool,

    /// Keep the data of a relation, or of RELATION.ATTRIBUTE, under a new name
    #[arg(long = "rename", value_name = "OLD=NEW", value_parser = pair)]
    renames: Vec<(String, String)>,

    /// The value of a new or changed attribute, as a function of the stored entry
    #[arg(long = "set", value_name = "RELATION.ATTRIBUTE=EXPRESSION", value_parser = pair)]
    values: Vec<(String, String)>,

    /// Drop the relations, indexes and views that the schema files don't declare
    #[arg(long)]
    prune: bool,

    /// Take steps that destroy rows or values
    #[arg(long)]
    pub allow_data_loss: bool,
}

impl MigrateArgs {
    pub fn options(&self) -> Options {
        let mut options = Options::new().prune(self.prune).allow_data_loss(self.allow_data_loss);
        for (old, new) in &self.renames {
            options = options.rename(old, new);
        }
        for (attribute, expression) in &self.values {
            options = options.set(attribute, expression);
        }
        options
    }
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    match text.split_once('=').map(|(left, right)| (left.trim(), right.trim())) {
        Some((left, right)) if !left.is_empty() && !right.is_empty() => {
            Ok((left.into(), right.into()))
        }
        _ => Err("write both sides of `=`, such as customers.name=full_name"),
    }
}
