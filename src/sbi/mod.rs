//! The runtime under the generated code: the service-based interface of TS 29.500.
//!
//! It serves and calls any API, and knows none. The generated code tells it what there is to know
//! about each [`Operation`] and each [`Model`], and the runtime does the rest: HTTP/2 and TLS,
//! routing, limits, deadlines, redirects, schema checks and errors.
//!
//! To serve an API, implement its trait, pass it to the module's `routes`, and give the [`Router`]
//! to a [`Server`]. To call one, wrap a [`Client`] in the module's `Client`, which implements the
//! same trait. Every operation takes a [`Context`], and fails with a [`Problem`].
//!
//! ```
//! use std::sync::Arc;
//!
//! use async_trait::async_trait;
//! use auth5g::generated::naanf_akma::{self, Akma, CtxRemove};
//! use auth5g::sbi::{ApiRoot, Cause, Client, Context, Origin, Problem, Server};
//! use tokio::net::TcpListener;
//!
//! /// An AAnF that holds no keys. The operations that it leaves out answer 501.
//! struct Empty;
//!
//! #[async_trait]
//! impl Akma for Empty {
//!     async fn remove_context(&self, _: CtxRemove, _: &Context) -> Result<(), Problem> {
//!         Err(Cause::AkmaContextNotFound.because("no keys are kept here"))
//!     }
//! }
//!
//! #[tokio::main]
//! async fn main() -> std::io::Result<()> {
//!     let socket = TcpListener::bind("127.0.0.1:0").await?;
//!     let root = ApiRoot::of_socket(socket.local_addr()?, false);
//!     let server = Server::new(naanf_akma::routes(Arc::new(Empty)));
//!     tokio::spawn(server.serve(socket, std::future::pending()));
//!
//!     let aanf = naanf_akma::Client(Client::new(root, "AUSF"));
//!     let mut request = CtxRemove::default();
//!     request.supi = Some("imsi-001010000000001".to_owned());
//!     let problem = aanf.remove_context(request, &Context::default()).await.unwrap_err();
//!
//!     assert!(problem.is(Cause::AkmaContextNotFound));
//!     assert_eq!(problem.origin(), Origin::Peer);
//!     Ok(())
//! }
//! ```

// Some of what is private to the crate is used only by one function, or only by the tools.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

// `server` and `client` stand on `message`, which stands on `schema` and `tls`.
mod client;
mod cpu;
mod io;
mod message;
mod meter;
mod schema;
mod server;
#[doc(hidden)]
pub mod support;
pub(crate) mod time;
mod tls;
pub(crate) mod trace;

pub use client::{Client, Transport};
pub use message::{
    Api, ApiRoot, Binary, Cause, Consumer, Context, Created, CreatedOr, Incoming, Map, Model,
    Operation, Origin, Outgoing, Part, Problem, Related, VendorSpecific, WithHeaders,
};
pub use server::{Endpoint, Front, Layer, Limits, Router, Server};
pub use swagger::{ByteArray, Nullable};
pub use tls::{Tls, TlsError, TlsFiles};

pub use crate::secret::Secret;

// Public only for the fuzz targets, and no part of the API.
#[doc(hidden)]
pub use message::Body;

pub(crate) use client::{Abatement, Address, Pool, Resolver};
pub(crate) use cpu::CpuLoad;
pub(crate) use message::{
    Class, Receipt, Selection, authority_of, check_callback, check_size, some_if_any, split_uri,
};
pub(crate) use meter::{Meter, Since};
pub(crate) use schema::{Need, Schema};
pub(crate) use server::{Mender, SURPLUS_CONNECTIONS};
pub(crate) use tls::{
    Certificate, CertificateFile, KeyFile, Kind, Reloading, Role, Validity, certificates,
    certified_key, check_succession, client_verifier, in_force, key_pair, provider,
};

pub(crate) use crate::secret::{Wiped, wipe};
