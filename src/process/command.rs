//! The course of a command: a runtime, and an exit status.

use std::process::ExitCode;
use std::time::Duration;

use tokio::runtime::Builder;
use tracing::Level;

use super::{log, storm};

/// How long the end waits for a thread that is blocked, such as one that looks up a name.
const THREAD_GRACE: Duration = Duration::from_secs(1);

/// How a command ends. An error is printed, and becomes the exit status 1.
pub(crate) type Outcome = Result<ExitCode, Box<dyn std::error::Error>>;

/// Runs a command on a new runtime. With one core that is the single-threaded one, which needs
/// no locks and wakes no other thread. It saves 3% of the instructions of an authentication.
pub(crate) fn block_on(work: impl Future<Output = Outcome>) -> Outcome {
    let mut builder = match std::thread::available_parallelism().map(usize::from) {
        Ok(1) => Builder::new_current_thread(),
        _ => Builder::new_multi_thread(),
    };
    let runtime = builder.enable_all().build()?;
    let outcome = runtime.block_on(work);
    runtime.shutdown_timeout(THREAD_GRACE);
    outcome
}

/// Prints the error of a command, if it has one, and lets the log catch up.
pub(crate) fn conclude(outcome: Outcome) -> ExitCode {
    storm::sum_up();
    let status = outcome.unwrap_or_else(|error| {
        log::report(Level::ERROR, &error.to_string());
        ExitCode::FAILURE
    });
    log::flush(log::FLUSH_TIMEOUT);
    status
}
