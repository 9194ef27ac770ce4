//! Frames: the rows that an expression is evaluated for, with the values of its locals.
//!
//! Frames nest as lambdas do, which is how correlated subqueries are decorrelated at run time. In
//!
//! ```text
//! teams |> map(t => t.players |> filter(p => p.age > t.limit))
//! ```
//!
//! the root frame has one row, the frame that binds `t` has a row for each team of a batch, and the
//! frame that binds `p` has a row for each player of all those teams. Each row has an *owner*: the
//! row of the parent frame that it belongs to. Reading `t` in the innermost frame picks the teams
//! by those owners.

use std::any::{Any, TypeId};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use foldhash::HashMap;
use fql_core::ir::{Expr, Local};

use super::data::{Selection, Vector};
use crate::error::{ExecError, ExecResult};

/// One thread computes it, and the others that need it wait.
type Memo = Arc<OnceLock<ExecResult<Arc<dyn Any + Send + Sync>>>>;

/// One expression may have memos of several types.
#[derive(PartialEq, Eq, Hash)]
struct MemoKey {
    expr_address: usize,
    result_type: TypeId,
}

pub struct Frame<'a> {
    parent: Option<&'a Frame<'a>>,
    /// For each row, the parent's row that it belongs to.
    owners: Selection,
    /// The local that this frame binds.
    bound: Option<Local>,
    /// The values of that local, and of the ancestors' locals that have been read here.
    locals: Mutex<Vec<(Local, Vector)>>,
    memos: Mutex<HashMap<MemoKey, Memo>>,
    /// Whether the other threads are free for work that starts here.
    pub is_parallel: bool,
    /// About how many frames like this one there will be: one for each morsel of the pipelines
    /// around it.
    pub repeats: usize,
}

/// A result that was computed in an outer frame, for the rows of an inner one.
pub struct Hoisted<T> {
    pub result: Arc<T>,
    /// For each row of the inner frame, its row in the frame that the result was computed for.
    pub rows: Selection,
}

impl Frame<'_> {
    pub fn root() -> Frame<'static> {
        Frame {
            parent: None,
            owners: Selection::all(1),
            bound: None,
            locals: Mutex::default(),
            memos: Mutex::default(),
            is_parallel: true,
            repeats: 1,
        }
    }

    pub fn len(&self) -> usize {
        self.owners.len()
    }

    /// An estimate of how many rows an expression here is evaluated for in the whole run.
    pub fn expected_rows(&self) -> usize {
        self.len().saturating_mul(self.repeats)
    }

    /// A frame of these rows.
    pub fn select(&self, rows: Selection) -> Frame<'_> {
        Frame {
            parent: Some(self),
            owners: rows,
            bound: None,
            locals: Mutex::default(),
            memos: Mutex::default(),
            is_parallel: self.is_parallel,
            repeats: self.repeats,
        }
    }

    /// The same rows, for a thread that runs a pipeline of this many morsels over them.
    pub fn for_morsels(&self, morsels: usize, is_only_thread: bool) -> Frame<'_> {
        Frame {
            is_parallel: self.is_parallel && is_only_thread,
            repeats: self.repeats.saturating_mul(morsels),
            ..self.select(Selection::all(self.len()))
        }
    }

    /// A frame with a row for each value, inside the row that is its owner.
    pub fn enter(&self, owners: &Selection, local: Local, values: Vector) -> Frame<'_> {
        Frame {
            bound: Some(local),
            locals: Mutex::new(vec![(local, values)]),
            ..self.select(owners.clone())
        }
    }

    /// The same rows with one more local.
    pub fn bind(&self, local: Local, values: Vector) -> Frame<'_> {
        self.enter(&Selection::all(self.len()), local, values)
    }

    /// The local's value for each row.
    pub fn local(&self, local: Local) -> ExecResult<Vector> {
        let mut locals = self.locals.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, values)) = locals.iter().find(|(known, _)| *known == local) {
            return Ok(values.clone());
        }

        let Some(parent) = self.parent else {
            return Err(ExecError::internal("a local has no value"));
        };
        let values = fql_core::grow(|| parent.local(local))?.pick(&self.owners);
        locals.push((local, values.clone()));
        Ok(values)
    }

    pub fn outermost(&self) -> &Frame<'_> {
        self.home(|_| false)
    }

    /// The *home* of an expression that reads these locals: the innermost frame that binds one of
    /// them. Its value is the same for all rows that belong to one row there.
    pub fn home(&self, is_read: impl Fn(Local) -> bool) -> &Frame<'_> {
        let mut home = self;
        while let Some(parent) = home.parent
            && !home.bound.is_some_and(&is_read)
        {
            home = parent;
        }
        home
    }

    /// For each row, the row of an ancestor that it belongs to.
    fn rows_in(&self, ancestor: &Frame) -> Selection {
        if ancestor.len() == 1 {
            return Selection::same(0, self.len());
        }

        let mut rows = Selection::all(self.len());
        let mut frame = self;
        while let Some(parent) = frame.parent
            && !std::ptr::eq(frame, ancestor)
        {
            rows = frame.owners.pick(&rows);
            frame = parent;
        }
        rows
    }

    /// What `make` gives the first time that this frame is asked about the expression.
    pub fn memoised<T: Any + Send + Sync>(
        &self,
        expr: &Expr,
        make: impl FnOnce() -> ExecResult<T>,
    ) -> ExecResult<Arc<T>> {
        let memo =
            self.memo(MemoKey { expr_address: expr.address(), result_type: TypeId::of::<T>() });
        let made = memo.get_or_init(|| Ok(Arc::new(make()?))).clone()?;
        made.downcast()
            .map_err(|_| ExecError::internal("a memo has another type"))
    }

    /// The map is locked only for this look-up, since making one memo may need another.
    fn memo(&self, key: MemoKey) -> Memo {
        let mut memos = self.memos.lock().unwrap_or_else(PoisonError::into_inner);
        memos.entry(key).or_default().clone()
    }

    /// Computes a loop invariant in its home, and so for as few rows as the locals that it reads
    /// allow.
    pub fn hoisted<T: Any + Send + Sync>(
        &self,
        expr: &Expr,
        is_read: impl Fn(Local) -> bool,
        make: impl FnOnce(&Frame) -> ExecResult<T>,
    ) -> ExecResult<Hoisted<T>> {
        let home = self.home(is_read);
        let rows = self.rows_in(home);
        if home.len() == 1 {
            let result = home.memoised(expr, || make(home))?;
            return Ok(Hoisted { result, rows });
        }

        // A condition may guard the expression from the home's other rows, so those are left out.
        let (needed, rows) = rows.without_runs();
        let frame =
            Frame { is_parallel: self.is_parallel, repeats: self.repeats, ..home.select(needed) };
        Ok(Hoisted { result: Arc::new(make(&frame)?), rows })
    }
}
