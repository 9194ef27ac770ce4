//! Between byte offsets and the protocol's lines and UTF-16 columns.

use std::sync::Arc;

use tower_lsp::lsp_types::{Position, Range};

/// A text's lines. As the protocol has it, `\n`, `\r\n` and a lone `\r` each end one.
pub struct Lines {
    pub text: Arc<str>,
    starts: Vec<usize>,
    /// The end of each character beyond ASCII, in bytes and in UTF-16 units.
    wide: Vec<(usize, usize)>,
}

impl Lines {
    pub fn new(text: Arc<str>) -> Lines {
        let bytes = text.as_bytes();
        let ends = memchr::memchr2_iter(b'\n', b'\r', bytes);
        let ends = ends.filter(|&at| !bytes[at..].starts_with(b"\r\n"));
        let starts = std::iter::once(0).chain(ends.map(|at| at + 1)).collect();
        let mut wide = Vec::new();
        let mut units = 0;
        if !text.is_ascii() {
            for (at, character) in text.char_indices() {
                units += character.len_utf16();
                wide.extend((!character.is_ascii()).then_some((at + character.len_utf8(), units)));
            }
        }
        Lines { text, starts, wide }
    }

    pub fn position(&self, offset: usize) -> Position {
        let offset = self.text.floor_char_boundary(offset);
        let line = self.starts.partition_point(|&start| start <= offset) - 1;
        let column = self.units(offset.min(self.line(line).end)) - self.units(self.starts[line]);
        Position::new(line as u32, column as u32)
    }

    /// A position beyond the end of its line or of the text means that end.
    pub fn offset(&self, position: Position) -> usize {
        let line = self.line(position.line as usize);
        let wanted = self.units(line.start) + position.character as usize;
        let before = self.wide[..self.wide.partition_point(|&(_, units)| units <= wanted)].last();
        let offset = before.map_or(wanted, |(bytes, units)| bytes + (wanted - units));
        self.text.floor_char_boundary(offset.min(line.end))
    }

    pub fn range(&self, range: &std::ops::Range<usize>) -> Range {
        Range::new(self.position(range.start), self.position(range.end))
    }

    pub fn offsets(&self, range: Range) -> std::ops::Range<usize> {
        let start = self.offset(range.start);
        let end = self.offset(range.end);
        start.min(end)..start.max(end)
    }

    /// A line without its line break.
    pub fn line(&self, line: usize) -> std::ops::Range<usize> {
        let start = |line: usize| self.starts.get(line).copied().unwrap_or(self.text.len());
        let text = self.text[start(line)..start(line + 1)].trim_end_matches(['\r', '\n']);
        start(line)..start(line) + text.len()
    }

    fn units(&self, offset: usize) -> usize {
        let before = self.wide[..self.wide.partition_point(|&(bytes, _)| bytes <= offset)].last();
        before.map_or(offset, |(bytes, units)| units + (offset - bytes))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_count_utf16_units() {
        let lines = Lines::new("\u{feff}é😀x\r\n日y\rz\n".into());
        let places =
            [(0, 0, 0), (3, 0, 1), (5, 0, 2), (9, 0, 4), (10, 0, 5), (15, 1, 1), (17, 2, 0)];
        for (offset, line, column) in places {
            assert_eq!(lines.position(offset), Position::new(line, column));
            assert_eq!(lines.offset(Position::new(line, column)), offset);
        }
    }

    #[test]
    fn impossible_places_go_to_the_nearest_one() {
        let lines = Lines::new("😀x\r\nü".into());
        assert_eq!(lines.offset(Position::new(0, 1)), 0);
        assert_eq!(lines.offset(Position::new(0, u32::MAX)), 5);
        assert_eq!(lines.offset(Position::new(u32::MAX, 3)), 9);
        assert_eq!(lines.position(6), Position::new(0, 3));
        assert_eq!(lines.position(99), Position::new(1, 1));
    }
}
