//! The runtime under the generated code: the service-based interface of TS 29.500.
//!
//! To serve an API, implement its trait, pass it to the module's `routes`, and give the
//! [`Router`] to a [`Server`]. To call one, wrap a [`Client`] in the module's `Client`.

mod admission;
mod api_root;
mod body;
mod cause;
mod certificate;
#[cfg(feature = "node")]
mod checks;
mod client;
mod connect;
mod connections;
mod context;
mod decode;
mod fault;
mod form;
mod front;
mod headers;
mod http1;
mod http2;
mod io;
mod json;
mod meter;
mod multipart;
mod need;
mod operation;
mod pattern;
mod pool;
mod problem;
mod redact;
mod reload;
mod request;
mod router;
mod schema;
mod secret;
mod server;
mod template;
mod tls;
mod union;
mod vendor;

pub(crate) mod time;

pub use api_root::ApiRoot;
pub use body::{Created, CreatedOr, Model};
pub use cause::Cause;
pub use client::{Client, Incoming, Outgoing, Transport};
pub use context::{Consumer, Context};
pub use front::{Endpoint, Front};
pub use multipart::{Part, Related};
pub use operation::{Api, Operation};
pub use problem::{Origin, Problem};
pub use router::{Layer, Router};
pub use secret::Secret;
pub use server::{Limits, Server};
pub use swagger::{ByteArray, Nullable};
pub use tls::{Tls, TlsError, TlsFiles};
pub use vendor::VendorSpecific;

// Public only for the fuzz targets, and no part of the API.
#[doc(hidden)]
pub use body::Body;

pub(crate) use body::{Payload, Reply, open_enum, valid_items};
pub(crate) use router::Call;
#[cfg(feature = "ausf")]
pub(crate) use router::Mender;
pub(crate) use schema::{Definition, Schema, Union};
pub(crate) use secret::Wiped;
pub(crate) use union::read_union;
#[cfg(feature = "node")]
pub(crate) use {
    api_root::split_uri,
    certificate::Certificate,
    checks::{check_callback, check_size, some_if_any},
    context::{Receipt, Selection},
    meter::{Meter, Since},
    need::Need,
    pool::{Address, Pool},
    reload::Reloading,
    secret::wipe,
    tls::{certified_key, client_verifier, provider},
};

/// A JSON object whose member names are data.
pub type Map<T> = std::collections::BTreeMap<String, T>;
