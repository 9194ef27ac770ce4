//! Turning what the system would end the process for into errors.

use std::time::Duration;

use crate::console;

const BETWEEN_LOOKS: Duration = Duration::from_millis(20);

/// A write beyond `ulimit -f` then fails like one to a full disk. Later threads inherit this.
pub fn survive_the_file_size_limit() {
    #[cfg(unix)]
    {
        use nix::sys::signal::{SigSet, Signal};
        let _ = SigSet::from(Signal::SIGXFSZ).thread_block();
    }
}

/// Ends the process with a `limit` error if its memory gets well past the limit. To the database
/// that is a crash, which loses no commit.
pub fn watch_memory(limit: Option<usize>) {
    let watch = move || {
        loop {
            std::thread::sleep(BETWEEN_LOOKS);
            if let Err(error) = fql::check_memory(limit) {
                console::show_all(&error.diagnostics());
                std::process::exit(1);
            }
        }
    };
    // Without a thread, the engine's own checks remain.
    let _ = std::thread::Builder::new().spawn(watch);
}
