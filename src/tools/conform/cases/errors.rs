//! The application errors of the AUSF (TS 29.509 table 6.1.7.3-1).

use http::HeaderName;
use serde_json::json;

use super::aka::{deregistration, start};
use super::prelude::*;
use super::security;
use super::subscribers::{new_subscriber, provisioned, ue, ue_like};
use crate::generated::nausf_ue_authentication::{CONFIRM_5G_AKA, CONTINUE_EAP_SESSION};
use crate::ids::Network;
use crate::lab::{Failure, Method, Subscriber, Ue};
use crate::sbi::Cause;
use crate::tools::conform::plan::Tokens;

cases! {
    "ausf.error.cause" Should "TS 29.501 4.8.2; TS 29.509 6.1.7.3" [Subscriber]
        "An application error names its cause" => cause;
    "ausf.error.user-not-found" Shall "TS 29.509 6.1.7.3" [Subscriber]
        "An unknown subscriber is 404" => unknown_user;
    "ausf.error.authentication-rejected" Shall "TS 29.509 6.1.7.3" [Subscriber]
        "The UDM's AUTHENTICATION_REJECTED is passed on" => relayed(Cause::AuthenticationRejected);
    "ausf.error.serving-network" Should "TS 29.500 5.2.7.2" [Subscriber]
        "A UDM's 403 for the serving network is a 403, whatever the cause"
        => upstream(Failure::Cause(Cause::ServingNetworkNotAuthorized), &[403]);
    "ausf.error.public-key" Shall "TS 29.509 6.1.7.3" [Subscriber]
        "The UDM's INVALID_HN_PUBLIC_KEY_IDENTIFIER is passed on"
        => relayed(Cause::InvalidHnPublicKeyIdentifier);
    "ausf.error.scheme-output" Shall "TS 29.509 6.1.7.3" [Subscriber]
        "The UDM's INVALID_SCHEME_OUTPUT is passed on" => relayed(Cause::InvalidSchemeOutput);
    "ausf.error.av-generation" Should "TS 29.509 6.1.7.3" [Subscriber]
        "A UDM that cannot make a vector is a 500, whatever the cause"
        => upstream(Failure::Cause(Cause::AvGenerationProblem), &[500]);
    "ausf.error.protection-scheme" Shall "TS 29.509 6.1.7.3" [Subscriber]
        "The UDM's UNSUPPORTED_PROTECTION_SCHEME is passed on"
        => relayed(Cause::UnsupportedProtectionScheme);
    "ausf.error.network-failure" Should "TS 29.509 6.1.7.3" [Subscriber]
        "A UDM's 504 is a gateway error, whatever the cause"
        => upstream(Failure::Cause(Cause::NetworkFailure), &[502, 504]);
    "ausf.error.udm-silent" Shall "TS 29.509 6.1.7.3" [Subscriber]
        "A UDM that does not answer is 504" => upstream(Failure::Silence, &[504]);
    "ausf.error.udm-malformed" Shall "TS 29.500 5.2.7.3" [Subscriber]
        "A vector that breaks its schema is not used" => upstream(Failure::Malformed, &[500, 502, 504]);
    "ausf.error.barred-network" Shall "TS 33.501 6.1.2; TS 29.509 5.2.2.2.2" [Subscriber]
        "A serving network that is not authorised is refused" => barred;
    "ausf.error.foreign-network" Shall "TS 33.501 6.1.2" [Subscriber]
        "An AMF cannot use the name of a network other than its own" => foreign;
    "ausf.error.half-resync" Should "TS 29.500 5.2.7.2" [Subscriber]
        "AUTS without RAND is 400" => half_resynchronisation;
    "ausf.error.unknown-run" Shall "TS 29.509 6.1.7.3" [Ausf]
        "A confirmation for no run is 404" => unknown_run;
    "ausf.error.unknown-session" Shall "TS 29.509 6.1.7.3" [EapAka]
        "An EAP response for no session is 404" => unknown_session;
    "ausf.error.unknown-deregistration" Shall "TS 29.509 6.1.7.3" [Ausf]
        "Clearing a context that is not there is 404" => unknown_deregistration;
}

/// Asks for the authentication of a subscriber that no UDM knows.
async fn ask_for_nobody<'a>(t: &'a Trial<'a>) -> Step<Reply<'a>> {
    let ue = Ue::new(new_subscriber(t, Method::FiveGAka));
    let reply = t.send(start(t, &ue)?).await?;
    provisioned(t, !reply.succeeded())?;
    Ok(reply)
}

/// Asks for the authentication of a subscriber for which the UDM fails in this way.
async fn ask_for_failing<'a>(t: &'a Trial<'a>, failure: Failure) -> Step<Reply<'a>> {
    let ue =
        ue_like(t, Subscriber { failure: Some(failure), ..new_subscriber(t, Method::FiveGAka) })?;
    let reply = t.send(start(t, &ue)?).await?;
    provisioned(t, !reply.succeeded() && reply.status != 404)?;
    Ok(reply)
}

async fn cause<'a>(t: &'a Trial<'a>) -> Step {
    ask_for_nobody(t).await?.fails_with(Cause::UserNotFound)?;
    Ok(())
}

async fn unknown_user<'a>(t: &'a Trial<'a>) -> Step {
    ask_for_nobody(t).await?.fails_as(Cause::UserNotFound)?;
    Ok(())
}

async fn relayed<'a>(t: &'a Trial<'a>, cause: Cause) -> Step {
    ask_for_failing(t, Failure::Cause(cause)).await?.fails_as(cause)?;
    Ok(())
}

async fn upstream<'a>(t: &'a Trial<'a>, failure: Failure, statuses: &[u16]) -> Step {
    ask_for_failing(t, failure).await?.among(statuses)?;
    Ok(())
}

async fn barred<'a>(t: &'a Trial<'a>) -> Step {
    let Some(network) = &t.rig.target.barred else {
        return Err(Stop::NotRun(
            "give --barred, a network that the target is set to refuse".into(),
        ));
    };
    let name = network.serving_network_name();
    let reply = t.send(start(t, &ue(t)?)?.with("servingNetworkName", name)).await?;
    reply.fails_with(Cause::ServingNetworkNotAuthorized)?;
    Ok(())
}

/// `3gpp-Sbi-Originating-Network-Id` is from Release 17, so a target may not know it.
async fn foreign<'a>(t: &'a Trial<'a>) -> Step {
    let header = HeaderName::from_static("3gpp-sbi-originating-network-id");
    let mut request = start(t, &ue(t)?)?.header(header, "998-98");
    if matches!(t.rig.target.tokens, Tokens::Lab) {
        let Network { mcc, mnc, .. } = &t.rig.plan.plmn;
        let networks = json!({
            "consumerPlmnId": { "mcc": "998", "mnc": "98" },
            "producerPlmnId": { "mcc": mcc, "mnc": mnc },
        });
        request = security::claiming(t, request, &networks)?;
    }
    let reply = t.send(request).await?;
    if reply.status == 401 {
        return Err(Stop::NotRun("the given token is not one for another network".into()));
    }
    if reply.succeeded() {
        return Err(not_offered(&reply, "3gpp-Sbi-Originating-Network-Id"));
    }
    reply.fails_with(Cause::ServingNetworkNotAuthorized)?;
    Ok(())
}

async fn half_resynchronisation<'a>(t: &'a Trial<'a>) -> Step {
    let info = json!({ "auts": "00".repeat(14) });
    t.send(start(t, &ue(t)?)?.with("resynchronizationInfo", info)).await?.is(400)?;
    Ok(())
}

async fn unknown_run<'a>(t: &'a Trial<'a>) -> Step {
    let request = Request::new("AMF", &CONFIRM_5G_AKA).of(UNKNOWN_CONTEXT);
    let reply = t.send(request.with("resStar", "00".repeat(16))).await?;
    reply.fails_as(Cause::ContextNotFound)?;
    Ok(())
}

async fn unknown_session<'a>(t: &'a Trial<'a>) -> Step {
    let request = Request::new("AMF", &CONTINUE_EAP_SESSION).of(UNKNOWN_CONTEXT);
    let reply = t.send(request.with("eapPayload", base64(&[2, 1, 0, 8, 50, 2, 0, 0]))).await?;
    reply.fails_as(Cause::ContextNotFound)?;
    Ok(())
}

async fn unknown_deregistration<'a>(t: &'a Trial<'a>) -> Step {
    let reply = t.send(deregistration(&new_subscriber(t, Method::FiveGAka).supi)).await?;
    let reply = if reply.status == 404 { reply } else { offered(reply, "Deregister")? };
    reply.fails_as(Cause::ContextNotFound)?;
    Ok(())
}
