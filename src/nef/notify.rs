//! Re-authentication, update and revocation by the USS (TS 29.256 5.2.2.3, TS 23.256 5.2.4, 5.2.7).

use std::time::Duration;

use async_trait::async_trait;
use http::StatusCode;
use serde::{Deserialize, Serialize};

use super::translate;
use super::uas::{Authorisation, UasNf};
use crate::config::same_host;
use crate::generated::naf_authentication::{ReauthRevokeNotify, UssAuthenticationCallbacks};
use crate::generated::nnef_authentication::{
    AuthNotification, CallbackClient, NotifType, UavAuthenticationCallbacks,
};
use crate::sbi::{ByteArray, Cause, Consumer, Context, Part, Problem, Related};
use crate::store::{Courier, Outbox, Table};

/// The USS gets its 204 after the AMF or SMF has been told, unless that takes longer than this.
const WAIT: Duration = Duration::from_secs(1);

#[async_trait]
impl UssAuthenticationCallbacks for UasNf {
    async fn notify_uas_nf(
        &self,
        notice: Related<ReauthRevokeNotify>,
        context: &Context,
    ) -> Result<(), Problem> {
        let missing = || Cause::MandatoryIeMissing.at("/notifyCorrId", "is required");
        // One answer for a wrong id, a wrong UAV and no context, so that none can be probed for.
        let unknown = || {
            Cause::ContextNotFound
                .because("no UAV is authorised under this GPSI and correlation id")
        };
        let id = self
            .context_id(notice.json.notify_corr_id.as_ref().ok_or_else(missing)?)
            .ok_or_else(unknown)?;
        let found = self.state.get::<Authorisation>(&id.name()).await?;
        let is_it =
            |(tag, found): &(_, Authorisation)| id.has_tag(tag) && found.gpsi == notice.json.gpsi;
        let (_, authorisation) = found.filter(is_it).ok_or_else(unknown)?;
        if !self.could_be(&context.consumer, &authorisation.uss) {
            return Err(Problem::new(
                StatusCode::FORBIDDEN,
                "only the USS that authorised a UAV may notify about it",
            ));
        }

        let Related { json, parts } =
            translate::notification(&notice, authorisation.correlation_id)?;
        let revokes = json.notif_type == NotifType::Revoke;
        let parts = parts
            .into_iter()
            .map(|part| (part.id, part.media, ByteArray(part.octets.into())))
            .collect();
        self.outbox
            .post(None, Notification { uri: authorisation.callback, json, parts }, WAIT)
            .await?;
        if revokes {
            self.state.take::<Authorisation>(&id.name(), Some(id.tag)).await?;
        }
        Ok(())
    }
}

impl UasNf {
    /// Under mutual TLS the certificate must name the USS too.
    fn could_be(&self, consumer: &Consumer, address: &str) -> bool {
        let Some((uss, _)) = self.server(address) else { return false };
        let url: http::Uri = uss.url.as_str().parse().unwrap_or_default();
        let is_its = |fqdn: &String| {
            same_host(fqdn, &uss.address) || url.host().is_some_and(|host| same_host(fqdn, host))
        };
        !consumer.authenticated || consumer.fqdns.iter().any(is_its)
    }
}

pub(crate) struct UavNotifier(pub(crate) CallbackClient);

#[derive(Serialize, Deserialize)]
pub(crate) struct Notification {
    uri: String,
    json: AuthNotification,
    /// Content id, media type and content.
    parts: Vec<(String, String, ByteArray)>,
}

#[async_trait]
impl Courier for UavNotifier {
    type Message = Notification;

    const TABLE: Table = Table::UAV_OUTBOX;
    const KIND: &str = "uav_notification";
    const PATIENCE: Duration = Duration::from_secs(3600);

    async fn deliver(&self, message: &Notification, _: &Outbox<Self>) -> Result<(), Problem> {
        let parts = message.parts.iter().cloned().map(|(id, media, octets)| Part {
            id,
            media,
            octets: octets.0.into(),
        });
        let body = Related { json: message.json.clone(), parts: parts.collect() };
        self.0.notify_uav(body, &Context::default().at(&message.uri)).await
    }
}
