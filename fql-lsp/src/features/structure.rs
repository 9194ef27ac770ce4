//! Symbols, folds and selections.

#![expect(deprecated, reason = "a symbol can't be built without naming its `deprecated` field")]

use fql_ide::{FileRange, Fold, FoldKind, NameKind, OutlineEntry};
use tower_lsp::lsp_types::*;

use crate::state::{Document, View};

/// A client asks again as the query grows.
const MOST_SYMBOLS: usize = 1000;

pub fn document_symbols(document: &Document) -> Option<DocumentSymbolResponse> {
    let outline = document.analysis().outline(document.file);
    if document.view.abilities.nested_symbols {
        return Some(nested(document, outline).into());
    }
    let uri = document.view.uri(document.file)?;
    let symbol = |(entry, container): (&OutlineEntry, Option<&str>)| {
        let location = Location::new(uri.clone(), document.lines.range(&entry.range));
        information(document.view, &entry.name, entry.kind, location, container)
    };
    Some(
        OutlineEntry::flatten(&outline)
            .into_iter()
            .map(symbol)
            .collect::<Vec<_>>()
            .into(),
    )
}

pub fn workspace_symbols(view: &View, query: &str) -> Vec<SymbolInformation> {
    let found = view.analysis().symbols(query).into_iter().take(MOST_SYMBOLS);
    let location = |place: &FileRange| view.location(place);
    found
        .filter_map(|it| {
            Some(information(
                view,
                &it.name,
                it.kind,
                location(&it.place)?,
                it.container.as_deref(),
            ))
        })
        .collect()
}

fn nested(document: &Document, entries: Vec<OutlineEntry>) -> Vec<DocumentSymbol> {
    let symbol = |entry: OutlineEntry| DocumentSymbol {
        // VS Code drops the whole outline over a name that is only spaces.
        name: match entry.name.trim().is_empty() {
            true => format!("`{}`", entry.name),
            false => entry.name,
        },
        detail: (!entry.detail.is_empty()).then_some(entry.detail),
        kind: kind(document.view, entry.kind),
        range: document.lines.range(&entry.range),
        selection_range: document.lines.range(&entry.name_range),
        children: (!entry.children.is_empty()).then(|| nested(document, entry.children)),
        tags: None,
        deprecated: None,
    };
    entries.into_iter().map(symbol).collect()
}

fn information(
    view: &View,
    name: &str,
    of: NameKind,
    location: Location,
    container: Option<&str>,
) -> SymbolInformation {
    let name = name.to_owned();
    let container_name = container.map(str::to_owned);
    SymbolInformation {
        name,
        kind: kind(view, of),
        location,
        container_name,
        tags: None,
        deprecated: None,
    }
}

fn kind(view: &View, kind: NameKind) -> SymbolKind {
    let has_later = view.abilities.later_symbol_kinds;
    match kind {
        NameKind::Type | NameKind::BuiltinType if !has_later => SymbolKind::CLASS,
        NameKind::Key if !has_later => SymbolKind::FIELD,
        NameKind::Relation => SymbolKind::CLASS,
        NameKind::View | NameKind::Index => SymbolKind::INTERFACE,
        NameKind::Database => SymbolKind::NAMESPACE,
        NameKind::Type | NameKind::BuiltinType => SymbolKind::STRUCT,
        NameKind::Function | NameKind::Builtin => SymbolKind::FUNCTION,
        NameKind::Let | NameKind::Var | NameKind::Parameter | NameKind::Keyword => {
            SymbolKind::VARIABLE
        }
        NameKind::Param => SymbolKind::CONSTANT,
        NameKind::Key => SymbolKind::KEY,
        NameKind::Attribute => SymbolKind::FIELD,
    }
}

pub fn folds(document: &Document) -> Vec<FoldingRange> {
    let fold = |Fold { range, kind }| FoldingRange {
        start_line: document.lines.position(range.start).line,
        end_line: document.lines.position(range.end).line,
        kind: match kind {
            FoldKind::Code => None,
            FoldKind::Comment => Some(FoldingRangeKind::Comment),
            FoldKind::Imports => Some(FoldingRangeKind::Imports),
        },
        ..FoldingRange::default()
    };
    document
        .analysis()
        .folds(document.file)
        .into_iter()
        .map(fold)
        .collect()
}

pub fn selections(document: &Document, positions: &[Position]) -> Vec<SelectionRange> {
    /// Clients' JSON parsers limit how deeply a message nests.
    const MOST_LEVELS: usize = 50;
    let selection = |&position: &Position| {
        let ranges = document
            .analysis()
            .selections(document.file, document.lines.offset(position));
        let ranges = ranges
            .iter()
            .take(MOST_LEVELS)
            .map(|range| document.lines.range(range));
        let nest = |parent: Option<SelectionRange>, range| {
            Some(SelectionRange { range, parent: parent.map(Box::new) })
        };
        let empty = SelectionRange { range: Range::new(position, position), parent: None };
        ranges.rfold(None, nest).unwrap_or(empty)
    };
    positions.iter().map(selection).collect()
}
