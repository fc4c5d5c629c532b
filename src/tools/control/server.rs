//! Answers the requests of commands.

use std::io;
use std::path::Path;
use std::time::Duration;

use tokio::net::UnixStream;
use tokio::task::JoinSet;
use tokio::time::sleep;

use super::requests::{Request, promptly};
use super::socket::Listener;
use crate::node::Parts;
use crate::sbi::Context;
use crate::store::{Wire, serve_remote};

/// Further connections wait until one of these has ended.
const MAX_CONNECTIONS: usize = 32;
const ACCEPT_BACKOFF: Duration = Duration::from_millis(100);
const AUDIT_PATIENCE: Duration = Duration::from_secs(2);

pub(crate) struct Control {
    listener: Option<Listener>,
    parts: Parts,
    connections: JoinSet<io::Result<Option<Successor>>>,
}

/// A process that has asked to take over.
pub(crate) struct Successor {
    pub(super) wire: Wire<UnixStream>,
    pub(crate) version: String,
}

impl Control {
    /// If the socket cannot be made, as on a full disk, the functions are still worth serving.
    pub(crate) fn open(folder: &Path, parts: Parts) -> Self {
        let listener = Listener::bind(folder).inspect_err(|error| {
            tracing::warn!(%error, "commands cannot reach this server, and nor can a successor");
        });
        Self { listener: listener.ok(), parts, connections: JoinSet::new() }
    }

    /// Answers commands until a process asks to take over.
    pub(crate) async fn serve(&mut self) -> Successor {
        let Some(listener) = &self.listener else { return std::future::pending().await };
        loop {
            let has_room = self.connections.len() < MAX_CONNECTIONS;
            tokio::select! {
                accepted = listener.accept(), if has_room => match accepted {
                    Ok(stream) => {
                        self.connections.spawn(answer(Wire(stream), self.parts.clone()));
                    }
                    Err(error) => {
                        tracing::warn!(target: "auth5g::security", %error, "a command is refused");
                        sleep(ACCEPT_BACKOFF).await;
                    }
                },
                // A connection usually ends with the error that the command has left.
                Some(ended) = self.connections.join_next() => {
                    if let Ok(Ok(Some(successor))) = ended {
                        return successor;
                    }
                }
            }
        }
    }

    /// Cuts the commands off, which would keep the store open.
    pub(crate) async fn close(mut self) {
        self.connections.shutdown().await;
    }
}

async fn answer(mut wire: Wire<UnixStream>, parts: Parts) -> io::Result<Option<Successor>> {
    let Parts { state, disk, udm } = parts;
    match promptly(wire.receive()).await?.0 {
        Request::Store => {
            let disk = disk.ok_or(io::ErrorKind::Unsupported)?;
            let clock = state.clock();
            serve_remote(wire, &disk, || clock.now()).await?;
        }
        Request::Translate(identity) => {
            let other = match udm {
                Some(udm) => udm.other_identity(&identity, &Context::default()).await,
                None => Ok(None),
            };
            wire.send(other.map_err(|problem| problem.to_string()), &[]).await?;
        }
        Request::Follow { erased } => {
            state.follow_command(&erased);
            wire.send(true, &[]).await?;
        }
        Request::Audit { command, subscriber, error } => {
            let audit = state.audit();
            audit.command(&command, subscriber.as_deref(), error);
            wire.send(audit.is_on() && audit.flush(AUDIT_PATIENCE).await, &[]).await?;
        }
        Request::TakeOver { version } => return Ok(Some(Successor { wire, version })),
    }
    Ok(None)
}
