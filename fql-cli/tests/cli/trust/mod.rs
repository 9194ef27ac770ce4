//! The real process under kills, faults, other processes and programs that are too large.
//!
//! `FQL_LONG=1` makes each test as thorough as it can be. Some need `strace`: without it they say
//! so and pass, unless `FQL_LONG` or `CI` is set.

mod concurrency;
mod crashes;
mod faults;
mod limits;
mod scenarios;
mod syncing;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::{Folder, Ran};

fn is_long() -> bool {
    std::env::var_os("FQL_LONG").is_some()
}

/// Whether a tool of the system can do this here.
fn can(command: &[&str]) -> bool {
    let ran = Command::new(command[0])
        .args(&command[1..])
        .stderr(Stdio::null())
        .status();
    let can = ran.is_ok_and(|status| status.success());
    if !can {
        eprintln!("skipped, since this fails here: {command:?}");
    }
    can
}

fn can_trace() -> bool {
    let can = can(&["strace", "-o", "/dev/null", "true"]);
    assert!(can || !(is_long() || std::env::var_os("CI").is_some()), "install strace");
    can
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder)
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().path());
    paths
        .flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] })
        .collect()
}

/// The bytes that are in use on disk.
fn size(folder: &Path) -> u64 {
    use std::os::unix::fs::MetadataExt;
    files(folder)
        .iter()
        .map(|file| file.metadata().unwrap().blocks() * 512)
        .sum()
}

impl Folder {
    fn copied(&self) -> Folder {
        let copy = Folder::with(&[]);
        let done = Command::new("cp")
            .arg("-a")
            .arg(self.path("."))
            .arg(copy.path(""))
            .status();
        assert!(done.unwrap().success());
        copy
    }

    /// Runs `fql` as the last argument of another command. A signal gives the status -1.
    fn under(&self, outer: &[&str], args: &[&str]) -> Ran {
        let mut command = Command::new(outer[0]);
        command.args(&outer[1..]).arg(env!("CARGO_BIN_EXE_fql")).args(args);
        let output = command.current_dir(self.path("")).output().unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|it| String::from_utf8_lossy(&it).into());
        Ran { status: output.status.code().unwrap_or(-1), out, err }
    }
}
