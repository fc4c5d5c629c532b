//! Stays registered at the NRF (TS 29.510 5.2.2.2 to 5.2.2.4).

use std::sync::Arc;
use std::time::Duration;

use http::StatusCode;
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use super::discovery::Discovery;
use super::profile::{Offer, Profile};
use super::subscription::Subscriptions;
use crate::config::{Core, Settings};
use crate::generated::common_data::{PatchItem, PatchOperation};
use crate::generated::nnrf_nf_management::{Client, NfManagement, NfProfile};
use crate::peers::{Failure, OwnRoot, Peers, Recognition, Requester};
use crate::sbi::{ApiRoot, Context, CpuLoad, Created, CreatedOr, Problem};

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
/// For an NRF that sets no timer, in seconds.
const DEFAULT_HEARTBEAT: i64 = 10;
/// How long the end of the process waits for the NRF.
const LEAVING_TIME: Duration = Duration::from_secs(2);

/// One function's standing at the NRF.
pub(crate) struct Registration {
    nrf: Client,
    discovery: Arc<Discovery>,
    requester: Arc<Requester>,
    recognition: Arc<Recognition>,
    profile: Profile,
    root: OwnRoot,
    /// The setting `peers.subscribe`.
    subscribe: Option<bool>,
}

/// What the NRF has taken.
struct Registered {
    root: ApiRoot,
    profile: NfProfile,
    timer: Option<i64>,
}

impl Registration {
    /// Returns `None` if the function has no NRF.
    pub(crate) fn new(
        settings: &Settings,
        peers: &Peers,
        offers: &[Offer],
        root: OwnRoot,
    ) -> Option<Self> {
        Some(Self {
            nrf: peers.nrf()?.clone(),
            discovery: peers.discovery()?.clone(),
            requester: peers.requester.clone(),
            recognition: peers.recognition.clone(),
            profile: Profile::new(settings, &peers.requester, offers),
            root,
            subscribe: settings.peers.subscribe,
        })
    }

    /// Registers, and again whenever the NRF has lost us. On `leave` it deregisters and returns.
    pub(crate) async fn keep(self, leave: CancellationToken) {
        let mut subscriptions =
            Subscriptions::new(self.nrf.clone(), self.requester.clone(), self.discovery.clone());
        leave.run_until_cancelled(self.stay(&mut subscriptions)).await;

        let briefly = Context::default().within(LEAVING_TIME);
        let deregistration = self.nrf.deregister_nf_instance(&self.requester.instance_id, &briefly);
        if let (Err(problem), ()) = tokio::join!(deregistration, subscriptions.end(&briefly)) {
            let nf_type = self.requester.nf_type;
            tracing::warn!(nf_type, %problem, "could not deregister from the NRF");
        }
    }

    async fn stay(&self, subscriptions: &mut Subscriptions) {
        let Requester { nf_type, instance_id, home, .. } = &*self.requester;
        let gauge = metrics::gauge!("auth5g_nrf_registered", "nf_type" => *nf_type);
        let mut pause = FIRST_PAUSE;
        let mut is_network_refused = false;
        loop {
            let problem = match self.register(is_network_refused).await {
                Ok(registered) => {
                    tracing::info!(nf_type, instance_id, "registered at the NRF");
                    gauge.set(1);
                    pause = FIRST_PAUSE;
                    let result = tokio::select! {
                        result = self.beat(&registered, is_network_refused) => result,
                        never = subscriptions.keep(&registered.root), if self.subscribes() => never,
                    };
                    let Err(problem) = result else { continue };
                    problem
                }
                Err(problem) => problem,
            };
            gauge.set(0);
            tracing::warn!(nf_type, %problem, "not registered at the NRF; trying again in {pause:?}");
            // Open5GS refuses a network that it does not serve, and the default is only our guess.
            if problem.status() == StatusCode::BAD_REQUEST
                && !home.is_named()
                && !is_network_refused
            {
                is_network_refused = true;
                tracing::warn!(
                    nf_type,
                    "leaving the network to the NRF, which may not serve 001-01; set network.plmn"
                );
            }
            sleep(pause).await;
            pause = LONGEST_PAUSE.min(2 * pause);
        }
    }

    fn subscribes(&self) -> bool {
        let is_faulty = self.recognition.likely().is_some_and(Core::has_faulty_subscriptions);
        self.subscribe.unwrap_or(!is_faulty)
    }

    fn profile_at(&self, root: &ApiRoot, is_network_refused: bool) -> NfProfile {
        let core = self.recognition.likely();
        let mut profile = self.profile.at(root, core);
        // Heartbeats replace the load, so there must be one (RFC 6902 4.3).
        profile.load = Some(0);
        // A profile that names no network is in those of the NRF (TS 29.510 6.1.6.2.2).
        if !self.requester.home.is_named() && (core.is_some() || is_network_refused) {
            profile.plmn_list = None;
        }
        profile
    }

    /// The NRF's answer may show it to be of a core that needs another profile. That is then sent too.
    async fn register(&self, is_network_refused: bool) -> Result<Registered, Problem> {
        let root = self.root.find().await.map_err(|reason| {
            Problem::unreachable(format!("our own address cannot be told yet: {reason}"))
        })?;
        loop {
            let profile = self.profile_at(&root, is_network_refused);
            let context = Context::default();
            let reply = self
                .nrf
                .register_nf_instance(&profile.nf_instance_id, profile.clone(), &context)
                .await;
            let timer = match reply {
                Ok(CreatedOr::Created(Created { body, .. }) | CreatedOr::Ok(body)) => {
                    body.heart_beat_timer
                }
                Err(problem) => timer_despite(problem)?,
            };
            let wanted = self.profile_at(&root, is_network_refused);
            if profile == wanted {
                return Ok(Registered { root, profile, timer });
            }
            // free5GC's NRF merges a new profile into the old, which would keep the FQDN.
            if profile.fqdn != wanted.fqdn {
                self.nrf.deregister_nf_instance(&profile.nf_instance_id, &context).await?;
            }
        }
    }

    /// Sends heartbeats until one fails, or until our profile is no longer the registered one.
    /// They carry our load whenever that has changed (TS 29.500 6.3.2).
    async fn beat(&self, registered: &Registered, is_network_refused: bool) -> Result<(), Problem> {
        let mut cpu = CpuLoad::new();
        let mut reported = 0;
        let mut takes_load = true;
        let mut timer = registered.timer;
        loop {
            let seconds = timer.unwrap_or(DEFAULT_HEARTBEAT).clamp(1, 3600) as u64;
            sleep(Duration::from_secs(seconds) * 4 / 5).await;
            let id = &self.requester.instance_id;
            let context = Context::default();
            let alive = || replace("/nfStatus", "REGISTERED");
            let load = Some(cpu.percent()).filter(|load| takes_load && *load != reported);
            let mut patch = vec![alive()];
            patch.extend(load.map(|load| replace("/load", load)));
            reported = load.unwrap_or(reported);
            let mut reply = self.nrf.update_nf_instance(id, patch, &context).await;
            // An NRF that will not have the load must still get its heartbeat.
            if load.is_some() && reply.as_ref().is_err_and(|it| Failure::of(it) == Failure::Refused)
            {
                takes_load = false;
                reply = self.nrf.update_nf_instance(id, vec![alive()], &context).await;
            }
            let changed = match reply {
                Ok(profile) => profile.and_then(|profile| profile.heart_beat_timer),
                Err(problem) => timer_despite(problem)?,
            };
            timer = changed.or(timer);
            if let Ok(root) = self.root.find().await
                && self.profile_at(&root, is_network_refused) != registered.profile
            {
                return Ok(());
            }
        }
    }
}

fn replace(path: &str, value: impl Into<serde_json::Value>) -> PatchItem {
    PatchItem { value: Some(value.into()), ..PatchItem::new(PatchOperation::Replace, path.into()) }
}

/// A success counts even if the profile in it is faulty: the timer is all that we need of it.
fn timer_despite(problem: Problem) -> Result<Option<i64>, Problem> {
    match problem.reply().filter(|reply| reply.status.is_success()) {
        Some(reply) => Ok(reply.json()["heartBeatTimer"].as_i64()),
        None => Err(problem),
    }
}
