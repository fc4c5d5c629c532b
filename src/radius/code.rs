//! The values of the Code field, which says what kind a packet is.

pub const ACCESS_REQUEST: u8 = 1;
pub const ACCESS_ACCEPT: u8 = 2;
pub const ACCESS_REJECT: u8 = 3;
pub const ACCESS_CHALLENGE: u8 = 11;
pub const STATUS_SERVER: u8 = 12;
/// The ACK and the NAK of this request have the next two codes, as do those of [`COA_REQUEST`].
pub const DISCONNECT_REQUEST: u8 = 40;
pub const COA_REQUEST: u8 = 43;

/// Whether a packet with this code can answer an Access-Request.
pub fn answers_access_request(code: u8) -> bool {
    matches!(code, ACCESS_ACCEPT | ACCESS_REJECT | ACCESS_CHALLENGE)
}

/// Whether the Authenticator field of this kind of packet is random, and not a signature.
pub(super) fn has_random_authenticator(code: u8) -> bool {
    matches!(code, ACCESS_REQUEST | STATUS_SERVER)
}

/// The name that the RFCs give to a code.
pub fn name(code: u8) -> &'static str {
    match code {
        ACCESS_REQUEST => "Access-Request",
        ACCESS_ACCEPT => "Access-Accept",
        ACCESS_REJECT => "Access-Reject",
        ACCESS_CHALLENGE => "Access-Challenge",
        STATUS_SERVER => "Status-Server",
        DISCONNECT_REQUEST => "Disconnect-Request",
        41 => "Disconnect-ACK",
        42 => "Disconnect-NAK",
        COA_REQUEST => "CoA-Request",
        44 => "CoA-ACK",
        45 => "CoA-NAK",
        _ => "an unknown code",
    }
}
