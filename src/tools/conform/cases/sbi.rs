//! What every API has to do with a faulty request. Each case asks every function that is there.

use http::Method;
use serde_json::json;

use super::prelude::*;
use super::samples::{Sample, samples};
use crate::lab::Content;
use crate::tools::conform::delivery::ping;
use crate::tools::conform::limits;

cases! {
    "sbi.unknown-member" Shall "TS 29.500 5.2.7.2" [Any]
        "A member that the API does not have is ignored"
        => ignored(|s| s.request.with("vendorSpecific-032473", json!({ "a": [1, null] })));
    "sbi.external-reference" Shall "TS 33.117 4.3.6.2" [Any]
        "Nothing that a body refers to is fetched" => external_reference;
    "sbi.not-json" Shall "TS 29.500 5.2.7.2" [Any]
        "A body that is not JSON is 400" => refused(&[400], |s| s.request.body("application/json", "{\"a\":"));
    "sbi.missing-member" Shall "TS 29.500 5.2.7.2" [Any]
        "A missing mandatory member is 400" => refused(&[400], |s| s.request.without(s.member));
    "sbi.invalid-params" Shall "TS 29.500 5.2.7.2" [Any]
        "The error for a missing member has a cause, and invalidParams" => invalid_params;
    "sbi.wrong-type" Shall "TS 33.117 4.3.6.4; TS 29.500 5.2.7.2" [Any]
        "A member of the wrong type is 400" => refused(&[400], |s| s.request.with(s.member, 7));
    "sbi.out-of-range" Shall "TS 33.117 4.3.6.4; TS 29.500 5.2.7.2" [Any]
        "A value outside its pattern or range is 400"
        => refused(&[400], |s| s.request.with(s.invalid.0, s.invalid.1));
    "sbi.repeated-name" Shall "TS 33.117 4.3.6.3; TS 29.501 6.2" [Any]
        "A name that is repeated in an object is refused" => refused(&[400], repeated_name);
    "sbi.media-type" Shall "TS 29.500 5.2.7.2" [Any]
        "A body of another media type is 415" => refused(&[415], as_text);
    "sbi.wrong-method" Shall "TS 29.500 5.2.7.2" [Any]
        "A method that the resource lacks is 405 with Allow, or 501" => wrong_method;
    "sbi.unknown-version" Shall "TS 29.500 5.2.7.2" [Any]
        "A version of the API that is not served is refused"
        => refused(&[400, 404], |s| moved(s, |path| path.replace("/v1/", "/v99/")));
    "sbi.unknown-resource" Shall "TS 29.500 5.2.7.2" [Any]
        "A resource that the API lacks is 404"
        => refused(&[404], |s| moved(s, |path| path.replace("/v1/", "/v1/no-such-")));
    "sbi.unknown-query" Shall "TS 29.500 5.2.9" [Any]
        "An unknown query parameter on a POST is 400"
        => refused(&[400], |s| moved(s, |path| format!("{path}?no-such=1")));
    "sbi.too-deep" Shall "TS 33.117 4.3.6.4; TS 29.501 6.2" [Any]
        "JSON that is nested deeper than 32 is refused" => refused(&[400, 413], too_deep);
    "sbi.too-large" Shall "TS 33.117 4.3.6.4; TS 29.501 6.2" [Any]
        "A body of more than 16 million octets is refused" => too_large;
}

/// Checks that each function answers a spoilt request with one of these statuses.
async fn refused<'a>(t: &'a Trial<'a>, statuses: &[u16], spoil: fn(Sample) -> Request) -> Step {
    t.each(samples(t), async |sample| {
        let is_ausf = sample.request.to() == "AUSF";
        t.send(spoil(sample)).await?.among(statuses)?;
        // An AUSF that checks nothing passes the fault on, and the lab UDM's 400 back.
        if is_ausf && t.was_refused_by("UDM") {
            return t.fail("who refuses it", "the AUSF", "the UDM");
        }
        Ok(())
    })
    .await
}

/// The answer must be the one that a sound request gets, whatever that is with this target.
async fn ignored<'a>(t: &'a Trial<'a>, extend: fn(Sample) -> Request) -> Step {
    let pairs: Vec<_> = samples(t).into_iter().zip(samples(t)).collect();
    t.each(pairs, async |(sound, other)| {
        let status = t.send(sound.request).await?.status;
        t.send(extend(other)).await?.is(status)?;
        Ok(())
    })
    .await
}

async fn external_reference<'a>(t: &'a Trial<'a>) -> Step {
    const BAIT: &str = "/external-reference";
    let uri = format!("{}{BAIT}", t.rig.lab.root());
    for sample in samples(t) {
        t.send(sample.request.with("$ref", &*uri).with("$schema", &*uri)).await?;
    }
    t.settle().await;
    let messages = t.messages();
    let fetches = messages
        .iter()
        .filter(|message| matches!(&message.content, Content::Request(http) if http.path == BAIT));
    t.check_equal("requests for the URI", 0, fetches.count())
}

async fn invalid_params<'a>(t: &'a Trial<'a>) -> Step {
    t.each(samples(t), async |Sample { request, member, .. }| {
        let reply = t.send(request.without(member)).await?.is(400)?;
        // A breach of the schema may also be called INVALID_MSG_FORMAT, which needs no parameter.
        if reply.require_text("/cause")? != "INVALID_MSG_FORMAT" {
            reply.has("/cause", "MANDATORY_IE_MISSING")?;
            reply.has("/invalidParams/0/param", format!("/{member}"))?;
        }
        Ok(())
    })
    .await
}

fn repeated_name(Sample { request, member, .. }: Sample) -> Request {
    let again = format!("\"{member}\":{}", request.json[member]);
    request.with_raw_members(&again)
}

fn as_text(Sample { request, .. }: Sample) -> Request {
    request.header(http::header::CONTENT_TYPE, "text/plain")
}

fn moved(Sample { request, .. }: Sample, change: fn(&str) -> String) -> Request {
    let path = change(&request.path);
    request.path(path)
}

fn too_deep(Sample { request, .. }: Sample) -> Request {
    request.with_raw_members(&limits::too_deep())
}

async fn wrong_method<'a>(t: &'a Trial<'a>) -> Step {
    t.each(samples(t), async |sample| {
        let reply = t.send(sample.request.method(Method::PUT)).await?.among(&[405, 501])?;
        if reply.status == 405 {
            let allowed = reply.http.header("allow");
            reply.check("header allow", "POST", allowed, allowed.contains("POST"))?;
        }
        Ok(())
    })
    .await
}

/// A target may reset the stream instead of answering, as long as it goes on serving.
async fn too_large<'a>(t: &'a Trial<'a>) -> Step {
    let padding = limits::too_large();
    t.each(samples(t), async |sample| {
        match t.send(sample.request.with_raw_members(&padding)).await {
            Err(Stop::Lost(NoAnswer::Broken(_))) if ping(t.rig).await.is_ok() => {
                t.check("the stream", "refused or reset", "reset", true)?;
            }
            reply => {
                reply?.among(&[400, 413])?;
            }
        }
        Ok(())
    })
    .await
}
