//! EAP-AKA' with a remote UE, and the keys that come of it (TS 33.503 6.3.3.3.2 steps 7 to 12).

use super::panf::Panf;
use super::records::{RemoteUe, Run, Success};
use crate::audit::{self, KeyName, Line};
use crate::ausf::eap::{aka_identity, aka_vector};
use crate::ausf::features::negotiate;
use crate::ausf::links::Links;
use crate::ausf::records::{NF_TYPE, report_failure};
use crate::ausf::start::DEFAULT_ROUTING_INDICATOR;
use crate::ausf::udm::{Udm, resolve_supi};
use crate::config::{self, Home};
use crate::eap::{self, Code, Step};
use crate::generated::common_data::LinksValueSchema;
use crate::generated::nausf_ue_authentication::{
    AuthResult, CONTINUE_PROSE_AUTHENTICATION, ProSeEapSession,
};
use crate::generated::nudm_ueau::{ProSeAuthenticationInfoRequest, ResynchronizationInfo};
use crate::ids::{Network, SupiOrSuci, UeId};
use crate::keys::{self, Key};
use crate::sbi::{ByteArray, Cause, Context, Map, Nullable, Problem, Secret};
use crate::state::{Change, Contexts, Next, Procedure, RunId, Runs};

pub(super) struct Rounds {
    pub(super) aka: config::EapAka,
    pub(super) home: Home,
    pub(super) udm: Udm,
    pub(super) panf: Panf,
    pub(super) runs: Runs<Run>,
    pub(super) successes: Contexts<Success>,
    pub(super) links: Links,
}

/// K_NR_ProSe, and the nonce with which the UE derives it too (step 11).
pub(super) struct LinkKey {
    pub(super) key: Secret,
    pub(super) nonce_2: Nullable<ByteArray>,
}

impl LinkKey {
    pub(super) fn fresh(cp_pruk: &Key<32>, nonce_1: &[u8]) -> Self {
        let nonce_2: [u8; 16] = rand::random();
        Self {
            key: Secret::hex(keys::k_nr_prose(cp_pruk, nonce_1, &nonce_2).expose()),
            nonce_2: Nullable::Present(ByteArray(nonce_2.into())),
        }
    }
}

impl Procedure for Rounds {
    type Run = Run;
    type Request = ProSeEapSession;
    type Reply = ProSeEapSession;

    /// After a fault of a peer or of the store, the same request may be sent again.
    async fn round(
        &self,
        id: &RunId,
        run: &mut Run,
        session: &ProSeEapSession,
        context: &Context,
    ) -> Result<Next<ProSeEapSession>, Problem> {
        let before = run.server.clone();
        let step = match &session.eap_payload {
            Nullable::Present(ByteArray(response)) => run.server.step(response),
            Nullable::Null => Step::Failure("the AMF reported a failure".into()),
        };
        let mut next = match self.act(id, run, step, context).await {
            Err(problem) if problem.status().is_server_error() => Next::Repeat(problem),
            next => next?,
        };
        match &mut next {
            Next::Continue(reply) | Next::End(reply) => {
                let features = negotiate(session.supported_features.as_deref());
                reply.supported_features = features.or_else(|| run.ue.features.clone());
            }
            Next::Repeat(_) => run.server = before,
        }
        Ok(next)
    }

    async fn still_holds(
        &self,
        id: &RunId,
        _: &ProSeEapSession,
        reply: &ProSeEapSession,
    ) -> Result<bool, Problem> {
        if reply.auth_result != Some(AuthResult::AuthenticationSuccess) {
            return Ok(true);
        }
        let success = self.successes.get_of_run(&id.subject_name(), id).await?;
        Ok(success.is_some_and(|success| !success.is_removed))
    }
}

impl Rounds {
    /// The link to which the AMF sends the UE's next answer.
    pub(super) fn next_step(&self, id: &RunId, context: &Context) -> Map<LinksValueSchema> {
        let uri = context.link(&CONTINUE_PROSE_AUTHENTICATION, &[&self.runs.encode_id(id)]);
        self.links.to("prose-auth", uri, context)
    }

    async fn act(
        &self,
        id: &RunId,
        run: &mut Run,
        step: Step,
        context: &Context,
    ) -> Result<Next<ProSeEapSession>, Problem> {
        let request = match step {
            Step::Request(request) => request,
            Step::Resynchronise(rand, auts) => self.resynchronise(run, rand, auts, context).await?,
            Step::Success(keys) => {
                return Ok(Next::End(self.succeed(id, run, &keys.k_ausf, context).await?));
            }
            Step::Failure(reason) => {
                report_failure(run.ue.subject(), &reason);
                let failure = eap::verdict(Code::Failure, run.server.identifier());
                return Ok(Next::End(message(failure, AuthResult::AuthenticationFailure)));
            }
            Step::Discard => {
                let reason = "does not answer the last EAP request";
                return Ok(Next::Repeat(Cause::MandatoryIeIncorrect.at("/eapPayload", reason)));
            }
        };
        Ok(Next::Continue(ProSeEapSession {
            links: Some(self.next_step(id, context)),
            ..message(request, AuthResult::AuthenticationOngoing)
        }))
    }

    /// Gets a new vector, and returns the new challenge (TS 33.501 6.1.3.3.2).
    async fn resynchronise(
        &self,
        Run { ue, server, .. }: &mut Run,
        rand: [u8; 16],
        auts: [u8; 14],
        context: &Context,
    ) -> Result<Vec<u8>, Problem> {
        let name = &ue.serving_network_name;
        let info = ResynchronizationInfo::new(hex::encode(auts), hex::encode(rand));
        let request = ProSeAuthenticationInfoRequest {
            resynchronization_info: Some(info),
            ..ProSeAuthenticationInfoRequest::new(ue.service.code(), name.clone())
        };
        let (vector, supi, receipt) =
            self.udm.prose_vector(ue.supi.as_str(), request, ue.towards_udm(context)).await?;
        resolve_supi(&SupiOrSuci::Supi(ue.supi.clone()), supi, &receipt)?;
        let vector = aka_vector(vector, &receipt)?;
        ue.udm.previous = receipt.peer().cloned();
        Ok(server.challenge_again(vector, aka_identity(&self.aka, &ue.supi), name))
    }

    /// Gives the PAnF its key and notes the success, both before the AMF gets its own key.
    async fn succeed(
        &self,
        id: &RunId,
        Run { ue, server, generation }: &Run,
        k_ausf_p: &Key<32>,
        context: &Context,
    ) -> Result<ProSeEapSession, Problem> {
        let clock = self.successes.clock();
        let has_lost =
            |old: Option<&Success>| old.is_some_and(|old| old.overtakes(*generation, clock));
        let name = id.subject_name();
        let found = self.successes.read(&name).await?;
        if has_lost(found.1.as_ref()) {
            return Err(RunId::overtaken());
        }

        let cp_pruk = keys::cp_pruk(k_ausf_p, ue.supi.as_str(), ue.service);
        let key_id = self.key_id(k_ausf_p, ue);
        self.panf.register(&ue.supi, ue.service, &key_id, &cp_pruk, context).await?;
        let key_line = |key| Line::key(NF_TYPE, key, ue.supi.as_str()).text("pruk_id", &key_id);
        audit::record(|| key_line(KeyName::CpPruk).text("consumer_type", "PANF"));

        let note = |old: Option<Success>| {
            if has_lost(old.as_ref()) {
                return (Change::Keep, false);
            }
            (Change::Replace(id.tag, Success { generation: *generation, is_removed: false }), true)
        };
        if !self.successes.change_from(&name, found, note).await? {
            return Err(RunId::overtaken());
        }

        ue.subject().succeeds();
        audit::record(|| {
            let line = key_line(KeyName::KNrProse).text("network", &ue.serving_network_name);
            line.consumer(&context.consumer)
        });
        let LinkKey { key, nonce_2 } = LinkKey::fresh(&cp_pruk, &ue.nonce_1);
        let success = eap::verdict(Code::Success, server.identifier());
        Ok(ProSeEapSession {
            knr_pro_se: Some(key),
            nonce2: Some(nonce_2),
            five_g_pruk_id: Some(key_id),
            ..message(success, AuthResult::AuthenticationSuccess)
        })
    }

    /// The UE builds the same ID from its own routing indicator and home network (step 8).
    fn key_id(&self, k_ausf_p: &Key<32>, ue: &RemoteUe) -> String {
        let supi = ue.supi.as_str();
        let named = ue.home.as_ref().and_then(|home| home.parse::<Network>().ok());
        let home = named.as_ref().or_else(|| self.home.network_of(&UeId::parse(supi), None));
        let indicator = ue.udm.routing_indicator.as_deref().unwrap_or(DEFAULT_ROUTING_INDICATOR);
        keys::cp_pruk_id(k_ausf_p, supi, ue.service, indicator, home.unwrap_or(self.home.first()))
    }
}

fn message(packet: Vec<u8>, result: AuthResult) -> ProSeEapSession {
    let payload = Nullable::Present(ByteArray(packet));
    ProSeEapSession { auth_result: Some(result), ..ProSeEapSession::new(payload) }
}
