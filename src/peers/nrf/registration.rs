//! Stays registered at the NRF (TS 29.510 5.2.2.2 to 5.2.2.4).

use std::time::Duration;

use http::StatusCode;
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use crate::config::Home;
use crate::generated::common_data::{PatchItem, PatchOperation, PlmnId};
use crate::generated::nnrf_nf_management::{Client, NfManagement, NfProfile};
use crate::identity::Network;
use crate::sbi::{Context, Created, CreatedOr, Incoming, Problem};

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
const DEFAULT_HEARTBEAT: i64 = 10;

/// Registers, and again whenever the NRF has lost us. On `leave` it deregisters and returns.
pub(crate) async fn keep_registered(nrf: Client, profile: NfProfile, leave: CancellationToken) {
    let nf_type = profile.nf_type.as_str();
    let registered = metrics::gauge!("auth5g_nrf_registered", "nf_type" => nf_type.to_owned());
    let stay = async {
        let (mut profile, mut pause) = (profile.clone(), FIRST_PAUSE);
        loop {
            let problem = match register(&nrf, &profile).await {
                Ok(timer) => {
                    tracing::info!(
                        nf_type,
                        instance_id = profile.nf_instance_id,
                        "registered at the NRF"
                    );
                    registered.set(1);
                    pause = FIRST_PAUSE;
                    beat(&nrf, &profile.nf_instance_id, timer).await
                }
                Err(problem) => problem,
            };
            registered.set(0);
            // Unlike other peers, an NRF has no subscriber to name in its explanation.
            let said = problem.reply().map(Incoming::json).unwrap_or_default();
            let [title, detail] = ["title", "detail"].map(|name| said[name].as_str());
            tracing::warn!(nf_type, %problem, title, detail, "not registered at the NRF; trying again in {pause:?}");
            if problem.status() == StatusCode::BAD_REQUEST && drop_default_network(&mut profile) {
                tracing::warn!(
                    nf_type,
                    "leaving the network to the NRF, which may not serve 001-01; set network.plmn"
                );
            }
            sleep(pause).await;
            pause = LONGEST_PAUSE.min(2 * pause);
        }
    };
    leave.run_until_cancelled(stay).await;

    let briefly = Context::default().within(Duration::from_secs(2));
    if let Err(problem) = nrf.deregister_nf_instance(&profile.nf_instance_id, &briefly).await {
        tracing::warn!(nf_type, %problem, "could not deregister from the NRF");
    }
}

/// Open5GS refuses a network that it does not serve, and the default one is only our guess. A
/// profile that names none is in those of the NRF (TS 29.510 6.1.6.2.2).
fn drop_default_network(profile: &mut NfProfile) -> bool {
    let Network { mcc, mnc, .. } = Home::default().plmn;
    let is_default = |plmn: &PlmnId| plmn.mcc == mcc && plmn.mnc == mnc;
    profile.plmn_list.take_if(|list| list.iter().all(is_default)).is_some()
}

/// Returns the heartbeat timer.
async fn register(nrf: &Client, profile: &NfProfile) -> Result<Option<i64>, Problem> {
    match nrf
        .register_nf_instance(&profile.nf_instance_id, profile.clone(), &Context::default())
        .await
    {
        Ok(CreatedOr::Created(Created { body, .. }) | CreatedOr::Ok(body)) => {
            Ok(body.heart_beat_timer)
        }
        Err(problem) => timer_despite(problem),
    }
}

/// Returns when a heartbeat fails.
async fn beat(nrf: &Client, instance_id: &str, mut timer: Option<i64>) -> Problem {
    let alive = PatchItem {
        value: Some("REGISTERED".into()),
        ..PatchItem::new(PatchOperation::Replace, "/nfStatus".into())
    };
    loop {
        sleep(
            Duration::from_secs(timer.unwrap_or(DEFAULT_HEARTBEAT).clamp(1, 3600) as u64) * 4 / 5,
        )
        .await;
        let reply =
            nrf.update_nf_instance(instance_id, vec![alive.clone()], &Context::default()).await;
        match reply.map(|profile| profile?.heart_beat_timer).or_else(timer_despite) {
            Ok(changed) => timer = changed.or(timer),
            Err(problem) => return problem,
        }
    }
}

/// A success counts even if the profile in it is faulty: the timer is all that we need of it.
fn timer_despite(problem: Problem) -> Result<Option<i64>, Problem> {
    match problem.reply().filter(|reply| reply.status.is_success()) {
        Some(reply) => Ok(reply.json()["heartBeatTimer"].as_i64()),
        None => Err(problem),
    }
}
