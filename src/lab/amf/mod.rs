//! An AMF with its SEAF, which takes a UE through each procedure.
//!
//! `Amf` is the public face. It builds the first request of a procedure, and `primary`, `slice` or
//! `uav` carries on from there. `links` finds the next step of a primary authentication.

mod links;
mod primary;
mod procedures;
mod relay;
mod rounds;
mod slice;
mod uav;

pub use self::primary::Authenticated;
pub use self::procedures::Amf;
pub use self::relay::RemoteUe;
