//! Decrypts TLS 1.2 and 1.3 with the secrets of a key log.

mod cipher;
mod connection;
mod hello;
mod key_log;

pub(super) use self::connection::{HEADER, Tls, begins_record};
pub(crate) use self::key_log::KeyLog;
