//! One line on a terminal that shows how far long work has come.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use crate::output::{escape_controls, shorten};

/// Work that ends sooner shows nothing.
const DELAY: Duration = Duration::from_millis(300);
const INTERVAL: Duration = Duration::from_millis(100);
const BAR_WIDTH: usize = 20;
const ERASE: &str = "\r\x1b[K";

pub struct Progress {
    /// When it may be drawn next, and `None` off a terminal.
    next: Option<Instant>,
    is_shown: bool,
}

impl Progress {
    pub fn new() -> Progress {
        let is_seen =
            io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|it| it != "dumb");
        Progress { next: is_seen.then(|| Instant::now() + DELAY), is_shown: false }
    }

    /// `done` goes from 0 to 1.
    pub fn advance(&mut self, done: f64, text: impl FnOnce() -> String) {
        if self.next.is_some_and(|next| next <= Instant::now()) {
            let filled = (done.clamp(0.0, 1.0) * BAR_WIDTH as f64) as usize;
            let bar = "█".repeat(filled) + &"░".repeat(BAR_WIDTH - filled);
            self.draw(format!("{bar} {:3.0}%  {}", done.min(1.0) * 100.0, text()));
        }
    }

    /// For a step of unknown length, after others that were long enough to show.
    pub fn step(&mut self, text: &str) {
        if self.is_shown {
            self.draw(text.to_owned());
        }
    }

    pub fn clear(&mut self) {
        if std::mem::take(&mut self.is_shown) {
            let _ = io::stderr().write_all(ERASE.as_bytes());
        }
    }

    fn draw(&mut self, line: String) {
        let mut line = escape_controls(&line).into_owned();
        // A line that wraps could not be erased.
        let columns = terminal_size::terminal_size_of(io::stderr()).map_or(80, |size| size.0.0);
        shorten(&mut line, usize::from(columns).saturating_sub(1));
        let _ = io::stderr().write_all(format!("{ERASE}{line}").as_bytes());
        self.is_shown = true;
        self.next = Some(Instant::now() + INTERVAL);
    }
}
