use std::io::{BufRead, BufReader, Read};

use fql::Database;

use crate::Folder;

#[test]
fn a_program_comes_from_a_file_standard_input_or_an_argument() {
    let folder = Folder::with(&[("p.fql", "import 'lib.fql'; f()"), ("lib.fql", "fn f() = 7;")]);
    assert_eq!(folder.fql(&["run", "p.fql"]).ok(), "7\n");
    assert_eq!(folder.piped(&["run", "-"], "import 'lib.fql'; f()").ok(), "7\n");
    assert_eq!(folder.fql(&["run", "-e", "-1; 2"]).ok(), "-1\n2\n");
    folder
        .fql(&["run", "gone.fql"])
        .says(1, &["`gone.fql`", "no such file"]);
    folder.write("latin.fql", b"1;\n'caf\xe9';");
    folder.fql(&["run", "latin.fql"]).says(1, &["latin.fql:2:5", "UTF-8"]);
}

#[test]
fn results_before_an_error_are_printed_and_all_else_goes_to_standard_error() {
    let folder = Folder::with(&[]);
    let ran = folder.fql(&["run", "--timing", "-e", "1 ?? 2;\n1 // 0; 3"]);
    let ran = ran.says(1, &["warning[never-absent]", "<-e>:1: ", "error[division-by-zero]"]);
    assert_eq!(ran.out, "1\n");
    assert!(!ran.err.contains('\u{1b}'));
}

#[test]
fn wrong_usage_has_status_2() {
    let folder = Folder::with(&[("a.csv", "k\n")]);
    for args in [
        &["nope"][..],
        &["run"],
        &["run", "a.fql", "-e", "1"],
        &["run", "-e", "1", "--format", "xml"],
        &["run", "-e", "1", "--param", "n"],
        &["run", "-e", "1", "--threads", "0"],
        &["run", "-e", "1", "--memory-limit", "much"],
        &["run", "-e", "1", "--lock-timeout", "soon"],
        &["check"],
        &["import", "a.csv"],
    ] {
        let ran = folder.fql(args);
        assert!(ran.status == 2 && ran.out.is_empty() && !ran.err.is_empty(), "{args:?}: {ran:?}");
    }
}

#[test]
fn parameters_are_values() {
    let folder = Folder::with(&[]);
    let program = "param s: string; $s";
    assert_eq!(folder.fql(&["run", "-e", program, "--param", "s=a=1; 2"]).ok(), "a=1; 2\n");
    folder.fql(&["run", "-e", program]).says(1, &["error[param]"]);
}

#[test]
fn the_project_is_the_nearest_above_the_file() {
    let folder = Folder::with(&[
        ("fql.toml", "database = 'outer'"),
        ("shop/fql.toml", "database = 'data'\nschema = ['schema.fql']"),
        ("shop/schema.fql", "relation r(k: int);"),
        ("shop/jobs/add.fql", "add(r, {}); count(r);"),
    ]);
    assert_eq!(folder.fql(&["run", "shop/jobs/add.fql"]).ok(), "1\n");
    assert_eq!(folder.fql(&["run", "shop/jobs/add.fql"]).ok(), "2\n");
    assert_eq!(folder.fql(&["run", "--db", "other", "shop/jobs/add.fql"]).ok(), "1\n");
    assert_eq!(folder.fql(&["run", "--db", "shop/data", "-e", "count(r)"]).ok(), "2\n");
    assert!(!folder.path("outer").exists());
    folder.fql(&["run", "-e", "relation s(k: int)"]).ok();
    assert!(Database::exists(folder.path("outer")));
}

#[test]
fn a_mistake_in_the_project_stops_the_run() {
    let folder = Folder::with(&[("fql.toml", "databse = 'data'")]);
    let ran = folder
        .fql(&["run", "-e", "1"])
        .says(1, &["error[config]", "fql.toml:1:1"]);
    assert_eq!(ran.out, "");
}

#[test]
fn a_program_with_a_mistake_creates_no_database() {
    let folder = Folder::with(&[]);
    folder
        .fql(&["run", "--db", "db", "-e", "count(shops)"])
        .says(1, &["no database in db"]);
    assert!(!folder.path("db").exists());
}

#[test]
fn a_folder_of_other_things_is_left_alone() {
    let folder = Folder::with(&[("notes/a.txt", "mine")]);
    folder
        .fql(&["run", "--db", "notes", "-e", "1"])
        .says(1, &["not a database"]);
    assert_eq!(std::fs::read_dir(folder.path("notes")).unwrap().count(), 1);
}

#[test]
fn a_second_process_waits_for_the_lock_and_says_so() {
    let folder = Folder::with(&[("q.fql", "count(r)")]);
    folder.json("relation r(k: int)");
    let holder = Database::open(folder.path("db")).unwrap();
    folder
        .fql(&["check", "--db", "db", "--lock-timeout", "0", "q.fql"])
        .ok();
    folder
        .fql(&["explain", "--db", "db", "--lock-timeout", "0", "q.fql"])
        .ok();
    folder
        .fql(&["run", "--db", "db", "--lock-timeout", "0", "q.fql"])
        .says(1, &["error[locked]"]);

    let mut waiter = folder.command(&["run", "--db", "db", "q.fql"]).spawn().unwrap();
    let mut message = String::new();
    BufReader::new(waiter.stderr.as_mut().unwrap())
        .read_line(&mut message)
        .unwrap();
    assert!(message.starts_with("waiting up to 30 s"), "{message}");
    assert!(message.contains(&format!("process {}", std::process::id())), "{message}");
    drop(holder);
    assert_eq!(waiter.wait_with_output().unwrap().stdout, b"0\n");
}

#[test]
fn each_result_is_flushed_when_its_statement_ends() {
    let folder = Folder::with(&[]);
    for format in ["table", "json"] {
        // With both streams in one file, the order of their writes shows.
        let log = std::fs::File::create(folder.path("log")).unwrap();
        let mut command = folder.command(&["run", "--timing", "--format", format, "-e", "1; 2"]);
        assert!(
            command
                .stdout(log.try_clone().unwrap())
                .stderr(log)
                .status()
                .unwrap()
                .success()
        );
        let log = std::fs::read_to_string(folder.path("log")).unwrap();
        assert_eq!(log.lines().step_by(2).collect::<Vec<_>>(), ["1", "2"]);
    }
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let folder = Folder::with(&[]);
    for format in ["table", "json"] {
        let args = ["run", "--format", format, "-e", "0..50_000; assert(false, 'went on')"];
        let mut child = folder.command(&args).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    }
}

#[test]
fn explaining_changes_nothing() {
    let folder = Folder::with(&[]);
    let program = "relation r(k: int); param n: int; add(r, {k: $n}); count(r)";
    let plan = folder.fql(&["explain", "--db", "db", "-e", program]).ok();
    assert!(plan.to_lowercase().contains("int"), "{plan}");
    assert!(!folder.path("db").exists());

    folder.json("relation r(k: int)");
    folder
        .fql(&["explain", "--analyze", "--db", "db", "--param", "n=1", "-e", program])
        .ok();
    assert_eq!(folder.json("count(r)"), "0");
}

#[test]
fn a_long_result_is_printed_before_its_last_rows_are_computed() {
    let folder = Folder::with(&[]);
    let program = "0..200000 |> select(n: it, q: 7 // (150000 - it))";
    let ran = folder.fql(&["run", "--format", "csv", "-e", program]);
    let ran = ran.says(1, &["error[division-by-zero]", "7 // (150000 - it)"]);
    let rows: Vec<&str> = ran.out.lines().skip(1).collect();
    assert!(rows.len() > 100_000);
    assert!(rows.iter().enumerate().all(|(n, row)| *row == format!("{n},0")));
    folder
        .fql(&["run", "--output", "all.csv", "-e", program])
        .says(1, &["division-by-zero"]);
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 0);
}

#[test]
fn a_column_widens_for_later_rows() {
    let table = Folder::with(&[])
        .fql(&["run", "-e", "0..20000 |> select(n: it * 8)"])
        .ok();
    assert!(table.contains("│ 99992 │\n│ 100000 │\n"));
    assert!(table.ends_with("│ 159992 │\n└────────┘\n20,000 rows\n"));
}
