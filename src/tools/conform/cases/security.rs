//! Access tokens, client credentials assertions and client certificates (TS 33.117 4.2.2.2).

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use http::HeaderName;
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use serde_json::{Value, json};

use super::nrf;
use super::prelude::*;
use super::samples::sample_requests;
use crate::access::jws;
use crate::lab::{AMF_INSTANCE_ID, Pki};
use crate::sbi::{Cause, Pool, Tls, TlsFiles, time};
use crate::tools::conform::delivery::ping;

const OTHER_INSTANCE: &str = "a0000000-0000-4000-8000-00000000bad0";
/// TS 29.500 6.7.3 has 401 for an invalid token. One for another producer is also called forbidden.
const UNFIT: &[u16] = &[401, 403];

cases! {
    "token.missing" Shall "TS 33.117 4.2.2.2; TS 29.500 6.7.3" [Tokens]
        "A request without a token is 401, with a Bearer challenge" => missing;
    "token.malformed" Shall "TS 29.500 6.7.3" [Tokens]
        "What is no token at all is 401 invalid_token" => malformed;
    "token.signature" Shall "TS 33.117 4.2.2.2; TS 33.501 13.4.1.1.2" [LabTokens]
        "A token whose claims were changed after signing is 401" => changed;
    "token.unsigned" Shall "TS 33.501 13.4.1.1.2" [LabTokens]
        "A token with the algorithm none is 401" => unsigned;
    "token.expired" Shall "TS 33.117 4.2.2.2; TS 33.501 13.4.1.1.2" [LabTokens]
        "An expired token is 401" => refused(&[401], json!({ "exp": time::unix().as_secs() - 3600 }));
    "token.audience" Shall "TS 33.117 4.2.2.2; TS 33.501 13.4.1.1.2" [LabTokens]
        "A token for another type of function is refused" => refused(UNFIT, json!({ "aud": "PCF" }));
    "token.instance" Shall "TS 33.117 4.2.2.2; TS 33.501 13.4.1.1.2" [LabTokens]
        "A token for another instance is refused" => refused(UNFIT, json!({ "aud": [OTHER_INSTANCE] }));
    "token.scope" Shall "TS 33.117 4.2.2.2; TS 29.500 6.7.3" [LabTokens]
        "A token for another service is 403 insufficient_scope" => scope;
    "token.slices" Shall "TS 33.117 4.2.2.2; TS 33.501 13.4.1.1.2" [LabTokens, Registered]
        "A token for slices that the function does not serve is refused"
        => beyond_profile("sNssais", json!({ "producerSnssaiList": [{ "sst": 254, "sd": "fffffe" }] }));
    "token.slice-instances" Shall "TS 33.117 4.2.2.2; TS 33.501 13.4.1.1.2" [LabTokens, Registered]
        "A token for other slice instances is refused"
        => beyond_profile("nsiList", json!({ "producerNsiList": ["no-such-instance"] }));
    "token.nf-set" Shall "TS 33.117 4.2.2.2; TS 33.501 13.4.1.1.2" [LabTokens]
        "A token for another NF set is refused"
        => refused(UNFIT, json!({ "producerNfSetId": "setnone.pcfset.5gc.mnc098.mcc998" }));
    "token.service-set" Shall "TS 33.501 13.4.1.1.2" [LabTokens]
        "A token for another NF service set is refused"
        => refused(UNFIT, json!({ "producerNfServiceSetId": format!("setnone.snnone.nfi{OTHER_INSTANCE}.5gc.mnc098.mcc998") }));
    "token.issuer" Should "TS 33.501 V20 13.4.1.1.2" [LabTokens]
        "A token that names another issuer than the NRF is refused"
        => refused(UNFIT, json!({ "iss": OTHER_INSTANCE }));
    "token.other-network" Shall "TS 33.117 4.2.2.2; TS 33.501 13.4.1.2.2" [LabTokens]
        "A token for a producer in another network is refused"
        => refused(UNFIT, json!({ "consumerPlmnId": abroad("97"), "producerPlmnId": abroad("98") }));
    "token.no-network" Shall "TS 33.117 4.2.2.2; TS 33.501 13.4.1.2.2" [LabTokens]
        "A token from another network must name the producer's"
        => refused(UNFIT, json!({ "consumerPlmnId": abroad("97") }));
    "token.subject" Shall "TS 33.501 13.4.1.1.2" [LabTokens, Mutual]
        "A token of another than the holder of the certificate is refused"
        => refused(UNFIT, json!({ "sub": OTHER_INSTANCE }));
    "token.assertion" Shall "TS 33.117 4.2.2.2; TS 33.501 13.3.8" [LabTokens, Mutual]
        "An expired client credentials assertion is CCA_VERIFICATION_FAILURE" => assertion;
    "tls.no-certificate" Shall "TS 33.117 4.2.2.2; TS 33.501 13.1" [Mutual]
        "A client without a certificate is not served" => client(false);
    "tls.untrusted-certificate" Shall "TS 33.117 4.2.2.2; TS 33.501 13.1" [Mutual]
        "A client with a certificate of an unknown CA is not served" => client(true);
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
    for request in sample_requests(t) {
        let reply = t.send(request.without_token()).await?;
        expect_challenge(reply.is(401)?, "Bearer")?;
    }
    Ok(())
}

async fn malformed<'a>(t: &'a Trial<'a>) -> Step {
    for request in sample_requests(t) {
        let reply = t.send(request.token("not.a.token".into())).await?;
        expect_challenge(reply.is(401)?, "invalid_token")?;
    }
    Ok(())
}

/// The header or the claims of a JWT, as they stand between its dots.
fn segment(json: &Value) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(json.to_string())
}

async fn changed<'a>(t: &'a Trial<'a>) -> Step {
    for request in sample_requests(t) {
        let signed = request.claims();
        let mut claims = request.claims();
        claims["exp"] = (time::unix().as_secs() + 7200).into();
        let token = t.rig.lab.nrf.sign(&signed)?.replace(&segment(&signed), &segment(&claims));
        t.send(request.token(token)).await?.is(401)?;
    }
    Ok(())
}

async fn unsigned<'a>(t: &'a Trial<'a>) -> Step {
    for request in sample_requests(t) {
        let token =
            format!("{}.{}.", segment(&json!({ "alg": "none" })), segment(&request.claims()));
        t.send(request.token(token)).await?.is(401)?;
    }
    Ok(())
}

async fn refused<'a>(t: &'a Trial<'a>, statuses: &[u16], changes: Value) -> Step {
    for request in sample_requests(t) {
        expect_refusal(t, request, statuses, &changes).await?;
    }
    Ok(())
}

/// Checks that a token with these claims is refused. A 403 with an application's cause means that
/// the token was let through.
async fn expect_refusal<'a>(
    t: &'a Trial<'a>,
    request: Request,
    statuses: &[u16],
    changes: &Value,
) -> Step {
    let reply = t.send(claiming(t, request, changes)?).await?.among(statuses)?;
    let application_causes = [
        Cause::ServingNetworkNotAuthorized,
        Cause::SliceAuthRejected,
        Cause::AuthenticationFailure,
    ];
    let was_let_through =
        application_causes.iter().any(|cause| reply.cause() == Some(cause.as_str()));
    let refused = if was_let_through { "the request" } else { "the token" };
    reply.check("what is refused", "the token", refused, !was_let_through)?;
    Ok(())
}

async fn scope<'a>(t: &'a Trial<'a>) -> Step {
    for request in sample_requests(t) {
        let reply = t.send(claiming(t, request, &json!({ "scope": "nudm-sdm" }))?).await?;
        expect_challenge(reply.is(403)?, "insufficient_scope")?;
    }
    Ok(())
}

/// A function whose profile lacks the list serves every slice or instance, so it is not asked.
async fn beyond_profile<'a>(t: &'a Trial<'a>, list: &str, changes: Value) -> Step {
    let mut ending = Err(Stop::NotRun(format!("no profile of the target has {list}")));
    for request in sample_requests(t) {
        let registration = nrf::registration(t, request.to());
        if registration.is_some_and(|registration| registration.profile.get(list).is_some()) {
            expect_refusal(t, request, UNFIT, &changes).await?;
            ending = Ok(());
        }
    }
    ending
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

/// A target may refuse such a client in the handshake, or with a status.
async fn client<'a>(t: &'a Trial<'a>, with_certificate: bool) -> Step {
    let unknown_ca = Pki::open(None)?;
    let identity = unknown_ca.files("consumer").identity.filter(|_| with_certificate);
    let tls = Tls::load(TlsFiles { identity, ..t.rig.target.tls.clone() });
    let pool = Pool::new(Some(tls.map_err(|error| Stop::NotRun(error.to_string()))?));
    for request in sample_requests(t) {
        match t.send(request.over(pool.clone())).await {
            Err(Stop::Lost(NoAnswer::Broken(why))) if ping(t.rig).await.is_ok() => {
                t.check("the connection", "refused", why, true)?;
            }
            reply => {
                reply?.among(&[401, 403])?;
            }
        }
    }
    Ok(())
}
