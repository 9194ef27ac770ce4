//! The rows of a result that is still being computed.

use std::collections::VecDeque;
use std::sync::mpsc::Receiver;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use fql_core::fault::{Code, Fault};

use crate::error::{Error, ExecError};
use crate::held::Held;
use crate::vector::data::{Lists, Vector};

/// It can be read once piece by piece, or else collected and read at will.
pub(crate) struct Stream {
    rest: Mutex<Rest>,
    whole: OnceLock<Result<Held, Error>>,
}

/// The pieces that haven't been read.
struct Rest {
    /// Received while waiting for the first rows.
    ready: VecDeque<Vector>,
    /// `None` after the last piece.
    coming: Option<Receiver<Result<Vector, Error>>>,
    /// Kept, so that every later read gets it too.
    failure: Option<Error>,
    /// Whether a reader has taken a piece, so that they can no longer be collected.
    is_started: bool,
}

impl Stream {
    /// Waits for the first rows, so that a short result fails before any of it is read.
    pub fn new(
        pieces: Receiver<Result<Vector, Error>>,
        first_rows: usize,
    ) -> Result<Stream, Error> {
        let mut rest =
            Rest { ready: VecDeque::new(), coming: Some(pieces), failure: None, is_started: false };
        let mut rows = 0;
        while rows <= first_rows
            && let Some(piece) = rest.receive()?
        {
            rows += piece.len();
            rest.ready.push_back(piece);
        }

        let is_whole = rest.coming.is_none();
        let stream = Stream { rest: Mutex::new(rest), whole: OnceLock::new() };
        if is_whole {
            stream.whole()?;
        }
        Ok(stream)
    }

    pub fn is_collected(&self) -> bool {
        self.whole.get().is_some()
    }

    pub fn next(&self) -> Result<Option<Vector>, Error> {
        let mut rest = self.rest();
        rest.is_started = true;
        rest.next()
    }

    pub fn whole(&self) -> Result<&Held, Error> {
        let collect = || {
            let mut rest = self.rest();
            if rest.is_started {
                let fault = Fault::new(Code::Limit, "a streamed result can be read only once");
                return Err(fault.hint("run the program without streaming to keep it").into());
            }
            let pieces =
                std::iter::from_fn(|| rest.next().transpose()).collect::<Result<_, _>>()?;
            Ok(Held::of_vector(Vector::lists(Lists::one(Vector::concat(pieces)?)))?)
        };
        self.whole.get_or_init(collect).as_ref().map_err(Clone::clone)
    }

    /// Runs it to its end, for its errors.
    pub fn drain(&self) -> Result<(), Error> {
        while self.next()?.is_some() {}
        Ok(())
    }

    pub fn is_started(&self) -> bool {
        self.rest().is_started
    }

    /// Stops the threads that make its rows.
    pub fn abandon(&self) {
        let mut rest = self.rest();
        if rest.coming.take().is_some() {
            rest.failure = Some(ExecError::internal("a result was cut short").into());
        }
    }

    fn rest(&self) -> MutexGuard<'_, Rest> {
        self.rest.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Rest {
    fn next(&mut self) -> Result<Option<Vector>, Error> {
        match self.ready.pop_front() {
            Some(piece) => Ok(Some(piece)),
            None => self.receive(),
        }
    }

    fn receive(&mut self) -> Result<Option<Vector>, Error> {
        // The channel closes after the last piece.
        match self.coming.as_ref().and_then(|coming| coming.recv().ok()) {
            Some(Ok(piece)) => return Ok(Some(piece)),
            Some(Err(error)) => self.failure = Some(error),
            None => {}
        }

        self.coming = None;
        self.failure.clone().map_or(Ok(None), Err)
    }
}
