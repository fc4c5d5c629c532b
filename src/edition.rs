//! What the OpenAPI files of this build can express.
//!
//! A member that they lack is never sent. Where a message would then mean something else, the code
//! asks one of these constants, and refuses the feature. `codegen/features.toml` defines them.

#![allow(dead_code, reason = "a build may leave out the function that asks")]

include!(concat!(env!("OUT_DIR"), "/edition.rs"));
