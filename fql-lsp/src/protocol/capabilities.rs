//! What the server offers, and what the client can take.

use serde_json::{Value, json};
use tower_lsp::lsp_types::*;

use crate::features::{completion, tokens};

/// What differs between clients.
#[derive(Clone, Debug, Default)]
pub struct Abilities {
    pub snippets: bool,
    /// Whether it has said that these can't be Markdown.
    pub plain_hovers: bool,
    pub plain_completions: bool,
    pub plain_signatures: bool,
    /// Whether it takes kinds of items and symbols beyond the first 18.
    pub later_item_kinds: bool,
    pub later_symbol_kinds: bool,
    pub nested_symbols: bool,
    pub label_offsets: bool,
    /// The requests that make it ask again for what it shows.
    pub refreshes: Vec<&'static str>,
    pub wants_changes: bool,
}

impl Abilities {
    pub fn of(params: &InitializeParams) -> Abilities {
        let stated = json!(params.capabilities);
        let has = |path: &str| stated.pointer(path) == Some(&Value::Bool(true));
        let list = |path: &str| stated["textDocument"].pointer(path).and_then(Value::as_array);
        let is_plain = |path| list(path).is_some_and(|it| !it.contains(&json!("markdown")));
        let mut refreshes = vec![
            "workspace/semanticTokens/refresh",
            "workspace/inlayHint/refresh",
            "workspace/codeLens/refresh",
        ];
        refreshes.retain(|method| has(&format!("/{method}Support")));
        let options = params.initialization_options.as_ref();
        Abilities {
            snippets: has("/textDocument/completion/completionItem/snippetSupport"),
            plain_hovers: is_plain("/hover/contentFormat"),
            plain_completions: is_plain("/completion/completionItem/documentationFormat"),
            plain_signatures: is_plain("/signatureHelp/signatureInformation/documentationFormat"),
            later_item_kinds: list("/completion/completionItemKind/valueSet").is_some(),
            later_symbol_kinds: list("/documentSymbol/symbolKind/valueSet").is_some(),
            nested_symbols: has("/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport"),
            label_offsets: has(
                "/textDocument/signatureHelp/signatureInformation/parameterInformation/labelOffsetSupport",
            ),
            refreshes,
            wants_changes: options.is_some_and(|options| options["notifyChanges"] == true),
        }
    }
}

pub fn offered() -> ServerCapabilities {
    let strings = |texts: &[&str]| Some(texts.iter().map(|text| text.to_string()).collect());
    let sync = TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(TextDocumentSyncKind::INCREMENTAL),
        ..Default::default()
    };

    let tokens = SemanticTokensOptions {
        legend: tokens::legend(),
        range: Some(true),
        full: Some(SemanticTokensFullOptions::Bool(true)),
        ..Default::default()
    };
    ServerCapabilities {
        text_document_sync: Some(sync.into()),
        completion_provider: Some(CompletionOptions {
            trigger_characters: strings(&completion::TRIGGERS),
            ..Default::default()
        }),
        signature_help_provider: Some(SignatureHelpOptions {
            trigger_characters: strings(&["(", ","]),
            retrigger_characters: strings(&[")"]),
            ..Default::default()
        }),
        code_action_provider: Some(CodeActionProviderCapability::Options(CodeActionOptions {
            code_action_kinds: Some(vec![CodeActionKind::QUICKFIX]),
            ..Default::default()
        })),
        rename_provider: Some(OneOf::Right(RenameOptions {
            prepare_provider: Some(true),
            work_done_progress_options: Default::default(),
        })),
        semantic_tokens_provider: Some(tokens.into()),
        hover_provider: Some(true.into()),
        folding_range_provider: Some(true.into()),
        selection_range_provider: Some(true.into()),
        definition_provider: Some(OneOf::Left(true)),
        references_provider: Some(OneOf::Left(true)),
        document_highlight_provider: Some(OneOf::Left(true)),
        document_symbol_provider: Some(OneOf::Left(true)),
        workspace_symbol_provider: Some(OneOf::Left(true)),
        document_formatting_provider: Some(OneOf::Left(true)),
        inlay_hint_provider: Some(OneOf::Left(true)),
        workspace: Some(WorkspaceServerCapabilities {
            workspace_folders: Some(WorkspaceFoldersServerCapabilities {
                supported: Some(true),
                change_notifications: Some(OneOf::Left(true)),
            }),
            file_operations: None,
        }),
        ..Default::default()
    }
}
