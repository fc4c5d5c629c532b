//! `auth5g inspect`, on captures that the tests write and on traffic that other programs make.

#![cfg(feature = "cli")]

#[path = "../common/mod.rs"]
mod common;
mod support;

mod causes;
mod checks;
mod files;
mod http;
mod mutation;
mod reports;
mod shared;
mod tcp;
mod tls;
