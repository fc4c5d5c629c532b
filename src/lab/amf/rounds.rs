//! What the procedures that take several rounds share.

use crate::lab::error::Error;
use crate::sbi::{ByteArray, Nullable};

/// More rounds than any method needs, so that a function that never gives a result is found out.
pub(super) const MAX_ROUNDS: usize = 200;

/// The error after [`MAX_ROUNDS`] rounds without a result.
pub(super) fn too_many_rounds() -> Error {
    Error::Protocol("the run does not end")
}

/// The octets of an EAP payload, of which a null has none.
pub(super) fn eap_octets(payload: &Nullable<ByteArray>) -> &[u8] {
    match payload {
        Nullable::Present(octets) => &octets.0,
        Nullable::Null => &[],
    }
}

pub(super) fn eap_payload(octets: Vec<u8>) -> Nullable<ByteArray> {
    Nullable::Present(ByteArray(octets))
}
