//! Why a request got no answer, in words that tell an operator what to do.

use std::error::Error;
use std::io;
use std::sync::Arc;

use hyper_util::client::legacy;
use rustls::CertificateError;

use crate::sbi::io::{BoxError, TooLong};

/// The longest body of an answer that is read.
pub(super) const MAX_REPLY_OCTETS: usize = 2 * 1024 * 1024;

/// Why a connection could not be opened. All requests that waited for it are told the same.
pub(super) type ConnectError = Arc<dyn Error + Send + Sync>;

/// Why there is no answer.
#[derive(Debug, thiserror::Error)]
pub(super) enum Failure {
    /// The head of the request could not be written.
    #[error(transparent)]
    Unsendable(BoxError),
    #[error("{}", explain(&**.0))]
    Connect(#[source] ConnectError),
    /// The connection was closing, and nothing was sent on it.
    #[error(transparent)]
    Closed(h2::Error),
    /// The stream or its connection failed before the answer began.
    #[error(transparent)]
    Stream(h2::Error),
    /// The answer began, and then broke off.
    #[error("{}", explain(&**.0))]
    CutShort(#[source] BoxError),
    #[error("the answer is too long")]
    TooLong,
    /// The peer has not begun to speak HTTP/2, and so has not taken the request.
    #[error("the peer does not speak HTTP/2")]
    NotHttp2,
    #[error("the peer serves TLS, so its URL must start with https://")]
    ServesTls,
    #[error(
        "it gave no answer by HTTP/2 or HTTP/1.1; if it serves TLS, its URL must start with https://"
    )]
    SilentInCleartext(#[source] legacy::Error),
    #[error("it gave no answer by HTTP/2 or HTTP/1.1: {}", explain(.0))]
    SilentOverTls(#[source] legacy::Error),
}

impl Failure {
    /// Whether the HTTP/2 connection is of no further use.
    pub(super) fn ends_connection(&self) -> bool {
        match self {
            Self::Closed(_) => true,
            Self::Stream(error) => !error.is_reset(),
            _ => false,
        }
    }

    /// Whether the peer has closed the connection with GOAWAY and no error.
    pub(super) fn is_graceful_close(&self) -> bool {
        matches!(self, Self::Closed(error) | Self::Stream(error)
            if error.is_go_away() && error.reason() == Some(h2::Reason::NO_ERROR))
    }

    /// Whether the request may be sent again, whatever its method (RFC 9113 8.7).
    pub(super) fn was_never_processed(&self) -> bool {
        match self {
            Self::Closed(_) => true,
            Self::Stream(error) => {
                let is_refused = error.reason() == Some(h2::Reason::REFUSED_STREAM);
                error.is_remote() && (error.is_go_away() || is_refused)
            }
            _ => false,
        }
    }
}

impl From<TooLong> for Failure {
    fn from(_: TooLong) -> Self {
        Self::TooLong
    }
}

/// The root cause of an error, and the likely cure if there is one.
fn explain(error: &(dyn Error + 'static)) -> String {
    let causes: Vec<_> = std::iter::successors(Some(error), |error| cause_of(*error)).collect();
    let root = causes.last().unwrap_or(&error);
    match causes.iter().find_map(|cause| cure(*cause)) {
        Some(cure) => format!("{root}; {cure}"),
        None => root.to_string(),
    }
}

/// The error behind this one. An `io::Error` hides the one that it wraps from `source`.
fn cause_of<'a>(error: &'a (dyn Error + 'static)) -> Option<&'a (dyn Error + 'static)> {
    match error.downcast_ref::<io::Error>().and_then(io::Error::get_ref) {
        Some(wrapped) => Some(wrapped),
        None => error.source(),
    }
}

fn cure(error: &(dyn Error + 'static)) -> Option<&'static str> {
    const NO_TLS: &str = "if the peer does not serve TLS, its URL must start with http://";
    if let Some(error) = error.downcast_ref::<rustls::Error>() {
        return match error {
            rustls::Error::InvalidMessage(_) => Some(NO_TLS),
            rustls::Error::InvalidCertificate(CertificateError::UnknownIssuer) => {
                Some("add the CA of the peer's certificate to tls.ca")
            }
            rustls::Error::InvalidCertificate(
                CertificateError::NotValidForName | CertificateError::NotValidForNameContext { .. },
            ) => {
                Some("the certificate must have the URL's host in subjectAltName, not in CN alone")
            }
            _ => None,
        };
    }
    let error = error.downcast_ref::<io::Error>()?;
    match error.kind() {
        io::ErrorKind::ConnectionRefused => {
            Some("check that the peer runs, and its address and port")
        }
        io::ErrorKind::UnexpectedEof if error.to_string().contains("handshake") => Some(NO_TLS),
        _ if error.to_string().contains("lookup address") => Some("check the host name in the URL"),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cure_is_found_inside_an_io_error() {
        let error = io::Error::other(rustls::Error::from(CertificateError::UnknownIssuer));
        let failure = Failure::Connect(Arc::new(error));
        assert!(failure.to_string().ends_with("; add the CA of the peer's certificate to tls.ca"));
    }
}
