//! `fql init`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use fql_core::fault::{Code, Fault};
use fql_project::PROJECT_FILE;

use crate::console;
use crate::failure::Outcome;

const SETTINGS: &str = r#"# The folder of the database, which the first run makes.
database = "db"

# Every .fql file beneath this folder sees these declarations.
schema = ["schema.fql"]

# What is legal but almost never meant, such as `.id == .id`, is an error rather than a warning.
strict = true
"#;

const SCHEMA: &str = r#"# After a change to a relation, `fql migrate` brings the database up to date.

relation customers(id: int) -> {name: string, city: string, email: string?};

# A relation's name as a type is a reference to one of its entries.
relation orders(id: int) -> {customer: customers, total: decimal(10, 2) where it >= 0};
"#;

const PROGRAM: &str = r#"# Run this with `fql run main.fql`.

customers(1) := {name: "Ada", city: "London", email: "ada@example.com"};
customers(2) := {name: "Bo", city: "Oslo"};
orders(1) := {customer: 1, total: 19.90};
orders(2) := {customer: 2, total: 5.00};
orders(3) := {customer: 1, total: 42.50};

customers |> filter(.city == "Oslo");

# A dot follows a reference, so this needs no join.
orders |> group(.customer.name) |> aggregate(orders: count(), total: sum(.total));
"#;

const FILES: [(&str, &str); 3] =
    [(PROJECT_FILE, SETTINGS), ("schema.fql", SCHEMA), ("main.fql", PROGRAM)];

pub fn init(folder: &Path) -> Outcome {
    let mut names = FILES.iter().map(|(name, _)| *name).chain(["db"]);
    if let Some(taken) = names.find(|name| folder.join(name).symlink_metadata().is_ok()) {
        let message = format!("{} is already there", folder.join(taken).display());
        return Err(Fault::new(Code::Io, message)
            .hint("name a new folder, as in `fql init shop`")
            .into());
    }

    write(folder).map_err(|error| {
        Fault::new(Code::Io, format!("a project can't be made in {}: {error}", folder.display()))
    })?;

    let place = if folder == Path::new(".") {
        "here".into()
    } else {
        format!("in {}", folder.display())
    };
    console::say(format_args!("made {} {place}", FILES.map(|(name, _)| name).join(", ")));
    console::say("in that folder, `fql run main.fql` runs the example, and `fql` starts the REPL");
    Ok(())
}

fn write(folder: &Path) -> io::Result<()> {
    let create =
        |name: &str, text: &str| File::create_new(folder.join(name))?.write_all(text.as_bytes());
    fs::create_dir_all(folder)?;
    FILES.iter().try_for_each(|(name, text)| create(name, text))?;
    match create(".gitignore", "/db/\n") {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(()),
        written => written,
    }
}
