//! Gathers the exchanges of each primary authentication, and says how it ended and why.
//!
//! Nothing in the messages names an authentication as a whole. An exchange belongs to one if it has
//! one of its names (the SUCI, the SUPI or the context id) and, where that leaves a choice, its
//! RAND, or if it was sent while a request of that authentication waited for its response. The same
//! request seen again within that time is the next hop behind an SCP or a SEPP.

mod authentication;
mod cause;
mod evidence;
mod follower;
mod ladder;
mod step;

pub(super) use self::authentication::{Authentication, Outcome};
pub(super) use self::cause::{Cause, Credentials};
pub(super) use self::follower::Follower;
pub(super) use self::ladder::{Arrow, Ladder};
