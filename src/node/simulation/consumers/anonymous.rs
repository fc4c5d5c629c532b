//! Primary authentication under the anonymous name that all UEs share, at a credentials holder.

use super::client::Exchange;
use crate::eap::{self, Code, method};
use crate::generated::nausf_ue_authentication::{AuthResult, EapSession, UeAuthentication};
use crate::node::simulation::history::Label;
use crate::node::simulation::model::{Kind, Outcome};
use crate::sbi::{ByteArray, Context, Nullable};

impl Exchange<'_> {
    pub(super) fn is_anonymous(&self, run: Label) -> bool {
        self.model().is_anonymous(run)
    }

    /// The response tells the AAA server the run, the UE, and whether to accept.
    pub(super) async fn confirm_anonymous(&self, run: Label, is_right: bool) {
        let Some((subject, context_id)) = self.consumers.context(run) else { return };
        let data = [run, subject.ue() as u8, is_right.into()];
        let response = eap::packet(Code::Response, 0, method::TLS, &data);
        let session = EapSession::new(Nullable::Present(ByteArray(response)));
        let ausf = self.replica.service::<dyn UeAuthentication>();
        let request =
            async { ausf.continue_eap_session(&context_id, session, &Context::default()).await };
        let outcome_of = |reply: &EapSession| match reply.auth_result {
            Some(AuthResult::AuthenticationSuccess) => Outcome::Granted,
            _ => Outcome::Rejected,
        };
        self.request(subject, Kind::Round { run, is_right }, request, outcome_of).await;
    }
}
