//! Completion.

use std::fs;

use fql_core::syntax::quote_string;
use fql_ide::{Completion, NameKind};
use tower_lsp::lsp_types::*;

use super::documentation;
use crate::state::Document;

pub const TRIGGERS: [&str; 6] = [".", "$", " ", "\"", "'", "/"];

/// In a longer list, the ranges would take most of the time to write and to read.
const LONG: usize = 200;

struct Place {
    range: Range,
    /// What goes before each item.
    space: &'static str,
    /// Whether to leave it to the client to find the word that a plain name replaces.
    is_brief: bool,
}

pub fn complete(document: &Document, offset: usize, trigger: Option<&str>) -> CompletionList {
    let text = &*document.lines.text;
    // A list that opens by itself where it isn't wanted takes the next Enter.
    let is_wanted = match trigger {
        Some(" " | ">") => text[..offset].trim_end_matches(' ').ends_with("|>"),
        Some(".") => !text[..offset].ends_with(".."),
        _ => true,
    };
    if !is_wanted {
        return CompletionList::default();
    }

    let found = document.analysis().completions(document.file, offset);
    let before = &text[..found.range.start];
    let range = document.lines.range(&found.range);
    let items = match (found.import_folder, trigger) {
        (Some(folder), _) => imports(document, &folder, range),
        (None, Some("\"" | "'" | "/")) if !found.in_string => Vec::new(),
        (None, _) => {
            let space = if before.ends_with("|>") && found.range.is_empty() {
                " "
            } else {
                ""
            };
            let is_long = found.items.len() > LONG && found.range.end == offset;
            let is_brief = is_long && space.is_empty() && is_word(&text[found.range]);
            let place = Place { range, space, is_brief };
            let items = found.items.into_iter().enumerate();
            items
                .map(|(position, it)| item(document, it, position, &place))
                .collect()
        }
    };

    CompletionList { is_incomplete: false, items }
}

fn item(
    document: &Document,
    found: Completion,
    position: usize,
    &Place { range, space, is_brief }: &Place,
) -> CompletionItem {
    let abilities = document.view.abilities;
    let is_snippet = found.wants_arguments && abilities.snippets;
    let text = match is_snippet {
        true => format!("{space}{}($0)", found.text.replace('\\', "\\\\").replace('$', "\\$")),
        false => format!("{space}{}", found.text),
    };
    let (insert_text, text_edit) = match is_brief && is_word(&found.text) {
        true => (is_snippet.then_some(text), None),
        false => (None, Some(TextEdit::new(range, text).into())),
    };

    CompletionItem {
        kind: Some(kind(found.kind, abilities.later_item_kinds)),
        detail: (!found.detail.is_empty()).then_some(found.detail),
        documentation: found.doc.map(|doc| documentation(doc, abilities.plain_completions)),
        sort_text: Some(format!("{position:05}")),
        // What is typed so far may include the backtick.
        filter_text: found.text.contains('`').then_some(found.text),
        insert_text_format: is_snippet.then_some(InsertTextFormat::SNIPPET),
        insert_text,
        text_edit,
        additional_text_edits: found.also.map(|edit| vec![super::text_edit(&document.lines, edit)]),
        label: found.label,
        ..CompletionItem::default()
    }
}

fn is_word(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

fn kind(kind: NameKind, has_later: bool) -> CompletionItemKind {
    match kind {
        NameKind::Type | NameKind::BuiltinType if !has_later => CompletionItemKind::CLASS,
        NameKind::Param if !has_later => CompletionItemKind::VARIABLE,
        NameKind::Relation => CompletionItemKind::CLASS,
        NameKind::View | NameKind::Index => CompletionItemKind::INTERFACE,
        NameKind::Database => CompletionItemKind::MODULE,
        NameKind::Type | NameKind::BuiltinType => CompletionItemKind::STRUCT,
        NameKind::Function | NameKind::Builtin => CompletionItemKind::FUNCTION,
        NameKind::Let | NameKind::Var | NameKind::Parameter => CompletionItemKind::VARIABLE,
        NameKind::Param => CompletionItemKind::CONSTANT,
        NameKind::Key | NameKind::Attribute => CompletionItemKind::FIELD,
        NameKind::Keyword => CompletionItemKind::KEYWORD,
    }
}

/// The folders and other source files in the folder that an import's path has reached.
fn imports(document: &Document, typed: &str, range: Range) -> Vec<CompletionItem> {
    let entries = document
        .folder()
        .and_then(|folder| fs::read_dir(folder.join(typed)).ok());
    let has_later = document.view.abilities.later_item_kinds;
    let item = |entry: fs::DirEntry| {
        let name = entry.file_name().into_string().ok()?;
        let path = entry.path();
        let (label, kind) = match path.is_dir() {
            _ if name.starts_with('.') || document.path() == Some(&path) => return None,
            true if has_later => (name + "/", CompletionItemKind::FOLDER),
            true => (name + "/", CompletionItemKind::MODULE),
            false if name.to_lowercase().ends_with(".fql") => (name, CompletionItemKind::FILE),
            false => return None,
        };
        let quoted = quote_string(&label);
        let text_edit = Some(TextEdit::new(range, quoted[1..quoted.len() - 1].to_owned()).into());
        Some(CompletionItem { label, kind: Some(kind), text_edit, ..CompletionItem::default() })
    };

    let mut items: Vec<_> = entries.into_iter().flatten().flatten().filter_map(item).collect();
    items.sort_by(|a, b| a.label.cmp(&b.label));
    items
}
