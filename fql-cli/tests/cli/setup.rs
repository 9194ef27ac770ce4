//! `fql init`, the help and the shells' completions.

use crate::Folder;

#[test]
fn a_new_project_checks_runs_and_is_formatted() {
    let folder = Folder::with(&[(".gitignore", "mine\n")]);
    folder.fql(&["init"]).ok();
    folder.fql(&["check", "."]).says(0, &["checked 2 files: no errors\n"]);
    folder.fql(&["fmt", "--check", "."]).ok();
    let first = folder.fql(&["run", "main.fql"]).ok();
    assert!(first.contains("62.40"), "{first}");
    assert_eq!(folder.fql(&["run", "main.fql"]).ok(), first);
    assert_eq!(std::fs::read_to_string(folder.path(".gitignore")).unwrap(), "mine\n");
}

#[test]
fn init_overwrites_nothing() {
    let folder = Folder::with(&[("shop/schema.fql", "# mine")]);
    folder
        .fql(&["init", "shop"])
        .says(1, &["schema.fql is already there"]);
    assert!(!folder.path("shop/fql.toml").exists());
}

#[test]
fn each_command_has_an_example_and_is_completed() {
    let folder = Folder::with(&[]);
    let help = folder.fql(&["--help"]).ok();
    let script = folder.fql(&["completions", "fish"]).ok();
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names: Vec<&str> = listed.map_while(|line| line.split_whitespace().next()).collect();
    assert!(names.contains(&"migrate"), "{help}");
    for name in names.into_iter().filter(|name| *name != "help") {
        assert!(folder.fql(&[name, "--help"]).ok().contains(&format!("  fql {name}")), "{name}");
        assert!(script.contains(&format!("-a \"{name}\"")), "{name}");
    }
    assert!(!script.contains("preview"));
    folder.fql(&["completions", "dos"]).says(2, &["bash"]);
}
