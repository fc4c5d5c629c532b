//! A USS (TS 29.255 4.2.2). What it and a UAV say to each other is not standardised, so the lab
//! has a challenge of its own.

use std::collections::HashMap;
use std::sync::Mutex;

use async_trait::async_trait;
use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha256};

use super::{Error, lock};
use crate::generated::common_data::RefToBinaryData;
use crate::generated::naf_authentication::*;
use crate::sbi::{Cause, Client, Context, Part, Problem, Related};

const MAX_UAVS: usize = 65_536;

/// A simulated USS. A UAV that sends no payload is authorised at once. One that sends
/// [`Uss::HELLO`] gets a challenge, and must give [`Uss::answer`]; any other payload is refused.
/// A UAV whose ID ends in `silent` gets no answer.
#[derive(Default)]
pub struct Uss {
    /// The request that led to each authorisation, by GPSI.
    authorised: Mutex<HashMap<String, UavAuthInfo>>,
}

impl Uss {
    /// The first payload of a UAV. It is binary, and looks like the end of a multipart body.
    pub const HELLO: &[u8] = b"\x00hello\r\n--\r\n\xff";

    /// A UAV's answer to a challenge.
    pub fn answer(challenge: &[u8]) -> Vec<u8> {
        Sha256::digest(challenge).to_vec()
    }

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
        let container = info.auth_container.iter().flatten().next();
        let in_container = container
            .and_then(|container| request.part(&container.auth_msg_payload.as_ref()?.content_id));
        let in_message =
            info.auth_msg.as_ref().map(|text| BASE64_STANDARD.decode(text).unwrap_or_default());
        let (payload, challenge) = (
            in_container.map(|part| part.octets.to_vec()).or(in_message),
            Self::challenge(&info.gpsi),
        );

        let mut reply = Related::from(UavAuthResponse {
            gpsi: Some(info.gpsi.clone()),
            ..UavAuthResponse::default()
        });
        let mut answer = AuthContainer {
            auth_msg_type: container.and_then(|container| container.auth_msg_type.clone()),
            ..AuthContainer::default()
        };
        match payload.as_deref() {
            Some(Self::HELLO) if container.is_none() => {
                reply.json.auth_msg = Some(BASE64_STANDARD.encode(challenge))
            }
            Some(Self::HELLO) => {
                answer.auth_msg_payload = Some(RefToBinaryData::new("uss".into()));
                reply.parts.push(Part {
                    id: "uss".into(),
                    media: "application/octet-stream".into(),
                    octets: challenge.into(),
                });
            }
            Some(wrong) if wrong != Self::answer(&challenge) => return Err(refusal()),
            _ => {
                answer.auth_result = Some(AuthResult::AuthSuccess);
                reply.json.auth_result = answer.auth_result.clone().filter(|_| container.is_none());
                let mut authorised = lock(&self.authorised);
                if authorised.len() == MAX_UAVS {
                    authorised.clear();
                }
                authorised.insert(info.gpsi.clone(), info.clone());
            }
        }
        reply.json.auth_container = container.map(|_| vec![answer]);
        Ok(reply)
    }
}

fn refusal() -> Problem {
    let cause = Cause::FailedAuth;
    Problem::from(cause).with_extended_details(&ProblemDetailsAuthenticateAuthorize {
        status: Some(cause.status().as_u16().into()),
        cause: Some(cause.as_str().to_owned()),
        uas_res_rel_ind: Some(true),
        ..Default::default()
    })
}
