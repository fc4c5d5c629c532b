//! What a server and a client both handle: requests, replies, and the errors of either.
//!
//! Generated code describes each [`Operation`] and implements [`Model`] for each type. From those
//! two, this module turns typed values into bodies and back, as JSON, as a form, or as
//! `multipart/related`. Whatever goes wrong is a [`Problem`], which is also what an error response
//! is written from. A [`Context`] carries the rest of a call: its deadline, its caller, its target.
//!
//! Nothing here opens a socket.

mod api_root;
mod body;
mod cause;
mod checks;
mod context;
pub(super) mod form;
mod head;
pub(super) mod headers;
mod incoming;
pub(super) mod media;
mod model;
mod multipart;
mod operation;
mod outgoing;
mod payload;
mod precedence;
mod problem;
mod redact;
mod reply;
mod report;
mod selection;
mod vendor;

pub use api_root::ApiRoot;
pub use body::Body;
pub use cause::Cause;
pub use context::{Consumer, Context};
pub use incoming::Incoming;
pub use model::{Map, Model, valid_items};
pub use multipart::{Part, Related};
pub use operation::{Api, Operation};
pub use outgoing::Outgoing;
pub use problem::{Origin, Problem};
pub use reply::{Created, CreatedOr};
pub use vendor::VendorSpecific;

pub(crate) use api_root::{authority_of, split_uri};
pub(crate) use checks::{check_callback, check_size, some_if_any};
pub(crate) use precedence::{Class, Precedence};
pub(crate) use selection::{Receipt, Selection};

pub(super) use head::Head;
pub(super) use operation::split_template;
pub(super) use payload::Response;
pub(super) use redact::redact;
pub(super) use reply::Reply;
pub(super) use report::{Report, Scope};
