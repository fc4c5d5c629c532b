//! Nnssaaf_NSSAA's two requests (TS 29.526 5.2.2.2).

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};

use super::admissions::{self, Admissions};
use super::backend::{Answer, EapRelay, Grant, Response, SessionLimit, Subject};
use super::notification::queue_name;
use super::notifier::SliceNotifier;
use super::radius::MAX_ATTRIBUTE;
use super::records::{Amf, Conversation, METHOD, NF_TYPE, Run};
use super::responses::{any_response, identity_response};
use super::sessions::Sessions;
use super::timers::{Timer, Timers};
use crate::audit::{self, Line};
use crate::diameter::dictionary::value;
use crate::eap::{self, Code, method};
use crate::function::incorrect;
use crate::generated::common_data::{AuthStatus, Snssai};
use crate::generated::nnssaaf_nssaa::{
    CONFIRM_SLICE_AUTHENTICATION, Nssaa, SliceAuthConfirmationData, SliceAuthConfirmationResponse,
    SliceAuthContext, SliceAuthInfo,
};
use crate::ids::{Gpsi, Slice};
use crate::sbi::{ByteArray, Cause, Context, Created, Nullable, Problem, check_callback};
use crate::state::Described;
use crate::state::outcome::{self, Opening, Outcome, Peer};
use crate::state::{Generation, Next, Outbox, Procedure, RunId, Runs};

pub(super) struct SliceAuthentication {
    pub(super) runs: Runs<Run>,
    pub(super) rounds: Arc<Rounds>,
}

/// Relays the responses of a UE, and acts on the server's verdict.
pub(super) struct Rounds {
    pub(super) relay: Arc<dyn EapRelay>,
    pub(super) admissions: Arc<Admissions>,
    pub(super) notifications: Outbox<SliceNotifier>,
    pub(super) sessions: Arc<Sessions>,
    pub(super) timers: Outbox<Timers>,
}

/// An EAP message for the UE, with the result if it is the last.
#[derive(Serialize, Deserialize)]
pub(super) struct Reply {
    message: Vec<u8>,
    result: Option<AuthStatus>,
    /// The generation of the run, if it has admitted the UE.
    admitted: Option<Generation>,
}

#[async_trait]
impl Nssaa for SliceAuthentication {
    async fn create_slice_authentication(
        &self,
        info: SliceAuthInfo,
        context: &Context,
    ) -> Result<Created<SliceAuthContext>, Problem> {
        let opening = Opening::of(outcome::Subject {
            nf_type: NF_TYPE,
            method: METHOD,
            subscriber: &info.gpsi,
            network: "",
            peer: Peer::Consumer(context.consumer.address),
        });
        opening.close(self.open(&info, context).await)
    }

    async fn confirm_slice_authentication(
        &self,
        auth_ctx_id: &str,
        data: SliceAuthConfirmationData,
        context: &Context,
    ) -> Result<SliceAuthConfirmationResponse, Problem> {
        let id = self.runs.decode_id(auth_ctx_id).ok_or_else(RunId::unknown)?;
        let Reply { message, result, .. } =
            self.runs.answer(&self.rounds, &id, data.clone(), context).await?;
        let message = Nullable::Present(ByteArray(message));
        Ok(SliceAuthConfirmationResponse {
            auth_result: result,
            ..SliceAuthConfirmationResponse::new(message, data.gpsi, data.snssai)
        })
    }
}

impl SliceAuthentication {
    async fn open(
        &self,
        info: &SliceAuthInfo,
        context: &Context,
    ) -> Result<Created<SliceAuthContext>, Problem> {
        let mut run = self.new_run(info)?;
        let identity = given_identity(info)?;
        if let Some(identity) = &identity {
            // The AMF has asked for the identity, under an identifier of its own choice.
            run.conversation.identifier = identity.identifier;
        }
        if self.rounds.relay.has_sessions(Subject::Slice(&run.gpsi, run.slice)) {
            run.conversation.session = self.rounds.sessions.to_continue(&run).await?;
        }
        let scope = format!("{NF_TYPE} {} {}", run.slice, run.amf.key());
        let id = RunId::new(run.gpsi.as_str(), &scope);
        // The room is claimed first, so that a full store starts nothing at the AAA server.
        self.runs.begin(&id, Box::new(run.clone())).await?;
        let message = match identity {
            Some(identity) => self.first_round(&id, run, identity).await?,
            None => eap::packet(Code::Request, run.conversation.identifier, method::IDENTITY, &[]),
        };

        let auth_ctx_id = self.runs.encode_id(&id);
        let location = context.link(&CONFIRM_SLICE_AUTHENTICATION, &[&auth_ctx_id]);
        let message = Nullable::Present(ByteArray(message));
        let body =
            SliceAuthContext::new(auth_ctx_id, message, info.gpsi.clone(), info.snssai.clone());
        Ok(Created { location, body })
    }

    fn new_run(&self, info: &SliceAuthInfo) -> Result<Run, Problem> {
        let gpsi =
            Gpsi::parse_within(info.gpsi.clone(), MAX_ATTRIBUTE).map_err(incorrect("/gpsi"))?;
        check_callback("/reauthNotifUri", info.reauth_notif_uri.as_deref())?;
        check_callback("/revocNotifUri", info.revoc_notif_uri.as_deref())?;
        let is_served = |slice: &Slice| self.rounds.relay.serves(Subject::Slice(&gpsi, *slice));
        let Some(slice) = slice_of(&info.snssai).filter(is_served) else {
            let detail = "no AAA server is configured for the slice";
            return Err(Cause::SliceAuthRejected.because(detail));
        };
        let amf = Amf {
            instance_id: info.amf_instance_id.as_deref().map(str::to_lowercase),
            reauth_uri: info.reauth_notif_uri.clone(),
            revoc_uri: info.revoc_notif_uri.clone(),
            generation: self.rounds.admissions.clock().next(),
            user_names: Vec::new(),
            session: None,
        };
        Ok(Run { gpsi, slice, amf, conversation: Conversation::new() })
    }

    /// The reply to the first request has no member for a result, so a refusal is an error.
    async fn first_round(
        &self,
        id: &RunId,
        mut run: Run,
        identity: eap::Packet<'_>,
    ) -> Result<Vec<u8>, Problem> {
        // Nobody knows the id yet, so the run need not leave the table for this round.
        let reply = match self.rounds.relay(&mut run, identity).await {
            Ok(Next::Continue(reply)) => {
                self.runs.begin(id, Box::new(run)).await?;
                return Ok(reply.message);
            }
            Ok(Next::End(reply)) => Ok(reply),
            Ok(Next::Repeat(problem)) | Err(problem) => Err(problem),
        };
        self.runs.end(id).await?;
        let reply = reply?;
        if reply.result == Some(AuthStatus::EapFailure) {
            return Err(Cause::SliceAuthRejected.because("the AAA server refused the UE").logged());
        }
        Ok(reply.message)
    }
}

impl Procedure for Rounds {
    type Run = Run;
    type Request = SliceAuthConfirmationData;
    type Reply = Reply;

    async fn round(
        &self,
        _: &RunId,
        run: &mut Run,
        data: &SliceAuthConfirmationData,
        _: &Context,
    ) -> Result<Next<Reply>, Problem> {
        run.amf.generation = self.admissions.clock().or_next(run.amf.generation);
        match response_in(data, run) {
            Ok(Some(response)) => self.relay(run, response).await,
            Ok(None) => Ok(failure(run, "the AMF reported a failure")),
            Err(problem) => Ok(Next::Repeat(problem)),
        }
    }

    async fn still_holds(
        &self,
        _: &RunId,
        data: &SliceAuthConfirmationData,
        reply: &Reply,
    ) -> Result<bool, Problem> {
        let Some((run, slice)) = reply.admitted.zip(slice_of(&data.snssai)) else {
            return Ok(true);
        };
        let gpsi = Gpsi::parse(data.gpsi.clone()).map_err(incorrect("/gpsi"))?;
        let admission = self.admissions.find(&gpsi, slice).await?;
        Ok(admission.amfs.iter().any(|amf| amf.generation == run)
            && !admission.right.is_denied_since(run, self.admissions.clock()))
    }
}

impl Rounds {
    async fn relay(
        &self,
        run: &mut Run,
        response: eap::Packet<'_>,
    ) -> Result<Next<Reply>, Problem> {
        let subject = Subject::Slice(&run.gpsi, run.slice);
        match self.relay.round(subject, &mut run.conversation, Response::Eap(response)).await {
            Ok(Answer::Challenge(message)) => {
                Ok(Next::Continue(Reply { message, result: None, admitted: None }))
            }
            Ok(Answer::Accept(Grant { limit, user_name, .. })) => {
                run.amf.note_user_name(&run.conversation.user_name);
                if let Some(name) = &user_name {
                    run.amf.note_user_name(name);
                }
                run.amf.session = run.conversation.session.clone();
                self.admit(run, limit).await?;
                run.subject().succeeds();
                audit::record(|| {
                    Line::admitted(NF_TYPE, run.gpsi.as_str())
                        .text("slice", &run.slice.to_string())
                        .optional("amf", run.amf.instance_id.as_deref())
                });
                let message = run.conversation.verdict(Code::Success);
                let admitted = Some(run.amf.generation);
                Ok(Next::End(Reply { message, result: Some(AuthStatus::EapSuccess), admitted }))
            }
            Ok(Answer::Reject) => {
                let ended = self.admissions.refuse(run).await?;
                self.sessions.end(&run.gpsi, run.slice, &ended, value::ADMINISTRATIVE).await?;
                Ok(failure(run, "the AAA server refused the UE"))
            }
            Err(problem) => Ok(Next::Repeat(problem)),
        }
    }

    async fn admit(&self, run: &Run, limit: Option<SessionLimit>) -> Result<(), Problem> {
        let Run { gpsi, slice, amf, .. } = run;
        self.sessions.note(run).await?;
        let Some(admission) = self.admissions.add(run).await? else {
            self.sessions.end(gpsi, *slice, amf.session.as_slice(), value::LOGOUT).await?;
            return Err(RunId::overtaken());
        };
        self.sessions.end(gpsi, *slice, &admission.ended, value::LOGOUT).await?;
        if let Some(SessionLimit { after, then }) = limit {
            let end = self.admissions.clock().now() + after;
            let timer = Timer { gpsi: gpsi.clone(), slice: *slice, demand: then, end };
            let name = admissions::name(gpsi, *slice);
            self.timers.post(&name, amf.generation, timer, Duration::ZERO).await?;
        }
        if admission.right.was_ever_revoked() {
            self.notifications.wait_for_attempt(&queue_name(gpsi, *slice, amf.key())).await?;
        }
        Ok(())
    }
}

/// The UE's response in a later request. There is none if the AMF gives up.
fn response_in<'a>(
    data: &'a SliceAuthConfirmationData,
    run: &Run,
) -> Result<Option<eap::Packet<'a>>, Problem> {
    if data.gpsi != run.gpsi.as_str() {
        return Err(Cause::MandatoryIeIncorrect.at("/gpsi", "is not that of the context"));
    }
    if slice_of(&data.snssai) != Some(run.slice) {
        return Err(Cause::MandatoryIeIncorrect.at("/snssai", "is not that of the context"));
    }
    let Nullable::Present(octets) = &data.eap_message else { return Ok(None) };
    if run.conversation.has_begun() {
        any_response("/eapMessage", octets).map(Some)
    } else {
        identity_response("/eapMessage", octets).map(Some)
    }
}

fn failure(run: &Run, reason: &str) -> Next<Reply> {
    run.subject().fails(Outcome::WrongAnswer, reason);
    let message = run.conversation.verdict(Code::Failure);
    Next::End(Reply { message, result: Some(AuthStatus::EapFailure), admitted: None })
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
