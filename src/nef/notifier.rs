//! Tells an AMF or SMF what the USS has said about a UAV (TS 29.256 5.2.2.3).

use std::time::Duration;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};

use crate::generated::nnef_authentication::{
    AuthNotification, CallbackClient, UavAuthenticationCallbacks,
};
use crate::sbi::{ByteArray, Context, Part, Problem, Related};
use crate::state::{Courier, Outbox};
use crate::store::Table;

#[derive(Serialize, Deserialize)]
pub(super) struct Notification {
    uri: String,
    json: AuthNotification,
    /// The content id, media type and content of each binary part.
    parts: Vec<(String, String, ByteArray)>,
}

impl Notification {
    pub(super) fn new(uri: String, Related { json, parts }: Related<AuthNotification>) -> Self {
        let parts = parts.into_iter().map(|it| (it.id, it.media, ByteArray(it.octets.into())));
        Self { uri, json, parts: parts.collect() }
    }

    fn body(&self) -> Related<AuthNotification> {
        let mut parts = Vec::new();
        for (id, media, ByteArray(octets)) in self.parts.iter().cloned() {
            parts.push(Part { id, media, octets: octets.into() });
        }
        Related { json: self.json.clone(), parts }
    }
}

pub(super) struct UavNotifier(pub(super) CallbackClient);

#[async_trait]
impl Courier for UavNotifier {
    type Message = Notification;

    const TABLE: Table = Table::UAV_OUTBOX;
    const KIND: &str = "uav_notification";
    const GIVE_UP_AFTER: Duration = Duration::from_secs(3600);

    async fn deliver(&self, message: &Notification, _: &Outbox<Self>) -> Result<(), Problem> {
        self.0.notify_uav(message.body(), &Context::default().at(&message.uri)).await
    }
}
