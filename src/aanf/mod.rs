//! The AAnF, which keeps each UE's AKMA anchor key and derives application keys from it
//! (TS 33.535 6, TS 29.535 4.2.2).
//!
//! If AKMA is restricted to some networks, `roaming` keeps each UE's `whereabouts`, and has its
//! `couriers` tell the AFs when the UE leaves those networks.

mod anchor_keys;
mod couriers;
#[cfg(feature = "cli")]
mod keeper;
mod roaming;
mod service;
mod setup;
mod whereabouts;

#[cfg(feature = "cli")]
pub(crate) use keeper::AanfKeeper;
pub(crate) use setup::Aanf;
