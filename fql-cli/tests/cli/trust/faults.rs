//! A disk that fails, files that are damaged, and getting over both.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::process::Command;

use super::scenarios::{SCENARIOS, shop, state};
use super::{can, can_trace, files, is_long, size};
use crate::Folder;

const FALLIBLE: &str = "/^(p?write|f(data)?sync|rename|mkdir|ftruncate)";
/// About 2 MB that don't compress.
const FILL: &str =
    "db.filler := copy(0..250000 |> values(it * it * 147_000_001 % 9007199254740881 * 1000))";

#[test]
fn a_failure_of_any_write_or_sync_is_an_error_and_loses_nothing() {
    let mut rng = fastrand::Rng::with_seed(3);
    for scenario in SCENARIOS.iter().filter(|_| can_trace()) {
        let calls =
            rng.choose_multiple(scenario.calls(FALLIBLE), if is_long() { 10_000 } else { 3 });
        for call in &calls {
            let (error, text) = rng
                .choice([("ENOSPC", "No space left"), ("EIO", "Input/output error")])
                .unwrap();
            let (folder, ran) = scenario.injected(call, &format!("error={error}"));
            let is_clear =
                ran.err.contains(text) || ran.err.contains("may or may not have been kept");
            assert!(
                ran.status == 0 || (ran.status == 1 && is_clear),
                "{} at {call:?}: {ran:?}",
                scenario.name
            );
            scenario.check(&folder, &ran.out, ran.status == 0, &format!("{error} at {call:?}"));
        }

        println!("{}: {} failed system calls", scenario.name, calls.len());
    }
}

#[test]
fn a_full_disk_can_be_read_and_written_again_once_there_is_room() {
    if !can(&["unshare", "--map-root-user", "--mount", "mount", "-t", "tmpfs", "none", "/tmp"]) {
        return;
    }
    let folder = shop();
    fs::create_dir(folder.path("disk")).unwrap();
    let script = r#"mount -t tmpfs -o size=4m none disk && cp -a db disk/ && cd disk
        cat /dev/zero > ballast
        "$1" run --db db -e "$0"; "$1" run --db db -e 'count(db)'; "$1" backup --db db copy
        rm ballast
        "$1" run --db db -e "$0; count(filler)" && "$1" verify --db db"#;
    let ran =
        folder.under(&["unshare", "--map-root-user", "--mount", "sh", "-c", script, FILL], &[]);
    let ran = ran.says(0, &["error[io]", "free some space"]);
    assert_eq!(ran.out, "2\n250000\nok: 3 relations with 250,041 rows, and 2 indexes\n");
}

#[test]
fn the_limit_on_a_file_s_size_is_an_error_like_a_full_disk() {
    let folder = shop();
    let before = state(&folder);
    let limited = ["sh", "-c", r#"ulimit -f 500; exec "$0" "$@""#];
    folder
        .under(&limited, &["run", "--db", "db", "-e", FILL])
        .says(1, &["error[io]", "free some space"]);
    assert_eq!(state(&folder), before);
}

#[test]
fn a_read_only_folder_is_named() {
    let folder = shop();
    fs::copy(env!("CARGO_BIN_EXE_fql"), folder.path("fql")).unwrap();
    let chmod = |mode| {
        assert!(
            Command::new("chmod")
                .args(["-R", mode])
                .arg(folder.path(""))
                .status()
                .unwrap()
                .success()
        )
    };

    chmod("a+rX,a-w");
    for database in ["db", "new"] {
        // The shell waits out the moment in which another test's child may have the copy open.
        let mut command = Command::new("sh");
        command.args([
            "-c",
            r#"until ./fql --version >&2; do :; done; exec ./fql run --db "$0" -e 1"#,
            database,
        ]);

        // Permissions don't bind root.
        if folder.path("db").metadata().unwrap().uid() == 0 {
            command.uid(65534);
        }

        let message =
            String::from_utf8(command.current_dir(folder.path("")).output().unwrap().stderr)
                .unwrap();
        assert!(message.contains("error[io]") && message.contains("must be writable"), "{message}");
    }

    chmod("u+w");
}

#[test]
fn damage_gives_an_error_or_the_right_answer() {
    let folder = shop();
    let mut rng = fastrand::Rng::with_seed(4);
    folder.json("accounts(1).notes := pad_left('', 2000000, 'x'); accounts(2).balance := 5");
    let query = [
        "run",
        "--db",
        "db",
        "-e",
        "accounts |> extend(notes: len(.notes)); entries; by_name('7')",
    ];
    let answer = folder.fql(&query).ok();
    let mut noticed = 0;
    let stored = files(&folder.path("db"));
    for round in 0..if is_long() { 1000 } else { 24 } {
        let copy = folder.copied();
        let file = stored[round % stored.len()].strip_prefix(folder.path("")).unwrap();
        let mut bytes = fs::read(folder.0.path().join(file)).unwrap();
        let used = bytes.iter().rposition(|byte| *byte != 0).map_or(0, |last| last + 1);
        match (rng.usize(..used.max(1)), rng.u8(..4)) {
            (at, 1..) if at < used => bytes[at] ^= 1 << rng.u8(..8),
            (at, _) => bytes.truncate(at),
        }

        fs::write(copy.0.path().join(file), bytes).unwrap();
        let ran = copy.fql(&query);
        let verified = copy.fql(&["verify", "--db", "db"]);
        if ran.status == 0 {
            assert_eq!(ran.out, answer, "{file:?}");
        } else {
            assert!(answer.starts_with(&ran.says(1, &["error[storage]"]).out), "{file:?}");
            verified.says(1, &["error[storage]"]);
            noticed += 1;
        }
    }

    println!("{noticed} damaged files were reported, and the others gave the right answer");
    assert!(noticed > 3);
}

#[test]
fn a_newer_format_is_refused_and_left_alone() {
    let folder = shop();
    let mut log = fs::read(folder.path("db/fql.commits")).unwrap();
    log[12] += 1;
    folder.write("db/fql.commits", &log);
    folder
        .fql(&["run", "--db", "db", "-e", "entries := []"])
        .says(1, &["error[storage]", "use a newer release"]);
    assert_eq!(fs::read(folder.path("db/fql.commits")).unwrap(), log);
}

#[test]
fn a_backup_is_a_database_of_its_own() {
    let folder = shop();
    folder.fql(&["backup", "--db", "db", "copies/monday"]).ok();
    folder.json("entries := []");
    assert_eq!(
        folder.fql(&["verify", "--db", "copies/monday"]).ok(),
        "ok: 2 relations with 41 rows, and 2 indexes\n"
    );
    folder
        .fql(&["backup", "--db", "db", "copies/monday"])
        .says(1, &["already holds a database"]);
    folder
        .fql(&["backup", "--db", "db", "copies"])
        .says(1, &["holds other files"]);
    folder
        .fql(&["verify", "--db", "nowhere"])
        .says(1, &["there is no database in"]);
}

#[test]
fn space_comes_back_after_replacements_and_deletes() {
    let folder = Folder::with(&[]);
    let rows = "0..60000 |> select(id: it, n: it * it * 2054435761 % 9007199254740881)";
    folder.json(&format!("relation r(id: int) -> {{n: int}}; r := {rows}"));
    let full = size(&folder.path("db"));
    folder.json(&format!("r := {rows}; update(r, n: .n + 1); r := r |> extend(n: .n - 1)"));
    assert!(size(&folder.path("db")) < full * 3 / 2);
    folder.json("delete(r |> filter(.id >= 600))");
    assert!(size(&folder.path("db")) < full / 3);
}
