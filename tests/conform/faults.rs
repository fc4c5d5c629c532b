//! The seeded faults: for each case, a way to be wrong that it is there to find.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use crate::common::Http;
use crate::saboteur::Edit::{Answer, Ask, Config, Profile};
use crate::saboteur::{Change, Edit, Fault, Message};
use crate::target::Target;

pub const START: &str = "POST /nausf-auth";
pub const CONFIRM: &str = "5g-aka-confirmation";
const EAP: &str = "eap-session";
const VECTOR: &str = "generate-auth-data";
pub const EVENT: &str = "auth-events";
const SLICE: &str = "slice-authentications";
const UAV: &str = "uav-authentications";
pub const KEY: &str = "retrieve-applicationkey";
const EXPOSED: &str = "/3gpp-akma";
/// The last function that a case on every function asks, so that it must have asked them all.
const LAST: &str = "/naanf-akma";

const SUCCESS: &str = "AUTHENTICATION_SUCCESS";
pub const SOME_KEY: &str = "00112233445566778899aabbccddeeff00112233445566778899aabbccddeeff";

/// A row is the case, what its failure must say, and the edits.
macro_rules! faults {
    ($($case:literal $symptom:literal $($edit:expr),+;)*) => {
        vec![$(Fault { case: $case, symptom: $symptom, edits: vec![$($edit),+] }),*]
    };
}

pub fn in_messages() -> Vec<Fault> {
    [
        five_g_aka(),
        errors(),
        eap(),
        protection(),
        prose(),
        disasters(),
        slices(),
        uas(),
        akma(),
        tokens(),
        protocol(),
    ]
    .into_iter()
    .flatten()
    .collect()
}

pub fn in_set_up() -> Vec<Fault> {
    faults! {
        "nssaaf.notify.other-server" "got ACK" Config(|toml| toml.replace(r#"["2"]"#, r#"["2", "1"]"#));
        "nssaaf.notify.wrong-secret" "expected none"
            Config(|toml| toml + "[[nssaaf.aaa]]\nslices = ['3']\nradius = '127.0.0.1:9'\nsecret = 'not the secret'");
        "nssaaf.diameter.other-server" "got 2001"
            Config(|toml| toml.replace("destination_realm", "senders = ['stranger.example.org']\ndestination_realm"));
        "nrf.profile" "the services" Profile(unset("nfServices"));
        "tls.no-certificate" "got 201" Config(|toml| toml.replace("mutual = true", "mutual = false"));
        "tls.northbound" "expected" Config(|toml| toml.replace("mutual = true", "mutual = false"));
    }
}

/// This one is tried alone, because `tls.no-certificate` would claim the fault as its own.
pub fn in_trust() -> Vec<Fault> {
    faults! {
        "tls.untrusted-certificate" "got 201" Config(|toml| toml.replace("mutual = true", "mutual = false"));
    }
}

/// The seeded fault of `nrf.profile` is in a profile. This one is the lack of a profile.
#[tokio::test]
async fn a_function_that_never_registers_fails_its_case() {
    let faults = faults! {
        "nrf.profile" "" Profile(when(|m| m.json()["nfType"] == "AANF", set("nfType", "PCF")));
    };
    // The command waits all of this time for the AAnF, and the other functions register within it.
    let run = Target { faults }.test(&["--case", "nrf.profile", "--wait", "20s"]).await;
    assert_eq!(
        run.ended_with(1).case("nrf.profile"),
        "failed: the registration of the AANF: expected sent, got none"
    );
}

fn five_g_aka() -> Vec<Fault> {
    faults! {
        "ausf.aka.challenge" "hxresStar" Answer(START, flip("/5gAuthData/hxresStar"));
        "ausf.aka.secrets" "XRES*" Answer(START, recall("debug", "/authenticationVector/xresStar"));
        "ausf.aka.context-id" "opaque" Answer(START, edit(|m| {
            let autn = m.json()["5gAuthData"]["autn"].as_str().unwrap().to_owned();
            m.replace("/ue-authentications/", &format!("/ue-authentications/{autn}"));
        }));
        "ausf.aka.success" "/kseaf" Answer(CONFIRM, flip("/kseaf"));
        "ausf.aka.by-supi" "got 400" Answer(START, status(400));
        "ausf.aka.concealed" "/supi" Answer(CONFIRM, recall("supi", "/supiOrSuci"));
        "ausf.aka.wrong-res" "/kseaf" Answer(CONFIRM, set("kseaf", SOME_KEY));
        "ausf.aka.null-res" "got 400" Answer(CONFIRM, status(400));
        "ausf.aka.long-res" "got AUTHENTICATION_SUCCESS" Ask(CONFIRM, recall("resStar", "/authenticationVector/xresStar"));
        "ausf.aka.second-guess" "got AUTHENTICATION_SUCCESS"
            Ask(CONFIRM, nth(1, ok(json!({ "authResult": "AUTHENTICATION_FAILURE" }))));
        "ausf.aka.superseded" "got AUTHENTICATION_SUCCESS" Answer(CONFIRM, ok(json!({ "authResult": SUCCESS })));
        "ausf.aka.resync" "stale" Ask(VECTOR, unset("resynchronizationInfo"));
        "ausf.result.success" "/authType" Ask(EVENT, set("authType", "EAP_TLS"));
        "ausf.result.failure" "/success" Ask(EVENT, set("success", true));
        "ausf.result.removal" "got 405" Answer("DELETE", status(405));
        "ausf.result.withdrawn" "its path" Ask("PUT /nudm-ueau", edit(|m| m.path = m.path.replace("events/1", "events")));
        "ausf.result.deregister" "got 500" Answer("deregister", status(500));
        "ausf.rg.admitted" "/supi" Answer("rg-authentications", unset("supi"));
        "ausf.rg.unvouched" "got AUTHENTICATION_SUCCESS" Ask("rg-authentications", set("authenticatedInd", true));
    }
}

fn errors() -> Vec<Fault> {
    faults! {
        "ausf.error.cause" "cause" Answer(START, unset("cause"));
        "ausf.error.user-not-found" "got 500" Answer(START, status(500));
        "ausf.error.authentication-rejected" "got 500" Answer(START, status(500));
        "ausf.error.serving-network" "got 500" Answer(START, status(500));
        "ausf.error.public-key" "cause" Answer(VECTOR, unset("cause"));
        "ausf.error.scheme-output" "got 400" Answer(START, status(400));
        "ausf.error.av-generation" "got 503" Answer(START, status(503));
        "ausf.error.protection-scheme" "got 500" Answer(START, status(500));
        "ausf.error.network-failure" "got 404" Answer(START, status(404));
        "ausf.error.udm-silent" "got 500" Ask(VECTOR, status(500));
        "ausf.error.udm-malformed" "got 201" Answer(VECTOR, edit(|m| {
            let short = &SOME_KEY[..32];
            let vector = json!({ "avType": "5G_HE_AKA", "rand": short, "autn": short, "xresStar": short, "kausf": SOME_KEY });
            m.set("authenticationVector", vector);
        }));
        "ausf.error.barred-network" "got 201" Ask(START, replace("mnc099.mcc999", "mnc001.mcc001"));
        "ausf.error.foreign-network" "cause" Answer(START, set("cause", "AUTHENTICATION_REJECTED"));
        "ausf.error.half-resync" "got 201" Ask(START, unset("resynchronizationInfo"));
        "ausf.error.unknown-run" "got 500" Answer(CONFIRM, status(500));
        "ausf.error.unknown-session" "cause" Answer(EAP, set("cause", "USER_NOT_FOUND"));
        "ausf.error.unknown-deregistration" "got 204" Answer("deregister", status(204));
    }
}

fn eap() -> Vec<Fault> {
    let on_failure = |change| when(|m| m.json()["authResult"] == "AUTHENTICATION_FAILURE", change);
    faults! {
        "ausf.eap.success" "AT_MAC" Answer(START, nth(1, flip_octet("5gAuthData")));
        "ausf.eap.no-result-indication" "/kSeaf" Answer(EAP, flip("/kSeaf"));
        "ausf.eap.wrong-res" "/kSeaf" Answer(EAP, on_failure(set("kSeaf", SOME_KEY)));
        "ausf.eap.wrong-mac" "got AUTHENTICATION_SUCCESS" Ask(EAP, nth(1, flip_octet("eapPayload")));
        "ausf.eap.reject" "the EAP code" Answer(EAP, set("eapPayload", "AwEABA=="));
        "ausf.eap.client-error" "/supi" Answer(EAP, recall("supi", "/supi"));
        "ausf.eap.null" "got 400" Answer(EAP, status(400));
        "ausf.eap.malformed" "got 500" Answer(EAP, status(500));
        "ausf.eap.resync" "got AUTHENTICATION_FAILURE" Ask(VECTOR, unset("resynchronizationInfo"));
        "ausf.eap.reported" "/authType" Ask(EVENT, set("authType", "5G_AKA"));
        "ausf.eap.removal" "/authRemovalInd"
            Ask("PUT /nudm-ueau", unset("authRemovalInd")), Answer("DELETE", status(204));
        "ausf.eap.nswo" "/msk" Answer(EAP, flip("/msk"));
        "ausf.tls.v12" "/kSeaf" Answer(EAP, flip("/kSeaf"));
        "ausf.tls.v13" "proof" Answer(EAP, nth(1, ok(json!({ "authResult": SUCCESS, "eapPayload": "AwEABA==" }))));
        "ausf.tls.impostor" "got AUTHENTICATION_SUCCESS" Answer(EAP, on_failure(set("authResult", SUCCESS)));
        "ausf.anonymous.revealed" "/supi" Answer(EAP, recall("supi", "/supiOrSuci"));
        "ausf.anonymous.concurrent" "got 404" Answer(EAP, nth(1, status(404)));
        "ausf.anonymous.removal" "the removal"
            Ask("PUT /nudm-ueau", edit(|m| m.path = "/nudm-ueau/v1/nai-@example.org/auth-events/1".into()));
        "ausf.aun3.msk" "/kSeaf" Answer(EAP, set("kSeaf", SOME_KEY));
        "ausf.snpn.nswo" "/msk" Answer(EAP, flip("/msk"));
        "ausf.holder.msk" "/kSeaf" Answer(EAP, flip("/kSeaf"));
        "ausf.holder.stranger" "got AUTHENTICATION_SUCCESS" Answer(EVENT, status(204));
        "ausf.holder.onboarding" "/kSeaf" Answer(EAP, flip("/kSeaf"));
        "ausf.ttls.pap" "/kSeaf" Answer(EAP, flip("/kSeaf"));
        "ausf.tls.n5gc" "/n5gcInd" Ask(VECTOR, unset("n5gcInd"));
    }
}

fn protection() -> Vec<Fault> {
    let mac = &SOME_KEY[..32];
    let steered = move || ok(json!({ "sorMacIausf": mac, "counterSor": "0000" }));
    let updated = move || ok(json!({ "upuMacIausf": mac, "counterUpu": "0000" }));
    faults! {
        "ausf.sor.list" "/sorMacIausf" Ask("ue-sor", replace("UTRAN", "GSM_COMPACT"));
        "ausf.sor.no-change" "/sorMacIausf" Ask("ue-sor", set("sorHeader", "Bg=="));
        "ausf.sor.secured-packet" "/sorMacIausf" Ask("ue-sor", set("sorHeader", "Bg=="));
        "ausf.sor.transparent" "/sorMacIausf" Answer("ue-sor", flip("/sorMacIausf"));
        "ausf.sor.counter" "expected 0001, got 0003" Answer("ue-sor", nth(3, set("counterSor", "0003")));
        "ausf.sor.no-key" "got 200" Answer("ue-sor", steered());
        "ausf.sor.wrap" "above 65535" Answer("ue-sor", when(|m| m.status == 503, steered()));
        "ausf.upu.nssai" "/upuXmacIue" Answer("ue-upu", flip("/upuXmacIue"));
        "ausf.upu.secured-packet" "/upuMacIausf" Answer("ue-upu", flip("/upuMacIausf"));
        "ausf.upu.transparent" "/upuMacIausf" Answer("ue-upu", flip("/upuMacIausf"));
        "ausf.upu.counter" "expected 0002, got 0001" Answer("ue-upu", set("counterUpu", "0001"));
        "ausf.upu.no-key" "got 200" Answer("ue-upu", updated());
        "ausf.upu.wrap" "COUNTER_WRAP" Answer("ue-upu", when(|m| m.status == 503, unset("cause")));
        "ausf.key.survives-failure" "/counterSor" Ask(CONFIRM, nth(2, edit(|m| {
            let vectors = m.earlier.iter().rev();
            let right = vectors.filter_map(|json| json.pointer("/authenticationVector/xresStar")).next();
            m.set("resStar", right.cloned());
        })));
        "ausf.key.survives-removal" "got 404" Ask("DELETE", edit(|m| {
            let link = m.earlier.iter().rev().find_map(|json| json.pointer("/_links/5g-aka/href")?.as_str());
            m.path = link.unwrap().parse::<http::Uri>().unwrap().path().to_owned();
        }));
        "ausf.key.deregistered" "got 200" Ask("deregister", status(204));
    }
}

fn prose() -> Vec<Fault> {
    const ROUND: &str = "/prose-auth";
    let on_failure = |change| when(|m| m.json()["authResult"] == "AUTHENTICATION_FAILURE", change);
    faults! {
        "ausf.prose.success" "/knrProSe" Answer(ROUND, flip("/knrProSe"));
        "ausf.prose.wrong-mac" "/knrProSe" Answer(ROUND, on_failure(set("knrProSe", SOME_KEY)));
        "ausf.prose.resync" "got AUTHENTICATION_FAILURE" Ask("generate-av", unset("resynchronizationInfo"));
        "ausf.prose.registered" "/5gPruk" Ask("prose-keys/register", flip("/5gPruk"));
        "ausf.prose.key-id" "/knrProSe" Answer("prose-keys/retrieve", flip("/5gPruk"));
        "ausf.prose.unknown-key" "got 200" Answer("prose-keys/retrieve", ok(json!({ "5gPruk": SOME_KEY })));
        "ausf.prose.removal" "got 500" Answer("DELETE", status(500));
    }
}

fn disasters() -> Vec<Fault> {
    faults! {
        "ausf.disaster.forwarded" "/disasterRoamingInd" Ask(VECTOR, unset("disasterRoamingInd"));
        "ausf.disaster.update" "/upuMacIausf" Ask("ue-upu", set("upuDataList", json!([{ "routingId": "12" }])));
        "ausf.restoration.acknowledged" "got 404" Ask("notify-data-restoration", status(404));
        "ausf.restoration.reported" "/udrRestartInd" Ask(EVENT, set("udrRestartInd", false));
    }
}

fn slices() -> Vec<Fault> {
    faults! {
        "nssaaf.auth.success" "the EAP code" Answer("PUT /nnssaaf", set("eapMessage", "BAEABA=="));
        "nssaaf.auth.no-identity" "got 400" Ask("POST /nnssaaf", unset("eapIdRsp"));
        "nssaaf.auth.failure" "got EAP_SUCCESS" Answer(SLICE, replace("EAP_FAILURE", "EAP_SUCCESS"));
        "nssaaf.auth.long-eap" "got 253" Answer(SLICE, octets("eapMessage", |eap| eap.truncate(253)));
        "nssaaf.auth.attributes" "3GPP-S-NSSAI" Ask(SLICE, set("snssai", json!({ "sst": 1 })));
        "nssaaf.auth.routing" "expected AAA-2, got AAA-1" Ask(SLICE, set("snssai", json!({ "sst": 1 })));
        "nssaaf.error.rejected" "cause" Answer(SLICE, unset("cause"));
        "nssaaf.error.unknown-slice" "got 201" Ask(SLICE, set("snssai", json!({ "sst": 1 })));
        "nssaaf.error.aaa-silent" "got 500" Ask(SLICE, status(500));
        "nssaaf.error.unknown-context" "got 400" Answer(SLICE, status(400));
        "nssaaf.error.other-slice" "got admitted"
            Ask(SLICE, set("snssai", json!({ "sst": 1 }))), Answer("PUT /nnssaaf", set("snssai", json!({ "sst": 2 })));
        "nssaaf.notify.revocation" "/snssai/sst" Ask("notify-", set("snssai", json!({ "sst": 2 })));
        "nssaaf.notify.reauthentication" "its path" Ask(SLICE, replace("notify-reauthentication", "notify-revocation"));
        "nssaaf.notify.default-callback" "/notifType" Ask("notify-", set("notifType", "SLICE_RE_AUTH"));
        "nssaaf.diameter.success" "a DER with the GPSI" Ask(SLICE, set("snssai", json!({ "sst": 1 })));
        "nssaaf.diameter.reauthentication" "its path" Ask(SLICE, replace("notify-reauthentication", "notify-revocation"));
        "nssaaf.diameter.revocation" "/snssai/sst" Ask("notify-", set("snssai", json!({ "sst": 2 })));
        "nssaaf.aiw.success" "the MSK" Answer("PUT /nnssaaf-aiw", when(|m| m.json()["msk"].is_string(), flip("/msk")));
        "nssaaf.aiw.inner-method" "expected 4, got 3" Answer("/nnssaaf-aiw", set("eapMessage", "AwEABA=="));
        "nssaaf.aiw.unknown-context" "got 400" Answer("/nnssaaf-aiw", status(400));
    }
}

fn uas() -> Vec<Fault> {
    faults! {
        "nef.uas.success" "/notifyCorrId" Answer(UAV, unset("notifyCorrId"));
        "nef.uas.rounds" "the binary part" Answer(UAV, replace("\0extid", "extid"));
        "nef.uas.request" "authMsgType" Ask("request-auth", replace("UUAA", "C2AUTH"));
        "nef.uas.smf" "/ipAddr" Ask("request-auth", unset("ipAddr"));
        "nef.uas.by-uav-id" "got 403" Ask(UAV, replace("lab-", ""));
        "nef.uas.refused" "/uasResourceRelease" Answer("request-auth", unset("uasResRelInd"));
        "nef.uas.uss-silent" "got 502" Ask("request-auth", status(504));
        "nef.notify.reauthentication" "/notifyCorrId" Ask("notify-uav", recall("notifyCorrId", "/notifyCorrId"));
        "nef.notify.update" "/notifType" Ask("notify-uav", set("notifType", "REAUTH"));
        "nef.notify.revocation" "got 404" Ask("notify-uas-nf", status(404));
        "nef.notify.revoked" "got 204" Ask("notify-uas-nf", set("notifyType", "REAUTHENTICATE"));
        "nef.notify.other-uav" "got 204"
            Ask("notify-uas-nf", recall("gpsi", "/gpsi")), Ask("notify-uas-nf", recall("notifyCorrId", "/notifyCorrId"));
        "nef.uas.session-limits" "/authSessAmbr" Answer("request-auth", set("authSessAmbr", "1 bps"));
        "nef.uas.unknown-result" "got 403" Answer("request-auth", set("authResult", "AUTH_FAIL"));
        "nef.events.subscribe" "eventList" Ask("namf-evts/", replace("REACHABILITY_REPORT", "LOCATION_REPORT"));
        "nef.events.after-failure" "end of the subscription" Ask("DELETE /namf-evts", status(204));
        "nef.events.after-revocation" "end of the subscription" Ask("DELETE /namf-evts", status(204));
        "nef.events.new-amf" "end of the subscription" Ask("notify-amf-events", status(204));
    }
}

fn akma() -> Vec<Fault> {
    faults! {
        "aanf.key.register" "got 204" Answer("register-anchorkey", status(204));
        "aanf.key.derived" "/kaf" Ask(KEY, replace("0100000007", "0100000002"));
        "aanf.key.anonymous" "the SUPI" Ask(KEY, unset("anonInd"));
        "aanf.key.replaced" "got 200" Ask("register-anchorkey", nth(1, set("supi", "imsi-001019999999999"))),
            Answer("register-anchorkey", recall("supi", "/supi"));
        "aanf.key.removed" "got 200" Ask("remove-context", status(204));
        "aanf.key.from-ausf" "known to the AAnF" Answer(VECTOR, unset("akmaInd"));
        "aanf.error.unknown-a-kid" "got 404" Answer(KEY, status(404));
        "aanf.error.unknown-context" "got 204" Answer("remove-context", status(204));
        "aanf.error.unknown-af" "got 200" Ask(KEY, replace("stranger.invalid", "app.example.org"));
        "aanf.gpsi.register" "got 400" Ask("register-anchorkey", unset("gpsi"));
        "aanf.roaming.denied" "got 200" Ask("notify-udm-events", status(204));
        "aanf.roaming.disabled" "/aKId" Ask("notify-service-disabled", set("aKId", "another"));
        "nef.akma.roaming-denied" "ROAMING_AKMA" Answer(EXPOSED, replace("ROAMING_AKMA_SERVICE_DENIED", "DENIED"));
        "nef.akma.disabled" "/aKId" Ask("notify-service-disabled", set("aKId", "another"));
        "nef.akma.key" "the SUPI" Answer(EXPOSED, recall("supi", "/supi"));
        "nef.akma.anonymous" "/gpsi" Answer(EXPOSED, set("gpsi", "extid-ue@example.org"));
        "nef.akma.unknown-a-kid" "got 500" Answer(EXPOSED, status(500));
        "nef.akma.unknown-af" "got 200" Ask(EXPOSED, replace("stranger.invalid", "app.example.org"));
    }
}

/// An API that takes any token, or none.
pub fn unchecked(api: &'static str) -> Edit {
    let replace_token = |m: &mut Message| {
        if let Some(token) = m.good_token.clone() {
            m.headers.insert("authorization", token);
        }
    };
    Ask(api, edit(replace_token))
}

fn tokens() -> Vec<Fault> {
    let crashing = || Answer(LAST, nth(1, status(500)));
    faults! {
        "token.missing" "got 200" unchecked(LAST);
        "token.malformed" "invalid_token" Answer(LAST, header("www-authenticate", "Bearer"));
        "token.signature" "got 200" unchecked(LAST);
        "token.unsigned" "got 200" unchecked(LAST);
        "token.expired" "got 200" unchecked(LAST);
        "token.audience" "got 200" unchecked(LAST);
        "token.instance" "got 200" unchecked(LAST);
        "token.scope" "got 200" unchecked(LAST);
        "token.slices" "got 500" crashing();
        "token.slice-instances" "got 500" crashing();
        "token.nf-set" "got 500" crashing();
        "token.service-set" "got 500" crashing();
        "token.issuer" "got 500" crashing();
        "token.other-network" "got 500" crashing();
        "token.no-network" "got 500" crashing();
        "token.subject" "got 200" unchecked(LAST);
        "token.northbound" "expected" unchecked(EXPOSED);
        "token.assertion" "got 200" Ask(LAST, nth(2, no_header("3gpp-sbi-client-credentials")));
    }
}

fn protocol() -> Vec<Fault> {
    faults! {
        "sbi.unknown-member" "got 400" Ask(LAST, when(|m| m.json()["vendorSpecific-032473"].is_object(), status(400)));
        "sbi.external-reference" "got 1" Ask(START, edit(|m| fetch(m.json()["$ref"].as_str().unwrap())));
        "sbi.not-json" "got 500" Answer(LAST, status(500));
        "sbi.missing-member" "got 200" Ask(LAST, set("aKId", "default@example.org"));
        "sbi.invalid-params" "/invalidParams" Answer(LAST, unset("invalidParams"));
        "sbi.wrong-type" "got 200" Ask(LAST, set("aKId", "7"));
        "sbi.out-of-range" "got 200" Ask(LAST, unset("suppFeat"));
        "sbi.repeated-name" "got 200" Ask(LAST, edit(|m| m.rewrite(|_| {})));
        "sbi.media-type" "got 200" Ask(LAST, header("content-type", "application/json"));
        "sbi.wrong-method" "header allow" Answer(LAST, no_header("allow"));
        "sbi.unknown-version" "got 200" Ask(LAST, edit(|m| m.path = m.path.replace("v99", "v1")));
        "sbi.unknown-resource" "got 200" Ask(LAST, edit(|m| m.path = m.path.replace("no-such-", "")));
        "sbi.unknown-query" "got 200" Ask(LAST, edit(|m| m.path = m.path.replace("?no-such=1", "")));
        "sbi.too-deep" "got 200" Ask(LAST, unset("deep"));
        "sbi.too-large" "got 201" Ask(START, unset("padding"));
    }
}

pub fn edit(change: impl FnMut(&mut Message) + Send + 'static) -> Change {
    Box::new(change)
}

/// Only the n-th time, from 1.
fn nth(n: usize, mut change: Change) -> Change {
    let mut seen = 0;
    edit(move |m| {
        seen += 1;
        if seen == n {
            change(m);
        }
    })
}

pub fn when(holds: fn(&Message) -> bool, mut change: Change) -> Change {
    edit(move |m| {
        if holds(m) {
            change(m);
        }
    })
}

pub fn set(name: &'static str, value: impl Into<Value>) -> Change {
    let value = value.into();
    edit(move |m| m.set(name, value.clone()))
}

pub fn unset(name: &'static str) -> Change {
    edit(move |m| m.rewrite(|json| drop(json.as_object_mut().unwrap().remove(name))))
}

/// Sets a member to what an earlier message had.
fn recall(name: &'static str, pointer: &'static str) -> Change {
    edit(move |m| m.set(name, m.recall(pointer)))
}

fn replace(old: &'static str, new: &'static str) -> Change {
    edit(move |m| m.replace(old, new))
}

/// Changes the last hex digit of a value, if it is there.
pub fn flip(pointer: &'static str) -> Change {
    edit(move |m| {
        m.rewrite(|json| {
            if let Some(Value::String(hex)) = json.pointer_mut(pointer) {
                let other = if hex.pop() == Some('0') { '1' } else { '0' };
                hex.push(other);
            }
        })
    })
}

fn octets(name: &'static str, change: fn(&mut Vec<u8>)) -> Change {
    edit(move |m| {
        let mut octets = BASE64_STANDARD.decode(m.json()[name].as_str().unwrap()).unwrap();
        change(&mut octets);
        m.set(name, BASE64_STANDARD.encode(octets));
    })
}

fn flip_octet(name: &'static str) -> Change {
    octets(name, |octets| *octets.last_mut().unwrap() ^= 1)
}

pub fn header(name: &'static str, value: &'static str) -> Change {
    edit(move |m| drop(m.headers.insert(name, value.parse().unwrap())))
}

pub fn no_header(name: &'static str) -> Change {
    edit(move |m| {
        m.headers.remove(name);
    })
}

/// An answer with nothing but this status.
pub fn status(status: u16) -> Change {
    edit(move |m| (m.status, m.headers, m.body) = (status, Default::default(), Default::default()))
}

fn ok(json: Value) -> Change {
    edit(move |m| {
        status(200)(m);
        header("content-type", "application/json")(m);
        m.body = json.to_string().into();
    })
}

/// As a parser that resolves references would, before it goes on.
fn fetch(uri: &str) {
    let runtime = || tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let get = || runtime().block_on(async { Http::default().send("GET", uri, &[], "").await });
    std::thread::scope(|scope| scope.spawn(get).join().unwrap());
}
