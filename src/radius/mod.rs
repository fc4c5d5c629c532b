//! RADIUS packets (RFC 2865, RFC 3579, RFC 5176) with 3GPP's attributes (TS 29.561 16).
//!
//! There are no sockets and no clock here. A [`Packet`] is built and then encoded with the shared
//! secret. A datagram is parsed into a [`Received`], which gives up its attributes only once it has
//! been verified with that secret.

pub mod attribute;
pub mod code;
mod hidden;
mod packet;
mod subject;

pub use self::attribute::ErrorCause;
pub use self::hidden::{Hiding, MAX_PASSWORD};
pub use self::packet::{MAX_PACKET, Packet, Received};
