//! The server's own requests, for running statements and showing plans and schemas. Their forms
//! are in `docs/editors.md`.

use std::path::Path;

use fql_core::catalog::EntryKind;
use fql_core::plan::Explanation;
use fql_ide::{self as ide, RunnableKind, RunnableParam, SchemaReference};
use serde::{Deserialize, Serialize};
use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::{Location, Position, Range, TextDocumentIdentifier};

use super::refusal;
use crate::state::Document;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct About {
    pub text_document: TextDocumentIdentifier,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct RunnableParams {
    pub text_document: TextDocumentIdentifier,
    #[serde(flatten)]
    pub target: Target,
}

/// What to run. With nothing here, it is the whole file.
#[derive(Deserialize)]
pub struct Target {
    position: Option<Position>,
    range: Option<Range>,
    ranges: Option<Vec<Range>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SchemaParams {
    pub text_document: Option<TextDocumentIdentifier>,
}

#[derive(Serialize)]
pub struct Statement {
    range: Range,
    kind: RunnableKind,
    transaction: Option<Range>,
}

#[derive(Serialize)]
pub struct Plan {
    text: String,
    range: Range,
    #[serde(flatten)]
    explanation: Explanation,
    error: Option<String>,
}

#[derive(Serialize)]
pub struct Runnable {
    text: String,
    range: Range,
    writes: bool,
    params: Vec<RunnableParam>,
    folder: Option<String>,
    database: Option<String>,
    note: Option<&'static str>,
}

#[derive(Serialize)]
pub struct Schema {
    database: Option<String>,
    entries: Vec<Entry>,
}

#[derive(Serialize)]
struct Entry {
    name: String,
    kind: EntryKind,
    r#type: Option<String>,
    doc: Option<String>,
    location: Option<Location>,
    attributes: Vec<Attribute>,
    references: Vec<SchemaReference>,
}

#[derive(Serialize)]
struct Attribute {
    name: String,
    r#type: String,
    key: bool,
    optional: bool,
    computed: bool,
    domain: Option<String>,
    doc: Option<String>,
    location: Option<Location>,
}

pub fn statements(document: &Document) -> Vec<Statement> {
    let found = document.analysis().runnable_statements(document.file).into_iter();
    let statement = |it: ide::RunnableStatement| Statement {
        range: document.lines.range(&it.range),
        kind: it.kind,
        transaction: it.transaction.map(|range| document.lines.range(&range)),
    };
    found.map(statement).collect()
}

pub fn plan(document: &Document, offset: usize) -> Option<Plan> {
    let ide::Preview { range, plan } = document.analysis().preview(document.file, offset)?;
    let range = document.lines.range(&range);
    Some(match plan {
        Ok(explanation) => Plan { text: explanation.to_string(), range, explanation, error: None },
        Err(error) => Plan {
            text: format!("No plan: {error}\n"),
            range,
            explanation: Explanation { ty: None, steps: Vec::new() },
            error: Some(error),
        },
    })
}

pub fn runnable(document: &Document, target: Target) -> Result<Option<Runnable>> {
    let Document { file, lines, .. } = document;
    let analysis = document.analysis();

    // An empty selection is a cursor, and never stands for the whole file.
    let ranges: Vec<Range> = target.ranges.into_iter().flatten().chain(target.range).collect();
    let position = target.position.or(ranges.first().map(|range| range.start));
    let selected: Vec<_> = (ranges.iter())
        .filter(|range| range.start != range.end)
        .map(|&Range { start, end }| lines.offsets(Range::new(start.min(end), start.max(end))))
        .collect();

    let found = match position {
        _ if !selected.is_empty() => analysis.runnable_selection(*file, &selected).map(Some),
        Some(position) => analysis.runnable(*file, lines.offset(position)).transpose(),
        None => Ok(Some(analysis.runnable_file(*file))),
    };
    Ok(found.map_err(refusal)?.map(|found| Runnable {
        text: found.text,
        range: lines.range(&found.range),
        writes: found.writes,
        params: found.params,
        folder: document.folder().map(shown),
        database: document.database().map(shown),
        note: found.note,
    }))
}

pub fn schema(document: &Document) -> Schema {
    let location = |place: Option<ide::FileRange>| document.view.location(&place?);
    let attribute = |it: ide::SchemaAttribute| Attribute {
        name: it.name,
        r#type: it.ty,
        key: it.is_key,
        optional: it.is_optional,
        computed: it.is_computed,
        domain: it.domain,
        doc: it.doc,
        location: location(it.location),
    };

    let entries = document.analysis().schema(document.file).into_iter().map(|it| Entry {
        name: it.name,
        kind: it.kind,
        r#type: it.ty,
        doc: it.doc,
        location: location(it.location),
        attributes: it.attributes.into_iter().map(attribute).collect(),
        references: it.references,
    });

    Schema { database: document.database().map(shown), entries: entries.collect() }
}

fn shown(path: &Path) -> String {
    path.to_string_lossy().into_owned()
}
