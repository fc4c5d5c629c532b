//! The Redis back end, for replicas to share. It works with Redis or Valkey, alone or as a cluster.
//!
//! Each step of the store interface is one call of the script `steps.lua`, which makes it atomic
//! and one round trip. `backend` makes those calls, `layout` names the Redis keys, `connection`
//! finds and reaches the servers, and `error` classifies their failures.

mod backend;
mod connection;
mod error;
mod layout;

pub use self::backend::Redis;
