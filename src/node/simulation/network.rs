//! Carries each message from a replica to a peer or to the store, and lets its fate befall it.

use std::fmt;
use std::future::pending;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use http::StatusCode;
use tokio::time::{Instant, sleep, timeout_at};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::history::{Fate, Link, Millis};
use super::model::Model;
use crate::sbi::{Context, Problem};

/// How long an undisturbed reply takes. This is what lets other tasks run between any two messages.
const LATENCY: Duration = Duration::from_millis(1);

/// How long a sender waits if it names no deadline, which is the default of `peers.timeout`.
const TIMEOUT: Duration = Duration::from_secs(4);

pub(super) struct Network {
    pub(super) start: Instant,
    /// The requests that are being delayed, and that arrive even if their sender has gone.
    pub(super) in_flight: TaskTracker,
    faults: Mutex<Faults>,
    model: Mutex<Model>,
    /// What has happened, if anyone is going to read it.
    events: Option<Mutex<Vec<String>>>,
}

#[derive(Default)]
struct Faults {
    /// Each fate, with how many messages on its link are to pass first.
    waiting: Vec<(Link, usize, Fate)>,
    outages: Vec<(Link, Instant)>,
}

/// One life of a replica on the network. When it has ended, nothing gets in or out any more.
#[derive(Clone)]
pub(super) struct Port {
    pub(super) network: Arc<Network>,
    pub(super) crash: CancellationToken,
    pub(super) replica: usize,
    /// Until a replica has started, its messages take no time and meet no fate.
    has_started: Arc<AtomicBool>,
}

/// Why a sender has no reply.
#[derive(Clone, Copy, Debug)]
pub(super) enum Lost {
    Unreachable,
    TimedOut,
    Refused,
}

impl Network {
    pub(super) fn new(keeps_events: bool) -> Self {
        Self {
            start: Instant::now(),
            in_flight: TaskTracker::new(),
            faults: Mutex::default(),
            model: Mutex::default(),
            events: keeps_events.then(Mutex::default),
        }
    }

    pub(super) fn model(&self) -> MutexGuard<'_, Model> {
        self.model.lock().unwrap()
    }

    pub(super) fn note(&self, event: fmt::Arguments<'_>) {
        if let Some(events) = &self.events {
            let time = self.start.elapsed().as_millis();
            events.lock().unwrap().push(format!("{time:>7} ms  {event}"));
        }
    }

    pub(super) fn events(&self) -> Vec<String> {
        self.events.as_ref().map(|events| events.lock().unwrap().clone()).unwrap_or_default()
    }

    pub(super) fn disturb(&self, link: Link, skip: usize, fate: Fate) {
        self.faults.lock().unwrap().waiting.push((link, skip, fate));
    }

    pub(super) fn cut(&self, link: Link, lasts: Millis) {
        let end = Instant::now() + Duration::from_millis(lasts);
        self.faults.lock().unwrap().outages.push((link, end));
    }

    /// Forgets the fates that no message has met.
    pub(super) fn heal(&self) {
        *self.faults.lock().unwrap() = Faults::default();
    }

    fn next_fate(&self, link: Link) -> Option<Fate> {
        let Faults { waiting, outages } = &mut *self.faults.lock().unwrap();
        if outages.iter().any(|(cut, end)| *cut == link && Instant::now() < *end) {
            return Some(Fate::Fail);
        }
        let due = waiting.iter().position(|(on, skip, _)| *on == link && *skip == 0);
        let fate = due.map(|index| waiting.remove(index).2);
        for (_, skip, _) in waiting.iter_mut().filter(|(on, ..)| *on == link) {
            *skip = skip.saturating_sub(1);
        }
        fate
    }
}

impl Port {
    pub(super) fn new(network: Arc<Network>, replica: usize) -> Self {
        Self { network, replica, crash: CancellationToken::new(), has_started: Arc::default() }
    }

    pub(super) fn open(&self) {
        self.has_started.store(true, Ordering::Relaxed);
    }

    pub(super) fn crash(&self) {
        self.network.note(format_args!("replica {} crashes", self.replica));
        self.network.model().state_may_be_lost();
        self.crash.cancel();
    }

    /// Never returns once the replica has crashed.
    pub(super) async fn while_alive(&self) {
        if self.crash.is_cancelled() {
            pending::<()>().await;
        }
    }

    /// Calls a peer whose answer needs no waiting.
    pub(super) async fn call<T: Send + 'static>(
        &self,
        link: Link,
        what: &'static str,
        context: &Context,
        answer: impl Fn() -> Result<T, Problem> + Send + Sync + 'static,
    ) -> Result<T, Problem> {
        self.carry(link, what, context.deadline(), move || std::future::ready(answer())).await?
    }

    /// Has `receive` run for each copy of a message that arrives, and returns the reply.
    pub(super) async fn carry<T: Send + 'static, F: Future<Output = T> + Send + 'static>(
        &self,
        link: Link,
        what: impl fmt::Display,
        deadline: Option<Instant>,
        receive: impl Fn() -> F + Send + Sync + 'static,
    ) -> Result<T, Lost> {
        self.while_alive().await;
        if !self.has_started.load(Ordering::Relaxed) {
            return Ok(receive().await);
        }
        let network = &self.network;
        let replica = self.replica;
        let Some(fate) = network.next_fate(link) else {
            network.note(format_args!("  replica {replica} to {link:?}: {what}"));
            let reply = receive().await;
            sleep(LATENCY).await;
            self.while_alive().await;
            return Ok(reply);
        };

        network.note(format_args!("  replica {replica} to {link:?}: {what} meets {fate:?}"));
        network.model().disturbed(link, fate);
        let latest = Instant::now() + TIMEOUT;
        let deadline = deadline.map_or(latest, |deadline| deadline.min(latest));
        let reply = timeout_at(deadline, self.suffer(fate, deadline, receive)).await;
        sleep(LATENCY).await;
        self.while_alive().await;
        reply.unwrap_or(Err(Lost::TimedOut))
    }

    async fn suffer<T: Send + 'static, F: Future<Output = T> + Send + 'static>(
        &self,
        fate: Fate,
        deadline: Instant,
        receive: impl Fn() -> F + Send + Sync + 'static,
    ) -> Result<T, Lost> {
        match fate {
            Fate::DelayRequest(delay) => self.send_late(delay, deadline, receive).await,
            Fate::DelayReply(delay) => {
                let reply = receive().await;
                sleep(Duration::from_millis(delay)).await;
                Ok(reply)
            }
            Fate::Fail => Err(Lost::Unreachable),
            Fate::Drop => pending().await,
            Fate::Refuse => Err(Lost::Refused),
            Fate::LoseReply => {
                receive().await;
                Err(Lost::Unreachable)
            }
            Fate::Repeat(delay) => {
                receive().await;
                self.send_late(delay, deadline, receive).await
            }
            Fate::CrashBefore => {
                self.crash();
                pending().await
            }
            Fate::CrashAfter => {
                receive().await;
                self.crash();
                pending().await
            }
        }
    }

    /// A receiver does not act on a request whose deadline has passed (TS 29.500 6.11.2).
    async fn send_late<T: Send + 'static, F: Future<Output = T> + Send + 'static>(
        &self,
        delay: Millis,
        deadline: Instant,
        receive: impl Fn() -> F + Send + Sync + 'static,
    ) -> Result<T, Lost> {
        let delay = Duration::from_millis(delay);
        if Instant::now() + delay >= deadline {
            return pending().await;
        }
        let arrival = self.network.in_flight.spawn(async move {
            sleep(delay).await;
            receive().await
        });
        Ok(arrival.await.unwrap())
    }
}

impl From<Lost> for Problem {
    fn from(lost: Lost) -> Self {
        match lost {
            Lost::Unreachable => Self::unreachable("the simulated network failed"),
            Lost::TimedOut => Self::timed_out("the simulated network was slow"),
            Lost::Refused => Self::new(StatusCode::BAD_REQUEST, "the simulated peer refused"),
        }
    }
}
