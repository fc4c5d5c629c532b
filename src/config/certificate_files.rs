//! The keys that name files of certificates.

use std::path::PathBuf;

use super::settings::Settings;
use crate::sbi::Role;

/// A key, and the files that it names. A key in a list of tables may name several.
pub(crate) struct CertificateKey {
    pub(crate) name: &'static str,
    pub(crate) role: Role,
    pub(crate) paths: Vec<PathBuf>,
}

/// Every such key, whether or not it is set, and always in the same order.
pub(crate) fn certificate_keys(settings: &Settings) -> Vec<CertificateKey> {
    let Settings { tls, oauth2, traces, nssaaf, nef, aanf, .. } = settings;
    let mut keys = vec![
        chain("tls.certificate", &tls.certificate),
        authorities("tls.ca", &tls.ca),
        chain("oauth2.key.file", oauth2.key.iter().flat_map(|key| &key.file)),
        authorities("traces.ca", &traces.ca),
    ];
    #[cfg(feature = "node")]
    keys.extend([
        chain("store.certificate", &settings.store.certificate),
        authorities("store.ca", &settings.store.ca),
        chain("ausf.eap_tls.certificate", &settings.ausf.eap_tls.certificate),
        authorities("ausf.eap_tls.ca", &settings.ausf.eap_tls.ca),
    ]);
    keys.extend([
        chain("nssaaf.aaa.certificate", nssaaf.aaa.iter().flat_map(|aaa| &aaa.certificate)),
        authorities("nssaaf.aaa.ca", nssaaf.aaa.iter().flat_map(|aaa| &aaa.ca)),
        chain("nef.tls.certificate", &nef.tls.certificate),
        authorities("nef.tls.ca", &nef.tls.ca),
        chain("nef.issuer.file", nef.issuer.iter().map(|issuer| &issuer.file)),
        chain("nef.uss.certificate", nef.uss.iter().flat_map(|uss| &uss.certificate)),
        authorities("nef.uss.ca", nef.uss.iter().flat_map(|uss| &uss.ca)),
        authorities("aanf.af.ca", aanf.af.iter().flat_map(|af| &af.ca)),
    ]);
    keys
}

fn chain<'a>(name: &'static str, paths: impl IntoIterator<Item = &'a PathBuf>) -> CertificateKey {
    CertificateKey { name, role: Role::Chain, paths: paths.into_iter().cloned().collect() }
}

fn authorities<'a>(
    name: &'static str,
    paths: impl IntoIterator<Item = &'a PathBuf>,
) -> CertificateKey {
    CertificateKey { role: Role::Authorities, ..chain(name, paths) }
}

#[cfg(all(test, feature = "node"))]
mod tests {
    use super::{Settings, certificate_keys};

    /// A key that is missing here would have no metric, and no protection from a reload.
    #[test]
    fn every_certificate_and_ca_of_the_reference_is_listed() {
        let listed =
            Vec::from_iter(certificate_keys(&Settings::default()).iter().map(|it| it.name));
        let mut section = "";
        let mut found = 0;
        for line in include_str!("../../docs/configuration.md").lines() {
            if line.starts_with('#') {
                section = line.trim_matches(['#', ' ', '`', '[', ']']);
            }
            for name in ["certificate", "ca"] {
                if line.starts_with(&format!("| `{name}` |")) {
                    assert!(listed.contains(&format!("{section}.{name}").as_str()), "{section}");
                    found += 1;
                }
            }
        }
        assert!(found > 10);
    }
}
