//! Definitions, references and highlights.

use fql_ide::Reference;
use tower_lsp::lsp_types::*;

use crate::state::Document;

pub fn definitions(document: &Document, offset: usize) -> Option<GotoDefinitionResponse> {
    let found = document.analysis().definitions(document.file, offset);
    let found: Vec<Location> = found.iter().filter_map(|it| document.view.location(it)).collect();
    (!found.is_empty()).then(|| found.into())
}

pub fn references(document: &Document, offset: usize, with_definition: bool) -> Vec<Location> {
    let found = document.analysis().references(document.file, offset);
    let wanted = found.iter().filter(|it| with_definition || !it.is_definition);
    wanted.filter_map(|it| document.view.location(&it.place)).collect()
}

pub fn highlights(document: &Document, offset: usize) -> Vec<DocumentHighlight> {
    let highlight = |it: &Reference| DocumentHighlight {
        range: document.lines.range(&it.place.range),
        kind: Some(match it.is_write {
            true => DocumentHighlightKind::WRITE,
            false => DocumentHighlightKind::READ,
        }),
    };
    document
        .analysis()
        .highlights(document.file, offset)
        .iter()
        .map(highlight)
        .collect()
}
