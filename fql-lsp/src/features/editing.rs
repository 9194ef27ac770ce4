//! Requests that change text: quick fixes, renaming and formatting.

use fql_core::FileId;
use fql_ide as ide;
use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::*;

use super::{diagnostics, refusal, text_edit};
use crate::state::{Document, View};

pub fn fixes(document: &Document, range: Range, context: &CodeActionContext) -> CodeActionResponse {
    let covers = |kind: &CodeActionKind| ["", "quickfix"].contains(&kind.as_str());
    if context.only.as_ref().is_some_and(|only| !only.iter().any(covers)) {
        return Vec::new();
    }
    let action = |fix: ide::Fix| CodeAction {
        title: fix.title,
        kind: Some(CodeActionKind::QUICKFIX),
        diagnostics: Some(vec![diagnostics::convert(document.view, &fix.diagnostic)]),
        edit: Some(workspace_edit(document.view, [(document.file, fix.edits)])),
        is_preferred: Some(fix.is_preferred),
        ..CodeAction::default()
    };
    let found = document
        .analysis()
        .fixes(document.file, document.lines.offsets(range));
    found.into_iter().map(|fix| action(fix).into()).collect()
}

pub fn prepare_rename(document: &Document, offset: usize) -> Result<PrepareRenameResponse> {
    let found = document
        .analysis()
        .prepare_rename(document.file, offset)
        .map_err(refusal)?;
    let range = document.lines.range(&found.range);
    Ok(PrepareRenameResponse::RangeWithPlaceholder { range, placeholder: found.name })
}

pub fn rename(document: &Document, offset: usize, new: &str) -> Result<WorkspaceEdit> {
    let edits = document
        .analysis()
        .rename(document.file, offset, new)
        .map_err(refusal)?;
    Ok(workspace_edit(document.view, edits))
}

/// Nothing for a text with a syntax error, which its diagnostics already show.
pub fn format(document: &Document) -> Option<Vec<TextEdit>> {
    let old = &*document.lines.text;
    let new = fql_core::syntax::format(old).ok()?;
    // The lines that stay at either end are left alone, and the cursor and marks in them too.
    let same = |(old, new): (&str, &str)| (old == new).then_some(old.len());
    let start: usize = lines(old).zip(lines(&new)).map_while(same).sum();
    let kept: usize = lines(&old[start..])
        .rev()
        .zip(lines(&new[start..]).rev())
        .map_while(same)
        .sum();
    let range = start..old.len() - kept;
    let text = new[start..new.len() - kept].to_owned();
    let edit = (old != new).then(|| text_edit(&document.lines, ide::TextEdit { range, text }));
    Some(edit.into_iter().collect())
}

fn lines(text: &str) -> impl DoubleEndedIterator<Item = &str> {
    text.split_inclusive('\n')
}

fn workspace_edit(
    view: &View,
    edits: impl IntoIterator<Item = (FileId, Vec<ide::TextEdit>)>,
) -> WorkspaceEdit {
    let changes = edits.into_iter().filter_map(|(file, edits)| {
        let lines = view.lines(file);
        Some((view.uri(file)?, edits.into_iter().map(|edit| text_edit(&lines, edit)).collect()))
    });
    WorkspaceEdit::new(changes.collect())
}
