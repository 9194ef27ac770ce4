//! The command on a pseudo-terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::process::Child;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use nix::pty::{Winsize, openpty};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::Folder;

const PATIENCE: Duration = Duration::from_secs(60);

struct Terminal {
    child: Child,
    keyboard: File,
    screen: Receiver<Vec<u8>>,
    unread: String,
}

impl Terminal {
    fn start(folder: &Folder, args: &[&str], no_color: &str) -> Terminal {
        let size = Winsize { ws_row: 40, ws_col: 120, ws_xpixel: 0, ws_ypixel: 0 };
        let pty = openpty(&size, None).unwrap();
        let end = || pty.slave.try_clone().unwrap();
        let mut command = folder.command(args);
        command
            .env("TERM", "xterm")
            .env("NO_COLOR", no_color)
            .env("XDG_STATE_HOME", folder.path("state"));
        let child = command.stdin(end()).stdout(end()).stderr(end()).spawn().unwrap();
        let keyboard = File::from(pty.master);
        let (sender, screen) = mpsc::channel();
        let mut shown = keyboard.try_clone().unwrap();
        let mut buffer = [0; 4096];
        std::thread::spawn(move || {
            while let Ok(count @ 1..) = shown.read(&mut buffer) {
                drop(sender.send(buffer[..count].to_vec()));
            }
        });
        Terminal { child, keyboard, screen, unread: String::new() }
    }

    /// Waits for a text, and gives all up to its end.
    #[track_caller]
    fn sees(&mut self, text: &str) -> String {
        while !self.unread.contains(text) {
            let Ok(more) = self.screen.recv_timeout(PATIENCE) else {
                panic!("no {text:?} in {:?}", self.unread)
            };
            self.unread += &String::from_utf8_lossy(&more);
        }
        self.unread
            .drain(..self.unread.find(text).unwrap() + text.len())
            .collect()
    }

    /// Types at the next prompt, which begins by turning on bracketed paste.
    #[track_caller]
    fn types(&mut self, keys: &str) -> &mut Terminal {
        self.sees("\x1b[?2004h");
        self.keyboard.write_all(keys.as_bytes()).unwrap();
        self
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        drop((self.child.kill(), self.child.wait()));
    }
}

#[test]
fn the_repl_completes_cancels_and_remembers() {
    let folder = Folder::with(&[]);
    folder.json("relation people(id: int) -> {salary: int}; add(people, {salary: 4321})");
    let mut terminal = Terminal::start(&folder, &["--db", "db"], "");
    let typed = terminal.types("peo\t |>\rsum(.sal\t)\r").sees("4321\r\n");
    assert!(typed.contains("\x1b[36mpeople"), "{typed:?}");
    terminal
        .types("begin; var n = 50; people(1).salary := 1; people(7)\r")
        .sees("undefined");
    terminal.types("fn slow(n: int) -> int = if n == 0 then 0 else slow(n - 1) + slow(n - 1)\r");
    terminal.types("6 * 111; slow(n)\r").sees("666\r\n");
    kill(Pid::from_raw(terminal.child.id() as i32), Signal::SIGINT).unwrap();
    terminal.sees("cancelled");
    terminal
        .types("commit; (n + people(1).salary) * 100\r")
        .sees("5100\r\n");
    terminal.types("7 * 111\r").sees("777\r\n");
    terminal.types("\x04");
    assert!(terminal.child.wait().unwrap().success());
    Terminal::start(&folder, &[], "").types("\x1b[A\r").sees("777\r\n");
}

#[test]
fn a_pipeline_goes_on_line_by_line() {
    let folder = Folder::with(&[]);
    folder.json("relation r(k: int) -> {size: int}; r := 1..=5 |> select(k: it, size: it)");
    let mut terminal = Terminal::start(&folder, &["--db", "db"], "1");

    terminal.types("r\r").sees("5 rows");
    terminal.types("|> filter(.si\t > 3)\r").sees("2 rows");
    terminal.types("|> delete\r").sees("r: 0 added, 0 changed, 2 removed");

    terminal.types("r\r").sees("3 rows");
    terminal.types("|> filter(.size > 2\x03");
    terminal.types("|> delete\r").sees("nothing was written");

    let pasted = "\x1b[200~r;\n  |> filter(.size > 2)\n  |> delete;\x1b[201~\r";
    terminal.types(pasted).sees("r: 0 added, 0 changed, 1 removed");
    terminal.types("exit\r");
    assert!(terminal.child.wait().unwrap().success());
    assert_eq!(folder.json("keys(r)"), "[1, 2]");
}

#[test]
fn no_color_turns_every_color_off() {
    let has_color = |text: String| {
        let mut sequences = text.split("\x1b[").skip(1);
        sequences.any(|rest| {
            rest.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';')
                .starts_with('m')
        })
    };

    let folder = Folder::with(&[]);
    for no_color in ["", "1"] {
        let start = |args: &[&str]| Terminal::start(&folder, args, no_color);
        let shown = [
            start(&["--help"]).sees("Examples"),
            start(&["run", "-e", "[{a: 1}]"]).sees("1 row"),
            start(&["run", "-e", "nope"]).sees("here"),
            start(&[]).types("20 + 22\r").sees("42\r\n"),
        ];
        assert_eq!(shown.map(has_color), [no_color.is_empty(); 4]);
    }
}

#[test]
fn no_text_of_the_user_s_can_drive_the_terminal() {
    const TEXT: &str = "a\x1b]0;title\x07\u{9b}2J\x08\rb";
    let folder = Folder::with(&[("r.csv", &format!("id,\"{TEXT}\"\n1,\"{TEXT}\"\n"))]);
    folder.write("bad.csv", format!("id,\"{TEXT}\"\n\"{TEXT}\",1\n"));
    folder.write("doc.fql", format!("# {}\nrelation s(id: int);", TEXT.replace('\r', "")));
    folder.write(TEXT, format!("nope; # {TEXT}"));
    let name = fql_core::syntax::quote_name(TEXT);
    let programs = [
        format!("assert(false, r(1).{name})"),
        format!("int(r(1).{name})"),
        format!("r(1).{name}.x"),
        "r(1).x".into(),
    ];
    let mut commands = vec![
        vec!["import", "r.csv"],
        vec!["import", "bad.csv", "--into", "r"],
        vec!["run", "doc.fql"],
        vec!["schema"],
        vec!["dump"],
        vec!["check", TEXT],
        vec!["check", "--format", "json", TEXT],
        vec!["explain", "-e", "r |> filter(it == r(1))"],
        vec!["run", "-e", "r; r(1); db; values(r(1) |> omit(.id))"],
    ];
    commands.extend(
        ["json", "jsonl", "csv", "tsv", "markdown"]
            .map(|it| vec!["run", "-e", "r", "--format", it]),
    );
    commands.extend(programs.iter().map(|it| vec!["run", "-e", it]));
    for mut args in commands {
        args.extend(["--db", "db"]);
        let terminal = Terminal::start(&folder, &args, "1");
        let shown = String::from_utf8(terminal.screen.iter().flatten().collect()).unwrap();
        let is_harmless = |c: char| !c.is_control() || c == '\n' || c == '\t';
        assert!(shown.replace("\r\n", "\n").chars().all(is_harmless), "{args:?}: {shown:?}");
        assert_eq!(shown.is_empty(), args[1] == "doc.fql", "{args:?}");
    }
}
