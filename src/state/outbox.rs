//! Messages that must reach a peer.
//!
//! Each is stored before it is promised, in the queue of its context. Every queue has a worker in
//! every replica, which sleeps until the first message is due and its peer has room. So a message
//! is retried by whichever replica is alive, until it is taken, superseded, or given up with a
//! line in the log.

use std::collections::HashMap;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::{Notify, oneshot};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, timeout};
use tokio_util::task::TaskTracker;

use super::clock::Generation;
use super::courier::{Courier, Delivery};
use super::dispatch::{Dispatch, Found};
use super::lanes::{Lane, Turn};
use super::queue::LEASE;
use super::records::Records;
use crate::sbi::Problem;

/// How often a shared store is searched for the queues of other replicas. The interval grows by
/// a second for each [`NAMES_PER_SECOND`] that it holds.
const SCAN_INTERVAL: Duration = Duration::from_secs(1);
const NAMES_PER_SECOND: usize = 2000;

/// Another replica may change a queue while its worker sleeps, so none sleeps longer than this.
const LONGEST_SLEEP: Duration = Duration::from_secs(300);

const AFTER_STORE_FAILURE: Duration = Duration::from_secs(1);
const POLL_INTERVAL: Duration = Duration::from_millis(20);

pub(crate) struct Outbox<C>(Arc<Inner<C>>);

struct Inner<C> {
    dispatch: Dispatch<C>,
    workers: Mutex<Workers>,
    /// Tells [`Outbox::keep_delivering`] that a queue lacks its worker.
    wanted: Notify,
}

#[derive(Default)]
struct Workers {
    by_queue: HashMap<String, Worker>,
    unstarted: Vec<String>,
}

#[derive(Default)]
struct Worker {
    wake: Arc<Notify>,
    /// Whether a message has been posted since the worker last began to read its queue.
    has_news: bool,
    is_sending: bool,
    posters: Vec<Poster>,
}

/// Someone who waits to hear whether the first attempt at a message ends in a refusal.
type Poster = (Generation, oneshot::Sender<Option<Problem>>);

/// What a worker does next.
enum Then {
    Retire,
    Sleep(Duration),
    Queue { is_untried: bool },
}

impl<C> Clone for Outbox<C> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<C: Courier> Outbox<C> {
    pub(super) fn new(courier: C, records: Records) -> Self {
        let dispatch = Dispatch::new(courier, records);
        Self(Arc::new(Inner { dispatch, workers: Mutex::default(), wanted: Notify::new() }))
    }

    /// Stores a message in the queue `name`, and waits at most `wait` for its first attempt.
    /// Returns the peer's refusal, if that has come by then.
    pub(crate) async fn post(
        &self,
        name: &str,
        generation: Generation,
        message: C::Message,
        wait: Duration,
    ) -> Result<Option<Problem>, Problem> {
        let (tell, told) = oneshot::channel();
        {
            let _wake = Wake { outbox: self, name, poster: Some((generation, tell)) };
            self.0.dispatch.add(name, generation, &message).await?;
        }
        if wait.is_zero() {
            return Ok(None);
        }
        Ok(timeout(wait, told).await.ok().and_then(Result::ok).flatten())
    }

    /// Waits until no replica is sending a message of this queue. What has superseded its
    /// messages calls this before it answers, so that one on its way cannot arrive after that.
    pub(crate) async fn wait_for_attempt(&self, name: &str) -> Result<(), Problem> {
        let deadline = Instant::now() + LEASE;
        let is_sending = || self.workers().by_queue.get(name).is_some_and(|it| it.is_sending);
        while (self.0.dispatch.is_leased(name).await? || is_sending()) && Instant::now() < deadline
        {
            sleep(POLL_INTERVAL).await;
        }
        Ok(())
    }

    /// Runs the workers. It never returns, and they end with it. An attempt counts among `tasks`.
    pub(crate) async fn keep_delivering(self, tasks: TaskTracker) {
        Dispatch::<C>::announce();
        let mut workers = JoinSet::new();
        let mut scanning = std::pin::pin!(self.keep_scanning());
        loop {
            tokio::select! {
                biased;
                () = self.0.wanted.notified() => {
                    let names = std::mem::take(&mut self.workers().unstarted);
                    for name in names {
                        workers.spawn(self.clone().work(name, tasks.clone()));
                    }
                }
                Some(result) = workers.join_next() => {
                    if let Err(error) = result
                        && let Ok(panic) = error.try_into_panic()
                    {
                        std::panic::resume_unwind(panic);
                    }
                }
                () = &mut scanning => {}
            }
        }
    }

    /// Finds the queues that were left by an earlier process, or that someone else has made.
    async fn keep_scanning(&self) {
        let dispatch = &self.0.dispatch;
        let mut next_scan = Some(Instant::now());
        let mut edits_seen = 0;
        loop {
            let edits = dispatch.records.edits.load(Ordering::Relaxed);
            if std::mem::replace(&mut edits_seen, edits) != edits {
                next_scan = Some(Instant::now());
            }
            // The sweep reports a store that is down.
            if next_scan.is_some_and(|time| time <= Instant::now())
                && let Ok(names) = dispatch.records.names(C::TABLE).await
            {
                let extra = Duration::from_secs((names.len() / NAMES_PER_SECOND) as u64);
                next_scan = dispatch.records.is_shared().then(|| Instant::now() + extra);
                for name in names {
                    if !self.workers().by_queue.contains_key(&name) {
                        self.wake(&name, |_| {});
                    }
                }
            }
            dispatch.lanes.sweep();
            let pending = self.workers().by_queue.len();
            metrics::gauge!("auth5g_deliveries_pending", "kind" => C::KIND).set(pending as f64);
            sleep(SCAN_INTERVAL).await;
        }
    }

    /// Has the worker of a queue read it again, and starts one if there is none.
    fn wake(&self, name: &str, prepare: impl FnOnce(&mut Worker)) {
        let mut workers = self.workers();
        let Workers { by_queue, unstarted } = &mut *workers;
        let is_new = !by_queue.contains_key(name);
        let worker = by_queue.entry(name.to_owned()).or_default();
        prepare(worker);
        worker.has_news = true;
        if is_new {
            unstarted.push(name.to_owned());
            self.0.wanted.notify_one();
        } else {
            worker.wake.notify_one();
        }
    }

    /// Delivers the messages of one queue, and ends when it is empty.
    async fn work(self, name: String, tasks: TaskTracker) {
        let wake = self.with_worker(&name, |worker| worker.wake.clone());
        // Holding the lane keeps what is known of the peer while the worker sleeps.
        let mut lane = None;
        let mut turn = None;
        loop {
            self.with_worker(&name, |worker| worker.has_news = false);
            // The step is boxed so that a sleeping worker is small.
            let step = Box::pin(tasks.track_future(self.step(&name, &mut lane, turn.take())));
            let then = step.await.unwrap_or_else(|problem| {
                tracing::debug!(%problem, "a pending message could not be read or updated");
                Then::Sleep(AFTER_STORE_FAILURE)
            });
            match (then, &lane) {
                (Then::Retire, _) if self.retire(&name) => return,
                (Then::Sleep(pause), _) if !pause.is_zero() => {
                    let _ = timeout(pause.min(LONGEST_SLEEP), wake.notified()).await;
                }
                (Then::Queue { is_untried }, Some(lane)) => tokio::select! {
                    biased;
                    given = lane.turn(is_untried) => turn = Some(given),
                    () = wake.notified() => {}
                },
                _ => {}
            }
        }
    }

    /// Makes an attempt at the first message, if the time has come. `turn` is one in `lane`.
    async fn step(
        &self,
        name: &str,
        lane: &mut Option<Arc<Lane>>,
        turn: Option<Turn>,
    ) -> Result<Then, Problem> {
        let dispatch = &self.0.dispatch;
        let Some(mut found) = dispatch.find(name).await? else { return Ok(Then::Retire) };
        let before = lane.replace(found.lane.clone());
        if let Some(pause) = dispatch.pause(&found) {
            return Ok(Then::Sleep(pause));
        }
        let turn = turn.filter(|_| before.is_some_and(|lane| Arc::ptr_eq(&lane, &found.lane)));
        let Some(_turn) = turn.or_else(|| found.lane.try_turn()) else {
            if found.lane.is_down() {
                self.with_worker(name, |worker| worker.posters.clear());
            }
            return Ok(Then::Queue { is_untried: found.is_untried() });
        };
        if !dispatch.lease(name, &mut found).await? {
            return Ok(Then::Sleep(Duration::ZERO));
        }
        let is_empty = self.deliver(name, found).await?;
        Ok(if is_empty { Then::Retire } else { Then::Sleep(Duration::ZERO) })
    }

    /// Returns whether the queue is empty afterwards.
    async fn deliver(&self, name: &str, mut found: Found<C>) -> Result<bool, Problem> {
        let generation = found.generation;
        self.with_worker(name, |worker| worker.is_sending = true);
        let (delivery, forwarded) = self.0.dispatch.attempt(&mut found).await;
        self.with_worker(name, |worker| worker.is_sending = false);

        for (queue, message) in forwarded {
            self.post(&queue, generation, message, Duration::ZERO).await?;
        }
        let is_done = delivery.is_some();
        let refusal = match delivery {
            Some(Delivery::Refused(problem)) => Some(problem),
            _ => None,
        };
        let is_empty = self.0.dispatch.settle(name, found, is_done).await;
        self.with_worker(name, |worker| {
            if let Some(place) = worker.posters.iter().position(|(it, _)| *it == generation) {
                // A poster that has stopped waiting has acknowledged the message as stored.
                let _ = worker.posters.swap_remove(place).1.send(refusal);
            }
        });
        Ok(is_empty?)
    }

    /// Ends a worker, and returns true, unless something has been posted since it last looked.
    fn retire(&self, name: &str) -> bool {
        let queues = &mut self.workers().by_queue;
        let has_news = queues.get(name).is_some_and(|worker| worker.has_news);
        if !has_news {
            queues.remove(name);
        }
        !has_news
    }

    fn with_worker<R: Default>(&self, name: &str, act: impl FnOnce(&mut Worker) -> R) -> R {
        self.workers().by_queue.get_mut(name).map(act).unwrap_or_default()
    }

    fn workers(&self) -> MutexGuard<'_, Workers> {
        self.0.workers.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Wakes the worker of a queue when it is dropped. A write that has failed or been cancelled may
/// have happened all the same.
struct Wake<'a, C: Courier> {
    outbox: &'a Outbox<C>,
    name: &'a str,
    poster: Option<Poster>,
}

impl<C: Courier> Drop for Wake<'_, C> {
    fn drop(&mut self) {
        self.outbox.wake(self.name, |worker| {
            worker.posters.retain(|(_, poster)| !poster.is_closed());
            worker.posters.extend(self.poster.take());
        });
    }
}
