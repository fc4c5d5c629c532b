//! What a vendor relies on, beyond what the examples show.

#![cfg(feature = "cli")]

#[path = "../common/mod.rs"]
mod common;
mod fields;
mod new;
mod replace;
mod service;
