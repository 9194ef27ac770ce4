//! Working on a sequence in parallel, a bounded distance ahead of its consumer.

use std::collections::VecDeque;
use std::iter;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, mpsc};

/// Enough to keep every thread busy while the consumer is.
const ITEMS_PER_THREAD: usize = 16;

/// `items.map(work)`, in order. A single item starts no thread.
pub(crate) fn map_ahead<T: Send + 'static, U: Send + 'static>(
    items: impl Iterator<Item = T>,
    work: impl Fn(T) -> U + Send + Sync + 'static,
) -> impl Iterator<Item = U> {
    let mut items = items.fuse().peekable();
    let work = Arc::new(work);
    let mut started = VecDeque::new();
    iter::from_fn(move || {
        while started.is_empty() || started.len() < ITEMS_PER_THREAD * rayon::current_num_threads()
        {
            let Some(item) = items.next() else { break };
            // One of the pool's own threads must not wait for the pool.
            let is_in_pool = rayon::current_thread_index().is_some();
            if started.is_empty() && (is_in_pool || items.peek().is_none()) {
                return Some(work(item));
            }
            let (sender, receiver) = mpsc::sync_channel(1);
            let work = work.clone();
            let task = move || panic::catch_unwind(AssertUnwindSafe(|| work(item)));
            rayon::spawn(move || _ = sender.send(task()));
            started.push_back(receiver);
        }

        let outcome = started.pop_front()?.recv().expect("every task sends its outcome");
        Some(outcome.unwrap_or_else(|payload| panic::resume_unwind(payload)))
    })
}
