//! RADIUS packets (RFC 2865, RFC 3579, RFC 5176) with 3GPP's attributes (TS 29.561 16).
//! Octets in, octets out: no sockets and no clock.

mod packet;

pub use packet::{MAX_PACKET, Packet, Received};

pub mod code {
    pub const ACCESS_REQUEST: u8 = 1;
    pub const ACCESS_ACCEPT: u8 = 2;
    pub const ACCESS_REJECT: u8 = 3;
    pub const ACCESS_CHALLENGE: u8 = 11;
    /// Its ACK and NAK are the next two codes, as are those of `COA_REQUEST`.
    pub const DISCONNECT_REQUEST: u8 = 40;
    pub const COA_REQUEST: u8 = 43;

    pub fn name(code: u8) -> &'static str {
        match code {
            ACCESS_REQUEST => "Access-Request",
            ACCESS_ACCEPT => "Access-Accept",
            ACCESS_REJECT => "Access-Reject",
            ACCESS_CHALLENGE => "Access-Challenge",
            DISCONNECT_REQUEST => "Disconnect-Request",
            41 => "Disconnect-ACK",
            42 => "Disconnect-NAK",
            COA_REQUEST => "CoA-Request",
            44 => "CoA-ACK",
            45 => "CoA-NAK",
            _ => "an unknown code",
        }
    }
}

pub mod attribute {
    pub const USER_NAME: u8 = 1;
    pub const FRAMED_MTU: u8 = 12;
    pub const STATE: u8 = 24;
    pub const VENDOR_SPECIFIC: u8 = 26;
    pub const CALLING_STATION_ID: u8 = 31;
    pub const NAS_IDENTIFIER: u8 = 32;
    pub const PROXY_STATE: u8 = 33;
    pub const EVENT_TIMESTAMP: u8 = 55;
    pub const EAP_MESSAGE: u8 = 79;
    pub const MESSAGE_AUTHENTICATOR: u8 = 80;
    pub const ERROR_CAUSE: u8 = 101;
}

/// RFC 5176 3.5.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ErrorCause {
    MissingAttribute = 402,
    AdministrativelyProhibited = 501,
    SessionContextNotFound = 503,
    ResourcesUnavailable = 506,
}

const VENDOR_3GPP: [u8; 4] = 10415u32.to_be_bytes();
const EXTERNAL_IDENTIFIER: u8 = 28;
const S_NSSAI: u8 = 200;

impl Packet {
    /// Adds the GPSI and the S-NSSAI (TS 29.561 16.2.1, 16.3.1).
    pub fn with_subject(self, gpsi: &str, s_nssai: &[u8]) -> Self {
        let packet = match gpsi.strip_prefix("extid-") {
            Some(external) => self.with_3gpp(EXTERNAL_IDENTIFIER, external.as_bytes()),
            None => self.with(
                attribute::CALLING_STATION_ID,
                gpsi.strip_prefix("msisdn-").unwrap_or(gpsi).as_bytes(),
            ),
        };
        packet.with_3gpp(S_NSSAI, s_nssai)
    }

    fn with_3gpp(self, kind: u8, value: &[u8]) -> Self {
        // A value too long for this length is too long for the attribute, and fails `encode`.
        let head = [kind, (value.len() as u8).wrapping_add(2)];
        self.with(attribute::VENDOR_SPECIFIC, &[&VENDOR_3GPP[..], &head, value].concat())
    }

    /// The GPSI, as the APIs write it.
    pub fn gpsi(&self) -> Option<String> {
        if let Some(external) = self.get_3gpp(EXTERNAL_IDENTIFIER) {
            return Some(format!("extid-{}", str::from_utf8(external).ok()?));
        }
        let station = str::from_utf8(self.get(attribute::CALLING_STATION_ID)?).ok()?;
        let is_msisdn = station.bytes().all(|c| c.is_ascii_digit());
        Some(if is_msisdn { format!("msisdn-{station}") } else { station.to_owned() })
    }

    /// The SST, and the SD if there is one.
    pub fn s_nssai(&self) -> Option<&[u8]> {
        self.get_3gpp(S_NSSAI)
    }

    fn get_3gpp(&self, wanted: u8) -> Option<&[u8]> {
        let ours = self
            .all(attribute::VENDOR_SPECIFIC)
            .filter_map(|value| value.strip_prefix(&VENDOR_3GPP));
        ours.filter_map(packet::attributes)
            .flatten()
            .find(|(kind, _)| *kind == wanted)
            .map(|(_, value)| value)
    }
}
