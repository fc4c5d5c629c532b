//! Maps between the data models of TS 29.256, towards the AMF and SMF, and TS 29.255, towards the USS.
//! No standard tabulates this; `docs/uas-nf.md` does.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::records::is_about_session;
use crate::excerpt::excerpt;
use crate::generated::common_data::{Ambr, RefToBinaryData, UserLocation};
use crate::generated::naf_authentication as naf;
use crate::generated::nnef_authentication::{
    AuthContainer, AuthNotification, NotifType, UavAuthInfo, UavAuthResponse,
};
use crate::generated::northbound_common_data::LocationArea5G;
use crate::generated::npcf_bdt_policy_control::NetworkAreaInfo;
use crate::sbi::{ByteArray, Cause, Part, Problem, Related, some_if_any};

// These are the service-level-AA payload types (TS 24.501 9.11.2.15).
const UUAA: u8 = 1;
const C2: u8 = 2;
const PAYLOAD_TYPES: [(u8, naf::AuthMsgType); 2] =
    [(UUAA, naf::AuthMsgType::Uuaa), (C2, naf::AuthMsgType::C2auth)];

/// The most octets of a USS's value that an error quotes.
const MAX_QUOTED: usize = 64;

pub(super) fn request(
    request: &Related<UavAuthInfo>,
) -> Result<Related<naf::UavAuthInfo>, Problem> {
    let info = &request.json;
    let mut parts = Vec::new();
    let mut containers = Vec::new();
    for (index, container) in info.auth_container.iter().flatten().enumerate() {
        let pointer = format!("/authContainer/{index}");
        let kind = container.auth_msg_type.as_ref().map(|octets| payload_type(octets, &pointer));
        let payload = container.auth_msg_payload.as_ref();
        containers.push(naf::AuthContainer {
            auth_msg_type: kind.transpose()?,
            auth_msg_payload: carry(request, payload, &pointer, &mut parts)?,
            auth_result: container.auth_result.as_ref().map(|result| result.as_str().into()),
            ..Default::default()
        });
    }
    let message =
        info.auth_msg.as_ref().map(|reference| part(request, reference, "/authMsg")).transpose()?;
    let json = naf::UavAuthInfo {
        ip_addr: info.ip_addr.clone(),
        pei: info.pei.clone(),
        auth_msg: message.map(|part| BASE64_STANDARD.encode(&part.octets)),
        auth_container: some_if_any(containers),
        uav_loc_info: info.ue_loc_info.as_ref().and_then(location),
        ..naf::UavAuthInfo::new(info.gpsi.clone(), info.service_level_id.clone())
    };
    Ok(Related { json, parts })
}

fn payload_type(octets: &ByteArray, container: &str) -> Result<naf::AuthMsgType, Problem> {
    let known = PAYLOAD_TYPES.into_iter().find(|(code, _)| octets.0 == [*code]);
    known.map(|(_, kind)| kind).ok_or_else(|| {
        let pointer = format!("{container}/authMsgType");
        Cause::OptionalIeIncorrect.at(pointer, "must be 01 or 02, in base64")
    })
}

/// An error is about the answer, as if that were a request.
pub(super) fn response(
    asked: &UavAuthInfo,
    answer: &Related<naf::UavAuthResponse>,
) -> Result<Related<UavAuthResponse>, Problem> {
    let json = &answer.json;
    if json.gpsi.as_ref().is_some_and(|gpsi| *gpsi != asked.gpsi) {
        return Err(Cause::OptionalIeIncorrect.at("/gpsi", "is that of another UAV"));
    }
    check_result(json.auth_result.as_ref(), "")?;
    let mut payloads =
        Payloads::of(answer, json.auth_msg.as_deref(), json.auth_container.as_deref())?;
    if let Some(result) = &json.auth_result {
        payloads.add_result(result);
    }
    let auth_result = verdict(json).map(|result| result.as_str().into());
    if auth_result.is_none() && payloads.parts.is_empty() {
        let reason = "is required unless there is a message for the UAV";
        return Err(Cause::MandatoryIeMissing.at("/authResult", reason));
    }
    // The limits are those of a PDU session. The USS gives one rate for both directions.
    let of_session = |value: &Option<String>| value.clone().filter(|_| is_about_session(asked));
    let json = UavAuthResponse {
        auth_sess_ambr: of_session(&json.auth_sess_ambr).map(|rate| Ambr::new(rate.clone(), rate)),
        auth_prof_index: of_session(&json.auth_prof_index),
        service_level_id: Some(
            json.service_level_id.as_ref().unwrap_or(&asked.service_level_id).clone(),
        ),
        auth_msg: payloads.message,
        auth_container: payloads.containers,
        auth_result,
        ..UavAuthResponse::new(asked.gpsi.clone())
    };
    Ok(Related { json, parts: payloads.parts })
}

/// The enumeration is open, but a result that is not known is no verdict either way.
fn check_result(result: Option<&naf::AuthResult>, parent: &str) -> Result<(), Problem> {
    match result {
        None | Some(naf::AuthResult::AuthSuccess | naf::AuthResult::AuthFail) => Ok(()),
        Some(other) => Err(unknown(
            format!("{parent}/authResult"),
            other.as_str(),
            "AUTH_SUCCESS or AUTH_FAIL",
        )),
    }
}

fn unknown(pointer: String, value: &str, known: &str) -> Problem {
    let reason = format!("is {:?}, and must be {known}", excerpt(value, MAX_QUOTED));
    Cause::OptionalIeIncorrect.at(pointer, reason)
}

/// The result of the whole. That of the UAV's authentication comes before that of C2, a failure
/// before a success, and the containers give none while one of them goes on.
fn verdict(answer: &naf::UavAuthResponse) -> Option<&naf::AuthResult> {
    let containers = answer.auth_container.as_deref().unwrap_or_default();
    let goes_on = |container: &naf::AuthContainer| {
        container.auth_result.is_none() && container.auth_msg_payload.is_some()
    };
    if answer.auth_result.is_none() && containers.iter().any(goes_on) {
        return None;
    }
    let of_containers = containers.iter().filter_map(|container| {
        let is_c2 = container.auth_msg_type == Some(naf::AuthMsgType::C2auth);
        Some((is_c2, container.auth_result.as_ref()?))
    });
    let results = answer.auth_result.iter().map(|result| (false, result)).chain(of_containers);
    let first =
        results.min_by_key(|(is_c2, result)| (*is_c2, **result == naf::AuthResult::AuthSuccess));
    first.map(|(_, result)| result)
}

pub(super) fn notification(
    notice: &Related<naf::ReauthRevokeNotify>,
    correlation_id: String,
) -> Result<Related<AuthNotification>, Problem> {
    let json = &notice.json;
    let kind = match json.notify_type {
        naf::NotifyType::Reauthenticate => NotifType::Reauth,
        naf::NotifyType::Reauthorize => NotifType::Updateauth,
        naf::NotifyType::Revoke => NotifType::Revoke,
        _ => return Err(Cause::MandatoryIeIncorrect.at("/notifyType", "is not known")),
    };
    let payloads = Payloads::of(notice, json.auth_msg.as_deref(), json.auth_container.as_deref())?;
    let json = AuthNotification {
        auth_msg: payloads.message,
        auth_container: payloads.containers,
        ..AuthNotification::new(
            json.gpsi.clone(),
            kind,
            correlation_id,
            json.service_level_id.clone(),
        )
    };
    Ok(Related { json, parts: payloads.parts })
}

/// What a USS sends for the UAV.
struct Payloads {
    message: Option<RefToBinaryData>,
    containers: Option<Vec<AuthContainer>>,
    parts: Vec<Part>,
}

impl Payloads {
    fn of<T>(
        body: &Related<T>,
        message: Option<&str>,
        from: Option<&[naf::AuthContainer]>,
    ) -> Result<Self, Problem> {
        let mut parts = Vec::new();
        let mut containers = Vec::new();
        for (index, container) in from.into_iter().flatten().enumerate() {
            let kind = PAYLOAD_TYPES
                .into_iter()
                .find(|(_, kind)| container.auth_msg_type.as_ref() == Some(kind));
            let pointer = format!("/authContainer/{index}");
            if let (None, Some(other)) = (&kind, &container.auth_msg_type) {
                let pointer = format!("{pointer}/authMsgType");
                return Err(unknown(pointer, other.as_str(), "UUAA or C2AUTH"));
            }
            check_result(container.auth_result.as_ref(), &pointer)?;
            let payload = container.auth_msg_payload.as_ref();
            containers.push(AuthContainer {
                auth_msg_type: kind.map(|(code, _)| ByteArray(vec![code])),
                auth_msg_payload: carry(body, payload, &pointer, &mut parts)?,
                auth_result: container.auth_result.as_ref().map(|result| result.as_str().into()),
                ..Default::default()
            });
        }
        // The coding of this string is not stated: it may name a part, be base64, or be the text itself.
        let message = message.map(|text| {
            let part = body.part(text).cloned().unwrap_or_else(|| Part {
                id: format!("authMsg-{:08x}", rand::random::<u32>()),
                media: "application/octet-stream".to_owned(),
                octets: BASE64_STANDARD.decode(text).unwrap_or_else(|_| text.into()).into(),
            });
            add(&mut parts, &part)
        });
        Ok(Self { message, containers: some_if_any(containers), parts })
    }

    /// Puts a result that the USS gave outside any container into one, where a consumer looks for
    /// it in the last reply (TS 29.256 6.1.6.2.4). It says nothing about C2.
    fn add_result(&mut self, result: &naf::AuthResult) {
        let result = Some(result.as_str().into());
        let containers = self.containers.get_or_insert_default();
        for container in containers.iter_mut() {
            let is_c2 = container.auth_msg_type.as_ref().is_some_and(|kind| kind.0 == [C2]);
            if !is_c2 && container.auth_result.is_none() {
                container.auth_result.clone_from(&result);
            }
        }
        if !containers.iter().any(|container| container.auth_result == result) {
            containers.push(AuthContainer {
                auth_msg_payload: self.message.clone(),
                auth_result: result,
                ..Default::default()
            });
        }
    }
}

fn part<'a, T>(
    body: &'a Related<T>,
    reference: &RefToBinaryData,
    pointer: &str,
) -> Result<&'a Part, Problem> {
    body.part(&reference.content_id).ok_or_else(|| {
        Cause::OptionalIeIncorrect.at(format!("{pointer}/contentId"), "names no part of the body")
    })
}

/// Takes the part that a container's payload refers to along, unchanged.
fn carry<T>(
    body: &Related<T>,
    payload: Option<&RefToBinaryData>,
    container: &str,
    parts: &mut Vec<Part>,
) -> Result<Option<RefToBinaryData>, Problem> {
    let Some(reference) = payload else { return Ok(None) };
    let part = part(body, reference, &format!("{container}/authMsgPayload"))?;
    Ok(Some(add(parts, part)))
}

fn add(parts: &mut Vec<Part>, part: &Part) -> RefToBinaryData {
    if !parts.contains(part) {
        parts.push(part.clone());
    }
    RefToBinaryData::new(part.id.clone())
}

/// The cells, access nodes and tracking areas, less those that the AMF marked as meaningless.
fn location(location: &UserLocation) -> Option<LocationArea5G> {
    let nr = location.nr_location.as_ref();
    let eutra = location.eutra_location.as_ref();
    let tais = [
        nr.map(|nr| &nr.tai),
        eutra.filter(|eutra| eutra.ignore_tai != Some(true)).map(|eutra| &eutra.tai),
        location.n3ga_location.as_ref().and_then(|other| other.n3gpp_tai.as_ref()),
    ];
    let nodes = [
        nr.and_then(|nr| nr.global_gnb_id.as_ref()),
        eutra.and_then(|e| e.global_ngenb_id.as_ref().or(e.global_e_nb_id.as_ref())),
    ];
    let area = NetworkAreaInfo {
        tais: some_if_any(tais.into_iter().flatten().cloned()),
        g_ran_node_ids: some_if_any(nodes.into_iter().flatten().cloned()),
        ncgis: nr.filter(|nr| nr.ignore_ncgi != Some(true)).map(|nr| vec![nr.ncgi.clone()]),
        ecgis: eutra
            .filter(|eutra| eutra.ignore_ecgi != Some(true))
            .map(|eutra| vec![eutra.ecgi.clone()]),
        ..Default::default()
    };
    (area != NetworkAreaInfo::default())
        .then_some(LocationArea5G { nw_area_info: Some(area), ..Default::default() })
}
