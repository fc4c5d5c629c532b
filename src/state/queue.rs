//! The messages about one context that wait for delivery, oldest first, and when the first is next
//! tried. Times are passed in, as durations since 1970.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::clock::Generation;
use super::courier::Courier;
use super::records::Stored;
use crate::store::Table;

/// While an attempt may be under way, no other replica takes the queue up.
pub(super) const LEASE: Duration = Duration::from_secs(15);

pub(super) const MAX_MESSAGES: usize = 16;

const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

/// Tells one process from the others that share its store.
pub(super) type Holder = u64;

#[derive(Serialize, Deserialize)]
#[serde(from = "Form<C::Message>", into = "Form<C::Message>", bound = "")]
pub(super) struct Queue<C: Courier> {
    messages: Vec<(Generation, C::Message)>,
    /// How often the first message has failed.
    pub(super) failures: u32,
    /// When the next attempt may begin.
    due: Duration,
    /// Who may be making an attempt until then.
    holder: Option<Holder>,
    /// How often a message has been posted again while it waited. An attempt that was under way
    /// then does not settle the new one.
    pub(super) renewals: u32,
}

impl<C: Courier> Stored for Queue<C> {
    const TABLE: Table = C::TABLE;
}

impl<C: Courier> Default for Queue<C> {
    fn default() -> Self {
        Self { messages: Vec::new(), failures: 0, due: Duration::ZERO, holder: None, renewals: 0 }
    }
}

impl<C: Courier> Clone for Queue<C> {
    fn clone(&self) -> Self {
        Self { messages: self.messages.clone(), ..*self }
    }
}

impl<C: Courier> Queue<C> {
    pub(super) fn first(&self) -> Option<&(Generation, C::Message)> {
        self.messages.first()
    }

    pub(super) fn into_messages(self) -> Vec<C::Message> {
        self.messages.into_iter().map(|(_, message)| message).collect()
    }

    /// Puts a message in its place and drops those that it supersedes. Returns false if the queue
    /// is full. A peer that has been resting is tried again at once.
    pub(super) fn add(
        &mut self,
        generation: Generation,
        message: &C::Message,
        now: Duration,
    ) -> bool {
        // A message from the future was posted by a clock that has since been put back.
        let is_newer =
            |other: &Generation| generation.time() < other.time() && other.time() <= now + LEASE;
        let first = self.first().map(|(generation, _)| *generation);
        if self.messages.iter().any(|(other, _)| *other == generation) {
            self.renewals = self.renewals.wrapping_add(1);
        }
        self.messages.retain(|(other, older)| {
            *other != generation && (is_newer(other) || !C::supersedes(message, older))
        });
        if self.messages.len() >= MAX_MESSAGES {
            return false;
        }
        let place = self.messages.iter().take_while(|(other, _)| !is_newer(other)).count();
        self.messages.insert(place, (generation, message.clone()));
        if self.first().map(|(generation, _)| *generation) != first {
            self.failures = 0;
        }
        if self.holder.is_none() {
            self.due = now;
        }
        true
    }

    /// How long it is until the next attempt may begin, or `None` if it may now.
    pub(super) fn pause(&self, now: Duration) -> Option<Duration> {
        // A time further off than any pause comes from a clock that has since been put back.
        self.due.checked_sub(now).filter(|it| !it.is_zero() && *it <= 2 * LONGEST_PAUSE)
    }

    /// Who has the lease, if it has not run out.
    pub(super) fn holder(&self, now: Duration) -> Option<Holder> {
        self.pause(now).and(self.holder)
    }

    pub(super) fn lease(&mut self, holder: Holder, now: Duration) {
        self.holder = Some(holder);
        self.due = now + LEASE;
    }

    /// Ends an attempt at the message of this generation, or at one that has been renewed if there
    /// is none. `retry` is what to try next time, if the attempt has failed. The pause doubles
    /// with each failure.
    pub(super) fn settle(
        &mut self,
        generation: Option<Generation>,
        retry: Option<&C::Message>,
        holder: Holder,
        now: Duration,
    ) {
        let place = self.messages.iter().position(|(other, _)| Some(*other) == generation);
        let mut pause = Duration::ZERO;
        match (place, retry) {
            (Some(place), Some(message)) => {
                self.messages[place].1 = message.clone();
                pause = FIRST_PAUSE.saturating_mul(2u32.saturating_pow(self.failures));
                self.failures = self.failures.saturating_add(1);
            }
            (Some(place), None) => {
                self.messages.remove(place);
                self.failures = 0;
            }
            (None, _) => {}
        }
        if self.holder(now).is_none_or(|other| other == holder) {
            self.holder = None;
            self.due = now + pause.min(LONGEST_PAUSE);
        }
    }
}

/// The stored form. Earlier releases know only `message`, with its times in milliseconds. They
/// deliver a queue of one, and leave a longer one alone as they cannot read it.
#[derive(Serialize, Deserialize)]
#[serde(bound(deserialize = "M: Deserialize<'de>"))]
struct Form<M> {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    message: Option<M>,
    #[serde(default)]
    generation: Generation,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    messages: Vec<(Generation, M)>,
    failures: u32,
    posted: u64,
    due: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    holder: Option<Holder>,
    #[serde(default)]
    renewals: u32,
}

impl<C: Courier> From<Form<C::Message>> for Queue<C> {
    fn from(mut form: Form<C::Message>) -> Self {
        if form.generation.is_unknown() {
            form.generation = Generation::at(Duration::from_millis(form.posted));
        }
        form.messages.extend(form.message.map(|message| (form.generation, message)));
        let Form { messages, failures, due, holder, renewals, .. } = form;
        Self { messages, failures, due: Duration::from_millis(due), holder, renewals }
    }
}

impl<C: Courier> From<Queue<C>> for Form<C::Message> {
    fn from(mut queue: Queue<C>) -> Self {
        let generation = queue.first().map(|(generation, _)| *generation).unwrap_or_default();
        let only = if queue.messages.len() == 1 { queue.messages.pop() } else { None };
        Self {
            message: only.map(|(_, message)| message),
            generation,
            messages: queue.messages,
            failures: queue.failures,
            posted: generation.time().as_millis() as u64,
            due: queue.due.as_millis() as u64,
            holder: queue.holder,
            renewals: queue.renewals,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use async_trait::async_trait;

    use super::{Courier, Generation, MAX_MESSAGES, Queue, Table};
    use crate::sbi::Problem;
    use crate::state::{Attempt, Delivery};

    const NOW: Duration = Duration::from_secs(1_000_000);

    /// Its message `!` supersedes any other.
    struct Letters;

    #[async_trait]
    impl Courier for Letters {
        type Message = char;

        const TABLE: Table = Table::UAV_OUTBOX;
        const KIND: &str = "letter";

        fn peer(_: &char) -> &str {
            ""
        }

        fn supersedes(newer: &char, _: &char) -> bool {
            *newer == '!'
        }

        async fn deliver(&self, _: &mut Attempt<char>) -> Result<Delivery, Problem> {
            Ok(Delivery::Taken)
        }
    }

    fn at(second: u64) -> Generation {
        Generation::at(Duration::from_secs(second))
    }

    fn queue(messages: &[(u64, char)]) -> Queue<Letters> {
        let mut queue = Queue::default();
        for (second, message) in messages {
            assert!(queue.add(at(*second), message, NOW));
        }
        queue
    }

    fn contents(queue: &Queue<Letters>) -> String {
        queue.messages.iter().map(|(_, message)| message).collect()
    }

    #[test]
    fn messages_are_in_the_order_in_which_they_began_and_supersede_only_older_ones() {
        assert_eq!(contents(&queue(&[(2, 'b'), (1, 'a'), (3, 'c'), (2, 'b')])), "abc");
        assert_eq!(contents(&queue(&[(1, 'a'), (3, 'c'), (2, '!')])), "!c");
    }

    #[test]
    fn a_full_queue_still_takes_what_supersedes() {
        let messages: Vec<_> = (1..=MAX_MESSAGES as u64).map(|second| (second, 'a')).collect();
        let mut queue = queue(&messages);
        assert!(!queue.add(at(100), &'b', NOW));
        assert!(queue.add(at(100), &'!', NOW));
    }

    #[test]
    fn pauses_double_up_to_a_limit_and_outlast_no_clock_that_is_put_back() {
        let mut queue = queue(&[(1, 'a')]);
        assert_eq!(queue.pause(NOW), None);
        let mut pauses = Vec::new();
        for _ in 0..40 {
            queue.settle(Some(at(1)), Some(&'a'), 0, NOW);
            pauses.push(queue.pause(NOW).unwrap().as_millis());
        }
        assert_eq!(pauses[..7], [500, 1000, 2000, 4000, 8000, 16_000, 30_000]);
        assert_eq!(pauses[39], 30_000);
        assert_eq!(queue.pause(NOW - Duration::from_secs(3600)), None);
    }

    #[test]
    fn a_message_cannot_overtake_the_one_that_it_supersedes() {
        let mut queue = queue(&[(1, 'a')]);
        queue.lease(7, NOW);
        queue.add(at(2), &'!', NOW);
        assert_eq!(queue.holder(NOW), Some(7));
        queue.settle(Some(at(1)), Some(&'a'), 7, NOW);
        assert_eq!((contents(&queue), queue.pause(NOW)), ("!".into(), None));
    }

    #[test]
    fn only_a_queue_of_one_has_the_form_of_earlier_releases() {
        let one = serde_json::to_value(queue(&[(1, 'a')])).unwrap();
        assert_eq!((&one["message"], &one["posted"]), (&"a".into(), &1000.into()));
        let two = serde_json::to_value(queue(&[(1, 'a'), (2, 'b')])).unwrap();
        assert!(two.get("message").is_none());
        assert_eq!(contents(&serde_json::from_value(two).unwrap()), "ab");

        let old = serde_json::json!({"message": "a", "failures": 3, "posted": 5000, "due": 0});
        let old: Queue<Letters> = serde_json::from_value(old).unwrap();
        assert_eq!(old.first(), Some(&(at(5), 'a')));
    }
}
