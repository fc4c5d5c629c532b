//! The configuration: from a file, variables and flags to settings that have been checked.
//!
//! Loading is a series of steps, which `load` takes in this order:
//!
//! 1. `file` parses the TOML, and makes its relative paths start from its folder.
//! 2. `overrides` sets single keys on top of it: first those from `variables`, then the flags.
//! 3. `secrets` reads the files that hold secrets.
//! 4. `checks` and `node_checks` refuse values that contradict each other.
//!
//! What is valid but does not do what it seems to is not refused. `warnings` names it.
//!
//! There are two types for the result. `Settings` is the data: the rest of the crate reads its
//! fields, and lab mode adds to them. [`Config`] wraps settings that have passed the steps above.
//! It is the public one, and it is opaque, so that a new key is no change to the API.
//! `ServiceConfig` is the same for a vendor's function, which has only the sections that any has.
//!
//! No error quotes a line of the file, as the line may hold a secret. `docs/configuration.md` is
//! the reference for the keys.

mod certificate_files;
mod checks;
mod complaint;
mod core;
mod error;
mod file;
mod host;
mod ineffective;
mod key_files;
mod layers;
#[cfg(feature = "node")]
mod load;
mod nf;
#[cfg(feature = "node")]
mod node_checks;
#[cfg(feature = "node")]
mod nssaaf_checks;
#[cfg(feature = "node")]
mod outside_checks;
mod overrides;
mod secrets;
mod sections;
#[cfg(feature = "service")]
mod service;
mod settings;
mod values;
mod variables;
mod warnings;

pub(crate) use self::certificate_files::{CertificateKey, certificate_keys};
pub use self::core::{Core, UnknownCore};
pub use self::error::ConfigError;
pub(crate) use self::host::{is_fqdn, same_host};
pub(crate) use self::ineffective::why_ineffective;
pub(crate) use self::key_files::named_files;
pub(crate) use self::layers::{Layers, Sources, is_within};
#[cfg(feature = "node")]
pub use self::load::Config;
pub(crate) use self::nf::{Nf, UnknownNf};
pub(crate) use self::overrides::Override;
pub(crate) use self::sections::{
    Aaa, Aanf, Af, Audit, Home, Issuer, KnownConsumer, LogFormat, LogLevel, Nssaaf, OAuth2,
    SuciKey, SuciProfile, Tls, TokenKey, Uss,
};
#[cfg(feature = "node")]
pub(crate) use self::sections::{Dcs, EapAka, EapTls, Sor};
#[cfg(feature = "service")]
pub use self::service::ServiceConfig;
pub(crate) use self::settings::Settings;
pub(crate) use self::values::{HostPort, HostPorts, InstanceId, Socket, Span, ValueError};
pub(crate) use self::warnings::{warnings_on_keys, warnings_on_settings};
