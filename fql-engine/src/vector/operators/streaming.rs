//! Handing on a list's rows in order while all cores make the next ones.

use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Mutex, PoisonError};

use fql_core::ir::Expr;

use super::pipeline::{Batch, Flow, Pipeline};
use crate::error::ExecResult;
use crate::vector::Engine;
use crate::vector::data::{Selection, Vector};
use crate::vector::frame::Frame;

/// How many morsels each thread may be ahead of the reader, and how many batches within one.
const AHEAD: usize = 4;

/// The batches of one morsel.
type Batches = Receiver<ExecResult<Vector>>;

/// The next morsel's number, and the line in which its batches take their place.
type Queue = Mutex<(usize, SyncSender<Batches>)>;

impl Engine<'_> {
    /// Gives the rows in pieces, until `take` says that it has had enough.
    pub(in crate::vector) fn in_order(
        &self,
        list: &Expr,
        take: &mut dyn FnMut(Vector) -> bool,
    ) -> ExecResult<()> {
        let frame = &Frame::root();
        let pipeline = &self.pipeline(list, frame)?;
        let threads = self.limits.threads().min(pipeline.morsels());
        let (line, morsels) = sync_channel(threads * AHEAD);
        let queue = &Mutex::new((0, line));
        std::thread::scope(|scope| {
            let work = || self.take_morsels(pipeline, frame, queue);
            let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, work).ok();
            if threads < 2 || (0..threads).map_while(spawn).count() == 0 {
                let pass = &mut |batch: Batch| {
                    Ok(if take(batch.items.compacted()?) {
                        Flow::Continue
                    } else {
                        Flow::Stop
                    })
                };
                return self.stream_pipeline(pipeline, frame, pass).map(drop);
            }

            for piece in morsels.into_iter().take(pipeline.morsels()).flatten() {
                if !take(piece?) {
                    break;
                }
            }
            Ok(())
        })
    }

    /// Ends with the last morsel, or when nobody reads any more.
    fn take_morsels(&self, pipeline: &Pipeline, frame: &Frame, queue: &Queue) {
        let mut base = frame.select(Selection::all(1));
        (base.is_parallel, base.repeats) = (false, pipeline.morsels());
        loop {
            let (pieces, batches) = sync_channel(AHEAD);
            let mut queue = queue.lock().unwrap_or_else(PoisonError::into_inner);
            let morsel = queue.0;
            if morsel == pipeline.morsels() || queue.1.send(batches).is_err() {
                return;
            }

            queue.0 += 1;
            drop(queue);
            let pass = &mut |batch: Batch| match pieces.send(Ok(batch.items.compacted()?)) {
                Ok(()) => Ok(Flow::Continue),
                Err(_) => Ok(Flow::Stop),
            };
            if let Err(trouble) = self.push(&pipeline.stages, &base, pipeline.batch(morsel), pass) {
                return drop(pieces.send(Err(trouble)));
            }
        }
    }
}
