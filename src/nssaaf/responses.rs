//! Finds the UE's EAP Response in a member of a request.

use crate::eap::{self, Code, method};
use crate::sbi::{Cause, Problem};

pub(super) fn any_response<'a>(
    pointer: &str,
    octets: &'a [u8],
) -> Result<eap::Packet<'a>, Problem> {
    eap::Packet::parse(octets)
        .filter(|packet| packet.code == Code::Response)
        .ok_or_else(|| Cause::MandatoryIeIncorrect.at(pointer, "must be an EAP Response"))
}

pub(super) fn identity_response<'a>(
    pointer: &str,
    octets: &'a [u8],
) -> Result<eap::Packet<'a>, Problem> {
    eap::Packet::parse(octets)
        .filter(|packet| packet.code == Code::Response && packet.method == method::IDENTITY)
        .ok_or_else(|| Cause::MandatoryIeIncorrect.at(pointer, "must be an EAP-Response/Identity"))
}
