//! Running a pipeline's morsels: on all cores into a state for each thread, or in order on one.
//!
//! The threads are scoped, and not a pool's. A thread that first needs a shared result computes it
//! on all cores while the others wait for it, which could deadlock a pool.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use fql_core::ir::Expr;

use super::{Batch, Flow, Pipeline, Sink};
use crate::error::{ExecError, ExecResult};
use crate::vector::Engine;
use crate::vector::frame::Frame;

/// Adds a batch to a thread's state. It also gets the number of the morsel that the batch came
/// from, and the frame that the batch's owners are rows of.
pub type AddBatch<'s, State> =
    &'s (dyn Fn(&mut State, usize, &Frame, Batch) -> ExecResult<Flow> + Sync);

/// Hands out morsels in ascending order.
struct Dispenser {
    next: AtomicUsize,
    end: usize,
}

struct FailedMorsel {
    morsel: usize,
    error: ExecError,
}

impl Dispenser {
    fn take(&self) -> Option<usize> {
        let morsel = self.next.fetch_add(1, Ordering::Relaxed);
        (morsel < self.end).then_some(morsel)
    }

    fn stop(&self) {
        self.next.store(self.end, Ordering::Relaxed);
    }
}

impl Engine<'_> {
    /// Runs a pipeline into a pipeline breaker. Each thread starts a state and adds its batches to
    /// that. The caller combines the states, of which there is at least one.
    pub(in crate::vector::operators) fn fold_batches<State: Send>(
        &self,
        pipeline: &Pipeline,
        frame: &Frame,
        start: &(dyn Fn() -> State + Sync),
        add: AddBatch<State>,
    ) -> ExecResult<Vec<State>> {
        self.fold_morsels(pipeline, 0..pipeline.morsels(), frame, start, add)
    }

    /// The same for some of the morsels.
    pub(in crate::vector::operators) fn fold_morsels<State: Send>(
        &self,
        pipeline: &Pipeline,
        morsels: Range<usize>,
        frame: &Frame,
        start: &(dyn Fn() -> State + Sync),
        add: AddBatch<State>,
    ) -> ExecResult<Vec<State>> {
        let threads = if frame.is_parallel {
            self.limits.threads().min(morsels.len())
        } else {
            1
        };
        let dispenser = Dispenser { next: AtomicUsize::new(morsels.start), end: morsels.end };

        let work = || {
            let mut state = start();
            let frame = frame.for_morsels(morsels.end, threads <= 1);
            while let Some(morsel) = dispenser.take() {
                let sink = &mut |batch| add(&mut state, morsel, &frame, batch);
                if let Err(error) = self.run_morsel(pipeline, morsel, &frame, sink) {
                    dispenser.stop();
                    return Err(FailedMorsel { morsel, error });
                }
            }
            Ok(state)
        };

        let mut states = Vec::with_capacity(threads);
        let mut failures = Vec::new();
        for outcome in on_threads(threads, &work) {
            match outcome {
                Ok(state) => states.push(state),
                Err(failure) => failures.push(failure),
            }
        }

        // All morsels before a failed one were run, so the earliest error doesn't depend on timing.
        match failures.into_iter().min_by_key(|failure| failure.morsel) {
            Some(failure) => Err(failure.error),
            None => Ok(states),
        }
    }

    /// Gives a list's batches to the sink in order, on this thread.
    pub(super) fn stream(&self, list: &Expr, frame: &Frame, sink: Sink) -> ExecResult<Flow> {
        self.run_in_order(&self.pipeline(list, frame)?, frame, sink)
    }

    pub(super) fn run_in_order(
        &self,
        pipeline: &Pipeline,
        frame: &Frame,
        sink: Sink,
    ) -> ExecResult<Flow> {
        let frame = frame.for_morsels(pipeline.morsels(), true);
        for morsel in 0..pipeline.morsels() {
            if self.run_morsel(pipeline, morsel, &frame, sink)? == Flow::Stop {
                return Ok(Flow::Stop);
            }
        }
        Ok(Flow::Continue)
    }

    pub(super) fn run_morsel(
        &self,
        pipeline: &Pipeline,
        morsel: usize,
        frame: &Frame,
        sink: Sink,
    ) -> ExecResult<Flow> {
        self.push(&pipeline.stages, frame, pipeline.source.batch(morsel), sink)
    }
}

/// The results of `work` on up to this many threads, of which the calling one is always the first.
fn on_threads<T: Send>(threads: usize, work: &(dyn Fn() -> T + Sync)) -> Vec<T> {
    std::thread::scope(|scope| {
        // Where the system has no more threads to give, those that are there do the work.
        let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, work).ok();
        let others: Vec<_> = (1..threads).map_while(spawn).collect();

        let mut results = vec![work()];
        for other in others {
            results.push(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    })
}
