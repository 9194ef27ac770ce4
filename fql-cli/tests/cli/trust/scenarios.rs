//! Commands that write, each with the states that a database may be found in after it is cut short.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use fql::Database;
use fql_core::catalog::Description;

use super::{files, size};
use crate::Folder;

const SHOP: &str = "
    relation accounts(id: int) -> {name: string, balance: int where it >= 0, notes: string = ''};
    relation entries(n: int) -> {account: accounts, amount: int};
    index by_name = accounts |> key_by(.name);
    index by_account = entries |> group(.account);";
const ROWS: &str = "accounts := 1..=40 |> select(id: it, name: string(it), balance: 100)";
/// What may be wasted, apart from a quarter of what is in use.
const SLACK_BYTES: u64 = 400 << 10;

pub struct Scenario {
    pub name: &'static str,
    pub start: Folder,
    pub args: Vec<&'static str>,
    /// Before the command, and after each of its commits. A program prints a line after each.
    states: Vec<String>,
}

pub static SCENARIOS: LazyLock<Vec<Scenario>> = LazyLock::new(|| {
    let transfer = |n| {
        format!(
            "begin; accounts({n}).balance -= 7; accounts(9).balance += 7;
            add(entries, {{account: {n}, amount: -7}}); accounts({n}).name += '!'; commit"
        )
    };
    // Each of these is too much for the log. The last leaves most of the chunks as garbage.
    let large =
        |n| format!("update(accounts |> take(12), notes: pad_left('', 90000, string({n})))");
    let garbage = "db.spare := copy(0..40000 |> values(it * it * 2654435761 % 9007199254740881))";
    let checkpoints =
        [transfer(1), large(1), transfer(2), garbage.into(), large(2), "drop(db.spare)".into()];
    let rows: String = (41..400).map(|id| format!("{id},n{id},5\n")).collect();
    let import = [
        ("accounts.csv", &*format!("id,name,balance\n{rows}")),
        ("towns.csv", "town\nBonn\nGraz\n"),
    ]
    .map(|(name, text)| (name, text.to_owned()));
    let migrated =
        SHOP.replace("balance: int where it >= 0", "balance: decimal(9, 2), open: bool = true");
    vec![
        Scenario::program("creation", Folder::with(&[]), &[SHOP.into(), ROWS.into(), transfer(1)]),
        Scenario::program("commits", shop(), &Vec::from_iter((1..9).map(transfer))),
        Scenario::program("checkpoints", shop(), &checkpoints),
        Scenario::program(
            "index",
            with_chunks(),
            &["index by_balance = accounts |> group(.balance)".into()],
        ),
        Scenario::command(
            "import",
            &import,
            &["import", "--db", "db", "accounts.csv", "towns.csv"],
        ),
        Scenario::command(
            "migration",
            &[("new.fql", migrated)],
            &["migrate", "--db", "db", "new.fql"],
        ),
    ]
});

pub fn shop() -> Folder {
    let folder = Folder::with(&[]);
    folder.json(&format!("{SHOP} {ROWS}; add(entries, {{account: 1, amount: 0}})"));
    folder
}

/// With enough accounts for writes of them all to go straight into chunks.
fn with_chunks() -> Folder {
    let folder = shop();
    folder.json("add(accounts, 1000..5200 |> select(id: it, name: string(it), balance: it))");
    folder
}

fn stored_description(database: &Database) -> Description {
    let mut session = fql::Loader::new().session("test").unwrap();
    session.attach(database).unwrap();
    serde_json::from_str(&session.catalog_json().unwrap()).unwrap()
}

/// Opens the database, checks all that must be true of any, and gives its declarations and rows.
pub fn state(folder: &Folder) -> String {
    let path = folder.path("db");
    let database = Database::open(&path).unwrap();
    database.verify().unwrap();
    let described = std::fs::read(path.join("catalog.json")).unwrap();
    let described: Description = serde_json::from_slice(&described).unwrap();
    let stored = stored_description(&database);
    assert_eq!(described.catalog.unwrap_or_default(), stored.catalog.unwrap());
    assert_eq!(described.tables, stored.tables);
    let rows = database.prepare("db").unwrap().run(()).unwrap()[0].to_json().unwrap();
    let state = database.schema().unwrap() + &rows;
    let spare = Folder::with(&[]);
    database.backup(spare.path("db")).unwrap();
    drop(database);

    let drafts = files(&path)
        .into_iter()
        .filter(|file| file.to_string_lossy().contains(".new"));
    assert_eq!(Vec::from_iter(drafts), Vec::<std::path::PathBuf>::new());
    let used = size(&path);
    let needed = size(&spare.path("db"));
    assert!(used <= needed + needed / 4 + SLACK_BYTES, "{used} bytes are used for {needed}");
    state
}

impl Scenario {
    fn program(name: &'static str, start: Folder, commits: &[String]) -> Scenario {
        start.write(
            "work.fql",
            commits
                .iter()
                .map(|it| format!("{}; 'done';\n", it.trim_end_matches(';')))
                .collect::<String>(),
        );
        let copy = start.copied();
        let after = |commit: &String| (copy.json(commit), state(&copy)).1;
        let states = [state(&copy)].into_iter().chain(commits.iter().map(after)).collect();
        Scenario { name, start, args: vec!["run", "--db", "db", "work.fql"], states }
    }

    fn command(name: &'static str, inputs: &[(&str, String)], args: &[&'static str]) -> Scenario {
        let start = with_chunks();
        for (name, text) in inputs.iter() {
            start.write(name, text);
        }
        let copy = start.copied();
        let states = vec![state(&copy), (copy.fql(args).ok(), state(&copy)).1];
        assert_ne!(states[0], states[1]);
        Scenario { name, start, args: args.to_vec(), states }
    }

    /// Every commit that was acknowledged must be there, and the next one whole or not at all.
    pub fn check(&self, folder: &Folder, printed: &str, has_ended: bool, how: &str) {
        let acknowledged = if has_ended {
            self.states.len() - 1
        } else {
            printed.matches("done").count()
        };

        let found = std::panic::catch_unwind(|| state(folder))
            .unwrap_or_else(|_| panic!("{}, {how}", self.name));
        let place = self.states.iter().position(|state| *state == found);
        let is_allowed = self
            .states
            .iter()
            .skip(acknowledged)
            .take(2)
            .any(|state| *state == found);
        assert!(
            is_allowed,
            "{}, {how}: {acknowledged} commits were acknowledged, and {place:?} are there",
            self.name
        );
    }

    /// Each use of these system calls, as `strace` counts them: by name and number, in each thread.
    pub fn calls(&self, names: &str) -> Vec<(String, usize)> {
        let folder = self.start.copied();
        folder
            .under(
                &["strace", "-f", "-qq", "-o", "trace", "-e", &format!("trace={names}")],
                &self.args,
            )
            .ok();
        let mut counts = BTreeMap::new();
        let mut calls = std::collections::BTreeSet::new();
        for line in std::fs::read_to_string(folder.path("trace")).unwrap().lines() {
            let Some((thread, name)) =
                line.split('(').next().and_then(|start| start.split_once(' '))
            else {
                continue;
            };
            if !name.contains('<') {
                let count = counts
                    .entry((thread.to_owned(), name.to_owned()))
                    .and_modify(|it| *it += 1)
                    .or_insert(1);
                calls.insert((name.trim().to_owned(), *count));
            }
        }

        calls.into_iter().collect()
    }

    /// Runs it with something done to one system call.
    pub fn injected(&self, (name, number): &(String, usize), effect: &str) -> (Folder, crate::Ran) {
        let folder = self.start.copied();
        let trace = format!("trace={name}");
        let inject = format!("inject={name}:{effect}:when={number}");
        let ran = folder.under(
            &["strace", "-f", "-qq", "-o", "/dev/null", "-e", &trace, "-e", &inject],
            &self.args,
        );
        (folder, ran)
    }
}
