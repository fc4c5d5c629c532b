//! Nnssaaf_NSSAA's two requests (TS 29.526 5.2.2.2).

use std::sync::Arc;

use async_trait::async_trait;

use super::admissions::Admissions;
use super::records::{Amf, NF_TYPE, Run};
use super::relay::{Answer, MAX_ATTRIBUTE, Relay};
use crate::eap::{self, Code, method};
use crate::function::incorrect;
use crate::generated::common_data::{AuthStatus, Snssai};
use crate::generated::nnssaaf_nssaa::{
    CONFIRM_SLICE_AUTHENTICATION, Nssaa, SliceAuthConfirmationData, SliceAuthConfirmationResponse,
    SliceAuthContext, SliceAuthInfo,
};
use crate::ids::{Gpsi, Slice};
use crate::sbi::{ByteArray, Cause, Context, Created, Nullable, Problem, check_callback};
use crate::state::{Next, RunId, Runs, outcome};

const METHOD: &str = "NSSAA";

pub(super) struct SliceAuthentication {
    pub(super) runs: Runs<Run>,
    pub(super) relay: Relay,
    pub(super) admissions: Arc<Admissions>,
}

/// An EAP message for the UE, with the result if it is the last.
struct Reply {
    message: Vec<u8>,
    result: Option<AuthStatus>,
}

#[async_trait]
impl Nssaa for SliceAuthentication {
    async fn create_slice_authentication(
        &self,
        info: SliceAuthInfo,
        context: &Context,
    ) -> Result<Created<SliceAuthContext>, Problem> {
        let mut run = self.new_run(&info)?;
        let identity = given_identity(&info)?;
        if let Some(identity) = &identity {
            // The AMF has asked for the identity, under an identifier of its own choice.
            run.identifier = identity.identifier;
        }
        let scope = format!("{NF_TYPE} {} {}", run.slice, run.amf.key());
        let id = RunId::new(run.gpsi.as_str(), &scope);
        let identifier = run.identifier;
        // The room is claimed first, so that a full store starts nothing at the AAA server.
        self.runs.begin(&id, Box::new(run)).await?;
        let message = match identity {
            Some(identity) => self.first_round(&id, identity).await?,
            None => eap::packet(Code::Request, identifier, method::IDENTITY, &[]),
        };

        let auth_ctx_id = self.runs.encode_id(&id);
        let location = context.link(&CONFIRM_SLICE_AUTHENTICATION, &[&auth_ctx_id]);
        let message = Nullable::Present(ByteArray(message));
        let body = SliceAuthContext::new(auth_ctx_id, message, info.gpsi, info.snssai);
        Ok(Created { location, body })
    }

    async fn confirm_slice_authentication(
        &self,
        auth_ctx_id: &str,
        data: SliceAuthConfirmationData,
        _: &Context,
    ) -> Result<SliceAuthConfirmationResponse, Problem> {
        let id = self.runs.decode_id(auth_ctx_id).ok_or_else(RunId::unknown)?;
        let mut round = self.runs.take(&id).await?;
        // After any error the run has not moved, so the AMF may try again.
        let next = self.later_round(&mut round.run, &data).await.unwrap_or_else(Next::Repeat);
        let Reply { message, result } = round.finish(next).await?;
        let message = Nullable::Present(ByteArray(message));
        Ok(SliceAuthConfirmationResponse {
            auth_result: result,
            ..SliceAuthConfirmationResponse::new(message, data.gpsi, data.snssai)
        })
    }
}

impl SliceAuthentication {
    fn new_run(&self, info: &SliceAuthInfo) -> Result<Run, Problem> {
        let gpsi =
            Gpsi::parse_within(info.gpsi.clone(), MAX_ATTRIBUTE).map_err(incorrect("/gpsi"))?;
        check_callback("/reauthNotifUri", info.reauth_notif_uri.as_deref())?;
        check_callback("/revocNotifUri", info.revoc_notif_uri.as_deref())?;
        let Some(slice) = slice_of(&info.snssai).filter(|slice| self.relay.serves(*slice)) else {
            let detail = "no AAA server is configured for the slice";
            return Err(Cause::SliceAuthRejected.because(detail));
        };
        let amf = Amf {
            instance_id: info.amf_instance_id.as_deref().map(str::to_lowercase),
            reauth_uri: info.reauth_notif_uri.clone(),
            revoc_uri: info.revoc_notif_uri.clone(),
        };
        Ok(Run::new(gpsi, slice, amf))
    }

    /// The reply to the first request has no member for a result, so a refusal is an error.
    async fn first_round(&self, id: &RunId, identity: eap::Packet<'_>) -> Result<Vec<u8>, Problem> {
        let mut round = self.runs.take(id).await?;
        let next = self.relay(&mut round.run, identity).await?;
        let reply = round.finish(next).await?;
        if reply.result == Some(AuthStatus::EapFailure) {
            return Err(Cause::SliceAuthRejected.because("the AAA server refused the UE"));
        }
        Ok(reply.message)
    }

    async fn later_round(
        &self,
        run: &mut Run,
        data: &SliceAuthConfirmationData,
    ) -> Result<Next<Reply>, Problem> {
        if data.gpsi != run.gpsi.as_str() {
            return Err(Cause::MandatoryIeIncorrect.at("/gpsi", "is not that of the context"));
        }
        if slice_of(&data.snssai) != Some(run.slice) {
            return Err(Cause::MandatoryIeIncorrect.at("/snssai", "is not that of the context"));
        }
        let Nullable::Present(octets) = &data.eap_message else {
            return Ok(failure(run, "the AMF reported a failure"));
        };
        let response = match run.server {
            Some(_) => any_response("/eapMessage", octets)?,
            None => identity_response("/eapMessage", octets)?,
        };
        self.relay(run, response).await
    }

    async fn relay(
        &self,
        run: &mut Run,
        response: eap::Packet<'_>,
    ) -> Result<Next<Reply>, Problem> {
        match self.relay.send(run, response).await? {
            Answer::Challenge(message) => Ok(Next::Continue(Reply { message, result: None })),
            Answer::Accept(_) => {
                self.admissions.add(run).await?;
                outcome::success(NF_TYPE, METHOD, run.gpsi.as_str());
                let message = run.verdict(Code::Success);
                Ok(Next::End(Reply { message, result: Some(AuthStatus::EapSuccess) }))
            }
            Answer::Reject => Ok(failure(run, "the AAA server refused the UE")),
        }
    }
}

fn failure(run: &Run, reason: &str) -> Next<Reply> {
    outcome::failure(NF_TYPE, METHOD, run.gpsi.as_str(), reason);
    let message = run.verdict(Code::Failure);
    Next::End(Reply { message, result: Some(AuthStatus::EapFailure) })
}

fn slice_of(snssai: &Snssai) -> Option<Slice> {
    Slice::new(snssai.sst, snssai.sd.as_deref())
}

/// The UE's identity in a first request. If that is missing or empty, we ask the UE ourselves.
fn given_identity(info: &SliceAuthInfo) -> Result<Option<eap::Packet<'_>>, Problem> {
    match &info.eap_id_rsp {
        Nullable::Present(octets) if !octets.is_empty() => {
            let identity = identity_response("/eapIdRsp", octets)?;
            Ok(Some(identity).filter(|identity| !identity.data.is_empty()))
        }
        _ => Ok(None),
    }
}

fn any_response<'a>(pointer: &str, octets: &'a [u8]) -> Result<eap::Packet<'a>, Problem> {
    eap::Packet::parse(octets)
        .filter(|packet| packet.code == Code::Response)
        .ok_or_else(|| Cause::MandatoryIeIncorrect.at(pointer, "must be an EAP Response"))
}

fn identity_response<'a>(pointer: &str, octets: &'a [u8]) -> Result<eap::Packet<'a>, Problem> {
    eap::Packet::parse(octets)
        .filter(|packet| packet.code == Code::Response && packet.method == method::IDENTITY)
        .ok_or_else(|| Cause::MandatoryIeIncorrect.at(pointer, "must be an EAP-Response/Identity"))
}
