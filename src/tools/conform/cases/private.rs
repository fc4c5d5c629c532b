//! Private networks (TS 33.501 Annexes I and U), and devices that get the MSK. All are optional.

use super::aka::{self, SUCCESS, network_name, start};
use super::eap::{End, converse};
use super::prelude::*;
use super::subscribers::enrol;
use crate::eap::Code;
use crate::generated::nausf_ue_authentication::DELETE_EAP_RESULT;
use crate::ids::NSWO;
use crate::keys;
use crate::lab::{Aaa, Method, Subscriber, Ue};

/// A realm whose subscribers have certificates that the AUSF checks itself.
const OWN_REALM: &str = "example.org";

cases! {
    "ausf.anonymous.revealed" May "TS 33.501 O.3, B.2.1.2.2" [EapTls]
        "Under an anonymous SUCI, the AMF and the UDM get the SUPI of the certificate" => revealed;
    "ausf.anonymous.concurrent" May "TS 23.003 2.2B; TS 33.501 B.2.1.2.2" [EapTls]
        "Two devices authenticate under one anonymous SUCI at once" => concurrent;
    "ausf.anonymous.removal" May "TS 29.509 5.2.2.2.6" [EapTls]
        "The result of an anonymous run is withdrawn under the real SUPI" => removal;
    "ausf.aun3.msk" May "TS 33.501 7B.7.2" [EapAka, LabUdm]
        "An AUN3 device without 5G keys yields the MSK and no K_SEAF" => device_with_msk;
    "ausf.snpn.nswo" May "TS 33.501 I.10.5.2" [EapTls]
        "WLAN offload by EAP-TLS yields the UE's MSK and no K_SEAF" => offload;
    "ausf.holder.msk" May "TS 33.501 I.2.2.2.2" [LabUdm]
        "With an AAA server, K_SEAF stems from the MSK" => through_holder(Method::Aaa);
    "ausf.holder.stranger" May "TS 33.501 I.2.2.2.2" [LabUdm]
        "An anonymous UE that its AAA server accepts needs a subscription" => stranger;
    "ausf.holder.onboarding" May "TS 33.501 I.9.2.3" [LabUdm]
        "Onboarding through an AAA server leaves the UDM out" => onboarding;
    "ausf.ttls.pap" May "TS 33.501 U.2; RFC 5281 11.2.5" [LabUdm]
        "EAP-TTLS with inner PAP yields the K_SEAF of the tunnel" => through_holder(Method::EapTtls);
}

/// A UE with a certificate, which the UDM does not know yet.
fn unknown_ue(t: &Trial<'_>, realm: &str, method: Method) -> Step<Ue> {
    let name = format!("device{}@{realm}", random_digits(10));
    let mut ue = Ue::new(Subscriber::new(format!("nai-{name}"), method));
    ue.tls = Some(t.rig.lab.pki.supplicant(&name, rustls::DEFAULT_VERSIONS)?);
    Ok(ue)
}

fn known_ue(t: &Trial<'_>, realm: &str, method: Method) -> Step<Ue> {
    let ue = unknown_ue(t, realm, method)?;
    enrol(t, ue.subscriber.clone());
    Ok(ue)
}

/// The first request under the anonymous name of a realm.
fn start_anonymously(t: &Trial<'_>, realm: &str, method: Method) -> Step<Request> {
    start(t, &enrol(t, Subscriber::new(format!("nai-anonymous@{realm}"), method)))
}

/// Sends a first request. A target that turns it down does not have the feature.
async fn begin<'a>(t: &'a Trial<'a>, request: Request, feature: &str) -> Step<Reply<'a>> {
    let first = t.send(request).await?;
    if first.succeeded() { Ok(first) } else { Err(not_offered(&first, feature)) }
}

/// Takes a run to its end, which must be the UE's K_SEAF and its SUPI.
async fn admit<'a>(t: &'a Trial<'a>, first: Reply<'a>, ue: &mut Ue) -> Step<End<'a>> {
    let name = network_name(t);
    let end = converse(t, first, ue, &name, None).await?.is(SUCCESS, Code::Success)?;
    let k_seaf = keys::k_seaf(&end.keys(t)?.k_ausf, &name);
    end.reply.has_key("/kSeaf", &k_seaf)?.has("/supi", &*ue.subscriber.supi)?;
    Ok(end)
}

/// The user part of a UE's SUPI, which a path holds with no escapes.
fn user(ue: &Ue) -> &str {
    ue.subscriber.supi.split('@').next().unwrap_or_default()
}

async fn begin_anonymously<'a>(t: &'a Trial<'a>) -> Step<Reply<'a>> {
    begin(t, start_anonymously(t, OWN_REALM, Method::EapTls)?, "anonymous SUCIs").await
}

async fn revealed<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = known_ue(t, OWN_REALM, Method::EapTls)?;
    admit(t, begin_anonymously(t).await?, &mut ue).await?;
    let event = t.expect_request("UDM", "the result", &[user(&ue), "auth-events"]).await?;
    event.has("/success", true)?;
    Ok(())
}

async fn concurrent<'a>(t: &'a Trial<'a>) -> Step {
    for first in [begin_anonymously(t).await?, begin_anonymously(t).await?] {
        admit(t, first, &mut known_ue(t, OWN_REALM, Method::EapTls)?).await?;
    }
    Ok(())
}

async fn removal<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = known_ue(t, OWN_REALM, Method::EapTls)?;
    let end = admit(t, begin_anonymously(t).await?, &mut ue).await?;
    aka::remove(t, &DELETE_EAP_RESULT, &end.link).await?;
    let event = t.expect_request("UDM", "the removal", &["PUT ", user(&ue)]).await?;
    event.has("/authRemovalInd", true)?;
    Ok(())
}

async fn device_with_msk<'a>(t: &'a Trial<'a>) -> Step {
    let supi = format!("nai-device{}@{OWN_REALM}", random_digits(10));
    let mut ue = enrol(t, Subscriber { msk: true, ..Subscriber::new(supi, Method::EapAkaPrime) });
    let first = begin(t, start(t, &ue)?.with("aun3Ind", true), "AUN3 devices").await?;
    let asked = t.expect_request("UDM", "the SUCI", &["generate-auth-data"]).await?;
    asked.has("/aun3Ind", true)?;
    let end = converse(t, first, &mut ue, &network_name(t), None).await?;
    gives_msk(t, end)
}

async fn offload<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = known_ue(t, OWN_REALM, Method::EapTls)?;
    let request = start(t, &ue)?.with("servingNetworkName", NSWO).with("nswoInd", true);
    let first = begin(t, request.by("NSWOF"), "WLAN offload by EAP-TLS").await?;
    gives_msk(t, converse(t, first, &mut ue, NSWO, None).await?)
}

fn gives_msk(t: &Trial<'_>, end: End<'_>) -> Step {
    let end = end.is(SUCCESS, Code::Success)?;
    end.reply.has_key("/msk", &end.keys(t)?.msk)?.lacks(&["/kSeaf"])?;
    Ok(())
}

async fn through_holder<'a>(t: &'a Trial<'a>, method: Method) -> Step {
    let mut ue = known_ue(t, Aaa::REALM, method)?;
    let feature = if method == Method::Aaa { "the lab's credentials holder" } else { "EAP-TTLS" };
    admit(t, begin(t, start(t, &ue)?, feature).await?, &mut ue).await?;
    Ok(())
}

async fn stranger<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = unknown_ue(t, Aaa::REALM, Method::Aaa)?;
    let request = start_anonymously(t, Aaa::REALM, Method::Aaa)?;
    let first = begin(t, request, "the lab's credentials holder").await?;
    let end = converse(t, first, &mut ue, &network_name(t), None).await?;
    t.expect_request("UDM", "the result", &[user(&ue), "auth-events"]).await?;
    aka::not_admitted(&end.reply)
}

async fn onboarding<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = unknown_ue(t, Aaa::REALM, Method::Aaa)?;
    let request = start(t, &ue)?.with("onboardingInd", true);
    let first = begin(t, request, "onboarding in the realm of the lab's AAA server").await?;
    admit(t, first, &mut ue).await?;
    t.settle().await;
    t.check_equal("the requests to the UDM", 0, t.requests("UDM", &[]).len())
}
