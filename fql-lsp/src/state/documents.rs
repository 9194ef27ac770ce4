//! The documents that the client has open.

use std::path::PathBuf;
use std::sync::Arc;

use fql_core::FileId;
use fql_project::PROJECT_FILE;
use tower_lsp::lsp_types::{
    TextDocumentContentChangeEvent, TextDocumentItem, Url, VersionedTextDocumentIdentifier,
};

use super::State;
use crate::lines::Lines;

pub(super) struct Open {
    pub version: i32,
    /// None for an `fql.toml`, and until the compiler has the text.
    pub file: Option<FileId>,
    text: Arc<str>,
    /// The compiler gets the text only when it is needed, so a burst of edits is one change.
    is_edited: bool,
}

impl State {
    pub fn open(&mut self, TextDocumentItem { uri, version, text, .. }: TextDocumentItem) {
        self.publisher.edited(&uri);
        self.open
            .insert(uri, Open { version, file: None, text: text.into(), is_edited: true });
    }

    pub fn edit(
        &mut self,
        document: VersionedTextDocumentIdentifier,
        changes: Vec<TextDocumentContentChangeEvent>,
    ) {
        let Some(open) = self.open.get_mut(&document.uri) else {
            return;
        };
        for TextDocumentContentChangeEvent { range, text: new, .. } in changes {
            let old = &open.text;
            let replaced = range.map_or(0..old.len(), |it| Lines::new(old.clone()).offsets(it));
            open.text = [&old[..replaced.start], &new, &old[replaced.end..]].concat().into();
        }
        (open.version, open.is_edited) = (document.version, true);
        self.publisher.edited(&document.uri);
    }

    pub fn close(&mut self, uri: &Url) {
        let Some(open) = self.open.remove(uri) else { return };
        match (path_of(uri), open.file) {
            (Some(path), _) => self.workspace.remove_overlay(&path),
            (None, Some(file)) => self.workspace.set_text(file, ""),
            (None, None) => {}
        }
        // Another address of the same file may still be open.
        let twins = self.open.values_mut().filter(|other| other.file == open.file);
        twins.for_each(|other| other.is_edited = true);
        self.follow_projects();
        self.publisher.outdate();
    }

    pub(super) fn apply_edits(&mut self) {
        let edited = self.open.iter_mut().filter(|(_, open)| open.is_edited);
        let edited = edited.map(|(uri, open)| {
            open.is_edited = false;
            (uri.clone(), open.text.clone(), open.file)
        });
        for (uri, text, file) in edited.collect::<Vec<_>>() {
            let file = match path_of(&uri) {
                Some(path) => {
                    self.workspace.set_overlay(&path, &text);
                    let is_source = !path.ends_with(PROJECT_FILE);
                    file.or_else(|| is_source.then(|| self.workspace.load(&path).ok())?)
                }
                None => {
                    let file = self.text_for(&uri);
                    self.workspace.set_text(file, &text);
                    Some(file)
                }
            };

            self.open.entry(uri).and_modify(|open| open.file = file);
            self.follow_projects();
        }
    }

    /// The file with this address, which needn't be open. One that can't be read counts as empty.
    pub fn find(&mut self, uri: &Url) -> FileId {
        let found = match self.open.get(uri) {
            Some(open) => open.file,
            None => path_of(uri).and_then(|path| self.workspace.load(&path).ok()),
        };
        found.unwrap_or_else(|| self.blank())
    }

    /// An empty text in the first folder.
    pub fn blank(&mut self) -> FileId {
        self.text_for(&Url::parse("fql:blank").expect("it has a scheme"))
    }

    fn text_for(&mut self, uri: &Url) -> FileId {
        let workspace = &mut self.workspace;
        let folder = self.disk.first_folder();
        let load = || workspace.load_text(uri.path(), "", folder);
        *self.texts.entry(uri.clone()).or_insert_with(load)
    }
}

/// Other schemes have paths too, such as a file's earlier version in `git:`.
pub(super) fn path_of(uri: &Url) -> Option<PathBuf> {
    (uri.scheme() == "file").then(|| uri.to_file_path().ok())?
}
