//! Spares the peers of one API that are overloaded (TS 29.500 6.4).

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, MutexGuard, PoisonError};

use bytes::Bytes;
use http::header::RETRY_AFTER;
use http::{HeaderMap, StatusCode};
use tokio::time::Instant;

use super::restraint::{Restraint, is_refusal};
use crate::sbi::message::headers::{LCI, OCI};
use crate::sbi::message::{ApiRoot, Class, Incoming, Problem, Report, Scope};

/// Callers choose where notifications go, so the number of peers is bounded. One that finds no room
/// is not spared.
const MAX_PEERS: usize = 1024;

/// What the peers have said of their load. A peer is named by its root, or by `None` if the caller
/// has only one way to send, such as an SCP that chooses.
#[derive(Default)]
pub(crate) struct Abatement {
    /// Whether `peers` has any entry. While it has none, no request takes the lock.
    is_in_use: AtomicBool,
    peers: Mutex<BTreeMap<String, Restraint>>,
}

impl Abatement {
    /// Whether a request may be sent. Each call counts as one request that is wanted.
    pub(crate) fn allows(&self, peer: Option<&ApiRoot>, class: Class) -> bool {
        self.with(peer, |restraint, now| restraint.allows(class, now)).unwrap_or(true)
    }

    /// The load that the peer has reported, in percent.
    pub(crate) fn load(&self, peer: &ApiRoot) -> Option<u8> {
        self.with(Some(peer), |restraint, now| restraint.load(now))?
    }

    /// Notes the answer to a request for `asked`. It counts for the peer that gave it, which is
    /// another after a redirect. Where an SCP chooses among producers, the load of one must not hold
    /// back the requests for all: the SCP spares it, and only the SCP's own word counts.
    pub(crate) fn note_answer(&self, asked: Option<&ApiRoot>, reply: &Incoming) {
        if asked.is_some() {
            return self.note_reply(Some(&reply.peer), reply.status, &reply.headers);
        }
        let mut headers = HeaderMap::new();
        for value in reply.headers.get_all(&OCI) {
            let mut reports = Report::all_in(value.to_str().unwrap_or_default());
            if reports.all(|report| report.scope == Scope::Proxy) {
                headers.append(&OCI, value.clone());
            }
        }
        if let Some(wait) = reply.headers.get(RETRY_AFTER)
            && reply.header("server").is_some_and(|server| server.starts_with("SCP-"))
        {
            headers.insert(RETRY_AFTER, wait.clone());
        }
        self.note_reply(None, reply.status, &headers);
    }

    pub(crate) fn note_reply(
        &self,
        peer: Option<&ApiRoot>,
        status: StatusCode,
        headers: &HeaderMap,
    ) {
        let known = self.with(peer, |restraint, now| restraint.note_reply(status, headers, now));
        let says_something =
            || is_refusal(status) || headers.contains_key(&OCI) || headers.contains_key(&LCI);
        if known.is_some() || !says_something() {
            return;
        }
        let now = Instant::now();
        let mut peers = self.peers();
        if peers.len() >= MAX_PEERS {
            peers.retain(|_, restraint| restraint.matters(now));
        }
        if peers.len() < MAX_PEERS {
            peers.entry(name(peer).to_owned()).or_default().note_reply(status, headers, now);
            self.is_in_use.store(true, Relaxed);
        }
    }

    pub(crate) fn note_time_out(&self, peer: Option<&ApiRoot>) {
        self.with(peer, Restraint::note_time_out);
    }

    /// The fate of a request that is held back, which counts as refused (TS 29.500 6.4.3.5.2).
    pub(crate) fn refusal(peer: &ApiRoot) -> Problem {
        let reply = Incoming {
            status: StatusCode::SERVICE_UNAVAILABLE,
            headers: HeaderMap::new(),
            body: Bytes::new(),
            uri: peer.to_string(),
            peer: peer.clone(),
        };
        Problem::from_peer(reply).with_note(format!("{peer} is overloaded, and was not asked"))
    }

    fn with<T>(
        &self,
        peer: Option<&ApiRoot>,
        action: impl FnOnce(&mut Restraint, Instant) -> T,
    ) -> Option<T> {
        if !self.is_in_use.load(Relaxed) {
            return None;
        }
        self.peers().get_mut(name(peer)).map(|restraint| action(restraint, Instant::now()))
    }

    fn peers(&self) -> MutexGuard<'_, BTreeMap<String, Restraint>> {
        self.peers.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn name(peer: Option<&ApiRoot>) -> &str {
    peer.map_or("", ApiRoot::as_str)
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_crowd_of_peers_neither_outgrows_the_table_nor_pushes_one_out() {
        let abatement = Abatement::default();
        let headers = HeaderMap::from_iter([(RETRY_AFTER, 5.into())]);
        let root = |number| format!("http://peer-{number}").parse::<ApiRoot>().unwrap();
        let refuse = |number| {
            abatement.note_reply(Some(&root(number)), StatusCode::TOO_MANY_REQUESTS, &headers);
        };
        (0..10 * MAX_PEERS).for_each(refuse);
        assert_eq!(abatement.peers().len(), MAX_PEERS);
        assert!(!abatement.allows(Some(&root(0)), Class::Ordinary));

        tokio::time::advance(Duration::from_secs(5)).await;
        refuse(usize::MAX);
        assert!(!abatement.allows(Some(&root(usize::MAX)), Class::Ordinary));
    }
}
