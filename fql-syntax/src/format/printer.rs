//! Chooses line breaks: a group stays on one line if it fits, and else breaks at all its places.

const WIDTH: usize = 100;
const INDENT: usize = 2;

#[derive(Clone, Copy)]
pub enum Command<'a> {
    Text(&'a str),
    Space,
    /// A comment at the end of the line. It takes no part in fitting.
    Suffix(&'a str),
    /// A comma, if the group is broken.
    TrailingComma,
    /// A line break if the group is broken, else a space.
    Line,
    /// A line break if the group is broken, else nothing.
    SoftLine,
    /// Breaks the line and every group around it. Several in a row give one break.
    HardLine,
    BlankLine,
    Begin,
    End,
    Indent,
    Dedent,
}

use Command::*;

pub fn print(commands: &[Command], line_ending: &str) -> String {
    let mut out = Output { line_ending, ..Output::default() };
    let mut broken: Vec<bool> = Vec::new();
    for (command, needed) in commands.iter().zip(needed_widths(commands)) {
        let is_broken = broken.last() != Some(&false);
        match *command {
            Text(text) => out.text(text),
            Suffix(comment) => {
                out.text.push_str("  ");
                out.text.push_str(comment);
            }
            TrailingComma if is_broken => out.text(","),
            Line | SoftLine if is_broken => out.break_line(1),
            Space | Line => out.space = true,
            TrailingComma | SoftLine => {}
            HardLine => out.break_line(1),
            BlankLine => out.break_line(2),
            Begin => broken.push(is_broken && out.next_column() + needed > WIDTH),
            End => drop(broken.pop()),
            Indent => out.indent += INDENT,
            Dedent => {
                out.indent -= INDENT;
                out.next_indent = out.next_indent.min(out.indent);
            }
        }
    }

    if !out.text.is_empty() {
        out.text.push_str(line_ending);
    }
    out.text
}

/// For each `Begin`, the width of its group on one line and of what follows up to the next place
/// for a break.
fn needed_widths(commands: &[Command]) -> Vec<usize> {
    let mut needed = vec![0; commands.len()];
    // Both count backwards: to the end of the file, and to the next place for a break.
    let mut total = 0;
    let mut tail = 0;
    let mut ends = Vec::new();
    for (index, command) in commands.iter().enumerate().rev() {
        match command {
            Text(text) => {
                let width = text.chars().count();
                (total, tail) = (total + width, tail + width);
            }
            Space => (total, tail) = (total + 1, tail + 1),
            TrailingComma => tail += 1,
            Line => (total, tail) = (total + 1, 0),
            SoftLine => tail = 0,
            HardLine | BlankLine => (total, tail) = (total + WIDTH + 1, 0),
            End => ends.push((total, tail)),
            Begin => {
                let (total_at_end, tail_at_end) = ends.pop().unwrap_or_default();
                needed[index] = total - total_at_end + tail_at_end;
            }
            Suffix(_) | Indent | Dedent => {}
        }
    }

    needed
}

/// White space waits for the next text, so that none trails a line.
#[derive(Default)]
struct Output<'a> {
    text: String,
    line_ending: &'a str,
    column: usize,
    indent: usize,
    /// The indentation at the waiting line break.
    next_indent: usize,
    line_breaks: usize,
    space: bool,
}

impl Output<'_> {
    fn break_line(&mut self, count: usize) {
        if !self.text.is_empty() {
            self.line_breaks = self.line_breaks.max(count);
            self.next_indent = self.indent;
        }
    }

    fn next_column(&self) -> usize {
        if self.line_breaks > 0 {
            self.next_indent
        } else {
            self.column + usize::from(self.space)
        }
    }

    fn text(&mut self, text: &str) {
        let start = self.next_column();
        let padding = if self.line_breaks > 0 {
            start
        } else {
            start - self.column
        };
        self.text
            .extend(std::iter::repeat_n(self.line_ending, self.line_breaks));
        self.text.extend(std::iter::repeat_n(' ', padding));
        self.text.push_str(text);
        self.column = start + text.chars().count();
        (self.line_breaks, self.space) = (0, false);
    }
}
