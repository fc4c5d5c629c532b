//! Diameter (RFC 6733), whose attribute-value pairs EAP-TTLS uses as well.

mod avp;

pub use self::avp::{Avp, AvpCode, Avps, Malformed};
