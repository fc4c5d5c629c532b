//! AKMA: the AAnF, the NEF in front of it, and the AUSF behind it.

use std::time::{Duration, SystemTime};

use serde_json::json;

use super::prelude::*;
use super::{aka, subscribers};
use crate::generated::naanf_akma::{REGISTER_ANCHOR_KEY, REMOVE_CONTEXT, RETRIEVE_APPLICATION_KEY};
use crate::generated::nnef_akma::RETRIEVE_KEY;
use crate::keys::{self, ATidForm, AfId, Key};
use crate::lab::{Method, Subscriber};
use crate::sbi::{Cause, Operation, time};

/// Ua* protocols (TS 33.220 H.3): HTTP Digest, and TLS 1.3 with a shared key.
const DIGEST: [u8; 5] = [1, 0, 0, 0, 2];
pub(super) const PSK: [u8; 5] = [1, 0, 0, 0, 7];

cases! {
    "aanf.key.register" Shall "TS 29.535 4.2.2; TS 33.535 7.1.2" [Aanf]
        "An anchor key is taken" => register;
    "aanf.key.derived" Shall "TS 33.535 6.2.1, A.4" [Af]
        "An AF gets the UE's K_AF for each protocol, an expiry, and the SUPI or a GPSI" => derived;
    "aanf.key.anonymous" Shall "TS 33.535 6.2.2" [Af]
        "Anonymous access gets the key, and nothing that names the UE"
        => anonymous(&RETRIEVE_APPLICATION_KEY);
    "aanf.key.replaced" Shall "TS 33.537 4.2.2.1; TS 33.535 6.1" [Af]
        "A new A-KID ends the old one" => replaced;
    "aanf.key.removed" Shall "TS 33.535 6.6" [Af]
        "After the context is removed its A-KID gets no key" => removed;
    "aanf.key.from-ausf" Shall "TS 33.535 6.1, A.2, A.3" [Subscriber, Af]
        "After an authentication the AUSF has given the AAnF the UE's K_AKMA" => from_ausf;
    "aanf.error.unknown-a-kid" Shall "TS 29.535 5.1.7.3" [Af]
        "An unknown A-KID is K_AKMA_NOT_PRESENT" => unknown(&RETRIEVE_APPLICATION_KEY);
    "aanf.error.unknown-context" Shall "TS 29.535 5.1.7.3" [Aanf]
        "Removing what is not there is AKMA_CONTEXT_NOT_FOUND" => nothing_to_remove;
    "aanf.error.unknown-af" Shall "TS 33.535 6.2.1" [Af]
        "An AF that is not served gets no key" => unknown_af(&RETRIEVE_APPLICATION_KEY);
    "nef.akma.key" Shall "TS 33.535 6.3" [Af, Exposure]
        "An outside AF gets the UE's K_AF, and never the SUPI" => exposed;
    "nef.akma.anonymous" Shall "TS 33.535 6.3; TS 29.522 4.4.23" [Af, Exposure]
        "With anonymous access an outside AF gets no GPSI either" => anonymous(&RETRIEVE_KEY);
    "nef.akma.unknown-a-kid" Shall "TS 29.522 5.14.7.3" [Af, Exposure]
        "The AAnF's K_AKMA_NOT_PRESENT is passed on" => unknown(&RETRIEVE_KEY);
    "nef.akma.unknown-af" Shall "TS 33.535 6.3" [Af, Exposure]
        "An outside AF that is not served gets no key" => unknown_af(&RETRIEVE_KEY);
}

/// What the AUSF and the UE derive from one K_AUSF.
pub(super) struct Anchor {
    pub(super) supi: String,
    pub(super) a_kid: String,
    k_akma: Key<32>,
}

impl Anchor {
    pub(super) fn new(t: &Trial<'_>) -> Self {
        let supi = subscribers::new_ue(t, Method::FiveGAka).subscriber.supi;
        Self::of(t, supi, &Key::new(rand::random()), ATidForm::Hex)
    }

    fn of(t: &Trial<'_>, supi: String, k_ausf: &Key<32>, form: ATidForm) -> Self {
        let a_kid = keys::a_kid("0", &keys::a_tid(k_ausf, &supi), form, &t.rig.plan.plmn.realm());
        Self { a_kid, k_akma: keys::k_akma(k_ausf, &supi), supi }
    }

    pub(super) fn registration(&self) -> Request {
        let k_akma = hex::encode(self.k_akma.expose());
        let info = json!({ "supi": self.supi, "aKId": self.a_kid, "kAkma": k_akma });
        Request::new("AUSF", &REGISTER_ANCHOR_KEY).json(info)
    }

    pub(super) async fn register<'a>(self, t: &'a Trial<'a>) -> Step<Self> {
        t.send(self.registration()).await?.is(200)?;
        Ok(self)
    }

    pub(super) fn retrieval(&self, operation: &'static Operation, af: &AfId) -> Request {
        Request::new("AF", operation).json(json!({ "afId": af.to_string(), "aKId": self.a_kid }))
    }

    /// Sends a retrieval, and checks that the answer has the UE's K_AF and not K_AKMA.
    pub(super) async fn expect_key<'a>(
        &self,
        t: &'a Trial<'a>,
        request: Request,
        af: &AfId,
    ) -> Step<Reply<'a>> {
        let reply = t.send(request).await?.is(200)?;
        reply.has_key("/kaf", &keys::k_af(&self.k_akma, af))?;
        reply.conceals("K_AKMA", &hex::encode(self.k_akma.expose()))?;
        Ok(reply)
    }

    /// Checks that the A-KID gets no key. The API has two ways to say so.
    async fn expect_no_key<'a>(&self, t: &'a Trial<'a>, operation: &'static Operation) -> Step {
        let reply = t.send(self.retrieval(operation, &af(t, DIGEST))).await?;
        if reply.status == 204 {
            reply.is(204)?;
        } else {
            reply.fails_with(Cause::KAkmaNotPresent)?;
        }
        Ok(())
    }
}

pub(super) fn af(t: &Trial<'_>, protocol: [u8; 5]) -> AfId {
    AfId { fqdn: t.rig.plan.af.clone(), protocol }
}

pub(in crate::tools::conform) fn sample(t: &Trial<'_>) -> Request {
    Anchor::new(t).registration()
}

pub(in crate::tools::conform) fn exposure_sample(t: &Trial<'_>) -> Request {
    Anchor::new(t).retrieval(&RETRIEVE_KEY, &af(t, DIGEST))
}

/// Probes whether the AF is turned away for who it is.
pub(in crate::tools::conform) async fn probe<'a>(t: &'a Trial<'a>) -> Step {
    let anchor = Anchor::new(t);
    t.send(anchor.registration()).await?;
    let reply = t.send(anchor.retrieval(&RETRIEVE_APPLICATION_KEY, &af(t, DIGEST))).await?;
    let turned_away = reply.status == 403 && reply.cause() != Some(Cause::KAkmaNotPresent.as_str());
    t.check("status", 200, reply.summary(), !turned_away)
}

async fn register<'a>(t: &'a Trial<'a>) -> Step {
    let anchor = Anchor::new(t);
    t.send(anchor.registration()).await?.is(200)?.has("/aKId", anchor.a_kid)?;
    Ok(())
}

async fn derived<'a>(t: &'a Trial<'a>) -> Step {
    let anchor = Anchor::new(t).register(t).await?;
    for af in [af(t, DIGEST), af(t, PSK)] {
        let request = anchor.retrieval(&RETRIEVE_APPLICATION_KEY, &af);
        let reply = anchor.expect_key(t, request, &af).await?;
        // The AAnF's policy says which of the two an AF gets (TS 33.535 6.2.1 step 6).
        if reply.get("/gpsi").is_none() {
            reply.has("/supi", &*anchor.supi)?;
        }
        let expiry = reply.text("/expiry").unwrap_or_default();
        let is_ahead = time::parse(expiry).is_some_and(|expiry| expiry > SystemTime::now());
        reply.check("/expiry", "a time to come", expiry, is_ahead)?;
    }
    Ok(())
}

async fn anonymous<'a>(t: &'a Trial<'a>, operation: &'static Operation) -> Step {
    let anchor = Anchor::new(t).register(t).await?;
    let af = af(t, DIGEST);
    let request = anchor.retrieval(operation, &af).with("anonInd", true);
    let reply = anchor.expect_key(t, request, &af).await?;
    reply.lacks(&["/gpsi"])?.conceals("the SUPI", keys::bare_supi(&anchor.supi))?;
    Ok(())
}

async fn replaced<'a>(t: &'a Trial<'a>) -> Step {
    let old = Anchor::new(t).register(t).await?;
    let af = af(t, DIGEST);
    let new = Anchor::of(t, old.supi.clone(), &Key::new(rand::random()), ATidForm::Hex);
    let new = new.register(t).await?;
    new.expect_key(t, new.retrieval(&RETRIEVE_APPLICATION_KEY, &af), &af).await?;
    old.expect_no_key(t, &RETRIEVE_APPLICATION_KEY).await
}

fn removal(anchor: &Anchor) -> Request {
    Request::new("AUSF", &REMOVE_CONTEXT).with("supi", &*anchor.supi)
}

async fn removed<'a>(t: &'a Trial<'a>) -> Step {
    let anchor = Anchor::new(t).register(t).await?;
    t.send(removal(&anchor)).await?.is(204)?;
    anchor.expect_no_key(t, &RETRIEVE_APPLICATION_KEY).await
}

/// The standard leaves the text form of the A-TID open, so each in use is tried.
async fn from_ausf<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = subscribers::ue_like(
        t,
        Subscriber { akma: true, ..subscribers::new_subscriber(t, Method::FiveGAka) },
    )?;
    aka::register(t, &mut ue).await?;
    let af = af(t, DIGEST);
    // The AUSF need not have reached the AAnF before it answers the AMF.
    for pause_ms in [0, 200, 1000] {
        tokio::time::sleep(Duration::from_millis(pause_ms)).await;
        for form in [ATidForm::Hex, ATidForm::UpperHex, ATidForm::Base64] {
            let anchor = Anchor::of(t, ue.subscriber.supi.clone(), ue.k_ausf()?, form);
            let reply = t.send(anchor.retrieval(&RETRIEVE_APPLICATION_KEY, &af)).await?;
            if reply.status == 200 {
                reply.has_key("/kaf", &ue.k_af(&af)?)?;
                return Ok(());
            }
        }
    }
    t.check_equal("the UE's A-KID", "known to the AAnF", "unknown")
}

async fn unknown<'a>(t: &'a Trial<'a>, operation: &'static Operation) -> Step {
    Anchor::new(t).expect_no_key(t, operation).await
}

async fn nothing_to_remove<'a>(t: &'a Trial<'a>) -> Step {
    t.send(removal(&Anchor::new(t))).await?.fails_with(Cause::AkmaContextNotFound)?;
    Ok(())
}

async fn unknown_af<'a>(t: &'a Trial<'a>, operation: &'static Operation) -> Step {
    let anchor = Anchor::new(t).register(t).await?;
    let af = AfId { fqdn: "stranger.invalid".to_owned(), protocol: DIGEST };
    t.send(anchor.retrieval(operation, &af)).await?.among(&[401, 403])?.lacks(&["/kaf"])?;
    Ok(())
}

async fn exposed<'a>(t: &'a Trial<'a>) -> Step {
    let anchor = Anchor::new(t).register(t).await?;
    let af = af(t, DIGEST);
    let reply = anchor.expect_key(t, anchor.retrieval(&RETRIEVE_KEY, &af), &af).await?;
    reply.conceals("the SUPI", keys::bare_supi(&anchor.supi))?;
    Ok(())
}
