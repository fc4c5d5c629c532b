//! Reads both directions of an HTTP/2 connection (RFC 9113), from its start or from anywhere.

mod connection;
mod frame;
mod hpack;
mod streams;

pub(super) use self::connection::Http2;
pub(super) use self::frame::{PREFACE, are_frames, is_evident};
