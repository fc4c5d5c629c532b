//! All the AAA servers, each reached by its own protocol. A reload replaces them as one set.

use std::sync::Arc;

use async_trait::async_trait;
use tokio::sync::watch;
use tokio_util::task::TaskTracker;

use super::backend::{Answer, EapRelay, Response, Subject};
use super::diameter::DiameterRelay;
use super::holders::Holders;
use super::radius::RadiusRelay;
use super::records::{Conversation, Session};
use crate::config::Settings;
use crate::ids::Slice;
use crate::peers::RadiusServer;
use crate::sbi::{Problem, TlsError};

/// The settings have been checked to give no slice and no realm to both protocols.
pub(super) struct Servers {
    pub(super) radius: RadiusRelay,
    pub(super) diameter: Arc<DiameterRelay>,
    pub(super) holders: Holders,
    /// The requests that wait for these servers. It is closed once others have taken their place.
    pub(super) exchanges: TaskTracker,
}

impl Servers {
    pub(super) fn new(settings: &Settings, instance_id: &str) -> Result<Self, TlsError> {
        let radius = RadiusServer::all_in(&settings.nssaaf)?.into_iter().map(Arc::new).collect();
        Ok(Self {
            radius: RadiusRelay::new(radius, instance_id),
            diameter: Arc::new(DiameterRelay::new(settings, instance_id)?),
            holders: Holders(settings.nssaaf.aaa.clone()),
            exchanges: TaskTracker::new(),
        })
    }
}

pub(super) struct CurrentServers(watch::Sender<Arc<Servers>>);

impl CurrentServers {
    pub(super) fn new(servers: Servers) -> Self {
        Self(watch::Sender::new(Arc::new(servers)))
    }

    pub(super) fn get(&self) -> Arc<Servers> {
        self.0.borrow().clone()
    }

    pub(super) fn changes(&self) -> watch::Receiver<Arc<Servers>> {
        self.0.subscribe()
    }

    /// If no entry has changed, the connections stay as they are.
    pub(super) fn replace(&self, new: Servers) {
        if self.get().holders.0 != new.holders.0 {
            self.0.send_replace(Arc::new(new)).exchanges.close();
        }
    }
}

#[async_trait]
impl EapRelay for CurrentServers {
    fn serves(&self, subject: Subject<'_>) -> bool {
        let servers = self.get();
        servers.radius.serves(subject) || servers.diameter.serves(subject)
    }

    fn has_sessions(&self, subject: Subject<'_>) -> bool {
        self.get().diameter.serves(subject)
    }

    async fn send(
        &self,
        subject: Subject<'_>,
        conversation: &mut Conversation,
        response: Response<'_>,
    ) -> Result<Answer, Problem> {
        let servers = self.get();
        let _exchange = servers.exchanges.token();
        if servers.diameter.serves(subject) {
            servers.diameter.send(subject, conversation, response).await
        } else {
            servers.radius.send(subject, conversation, response).await
        }
    }

    async fn terminate(&self, slice: Slice, session: &Session, cause: u32) -> Result<(), Problem> {
        let servers = self.get();
        let _exchange = servers.exchanges.token();
        servers.diameter.terminate(slice, session, cause).await
    }
}
