//! What the terminal can do, and messages on standard error.

use std::env;
use std::fmt::{Debug, Display};
use std::io::{self, IsTerminal, Write};
use std::time::Duration;

use fql_core::diagnostic::Diagnostic;

use crate::output::escape_controls;

const USUAL_WIDTH: usize = 80;

/// An error or a warning, from the compiler or from the library.
pub trait Message: Debug {
    fn rendered(&self, color: bool) -> String;
}

impl Message for Diagnostic {
    fn rendered(&self, color: bool) -> String {
        self.render(color)
    }
}

impl Message for fql::Diagnostic {
    fn rendered(&self, color: bool) -> String {
        self.render(color)
    }
}

impl Message for Box<dyn Message> {
    fn rendered(&self, color: bool) -> String {
        self.as_ref().rendered(color)
    }
}

pub fn has_color(stream: &impl IsTerminal) -> bool {
    stream.is_terminal()
        && env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && env::var_os("TERM").is_none_or(|name| name != "dumb")
}

/// The width of standard output, if that is a terminal.
pub fn width() -> Option<usize> {
    let measured = || terminal_size::terminal_size_of(io::stdout()).map(|size| size.0.0.into());
    let told = || env::var("COLUMNS").ok()?.parse().ok().filter(|&columns| columns > 0);
    io::stdout()
        .is_terminal()
        .then(|| measured().or_else(told).unwrap_or(USUAL_WIDTH))
}

/// One line, which may hold names from outside.
pub fn say(message: impl Display) {
    write(&format!("{}\n", escape_controls(&message.to_string())));
}

pub fn notes(notes: &[String]) {
    for note in notes {
        say(format_args!("note: {note}"));
    }
}

pub fn show(message: &impl Message) {
    write(&format!("{}\n\n", message.rendered(has_color(&io::stderr()))));
}

pub fn show_all(messages: &[impl Message]) {
    messages.iter().for_each(show);
}

fn write(text: &str) {
    // There is nowhere left to report that standard error is closed.
    let _ = io::stderr().write_all(text.as_bytes());
}

/// "1 row", "1,200 rows".
pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

/// "1,200".
pub fn grouped(count: u64) -> String {
    let mut digits = count.to_string();
    for at in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(at, ',');
    }
    digits
}

pub fn elapsed(time: Duration) -> String {
    match time.as_secs_f64() {
        seconds if seconds < 1.0 => format!("{:.2} ms", seconds * 1000.0),
        seconds => format!("{seconds:.3} s"),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn counts_are_grouped_by_thousands() {
        let shown = [0, 1, 999, 1000, 6_001_215].map(|count| super::counted(count, "row"));
        assert_eq!(shown, ["0 rows", "1 row", "999 rows", "1,000 rows", "6,001,215 rows"]);
    }
}
