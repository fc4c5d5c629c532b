//! The sections of the configuration file, with their defaults.
//!
//! Each struct is a table and each field is a key. `docs/configuration.md` says what they mean, and
//! a test compares its keys with these fields.

mod aanf;
mod access;
mod audit;
#[cfg(feature = "node")]
mod ausf;
mod lab;
mod limits;
mod log;
mod nef;
mod network;
mod nssaaf;
mod peers;
mod server;
#[cfg(feature = "node")]
mod store;
mod tls;
mod traces;

pub(crate) use self::aanf::{Aanf, Af};
pub(crate) use self::access::{Access, KnownConsumer, OAuth2, TokenKey};
pub(crate) use self::audit::Audit;
#[cfg(feature = "node")]
pub(crate) use self::ausf::{Ausf, Dcs, EapAka, EapTls, Sor};
pub(crate) use self::lab::{Lab, SuciKey, SuciProfile};
pub(crate) use self::limits::Limits;
pub(crate) use self::log::{Log, LogFormat, LogLevel};
pub(crate) use self::nef::{Issuer, Nef, Uss};
pub(crate) use self::network::{Home, SupiRange};
pub(crate) use self::nssaaf::{Aaa, Nssaaf};
pub(crate) use self::peers::Peers;
pub(crate) use self::server::Server;
#[cfg(feature = "node")]
pub(crate) use self::store::Store;
pub(crate) use self::tls::Tls;
pub(crate) use self::traces::Traces;
