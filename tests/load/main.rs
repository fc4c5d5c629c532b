//! `auth5g bench` as a tool, with no word on how fast anything is.

#![cfg(all(feature = "cli", target_os = "linux"))]

mod bench;
#[path = "../common/mod.rs"]
mod common;
