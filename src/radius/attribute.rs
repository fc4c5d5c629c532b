//! The types of the attributes that we use.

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

/// A value of Error-Cause, which says why a request is refused (RFC 5176 3.5).
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ErrorCause {
    MissingAttribute = 402,
    AdministrativelyProhibited = 501,
    SessionContextNotFound = 503,
    ResourcesUnavailable = 506,
}
