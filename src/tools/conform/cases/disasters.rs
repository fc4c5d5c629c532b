//! What the AUSF does after a disaster in a serving network, or a loss of data in the UDM.

use serde_json::json;

use super::aka::{self, register};
use super::prelude::*;
use super::subscribers::new_ue;
use crate::generated::nausf_upu_protection::PROTECT_UPU;
use crate::generated::nudm_ueau::NOTIFY_DATA_RESTORATION;
use crate::keys;
use crate::lab::{Method, Ue};

/// A routing indicator of 12, then the data set that enables disaster roaming and leaves the
/// visited network's lists aside (TS 24.501 9.11.3.53A).
const UPDATE_LIST: &[u8] = b"\x04\x00\x02\x21\xff\x03\x00\x01\x01";

cases! {
    "ausf.disaster.forwarded" Shall "TS 33.501 6.1.2" [LabUdm]
        "The UDM is told that a UE is roaming because of a disaster" => forwarded;
    "ausf.disaster.update" Should "TS 33.501 A.19; TS 24.501 9.11.3.53A" [Upu, LabUdm]
        "Parameters for disaster roaming are under the MAC, or else refused" => update;
    "ausf.restoration.acknowledged" Shall "TS 29.503 5.4.2.7.2" [LabUdm]
        "A notification at the callback URI of a result is answered with 204" => acknowledged;
    "ausf.restoration.reported" Should "TS 29.503 5.4.2.7.2, 6.3.6.2.7" [LabUdm]
        "A result that may be lost is reported again, with udrRestartInd" => reported;
}

async fn forwarded<'a>(t: &'a Trial<'a>) -> Step {
    let ue = new_ue(t, Method::FiveGAka);
    let reply = t.send(aka::start(t, &ue)?.with("disasterRoamingInd", true)).await?;
    if reply.status == 403 {
        return Err(not_offered(&reply, "disaster roaming in this network"));
    }
    reply.is(201)?;
    let asked = t.expect_request("UDM", "the SUCI", &["generate-auth-data"]).await?;
    asked.has("/disasterRoamingInd", true)?;
    Ok(())
}

async fn update<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = new_ue(t, Method::FiveGAka);
    register(t, &mut ue).await?;
    let list = json!([{ "routingId": "12" }, { "drei": true, "aol": false }]);
    let info = json!({ "upuAckInd": false, "upuDataList": list });
    let request = Request::new("UDM", &PROTECT_UPU).of(&ue.subscriber.supi).json(info);
    let reply = t.send(request).await?.among(&[200, 400])?;
    if reply.status == 200 {
        let mac = keys::upu_mac_i_ausf(ue.k_ausf()?, 1, UPDATE_LIST);
        reply.has_hex("/upuMacIausf", mac.expose())?;
    }
    Ok(())
}

/// Authenticates a UE, and then tells the AUSF that its result may be lost.
async fn lose_result<'a>(t: &'a Trial<'a>) -> Step<Ue> {
    let mut ue = new_ue(t, Method::FiveGAka);
    register(t, &mut ue).await?;
    let supi = &ue.subscriber.supi;
    let event = t.expect_request("UDM", "the result", &["POST", supi, "/auth-events"]).await?;
    let Some(uri) = event.text("/dataRestorationCallbackUri") else {
        let why = "the target gives the UDM no dataRestorationCallbackUri";
        return Err(Stop::NotSupported(why.into()));
    };
    let imsi = supi.trim_start_matches("imsi-");
    let ranges = json!([{ "start": imsi, "end": imsi }]);
    let notification = Request::new("UDM", &NOTIFY_DATA_RESTORATION).at(uri);
    t.send(notification.with("supiRanges", ranges)).await?.is(204)?;
    Ok(ue)
}

async fn acknowledged<'a>(t: &'a Trial<'a>) -> Step {
    lose_result(t).await?;
    Ok(())
}

async fn reported<'a>(t: &'a Trial<'a>) -> Step {
    let ue = lose_result(t).await?;
    let texts = [&*ue.subscriber.supi, "/auth-events", "udrRestartInd"];
    let event = t.expect_request("UDM", "the result, again,", &texts).await?;
    event.has("/udrRestartInd", true)?.has("/success", true)?.has("/authType", "5G_AKA")?;
    Ok(())
}
