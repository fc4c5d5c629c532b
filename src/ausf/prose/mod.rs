//! Authentication of a remote UE that reaches the network through a ProSe relay (TS 29.509
//! 5.2.2.4, TS 33.503 6.3.3.3.2).
//!
//! `request` checks what the relay's AMF asks. A UE that gives its SUCI goes through EAP-AKA' in
//! `rounds`, and the `panf` gets the CP-PRUK that comes of it. A UE that gives the ID of such a key
//! needs no EAP. Either way the AMF gets K_NR_ProSe, for the link between the UE and the relay.
//!
//! The AUSF keeps no key of this, and leaves the UE's K_AUSF alone.

mod panf;
mod records;
mod request;
mod rounds;
mod service;

pub(super) use service::Prose;
