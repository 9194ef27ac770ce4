//! What ends a run early: cancellation, and the limits on memory, ranges and recursion.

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

/// Ends a run from another thread, with the error `cancelled`.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn check(&self) -> Result<(), Fault> {
        match self.0.load(Ordering::Relaxed) {
            true => Err(Fault::new(Code::Cancelled, "the run was cancelled")),
            false => Ok(()),
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Limits {
    pub cancel: Cancel,
    pub threads: Option<usize>,
    pub memory: Option<usize>,
    pub unchecked: AtomicUsize,
}

impl Limits {
    pub fn threads(&self) -> usize {
        static CORES: OnceLock<usize> = OnceLock::new();
        self.threads
            .unwrap_or_else(|| {
                *CORES.get_or_init(|| std::thread::available_parallelism().map_or(1, usize::from))
            })
            .max(1)
    }

    /// Says that about this many more bytes are about to be used.
    pub fn reserve(&self, bytes: usize) -> ExecResult<()> {
        self.cancel.check()?;
        let step = self
            .memory
            .map_or(BYTES_BETWEEN_CHECKS, |limit| BYTES_BETWEEN_CHECKS.min(limit / 16));
        if self.unchecked.fetch_add(bytes.min(step), Ordering::Relaxed) + bytes.min(step) < step {
            return Ok(());
        }
        self.unchecked.store(0, Ordering::Relaxed);
        match self.memory.or_else(default_memory) {
            Some(limit) if used_memory().saturating_add(bytes) > limit => {
                Err(exceeded(limit).into())
            }
            _ => Ok(()),
        }
    }

    /// Counts a function's result, if it is a long string or list.
    #[inline]
    pub fn count(&self, result: &Value) -> ExecResult<()> {
        let size = result.as_str().map_or(size_of_val(result.items()), str::len);
        if size > 256 { self.reserve(size) } else { Ok(()) }
    }
}

/// The error for a process that is well past its limit, which no run has noticed: the compiler
/// counts nothing, and the engine only estimates.
pub fn memory_overrun(limit: Option<usize>) -> Option<Fault> {
    const SLACK: usize = 128 << 20;
    let limit = limit.or_else(default_memory)?;
    (used_memory() > limit.saturating_add(SLACK.max(limit / 8))).then(|| exceeded(limit))
}

fn used_memory() -> usize {
    memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem)
}

fn exceeded(limit: usize) -> Fault {
    let megabytes = limit.div_ceil(1_000_000);
    Fault::new(
        Code::Limit,
        format!("this needs more than the {megabytes} MB of memory that it may use"),
    )
    .hint("filter or aggregate earlier, or raise `--memory-limit`")
}

/// Four fifths of what the machine, or its container, has.
fn default_memory() -> Option<usize> {
    static LIMIT: OnceLock<Option<usize>> = OnceLock::new();
    *LIMIT.get_or_init(|| {
        let mut system = sysinfo::System::new();
        system.refresh_memory();
        let total = system
            .cgroup_limits()
            .map_or(system.total_memory(), |limits| limits.total_memory);
        usize::try_from(total / 5 * 4).ok().filter(|bytes| *bytes > 0)
    })
}
