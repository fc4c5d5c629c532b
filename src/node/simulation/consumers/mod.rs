//! Everyone who calls the functions. Each sends a request, and tells the model what came of it.

mod anonymous;
mod client;
mod dispatch;
mod primary;
mod prose;
mod slices;
mod uavs;

pub(super) use self::client::Consumers;
