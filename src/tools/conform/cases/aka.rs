//! 5G-AKA, what follows a result, and the steps that other cases on the AUSF share.

use serde_json::{Value, json};

use super::advice;
use super::prelude::*;
use super::subscribers::{new_ue, ue};
use crate::generated::nausf_ue_authentication::{
    CONFIRM_5G_AKA, CREATE_RG_AUTHENTICATION, CREATE_UE_AUTHENTICATION, DELETE_5G_AKA_RESULT,
    DEREGISTER,
};
use crate::keys::suci::Profile;
use crate::keys::{self, Key};
use crate::lab::{Challenged, Content, Method, Ue};
use crate::sbi::{Operation, split_uri};

pub(super) const SUCCESS: &str = "AUTHENTICATION_SUCCESS";
pub(super) const FAILURE: &str = "AUTHENTICATION_FAILURE";

cases! {
    "ausf.aka.challenge" Shall "TS 29.509 5.2.2.2.2; TS 33.501 A.5" [Subscriber]
        "The challenge has a genuine AUTN, the right HXRES*, a Location and a link" => created;
    "ausf.aka.secrets" Shall "TS 33.501 6.1.3.2.0" [Subscriber]
        "The challenge gives away neither XRES* nor a key nor the SUPI" => secrets;
    "ausf.aka.context-id" Should "RFC 9110 17.9" [Subscriber]
        "The URI of a run is not made of the SUCI, RAND or AUTN" => context_id;
    "ausf.aka.success" Shall "TS 33.501 6.1.3.2.0, A.6" [Subscriber]
        "The right RES* gets the UE's K_SEAF and the SUPI" => success;
    "ausf.aka.by-supi" Shall "TS 29.509 5.2.2.2.1" [Subscriber]
        "A UE that is named by its SUPI is authenticated" => by_supi;
    "ausf.aka.concealed" Shall "TS 33.501 6.1.2" [Subscriber, LabUdm]
        "A SUCI of profile A or B and the network's name reach the UDM unchanged" => concealed;
    "ausf.aka.wrong-res" Shall "TS 29.509 5.2.2.2.2; TS 33.501 6.1.3.2.0" [Subscriber]
        "A wrong RES* fails, with neither key nor SUPI" => wrong_res;
    "ausf.aka.null-res" Shall "TS 29.509 5.2.2.2.2" [Subscriber]
        "A null RES* is taken as the AMF's report of a failure" => null_res;
    "ausf.aka.long-res" Shall "TS 33.501 6.1.3.2.0" [Subscriber]
        "The right RES* with digits after it does not pass" => long_res;
    "ausf.aka.second-guess" Should "TS 33.501 6.1.3.2.0" [Subscriber]
        "After a wrong RES* the challenge is spent" => second_guess;
    "ausf.aka.superseded" Shall "TS 29.509 5.2.2.2.2" [Subscriber]
        "A new run ends the UE's earlier one in that network" => superseded;
    "ausf.aka.resync" Shall "TS 33.501 6.1.3.3.2" [Subscriber]
        "One resynchronisation brings a challenge that the USIM takes" => resynchronisation;
    "ausf.result.success" Shall "TS 33.501 6.1.4.1a" [Subscriber, LabUdm]
        "The UDM is told of a success" => reported;
    "ausf.result.failure" May "TS 33.501 6.1.4.1a" [Subscriber, LabUdm]
        "If the UDM is told of a failure, it is given the SUPI and the network" => failure_reported;
    "ausf.result.removal" Shall "TS 29.509 5.2.2.2.5" [Subscriber]
        "The AMF can remove a result" => removal;
    "ausf.result.withdrawn" Shall "TS 29.509 5.2.2.2.5; TS 29.503 5.4.2.3.3" [Subscriber, LabUdm]
        "A removal reaches the UDM, at the URI of its event" => withdrawn;
    "ausf.result.deregister" Shall "TS 29.509 5.2.2.3" [Subscriber]
        "The UDM can have a security context cleared" => deregister;
    "ausf.rg.admitted" Shall "TS 29.509 5.2.2.2.4" [LabUdm]
        "A gateway that its access network vouches for is admitted" => gateway(true);
    "ausf.rg.unvouched" Should "TS 29.509 5.2.2.2.4" [LabUdm]
        "A gateway that nobody vouches for is not admitted" => gateway(false);
}

pub(super) fn network_name(t: &Trial<'_>) -> String {
    t.rig.plan.plmn.serving_network_name()
}

/// The AMF's request that starts the authentication of a UE.
pub(in crate::tools::conform) fn start(t: &Trial<'_>, ue: &Ue) -> Step<Request> {
    // With the null scheme a real UDM reads the MNC from the SUCI, so its length matters.
    let clear = keys::suci::Suci::of(&ue.subscriber.supi, t.rig.plan.plmn.mnc.len(), "0");
    let suci = match clear.filter(|_| ue.profile.is_none()) {
        Some(suci) => suci.to_string(),
        None => ue.suci()?,
    };
    let info = json!({ "supiOrSuci": suci, "servingNetworkName": network_name(t) });
    Ok(Request::new("AMF", &CREATE_UE_AUTHENTICATION).json(info))
}

/// A challenge that the UE has accepted.
pub(super) struct Challenge<'a> {
    reply: Reply<'a>,
    pub(super) link: String,
    rand: [u8; 16],
    res_star: Key<16>,
    k_ausf: Key<32>,
}

impl<'a> Challenge<'a> {
    pub(super) async fn begin(t: &'a Trial<'a>, ue: &mut Ue) -> Step<Self> {
        Self::begin_with(t, start(t, ue)?, ue).await
    }

    /// Gets a challenge with this request. It resynchronises once if need be, as an AMF does.
    async fn begin_with(t: &'a Trial<'a>, request: Request, ue: &mut Ue) -> Step<Self> {
        let (mut reply, mut rand, mut challenged) =
            request_challenge(t, request.clone(), ue).await?;
        if let Challenged::OutOfSync(auts) = challenged {
            t.note("UE", "AMF", "AUTS");
            let info = json!({ "rand": hex::encode(rand), "auts": hex::encode(auts) });
            let request = request.with("resynchronizationInfo", info);
            (reply, rand, challenged) = request_challenge(t, request, ue).await?;
        }
        let Challenged::Accepted { res_star, k_ausf } = challenged else {
            return t.fail("the SQN in AUTN", "fresh", "stale");
        };
        t.note("UE", "AMF", "RES*");
        Ok(Self { link: reply.link("5g-aka")?, reply, rand, res_star, k_ausf })
    }

    fn right_res(&self) -> String {
        hex::encode(self.res_star.expose())
    }

    /// A RES* that is wrong in its last bit alone.
    pub(super) fn wrong_res(&self) -> String {
        hex::encode((u128::from_be_bytes(*self.res_star.expose()) ^ 1).to_be_bytes())
    }

    pub(super) async fn answer(&self, t: &'a Trial<'a>, res: impl Into<Value>) -> Step<Reply<'a>> {
        t.send(Request::new("AMF", &CONFIRM_5G_AKA).at(&self.link).with("resStar", res)).await
    }

    /// Answers with the right RES*, checks K_SEAF, and has the UE adopt the new K_AUSF.
    async fn complete(&self, t: &'a Trial<'a>, ue: &mut Ue) -> Step<Reply<'a>> {
        let reply = self.answer(t, self.right_res()).await?.is(200)?;
        let k_seaf = keys::k_seaf(&self.k_ausf, &network_name(t));
        reply.has("/authResult", SUCCESS)?.has_key("/kseaf", &k_seaf)?;
        ue.adopt(self.k_ausf.clone());
        Ok(reply)
    }
}

/// Asks for a challenge and hands it to the UE. Returns the reply, RAND and the UE's reaction.
async fn request_challenge<'a>(
    t: &'a Trial<'a>,
    request: Request,
    ue: &mut Ue,
) -> Step<(Reply<'a>, [u8; 16], Challenged)> {
    let reply = t.send(request).await?.is(201)?;
    reply.has("/authType", "5G_AKA")?;
    let rand = reply.require_hex("/5gAuthData/rand")?;
    let autn = reply.require_hex("/5gAuthData/autn")?;
    t.note("AMF", "UE", "RAND, AUTN");
    let challenged = t.require("AUTN", "genuine", ue.challenge(&rand, &autn, &network_name(t)))?;
    Ok((reply, rand, challenged))
}

/// Runs a whole authentication, and returns the link of its result.
pub(super) async fn register<'a>(t: &'a Trial<'a>, ue: &mut Ue) -> Step<String> {
    let challenge = Challenge::begin(t, ue).await?;
    challenge.complete(t, ue).await?;
    Ok(challenge.link)
}

/// Checks that the UE is not let in, however the target words it.
pub(super) fn not_admitted(reply: &Reply<'_>) -> Step {
    let (actual, refused) = match reply.text("/authResult") {
        Some(result) => (result.to_owned(), result != SUCCESS),
        None => (reply.summary(), (400..500).contains(&reply.status)),
    };
    reply.check("the result", "a failure or a 4xx", &actual, refused)?;
    reply.lacks(&["/kseaf", "/kSeaf", "/msk"])?;
    Ok(())
}

/// Probes whether the target's UDM has the keys that we were given, and advises the user if not.
pub(in crate::tools::conform) async fn probe<'a>(t: &'a Trial<'a>) -> Step {
    let ue = ue(t)?;
    let reply = t.send(start(t, &ue)?).await?;
    match advice::on_challenge(t, &ue.subscriber, &reply) {
        Some(advice) => Err(Stop::NotRun(advice)),
        None => Ok(()),
    }
}

async fn created<'a>(t: &'a Trial<'a>) -> Step {
    let Challenge { reply, rand, res_star, .. } = Challenge::begin(t, &mut ue(t)?).await?;
    reply.has_hex("/5gAuthData/hxresStar", &keys::hres_star(&rand, &res_star))?;
    let location = reply.require_header("location")?;
    let is_below = location.contains("/nausf-auth/v1/ue-authentications/");
    reply.check("header location", "…/ue-authentications/{authCtxId}", location, is_below)?;
    Ok(())
}

async fn secrets<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = ue(t)?;
    let challenge = Challenge::begin(t, &mut ue).await?;
    let k_seaf = keys::k_seaf(&challenge.k_ausf, &network_name(t));
    let reply = &challenge.reply;
    reply.conceals("XRES*", &challenge.right_res())?;
    reply.conceals("the SUPI", &ue.subscriber.supi)?;
    reply.conceals("K_AUSF", &hex::encode(challenge.k_ausf.expose()))?;
    reply.conceals("K_SEAF", &hex::encode(k_seaf.expose()))?;
    Ok(())
}

async fn context_id<'a>(t: &'a Trial<'a>) -> Step {
    let Challenge { reply, link, .. } = Challenge::begin(t, &mut ue(t)?).await?;
    let parts = ["/5gAuthData/rand", "/5gAuthData/autn"].map(|pointer| reply.text(pointer));
    let mut telltales = parts.into_iter().flatten().chain(["suci-", "imsi-"]);
    let is_opaque = !telltales.any(|telltale| link.contains(telltale));
    reply.check("the link", "an opaque id", &link, is_opaque)?;
    Ok(())
}

async fn success<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = ue(t)?;
    let reply = Challenge::begin(t, &mut ue).await?.complete(t, &mut ue).await?;
    reply.has("/supi", &*ue.subscriber.supi)?;
    Ok(())
}

async fn by_supi<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = ue(t)?;
    let request = start(t, &ue)?.with("supiOrSuci", &*ue.subscriber.supi);
    Challenge::begin_with(t, request, &mut ue).await?.complete(t, &mut ue).await?;
    Ok(())
}

async fn concealed<'a>(t: &'a Trial<'a>) -> Step {
    for profile in [Profile::A, Profile::B] {
        let mut ue = ue(t)?;
        ue.profile = Some(profile);
        let request = start(t, &ue)?;
        let suci = request.json["supiOrSuci"].as_str().unwrap_or_default().to_owned();
        let challenge = Challenge::begin_with(t, request, &mut ue).await?;
        let asked = t.expect_request("UDM", "the SUCI", &[&suci, "generate-auth-data"]).await?;
        asked.has("/servingNetworkName", network_name(t))?;
        challenge.complete(t, &mut ue).await?.has("/supi", &*ue.subscriber.supi)?;
    }
    Ok(())
}

async fn wrong_res<'a>(t: &'a Trial<'a>) -> Step {
    let challenge = Challenge::begin(t, &mut ue(t)?).await?;
    let reply = challenge.answer(t, challenge.wrong_res()).await?.is(200)?;
    reply.has("/authResult", FAILURE)?.lacks(&["/kseaf", "/supi"])?;
    Ok(())
}

async fn null_res<'a>(t: &'a Trial<'a>) -> Step {
    let reply = Challenge::begin(t, &mut ue(t)?).await?.answer(t, Value::Null).await?.is(200)?;
    reply.has("/authResult", FAILURE)?.lacks(&["/kseaf", "/supi"])?;
    Ok(())
}

async fn long_res<'a>(t: &'a Trial<'a>) -> Step {
    let challenge = Challenge::begin(t, &mut ue(t)?).await?;
    not_admitted(&challenge.answer(t, challenge.right_res() + "00").await?)
}

async fn second_guess<'a>(t: &'a Trial<'a>) -> Step {
    let challenge = Challenge::begin(t, &mut ue(t)?).await?;
    challenge.answer(t, challenge.wrong_res()).await?;
    not_admitted(&challenge.answer(t, challenge.right_res()).await?)
}

/// Only the result is checked: what else a failure may carry is for `wrong_res`.
async fn superseded<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = ue(t)?;
    let earlier = Challenge::begin(t, &mut ue).await?;
    Challenge::begin(t, &mut ue).await?;
    let reply = earlier.answer(t, earlier.right_res()).await?.among(&[200, 400, 403, 404])?;
    if reply.status == 200 {
        reply.has("/authResult", FAILURE)?;
    }
    Ok(())
}

/// Puts the USIM ahead of a network whose SQN it has just learnt. The step is small, as the
/// subscriber may be one of a real UDM.
pub(super) fn run_ahead(t: &Trial<'_>, ue: &mut Ue) {
    t.note("UE", "UE", "SQN jumps ahead");
    ue.sqn += 32 * 1024;
}

async fn resynchronisation<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = ue(t)?;
    register(t, &mut ue).await?;
    run_ahead(t, &mut ue);
    register(t, &mut ue).await?;
    if t.requests("AUSF", &["resynchronizationInfo"]).is_empty() {
        return Err(Stop::NotRun("the UDM's SQN moves too fast for the USIM to overtake".into()));
    }
    Ok(())
}

async fn reported<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = ue(t)?;
    let challenge = Challenge::begin(t, &mut ue).await?;
    challenge.answer(t, challenge.right_res()).await?.is(200)?;
    expect_event(t, &ue, "5G_AKA", true).await
}

/// The note in TS 33.501 6.1.4.1a leaves it to the operator whether failures are reported.
async fn failure_reported<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = ue(t)?;
    let challenge = Challenge::begin(t, &mut ue).await?;
    challenge.answer(t, challenge.wrong_res()).await?;
    let texts = ["POST", "/auth-events"];
    if t.await_request("UDM", &texts).await.is_none() {
        return Err(Stop::NotSupported("the target does not tell the UDM of failures".into()));
    }
    let supi = &ue.subscriber.supi;
    for event in t.requests("UDM", &texts) {
        event.has("/success", false)?.has("/authType", "5G_AKA")?;
        event.has("/servingNetworkName", network_name(t))?;
        event.check("its path", supi, &event.http.path, event.http.path.contains(supi))?;
    }
    Ok(())
}

/// Checks that the UDM is told of the result of an authentication.
pub(super) async fn expect_event<'a>(
    t: &'a Trial<'a>,
    ue: &Ue,
    method: &str,
    success: bool,
) -> Step {
    let supi = &ue.subscriber.supi;
    let event = t.expect_request("UDM", "the result", &["POST", supi, "/auth-events"]).await?;
    event.has("/success", success)?.has("/authType", method)?;
    event.has("/servingNetworkName", network_name(t))?;
    Ok(())
}

pub(super) async fn remove<'a>(
    t: &'a Trial<'a>,
    operation: &'static Operation,
    link: &str,
) -> Step {
    t.send(Request::new("AMF", operation).at(link)).await?.is(204)?;
    Ok(())
}

async fn removal<'a>(t: &'a Trial<'a>) -> Step {
    let link = register(t, &mut ue(t)?).await?;
    let reply = t.send(Request::new("AMF", &DELETE_5G_AKA_RESULT).at(&link)).await?;
    let is_from_udm = t.messages().iter().any(|message| {
        message.from == "UDM"
            && matches!(message.content, Content::Response(status, _) if status.is_client_error())
    });
    if is_from_udm && !reply.succeeded() {
        return Err(Stop::NotRun(
            "the UDM refuses what it is sent; see ausf.result.withdrawn".into(),
        ));
    }
    reply.is(204)?;
    Ok(())
}

async fn withdrawn<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = ue(t)?;
    let link = register(t, &mut ue).await?;
    t.send(Request::new("AMF", &DELETE_5G_AKA_RESULT).at(&link)).await?;
    expect_withdrawal(t, &ue).await
}

/// Checks that the UDM is told of a removal, at the URI that it gave to the event.
pub(super) async fn expect_withdrawal<'a>(t: &'a Trial<'a>, ue: &Ue) -> Step {
    let supi = &ue.subscriber.supi;
    let removal = t.expect_request("UDM", "the removal", &["PUT", supi, "/auth-events"]).await?;
    let event = event_path(t, supi);
    let path = &removal.http.path;
    removal.check("its path", &event, path, event == *path)?;
    removal.has("/authRemovalInd", true)?;
    Ok(())
}

/// The path in the `Location` that the UDM gave to a subscriber's authentication event.
fn event_path(t: &Trial<'_>, supi: &str) -> String {
    let mut event = String::new();
    for message in t.messages() {
        if let Content::Response(_, http) = &message.content
            && message.from == "UDM"
            && http.path.contains(supi)
            && let Some((_, path)) = split_uri(http.header("location"))
        {
            event.push_str(&path);
        }
    }
    event
}

pub(super) fn deregistration(supi: &str) -> Request {
    Request::new("UDM", &DEREGISTER).with("supi", supi)
}

async fn deregister<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = ue(t)?;
    register(t, &mut ue).await?;
    let reply = t.send(deregistration(&ue.subscriber.supi)).await?;
    offered(reply, "Deregister")?.is(204)?;
    Ok(())
}

async fn gateway<'a>(t: &'a Trial<'a>, vouched: bool) -> Step {
    let gateway = new_ue(t, Method::Gateway);
    let info = json!({ "suci": gateway.suci()?, "authenticatedInd": vouched });
    let reply = t.send(Request::new("AMF", &CREATE_RG_AUTHENTICATION).json(info)).await?;
    let reply = offered(reply, "FN-RG authentication")?;
    if !vouched {
        not_admitted(&reply)?;
        reply.lacks(&["/supi"])?;
        return Ok(());
    }
    let reply = reply.is(201)?;
    reply.has("/authResult", SUCCESS)?.has("/supi", gateway.subscriber.supi)?;
    reply.require_header("location")?;
    Ok(())
}
