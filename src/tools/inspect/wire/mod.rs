//! Turns a capture file into HTTP exchanges, in one pass and in bounded memory.
//!
//! ```text
//! file ─▶ packet ─▶ connections ─▶ tcp ─▶ session ─▶ (tls) ─▶ http ─▶ http1 or http2 ─▶ order
//! ```
//!
//! Each layer hands the next one octets, and tells it where some are missing. What could not be
//! read becomes a notice, never an error. Nothing here knows 5G or the rest of this crate, so
//! the fuzz targets compile this folder alone.

mod connections;
mod context;
mod exchange;
mod file;
mod http;
mod http1;
mod http2;
mod notice;
mod order;
mod packet;
mod reader;
mod session;
mod tcp;
mod tls;

pub(crate) use self::exchange::{Exchange, MAX_BODY, Message, Wholeness};
pub(crate) use self::file::OpenError;
pub(crate) use self::reader::{Reader, Totals};
pub(crate) use self::tls::KeyLog;
