//! EAP over `eap-session` (TS 29.509 5.2.2.2.3 and Annex B).
//!
//! The methods themselves are in [`crate::eap`]. This feeds them the UE's responses, and does what
//! each [`Step`] asks for.

use std::sync::Arc;

use super::features::negotiate;
use super::handshakes::Handshakes;
use super::holder::CredentialsHolder;
use super::links::{Links, next_uri};
use super::reaction::Reaction;
use super::records::{Identity, Method, Run, Ue, scope};
use super::results::Results;
use super::udm::{Udm, resolve_supi, unusable};
use crate::config;
use crate::eap::{self, Code, SessionKeys, Step, aka};
use crate::generated::nausf_ue_authentication::{AuthData, AuthResult, EapSession};
use crate::generated::nudm_ueau::{
    AuthenticationInfoRequest, AuthenticationVector, AvType, ResynchronizationInfo,
};
use crate::ids::{NSWO, Supi, SupiOrSuci};
use crate::keys::{self, Key, bare_supi, octets};
use crate::peers::OwnRoot;
use crate::sbi::{ApiRoot, ByteArray, Cause, Context, Nullable, Problem, Receipt, Secret};
use crate::state::{Generation, Next, Procedure, RunId, Runs};

pub(super) struct Eap {
    pub(super) aka: config::EapAka,
    /// Without this, neither EAP-TLS nor EAP-TTLS is offered.
    pub(super) handshakes: Option<Handshakes>,
    /// Without this, no AAA server can be asked.
    pub(super) holder: Option<CredentialsHolder>,
    /// Where this very process is reached, if others share its store.
    pub(super) replica: Option<OwnRoot>,
    pub(super) runs: Runs<Run>,
    pub(super) udm: Udm,
    pub(super) results: Arc<Results>,
    pub(super) links: Links,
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
        let before = matches!(run.method, Method::EapAkaPrime(_)).then(|| run.method.clone());
        let mut next = self.advance(id, run, response, context).await;
        match &mut next {
            Ok(Next::Continue(reply) | Next::End(reply)) => {
                let features = negotiate(session.supported_features.as_deref());
                reply.supported_features = features.or_else(|| run.ue.features.clone());
            }
            // The other methods cannot be set back, and know a response that comes again.
            Ok(Next::Repeat(_)) => {
                if let Some(before) = before {
                    run.method = before;
                }
            }
            Err(_) => {}
        }
        if matches!(next, Ok(Next::End(_)) | Err(_)) {
            self.abandon(id);
        }
        next
    }

    /// WLAN offload leaves no result.
    async fn still_holds(
        &self,
        id: &RunId,
        _: &EapSession,
        reply: &EapSession,
    ) -> Result<bool, Problem> {
        let is_success = reply.auth_result == Some(AuthResult::AuthenticationSuccess);
        Ok(!is_success || id.is_in_scope(&scope(NSWO)) || self.results.stands(id).await?)
    }
}

impl Eap {
    pub(super) fn start_aka(
        &self,
        ue: &Ue,
        vector: Option<AuthenticationVector>,
        receipt: &Receipt,
    ) -> Result<(Method, AuthData), Problem> {
        let (server, request) = aka::Server::challenge(
            rand::random(),
            aka_vector(vector, receipt)?,
            aka_identity(&self.aka, &ue.supi),
            ue.serving_network_name(),
            aka_options(&self.aka),
        );
        Ok((Method::EapAkaPrime(Box::new(server)), AuthData::EapPayload(payload(request))))
    }

    pub(super) fn start_tls(
        &self,
        id: &RunId,
        generation: Generation,
        ue: &Ue,
    ) -> Result<(Method, AuthData), Problem> {
        let clock = self.results.contexts.clock();
        let request = self.handshakes("EAP-TLS")?.start_tls(id, generation, clock, &ue.supi)?;
        Ok((Method::EapTls { replica: self.replica() }, AuthData::EapPayload(payload(request))))
    }

    pub(super) fn start_ttls(
        &self,
        id: &RunId,
        generation: Generation,
    ) -> Result<(Method, AuthData), Problem> {
        self.holder()?;
        let clock = self.results.contexts.clock();
        let request = self.handshakes("EAP-TTLS")?.start_ttls(id, generation, clock)?;
        let method = Method::EapTtls { replica: self.replica(), relay: Box::default() };
        Ok((method, AuthData::EapPayload(payload(request))))
    }

    pub(super) async fn start_aaa(
        &self,
        ue: &Ue,
        context: &Context,
    ) -> Result<(Method, AuthData), Problem> {
        let (relay, request) = self.holder()?.start(ue, context).await?;
        Ok((Method::Aaa(Box::new(relay)), AuthData::EapPayload(payload(request))))
    }

    fn start_again_if_inherited(
        &self,
        id: &RunId,
        run: &Run,
        response: Option<&[u8]>,
    ) -> Result<(), Problem> {
        let Some((handshakes, response)) = self.handshakes.as_ref().zip(response) else {
            return Ok(());
        };
        let is_lacking = || handshakes.lacks_start(id, run.generation, response);
        match run.method {
            Method::EapTls { .. } if is_lacking() => self.start_tls(id, run.generation, &run.ue)?,
            Method::EapTtls { .. } if is_lacking() => self.start_ttls(id, run.generation)?,
            _ => return Ok(()),
        };
        Ok(())
    }

    fn handshakes(&self, method: &str) -> Result<&Handshakes, Problem> {
        self.handshakes.as_ref().ok_or_else(|| {
            let refusal = Cause::AuthenticationRejected.because(format!("{method} is not offered"));
            refusal.with_note("[ausf.eap_tls] is not set")
        })
    }

    fn holder(&self) -> Result<&CredentialsHolder, Problem> {
        self.holder.as_ref().ok_or_else(|| {
            let refusal = Cause::AuthenticationRejected.because("no AAA server can be asked");
            refusal.with_note("no NSSAAF runs here, and neither peers.nssaaf nor an NRF is set")
        })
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
        if run.method.replica().is_some_and(|root| Some(root) != self.replica().as_ref()) {
            let uri = next_uri(&run.method, &self.runs.encode_id(id), context);
            return Ok(Next::Repeat(Problem::redirect(&uri)));
        }
        self.start_again_if_inherited(id, run, response)?;
        let reaction = match (&mut run.method, &self.handshakes, &self.holder) {
            (Method::EapAkaPrime(server), ..) => match response {
                Some(response) => Reaction::new(server.identifier(), server.step(response)),
                None => Reaction::given_up(server.identifier()),
            },
            (Method::EapTls { .. }, Some(handshakes), _) => handshakes.react(id, response)?,
            // The tunnel has consumed the response, so an error of the NSSAAF ends the run.
            (Method::EapTtls { relay, .. }, Some(handshakes), Some(holder)) => {
                Box::pin(holder.tunnel((handshakes, id), &run.ue, relay, response, context)).await?
            }
            (Method::Aaa(relay), _, Some(holder)) => {
                match Box::pin(holder.relay(&run.ue, relay, response, context)).await {
                    Err(problem) if problem.status().is_server_error() => {
                        return Ok(Next::Repeat(problem));
                    }
                    result => result?,
                }
            }
            _ => return Ok(Next::Repeat(RunId::unknown())),
        };
        self.act(id, run, reaction, context).await
    }

    async fn act(
        &self,
        id: &RunId,
        run: &mut Run,
        Reaction { identifier, step, identity }: Reaction,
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
            Step::Success(keys) => match identity {
                Some(identity) => {
                    let run = identified(run, identity);
                    self.succeed(id, &run, identifier, keys, context).await?
                }
                None if run.ue.is_anonymous => {
                    return Err(Cause::AuthenticationRejected.because("the UE has no usable SUPI"));
                }
                None => self.succeed(id, run, identifier, keys, context).await?,
            },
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
        Ok(server.challenge_again(
            vector,
            aka_identity(&self.aka, &ue.supi),
            ue.serving_network_name(),
        ))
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
        if ue.is_nswo() || ue.takes_msk {
            reply.msk = Some(Secret::hex(keys.msk.expose()));
        }
        if ue.is_nswo() {
            return self.results.accept_offload(run, context, reply).await;
        }
        if ue.is_n5gc() || ue.takes_msk {
            // The device has no 5G key hierarchy (TS 33.501 7B.7.2, O.3).
            return self.results.accept(id, run, None, context, reply).await;
        }
        let k_seaf = keys::k_seaf(&keys.k_ausf, ue.serving_network_name());
        reply.k_seaf = Some(Secret::hex(k_seaf.expose()));
        self.results.accept(id, run, Some(keys.k_ausf), context, reply).await
    }

    fn replica(&self) -> Option<ApiRoot> {
        self.replica.as_ref().map(OwnRoot::latest)
    }
}

/// The run under the SUPI that its method has proved. The stored run keeps its name, as the round
/// may have to be repeated.
fn identified(run: &Run, Identity { supi, pvs_info }: Identity) -> Run {
    let mut run = run.clone();
    run.ue.supi = supi;
    run.ue.pvs_info = pvs_info.or(run.ue.pvs_info);
    run
}

pub(super) fn aka_options(config: &config::EapAka) -> aka::Options {
    aka::Options {
        result_indication: config.result_indication,
        failure_notification: config.failure_notification,
        lenient_kdf: config.lenient_kdf,
        resynchronisations: config.resynchronisations,
    }
}

/// The identity that enters the keys (TS 33.501 F.3).
pub(super) fn aka_identity<'a>(config: &config::EapAka, supi: &'a Supi) -> &'a str {
    if config.prefixed_identity { supi.as_str() } else { bare_supi(supi.as_str()) }
}

pub(super) fn aka_vector(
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
