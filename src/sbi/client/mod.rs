//! Calls a peer.
//!
//! A generated client builds a request and gives it to a [`Client`], which has a [`Transport`] send
//! it and then decodes the answer. The transport decides where the request goes. The one here knows
//! a single peer; one that discovers peers and fails over between them is built on the same
//! [`Pool`].
//!
//! | File | Job |
//! |---|---|
//! | `call` | The client and its transports; from an answer to a value or a problem |
//! | `exchange` | One request to an [`Address`]: its headers, its deadline, redirects and the SCP |
//! | `pool` | The connections to all peers, and the choice of HTTP/2 or HTTP/1.1 for each |
//! | `http2`, `http1` | The connections of one version |
//! | `liveness` | Whether a connection has fallen silent |
//! | `resolver`, `connect`, `opening` | DNS, TCP and TLS, and what the peer turns out to speak |
//! | `abatement`, `restraint` | Which requests a transport should hold back from an overloaded peer |
//! | `failure` | Why there is no answer, in an operator's words |
//!
//! Nothing here waits and tries again. A request is sent once more, at once, only if the peer
//! provably never took it up.

mod abatement;
mod address;
mod call;
mod connect;
mod exchange;
mod failure;
mod http1;
mod http2;
mod liveness;
mod opening;
mod pool;
mod resolver;
mod restraint;

pub use call::{Client, Transport};

pub(crate) use abatement::Abatement;
pub(crate) use address::Address;
pub(crate) use pool::Pool;
pub(crate) use resolver::Resolver;
