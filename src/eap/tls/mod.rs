//! EAP-TLS (RFC 5216, RFC 9190, TS 33.501 B.2.1), on rustls.
//!
//! A rustls connection has no socket here. [`framing`] reassembles TLS records from EAP packets,
//! [`feed`] gives them to the connection, and [`drain`] takes its answer. Those serve both sides,
//! and [`Server`] is the AUSF's state machine on top of them.

mod connection;
pub mod framing;
mod server;
mod verifier;

pub(super) use self::connection::export_keys;
pub use self::connection::{drain, feed, session_keys};
pub(crate) use self::server::MAX_ROUNDS;
pub use self::server::Server;
pub use self::verifier::{IdentityField, SubscriberVerifier};
