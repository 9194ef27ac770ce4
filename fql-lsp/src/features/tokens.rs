//! Semantic tokens, in the protocol's standard types so that every theme colours them.

use fql_ide::{NameKind, TokenClass};
use tower_lsp::lsp_types::*;

use crate::state::Document;

const TYPES: [&str; 13] = [
    "class",
    "interface",
    "namespace",
    "type",
    "function",
    "variable",
    "parameter",
    "property",
    "keyword",
    "comment",
    "string",
    "number",
    "operator",
];
const MODIFIERS: [&str; 3] = ["declaration", "readonly", "defaultLibrary"];
const DECLARATION: u32 = 1 << 0;
const READONLY: u32 = 1 << 1;
const LIBRARY: u32 = 1 << 2;

pub fn legend() -> SemanticTokensLegend {
    SemanticTokensLegend {
        token_types: TYPES.map(SemanticTokenType::new).into(),
        token_modifiers: MODIFIERS.map(SemanticTokenModifier::new).into(),
    }
}

pub fn tokens(document: &Document, range: Option<Range>) -> SemanticTokens {
    let lines = &document.lines;
    let range = range.map_or(0..lines.text.len(), |range| lines.offsets(range));
    let mut data = Vec::new();
    let mut last = Position::default();
    for token in document.analysis().highlighting(document.file, range) {
        let (name, modifiers) = classify(token.class);
        let token_type = TYPES.iter().position(|it| *it == name).unwrap_or_default() as u32;
        let Range { start, end } = lines.range(&token.range);

        // Few clients take a token of several lines.
        for line in start.line..=end.line {
            let from = if line == start.line { start.character } else { 0 };
            let to = if line == end.line {
                end
            } else {
                lines.position(lines.line(line as usize).end)
            };
            if from < to.character {
                data.push(SemanticToken {
                    delta_line: line - last.line,
                    delta_start: if line == last.line { from - last.character } else { from },
                    length: to.character - from,
                    token_type,
                    token_modifiers_bitset: modifiers
                        | if token.is_definition { DECLARATION } else { 0 },
                });
                last = Position::new(line, from);
            }
        }
    }

    SemanticTokens { result_id: None, data }
}

fn classify(class: TokenClass) -> (&'static str, u32) {
    match class {
        TokenClass::Comment => ("comment", 0),
        TokenClass::String => ("string", 0),
        TokenClass::Number => ("number", 0),
        TokenClass::Operator => ("operator", 0),
        TokenClass::Name(kind) => match kind {
            NameKind::Relation => ("class", 0),
            NameKind::View | NameKind::Index => ("interface", 0),
            NameKind::Database => ("namespace", 0),
            NameKind::Type => ("type", 0),
            NameKind::BuiltinType => ("type", LIBRARY),
            NameKind::Function => ("function", 0),
            NameKind::Builtin => ("function", LIBRARY),
            NameKind::Let | NameKind::Param => ("variable", READONLY),
            NameKind::Var => ("variable", 0),
            NameKind::Parameter => ("parameter", 0),
            NameKind::Key => ("property", READONLY),
            NameKind::Attribute => ("property", 0),
            NameKind::Keyword => ("keyword", 0),
        },
    }
}
