//! The authentication of a remote UE behind a ProSe relay.

use serde_json::json;

use super::aka::{self, FAILURE, SUCCESS, network_name};
use super::prelude::*;
use super::subscribers::new_ue;
use crate::generated::nausf_ue_authentication::{
    CONTINUE_PROSE_AUTHENTICATION, CREATE_PROSE_AUTHENTICATION, DELETE_PROSE_RESULT,
};
use crate::keys::{self, Key, RelayService};
use crate::lab::{Method, Supplicant, Ue};
use crate::sbi::Cause;

const RELAY_SERVICE_CODE: i64 = 0x01_e240;
const NONCE_1: &[u8] = b"a nonce of a UE.";

/// A challenge, a resynchronisation and a notification take fewer rounds than this.
const MAX_ROUNDS: usize = 8;

cases! {
    "ausf.prose.success" Shall "TS 33.503 6.3.3.3.2, A.2 to A.4" [LabUdm]
        "A remote UE's SUCI leads to EAP-AKA', and to the K_NR_ProSe that the UE derives" => success;
    "ausf.prose.wrong-mac" Shall "TS 29.509 5.2.2.4.1" [LabUdm]
        "A wrong answer fails, and gives no key" => wrong_mac;
    "ausf.prose.resync" Shall "TS 33.503 7.4.2.1; TS 33.501 6.1.3.3.2" [LabUdm]
        "Synchronization-Failure brings a challenge that the USIM takes" => resynchronisation;
    "ausf.prose.registered" Shall "TS 33.503 6.3.3.3.2; TS 29.553 5.2.2.2" [LabUdm]
        "The PAnF gets the UE's CP-PRUK, under the ID that the UE derives" => registered;
    "ausf.prose.key-id" Shall "TS 29.509 5.2.2.4.1; TS 33.503 A.4" [LabUdm]
        "A CP-PRUK ID gets a K_NR_ProSe at once, with no EAP" => by_key_id;
    "ausf.prose.unknown-key" Should "TS 29.509 6.1.3.6.3.1" [LabUdm]
        "A CP-PRUK ID that the PAnF does not know is USER_NOT_FOUND" => unknown_key;
    "ausf.prose.removal" Shall "TS 29.509 5.2.2.4.2" [LabUdm]
        "The AMF can remove the result" => removal;
}

/// How a conversation ended.
struct End<'a> {
    reply: Reply<'a>,
    link: String,
    /// The UE's K_AUSF_P, if the network has proved itself.
    k_ausf_p: Option<Key<32>>,
}

/// What the UE holds after a success.
struct Connected {
    link: String,
    cp_pruk: Key<32>,
    key_id: String,
}

/// The first request, less the UE's identity.
fn request(t: &Trial<'_>) -> Request {
    Request::new("AMF", &CREATE_PROSE_AUTHENTICATION).json(json!({
        "relayServiceCode": RELAY_SERVICE_CODE,
        "nonce1": base64(NONCE_1),
        "servingNetworkName": network_name(t),
    }))
}

/// Relays between the AUSF and the UE until there is a result. `tamper` alters the first response.
async fn converse<'a>(t: &'a Trial<'a>, ue: &mut Ue, tamper: fn(&mut Vec<u8>)) -> Step<End<'a>> {
    let suci = aka::start(t, ue)?.json["supiOrSuci"].clone();
    let first = offered(t.send(request(t).with("supiOrSuci", suci)).await?, "ProSe")?.is(201)?;
    first.has("/authType", "EAP_AKA_PRIME")?.require_header("location")?;
    let mut supplicant = Supplicant::new(ue, &network_name(t));
    let mut link = first.link("prose-auth")?;
    let mut challenge = first.require_base64("/proSeAuthData")?;
    for round in 0..MAX_ROUNDS {
        let mut response = t.require("the EAP request", "sound", supplicant.respond(&challenge))?;
        if round == 0 {
            tamper(&mut response);
        }
        let next = Request::new("AMF", &CONTINUE_PROSE_AUTHENTICATION).at(&link);
        let reply = t.send(next.with("eapPayload", base64(&response))).await?.is(200)?;
        if matches!(reply.text("/authResult"), Some(SUCCESS | FAILURE)) {
            return Ok(End { reply, link, k_ausf_p: supplicant.keys.map(|keys| keys.k_ausf) });
        }
        link = reply.link("prose-auth")?;
        challenge = reply.require_base64("/eapPayload")?;
    }
    t.fail("the conversation", "ended", "still going on")
}

/// Runs a whole authentication, and checks the key of the link.
async fn connect<'a>(t: &'a Trial<'a>, ue: &mut Ue) -> Step<Connected> {
    let End { reply, link, k_ausf_p } = converse(t, ue, |_| {}).await?;
    reply.has("/authResult", SUCCESS)?;
    let k_ausf_p = t.require("the network's proof to the UE", "given", k_ausf_p.ok_or("none"))?;
    let service = RelayService::new(RELAY_SERVICE_CODE).ok_or(Stop::Failed)?;
    let supi = &ue.subscriber.supi;
    let cp_pruk = keys::cp_pruk(&k_ausf_p, supi, service);
    has_link_key(&reply, &cp_pruk)?;

    let key_id = keys::cp_pruk_id(&k_ausf_p, supi, service, "0", &t.rig.plan.plmn);
    let given = reply.require_text("/5gPrukId")?;
    reply.check("/5gPrukId", &key_id, given, given.eq_ignore_ascii_case(&key_id))?;
    Ok(Connected { link, cp_pruk, key_id })
}

fn has_link_key(reply: &Reply<'_>, cp_pruk: &Key<32>) -> Step {
    let nonce_2 = reply.require_base64("/nonce2")?;
    reply.has_key("/knrProSe", &keys::k_nr_prose(cp_pruk, NONCE_1, &nonce_2))?;
    Ok(())
}

fn ue(t: &Trial<'_>) -> Ue {
    new_ue(t, Method::EapAkaPrime)
}

async fn success<'a>(t: &'a Trial<'a>) -> Step {
    connect(t, &mut ue(t)).await?;
    Ok(())
}

async fn wrong_mac<'a>(t: &'a Trial<'a>) -> Step {
    let spoil = |response: &mut Vec<u8>| {
        if let Some(last) = response.last_mut() {
            *last ^= 1;
        }
    };
    let end = converse(t, &mut ue(t), spoil).await?;
    end.reply.has("/authResult", FAILURE)?.lacks(&["/knrProSe", "/5gPrukId"])?;
    Ok(())
}

async fn resynchronisation<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = ue(t);
    connect(t, &mut ue).await?;
    aka::run_ahead(t, &mut ue);
    connect(t, &mut ue).await?;
    Ok(())
}

async fn registered<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = ue(t);
    let Connected { cp_pruk, key_id, .. } = connect(t, &mut ue).await?;
    let info = t.expect_request("PANF", "the key", &["/prose-keys/register"]).await?;
    info.has("/supi", ue.subscriber.supi)?.has("/relayServiceCode", RELAY_SERVICE_CODE)?;
    let given = info.has_key("/5gPruk", &cp_pruk)?.require_text("/5gPrukId")?;
    info.check("/5gPrukId", &key_id, given, given.eq_ignore_ascii_case(&key_id))?;
    Ok(())
}

async fn by_key_id<'a>(t: &'a Trial<'a>) -> Step {
    let Connected { cp_pruk, key_id, .. } = connect(t, &mut ue(t)).await?;
    has_link_key(&t.send(request(t).with("5gPrukId", key_id)).await?.is(200)?, &cp_pruk)
}

async fn unknown_key<'a>(t: &'a Trial<'a>) -> Step {
    let realm = t.rig.plan.plmn.realm();
    let key_id = format!("rid0.pid{}@prose-cp.{realm}", random_digits(64));
    let reply = t.send(request(t).with("5gPrukId", key_id)).await?;
    // A 404 with no cause may be this answer, so only a target that asked no PAnF lacks ProSe.
    let reply = if t.requests("PANF", &[]).is_empty() { offered(reply, "ProSe")? } else { reply };
    reply.fails_as(Cause::UserNotFound)?;
    Ok(())
}

async fn removal<'a>(t: &'a Trial<'a>) -> Step {
    let Connected { link, .. } = connect(t, &mut ue(t)).await?;
    t.send(Request::new("AMF", &DELETE_PROSE_RESULT).at(&link)).await?.is(204)?;
    Ok(())
}
