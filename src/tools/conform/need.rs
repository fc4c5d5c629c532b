//! What a case needs of the target or of the user, and the probes that find out.
//!
//! A probe asks only whether something is there. Whether it is right is for the cases to say.

use futures::future::LocalBoxFuture;

use super::cases::{aanf, aka, eap, nef, nrf, nssaaf, protection};
use super::{Reply, Rig, Step, Stop, Tokens, Trial};
use crate::config::Nf;
use crate::lab::Method;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Need {
    Ausf,
    Nssaaf,
    Uas,
    Aanf,
    /// One of the four above.
    Any,
    /// The AUSF asks the lab's UDM, so it can be given any subscriber.
    LabUdm,
    /// That, or its own UDM knows a subscriber whose keys we have.
    Subscriber,
    EapAka,
    EapTls,
    Sor,
    Upu,
    /// The NSSAAF relays to an AAA server that acts as the lab's does.
    Aaa,
    /// And that server is this lab's, so what it is sent can be seen.
    LabAaa,
    /// It is known where the NSSAAF takes the requests of RFC 5176.
    Dynamic,
    Uss,
    LabUss,
    /// The AAnF gives keys to our AF.
    Af,
    Exposure,
    /// The target has registered with the lab's NRF.
    Registered,
    Tokens,
    /// And it takes those that the lab signs.
    LabTokens,
    Mutual,
    Slow,
}

impl Need {
    pub(super) const FUNCTIONS: [Self; 4] = [Self::Ausf, Self::Nssaaf, Self::Uas, Self::Aanf];

    /// Probes the first time, and remembers.
    pub(super) fn meet(self, rig: &Rig) -> LocalBoxFuture<'_, Step> {
        Box::pin(async move {
            if let Some(known) = rig.probed.borrow().get(&self) {
                return known.clone();
            }
            for need in self.premises() {
                need.meet(rig).await?;
            }
            rig.trace.take();
            let trial = Trial::new(rig, "probe");
            let found = match self.probe(&trial).await {
                Err(Stop::Lost(why)) => {
                    let skipped = Stop::NotRun(format!("its probe got no answer: {why}"));
                    rig.probed.borrow_mut().insert(self, Err(skipped));
                    return Err(Stop::Lost(why));
                }
                Err(Stop::Failed) => Err(Stop::NotRun(format!(
                    "{} ({})",
                    self.otherwise(),
                    trial.fault().unwrap_or_default()
                ))),
                found => found,
            };
            trial.settle().await;
            rig.trace.take();
            rig.probed.borrow_mut().insert(self, found.clone());
            found
        })
    }

    /// Whether an earlier probe has found it.
    pub(super) fn is_met(self, rig: &Rig) -> bool {
        rig.probed.borrow().get(&self).is_some_and(Result::is_ok)
    }

    /// Probes for something that can be done without.
    async fn look_for(self, rig: &Rig) -> Step<bool> {
        match self.meet(rig).await {
            Err(Stop::Lost(why)) => Err(Stop::Lost(why)),
            found => Ok(found.is_ok()),
        }
    }

    fn premises(self) -> &'static [Self] {
        match self {
            Self::LabUdm | Self::Subscriber => &[Self::Ausf],
            Self::EapAka | Self::Sor | Self::Upu => &[Self::Subscriber],
            Self::EapTls => &[Self::LabUdm],
            Self::Aaa | Self::LabAaa => &[Self::Nssaaf],
            Self::Dynamic => &[Self::LabAaa],
            Self::Uss | Self::LabUss => &[Self::Uas],
            Self::Af => &[Self::Aanf],
            Self::Registered | Self::Tokens | Self::Mutual => &[Self::Any],
            Self::LabTokens => &[Self::Tokens],
            _ => &[],
        }
    }

    /// What it means when the probe fails.
    fn otherwise(self) -> &'static str {
        match self {
            Self::LabUdm => "the target does not ask the lab's UDM",
            Self::Subscriber => {
                "the target neither asks the lab's UDM nor knows the subscriber; give --subscribers"
            }
            Self::Aaa | Self::LabAaa => "the target does not relay to the lab's AAA servers",
            Self::Uss | Self::LabUss => "the target does not relay to the lab's USS",
            Self::Af => "the target gives no keys to the AF; name one with --af",
            Self::Registered => "the target has not registered with the lab's NRF",
            Self::Dynamic => "give --target-radius, where the NSSAAF takes Disconnect-Request",
            Self::Tokens => "give --tokens or --token, if the target requires access tokens",
            Self::LabTokens => "give --tokens, if the target trusts the lab's NRF",
            Self::Mutual => "give --mutual, if the target requires client certificates",
            Self::Slow => "it takes 65,535 requests; give --slow",
            _ => "its probe failed",
        }
    }

    async fn probe<'a>(self, t: &'a Trial<'a>) -> Step {
        let rig = t.rig;
        let given = |holds: bool| holds.then_some(()).ok_or(Stop::NotRun(self.otherwise().into()));
        let seen_by = |party: &str| !t.sift(|_, m| (m.to == party).then_some(())).is_empty();
        match self {
            Self::Ausf => {
                let fresh = t.send(aka::start(t, &aka::fresh(t, Method::FiveGAka))?).await?;
                // A bare 404 may be about the subscriber, so one that it should know is tried too.
                match (fresh.is_stranger() && !seen_by("UDM"), aka::given(t, Method::FiveGAka)) {
                    (true, Ok(known)) => serves(&t.send(aka::start(t, &known)?).await?, "an AUSF"),
                    _ if seen_by("UDM") => Ok(()),
                    _ => serves(&fresh, "an AUSF"),
                }
            }
            Self::Nssaaf => serves(&t.send(nssaaf::sample(t)).await?, "an NSSAAF"),
            Self::Uas => serves(&t.send(nef::sample(t)).await?, "a UAS-NF"),
            Self::Aanf => serves(&t.send(aanf::sample(t)).await?, "an AAnF"),
            Self::Any => {
                let (mut any, mut refusal) = (false, None);
                for (need, nf) in Self::FUNCTIONS.into_iter().zip(Nf::ALL) {
                    if rig.plan.functions.contains(&nf) {
                        any |= need.look_for(rig).await?;
                        refusal = refusal.or(need.meet(rig).await.err());
                    }
                }
                if rig.plan.functions.contains(&Nf::Ausf) {
                    Self::LabUdm.look_for(rig).await?;
                }
                refusal.filter(|_| !any).map_or(Ok(()), Err)
            }
            Self::LabUdm => {
                t.send(aka::start(t, &aka::fresh(t, Method::FiveGAka))?).await?;
                given(seen_by("UDM"))
            }
            Self::Subscriber if Self::LabUdm.look_for(rig).await? => Ok(()),
            Self::Subscriber => aka::probe(t).await,
            Self::EapAka => eap::probe(t, Method::EapAkaPrime).await,
            Self::EapTls => eap::probe(t, Method::EapTls).await,
            Self::Sor => protection::probe(t, protection::Service::Sor).await,
            Self::Upu => protection::probe(t, protection::Service::Upu).await,
            Self::LabAaa => {
                t.send(nssaaf::Run::new(1).begin(t, Some("probe"))).await?;
                given(seen_by("AAA-1") || seen_by("AAA-2"))
            }
            Self::Aaa if Self::LabAaa.look_for(rig).await? => Ok(()),
            Self::Aaa => nssaaf::admit(t).await.map(drop),
            Self::Dynamic => given(rig.target.radius.is_some()),
            Self::LabUss => {
                t.send(nef::sample(t)).await?;
                given(seen_by("USS"))
            }
            Self::Uss if Self::LabUss.look_for(rig).await? => Ok(()),
            Self::Uss => nef::rounds(t).await,
            Self::Af => aanf::probe(t).await,
            Self::Exposure => serves(&t.send(aanf::exposure_sample(t)).await?, "a NEF for AKMA"),
            Self::Registered => given(nrf::await_profiles(t).await),
            Self::Tokens => given(!matches!(rig.target.tokens, Tokens::None)),
            Self::LabTokens => given(matches!(rig.target.tokens, Tokens::Lab)),
            Self::Mutual => given(rig.target.mutual),
            Self::Slow => given(rig.plan.slow),
        }
    }
}

fn serves(reply: &Reply<'_>, function: &str) -> Step {
    let gist = reply.gist();
    match reply.status {
        401 => Err(Stop::NotRun(format!("the target answers {gist}; see --tokens and --token"))),
        _ if reply.is_stranger() => {
            Err(Stop::NotSupported(format!("the target is not {function}: it answers {gist}")))
        }
        _ => Ok(()),
    }
}
