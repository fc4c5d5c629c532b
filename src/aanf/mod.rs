//! The AAnF, which keeps each UE's AKMA anchor key and derives application keys from it
//! (TS 33.535 6, TS 29.535 4.2.2).

mod anchor_keys;
mod service;
mod setup;

pub(crate) use setup::Aanf;
