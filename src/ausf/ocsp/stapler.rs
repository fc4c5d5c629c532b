//! Keeps a current response for the certificate that is in use.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};

use tokio::time::{Instant, sleep};

use super::response::{Response, ResponseError};
use super::source::{self, Source, SourceError};
use super::subject::Subject;
use crate::config;
use crate::sbi::TlsError;

/// How often the certificate and a file are looked at, and the shortest pause between requests.
const TICK: Duration = Duration::from_secs(1);

/// A responder is asked at least this often, however long its responses last.
const LONGEST_PAUSE: Duration = Duration::from_secs(3600);

/// The pause after a failure doubles up to this.
const LONGEST_RETRY: Duration = Duration::from_secs(60);

pub(in crate::ausf) struct Stapler {
    source: Source,
    staple: Mutex<Option<(Arc<Subject>, Response)>>,
}

#[derive(Debug, thiserror::Error)]
enum RefreshError {
    #[error(transparent)]
    Source(#[from] SourceError),
    #[error("the response cannot be used: {0}")]
    Response(#[from] ResponseError),
    #[error("the response is older than the one in use")]
    Older,
}

impl Stapler {
    /// Returns `None` if stapling is off. A response that is out of date does not stop the start,
    /// as most UEs do without one.
    pub(in crate::ausf) fn new(
        config: &config::EapTls,
        subject: Option<&Subject>,
    ) -> Result<Option<Self>, TlsError> {
        let Some((source, subject)) = Source::of(config).zip(subject) else { return Ok(None) };
        match (&source, &config.certificate) {
            (Source::File(path), _) => {
                source::read(path).map_err(|error| TlsError::file(path, error))?;
            }
            (Source::Responder(None), Some(path)) if subject.responder.is_none() => {
                return Err(TlsError::file(path, SourceError::NoResponder));
            }
            (Source::Responder(_), _) => {}
        }
        Ok(Some(Self { source, staple: Mutex::default() }))
    }

    /// The response for a handshake that begins now.
    pub(in crate::ausf) fn staple_for(&self, subject: &Subject) -> Option<Vec<u8>> {
        let staple = self.staple();
        let (of, response) = staple.as_ref()?;
        (**of == *subject && SystemTime::now() < response.expires).then(|| response.der.clone())
    }

    /// Renews the response before it expires, and when `current` gives another certificate. It
    /// never returns.
    pub(in crate::ausf) async fn keep_fresh(&self, current: impl Fn() -> Option<Arc<Subject>>) {
        let mut retry = TICK;
        let mut last_fault = None;
        loop {
            let subject = current();
            let Some(certificate) = &subject else {
                sleep(TICK).await;
                continue;
            };
            let pause = match self.refresh(certificate).await {
                Ok(remaining) => {
                    retry = TICK;
                    last_fault = None;
                    (remaining / 2).min(LONGEST_PAUSE)
                }
                Err(error) => {
                    let has_staple = self.staple_for(certificate).is_some();
                    let fault = Some((error.to_string(), has_staple));
                    if fault != last_fault {
                        tracing::warn!(%error, has_staple, "cannot renew the OCSP staple");
                    }
                    last_fault = fault;
                    retry = (retry * 2).min(LONGEST_RETRY);
                    retry
                }
            };
            let due = Instant::now() + pause;
            sleep(TICK).await;
            while self.is_remote() && Instant::now() < due && current() == subject {
                sleep(TICK).await;
            }
        }
    }

    /// Returns the time for which the new response is valid.
    async fn refresh(&self, subject: &Arc<Subject>) -> Result<Duration, RefreshError> {
        let der = self.source.get(subject).await?;
        let now = SystemTime::now();
        let response = Response::verify(&der, subject, now)?;
        let remaining = response.expires.duration_since(now).unwrap_or_default();

        let mut staple = self.staple();
        match staple.as_ref().filter(|(of, _)| of == subject) {
            Some((_, old)) if old.der == response.der => return Ok(remaining),
            // A response from before a revocation must not bring the certificate back.
            Some((_, old)) if old.issued > response.issued => return Err(RefreshError::Older),
            _ => {}
        }
        if response.is_revoked {
            tracing::error!("the certificate of [ausf.eap_tls] is revoked, and UEs are told so");
        } else {
            tracing::info!(valid_for = remaining.as_secs(), "renewed the OCSP staple");
        }
        *staple = Some((subject.clone(), response));
        Ok(remaining)
    }

    fn is_remote(&self) -> bool {
        matches!(self.source, Source::Responder(_))
    }

    fn staple(&self) -> MutexGuard<'_, Option<(Arc<Subject>, Response)>> {
        self.staple.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
