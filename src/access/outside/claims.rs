//! The claims of an ordinary access token (RFC 9068 2.2).

use serde::Deserialize;

use crate::access::claims::Mismatch;
use crate::access::key::CLOCK_SKEW;

/// The claims that are read. `nbf` is checked together with the signature.
#[derive(Deserialize)]
pub(super) struct Claims {
    iss: String,
    aud: Texts,
    exp: f64,
    iat: Option<f64>,
    scope: Option<Texts>,
    /// Some servers give the scope under this name.
    scp: Option<Texts>,
    client_id: Option<String>,
    azp: Option<String>,
    sub: Option<String>,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Texts {
    One(String),
    Several(Vec<String>),
}

impl Texts {
    fn as_slice(&self) -> &[String] {
        match self {
            Self::One(text) => std::slice::from_ref(text),
            Self::Several(texts) => texts,
        }
    }
}

impl Claims {
    /// Checks that the token is from `issuer`, for `audience`, and in force (RFC 9068 4). `now` is
    /// in seconds since 1970.
    pub(super) fn check(&self, issuer: &str, audience: &str, now: f64) -> Result<(), Mismatch> {
        if self.iss != issuer {
            return Err(Mismatch::Issuer);
        }
        if !self.aud.as_slice().iter().any(|named| named == audience) {
            return Err(Mismatch::Audience);
        }
        if self.exp <= now {
            return Err(Mismatch::Expired);
        }
        if self.iat.is_some_and(|issued| issued > now + CLOCK_SKEW as f64) {
            return Err(Mismatch::NotYetIssued);
        }
        Ok(())
    }

    /// The client to which the token was issued. `sub` comes last, as some servers put the id of a
    /// service account there.
    pub(super) fn client(&self) -> Option<&str> {
        self.client_id.as_deref().or(self.azp.as_deref()).or(self.sub.as_deref())
    }

    /// The scopes, between spaces.
    pub(super) fn scope(&self) -> String {
        let scope = self.scope.as_ref().or(self.scp.as_ref());
        scope.map(|scope| scope.as_slice().join(" ")).unwrap_or_default()
    }
}
