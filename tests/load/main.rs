//! `auth5g bench` as a tool, with no word on how fast anything is; and the soak.

#![cfg(all(feature = "cli", target_os = "linux"))]

mod bench;
#[path = "../common/mod.rs"]
mod common;
mod soak;
