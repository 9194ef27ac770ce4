//! Programs in files, and migrations to them.

use fql::{Code, Database, Loader, Options, Script, migrate};
use tempfile::TempDir;

use crate::{bank, fails, folder_with};

fn project() -> TempDir {
    folder_with(&[
        ("fql.toml", "database = \"db\"\nschema = [\"schema.fql\"]"),
        ("schema.fql", "relation notes(n: int);"),
        ("twice.fql", "fn twice(n: int) = 2 * n;"),
        ("main.fql", "import \"twice.fql\"; add(notes, {}); twice(count(notes))"),
    ])
}

fn text(text: &str) -> Script {
    Loader::new().text("test", text).unwrap()
}

#[test]
fn a_script_runs_with_its_imports_and_its_project() {
    let folder = project();
    let script = Script::load(folder.path().join("main.fql")).unwrap();
    assert!(script.schema_files()[0].ends_with("schema.fql"));
    script.check().unwrap();

    let place = script.database().unwrap().to_owned();
    assert!(!Database::exists(&place));
    let db = Database::open(&place).unwrap();
    let program = db.prepare_script(script).unwrap();
    assert_eq!(program.query::<i64>(()).unwrap(), 2);

    // Other declarations have it checked again, from the texts that were loaded.
    std::fs::write(folder.path().join("twice.fql"), "fn twice(n: int) = 10 * n;").unwrap();
    for name in ["main.fql", "schema.fql", "fql.toml"] {
        std::fs::remove_file(folder.path().join(name)).unwrap();
    }
    db.execute("relation others(n: int)", ()).unwrap();
    assert_eq!(program.query::<i64>(()).unwrap(), 4);
}

#[test]
fn a_loader_places_a_text_and_stands_in_for_files() {
    let folder = project();
    let loader = Loader::new()
        .folder(folder.path())
        .database("elsewhere")
        .unsaved(folder.path().join("twice.fql"), "fn twice(n: int) = 7;");

    let script = loader
        .clone()
        .text("text", "import \"twice.fql\"; twice(count(notes))")
        .unwrap();
    assert_eq!(script.database().unwrap().to_str(), Some("elsewhere"));
    assert_eq!(bank().prepare_script(script).unwrap().query::<i64>(()).unwrap(), 7);

    let unknown = loader.clone().text("text", "accounts").unwrap().check();
    fails(unknown, Code::UnknownName, "there is no database in elsewhere yet");
    fails(loader.clone().file(folder.path().join("none.fql")), Code::Io, "none.fql");

    let mistaken = loader.unsaved(folder.path().join("fql.toml"), "databse = 1");
    fails(mistaken.text("text", "1"), Code::Config, "did you mean `database`?");
}

#[test]
fn a_script_is_strict_if_its_loader_or_its_database_is() {
    let doubtful = "[{a: 1}] |> count(.a == .a)";
    let warnings = bank().prepare_script(text(doubtful)).unwrap().diagnostics();
    assert_eq!((warnings[0].code(), warnings[0].is_error()), (Code::Constant, false));

    let strict = Options::new().strict(true).temporary().unwrap();
    fails(strict.prepare_script(text(doubtful)), Code::Constant, "with itself");
    fails(Loader::new().strict(true).text("", doubtful).unwrap().check(), Code::Constant, "");
}

#[test]
fn a_script_that_is_a_dry_run_stores_nothing() {
    let db = bank();
    let script = text("accounts := []; count(accounts);\n# fql: dry-run");
    assert!(script.is_dry_run());

    let program = db.prepare_script(script).unwrap();
    assert_eq!(program.query::<i64>(()).unwrap(), 0);
    assert_eq!(db.transaction(|tx| tx.query::<i64>(&program, ())).unwrap(), 0);
    assert_eq!(db.query::<i64>("count(accounts)", ()).unwrap(), 2);
}

#[test]
fn a_migration_shows_its_steps_before_it_takes_them() {
    let db = bank();
    db.execute("relation logs(n: int)", ()).unwrap();
    let before = db.schema().unwrap();

    let schema = "relation accounts(id: int) -> {cents: int, owner: string}";
    let options = migrate::Options::new()
        .rename("accounts.balance", "cents")
        .set("accounts.owner", "string(.id)");
    let migration = db.migration(text(schema), &options).unwrap();
    assert!(migration.steps().iter().any(|step| step.action.contains("rename")));
    assert_eq!(migration.undeclared(), ["logs"]);

    migration.dry_run().unwrap();
    assert_eq!(db.schema().unwrap(), before);

    db.migration(text(schema), &options).unwrap().apply().unwrap();
    let first: (i64, i64, String) = db.query("accounts(1)", ()).unwrap();
    assert_eq!(first, (1, 10, "1".into()));
    assert_eq!(db.migration(text(schema), &migrate::Options::new()).unwrap().steps(), []);
}

#[test]
fn a_migration_loses_data_only_if_it_may() {
    let db = bank();
    let options = migrate::Options::new().prune(true);
    let migration = db.migration(text(""), &options).unwrap();
    let loss = migration.steps()[0].loss.unwrap();
    assert_eq!((loss.count, loss.unit), (2, migrate::LossUnit::Row));
    fails(
        migration.apply(),
        Code::SchemaChanged,
        "would lose data: 2 rows (drop the relation `accounts`)",
    );

    db.migration(text(""), &options.allow_data_loss(true))
        .unwrap()
        .apply()
        .unwrap();
    assert_eq!(db.schema().unwrap(), "");
}

#[test]
fn a_dry_run_fails_where_the_migration_would() {
    let schema = text("relation accounts(id: int) -> {balance: int where it > 0}");
    let migration = bank().migration(schema, &migrate::Options::new()).unwrap();
    fails(migration.dry_run(), Code::Constraint, "balance");
}
