//! Tells an AMF or SMF what the USS has said about a UAV (TS 29.256 5.2.2.3).

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};

use super::authorisations::Authorisations;
use super::subscriptions::Subscriptions;
use crate::generated::nnef_authentication::{
    AuthNotification, NotifType, UavAuthenticationCallbacks,
};
use crate::sbi::{ByteArray, Part, Problem, Related, authority_of};
use crate::state::{Attempt, Courier, Delivery};
use crate::store::Table;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Notification {
    /// The name of the authorisation. Earlier releases did not note it.
    #[serde(default)]
    authorisation: Option<String>,
    uri: String,
    json: AuthNotification,
    /// The content id, media type and content of each binary part.
    parts: Vec<(String, String, ByteArray)>,
}

impl Notification {
    pub(super) fn new(
        authorisation: String,
        uri: String,
        Related { json, parts }: Related<AuthNotification>,
    ) -> Self {
        let parts = parts.into_iter().map(|it| (it.id, it.media, ByteArray(it.octets.into())));
        Self { authorisation: Some(authorisation), uri, json, parts: parts.collect() }
    }

    fn body(&self) -> Related<AuthNotification> {
        let mut parts = Vec::new();
        for (id, media, ByteArray(octets)) in self.parts.iter().cloned() {
            parts.push(Part { id, media, octets: octets.into() });
        }
        Related { json: self.json.clone(), parts }
    }
}

pub(super) struct UavNotifier {
    pub(super) consumers: Arc<dyn UavAuthenticationCallbacks>,
    pub(super) authorisations: Arc<Authorisations>,
    pub(super) subscriptions: Subscriptions,
    /// The lifetime of an authorisation, after which a notification about it is pointless.
    pub(super) patience: Duration,
}

#[async_trait]
impl Courier for UavNotifier {
    type Message = Notification;

    const TABLE: Table = Table::UAV_OUTBOX;
    const KIND: &str = "uav_notification";

    fn peer(message: &Notification) -> &str {
        authority_of(&message.uri)
    }

    /// The others carry payloads for the UAV, so none of them stands for another.
    fn supersedes(newer: &Notification, _: &Notification) -> bool {
        newer.json.notif_type == NotifType::Revoke
    }

    fn patience(&self) -> Duration {
        self.patience
    }

    /// The authorisation stays until its revocation has been taken (TS 29.256 5.2.2.3.1).
    async fn deliver(&self, attempt: &mut Attempt<Notification>) -> Result<Delivery, Problem> {
        let generation = attempt.generation;
        let message = &mut attempt.message;
        let is_revocation = message.json.notif_type == NotifType::Revoke;
        let clock = self.authorisations.clock();
        if let Some(name) = &message.authorisation
            && let Some(now) = self.authorisations.get(name).await?
        {
            if now.right.is_granted_since(generation, clock)
                || (!is_revocation && now.right.is_revoked_since(generation, clock))
            {
                return Ok(Delivery::Superseded);
            }
            // A run that began before this message may have moved the UAV to another AMF.
            if now.correlation_id == message.json.notify_corr_id {
                message.uri = now.callback;
            }
        }
        let context = attempt.context.onward().at(&message.uri);
        let delivery = Delivery::of(self.consumers.notify_uav(message.body(), &context).await)?;
        if is_revocation
            && matches!(delivery, Delivery::Taken)
            && let Some(name) = &message.authorisation
        {
            let subscription = self.authorisations.end(name).await?;
            self.subscriptions.end(subscription, clock.next()).await?;
        }
        Ok(delivery)
    }
}
