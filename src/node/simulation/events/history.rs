//! Plays a seed, and then holds what it has left to these rules:
//!
//! - No key is given once the AAnF has acknowledged that the UE is abroad, until it has come home.
//! - When the UE is abroad, every AF that was given a key has been told since it asked for that.
//! - A UAV that is authorised anew is followed to its next AMF, which gets its revocation.
//! - After that revocation, no subscription is left that the UAS-NF still answers for.

use std::sync::Arc;
use std::time::Duration;

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep};

use super::machines::Machine;
use super::neighbours::{IMPOSTOR, Neighbours, World};
use crate::config::Nf;
use crate::generated::naanf_akma::{Akma, AkmaKeyInfo};
use crate::generated::naf_authentication::{
    NotifyType, ReauthRevokeNotify, UssAuthenticationCallbacks,
};
use crate::generated::namf_event_exposure::{
    AmfEventNotification, AmfEventReport, AmfEventState, AmfEventType, AmfEventsCallbacks,
};
use crate::generated::nnef_akma::{AkmaAfKeyRequest, AkmaExposure};
use crate::generated::nnef_authentication::{UavAuthInfo, UavAuthentication};
use crate::generated::nudm_ee::UdmEventsCallbacks;
use crate::node::simulation::flaw::Flaw;
use crate::node::simulation::history::{Fate, Link};
use crate::node::simulation::names::{GPSIS, SUPIS};
use crate::node::simulation::network::{Network, Port};
use crate::sbi::{Context, Problem, Secret};

const HISTORIES: u64 = 400;
const A_KID: &str = "a";

/// This covers the lease of a process that has crashed, and the longest pause between two attempts.
const RECOVERY: Duration = Duration::from_secs(60);

/// What a request has come to: the URI and the time of asking if it got a key, or a broken rule.
type Outcome = Result<Option<(String, Instant)>, &'static str>;

#[derive(Clone, Copy, Debug)]
enum Event {
    Authenticate { uav_id: &'static str },
    Revoke,
    Move { amf: u64 },
    FetchKey { af: &'static str },
    Roam { is_abroad: bool },
}

const EVENTS: [&[Event]; 2] = [
    &[
        Event::Authenticate { uav_id: "1" },
        Event::Authenticate { uav_id: "1" },
        Event::Authenticate { uav_id: IMPOSTOR },
        Event::Revoke,
        Event::Move { amf: 0 },
        Event::Move { amf: 1 },
    ],
    &[
        Event::FetchKey { af: "inside.invalid" },
        Event::FetchKey { af: "outside.invalid" },
        Event::Roam { is_abroad: true },
        Event::Roam { is_abroad: false },
    ],
];

const LINKS: [Link; 6] =
    [Link::Store, Link::Store, Link::Consumer, Link::Consumer, Link::Udm, Link::Aanf];

const FATES: [Fate; 8] = [
    Fate::DelayRequest(40),
    Fate::DelayReply(40),
    Fate::DelayReply(900),
    Fate::Fail,
    Fate::Drop,
    Fate::LoseReply,
    Fate::CrashBefore,
    Fate::CrashAfter,
];

async fn happen(world: Arc<World>, event: Event) -> Outcome {
    match event {
        Event::Authenticate { uav_id } => authenticate(&world, uav_id).await,
        Event::Revoke => revoke(&world).await,
        Event::Move { amf } => move_to(&world, amf).await,
        Event::FetchKey { af } => return fetch_key(&world, af).await,
        Event::Roam { is_abroad } => roam(&world, is_abroad).await,
    }
    Ok(None)
}

/// Repeats a report until it is taken or refused. Returns whether it was taken.
async fn report<F: Future<Output = Result<(), Problem>>>(send: impl Fn() -> F) -> bool {
    loop {
        match send().await {
            Err(problem) if problem.status().is_server_error() => {
                sleep(Duration::from_millis(300)).await;
            }
            answer => return answer.is_ok(),
        }
    }
}

/// The rules hold whatever the answer is, as they do for [`revoke`].
async fn authenticate(world: &World, uav_id: &str) {
    let info = UavAuthInfo {
        auth_notification_uri: Some(format!("{}/uav", world.facts().amf_root())),
        ..UavAuthInfo::new(GPSIS[0].into(), "AMF".into(), uav_id.into())
    };
    let ask = |nef: Arc<dyn UavAuthentication>| async move {
        nef.authenticate_uav(info.into(), &Context::default()).await
    };
    world.nef.ask(ask).await.ok();
}

async fn revoke(world: &World) {
    let notice = ReauthRevokeNotify {
        notify_corr_id: world.facts().uss_correlation_id.clone(),
        ..ReauthRevokeNotify::new(GPSIS[0].into(), NotifyType::Revoke, "1".into())
    };
    let ask = |nef: Arc<dyn UssAuthenticationCallbacks>| async move {
        nef.notify_uas_nf(notice.into(), &Context::default()).await
    };
    world.nef.ask(ask).await.ok();
}

/// The new AMF reports each subscription, and ends one that the UAS-NF does not know.
async fn move_to(world: &World, amf: u64) {
    let mut notices = Vec::new();
    {
        let mut facts = world.facts();
        facts.moves += 1;
        facts.serving_amf = amf;
        for (index, id) in facts.subscriptions.iter().enumerate().filter(|(_, id)| id.is_some()) {
            let change = AmfEventType::SubscriptionIdChange;
            let report = AmfEventReport {
                subscription_id: Some(format!("{}/{index}", facts.amf_root())),
                ..AmfEventReport::new(AmfEventState::new(true), facts.time_stamp(), change)
            };
            let notice = AmfEventNotification {
                subs_change_notify_correlation_id: id.clone(),
                report_list: Some(vec![report]),
                ..AmfEventNotification::default()
            };
            notices.push((index, notice));
        }
    }
    for (index, notice) in notices {
        let send = || {
            let notice = notice.clone();
            world.nef.ask(|nef: Arc<dyn AmfEventsCallbacks>| async move {
                nef.notify_amf_events(notice, &Context::default()).await
            })
        };
        if !report(send).await {
            world.facts().subscriptions[index] = None;
        }
    }
}

async fn fetch_key(world: &World, af: &str) -> Outcome {
    let asked = Instant::now();
    let uri = format!("http://{af}/disabled");
    let request = AkmaAfKeyRequest {
        notif_uri: Some(uri.clone()),
        ..AkmaAfKeyRequest::new(A_KID.into(), format!("{af}.0100000007"))
    };
    let answer = if af == "inside.invalid" {
        let ask = |aanf: Arc<dyn Akma>| async move {
            aanf.retrieve_application_key(request, &Context::default()).await
        };
        world.aanf.ask(ask).await
    } else {
        let ask = |nef: Arc<dyn AkmaExposure>| async move {
            nef.retrieve_key(request, &Context::default()).await
        };
        world.nef.ask(ask).await
    };
    if answer.is_ok() && world.facts().known_abroad.is_some_and(|since| since < asked) {
        return Err("a key is given for a UE that is abroad");
    }
    Ok(answer.ok().map(|_| (uri, asked)))
}

async fn roam(world: &World, is_abroad: bool) {
    let (moves, reports) = {
        let mut facts = world.facts();
        facts.moves += 1;
        facts.is_abroad = is_abroad;
        facts.known_abroad = None;
        (facts.moves, Vec::from_iter(facts.references.iter().map(|id| facts.roaming_report(*id))))
    };
    for status in reports {
        let send = || {
            let reports = vec![status.clone()];
            world.aanf.ask(|aanf: Arc<dyn UdmEventsCallbacks>| async move {
                aanf.notify_udm_events(reports, &Context::default()).await
            })
        };
        report(send).await;
    }
    let mut facts = world.facts();
    if is_abroad && facts.moves == moves {
        facts.known_abroad = Some(Instant::now());
    }
}

/// Keeps a machine running, and starts it again whenever it crashes.
async fn supervise(world: Arc<World>, network: Arc<Network>, nf: Nf, flaw: Option<Flaw>) {
    let machine = if nf == Nf::Nef { &world.nef } else { &world.aanf };
    loop {
        let port = Port::new(network.clone(), usize::from(nf == Nf::Aanf));
        let neighbours = Neighbours { port: port.clone(), world: world.clone() };
        let services = if nf == Nf::Nef { neighbours.of_nef() } else { neighbours.of_aanf() };
        machine.start(port.clone(), services, flaw).await;
        port.crash.cancelled().await;
        machine.replica().stop();
    }
}

async fn rest(world: &World) {
    let deadline = Instant::now() + RECOVERY;
    let is_busy = || [&world.nef, &world.aanf].iter().any(|it| it.storage.has_pending_messages());
    sleep(Duration::from_secs(1)).await;
    while is_busy() && Instant::now() < deadline {
        sleep(Duration::from_secs(2)).await;
    }
}

/// Returns how many keys were given.
async fn play(world: &Arc<World>, network: &Network, seed: u64) -> Result<usize, &'static str> {
    let info = AkmaKeyInfo::new(A_KID.into(), Secret::hex([7; 32]), SUPIS[0].into());
    let aanf = world.aanf.replica().service::<dyn Akma>();
    aanf.register_anchor_key(info, &Context::default()).await.unwrap();

    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let events = *EVENTS.choose(&mut rng).unwrap();
    let longest_pause = *[5, 30, 1000].choose(&mut rng).unwrap();
    let faults = rng.random_range(0..50);
    let mut requests = JoinSet::new();
    for _ in 0..rng.random_range(4..24) {
        sleep(Duration::from_millis(rng.random_range(0..=longest_pause))).await;
        if rng.random_ratio(faults, 100) {
            let link = *LINKS.choose(&mut rng).unwrap();
            let skip = if link == Link::Store { rng.random_range(0..8) } else { 0 };
            network.disturb(link, skip, *FATES.choose(&mut rng).unwrap());
        }
        let event = *events.choose(&mut rng).unwrap();
        network.note(format_args!("{event:?}"));
        requests.spawn(happen(world.clone(), event));
    }
    let mut keys = Vec::new();
    for outcome in requests.join_all().await {
        keys.extend(outcome?);
    }
    roam(world, true).await;
    rest(world).await;
    network.heal();
    rest(world).await;

    for (uri, asked) in &keys {
        if !world.facts().disablements.iter().any(|(told, time)| told == uri && time >= asked) {
            return Err("an AF is not told that its key is disabled");
        }
    }
    network.note(format_args!("all is at rest"));
    probe_uav(world).await?;
    Ok(keys.len())
}

async fn probe_uav(world: &World) -> Result<(), &'static str> {
    authenticate(world, "1").await;
    rest(world).await;
    move_to(world, 2).await;
    world.facts().revocations = 0;
    revoke(world).await;
    rest(world).await;
    if world.facts().revocations == 0 {
        return Err("a revocation does not reach the UAV's new AMF");
    }
    if world.facts().subscriptions.iter().any(Option::is_some) {
        return Err("a subscription outlasts its authorisation");
    }
    Ok(())
}

/// Returns how many keys were given, or the rule that was broken and the events that led to that.
fn run(seed: u64, flaw: Option<Flaw>) -> Result<usize, String> {
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    runtime.enable_time().start_paused(true).build().unwrap().block_on(async {
        let network = Arc::new(Network::new(true));
        let world = Arc::new(World {
            nef: Machine::new(Nf::Nef),
            aanf: Machine::new(Nf::Aanf),
            facts: Default::default(),
        });
        let mut supervisors = JoinSet::new();
        for nf in [Nf::Nef, Nf::Aanf] {
            supervisors.spawn(supervise(world.clone(), network.clone(), nf, flaw));
        }
        sleep(Duration::from_millis(1)).await;
        let result = play(&world, &network, seed).await;
        assert!(supervisors.try_join_next().is_none(), "a function has failed in seed {seed}");
        world.nef.stop();
        world.aanf.stop();
        result.map_err(|rule| format!("seed {seed}: {rule}\n{}", network.events().join("\n")))
    })
}

#[test]
fn no_history_breaks_a_rule() {
    let keys = (0..HISTORIES).map(|seed| run(seed, None).unwrap_or_else(|story| panic!("{story}")));
    assert!(keys.sum::<usize>() as u64 > HISTORIES / 2);
}

#[test]
fn a_notification_that_a_restart_loses_is_found() {
    let mut stories = (0..HISTORIES).filter_map(|seed| run(seed, Some(Flaw::NoListing)).err());
    assert!(stories.any(|story| story.contains("an AF is not told")));
}
