//! Collects the printer's commands, and weaves the comments in.

use super::printer::Command::{self, *};
use super::tree::{Leaf, Node};

#[derive(Default)]
pub struct Writer<'a> {
    commands: Vec<Command<'a>>,
    /// A comment that waits for the line's end, so that it follows a separator and breaks only
    /// the groups that go on after it.
    beside: Option<&'a str>,
    /// The token whose comments above are already written.
    commented: Option<&'a Leaf<'a>>,
}

impl<'a> Writer<'a> {
    pub fn finish(mut self) -> Vec<Command<'a>> {
        self.end_comment();
        self.commands
    }

    pub fn push(&mut self, command: Command<'a>) {
        if matches!(command, Line | SoftLine | HardLine | BlankLine | Begin) {
            self.end_comment();
        }
        self.commands.push(command);
    }

    pub fn ends_in_comment(&self) -> bool {
        self.beside.is_some()
    }

    fn end_comment(&mut self) {
        if let Some(comment) = self.beside.take() {
            self.commands.extend([Suffix(comment), HardLine]);
        }
    }

    pub fn comments_above(&mut self, leaf: &'a Leaf) {
        if leaf.above.is_empty() || self.commented.is_some_and(|done| std::ptr::eq(done, leaf)) {
            return;
        }
        self.commented = Some(leaf);
        for (index, comment) in leaf.above.iter().enumerate() {
            self.push(if index > 0 && comment.blank_line_before {
                BlankLine
            } else {
                HardLine
            });
            self.push(Text(comment.text));
        }
        let keeps_blank = leaf.line_breaks > 1 && !leaf.kind.is_closer();
        self.push(if keeps_blank { BlankLine } else { HardLine });
    }

    pub fn token(&mut self, leaf: &'a Leaf) {
        self.comments_above(leaf);
        self.end_comment();
        self.push(Text(leaf.text));
        self.beside = leaf.beside;
    }

    /// Writes `command` in place of the separator that the source may have had.
    pub fn separator(&mut self, command: Option<Command<'a>>, source: Option<&'a Node>) {
        self.commands.extend(command);
        self.beside = self.beside.or(source.and_then(|node| node.leaf.beside));
    }

    pub fn group(&mut self, content: impl FnOnce(&mut Self)) {
        self.push(Begin);
        content(self);
        self.push(End);
    }

    /// A line break that is taken only if what follows, up to the next one, doesn't fit.
    pub fn lone_line(&mut self) {
        self.group(|w| w.push(Line));
    }

    pub fn indented(&mut self, content: impl FnOnce(&mut Self)) {
        self.push(Indent);
        content(self);
        self.push(Dedent);
    }
}
