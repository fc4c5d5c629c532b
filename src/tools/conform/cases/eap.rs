//! EAP-AKA' and EAP-TLS.

use rustls::SupportedProtocolVersion;
use rustls::version::{TLS12, TLS13};
use serde_json::Value;

use super::aka::{self, FAILURE, SUCCESS, network_name, not_admitted, start};
use super::prelude::*;
use super::subscribers::{self, new_subscriber};
use crate::eap::aka::message::{AT_CLIENT_ERROR_CODE, AT_RES, Builder, subtype};
use crate::eap::{Code, Packet, SessionKeys, method};
use crate::generated::nausf_ue_authentication::{CONTINUE_EAP_SESSION, DELETE_EAP_RESULT};
use crate::ids::NSWO;
use crate::keys::{self, Key};
use crate::lab::{Method, Subscriber, Supplicant, Ue};

/// No method needs this many rounds.
const MAX_ROUNDS: usize = 64;

cases! {
    "ausf.eap.success" Shall "TS 33.501 6.1.3.1; RFC 9048 3" [EapAka]
        "EAP-AKA' ends in EAP-Success, the UE's K_SEAF and the SUPI" => success(true);
    "ausf.eap.no-result-indication" Shall "TS 29.509 5.2.2.2.3.2" [EapAka]
        "EAP-AKA' succeeds for a UE that declines protected result indications" => success(false);
    "ausf.eap.wrong-res" Shall "TS 33.501 6.1.3.1" [EapAka]
        "A wrong AT_RES under the right AT_MAC fails" => fails(wrong_res);
    "ausf.eap.wrong-mac" Shall "RFC 9048 3.4.2" [EapAka]
        "The right AT_RES under a wrong AT_MAC fails" => fails(wrong_mac);
    "ausf.eap.reject" Shall "RFC 4187 6.3" [EapAka]
        "Authentication-Reject from the UE fails" => fails(reject);
    "ausf.eap.client-error" Shall "RFC 4187 6.3" [EapAka]
        "Client-Error from the UE fails" => fails(client_error);
    "ausf.eap.null" Shall "TS 29.509 6.1.6.2.7" [EapAka]
        "A null payload is taken as the AMF's report of a failure" => fails(|_, _| None);
    "ausf.eap.malformed" Shall "RFC 4187 6.3.2; RFC 3748 4" [EapAka]
        "Cut packets and an attribute of length 0 are refused cleanly" => malformed;
    "ausf.eap.resync" Shall "TS 33.501 6.1.3.3.2" [EapAka]
        "Synchronization-Failure brings a challenge that the USIM takes" => resynchronisation;
    "ausf.eap.reported" Shall "TS 33.501 6.1.4.1a" [EapAka, LabUdm]
        "The UDM is told of a success, and of its method" => reported;
    "ausf.eap.removal" Shall "TS 29.509 5.2.2.2.6" [EapAka]
        "The AMF can remove the result, and the UDM is told" => removal;
    "ausf.eap.nswo" Shall "TS 33.501 S.3.2" [EapAka]
        "WLAN offload yields the UE's MSK and no K_SEAF" => offload;
    "ausf.tls.v12" May "TS 33.501 B.2.1; RFC 5216" [EapTls]
        "EAP-TLS 1.2, in fragments, yields the UE's K_SEAF" => tls(&TLS12);
    "ausf.tls.v13" May "TS 33.501 B.2.1; RFC 9190" [EapTls]
        "EAP-TLS 1.3, in fragments, yields the UE's K_SEAF" => tls(&TLS13);
    "ausf.tls.impostor" Should "TS 33.501 B.2.1.1" [EapTls]
        "Another subscriber's certificate fails" => impostor;
    "ausf.tls.n5gc" May "TS 33.501 O.3" [EapTls]
        "A device without 5G keys is admitted, and the UDM is told what it is" => n5gc;
}

/// Alters the UE's response to the challenge, given K_aut. `None` stands for a null payload.
pub(super) type Tamper = fn(&[u8], &Key<32>) -> Option<Vec<u8>>;

/// How a conversation ended.
pub(super) struct End<'a> {
    pub(super) reply: Reply<'a>,
    pub(super) link: String,
    /// The UE's keys, if the network has proved itself.
    keys: Option<SessionKeys>,
}

/// Relays between the AUSF and the UE until there is a result or an error. A UE whose response
/// was tampered with answers nothing further but a notification.
pub(super) async fn converse<'a>(
    t: &'a Trial<'a>,
    first: Reply<'a>,
    ue: &mut Ue,
    name: &str,
    tamper: Option<Tamper>,
) -> Step<End<'a>> {
    let first = first.is(201)?;
    let mut supplicant = Supplicant::new(ue, name);
    let mut link = first.link("eap-session")?;
    let mut request = first.require_base64("/5gAuthData")?;
    for round in 0..MAX_ROUNDS {
        let response = t.require("the EAP request", "sound", supplicant.respond(&request))?;
        let response = match (tamper, supplicant.k_aut()) {
            (Some(tamper), Some(k_aut)) if round == 0 => tamper(&response, k_aut),
            _ => Some(response),
        };
        let payload = response.map_or(Value::Null, |octets| base64(&octets).into());
        let next = Request::new("AMF", &CONTINUE_EAP_SESSION).at(&link).with("eapPayload", payload);
        let reply = t.send(next).await?;
        if reply.status != 200 || matches!(reply.text("/authResult"), Some(SUCCESS | FAILURE)) {
            return Ok(End { reply, link, keys: supplicant.keys });
        }
        link = reply.link("eap-session")?;
        request = reply.require_base64("/eapPayload")?;
        if tamper.is_some() && !is_notification(&request) {
            return t.fail("the next EAP request", "a notification", "another round");
        }
    }
    t.fail("the conversation", "ended", "still going on")
}

fn is_notification(request: &[u8]) -> bool {
    request.get(4..6) == Some(&[method::AKA_PRIME, subtype::NOTIFICATION])
}

/// Starts an authentication, and relays it to its end.
async fn authenticate<'a>(t: &'a Trial<'a>, ue: &mut Ue, tamper: Option<Tamper>) -> Step<End<'a>> {
    let first = t.send(start(t, ue)?).await?;
    converse(t, first, ue, &network_name(t), tamper).await
}

impl<'a> End<'a> {
    /// Checks the result, and the code of the last EAP packet.
    pub(super) fn is(self, result: &str, code: Code) -> Step<Self> {
        let reply = self.reply.is(200)?;
        let payload = reply.has("/authResult", result)?.require_base64("/eapPayload")?;
        let actual = Packet::parse(&payload).map_or(0, |packet| packet.code as u8).to_string();
        let expected = (code as u8).to_string();
        reply.check("the EAP code", &expected, &actual, actual == expected)?;
        Ok(Self { reply, ..self })
    }

    pub(super) fn keys(&self, t: &Trial<'_>) -> Step<&SessionKeys> {
        t.require("the network's proof to the UE", "given", self.keys.as_ref().ok_or("none"))
    }

    fn failed(self) -> Step {
        self.is(FAILURE, Code::Failure)?.reply.lacks(&["/kSeaf", "/msk", "/supi"])?;
        Ok(())
    }
}

/// Runs a whole authentication, and returns the link of its result.
async fn register<'a>(t: &'a Trial<'a>, ue: &mut Ue) -> Step<String> {
    let end = authenticate(t, ue, None).await?.is(SUCCESS, Code::Success)?;
    let k_seaf = keys::k_seaf(&end.keys(t)?.k_ausf, &network_name(t));
    end.reply.has_key("/kSeaf", &k_seaf)?.has("/supi", &*ue.subscriber.supi)?;
    Ok(end.link)
}

fn ue(t: &Trial<'_>) -> Step<Ue> {
    subscribers::ue_like(t, new_subscriber(t, Method::EapAkaPrime))
}

/// Probes for an EAP method. The home network chooses its methods (TS 33.501 6.1.2), so an AUSF
/// need not have them all.
pub(in crate::tools::conform) async fn probe<'a>(t: &'a Trial<'a>, method: Method) -> Step {
    let ue = subscribers::ue_like(t, new_subscriber(t, method))?;
    let reply = t.send(start(t, &ue)?).await?;
    subscribers::provisioned(t, reply.status != 404 && reply.text("/authType") != Some("5G_AKA"))?;
    let name = if method == Method::EapTls { "EAP-TLS" } else { "EAP-AKA'" };
    // free5GC has no EAP-TLS, and says so with a 201 that has no EAP packet.
    let has_begun = method != Method::EapTls || reply.text("/5gAuthData").is_some();
    if reply.succeeded() && has_begun { Ok(()) } else { Err(not_offered(&reply, name)) }
}

async fn success<'a>(t: &'a Trial<'a>, result_indication: bool) -> Step {
    let mut ue = ue(t)?;
    ue.result_indication = result_indication;
    register(t, &mut ue).await?;
    Ok(())
}

async fn fails<'a>(t: &'a Trial<'a>, tamper: Tamper) -> Step {
    authenticate(t, &mut ue(t)?, Some(tamper)).await?.failed()
}

/// Starts a packet that takes the place of the UE's response.
fn instead_of(response: &[u8], subtype: u8) -> Option<Builder> {
    Some(Builder::new(Code::Response, Packet::parse(response)?.identifier, subtype))
}

fn wrong_res(response: &[u8], k_aut: &Key<32>) -> Option<Vec<u8>> {
    Some(instead_of(response, subtype::CHALLENGE)?.with(AT_RES, 64, &[0x5a; 8]).sign(k_aut))
}

fn wrong_mac(response: &[u8], _: &Key<32>) -> Option<Vec<u8>> {
    let (last, rest) = response.split_last()?;
    Some([rest, &[last ^ 1]].concat())
}

fn reject(response: &[u8], _: &Key<32>) -> Option<Vec<u8>> {
    Some(instead_of(response, subtype::AUTHENTICATION_REJECT)?.finish())
}

fn client_error(response: &[u8], _: &Key<32>) -> Option<Vec<u8>> {
    Some(instead_of(response, subtype::CLIENT_ERROR)?.with(AT_CLIENT_ERROR_CODE, 0, &[]).finish())
}

async fn malformed<'a>(t: &'a Trial<'a>) -> Step {
    let faults: [Tamper; 3] = [
        // The packet ends within its header.
        |response, _| Some(response.get(..2)?.to_vec()),
        // The packet ends before its subtype.
        |response, _| Some(vec![2, *response.get(1)?, 0, 5, method::AKA_PRIME]),
        // AT_RES has the length 0.
        |response, _| {
            Some(vec![2, *response.get(1)?, 0, 12, method::AKA_PRIME, 1, 0, 0, 3, 0, 0, 0])
        },
    ];
    for fault in faults {
        let end = authenticate(t, &mut ue(t)?, Some(fault)).await?;
        not_admitted(&end.reply)?;
    }
    Ok(())
}

async fn resynchronisation<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = ue(t)?;
    register(t, &mut ue).await?;
    aka::run_ahead(t, &mut ue);
    register(t, &mut ue).await?;
    Ok(())
}

async fn reported<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = ue(t)?;
    register(t, &mut ue).await?;
    aka::expect_event(t, &ue, "EAP_AKA_PRIME", true).await
}

async fn removal<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = ue(t)?;
    let link = register(t, &mut ue).await?;
    aka::remove(t, &DELETE_EAP_RESULT, &link).await?;
    if t.rig.meets(Need::LabUdm) {
        aka::expect_withdrawal(t, &ue).await?;
    }
    Ok(())
}

async fn offload<'a>(t: &'a Trial<'a>) -> Step {
    let mut ue = ue(t)?;
    let request = start(t, &ue)?.with("servingNetworkName", NSWO).with("nswoInd", true);
    let first = t.send(request.by("NSWOF")).await?;
    if matches!(first.status, 400 | 403 | 501) {
        return Err(not_offered(&first, "WLAN offload"));
    }
    let end = converse(t, first, &mut ue, NSWO, None).await?.is(SUCCESS, Code::Success)?;
    end.reply.has_key("/msk", &end.keys(t)?.msk)?.lacks(&["/kSeaf"])?;
    Ok(())
}

/// A UE with a certificate of the lab's CA in this name.
fn certified(
    t: &Trial<'_>,
    subscriber: Subscriber,
    name: &str,
    versions: &[&'static SupportedProtocolVersion],
) -> Step<Ue> {
    let mut ue = subscribers::enrol(t, subscriber);
    ue.tls = Some(t.rig.lab.pki.supplicant(name, versions)?);
    Ok(ue)
}

async fn tls<'a>(t: &'a Trial<'a>, version: &'static SupportedProtocolVersion) -> Step {
    let subscriber = new_subscriber(t, Method::EapTls);
    let name = subscriber.supi.clone();
    let mut ue = certified(t, subscriber, &name, &[version])?;
    register(t, &mut ue).await?;
    Ok(())
}

async fn impostor<'a>(t: &'a Trial<'a>) -> Step {
    let subscriber = new_subscriber(t, Method::EapTls);
    let other = new_subscriber(t, Method::EapTls);
    let mut ue = certified(t, subscriber, &other.supi, rustls::DEFAULT_VERSIONS)?;
    authenticate(t, &mut ue, None).await?.failed()
}

async fn n5gc<'a>(t: &'a Trial<'a>) -> Step {
    let user = format!("device{}", random_digits(10));
    let name = format!("{user}@example.org");
    let subscriber = Subscriber::new(format!("nai-{name}"), Method::EapTls);
    let mut ue = certified(t, subscriber, &name, rustls::DEFAULT_VERSIONS)?;
    let request = start(t, &ue)?.with("n5gcInd", true);
    let first = t.send(request).await?;
    let end = converse(t, first, &mut ue, &network_name(t), None).await?;
    end.is(SUCCESS, Code::Success)?.reply.has("/supi", ue.subscriber.supi)?;
    let asked = t.expect_request("UDM", "the SUCI", &[&user, "generate-auth-data"]).await?;
    asked.has("/n5gcInd", true)?;
    Ok(())
}
