//! Re-authentication, update and revocation by the USS (TS 29.256 5.2.2.3, TS 23.256 5.2.4, 5.2.7).

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use http::StatusCode;

use super::notifier::{Notification, UavNotifier};
use super::records::{Authorisation, Run};
use super::servers::Servers;
use super::translate;
use crate::generated::naf_authentication::{ReauthRevokeNotify, UssAuthenticationCallbacks};
use crate::generated::nnef_authentication::NotifType;
use crate::sbi::{Cause, Context, Problem, Related};
use crate::state::{Contexts, Outbox, RunId, Runs};

/// The USS gets its 204 after the AMF or SMF has been told, unless that takes longer than this.
const WAIT: Duration = Duration::from_secs(1);

pub(super) struct UssNotifications {
    pub(super) servers: Arc<Servers>,
    /// A USS's correlation id is the id of the run that it authorised.
    pub(super) runs: Runs<Run>,
    pub(super) authorisations: Contexts<Authorisation>,
    pub(super) outbox: Outbox<UavNotifier>,
}

#[async_trait]
impl UssAuthenticationCallbacks for UssNotifications {
    async fn notify_uas_nf(
        &self,
        notice: Related<ReauthRevokeNotify>,
        context: &Context,
    ) -> Result<(), Problem> {
        let (id, authorisation) = self.find(&notice.json).await?;
        if !self.servers.at(&authorisation.uss).is_some_and(|uss| uss.may_be(&context.consumer)) {
            let detail = "only the USS that authorised a UAV may notify about it";
            return Err(Problem::new(StatusCode::FORBIDDEN, detail));
        }

        let body = translate::notification(&notice, authorisation.correlation_id)?;
        let is_revocation = body.json.notif_type == NotifType::Revoke;
        self.outbox.post(None, Notification::new(authorisation.callback, body), WAIT).await?;
        if is_revocation {
            self.authorisations.remove(&id.name(), Some(id.tag)).await?;
        }
        Ok(())
    }
}

impl UssNotifications {
    /// A wrong id, a wrong UAV and no context get one answer, so that none can be probed for.
    async fn find(&self, notice: &ReauthRevokeNotify) -> Result<(RunId, Authorisation), Problem> {
        let Some(correlation_id) = &notice.notify_corr_id else {
            return Err(Cause::MandatoryIeMissing.at("/notifyCorrId", "is required"));
        };
        if let Some(id) = self.runs.decode_id(correlation_id)
            && let Some(found) = self.authorisations.get_of_run(&id.name(), &id).await?
            && found.gpsi.as_str() == notice.gpsi
        {
            return Ok((id, found));
        }
        Err(Cause::ContextNotFound
            .because("no UAV is authorised under this GPSI and correlation id"))
    }
}
