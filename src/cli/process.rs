//! What every subcommand needs of its process: a runtime, a log, signals and an exit status.

use std::io::IsTerminal;
use std::process::ExitCode;

use tokio::runtime::Builder;
use tracing_subscriber::EnvFilter;

use crate::config::LogFormat;

/// How a subcommand ends. An error is printed, and becomes the exit status 1.
pub(super) type Outcome = Result<ExitCode, Box<dyn std::error::Error>>;

/// Runs a subcommand on a new runtime. With one core that is the single-threaded one, which needs
/// no locks and wakes no other thread. It saves 3% of the instructions of an authentication.
pub(super) fn block_on(work: impl Future<Output = Outcome>) -> Outcome {
    let mut builder = match std::thread::available_parallelism().map(usize::from) {
        Ok(1) => Builder::new_current_thread(),
        _ => Builder::new_multi_thread(),
    };
    builder.enable_all().build()?.block_on(work)
}

/// Logs to standard error, at `level` unless `RUST_LOG` says otherwise.
pub(super) fn start_logging(format: LogFormat, level: &str) {
    let wanted = std::env::var("RUST_LOG").ok().filter(|directives| !directives.is_empty());
    let directives = wanted.as_deref().unwrap_or(level);
    // At their finest levels these crates print what passes through them, tokens included.
    let filter = EnvFilter::new(format!("{directives},h2=off,hyper=off,hyper_util=off"));
    let builder = tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr);
    match format {
        LogFormat::Json => builder.json().flatten_event(true).init(),
        LogFormat::Text => builder.with_ansi(std::io::stderr().is_terminal()).init(),
    }
}

/// Completes on SIGTERM or Ctrl-C. It listens from the call on, not from the first poll.
pub(super) fn termination() -> std::io::Result<impl Future<Output = ()>> {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        let mut terminate = signal(SignalKind::terminate())?;
        let mut interrupt = signal(SignalKind::interrupt())?;
        Ok(async move {
            tokio::select! {
                _ = terminate.recv() => {}
                _ = interrupt.recv() => {}
            }
        })
    }
    #[cfg(not(unix))]
    Ok(async {
        let _ = tokio::signal::ctrl_c().await;
    })
}

/// Ignores SIGXFSZ. Under `ulimit -f`, a write that is too large then fails like one to a full
/// disk, instead of ending the process.
pub(super) fn ignore_file_size_signal() -> std::io::Result<()> {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        const SIGXFSZ: i32 = 25;
        // The handler stays installed after its stream is dropped.
        let _stream = signal(SignalKind::from_raw(SIGXFSZ))?;
    }
    Ok(())
}
