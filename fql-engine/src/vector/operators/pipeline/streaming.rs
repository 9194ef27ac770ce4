//! Handing on a result's rows in order, while all cores make the next ones.
//!
//! Each morsel has a channel of its own for its batches. A worker that takes a morsel puts that
//! channel in a queue, and the reader empties the channels in the queue's order. All are bounded,
//! so a slow reader holds the workers back, and one that leaves ends them.

use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Mutex, PoisonError};

use fql_core::ir::Expr;

use super::{Batch, Flow, Pipeline};
use crate::error::ExecResult;
use crate::vector::Engine;
use crate::vector::data::Vector;
use crate::vector::frame::Frame;

/// How many morsels each worker may be ahead of the reader.
const MORSELS_AHEAD: usize = 4;
/// How many batches of one morsel may wait to be read.
const BATCHES_AHEAD: usize = 4;

/// Taking a morsel and queueing its channel happen under one lock, which keeps the order.
struct Queue {
    next_morsel: usize,
    morsels: usize,
    channels: SyncSender<Receiver<ExecResult<Vector>>>,
}

/// A morsel that a worker has taken.
struct Task {
    morsel: usize,
    output: SyncSender<ExecResult<Vector>>,
}

impl Queue {
    /// `None` after the last morsel, or when nobody reads any more.
    fn take(&mut self) -> Option<Task> {
        if self.next_morsel == self.morsels {
            return None;
        }
        let (output, channel) = sync_channel(BATCHES_AHEAD);
        self.channels.send(channel).ok()?;

        let morsel = self.next_morsel;
        self.next_morsel += 1;
        Some(Task { morsel, output })
    }
}

impl Engine<'_> {
    /// Gives the rows in pieces, for as long as `take` returns true.
    pub(in crate::vector) fn stream_result(
        &self,
        list: &Expr,
        take: &mut dyn FnMut(Vector) -> bool,
    ) -> ExecResult<()> {
        let frame = &Frame::root();
        let pipeline = &self.pipeline(list, frame)?;
        let morsels = pipeline.morsels();
        let threads = self.limits.threads().min(morsels);

        let (channels, queued_channels) = sync_channel(threads * MORSELS_AHEAD);
        let queue = &Mutex::new(Queue { next_morsel: 0, morsels, channels });
        std::thread::scope(|scope| {
            let work = || self.work_off(queue, pipeline, frame);
            let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, work).ok();
            let workers = if threads < 2 {
                0
            } else {
                (0..threads).map_while(spawn).count()
            };
            if workers == 0 {
                let sink =
                    &mut |batch: Batch| Ok(Flow::continue_if(take(batch.items.compacted()?)));
                return self.run_in_order(pipeline, frame, sink).map(drop);
            }

            // This loop owns the receiver, so the workers learn of its end before they are joined.
            for piece in queued_channels.into_iter().take(morsels).flatten() {
                if !take(piece?) {
                    break;
                }
            }
            Ok(())
        })
    }

    fn work_off(&self, queue: &Mutex<Queue>, pipeline: &Pipeline, frame: &Frame) {
        let frame = frame.for_morsels(pipeline.morsels(), false);
        let next_task = || queue.lock().unwrap_or_else(PoisonError::into_inner).take();

        while let Some(Task { morsel, output }) = next_task() {
            let sink = &mut |batch: Batch| {
                let sent = output.send(Ok(batch.items.compacted()?));
                Ok(Flow::continue_if(sent.is_ok()))
            };
            if let Err(error) = self.run_morsel(pipeline, morsel, &frame, sink) {
                // If the reader has left, nobody wants the error.
                drop(output.send(Err(error)));
                return;
            }
        }
    }
}
