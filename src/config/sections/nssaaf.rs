//! `[nssaaf]`, with the AAA servers of the slices.

use std::net::IpAddr;
use std::num::NonZeroU8;
use std::path::PathBuf;

use serde::Deserialize;

use crate::config::values::{HostPorts, InstanceId, Socket, Span};
use crate::ids::Slice;
use crate::sbi::{Secret, Tls, TlsError, TlsFiles};

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Nssaaf {
    pub(crate) instance_id: Option<InstanceId>,
    pub(crate) listen: Option<Socket>,
    pub(crate) source: Option<IpAddr>,
    pub(crate) origin_host: Option<String>,
    pub(crate) origin_realm: Option<String>,
    pub(crate) watchdog: Span,
    pub(crate) retransmit: Span,
    pub(crate) tries: NonZeroU8,
    pub(crate) context_lifetime: Span,
    pub(crate) aaa: Vec<Aaa>,
}

impl Default for Nssaaf {
    fn default() -> Self {
        Self {
            instance_id: None,
            listen: None,
            source: None,
            origin_host: None,
            origin_realm: None,
            watchdog: Span::seconds(30),
            retransmit: Span::seconds(1),
            tries: const { NonZeroU8::new(2).unwrap() },
            context_lifetime: Span::days(30),
            aaa: Vec::new(),
        }
    }
}

impl Nssaaf {
    /// The realms of all the credentials holders.
    pub(crate) fn realms(&self) -> impl Iterator<Item = &String> {
        self.aaa.iter().flat_map(|aaa| &aaa.realms)
    }

    pub(crate) fn has_slices(&self) -> bool {
        self.aaa.iter().any(|aaa| !aaa.slices.is_empty())
    }

    /// Whether anyone may send a Disconnect-Request over UDP.
    pub(crate) fn expects_datagrams(&self) -> bool {
        let has_secret = |aaa: &Aaa| aaa.secret.is_some() || aaa.sender_secret.is_some();
        self.aaa.iter().any(|aaa| !aaa.slices.is_empty() && has_secret(aaa))
    }
}

/// One `[[nssaaf.aaa]]`: the AAA server of some slices or realms.
#[derive(Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Aaa {
    pub(crate) slices: Vec<Slice>,
    pub(crate) realms: Vec<String>,
    pub(crate) pvs: Vec<String>,
    pub(crate) radius: Option<HostPorts>,
    pub(crate) radsec: Option<HostPorts>,
    pub(crate) diameter: Option<HostPorts>,
    /// After loading, this also holds the content of `secret_file`.
    pub(crate) secret: Option<Secret>,
    pub(crate) secret_file: Option<PathBuf>,
    pub(crate) destination_realm: Option<String>,
    pub(crate) certificate: Option<PathBuf>,
    pub(crate) key: Option<PathBuf>,
    pub(crate) ca: Option<PathBuf>,
    pub(crate) crls: Vec<PathBuf>,
    pub(crate) server_name: Option<String>,
    pub(crate) senders: Vec<String>,
    /// After loading, this also holds the content of `sender_secret_file`.
    pub(crate) sender_secret: Option<Secret>,
    pub(crate) sender_secret_file: Option<PathBuf>,
}

impl Aaa {
    /// Reads the files for TLS, if the server is reached with that.
    pub(crate) fn load_tls(&self) -> Result<Option<Tls>, TlsError> {
        let files = TlsFiles {
            identity: self.certificate.clone().zip(self.key.clone()),
            ca: self.ca.clone(),
            crls: self.crls.clone(),
            ..TlsFiles::default()
        };
        self.ca.is_some().then(|| Tls::load(files)).transpose()
    }
}
