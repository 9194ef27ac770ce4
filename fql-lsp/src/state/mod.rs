//! What the server knows: the open documents, the files around them, and what it has published.

mod disk;
mod documents;
mod publishing;
mod view;

use std::collections::HashMap;
use std::time::Duration;

use fql_core::FileId;
use fql_project::Workspace;
use tower_lsp::lsp_types::Url;

use self::disk::Disk;
use self::documents::Open;
use self::publishing::Publisher;
pub use self::view::{Document, View};
use crate::protocol::{Abilities, Output};
use crate::worker::Brake;

/// How often an idle server looks at the disk, since not every client watches files.
const POLL: Duration = Duration::from_millis(300);

pub struct State {
    pub abilities: Abilities,
    /// Between `initialized` and `shutdown`.
    pub is_serving: bool,
    workspace: Workspace,
    open: HashMap<Url, Open>,
    /// The documents that are no files. The compiler can't forget one, so its id is used again.
    texts: HashMap<Url, FileId>,
    disk: Disk,
    publisher: Publisher,
    lines: view::LineCache,
    output: Output,
}

impl State {
    pub fn new(output: Output) -> State {
        State {
            abilities: Abilities::default(),
            is_serving: false,
            workspace: Workspace::new(None),
            open: HashMap::new(),
            texts: HashMap::new(),
            disk: Disk::default(),
            publisher: Publisher::default(),
            lines: Default::default(),
            output,
        }
    }

    /// Brings the compiler up to date with the edits and the disk.
    pub fn catch_up(&mut self) {
        self.apply_edits();
        self.refresh_if_due();
    }

    /// Does a little of what needs doing, and says how long nothing more will.
    pub fn do_a_chore(&mut self, brake: &Brake) -> Duration {
        self.catch_up();
        if !self.is_serving && self.open.is_empty() {
            return POLL;
        }
        self.publish_next(brake)
            .unwrap_or_else(|| self.search_in_background().unwrap_or(POLL))
    }
}
