//! The client's side of HTTP Digest (RFC 7616), for a `GET`.

use sha2::Digest as _;
use zeroize::Zeroizing;

use crate::af::Credentials;
use crate::sbi::Secret;

/// What the realm of an AKMA application begins with (TS 33.535 B.1.2.2).
const REALM_PREFIX: &str = "3GPP-bootstrapping-akma@";

pub(super) struct Challenge {
    /// The name of the AF in its realm.
    pub(super) fqdn: String,
    nonce: String,
    opaque: String,
    is_md5: bool,
    /// Whether the only protection on offer is that which also covers the body.
    covers_body: bool,
}

impl Challenge {
    /// Reads a `WWW-Authenticate` header, if it is one for AKMA that we can answer.
    pub(super) fn parse(header: &str) -> Option<Self> {
        let parameters = Credentials::parse(header)?;
        let is_md5 = match parameters.get("algorithm").to_uppercase().as_str() {
            "SHA-256" => false,
            "MD5" | "" => true,
            _ => return None,
        };
        let offers = |qop| parameters.get("qop").split(',').any(|offered| offered.trim() == qop);
        (offers("auth") || offers("auth-int")).then_some(Self {
            fqdn: parameters.get("realm").strip_prefix(REALM_PREFIX)?.to_owned(),
            nonce: parameters.get("nonce").to_owned(),
            opaque: parameters.get("opaque").to_owned(),
            is_md5,
            covers_body: !offers("auth"),
        })
    }

    /// The `Authorization` header for the first use of the nonce (RFC 7616 3.4).
    pub(super) fn answer(&self, user: &str, password: &Secret, path: &str) -> String {
        let Self { fqdn, nonce, opaque, .. } = self;
        let realm = format!("{REALM_PREFIX}{fqdn}");
        let cnonce = hex::encode(rand::random::<[u8; 16]>());
        let (qop, a2) = if self.covers_body {
            ("auth-int", self.hash(&["GET", path, &self.hash(&[])]))
        } else {
            ("auth", self.hash(&["GET", path]))
        };
        let a1 = self.hash(&[user, &realm, password.expose()]);
        let response = self.hash(&[&a1, nonce, "00000001", &cnonce, qop, &a2]);
        let algorithm = if self.is_md5 { "MD5" } else { "SHA-256" };
        let mut header = format!(
            "Digest username=\"{user}\", realm=\"{realm}\", nonce=\"{nonce}\", uri=\"{path}\", \
             algorithm={algorithm}, qop={qop}, nc=00000001, cnonce=\"{cnonce}\", response=\"{}\"",
            *response
        );
        if !opaque.is_empty() {
            header += &format!(", opaque=\"{opaque}\"");
        }
        header
    }

    /// Hashes the parts, joined by colons.
    fn hash(&self, parts: &[&str]) -> Zeroizing<String> {
        let joined = Zeroizing::new(parts.join(":"));
        Zeroizing::new(if self.is_md5 {
            hex::encode(md5::Md5::digest(joined.as_bytes()))
        } else {
            hex::encode(sha2::Sha256::digest(joined.as_bytes()))
        })
    }
}
