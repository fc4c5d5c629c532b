//! What a server and a client both handle: requests, replies, and the errors of either.
//!
//! Generated code describes each [`Operation`] and implements [`Model`] for each type. From those
//! two, this module turns typed values into parameters and bodies and back: JSON, a form, multipart
//! or octets. Whatever goes wrong is a [`Problem`], which is also what an error response
//! is written from. A [`Context`] carries the rest of a call: its deadline, its caller, its target.
//!
//! Nothing here opens a socket.

mod api_root;
mod body;
mod cause;
mod checks;
mod content;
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
pub(super) mod parameters;
mod payload;
mod precedence;
mod problem;
mod redact;
mod reply;
mod report;
mod selection;
mod style;
mod vendor;

pub use api_root::ApiRoot;
pub use body::{Binary, Body};
pub use cause::Cause;
pub use content::{Content, Success};
pub use context::{Consumer, Context};
pub use incoming::Incoming;
pub use model::{Extent, Map, Model, valid_items};
pub use multipart::{Part, Related};
pub use operation::{Api, Operation};
pub use outgoing::Outgoing;
pub use payload::{Payload, Response};
pub use problem::{Origin, Problem};
pub use reply::{Created, CreatedOr, Outcome, Reply, Successes, WithHeaders};
pub use style::Style;
pub use vendor::VendorSpecific;

pub(crate) use api_root::{authority_of, split_uri};
pub(crate) use checks::{check_callback, check_size, some_if_any};
pub(crate) use precedence::{Class, Precedence};
pub(crate) use selection::{Receipt, Selection};

pub(super) use head::Head;
pub(super) use operation::split_template;
pub(super) use redact::redact;
pub(super) use report::{Report, Scope};
