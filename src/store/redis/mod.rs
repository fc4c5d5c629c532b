//! The Redis back end, for replicas to share. It works with Redis or Valkey: one server, a primary
//! that Sentinel watches, or a cluster.
//!
//! Each step of the store interface is one call of the script `steps.lua`, which makes it atomic
//! and one round trip. `backend` makes those calls, and `layout` names the Redis keys. `router`
//! sends each call to its primary, which `topology` finds. `server` keeps the `connection` to one
//! of them.
//!
//! The `redis` crate speaks the protocol, but its cluster client is not used. It sends a command
//! again when the reply is lost, and a step that runs twice reports what it wrote itself as what
//! was there before. Here a command is sent again only if Redis has said that it did not run it.

mod backend;
mod bulk;
mod connection;
mod error;
mod layout;
mod options;
mod router;
mod server;
#[cfg(test)]
mod silence;
mod target;
mod topology;

pub use self::backend::Redis;
pub(crate) use self::options::RedisOptions;
pub(super) use self::target::{InvalidUrl, Target};
