//! The rows that an expression is evaluated for, with their locals.

use std::any::{Any, TypeId};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use foldhash::HashMap;
use fql_core::ir::{Expr, Local};

use super::data::{Selection, Vector};
use crate::error::{ExecError, ExecResult};

type Memo = Arc<OnceLock<ExecResult<Arc<dyn Any + Send + Sync>>>>;

pub struct Frame<'a> {
    parent: Option<&'a Frame<'a>>,
    /// For each row, the parent's row that it belongs to.
    owners: Selection,
    own: Option<Local>,
    /// Its own local, and those of the parent that were asked for.
    locals: Mutex<Vec<(Local, Vector)>>,
    memos: Mutex<HashMap<(usize, TypeId), Memo>>,
    /// Whether the other threads are free for work that starts here.
    pub is_parallel: bool,
    /// About how many frames like this one there will be.
    pub repeats: usize,
}

impl Frame<'_> {
    pub fn root() -> Frame<'static> {
        let (locals, memos) = Default::default();
        Frame {
            parent: None,
            owners: Selection::all(1),
            own: None,
            locals,
            memos,
            is_parallel: true,
            repeats: 1,
        }
    }

    pub fn len(&self) -> usize {
        self.owners.len()
    }

    /// A frame of these rows.
    pub fn select(&self, owners: Selection) -> Frame<'_> {
        let (locals, memos) = Default::default();
        Frame {
            parent: Some(self),
            owners,
            own: None,
            locals,
            memos,
            is_parallel: self.is_parallel,
            repeats: self.repeats,
        }
    }

    /// A frame with a row for each value, inside the row that is its owner.
    pub fn enter(&self, owners: &Selection, local: Local, values: Vector) -> Frame<'_> {
        Frame {
            own: Some(local),
            locals: Mutex::new(vec![(local, values)]),
            ..self.select(owners.clone())
        }
    }

    /// The same rows with one more local.
    pub fn bind(&self, local: Local, values: Vector) -> Frame<'_> {
        self.enter(&Selection::all(self.len()), local, values)
    }

    pub fn local(&self, local: Local) -> ExecResult<Vector> {
        let mut locals = self.locals.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, values)) = locals.iter().find(|(known, _)| *known == local) {
            return Ok(values.clone());
        }
        let parent = self
            .parent
            .ok_or_else(|| ExecError::internal("a local has no value"))?;
        let values = fql_core::grow(|| parent.local(local))?.pick(&self.owners);
        locals.push((local, values.clone()));
        Ok(values)
    }

    pub fn outermost(&self) -> &Frame<'_> {
        self.home(|_| false).0
    }

    /// The innermost frame that binds a local that is read, and which of its rows each row is in.
    pub fn home(&self, is_read: impl Fn(Local) -> bool) -> (&Frame<'_>, Selection) {
        let mut passed = Vec::new();
        let mut home = self;
        while let Some(parent) = home.parent.filter(|_| !home.own.is_some_and(&is_read)) {
            passed.push(&home.owners);
            home = parent;
        }
        if home.len() == 1 {
            return (home, Selection::same(0, self.len()));
        }
        (
            home,
            passed
                .into_iter()
                .fold(Selection::all(self.len()), |rows, owners| owners.pick(&rows)),
        )
    }

    /// What `make` gives the first time that this frame is asked about the expression.
    pub fn memoised<T: Any + Send + Sync>(
        &self,
        expr: &Expr,
        make: impl FnOnce() -> ExecResult<T>,
    ) -> ExecResult<Arc<T>> {
        let key = (expr.address(), TypeId::of::<T>());
        let memo = self
            .memos
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .entry(key)
            .or_default()
            .clone();
        let made = memo.get_or_init(|| Ok(Arc::new(make()?))).clone()?;
        made.downcast()
            .map_err(|_| ExecError::internal("a memo has another type"))
    }

    /// Makes something that reads only some of the locals, for as few rows as that allows. Also
    /// gives for each row of this frame its row in the one that `make` had.
    pub fn shared<T: Any + Send + Sync>(
        &self,
        expr: &Expr,
        is_read: impl Fn(Local) -> bool,
        make: impl FnOnce(&Frame) -> ExecResult<T>,
    ) -> ExecResult<(Arc<T>, Selection)> {
        let (home, rows) = self.home(is_read);
        if home.len() == 1 {
            return Ok((home.memoised(expr, || make(home))?, rows));
        }
        // The home's other rows may be ones that the program keeps from the expression.
        let (needed, rows) = rows.without_runs();
        let mut frame = home.select(needed);
        (frame.is_parallel, frame.repeats) = (self.is_parallel, self.repeats);
        Ok((Arc::new(make(&frame)?), rows))
    }
}
