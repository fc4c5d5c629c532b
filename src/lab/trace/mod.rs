//! A record of who sent what to whom, for call-flow ladders and for checks.
//!
//! The functions are not instrumented, so a trace works with any implementation of them. It is
//! taken at the neighbours: `Trace::client` records the calls that they make, `front` records the
//! HTTP requests that they serve, and the AAA servers push their own packets.

mod front;
mod message;
mod parties;
mod record;

pub(super) use self::front::front;
pub(crate) use self::message::{Content, Http, Message};
pub(crate) use self::parties::in_order;
pub(crate) use self::record::Trace;
