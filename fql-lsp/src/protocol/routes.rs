//! Which function answers which message.

use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::*;
use tower_lsp::{LanguageServer, LspService};

use super::capabilities::{self, Abilities};
use crate::features::{completion, editing, explaining, navigation, running, structure, tokens};
use crate::state::{Document, State};
use crate::worker::Worker;

pub struct Server(Worker);

pub fn service(worker: Worker) -> LspService<Server> {
    let (service, _) = LspService::build(|_| Server(worker))
        .custom_method("fql/statements", Server::statements)
        .custom_method("fql/plan", Server::plan)
        .custom_method("fql/runnable", Server::runnable)
        .custom_method("fql/schema", Server::schema)
        .finish();
    service
}

impl Server {
    /// Answers a question about a document.
    async fn about<T: Send + 'static>(
        &self,
        document: TextDocumentIdentifier,
        answer: impl FnOnce(&Document) -> T + Send + 'static,
    ) -> Result<T> {
        let find = move |state: &mut State| state.find(&document.uri);
        self.0.ask(find, |view, file| answer(&view.document(file))).await
    }

    /// Answers a question about a place.
    async fn at<T: Send + 'static>(
        &self,
        place: TextDocumentPositionParams,
        answer: impl FnOnce(&Document, usize) -> T + Send + 'static,
    ) -> Result<T> {
        self.about(place.text_document, move |it| answer(it, it.lines.offset(place.position)))
            .await
    }

    async fn statements(&self, params: running::About) -> Result<Vec<running::Statement>> {
        self.about(params.text_document, running::statements).await
    }

    async fn plan(&self, params: TextDocumentPositionParams) -> Result<Option<running::Plan>> {
        self.at(params, running::plan).await
    }

    async fn runnable(&self, params: running::RunnableParams) -> Result<Option<running::Runnable>> {
        self.about(params.text_document, move |it| running::runnable(it, params.target))
            .await?
    }

    async fn schema(&self, params: running::SchemaParams) -> Result<running::Schema> {
        let find = move |state: &mut State| match params.text_document {
            Some(document) => state.find(&document.uri),
            None => state.blank(),
        };
        self.0
            .ask(find, |view, file| running::schema(&view.document(file)))
            .await
    }
}

#[tower_lsp::async_trait]
impl LanguageServer for Server {
    async fn initialize(&self, params: InitializeParams) -> Result<InitializeResult> {
        let abilities = Abilities::of(&params);
        let folders = params
            .workspace_folders
            .into_iter()
            .flatten()
            .map(|folder| folder.uri);
        let folders: Vec<Url> = folders.chain(params.root_uri).collect();
        self.0.change(move |state| {
            state.abilities = abilities;
            state.change_folders(&folders, &[]);
        });
        let version = Some(env!("CARGO_PKG_VERSION").to_owned());
        Ok(InitializeResult {
            capabilities: capabilities::offered(),
            server_info: Some(ServerInfo { name: "fql".to_owned(), version }),
        })
    }

    async fn initialized(&self, _: InitializedParams) {
        self.0.change(|state| state.is_serving = true);
    }

    async fn shutdown(&self) -> Result<()> {
        self.0.ask(|state| state.is_serving = false, |_, ()| ()).await
    }

    async fn did_change_workspace_folders(&self, params: DidChangeWorkspaceFoldersParams) {
        let uris = |folders: Vec<WorkspaceFolder>| folders.into_iter().map(|it| it.uri).collect();
        let [added, removed]: [Vec<Url>; 2] = [params.event.added, params.event.removed].map(uris);
        self.0.change(move |state| state.change_folders(&added, &removed));
    }

    async fn did_change_watched_files(&self, _: DidChangeWatchedFilesParams) {
        self.0.change(State::read_everything);
    }

    async fn did_open(&self, params: DidOpenTextDocumentParams) {
        self.0.change(|state| state.open(params.text_document));
    }

    async fn did_change(&self, params: DidChangeTextDocumentParams) {
        self.0
            .change(|state| state.edit(params.text_document, params.content_changes));
    }

    async fn did_close(&self, params: DidCloseTextDocumentParams) {
        self.0.change(move |state| state.close(&params.text_document.uri));
    }

    async fn completion(&self, params: CompletionParams) -> Result<Option<CompletionResponse>> {
        let trigger = params.context.and_then(|context| context.trigger_character);
        self.at(params.text_document_position, move |document, offset| {
            Some(completion::complete(document, offset, trigger.as_deref()).into())
        })
        .await
    }

    async fn hover(&self, params: HoverParams) -> Result<Option<Hover>> {
        self.at(params.text_document_position_params, explaining::hover).await
    }

    async fn signature_help(&self, params: SignatureHelpParams) -> Result<Option<SignatureHelp>> {
        self.at(params.text_document_position_params, explaining::signature_help)
            .await
    }

    async fn inlay_hint(&self, params: InlayHintParams) -> Result<Option<Vec<InlayHint>>> {
        self.about(params.text_document, move |it| Some(explaining::hints(it, params.range)))
            .await
    }

    async fn goto_definition(
        &self,
        params: GotoDefinitionParams,
    ) -> Result<Option<GotoDefinitionResponse>> {
        self.at(params.text_document_position_params, navigation::definitions)
            .await
    }

    async fn references(&self, params: ReferenceParams) -> Result<Option<Vec<Location>>> {
        self.0.change(State::read_everything);
        self.at(params.text_document_position, move |document, offset| {
            Some(navigation::references(document, offset, params.context.include_declaration))
        })
        .await
    }

    async fn document_highlight(
        &self,
        params: DocumentHighlightParams,
    ) -> Result<Option<Vec<DocumentHighlight>>> {
        self.at(params.text_document_position_params, navigation::highlights)
            .await
            .map(Some)
    }

    async fn prepare_rename(
        &self,
        params: TextDocumentPositionParams,
    ) -> Result<Option<PrepareRenameResponse>> {
        self.at(params, editing::prepare_rename).await?.map(Some)
    }

    async fn rename(&self, params: RenameParams) -> Result<Option<WorkspaceEdit>> {
        self.0.change(State::read_everything);
        let rename = move |it: &Document, offset| editing::rename(it, offset, &params.new_name);
        self.at(params.text_document_position, rename).await?.map(Some)
    }

    async fn code_action(&self, params: CodeActionParams) -> Result<Option<CodeActionResponse>> {
        let fixes = move |it: &Document| editing::fixes(it, params.range, &params.context);
        self.about(params.text_document, fixes).await.map(Some)
    }

    async fn formatting(&self, params: DocumentFormattingParams) -> Result<Option<Vec<TextEdit>>> {
        self.about(params.text_document, editing::format).await
    }

    async fn document_symbol(
        &self,
        params: DocumentSymbolParams,
    ) -> Result<Option<DocumentSymbolResponse>> {
        self.about(params.text_document, structure::document_symbols).await
    }

    async fn symbol(
        &self,
        params: WorkspaceSymbolParams,
    ) -> Result<Option<Vec<SymbolInformation>>> {
        self.0
            .ask(State::read_everything, move |view, ()| {
                Some(structure::workspace_symbols(view, &params.query))
            })
            .await
    }

    async fn folding_range(&self, params: FoldingRangeParams) -> Result<Option<Vec<FoldingRange>>> {
        self.about(params.text_document, structure::folds).await.map(Some)
    }

    async fn selection_range(
        &self,
        params: SelectionRangeParams,
    ) -> Result<Option<Vec<SelectionRange>>> {
        let selections = move |it: &Document| structure::selections(it, &params.positions);
        self.about(params.text_document, selections).await.map(Some)
    }

    async fn semantic_tokens_full(
        &self,
        params: SemanticTokensParams,
    ) -> Result<Option<SemanticTokensResult>> {
        self.about(params.text_document, |it| Some(tokens::tokens(it, None).into()))
            .await
    }

    async fn semantic_tokens_range(
        &self,
        params: SemanticTokensRangeParams,
    ) -> Result<Option<SemanticTokensRangeResult>> {
        let tokens = move |it: &Document| Some(tokens::tokens(it, Some(params.range)).into());
        self.about(params.text_document, tokens).await
    }
}
