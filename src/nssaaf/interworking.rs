//! Nnssaaf_AIW: primary authentication at the AAA server of a credentials holder (TS 29.526 5.3,
//! TS 33.501 I.2.2.2.2).
//!
//! The NSSAAF only relays here. It keeps nothing after the last round, and the AUSF decides what a
//! success is worth.

use std::sync::Arc;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};

use super::backend::{Answer, EapRelay, Response, Subject};
use super::holders::realm_of;
use super::inner_method::{EAP_MESSAGE, InnerMethod, Unusable};
use super::records::{Conversation, NF_TYPE};
use super::responses::{any_response, identity_response};
use super::servers::CurrentServers;
use crate::audit::{self, KeyName, Line};
use crate::diameter::Avps;
use crate::eap::{self, Code};
use crate::function::incorrect;
use crate::generated::common_data::AuthStatus;
use crate::generated::nnssaaf_aiw::{
    Aiw, AuthConfirmationData, AuthConfirmationResponse, AuthContext, AuthInfo,
    CONFIRM_AUTHENTICATION,
};
use crate::ids::Supi;
use crate::keys::Key;
use crate::sbi::{ByteArray, Cause, Context, Created, Nullable, Problem, Secret};
use crate::state::Described;
use crate::state::outcome::{self, Outcome, Peer};
use crate::state::{Clock, Generation, Next, Ordered, Procedure, RunId, Runs, Stored};
use crate::store::Table;

pub(super) const METHOD: &str = "AIW";
const CONTAINER: &str = "/ttlsInnerMethodContainer";

pub(super) struct Interworking {
    pub(super) runs: Runs<HolderRun>,
    pub(super) rounds: Arc<HolderRounds>,
    pub(super) clock: Clock,
}

pub(super) struct HolderRounds {
    pub(super) relay: Arc<dyn EapRelay>,
    pub(super) servers: Arc<CurrentServers>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct HolderRun {
    /// The SUPI that the AUSF has given, which may be anonymous.
    supi: Supi,
    conversation: Conversation,
    generation: Generation,
}

impl Stored for HolderRun {
    const TABLE: Table = Table::RUNS;
}

impl Ordered for HolderRun {
    fn generation(&self) -> Generation {
        self.generation
    }
}

impl Described for HolderRun {
    fn subject(&self) -> outcome::Subject<'_> {
        subject(self.supi.as_str(), Peer::Named(self.realm()))
    }
}

fn subject<'a>(supi: &'a str, peer: Peer<'a>) -> outcome::Subject<'a> {
    outcome::Subject { nf_type: NF_TYPE, method: METHOD, subscriber: supi, network: "", peer }
}

impl HolderRun {
    fn realm(&self) -> &str {
        realm_of(&self.supi).unwrap_or_default()
    }

    /// The AUSF may have to tell the result from this message, so it is never the server's own.
    fn ends(&self, code: Code, result: AuthStatus) -> Reply {
        let message = eap::verdict(code, self.conversation.identifier);
        Reply { result: Some(result), ..self.goes_on(message) }
    }

    fn goes_on(&self, message: Vec<u8>) -> Reply {
        Reply { message, result: None, supi: self.supi.clone(), msk: None, container: None }
    }

    fn fails(&self, reason: &str) -> Reply {
        self.subject().fails(Outcome::WrongAnswer, reason);
        self.ends(Code::Failure, AuthStatus::EapFailure)
    }
}

/// An EAP message for the UE, with the result if it is the last.
#[derive(Serialize, Deserialize)]
pub(super) struct Reply {
    message: Vec<u8>,
    result: Option<AuthStatus>,
    /// After a success this is the real one.
    supi: Supi,
    msk: Option<Key<64>>,
    container: Option<Vec<u8>>,
}

#[async_trait]
impl Aiw for Interworking {
    async fn create_authentication(
        &self,
        info: AuthInfo,
        context: &Context,
    ) -> Result<Created<AuthContext>, Problem> {
        let consumer = Peer::Consumer(context.consumer.address);
        let opening = outcome::Opening::of(subject(&info.supi, consumer));
        opening.close(self.open(&info, context).await)
    }

    async fn confirm_authentication(
        &self,
        auth_ctx_id: &str,
        data: AuthConfirmationData,
        context: &Context,
    ) -> Result<AuthConfirmationResponse, Problem> {
        let id = self.runs.decode_id(auth_ctx_id).ok_or_else(RunId::unknown)?;
        let Reply { message, result, supi, msk, .. } =
            self.runs.answer(&self.rounds, &id, data, context).await?;
        if msk.is_some() {
            audit::record(|| {
                Line::key(NF_TYPE, KeyName::Msk, supi.as_str()).consumer(&context.consumer)
            });
        }
        let realm = realm_of(&supi).filter(|_| result == Some(AuthStatus::EapSuccess));
        let pvs_info = realm.and_then(|realm| self.rounds.servers.get().holders.pvs_info(realm));
        Ok(AuthConfirmationResponse {
            auth_result: result,
            msk: msk.as_ref().map(|msk| Secret::hex(msk.expose())),
            pvs_info,
            ..AuthConfirmationResponse::new(present(message), supi.into())
        })
    }
}

impl Interworking {
    async fn open(
        &self,
        info: &AuthInfo,
        context: &Context,
    ) -> Result<Created<AuthContext>, Problem> {
        let opening = Opening::of(info)?;
        let response = opening.response()?;
        let mut run = self.new_run(info)?;
        if let Response::Eap(identity) = response {
            run.conversation.identifier = identity.identifier;
        }
        // Many devices may share an anonymous SUPI, so no run takes the place of another.
        let scope = format!("{NF_TYPE} {METHOD} {:x}", rand::random::<u128>());
        let id = RunId::new(run.supi.as_str(), &scope);
        let reply = self.first_round(&id, run, response).await?;

        let auth_ctx_id = self.runs.encode_id(&id);
        let location = context.link(&CONFIRM_AUTHENTICATION, &[&auth_ctx_id]);
        let body = AuthContext {
            // Only one of the two may be there (TS 29.526 6.2.6.2.3), and only a success has AVPs.
            eap_message: reply.container.is_none().then(|| present(reply.message)),
            ttls_inner_method_container: reply.container.map(present),
            ..AuthContext::new(auth_ctx_id, reply.supi.into())
        };
        Ok(Created { location, body })
    }

    fn new_run(&self, info: &AuthInfo) -> Result<HolderRun, Problem> {
        let supi = Supi::parse(info.supi.clone()).map_err(incorrect("/supi"))?;
        if !realm_of(&supi).is_some_and(|realm| self.rounds.relay.serves(Subject::Realm(realm))) {
            return Err(Cause::UserNotFound.because("no AAA server is configured for the realm"));
        }
        Ok(HolderRun { supi, conversation: Conversation::new(), generation: self.clock.next() })
    }

    /// The room is claimed first, so that a full store starts nothing at the AAA server.
    async fn first_round(
        &self,
        id: &RunId,
        mut run: HolderRun,
        response: Response<'_>,
    ) -> Result<Reply, Problem> {
        self.runs.begin(id, Box::new(run.clone())).await?;
        let reply = self.rounds.relay(&mut run, response).await;
        if reply.as_ref().is_ok_and(|reply| reply.result.is_none()) {
            self.runs.begin(id, Box::new(run)).await?;
        } else {
            self.runs.end(id).await?;
        }
        reply
    }
}

impl Procedure for HolderRounds {
    type Run = HolderRun;
    type Request = AuthConfirmationData;
    type Reply = Reply;

    async fn round(
        &self,
        _: &RunId,
        run: &mut HolderRun,
        data: &AuthConfirmationData,
        _: &Context,
    ) -> Result<Next<Reply>, Problem> {
        Ok(match self.later_round(run, data).await {
            Ok(reply) if reply.result.is_none() => Next::Continue(reply),
            Ok(reply) => Next::End(reply),
            Err(problem) => Next::Repeat(problem),
        })
    }

    /// Nothing here can end what a success has granted.
    async fn still_holds(
        &self,
        _: &RunId,
        _: &AuthConfirmationData,
        _: &Reply,
    ) -> Result<bool, Problem> {
        Ok(true)
    }
}

impl HolderRounds {
    async fn later_round(
        &self,
        run: &mut HolderRun,
        data: &AuthConfirmationData,
    ) -> Result<Reply, Problem> {
        if data.supi != run.supi.as_str() {
            return Err(Cause::MandatoryIeIncorrect.at("/supi", "is not that of the context"));
        }
        let Nullable::Present(octets) = &data.eap_message else {
            return Ok(run.fails("the AUSF reported a failure"));
        };
        self.relay(run, Response::Eap(any_response("/eapMessage", octets)?)).await
    }

    async fn relay(&self, run: &mut HolderRun, response: Response<'_>) -> Result<Reply, Problem> {
        let realm = run.realm().to_owned();
        let answer =
            self.relay.round(Subject::Realm(&realm), &mut run.conversation, response).await;
        let grant = match answer.map_err(in_terms_of_aiw)? {
            Answer::Challenge(message) => return Ok(run.goes_on(message)),
            Answer::Reject => return Ok(run.fails("the AAA server refused the UE")),
            Answer::Accept(grant) => grant,
        };
        // The name that was authenticated need not be the SUPI, which is only the UE's claim.
        let user_name = grant.user_name.as_ref().unwrap_or(&run.conversation.user_name);
        let Some(supi) = self.servers.get().holders.supi_of(user_name, &realm) else {
            return Ok(run.fails("the AAA server admitted a user who is not of its realms"));
        };
        outcome::Subject { subscriber: supi.as_str(), ..run.subject() }.succeeds();
        let container = grant.inner.map(|avps| avps.encode().to_vec());
        Ok(Reply {
            supi,
            msk: grant.msk,
            container,
            ..run.ends(Code::Success, AuthStatus::EapSuccess)
        })
    }
}

/// What a first request has for the server.
enum Opening {
    /// The octets of an EAP-Response/Identity, with the pointer to the member that held them.
    Identity(&'static str, Vec<u8>),
    Inner(InnerMethod),
}

impl Opening {
    /// Exactly one of the two members must be there (TS 29.526 6.2.6.2.2).
    fn of(info: &AuthInfo) -> Result<Self, Problem> {
        match (given(&info.eap_id_rsp), given(&info.ttls_inner_method_container)) {
            (Some(identity), None) => Ok(Self::Identity("/eapIdRsp", identity.to_vec())),
            (None, Some(container)) => Self::of_container(container)
                .map_err(|fault| Cause::MandatoryIeIncorrect.at(CONTAINER, fault.to_string())),
            (None, None) => Err(Cause::MandatoryIeMissing
                .at("/eapIdRsp", "this or ttlsInnerMethodContainer is required")),
            (Some(_), Some(_)) => {
                Err(Cause::MandatoryIeIncorrect.at(CONTAINER, "cannot come with eapIdRsp"))
            }
        }
    }

    fn of_container(container: &[u8]) -> Result<Self, Unusable> {
        let avps = Avps::parse(container)?;
        match avps.get(EAP_MESSAGE) {
            Some(identity) => Ok(Self::Identity(CONTAINER, identity.to_vec())),
            None => InnerMethod::new(avps).map(Self::Inner),
        }
    }

    fn response(&self) -> Result<Response<'_>, Problem> {
        match self {
            Self::Inner(method) => Ok(Response::Inner(method)),
            Self::Identity(pointer, octets) => {
                let identity = identity_response(pointer, octets)?;
                if identity.data.is_empty() {
                    return Err(Cause::MandatoryIeIncorrect.at(*pointer, "has an empty identity"));
                }
                Ok(Response::Eap(identity))
            }
        }
    }
}

fn given(member: &Option<Nullable<ByteArray>>) -> Option<&[u8]> {
    match member {
        Some(Nullable::Present(octets)) => Some(&octets.0),
        _ => None,
    }
}

fn present(octets: Vec<u8>) -> Nullable<ByteArray> {
    Nullable::Present(ByteArray(octets))
}

/// This API has causes of its own for a server that fails (TS 29.526 table 6.2.7.3-1).
fn in_terms_of_aiw(problem: Problem) -> Problem {
    if problem.is(Cause::InboundServerError) {
        Cause::UpstreamServerError.because("the AAA server has failed").with_note(problem)
    } else if problem.is(Cause::TargetNfNotReachable) {
        Cause::NetworkFailure.because("the AAA server cannot be reached").with_note(problem)
    } else {
        problem
    }
}
