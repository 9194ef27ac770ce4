//! The one thread that owns the state. It takes messages in the order in which they came, so each
//! request sees exactly the edits before it, and works on diagnostics only while none is waiting.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use fql_ide::{CancellationToken, Cancelled};
use tokio::sync::oneshot;
use tower_lsp::jsonrpc::{Error, Result};

use crate::protocol::Output;
use crate::state::{State, View};

/// Room for the deepest syntax trees, in a debug build too. Only what is used takes memory.
const STACK: usize = 64 << 20;
/// The rest after a panic in the worker's own chores, which might otherwise repeat at once.
const REST: Duration = Duration::from_secs(1);

type Job = Box<dyn FnOnce(&mut State) + Send>;

pub struct Worker {
    jobs: Sender<Job>,
    /// Stops the diagnostics that are being computed, so that no message waits for them.
    background: Brake,
}

/// Lets one thread stop what another is computing.
#[derive(Clone, Default)]
pub struct Brake(Arc<Mutex<Option<CancellationToken>>>);

/// Pulls the brake when the client cancels a request, which drops its future.
struct PullOnDrop(Brake);

impl Worker {
    pub fn start(output: Output) -> io::Result<Worker> {
        let (jobs, queue) = mpsc::channel();
        let background = Brake::default();
        let brake = background.clone();
        let thread = std::thread::Builder::new().name("analysis".into()).stack_size(STACK);
        thread.spawn(move || work(State::new(output), &queue, &brake))?;
        Ok(Worker { jobs, background })
    }

    pub fn change(&self, change: impl FnOnce(&mut State) + Send + 'static) {
        let _ = self.jobs.send(Box::new(change));
        self.background.pull();
    }

    /// `prepare` may load files, and `answer` gets its result.
    pub async fn ask<P, T: Send + 'static>(
        &self,
        prepare: impl FnOnce(&mut State) -> P + Send + 'static,
        answer: impl FnOnce(&View, P) -> T + Send + 'static,
    ) -> Result<T> {
        let (reply, replied) = oneshot::channel();
        let guard = PullOnDrop(Brake::default());
        let brake = guard.0.clone();
        self.change(move |state| {
            if !reply.is_closed() {
                state.catch_up();
                let prepared = prepare(state);
                let found = brake.run(&state.view(), |view| answer(view, prepared));
                let _ = reply.send(found.ok_or_else(Error::request_cancelled));
            }
        });

        // Only a panic drops the sender without a reply.
        let message = "this request met a bug in FQL: the server's log has the details".into();
        replied
            .await
            .unwrap_or(Err(Error { message, ..Error::internal_error() }))
    }
}

fn work(mut state: State, queue: &Receiver<Job>, background: &Brake) {
    let mut pause = Duration::ZERO;
    loop {
        let step = match queue.recv_timeout(pause) {
            Ok(job) => catch_unwind(AssertUnwindSafe(|| job(&mut state))).map(|()| Duration::ZERO),
            Err(RecvTimeoutError::Timeout) => {
                catch_unwind(AssertUnwindSafe(|| state.do_a_chore(background)))
                    .or_else(|_| Ok(REST))
            }
            Err(RecvTimeoutError::Disconnected) => return,
        };
        pause = step.unwrap_or_default();
    }
}

impl Brake {
    /// The result, unless the brake is pulled meanwhile.
    pub fn run<T>(&self, view: &View, compute: impl FnOnce(&View) -> T) -> Option<T> {
        let token = view.compiler.cancellation_token();
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(token);
        Cancelled::catch(AssertUnwindSafe(|| compute(view))).ok()
    }

    fn pull(&self) {
        if let Some(token) = self.0.lock().unwrap_or_else(PoisonError::into_inner).take() {
            token.cancel();
        }
    }
}

impl Drop for PullOnDrop {
    fn drop(&mut self) {
        self.0.pull();
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;
    use tower_lsp::jsonrpc::ErrorCode;

    use super::*;

    fn wait<T>(future: impl Future<Output = T>) -> T {
        tokio::runtime::Builder::new_current_thread()
            .build()
            .unwrap()
            .block_on(future)
    }

    #[test]
    fn a_panic_costs_only_its_own_request() {
        let worker = Worker::start(Output::new(io::sink())).unwrap();
        let failed: Result<()> = wait(worker.ask(State::blank, |_, _| panic!("on purpose")));
        assert_eq!(failed.unwrap_err().code, ErrorCode::InternalError);
        worker.change(|_| panic!("on purpose"));
        let next = worker.ask(State::blank, |view, file| view.analysis().completions(file, 0));
        assert!(wait(next).unwrap().items.iter().any(|item| item.label == "relation"));
    }

    #[test]
    fn dropping_a_request_stops_its_work() {
        let worker = Worker::start(Output::new(io::sink())).unwrap();
        let (started, has_started) = mpsc::channel();
        let (go, may_go) = mpsc::channel();
        let mut request = Box::pin(worker.ask(State::blank, move |view, file| {
            started.send("started").unwrap();
            may_go.recv().unwrap();
            view.compiler.diagnostics(file);
            started.send("finished").unwrap();
        }));
        assert!((&mut request).now_or_never().is_none());
        assert_eq!(has_started.recv(), Ok("started"));
        drop(request);
        go.send(()).unwrap();
        assert!(has_started.recv().is_err());
        assert_eq!(wait(worker.ask(|_| 1, |_, one| one + 1)), Ok(2));
    }
}
