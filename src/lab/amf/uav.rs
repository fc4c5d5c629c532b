//! UAV authentication, from the side of the AMF and the UAV (TS 33.256 5.2.1).

use super::rounds::{MAX_ROUNDS, too_many_rounds};
use crate::generated::common_data::RefToBinaryData;
use crate::generated::nnef_authentication::{
    self as nnef, AuthContainer, AuthResult, UavAuthInfo, UavAuthResponse, UavAuthentication,
};
use crate::lab::error::Error;
use crate::lab::uss::Uss;
use crate::sbi::{ByteArray, Client, Context, Part, Related};

/// The id of the part that has the UAV's payload.
const CONTENT_ID: &str = "uav";

/// Sends `info` with each payload of the UAV in turn, until the USS gives a result.
pub(super) async fn authenticate(
    client: Client,
    info: UavAuthInfo,
    adjust: impl Fn(&mut UavAuthInfo),
) -> Result<UavAuthResponse, Error> {
    let nef = nnef::Client(client);
    let mut payload = Uss::HELLO.to_vec();
    for _ in 0..MAX_ROUNDS {
        let mut request = with_payload(info.clone(), payload);
        adjust(&mut request.json);
        let reply = nef.authenticate_uav(request, &Context::default()).await?;
        match reply.json.auth_result {
            Some(AuthResult::AuthSuccess) => return Ok(reply.json),
            Some(_) => return Err(Error::Rejected),
            None => {}
        }
        let challenge = reply.parts.first().ok_or(Error::Protocol("a round has no payload"))?;
        payload = Uss::answer(&challenge.octets);
    }
    Err(too_many_rounds())
}

fn with_payload(mut json: UavAuthInfo, payload: Vec<u8>) -> Related<UavAuthInfo> {
    json.auth_container = Some(vec![AuthContainer {
        auth_msg_type: Some(ByteArray(vec![1])),
        auth_msg_payload: Some(RefToBinaryData::new(CONTENT_ID.into())),
        ..AuthContainer::default()
    }]);
    let part = Part {
        id: CONTENT_ID.into(),
        media: "application/octet-stream".into(),
        octets: payload.into(),
    };
    Related { json, parts: vec![part] }
}
