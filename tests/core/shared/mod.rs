//! Tests that read `../shared`. They are ignored by default; `make test` runs them if it is there.

mod capture;
mod free5gc;
