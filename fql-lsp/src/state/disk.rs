//! The workspace's folders, and keeping up with what happens in them.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use serde_json::json;
use tower_lsp::lsp_types::Url;

use super::State;
use super::documents::path_of;

/// Looking at the disk is followed by a rest this many times as long.
const REST_FACTOR: u32 = 30;
const SEARCH_REST: Duration = Duration::from_secs(1);
/// How long a message may have to wait for files that are being loaded.
const SLICE: Duration = Duration::from_millis(2);

#[derive(Default)]
pub(super) struct Disk {
    /// As the client names them, and with links resolved.
    folders: Vec<(PathBuf, PathBuf)>,
    /// The folders of the open files' projects, which may lie outside those.
    projects: BTreeSet<PathBuf>,
    /// The source files in all of them.
    found: BTreeSet<PathBuf>,
    unloaded: Vec<PathBuf>,
    search: Option<JoinHandle<Found>>,
    next_search: Option<Instant>,
    next_refresh: Option<Instant>,
}

struct Found {
    paths: BTreeSet<PathBuf>,
    time: Duration,
}

impl Disk {
    pub fn first_folder(&self) -> Option<&Path> {
        self.folders.first().map(|(_, real)| real.as_path())
    }

    pub fn set_projects(&mut self, folders: BTreeSet<PathBuf>) {
        if self.projects != folders {
            self.projects = folders;
            self.next_search = None;
        }
    }

    /// Whether the file is one of the workspace's own, whatever imports it.
    pub fn lists(&self, path: &Path) -> bool {
        self.found.contains(path) && self.covers(path)
    }

    /// A file's address as the client would give it, through the link that leads to its folder.
    pub fn uri(&self, path: &Path) -> Option<Url> {
        let named = |(named, real): &(PathBuf, PathBuf)| {
            path.strip_prefix(real).ok().map(|rest| named.join(rest))
        };
        Url::from_file_path(self.folders.iter().find_map(named).as_deref().unwrap_or(path)).ok()
    }

    pub fn covers(&self, path: &Path) -> bool {
        self.roots().any(|root| path.starts_with(root))
    }

    fn roots(&self) -> impl Iterator<Item = &PathBuf> {
        self.folders.iter().map(|(_, real)| real).chain(&self.projects)
    }

    fn searcher(&self) -> impl FnOnce() -> Found + use<> {
        let mut roots: Vec<PathBuf> = self.roots().cloned().collect();
        roots.sort();
        roots.dedup();
        move || {
            let start = Instant::now();
            let paths = roots.iter().flat_map(|root| fql_project::readable_source_files(root));
            Found { paths: paths.collect(), time: start.elapsed() }
        }
    }

    /// Says whether a file has left the workspace.
    fn take(&mut self, Found { paths, time }: Found) -> bool {
        let has_lost_files = !self.found.is_subset(&paths);
        self.unloaded.extend(paths.difference(&self.found).cloned());
        self.found = paths;
        self.next_search = Some(Instant::now() + SEARCH_REST.max(time * REST_FACTOR));
        has_lost_files
    }
}

impl State {
    pub fn change_folders(&mut self, added: &[Url], removed: &[Url]) {
        let disk = &mut self.disk;
        for path in removed.iter().filter_map(path_of) {
            disk.folders.retain(|(named, _)| *named != path);
        }
        for path in added.iter().filter_map(path_of) {
            if disk.folders.iter().all(|(named, _)| *named != path) {
                disk.folders.push((path.clone(), path.canonicalize().unwrap_or(path)));
            }
        }
        disk.next_search = None;
        self.publisher.outdate();
    }

    /// For questions that must not miss a file.
    pub fn read_everything(&mut self) {
        self.disk.next_refresh = None;
        self.catch_up();
        if self.disk.take(self.disk.searcher()()) {
            self.publisher.outdate();
        }
        while self.load_some() {}
    }

    /// A project outside the editor's folders belongs to the workspace while a file of it is open.
    pub(super) fn follow_projects(&mut self) {
        let projects = self
            .open
            .values()
            .filter_map(|open| self.workspace.project(open.file?));
        let folders = projects.filter_map(|project| project.path.parent().map(Path::to_owned));
        self.disk.set_projects(folders.collect());
    }

    /// In a small workspace, this is due for every request.
    pub(super) fn refresh_if_due(&mut self) {
        let start = Instant::now();
        if self.disk.next_refresh.is_some_and(|due| start < due) {
            return;
        }
        if self.workspace.refresh() {
            self.follow_projects();
            self.publisher.outdate();
            self.publisher.is_display_stale = true;
            if self.abilities.wants_changes {
                self.output.notify("fql/changed", json!({}));
            }
        } else {
            self.disk.next_refresh = Some(start + start.elapsed() * REST_FACTOR);
        }
    }

    /// Takes the search for new files a step further, and says when to come back, if it has begun.
    pub(super) fn search_in_background(&mut self) -> Option<Duration> {
        let disk = &mut self.disk;
        if let Some(Ok(found)) = disk.search.take_if(|it| it.is_finished()).map(JoinHandle::join)
            && disk.take(found)
        {
            self.publisher.outdate();
        }
        if disk.search.is_none() && disk.next_search.is_none_or(|due| due <= Instant::now()) {
            disk.search = std::thread::Builder::new().spawn(disk.searcher()).ok();
        }
        let wait = disk.search.is_some().then_some(SLICE * 10);
        self.load_some().then_some(Duration::ZERO).or(wait)
    }

    fn load_some(&mut self) -> bool {
        let start = Instant::now();
        let had_work = !self.disk.unloaded.is_empty();
        while let Some(path) = self.disk.unloaded.pop_if(|_| start.elapsed() < SLICE) {
            // The editor itself says why a file can't be read, when it is opened.
            let _ = self.workspace.load(&path);
        }
        if had_work && self.disk.unloaded.is_empty() {
            self.publisher.outdate();
        }
        had_work
    }
}
