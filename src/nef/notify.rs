//! Re-authentication, update and revocation by the USS (TS 29.256 5.2.2.3, TS 23.256 5.2.4, 5.2.7).

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use http::StatusCode;

use super::authorisations::Authorisations;
use super::notifier::{Notification, UavNotifier};
use super::records::{Authorisation, NF_TYPE};
use super::servers::Servers;
use super::translate;
use crate::audit::{self, Line};
use crate::generated::naf_authentication::{
    NOTIFY_UAS_NF, ReauthRevokeNotify, UssAuthenticationCallbacks,
};
use crate::generated::nnef_authentication::NotifType;
use crate::sbi::{Cause, Context, Problem, Related};
use crate::state::{Outbox, RunId};

/// The USS's answer waits this long for that of the AMF or SMF. After that a 204 says that the
/// notification is stored, which is all that TS 23.256 5.2.7 asks of it.
const WAIT: Duration = Duration::from_secs(1);

pub(super) struct UssNotifications {
    pub(super) servers: Arc<Servers>,
    pub(super) authorisations: Arc<Authorisations>,
    pub(super) outbox: Outbox<UavNotifier>,
}

#[async_trait]
impl UssAuthenticationCallbacks for UssNotifications {
    async fn notify_uas_nf(
        &self,
        notice: Related<ReauthRevokeNotify>,
        context: &Context,
    ) -> Result<(), Problem> {
        let clock = self.authorisations.clock();
        let generation = clock.next();
        let (id, mut authorisation) = self.find(&notice.json).await?;
        if !self.servers.at(&authorisation.uss).is_some_and(|uss| uss.may_be(&context.consumer)) {
            let detail = "only the USS that authorised a UAV may notify about it";
            let refusal = Problem::new(StatusCode::FORBIDDEN, detail);
            audit::record(|| {
                Line::request_refused(&NOTIFY_UAS_NF, &refusal, &context.consumer)
                    .text("subscriber", authorisation.gpsi.as_str())
            });
            return Err(refusal);
        }

        let body = translate::notification(&notice, authorisation.correlation_id.clone())?;
        if body.json.notif_type == NotifType::Revoke {
            authorisation =
                self.authorisations.revoke(&id, generation).await?.ok_or_else(unknown)?;
            audit::record(|| {
                Line::revoked(NF_TYPE, authorisation.gpsi.as_str())
                    .text("uss", &authorisation.uss)
                    .consumer(&context.consumer)
            });
        } else if authorisation.right.is_revoked(clock) {
            return Err(unknown());
        }
        let notification = Notification::new(id.name(), authorisation.callback, body);
        match self.outbox.post(&id.name(), generation, notification, WAIT).await? {
            None => Ok(()),
            Some(refusal) => Err(Cause::InboundServerError
                .because("the AMF or SMF has refused the notification")
                .with_note(refusal)),
        }
    }
}

impl UssNotifications {
    /// A wrong id, a wrong UAV and no context get one answer, so that none can be probed for.
    async fn find(&self, notice: &ReauthRevokeNotify) -> Result<(RunId, Authorisation), Problem> {
        let Some(correlation_id) = &notice.notify_corr_id else {
            return Err(Cause::MandatoryIeMissing.at("/notifyCorrId", "is required"));
        };
        if let Some(id) = self.authorisations.id(correlation_id)
            && let Some(found) = self.authorisations.get_of(&id).await?
            && found.gpsi.as_str() == notice.gpsi
        {
            return Ok((id, found));
        }
        Err(unknown())
    }
}

fn unknown() -> Problem {
    Cause::ContextNotFound.because("no UAV is authorised under this GPSI and correlation id")
}
