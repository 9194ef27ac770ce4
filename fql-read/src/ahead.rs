//! Working on a sequence in parallel, a bounded distance ahead of its consumer.

use std::collections::VecDeque;
use std::iter;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, mpsc};

use rayon::{ThreadPool, ThreadPoolBuilder};

/// Enough to keep every thread busy while the consumer is.
const ITEMS_PER_THREAD: usize = 16;

/// `items.map(work)`, in order. A single item starts no thread.
///
/// The threads are its own. A forked child inherits rayon's global pool without its threads, and
/// would wait for them forever.
pub(crate) fn map_ahead<T: Send + 'static, U: Send + 'static>(
    items: impl Iterator<Item = T>,
    work: impl Fn(T) -> U + Send + Sync + 'static,
) -> impl Iterator<Item = U> {
    let mut items = items.fuse().peekable();
    let work = Arc::new(work);
    let mut started = VecDeque::new();
    let mut pool: Option<ThreadPool> = None;

    iter::from_fn(move || {
        while started.len() < pool.as_ref().map_or(1, most_started) {
            let Some(item) = items.next() else { break };

            // On one of a pool's threads, the others are busy already.
            if pool.is_none() && items.peek().is_some() && rayon::current_thread_index().is_none() {
                pool = ThreadPoolBuilder::new().build().ok();
            }
            let Some(pool) = &pool else {
                return Some(work(item));
            };

            let (sender, receiver) = mpsc::sync_channel(1);
            let work = work.clone();
            let task = move || panic::catch_unwind(AssertUnwindSafe(|| work(item)));
            pool.spawn(move || _ = sender.send(task()));
            started.push_back(receiver);
        }

        let outcome = started.pop_front()?.recv().expect("every task sends its outcome");
        Some(outcome.unwrap_or_else(|payload| panic::resume_unwind(payload)))
    })
}

fn most_started(pool: &ThreadPool) -> usize {
    ITEMS_PER_THREAD * pool.current_num_threads()
}

#[cfg(test)]
mod tests {
    use std::thread;

    use super::map_ahead;

    #[test]
    fn work_is_in_order_and_on_threads_of_its_own() {
        let mut others = rayon::broadcast(|_| thread::current().id());
        others.push(thread::current().id());

        let done: Vec<_> = map_ahead(0..500, |item| (item, thread::current().id())).collect();
        assert!(done.iter().map(|(item, _)| *item).eq(0..500));
        assert!(done.iter().all(|(_, thread)| !others.contains(thread)));
    }
}
