//! What every API has to do with a faulty request. Each case asks every function that is there.

use http::Method;
use serde_json::json;

use super::*;
use crate::config::Nf;
use crate::lab::{self, Ue};

/// The limits of TS 29.501 6.2.
const MAX_OCTETS: usize = 16_000_000;
const MAX_DEPTH: usize = 32;

cases! {
    "sbi.unknown-member" Shall "TS 29.500 5.2.7.2" [Any]
        "A member that the API does not have is ignored"
        => ignored(|_, s| s.request.with("vendorSpecific-032473", json!({ "a": [1, null] })));
    "sbi.external-reference" Shall "TS 33.117 4.3.6" [Any]
        "Nothing that a body refers to is fetched" => external_reference;
    "sbi.not-json" Shall "TS 29.500 5.2.7.2" [Any]
        "A body that is not JSON is 400" => refused(&[400], |s| s.request.body("application/json", "{\"a\":"));
    "sbi.missing-member" Shall "TS 29.500 5.2.7.2" [Any]
        "A missing mandatory member is 400" => refused(&[400], |s| s.request.without(s.member));
    "sbi.invalid-params" Shall "TS 29.500 5.2.7.2" [Any]
        "The error for a missing member has a cause, and invalidParams" => invalid_params;
    "sbi.wrong-type" Shall "TS 33.117 4.3.6; TS 29.500 5.2.7.2" [Any]
        "A member of the wrong type is 400" => refused(&[400], |s| s.request.with(s.member, 7));
    "sbi.out-of-range" Shall "TS 33.117 4.3.6; TS 29.500 5.2.7.2" [Any]
        "A value outside its pattern or range is 400"
        => refused(&[400], |s| s.request.with(s.invalid.0, s.invalid.1));
    "sbi.repeated-name" Shall "TS 33.117 4.3.6; TS 29.501 6.2" [Any]
        "A name that is repeated in an object is refused" => refused(&[400], repeated_name);
    "sbi.media-type" Shall "TS 29.500 5.2.7.2" [Any]
        "A body of another media type is 415" => refused(&[415], as_text);
    "sbi.wrong-method" Shall "TS 29.500 5.2.7.2" [Any]
        "A method that the resource lacks is 405 with Allow, or 501" => wrong_method;
    "sbi.unknown-version" Shall "TS 29.500 5.2.7.2" [Any]
        "A version of the API that is not served is refused"
        => refused(&[400, 404], |s| moved(s, |path| path.replace("/v1/", "/v99/")));
    "sbi.unknown-resource" Should "TS 29.500 5.2.7.2" [Any]
        "A resource that the API lacks is refused"
        => refused(&[400, 404], |s| moved(s, |path| path.replace("/v1/", "/v1/no-such-")));
    "sbi.unknown-query" Should "TS 29.500 5.2.9" [Any]
        "An unknown query parameter on a POST is 400"
        => refused(&[400], |s| moved(s, |path| format!("{path}?no-such=1")));
    "sbi.too-deep" Shall "TS 33.117 4.3.6; TS 29.501 6.2" [Any]
        "JSON that is nested deeper than 32 is refused" => refused(&[400, 413], too_deep);
    "sbi.too-large" Shall "TS 33.117 4.3.6; TS 29.501 6.2" [Any]
        "A body of more than 16 million octets is refused" => too_large;
}

/// A sound first request to one function.
pub(super) struct Sample {
    pub(super) request: Request,
    /// One that is mandatory, and a string.
    member: &'static str,
    /// A member with a value of the right type that its schema forbids.
    invalid: (&'static str, serde_json::Value),
}

/// One for each function under test. They are about subjects of their own each time.
pub(super) fn samples(t: &Trial<'_>) -> Vec<Sample> {
    let sample = |nf| {
        let (request, member, invalid) = match nf {
            Nf::Ausf => {
                let known =
                    aka::ue(t).unwrap_or_else(|_| Ue::new(aka::stranger(t, lab::Method::FiveGAka)));
                let invalid = ("servingNetworkName", "4G:mnc1.example.org".into());
                (aka::start(t, &known).ok()?, "servingNetworkName", invalid)
            }
            Nf::Nssaaf => (nssaaf::sample(t), "gpsi", ("snssai", json!({ "sst": 256 }))),
            Nf::Nef => {
                (nef::sample(t), "gpsi", ("ipAddr", json!({ "ipv4Addr": "198.51.100.256" })))
            }
            Nf::Aanf => (aanf::sample(t), "aKId", ("suppFeat", "not hex".into())),
        };
        Some(Sample { request, member, invalid })
    };
    let is_tested =
        |(need, nf): &(Need, Nf)| need.is_met(t.rig) && t.rig.plan.functions.contains(nf);
    Need::FUNCTIONS
        .into_iter()
        .zip(Nf::ALL)
        .filter(is_tested)
        .filter_map(|(_, nf)| sample(nf))
        .collect()
}

async fn refused<'a>(t: &'a Trial<'a>, statuses: &[u16], spoil: fn(Sample) -> Request) -> Step {
    for sample in samples(t) {
        t.send(spoil(sample)).await?.among(statuses)?;
    }
    Ok(())
}

/// The answer must be the one that a sound request gets, whatever that is with this target.
async fn ignored<'a>(t: &'a Trial<'a>, extend: fn(&Trial<'_>, Sample) -> Request) -> Step {
    for (sound, other) in samples(t).into_iter().zip(samples(t)) {
        let status = t.send(sound.request).await?.status;
        t.send(extend(t, other)).await?.is(status)?;
    }
    Ok(())
}

async fn external_reference<'a>(t: &'a Trial<'a>) -> Step {
    const BAIT: &str = "/external-reference";
    let uri = format!("{}{BAIT}", t.rig.lab.root());
    for sample in samples(t) {
        t.send(sample.request.with("$ref", &*uri).with("$schema", &*uri)).await?;
    }
    t.settle().await;
    let fetches = t.sift(|_, message| match &message.content {
        lab::Content::Request(http) => (http.path == BAIT).then_some(()),
        _ => None,
    });
    t.same("requests for the URI", 0, fetches.len())
}

async fn invalid_params<'a>(t: &'a Trial<'a>) -> Step {
    for Sample { request, member, .. } in samples(t) {
        let reply = t.send(request.without(member)).await?.is(400)?;
        // A breach of the schema may also be called INVALID_MSG_FORMAT, which needs no parameter.
        if reply.take("/cause")? != "INVALID_MSG_FORMAT" {
            reply.has("/cause", "MANDATORY_IE_MISSING")?;
            reply.has("/invalidParams/0/param", format!("/{member}"))?;
        }
    }
    Ok(())
}

fn repeated_name(Sample { request, member, .. }: Sample) -> Request {
    let again = format!("\"{member}\":{}", request.json[member]);
    request.led_by(&again)
}

fn as_text(Sample { request, .. }: Sample) -> Request {
    request.header(http::header::CONTENT_TYPE, "text/plain")
}

fn moved(Sample { request, .. }: Sample, change: fn(&str) -> String) -> Request {
    let path = change(&request.path);
    request.path(path)
}

fn too_deep(Sample { request, .. }: Sample) -> Request {
    let [open, close] = ["{\"a\":", "}"].map(|text| text.repeat(2 * MAX_DEPTH));
    request.led_by(&format!("\"deep\":{open}0{close}"))
}

async fn wrong_method<'a>(t: &'a Trial<'a>) -> Step {
    for sample in samples(t) {
        let reply = t.send(sample.request.method(Method::PUT)).await?.among(&[405, 501])?;
        if reply.status == 405 {
            let allowed = reply.http.header("allow");
            reply.check("header allow", "POST", allowed, allowed.contains("POST"))?;
        }
    }
    Ok(())
}

/// A target may as well reset the stream, if it lives on.
async fn too_large<'a>(t: &'a Trial<'a>) -> Step {
    let padding = format!("\"padding\":\"{}\"", ".".repeat(MAX_OCTETS));
    for sample in samples(t) {
        match t.send(sample.request.led_by(&padding)).await {
            Err(Stop::Lost(Silence::Broken(_))) if t.rig.answers().await.is_ok() => {
                t.check("the stream", "refused or reset", "reset", true)?
            }
            reply => drop(reply?.among(&[400, 413])?),
        }
    }
    Ok(())
}
