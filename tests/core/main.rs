//! The functions as members of a core: the SBI runtime, peers, access, overload and operations.

#![cfg(feature = "cli")]

#[path = "../common/mod.rs"]
mod common;
mod support;

mod abatement;
mod addresses;
mod assertions;
mod cli;
mod configuration;
mod consumers;
mod coverage;
mod discovery;
mod errors;
mod health;
mod isolation;
mod links;
mod open_cores;
mod operating;
mod operations;
mod outsiders;
mod overload;
mod own_assertions;
mod own_tokens;
mod peers;
#[cfg(target_os = "linux")]
mod process;
mod redirects;
mod reference;
mod registration;
mod revocation;
mod rights;
mod roaming;
mod scp;
mod selection;
mod shared;
mod silence;
mod subscriptions;
mod tls;
mod tokens;
