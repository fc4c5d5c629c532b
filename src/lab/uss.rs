//! A USS (TS 29.255 4.2.2). What it and a UAV say to each other is not standardised, so the lab
//! has a challenge of its own.

use std::collections::HashMap;
use std::sync::Mutex;

use async_trait::async_trait;
use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha256};

use super::error::Error;
use super::lock::lock;
use crate::generated::common_data::RefToBinaryData;
use crate::generated::naf_authentication::{
    AuthContainer, AuthResult, CallbackClient, NotifyType, ProblemDetailsAuthenticateAuthorize,
    ReauthRevokeNotify, UavAuthInfo, UavAuthResponse, UssAuthentication,
    UssAuthenticationCallbacks,
};
use crate::sbi::{Cause, Client, Context, Part, Problem, Related};

/// The USS forgets all its UAVs when it has this many.
const MAX_UAVS: usize = 65_536;

/// The id of the part that has the USS's payload.
const CONTENT_ID: &str = "uss";

/// A simulated USS. A UAV that sends no payload is authorised at once. One that sends
/// [`Uss::HELLO`] gets a challenge, and must give [`Uss::answer`]; any other payload is refused.
/// A UAV whose ID ends in `silent` gets no answer, one in `garbled` a result that the API does not
/// have, and one in `limited` a session AMBR and a profile index.
#[derive(Default)]
pub struct Uss {
    /// The request that led to each authorisation, by GPSI.
    authorised: Mutex<HashMap<String, UavAuthInfo>>,
}

impl Uss {
    /// The first payload of a UAV. It is binary, and looks like the end of a multipart body.
    pub const HELLO: &[u8] = b"\x00hello\r\n--\r\n\xff";

    pub(crate) const AMBR: &str = "2 Mbps";
    pub(crate) const PROFILE_INDEX: &str = "c2-only";

    /// A UAV's answer to a challenge.
    pub fn answer(challenge: &[u8]) -> Vec<u8> {
        Sha256::digest(challenge).to_vec()
    }

    /// The challenge for a UAV. It depends only on the GPSI, so nothing is kept between rounds.
    pub(crate) fn challenge(gpsi: &str) -> Vec<u8> {
        [b"\r\n\xfe\x00", gpsi.as_bytes()].concat()
    }

    /// The request with which a UAV was authorised.
    pub fn authorised(&self, gpsi: &str) -> Option<UavAuthInfo> {
        lock(&self.authorised).get(gpsi).cloned()
    }

    /// Tells the UAS-NF what is to happen to an authorised UAV.
    pub async fn notify(&self, client: Client, gpsi: &str, kind: NotifyType) -> Result<(), Error> {
        let Some(UavAuthInfo { notify_uri: Some(uri), notify_corr_id, service_level_id, .. }) =
            self.authorised(gpsi)
        else {
            return Err(Error::Protocol("the USS has no callback for this UAV"));
        };
        let notice = ReauthRevokeNotify {
            notify_corr_id,
            ..ReauthRevokeNotify::new(gpsi.to_owned(), kind, service_level_id)
        };
        Ok(CallbackClient(client).notify_uas_nf(notice.into(), &Context::default().at(uri)).await?)
    }

    fn remember(&self, info: &UavAuthInfo) {
        let mut authorised = lock(&self.authorised);
        if authorised.len() == MAX_UAVS {
            authorised.clear();
        }
        authorised.insert(info.gpsi.clone(), info.clone());
    }
}

#[async_trait]
impl UssAuthentication for Uss {
    async fn request_auth(
        &self,
        request: Related<UavAuthInfo>,
        _: &Context,
    ) -> Result<Related<UavAuthResponse>, Problem> {
        let info = &request.json;
        if info.service_level_id.ends_with("silent") {
            return std::future::pending().await;
        }
        if info.service_level_id.ends_with("garbled") {
            let auth_result = Some("SUCCESS".into());
            return Ok(UavAuthResponse { auth_result, ..UavAuthResponse::default() }.into());
        }
        let challenge = Self::challenge(&info.gpsi);
        match payload(&request).as_deref() {
            Some(Self::HELLO) => Ok(challenge_reply(info, challenge)),
            Some(answer) if answer != Self::answer(&challenge) => Err(refusal()),
            _ => {
                self.remember(info);
                Ok(success_reply(info))
            }
        }
    }
}

/// The first container of a request. Without one, the request uses the older members `authMsg` and
/// `authResult`, and so does the reply.
fn container(info: &UavAuthInfo) -> Option<&AuthContainer> {
    info.auth_container.as_ref()?.first()
}

/// What the UAV has sent: the part that its container names, or else `authMsg`.
fn payload(request: &Related<UavAuthInfo>) -> Option<Vec<u8>> {
    if let Some(container) = container(&request.json)
        && let Some(reference) = &container.auth_msg_payload
        && let Some(part) = request.part(&reference.content_id)
    {
        return Some(part.octets.to_vec());
    }
    let text = request.json.auth_msg.as_ref()?;
    Some(BASE64_STANDARD.decode(text).unwrap_or_default())
}

fn challenge_reply(info: &UavAuthInfo, challenge: Vec<u8>) -> Related<UavAuthResponse> {
    let mut json = UavAuthResponse { gpsi: Some(info.gpsi.clone()), ..UavAuthResponse::default() };
    let Some(asked) = container(info) else {
        json.auth_msg = Some(BASE64_STANDARD.encode(challenge));
        return json.into();
    };
    json.auth_container = Some(vec![AuthContainer {
        auth_msg_type: asked.auth_msg_type.clone(),
        auth_msg_payload: Some(RefToBinaryData::new(CONTENT_ID.into())),
        ..AuthContainer::default()
    }]);
    let part = Part {
        id: CONTENT_ID.into(),
        media: "application/octet-stream".into(),
        octets: challenge.into(),
    };
    Related { json, parts: vec![part] }
}

fn success_reply(info: &UavAuthInfo) -> Related<UavAuthResponse> {
    let mut json = UavAuthResponse { gpsi: Some(info.gpsi.clone()), ..UavAuthResponse::default() };
    match container(info) {
        Some(asked) => {
            json.auth_container = Some(vec![AuthContainer {
                auth_msg_type: asked.auth_msg_type.clone(),
                auth_result: Some(AuthResult::AuthSuccess),
                ..AuthContainer::default()
            }]);
        }
        None => json.auth_result = Some(AuthResult::AuthSuccess),
    }
    if info.service_level_id.ends_with("limited") {
        json.auth_sess_ambr = Some(Uss::AMBR.into());
        json.auth_prof_index = Some(Uss::PROFILE_INDEX.into());
    }
    json.into()
}

/// The error for a wrong answer, which also asks for the UAV's resources to be released.
fn refusal() -> Problem {
    let cause = Cause::FailedAuth;
    Problem::from(cause).with_extended_details(&ProblemDetailsAuthenticateAuthorize {
        status: Some(cause.status().as_u16().into()),
        cause: Some(cause.as_str().to_owned()),
        uas_res_rel_ind: Some(true),
        ..Default::default()
    })
}
