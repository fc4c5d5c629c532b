//! Remembers whether an AAA server has been silent, and counts its answers.

use std::time::Duration;

use tokio::sync::watch;
use tokio::time::Instant;

/// How long a server that has been silent is tried last.
const SUSPICION: Duration = Duration::from_secs(30);

pub(super) struct Health {
    /// The label of its metrics.
    service: &'static str,
    silent_since: watch::Sender<Option<Instant>>,
}

impl Health {
    pub(super) fn new(service: &'static str) -> Self {
        Self { service, silent_since: watch::Sender::new(None) }
    }

    pub(super) fn is_suspect(&self) -> bool {
        self.silent_since.borrow().is_some_and(|since| since.elapsed() < SUSPICION)
    }

    pub(super) fn suspect(&self) {
        self.silent_since.send_replace(Some(Instant::now()));
    }

    /// Notes the end of an exchange.
    pub(super) fn record(&self, started: Instant, was_answered: bool) {
        self.silent_since.send_replace((!was_answered).then(Instant::now));
        let service = self.service;
        let result = if was_answered { "answered" } else { "timeout" };
        metrics::counter!("auth5g_peer_requests_total", "service" => service, "result" => result)
            .increment(1);
        metrics::histogram!("auth5g_peer_seconds", "service" => service).record(started.elapsed());
    }
}
