//! The AUSF (TS 29.509).
//!
//! Each procedure is a type of its own, and `service` only hands a request to one of them. An
//! authentication passes through them in this order:
//!
//! 1. `request` checks what the AMF asks, and `networks` that its network may ask.
//! 2. `start` gets a vector from the `udm`, and begins a run with the method that the UDM chose.
//! 3. `five_g_aka` or `eap` takes the UE's answers. `holder` passes those that an AAA server must
//!    judge on to the NSSAAF, through `aiw`.
//! 4. `results` tells the UDM, stores K_AUSF, and has `akma` pass a key on to the AAnF.
//!
//! `protection` later uses that K_AUSF for SoR and UPU, and `gateway` admits fixed gateways, which
//! have no key at all. `prose` authenticates UEs behind a relay, and `restoration` reports results
//! again when the UDM has lost them. `keeper` shows, erases and restores the records for an
//! operator, and `withdrawals` tells the UDM of an erasure.

mod aiw;
mod akma;
mod alias;
mod anonymous;
mod certificates;
mod containers;
mod eap;
mod earlier;
mod features;
mod five_g_aka;
mod gateway;
mod handshakes;
mod holder;
#[cfg(feature = "cli")]
mod keeper;
mod links;
mod networks;
mod ocsp;
mod onboarding;
mod prose;
mod protection;
mod reaction;
mod records;
mod request;
mod restoration;
mod results;
mod security_context;
mod service;
mod setup;
mod start;
mod udm;
mod withdrawals;

#[cfg(feature = "cli")]
pub(crate) use keeper::AusfKeeper;
pub(crate) use setup::Ausf;
