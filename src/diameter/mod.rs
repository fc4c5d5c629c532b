//! Diameter messages (RFC 6733), with what the EAP application adds (RFC 4072, TS 29.561 17).
//!
//! There are no sockets and no clock here. A reader learns from [`Message::length`] how much to
//! read, and [`Message::parse`] takes that apart. The limits are 64 KiB for a message, and 256 AVPs
//! for a message or a group. EAP-TTLS has the same [`Avps`].

mod avp;
mod base;
pub mod dictionary;
mod message;
mod subject;

pub use self::avp::{Avp, AvpCode, Avps, Malformed};
pub use self::base::Identity;
pub use self::message::{MAX_MESSAGE, Message};
