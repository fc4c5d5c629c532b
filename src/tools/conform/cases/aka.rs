//! 5G-AKA, what follows a result, and the steps that other cases on the AUSF share.

use serde_json::{Value, json};

use super::*;
use crate::generated::nausf_ue_authentication::{
    CONFIRM_5G_AKA, CREATE_RG_AUTHENTICATION, CREATE_UE_AUTHENTICATION, DELETE_5G_AKA_RESULT,
    DEREGISTER,
};
use crate::keys::suci::Profile;
use crate::keys::{self, Key};
use crate::lab::{Challenged, Content, Method, Subscriber, Ue};
use crate::sbi::Operation;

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
    "ausf.aka.long-res" Shall "TS 33.501 6.1.3.2.0; TS 33.117 4.3.6" [Subscriber]
        "The right RES* with digits after it does not pass" => long_res;
    "ausf.aka.second-guess" Should "TS 33.501 6.1.3.2.0" [Subscriber]
        "After a wrong RES* the challenge is spent" => second_guess;
    "ausf.aka.superseded" Shall "TS 29.509 5.2.2.2.2" [Subscriber]
        "A new run ends the UE's earlier one in that network" => superseded;
    "ausf.aka.resync" Shall "TS 33.501 6.1.3.3.2" [Subscriber]
        "One resynchronisation brings a challenge that the USIM takes" => resynchronisation;
    "ausf.result.success" Shall "TS 33.501 6.1.4.1a" [Subscriber, LabUdm]
        "The UDM is told of a success" => reported(true);
    "ausf.result.failure" Shall "TS 33.501 6.1.4.1a" [Subscriber, LabUdm]
        "The UDM is told of a failure" => reported(false);
    "ausf.result.removal" Shall "TS 29.509 5.2.2.2.5" [Subscriber]
        "The AMF can remove a result" => removal;
    "ausf.result.withdrawn" Shall "TS 29.509 5.2.2.2.5; TS 29.503 5.4.2.3.3" [Subscriber, LabUdm]
        "A removal reaches the UDM, at the URI of its event" => withdrawn;
    "ausf.result.deregister" Shall "TS 29.509 5.2.2.3" [Subscriber]
        "The UDM can have a security context cleared" => deregister;
    "ausf.rg.admitted" Shall "TS 29.509 5.2.2.2.4" [LabUdm]
        "A gateway that its access network vouches for is admitted" => gateway(true);
    "ausf.rg.unvouched" Shall "TS 29.509 5.2.2.2.4" [LabUdm]
        "A gateway that nobody vouches for is not admitted" => gateway(false);
}

pub(super) fn network_name(t: &Trial<'_>) -> String {
    t.rig.plan.plmn.serving_network_name()
}

/// A subscriber that nobody knows yet.
pub(super) fn stranger(t: &Trial<'_>, method: Method) -> Subscriber {
    let plmn = &t.rig.plan.plmn;
    let supi = match method {
        Method::Gateway => format!("gli-line{}@example.org", random_digits(10)),
        _ => format!("imsi-{}{}{}", plmn.mcc, plmn.mnc, random_digits(12 - plmn.mnc.len())),
    };
    let gpsi = Some(format!("msisdn-1555{}", random_digits(10)));
    Subscriber { gpsi, ..Subscriber::new(supi, method) }
}

/// The UE of a subscriber that is added to the lab's UDM.
pub(super) fn enrol(t: &Trial<'_>, subscriber: Subscriber) -> Ue {
    t.rig.lab.udm().add(subscriber.clone());
    Ue::new(subscriber)
}

pub(in crate::tools::conform) fn fresh(t: &Trial<'_>, method: Method) -> Ue {
    enrol(t, stranger(t, method))
}

/// The UE of the first subscriber that the user gave for this method.
pub(in crate::tools::conform) fn given(t: &Trial<'_>, method: Method) -> Step<Ue> {
    given_like(t, &stranger(t, method))
}

fn given_like(t: &Trial<'_>, wanted: &Subscriber) -> Step<Ue> {
    let fits = |given: &&Subscriber| {
        (given.method, given.failure) == (wanted.method, wanted.failure)
            && given.akma >= wanted.akma
    };
    let none = "the target does not ask the lab's UDM, and no given subscriber suits the case";
    t.rig.subscribers.iter().find(fits).cloned().map(Ue::new).ok_or(Stop::NotRun(none.into()))
}

/// A UE like this one that the target's UDM knows, whichever UDM that is.
pub(super) fn ue_like(t: &Trial<'_>, wanted: Subscriber) -> Step<Ue> {
    match Need::LabUdm.is_met(t.rig) {
        true => Ok(enrol(t, wanted)),
        false => given_like(t, &wanted),
    }
}

/// Ends the case if a UDM that we cannot see did not do with the subscriber what the case is about.
pub(super) fn provisioned(t: &Trial<'_>, as_expected: bool) -> Step {
    match as_expected || Need::LabUdm.is_met(t.rig) {
        true => Ok(()),
        false => Err(Stop::NotRun("the target's UDM has no subscriber that suits the case".into())),
    }
}

pub(super) fn ue(t: &Trial<'_>) -> Step<Ue> {
    ue_like(t, stranger(t, Method::FiveGAka))
}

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
pub(super) struct Run<'a> {
    reply: Reply<'a>,
    pub(super) link: String,
    rand: [u8; 16],
    res_star: Key<16>,
    k_ausf: Key<32>,
}

impl<'a> Run<'a> {
    pub(super) async fn begin(t: &'a Trial<'a>, ue: &mut Ue) -> Step<Self> {
        Self::begin_with(t, start(t, ue)?, ue).await
    }

    /// Resynchronises once if need be, as an AMF does.
    async fn begin_with(t: &'a Trial<'a>, request: Request, ue: &mut Ue) -> Step<Self> {
        let (mut reply, mut rand, mut challenged) = challenge(t, request.clone(), ue).await?;
        if let Challenged::OutOfSync(auts) = challenged {
            t.note("UE", "AMF", "AUTS");
            let info = json!({ "rand": hex::encode(rand), "auts": hex::encode(auts) });
            let request = request.with("resynchronizationInfo", info);
            (reply, rand, challenged) = challenge(t, request, ue).await?;
        }
        let Challenged::Accepted { res_star, k_ausf } = challenged else {
            return t.require("the SQN in AUTN", "fresh", Err("stale"));
        };
        t.note("UE", "AMF", "RES*");
        Ok(Self { link: reply.link("5g-aka")?, reply, rand, res_star, k_ausf })
    }

    fn right(&self) -> String {
        hex::encode(self.res_star.expose())
    }

    /// Wrong in its last bit alone.
    pub(super) fn wrong(&self) -> String {
        hex::encode((u128::from_be_bytes(*self.res_star.expose()) ^ 1).to_be_bytes())
    }

    pub(super) async fn answer(&self, t: &'a Trial<'a>, res: impl Into<Value>) -> Step<Reply<'a>> {
        t.send(Request::new("AMF", &CONFIRM_5G_AKA).at(&self.link).with("resStar", res)).await
    }

    async fn complete(&self, t: &'a Trial<'a>, ue: &mut Ue) -> Step<Reply<'a>> {
        let reply = self.answer(t, self.right()).await?.is(200)?;
        let k_seaf = keys::k_seaf(&self.k_ausf, &network_name(t));
        reply.has("/authResult", SUCCESS)?.has_key("/kseaf", &k_seaf)?;
        ue.adopt(self.k_ausf.clone());
        Ok(reply)
    }
}

async fn challenge<'a>(
    t: &'a Trial<'a>,
    request: Request,
    ue: &mut Ue,
) -> Step<(Reply<'a>, [u8; 16], Challenged)> {
    let reply = t.send(request).await?.is(201)?;
    reply.has("/authType", "5G_AKA")?;
    let (rand, autn) = (reply.take_hex("/5gAuthData/rand")?, reply.take_hex("/5gAuthData/autn")?);
    t.note("AMF", "UE", "RAND, AUTN");
    let challenged = t.require("AUTN", "genuine", ue.challenge(&rand, &autn, &network_name(t)))?;
    Ok((reply, rand, challenged))
}

/// A whole authentication. Returns the link of its result.
pub(super) async fn register<'a>(t: &'a Trial<'a>, ue: &mut Ue) -> Step<String> {
    let run = Run::begin(t, ue).await?;
    run.complete(t, ue).await?;
    Ok(run.link)
}

/// However the target words it, the UE is not let in.
pub(super) fn not_admitted(reply: &Reply<'_>) -> Step {
    let result = reply.text("/authResult");
    let actual = result.map_or_else(|| reply.gist(), str::to_owned);
    let refused = result.map_or((400..500).contains(&reply.status), |result| result != SUCCESS);
    reply.check("the result", "a failure or a 4xx", &actual, refused)?;
    reply.lacks(&["/kseaf", "/kSeaf", "/msk"]).map(drop)
}

/// Whether the target's UDM has the keys that we were given.
pub(in crate::tools::conform) async fn probe<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = ue(t)?;
    challenge(t, start(t, &ue)?, &mut ue).await.map(drop)
}

async fn created<'a>(t: &'a Trial<'a>) -> Step {
    let Run { reply, rand, res_star, .. } = Run::begin(t, &mut ue(t)?).await?;
    reply.has_hex("/5gAuthData/hxresStar", &keys::hres_star(&rand, &res_star))?;
    let location = reply.take_header("location")?;
    let is_below = location.contains("/nausf-auth/v1/ue-authentications/");
    reply.check("header location", "…/ue-authentications/{authCtxId}", location, is_below).map(drop)
}

async fn secrets<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = ue(t)?;
    let run = Run::begin(t, &mut ue).await?;
    let k_seaf = keys::k_seaf(&run.k_ausf, &network_name(t));
    run.reply.conceals("XRES*", &run.right())?.conceals("the SUPI", &ue.subscriber.supi)?;
    run.reply.conceals("K_AUSF", &hex::encode(run.k_ausf.expose()))?;
    run.reply.conceals("K_SEAF", &hex::encode(k_seaf.expose())).map(drop)
}

async fn context_id<'a>(t: &'a Trial<'a>) -> Step {
    let Run { reply, link, .. } = Run::begin(t, &mut ue(t)?).await?;
    let parts = ["/5gAuthData/rand", "/5gAuthData/autn"].map(|pointer| reply.text(pointer));
    let telling = parts.into_iter().flatten().chain(["suci-", "imsi-"]).any(|p| link.contains(p));
    reply.check("the link", "an opaque id", &link, !telling).map(drop)
}

async fn success<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = ue(t)?;
    let reply = Run::begin(t, &mut ue).await?.complete(t, &mut ue).await?;
    reply.has("/supi", &*ue.subscriber.supi).map(drop)
}

async fn by_supi<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = ue(t)?;
    let request = start(t, &ue)?.with("supiOrSuci", &*ue.subscriber.supi);
    Run::begin_with(t, request, &mut ue).await?.complete(t, &mut ue).await.map(drop)
}

async fn concealed<'a>(t: &'a Trial<'a>) -> Step {
    for profile in [Profile::A, Profile::B] {
        let mut ue = ue(t)?;
        ue.profile = Some(profile);
        let request = start(t, &ue)?;
        let suci = request.json["supiOrSuci"].as_str().unwrap_or_default().to_owned();
        let run = Run::begin_with(t, request, &mut ue).await?;
        let asked = t.told("UDM", "the SUCI", &[&suci, "generate-auth-data"]).await?;
        asked.has("/servingNetworkName", network_name(t))?;
        run.complete(t, &mut ue).await?.has("/supi", &*ue.subscriber.supi)?;
    }
    Ok(())
}

async fn wrong_res<'a>(t: &'a Trial<'a>) -> Step {
    let run = Run::begin(t, &mut ue(t)?).await?;
    let reply = run.answer(t, run.wrong()).await?.is(200)?;
    reply.has("/authResult", FAILURE)?.lacks(&["/kseaf", "/supi"]).map(drop)
}

async fn null_res<'a>(t: &'a Trial<'a>) -> Step {
    let reply = Run::begin(t, &mut ue(t)?).await?.answer(t, Value::Null).await?.is(200)?;
    reply.has("/authResult", FAILURE)?.lacks(&["/kseaf", "/supi"]).map(drop)
}

async fn long_res<'a>(t: &'a Trial<'a>) -> Step {
    let run = Run::begin(t, &mut ue(t)?).await?;
    not_admitted(&run.answer(t, run.right() + "00").await?)
}

async fn second_guess<'a>(t: &'a Trial<'a>) -> Step {
    let run = Run::begin(t, &mut ue(t)?).await?;
    run.answer(t, run.wrong()).await?;
    not_admitted(&run.answer(t, run.right()).await?)
}

/// Only the result is checked: what else a failure may carry is for `wrong_res`.
async fn superseded<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = ue(t)?;
    let earlier = Run::begin(t, &mut ue).await?;
    Run::begin(t, &mut ue).await?;
    let reply = earlier.answer(t, earlier.right()).await?.among(&[200, 400, 403, 404])?;
    match reply.status {
        200 => reply.has("/authResult", FAILURE).map(drop),
        _ => Ok(()),
    }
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
    match t.requests("AUSF", &["resynchronizationInfo"]).is_empty() {
        true => Err(Stop::NotRun("the UDM's SQN moves too fast for the USIM to overtake".into())),
        false => Ok(()),
    }
}

async fn reported<'a>(t: &'a Trial<'a>, success: bool) -> Step {
    let mut ue = ue(t)?;
    let run = Run::begin(t, &mut ue).await?;
    run.answer(t, if success { run.right() } else { run.wrong() }).await?;
    expect_event(t, &ue, "5G_AKA", success).await
}

pub(super) async fn expect_event<'a>(
    t: &'a Trial<'a>,
    ue: &Ue,
    method: &str,
    success: bool,
) -> Step {
    let event = t.told("UDM", "the result", &["POST", &ue.subscriber.supi, "/auth-events"]).await?;
    event.has("/success", success)?.has("/authType", method)?;
    event.has("/servingNetworkName", network_name(t)).map(drop)
}

pub(super) async fn remove<'a>(t: &'a Trial<'a>, how: &'static Operation, link: &str) -> Step {
    t.send(Request::new("AMF", how).at(link)).await?.is(204).map(drop)
}

async fn removal<'a>(t: &'a Trial<'a>) -> Step {
    remove(t, &DELETE_5G_AKA_RESULT, &register(t, &mut ue(t)?).await?).await
}

async fn withdrawn<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = ue(t)?;
    let link = register(t, &mut ue).await?;
    t.send(Request::new("AMF", &DELETE_5G_AKA_RESULT).at(&link)).await?;
    expect_withdrawal(t, &ue).await
}

pub(super) async fn expect_withdrawal<'a>(t: &'a Trial<'a>, ue: &Ue) -> Step {
    let supi = &ue.subscriber.supi;
    let removal = t.told("UDM", "the removal", &["PUT", supi, "/auth-events"]).await?;
    let events = t.sift(|_, message| match &message.content {
        Content::Response(_, http) if message.from == "UDM" && http.path.contains(supi) => {
            Some(crate::sbi::split_uri(http.header("location"))?.1)
        }
        _ => None,
    });
    let (event, path) = (events.concat(), &removal.http.path);
    removal.check("its path", &event, path, event == *path)?.has("/authRemovalInd", true).map(drop)
}

pub(super) fn deregistration(supi: &str) -> Request {
    Request::new("UDM", &DEREGISTER).with("supi", supi)
}

async fn deregister<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = ue(t)?;
    register(t, &mut ue).await?;
    offered(t.send(deregistration(&ue.subscriber.supi)).await?, "Deregister")?.is(204).map(drop)
}

async fn gateway<'a>(t: &'a Trial<'a>, vouched: bool) -> Step {
    let gateway = fresh(t, Method::Gateway);
    let info = json!({ "suci": gateway.suci()?, "authenticatedInd": vouched });
    let reply = t.send(Request::new("AMF", &CREATE_RG_AUTHENTICATION).json(info)).await?;
    let reply = offered(reply, "FN-RG authentication")?;
    if !vouched {
        return not_admitted(&reply).and_then(|()| reply.lacks(&["/supi"]).map(drop));
    }
    let reply = reply.is(201)?;
    reply.has("/authResult", SUCCESS)?.has("/supi", gateway.subscriber.supi)?;
    reply.take_header("location").map(drop)
}
