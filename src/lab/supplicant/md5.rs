//! EAP-MD5 (RFC 3748 5.4), with the requests that may come before it.

use md5::{Digest, Md5};

use crate::eap::{self, Code, Packet, method};
use crate::lab::error::Error;

/// The response to any request of an AAA server. Other methods are declined in favour of MD5.
pub(super) fn respond(request: &Packet<'_>, user: &str, password: &str) -> Result<Vec<u8>, Error> {
    let (method, data) = match (request.method, request.data) {
        (method::IDENTITY, _) => (method::IDENTITY, user.into()),
        (method::NOTIFICATION, _) => (method::NOTIFICATION, Vec::new()),
        (method::MD5, [size, rest @ ..]) => {
            let Some(challenge) = rest.get(..usize::from(*size)) else {
                return Err(Error::Protocol("the MD5 challenge is cut short"));
            };
            (method::MD5, md5_response(request.identifier, password, challenge))
        }
        _ => (method::NAK, vec![method::MD5]),
    };
    Ok(eap::packet(Code::Response, request.identifier, method, &data))
}

/// The data of the right response to a challenge: the size of the hash, and then the hash.
pub(in crate::lab) fn md5_response(identifier: u8, password: &str, challenge: &[u8]) -> Vec<u8> {
    let hash = Md5::new()
        .chain_update([identifier])
        .chain_update(password)
        .chain_update(challenge)
        .finalize();
    [&[16], &hash[..]].concat()
}
