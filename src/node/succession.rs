//! What one node leaves to the next on the same folder, so that consumers see only a pause.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::running::Node;
use crate::runtime::Tasks;
use crate::runtime::sockets::Named;
use crate::store::{Disk, Error, Item, open_disk};

/// How long the handshakes of EAP-TLS get to end. New ones wait meanwhile, and their consumers
/// must not give up.
const HANDSHAKE_TIME: Duration = Duration::from_secs(2);

/// How long it takes until every connection has sent GOAWAY.
const GOAWAY_TIME: Duration = Duration::from_millis(100);

/// How long the earlier node may take to close the store.
const RELEASE_TIME: Duration = Duration::from_secs(30);
const RELEASE_POLL: Duration = Duration::from_millis(5);

pub(crate) struct Inheritance {
    /// New connections queue at these.
    pub(crate) sockets: Vec<Named>,
    pub(crate) runs: Vec<Item>,
}

impl Node {
    /// Finishes the requests under way, and closes the store. The tasks that are returned keep the
    /// NF instances registered until they are dropped.
    pub(crate) async fn hand_over(mut self) -> (Inheritance, Tasks) {
        let state = &self.parts.state;
        let held_back = state.pinned().hold_back(HANDSHAKE_TIME).await;
        let sockets = self.lifecycle.sockets.take();
        // Those that were held back are answered after GOAWAY, so they go on at the successor.
        let release = async {
            sleep(GOAWAY_TIME).await;
            drop(held_back);
        };
        let (registrations, ()) = tokio::join!(self.lifecycle.stop_for_successor(), release);
        (Inheritance { sockets, runs: state.bequeath_runs() }, registrations)
    }
}

pub(super) async fn open_when_released(folder: PathBuf) -> Result<Arc<Disk>, Error> {
    let deadline = Instant::now() + RELEASE_TIME;
    loop {
        match open_disk(folder.clone()).await {
            Err(Error::Locked(_)) if Instant::now() < deadline => sleep(RELEASE_POLL).await,
            opened => return opened,
        }
    }
}
