//! What the user says about the target, and about how to test it.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::error::SetupError;
use crate::config::Nf;
use crate::ids::Network;
use crate::sbi::{ApiRoot, Secret, TlsFiles};

/// What is to be tested, and how.
#[derive(Clone)]
pub(crate) struct Plan {
    /// The function under test. If there is none, our own server is started.
    pub(crate) target: Option<Target>,
    /// The functions to test, as far as the target has them.
    pub(crate) functions: Vec<Nf>,
    /// A folder of OpenAPI files to validate against, in place of the built-in ones.
    pub(crate) specs: Option<PathBuf>,
    /// Whether the user has given the subscribers, in place of the built-in ones.
    pub(crate) has_own_subscribers: bool,
    /// The home network, which is also the serving network.
    pub(crate) plmn: Network,
    /// The FQDN of an AF that the target gives keys to.
    pub(crate) af: String,
    /// How long one answer may take.
    pub(crate) timeout: Duration,
    /// How long the target may take to start, to register, and to come back.
    pub(crate) wait: Duration,
    /// Whether to run the cases that take a counter to its end.
    pub(crate) slow: bool,
}

/// Where a target is, and the parts of its configuration that cannot be seen from outside.
#[derive(Clone)]
pub(crate) struct Target {
    pub(crate) root: ApiRoot,
    /// Where its NEF serves AFs and USSs.
    pub(crate) outside: ApiRoot,
    /// Where its NSSAAF takes the requests of RFC 5176.
    pub(crate) radius: Option<SocketAddr>,
    /// A serving network that it is set to refuse.
    pub(crate) barred: Option<Network>,
    /// Our certificate and the target's CA. The lab's files stand in for any that is left out.
    pub(crate) tls: TlsFiles,
    /// Whether it requires client certificates.
    pub(crate) mutual: bool,
    pub(crate) tokens: Tokens,
}

/// Which access tokens the target requires.
#[derive(Clone)]
pub(crate) enum Tokens {
    None,
    /// The target trusts the lab's NRF, so a case can sign any token.
    Lab,
    /// The target trusts another NRF, and this token of it goes with every request.
    Given(Secret),
}

impl Tokens {
    /// Reads a token of another NRF from a file.
    pub(crate) fn read(path: &Path) -> Result<Self, SetupError> {
        match crate::text::read(path) {
            Ok(token) => Ok(Self::Given(token.trim().into())),
            Err(source) => Err(SetupError::File { path: path.to_owned(), source }),
        }
    }
}
