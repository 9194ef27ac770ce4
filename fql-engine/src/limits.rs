//! What ends a run early: cancellation, and the limits on memory, ranges and recursion.
//!
//! Memory is not tracked by allocation. An operator announces about how much it is going to need,
//! and now and then that makes [`Limits::reserve`] ask the system what the process really uses. So
//! nothing is ever given back, and a poor estimate changes only how often the system is asked.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use fql_core::fault::{Code, Fault};
use fql_core::value::Value;

use crate::error::ExecResult;

/// The most items that a range may be listed as.
pub(crate) const RANGE_LENGTH: i128 = 100_000_000;
/// The most values that one `closure` may reach.
pub(crate) const CLOSURE_SIZE: usize = 10_000_000;
/// How deeply a function may call itself.
pub(crate) const RECURSION_DEPTH: usize = 100_000;

/// Asking the system for the process's memory costs microseconds, so it is done once for this many
/// bytes that a run says it needs.
const BYTES_BETWEEN_CHECKS: usize = 16 << 20;
/// Under a low limit it is done more often: at least this many times on the way there.
const CHECKS_PER_LIMIT: usize = 16;
/// A function's result of up to this many bytes is covered by the estimate for its row.
const SMALL_RESULT: usize = 256;

/// Ends a run from another thread, with the error `cancelled`.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn check(&self) -> Result<(), Fault> {
        if self.0.load(Ordering::Relaxed) {
            return Err(Fault::new(Code::Cancelled, "the run was cancelled"));
        }
        Ok(())
    }
}

#[derive(Debug, Default)]
pub(crate) struct Limits {
    pub cancel: Cancel,
    /// `None` for one on each core.
    pub threads: Option<usize>,
    /// In bytes, for the whole process. `None` for most of what the machine has.
    pub memory: Option<usize>,
    /// The bytes that were announced since the system was last asked.
    pub unchecked: AtomicUsize,
}

impl Limits {
    pub fn threads(&self) -> usize {
        self.threads.unwrap_or_else(cores).max(1)
    }

    /// Says that about this many more bytes are about to be used. It is also where a run notices
    /// that it was cancelled.
    pub fn reserve(&self, bytes: usize) -> ExecResult<()> {
        self.cancel.check()?;
        if !self.is_check_due(bytes) {
            return Ok(());
        }

        match self.memory.or_else(default_memory) {
            Some(limit) if used_memory().saturating_add(bytes) > limit => {
                Err(exceeded(limit).into())
            }
            _ => Ok(()),
        }
    }

    fn is_check_due(&self, bytes: usize) -> bool {
        let interval = match self.memory {
            Some(limit) => BYTES_BETWEEN_CHECKS.min(limit / CHECKS_PER_LIMIT),
            None => BYTES_BETWEEN_CHECKS,
        };

        // Capping it keeps a huge request from overflowing the sum.
        let bytes = bytes.min(interval);
        let unchecked = self.unchecked.fetch_add(bytes, Ordering::Relaxed) + bytes;
        if unchecked < interval {
            return false;
        }
        self.unchecked.store(0, Ordering::Relaxed);
        true
    }

    /// Counts a function's result, if it is a long string or list.
    #[inline]
    pub fn count(&self, result: &Value) -> ExecResult<()> {
        let bytes = result.as_str().map_or(size_of_val(result.items()), str::len);
        if bytes > SMALL_RESULT {
            self.reserve(bytes)
        } else {
            Ok(())
        }
    }
}

/// The error for a process that is well past its limit, which no run has noticed: the compiler
/// counts nothing, and the engine only estimates.
pub fn memory_overrun(limit: Option<usize>) -> Option<Fault> {
    /// The slack lets a run notice first, and end cleanly.
    const LEAST_SLACK: usize = 128 << 20;

    let limit = limit.or_else(default_memory)?;
    let slack = LEAST_SLACK.max(limit / 8);
    (used_memory() > limit.saturating_add(slack)).then(|| exceeded(limit))
}

fn exceeded(limit: usize) -> Fault {
    let megabytes = limit.div_ceil(1_000_000);
    let message = format!("this needs more than the {megabytes} MB of memory that it may use");
    Fault::new(Code::Limit, message).hint("filter or aggregate earlier, or raise `--memory-limit`")
}

fn cores() -> usize {
    static CORES: OnceLock<usize> = OnceLock::new();
    *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from))
}

/// The process's resident memory.
fn used_memory() -> usize {
    memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem)
}

/// Four fifths of what the machine, or its container, has.
fn default_memory() -> Option<usize> {
    static LIMIT: OnceLock<Option<usize>> = OnceLock::new();
    *LIMIT.get_or_init(|| {
        let mut system = sysinfo::System::new();
        system.refresh_memory();
        let total = match system.cgroup_limits() {
            Some(container) => container.total_memory,
            None => system.total_memory(),
        };
        usize::try_from(total / 5 * 4).ok().filter(|bytes| *bytes > 0)
    })
}
