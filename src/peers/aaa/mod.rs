//! The RADIUS client (RFC 2865, RFC 5080 2.2).
//!
//! Each [`RadiusServer`] has its own source ports. A request leases one of a port's 256 identifiers,
//! and a task for each port hands every genuine answer to the request that waits for it.

mod backoff;
mod coverage;
mod port;
mod server;

pub(crate) use coverage::Coverage;
pub(crate) use server::{RadiusAnswer, RadiusServer};
