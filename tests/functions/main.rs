//! What the four functions and the lab do, seen from outside.

#![cfg(feature = "cli")]

#[path = "../common/mod.rs"]
mod common;

mod ca;
mod calls;
mod vectors;

mod af;
mod akma;
mod akma_features;
mod anonymous;
mod credentials_holder;
mod diameter;
mod eap_aka;
mod eap_tls;
mod five_g_aka;
mod interworking;
mod keys;
mod lab;
mod nssaa;
mod nssaa_notify;
mod order;
mod parsers;
mod prose;
mod protection;
mod radius;
mod replies;
mod restoration;
mod secrets;
mod subscribers;
mod uas;
mod uas_events;
mod udm_faults;
mod uss;
mod wireline;
