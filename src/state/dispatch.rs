//! One attempt at the first message of a queue, and what it does to that queue in the store.
//!
//! Within a process a queue has one worker, so two attempts cannot overlap. Between processes a
//! lease in the queue sees to that. It is taken with no other replica too, as what a process has
//! sent can arrive after its restart.

use std::sync::Arc;
use std::time::Duration;

use super::clock::Generation;
use super::courier::{Attempt, Courier, Delivery};
use super::lanes::{Lane, Lanes, Report};
use super::queue::{Holder, LEASE, Queue};
use super::records::{Records, Version};
use crate::sbi::{Context, Problem};
use crate::store::Error;

/// The longest that an attempt may take. It ends well within its lease.
const ATTEMPT: Duration = Duration::from_secs(12);

/// No message is given up before this many failures, however old a clock makes it seem.
const FEWEST_ATTEMPTS: u32 = 8;

pub(super) struct Dispatch<C> {
    courier: C,
    pub(super) records: Records,
    pub(super) lanes: Lanes,
    holder: Holder,
}

/// A queue with a first message, as it was read.
pub(super) struct Found<C: Courier> {
    version: Version,
    queue: Queue<C>,
    pub(super) generation: Generation,
    message: C::Message,
    pub(super) lane: Arc<Lane>,
}

impl<C: Courier> Found<C> {
    pub(super) fn is_untried(&self) -> bool {
        self.queue.failures == 0
    }
}

impl<C: Courier> Dispatch<C> {
    pub(super) fn new(courier: C, records: Records) -> Self {
        Self { courier, records, lanes: Lanes::default(), holder: rand::random() }
    }

    fn now(&self) -> Duration {
        self.records.clock().now()
    }

    /// Stores a message in its queue.
    pub(super) async fn add(
        &self,
        name: &str,
        generation: Generation,
        message: &C::Message,
    ) -> Result<(), Problem> {
        // There is usually no queue yet, so that is tried without reading.
        let mut version = Version::default();
        let mut queue = Queue::<C>::default();
        let is_due = C::not_before(message) <= self.now();
        if is_due && !self.lanes.of(C::peer(message)).is_down() {
            queue.lease(self.holder, self.now());
        }
        loop {
            if !queue.add(generation, message, self.now()) {
                return Err(Problem::congestion("too many notifications wait for their consumer"));
            }
            if self.write(name, &version, &queue).await? {
                return Ok(());
            }
            let (newer, found) = self.records.read(name).await?;
            version = newer;
            queue = found.unwrap_or_default();
        }
    }

    pub(super) async fn find(&self, name: &str) -> Result<Option<Found<C>>, Error> {
        let (version, queue) = self.records.read::<Queue<C>>(name).await?;
        let Some(queue) = queue else {
            let Some(tag) = version.tag() else { return Ok(None) };
            Self::count("abandoned");
            tracing::error!(kind = C::KIND, name, "a damaged message is not delivered; giving up");
            self.records.remove(C::TABLE, name, Some(tag)).await?;
            return Ok(None);
        };
        let Some((generation, message)) = queue.first().cloned() else { return Ok(None) };
        let lane = self.lanes.of(C::peer(&message));
        Ok(Some(Found { version, queue, generation, message, lane }))
    }

    /// How long it is until this process may make an attempt, or `None` if it may now.
    pub(super) fn pause(&self, found: &Found<C>) -> Option<Duration> {
        let now = self.now();
        let is_ours = found.queue.holder(now) == Some(self.holder);
        let early = C::not_before(&found.message).checked_sub(now).filter(|it| !it.is_zero());
        early.max(found.queue.pause(now).filter(|_| !is_ours))
    }

    /// Takes the lease, and returns true, unless the queue has changed.
    pub(super) async fn lease(&self, name: &str, found: &mut Found<C>) -> Result<bool, Error> {
        let now = self.now();
        let lasts = found.queue.pause(now).is_some_and(|left| left > (ATTEMPT + LEASE) / 2);
        if found.queue.holder(now) == Some(self.holder) && lasts {
            return Ok(true);
        }
        found.queue.lease(self.holder, now);
        let is_ours = self.write(name, &found.version, &found.queue).await?;
        // A store that was slow has used up the lease.
        Ok(is_ours && self.now() < now + (LEASE - ATTEMPT))
    }

    /// Whether an attempt of another process may be under way.
    pub(super) async fn is_leased(&self, name: &str) -> Result<bool, Error> {
        let (_, queue) = self.records.read::<Queue<C>>(name).await?;
        let holder = queue.and_then(|queue| queue.holder(self.now()));
        Ok(holder.is_some_and(|holder| holder != self.holder))
    }

    /// Sends the first message. Returns its end, unless it is to be tried again, and the messages
    /// that are forwarded.
    pub(super) async fn attempt(
        &self,
        found: &mut Found<C>,
    ) -> (Option<Delivery>, Vec<(String, C::Message)>) {
        let mut attempt = Attempt {
            message: found.message.clone(),
            generation: found.generation,
            context: Context::default().within(ATTEMPT),
            forwarded: Vec::new(),
        };
        let result = self.courier.deliver(&mut attempt).await;
        found.message = attempt.message;
        (self.judge(found, result), attempt.forwarded)
    }

    /// Counts and logs the result of an attempt.
    fn judge(&self, found: &Found<C>, result: Result<Delivery, Problem>) -> Option<Delivery> {
        let attempts = found.queue.failures.saturating_add(1);
        let age = self.now().saturating_sub(found.generation.time());
        let delivery = match result {
            Ok(Delivery::Superseded) => Delivery::Superseded,
            Ok(delivery) => {
                if found.lane.succeeded() {
                    tracing::info!(kind = C::KIND, peer = C::peer(&found.message), "it is back");
                }
                delivery
            }
            Err(problem) if attempts >= FEWEST_ATTEMPTS && age > self.courier.patience() => {
                Delivery::Refused(problem)
            }
            Err(problem) => {
                Self::report_failure(found, attempts, &problem);
                return None;
            }
        };
        match &delivery {
            Delivery::Taken => Self::count("delivered"),
            Delivery::Forwarded => Self::count("forwarded"),
            Delivery::Superseded => Self::count("superseded"),
            Delivery::Refused(problem) => {
                Self::count("abandoned");
                tracing::error!(kind = C::KIND, attempts, %problem, "not delivered; giving up");
            }
        }
        Some(delivery)
    }

    fn report_failure(found: &Found<C>, attempts: u32, problem: &Problem) {
        Self::count("retried");
        match found.lane.failed() {
            Report::Failure => {
                tracing::warn!(kind = C::KIND, attempts, %problem, "not delivered; will retry");
            }
            Report::Outage => tracing::warn!(
                kind = C::KIND,
                peer = C::peer(&found.message),
                waiting = Arc::strong_count(&found.lane),
                %problem,
                "a peer is down; its messages are kept, and it is probed"
            ),
            Report::Nothing => {}
        }
    }

    /// Notes the end of an attempt in the queue, and returns whether that is empty now.
    pub(super) async fn settle(
        &self,
        name: &str,
        found: Found<C>,
        is_done: bool,
    ) -> Result<bool, Error> {
        let Found { mut version, mut queue, generation, message, .. } = found;
        let retry = Some(&message).filter(|_| !is_done);
        let renewals = queue.renewals;
        loop {
            let attempted = Some(generation).filter(|_| queue.renewals == renewals);
            queue.settle(attempted, retry, self.holder, self.now());
            if self.write(name, &version, &queue).await? {
                return Ok(queue.first().is_none());
            }
            let (newer, Some(found)) = self.records.read(name).await? else { return Ok(true) };
            version = newer;
            queue = found;
        }
    }

    /// Writes a queue, or removes an empty one, unless it has changed since it was read.
    async fn write(&self, name: &str, old: &Version, queue: &Queue<C>) -> Result<bool, Error> {
        match queue.first() {
            Some(_) => self.records.swap(name, old, rand::random(), queue, None).await,
            None => self.records.remove(C::TABLE, name, old.tag()).await,
        }
    }

    /// Makes the time series of the results, before any of them has a value.
    pub(super) fn announce() {
        for result in ["delivered", "retried", "forwarded", "superseded", "abandoned"] {
            Self::results(result).increment(0);
        }
    }

    fn count(result: &'static str) {
        Self::results(result).increment(1);
    }

    fn results(result: &'static str) -> metrics::Counter {
        metrics::counter!("auth5g_deliveries_total", "kind" => C::KIND, "result" => result)
    }
}
