//! What every subcommand needs of its process: a runtime, signals and an exit status.

use std::process::ExitCode;
use std::time::Duration;

use tokio::runtime::Builder;
#[cfg(unix)]
use tokio::signal::unix::{Signal, SignalKind, signal};

/// How long the end waits for a thread that is blocked, such as one that looks up a name.
const THREAD_GRACE: Duration = Duration::from_secs(1);

/// How a subcommand ends. An error is printed, and becomes the exit status 1.
pub(super) type Outcome = Result<ExitCode, Box<dyn std::error::Error>>;

/// Runs a subcommand on a new runtime. With one core that is the single-threaded one, which needs
/// no locks and wakes no other thread. It saves 3% of the instructions of an authentication.
pub(super) fn block_on(work: impl Future<Output = Outcome>) -> Outcome {
    let mut builder = match std::thread::available_parallelism().map(usize::from) {
        Ok(1) => Builder::new_current_thread(),
        _ => Builder::new_multi_thread(),
    };
    let runtime = builder.enable_all().build()?;
    let outcome = runtime.block_on(work);
    runtime.shutdown_timeout(THREAD_GRACE);
    outcome
}

/// Completes on SIGTERM or Ctrl-C. It listens from the call on, not from the first poll.
pub(super) fn termination() -> std::io::Result<impl Future<Output = ()>> {
    let mut signals = Signals::new()?;
    Ok(async move { signals.next().await })
}

/// SIGTERM and Ctrl-C, from when this is made.
pub(super) struct Signals {
    #[cfg(unix)]
    streams: [Signal; 2],
}

#[cfg(unix)]
impl Signals {
    pub(super) fn new() -> std::io::Result<Self> {
        Ok(Self { streams: [signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?] })
    }

    pub(super) async fn next(&mut self) {
        let [terminate, interrupt] = &mut self.streams;
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    }
}

#[cfg(not(unix))]
impl Signals {
    pub(super) fn new() -> std::io::Result<Self> {
        Ok(Self {})
    }

    pub(super) async fn next(&mut self) {
        let _ = tokio::signal::ctrl_c().await;
    }
}

/// Ignores SIGXFSZ. Under `ulimit -f`, a write that is too large then fails like one to a full
/// disk, instead of ending the process.
pub(super) fn ignore_file_size_signal() -> std::io::Result<()> {
    #[cfg(unix)]
    {
        const SIGXFSZ: i32 = 25;
        // The handler stays installed after its stream is dropped.
        let _stream = signal(SignalKind::from_raw(SIGXFSZ))?;
    }
    Ok(())
}
