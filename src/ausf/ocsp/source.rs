//! Where responses come from: a file, or a responder (RFC 6960 A.1).

use std::error::Error;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::Duration;

use bytes::Bytes;
use http::header::CONTENT_TYPE;
use http::{Request, StatusCode};
use http_body_util::{BodyExt, Full, Limited};
use hyper_util::client::legacy::{self, Client};
use hyper_util::rt::TokioExecutor;
use tokio::time::timeout;

use super::subject::Subject;
use crate::config;

/// A response goes to every UE in packets of 1500 octets, so a longer one is of no use.
const MAX_RESPONSE: usize = 16 * 1024;

const FETCH_TIMEOUT: Duration = Duration::from_secs(10);

pub(super) enum Source {
    File(PathBuf),
    /// The responder at this URL, or else the one that the certificate names.
    Responder(Option<String>),
}

#[derive(Debug, thiserror::Error)]
pub(super) enum SourceError {
    #[error("the file cannot be read: {0}")]
    File(#[from] io::Error),
    #[error("the certificate names no responder at an http URL; set ausf.eap_tls.ocsp_url")]
    NoResponder,
    #[error("the responder's URL is not valid")]
    Url(#[from] http::Error),
    #[error("the responder cannot be reached")]
    Unreachable(#[from] legacy::Error),
    #[error("the responder did not answer in time")]
    TimedOut,
    #[error("the responder answered {0}")]
    Status(StatusCode),
    #[error("the response is cut short, or longer than 16 KiB")]
    Body(#[source] Box<dyn Error + Send + Sync>),
}

impl Source {
    /// Returns `None` if stapling is off.
    pub(super) fn of(config: &config::EapTls) -> Option<Self> {
        match &config.ocsp_file {
            Some(path) => Some(Self::File(path.clone())),
            None => config.staples().then(|| Self::Responder(config.ocsp_url.clone())),
        }
    }

    pub(super) async fn get(&self, subject: &Subject) -> Result<Vec<u8>, SourceError> {
        match self {
            Self::File(path) => Ok(read(path)?),
            Self::Responder(url) => {
                let url = url.as_ref().or(subject.responder.as_ref());
                let fetching = fetch(url.ok_or(SourceError::NoResponder)?, subject.request());
                timeout(FETCH_TIMEOUT, fetching).await.unwrap_or(Err(SourceError::TimedOut))
            }
        }
    }
}

pub(super) fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut der = Vec::new();
    File::open(path)?.take(MAX_RESPONSE as u64).read_to_end(&mut der)?;
    Ok(der)
}

/// The response is signed, so it needs no TLS. No redirect is followed.
async fn fetch(url: &str, request: Vec<u8>) -> Result<Vec<u8>, SourceError> {
    let request = Request::post(url)
        .header(CONTENT_TYPE, "application/ocsp-request")
        .body(Full::new(Bytes::from(request)))?;
    let response = Client::builder(TokioExecutor::new()).build_http().request(request).await?;
    if response.status() != StatusCode::OK {
        return Err(SourceError::Status(response.status()));
    }
    let body = Limited::new(response.into_body(), MAX_RESPONSE).collect().await;
    Ok(body.map_err(SourceError::Body)?.to_bytes().into())
}
