//! The three operations for a remote UE.

use std::sync::Arc;
use std::time::Duration;

use super::panf::Panf;
use super::records::{METHOD, RemoteUe, Run, SCOPE, Success, run_id};
use super::request::{self, Identity, Request};
use super::rounds::{LinkKey, Rounds};
use crate::audit::{self, KeyName, Line};
use crate::ausf::eap::{aka_identity, aka_options, aka_vector};
use crate::ausf::links::Links;
use crate::ausf::networks::ServingNetworks;
use crate::ausf::records::{NF_TYPE, towards_udm};
use crate::ausf::request::routing_indicator;
use crate::ausf::udm::{Udm, resolve_supi};
use crate::eap::aka;
use crate::edition;
use crate::function::Site;
use crate::generated::nausf_ue_authentication::{
    AuthType, CREATE_PROSE_AUTHENTICATION, ProSeAuthenticationCtx, ProSeAuthenticationInfo,
    ProSeAuthenticationResult, ProSeEapSession,
};
use crate::generated::npanf_prose_key::{self, ProseKey};
use crate::generated::nudm_ueau::ProSeAuthenticationInfoRequest;
use crate::ids::{Network, SupiOrSuci};
use crate::keys::suci::Fields;
use crate::peers::Peers;
use crate::sbi::{ByteArray, Context, Created, CreatedOr, Nullable, Problem, Selection};
use crate::state::outcome::{Opening, Peer, Subject};
use crate::state::{Change, RunId};

/// How long the AMF can remove a result.
const RESULT_LIFETIME: Duration = Duration::from_secs(3600);

pub(in crate::ausf) struct Prose {
    networks: ServingNetworks,
    rounds: Arc<Rounds>,
}

impl Prose {
    /// There is none unless the settings ask for ProSe, and the edition has it.
    pub(in crate::ausf) fn new(
        site: &Site<'_>,
        peers: &Peers,
        udm: &Udm,
        links: &Links,
    ) -> Option<Self> {
        let settings = site.settings;
        let root = settings.peers.panf.as_ref();
        if !edition::PROSE || !settings.ausf.prose.unwrap_or(root.is_some()) {
            return None;
        }
        let panf = site.peer::<dyn ProseKey>(|| {
            Arc::new(npanf_prose_key::Client(peers.client(&npanf_prose_key::API, root)))
        });
        // A result must outlast every run that is older.
        let lifetime = RESULT_LIFETIME.max(2 * settings.limits.run_lifetime.0);
        let rounds = Rounds {
            aka: settings.ausf.eap_aka.clone(),
            home: settings.network.clone(),
            udm: udm.clone(),
            panf: Panf(panf),
            runs: site.state.runs(NF_TYPE).of_api(SCOPE),
            successes: site.state.contexts(Some(lifetime)),
            links: links.clone(),
        };
        Some(Self { networks: ServingNetworks::new(settings), rounds: Arc::new(rounds) })
    }

    pub(in crate::ausf) async fn start(
        &self,
        info: ProSeAuthenticationInfo,
        context: &Context,
    ) -> Result<CreatedOr<ProSeAuthenticationCtx, ProSeAuthenticationResult>, Problem> {
        let name = info.supi_or_suci.clone().or_else(|| info.five_g_pruk_id.clone());
        let network = info.serving_network_name.clone();
        let subject = Subject {
            nf_type: NF_TYPE,
            method: METHOD,
            subscriber: name.as_deref().unwrap_or_default(),
            network: &network,
            peer: Peer::Consumer(context.consumer.address),
        };
        let opening = Opening::of(subject);
        let started = opening.close(self.open(info, context).await)?;
        if matches!(started, CreatedOr::Ok(_)) {
            subject.succeeds();
        }
        Ok(started)
    }

    async fn open(
        &self,
        info: ProSeAuthenticationInfo,
        context: &Context,
    ) -> Result<CreatedOr<ProSeAuthenticationCtx, ProSeAuthenticationResult>, Problem> {
        let (identity, request) = request::check(info)?;
        self.networks.authorise_named(&request.serving_network_name, context)?;
        Ok(match identity {
            Identity::Subscriber(ue) => {
                CreatedOr::Created(self.challenge(ue, request, context).await?)
            }
            Identity::KeyId(id) => CreatedOr::Ok(self.use_key(&id, request, context).await?),
        })
    }

    pub(in crate::ausf) async fn answer(
        &self,
        auth_ctx_id: &str,
        session: ProSeEapSession,
        context: &Context,
    ) -> Result<ProSeEapSession, Problem> {
        let runs = &self.rounds.runs;
        let id = runs.decode_id(auth_ctx_id).ok_or_else(RunId::unknown)?;
        runs.answer(&self.rounds, &id, session, context).await
    }

    /// Removes the result of a run, or ends the run if it has none yet. The UDM has not been told
    /// of the result, and a PAnF has no operation that removes a key.
    pub(in crate::ausf) async fn delete(&self, auth_ctx_id: &str) -> Result<(), Problem> {
        let Rounds { runs, successes, .. } = &*self.rounds;
        let id = runs.decode_id(auth_ctx_id).ok_or_else(RunId::unknown)?;
        let name = id.subject_name();
        let found = successes.get_of_run(&name, &id).await?;
        let Some(Success { generation, is_removed: false }) = found else {
            return if runs.withdraw(&id).await? { Ok(()) } else { Err(RunId::unknown()) };
        };
        let remove = |old: Option<Success>| match old {
            Some(old) if old.generation == generation => {
                (Change::Amend(Success { is_removed: true, ..old }), ())
            }
            _ => (Change::Keep, ()),
        };
        Ok(successes.change(&name, remove).await?)
    }

    /// Asks the UDM for a vector, and begins a run (TS 33.503 6.3.3.3.2 steps 6 and 7a).
    async fn challenge(
        &self,
        identity: SupiOrSuci,
        Request { service, nonce_1, serving_network_name, features }: Request,
        context: &Context,
    ) -> Result<Created<ProSeAuthenticationCtx>, Problem> {
        let Rounds { aka, udm, runs, successes, .. } = &*self.rounds;
        let generation = successes.clock().next();
        let name = &serving_network_name;
        let selection =
            Selection { routing_indicator: routing_indicator(&identity), ..Selection::default() };
        let request = ProSeAuthenticationInfoRequest::new(service.code(), name.clone());
        let onward = towards_udm(&selection, identity.as_str(), name, context);
        let (vector, supi, receipt) = udm.prose_vector(identity.as_str(), request, onward).await?;
        let supi = resolve_supi(&identity, supi, &receipt)?;
        let (server, challenge) = aka::Server::challenge(
            rand::random(),
            aka_vector(vector, &receipt)?,
            aka_identity(aka, &supi),
            name,
            aka_options(aka),
        );

        let id = run_id(&supi);
        let ue = RemoteUe {
            supi,
            home: home_in(&identity),
            udm: Selection { previous: receipt.peer().cloned(), ..selection },
            service,
            nonce_1,
            serving_network_name,
            features: features.clone(),
        };
        runs.begin(&id, Box::new(Run { ue, server, generation })).await?;

        let links = self.rounds.next_step(&id, context);
        let challenge = Nullable::Present(ByteArray(challenge));
        let body = ProSeAuthenticationCtx {
            supported_features: features,
            ..ProSeAuthenticationCtx::new(links, AuthType::EapAkaPrime, challenge)
        };
        let location = context.link(&CREATE_PROSE_AUTHENTICATION, &[]) + "/" + &runs.encode_id(&id);
        Ok(Created { location, body })
    }

    /// Derives a key for the link from a CP-PRUK that the PAnF holds (steps 10 to 12). The UE
    /// proves who it is only later, to the relay, by having the same key.
    async fn use_key(
        &self,
        key_id: &str,
        request: Request,
        context: &Context,
    ) -> Result<ProSeAuthenticationResult, Problem> {
        let cp_pruk = self.rounds.panf.retrieve(key_id, request.service, context).await?;
        let LinkKey { key, nonce_2 } = LinkKey::fresh(&cp_pruk, &request.nonce_1);
        // Only the PAnF knows whose key it is. The line of its first use has the SUPI.
        audit::record(|| {
            Line::key(NF_TYPE, KeyName::KNrProse, "")
                .text("pruk_id", key_id)
                .text("network", &request.serving_network_name)
                .consumer(&context.consumer)
        });
        Ok(ProSeAuthenticationResult {
            knr_pro_se: Some(key),
            nonce2: Some(nonce_2),
            supported_features: request.features,
            ..ProSeAuthenticationResult::default()
        })
    }
}

/// The home network of a SUCI that conceals an IMSI.
fn home_in(identity: &SupiOrSuci) -> Option<String> {
    let SupiOrSuci::Suci(suci) = identity else { return None };
    Some(Fields::of(suci)?.home.parse::<Network>().ok()?.to_string())
}
