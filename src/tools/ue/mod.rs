//! `auth5g ue`: one subscriber's UE, and the AMF or SMF that speaks for it.
//!
//! A `Handset` has the USIM, and a `Target` is the way to the function. `primary` authenticates the
//! one at the other, and `akma` goes on from there to an application. `uav` and `slice` are the
//! procedures that `notifications` can follow. Each prints what it achieved, or returns a `Fault`,
//! whose text says what to change.

mod akma;
mod ausf;
mod digest;
mod fault;
mod handset;
mod https;
mod notifications;
mod primary;
mod refusal;
mod slice;
mod target;
mod uav;

pub(crate) use self::akma::Application;
pub(crate) use self::fault::Fault;
pub(crate) use self::handset::{Handset, Usim};
pub(crate) use self::notifications::Callbacks;
pub(crate) use self::primary::authenticate;
pub(crate) use self::slice::SliceRequest;
pub(crate) use self::target::{Access, Target};
pub(crate) use self::uav::{Session, Uav};
