//! Steering of roaming and UE parameters update, which also show what K_AUSF the AUSF holds.
//!
//! The octets under each MAC are written out here, not made by the code that our AUSF uses.

use serde_json::json;

use super::aka::{self, Challenge, register};
use super::prelude::*;
use super::{nrf, subscribers};
use crate::generated::nausf_sor_protection::PROTECT_SOR;
use crate::generated::nausf_ue_authentication::DELETE_5G_AKA_RESULT;
use crate::generated::nausf_upu_protection::PROTECT_UPU;
use crate::keys::{self, Key};
use crate::lab::{Method, Ue};
use crate::sbi::Cause;
use Service::{Sor, Upu};

/// 208-93 on NR, then 310-410 on UTRAN and NR (TS 31.102 4.2.5).
const PLMN_LIST: &[u8] = b"\x02\xf8\x39\x08\x00\x13\x00\x14\x88\x00";
/// A default configured NSSAI of the slices 1-010203 and 2 (TS 24.501 9.11.3.53A).
const NSSAI: &[u8] = b"\x02\x00\x07\x04\x01\x01\x02\x03\x01\x02";
/// A secured packet, which the AUSF protects without reading it.
const PACKET: &[u8] = b"\x40\x00secured\xff";

cases! {
    "ausf.sor.list" Shall "TS 33.501 A.17, A.18; TS 29.509 5.3.2.2" [Sor]
        "A list of networks gets the MAC that the UE expects, and the XMAC of its ack" => first(Sor);
    "ausf.sor.no-change" Shall "TS 33.501 A.17; TS 24.501 9.11.3.51" [Sor]
        "The indication of no change gets the UE's MAC" => no_change;
    "ausf.sor.secured-packet" Shall "TS 33.501 A.17; TS 24.501 9.11.3.51" [Sor]
        "Steering by a secured packet gets the UE's MAC" => secured_steering;
    "ausf.sor.transparent" May "TS 29.509 6.2.6.2.2, 6.2.9" [Sor]
        "A header and data from the UDM are protected as they are" => transparent_steering;
    "ausf.sor.counter" Shall "TS 33.501 6.14.2.3" [Sor]
        "The counter rises by one, and starts again with a new K_AUSF" => counter(Sor);
    "ausf.sor.no-key" Shall "TS 29.509 5.3.2.2" [Sor]
        "A UE without K_AUSF gets no MAC" => no_key(Sor);
    "ausf.sor.wrap" Shall "TS 33.501 6.14.2.3; TS 29.509 6.2.7.3" [Sor, Slow]
        "The counter ends in COUNTER_WRAP, and never repeats" => wrap(Sor);
    "ausf.upu.nssai" Shall "TS 33.501 A.19, A.20; TS 29.509 5.4.2.2" [Upu]
        "A default NSSAI gets the MAC that the UE expects, and the XMAC of its ack" => first(Upu);
    "ausf.upu.secured-packet" Shall "TS 33.501 A.19; TS 24.501 9.11.3.53A" [Upu]
        "A secured update gets the UE's MAC" => secured_update;
    "ausf.upu.transparent" May "TS 29.509 6.3.6.2.2, 6.3.9" [Upu]
        "Data from the UDM is protected as it is" => transparent_update;
    "ausf.upu.counter" Shall "TS 33.501 6.15.2.2" [Upu]
        "The counter rises by one, and starts again with a new K_AUSF" => counter(Upu);
    "ausf.upu.no-key" Shall "TS 29.509 5.4.2.2" [Upu]
        "A UE without K_AUSF gets no MAC" => no_key(Upu);
    "ausf.upu.wrap" Shall "TS 33.501 6.15.2.2; TS 29.509 6.3.7.3" [Upu, Slow]
        "The counter ends in COUNTER_WRAP, and never repeats" => wrap(Upu);
    "ausf.key.survives-failure" Shall "TS 33.501 6.2.2.1" [Sor]
        "A failed authentication leaves K_AUSF and its counter alone" => survives_failure;
    "ausf.key.survives-removal" Should "TS 33.501 6.2.2.1; TS 29.509 5.2.2.2.5" [Sor]
        "Removing an old result leaves a newer K_AUSF alone" => survives_removal;
    "ausf.key.deregistered" Shall "TS 29.509 5.2.2.3" [Sor]
        "After Deregister K_AUSF is gone" => deregistered;
}

/// The two services differ in their names and their MACs, so most cases take either.
#[derive(Clone, Copy)]
pub(in crate::tools::conform) enum Service {
    Sor,
    Upu,
}

impl Service {
    /// The usual request, with an acknowledgement.
    fn request(self, ue: &Ue) -> Request {
        let (operation, body) = match self {
            Sor => {
                let list = json!([
                    { "plmnId": { "mcc": "208", "mnc": "93" }, "accessTechList": ["NR"] },
                    { "plmnId": { "mcc": "310", "mnc": "410" }, "accessTechList": ["UTRAN", "NR"] },
                ]);
                (&PROTECT_SOR, json!({ "ackInd": true, "steeringContainer": list }))
            }
            Upu => {
                let nssai = json!([{ "sst": 1, "sd": "010203" }, { "sst": 2 }]);
                let list = json!([{ "defaultConfNssai": nssai }]);
                (&PROTECT_UPU, json!({ "upuAckInd": true, "upuDataList": list }))
            }
        };
        Request::new("UDM", operation).of(&ue.subscriber.supi).json(body)
    }

    fn counter_pointer(self) -> &'static str {
        match self {
            Sor => "/counterSor",
            Upu => "/counterUpu",
        }
    }

    /// Sends the usual request, and checks all of the answer.
    async fn protect<'a>(self, t: &'a Trial<'a>, ue: &Ue, count: u16) -> Step {
        let reply = t.send(self.request(ue)).await?.is(200)?;
        let k_ausf = ue.k_ausf()?;
        reply.has_hex(self.counter_pointer(), &count.to_be_bytes())?;
        let macs = match self {
            Sor => [
                ("/sorMacIausf", keys::sor_mac_i_ausf(k_ausf, 0x0e, count, PLMN_LIST)),
                ("/sorXmacIue", keys::sor_mac_i_ue(k_ausf, count)),
            ],
            Upu => [
                ("/upuMacIausf", keys::upu_mac_i_ausf(k_ausf, count, NSSAI)),
                ("/upuXmacIue", keys::upu_mac_i_ue(k_ausf, count)),
            ],
        };
        for (pointer, mac) in macs {
            reply.has_hex(pointer, mac.expose())?;
        }
        Ok(())
    }
}

/// A UE that has been authenticated, and so shares a K_AUSF with the target.
async fn registered<'a>(t: &'a Trial<'a>) -> Step<Ue> {
    let mut ue = subscribers::ue(t)?;
    register(t, &mut ue).await?;
    Ok(ue)
}

pub(in crate::tools::conform) async fn probe<'a>(t: &'a Trial<'a>, service: Service) -> Step {
    let name = match service {
        Sor => "Nausf_SoRProtection",
        Upu => "Nausf_UPUProtection",
    };
    let mut ue = subscribers::ue(t)?;
    // A fault in the authentication is for the cases to find.
    if let Err(Stop::Lost(why)) = register(t, &mut ue).await {
        return Err(Stop::Lost(why));
    }
    offered(t.send(service.request(&ue)).await?, name)?;
    Ok(())
}

async fn first<'a>(t: &'a Trial<'a>, service: Service) -> Step {
    service.protect(t, &registered(t).await?, 1).await
}

/// Checks the MAC of steering without an acknowledgement. The AUSF does not say which header it
/// built, and some have two forms that mean the same, so any of `headers` will do.
async fn steer<'a>(
    t: &'a Trial<'a>,
    ue: &Ue,
    request: Request,
    headers: &[u8],
    data: &[u8],
) -> Step {
    let reply = t.send(request.with("ackInd", false)).await?.is(200)?;
    let k_ausf = ue.k_ausf()?;
    let macs = headers.iter().map(|header| keys::sor_mac_i_ausf(k_ausf, *header, 1, data));
    let given = reply.require_hex::<16>("/sorMacIausf")?;
    let closest = macs.max_by_key(|mac| mac.matches(&given)).map(|mac| *mac.expose());
    reply.has_hex("/sorMacIausf", &closest.unwrap_or_default())?;
    Ok(())
}

async fn no_change<'a>(t: &'a Trial<'a>) -> Step {
    let ue = registered(t).await?;
    steer(t, &ue, Sor.request(&ue).without("steeringContainer"), &[0x00, 0x04], &[]).await
}

async fn secured_steering<'a>(t: &'a Trial<'a>) -> Step {
    let ue = registered(t).await?;
    let request = Sor.request(&ue).with("steeringContainer", base64(PACKET));
    steer(t, &ue, request, &[0x00, 0x02], PACKET).await
}

async fn transparent_steering<'a>(t: &'a Trial<'a>) -> Step {
    // The header announces additional parameters, so the data is the length of the list, the
    // list, and an octet without flags.
    let header = 0x16;
    let data = [&[10], PLMN_LIST, &[0]].concat();
    let ue = registered(t).await?;
    let request = Sor.request(&ue).without("steeringContainer");
    let request = request.with("sorHeader", base64(&[header]));
    let request = request.with("sorTransparentInfo", base64(&data)).with("ackInd", false);
    let k_ausf = ue.k_ausf()?;
    let without_data = [0x00, 0x04, header].map(|it| keys::sor_mac_i_ausf(k_ausf, it, 1, &[]));
    let mac = keys::sor_mac_i_ausf(k_ausf, header, 1, &data);
    transparent(t, request, "/sorMacIausf", &mac, &without_data).await
}

/// Checks the MAC of transparent data, which is an optional feature. A target that does not
/// register it may refuse the request, or ignore the data and so give one of `without_data`.
async fn transparent<'a>(
    t: &'a Trial<'a>,
    request: Request,
    pointer: &str,
    mac: &Key<16>,
    without_data: &[Key<16>],
) -> Step {
    const FEATURE: u32 = 2;
    let service = request.operation.api.name;
    let reply = t.send(request).await?;
    let given = reply.text(pointer).and_then(Key::from_hex);
    let is_ignored = given.is_some_and(|given| without_data.contains(&given));
    if (is_ignored || matches!(reply.status, 400 | 501))
        && !nrf::registers_feature(t, "AUSF", service, FEATURE)
    {
        return Err(Stop::NotSupported("the target does not take transparent data".into()));
    }
    reply.is(200)?.has_hex(pointer, mac.expose())?;
    Ok(())
}

/// Checks the MAC of an update without an acknowledgement.
async fn update<'a>(t: &'a Trial<'a>, ue: &Ue, request: Request, list: &[u8]) -> Step {
    let reply = t.send(request.with("upuAckInd", false)).await?.is(200)?;
    let mac = keys::upu_mac_i_ausf(ue.k_ausf()?, 1, list);
    reply.has_hex("/upuMacIausf", mac.expose())?;
    Ok(())
}

async fn secured_update<'a>(t: &'a Trial<'a>) -> Step {
    let ue = registered(t).await?;
    let request = Upu.request(&ue).with("upuDataList", json!([{ "secPacket": base64(PACKET) }]));
    update(t, &ue, request, &[&[1, 0, PACKET.len() as u8], PACKET].concat()).await
}

async fn transparent_update<'a>(t: &'a Trial<'a>) -> Step {
    // This data set enables disaster roaming.
    let list = [3, 0, 1, 1];
    let ue = registered(t).await?;
    let request = Upu.request(&ue).with("upuTransparentInfo", base64(&list));
    let mac = keys::upu_mac_i_ausf(ue.k_ausf()?, 1, &list);
    let without_data = keys::upu_mac_i_ausf(ue.k_ausf()?, 1, NSSAI);
    transparent(t, request.with("upuAckInd", false), "/upuMacIausf", &mac, &[without_data]).await
}

async fn counter<'a>(t: &'a Trial<'a>, service: Service) -> Step {
    let mut ue = registered(t).await?;
    service.protect(t, &ue, 1).await?;
    service.protect(t, &ue, 2).await?;
    register(t, &mut ue).await?;
    service.protect(t, &ue, 1).await
}

async fn refused<'a>(t: &'a Trial<'a>, service: Service, ue: &Ue) -> Step {
    t.send(service.request(ue)).await?.among(&[400, 403, 404])?;
    Ok(())
}

async fn no_key<'a>(t: &'a Trial<'a>, service: Service) -> Step {
    refused(t, service, &Ue::new(subscribers::new_subscriber(t, Method::FiveGAka))).await
}

async fn wrap<'a>(t: &'a Trial<'a>, service: Service) -> Step {
    let mut ue = registered(t).await?;
    let request = service.request(&ue);
    let mut last = 0;
    t.note("UDM", "AUSF", "requests until one is refused");
    loop {
        let reply = t.send_unrecorded(&request).await?;
        let json: serde_json::Value = serde_json::from_slice(&reply.body).unwrap_or_default();
        let count = json.pointer(service.counter_pointer()).and_then(|count| count.as_str());
        match count.and_then(keys::octets).map(u16::from_be_bytes) {
            Some(count) if count > last => last = count,
            Some(count) => return t.check("the counter", format!("above {last}"), count, false),
            None => break,
        }
    }
    t.check("the last counter", "near 65535", last, last >= 0xff00)?;
    t.send(request).await?.fails_with(Cause::CounterWrap)?;
    register(t, &mut ue).await?;
    t.send(service.request(&ue)).await?.is(200)?;
    Ok(())
}

async fn survives_failure<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = registered(t).await?;
    Sor.protect(t, &ue, 1).await?;
    let challenge = Challenge::begin(t, &mut ue).await?;
    challenge.answer(t, challenge.wrong_res()).await?;
    Sor.protect(t, &ue, 2).await
}

async fn survives_removal<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = subscribers::ue(t)?;
    let old = register(t, &mut ue).await?;
    let new = register(t, &mut ue).await?;
    if old == new {
        return Err(Stop::NotRun("the target gives both runs the same URI".into()));
    }
    t.send(Request::new("AMF", &DELETE_5G_AKA_RESULT).at(&old)).await?;
    Sor.protect(t, &ue, 1).await
}

async fn deregistered<'a>(t: &'a Trial<'a>) -> Step {
    let ue = registered(t).await?;
    offered(t.send(aka::deregistration(&ue.subscriber.supi)).await?, "Deregister")?.is(204)?;
    refused(t, Sor, &ue).await
}
