//! What a command asks of a server. The two may be of different releases, so these only ever grow.

use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::net::UnixStream;
use tokio::time::timeout;

use super::socket;
use crate::store::{Error, Remote, Wire};

/// How long either side waits for a message that the other has no reason to delay.
pub(super) const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Serialize, Deserialize)]
pub(super) enum Request {
    /// The rest of the connection is that of a [`Remote`].
    Store,
    /// The reply is the subscriber's other identity, or why the UDM has not given it.
    Translate(String),
    /// Messages have been posted, and these subscribers erased.
    Follow { erased: Vec<String> },
    /// The reply says whether the server keeps an audit trail.
    Audit { command: String, subscriber: Option<String>, error: Option<String> },
    /// The rest of the connection is a handover.
    TakeOver { version: String },
}

/// The server of a folder.
pub(crate) struct Server(PathBuf);

impl Server {
    /// Returns `None` if no server of this folder takes commands.
    pub(crate) fn of(folder: &Path) -> Result<Option<Self>, Error> {
        let server = Self(folder.to_owned());
        Ok(socket::connect(folder).map_err(|error| server.failure(&error))?.map(|_| server))
    }

    pub(crate) async fn store(&self) -> Result<Remote<UnixStream>, Error> {
        Ok(Remote::over(self.begin(Request::Store).await?))
    }

    pub(crate) async fn translate(&self, identity: &str) -> Result<Option<String>, String> {
        self.ask(Request::Translate(identity.into())).await.map_err(|error| error.to_string())?
    }

    pub(crate) async fn follow(&self, erased: Vec<String>) -> Result<(), Error> {
        self.ask::<bool>(Request::Follow { erased }).await?;
        Ok(())
    }

    /// Returns whether the server has recorded it.
    pub(crate) async fn audit(
        &self,
        command: &str,
        subscriber: Option<&str>,
        error: Option<String>,
    ) -> Result<bool, Error> {
        let subscriber = subscriber.map(str::to_owned);
        self.ask(Request::Audit { command: command.into(), subscriber, error }).await
    }

    pub(super) async fn begin(&self, request: Request) -> Result<Wire<UnixStream>, Error> {
        let begin = async {
            let mut wire = Wire(socket::connect(&self.0)?.ok_or(io::ErrorKind::ConnectionRefused)?);
            wire.send(request, &[]).await?;
            Ok(wire)
        };
        promptly(begin).await.map_err(|error| self.failure(&error))
    }

    async fn ask<T: DeserializeOwned>(&self, request: Request) -> Result<T, Error> {
        let reply = promptly(self.begin(request).await?.receive()).await;
        Ok(reply.map_err(|error| self.failure(&error))?.0)
    }

    fn failure(&self, error: &io::Error) -> Error {
        Error::Unavailable(format!("the server of {} cannot be asked: {error}", self.0.display()))
    }
}

pub(super) async fn promptly<T>(work: impl Future<Output = io::Result<T>>) -> io::Result<T> {
    timeout(PATIENCE, work).await?
}
