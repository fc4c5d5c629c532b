//! The way from a command to the server that has locked a folder.
//!
//! The server listens on a local `socket` that only the folder's owner can use. A connection begins
//! with one of the `requests`, which `server` answers. A `handover` passes everything on to a new
//! process.

pub(crate) mod handover;
mod requests;
mod server;
mod socket;

pub(crate) use self::requests::Server;
pub(crate) use self::server::{Control, Successor};
