//! The ways to AAA servers: RADIUS over UDP and over TLS, and Diameter over TCP and TLS.
//!
//! A [`RadiusServer`] over `udp` has its own source ports, and repeats a request until it is
//! answered. The other ways are a `link`: one connection that is kept open, under the `watchdog`
//! of RFC 3539. What is said on it is up to a `Dialogue`, of which `radsec` and `diameter` each
//! have one. A server's own requests come down the same connection, and go to a [`Responder`].

mod backoff;
mod coverage;
mod dialogue;
mod diameter;
mod diameter_peer;
mod endpoint;
mod health;
mod link;
mod port;
mod radius_request;
mod radsec;
mod server;
mod trial;
mod udp;
mod watchdog;

pub(crate) use self::trial::{try_diameter, try_radius};
pub(crate) use coverage::Coverage;
pub(crate) use dialogue::Responder;
pub(crate) use diameter_peer::DiameterPeer;
pub(crate) use radius_request::RadiusAnswer;
pub(crate) use server::RadiusServer;
