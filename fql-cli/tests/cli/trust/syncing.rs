//! A kill leaves the system's cache alone, so it shows nothing about a power cut. The system calls
//! do: all that a commit needs is synced before it is committed, and the commit before it is told.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::can_trace;
use super::scenarios::{SCENARIOS, shop};
use crate::Folder;

const TRACED: &str = "trace=/^(open|p?write|f(data)?sync|rename|unlink|rmdir|mkdir|ftruncate)";

/// What a power cut could lose.
#[derive(Default)]
struct Unsynced {
    /// Files whose bytes, and paths whose names, are not yet safe.
    bytes: BTreeSet<PathBuf>,
    names: BTreeSet<PathBuf>,
    /// All that is known to exist, since opening it again creates nothing.
    known: BTreeSet<PathBuf>,
    commits: usize,
}

/// The lock and the description are made again at each opening, and a nameless file is scratch.
fn matters(path: &Path, root: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    path.starts_with(root)
        && !["fql.lock", "catalog.json", "#", ".tmp"]
            .iter()
            .any(|it| name.starts_with(it))
}

impl Unsynced {
    fn require_safe(&self, root: &Path, except: &str, call: &str) {
        let lost = self
            .bytes
            .iter()
            .chain(&self.names)
            .filter(|path| matters(path, root) && !path.ends_with(except));
        assert_eq!(Vec::from_iter(lost), Vec::<&PathBuf>::new(), "are not synced at {call}");
    }

    fn follow(&mut self, call: &str, root: &Path) {
        let name = call.split('(').next().unwrap();
        // strace gives a descriptor's path in angle brackets, and a named path in quotes.
        let described =
            |text: &str| PathBuf::from(text.split(['<', '>']).nth(1).unwrap_or_default());
        let file = described(call);
        let named =
            Vec::from_iter(call.split('"').skip(1).step_by(2).map(|it| described(call).join(it)));
        match name {
            "write" if call.starts_with("write(1<") && call.contains("done") => {
                self.require_safe(root, "-", call)
            }
            // The seal, which closing sets, only helps to tell damage from a torn write.
            "write" if file.ends_with("fql.commits") && call.contains("FQL database") => {}
            "write" | "pwrite64" | "writev" | "ftruncate" => {
                if file.ends_with("fql.commits") {
                    self.require_safe(root, "fql.commits", call);
                    self.commits += 1;
                }
                self.bytes.insert(file);
            }
            "fsync" | "fdatasync" => {
                self.bytes.remove(&file);
                self.names.retain(|path| path.parent() != Some(&file));
            }
            "mkdir" | "mkdirat" => _ = self.names.insert(named[0].clone()),
            "open" | "openat" if call.contains("O_CREAT") => {
                let opened = described(call.rsplit(" = ").next().unwrap());
                if self.known.insert(opened.clone()) {
                    self.names.insert(opened);
                }
            }
            "rename" | "renameat" | "renameat2" => {
                let [from, to] = &named[..] else { panic!("{call}") };
                self.names.remove(from);
                if to.ends_with("fql.commits") {
                    self.require_safe(root, "-", call);
                    self.commits += 1;
                } else if matters(to, root) {
                    let inside = self
                        .bytes
                        .iter()
                        .chain(&self.names)
                        .find(|path| path.starts_with(from));
                    assert_eq!(inside, None, "is not synced at {call}");
                }

                let moved =
                    Vec::from_iter(self.known.extract_if(.., |path| path.starts_with(from)));
                self.known
                    .extend(moved.iter().map(|path| to.join(path.strip_prefix(from).unwrap())));
                self.names.insert(to.clone());
            }
            "unlink" | "unlinkat" | "rmdir" => [&mut self.bytes, &mut self.names, &mut self.known]
                .into_iter()
                .for_each(|paths| _ = paths.remove(&named[0])),
            _ => {}
        }
    }
}

/// Gives how many commits it made.
fn check(folder: &Folder, args: &[&str], written: &str) -> usize {
    let root = folder.path("").canonicalize().unwrap().join(written);
    let mut unsynced =
        Unsynced { known: super::files(&root).into_iter().collect(), ..Unsynced::default() };
    folder
        .under(&["strace", "-f", "-qq", "-y", "-s", "300", "-o", "trace", "-e", TRACED], args)
        .ok();

    // A call that another thread's cuts in two counts when it ends.
    let mut begun = BTreeMap::new();
    for line in std::fs::read_to_string(folder.path("trace")).unwrap().lines() {
        let (thread, text) = line
            .split_once(' ')
            .map(|(thread, text)| (thread, text.trim_start()))
            .unwrap();
        if let Some(start) = text.strip_suffix(" <unfinished ...>") {
            begun.insert(thread, start);
            continue;
        }

        let call = text
            .split_once(" resumed>")
            .map_or(text.to_owned(), |(_, end)| begun[thread].to_owned() + end);
        if !call.contains(" = -1 ") {
            unsynced.follow(&call, &root);
        }
    }

    unsynced.require_safe(&root, "-", "the end");
    unsynced.commits
}

#[test]
fn files_and_folders_are_synced_before_a_commit_is_acknowledged() {
    if can_trace() {
        for scenario in SCENARIOS.iter() {
            assert!(check(&scenario.start.copied(), &scenario.args, "db") > 0, "{}", scenario.name);
        }
        let folder = shop();
        folder.json("accounts(1).notes := pad_left('', 2000000, 'x')");
        assert_eq!(check(&folder, &["backup", "--db", "db", "copies/one"], "copies"), 1);
    }
}
