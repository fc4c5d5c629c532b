//! Makes the lab's UDM and NRF behave as those of an open core do.
//!
//! The simulators keep to the standards. This layer stands in front of them, refuses what the
//! core would refuse, and rewrites their replies into the core's own. Each core has a file.

mod exchange;
mod free5gc;
mod front;
mod oai;
mod open5gs;
mod sd_core;

pub(super) use self::front::front;
