//! Errors and warnings.

use fql_core::diagnostic::{self, Label};
use fql_core::fault::Code;
use fql_ide::FileRange;
use tower_lsp::lsp_types::*;

use crate::lines::Lines;
use crate::state::{Document, View};

pub fn of(document: &Document) -> Vec<Diagnostic> {
    let found = document.analysis().editor_diagnostics(document.file);
    found.iter().map(|it| convert(document.view, it)).collect()
}

pub fn convert(view: &View, found: &diagnostic::Diagnostic) -> Diagnostic {
    let range = found
        .labels
        .first()
        .map(|Label { location, .. }| match location.file {
            Some(file) => view.lines(file).range(&location.range),
            None => Lines::new(location.text.clone()).range(&location.range),
        });
    let related = |Label { location, message }: &Label| {
        let place = FileRange { file: location.file?, range: location.range.clone() };
        let location = view.location(&place)?;
        let message = message.clone();
        Some(DiagnosticRelatedInformation { location, message })
    };
    let related: Vec<_> = found.labels.iter().skip(1).filter_map(related).collect();
    let severity = if found.is_error() {
        DiagnosticSeverity::ERROR
    } else {
        DiagnosticSeverity::WARNING
    };
    Diagnostic {
        range: range.unwrap_or_default(),
        severity: Some(severity),
        code: Some(NumberOrString::String(found.code.as_str().to_owned())),
        source: Some("fql".to_owned()),
        message: match &found.hint {
            Some(hint) => format!("{}\nhelp: {hint}", found.message),
            None => found.message.clone(),
        },
        related_information: (!related.is_empty()).then_some(related),
        tags: (found.code == Code::Unused).then(|| vec![DiagnosticTag::UNNECESSARY]),
        ..Diagnostic::default()
    }
}
