//! Serves a [`Router`] over HTTP/2, and over HTTP/1.1 for tools.
//!
//! A request passes through these files in order:
//!
//! | File | Step |
//! |---|---|
//! | `listener` | A [`Server`] accepts the connection, if it is within the [`Limits`] |
//! | `connection` | TLS is set up, and hyper speaks HTTP until the connection is idle or must close |
//! | `front` | A vendor's tower layers see the request, if there are any |
//! | `pipeline` | The steps below are taken, and the result becomes a response |
//! | `table` | The method and path lead to a route |
//! | `admission` | The request is taken on, made to wait, or shed |
//! | `reserves` | A function with few requests under way is served even so |
//! | `deadline` | The caller's time limit is worked out |
//! | `router` | Each [`Layer`] may refuse the request |
//! | `body` | The body is read |
//! | `call` | Generated code takes its arguments from the request, and calls the trait |
//! | `observe` | The outcome is counted and logged |
//! | `load`, `reduction` | The response tells of our load, and how much less to send |
//! | `unsent` | The answer counts against a bound until the client has taken it |

mod admission;
mod body;
mod call;
mod connection;
mod deadline;
mod front;
mod limits;
mod listener;
mod load;
mod observe;
mod pipeline;
mod reduction;
mod reserves;
mod router;
mod streams;
mod table;
mod unsent;

pub use front::{Endpoint, Front};
pub use limits::Limits;
pub use listener::Server;
pub use router::{Layer, Router};

pub(crate) use listener::SURPLUS_CONNECTIONS;
pub(crate) use router::Mender;
