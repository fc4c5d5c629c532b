//! Slice-specific authentication, from the AMF's side (TS 33.501 16.3).

use super::rounds::{MAX_ROUNDS, eap_octets, eap_payload, too_many_rounds};
use crate::eap::{self, Code, method};
use crate::generated::common_data::AuthStatus;
use crate::generated::nnssaaf_nssaa::{self, Nssaa, SliceAuthConfirmationData, SliceAuthInfo};
use crate::lab::error::Error;
use crate::lab::supplicant::Supplicant;
use crate::sbi::{ByteArray, Client, Context, Nullable};

/// The EAP-Response/Identity with which a UE begins.
pub(super) fn identity_response(user: &str) -> Nullable<ByteArray> {
    eap_payload(eap::packet(Code::Response, 0, method::IDENTITY, user.as_bytes()))
}

/// Sends `first`, and answers each EAP request as the user until the NSSAAF gives a result.
pub(super) async fn authenticate(
    client: Client,
    first: SliceAuthInfo,
    user: &str,
    password: &str,
) -> Result<(), Error> {
    let nssaaf = nnssaaf_nssaa::Client(client);
    let context = Context::default();
    let gpsi = first.gpsi.clone();
    let snssai = first.snssai.clone();
    let created = nssaaf.create_slice_authentication(first, &context).await?.body;

    let mut request = created.eap_message;
    for _ in 0..MAX_ROUNDS {
        let response = Supplicant::respond_for_slice(eap_octets(&request), user, password)?;
        let data =
            SliceAuthConfirmationData::new(eap_payload(response), gpsi.clone(), snssai.clone());
        let reply =
            nssaaf.confirm_slice_authentication(&created.auth_ctx_id, data, &context).await?;
        match reply.auth_result {
            Some(AuthStatus::EapSuccess) => return Ok(()),
            Some(AuthStatus::EapFailure) => return Err(Error::Rejected),
            _ => request = reply.eap_message,
        }
    }
    Err(too_many_rounds())
}
