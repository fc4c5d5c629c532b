//! EAP-TTLS version 0 (RFC 5281, TS 33.501 Annex U), in TLS 1.2 and 1.3.
//!
//! The first phase is the handshake of [`tls`](super::tls), with no client certificate. In the
//! second the peer sends [`avp`]s through the tunnel. [`Server`] only unpacks those as an [`Inner`]
//! message: an AAA server judges them, and the caller tunnels its answer back.

pub mod avp;
mod inner;
mod server;

pub use self::inner::Inner;
pub use self::server::{Event, Server, session_keys};
