//! The duties of a NAS that `docs/radius.md` lists.

mod dynamic;
mod relay;
mod senders;
