//! The certificates of EAP-TLS and EAP-TTLS, and the TLS settings of one handshake.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::ServerConfig;
use rustls::server::NoServerSessionStorage;
use rustls::server::danger::ClientCertVerifier;
use rustls::sign::{CertifiedKey, SingleCertAndKey};

use super::ocsp::{Stapler, Subject};
use crate::config;
use crate::eap::tls::{IdentityField, SubscriberVerifier};
use crate::ids::Supi;
use crate::sbi::{self, Reloading, TlsError, TlsFiles};

pub(super) struct Certificates {
    files: Reloading<Files>,
    identity_fields: Vec<IdentityField>,
    stapler: Option<Stapler>,
}

struct Files {
    ours: CertifiedKey,
    theirs: Arc<dyn ClientCertVerifier>,
    /// Our certificate as a responder knows it, if stapling is on.
    subject: Option<Arc<Subject>>,
}

impl Files {
    fn load(
        [chain, key, ca]: [&Path; 3],
        crls: &[PathBuf],
        staples: bool,
    ) -> Result<Self, TlsError> {
        let ours = sbi::key_pair(chain, key)?;
        let mut subject = None;
        if staples {
            let reason = "OCSP needs its issuer's certificate, after it or in ausf.eap_tls.ca";
            let found = Subject::new(&ours.cert, &sbi::certificates(ca)?);
            subject = Some(Arc::new(found.ok_or_else(|| TlsError::file(chain, reason))?));
        }
        Ok(Self { ours, theirs: sbi::client_verifier(ca, crls)?, subject })
    }
}

impl Certificates {
    /// Returns `None` if none are configured.
    pub(super) fn load(config: &config::EapTls) -> Result<Option<Self>, TlsError> {
        let config::EapTls { certificate: Some(chain), key: Some(key), ca: Some(ca), crls, .. } =
            config.clone()
        else {
            return Ok(None);
        };
        let watched = TlsFiles {
            identity: Some((chain.clone(), key.clone())),
            ca: Some(ca.clone()),
            crls: crls.clone(),
            mutual: true,
        };
        let paths = watched.with_roles();
        let staples = config.staples();
        let files =
            Reloading::new(paths, move || Files::load([&chain, &key, &ca], &crls, staples))?;
        let stapler = Stapler::new(config, files.current().subject.as_deref())?;
        Ok(Some(Self { files, identity_fields: config.identity_fields.clone(), stapler }))
    }

    /// Uses the certificate, key, CA and CRLs of `new` from the next handshake on.
    pub(super) fn take_files_of(&self, new: &Self) {
        self.files.swap(&new.files);
    }

    /// Keeps the OCSP staple current, if there is to be one. It never returns.
    pub(super) async fn keep_stapling(self: Arc<Self>) {
        match &self.stapler {
            Some(stapler) => stapler.keep_fresh(|| self.files.current().subject.clone()).await,
            None => std::future::pending().await,
        }
    }

    /// Takes only the certificates of this subscriber, or of this anonymous name's realm.
    pub(super) fn verifier(&self, supi: &Supi) -> Arc<SubscriberVerifier> {
        Arc::new(SubscriberVerifier {
            chain: self.files.current().theirs.clone(),
            supi: supi.clone().into(),
            fields: self.identity_fields.clone(),
        })
    }

    pub(super) fn server_config(
        &self,
        verifier: Arc<dyn ClientCertVerifier>,
    ) -> Result<Arc<ServerConfig>, rustls::Error> {
        let files = self.files.current();
        let mut ours = files.ours.clone();
        if let (Some(stapler), Some(subject)) = (&self.stapler, &files.subject) {
            ours.ocsp = stapler.staple_for(subject);
        }
        let mut config = ServerConfig::builder_with_provider(sbi::provider())
            .with_safe_default_protocol_versions()?
            .with_client_cert_verifier(verifier)
            .with_cert_resolver(Arc::new(SingleCertAndKey::from(ours)));
        // A resumed session would skip the check of the certificate against the SUPI and the CRLs.
        config.session_storage = Arc::new(NoServerSessionStorage {});
        config.send_tls13_tickets = 0;
        Ok(Arc::new(config))
    }
}
