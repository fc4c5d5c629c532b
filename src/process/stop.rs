//! Ends a server: in order on the first signal, and by force on the second or at a deadline.
//!
//! The signals are taken by a thread and a runtime of their own, so they work even while every
//! other thread is blocked.

use std::sync::mpsc;
use std::time::Duration;
use std::{io, thread};

use tokio::runtime::{Builder, Runtime};
use tokio_util::sync::CancellationToken;

use super::log;
use super::signals::Signals;

/// What the process may take to end once its node has, for closing the store and the log.
const CLOSING_TIME: Duration = Duration::from_secs(4);

/// How long the last lines of the log get when the process is ended by force.
const BRIEF_FLUSH_TIMEOUT: Duration = Duration::from_millis(200);

/// Returns a token that the first signal cancels. The caller may cancel it too. Either way, the
/// process then has `shutdown_time` to stop its work.
pub(crate) fn watch(shutdown_time: Duration) -> io::Result<CancellationToken> {
    let stop = CancellationToken::new();
    let token = stop.clone();
    let (report, is_listening) = mpsc::channel();
    thread::Builder::new().name("auth5g-stop".into()).spawn(move || match listen() {
        Ok((runtime, signals)) => {
            let _ = report.send(Ok(()));
            runtime.block_on(enforce(signals, &token, shutdown_time + CLOSING_TIME));
        }
        Err(error) => {
            let _ = report.send(Err(error));
        }
    })?;
    is_listening.recv().map_err(io::Error::other)??;
    Ok(stop)
}

fn listen() -> io::Result<(Runtime, Signals)> {
    let runtime = Builder::new_current_thread().enable_all().build()?;
    let signals = runtime.block_on(async { Signals::new() })?;
    Ok((runtime, signals))
}

async fn enforce(mut signals: Signals, stop: &CancellationToken, time: Duration) {
    stop.run_until_cancelled(signals.next()).await;
    tracing::info!("shutting down; a second signal ends the wait");
    stop.cancel();
    if tokio::time::timeout(time, signals.next()).await.is_err() {
        tracing::error!("shutting down has taken too long; a thread is blocked");
    }
    log::flush(BRIEF_FLUSH_TIMEOUT);
    std::process::exit(1);
}
