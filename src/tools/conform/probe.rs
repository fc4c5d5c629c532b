//! The probes that find out whether a [`Need`] is met. Each runs once, when a case first has the
//! need, and the rig remembers its result.
//!
//! A probe asks only whether something is there. Whether it is right is for the cases to say.

use futures::future::LocalBoxFuture;

use super::cases::{aanf, aka, eap, nef, nrf, nssaaf, protection, subscribers};
use super::need::Need;
use super::plan::Tokens;
use super::reply::Reply;
use super::rig::Rig;
use super::stop::{Step, Stop};
use super::trial::Trial;
use crate::config::Nf;
use crate::lab::Method;

/// Stops the case unless the need is met. The future is boxed because probes have needs too.
pub(super) fn require(rig: &Rig, need: Need) -> LocalBoxFuture<'_, Step> {
    Box::pin(async move {
        if let Some(known) = rig.probe_result(need) {
            return known;
        }
        if let Some(prerequisite) = need.prerequisite() {
            require(rig, prerequisite).await?;
        }
        probe_and_remember(rig, need).await
    })
}

/// Returns whether a need is met, for a caller that can do without it.
async fn is_available(rig: &Rig, need: Need) -> Step<bool> {
    match require(rig, need).await {
        Err(Stop::Lost(why)) => Err(Stop::Lost(why)),
        result => Ok(result.is_ok()),
    }
}

/// Runs a probe in a trial of its own, whose messages and checks reach no report.
async fn probe_and_remember(rig: &Rig, need: Need) -> Step {
    rig.trace.take();
    let trial = Trial::of_probe(rig);
    let result = match probe(&trial, need).await {
        Err(Stop::Lost(why)) => {
            // Only the case that met the silence fails. Later ones with this need are not run.
            let skipped = Stop::NotRun(format!("its probe got no answer: {why}"));
            rig.remember_probe(need, Err(skipped));
            return Err(Stop::Lost(why));
        }
        Err(Stop::Failed) => {
            let fault = trial.last_fault().unwrap_or_default();
            Err(Stop::NotRun(format!("{} ({fault})", need.unmet_reason())))
        }
        result => result,
    };
    trial.settle().await;
    rig.trace.take();
    rig.remember_probe(need, result.clone());
    result
}

async fn probe<'a>(t: &'a Trial<'a>, need: Need) -> Step {
    let rig = t.rig;
    match need {
        Need::Ausf => probe_ausf(t).await,
        Need::Nssaaf => serves(&t.send(nssaaf::sample(t)).await?, "an NSSAAF"),
        Need::Uas => serves(&t.send(nef::sample(t)).await?, "a UAS-NF"),
        Need::Aanf => serves(&t.send(aanf::sample(t)).await?, "an AAnF"),
        Need::Any => probe_functions(rig).await,
        Need::LabUdm => {
            t.send(aka::start(t, &subscribers::new_ue(t, Method::FiveGAka))?).await?;
            met_if(need, was_called(t, "UDM"))
        }
        Need::Subscriber if is_available(rig, Need::LabUdm).await? => Ok(()),
        Need::Subscriber => aka::probe(t).await,
        Need::EapAka => eap::probe(t, Method::EapAkaPrime).await,
        Need::EapTls => eap::probe(t, Method::EapTls).await,
        Need::Sor => protection::probe(t, protection::Service::Sor).await,
        Need::Upu => protection::probe(t, protection::Service::Upu).await,
        Need::LabAaa => {
            t.send(nssaaf::SliceUe::new(1).begin(t, Some("probe"))).await?;
            met_if(need, was_called(t, "AAA-1") || was_called(t, "AAA-2"))
        }
        Need::Aaa if is_available(rig, Need::LabAaa).await? => Ok(()),
        Need::Aaa => nssaaf::success(t).await,
        Need::Diameter => met_if(need, super::cases::diameter::probe(t).await?),
        Need::Holder => {
            t.send(super::cases::interworking::sample()).await?;
            met_if(need, was_called(t, "AAA-2"))
        }
        Need::Dynamic => met_if(need, rig.target.radius.is_some()),
        Need::LabUss => {
            t.send(nef::sample(t)).await?;
            met_if(need, was_called(t, "USS"))
        }
        Need::Uss if is_available(rig, Need::LabUss).await? => Ok(()),
        Need::Uss => nef::rounds(t).await,
        Need::Af => aanf::probe(t).await,
        Need::Exposure => serves(&t.send(aanf::exposure_sample(t)).await?, "a NEF for AKMA"),
        Need::Registered => met_if(need, nrf::await_profiles(t).await),
        Need::Tokens => met_if(need, !matches!(rig.target.tokens, Tokens::None)),
        Need::LabTokens => met_if(need, matches!(rig.target.tokens, Tokens::Lab)),
        Need::Mutual => met_if(need, rig.target.mutual),
        Need::Slow => met_if(need, rig.plan.slow),
    }
}

async fn probe_ausf<'a>(t: &'a Trial<'a>) -> Step {
    let mut reply = t.send(aka::start(t, &subscribers::new_ue(t, Method::FiveGAka))?).await?;
    if was_called(t, "UDM") {
        return Ok(());
    }
    // A bare 404 may be about the subscriber, so one that the target should know is tried too.
    if reply.is_unknown_operation()
        && let Ok(known) = subscribers::given_ue(t, Method::FiveGAka)
    {
        reply = t.send(aka::start(t, &known)?).await?;
    }
    serves(&reply, "an AUSF")
}

/// Probes for every function under test. If the target has none, the first one's reason is given.
async fn probe_functions(rig: &Rig) -> Step {
    let mut has_any = false;
    let mut first_refusal = None;
    for nf in rig.planned_functions() {
        match require(rig, Need::of_function(nf)).await {
            Ok(()) => has_any = true,
            Err(Stop::Lost(why)) => return Err(Stop::Lost(why)),
            Err(refusal) => {
                first_refusal.get_or_insert(refusal);
            }
        }
    }
    // The AUSF's sample request depends on whose UDM it asks.
    if rig.plan.functions.contains(&Nf::Ausf) {
        is_available(rig, Need::LabUdm).await?;
    }
    match first_refusal {
        Some(refusal) if !has_any => Err(refusal),
        _ => Ok(()),
    }
}

fn met_if(need: Need, is_met: bool) -> Step {
    if is_met { Ok(()) } else { Err(Stop::NotRun(need.unmet_reason().into())) }
}

/// Whether a neighbour has had any message during this trial.
fn was_called(t: &Trial<'_>, neighbour: &str) -> bool {
    t.messages().iter().any(|message| message.to == neighbour)
}

/// Stops unless the reply comes from `function`, whatever that thinks of the request.
fn serves(reply: &Reply<'_>, function: &str) -> Step {
    let summary = reply.summary();
    if reply.status == 401 {
        let why = format!("the target answers {summary}; see --tokens and --token");
        return Err(Stop::NotRun(why));
    }
    if reply.is_unknown_operation() {
        let why = format!("the target is not {function}: it answers {summary}");
        return Err(Stop::NotSupported(why));
    }
    Ok(())
}
