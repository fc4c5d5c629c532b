//! The identifiers of TS 23.003, as types.
//!
//! The generated models carry identifiers as strings. A function turns each into one of these
//! types where the request comes in, and passes the type on, so that code further in neither
//! checks it again nor mistakes a SUCI for a SUPI. In a stored record each is its plain text.

mod a_kid;
mod error;
mod masked;
mod nai;
mod network;
mod slice;
mod subscriber;
mod text;
mod tracking_area;
mod ue;

pub(crate) use a_kid::AKid;
pub(crate) use error::InvalidId;
pub(crate) use masked::{Masked, Naming};
pub(crate) use nai::Nai;
pub(crate) use network::{NSWO, Network, ServingNetwork};
pub(crate) use slice::Slice;
pub(crate) use subscriber::{Gpsi, Supi, SupiOrSuci};
pub(crate) use text::{decode_hex, is_digits};
pub(crate) use tracking_area::TrackingArea;
pub(crate) use ue::{UeId, public_key_id};
