//! Lays results out for people: a scalar as a line, a tuple as named lines, a collection as a
//! table, and a database as one titled table for each relation.

use std::io::Write;

use fql::Output;
use fql::dynamic::Kind;
use fql_core::syntax::quote_name;

use super::cell::{Cell, escape_controls, shorten, width};
use super::grid::{Look, STRONG};
use super::table;
use crate::failure::{Failure, Outcome};

pub struct Document<W> {
    pub out: W,
    /// How many rows of a table are shown.
    pub most_rows: usize,
    look: Look,
    last: Option<Block>,
}

/// A blank line parts each block from the next, unless both are single lines.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Block {
    Line,
    Lines,
}

/// How a result is shown.
pub enum Layout {
    Line,
    Attributes,
    Table,
    /// As its members, which are the field at this position.
    Group {
        members: usize,
    },
}

impl Layout {
    pub fn of(output: &Output) -> Layout {
        let ty = output.ty();
        // A reference is one key, however many parts that has.
        if output.is_absent() || ty.target().is_some() {
            return Layout::Line;
        }

        match (ty.kind(), ty.fields().len()) {
            (Kind::List | Kind::Relation, _) => Layout::Table,
            (Kind::Group, fields) => Layout::Group { members: fields - 1 },
            (Kind::Tuple, 1..) => Layout::Attributes,
            _ => Layout::Line,
        }
    }
}

impl<W: Write> Document<W> {
    pub fn new(out: W, look: Look) -> Document<W> {
        Document { out, most_rows: usize::MAX, look, last: None }
    }

    pub fn write(&mut self, text: &str) -> Outcome {
        self.write_bytes(text.as_bytes())
    }

    pub fn write_bytes(&mut self, bytes: &[u8]) -> Outcome {
        crate::interrupt::check()?;
        self.out.write_all(bytes).map_err(Failure::output)
    }

    pub fn paragraph(&mut self, text: &str) -> Outcome {
        self.start(Block::Lines)?;
        text.trim_end()
            .lines()
            .try_for_each(|it| self.write(&format!("{}\n", escape_controls(it))))
    }

    pub fn result(&mut self, output: &Output) -> Outcome {
        self.value(output, "")
    }

    /// `title` is the path from the whole result to this part of it.
    fn value(&mut self, output: &Output, title: &str) -> Outcome {
        match Layout::of(output) {
            Layout::Line => self.line(output),
            Layout::Attributes => self.tuple(output, title),
            Layout::Table => self.table(output, title),
            Layout::Group { members } => self.value(&output.field(members)?, title),
        }
    }

    fn line(&mut self, output: &Output) -> Outcome {
        let value = output.value()?;
        let mut cell = Cell::new(None);
        let mut line = String::new();
        cell.set(value.get(), &output.ty());
        self.look.paint(&mut line, table::style_of(value.get()), &cell.text);
        line.push('\n');
        self.start(Block::Line)?;
        self.write(&line)
    }

    fn table(&mut self, output: &Output, title: &str) -> Outcome {
        self.start(Block::Lines)?;
        if !title.is_empty() {
            let mut line = String::new();
            self.look.paint(&mut line, STRONG, title);
            line.push('\n');
            self.write(&line)?;
        }
        table::print(output, self.look, self.most_rows, &mut |text| self.write(text))
    }

    fn tuple(&mut self, output: &Output, title: &str) -> Outcome {
        let mut attributes = Vec::new();
        for (position, (own_name, ty)) in output.ty().fields().enumerate() {
            let part = output.field(position)?;
            let dot = if title.is_empty() { "" } else { "." };
            let name = format!("{title}{dot}{}", escape_controls(&quote_name(own_name)));
            if part.is_absent() || !ty.holds_table() {
                attributes.push((name, part));
                continue;
            }
            self.attributes(&std::mem::take(&mut attributes))?;
            fql_core::grow(|| self.value(&part, &name))?;
        }
        self.attributes(&attributes)
    }

    fn attributes(&mut self, attributes: &[(String, Output)]) -> Outcome {
        let Some(widest) = attributes.iter().map(|(name, _)| width(name)).max() else {
            return Ok(());
        };

        self.start(Block::Lines)?;
        let mut cell = Cell::new(self.look.width);
        for (name, part) in attributes {
            let value = part.value()?;
            let mut line = String::new();
            cell.set(value.get(), &part.ty());
            // Long text may wrap here, since there are no columns to break. Collections are cut.
            if let Some(screen) = self.look.width.filter(|_| !part.ty().kind().is_scalar()) {
                shorten(&mut cell.text, screen.saturating_sub(widest + 2).max(screen / 2));
            }
            self.look.paint(&mut line, STRONG, name);
            line.push(':');
            line.push_str(&" ".repeat(widest - width(name) + 1));
            self.look.paint(&mut line, table::style_of(value.get()), &cell.text);
            line.push('\n');
            self.write(&line)?;
        }

        Ok(())
    }

    fn start(&mut self, block: Block) -> Outcome {
        match (self.last.replace(block), block) {
            (None, _) | (Some(Block::Line), Block::Line) => Ok(()),
            _ => self.write("\n"),
        }
    }
}

#[cfg(test)]
mod tests {
    use fql::Database;

    use super::*;

    fn on_terminal(program: &str, columns: usize, color: bool) -> String {
        let mut document = Document::new(Vec::new(), Look { width: Some(columns), color });
        let program = Database::temporary().unwrap().prepare(program).unwrap();
        for output in program.run(()).unwrap() {
            document.result(&output).unwrap();
        }
        String::from_utf8(document.out).unwrap()
    }

    const WIDE: &str =
        "[{n: 1234567, text: pad_left('', 40, '語'), rows: 0..999 |> select(k: it)}]";

    #[test]
    fn a_table_fits_any_terminal() {
        for columns in 5..100 {
            let table = on_terminal(WIDE, columns, false);
            assert!(table.lines().all(|line| width(line) <= columns), "{columns}:\n{table}");
        }
        let narrow = on_terminal(WIDE, 36, false);
        assert!(narrow.ends_with("┘\n1 row, 1 column not shown: rows\n"), "{narrow}");
        assert!(
            on_terminal(WIDE, 50, false)
                .contains("│ 1234567 │ 語語語語語語語語… │ (999) [{k: 0}, … │")
        );
    }

    #[test]
    fn absent_is_faint_in_color() {
        assert_eq!(on_terminal("1; absent", 80, true), "1\n\x1b[2m\x1b[3mabsent\x1b[0m\n");
    }
}
