//! EAP over `eap-session` (TS 29.509 5.2.2.2.3 and Annex B).
//!
//! The methods themselves are in [`crate::eap`]. This feeds them the UE's responses, and does what
//! each [`Step`] asks for.

use std::sync::Arc;

use super::features::negotiate;
use super::handshakes::Handshakes;
use super::links::{Links, next_uri};
use super::records::{Method, NF_TYPE, Run, Ue};
use super::results::Results;
use super::udm::{Udm, resolve_supi, unusable};
use crate::config;
use crate::eap::{self, Code, SessionKeys, Step, aka};
use crate::generated::nausf_ue_authentication::{AuthData, AuthResult, EapSession};
use crate::generated::nudm_ueau::{
    AuthenticationInfoRequest, AuthenticationVector, AvType, ResynchronizationInfo,
};
use crate::ids::SupiOrSuci;
use crate::keys::{self, Key, bare_supi, octets};
use crate::peers::OwnRoot;
use crate::sbi::{ApiRoot, ByteArray, Cause, Context, Nullable, Problem, Receipt, Secret};
use crate::state::{Generation, Next, Procedure, RunId, Runs, outcome};

pub(super) struct Eap {
    pub(super) aka: config::EapAka,
    /// Without this, EAP-TLS is not offered.
    pub(super) handshakes: Option<Handshakes>,
    /// Where this very process is reached, if others share its store.
    pub(super) replica: Option<OwnRoot>,
    pub(super) runs: Runs<Run>,
    pub(super) udm: Udm,
    pub(super) results: Arc<Results>,
    pub(super) links: Links,
}

/// What a method has made of the AMF's message.
struct Reaction {
    /// The identifier of the last Request, which a Success or Failure repeats.
    identifier: u8,
    step: Step,
}

impl Reaction {
    /// There is no step if the AMF has sent no response, which is how it gives up.
    fn new(identifier: u8, step: Option<Step>) -> Self {
        let step = step.unwrap_or_else(|| Step::Failure("the AMF reported a failure".into()));
        Self { identifier, step }
    }
}

impl Procedure for Eap {
    type Run = Run;
    type Request = EapSession;
    type Reply = EapSession;

    async fn round(
        &self,
        id: &RunId,
        run: &mut Run,
        session: &EapSession,
        context: &Context,
    ) -> Result<Next<EapSession>, Problem> {
        let response = match &session.eap_payload {
            Nullable::Present(ByteArray(octets)) => Some(&octets[..]),
            Nullable::Null => None,
        };
        let before = run.method.clone();
        let mut next = self.advance(id, run, response, context).await;
        match &mut next {
            Ok(Next::Continue(reply) | Next::End(reply)) => {
                let features = negotiate(session.supported_features.as_deref());
                reply.supported_features = features.or_else(|| run.ue.features.clone());
            }
            Ok(Next::Repeat(_)) => run.method = before,
            Err(_) => {}
        }
        if matches!(next, Ok(Next::End(_)) | Err(_)) {
            self.abandon(id);
        }
        next
    }

    /// Only WLAN offload gives out the MSK, and it leaves no result.
    async fn still_holds(
        &self,
        id: &RunId,
        _: &EapSession,
        reply: &EapSession,
    ) -> Result<bool, Problem> {
        let is_success = reply.auth_result == Some(AuthResult::AuthenticationSuccess);
        Ok(!is_success || reply.msk.is_some() || self.results.stands(id).await?)
    }
}

impl Eap {
    pub(super) fn start_aka(
        &self,
        ue: &Ue,
        vector: Option<AuthenticationVector>,
        receipt: &Receipt,
    ) -> Result<(Method, AuthData), Problem> {
        let options = aka::Options {
            result_indication: self.aka.result_indication,
            failure_notification: self.aka.failure_notification,
            lenient_kdf: self.aka.lenient_kdf,
            resynchronisations: self.aka.resynchronisations,
        };
        let (server, request) = aka::Server::challenge(
            rand::random(),
            aka_vector(vector, receipt)?,
            self.identity(ue),
            ue.serving_network_name(),
            options,
        );
        Ok((Method::EapAkaPrime(Box::new(server)), AuthData::EapPayload(payload(request))))
    }

    pub(super) fn start_tls(
        &self,
        id: &RunId,
        generation: Generation,
        ue: &Ue,
    ) -> Result<(Method, AuthData), Problem> {
        let Some(handshakes) = &self.handshakes else {
            let refusal = Cause::AuthenticationRejected.because("EAP-TLS is not offered");
            return Err(refusal.with_note("[ausf.eap_tls] is not set"));
        };
        let request = handshakes.start(id, generation, self.results.contexts.clock(), &ue.supi)?;
        Ok((Method::EapTls { replica: self.replica() }, AuthData::EapPayload(payload(request))))
    }

    /// Frees what this process holds for a run that has ended.
    pub(super) fn abandon(&self, id: &RunId) {
        if let Some(handshakes) = &self.handshakes {
            handshakes.end(id);
        }
    }

    /// Gives the response to the run's method, if that is EAP and is at home in this process.
    async fn advance(
        &self,
        id: &RunId,
        run: &mut Run,
        response: Option<&[u8]>,
        context: &Context,
    ) -> Result<Next<EapSession>, Problem> {
        let reaction = match (&mut run.method, &self.handshakes) {
            (Method::EapAkaPrime(server), _) => {
                Reaction::new(server.identifier(), response.map(|octets| server.step(octets)))
            }
            (Method::EapTls { replica }, Some(handshakes)) if *replica == self.replica() => {
                let (identifier, step) = handshakes.step(id, response)?;
                Reaction::new(identifier, step)
            }
            (Method::EapTls { replica: Some(_) }, _) => {
                let uri = next_uri(&run.method, &self.runs.encode_id(id), context);
                return Ok(Next::Repeat(Problem::redirect(&uri)));
            }
            _ => return Ok(Next::Repeat(RunId::unknown())),
        };
        self.act(id, run, reaction, context).await
    }

    async fn act(
        &self,
        id: &RunId,
        run: &mut Run,
        Reaction { identifier, step }: Reaction,
        context: &Context,
    ) -> Result<Next<EapSession>, Problem> {
        Ok(match step {
            Step::Request(request) => Next::Continue(self.ongoing(id, run, request, context)),
            Step::Resynchronise(rand, auts) => {
                match self.resynchronise(run, rand, auts, context).await {
                    Ok(request) => Next::Continue(self.ongoing(id, run, request, context)),
                    Err(problem) if problem.status().is_server_error() => Next::Repeat(problem),
                    Err(problem) => return Err(problem),
                }
            }
            Step::Success(keys) => self.succeed(id, run, identifier, keys, context).await?,
            Step::Failure(reason) => {
                self.results.reject(run, &reason);
                let failure = eap::verdict(Code::Failure, identifier);
                Next::End(message(failure, AuthResult::AuthenticationFailure))
            }
            Step::Discard => Next::Repeat(
                Cause::MandatoryIeIncorrect
                    .at("/eapPayload", "does not answer the last EAP request"),
            ),
        })
    }

    fn ongoing(&self, id: &RunId, run: &Run, request: Vec<u8>, context: &Context) -> EapSession {
        let links = self.links.next_step(&run.method, &self.runs.encode_id(id), context);
        EapSession { links: Some(links), ..message(request, AuthResult::AuthenticationOngoing) }
    }

    /// Gets a new vector, and returns the new challenge (TS 33.501 6.1.3.3.2).
    async fn resynchronise(
        &self,
        run: &mut Run,
        rand: [u8; 16],
        auts: [u8; 14],
        context: &Context,
    ) -> Result<Vec<u8>, Problem> {
        let Run { ue, method: Method::EapAkaPrime(server), .. } = run else {
            return Err(RunId::unknown());
        };
        let info = ResynchronizationInfo::new(hex::encode(auts), hex::encode(rand));
        let request =
            AuthenticationInfoRequest { resynchronization_info: Some(info), ..ue.request.clone() };
        let (result, receipt) =
            self.udm.vector(ue.supi.as_str(), request, false, ue.towards_udm(context)).await?;
        resolve_supi(&SupiOrSuci::Supi(ue.supi.clone()), result.supi, &receipt)?;
        ue.udm.previous = receipt.peer().cloned();
        let vector = aka_vector(result.authentication_vector, &receipt)?;
        Ok(server.challenge_again(vector, self.identity(ue), ue.serving_network_name()))
    }

    async fn succeed(
        &self,
        id: &RunId,
        run: &Run,
        identifier: u8,
        keys: SessionKeys,
        context: &Context,
    ) -> Result<Next<EapSession>, Problem> {
        let ue = &run.ue;
        let success = eap::verdict(Code::Success, identifier);
        let mut reply = message(success, AuthResult::AuthenticationSuccess);
        reply.supi = Some(ue.supi.clone().into());
        reply.pvs_info = ue.pvs_info.clone();
        if ue.is_nswo() {
            // WLAN offload makes no K_AUSF, and nothing for the UDM to link (TS 33.501 S.3.2).
            outcome::success(NF_TYPE, "NSWO", ue.supi.as_str());
            reply.msk = Some(Secret::hex(keys.msk.expose()));
            return Ok(Next::End(reply));
        }
        if ue.is_n5gc() {
            // An N5GC device has no 5G key hierarchy (TS 33.501 O.3).
            return self.results.accept(id, run, None, context, reply).await;
        }
        let k_seaf = keys::k_seaf(&keys.k_ausf, ue.serving_network_name());
        reply.k_seaf = Some(Secret::hex(k_seaf.expose()));
        self.results.accept(id, run, Some(keys.k_ausf), context, reply).await
    }

    /// The identity that enters the keys (TS 33.501 F.3).
    fn identity<'a>(&self, ue: &'a Ue) -> &'a str {
        let supi = ue.supi.as_str();
        if self.aka.prefixed_identity { supi } else { bare_supi(supi) }
    }

    fn replica(&self) -> Option<ApiRoot> {
        self.replica.as_ref().map(OwnRoot::latest)
    }
}

fn aka_vector(
    vector: Option<AuthenticationVector>,
    receipt: &Receipt,
) -> Result<aka::Vector, Problem> {
    vector
        .and_then(decode_vector)
        .ok_or_else(|| unusable(receipt, "it chose EAP-AKA' but gave no vector for it"))
}

fn decode_vector(vector: AuthenticationVector) -> Option<aka::Vector> {
    let AuthenticationVector::AvEapAkaPrime(vector) = vector else { return None };
    if vector.av_type != AvType::EapAkaPrime {
        return None;
    }
    Some(aka::Vector {
        rand: octets(&vector.rand)?,
        autn: octets(&vector.autn)?,
        xres: hex::decode(vector.xres.expose()).ok()?.into(),
        ck_prime: Key::from_hex(vector.ck_prime.expose())?,
        ik_prime: Key::from_hex(vector.ik_prime.expose())?,
    })
}

fn payload(packet: Vec<u8>) -> Nullable<ByteArray> {
    Nullable::Present(ByteArray(packet))
}

fn message(packet: Vec<u8>, result: AuthResult) -> EapSession {
    EapSession { auth_result: Some(result), ..EapSession::new(payload(packet)) }
}
