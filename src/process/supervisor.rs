//! Tells systemd that the service is ready, alive or stopping, as sd_notify(3) describes.

use std::env;
use std::ffi::OsString;
use std::time::Duration;

#[derive(Clone)]
pub(super) struct Supervisor {
    /// There is none unless the unit has `Type=notify`.
    socket: Option<OsString>,
    /// How long it waits for a sign of life, if the unit has `WatchdogSec`.
    watchdog: Option<Duration>,
}

impl Supervisor {
    pub(super) fn of_this_process() -> Self {
        let is_watched =
            env::var("WATCHDOG_PID").ok().is_none_or(|id| id == std::process::id().to_string());
        let micros = env::var("WATCHDOG_USEC").ok().and_then(|text| text.parse().ok());
        Self {
            socket: env::var_os("NOTIFY_SOCKET"),
            watchdog: micros.filter(|micros| is_watched && *micros > 0).map(Duration::from_micros),
        }
    }

    pub(super) fn tell(&self, state: &str) {
        if let Some(socket) = &self.socket
            && let Err(error) = send(socket, state)
        {
            tracing::warn!(%error, state, "systemd cannot be told");
        }
    }

    /// Gives signs of life for as long as the runtime gets round to new tasks. It never returns.
    pub(super) async fn keep_reassuring(&self) {
        let Some(watchdog) = self.watchdog else { return std::future::pending().await };
        loop {
            if tokio::spawn(std::future::ready(())).await.is_ok() {
                self.tell("WATCHDOG=1");
            }
            tokio::time::sleep(watchdog / 3).await;
        }
    }
}

#[cfg(target_os = "linux")]
fn send(socket: &OsString, state: &str) -> std::io::Result<()> {
    use std::os::linux::net::SocketAddrExt;
    use std::os::unix::net::{SocketAddr, UnixDatagram};

    let address = match socket.as_encoded_bytes().strip_prefix(b"@") {
        Some(name) => SocketAddr::from_abstract_name(name)?,
        None => SocketAddr::from_pathname(socket)?,
    };
    let sender = UnixDatagram::unbound()?;
    sender.set_nonblocking(true)?;
    sender.send_to_addr(state.as_bytes(), &address)?;
    Ok(())
}

#[cfg(not(target_os = "linux"))]
fn send(_: &OsString, _: &str) -> std::io::Result<()> {
    Err(std::io::ErrorKind::Unsupported.into())
}
