//! Values that wipe themselves.
//!
//! Keys pass through this process as text in a model and as octets in an encoded message. [`Secret`]
//! holds the first and [`Wiped`] the second, and each overwrites its memory when it is dropped.

mod octets;
mod text;

pub use text::Secret;

pub(crate) use octets::{Wiped, wipe};
