//! Which instance of a peer gets a request (TS 23.501 6.3.8, TS 29.510 6.2.6.2). Nothing here does I/O.
//!
//! The NRF is asked by the [`Factors`] that many UEs share, so that its answer can be cached. The
//! rest is decided here, from the profiles. That also makes up for NRFs that ignore a factor, as
//! Open5GS's ignores most.

mod choice;
mod coverage;
mod factors;
mod instance;
mod range;

pub(super) use choice::{Candidates, Certainty, Choice};
pub(super) use factors::Factors;
pub(super) use instance::{Instance, PROFILE, services};
pub(crate) use range::Range;
