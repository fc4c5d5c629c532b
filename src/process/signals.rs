//! The signals that a process takes.

#[cfg(unix)]
use tokio::signal::unix::{Signal, SignalKind, signal};

/// Completes on SIGTERM or Ctrl-C. It listens from the call on, not from the first poll.
pub(crate) fn termination() -> std::io::Result<impl Future<Output = ()>> {
    let mut signals = Signals::new()?;
    Ok(async move { signals.next().await })
}

/// SIGTERM and Ctrl-C, from when this is made.
pub(crate) struct Signals {
    #[cfg(unix)]
    streams: [Signal; 2],
}

#[cfg(unix)]
impl Signals {
    pub(crate) fn new() -> std::io::Result<Self> {
        Ok(Self { streams: [signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?] })
    }

    pub(crate) async fn next(&mut self) {
        let [terminate, interrupt] = &mut self.streams;
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    }
}

#[cfg(not(unix))]
impl Signals {
    pub(crate) fn new() -> std::io::Result<Self> {
        Ok(Self {})
    }

    pub(crate) async fn next(&mut self) {
        let _ = tokio::signal::ctrl_c().await;
    }
}

/// SIGHUP, from when this is made. Other systems have none.
pub(super) struct Hangups {
    #[cfg(unix)]
    stream: Signal,
}

impl Hangups {
    pub(super) fn new() -> std::io::Result<Self> {
        Ok(Self {
            #[cfg(unix)]
            stream: signal(SignalKind::hangup())?,
        })
    }

    pub(super) async fn next(&mut self) {
        #[cfg(unix)]
        if self.stream.recv().await.is_some() {
            return;
        }
        std::future::pending().await
    }
}

/// Ignores SIGXFSZ. Under `ulimit -f`, a write that is too large then fails like one to a full
/// disk, instead of ending the process.
pub(crate) fn ignore_file_size_signal() -> std::io::Result<()> {
    #[cfg(unix)]
    {
        const SIGXFSZ: i32 = 25;
        // The handler stays installed after its stream is dropped.
        let _stream = signal(SignalKind::from_raw(SIGXFSZ))?;
    }
    Ok(())
}
