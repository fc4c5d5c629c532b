//! The calls about a UAV, from the AMF, the SMFs and the USS.

use super::client::{Exchange, granted};
use crate::generated::common_data::{ExtSnssai, IpAddr};
use crate::generated::naf_authentication::{
    NotifyType, ReauthRevokeNotify, UssAuthenticationCallbacks,
};
use crate::generated::nnef_authentication::{UavAuthInfo, UavAuthentication};
use crate::node::simulation::history::{Label, Session, Verdict};
use crate::node::simulation::model::{Kind, Outcome, Subject};
use crate::node::simulation::names::{self, GPSIS, SLICE};
use crate::sbi::Context;

impl Exchange<'_> {
    pub(super) async fn start_uav(
        &self,
        run: Label,
        ue: usize,
        session: Session,
        verdict: Verdict,
    ) {
        self.consumers.uss.lock().unwrap().verdicts.insert(run, verdict);
        self.consumers.expect_challenge(run);
        let is_answered = self.authenticate(run, None, Subject::Uav(ue, session), false).await;
        // A UAV's run has no id. The empty one says only that the USS's challenge has come.
        self.consumers.set_context_id(run, is_answered.then(String::new));
    }

    /// A consumer that has lost the UAV sends nothing more about it.
    pub(super) async fn resume_uav(&self, run: Label, of: Label, is_repeat: bool) {
        let is_first = self.consumers.uss.lock().unwrap().verdicts.contains_key(&of);
        let Some(subject) = self.model().subject_of(of).filter(|_| is_first) else { return };
        let has_challenge = self.consumers.context(of).is_some();
        let is_served = self.model().is_still_served(of);
        if is_served && (is_repeat || has_challenge) {
            self.authenticate(run, Some(of), subject, !is_repeat).await;
        }
    }

    /// Returns whether the USS's answer has come.
    async fn authenticate(
        &self,
        run: Label,
        resumes: Option<Label>,
        subject: Subject,
        is_second_round: bool,
    ) -> bool {
        let Subject::Uav(ue, session) = subject else { return false };
        let first = resumes.unwrap_or(run);
        let amf = if session == Session::Registration { self.model().serving_amf(ue) } else { 0 };
        self.model().begin(run, subject, amf, resumes);
        let mut info = describe(ue, session, first);
        if is_second_round {
            info.pei = Some("imei-000000000000000".to_owned());
        } else {
            info.auth_notification_uri = Some(names::callback(session, amf));
        }
        let verdict = self.consumers.uss.lock().unwrap().verdicts[&first];
        let kind = match verdict {
            Verdict::AnotherRound if !is_second_round => Kind::Opening(run),
            _ => Kind::Round { run, is_right: verdict != Verdict::Reject },
        };
        let nef = self.replica.service::<dyn UavAuthentication>();
        let request = async { nef.authenticate_uav(info.into(), &Context::default()).await };
        self.request(subject, kind, request, granted).await.reply.is_some()
    }

    pub(super) async fn notify_uav(&self, run: Label, revokes: bool) {
        let correlation_id = self.consumers.uss.lock().unwrap().correlation_ids.get(&run).cloned();
        let Some(correlation_id) = correlation_id else { return };
        let Some(subject) = self.model().subject_of(run) else { return };
        let notify_type = if revokes { NotifyType::Revoke } else { NotifyType::Reauthorize };
        let kind = if revokes { Kind::Revocation } else { Kind::Update };
        // The UAV's ID is passed on, so the consumer can tell which request it hears of.
        let uav_id = self.model().next_request().to_string();
        let notice = ReauthRevokeNotify {
            notify_corr_id: Some(correlation_id),
            ..ReauthRevokeNotify::new(GPSIS[subject.ue()].to_owned(), notify_type, uav_id)
        };
        let nef = self.replica.service::<dyn UssAuthenticationCallbacks>();
        let request = async { nef.notify_uas_nf(notice.into(), &Context::default()).await };
        let ended = self.request(subject, kind, request, granted).await;
        if revokes && ended.outcome == Outcome::Refused {
            self.model().nothing_to_revoke(ended.id, Some(run));
        }
    }
}

/// What every request of a run says. The UAV's ID names the run.
fn describe(ue: usize, session: Session, run: Label) -> UavAuthInfo {
    let info =
        |nf_type: &str| UavAuthInfo::new(GPSIS[ue].to_owned(), nf_type.into(), format!("0{run}"));
    match session {
        Session::Registration => info("AMF"),
        Session::Pdu(id) => UavAuthInfo {
            dnn: Some("uas".to_owned()),
            s_nssai: Some(ExtSnssai::new(SLICE.sst)),
            ip_addr: Some(IpAddr { ipv4_addr: Some(format!("192.0.2.{id}")), ..IpAddr::default() }),
            ..info("SMF")
        },
    }
}
