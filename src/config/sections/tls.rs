//! `[tls]`: the certificate that the functions present, and the CA that they trust.

use std::path::PathBuf;

use serde::Deserialize;

use crate::sbi;

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Tls {
    pub(crate) certificate: Option<PathBuf>,
    pub(crate) key: Option<PathBuf>,
    pub(crate) ca: Option<PathBuf>,
    pub(crate) crls: Vec<PathBuf>,
    pub(crate) mutual: bool,
}

impl Tls {
    /// Whether the listeners speak TLS.
    pub(crate) fn serves(&self) -> bool {
        self.certificate.is_some()
    }

    /// Reads the files, or returns `None` if neither a certificate nor a CA is given.
    pub(crate) fn load(&self) -> Result<Option<sbi::Tls>, sbi::TlsError> {
        if !self.serves() && self.ca.is_none() {
            return Ok(None);
        }
        let files = sbi::TlsFiles {
            identity: self.certificate.clone().zip(self.key.clone()),
            ca: self.ca.clone(),
            crls: self.crls.clone(),
            mutual: self.mutual,
        };
        sbi::Tls::load(files).map(Some)
    }
}
