//! The types of the attributes that we use.

pub const USER_NAME: u8 = 1;
pub const USER_PASSWORD: u8 = 2;
pub const CHAP_PASSWORD: u8 = 3;
pub const NAS_IP_ADDRESS: u8 = 4;
pub const SERVICE_TYPE: u8 = 6;
pub const FRAMED_MTU: u8 = 12;
pub const STATE: u8 = 24;
pub const VENDOR_SPECIFIC: u8 = 26;
pub const SESSION_TIMEOUT: u8 = 27;
pub const TERMINATION_ACTION: u8 = 29;
pub const CALLING_STATION_ID: u8 = 31;
pub const NAS_IDENTIFIER: u8 = 32;
pub const PROXY_STATE: u8 = 33;
pub const ACCT_SESSION_ID: u8 = 44;
pub const EVENT_TIMESTAMP: u8 = 55;
pub const CHAP_CHALLENGE: u8 = 60;
pub const EAP_MESSAGE: u8 = 79;
pub const MESSAGE_AUTHENTICATOR: u8 = 80;
pub const NAS_IPV6_ADDRESS: u8 = 95;
pub const ERROR_CAUSE: u8 = 101;

/// Microsoft's attributes (RFC 2548).
pub mod microsoft {
    pub const VENDOR: u32 = 311;

    pub const CHAP_RESPONSE: u8 = 1;
    pub const CHAP_CHALLENGE: u8 = 11;
    pub const MPPE_SEND_KEY: u8 = 16;
    pub const MPPE_RECV_KEY: u8 = 17;
    pub const CHAP2_RESPONSE: u8 = 25;
    pub const CHAP2_SUCCESS: u8 = 26;
}

/// The values of Service-Type that we use (RFC 2865 5.6).
pub mod service_type {
    pub const FRAMED: u32 = 2;
    pub const AUTHENTICATE_ONLY: u32 = 8;
}

/// The value of Termination-Action that asks for a new authentication (RFC 2865 5.29).
pub const RADIUS_REQUEST: u32 = 1;

/// A value of Error-Cause, which says why a request is refused (RFC 5176 3.5).
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ErrorCause {
    UnsupportedAttribute = 401,
    MissingAttribute = 402,
    NasIdentificationMismatch = 403,
    InvalidRequest = 404,
    UnsupportedService = 405,
    InvalidAttributeValue = 407,
    AdministrativelyProhibited = 501,
    SessionContextNotFound = 503,
    ResourcesUnavailable = 506,
}
