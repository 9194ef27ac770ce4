//! The one shape of every error and warning, and how it is shown.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::fault::{Code, Fault};
use crate::site::FileId;

/// It may start a file, and takes no column.
const BYTE_ORDER_MARK: char = '\u{feff}';
/// What is shown for a control character, which a terminal would act on.
const REPLACEMENT: &str = "\u{fffd}";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub code: Code,
    pub message: String,
    /// What to do about it.
    pub hint: Option<String>,
    /// The place, then any related ones.
    pub labels: Vec<Label>,
    /// Text for the place that would mend it.
    pub replacement: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    pub location: Location,
    pub message: String,
}

/// A range of bytes in a text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location {
    /// `None` for a text that the compiler doesn't hold, such as a line of a data file.
    pub file: Option<FileId>,
    pub name: Arc<str>,
    pub text: Arc<str>,
    /// The number of the text's first line.
    pub first_line: usize,
    pub range: Range<usize>,
}

impl Location {
    /// The line and column of the start, from 1. Columns count characters.
    pub fn line_and_column(&self) -> (usize, usize) {
        let before = self.text.get(..self.range.start).unwrap_or(&self.text);
        let line = before
            .rsplit('\n')
            .next()
            .unwrap_or_default()
            .trim_start_matches(BYTE_ORDER_MARK);

        let line_breaks = memchr::memchr_iter(b'\n', before.as_bytes()).count();
        (self.first_line + line_breaks, line.chars().count() + 1)
    }

    fn snippet<'a>(
        &'a self,
        kind: AnnotationKind,
        message: &'a str,
    ) -> Snippet<'a, annotate_snippets::Annotation<'a>> {
        let text = &*self.text;
        let start = text.floor_char_boundary(self.range.start);
        let end = text.floor_char_boundary(self.range.end).max(start);

        // The renderer's work is linear in what it is given, so it gets just the lines concerned.
        let first = text[..start].rfind('\n').map_or(0, |newline| newline + 1);
        let first = if text[first..start].starts_with(BYTE_ORDER_MARK) {
            first + BYTE_ORDER_MARK.len_utf8()
        } else {
            first
        };

        let last = text[end..].find('\n').map_or(text.len(), |newline| end + newline);
        let lines = text[first..last].trim_end_matches('\r');
        let span = (start - first).min(lines.len())..(end - first).min(lines.len());
        let annotation = kind.span(span).label((!message.is_empty()).then_some(message));
        Snippet::source(lines)
            .path(self.name.replace(char::is_control, REPLACEMENT))
            .line_start(self.line_and_column().0)
            .annotation(annotation)
    }
}

impl Diagnostic {
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    pub fn at(mut self, location: Location, message: impl Into<String>) -> Diagnostic {
        self.labels.push(Label { location, message: message.into() });
        self
    }

    /// `error[code]: message`, the source lines and the hint, without a last line break.
    pub fn render(&self, color: bool) -> String {
        let level = if self.is_error() { Level::ERROR } else { Level::WARNING };
        let mut group =
            Group::with_title(level.primary_title(&self.message).id(self.code.as_str()));
        for (position, label) in self.labels.iter().enumerate() {
            let kind = if position == 0 {
                AnnotationKind::Primary
            } else {
                AnnotationKind::Context
            };
            group = group.element(label.location.snippet(kind, &label.message));
        }

        if let Some(hint) = &self.hint {
            // Unlike titles and source lines, messages reach the terminal as they are.
            let harmless = hint.replace(|c: char| c.is_control() && c != '\n', REPLACEMENT);
            group = group.element(Level::HELP.message(harmless));
        }

        let renderer = if color { Renderer::styled() } else { Renderer::plain() };
        // The renderer replaces only the controls below a space.
        renderer
            .render(&[group])
            .replace(|c| matches!(c, '\u{7f}'..='\u{9f}'), REPLACEMENT)
    }
}

impl From<Fault> for Diagnostic {
    fn from(Fault { code, message, hint }: Fault) -> Diagnostic {
        Diagnostic {
            severity: Severity::Error,
            code,
            message,
            hint,
            labels: Vec::new(),
            replacement: None,
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

impl std::error::Error for Diagnostic {}
