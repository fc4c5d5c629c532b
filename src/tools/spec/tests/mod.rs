//! The validator, under the built-in files and under 3GPP's own files of each release.
//!
//! `suite` has what must hold under any set of files. `built_in` and `official` each run all of it,
//! and add what holds for their files alone.

mod built_in;
mod official;
mod release;
mod suite;
