//! EAP-AKA' (RFC 9048) as 5G uses it: no identity rounds and no fast re-authentication.
//!
//! [`message`] and [`Keys`] serve both sides, and [`Server`] is the AUSF's state machine.

mod keys;
pub mod message;
mod server;

pub use self::keys::Keys;
pub(crate) use self::server::TOO_MANY_RESYNCHRONISATIONS;
pub use self::server::{Options, Server, Vector};
