//! Nnssaaf_AIW, between the AUSF and the AAA server of a credentials holder.

use serde_json::json;

use super::prelude::*;
use crate::diameter::Avps;
use crate::diameter::dictionary::avp;
use crate::eap::{self, Code, method};
use crate::generated::nnssaaf_aiw::{CONFIRM_AUTHENTICATION, CREATE_AUTHENTICATION};
use crate::lab::{Aaa, Method, Subscriber, Supplicant, Ue};
use crate::sbi::Cause;

/// The lab's EAP-TLS never needs this many rounds.
const MAX_ROUNDS: usize = 32;

cases! {
    "nssaaf.aiw.success" Shall "TS 29.526 5.3.2.2; TS 33.501 I.2.2.2.2" [Holder]
        "EAP-TLS under an anonymous SUPI ends with the MSK and the real SUPI" => success;
    "nssaaf.aiw.inner-method" Should "TS 29.526 5.3.2.2; TS 33.501 Annex U" [Holder]
        "A password from inside EAP-TTLS is judged by the AAA server" => inner_method;
    "nssaaf.aiw.unknown-context" Shall "TS 29.526 6.2.7.3" [Holder]
        "A confirmation for no context is CONTEXT_NOT_FOUND" => unknown_context;
}

fn supi_of(user: &str) -> String {
    format!("nai-{user}@{}", Aaa::REALM)
}

fn identity() -> String {
    let name = format!("anonymous@{}", Aaa::REALM);
    base64(&eap::packet(Code::Response, 0, method::IDENTITY, name.as_bytes()))
}

pub(in crate::tools::conform) fn sample() -> Request {
    Request::new("AUSF", &CREATE_AUTHENTICATION)
        .json(json!({ "supi": supi_of("anonymous"), "eapIdRsp": identity() }))
}

fn round(context: &str, message: String) -> Request {
    Request::new("AUSF", &CONFIRM_AUTHENTICATION)
        .json(json!({ "supi": supi_of("anonymous"), "eapMessage": message }))
        .of(context)
}

async fn success<'a>(t: &'a Trial<'a>) -> Step {
    let supi = supi_of(&format!("user{}", random_digits(8)));
    let mut ue = Ue::new(Subscriber::new(&supi, Method::EapTls));
    let certificate = t.rig.lab.pki.supplicant(&supi, rustls::DEFAULT_VERSIONS);
    ue.tls = Some(certificate.map_err(|error| Stop::NotRun(error.to_string()))?);
    let mut supplicant = Supplicant::new(&mut ue, "");

    let mut reply = t.send(sample()).await?.is(201)?;
    reply.require_header("location")?;
    let context = reply.require_text("/authCtxId")?.to_owned();
    for _ in 0..MAX_ROUNDS {
        let response = supplicant.respond(&reply.require_base64("/eapMessage")?);
        let response = t.require("the EAP request", "sound", response)?;
        reply = t.send(round(&context, base64(&response))).await?.is(200)?;
        if matches!(reply.text("/authResult"), Some("EAP_SUCCESS" | "EAP_FAILURE")) {
            break;
        }
    }
    reply.has("/authResult", "EAP_SUCCESS")?.has("/supi", &*supi)?;
    let msk = hex::decode(reply.require_text("/msk")?).unwrap_or_default();
    let is_same = supplicant.keys.as_ref().is_some_and(|keys| keys.msk.matches(&msk));
    t.check_equal("the MSK", "the UE's", if is_same { "the UE's" } else { "another" })
}

async fn inner_method<'a>(t: &'a Trial<'a>) -> Step {
    for (password, code) in [(Aaa::PASSWORD, Code::Success), ("wrong", Code::Failure)] {
        let avps = Avps::default()
            .with(avp::USER_NAME, format!("alice@{}", Aaa::REALM))
            .with(avp::USER_PASSWORD, password);
        let request =
            sample().without("eapIdRsp").with("ttlsInnerMethodContainer", base64(&avps.encode()));
        let message = t.send(request).await?.is(201)?.require_base64("/eapMessage")?;
        t.check_equal("the EAP code", code as u8, message.first().copied().unwrap_or(0))?;
    }
    Ok(())
}

async fn unknown_context<'a>(t: &'a Trial<'a>) -> Step {
    t.send(round(UNKNOWN_CONTEXT, identity())).await?.fails_with(Cause::ContextNotFound)?;
    Ok(())
}
