//! Resolves host names, so that a resolver that hangs holds up only the names that it hangs on.
//!
//! The system's look-up blocks, and cannot be cancelled. So each runs on a thread of its own, and
//! not on one of the runtime's, which the store needs and shutting down waits for. A name has one
//! look-up at a time, however many callers wait for it or give it up.

use std::collections::HashMap;
use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::SetOnce;
use tokio::time::{Instant, timeout, timeout_at};

const TIMEOUT: Duration = Duration::from_secs(2);

/// A name that has resolved before waits this long, and then keeps its last addresses.
const PATIENCE: Duration = Duration::from_millis(250);

/// The most look-ups that run at once for new names, and as many again for known ones.
const MAX_LOOKUPS: usize = 16;
const MAX_KNOWN: usize = 1024;

type Lookup = dyn Fn(&str) -> io::Result<Vec<SocketAddr>> + Send + Sync;
type Outcome = Result<Vec<SocketAddr>, Arc<io::Error>>;

/// Clones share their look-ups and what those have found.
#[derive(Clone)]
pub(crate) struct Resolver {
    lookup: Arc<Lookup>,
    names: Arc<Mutex<Names>>,
}

#[derive(Default)]
struct Names {
    known: HashMap<String, Vec<SocketAddr>>,
    running: HashMap<String, Running>,
}

#[derive(Clone)]
struct Running {
    since: Instant,
    is_known: bool,
    outcome: Arc<SetOnce<Outcome>>,
}

impl Default for Resolver {
    fn default() -> Self {
        Self::with(|name| Ok(name.to_socket_addrs()?.collect()))
    }
}

impl Resolver {
    pub(super) fn with(
        lookup: impl Fn(&str) -> io::Result<Vec<SocketAddr>> + Send + Sync + 'static,
    ) -> Self {
        Self { lookup: Arc::new(lookup), names: Arc::default() }
    }

    /// The addresses of `host:port`.
    pub(crate) async fn resolve(&self, name: &str) -> io::Result<Vec<SocketAddr>> {
        if let Ok(address) = name.parse() {
            return Ok(vec![address]);
        }
        let known = self.names().known.get(name).cloned();
        let running = match self.start(name, known.is_some()) {
            Ok(running) => running,
            Err(error) => return known.ok_or(error),
        };
        let outcome = match known {
            Some(known) => match timeout_at(running.since + PATIENCE, running.outcome.wait()).await
            {
                Ok(outcome) => outcome,
                Err(_) => return Ok(known),
            },
            None => timeout(TIMEOUT, running.outcome.wait()).await.map_err(|_| no_answer())?,
        };
        outcome.clone().map_err(|error| io::Error::new(error.kind(), error))
    }

    /// Starts a look-up, unless one for this name is running.
    fn start(&self, name: &str, is_known: bool) -> io::Result<Running> {
        let mut names = self.names();
        if let Some(running) = names.running.get(name) {
            return Ok(running.clone());
        }
        if names.running.values().filter(|it| it.is_known == is_known).count() >= MAX_LOOKUPS {
            return Err(no_answer());
        }
        let running = Running { since: Instant::now(), is_known, outcome: Arc::default() };
        let resolver = self.clone();
        let owned = name.to_owned();
        std::thread::Builder::new().name("dns".into()).spawn(move || resolver.look_up(owned))?;
        names.running.insert(name.to_owned(), running.clone());
        Ok(running)
    }

    fn look_up(&self, name: String) {
        let started = std::time::Instant::now();
        let outcome = (self.lookup)(&name);
        let mut names = self.names();
        let running = names.running.remove(&name);
        match &outcome {
            Ok(found) if names.known.len() < MAX_KNOWN || names.known.contains_key(&name) => {
                names.known.insert(name, found.clone());
            }
            // A prompt failure means that the name is gone, and a late one that DNS is down.
            Err(_) if started.elapsed() < TIMEOUT => {
                names.known.remove(&name);
            }
            _ => {}
        }
        if let Some(running) = running {
            // Only this thread sets the outcome, so that cannot fail.
            let _ = running.outcome.set(outcome.map_err(Arc::new));
        }
    }

    fn names(&self) -> MutexGuard<'_, Names> {
        self.names.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn no_answer() -> io::Error {
    io::Error::new(io::ErrorKind::TimedOut, "DNS does not answer")
}

#[cfg(test)]
mod tests {
    use std::sync::RwLock;

    use futures::future::join_all;

    use super::*;

    #[tokio::test]
    #[expect(clippy::await_holding_lock, reason = "the lock is what makes the look-ups hang")]
    async fn names_that_hang_take_few_threads_and_hold_up_no_known_one() {
        let address: SocketAddr = "127.0.0.1:80".parse().unwrap();
        let dns = Arc::new(RwLock::new(()));
        let gate = dns.clone();
        let resolver = Resolver::with(move |_| {
            let _open = gate.read();
            Ok(vec![address])
        });
        while resolver.resolve("known:80").await.is_err() {}

        let _down = dns.write().unwrap();
        tokio::time::pause();
        let same = join_all((0..100).map(|_| resolver.resolve("new:80"))).await;
        assert_eq!(resolver.names().running.len(), 1);
        let names: Vec<_> = (0..100).map(|number| format!("new-{number}:80")).collect();
        let others = join_all(names.iter().map(|name| resolver.resolve(name))).await;
        assert_eq!(resolver.names().running.len(), MAX_LOOKUPS);
        for result in same.into_iter().chain(others) {
            assert_eq!(result.unwrap_err().kind(), io::ErrorKind::TimedOut);
        }
        assert_eq!(resolver.resolve("known:80").await.unwrap(), [address]);
    }
}
