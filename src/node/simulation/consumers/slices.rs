//! The calls about a slice, from the AMF and the AAA server.

use super::client::{Exchange, granted};
use crate::eap::{self, Code, method};
use crate::generated::common_data::{AuthStatus, Snssai};
use crate::generated::nnssaaf_nssaa::{
    Nssaa, SliceAuthConfirmationData, SliceAuthConfirmationResponse, SliceAuthInfo,
};
use crate::ids::Gpsi;
use crate::node::simulation::history::{Label, Session};
use crate::node::simulation::model::{Kind, Outcome, Subject};
use crate::node::simulation::names::{self, AMF_IDS, GPSIS, SLICE};
use crate::node::simulation::peers::PASSWORD;
use crate::nssaaf::{Demand, Demands};
use crate::sbi::{ByteArray, Context, Nullable};

impl Exchange<'_> {
    /// The last AMF gives no callbacks, so it must be found through the UDM and the NRF.
    pub(super) async fn start_slice(&self, run: Label, ue: usize) {
        let subject = Subject::Slice(ue);
        let amf = self.model().serving_amf(ue);
        self.model().begin(run, subject, amf, None);
        self.consumers.expect_challenge(run);
        let callback =
            (amf + 1 < AMF_IDS.len()).then(|| names::callback(Session::Registration, amf));
        let identity = response(0, method::IDENTITY, b"user");
        let info = SliceAuthInfo {
            amf_instance_id: Some(AMF_IDS[amf].to_owned()),
            reauth_notif_uri: callback.clone(),
            revoc_notif_uri: callback,
            ..SliceAuthInfo::new(identity, GPSIS[ue].to_owned(), Snssai::new(SLICE.sst))
        };
        let nssaaf = self.replica.service::<dyn Nssaa>();
        let request = async { nssaaf.create_slice_authentication(info, &Context::default()).await };
        let created = self.request(subject, Kind::Opening(run), request, granted).await.reply;
        self.consumers.set_context_id(run, created.map(|it| it.body.auth_ctx_id));
    }

    pub(super) async fn confirm_slice(&self, run: Label, is_right: bool) {
        let Some((subject, context_id)) = self.consumers.context(run) else { return };
        let message = response(1, method::MD5, if is_right { PASSWORD } else { b"wrong" });
        let gpsi = GPSIS[subject.ue()].to_owned();
        let data = SliceAuthConfirmationData::new(message, gpsi, Snssai::new(SLICE.sst));
        let nssaaf = self.replica.service::<dyn Nssaa>();
        let context = Context::default();
        let request = nssaaf.confirm_slice_authentication(&context_id, data, &context);
        let outcome_of = |reply: &SliceAuthConfirmationResponse| match reply.auth_result {
            Some(AuthStatus::EapSuccess) => Outcome::Granted,
            _ => Outcome::Rejected,
        };
        self.request(subject, Kind::Round { run, is_right }, request, outcome_of).await;
    }

    pub(super) async fn notify_slice(&self, ue: usize, revokes: bool) {
        let demand = if revokes { Demand::Revocation } else { Demand::Reauthentication };
        let kind = if revokes { Kind::Revocation } else { Kind::Update };
        let gpsi = Gpsi::parse(GPSIS[ue].to_owned()).unwrap();
        let demands = self.replica.service::<Demands>();
        let request = demands.pass_on(demand, &gpsi, SLICE);
        let outcome_of = |is_ack: &bool| if *is_ack { Outcome::Granted } else { Outcome::Refused };
        let ended = self.request(Subject::Slice(ue), kind, request, outcome_of).await;
        if revokes && ended.outcome == Outcome::Refused {
            self.model().nothing_to_revoke(ended.id, None);
        }
    }
}

fn response(identifier: u8, method: u8, data: &[u8]) -> Nullable<ByteArray> {
    Nullable::Present(ByteArray(eap::packet(Code::Response, identifier, method, data)))
}
