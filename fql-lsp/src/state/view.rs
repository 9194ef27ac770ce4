//! The state as a request sees it.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use fql_core::{Compiler, FileId};
use fql_ide::{Analysis, FileRange};
use tower_lsp::lsp_types::{Location, Url};

use super::State;
use crate::lines::Lines;
use crate::protocol::Abilities;

pub(super) type LineCache = RefCell<HashMap<FileId, Rc<Lines>>>;

pub struct View<'a> {
    /// A clone of its own, so that cancelling its work touches no other.
    pub compiler: Compiler,
    pub abilities: &'a Abilities,
    state: &'a State,
}

/// The file that a request is about.
pub struct Document<'a> {
    pub view: &'a View<'a>,
    pub compiler: &'a Compiler,
    pub file: FileId,
    pub lines: Rc<Lines>,
}

impl State {
    pub fn view(&self) -> View<'_> {
        View {
            compiler: self.workspace.compiler().clone(),
            abilities: &self.abilities,
            state: self,
        }
    }
}

impl View<'_> {
    pub fn analysis(&self) -> Analysis<'_> {
        Analysis::new(&self.compiler)
    }

    pub fn document(&self, file: FileId) -> Document<'_> {
        Document { view: self, compiler: &self.compiler, file, lines: self.lines(file) }
    }

    pub fn lines(&self, file: FileId) -> Rc<Lines> {
        let text = self.compiler.text(file);
        let mut cache = self.state.lines.borrow_mut();
        let known = cache.remove(&file).filter(|lines| Arc::ptr_eq(&lines.text, text));
        let lines = known.unwrap_or_else(|| Rc::new(Lines::new(text.clone())));
        cache.insert(file, lines.clone());
        lines
    }

    /// None for a declaration that only a database has.
    pub fn uri(&self, file: FileId) -> Option<Url> {
        let open = self.state.open.iter().find(|(_, open)| open.file == Some(file));
        let closed = || self.state.disk.uri(self.state.workspace.path(file)?);
        open.map(|(uri, _)| uri.clone()).or_else(closed)
    }

    pub fn location(&self, FileRange { file, range }: &FileRange) -> Option<Location> {
        Some(Location::new(self.uri(*file)?, self.lines(*file).range(range)))
    }
}

impl Document<'_> {
    pub fn analysis(&self) -> Analysis<'_> {
        Analysis::new(self.compiler)
    }

    pub fn path(&self) -> Option<&Path> {
        self.view.state.workspace.path(self.file)
    }

    /// Where its imports start from.
    pub fn folder(&self) -> Option<&Path> {
        self.path().map_or(self.view.state.disk.first_folder(), Path::parent)
    }

    pub fn database(&self) -> Option<&Path> {
        self.view.state.workspace.database(self.file)
    }
}
