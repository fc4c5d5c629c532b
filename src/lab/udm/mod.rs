//! A UDM (TS 29.503), divided as TS 33.501 divides it: `sidf` opens a SUCI, `arpf` makes the
//! vectors, and `services` keeps the subscribers and serves the APIs. `source` follows their
//! file, and `journal` keeps their sequence numbers across a restart.

mod arpf;
mod journal;
mod services;
mod sidf;
mod source;

pub use self::services::Udm;
pub(super) use self::sidf::home_key;
