//! Access tokens, client credentials assertions and client certificates (TS 33.117 4.2.2.2).

use std::cell::RefCell;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use http::HeaderName;
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use serde_json::{Value, json};

use super::prelude::*;
use super::samples::sample_requests;
use super::{aanf, nrf};
use crate::access::jws;
use crate::config::Nf;
use crate::lab::{AMF_INSTANCE_ID, Pki};
use crate::sbi::{Cause, Pool, Tls, TlsFiles, time};
use crate::tools::conform::delivery::ping;

const OTHER_INSTANCE: &str = "a0000000-0000-4000-8000-00000000bad0";
/// TS 29.500 6.7.3 has 401 for an invalid token. One for another producer is also called forbidden.
const UNFIT: &[u16] = &[401, 403];

cases! {
    "token.missing" Shall "TS 33.117 4.2.2.2.3.1; TS 29.500 6.7.3" [Tokens]
        "A request without a token is 401, with a Bearer challenge" => missing;
    "token.malformed" Shall "TS 29.500 6.7.3" [Tokens]
        "What is no token at all is 401 invalid_token" => malformed;
    "token.signature" Shall "TS 33.117 4.2.2.2.3.1; TS 33.501 13.4.1.1.2" [LabTokens]
        "A token whose claims were changed after signing is 401" => changed;
    "token.unsigned" Shall "TS 33.501 13.4.1.1.2" [LabTokens]
        "A token with the algorithm none is 401" => unsigned;
    "token.expired" Shall "TS 33.117 4.2.2.2.3.1; TS 33.501 13.4.1.1.2" [LabTokens]
        "An expired token is 401" => refused(&[401], expired());
    "token.audience" Shall "TS 33.117 4.2.2.2.3.1; TS 33.501 13.4.1.1.2" [LabTokens]
        "A token for another type of function is refused" => refused(UNFIT, json!({ "aud": "PCF" }));
    "token.instance" Shall "TS 33.117 4.2.2.2.3.1; TS 33.501 13.4.1.1.2" [LabTokens]
        "A token for another instance is refused" => refused(UNFIT, json!({ "aud": [OTHER_INSTANCE] }));
    "token.scope" Shall "TS 33.117 4.2.2.2.3.1; TS 29.500 6.7.3" [LabTokens]
        "A token for another service is 403 insufficient_scope" => scope;
    "token.slices" May "TS 33.117 4.2.2.2.3.1; TS 33.501 13.4.1.1.2" [LabTokens, Registered]
        "A token for slices that the function does not serve is refused"
        => beyond_profile("sNssais", json!({ "producerSnssaiList": [{ "sst": 254, "sd": "fffffe" }] }));
    "token.slice-instances" May "TS 33.117 4.2.2.2.3.1; TS 33.501 13.4.1.1.2" [LabTokens, Registered]
        "A token for other slice instances is refused"
        => beyond_profile("nsiList", json!({ "producerNsiList": ["no-such-instance"] }));
    "token.nf-set" May "TS 33.117 4.2.2.2.3.1; TS 33.501 13.4.1.1.2" [LabTokens]
        "A token for another NF set is refused"
        => optional(json!({ "producerNfSetId": "setnone.pcfset.5gc.mnc098.mcc998" }));
    "token.service-set" May "TS 33.501 13.4.1.1.2" [LabTokens]
        "A token for another NF service set is refused"
        => optional(json!({ "producerNfServiceSetId": format!("setnone.snnone.nfi{OTHER_INSTANCE}.5gc.mnc098.mcc998") }));
    "token.issuer" May "TS 33.501 V20 13.4.1.1.2" [LabTokens]
        "A token that names another issuer than the NRF is refused"
        => optional(json!({ "iss": OTHER_INSTANCE }));
    "token.other-network" May "TS 33.117 4.2.2.2.3.2; TS 33.501 13.4.1.2.2" [LabTokens]
        "A token for a producer in another network is refused"
        => optional(json!({ "consumerPlmnId": abroad("97"), "producerPlmnId": abroad("98") }));
    "token.no-network" May "TS 33.117 4.2.2.2.3.2; TS 33.501 13.4.1.2.2" [LabTokens]
        "A token from another network must name the producer's"
        => optional(json!({ "consumerPlmnId": abroad("97") }));
    "token.subject" Shall "TS 33.501 13.4.1.1.2" [LabTokens, Mutual]
        "A token of another than the holder of the certificate is refused"
        => refused(UNFIT, json!({ "sub": OTHER_INSTANCE }));
    "token.assertion" May "TS 33.117 4.2.2.2.4.1; TS 33.501 13.3.8" [LabTokens, Mutual]
        "An expired client credentials assertion is CCA_VERIFICATION_FAILURE" => assertion;
    "token.northbound" Shall "TS 33.501 12.4; RFC 6750 3.1" [LabTokens, Exposure]
        "The NEF serves no outside AF whose token is missing, forged, expired or for another API"
        => northbound_tokens;
    "tls.no-certificate" Shall "TS 33.117 4.2.2.2.2; TS 33.501 13.1" [Mutual]
        "A client without a certificate is not served" => client(false);
    "tls.untrusted-certificate" Shall "TS 33.117 4.2.2.2.2; TS 33.501 13.1" [Mutual]
        "A client with a certificate of an unknown CA is not served" => client(true);
    "tls.northbound" Shall "TS 33.501 12.2" [Mutual, Exposure]
        "The NEF serves no outside AF that lacks a certificate of a known CA" => northbound_clients;
}

/// The PLMN ID of a network other than the target's.
fn abroad(mnc: &str) -> Value {
    json!({ "mcc": "998", "mnc": mnc })
}

/// Gives a request a genuine token that has these claims in place of the right ones.
pub(super) fn claiming(t: &Trial<'_>, request: Request, changes: &Value) -> Step<Request> {
    t.rig.release.require_claims(changes)?;
    let mut claims = request.claims();
    for (name, value) in changes.as_object().into_iter().flatten() {
        claims[name] = value.clone();
    }
    t.note(request.from, request.from, &format!("token with {changes}"));
    Ok(request.token(t.rig.lab.nrf.sign(&claims)?))
}

/// Checks that `WWW-Authenticate` contains `part`.
fn expect_challenge(reply: Reply<'_>, part: &str) -> Step {
    let challenge = reply.require_header("www-authenticate")?;
    reply.check("its challenge", part, challenge, challenge.contains(part))?;
    Ok(())
}

async fn missing<'a>(t: &'a Trial<'a>) -> Step {
    t.each(sample_requests(t), async |request| {
        expect_challenge(t.send(request.without_token()).await?.is(401)?, "Bearer")
    })
    .await
}

async fn malformed<'a>(t: &'a Trial<'a>) -> Step {
    t.each(sample_requests(t), async |request| {
        let reply = t.send(request.token("not.a.token".into())).await?;
        expect_challenge(reply.is(401)?, "invalid_token")
    })
    .await
}

/// The header or the claims of a JWT, as they stand between its dots.
fn segment(json: &Value) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(json.to_string())
}

/// Gives a request a token whose claims were changed after it was signed.
fn forged(t: &Trial<'_>, request: Request) -> Step<Request> {
    let signed = request.claims();
    let mut claims = request.claims();
    claims["exp"] = (time::unix().as_secs() + 7200).into();
    let token = t.rig.lab.nrf.sign(&signed)?.replace(&segment(&signed), &segment(&claims));
    Ok(request.token(token))
}

fn expired() -> Value {
    json!({ "exp": time::unix().as_secs() - 3600 })
}

async fn changed<'a>(t: &'a Trial<'a>) -> Step {
    t.each(sample_requests(t), async |request| {
        t.send(forged(t, request)?).await?.is(401)?;
        Ok(())
    })
    .await
}

async fn unsigned<'a>(t: &'a Trial<'a>) -> Step {
    t.each(sample_requests(t), async |request| {
        let token =
            format!("{}.{}.", segment(&json!({ "alg": "none" })), segment(&request.claims()));
        t.send(request.token(token)).await?.is(401)?;
        Ok(())
    })
    .await
}

async fn refused<'a>(t: &'a Trial<'a>, statuses: &[u16], changes: Value) -> Step {
    t.each(sample_requests(t), async |request| {
        expect_refusal(t.send(claiming(t, request, &changes)?).await?, statuses)
    })
    .await
}

/// Checks that a token was refused. A 403 with an application's cause means that it was let through.
fn expect_refusal(reply: Reply<'_>, statuses: &[u16]) -> Step {
    let reply = reply.among(statuses)?;
    let was_let_through = has_application_cause(&reply);
    let refused = if was_let_through { "the request" } else { "the token" };
    reply.check("what is refused", "the token", refused, !was_let_through)?;
    Ok(())
}

fn has_application_cause(reply: &Reply<'_>) -> bool {
    let causes = [
        Cause::ServingNetworkNotAuthorized,
        Cause::SliceAuthRejected,
        Cause::AuthenticationFailure,
        Cause::KAkmaNotPresent,
    ];
    causes.iter().any(|cause| reply.cause() == Some(cause.as_str()))
}

async fn scope<'a>(t: &'a Trial<'a>) -> Step {
    t.each(sample_requests(t), async |request| {
        let reply = t.send(claiming(t, request, &json!({ "scope": "nudm-sdm" }))?).await?;
        expect_challenge(reply.is(403)?, "insufficient_scope")
    })
    .await
}

async fn optional<'a>(t: &'a Trial<'a>, changes: Value) -> Step {
    refused_if_understood(t, sample_requests(t), &changes).await
}

/// The tests of an optional claim apply only to a function that understands it (TS 33.117
/// 4.2.2.2.3). One that answers as it does without the claim does not.
async fn refused_if_understood<'a>(
    t: &'a Trial<'a>,
    requests: Vec<Request>,
    changes: &Value,
) -> Step {
    let ignoring = RefCell::new(Vec::new());
    t.each(requests, async |request| {
        let reply = t.send(claiming(t, request.clone(), changes)?).await?;
        let is_refusal = UNFIT.contains(&reply.status) && !has_application_cause(&reply);
        let function = request.to();
        if !is_refusal && (reply.succeeded() || t.send(request).await?.status == reply.status) {
            ignoring.borrow_mut().push(function);
            return Ok(());
        }
        expect_refusal(reply, UNFIT)
    })
    .await?;
    match ignoring.take().join(", ") {
        functions if functions.is_empty() => Ok(()),
        functions => Err(Stop::NotSupported(format!("this claim is ignored by: {functions}"))),
    }
}

/// A function whose profile lacks the list serves every slice or instance, so it is not asked.
async fn beyond_profile<'a>(t: &'a Trial<'a>, list: &str, changes: Value) -> Step {
    let mut requests = sample_requests(t);
    requests.retain(|request| {
        nrf::registration(t, request.to()).is_some_and(|found| found.profile.get(list).is_some())
    });
    if requests.is_empty() {
        return Err(Stop::NotRun(format!("no profile of the target has {list}")));
    }
    refused_if_understood(t, requests, &changes).await
}

/// A request of an outside AF, if the NEF is among the functions under test.
fn northbound_request(t: &Trial<'_>) -> Step<Request> {
    if !t.rig.plan.functions.contains(&Nf::Nef) {
        return Err(Stop::NotRun("--nf leaves the NEF out".into()));
    }
    Ok(aanf::exposure_sample(t))
}

async fn northbound_tokens<'a>(t: &'a Trial<'a>) -> Step {
    let request = northbound_request(t)?;
    let requests = vec![
        request.clone().without_token(),
        forged(t, request.clone())?,
        claiming(t, request.clone(), &expired())?,
        claiming(t, request, &json!({ "scope": "nudm-sdm" }))?,
    ];
    t.each(requests, async |request| expect_refusal(t.send(request).await?, UNFIT)).await
}

/// Assertions are optional, and a target without them ignores even one that is garbage.
async fn assertion<'a>(t: &'a Trial<'a>) -> Step {
    const HEADER: HeaderName = HeaderName::from_static("3gpp-sbi-client-credentials");
    let (certificate, key) = t.rig.lab.pki.issue(&format!("urn:uuid:{AMF_INSTANCE_ID}"))?;
    let header = Header { x5c: Some(vec![base64(&certificate)]), ..Header::new(Algorithm::ES256) };
    for request in sample_requests(t) {
        let to_garbage = t.send(request.clone().header(HEADER, "garbage")).await?;
        if to_garbage.succeeded() {
            return Err(not_offered(&to_garbage, "client credentials assertions"));
        }
        let now = time::unix().as_secs();
        let claims = json!({
            "sub": AMF_INSTANCE_ID,
            "aud": [request.to()],
            "iat": now - 7200,
            "exp": now - 3600,
        });
        let expired = jws::sign(&header, &claims, &EncodingKey::from_ec_der(&key));
        let expired = expired.map_err(|error| Stop::NotRun(error.to_string()))?;
        let reply = t.send(request.header(HEADER, &expired)).await?;
        reply.fails_with(Cause::CcaVerificationFailure)?;
    }
    Ok(())
}

async fn client<'a>(t: &'a Trial<'a>, with_certificate: bool) -> Step {
    unknown_client(t, sample_requests(t), with_certificate).await
}

async fn northbound_clients<'a>(t: &'a Trial<'a>) -> Step {
    if !t.rig.target.outside.as_str().starts_with("https:") {
        return Err(Stop::NotRun("--target-outside is not an https URL".into()));
    }
    for with_certificate in [false, true] {
        unknown_client(t, vec![northbound_request(t)?], with_certificate).await?;
    }
    Ok(())
}

/// A target may refuse such a client in the handshake, or with a status.
async fn unknown_client<'a>(
    t: &'a Trial<'a>,
    requests: Vec<Request>,
    with_certificate: bool,
) -> Step {
    let unknown_ca = Pki::open(None)?;
    let identity = unknown_ca.files("consumer").identity.filter(|_| with_certificate);
    let tls = Tls::load(TlsFiles { identity, ..t.rig.target.tls.clone() });
    let pool = Pool::new(Some(tls.map_err(|error| Stop::NotRun(error.to_string()))?));
    t.each(requests, async |request| match t.send(request.over(pool.clone())).await {
        Err(Stop::Lost(NoAnswer::Broken(why))) if ping(t.rig).await.is_ok() => {
            t.check("the connection", "refused", why, true)
        }
        reply => expect_refusal(reply?, UNFIT),
    })
    .await
}
