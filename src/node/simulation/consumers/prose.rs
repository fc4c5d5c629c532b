//! The calls of a relay's AMF about a remote UE. The relay service code names the run.

use super::client::{Exchange, granted};
use crate::eap::aka::Keys;
use crate::eap::aka::message::{AT_RES, Builder, subtype};
use crate::eap::{Code, Packet};
use crate::generated::nausf_ue_authentication::{
    AuthResult, ProSeAuthenticationCtx, ProSeAuthenticationInfo, ProSeEapSession, UeAuthentication,
};
use crate::keys::bare_supi;
use crate::node::simulation::history::Label;
use crate::node::simulation::model::{Kind, Outcome, Subject};
use crate::node::simulation::names::{self, SERVING_NETWORKS, SUPIS};
use crate::sbi::{ByteArray, Context, Created, CreatedOr, Nullable};

impl Exchange<'_> {
    pub(super) async fn start_prose(&self, run: Label, ue: usize) {
        let subject = Subject::Prose(ue);
        self.model().begin(run, subject, 0, None);
        self.consumers.expect_challenge(run);
        let nonce = Nullable::Present(ByteArray(vec![run; 16]));
        let info = ProSeAuthenticationInfo {
            supi_or_suci: Some(SUPIS[ue].to_owned()),
            ..ProSeAuthenticationInfo::new(nonce, run.into(), SERVING_NETWORKS[0].to_owned())
        };
        let ausf = self.replica.service::<dyn UeAuthentication>();
        let request = async { ausf.create_prose_authentication(info, &Context::default()).await };
        let context = match self.request(subject, Kind::Opening(run), request, granted).await.reply
        {
            Some(CreatedOr::Created(created)) => context_of(created),
            _ => None,
        };
        self.consumers.set_context_id(run, context);
    }

    pub(super) async fn confirm_prose(&self, run: Label, is_right: bool) {
        let Some((subject, context)) = self.consumers.context(run) else { return };
        let (context_id, identifier) = context.split_once(' ').unwrap();
        let mut payload = Nullable::Null;
        if is_right {
            let key = names::ck_and_ik(run);
            let keys = Keys::derive(&key, &key, bare_supi(SUPIS[subject.ue()]));
            let response =
                Builder::new(Code::Response, identifier.parse().unwrap(), subtype::CHALLENGE);
            let response = response.with(AT_RES, 128, &names::res_star(run)).sign(&keys.k_aut);
            payload = Nullable::Present(ByteArray(response));
        }
        let session = ProSeEapSession::new(payload);
        let ausf = self.replica.service::<dyn UeAuthentication>();
        let request = async {
            ausf.continue_prose_authentication(context_id, session, &Context::default()).await
        };
        let outcome_of = |reply: &ProSeEapSession| match reply.auth_result {
            Some(AuthResult::AuthenticationSuccess) => Outcome::Granted,
            _ => Outcome::Rejected,
        };
        self.request(subject, Kind::Round { run, is_right }, request, outcome_of).await;
    }

    pub(super) async fn remove_prose(&self, run: Label) {
        let Some((subject, context)) = self.consumers.context(run) else { return };
        let (context_id, _) = context.split_once(' ').unwrap();
        let ausf = self.replica.service::<dyn UeAuthentication>();
        let request = async { ausf.delete_prose_result(context_id, &Context::default()).await };
        self.request(subject, Kind::Removal(run), request, granted).await;
    }
}

/// What the AMF must remember: the context id, a space, and the identifier of the challenge.
fn context_of(created: Created<ProSeAuthenticationCtx>) -> Option<String> {
    let Nullable::Present(ByteArray(challenge)) = created.body.pro_se_auth_data else {
        return None;
    };
    let (_, context_id) = created.location.rsplit_once('/')?;
    Some(format!("{context_id} {}", Packet::parse(&challenge)?.identifier))
}
