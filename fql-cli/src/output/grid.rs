//! Fitting columns to a terminal, and drawing them.

use std::fmt::Write;
use std::iter;

use anstyle::{AnsiColor, Style};

use super::cell::{shorten, width};

pub const FAINT: Style = Style::new().dimmed();
pub const STRONG: Style = Style::new().bold();
pub const KEY: Style = AnsiColor::Cyan.on_default().bold();

/// The border and the spaces that each column adds.
const FRAME: usize = 3;
/// Text is cut to no less than this while there are columns that can be left out instead.
const READABLE: usize = 10;

#[derive(Clone, Copy)]
pub struct Look {
    /// The terminal's width. Without one, nothing is cut.
    pub width: Option<usize>,
    pub color: bool,
}

impl Look {
    pub fn paint(self, line: &mut String, style: Style, text: &str) {
        if self.color && !style.is_plain() {
            let _ = write!(line, "{style}{text}{style:#}");
        } else {
            line.push_str(text);
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Content {
    /// Right-aligned, and never cut.
    Number,
    /// Never cut, as part of one would mislead.
    Whole,
    Text,
}

#[derive(Clone, Copy)]
pub struct Measure {
    pub content: Content,
    pub heading: usize,
    pub widest: usize,
}

impl Measure {
    fn natural(self) -> usize {
        self.heading.max(self.widest).max(1)
    }

    fn least(self) -> usize {
        let kept = if self.content == Content::Text { 0 } else { self.widest };
        self.natural().min(READABLE).max(kept)
    }
}

/// The columns that are shown, with their widths.
pub struct Grid {
    look: Look,
    columns: Vec<(Content, usize)>,
    /// Whether the terminal is wide enough for the first column.
    has_room: bool,
}

impl Grid {
    /// Narrows the widest columns first, and leaves out the last ones if that is not enough.
    pub fn fit(measures: &[Measure], look: Look) -> Grid {
        let room = look.width.map_or(usize::MAX, |width| width.saturating_sub(1));
        let mut widths: Vec<usize> = Vec::new();
        let mut spare = room;
        for measure in measures {
            let start = if look.width.is_some() {
                measure.least()
            } else {
                measure.natural()
            };
            let Some(left) = spare.checked_sub(start + FRAME) else {
                break;
            };
            widths.push(start);
            spare = left;
        }

        let has_room = !widths.is_empty();
        if !has_room {
            (widths, spare) = (vec![room.saturating_sub(FRAME).max(1)], 0);
        }

        while spare > 0 {
            let wanting = iter::zip(&mut widths, measures).filter(|(it, of)| **it < of.natural());
            let Some(narrowest) = wanting.map(|(width, _)| width).min() else {
                break;
            };
            *narrowest += 1;
            spare -= 1;
        }

        Grid { look, has_room, columns: measures.iter().map(|it| it.content).zip(widths).collect() }
    }

    pub fn shown(&self) -> usize {
        self.columns.len()
    }

    pub fn rule(&self, line: &mut String, [left, cross, right]: [&str; 3]) {
        let spans: Vec<_> = self.columns.iter().map(|(_, width)| "─".repeat(width + 2)).collect();
        self.look
            .paint(line, FAINT, &format!("{left}{}{right}", spans.join(cross)));
        line.push('\n');
    }

    /// Widens a column from here on, for a value that may not be cut and was not measured.
    pub fn make_room(&mut self, column: usize, text: &str) {
        let (content, room) = &mut self.columns[column];
        if text.len() > *room
            && (self.look.width.is_none() || (*content != Content::Text && self.has_room))
        {
            *room = width(text).max(*room);
        }
    }

    /// Adds one cell to a line, and ends the line after the last.
    pub fn cell(&self, line: &mut String, column: usize, text: &mut String, style: Style) {
        let (content, room) = self.columns[column];
        shorten(text, room);
        let padding = room.saturating_sub(width(text));
        let before = if content == Content::Number { padding } else { 0 };
        self.look.paint(line, FAINT, "│");
        line.extend(iter::repeat_n(' ', before + 1));
        self.look.paint(line, style, text);
        line.extend(iter::repeat_n(' ', padding - before + 1));
        if column + 1 == self.columns.len() {
            self.look.paint(line, FAINT, "│");
            line.push('\n');
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn widths(screen: Option<usize>) -> Vec<usize> {
        let measures = [(Content::Number, 15), (Content::Text, 100), (Content::Text, 20)]
            .map(|(content, widest)| Measure { content, heading: 4, widest });
        let grid = Grid::fit(&measures, Look { width: screen, color: false });
        grid.columns.iter().map(|(_, width)| *width).collect()
    }

    #[test]
    fn the_widest_text_gives_way_first_and_numbers_never() {
        assert_eq!(widths(None), [15, 100, 20]);
        assert_eq!(widths(Some(200)), [15, 100, 20]);
        assert_eq!(widths(Some(80)), [15, 35, 20]);
        assert_eq!(widths(Some(51)), [15, 13, 13]);
    }

    #[test]
    fn columns_that_cannot_be_read_are_left_out() {
        assert_eq!(widths(Some(40)), [15, 18]);
        assert_eq!(widths(Some(10)), [6]);
        assert_eq!(widths(Some(1)), [1]);
    }
}
