//! Which diagnostics to send next: the edited documents', the other open ones', and after a pause
//! in the typing those of the rest of the workspace.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::time::{Duration, Instant};

use fql_core::FileId;
use serde_json::json;
use tower_lsp::lsp_types::{Diagnostic, PublishDiagnosticsParams, Url};

use super::documents::path_of;
use super::{State, View};
use crate::features::diagnostics;
use crate::worker::Brake;

const PAUSE: Duration = Duration::from_millis(100);

#[derive(Default)]
pub(super) struct Publisher {
    /// These get their diagnostics even if nothing has changed, as the answer to their version.
    edited: Vec<Url>,
    stage: Stage,
    /// The files that remain in this stage.
    queue: Vec<(Url, FileId)>,
    changed_at: Option<Instant>,
    /// What the client shows, for the files that have any. Addresses here and below are `plain`.
    shown: HashMap<Url, (Url, Vec<Diagnostic>)>,
    /// The files that this round of all the stages has covered.
    covered: BTreeSet<Url>,
    /// Whether a document's colours and hints may have changed without an edit to it.
    pub is_display_stale: bool,
    /// The documents that were edited since the last whole round.
    recent: BTreeSet<Url>,
    requests: u64,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Stage {
    Outdated,
    Open,
    Closed,
    #[default]
    Done,
}

impl Publisher {
    pub fn edited(&mut self, uri: &Url) {
        self.edited.retain(|other| other != uri);
        self.edited.push(uri.clone());
        self.recent.insert(uri.clone());
        self.outdate();
    }

    pub fn outdate(&mut self) {
        (self.stage, self.changed_at) = (Stage::Outdated, Some(Instant::now()));
        self.queue.clear();
        self.covered.clear();
    }
}

impl State {
    /// Takes one step, and says how long to wait before the next, if there is one.
    pub(super) fn publish_next(&mut self, brake: &Brake) -> Option<Duration> {
        // Each file leaves its list first, so that one that makes the compiler panic blocks no other.
        if let Some(uri) = self.publisher.edited.pop() {
            let file = self.open.get(&uri).and_then(|open| open.file);
            if file.is_some_and(|file| !self.check(&uri, file, true, brake)) {
                self.publisher.edited.push(uri);
            }
        } else if let Some((uri, file)) = self.publisher.queue.pop() {
            if !self.publisher.covered.contains(&plain(&uri))
                && !self.check(&uri, file, false, brake)
            {
                self.publisher.queue.push((uri, file));
            }
        } else {
            return self.next_stage();
        }
        Some(Duration::ZERO)
    }

    fn next_stage(&mut self) -> Option<Duration> {
        let quiet = self.publisher.changed_at.map_or(PAUSE, |time| time.elapsed());
        (self.publisher.stage, self.publisher.queue) = match self.publisher.stage {
            Stage::Outdated => {
                let open = self.open.iter().filter_map(|(uri, it)| Some((uri.clone(), it.file?)));
                (Stage::Open, open.collect())
            }
            Stage::Open if quiet < PAUSE => return Some(PAUSE - quiet),
            Stage::Open => {
                self.refresh_display();
                (Stage::Closed, self.closed_files())
            }
            Stage::Closed => {
                self.publish_projects();
                let Publisher { shown, covered, .. } = &self.publisher;
                let gone = shown.iter().filter(|(uri, _)| !covered.contains(uri));
                for uri in gone.map(|(_, (sent, _))| sent.clone()).collect::<Vec<_>>() {
                    self.publish(&uri, Vec::new(), false);
                }
                (Stage::Done, Vec::new())
            }
            Stage::Done => return None,
        };

        Some(Duration::ZERO)
    }

    /// The open files, the workspace's own, and all that these import now. The compiler also has
    /// every file that was ever loaded, whose errors are no longer the user's concern.
    fn live_files(&self, view: &View) -> BTreeSet<FileId> {
        let compiler = &view.compiler;
        let open = self.open.values().filter_map(|open| open.file);
        let mut live: BTreeSet<FileId> = open.flat_map(|it| compiler.visible_files(it)).collect();

        let path = |file: FileId| self.workspace.path(file);
        for file in compiler.source_files() {
            if path(file).is_some_and(|it| self.disk.lists(it)) {
                let imported = compiler.visible_files(file).into_iter();
                live.extend(imported.filter(|&it| path(it).is_some_and(|it| self.disk.covers(it))));
            }
        }
        live
    }

    fn closed_files(&self) -> Vec<(Url, FileId)> {
        let view = self.view();
        let open: BTreeSet<FileId> = self.open.values().filter_map(|open| open.file).collect();
        let closed = self.live_files(&view).into_iter().filter(|file| !open.contains(file));
        closed.filter_map(|file| Some((view.uri(file)?, file))).collect()
    }

    /// Says whether it got to the end.
    fn check(&mut self, uri: &Url, file: FileId, always: bool, brake: &Brake) -> bool {
        let found = brake.run(&self.view(), |view| diagnostics::of(&view.document(file)));
        found.map(|found| self.publish(uri, found, always)).is_some()
    }

    fn publish_projects(&mut self) {
        let view = self.view();
        let files = self.live_files(&view);
        let projects = files.into_iter().filter_map(|file| self.workspace.project(file));
        let projects: BTreeMap<_, _> = projects.map(|it| (&it.path, &it.diagnostics)).collect();
        let covered = projects.into_iter().filter(|(path, _)| self.disk.covers(path));
        let found = covered.filter_map(|(path, mistakes)| {
            let converted = mistakes.iter().map(|it| diagnostics::convert(&view, it));
            Some((self.disk.uri(path)?, converted.collect()))
        });
        let found: Vec<(Url, Vec<Diagnostic>)> = found.collect();
        drop(view);
        for (uri, found) in found.into_iter() {
            self.publish(&uri, found, false);
        }
    }

    fn publish(&mut self, uri: &Url, found: Vec<Diagnostic>, always: bool) {
        self.publisher.covered.insert(plain(uri));
        let before = match found.is_empty() {
            true => self.publisher.shown.remove(&plain(uri)).map(|(_, before)| before),
            false => self
                .publisher
                .shown
                .insert(plain(uri), (uri.clone(), found.clone()))
                .map(|(_, before)| before),
        };
        if always || before.unwrap_or_default() != found {
            let version = self.open.get(uri).map(|open| open.version);
            let params = PublishDiagnosticsParams::new(uri.clone(), found, version);
            self.output.notify("textDocument/publishDiagnostics", params);
        }
    }

    /// A client asks again only about a document that was edited, unless it is told to.
    fn refresh_display(&mut self) {
        let recent = std::mem::take(&mut self.publisher.recent);
        let edited: Vec<FileId> =
            recent.iter().filter_map(|uri| self.open.get(uri)?.file).collect();
        let imports_one = |file: FileId| {
            let visible = self.workspace.compiler().visible_files(file);
            visible.iter().any(|other| *other != file && edited.contains(other))
        };
        let is_affected = self.open.values().filter_map(|open| open.file).any(imports_one);
        if std::mem::take(&mut self.publisher.is_display_stale) || is_affected {
            for method in &self.abilities.refreshes {
                self.publisher.requests += 1;
                let id = self.publisher.requests;
                self.output
                    .send(&json!({"jsonrpc": "2.0", "id": id, "method": method}));
            }
        }
    }
}

/// One spelling for each file. Clients escape other characters than we do, and take both as one.
fn plain(uri: &Url) -> Url {
    path_of(uri)
        .and_then(|path| Url::from_file_path(path).ok())
        .unwrap_or_else(|| uri.clone())
}
