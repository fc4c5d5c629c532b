//! TLS 1.2 and 1.3 on rustls, as server and as client (TS 33.501 13.1).
//!
//! [`TlsFiles`] names PEM files, and [`Tls`] holds the rustls settings that are made from them. Each
//! new connection asks for the current settings, and a file that has changed is read again then, so
//! certificates and CRLs are replaced without a restart. `validity` keeps a certificate that is out
//! of date from replacing one that works, and `in_force` tells which are in use.

mod certificate;
mod error;
mod in_force;
mod key_file;
mod pem;
mod reload;
mod revocation;
mod settings;
mod trust;
mod validity;

pub use error::TlsError;
pub use settings::{Tls, TlsFiles};

pub(crate) use certificate::Certificate;
pub(crate) use in_force::in_force;
pub(crate) use key_file::{KeyFile, Kind};
pub(crate) use pem::{certificates, certified_key, key_pair, provider};
pub(crate) use reload::Reloading;
pub(crate) use trust::client_verifier;
pub(crate) use validity::{CertificateFile, Role, Validity, check_succession};
