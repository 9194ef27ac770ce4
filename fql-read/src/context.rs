//! What all parts of an import share: its options, and a way to tell the user.

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::HashSet;

use crate::options::Options;

pub enum Event<'a> {
    /// Something that was assumed, changed or left out.
    Note(&'a str),
    /// One pass over a table has come this far. `done` goes from 0 to 1.
    Progress { source: &'a str, stage: Stage, rows: usize, done: f64 },
    /// All rows are read. Indexes are built and constraints checked.
    Checking,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Inspecting,
    Loading,
}

pub struct Context {
    pub options: Options,
    observer: Box<dyn Fn(Event<'_>)>,
    /// A file may be read more than once, and each note is given once.
    noted: RefCell<HashSet<String>>,
}

impl Context {
    pub fn new(options: Options, observer: Box<dyn Fn(Event<'_>)>) -> Rc<Context> {
        Rc::new(Context { options, observer, noted: RefCell::default() })
    }

    pub fn tell(&self, event: Event<'_>) {
        (self.observer)(event);
    }

    pub fn note(&self, source: &str, note: impl std::fmt::Display) {
        let note = format!("{source}: {note}");
        if !self.noted.borrow().contains(&note) {
            self.tell(Event::Note(&note));
            self.noted.borrow_mut().insert(note);
        }
    }
}
