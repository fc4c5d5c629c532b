//! EAP (RFC 3748) and its methods in 5G: [`aka`], [`tls`] and [`ttls`].
//!
//! Each method's server is a state machine with no sockets and no clock. It takes the octets of a
//! Response and returns a [`Step`], which tells the caller what to send or how the exchange ended.

pub mod aka;
mod format;
mod step;
pub mod tls;
pub mod ttls;

pub use self::format::{Code, MAX_PACKET, Packet, method, packet, verdict};
pub use self::step::{SessionKeys, Step};
